"""Gathers what the HTML and the PDF show: which plots, each drawn once, and where the report came from."""

import base64
import platform
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from typing import TYPE_CHECKING

import numpy as np

from regreport.analysis import Analysis
from regreport.arrays import largest
from regreport.measures import robust
from regreport.plots import marks
from regreport.plots.catalogue import catalogue
from regreport.plots.marked import marked_rows
from regreport.plots.panel import SIZE, Drawing
from regreport.plots.style import house_style
from regreport.plots.svg import to_svg
from regreport.progress import announce
from regreport.verdict.checks.data import describe_aliases
from regreport.version import __version__
from regreport.writers.grids.rows import row_summary
from regreport.writers.page_one import lay_out_page_one

if TYPE_CHECKING:
    from regreport.audit.result import AuditResult

MOST_IN_FAMILY, MOST_INDEX_PLOTS = 12, 6
_USUAL_PLOTS = ("residuals_fitted", "roc", "qq", "cooks_d", "observed_fitted", "scale_location", "leverage")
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
    drawing: Drawing
    hotspots: tuple[Hotspot, ...] = ()

    @property
    def expected(self) -> str:
        return self.drawing.expected

    @property
    def shown(self) -> str:
        return self.drawing.shown

    @property
    def width(self) -> float:
        """Returns how many times as wide as a usual plot this one is."""
        return self.drawing.figure.get_figwidth() / SIZE[0]

    @property
    def pixels(self) -> list[int]:
        return [round(96 * inches) for inches in self.drawing.figure.get_size_inches()]

    @cached_property
    def svg(self) -> bytes:
        with house_style():
            return to_svg(self.drawing).encode(errors="replace")

    @property
    def source(self) -> str:
        return "data:image/svg+xml;base64," + base64.b64encode(self.svg).decode()

    @property
    def address(self) -> str:
        """Returns the URL by which a PDF's HTML refers to this plot, which is handed over beside it."""
        return f"plot:{self.name.encode(errors='replace').hex()}"


@dataclass(frozen=True)
class PlotGroup:
    pictures: list[Picture]
    total: int


class Page:
    def __init__(self, analysis: Analysis, audit: "AuditResult | None" = None, brief: bool = False) -> None:
        self.analysis, self.audit, self.brief = analysis, audit, brief
        self.plots, self.marked = catalogue(analysis), marked_rows(analysis)
        self._pictures: dict[str, Picture] = {}
        self.first = lay_out_page_one(analysis)

    def pictures(self, *names: str) -> list[Picture]:
        """Returns those of the named plots that this fit has, and draws any that is not drawn yet."""
        with house_style():
            for name in names:
                if name in self.plots and name not in self._pictures:
                    announce(f"Drawing {name}")
                    drawing = self.plots[name].draw(self.analysis, self.marked)
                    rows = self.analysis.design.rows
                    spots = tuple(
                        Hotspot(int(rows[s.position]), round(100 * s.x, 1), round(100 * s.y, 1))
                        for s in drawing.spots
                    )
                    self._pictures[name] = Picture(name, self.plots[name].title, drawing, spots)
        return [self._pictures[name] for name in names if name in self.plots]

    def svg_files(self) -> dict[str, bytes]:
        """Returns the SVG of each picture that has been asked for, by its address."""
        with house_style():
            return {picture.address: picture.svg for picture in self._pictures.values()}

    def family(self, *prefixes: str) -> PlotGroup:
        """Returns the most important plots of each kind, with those of one predictor together."""
        chosen, total = [], 0
        for prefix in prefixes:
            names = [name for name in self.plots if name.startswith(prefix + ":")]
            importance = np.array([self.plots[name].importance for name in names], dtype=float)
            chosen += [
                names[i]
                for i in sorted(
                    largest(importance, MOST_IN_FAMILY if len(prefixes) > 1 else MOST_INDEX_PLOTS)
                )
            ]
            total += int(np.count_nonzero(~np.isnan(importance)))
        design = self.analysis.design
        places = {
            source: min((t.columns[0] for t in design.terms if v.name in t.variables), default=0)
            for v in design.variables.values()
            for source in (*v.sources, v.name)
        }
        places |= {term.name: term.columns[0] for term in design.terms}
        places |= {column.name: j for j, column in enumerate(design.columns)}
        return PlotGroup(
            self.pictures(*sorted(chosen, key=lambda name: places.get(name.partition(":")[2], 0))), total
        )

    @cached_property
    def leading_pictures(self) -> list[Picture]:
        """Returns the plots of page one: of the leading finding, the strongest effects, and the usual."""
        lead = [name for name in self._showing_the_lead() if name in self.plots][:1]
        has_a_line = "fitted_line" in self.plots and not any(self.analysis.means.values())
        effects = (
            ["fitted_line"] if has_a_line else self._strongest_effect_plots()[: max(self.first.plots - 1, 1)]
        )
        names = dict.fromkeys(name for name in (*lead, *effects, *_USUAL_PLOTS) if name in self.plots)
        return self.pictures(*list(names)[: self.first.plots])

    def _strongest_effect_plots(self) -> list[str]:
        # An effect plot would show the variation between groups too, which fixed effects leave unused.
        kind = "added_variable:" if self.analysis.fixed_effects else "effect:"
        names = [n for n, plot in self.plots.items() if n.startswith(kind) and not np.isnan(plot.importance)]
        return sorted(names, key=lambda name: -self.plots[name].importance)

    def _showing_the_lead(self) -> list[str]:
        """Names the leading finding's plots. One that ends in a colon is the foremost of that kind."""
        lead, names = self.analysis.checks[0], []
        for wanted in lead.plots if lead.raised else ():
            family = [name for name in self.plots if wanted.endswith(":") and name.startswith(wanted)]
            names.append(max(family, key=lambda name: self.plots[name].importance, default=wanted))
        return names

    @property
    def quiet_checks(self) -> list[tuple[str, list[str]]]:
        """Returns the titles of the checks that pass, and of those that do not apply."""
        checks = self.analysis.shown_checks
        groups = (
            (status, [c.title.lower() for c in checks if c.status == status]) for status in ("pass", "skip")
        )
        return [(status, titles) for status, titles in groups if titles]

    brief_lines = 24

    @property
    def row_summaries(self) -> dict[int, str]:
        return {int(self.analysis.design.rows[i]): row_summary(self.analysis, i) for i in self.marked.listed}

    @property
    def aliases(self) -> list[str]:
        return describe_aliases(self.analysis.fit)

    @property
    def sampling(self) -> list[str]:
        """Says where a bounded sample or a density stands in for all rows."""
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
