"""How a verdict is reached. Imports point only down this list.

wording/         Sentences and tables, which decide nothing
ranking.py       Which finding leads
conclusions.py   Each effect, over the refits
plan.py          The refit that helps most, with the right errors
refits.py        Each remedy alone, fitted as a user's command is
remedies/        Another scale, term, family, kind of errors, or fewer rows
checks/          What each check found in a model, and its grade
effects.py       The effects of one model
evidence/        What several checks share
model.py         A fit with its errors
"""

from dataclasses import dataclass

from regreport.exceptions import RegreportError
from regreport.verdict.checks.assessment import Assessment, assess
from regreport.verdict.checks.check import Finding
from regreport.verdict.conclusions import compare
from regreport.verdict.effects import Effect, measure_effects
from regreport.verdict.evidence.groups import Grouping
from regreport.verdict.model import Model
from regreport.verdict.plan import Plan, make_plan
from regreport.verdict.ranking import rank_findings
from regreport.verdict.refits import Refit, Refitter
from regreport.verdict.wording.conclusions import Conclusion, tell_conclusions
from regreport.verdict.wording.effects import ToldEffect, tell_consequences, tell_effect
from regreport.verdict.wording.findings import tell_findings, tell_headline


@dataclass(frozen=True)
class Verdict:
    """A verdict holds all that page one says: the findings, the refits, the plan and the effects."""

    assessment: Assessment
    refits: tuple[Refit, ...]  # The plan's is among them.
    plan: Plan | None
    findings: tuple[Finding, ...]  # The most important first.
    headline: str
    effects: tuple[ToldEffect, ...]
    conclusions: tuple[Conclusion, ...]
    consequences: str

    @property
    def grouping(self) -> Grouping | None:
        """Returns the groups that the finding on independence is about, if there are any."""
        dependence = self.assessment.evidence.get("independence")
        return None if dependence is None else dependence.grouping


def judge(model: Model) -> Verdict:
    given, effects = assess(model), measure_effects(model)
    refits, plan = _refits_and_plan(given, effects)
    planned = None if plan is None else plan.refit
    ranking = rank_findings(given, refits, planned)
    comparisons = [compare(effect, given, refits, planned) for effect in effects]
    findings = tell_findings(given, ranking, planned)
    told = tuple(tell_effect(each, refits, model) for each in comparisons)
    return Verdict(
        given,
        refits,
        plan,
        findings,
        tell_headline(findings, ranking),
        told,
        tell_conclusions(model, refits, told),
        tell_consequences(told, findings),
    )


def _refits_and_plan(given: Assessment, effects: tuple[Effect, ...]) -> tuple[tuple[Refit, ...], Plan | None]:
    try:
        refitter = Refitter(given, effects)
    except RegreportError:
        return (), None
    refits = refitter.single_refits()
    if (plan := make_plan(refitter, refits)) is None:
        return tuple(refits), None
    return (*(refit for refit in refits if refit.steps != plan.refit.steps), plan.refit), plan


def judge_without_refits(model: Model) -> tuple[Finding, ...]:
    given = assess(model)
    return tell_findings(given, rank_findings(given, (), None), None)
