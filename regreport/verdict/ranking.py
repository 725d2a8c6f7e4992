"""Which finding leads, and which stand under it: those that its refit clears."""

from collections.abc import Sequence
from dataclasses import dataclass

from regreport.verdict.checks import RANKS, ROW_CHECKS, influence
from regreport.verdict.checks.assessment import Assessment
from regreport.verdict.evidence.far_rows import far_rows_of
from regreport.verdict.refits import Refit, left_by
from regreport.verdict.status import SEVERITY

# What these say of the data comes before anything that a refit could clear.
_BASIC = ("selection", "separation", "data", "response")
_FEW_ROWS = 2


@dataclass(frozen=True)
class Ranking:
    order: tuple[str, ...]
    under: dict[str, str]  # For a finding that stands under another, that other.
    refits: dict[str, Refit]  # For a finding that leads others or stands alone, its refit that leaves least.


def rank_findings(given: Assessment, refits: Sequence[Refit], plan: Refit | None) -> Ranking:
    def preference(refit: Refit) -> tuple[object, ...]:
        return refit.check not in refit.clears, len(refit.steps) > 1, *_merit(refit, given), refit is not plan

    best = {}
    for name in given.raised:
        if own := [refit for refit in refits if refit.check == name]:
            best[name] = min(own, key=preference)

    def rank(name: str) -> tuple[object, ...]:
        refit = best.get(name)
        merit = (left_by(given.statuses), 1) if refit is None else _merit(refit, given)
        basic = _BASIC.index(name) if name in _BASIC else len(_BASIC)
        return -SEVERITY[given.statuses[name]], given.is_minor(name), basic, *merit, RANKS[name]

    under = dict.fromkeys(given.of_response, "response")
    order: list[str] = []
    ranked = sorted(given.raised, key=rank)
    for name in ranked:
        if name in under:
            continue
        cleared = [*(best[name].clears if name in best else ()), *_of_the_same_rows(name, given)]
        placed = {name, *order, *under, *under.values()}
        under |= {other: name for other in cleared if other not in placed}
        order += [name, *(other for other in ranked if under.get(other) == name)]
    rest = given.statuses.keys() - set(order)
    order += sorted(rest, key=lambda name: (-SEVERITY[given.statuses[name]], RANKS[name]))
    return Ranking(tuple(order), under, {name: refit for name, refit in best.items() if name not in under})


def _merit(refit: Refit, given: Assessment) -> tuple[tuple[int, int], int]:
    """Ranks a refit by what it leaves. Among equals, a change of form stands between few rows and many."""
    if not refit.leaves_rows_out:
        return left_by(refit.statuses), 1
    return left_by(refit.statuses), 0 if given.model.fit.n - refit.problem.design.n <= _FEW_ROWS else 2


def _of_the_same_rows(name: str, given: Assessment) -> Sequence[str]:
    if name not in ROW_CHECKS or not set(ROW_CHECKS) <= set(given.raised):
        return ()
    return ROW_CHECKS if influence.examine(given.model).rows is far_rows_of(given.model).rows else ()
