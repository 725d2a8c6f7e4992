"""Stage four: the plan is the refit that helps most, with the right errors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from regreport.verdict.checks import ROW_CHECKS
from regreport.verdict.checks.assessment import Assessment, assess
from regreport.verdict.refits import Refit, Refitter, left_by
from regreport.verdict.remedies.choice import changes_of_form
from regreport.verdict.remedies.errors import OF_THE_SPREAD, right_errors
from regreport.verdict.remedies.remedy import Position, Remedy
from regreport.verdict.remedies.score import Scorer
from regreport.verdict.status import SEVERITY, Status

_MOST_CHANGES = 3


@dataclass(frozen=True)
class Plan:
    refit: Refit
    outcome: Assessment


def make_plan(refitter: Refitter, refits: Sequence[Refit]) -> Plan | None:
    """Returns the plan, or None where no check is raised or no remedy helps."""
    given = refitter.given
    if not given.raised or "selection" in given.raised:
        return None
    called_for = [refit for refit in refits if refit.check in given.raised]
    usable = [refit for refit in called_for if refit.steps[0].text]
    usable.sort(key=_place_in_line)
    without_a_change = _promise(given.statuses, right_errors(refitter.start))
    plans = (_starting_with(refit, refitter) for refit in usable if _is_promising(refit, without_a_change))
    most_failures = without_a_change[0]
    plan = next((each for each in plans if each and left_by(each.refit.statuses)[0] <= most_failures), None)
    if plan is None and (errors_alone := next((refit for refit in usable if not refit.changes_form), None)):
        plan = _starting_with(errors_alone, refitter)
    return None if plan is None or _only_covers_up_rows(plan.refit, called_for) else plan


def _place_in_line(refit: Refit) -> int:
    """Puts first the refits that pass; among them, new terms or a link say more than a wider family."""
    if refit.status != "pass":
        return 2
    return 1 if refit.steps[0].kind == "family" else 0


def _is_promising(refit: Refit, without_a_change: tuple[int, int]) -> bool:
    """Tells whether a change of form does as well as errors alone. A log, being expected, need not."""
    is_expected = refit.candidate.power == 0 and any(without_a_change)
    does_as_well = _promise(refit.statuses, refit.errors_due) <= without_a_change
    return refit.changes_form and (is_expected or does_as_well)


def _only_covers_up_rows(plan: Refit, refits: Sequence[Refit]) -> bool:
    """Tells whether the plan leaves unusual rows, although every check passes without them."""
    rows_suffice = any(refit.leaves_rows_out and refit.status == "pass" for refit in refits)
    return rows_suffice and not set(ROW_CHECKS).isdisjoint(plan.remaining)


def _starting_with(first: Refit, refitter: Refitter) -> Plan | None:
    plan = _with_the_right_errors(refitter, first.steps, first.errors_due)
    if first.changes_form and (plan is None or plan.refit.status != "pass"):
        plan = _longer(refitter, first.steps) or plan
    return plan if plan is not None and _helps(plan.refit, refitter.given) else None


def _promise(statuses: Mapping[str, Status], errors: Remedy | None) -> tuple[int, int]:
    """Counts what the right errors would leave. Those for a series often run small, so a warning stays."""
    left = dict(statuses)
    if errors is not None:
        left |= dict.fromkeys((*errors.checks, *OF_THE_SPREAD), "pass")
        if errors.kind == "hac":
            left["independence"] = "warn"
    return left_by(left)


def _with_the_right_errors(
    refitter: Refitter, steps: tuple[Remedy, ...], errors: Remedy | None
) -> Plan | None:
    if errors is not None:
        steps = (*(step for step in steps if step.changes_form), errors)
    fitted = refitter.fit(steps)
    return None if fitted is None else Plan(*fitted)


def _longer(refitter: Refitter, steps: tuple[Remedy, ...]) -> Plan | None:
    """Adds changes of form that are chosen on the sample, and keeps them only if every check passes."""
    scorer = refitter.scorer
    while (model := scorer.model(steps[-1].candidate)) is not None:
        if steps[-1].kind == "family":  # The deviances of two families cannot be compared.
            scorer = Scorer(scorer.given, steps[-1].candidate)
        position = Position(steps[-1].candidate, assess(model), scorer, steps)
        errors = right_errors(position)
        answered = {*errors.checks, *OF_THE_SPREAD} if errors else set()
        if len(steps) > 1 and answered.issuperset(position.assessment.raised):
            plan = _with_the_right_errors(refitter, steps, errors)
            if plan is not None and plan.refit.status == "pass":
                return plan
        further = (remedy for remedy in changes_of_form(position, scorer) if remedy.text)
        if len(steps) == _MOST_CHANGES or (remedy := next(further, None)) is None:
            break
        steps = (*steps, remedy)
    return None


def _helps(refit: Refit, given: Assessment) -> bool:
    is_milder = any(SEVERITY[refit.statuses[name]] < SEVERITY[given.statuses[name]] for name in given.raised)
    return is_milder and SEVERITY[refit.status] <= SEVERITY[given.status]
