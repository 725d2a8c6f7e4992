"""Runs the checks, ties followers to their cause, and puts the most important first."""

from dataclasses import dataclass, replace

import numpy as np

from regreport.verdict import collinearity, data, influence, outliers, selection
from regreport.verdict.causes import ASSUMPTIONS, ROWS, Answer, Diagnosis, diagnose_causes
from regreport.verdict.check import SEVERITY, TITLES, Case, Check
from regreport.verdict.followers import (
    ROW_CHECKS,
    collinearity_from_rows,
    linked_to_causes,
    spread_from_two_values,
)
from regreport.verdict.trial import Remedy
from regreport.verdict.unusual import Removal
from regreport.words import listing

# Checks that no remedy for another can clear.
_STANDALONE = (data.judge, collinearity.judge, selection.judge)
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
            for name in (*ASSUMPTIONS, *ROW_CHECKS)
        }
    else:
        diagnosis = diagnose_causes(case)
        checks |= linked_to_causes(_described(diagnosis, case), diagnosis)
        if case.fit.design.two_valued and checks["data"].raised:
            checks |= spread_from_two_values(checks["constant_variance"], checks)
        first = diagnosis.first
        remedies = {
            name: answer.remedy
            for name, answer in diagnosis.answers.items()
            if name not in diagnosis.without_rows
        }
        if any(checks[name].raised for name in ROW_CHECKS):
            named = diagnosis.rows.removal
            checks |= collinearity_from_rows(checks, named, case)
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
    return case.invocation.with_terms(remedy.formula or case.fit.design.formula, **remedy.options)


def _ordered(checks: dict[str, Check], first: str | None) -> tuple[Check, ...]:
    def root(check: Check) -> Check:
        return check if not check.raised or check.follows_from is None else root(checks[check.follows_from])

    def rank(check: Check) -> tuple[int, int, int, bool, int, int]:
        cause = root(check)
        explains = sum(
            other.raised and root(other) is cause
            for other in checks.values()
            if other.name not in ROW_CHECKS or cause.name not in ROW_CHECKS
        )
        explains += cause.raised and cause.name in ROW_CHECKS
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
