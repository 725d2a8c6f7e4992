"""Does the model lack a constant, a curve or an interaction?"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from regreport.arrays import Array, sums_of_squares
from regreport.measures.assumptions.linearity import new_directions
from regreport.verdict.change import Change, gravest_change
from regreport.verdict.check import Account, Check
from regreport.verdict.model import Model
from regreport.verdict.moves.move import IN_TIME, SCALES, SHAPES, Move
from regreport.verdict.status import WARN_LEVEL, Limits, Status, by_size, is_raised, milder, reached, worse
from regreport.verdict.survey.series import p_in_a_series
from regreport.verdict.survey.shapes import Shape, candidate_shapes, is_plain
from regreport.verdict.wording.phrases import belong, plain, sentence
from regreport.words import listing, p_clause, percent

# Shares of the residual variation: alone, and where the shape also moves a conclusion.
_SHARE = Limits(0.025, 0.15)
_SHARE_IF_IT_MATTERS = Limits(0.005, 0.08)
_FEWEST_DF = 3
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
    p = float(special.fdtrc(df, df_error, f))
    if p < model.alpha:  # Worth testing again, without taking the errors as even and independent.
        left = fit.weighted_residuals - added @ gains
        p = max(
            float(special.fdtrc(df, df_error, f / _unevenness(added, left))),
            p_in_a_series(fit, added, left),
            *(_clustered_p(added, gains, left, groups.codes) for groups in model.groups),
        )
    merit = -fit.n * np.log1p(-share) - df * np.log(fit.n) + 2 * np.log(shape.budget)  # As in the BIC.
    return Tested(shape, p, 1 - (1 - share) * fit.df_residual / df_error, merit)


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
    df = min(len(gains) / np.sum(loads**2) * 1.5, np.count_nonzero(loads[0]) - 2)
    return float(special.fdtrc(len(gains), max(df, 1), gains @ gains / max(variance, 1e-300)))


def _change(model: Model, tested: Tested) -> Change:
    """With the shape added. It is centred, so a square or a product leaves each slope at its average."""
    fit, design, shape = model.fit, model.design, tested.shape
    if shape.form == "fitted":
        return Change.HOLDS
    columns = design.weigh(shape.columns(design))
    weights = np.linalg.lstsq(fit.residualise(columns), fit.weighted_residuals, rcond=1e-7)[0]
    before = model.estimates
    values = before.values - model.directions @ (fit.q.T @ (columns @ weights))
    is_centred = shape.form == "product" or shape.degrees == (2,)
    keeps_averages = is_centred and all(is_plain(design, name) for name in shape.about)
    sources = {source for name in shape.about for source in design.sources.get(name, [name])}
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
        by_size(curve.p, curve.best.share, _SHARE, model.alpha),
        milder(by_size(curve.p, curve.best.share, _SHARE_IF_IT_MATTERS, model.alpha), matters),
    )
    # A linear probability model is known to be only an approximation.
    return milder(status, "warn") if model.response.kind == "binary" else status


def tell(curve: Curve | None, model: Model, status: Status) -> Account:
    if curve is None:
        return Account(
            "Too few rows to look for a curve." if model.design.terms else "The model has no predictor."
        )
    if curve.best is None or curve.p >= model.alpha * WARN_LEVEL:
        return Account("No curve or missing interaction stands out.")
    if not is_raised(status):
        return Account(
            f"Straight enough: {_remedy(curve.best.shape)} is detectable, but explains only "
            f"{percent(curve.best.share)} of the residual variation."
        )
    return _tell_shape(curve.best, model)


def _tell_shape(tested: Tested, model: Model) -> Account:
    shape = tested.shape
    gist = _fault(shape, plain(model.design.response))
    summary = (
        f"{sentence(gist)}: {_remedy(shape)} would explain {percent(tested.share)} of the residual variation"
    )
    if tested.corrected_p < model.alpha:  # The plan's change may stand out only after its other steps.
        summary += f" ({p_clause(tested.corrected_p)})"
    return Account(
        f"{summary}.",
        gist,
        "No simple change that was tried removes it. The residual plots show its shape.",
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
        return _tell_shape(max(meant, key=lambda t: t.merit, default=curve.best), model)
    gist = f"the relation is not straight, and {belong(move)}"
    summary = (
        f"{sentence(gist)}. The straight form misses {percent(curve.best.share)} or more of the residual "
        f"variation ({p_clause(curve.p)})."
    )
    terms = tuple(name for name in move.about if name != model.design.response)
    effects = [f"effect:{name}" for name in terms] if terms == move.about else []
    return Account(summary, gist, terms=terms, plots=("fitted_line", *effects, "residuals_fitted"))


def _fault(shape: Shape, response: str) -> str:
    names = [plain(name) for name in shape.about]
    match shape.form:
        case "product":
            return f"the effect of {names[0]} depends on {names[1]}"
        case "intercept":
            return "the fit should not be forced through zero"
        case "fitted":
            return f"the effects do not simply add up to {response}"
    if shape.degrees[:1] <= (2,):
        return f"{response} is curved in {names[0]}"
    return f"the curve in {names[0]} has another shape than the model's"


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
    cured_by=(*SCALES, *SHAPES),
    explained_by=(*IN_TIME, "weights"),
    tell_with_step=tell_with_step,
    size=lambda curve: curve.best.share if curve and curve.best else 0.0,
    retest=retest,
)
