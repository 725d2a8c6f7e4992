"""Makes the items that an audit gains from a baseline, and the tables of before and after."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

from regreport.analysis import Analysis
from regreport.audit import structure
from regreport.audit.baseline import Baseline, Stored, is_unchanged
from regreport.audit.data_changes import data_changes
from regreport.audit.drift import against_the_baseline, new_against_old
from regreport.audit.policy import Policy
from regreport.audit.result import CoefficientChange, Drift, Item, Shift
from regreport.verdict.checks import TITLES
from regreport.verdict.status import SEVERITY
from regreport.version import __version__
from regreport.words import UNDEFINED, count, fixed, listing, number, p_clause

_MOST_PROBLEMS = 8


def measure_drift(analysis: Analysis, baseline: Baseline, limit: float | None) -> Drift:
    """Gathers all that differs from the baseline. `limit` is the policy's, in its standard errors."""
    is_comparable = not any(structure.other_question(analysis, baseline))
    return Drift(
        effects=tuple(against_the_baseline(analysis, baseline)) if is_comparable else (),
        in_new_rows=tuple(new_against_old(analysis, baseline)) if is_comparable else (),
        rows=(baseline.n, analysis.n),
        data=tuple(data_changes(analysis, baseline)),
        coefficients=tuple(_coefficient_changes(analysis, baseline, math.inf if limit is None else limit)),
        overview=tuple(_overview(analysis, baseline)),
    )


def _coefficient_changes(analysis: Analysis, baseline: Baseline, limit: float) -> Iterator[CoefficientChange]:
    now = {each.name: Stored(each.estimate, each.std_error, each.p_value) for each in analysis.coefficients}
    recoded, alpha = structure.with_another_meaning(analysis, baseline), analysis.options.alpha
    for name in {**now, **baseline.coefficients}:
        before, after = baseline.coefficients.get(name, Stored()), now.get(name, Stored())
        shift, remark = math.nan, ""
        if name not in now or name not in baseline.coefficients:
            remark = "new" if name in now else "gone"
        elif name in recoded:
            remark = "other reference"
        elif is_unchanged(before, after.estimate):
            shift = 0.0
        elif before.std_error > 0:
            shift = (after.estimate - before.estimate) / before.std_error
        is_clear = before.p_value < alpha or after.p_value < alpha
        if not remark and is_clear and before.estimate * after.estimate < 0:
            remark = "sign flipped"
        yield CoefficientChange(
            name,
            before.estimate,
            after.estimate,
            shift,
            before.p_value,
            after.p_value,
            abs(shift) > limit,
            remark,
        )


def _overview(analysis: Analysis, baseline: Baseline) -> Iterator[tuple[str, str, str]]:
    yield "Formula", baseline.formula, analysis.formula
    yield "Rows", f"{baseline.n:,}", f"{analysis.n:,}"
    explained = analysis.family.explained.capitalize()
    yield explained, fixed(baseline.r_squared, 3), fixed(analysis.summary.r_squared, 3)
    if baseline.upgrade:
        yield "regreport", str(baseline.version), __version__
    for name in filter(analysis.family.has_check, TITLES):
        yield TITLES[name], baseline.checks.get(name, UNDEFINED), analysis.check(name).status


def baseline_items(
    analysis: Analysis, baseline: Baseline, drift: Drift, policy: Policy, statuses: Mapping[str, str]
) -> Iterator[Item]:
    """Yields each item of the baseline. `statuses` are those of the checks under the policy."""
    other_question = list(structure.other_question(analysis, baseline))
    if (limit := policy.max_coefficient_shift) is not None:
        yield from _by_the_limit(drift.coefficients, limit)
    elif other_question and "baseline terms" not in policy.ignore:
        yield Item(
            "baseline", "baseline shift", "skip", "The effects of two different models cannot be compared."
        )
    else:
        yield from _by_the_test(drift, is_shift_ignored="baseline shift" in policy.ignore)
    references = list(structure.changed_references(analysis, baseline))
    if problems := [*other_question, *structure.changed_terms(analysis, baseline)]:
        yield _item("terms", [*problems, *references])
    else:  # Effects do not depend on the coding, and coefficients do.
        compares_effects = limit is None and baseline.effects
        yield _item(
            "terms", references, "The terms and levels are the same.", "warn" if compares_effects else "fail"
        )
    yield _checks_item(analysis, baseline, statuses)
    if baseline.columns is not None:
        yield _item("data", drift.data, "No column has changed much.", "pass")
    fit = (
        f"Rows went from {baseline.n:,} to {analysis.n:,}, and {analysis.family.explained} from "
        f"{fixed(baseline.r_squared, 3)} to {fixed(analysis.summary.r_squared, 3)}."
    )
    yield _item("fit", [], fit)


def _item(name: str, problems: Sequence[str], otherwise: str = "", status: str = "fail") -> Item:
    if not problems:
        return Item("baseline", f"baseline {name}", "pass", otherwise)
    shown = [*problems[:_MOST_PROBLEMS], *(["and more"] if len(problems) > _MOST_PROBLEMS else [])]
    return Item("baseline", f"baseline {name}", status, f"{'; '.join(shown)}.")


def _by_the_test(drift: Drift, is_shift_ignored: bool) -> Iterator[Item]:
    """Yields the items on shifts and signs. A flip is told with its shift, unless shifts are ignored."""
    in_new_rows = _gravest_of_each_effect(drift.in_new_rows)
    moved = {each: _told_of_new_rows(each, *drift.rows) for each in in_new_rows} or {
        each: f"{each.subject} went from {_signed(each.before)} to {_signed(each.after)}"
        for each in _gravest_of_each_effect(drift.effects)
    }
    problems = [
        f"{text} ({'the sign flipped; ' if each.has_flipped else ''}{p_clause(each.p_value)})"
        for each, text in moved.items()
    ]
    if untested := dict.fromkeys(each.effect for each in drift.effects if math.isnan(each.p_value)):
        problems.append(f"{listing(untested)} changed, and without a standard error that cannot be tested")
    if not drift.effects and not drift.in_new_rows:
        problems.append("No estimate is in both, so no shift can be evaluated")
    how = (
        f"the {count(drift.rows[1] - drift.rows[0], 'new row')} and the others"
        if drift.in_new_rows
        else "the baseline and this fit"
    )
    yield _item("shift", problems, f"No effect differs between {how} by more than chance allows.")
    flipped = [text for each, text in moved.items() if each.has_flipped]
    told = "A flip is told with its shift." if flipped else "No sign clearly flipped."
    yield _item("signs", flipped if is_shift_ignored else [], told)


def _gravest_of_each_effect(shifts: Iterable[Shift]) -> list[Shift]:
    gravest: dict[str, Shift] = {}
    for shift in sorted((each for each in shifts if each.moved), key=lambda each: each.p_value):
        gravest.setdefault(shift.effect, shift)
    return list(gravest.values())


def _told_of_new_rows(shift: Shift, before: int, now: int) -> str:
    return (
        f"in the {count(now - before, 'new row')}, {shift.subject} is {_signed(shift.after)}; "
        f"in the {before:,} before, {_signed(shift.before)}"
    )


def _signed(value: float) -> str:
    return f"+{number(value)}" if value > 0 else number(value)


def _by_the_limit(changes: Sequence[CoefficientChange], limit: float) -> Iterator[Item]:
    shared = [each for each in changes if each.remark in ("", "sign flipped")]
    problems = [
        f"{each.name} moved from {number(each.before)} to {number(each.after)}, "
        f"{fixed(abs(each.shift), 1)} standard errors (limit {limit:g})"
        for each in shared
        if each.moved
    ]
    problems += [
        f"{each.name} changed, and its shift cannot be evaluated, since the baseline has no standard error"
        for each in shared
        if math.isnan(each.shift)
    ]
    if not shared:
        problems.append("No coefficient is in both, so no shift can be evaluated")
    largest = max((abs(each.shift) for each in shared), default=0.0)
    yield _item(
        "shift", problems, f"The largest shift is {fixed(largest, 1)} standard errors (limit {limit:g})."
    )
    flipped = [
        f"{each.name} went from {number(each.before)} to {number(each.after)}"
        for each in shared
        if each.remark
    ]
    yield _item("signs", flipped, "No significant sign flipped.")


def _checks_item(analysis: Analysis, baseline: Baseline, statuses: Mapping[str, str]) -> Item:
    """Names the checks that got worse. Releases differ in their rules, so the fit may not have."""
    graver = [
        f"{name} went from {before} to {statuses[name]}"
        for name, before in baseline.checks.items()
        if statuses.get(name) in ("warn", "fail") and SEVERITY[analysis.check(name).status] > SEVERITY[before]
    ]
    item = _item("checks", graver, "No check got worse.", status="warn")
    if not graver or not baseline.upgrade:
        return item
    if baseline.is_the_fit_of(analysis):
        message = f"The fit is the same, but {baseline.upgrade}: {item.message} Write the baseline again."
        return Item(item.kind, item.name, "pass", message)
    message = f"The fit changed, and {baseline.upgrade}, so either may be why: {item.message}"
    return Item(item.kind, item.name, item.status, message)
