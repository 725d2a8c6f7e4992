"""Applies a policy to a report."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from regreport.analysis import Analysis
from regreport.arrays import Array
from regreport.audit.baseline import DEFAULT_SHIFT, Baseline, drift_items, measure_drift
from regreport.audit.policy import Policy
from regreport.audit.result import AuditResult, Item
from regreport.exceptions import OptionError
from regreport.verdict.checks import ASSUMPTIONS, ROW_CHECKS
from regreport.verdict.checks.check import Finding
from regreport.verdict.status import SEVERITY
from regreport.words import fixed, listing, number, row_list, suggestion


def run_audit(analysis: Analysis, policy: Policy, baseline: Baseline | None) -> AuditResult:
    accepted, reasons, complaints = _accepted_rows(analysis, policy)
    checks = list(_check_items(analysis, policy, accepted))
    items = [*checks, *complaints, *_limit_items(analysis, policy, accepted)]
    drift = None
    if baseline is not None:
        limit = DEFAULT_SHIFT if policy.max_coefficient_shift is None else policy.max_coefficient_shift
        drift = measure_drift(analysis, baseline, limit)
        items += drift_items(analysis, baseline, drift, limit, {item.name: item.status for item in checks})
    elif policy.max_coefficient_shift is not None:
        items.append(
            Item(
                "limit",
                "max_coefficient_shift",
                "warn",
                "It cannot be evaluated without a baseline. Give one, or remove the limit.",
            )
        )
    failing = ("fail", policy.fail_on)
    return AuditResult(tuple(replace(item, failed=item.status in failing) for item in items), reasons, drift)


def _accepted_rows(analysis: Analysis, policy: Policy) -> tuple[Array, dict[str, str], list[Item]]:
    design = analysis.design
    if not policy.accept:
        return np.empty(0, dtype=int), {}, []
    labels = np.array([design.label(i) for i in range(design.n)], dtype=object)
    accepted, reasons, problems = np.zeros(design.n, dtype=bool), {}, []
    for label, reason in policy.accept.items():
        found = labels == label
        accepted |= found
        if found.any():
            reasons[label] = reason
        else:
            hint = (
                "Without id, a row's label is its number."
                if design.labels is None
                else suggestion(label, labels[:5000], "labels")
            )
            problems.append(f"No row that was used has the label {label!r}. {hint}")
        if found.sum() > 1:
            problems.append(
                f"The label {label!r} accepts {found.sum():,} rows. Give id a column that tells them apart."
            )
    kept = "; ".join(f"{label}: {reason}" for label, reason in reasons.items())
    message = " ".join([*problems, *[f"Accepted: {kept}."] * bool(kept)])
    return (
        np.flatnonzero(accepted),
        reasons,
        [Item("limit", "accept", "warn" if problems else "pass", message)],
    )


def _check_items(analysis: Analysis, policy: Policy, accepted: Array) -> Iterator[Item]:
    rows = set(analysis.design.rows[accepted].tolist())
    is_named = any(rows & set(analysis.check(name).rows) for name in ROW_CHECKS)
    others = {check.name: check for check in (analysis.checks_without(accepted) or ())} if is_named else {}
    names = listing(analysis.design.label(i) for i in accepted)
    for check in analysis.checks:
        if check.name in policy.ignore:
            yield Item(
                "check", check.name, "skip", f"Ignored by the policy ({check.status}): {check.summary}"
            )
        elif check.raised and others and (check.follows_from or check.name in (*ROW_CHECKS, *ASSUMPTIONS)):
            yield _without_accepted(check, others[check.name], rows, names)
        else:
            yield Item("check", check.name, check.status, check.summary)


def _without_accepted(check: Finding, without: Finding, rows: set[int], names: str) -> Item:
    """The verdict is taken again without the accepted rows, so that a row which they hid still counts."""
    if without.raised:
        status = min(check.status, without.status, key=SEVERITY.__getitem__)
        return Item("check", check.name, status, f"Apart from {names}: {without.summary}")
    left = sorted(set(check.rows) - rows)
    rest = (
        f" Without it, {row_list(left)} no longer stand{'s' if len(left) == 1 else ''} out." if left else ""
    )
    return Item("check", check.name, "pass", f"Clear apart from {names}, which the policy accepts.{rest}")


def _limit(name: str, limit: float, value: float, subject: str, why_not: str = "") -> Item:
    if np.isnan(value):
        return Item(
            "limit", name, "fail", f"It cannot be evaluated: {why_not}. Mend that, or remove the limit."
        )
    within = value >= limit if name.startswith("min") else value <= limit
    side = "within" if within else "below" if name.startswith("min") else "above"
    shown = (
        fixed(value, 0)
        if name == "min_rows"
        else number(value, 3 if number(value) != number(limit) or value == limit else 8)
    )
    return Item(
        "limit", name, "pass" if within else "fail", f"{subject} is {shown}, {side} the limit of {limit:g}."
    )


def _limit_items(analysis: Analysis, policy: Policy, accepted: Array) -> Iterator[Item]:
    design = analysis.design
    if policy.min_rows is not None:
        yield _limit("min_rows", policy.min_rows, design.n, "The number of rows used")
    if policy.max_dropped_share is not None:
        yield _limit(
            "max_dropped_share",
            policy.max_dropped_share,
            design.dropped.total / (design.dropped.total + design.n),
            "The share of rows dropped",
        )
    if policy.min_r_squared is not None:
        yield _limit(
            "min_r_squared",
            policy.min_r_squared,
            analysis.summary.r_squared,
            analysis.family.explained.capitalize() + ("" if analysis.summary.about_mean else " about zero"),
        )
    if policy.max_vif is not None:
        inflated = [(c.vif, c.name) for c in analysis.coefficients if not np.isnan(c.vif)] + [
            (np.inf, alias.column.name) for alias in analysis.fit.aliases
        ]
        vif, name = max(inflated, default=(np.nan, ""))
        yield _limit(
            "max_vif", policy.max_vif, vif, f"The largest VIF, that of {name},", "the model has no predictor"
        )
    if policy.max_cooks_d is not None:
        yield _cooks_limit(analysis, policy.max_cooks_d, accepted)
    for name, sign in policy.signs.items():
        yield _sign_limit(analysis, name, sign)
    for name in policy.holds:
        yield _holds(analysis, name)


def _holds(analysis: Analysis, name: str) -> Item:
    try:
        conclusions = analysis.conclusions_on(name)
    except OptionError as error:
        return Item(
            "limit", f"holds.{name}", "fail", f"It cannot be evaluated: {error}".replace("--focus", "holds")
        )
    moved = [conclusion for conclusion in conclusions if conclusion.status != "holds"]
    return Item(
        "limit",
        f"holds.{name}",
        "fail" if moved else "pass",
        " ".join(c.summary for c in (moved or conclusions)[:4]),
    )


def _cooks_limit(analysis: Analysis, limit: float, accepted: Array) -> Item:
    distances = analysis.observations.cooks_d.copy()
    distances[accepted] = 0
    worst = int(np.argmax(distances))  # An undefined one counts as the largest.
    row = analysis.design.mention(worst)
    why_not = (
        "the fit is perfect"
        if analysis.fit.perfect
        else f"{row} has a leverage of 1, so its Cook's D is undefined; accept it if that is meant"
    )
    return _limit(
        "max_cooks_d",
        limit,
        distances[worst],
        f"The largest Cook's D{' not accepted' if len(accepted) else ''}, that of {row},",
        why_not,
    )


def _sign_limit(analysis: Analysis, name: str, sign: str) -> Item:
    def bare(text: str) -> str:
        return text.replace(" ", "").replace("`", "").replace("**", "^")

    found = [c for c in analysis.coefficients if bare(name) in (bare(c.name), bare(c.term or ""))]
    if not found:
        hint = suggestion(name, (c.name for c in analysis.coefficients), "coefficients")
        return Item(
            "limit",
            f"signs.{name}",
            "fail",
            f"It cannot be evaluated: the fit has no coefficient {name!r}. {hint}",
        )
    wrong = [c for c in found if c.estimate * (1 if sign == "+" else -1) <= 0]
    shown = listing(f"{c.name} is {number(c.estimate)}" for c in wrong or found)
    return Item(
        "limit",
        f"signs.{name}",
        "fail" if wrong else "pass",
        f"{shown}; the policy asks for {'a positive' if sign == '+' else 'a negative'} sign.",
    )
