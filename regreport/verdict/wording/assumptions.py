"""The findings on linearity, constant variance and normality."""

import numpy as np

from regreport.verdict import thresholds
from regreport.verdict.check import Check, Status, is_raised
from regreport.verdict.findings import Evidence
from regreport.verdict.grades import grade_form
from regreport.verdict.moves.move import Move
from regreport.verdict.tests.linearity import Tested
from regreport.verdict.tests.variance import FITTED, WEIGHTS, Spread, is_classical
from regreport.verdict.wording.phrases import plain, sentence
from regreport.words import fixed, listing, p_clause, percent

_MOVE_FORMS = {
    "intercept": ("intercept",),
    "square": ("power",),
    "spline": ("spline", "power"),
    "product": ("product",),
}


def linearity(evidence: Evidence, status: Status, move: Move | None) -> Check:
    curve, design = evidence.curve, evidence.model.design
    if curve is None:
        return Check(
            "linearity",
            status,
            "Too few rows to look for a curve." if design.terms else "The model has no predictor.",
        )
    if curve.best is None or curve.p >= evidence.model.alpha * thresholds.WARN_SHARE:
        return Check("linearity", status, "No curve or missing interaction stands out.")
    # The finding names the change that the plan makes.
    meant = [
        t
        for t in curve.tested
        if move and t.shape.form in _MOVE_FORMS.get(move.kind, ()) and t.shape.about == move.about
    ]
    tested = max(meant, key=lambda t: t.merit, default=curve.best)
    remedy, share = _remedy(tested), percent(tested.share)
    if not is_raised(status):
        summary = (
            f"Straight enough: {remedy} is detectable, but explains only {share} of the residual variation."
        )
        return Check("linearity", status, summary)
    gist = _fault(tested, plain(design.response))
    # The plan's change may stand out only once its other steps are made.
    p = f" ({p_clause(tested.corrected_p)})" * (tested.corrected_p < evidence.model.alpha)
    summary = f"{sentence(gist)}: {remedy} would explain {share} of the residual variation{p}."
    if move is not None and move.kind in ("logs", "root"):
        scale = "a log scale" if move.kind == "logs" else "another scale"
        gist = (
            f"the relation is not straight, and {listing(map(plain, move.about), 3)} "
            f"belong{'s' * (len(move.about) == 1)} on {scale}"
        )
        summary = (
            f"{sentence(gist)}. The straight form misses {share} or more of the residual variation "
            f"({p_clause(curve.p)})."
        )
        return Check(
            "linearity",
            status,
            summary,
            gist,
            terms=tuple(name for name in move.about if name != design.response),
        )
    advice = "No simple change that was tried removes it. The residual plots show its shape."
    return Check(
        "linearity",
        status,
        summary,
        gist,
        advice,
        terms=tested.shape.about,
        interaction=tested.shape.form == "product",
    )


def _fault(tested: Tested, response: str) -> str:
    names = [plain(name) for name in tested.shape.about]
    match tested.shape.form:
        case "product":
            return f"the effect of {names[0]} depends on {names[1]}"
        case "intercept":
            return "the fit should not be forced through zero"
        case "fitted":
            return f"the effects do not simply add up to {response}"
    return (
        f"{response} is curved in {names[0]}"
        if tested.shape.degrees[:1] <= (2,)
        else f"the curve in {names[0]} has another shape than the model's"
    )


def _remedy(tested: Tested) -> str:
    names = [plain(name) for name in tested.shape.about]
    return {
        "product": f"an interaction of {listing(names)}",
        "intercept": "a constant",
        "fitted": "a bend in the predictions",
        "spline": f"a smooth curve in {listing(names)}",
        "log": f"the log of {listing(names)}",
    }.get(
        tested.shape.form, f"{'a square' if tested.shape.degrees == (2,) else 'a bend'} in {listing(names)}"
    )


def constant_variance(evidence: Evidence, status: Status, move: Move | None) -> Check:
    name, spread, model = "constant_variance", evidence.spread, evidence.model
    if spread is None:
        return Check(
            name,
            status,
            "Too few rows to compare the spread." if model.design.terms else "The model has no predictor.",
        )
    if spread.widths is None or spread.p >= model.alpha * thresholds.WARN_SHARE:
        return Check(name, status, "The spread of the residuals is about even.")
    gist, where = _spread_in_words(spread)
    figures = (
        f"{fixed(spread.ratio, 1)} times as wide {where}"
        if spread.ratio < 100
        else f"far wider {where.replace(' as ', ' than ')}"
    )
    off = (
        f"Robust standard errors differ from the usual ones by up to {percent(abs(spread.errors_ratio - 1))}."
    )
    if not is_raised(status):
        reason = (
            "which leaves the standard errors about right"
            if is_classical(model)
            else "which the standard errors in use allow for"
        )
        return Check(
            name,
            status,
            f"Residuals are {figures}, {reason}."
            if spread.direction.kind == "levels"
            else f"Residuals are {figures} of {_along(spread)}, {reason}.",
        )
    summary = f"{sentence(gist)}: residuals are {figures} ({p_clause(spread.p)})."
    terms = () if spread.direction.name in (FITTED, WEIGHTS) else (spread.direction.name,)
    if not is_classical(model):
        summary += " The standard errors allow for it, but the prediction intervals assume one spread."
        return Check(
            name, status, summary, gist, "Give --weights, or do not rely on those intervals.", terms=terms
        )
    return Check(
        name, status, f"{summary} {off}", gist, "Use robust standard errors: --cov-type HC3.", terms=terms
    )


def _along(spread: Spread) -> str:
    return "the predictions" if spread.direction.name == FITTED else plain(spread.direction.name)


def _spread_in_words(spread: Spread) -> tuple[str, str]:
    direction = spread.direction
    assert spread.widths is not None
    if direction.kind == "levels":
        wide, narrow = (
            direction.level_names[direction.values[i]]
            for i in (spread.widths[spread.known].argmax(), spread.widths[spread.known].argmin())
        )
        return f"the spread differs by {_along(spread)}", f"for {_along(spread)} {wide} as for {narrow}"
    rising = bool(np.dot(direction.values, spread.widths[spread.known]) > 0)
    ends = (
        ("at the ends", "in the middle") if direction.kind == "bow" else ("at the high end", "at the low end")
    )
    verb = "changes" if direction.kind == "bow" else "grows" if rising else "shrinks"
    return f"the spread {verb} with {_along(spread)}", " as ".join(ends if rising else ends[::-1])


def normality(evidence: Evidence, status: Status, move: Move | None) -> Check:
    form, model = evidence.form, evidence.model
    if model.design.two_valued:
        return Check("normality", status, "A response with two values cannot have normal errors.")
    if form is None:
        return Check("normality", status, "Too few rows to judge the shape of the errors.")
    if form.p >= model.alpha * thresholds.WARN_SHARE:
        return Check("normality", status, "The residuals are consistent with normal errors.")
    figures = f"skewness {fixed(form.skewness, 1)}, excess kurtosis {fixed(form.kurtosis, 1)}"
    if abs(form.skewness) >= 0.5 and form.kurtosis < 3 * form.skewness**2 + 1:
        gist = f"the residuals have a long tail of {'high' if form.skewness > 0 else 'low'} values"
    else:
        gist = (
            f"the residuals have {'more' if form.kurtosis > 0 else 'fewer'} extreme values than normal errors"
        )
    if not is_raised(status):
        if is_raised(grade_form(form, model)):
            reason = "only because their spread is unequal"
        elif abs(form.skewness) < thresholds.SKEWNESS[0] and abs(form.kurtosis) < thresholds.KURTOSIS[0]:
            reason = "but near enough"
        else:
            reason = f"but with {model.fit.n:,} rows that upsets only prediction intervals"
        return Check("normality", status, f"The residuals are not normal ({figures}), {reason}.")
    if model.predicting:
        advice = (
            f"Do not rely on the prediction intervals: {percent(form.worst_tail)} of the rows fall beyond "
            f"one end, and {percent(model.alpha / 2)} should."
        )
    else:
        advice = f"With {model.fit.n:,} rows the p-values are only rough" + (
            ", so compare the robust fit." if model.robust else "."
        )
    return Check("normality", status, f"{sentence(gist)} ({figures}, {p_clause(form.p)}).", gist, advice)
