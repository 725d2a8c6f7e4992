"""Runs the checks, ties followers to their cause, and puts the most important first."""

from dataclasses import dataclass, replace

import numpy as np

from regreport.verdict import collinearity, data, influence, outliers, selection
from regreport.verdict.causes import ASSUMPTIONS, ROWS, Answer, Diagnosis, diagnose_causes
from regreport.verdict.check import SEVERITY, TITLES, Case, Check, milder
from regreport.verdict.trial import Remedy
from regreport.verdict.unusual import Removal
from regreport.words import fixed, listing

# Checks that no remedy for another can clear.
_STANDALONE = (data.judge, collinearity.judge, selection.judge)
_ROW_CHECKS = ("influence", "outliers")
# Among equals: what biases the coefficients comes before what only distorts their errors.
_PRIORITY = (
    "selection",
    "influence",
    "outliers",
    "linearity",
    "collinearity",
    "independence",
    "constant_variance",
    "data",
    "normality",
)
_CAUSE_NAMES = {
    "linearity": "the missed shape",
    "constant_variance": "the unequal spread",
    "independence": "the autocorrelation",
    "normality": "the shape of the errors",
}


@dataclass(frozen=True)
class Verdict:
    checks: tuple[Check, ...]
    named: Removal  # The rows that the outlier and influence checks name.
    advised: Remedy | None  # The foremost change of model that the checks advise for all rows.


def judge(case: Case) -> Verdict:
    checks = {check.name: check for check in (judge_one(case) for judge_one in _STANDALONE)}
    named = Removal(case.fit, np.empty(0, dtype=int))
    first, remedies = None, {}
    if case.fit.perfect:
        checks |= {
            name: Check(name, "skip", "The fit is perfect, so there are no residuals.")
            for name in (*ASSUMPTIONS, *_ROW_CHECKS)
        }
    else:
        diagnosis = diagnose_causes(case)
        checks |= _linked(_described(diagnosis, case), diagnosis)
        if case.fit.design.two_valued and checks["data"].raised:
            checks |= _from_two_values(checks["constant_variance"], checks)
        first = diagnosis.first
        remedies = {
            name: answer.remedy
            for name, answer in diagnosis.answers.items()
            if name not in diagnosis.without_rows
        }
        if any(checks[name].raised for name in _ROW_CHECKS):
            named = diagnosis.rows.removal
            checks |= _collinearity_from_rows(checks, named, case)
    ordered = _ordered(checks, first)
    causes = [check.name for check in ordered if check.raised and not check.follows_from]
    return Verdict(ordered, named, next((remedies[name] for name in causes if name in remedies), None))


def _described(diagnosis: Diagnosis, case: Case) -> dict[str, Check]:
    checks = {
        "outliers": outliers.describe(diagnosis.rows.outliers, case),
        "influence": influence.describe(diagnosis.rows.influence, case),
    }
    if (alternative := diagnosis.alternative) and (remedy := alternative.remedy).advice:
        advice = (
            f"{checks['influence'].advice} Or {remedy.advice[0].lower()}{remedy.advice[1:]} When tried, "
            "the row then no longer drove the fit."
        )
        checks["influence"] = replace(checks["influence"], advice=advice, command=_command(remedy, case))
    for name, (trial, evidence) in diagnosis.evidence.items():
        check = ASSUMPTIONS[name].describe(trial, evidence, case)
        if name in diagnosis.without_rows:
            check = replace(check, summary=f"{check.summary} This is judged without the unusual rows.")
        if check.raised and alternative and name in alternative.cleared:
            check = replace(
                check,
                advice="The change of model that is given for the influential row clears this too.",
                command=None,
            )
        elif check.raised and (answer := diagnosis.answers.get(name)):
            check = _advised(check, answer, name in diagnosis.without_rows, case)
        checks[name] = check
    return checks


def _advised(check: Check, answer: Answer, without_rows: bool, case: Case) -> Check:
    remedy = answer.remedy
    others = [TITLES[name].lower() for name in ASSUMPTIONS if name in answer.cleared - {check.name}]
    others += ["the unusual rows"] * (ROWS in answer.cleared)
    outcome = "cleared this check" if check.name in answer.cleared else "removed part of it"
    outcome += f", and cleared {listing(others)}" if others else ""
    if answer.new_faults:
        outcome += f", but showed a fault of {listing(TITLES[name].lower() for name in answer.new_faults)}"
    tried = "When tried without the unusual rows" if without_rows else "When tried"
    return replace(check, advice=f"{remedy.advice} {tried}, that {outcome}.", command=_command(remedy, case))


def _command(remedy: Remedy, case: Case) -> str | None:
    # It spells the terms out, so neither a search nor the nested test belongs in it.
    return case.invocation.command(
        remedy.formula or case.fit.design.formula, select=None, reduced=None, **remedy.options
    )


def _linked(checks: dict[str, Check], diagnosis: Diagnosis) -> dict[str, Check]:
    lead, second = sorted((checks[name] for name in _ROW_CHECKS), key=lambda check: -SEVERITY[check.status])
    linked = dict(checks)
    if second.raised and set(second.rows) <= set(lead.rows):
        linked[second.name] = replace(second, follows_from=lead.name, advice=None, command=None)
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
        for name in _ROW_CHECKS if finding == ROWS else (finding,):
            check = checks[name]
            unchecked = name == "influence" and diagnosis.rows.influence.status != check.status
            if check.raised and not unchecked:
                # A symptom is never graver than its cause.
                status = milder(check.status, checks[cause].status)
                rows = check.rows if status != "pass" else ()
                linked[name] = replace(
                    check,
                    status=status,
                    summary=f"{check.summary} {note}",
                    rows=rows,
                    advice=None,
                    command=None,
                    follows_from=cause,
                )
    return linked


def _collinearity_from_rows(checks: dict[str, Check], named: Removal, case: Case) -> dict[str, Check]:
    """Rows that are remote in several predictors at once make those look dependent."""
    check, clean = checks[collinearity.NAME], named.clean
    cause = next((checks[n] for n in _ROW_CHECKS if checks[n].raised and not checks[n].follows_from), None)
    if not check.raised or cause is None or clean is None or clean.aliases:
        return {}
    if (without := collinearity.largest_inflation(clean)) >= case.cutoffs.vif / 2:
        return {}
    which = "that row" if len(named.positions) == 1 else "those rows"
    summary = f"{check.gist}. This follows from {which}: in the fit without, the VIF is {fixed(without, 1)}."
    status = milder(check.status, cause.status)
    follower = replace(
        check, status=status, summary=summary, advice=None, command=None, follows_from=cause.name
    )
    return {check.name: follower}


def _from_two_values(spread: Check, checks: dict[str, Check]) -> dict[str, Check]:
    if not spread.raised:
        return {}
    family = [spread, *(check for check in checks.values() if check.follows_from == spread.name)]
    spread_note = {spread.name: " This follows from a response of two values."}
    return {
        check.name: replace(
            check,
            status=milder(check.status, "warn"),
            summary=check.summary + spread_note.get(check.name, ""),
            advice=None,
            command=None,
            follows_from="data",
        )
        for check in family
    }


def _ordered(checks: dict[str, Check], first: str | None) -> tuple[Check, ...]:
    def root(check: Check) -> Check:
        return check if not check.raised or check.follows_from is None else root(checks[check.follows_from])

    def rank(check: Check) -> tuple[int, int, int, bool, int, int]:
        cause = root(check)
        explains = sum(
            other.raised and root(other) is cause
            for other in checks.values()
            if other.name not in _ROW_CHECKS or cause.name not in _ROW_CHECKS
        )
        explains += cause.raised and cause.name in _ROW_CHECKS
        explains += len(checks) * (cause.raised and cause.name == first)
        order = _PRIORITY if check.raised else tuple(TITLES)
        return (
            -SEVERITY[cause.status],
            -explains,
            order.index(cause.name),
            check is not cause,
            -SEVERITY[check.status],
            order.index(check.name),
        )

    return tuple(sorted(checks.values(), key=rank))
