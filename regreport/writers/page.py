"""What the HTML and the PDF show: which plots, drawn once, and where the report came from."""

import base64
import platform
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from typing import TYPE_CHECKING

import numpy as np

from regreport.analysis import Analysis
from regreport.arrays import largest
from regreport.fitting.rows import describe_dropped
from regreport.measures import robust
from regreport.plots import marks
from regreport.plots.catalogue import catalogue
from regreport.plots.focus import focus_of
from regreport.plots.panel import SIZE, Drawing
from regreport.plots.style import house_style
from regreport.plots.svg import to_svg
from regreport.progress import announce
from regreport.verdict.data import describe_alias
from regreport.version import __version__
from regreport.writers.grids.rows import row_summary

if TYPE_CHECKING:
    from regreport.audit.result import AuditResult

MOST_IN_FAMILY = 12
_LIBRARIES = ("statsmodels", "numpy", "scipy", "pandas", "matplotlib")


@dataclass(frozen=True)
class Hotspot:
    row: int
    left: float
    top: float


@dataclass(frozen=True)
class Picture:
    name: str
    title: str
    source: str
    expected: str
    shown: str
    hotspots: tuple[Hotspot, ...]
    width: float  # In usual plot widths.
    pixels: tuple[int, int]


def picture_of(name: str, title: str, drawing: Drawing, hotspots: tuple[Hotspot, ...] = ()) -> Picture:
    source = (
        "data:image/svg+xml;base64,"
        + base64.b64encode(to_svg(drawing.figure).encode(errors="replace")).decode()
    )
    width, height = drawing.figure.get_size_inches()
    return Picture(
        name,
        title,
        source,
        drawing.expected,
        drawing.shown,
        hotspots,
        width / SIZE[0],
        (round(width * 96), round(height * 96)),
    )


@dataclass(frozen=True)
class Family:
    pictures: list[Picture]
    total: int


class Page:
    def __init__(self, analysis: Analysis, audit: "AuditResult | None" = None) -> None:
        self.analysis, self.audit = analysis, audit
        self.plots, self.focus = catalogue(analysis), focus_of(analysis)
        self._pictures: dict[str, Picture] = {}

    def pictures(self, *names: str) -> list[Picture]:
        """Those of the named plots that this fit has."""
        with house_style():
            for name in names:
                if name in self.plots and name not in self._pictures:
                    announce(f"Drawing {name}")
                    drawing = self.plots[name].draw(self.analysis, self.focus)
                    rows = self.analysis.design.rows
                    spots = tuple(
                        Hotspot(int(rows[s.position]), round(100 * s.x, 1), round(100 * s.y, 1))
                        for s in drawing.spots
                    )
                    self._pictures[name] = picture_of(name, self.plots[name].title, drawing, spots)
        return [self._pictures[name] for name in names if name in self.plots]

    def family(self, *prefixes: str) -> Family:
        """The most important plots of each kind, with those of one predictor together."""
        chosen, total = [], 0
        for prefix in prefixes:
            names = [name for name in self.plots if name.startswith(prefix + ":")]
            importance = np.array([self.plots[name].importance for name in names], dtype=float)
            chosen += [names[i] for i in sorted(largest(importance, MOST_IN_FAMILY))]
            total += len(names)
        design = self.analysis.design
        places = {
            source: min((t.columns[0] for t in design.terms if v.name in t.variables), default=0)
            for v in design.variables.values()
            for source in (*v.sources, v.name)
        }
        places |= {column.name: j for j, column in enumerate(design.columns)}
        return Family(
            self.pictures(*sorted(chosen, key=lambda name: places.get(name.partition(":")[2], 0))), total
        )

    @cached_property
    def leading_picture(self) -> Picture:
        """The one plot that best shows the leading finding."""
        lead = self.analysis.checks[0]
        term = lead.terms[0] if lead.terms else ""
        many = len(lead.rows) > 1
        choices = {
            "influence": ["robust_distance"] * many
            + ["fitted_line", "residuals_leverage" if many else "cooks_d"],
            "outliers": ["robust_distance"] * many + ["studentized_deleted"],
            "linearity": ["fitted_line", *[f"component_residual:{term}"] * (len(lead.terms) == 1)],
            "constant_variance": [f"residuals:{term}"],
            "normality": ["qq"],
            "independence": ["residuals_order"],
            "collinearity": ["correlations"] * (self.analysis.fit.p <= 5) + [f"added_variable:{term}"],
            "selection": ["selection:adj_r_squared"],
        }.get(lead.name if lead.raised else "", ["fitted_line"])
        if lead.name == "influence" and (self.analysis.observations.leverage[self.focus.named] == 1).any():
            choices = ["fitted_line", "leverage"]
        return self.pictures(
            next(name for name in (*choices, "residuals_fitted", "observed_fitted") if name in self.plots)
        )[0]

    @property
    def crowded(self) -> bool:
        """Whether the summary, counted in rough lines, needs smaller type to stay on one page."""
        analysis = self.analysis
        texts = [
            text
            for c in analysis.checks
            for text in (c.brief, *((c.advice, c.command) if c.raised else ()))
            if text
        ]
        lines = (
            sum(len(text) // 52 + 1.3 for text in texts) + len(analysis.headline + analysis.consequences) / 80
        )
        return lines + min(analysis.fit.p, 9) > 44

    @property
    def row_summaries(self) -> dict[int, str]:
        return {int(self.analysis.design.rows[i]): row_summary(self.analysis, i) for i in self.focus.listed}

    @property
    def dropped(self) -> str:
        dropped = self.analysis.design.dropped
        return describe_dropped(dropped) if dropped.total else "none dropped"

    @property
    def aliases(self) -> list[str]:
        return [describe_alias(alias) for alias in self.analysis.fit.aliases]

    @property
    def sampling(self) -> list[str]:
        """Where a bounded sample or a density stands in for all rows."""
        n, notes = self.analysis.fit.n, []
        if n > marks.MOST_POINTS:
            notes.append("Plots show the density of all rows, with the unusual ones drawn on top.")
        if n > marks.SMOOTHER_ROWS:
            notes.append(f"Smoothers use a seeded sample of {marks.SMOOTHER_ROWS:,} rows.")
        if self.analysis.robust is not None and self.analysis.robust.sampled:
            size = max(robust.SAMPLE_ROWS, 5 * self.analysis.fit.p)
            notes.append(
                f"The robust fit and distances start from a seeded sample of {size:,} rows. "
                "Every other measure uses all rows."
            )
        return notes

    @property
    def versions(self) -> str:
        libraries = ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)
        return f"regreport {__version__}, Python {platform.python_version()}, {libraries}"
