"""Does the spread of the errors change with the fitted values, a predictor, a factor or the weights?"""

from regreport.arrays import Array
from regreport.verdict.change import ERRORS_OFF, Change
from regreport.verdict.checks.check import Account, Check
from regreport.verdict.evidence.spread import FITTED, WEIGHTS, Direction, Spread, spread_of
from regreport.verdict.model import Model
from regreport.verdict.moments import SKEWED, skewness, standardise
from regreport.verdict.phrases import plain, sentence
from regreport.verdict.status import Limits, Status, by_size, is_raised, milder, reached
from regreport.words import fixed, p_clause, percent

# The widest spread over the narrowest: where it changes the standard errors, and where it is large in itself.
_RATIO_IF_IT_MATTERS = Limits(1.25, 1.9)
_LARGE_RATIO, _WORTH_A_REMARK = 2.8, 1.5
_WORTH_TELLING = 0.05  # A change in a standard error.
_ERRORS_CHANGE = 1.15  # A large ratio fails where robust errors are so much larger.
_ERRORS_TOO_LARGE = 1.4  # Too wide an interval claims nothing false, so it takes more than too narrow a one.


def grade(spread: Spread | None, model: Model) -> Status:
    if spread is None:
        return "skip"
    if_it_matters = by_size(spread.p, spread.ratio, _RATIO_IF_IT_MATTERS, model.alpha)
    if not is_raised(if_it_matters):
        return "pass"
    if not model.has_classical_errors:  # Robust errors answer it, except for prediction intervals.
        return milder(if_it_matters, reached(model.predicting))
    is_large = spread.ratio >= _LARGE_RATIO
    is_of_the_scale = spread.ratio >= _RATIO_IF_IT_MATTERS.fail and _looks_multiplicative(spread, model)
    upsets_errors = spread.widening >= ERRORS_OFF.warn or spread.narrowing >= _ERRORS_TOO_LARGE
    overturns = spread.change >= Change.OVERTURNED
    changes_errors = spread.widening >= _ERRORS_CHANGE or overturns
    warns = is_large or is_of_the_scale or upsets_errors or overturns or model.predicting
    fails = spread.widening >= ERRORS_OFF.fail or (is_large and (model.predicting or changes_errors))
    return milder(if_it_matters, reached(warns, fails))


def _looks_multiplicative(spread: Spread, model: Model) -> bool:
    """Tells whether a positive response has a long tail and a growing spread, as where effects multiply."""
    assert spread.widths is not None
    if not model.design.family.can_transform:
        return False
    grows = standardise(model.fit.fitted) @ spread.widths > 0
    return bool(grows and model.fit.response.min() > 0 and skewness(model.fit.residuals) >= SKEWED)


def tell(spread: Spread | None, model: Model, status: Status) -> Account:
    if spread is None:
        return Account(
            "Too few rows to compare the spread." if model.design.terms else "The model has no predictor."
        )
    if spread.widths is None:
        return Account(f"No clear change in the spread of the residuals was found ({p_clause(spread.p)}).")
    gist, wide, narrow = _in_words(spread.direction, spread.widths[spread.known])
    figures = f"{fixed(spread.ratio, 1)} times as wide {wide} as {narrow}"
    if spread.ratio >= 100:
        figures = f"far wider {wide} than {narrow}"
    if not is_raised(status):
        place = "" if spread.direction.kind == "levels" else f" of {_along(spread.direction)}"
        return Account(
            f"Residuals are {figures}{place} ({p_clause(spread.p)}). {_with_robust_errors(spread, model)}",
            gist if model.has_classical_errors and spread.ratio >= _WORTH_A_REMARK else "",
        )
    summary = f"{sentence(gist)}: residuals are {figures} ({p_clause(spread.p)})."
    summary += f" {_with_robust_errors(spread, model)}"
    if model.has_classical_errors:
        advice = "Use standard errors that allow for unequal spread (--cov-type HC3)."
    else:
        summary += " The prediction intervals do not."
        advice = "Give --weights, or do not rely on those intervals."
    name = spread.direction.name
    terms = () if name in (FITTED, WEIGHTS) else (name,)
    return Account(summary, gist, advice, terms=terms, plots=(f"residuals:{name}", "residuals_fitted"))


def _with_robust_errors(spread: Spread, model: Model) -> str:
    if not model.has_classical_errors:
        return "The standard errors in use allow for that."
    larger, smaller = spread.widening - 1, 1 - 1 / spread.narrowing
    if min(larger, smaller) >= _WORTH_TELLING:
        change = f"from {percent(smaller)} smaller to {percent(larger)} larger"
    elif larger >= smaller:
        change = f"up to {percent(larger)} larger"
    else:
        change = f"up to {percent(smaller)} smaller"
    return f"Standard errors that allow for it are {change}."


def _along(direction: Direction) -> str:
    return "the predictions" if direction.name == FITTED else plain(direction.name)


def _in_words(direction: Direction, widths: Array) -> tuple[str, str, str]:
    """Returns the gist, the place where the spread is wide, and the place where it is narrow."""
    along = _along(direction)
    if direction.kind == "levels":
        wide = direction.level_names[direction.values[widths.argmax()]]
        narrow = direction.level_names[direction.values[widths.argmin()]]
        return f"the spread differs by {along}", f"for {along} {wide}", f"for {narrow}"
    rises = direction.values @ widths > 0
    if direction.kind == "bow":
        verb, high, low = "changes", "at the ends", "in the middle"
    else:
        verb, high, low = "grows" if rises else "shrinks", "at the high end", "at the low end"
    gist = f"the spread {verb} with {along}"
    return (gist, high, low) if rises else (gist, low, high)


CHECK = Check(
    "constant_variance",
    "Constant variance",
    "the unequal spread",
    "assumptions",
    spread_of,
    grade,
    tell,
    plots=("scale_location",),
)
