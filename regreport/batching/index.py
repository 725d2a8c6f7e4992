"""index.html and summary.csv: every dataset of a batch, the worst first."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from regreport.plots.across import coefficient_across
from regreport.plots.style import house_style
from regreport.reading.columns import TEXT
from regreport.writers.html import render
from regreport.writers.page import Picture

_STATUSES = ("error", "fail", "warn", "pass")
_MOST_PLOTS = 24


@dataclass(frozen=True)
class Line:
    """Records what became of one dataset."""

    name: str
    summary: dict[str, Any] = field(default_factory=dict)
    files: tuple[str, ...] = ()
    error: str | None = None
    fault: bool = False
    skipped: bool = False

    @property
    def status(self) -> str:
        return "error" if self.error is not None else str(self.summary["status"])


def worst_first(lines: Sequence[Line]) -> list[Line]:
    def rank(line: Line) -> tuple[int, int, int]:
        return _STATUSES.index(line.status), -line.summary.get("failed", 0), -line.summary.get("warned", 0)

    return sorted(lines, key=rank)


def _comparable(lines: Sequence[Line]) -> list[Line]:
    """Renames the estimates of a dataset with an unusual reference level or event, to keep them apart."""
    uses = Counter(pair for line in lines for pair in line.summary.get("references", {}).items())
    usual = dict(pair for pair, _ in reversed(uses.most_common()))
    events = Counter(line.summary.get("event") for line in lines if line.summary)

    def renamed(line: Line) -> Line:
        own, event = line.summary.get("references", {}), line.summary.get("event")
        suffix = f" for the event {event}" if event and event != events.most_common(1)[0][0] else ""
        coefficients = {
            (name if own.get(name) == usual.get(name) else f"{name} against {own.get(name) or 'none'}")
            + suffix: values
            for name, values in line.summary.get("coefficients", {}).items()
        }
        sizes = {
            f"{effect['name']}{levels}{suffix}": values
            for effect in line.summary.get("effects", ())
            for levels, values in effect["sizes"].items()
        }
        return replace(line, summary={**line.summary, "coefficients": coefficients, "sizes": sizes})

    return [renamed(line) for line in lines]


def _summary_row(line: Line) -> dict[str, Any]:
    summary = line.summary
    effects = summary.get("effects", ())
    return {
        "dataset": line.name,
        "status": line.status,
        **{key: summary.get(key) for key in ("check", "finding", "n", "r_squared")},
        "report": line.files[0] if line.files else None,
        "error": line.error,
        **{f"estimate:{name}": values[0] for name, values in summary["coefficients"].items()},
        **{f"conclusion:{name}": status for name, status in summary.get("conclusions", {}).items()},
        **{f"effect:{effect['name']}": effect["status"] for effect in effects},
        **{f"clear:{effect['name']}": effect["clear"] for effect in effects},
        **{
            f"{key}:{name}": value
            for name, values in summary["sizes"].items()
            for key, value in zip(("size", "ci_low", "ci_high"), values, strict=True)
        },
    }


def summary_frame(lines: Sequence[Line]) -> pd.DataFrame:
    records = [_summary_row(line) for line in worst_first(_comparable(lines))]
    texts = dict.fromkeys(("dataset", "status", "check", "finding", "report", "error"), TEXT)
    return pd.DataFrame(records).astype({**texts, "n": "Int64", "r_squared": float})


def index_html(
    lines: Sequence[Line], formula: str, title: str | None, templates: Path | None, paper: str
) -> bytes:
    lines = _comparable(lines)
    uses = Counter(name for line in lines for name in line.summary.get("coefficients", ()))
    pictures = []
    with house_style():
        for name, _ in uses.most_common(_MOST_PLOTS):
            having = [line for line in lines if name in line.summary.get("coefficients", ())]
            values = np.array([line.summary["coefficients"][name] for line in having], dtype=float)
            figure = coefficient_across(name, [line.name for line in having], values)
            pictures.append(Picture(name, name, figure))
    counts = Counter(line.status for line in lines)
    return render(
        "index.html",
        templates,
        title=title or "Regression diagnostics",
        formula=formula,
        lines=worst_first(lines),
        counts=[(status, counts[status]) for status in _STATUSES if counts[status]],
        pictures=pictures,
        coefficients=len(uses),
        explained=next((line.summary["explained"] for line in lines if "explained" in line.summary), "R²"),
        paper=paper,
        pdf=False,
    ).encode(errors="replace")
