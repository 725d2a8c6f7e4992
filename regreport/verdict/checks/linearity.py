"""Does the model lack a constant, a curve or an interaction?"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from regreport.arrays import Array, sums_of_squares
from regreport.fitting.fit import Fit
from regreport.measures.assumptions.linearity import new_directions
from regreport.measures.collinearity import unit_columns
from regreport.verdict.change import Change, gravest_change
from regreport.verdict.check import Account, Check
from regreport.verdict.model import Model, estimates_of
from regreport.verdict.moves.move import IN_TIME, SCALES, SHAPES, STRUCTURE, Move
from regreport.verdict.status import (
    FAIL_LEVEL,
    WARN_LEVEL,
    Limits,
    Status,
    by_size,
    is_raised,
    milder,
    reached,
    worse,
)
from regreport.verdict.survey.series import p_in_a_series
from regreport.verdict.survey.shapes import Shape, candidate_shapes, is_plain
from regreport.verdict.survey.suspects import MANY_GROUPS
from regreport.verdict.wording.phrases import belong, plain, sentence
from regreport.words import listing, p_clause, percent

# Shares of the residual variation: for a shape in a variable in focus, in controls alone, and for one that
# moves an effect.
_SHARE = Limits(0.10, 0.15)
_SHARE_IN_CONTROLS = Limits(0.20, 0.50)
_SHARE_WITH_A_CONTROL = Limits(0.20, 0.30)  # For a product, which leaves the average effect as it is.
_SHARE_IF_IT_MATTERS = Limits(0.005, 0.08)
# A smaller shape still misdescribes an effect if it explains this part of what the variable's own terms do.
_PART_OF_THE_EFFECT = 0.33
_SHARE_IF_IT_MISDESCRIBES = Limits(0.03, _SHARE.fail)
# Where the rest is chance, a shape is held against what the whole model explains, from these shares on.
_PART_OF_THE_MODEL, _LEAST_SHARE = Limits(0.1, 0.3), Limits(0.003, 0.015)
_WORTH_A_REMARK = 0.03
_TRIFLE = 0.0025  # Of the total variation. Where noise is tiny, any share of it is still next to nothing.
_FEWEST_DF = 3
_ROWS_OF_A_SITE = 4
# A forgotten constant is the simplest account. A bend in the fitted values names no term.
_PREFERENCE = {"intercept": 3.0, "fitted": 0.5}
_FORMS_OF_STEP = {
    "intercept": ("intercept",),
    "square": ("power",),
    "spline": ("spline", "power"),
    "product": ("product",),
}


@dataclass(frozen=True)
class Tested:
    shape: Shape
    p: float  # Uncorrected.
    share: float  # Of the residual variation.
    merit: float

    @property
    def corrected_p(self) -> float:
        return min(self.p / self.shape.budget, 1.0)


@dataclass(frozen=True)
class Curve:
    """`best` is the shape that describes the fault, and `change` what adding it does to the conclusions."""

    tested: tuple[Tested, ...] = ()
    best: Tested | None = None
    p: float = 1.0
    change: Change = Change.HOLDS


def examine(model: Model) -> Curve | None:
    if not model.design.terms or model.fit.df_residual < _FEWEST_DF:
        return None
    tested = tuple(result for shape in candidate_shapes(model) if (result := _test(model, shape)))
    if not tested:
        return Curve()
    p = min(result.corrected_p for result in tested)
    level = max(p, model.alpha * WARN_LEVEL)
    best = max((result for result in tested if result.corrected_p <= level), key=_preference)
    return Curve(tested, best, p, _change(model, best) if p < model.alpha else Change.HOLDS)


def _preference(result: Tested) -> float:
    if result.merit <= 0:
        return result.merit
    return result.merit * _PREFERENCE.get(result.shape.form, 1.0)


def _test(model: Model, shape: Shape) -> Tested | None:
    fit = model.fit
    added = new_directions(fit, model.design.weigh(shape.columns(model.design)))
    df = added.shape[1]
    df_error = fit.df_residual - df
    if not df or df_error < 2:
        return None
    gains = added.T @ fit.weighted_residuals
    share = min(float(gains @ gains / fit.sse), 1 - 1e-12)
    f = share / df / ((1 - share) / df_error)
    if model.design.response_labels:  # The spread of 0s and 1s is known, and no term makes it smaller.
        f = float(gains @ gains / df / max(fit.spread, fit.sigma) ** 2)
    p = float(special.fdtrc(df, df_error, f))
    if p < model.alpha:  # Worth testing again, without taking the errors as even and independent.
        left = fit.weighted_residuals - added @ gains
        p = max(
            float(special.fdtrc(df, df_error, f / _unevenness(added, left))),
            p_in_a_series(fit, model.in_order.design.time_order, added, left)
            if model.order.is_series
            else 0.0,
            *(_clustered_p(added, gains, left, codes) for codes in _clusters(model, shape)),
        )
    merit = -fit.n * np.log1p(-share) - df * np.log(fit.n) + 2 * np.log(shape.budget)  # As in the BIC.
    return Tested(shape, p, 1 - (1 - share) * fit.df_residual / df_error, merit)


def _clusters(model: Model, shape: Shape) -> Iterator[Array]:
    """Rows with one value of a variable may be one site, though no column says so."""
    for groups in model.groups:
        yield groups.codes
    variable = model.design.variables.get(shape.about[0]) if len(shape.about) == 1 else None
    if variable is not None and variable.is_vector:
        codes, values = pd.factorize(variable.numbers())
        if MANY_GROUPS <= len(values) <= len(codes) / _ROWS_OF_A_SITE:
            yield codes


def _unevenness(added: Array, left: Array) -> float:
    """How much unequal variance inflates the F of these directions."""
    spread_there = sums_of_squares(added, axis=1) @ left**2 / added.shape[1]
    return max(float(spread_there / max(np.mean(left**2), 1e-300)), 1.0)


def _clustered_p(added: Array, gains: Array, left: Array, clusters: Array) -> float:
    """Rows of one cluster share their errors, and so are less evidence than their number suggests."""
    scores = np.array([np.bincount(clusters, column * left) for column in added.T])
    # A square loads on few clusters, whose residuals it then shrinks: so the jackknife, on few df.
    loads = np.array([np.bincount(clusters, column * column) for column in added.T])
    variance = float(np.sum((scores / np.maximum(1 - loads, 1e-3)) ** 2))
    if variance <= 1e-12 * np.mean(left**2):  # It fits every cluster, and leaves none to test it by.
        return 1.0
    df = min(len(gains) / np.sum(loads**2) * 1.5, np.count_nonzero(loads[0]) - 2)
    return float(special.fdtrc(len(gains), max(df, 1), gains @ gains / variance))


def _change(model: Model, tested: Tested) -> Change:
    """With the shape added. It is centred, so a square or a product leaves each slope at its average."""
    fit, design, shape = model.fit, model.design, tested.shape
    if shape.form == "fitted":
        return Change.HOLDS
    columns = design.weigh(shape.columns(design))
    weights = np.linalg.lstsq(fit.residualise(columns), fit.weighted_residuals, rcond=1e-7)[0]
    before = estimates_of(model.contrasts.on_link, model.cov)
    directions = model.contrasts.on_link.weights @ fit.r_inverse
    values = before.values - directions @ (fit.q.T @ (columns @ weights))
    is_centred = shape.form == "product" or shape.degrees == (2,)
    keeps_averages = is_centred and all(is_plain(design, name) for name in shape.about)
    sources = design.sources_behind(shape.about)
    for k, question in enumerate(before.questions):
        if question.sources & sources and (question.where or len(question.steps) > 1 or not keeps_averages):
            values[k] = np.nan
    after = replace(before, values=values, errors=before.errors * np.sqrt(1 - tested.share))
    return gravest_change(before, after, model.alpha)


def grade(curve: Curve | None, model: Model) -> Status:
    if curve is None:
        return "skip"
    if curve.best is None:
        return "pass"
    matters = reached(curve.change >= Change.SHIFTS, curve.change == Change.CLEARLY_OVERTURNED)
    status = worse(
        by_size(curve.p, curve.best.share, _limits(curve.best, model), model.alpha),
        by_size(curve.p, curve.best.share, _limits_beside_chance(curve.best, model), model.alpha),
        milder(by_size(curve.p, curve.best.share, _SHARE_IF_IT_MATTERS, model.alpha), matters),
    )
    # A linear probability model is known to be only an approximation.
    is_approximate = model.response.kind == "binary" and not model.response.suits_the_fit
    is_a_trifle = curve.best.share * model.fit.sse < _TRIFLE * model.fit.total_ss and not curve.change
    if curve.best.shape.form == "fitted" and curve.p >= model.alpha * FAIL_LEVEL:  # It has no remedy.
        return "pass"
    return milder(status, "warn") if is_approximate or is_a_trifle else status


def _limits(tested: Tested, model: Model) -> Limits:
    design = model.design
    sources = design.sources_behind(tested.shape.about)
    in_focus = model.contrasts.sources
    if not sources:
        return _SHARE
    if sources.isdisjoint(in_focus):
        return _SHARE_IN_CONTROLS
    explained = max(_explained_by(source, model) for source in sources & in_focus)
    if tested.share * model.fit.sse >= _PART_OF_THE_EFFECT * explained:
        return _SHARE_IF_IT_MISDESCRIBES
    return _SHARE if sources <= in_focus else _SHARE_WITH_A_CONTROL


def _limits_beside_chance(tested: Tested, model: Model) -> Limits:
    """No model explains the luck in single events or small counts, so there every share is small."""
    fit = model.fit
    if not fit.design.family.fixes_scale or _limits(tested, model) is _SHARE_IN_CONTROLS:
        return Limits(np.inf, np.inf)
    if _limits(tested, model) is _SHARE_IF_IT_MISDESCRIBES and model.problem.options.focus:
        return Limits(0, _limits_in_the_model(fit).fail)
    return _limits_in_the_model(fit)


def _limits_in_the_model(fit: Fit) -> Limits:
    constant = 0 if fit.constant_effects is None else fit.constant_effects @ fit.effects
    explained = (fit.effects @ fit.effects - constant**2) / fit.sse
    return Limits(*np.maximum(explained * np.array(_PART_OF_THE_MODEL), _LEAST_SHARE))


def _explained_by(source: str, model: Model) -> float:
    """The extra sum of squares of the columns that are made from it."""
    columns = [j for j, sources in enumerate(model.design.column_sources) if source in sources]
    basis = np.linalg.qr(unit_columns(model.fit.r_inverse[columns].T))[0]
    return float(np.sum((basis.T @ model.fit.effects) ** 2))


def tell(curve: Curve | None, model: Model, status: Status) -> Account:
    if curve is None:
        return Account(
            "Too few rows to look for a curve." if model.design.terms else "The model has no predictor."
        )
    if curve.best is None or curve.p >= model.alpha * WARN_LEVEL:
        return Account("No curve or missing interaction stands out.")
    if not is_raised(status):
        return Account(
            f"Straight enough: {_remedy(curve.best.shape)} would explain {percent(curve.best.share)} of the "
            "residual variation, but changes no effect in focus.",
            _fault(curve.best.shape, model) if curve.best.share >= _WORTH_A_REMARK else "",
        )
    return _tell_shape(curve.best, model)


def _tell_shape(tested: Tested, model: Model) -> Account:
    shape = tested.shape
    gist = _fault(shape, model)
    summary = (
        f"{sentence(gist)}: {_remedy(shape)} would explain {percent(tested.share)} of the residual variation"
    )
    if tested.corrected_p < model.alpha:  # The plan's change may stand out only after its other steps.
        summary += f" ({p_clause(tested.corrected_p)})"
    return Account(
        f"{summary}.",
        gist,
        _advice(shape),
        terms=shape.about,
        plots=("fitted_line", *(f"effect:{name}" for name in shape.about), "residuals_fitted"),
        interaction=shape.form == "product",
    )


def tell_with_step(account: Account, curve: Curve | None, model: Model, move: Move) -> Account:
    """The finding names the change that the plan makes."""
    if curve is None or curve.best is None:
        return account
    if move.kind not in SCALES:
        forms = _FORMS_OF_STEP.get(move.kind, ())
        meant = [t for t in curve.tested if t.shape.form in forms and t.shape.about == move.about]
        meant = [each for each in meant if each.p < model.alpha]  # Some show only after other steps.
        return _tell_shape(max(meant, key=lambda t: t.merit, default=curve.best), model)
    gist = f"the model misses a curve, because {belong(move)}"
    summary = (
        f"{sentence(gist)}. A curve would explain {percent(min(curve.best.share, 0.99))} of the residual "
        f"variation ({p_clause(curve.p)})."
    )
    terms = tuple(name for name in move.about if name != model.design.response)
    effects = [f"effect:{name}" for name in terms] if terms == move.about else []
    return Account(summary, gist, terms=terms, plots=("fitted_line", *effects, "residuals_fitted"))


def _fault(shape: Shape, model: Model) -> str:
    response, link = plain(model.design.response), model.design.family.link
    scale = "" if link == "identity" else f" on the {link} scale"
    names = [plain(name) for name in shape.about]
    match shape.form:
        case "product":
            return f"the effect of {names[0]} depends on {names[1]}"
        case "intercept":
            return "the fit should not be forced through zero"
        case "fitted":
            return f"the effects do not simply add up to {response}{scale}"
    if shape.degrees[:1] <= (2,):
        return f"{response} is curved in {names[0]}{scale}"
    return f"the curve in {names[0]} has another shape than the model's"


def _advice(shape: Shape) -> str:
    if shape.form == "product":
        return f"Add {':'.join(shape.about)} if the rows allow it, or read each effect only as an average."
    return (
        "The residual plots show its shape. Read the effects only as averages, and predict nothing from them."
    )


def _remedy(shape: Shape) -> str:
    names = listing(map(plain, shape.about))
    match shape.form:
        case "product":
            return f"an interaction of {names}"
        case "intercept":
            return "a constant"
        case "fitted":
            return "a bend in the predictions"
        case "spline":
            return f"a smooth curve in {names}"
        case "log":
            return f"the log of {names}"
    return f"a square in {names}" if shape.degrees == (2,) else f"a bend in {names}"


def retest(curve: Curve | None, other: Curve | None) -> float:
    if curve is None or curve.best is None or other is None:
        return 1.0
    return next((tested.p for tested in other.tested if tested.shape.key == curve.best.shape.key), 1.0)


CHECK = Check(
    "linearity",
    "Linearity",
    "the missed curve",
    "assumptions",
    examine,
    grade,
    tell,
    plots=("residuals_fitted", "observed_fitted"),
    cured_by=(*SCALES, *SHAPES, "link"),
    explained_by=(*STRUCTURE, *IN_TIME, "weights"),
    tell_with_step=tell_with_step,
    size=lambda curve: curve.best.share if curve and curve.best else 0.0,
    retest=retest,
)
