"""Which finding follows from which, and which comes first."""

from dataclasses import dataclass, field

import numpy as np

from regreport.verdict.assessment import Assessment
from regreport.verdict.checks import BY_NAME, RANKS, ROW_CHECKS, influence, outliers
from regreport.verdict.moves.move import ERRORS, IN_TIME, SCALES, SHAPES
from regreport.verdict.plan import Plan, Step
from regreport.verdict.status import SEVERITY, Status, is_raised, worse

_LEADING_T = 16.0  # One row so far out comes before even a wrong scale.


@dataclass(frozen=True)
class Causes:
    order: tuple[str, ...]
    statuses: dict[str, Status]  # A cause is as grave as the gravest finding that follows from it.
    follows: dict[str, str]
    steps: dict[str, Step]  # For each check, the step of the plan that is meant for it or helps it.

    @property
    def lead_is_served(self) -> bool:
        """A plan must hold the remedy of the leading finding, unless that is of a kind that has none."""
        lead = self.order[0]
        if lead in self.steps:
            return True
        has_other_steps = any(step.move.kind != "hc3" for step in self.steps.values())
        return has_other_steps and (lead == "response" or not BY_NAME[lead].cured_by)


@dataclass
class _Links:
    """The first cause and the first step that a check is given are the ones that it keeps."""

    follows: dict[str, str] = field(default_factory=dict)
    steps: dict[str, Step] = field(default_factory=dict)

    def root(self, name: str) -> str:
        return self.root(self.follows[name]) if name in self.follows else name

    def link(self, name: str, cause: str) -> None:
        if name not in self.follows and self.root(cause) != name:
            self.follows[name] = cause


def find_causes(assessment: Assessment, plan: Plan | None) -> Causes:
    links = _Links()
    for name in assessment.of_response:
        links.link(name, "response")
    if assessment.bulk.pulls_by_spread:
        links.link("influence", "constant_variance")
    # Rows that the plan does not make ordinary stay a cause, and keep their own symptoms.
    of_rows = {*ROW_CHECKS, *assessment.bulk.of_rows} if _rows_stand(assessment, plan) else set()
    if plan is not None:
        still_failing = {name for name, status in plan.outcome.statuses.items() if status == "fail"}
        for step in plan.steps:
            _link_by_step(links, step, assessment, of_rows, still_failing)
    _link_to_rows(links, assessment)

    follows = {name: links.root(name) for name in links.follows}
    statuses = dict(assessment.statuses)
    for name, cause in follows.items():
        statuses[cause] = worse(statuses[cause], assessment.statuses[name])
    order = _ordered(statuses, follows, _places(assessment, plan, links.steps))
    return Causes(order, statuses, follows, links.steps)


def _link_by_step(
    links: _Links, step: Step, assessment: Assessment, of_rows: set[str], still_failing: set[str]
) -> None:
    """What a step clears follows from the gravest fault that the step is meant for."""
    open_faults = [name for name in assessment.raised if name not in of_rows]
    meant = [name for name in open_faults if step.move.kind in BY_NAME[name].cured_by]
    if step.move.kind in (*ERRORS, "order"):  # One cure for two faults does not make one the other's cause.
        links.steps = dict.fromkeys(meant, step) | links.steps
        return
    # A fault that the plan leaves failing is nobody's symptom.
    eased = [name for name in step.eases if name in meant or name not in still_failing]
    helped = [name for name in open_faults if name in (*step.answers, *eased)]
    causes = [name for name in meant if name != "normality"] or meant  # It is the last account of anything.
    likeliest = [name for name in causes if name in helped] or causes or helped
    if not likeliest:
        return
    cause = max(likeliest, key=lambda name: SEVERITY[assessment.statuses[name]])
    for name in helped:
        if name not in links.steps:
            links.link(name, cause)
    links.steps = dict.fromkeys([cause, *helped], step) | links.steps


def _link_to_rows(links: _Links, assessment: Assessment) -> None:
    lead, other = sorted(ROW_CHECKS, key=lambda name: -SEVERITY[assessment.statuses[name]])
    for name in sorted(assessment.bulk.of_rows - links.steps.keys()):
        links.link(name, lead)
    evidence = assessment.evidence
    if other in assessment.raised and evidence[influence.CHECK].rows is evidence[outliers.CHECK].rows:
        links.link(other, lead)


def _rows_stand(assessment: Assessment, plan: Plan | None) -> bool:
    """Whether the named rows are a fault of their own: the plan's model must make them ordinary."""
    rows = assessment.model.design.rows[assessment.named.positions]
    if not len(rows):
        return False
    if plan is None or not plan.reshapes or assessment.bulk.rows_suffice:
        return True
    after, still = plan.outcome, plan.outcome.named.positions
    # One row that is an outlier in both models is a gross one, whether or not it still moves a conclusion.
    if len(rows) == 1:
        still = np.union1d(still, after.evidence[outliers.CHECK].rows.positions)
    return bool(np.isin(after.model.design.rows[still], rows).any())


def _places(assessment: Assessment, plan: Plan | None, steps: dict[str, Step]) -> dict[str, float]:
    """Among equally grave causes."""
    places: dict[str, float] = dict(RANKS)
    for name in _wrong_form(assessment, plan, steps):
        places[name] = min(places[name], RANKS["independence"] + 0.5)
    if "dispersion" in steps:  # Under too narrow a family, rows stand out that are ordinary.
        places["dispersion"] = min(places["dispersion"], RANKS["independence"] + 0.5)
    if _curve_precedes_the_series(plan, steps):
        places["linearity"] = min(places["linearity"], RANKS["independence"] - 0.25)
    if "independence" in steps and not (plan and plan.has("family")):
        places["response"] = max(places["response"], RANKS["independence"] + 0.25)
    for name in assessment.minor:
        places[name] += len(RANKS)
    return places


def _curve_precedes_the_series(plan: Plan | None, steps: dict[str, Step]) -> bool:
    """A missed curve makes neighbours alike, so what the plan must mend first is told first."""
    curve, series = steps.get("linearity"), steps.get("independence")
    if plan is None or curve is None or series is None or series.move.kind not in ("hac", *IN_TIME):
        return False
    return plan.steps.index(curve) < plan.steps.index(series)


def _wrong_form(assessment: Assessment, plan: Plan | None, steps: dict[str, Step]) -> set[str]:
    """It comes before unusual rows, unless those fail in the right form too, or one gross row stays out."""
    if plan is None or assessment.bulk.rows_suffice:
        return set()
    if any(plan.outcome.statuses[name] == "fail" for name in ROW_CHECKS):
        return set()
    is_gross = assessment.evidence[outliers.CHECK].rows.largest_t >= _LEADING_T
    if is_gross and len(assessment.named.positions) == 1 and _rows_stand(assessment, plan):
        return set()
    return {name for name, step in steps.items() if step.move.kind in (*SCALES, *SHAPES)}


def _ordered(
    statuses: dict[str, Status], follows: dict[str, str], places: dict[str, float]
) -> tuple[str, ...]:
    """Each cause, the gravest first, with its symptoms behind it."""

    def rank(name: str) -> tuple[float, ...]:
        if not is_raised(statuses[name]):
            return -SEVERITY[statuses[name]], RANKS[name]
        cause = follows.get(name, name)
        return (
            -SEVERITY[statuses[cause]],
            places[cause],
            name != cause,
            -SEVERITY[statuses[name]],
            RANKS[name],
        )

    return tuple(sorted(statuses, key=rank))
