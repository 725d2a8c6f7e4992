"""How a verdict is reached.

checks/          What is wrong with the model? Each check's evidence, grade and sentences, after survey/.
between/         Which evidence accounts for which? With the grades, that makes the assessment.
moves/           What could an analyst change?
plan.py          The few moves that help most (search.py), assessed again on all rows.
conclusions.py   Does each effect hold over the fits that can be believed (other_fits.py)?
"""

from dataclasses import dataclass

from regreport.verdict.assessment import Assessment, assess
from regreport.verdict.between.causes import find_causes
from regreport.verdict.check import Finding
from regreport.verdict.checks import independence
from regreport.verdict.conclusions import Comparisons, compare_fits
from regreport.verdict.model import Model
from regreport.verdict.plan import Plan, make_plan
from regreport.verdict.survey.groups import Grouping
from regreport.verdict.wording.conclusions import Conclusion, tell_conclusions
from regreport.verdict.wording.effects import Effect, tell_consequences, tell_effects
from regreport.verdict.wording.findings import tell_findings, tell_headline
from regreport.verdict.wording.plan import ToldPlan, tell_plan


@dataclass(frozen=True)
class Verdict:
    assessment: Assessment
    plan: Plan | None
    comparisons: Comparisons
    findings: tuple[Finding, ...]  # The most important first.
    headline: str
    told_plan: ToldPlan | None
    effects: tuple[Effect, ...]
    conclusions: tuple[Conclusion, ...]
    consequences: str

    @property
    def grouping(self) -> Grouping | None:
        """The groups that the finding on independence is about."""
        evidence = self.assessment.evidence
        return None if evidence.skips(independence.CHECK) else evidence[independence.CHECK].grouping


def judge(model: Model) -> Verdict:
    assessment = assess(model)
    plan = make_plan(assessment)
    causes = find_causes(assessment, plan)
    if plan is not None and not causes.lead_is_served:
        plan, causes = None, find_causes(assessment, None)
    comparisons = compare_fits(assessment, plan, causes)

    findings = tell_findings(assessment, plan, causes)
    effects = tell_effects(model, comparisons, findings)
    return Verdict(
        assessment,
        plan,
        comparisons,
        findings,
        tell_headline(findings),
        None if plan is None else tell_plan(plan),
        effects,
        tell_conclusions(model, comparisons, effects),
        tell_consequences(effects, comparisons, findings),
    )


def judge_without_plan(model: Model) -> tuple[Finding, ...]:
    assessment = assess(model)
    return tell_findings(assessment, None, find_causes(assessment, None))
