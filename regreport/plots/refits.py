"""Each effect's interval, as given and in each refit on the same scale."""

import math

import numpy as np

from regreport.analysis import Analysis
from regreport.plots import labels, style
from regreport.plots.marked import MarkedRows
from regreport.plots.panel import WIDE, Drawing, Panel
from regreport.verdict.conclusions import twins_on_the_same_scale
from regreport.verdict.effects import Size
from regreport.verdict.wording.effects import ToldEffect
from regreport.words import percent

_MOST_EFFECTS = 20
_COLORS = (
    style.INK,
    style.BLUE,
    style.ORANGE,
    style.GREEN,
    style.PINK,
    style.VERMILION,
    style.MUTED,
    "#6a4fb3",
)


def effects(analysis: Analysis, marked: MarkedRows) -> Drawing:
    """Effects have units of their own, so each is scaled to the same width, and only zero is marked."""
    shown = [told for told in analysis.leading_effects(_MOST_EFFECTS) if told.lines]
    intervals = [_by_fit(told, analysis) for told in shown]
    fits = list(dict.fromkeys(name for own in intervals for name in own))
    legend = 12.0 * math.ceil(len(fits) / 2)
    height = 0.6 + legend / 72 + (0.12 + 0.07 * len(fits)) * len(shown)
    panel = Panel("Each effect in its own units", "", (WIDE[0], height))
    panel.top, panel.bare = legend + 6, "y"
    panel.limits((-1.05, 1.05), (len(shown) - 0.5, -0.5))
    panel.name_ticks("x", [0], ["no effect"])
    names = [labels.fit_text(f"{told.variable}, {told.lines[0].change}", 150) for told in shown]
    panel.name_ticks("y", range(len(shown)), names)
    panel.line((0, 0), panel.axes.get_ylim(), "--")
    reaches = np.array([np.nanmax(np.abs(list(own.values()))) or 1 for own in intervals])
    for rank, (name, color) in enumerate(zip(fits, _COLORS, strict=False)):
        values, lows, highs = np.array([own.get(name, (np.nan,) * 3) for own in intervals]).T / reaches
        places = np.arange(len(shown)) + (rank - (len(fits) - 1) / 2) * 0.7 / len(fits)
        panel.axes.hlines(places, lows, highs, color=color, linewidth=1.1)
        panel.axes.plot(values, places, "o", markersize=3.6, color=color, label=labels.fit_text(name, 170))
    panel.figure.legend(loc="upper center", ncols=2, borderaxespad=0.1, handletextpad=0.1, labelspacing=0.2)
    return panel.finish("", f"Each line is a {percent(1 - analysis.options.alpha)} interval.")


def _by_fit(told: ToldEffect, analysis: Analysis) -> dict[str, Size]:
    answer = told.lines[0].answer
    twins = twins_on_the_same_scale(told.effect, answer, analysis.refits, analysis.model)
    return {"as given": answer.change} | {refit.name: twin.change for refit, twin in twins}
