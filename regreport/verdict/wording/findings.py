"""Ties each check's account to its cause and to the plan, and opens the report."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from regreport.verdict.assessment import Assessment
from regreport.verdict.between.causes import Causes
from regreport.verdict.check import Account, Check, Finding
from regreport.verdict.checks import BY_NAME, ROW_CHECKS
from regreport.verdict.moves.move import SCALES
from regreport.verdict.moves.scales import spared_by_name
from regreport.verdict.plan import Plan, Step
from regreport.verdict.status import is_raised
from regreport.verdict.wording.phrases import belong, plain, sentence
from regreport.words import count, listing


def tell_findings(assessment: Assessment, plan: Plan | None, causes: Causes) -> tuple[Finding, ...]:
    listed = filter(assessment.model.design.family.lists_check, causes.order)
    return tuple(_finding(BY_NAME[name], assessment, plan, causes) for name in listed)


def _finding(check: Check[Any], assessment: Assessment, plan: Plan | None, causes: Causes) -> Finding:
    name = check.name
    cause, step = causes.follows.get(name), causes.steps.get(name)
    account = _account(check, assessment, None if cause else step)
    finding = Finding(
        **vars(account),
        name=name,
        title=check.title,
        section=check.section,
        status=causes.statuses[name],
        is_minor=name in assessment.minor,
    )
    if cause is not None:
        return _as_symptom(finding, cause, step, assessment)
    if finding.raised and "logs" in check.cured_by and (spared := spared_by_name(assessment.model.design)):
        remark = f"No log of {listing(map(plain, spared))} was tried, since the name says that it is one."
        finding = replace(finding, summary=f"{finding.summary} {remark}")
    if plan is None or step is None or not finding.raised:
        return finding
    finding = replace(finding, command=plan.command)
    if name == "response" and step.move.kind != "family":
        return finding
    if step.move.kind in SCALES and check.tell_with_step is None:
        finding = replace(finding, gist=f"{finding.gist}, because {belong(step.move)}")
    return replace(finding, advice=step.move.text, planned=True)


def _account(check: Check[Any], assessment: Assessment, step: Step | None) -> Account:
    evidence, status = assessment.evidence_on(check.name), assessment.statuses[check.name]
    if evidence.skips(check):
        return Account(evidence.why_skipped(check))
    account = check.tell(evidence[check], evidence.model, status)
    if step is not None and check.tell_with_step is not None and is_raised(status):
        account = check.tell_with_step(account, evidence[check], evidence.model, step.move)
    if check.name in assessment.bulk.hidden:
        account = replace(account, summary=f"{account.summary} This is judged without the unusual rows.")
    return account


def _as_symptom(finding: Finding, cause: str, step: Step | None, assessment: Assessment) -> Finding:
    if cause in ("response", "dispersion") and finding.rows:  # Under the wrong family, they are no mistakes.
        gist = f"{count(len(finding.rows), 'row')} {'stands' if len(finding.rows) == 1 else 'stand'} out"
        finding = replace(finding, gist=gist, summary=f"{gist}.", rows=())
    elif finding.name in ROW_CHECKS and cause not in ROW_CHECKS:  # Its figures are of the wrong model.
        finding = replace(finding, summary=f"{sentence(finding.gist)}.")
    if cause in ROW_CHECKS and finding.name in ROW_CHECKS:
        because = ""
    elif cause in ROW_CHECKS:
        rows = "that row" if len(assessment.named.positions) == 1 else "those rows"
        because = f" This follows from {rows}: it clears in the fit without."
    elif step is None or cause == "response":
        because = f" This follows from {BY_NAME[cause].fault}."
    else:
        verb = "clears" if finding.name in step.answers else "eases"
        because = f" This follows from {BY_NAME[cause].fault}: the plan {verb} it."
    return replace(finding, summary=finding.summary + because, advice=None, follows_from=cause)


def tell_headline(findings: Sequence[Finding]) -> str:
    causes = [finding for finding in findings if finding.raised and finding.follows_from is None]
    if not causes:
        return "No check found a problem with this model."
    lead = causes[0]
    opening = "This model has a problem" if lead.status == "fail" else "No check fails, but take care"
    text = f"{opening}: {lead.gist}."
    # Two checks of one fault, as those of the rows are, would say the same twice.
    distinct = [finding for finding in findings if _fault(finding) != _fault(lead)]
    if symptoms := [
        _fault(each) for each in distinct if each.follows_from == lead.name and not each.is_minor
    ]:
        text += f" That also explains {listing(dict.fromkeys(symptoms))}."
    if others := [finding for finding in distinct if finding in causes and not finding.is_minor]:
        failing_rows = (other for other in others if other.name in ROW_CHECKS and other.status == "fail")
        text += f" Also, {next(failing_rows, others[0]).gist}."
    return text


def _fault(finding: Finding) -> str:
    return BY_NAME[finding.name].fault
