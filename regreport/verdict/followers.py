"""Marks the findings that only follow from another. A symptom gets no advice of its own."""

from dataclasses import replace

from regreport.verdict import collinearity
from regreport.verdict.causes import ROWS, Diagnosis
from regreport.verdict.check import SEVERITY, Case, Check, Status, milder
from regreport.verdict.unusual import Removal
from regreport.words import fixed

ROW_CHECKS = ("influence", "outliers")
_CAUSE_NAMES = {
    "linearity": "the missed shape",
    "constant_variance": "the unequal spread",
    "independence": "the autocorrelation",
    "normality": "the shape of the errors",
}


def _following(check: Check, cause: str, gravest: Status, summary: str) -> Check:
    """A symptom is never graver than its cause."""
    status = milder(check.status, gravest)
    rows = check.rows if status != "pass" else ()
    return replace(
        check, status=status, summary=summary, rows=rows, advice=None, command=None, follows_from=cause
    )


def linked_to_causes(checks: dict[str, Check], diagnosis: Diagnosis) -> dict[str, Check]:
    lead, second = sorted((checks[name] for name in ROW_CHECKS), key=lambda check: -SEVERITY[check.status])
    linked = dict(checks)
    if second.raised and set(second.rows) <= set(lead.rows):
        linked[second.name] = _following(second, lead.name, lead.status, second.summary)
    for finding, (cause, step) in diagnosis.follows.items():
        if cause == ROWS:
            cause = lead.name
            note = (
                f"This follows from {'that row' if len(lead.rows) == 1 else 'those rows'}: "
                "it clears in the fit without."
            )
        else:
            note = (
                f"This follows from {_CAUSE_NAMES[cause]}: it {'eases' if finding == ROWS else 'clears'} "
                f"once {step}."
            )
        for name in ROW_CHECKS if finding == ROWS else (finding,):
            check = checks[name]
            unchecked = name == "influence" and diagnosis.rows.influence.status != check.status
            if check.raised and not unchecked:
                linked[name] = _following(check, cause, checks[cause].status, f"{check.summary} {note}")
    return linked


def collinearity_from_rows(checks: dict[str, Check], named: Removal, case: Case) -> dict[str, Check]:
    """Rows that are remote in several predictors at once make those look dependent."""
    check, clean = checks[collinearity.NAME], named.clean
    cause = next((checks[n] for n in ROW_CHECKS if checks[n].raised and not checks[n].follows_from), None)
    if not check.raised or cause is None or clean is None or clean.aliases:
        return {}
    if (without := collinearity.largest_inflation(clean)) >= case.cutoffs.vif / 2:
        return {}
    which = "that row" if len(named.positions) == 1 else "those rows"
    summary = f"{check.gist}. This follows from {which}: in the fit without, the VIF is {fixed(without, 1)}."
    return {check.name: _following(check, cause.name, cause.status, summary)}


def spread_from_two_values(spread: Check, checks: dict[str, Check]) -> dict[str, Check]:
    if not spread.raised:
        return {}
    its_own = [check for check in checks.values() if check.follows_from == spread.name]
    summary = f"{spread.summary} This follows from a response of two values."
    return {
        spread.name: _following(spread, "data", "warn", summary),
        **{check.name: _following(check, "data", "warn", check.summary) for check in its_own},
    }
