"""Reads an earlier JSON report, of this release or any before it."""

import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from regreport.analysis import Analysis
from regreport.exceptions import OptionError
from regreport.measures.columns import ColumnSummary
from regreport.options import is_number
from regreport.verdict.status import SEVERITY
from regreport.version import __version__

_READABLE_SCHEMA = 1
_CURE = (
    "Write one with: regreport audit --update-baselines, or regreport report FORMULA DATA -o baseline.json"
)


class Stored(NamedTuple):
    """Holds one estimate of the baseline. What it lacks is NaN."""

    estimate: float = math.nan
    std_error: float = math.nan
    p_value: float = math.nan


@dataclass(frozen=True)
class Baseline:
    formula: str
    response: str | None
    n: int
    r_squared: float
    deviance: float
    coefficients: dict[str, Stored]
    effects: dict[str, dict[tuple[object, ...], Stored]]  # By name, and then by `estimate_key`.
    levels: dict[str, list[str]]
    columns: dict[str, ColumnSummary] | None  # None before release 0.4.
    checks: dict[str, str]
    version: str | None  # Of the regreport that wrote it.
    family: tuple[str, str]  # With its link.
    event: str | None

    def is_the_fit_of(self, analysis: Analysis) -> bool:
        """Says whether the data and the model are unchanged, as far as the stored numbers show."""
        now = {each.name: each.estimate for each in analysis.coefficients}
        return (
            self.n == analysis.n
            and math.isclose(self.r_squared, analysis.summary.r_squared, abs_tol=1e-9)
            and now.keys() == self.coefficients.keys()
            and all(is_unchanged(stored, now[name]) for name, stored in self.coefficients.items())
        )

    @property
    def upgrade(self) -> str:
        """Returns words that name both releases, or nothing if this release wrote the baseline."""
        is_ours = self.version in (None, __version__)
        return "" if is_ours else f"regreport changed from {self.version} to {__version__}"


def is_unchanged(stored: Stored, estimate: float) -> bool:
    """Says whether an estimate is the stored one, but for rounding and an iterative fit's last digits."""
    return abs(estimate - stored.estimate) <= max(1e-9 * abs(stored.estimate), 1e-6 * stored.std_error)


def estimate_key(estimate: Mapping[str, Any]) -> tuple[object, ...]:
    """Gives what tells an estimate in the JSON from the others of its effect."""
    return estimate["level"], estimate["against"], tuple(sorted((estimate["where"] or {}).items()))


def load_baseline(source: str | os.PathLike[str] | Mapping[str, Any]) -> Baseline:
    name = "The baseline" if isinstance(source, Mapping) else f"The baseline {source}"
    try:
        content = source if isinstance(source, Mapping) else json.loads(Path(source).read_bytes())
        if content["schema_version"] != _READABLE_SCHEMA:
            raise OptionError(
                f"{name} has schema version {content['schema_version']}, "
                f"and this regreport reads up to {_READABLE_SCHEMA}. Upgrade regreport."
            )
        baseline = _parsed(content)
        if not set(baseline.checks.values()) <= SEVERITY.keys():
            raise ValueError("a check has an unknown status")
    except OSError as error:
        raise OptionError(f"{name} cannot be read: {error.strerror}. {_CURE}") from None
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        problem = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise OptionError(f"{name} is not a JSON report of regreport ({problem}). {_CURE}") from None
    return baseline


def _parsed(content: Mapping[str, Any]) -> Baseline:
    model, columns = content["model"], content["model"].get("columns")
    return Baseline(
        formula=str(model["formula"]),
        response=model.get("response"),
        n=int(model["n"]),
        r_squared=_float(content["fit"]["r_squared"]),
        deviance=_float(content["fit"].get("ss_residual")),
        coefficients={
            str(each["name"]): _stored(each)._replace(estimate=float(each["estimate"]))
            for each in content["coefficients"]
        },
        effects={
            str(effect["name"]): {estimate_key(each): _stored(each) for each in effect["estimates"]}
            for effect in content.get("effects", ())
        },
        levels={str(factor): list(map(str, levels)) for factor, levels in model.get("levels", {}).items()},
        columns=None if columns is None else {str(each["name"]): _column(each) for each in columns},
        checks={str(check["name"]): check["status"] for check in content["checks"]},
        version=content.get("regreport_version"),
        family=(model.get("family", "gaussian"), model.get("link", "identity")),
        event=model.get("event"),
    )


def _stored(estimate: Mapping[str, Any]) -> Stored:
    return Stored(*(_float(estimate[key]) for key in Stored._fields))


def _column(column: Mapping[str, Any]) -> ColumnSummary:
    percentiles, levels = column.get("percentiles"), column.get("levels")
    if percentiles is not None:
        low, middle, high = map(_float, percentiles)
        percentiles = low, middle, high
    shares = None if levels is None else {str(level): float(share) for level, share in levels.items()}
    return ColumnSummary(str(column["name"]), float(column["missing"]), percentiles, shares)


def _float(value: Any) -> float:
    return float(value) if is_number(value) else math.nan
