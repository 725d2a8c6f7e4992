"""Each check's account in its place among the others, and the sentences that open the report."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from regreport.verdict.checks import BY_NAME, ROW_CHECKS
from regreport.verdict.checks.assessment import Assessment, why_skipped
from regreport.verdict.checks.check import Account, Check, Finding
from regreport.verdict.phrases import sentence
from regreport.verdict.ranking import Ranking
from regreport.verdict.refits import Refit
from regreport.words import listing


def tell_findings(given: Assessment, ranking: Ranking, plan: Refit | None) -> tuple[Finding, ...]:
    listed = filter(given.model.design.family.lists_check, ranking.order)
    return tuple(_finding(BY_NAME[name], given, ranking, plan) for name in listed)


def _finding(check: Check[Any], given: Assessment, ranking: Ranking, plan: Refit | None) -> Finding:
    name, status = check.name, given.statuses[check.name]
    if name in given.evidence:
        account = check.tell(given.evidence[name], given.model, status)
    else:
        account = Account(why_skipped(check, given.model))
    finding = Finding(
        **vars(account),
        name=name,
        title=check.title,
        section=check.section,
        status=status,
        is_minor=given.is_minor(name),
    )
    if (leader := ranking.under.get(name)) is not None:
        refit = ranking.refits.get(leader)
        cleared_by = setting(refit) if refit is not None and name in refit.clears else ""
        return replace(finding, advice=None, follows_from=leader, cleared_by=cleared_by)
    if plan is None or not finding.raised:
        return finding
    step = next((step for step in plan.steps if name in step.checks), plan.steps[-1])
    if name not in (plan.check, step.checks[0], *plan.clears):
        return finding
    if name in ROW_CHECKS or (name == "response" and step.kind != "family"):  # Their own advice still holds.
        return replace(finding, command=plan.command)
    return replace(finding, command=plan.command, advice=step.text, planned=True)


def setting(refit: Refit) -> str:
    """Names a refit in words that can follow a verb, such as "without row 8" or "with the plan"."""
    if len(refit.steps) > 1:
        return "with the plan"
    return refit.name if refit.name.startswith("without ") else f"with the {refit.name}"


def tell_headline(findings: Sequence[Finding], ranking: Ranking) -> str:
    leaders = [finding for finding in findings if finding.raised and finding.follows_from is None]
    if not leaders:
        return "No check found a problem with this model."
    lead = leaders[0]
    opening = "This model has a problem" if lead.status == "fail" else "No check fails, but take care"
    text = f"{opening}: {lead.gist}."
    # Two checks of one fault, as those of the rows are, would say the same twice.
    distinct = [finding for finding in findings if _fault(finding) != _fault(lead) and not finding.is_minor]
    if (refit := ranking.refits.get(lead.name)) is not None and lead.name in refit.clears:
        left = {BY_NAME[name].fault for name in refit.remaining}
        cleared = dict.fromkeys(_fault(each) for each in distinct if each.raised and _fault(each) not in left)
        text += f" {sentence(setting(refit))}, no check warns of {listing(['this', *cleared], last='or')}"
        quiet = [each for each in findings if not each.raised]
        hidden = [_fault(each) for each in quiet if refit.statuses[each.name] == "fail"]
        text += f", but the fit then fails on {listing(dict.fromkeys(hidden))}." if hidden else "."
    if others := [finding for finding in distinct if finding in leaders]:
        text += f" Also, {others[0].gist}."
    return text


def _fault(finding: Finding) -> str:
    return BY_NAME[finding.name].fault
