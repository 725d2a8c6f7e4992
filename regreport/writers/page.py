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
from regreport.measures import robust
from regreport.plots import marks
from regreport.plots.catalogue import catalogue
from regreport.plots.marked import marked_rows
from regreport.plots.panel import SIZE, Drawing
from regreport.plots.style import house_style
from regreport.plots.svg import to_svg
from regreport.progress import announce
from regreport.verdict.checks.data import describe_aliases
from regreport.verdict.wording.effects import Effect
from regreport.version import __version__
from regreport.writers.grids.rows import row_summary

if TYPE_CHECKING:
    from regreport.audit.result import AuditResult

MOST_IN_FAMILY, MOST_INDEX_PLOTS = 12, 6
# In lines of text: what page one has below its title, and what a plot takes with its caption.
_PAGE_LINES, _LINES_OF_A_PLOT = 51, 16
_OF_A_SOUND_FIT = ("residuals_fitted", "qq", "cooks_d", "observed_fitted", "scale_location", "leverage")
_LINES_OF_A_ROW, _LINES_AROUND_A_TABLE = 14, 6
_FEWEST_EFFECTS, _MOST_EFFECTS = 3, 12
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
        """In usual plot widths."""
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
        """A PDF's HTML only refers to its plots, which are handed over beside it."""
        return f"plot:{self.name.encode(errors='replace').hex()}"


@dataclass(frozen=True)
class Family:
    pictures: list[Picture]
    total: int


def _lines(effect: Effect) -> float:
    return len(effect.summary) // 100 + 1.5


class Page:
    def __init__(self, analysis: Analysis, audit: "AuditResult | None" = None, brief: bool = False) -> None:
        self.analysis, self.audit, self.brief = analysis, audit, brief
        self.plots, self.marked = catalogue(analysis), marked_rows(analysis)
        self._pictures: dict[str, Picture] = {}

    def pictures(self, *names: str) -> list[Picture]:
        """Those of the named plots that this fit has."""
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
        """Of the pictures asked for so far, by their address."""
        with house_style():
            return {picture.address: picture.svg for picture in self._pictures.values()}

    def family(self, *prefixes: str) -> Family:
        """The most important plots of each kind, with those of one predictor together."""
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
        return Family(
            self.pictures(*sorted(chosen, key=lambda name: places.get(name.partition(":")[2], 0))), total
        )

    @cached_property
    def leading_pictures(self) -> list[Picture]:
        """The plot that best shows the leading finding, and that of the strongest term in focus."""
        usual = ("fitted_line", "residuals_fitted", "observed_fitted")
        first = next(name for name in (*self._showing_the_lead(), *usual) if name in self.plots)
        effects = [] if first == "fitted_line" else self._strongest_effect_plots()
        second = next((name for name in (*effects, "residuals_fitted") if name != first), "")
        return self.pictures(first, second)

    def _strongest_effect_plots(self) -> list[str]:
        # An effect plot would show the variation between groups too, which fixed effects leave unused.
        kind = "added_variable:" if self.analysis.fixed_effects else "effect:"
        names = [n for n, plot in self.plots.items() if n.startswith(kind) and not np.isnan(plot.importance)]
        return sorted(names, key=lambda name: -self.plots[name].importance)

    def _showing_the_lead(self) -> list[str]:
        """A name that ends in a colon stands for the most important plot of that family."""
        lead, names = self.analysis.checks[0], []
        for wanted in lead.plots if lead.raised else ():
            family = [name for name in self.plots if wanted.endswith(":") and name.startswith(wanted)]
            names.append(max(family, key=lambda name: self.plots[name].importance, default=wanted))
        return names

    @property
    def quiet_checks(self) -> list[tuple[str, list[str]]]:
        """The titles of the checks that pass, and of those that do not apply."""
        checks = self.analysis.shown_checks
        groups = (
            (status, [c.title.lower() for c in checks if c.status == status]) for status in ("pass", "skip")
        )
        return [(status, titles) for status, titles in groups if titles]

    @property
    def is_sound(self) -> bool:
        """Page one then has room for the effects' plots."""
        return self.analysis.status == "pass" and self.analysis.plan is None

    @property
    def _spare_lines(self) -> float:
        return _PAGE_LINES - self._summary_lines - sum(map(_lines, self.leading_effects))

    @cached_property
    def effect_pictures(self) -> list[Picture]:
        """One row of three or two, filled up with the residuals."""
        most = 6 if self._spare_lines >= _LINES_OF_A_ROW else 3
        strongest = ["fitted_line"] if "fitted_line" in self.plots else self._strongest_effect_plots()
        names = [name for name in self.plots if name in strongest[: most - 1]]
        names += [name for name in _OF_A_SOUND_FIT if name in self.plots]
        return self.pictures(*names[: most if len(names) >= most else 3])

    @property
    def has_room_for_estimates(self) -> bool:
        spare = self._spare_lines - (_LINES_OF_A_ROW if len(self.effect_pictures) > 3 else 0)
        return spare >= sum(len(effect.answers) for effect in self.analysis.effects) + _LINES_AROUND_A_TABLE

    @cached_property
    def _summary_lines(self) -> float:
        """Roughly, and without the effects."""
        analysis, plan = self.analysis, self.analysis.plan
        heading = len(analysis.headline) / 55 + len(analysis.consequences + analysis.formula) / 100
        if self.is_sound:
            return heading + 3 + _LINES_OF_A_ROW
        causes = [c for c in analysis.checks if c.raised and not c.follows_from]
        texts = [c.summary for c in causes] + [c.advice for c in causes if c.advice and not c.planned]
        if plan is not None:
            texts += [*(step.text for step in plan.steps), (plan.command or "")[:330], plan.summary, ""]
        beside_the_plots = sum(len(text) // 60 + 1.3 for text in texts) + len(causes) + 4
        return heading + max(beside_the_plots, 2 * _LINES_OF_A_PLOT)

    @cached_property
    def leading_effects(self) -> list[Effect]:
        """As many as page one has room for."""
        for most in range(min(len(self.analysis.effects), _MOST_EFFECTS), _FEWEST_EFFECTS, -1):
            effects = self.analysis.leading_effects(most)
            if self._summary_lines + sum(map(_lines, effects)) <= _PAGE_LINES:
                return effects
        return self.analysis.leading_effects(_FEWEST_EFFECTS)

    @property
    def crowded(self) -> bool:
        """Whether the summary needs smaller type to stay on one page."""
        return self._summary_lines + sum(map(_lines, self.leading_effects)) > _PAGE_LINES

    brief_lines = 24

    @property
    def row_summaries(self) -> dict[int, str]:
        return {int(self.analysis.design.rows[i]): row_summary(self.analysis, i) for i in self.marked.listed}

    @property
    def aliases(self) -> list[str]:
        return describe_aliases(self.analysis.fit)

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
