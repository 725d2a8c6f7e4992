"""Stage five: each effect of the model as given is compared over the refits."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from regreport.verdict.change import CLEAR_OVERTURN_GAP, OVERTURN_GAP, SHIFT_ERRORS, SHIFT_SHARE
from regreport.verdict.checks import BY_NAME, ROW_CHECKS
from regreport.verdict.checks.assessment import Assessment
from regreport.verdict.effects import Answer, Effect
from regreport.verdict.evidence.curves import explained_by
from regreport.verdict.evidence.unknowns import unknowns_of
from regreport.verdict.model import Model
from regreport.verdict.refits import Refit
from regreport.verdict.status import WARN_LEVEL

_LESS_CERTAIN = 2.0  # How many times as wide an interval must grow.
_NARROW = 0.1  # One that reaches only this part of the effect to either side is as good as before.
# A bend or a product must explain this part of what the variable does. The slope then varies by a third.
_PART_OF_THE_EFFECT = 0.1
# The status that follows from each thing that the comparison can show, the most telling first.
STATUSES = {
    "reverses": "overturned",
    "disagrees": "overturned",
    "unknown": "unknown",
    "bends": "shifts",
    "moves": "shifts",
    "widens": "shifts",
    "tips": "holds",
    "same": "holds",
}


@dataclass(frozen=True)
class AcrossFits:
    """This is what the refits show of an effect, as a key of STATUSES, and which refit shows it."""

    effect: Effect
    shows: str
    refit: Refit | None = None
    answer: Answer | None = None
    reason: str = ""  # Why it is unknown.
    fits: int = 1  # Those that count and have this effect, with the model as given.

    @property
    def status(self) -> str:
        return STATUSES[self.shows]


def compare(effect: Effect, given: Assessment, refits: Sequence[Refit], plan: Refit | None) -> AcrossFits:
    if reason := _why_unknown(effect, given, refits):
        return AcrossFits(effect, "unknown", reason=reason)
    counted = [refit for refit in refits if counts(refit, plan)]
    found = [each for refit in counted for each in _differences(effect, refit, given, refit is plan)]
    bent = [refit for refit in refits if _bends(effect, refit, given, refit in counted)]
    found += [AcrossFits(effect, "bends", refit) for refit in bent]
    fits = 1 + sum(refit.effect(effect.name) is not None for refit in counted)
    first = min(found, key=lambda each: list(STATUSES).index(each.shows), default=AcrossFits(effect, "same"))
    return replace(first, fits=fits)


def counts(refit: Refit, plan: Refit | None) -> bool:
    """Tells whether a refit is a fair witness, as it is not if it fails where the plan's model passes.

    One without some rows still counts if the plan keeps their model's form, or leaves unusual rows itself.
    """
    failures = [name for name, status in refit.statuses.items() if status == "fail"]
    if plan is None or all(plan.statuses[name] == "fail" for name in failures):
        return True
    rows_stand = plan.formula == refit.formula or not set(ROW_CHECKS).isdisjoint(plan.remaining)
    return refit.leaves_rows_out and rows_stand


def _why_unknown(effect: Effect, given: Assessment, refits: Sequence[Refit]) -> str:
    model = given.model
    if (unknown := unknowns_of(model).get(effect.name)) is not None:
        return unknown.reason
    if not effect.is_clear:
        return ""
    if model.selection is not None and given.statuses["selection"] == "fail":
        terms = {column.term for column in model.design.columns if column.name in effect.topic.columns}
        if not terms.isdisjoint(model.selection.candidates):
            return "the search finds as much in noise"
    for name in ("independence", "dispersion"):
        if given.statuses[name] == "fail" and all(refit.statuses[name] == "fail" for refit in refits):
            return f"every fit that was tried fails on {BY_NAME[name].fault}"
    return ""


def _differences(effect: Effect, refit: Refit, given: Assessment, is_the_plan: bool) -> Iterator[AcrossFits]:
    alpha, other = given.model.alpha, refit.effect(effect.name)
    if other is None or not other.main:
        if is_the_plan or refit.leaves_rows_out:
            yield AcrossFits(effect, "unknown", refit)
        return
    if None not in (effect.is_clear, other.is_clear) and effect.is_clear != other.is_clear:
        only_tips = _only_tips(effect.p_value, other.p_value, alpha, refit.check in given.raised)
        yield AcrossFits(effect, "tips" if only_tips else "disagrees", refit)
    if any(p < alpha / 2 and effect.products.get(name, 0) >= 2 * alpha for name, p in other.products.items()):
        yield AcrossFits(effect, "bends", refit)
    largest_size = max(abs(answer.estimate) for answer in effect.main)
    for answer in effect.main:
        if (twin := other.twin_of(answer)) is None:
            continue
        if answer.estimate * twin.estimate < 0 and answer.p_value < alpha and twin.p_value < alpha:
            yield AcrossFits(effect, "reverses", refit, answer)
        # The mean slope of a symmetric curve is near zero, and a move there says nothing.
        is_claimed = any(each.p_value < alpha for each in (effect if effect.is_clear else other).main)
        if not is_claimed or not _is_on_the_same_scale(answer, twin, refit, given.model):
            continue
        move = abs(twin.estimate - answer.estimate)
        if move > SHIFT_SHARE * largest_size and move > SHIFT_ERRORS * answer.std_error:
            yield AcrossFits(effect, "moves", refit, answer)
        is_wide = twin.ci_high - twin.estimate > _NARROW * largest_size
        if is_wide and twin.std_error >= _LESS_CERTAIN * answer.std_error:
            yield AcrossFits(effect, "widens", refit, answer)


def _only_tips(p: float, other_p: float, alpha: float, is_for_a_finding: bool) -> bool:
    """Tells whether a p just crosses alpha. Where no finding called for the refit, it may move more."""
    low, high = sorted((p, other_p))
    if low < alpha / 2 and high >= 2 * alpha:
        return False
    gap_in_z = special.ndtri(high / 2) - special.ndtri(low / 2)
    return bool(gap_in_z < (OVERTURN_GAP if is_for_a_finding else CLEAR_OVERTURN_GAP))


def _is_on_the_same_scale(answer: Answer, twin: Answer, refit: Refit, model: Model) -> bool:
    candidate = refit.candidate
    same_response = candidate.response == model.problem.own.design.response and candidate.keeps_units
    return same_response and answer.axes == twin.axes


def _bends(effect: Effect, refit: Refit, given: Assessment, is_counted: bool) -> bool:
    """Tells whether the refit has a curve or a product in this variable that is large beside its effect.

    The shape that the check names is there on the user's scale, whatever else is wrong with its refit.
    """
    model, curve, other = given.model, given.evidence.get("linearity"), refit.effect(effect.name)
    if curve is None or len(effect.topic.inputs) != 1 or other is None or not other.is_clear:
        return False
    sources, behind = effect.topic.inputs[0].sources, model.design.sources_behind
    products = [behind(step.about) for step in refit.steps if step.kind == "product"]
    curves = [behind([name]) for step in refit.steps if step.kind != "product" for name in step.about]
    shaped = [each for each in (*products, *curves) if each & sources]
    tested = curve.tested if is_counted else [curve.best]
    real = [each for each in tested if each and each.corrected_p < model.alpha * WARN_LEVEL]
    shares = [each.share for each in real if behind(each.shape.about) in shaped]
    explained = max(explained_by(source, model) for source in sources) if shares else np.inf
    return max(shares, default=0) * model.fit.sse > _PART_OF_THE_EFFECT * explained


def twins_on_the_same_scale(
    effect: Effect, answer: Answer, refits: Sequence[Refit], model: Model
) -> Iterator[tuple[Refit, Answer]]:
    for refit in refits:
        twin = other.twin_of(answer) if (other := refit.effect(effect.name)) else None
        if twin is not None and _is_on_the_same_scale(answer, twin, refit, model):
            yield refit, twin
