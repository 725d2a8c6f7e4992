"""Tells each check, ties it to its cause and to the plan, and opens the report."""

from collections.abc import Sequence
from dataclasses import replace

from regreport.verdict.assessment import Assessment
from regreport.verdict.causes import Causes
from regreport.verdict.check import ASSUMPTIONS, ROW_CHECKS, Check
from regreport.verdict.plan import Plan
from regreport.verdict.wording import assumptions, data, independence, response, rows
from regreport.verdict.wording.phrases import FAULTS, faults, plain
from regreport.verdict.wording.plan import command_of, tell_move
from regreport.words import count, listing

_OF_ASSUMPTIONS = {
    "linearity": assumptions.linearity,
    "constant_variance": assumptions.constant_variance,
    "normality": assumptions.normality,
    "independence": independence.independence,
}


def tell_checks(found: Assessment, plan: Plan | None, causes: Causes) -> tuple[Check, ...]:
    findings, statuses = found.findings, found.statuses
    told = [
        data.data(findings, statuses["data"]),
        response.response(findings, statuses["response"]),
        rows.outliers(findings.unusual, statuses["outliers"]),
        rows.influence(findings.unusual, statuses["influence"], statuses["outliers"]),
        data.collinearity(findings, statuses["collinearity"]),
        data.selection(found.selection, statuses["selection"]),
    ]
    for name, tell in _OF_ASSUMPTIONS.items():
        step = causes.steps.get(name) if name not in causes.follows else None
        told.append(tell(found.evidence_on(name), statuses[name], step.move if step else None))
    checks = {check.name: _linked(check, found, plan, causes) for check in told}
    return tuple(checks[name] for name in causes.order)


def _linked(check: Check, found: Assessment, plan: Plan | None, causes: Causes) -> Check:
    name, step = check.name, causes.steps.get(check.name)
    if found.model.fit.perfect and name in (*ASSUMPTIONS, *ROW_CHECKS, "response"):
        return Check(name, "skip", "The fit is perfect, so there are no residuals.")
    check = replace(check, status=causes.statuses[name])
    if name in found.bulk.hidden:
        check = replace(check, summary=f"{check.summary} This is judged without the unusual rows.")
    if cause := causes.follows.get(name):
        if cause == "response" and name in ROW_CHECKS:  # Rows at a bound are nobody's mistake.
            gist = f"{count(len(check.rows), 'row')} stand{'s' * (len(check.rows) == 1)} out"
            check = replace(check, gist=gist, summary=f"{gist}.", rows=()) if check.rows else check
        summary = check.summary + _because(name, cause, found, causes)
        return replace(check, summary=summary, advice=None, code=None, follows_from=cause)
    if plan is None or step is None or not check.raised:
        return check
    if name == "response":
        return replace(check, command=command_of(plan))
    gist = check.gist
    if step.move.kind in ("logs", "root") and name != "linearity":
        gist += (
            f", because {listing(map(plain, step.move.about), 3)} belong{'s' * (len(step.move.about) == 1)} "
            f"on {'a log' if step.move.kind == 'logs' else 'another'} scale"
        )
    return replace(
        check, gist=gist, advice=tell_move(step.move, found), command=command_of(plan), planned=True
    )


def _because(name: str, cause: str, found: Assessment, causes: Causes) -> str:
    if name in ROW_CHECKS and cause in ROW_CHECKS:
        return ""
    if cause in ROW_CHECKS:
        return (
            f" This follows from {'that row' if len(found.named.positions) == 1 else 'those rows'}: it "
            "clears in the fit without."
        )
    if cause == "response":
        return f" This follows from {FAULTS[cause]}."
    step = causes.steps.get(name)
    return f" This follows from {FAULTS[cause]}" + (
        "." if step is None else f": the plan {'clears' if name in step.answers else 'eases'} it."
    )


def tell_headline(checks: Sequence[Check]) -> str:
    causes = [check for check in checks if check.raised and check.follows_from is None]
    if not causes:
        return "No check found a problem with this model."
    lead = causes[0]
    text = (
        f"{'This model has a problem' if lead.status == 'fail' else 'No check fails, but take care'}: "
        f"{lead.gist}."
    )
    followers = [
        c.name for c in checks if c.follows_from == lead.name and FAULTS[c.name] != FAULTS[lead.name]
    ]
    if followers:
        text += f" That also explains {faults(followers)}."
    # Two findings about rows would name more of them than a headline should.
    others = [check for check in causes[1:] if FAULTS[check.name] != FAULTS[lead.name]]
    if others:
        second = next(
            (check for check in others if check.name in ROW_CHECKS and check.status == "fail"), others[0]
        )
        text += f" Also, {second.gist}."
    return text
