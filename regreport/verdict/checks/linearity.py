"""Does the model lack a constant, a curve or an interaction?"""

import numpy as np

from regreport.verdict.change import Change
from regreport.verdict.checks.check import Account, Check
from regreport.verdict.evidence.curves import Curve, Tested, curve_of, explained_by
from regreport.verdict.evidence.response import response_of
from regreport.verdict.evidence.shapes import Shape
from regreport.verdict.model import Model
from regreport.verdict.phrases import plain, sentence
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
    is_approximate = response_of(model).kind == "binary" and not response_of(model).suits_the_fit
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
    explained = max(explained_by(source, model) for source in sources & in_focus)
    if tested.share * model.fit.sse >= _PART_OF_THE_EFFECT * explained:
        return _SHARE_IF_IT_MISDESCRIBES
    return _SHARE if sources <= in_focus else _SHARE_WITH_A_CONTROL


def _limits_beside_chance(tested: Tested, model: Model) -> Limits:
    """Returns limits for single events and small counts, where luck makes every share small."""
    fit = model.fit
    if not fit.design.family.fixes_scale or (usual := _limits(tested, model)) is _SHARE_IN_CONTROLS:
        return Limits(np.inf, np.inf)
    constant = 0 if fit.constant_direction is None else fit.constant_direction @ fit.projections
    explained = (fit.projections @ fit.projections - constant**2) / fit.sse
    warn, fail = np.maximum(explained * np.array(_PART_OF_THE_MODEL), _LEAST_SHARE)
    return Limits(0 if usual is _SHARE_IF_IT_MISDESCRIBES and model.problem.options.focus else warn, fail)


def tell(curve: Curve | None, model: Model, status: Status) -> Account:
    if curve is None:
        return Account(
            "Too few rows to look for a curve." if model.design.terms else "The model has no predictor."
        )
    if curve.best is None:
        return Account("No curve or product was found to try.")
    shape, fault = curve.best.shape, _fault(curve.best.shape, model)
    figures = (
        f"{_remedy(shape)} would explain {percent(max(curve.best.share, 0))} of the residual variation "
        f"({p_clause(curve.best.corrected_p)}, allowing for all that were tried)"
    )
    if not is_raised(status):
        is_notable = curve.p < model.alpha * WARN_LEVEL and curve.best.share >= _WORTH_A_REMARK
        return Account(f"Of the curves and products tried, {figures}.", fault if is_notable else "")
    return Account(
        f"{sentence(fault)}: {figures}.",
        fault,
        _advice(shape),
        terms=shape.about,
        plots=(*(f"effect:{name}" for name in shape.about), "residuals_fitted"),
        interaction=shape.form == "product",
    )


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


CHECK = Check(
    "linearity",
    "Linearity",
    "the missed curve",
    "assumptions",
    curve_of,
    grade,
    tell,
    plots=("residuals_fitted", "observed_fitted"),
)
