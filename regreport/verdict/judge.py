"""How a verdict is reached.

survey/, tests/   What kind of data is this, and what is wrong with the model? (findings.py)
grades.py         Each check's status. With symptoms.py, it makes the assessment.
moves/            What could an analyst change?
plan.py           The few moves that help most (search.py), assessed again on all rows.
causes.py         A finding follows from the step of the plan that clears it.
conclusions.py    Does each coefficient hold over the fits that can be believed?
wording/          Every sentence.
"""

from dataclasses import dataclass

from regreport.selection.search import Selection
from regreport.verdict.assessment import Assessment, assess
from regreport.verdict.causes import find_causes
from regreport.verdict.check import Check
from regreport.verdict.conclusions import Comparisons, compare_fits
from regreport.verdict.model import Model
from regreport.verdict.plan import Plan, make_plan
from regreport.verdict.wording.checks import tell_checks, tell_headline
from regreport.verdict.wording.conclusions import Conclusion, tell_conclusions, tell_consequences
from regreport.verdict.wording.plan import ToldPlan, tell_plan


@dataclass(frozen=True)
class Verdict:
    assessment: Assessment
    plan: Plan | None
    comparisons: Comparisons
    checks: tuple[Check, ...]  # The most important first.
    headline: str
    told_plan: ToldPlan | None
    conclusions: tuple[Conclusion, ...]
    consequences: str


def judge(model: Model, selection: Selection | None = None) -> Verdict:
    found = assess(model, selection)
    plan = make_plan(found)
    causes = find_causes(found, plan)
    comparisons = compare_fits(found, plan, causes)

    checks = tell_checks(found, plan, causes)
    conclusions = tell_conclusions(found, comparisons)
    told_plan = tell_plan(plan, found) if plan else None
    return Verdict(
        found,
        plan,
        comparisons,
        checks,
        tell_headline(checks),
        told_plan,
        conclusions,
        tell_consequences(conclusions, comparisons, checks),
    )


def judge_without_plan(model: Model) -> tuple[Check, ...]:
    found = assess(model)
    return tell_checks(found, None, find_causes(found, None))
