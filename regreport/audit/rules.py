"""Applies a policy to a report."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from regreport.analysis import Analysis
from regreport.arrays import Array
from regreport.audit.baseline import Baseline
from regreport.audit.baseline_items import baseline_items, measure_drift
from regreport.audit.next_steps import with_next_step
from regreport.audit.policy import Policy
from regreport.audit.result import AuditResult, Item
from regreport.exceptions import OptionError
from regreport.verdict.checks import ASSUMPTIONS, ROW_CHECKS
from regreport.verdict.checks.check import Finding
from regreport.verdict.status import SEVERITY, reached
from regreport.verdict.wording.conclusions import Conclusion
from regreport.verdict.wording.effects import ToldEffect
from regreport.words import fixed, listing, number, row_list, suggestion


def run_audit(analysis: Analysis, policy: Policy, baseline: Baseline | None) -> AuditResult:
    accepted, reasons, complaints = _accepted_rows(analysis, policy)
    checks = list(_check_items(analysis, policy, accepted))
    items = [*checks, *complaints, *_limit_items(analysis, policy, accepted)]
    drift = None
    if baseline is not None:
        drift = measure_drift(analysis, baseline, policy.max_coefficient_shift)
        items += baseline_items(
            analysis, baseline, drift, policy, {item.name: item.status for item in checks}
        )
    elif policy.max_coefficient_shift is not None:
        message = "It cannot be evaluated without a baseline. Give one, or remove the limit."
        items.append(Item("limit", "max_coefficient_shift", "warn", message))
    for k, item in enumerate(items):
        if item.kind == "baseline" and item.name in policy.ignore:
            items[k] = _ignored(item)
        elif item.status in ("fail", policy.fail_on):
            message = with_next_step(item, analysis, baseline, data_changed=bool(drift and drift.data))
            items[k] = replace(item, failed=True, message=message)
    return AuditResult(tuple(items), reasons, drift)


def _ignored(item: Item) -> Item:
    return replace(item, status="skip", message=f"Ignored by the policy ({item.status}): {item.message}")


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
    message = " ".join([*problems, f"Accepted: {kept}."] if kept else problems)
    item = Item("limit", "accept", "warn" if problems else "pass", message)
    return np.flatnonzero(accepted), reasons, [item]


def _check_items(analysis: Analysis, policy: Policy, accepted: Array) -> Iterator[Item]:
    rows = set(analysis.design.rows[accepted].tolist())
    is_named = any(rows & set(analysis.check(name).rows) for name in ROW_CHECKS)
    others = {check.name: check for check in (analysis.checks_without(accepted) or ())} if is_named else {}
    names = listing(analysis.design.label(i) for i in accepted)
    for check in analysis.checks:
        if check.name in policy.ignore:
            yield _ignored(Item("check", check.name, check.status, check.summary))
        elif check.raised and others and (check.follows_from or check.name in (*ROW_CHECKS, *ASSUMPTIONS)):
            yield _without_accepted(check, others[check.name], rows, names)
        else:
            yield Item("check", check.name, check.status, check.summary)


def _without_accepted(check: Finding, without: Finding, rows: set[int], names: str) -> Item:
    """Judges a check by the fit without the accepted rows, so that a row which they hid still counts."""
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
    looks_equal = value != limit and number(value) == number(limit)
    shown = fixed(value, 0) if name == "min_rows" else number(value, 8 if looks_equal else 3)
    return Item(
        "limit", name, "pass" if within else "fail", f"{subject} is {shown}, {side} the limit of {limit:g}."
    )


def _limit_items(analysis: Analysis, policy: Policy, accepted: Array) -> Iterator[Item]:
    design, fit = analysis.design, analysis.summary
    if policy.min_rows is not None:
        yield _limit("min_rows", policy.min_rows, design.n, "The number of rows used")
    if policy.max_dropped_share is not None:
        share = design.dropped.total / (design.dropped.total + design.n)
        yield _limit("max_dropped_share", policy.max_dropped_share, share, "The share of rows dropped")
    if policy.min_r_squared is not None:
        subject = analysis.family.explained.capitalize() + ("" if fit.about_mean else " about zero")
        yield _limit("min_r_squared", policy.min_r_squared, fit.r_squared, subject)
    if policy.max_vif is not None:
        inflated = [(c.vif, c.name) for c in analysis.coefficients if not np.isnan(c.vif)]
        inflated += [(np.inf, alias.column.name) for alias in analysis.fit.aliases]
        vif, name = max(inflated, default=(np.nan, ""))
        yield _limit(
            "max_vif", policy.max_vif, vif, f"The largest VIF, that of {name},", "the model has no predictor"
        )
    if policy.max_cooks_d is not None:
        yield _cooks_limit(analysis, policy.max_cooks_d, accepted)
    for name, sign in policy.signs.items():
        yield _sign_limit(analysis, name, sign)
    for key, names in (("holds", policy.holds), ("clear", policy.clear)):
        yield from (_claim(analysis, key, name) for name in names)


def _claim(analysis: Analysis, key: str, name: str) -> Item:
    """Judges `holds` or `clear` for one name of the policy."""
    try:
        conclusions = analysis.conclusions_on(name)
    except OptionError as error:
        message = f"It cannot be evaluated: {error}".replace("--focus", key)
        return Item("limit", f"{key}.{name}", "fail", message)
    unclear = [each for each in conclusions if not _is_clear(each, analysis)]
    if key == "holds":
        broken = [each for each in conclusions if each.status != "holds"]
    else:
        broken = [each for each in conclusions if each in unclear or each.status in ("overturned", "unknown")]
    message = " ".join(each.summary for each in (broken or unclear or conclusions)[:4])
    if unclear and not broken:
        message += " It holds, but there is no clear effect. To guard one, list it under clear."
    return Item("limit", f"{key}.{name}", reached(bool(unclear), bool(broken)), message)


def _is_clear(conclusion: ToldEffect | Conclusion, analysis: Analysis) -> bool:
    if isinstance(conclusion, ToldEffect):
        return bool(conclusion.effect.is_clear)
    return any(
        c.name == conclusion.name and c.p_value < analysis.options.alpha for c in analysis.coefficients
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
    subject = f"The largest Cook's D{' not accepted' if len(accepted) else ''}, that of {row},"
    return _limit("max_cooks_d", limit, distances[worst], subject, why_not)


def _sign_limit(analysis: Analysis, name: str, sign: str) -> Item:
    def bare(text: str) -> str:
        return text.replace(" ", "").replace("`", "").replace("**", "^")

    found = [c for c in analysis.coefficients if bare(name) in (bare(c.name), bare(c.term or ""))]
    if not found:
        hint = suggestion(name, (c.name for c in analysis.coefficients), "coefficients")
        message = f"It cannot be evaluated: the fit has no coefficient {name!r}. {hint}"
        return Item("limit", f"signs.{name}", "fail", message)
    wrong = [c for c in found if c.estimate * (1 if sign == "+" else -1) <= 0]
    shown = listing(f"{c.name} is {number(c.estimate)}" for c in wrong or found)
    message = f"{shown}; the policy asks for {'a positive' if sign == '+' else 'a negative'} sign."
    return Item("limit", f"signs.{name}", "fail" if wrong else "pass", message)
