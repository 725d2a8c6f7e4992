"""Compares a fit with an earlier JSON report."""

import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from regreport.analysis import Analysis
from regreport.audit.result import Change, Drift, Item
from regreport.exceptions import OptionError
from regreport.options import is_number
from regreport.verdict.check import SEVERITY, TITLES
from regreport.words import fixed, listing, number

DEFAULT_SHIFT = 2.0
_READABLE_SCHEMA = 1
_NAN = float("nan")


@dataclass(frozen=True)
class Baseline:
    formula: str
    response: str | None
    n: int
    r_squared: float
    coefficients: dict[str, tuple[float, float, float]]  # Estimate, standard error and p.
    levels: dict[str, list[str]]
    checks: dict[str, str]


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
        )
        if not set(baseline.checks.values()) <= SEVERITY.keys():
            raise ValueError("a check has an unknown status")
    except OSError as error:
        raise OptionError(f"{name} cannot be read: {error.strerror}. {cure}") from None
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        problem = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise OptionError(f"{name} is not a JSON report of regreport ({problem}). {cure}") from None
    return baseline


def _float(value: Any) -> float:
    return float(value) if is_number(value) else _NAN


def measure_drift(analysis: Analysis, baseline: Baseline, limit: float) -> Drift:
    now = {c.name: (c.estimate, c.std_error, c.p_value) for c in analysis.coefficients}
    alpha, changes = analysis.options.alpha, []
    for name in {**now, **baseline.coefficients}:
        (before, error, p_before), (after, _, p_after) = (
            table.get(name, (_NAN,) * 3) for table in (baseline.coefficients, now)
        )
        unchanged = abs(after - before) <= 1e-9 * abs(before)
        shift = 0.0 if unchanged else (after - before) / error if error > 0 else _NAN
        flipped = before * after < 0 and (p_before < alpha or p_after < alpha)
        remark = (
            "gone"
            if name not in now
            else "new"
            if name not in baseline.coefficients
            else "sign flipped"
            if flipped
            else ""
        )
        changes.append(Change(name, before, after, shift, p_before, p_after, abs(shift) > limit, remark))
    overview = [
        ("Formula", baseline.formula, analysis.design.formula),
        ("Rows", f"{baseline.n:,}", f"{analysis.fit.n:,}"),
        ("R²", fixed(baseline.r_squared, 3), fixed(analysis.summary.r_squared, 3)),
        *(
            (title, baseline.checks.get(name, "–"), analysis.check(name).status)
            for name, title in TITLES.items()
        ),
    ]
    return Drift(tuple(changes), tuple(overview))


def drift_items(
    analysis: Analysis, baseline: Baseline, drift: Drift, limit: float, statuses: Mapping[str, str]
) -> Iterator[Item]:
    """`statuses` are those of the checks under the policy."""

    def item(name: str, problems: list[str], otherwise: str, status: str = "fail") -> Item:
        return Item(
            "baseline",
            f"baseline {name}",
            status if problems else "pass",
            f"{'; '.join(problems[:8])}{'; and more' * (len(problems) > 8)}." if problems else otherwise,
        )

    shared = [c for c in drift.coefficients if c.remark not in ("gone", "new")]
    moved = [
        (
            f"{c.name} moved from {number(c.before)} to {number(c.after)}, "
            f"{fixed(abs(c.shift), 1)} standard errors (limit {limit:g})"
        )
        for c in shared
        if c.moved
    ]
    moved += [
        f"{c.name} changed, and its shift cannot be evaluated, since the baseline has no standard error"
        for c in shared
        if c.shift != c.shift
    ]
    largest = max((abs(c.shift) for c in shared), default=0.0)
    yield item(
        "shift",
        moved or ["No coefficient is in both, so no shift can be evaluated"] * (not shared),
        f"The largest shift is {fixed(largest, 1)} standard errors (limit {limit:g}).",
    )
    flipped = [f"{c.name} went from {number(c.before)} to {number(c.after)}" for c in shared if c.remark]
    yield item("signs", flipped, "No significant sign flipped.")
    yield item("terms", list(_structure(analysis, baseline, drift)), "The terms and levels are the same.")
    worse = [
        f"{name} went from {before} to {statuses[name]}"
        for name, before in baseline.checks.items()
        if statuses.get(name) in ("warn", "fail") and SEVERITY[analysis.check(name).status] > SEVERITY[before]
    ]
    yield item("checks", worse, "No check got worse.", status="warn")
    yield item(
        "fit",
        [],
        f"Rows went from {baseline.n:,} to {analysis.fit.n:,}, "
        f"and R² from {fixed(baseline.r_squared, 3)} to {fixed(analysis.summary.r_squared, 3)}.",
    )


def _structure(analysis: Analysis, baseline: Baseline, drift: Drift) -> Iterator[str]:
    if baseline.response not in (None, analysis.design.response):
        yield f"The response was {baseline.response}, and is {analysis.design.response}"
    for remark in ("new", "gone"):
        if names := [c.name for c in drift.coefficients if c.remark == remark]:
            yield f"{remark.capitalize()}: {listing(names)}"
    for name, variable in analysis.design.variables.items():
        levels, before = getattr(variable.values, "names", None), baseline.levels.get(name)
        if levels and before and levels[0] != before[0]:
            yield f"The reference level of {name} was {before[0]}, and is {levels[0]}"
