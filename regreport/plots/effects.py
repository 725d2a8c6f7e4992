"""What the model predicts along a term in focus, with the rows around it."""

import numpy as np

from regreport.analysis import Analysis
from regreport.arrays import Array
from regreport.fitting.design import Variable
from regreport.measures.effects import PredictedCurves, measure_effect
from regreport.plots import labels, marks, style
from regreport.plots.marked import MarkedRows
from regreport.plots.panel import Drawing, Panel, padded
from regreport.plots.residuals import date_ticks, departure, jitter, level_ticks
from regreport.reading.columns import Levels
from regreport.verdict.phrases import plain
from regreport.words import number, percent


def effect(
    analysis: Analysis, marked: MarkedRows, along: Variable, moderator: Variable | None, missed: bool
) -> Drawing:
    """Draws the predictions along a variable. `missed` says that the model lacks the moderator's product."""
    own = analysis.own_model
    curves = measure_effect(own.problem, own.cov, along, moderator)
    panel = Panel(plain(along.name), plain(analysis.design.response))
    lines = len(curves.predictions)
    levels = curves.levels
    # The lines of a factor stand side by side within each level.
    dodge = (np.arange(lines) - (lines - 1) / 2) * 0.6 / lines if levels else np.zeros(lines)
    x = curves.x if levels is None else curves.x + dodge[curves.line_of] + jitter(own.fit.n) / lines
    panel.rows(
        x,
        curves.partial_residuals,
        marked,
        np.abs(own.fit.weighted_residuals),
        groups=None if moderator is None else curves.line_of,
        also_x=[-0.4, len(levels.names) - 0.6] if levels else (),
        also_y=padded(curves.predictions, margin=0) if levels or lines == 1 else (),
    )
    for line in range(lines):
        _draw_line(panel, curves, line, dodge[line], x, missed)
    name_axis_and_lines(panel, curves, along)
    if moderator is None:
        if not levels and (curve := marks.smooth(x, curves.partial_residuals)):
            panel.line(*curve, "--", style.INK, 0.9)
        expected = "points centred on each estimate." if levels else "the dashed smoother follows the fit."
        bands = f"Bands are {percent(1 - analysis.options.alpha)}."
        return panel.finish(expected, f"{departure(analysis, along)} {bands}")
    if missed:
        return panel.finish("the dashed trends of the rows follow the solid fit.", parting(moderator))
    return panel.finish("each colour's points around its own line.", departure(analysis, along))


def parting(moderator: Variable) -> str:
    return f"they part, so the effect depends on {plain(moderator.name)}."


def _draw_line(
    panel: Panel, curves: PredictedCurves, line: int, dodge: float, x: Array, missed: bool
) -> None:
    rows = curves.line_of == line
    predicted = curves.predictions[line]
    low, high = (
        np.where(np.isnan(ends[line]), predicted, ends[line]) for ends in (curves.lows, curves.highs)
    )
    color = style.INK if curves.moderator is None else style.LINE_COLORS[line]
    grid = curves.grid + dodge
    if curves.levels is not None:
        panel.axes.vlines(grid, low, high, color=style.INK, linewidth=1.2, zorder=3)
        marker = "o" if curves.moderator is None else "o-"
        panel.axes.plot(
            grid,
            predicted,
            marker,
            color=color,
            markersize=4,
            markeredgecolor=style.INK,
            linewidth=1.1,
            zorder=3,
        )
        if missed:
            codes = curves.levels.codes[rows]
            counts = np.bincount(codes, minlength=len(grid))
            sums = np.bincount(codes, curves.partial_residuals[rows], len(grid))
            means = sums / np.where(counts > 0, counts, np.nan)
            panel.axes.plot(grid, means, "--", color=color, linewidth=1.3, zorder=3)
        return
    seen = (grid >= x[rows].min()) & (grid <= x[rows].max())  # No line is drawn where its rows are not.
    shade, opacity = (style.PALE_BLUE, 1) if curves.moderator is None else (color, 0.15)
    panel.axes.fill_between(
        grid[seen], low[seen], high[seen], color=shade, alpha=opacity, linewidth=0, zorder=0
    )
    panel.axes.plot(grid[seen], predicted[seen], color=color, linewidth=1.2, zorder=3)
    if missed and np.ptp(x[rows]):
        residuals = curves.partial_residuals[rows] - np.interp(x[rows], grid, predicted)
        trend = predicted + np.polynomial.Polynomial.fit(x[rows], residuals, 1)(grid)
        panel.axes.plot(grid[seen], trend[seen], "--", color=color, linewidth=1.3, zorder=3)


def name_axis_and_lines(panel: Panel, curves: PredictedCurves, along: Variable) -> None:
    if curves.levels:
        level_ticks(panel, curves.levels)
    elif along.is_date:
        date_ticks(panel, curves.x)
    if curves.moderator is not None:
        entries = [
            (_setting(curves, line), style.LINE_COLORS[line]) for line in range(len(curves.predictions))
        ]
        panel.key(entries, plain(curves.moderator.name))


def _setting(curves: PredictedCurves, line: int) -> str:
    assert curves.settings is not None
    if isinstance(curves.settings, Levels):
        return labels.fit_text(curves.settings.names[curves.settings.codes[line]], 48)
    return number(curves.settings.values[line])
