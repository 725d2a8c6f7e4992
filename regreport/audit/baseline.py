"""Compares a fit with an earlier JSON report."""

import json
import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from regreport.analysis import Analysis
from regreport.audit.result import Change, Drift, Item
from regreport.exceptions import OptionError
from regreport.options import is_number
from regreport.verdict.checks import TITLES
from regreport.verdict.status import SEVERITY
from regreport.version import __version__
from regreport.words import fixed, listing, number

DEFAULT_SHIFT = 2.0
_READABLE_SCHEMA = 1
_MOST_PROBLEMS = 8
_NAN = float("nan")

_Estimate = tuple[float, float, float]  # With its standard error and p.
_ABSENT = (_NAN, _NAN, _NAN)


@dataclass(frozen=True)
class Baseline:
    formula: str
    response: str | None
    n: int
    r_squared: float
    coefficients: dict[str, _Estimate]
    levels: dict[str, list[str]]
    checks: dict[str, str]
    version: str | None  # Of the regreport that wrote it.
    family: str
    event: str | None


def load_baseline(source: str | os.PathLike[str] | Mapping[str, Any]) -> Baseline:
    name = "The baseline" if isinstance(source, Mapping) else f"The baseline {source}"
    cure = "Write one with: regreport report FORMULA DATA -o baseline.json"
    try:
        content = source if isinstance(source, Mapping) else json.loads(Path(source).read_bytes())
        if content["schema_version"] != _READABLE_SCHEMA:
            raise OptionError(
                f"{name} has schema version {content['schema_version']}, "
                f"and this regreport reads up to {_READABLE_SCHEMA}. Upgrade regreport."
            )
        model = content["model"]
        baseline = Baseline(
            str(model["formula"]),
            model.get("response"),
            int(model["n"]),
            _float(content["fit"]["r_squared"]),
            {
                str(c["name"]): (float(c["estimate"]), _float(c["std_error"]), _float(c["p_value"]))
                for c in content["coefficients"]
            },
            {str(factor): list(map(str, levels)) for factor, levels in model.get("levels", {}).items()},
            {str(check["name"]): check["status"] for check in content["checks"]},
            content.get("regreport_version"),
            _family(model.get("family", "gaussian"), model.get("link", "identity")),
            model.get("event"),
        )
        if not set(baseline.checks.values()) <= SEVERITY.keys():
            raise ValueError("a check has an unknown status")
    except OSError as error:
        raise OptionError(f"{name} cannot be read: {error.strerror}. {cure}") from None
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        problem = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise OptionError(f"{name} is not a JSON report of regreport ({problem}). {cure}") from None
    return baseline


def _family(name: str, link: str) -> str:
    return f"{name} with the {link} link"


def _float(value: Any) -> float:
    return float(value) if is_number(value) else _NAN


def measure_drift(analysis: Analysis, baseline: Baseline, limit: float) -> Drift:
    now = {c.name: (c.estimate, c.std_error, c.p_value) for c in analysis.coefficients}
    changes = [
        _change(name, baseline.coefficients.get(name), now.get(name), analysis.options.alpha, limit)
        for name in {**now, **baseline.coefficients}
    ]
    overview = [
        ("Formula", baseline.formula, analysis.design.formula),
        ("Rows", f"{baseline.n:,}", f"{analysis.fit.n:,}"),
        (
            analysis.family.explained.capitalize(),
            fixed(baseline.r_squared, 3),
            fixed(analysis.summary.r_squared, 3),
        ),
    ]
    if baseline.version not in (None, __version__):
        overview.append(("regreport", str(baseline.version), __version__))
    statuses = {check.name: check.status for check in analysis.checks}
    for name, title in TITLES.items():
        if analysis.family.has_check(name):
            overview.append((title, baseline.checks.get(name, "–"), statuses[name]))
    return Drift(tuple(changes), tuple(overview))


def _change(
    name: str, earlier: _Estimate | None, later: _Estimate | None, alpha: float, limit: float
) -> Change:
    before, std_error, p_before = earlier or _ABSENT
    after, _, p_after = later or _ABSENT
    if abs(after - before) <= 1e-9 * abs(before):
        shift = 0.0
    else:
        shift = (after - before) / std_error if std_error > 0 else _NAN
    remark = ""
    if later is None:
        remark = "gone"
    elif earlier is None:
        remark = "new"
    elif before * after < 0 and (p_before < alpha or p_after < alpha):
        remark = "sign flipped"
    return Change(name, before, after, shift, p_before, p_after, abs(shift) > limit, remark)


def drift_items(
    analysis: Analysis, baseline: Baseline, drift: Drift, limit: float, statuses: Mapping[str, str]
) -> Iterator[Item]:
    """`statuses` are those of the checks under the policy."""
    shared = [c for c in drift.coefficients if c.remark not in ("gone", "new")]
    yield _shift_item(shared, limit)
    flipped = [f"{c.name} went from {number(c.before)} to {number(c.after)}" for c in shared if c.remark]
    yield _item("signs", flipped, "No significant sign flipped.")
    yield _item("terms", list(_structure(analysis, baseline, drift)), "The terms and levels are the same.")
    yield _checks_item(analysis, baseline, drift, statuses)
    yield _item(
        "fit",
        [],
        f"Rows went from {baseline.n:,} to {analysis.fit.n:,}, "
        f"and {analysis.family.explained} from {fixed(baseline.r_squared, 3)} "
        f"to {fixed(analysis.summary.r_squared, 3)}.",
    )


def _item(name: str, problems: list[str], otherwise: str, status: str = "fail") -> Item:
    if not problems:
        return Item("baseline", f"baseline {name}", "pass", otherwise)
    if len(problems) > _MOST_PROBLEMS:
        problems = [*problems[:_MOST_PROBLEMS], "and more"]
    return Item("baseline", f"baseline {name}", status, f"{'; '.join(problems)}.")


def _shift_item(shared: list[Change], limit: float) -> Item:
    problems = [
        f"{c.name} moved from {number(c.before)} to {number(c.after)}, "
        f"{fixed(abs(c.shift), 1)} standard errors (limit {limit:g})"
        for c in shared
        if c.moved
    ]
    problems += [
        f"{c.name} changed, and its shift cannot be evaluated, since the baseline has no standard error"
        for c in shared
        if math.isnan(c.shift)
    ]
    if not shared:
        problems.append("No coefficient is in both, so no shift can be evaluated")
    largest = max((abs(c.shift) for c in shared), default=0.0)
    return _item(
        "shift", problems, f"The largest shift is {fixed(largest, 1)} standard errors (limit {limit:g})."
    )


def _checks_item(analysis: Analysis, baseline: Baseline, drift: Drift, statuses: Mapping[str, str]) -> Item:
    """Releases differ in their rules, so across them a graver status need not mean a worse fit."""
    graver = [
        f"{name} went from {before} to {statuses[name]}"
        for name, before in baseline.checks.items()
        if statuses.get(name) in ("warn", "fail") and SEVERITY[analysis.check(name).status] > SEVERITY[before]
    ]
    item = _item("checks", graver, "No check got worse.", status="warn")
    if not graver or baseline.version in (None, __version__):
        return item
    upgrade = f"regreport changed from {baseline.version} to {__version__}"
    ending = f"{item.message} Write the baseline again."
    is_same_fit = (
        baseline.n == analysis.fit.n
        and math.isclose(baseline.r_squared, analysis.summary.r_squared, abs_tol=1e-9)
        and all(change.shift == 0 for change in drift.coefficients)
    )
    if is_same_fit:
        return replace(item, status="pass", message=f"The fit is the same, but {upgrade}: {ending}")
    return replace(item, message=f"The fit changed, and {upgrade}, so either may be why: {ending}")


def _event_code(analysis: Analysis) -> tuple[str, ...]:
    """Releases up to 0.3 named a labelled event by its code."""
    return () if analysis.design.observed is None else analysis.design.observed.codes[1:]


def _structure(analysis: Analysis, baseline: Baseline, drift: Drift) -> Iterator[str]:
    if baseline.response not in (None, analysis.design.response):
        yield f"The response was {baseline.response}, and is {analysis.design.response}"
    if baseline.family != (family := _family(analysis.family.name, analysis.family.link)):
        yield f"The family was {baseline.family}, and is {family}"
    elif baseline.event not in (analysis.event, *_event_code(analysis)):
        yield f"The event was {baseline.event}, and is {analysis.event}"
    for remark in ("new", "gone"):
        if names := [c.name for c in drift.coefficients if c.remark == remark]:
            yield f"{remark.capitalize()}: {listing(names)}"
    for name, variable in analysis.design.variables.items():
        levels = getattr(variable.values, "names", None)
        before = baseline.levels.get(name)
        if levels and before and levels[0] != before[0]:
            yield f"The reference level of {name} was {before[0]}, and is {levels[0]}"
