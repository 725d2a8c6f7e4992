"""Which finding follows from which, and which comes first."""

from dataclasses import dataclass

import numpy as np

from regreport.verdict import thresholds
from regreport.verdict.assessment import Assessment
from regreport.verdict.check import ROW_CHECKS, SEVERITY, TITLES, Status, is_raised, worse
from regreport.verdict.plan import ERROR_MOVES, Plan, Step

# Among equals: what the data is, then what biases the coefficients, then what distorts their errors.
_PRIORITY = (
    "selection",
    "response",
    "independence",
    "influence",
    "outliers",
    "linearity",
    "collinearity",
    "constant_variance",
    "normality",
    "data",
)


@dataclass(frozen=True)
class Causes:
    order: tuple[str, ...]
    statuses: dict[str, Status]  # A cause is as grave as the gravest finding that follows from it.
    follows: dict[str, str]
    steps: dict[str, Step]  # For each check, the step of the plan that is meant for it or helps it.


def find_causes(found: Assessment, plan: Plan | None) -> Causes:
    follows: dict[str, str] = {}
    steps: dict[str, Step] = {}

    def link(name: str, cause: str) -> None:
        if name not in follows and _root(cause, follows) != name:
            follows[name] = cause

    for name in found.of_response:
        link(name, "response")
    if found.bulk.pulls_by_spread:
        link("influence", "constant_variance")
    # Rows that the plan does not make ordinary stay a cause, and keep their own symptoms.
    taken = {*ROW_CHECKS, *found.bulk.of_rows} if _rows_stand(found, plan) else set()
    for step in plan.steps if plan else ():
        meant = [name for name in step.move.addresses if name in found.raised and name not in taken]
        if step.move.kind in ERROR_MOVES:  # One cure for two faults does not make one the other's cause.
            steps = dict.fromkeys(meant, step) | steps
            continue
        helped = [name for name in (*step.answers, *step.eases) if name not in (*taken, "response")]
        likeliest = [name for name in meant if name in helped] or meant or helped
        for cause in sorted(likeliest, key=lambda name: -SEVERITY[found.statuses[name]])[:1]:
            for name in [name for name in helped if name not in steps]:
                link(name, cause)
            steps = dict.fromkeys([cause, *helped], step) | steps
    lead_row, other_row = sorted(ROW_CHECKS, key=lambda name: -SEVERITY[found.statuses[name]])
    for name in sorted(found.bulk.of_rows - steps.keys()):
        link(name, lead_row)
    unusual = found.findings.unusual
    if other_row in found.raised and unusual.influential is unusual.outliers:
        link(other_row, lead_row)
    follows = {name: _root(name, follows) for name in follows}
    statuses = {
        name: worse(status, *(found.statuses[other] for other, cause in follows.items() if cause == name))
        for name, status in found.statuses.items()
    }
    return Causes(_ordered(statuses, follows, _wrong_scale(found, plan, steps)), statuses, follows, steps)


def _rows_stand(found: Assessment, plan: Plan | None) -> bool:
    """Whether the named rows are a fault of their own: the plan's model must make them ordinary."""
    if plan is None or not plan.reshapes or not len(found.named.positions):
        return bool(len(found.named.positions))
    if found.bulk.rows_suffice:
        return True
    after, rows = plan.outcome, found.model.design.rows[found.named.positions]
    # One row that is an outlier in both models is a gross one, whether or not it still moves a conclusion.
    still = after.named.positions
    if len(rows) == 1:
        still = np.union1d(still, after.findings.unusual.outliers.positions)
    return bool(np.isin(after.model.design.rows[still], rows).any())


def _wrong_scale(found: Assessment, plan: Plan | None, steps: dict[str, Step]) -> set[str]:
    """It comes before unusual rows, unless those fail on the right scale too, or one gross row stays out."""
    if (
        plan is None
        or found.bulk.rows_suffice
        or "fail" in (plan.outcome.statuses[name] for name in ROW_CHECKS)
    ):
        return set()
    is_gross = (
        len(found.named.positions) == 1 and found.findings.unusual.outliers.largest_t >= thresholds.LEADING_T
    )
    if is_gross and _rows_stand(found, plan):
        return set()
    return {name for name, step in steps.items() if step.move.kind in ("logs", "root")}


def _root(name: str, follows: dict[str, str]) -> str:
    return _root(follows[name], follows) if name in follows else name


def _ordered(statuses: dict[str, Status], follows: dict[str, str], scale: set[str]) -> tuple[str, ...]:
    def rank(name: str) -> tuple[float, ...]:
        cause = follows.get(name, name)
        if not is_raised(statuses[name]):
            return -SEVERITY[statuses[name]], list(TITLES).index(name)
        return (
            -SEVERITY[statuses[cause]],
            _PRIORITY.index("independence") + 0.5 if cause in scale else _PRIORITY.index(cause),
            name != cause,
            -SEVERITY[statuses[name]],
            _PRIORITY.index(name),
        )

    return tuple(sorted(statuses, key=rank))
