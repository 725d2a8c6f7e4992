"""Does the spread of the errors change with the fitted values, a predictor, a factor or the weights?"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from regreport.arrays import ALL, Array, Rows, sample_positions
from regreport.fitting.design import Design, Variable
from regreport.verdict.change import ERRORS_OFF, Change
from regreport.verdict.check import Account, Check
from regreport.verdict.model import Model
from regreport.verdict.moments import SKEWED, skewness, standardise
from regreport.verdict.moves.move import ERRORS, IN_TIME, SCALES, SHAPES, STRUCTURE
from regreport.verdict.status import WARN_LEVEL, Limits, Status, by_size, is_raised, milder, reached
from regreport.verdict.wording.phrases import plain, sentence
from regreport.words import fixed, p_clause, percent

# The widest spread over the narrowest: where it changes the standard errors, and where it is large in itself.
_RATIO_IF_IT_MATTERS = Limits(1.25, 1.9)
_LARGE_RATIO, _WORTH_A_REMARK = 2.8, 1.5
_ERRORS_CHANGE = 1.15  # A large ratio fails where robust errors are so much larger.
_ERRORS_TOO_LARGE = 1.4  # Too wide an interval claims nothing false, so it takes more than too narrow a one.
_FEWEST_ROWS, _FEWEST_DF, _FEWEST_IN_LEVEL = 8, 4, 4
# Parts of the error rate: for the fitted values and for the weights; and within a direction, for a bow.
_OVERALL_BUDGET = 0.3
_BOW_BUDGET = 0.2
_FEW_WIDTHS = 12  # With more, the ratio is between the first decile and the last.
_FITTED, _WEIGHTS = "the fitted values", "the weights"


@dataclass(frozen=True)
class Direction:
    """One way in which the spread might change: along a score, or between groups of rows."""

    name: str
    kind: str  # "trend", "bow" or "levels".
    values: Array
    budget: float  # Its part of the error rate.
    level_names: tuple[str, ...] = ()

    @property
    def key(self) -> str:
        return f"{self.kind} {self.name}"


@dataclass(frozen=True)
class Spread:
    """`widths` is each row's typical residual along the strongest direction, if there is evidence."""

    direction: Direction
    p: float  # Corrected for all directions.
    uncorrected: dict[str, float]
    known: Rows  # The rows that have a residual.
    ratio: float = 1.0  # Of the widest to the narrowest.
    widths: Array | None = None
    widening: float = 1.0  # The most that HC3 errors exceed the classical ones by, and fall short of them.
    narrowing: float = 1.0
    change: Change = Change.HOLDS


def examine(model: Model) -> Spread | None:
    missing = np.isnan(model.studentized)
    known = np.flatnonzero(~missing) if missing.any() else ALL
    if np.count_nonzero(~missing) < _FEWEST_ROWS or model.fit.df_residual < _FEWEST_DF:
        return None
    spread = _strongest(model, known)
    if spread is None or spread.p >= model.alpha:
        return spread
    widths = np.ones(model.fit.n)
    widths[known] = _widths(np.abs(model.studentized[known]), spread.direction)
    spread = replace(spread, widths=widths, ratio=_ratio(widths[known]))
    if not model.has_classical_errors:
        return spread
    robust = model.with_errors("HC3")
    ratios = np.nan_to_num(model.estimates_in(robust).errors / model.estimates.errors, nan=1.0)
    return replace(
        spread, widening=ratios.max(), narrowing=1 / max(ratios.min(), 1e-6), change=model.change_in(robust)
    )


def _strongest(model: Model, known: Rows) -> Spread | None:
    sizes = _sizes(model.studentized[known])
    best, least, uncorrected = None, (np.inf, 0.0), {}
    for direction in _directions(model, known):
        df, chi_square = _statistic(direction, sizes, model.fit.df_residual)
        if special.chdtrc(df, chi_square) < model.alpha:
            chi_square /= _design_effect(model, direction, sizes, known)
        uncorrected[direction.key] = float(special.chdtrc(df, chi_square))
        rank = (uncorrected[direction.key] / direction.budget, df - chi_square)  # In case p underflows.
        if rank < least:
            best, least = direction, rank
    return None if best is None else Spread(best, min(least[0], 1.0), uncorrected, known)


def _sizes(residuals: Array) -> Array:
    """Glejser's, with Im's correction for skewed errors. Squares would let one outlier decide."""
    sizes = np.abs(residuals) - np.sign(residuals).mean() * residuals
    return np.asarray(sizes - sizes.mean())


def _variables(design: Design) -> list[Variable]:
    """With the column behind a basis in its place."""
    plain_ones = [v for v in design.variables.values() if v.is_factor or v.is_vector]
    covered = {source for variable in plain_ones for source in variable.sources}
    return plain_ones + [design.predictors[name] for name in design.predictors if name not in covered]


def _directions(model: Model, known: Rows) -> Iterator[Direction]:
    design = model.design
    variables = _variables(design)
    along = [variable for variable in variables if variable.is_vector]
    factors = {variable.name: variable.levels() for variable in variables if variable.is_factor}
    factors |= design.absorbed
    count = len(along) + len(factors)
    overall = [(_FITTED, model.fit.fitted)] if count > 1 else []
    if design.given_weights is not None and np.ptp(design.given_weights) > 0:
        overall.append((_WEIGHTS, np.log(design.given_weights)))
    each = (1 - _OVERALL_BUDGET * len(overall)) / max(count, 1)
    for name, x, budget in itertools.chain(
        ((name, x[known], _OVERALL_BUDGET) for name, x in overall),
        ((variable.name, variable.numbers(known), each) for variable in along),
    ):
        z = _score(x)
        yield Direction(name, "trend", z, (1 - _BOW_BUDGET) * budget)
        bow = z * z - 1
        bow -= z * (bow @ z / len(z))
        if bow @ bow > 1e-6 * len(z):
            yield Direction(name, "bow", standardise(bow), _BOW_BUDGET * budget)
    for name, levels in factors.items():
        codes, counts = levels.codes[known], levels.counts
        codes = np.where(counts[codes] < _FEWEST_IN_LEVEL, counts.argmax(), codes)
        if np.ptp(codes):
            yield Direction(name, "levels", codes, each, levels.names)


def _score(x: Array) -> Array:
    """Bounded, so that a few remote rows cannot decide the test."""
    z = standardise(x)
    if np.abs(z).max() > 3:
        z = standardise(np.clip(z, -2.5, 2.5, out=z))
    return z


def _statistic(direction: Direction, sizes: Array, df_residual: int) -> tuple[int, float]:
    """`sizes` are centred. They count only by their df: in a paired design, each comes twice."""
    if direction.kind == "levels":
        counts = np.bincount(direction.values)
        df = int(np.count_nonzero(counts)) - 1
        explained = float(np.sum(np.bincount(direction.values, sizes) ** 2 / np.maximum(counts, 1)))
    else:
        df = 1
        explained = float(direction.values @ sizes) ** 2 / len(sizes)
    return df, df_residual * explained / max(float(sizes @ sizes), 1e-9)


def _design_effect(model: Model, direction: Direction, sizes: Array, known: Rows) -> float:
    """Rows of one group have like residuals, and so are less evidence than their number suggests."""
    along = direction.values
    if direction.kind == "levels":
        along = (np.bincount(along, sizes) / np.maximum(np.bincount(along), 1))[along]
    scores = along * (sizes - along * (along @ sizes) / max(along @ along, 1e-300))
    sums = (np.bincount(groups.codes[known], scores) for groups in model.groups)
    return max([1.0, *(float(total @ total / max(scores @ scores, 1e-300)) for total in sums)])


def _widths(sizes: Array, direction: Direction) -> Array:
    """The mean of the absolute residuals: in each level, or log-linear along the direction."""
    if direction.kind == "levels":
        codes = direction.values
        widths = (np.bincount(codes, sizes) / np.maximum(np.bincount(codes), 1))[codes]
        return np.asarray(np.maximum(widths, 0.0025 * widths.max()))
    sample = sample_positions(len(sizes), 50_000)
    columns = np.column_stack([np.ones(len(sizes)), direction.values])
    inverse = np.linalg.pinv(columns[sample])
    slopes = np.array([np.log(sizes.mean()), 0.0])
    for _ in range(12):
        step = inverse @ (sizes[sample] * np.exp(-columns[sample] @ slopes) - 1)
        size = np.abs(columns[sample] @ step).max()
        slopes += step / max(size, 1)
        if size < 0.01:
            break
    logs = columns @ slopes
    return np.asarray(np.exp(np.maximum(logs, logs.max() - 6)))


def _ratio(widths: Array) -> float:
    if len(np.unique(widths[sample_positions(len(widths), 1_000)].round(9))) < _FEW_WIDTHS:
        return float(widths.max() / widths.min())
    low, high = np.quantile(widths, [0.1, 0.9])
    return float(high / low)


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
    changes_errors = spread.widening >= _ERRORS_CHANGE or spread.change >= Change.OVERTURNED
    matters = reached(
        is_large
        or is_of_the_scale
        or upsets_errors
        or spread.change >= Change.OVERTURNED
        or model.predicting,
        spread.widening >= ERRORS_OFF.fail or (is_large and (model.predicting or changes_errors)),
    )
    return milder(if_it_matters, matters)


def _looks_multiplicative(spread: Spread, model: Model) -> bool:
    """A positive response with a long tail and a spread that grows: its effects are factors, and not sums."""
    assert spread.widths is not None
    if "response" not in model.design.family.moves:
        return False
    grows = standardise(model.fit.fitted) @ spread.widths > 0
    return bool(grows and model.fit.observed.min() > 0 and skewness(model.fit.residuals) >= SKEWED)


def tell(spread: Spread | None, model: Model, status: Status) -> Account:
    if spread is None:
        return Account(
            "Too few rows to compare the spread." if model.design.terms else "The model has no predictor."
        )
    if spread.widths is None or spread.p >= model.alpha * WARN_LEVEL:
        return Account("The spread of the residuals is about even.")
    gist, wide, narrow = _in_words(spread.direction, spread.widths[spread.known])
    figures = f"{fixed(spread.ratio, 1)} times as wide {wide} as {narrow}"
    if spread.ratio >= 100:
        figures = f"far wider {wide} than {narrow}"
    if not is_raised(status):
        place = "" if spread.direction.kind == "levels" else f" of {_along(spread.direction)}"
        return Account(
            f"Residuals are {figures}{place}, {_why_harmless(spread, model)}.",
            gist if model.has_classical_errors and spread.ratio >= _WORTH_A_REMARK else "",
        )
    summary = f"{sentence(gist)}: residuals are {figures} ({p_clause(spread.p)})."
    if model.has_classical_errors:
        summary += f" {_with_robust_errors(spread)}"
        advice = "Use robust standard errors: --cov-type HC3."
    else:
        summary += " The standard errors allow for it, but the prediction intervals assume one spread."
        advice = "Give --weights, or do not rely on those intervals."
    name = spread.direction.name
    terms = () if name in (_FITTED, _WEIGHTS) else (name,)
    return Account(summary, gist, advice, terms=terms, plots=(f"residuals:{name}", "residuals_fitted"))


def _with_robust_errors(spread: Spread) -> str:
    if spread.widening >= min(spread.narrowing, ERRORS_OFF.warn):
        return f"Robust standard errors are up to {percent(spread.widening - 1)} larger."
    return f"Robust standard errors are up to {percent(1 - 1 / spread.narrowing)} smaller."


def _why_harmless(spread: Spread, model: Model) -> str:
    if model.has_classical_errors:
        return "which leaves the standard errors about right"
    return "which the standard errors in use allow for"


def _along(direction: Direction) -> str:
    return "the predictions" if direction.name == _FITTED else plain(direction.name)


def _in_words(direction: Direction, widths: Array) -> tuple[str, str, str]:
    """The gist, and where the spread is wide and narrow."""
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


def retest(spread: Spread | None, other: Spread | None) -> float:
    return 1.0 if spread is None or other is None else other.uncorrected.get(spread.direction.key, 1.0)


CHECK = Check(
    "constant_variance",
    "Constant variance",
    "the unequal spread",
    "assumptions",
    examine,
    grade,
    tell,
    plots=("scale_location",),
    cured_by=(*SCALES, "weights", *ERRORS),
    explained_by=(*STRUCTURE, *SHAPES, *IN_TIME),
    size=lambda spread: 0.0 if spread is None else float(np.log(spread.ratio)),
    retest=retest,
)
