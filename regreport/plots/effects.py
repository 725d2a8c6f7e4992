"""What the model predicts along a term in focus, with the rows around it."""

import numpy as np

from regreport.analysis import Analysis
from regreport.arrays import Array
from regreport.fitting.design import Variable
from regreport.measures.effects import PredictedCurves, measure_effect
from regreport.plots import labels, marks, style
from regreport.plots.marked import MarkedRows
from regreport.plots.panel import Drawing, Panel, padded
from regreport.plots.residuals import date_ticks, finding, jitter, level_ticks
from regreport.reading.columns import Levels
from regreport.verdict.phrases import plain
from regreport.words import number, percent


def effect(
    analysis: Analysis, marked: MarkedRows, along: Variable, moderator: Variable | None, missed: bool
) -> Drawing:
    """`missed` says that the model lacks the product of the two."""
    own = analysis.own_model
    found = measure_effect(own.problem, own.cov, along, moderator)
    panel = Panel(plain(along.name), plain(analysis.design.response))
    lines = len(found.predictions)
    levels = found.levels
    # The lines of a factor stand side by side within each level.
    dodge = (np.arange(lines) - (lines - 1) / 2) * 0.6 / lines if levels else np.zeros(lines)
    x = found.x if levels is None else found.x + dodge[found.line_of] + jitter(own.fit.n) / lines
    panel.rows(
        x,
        found.partial_residuals,
        marked,
        np.abs(own.fit.weighted_residuals),
        groups=None if moderator is None else found.line_of,
        also_x=[-0.4, len(levels.names) - 0.6] if levels else (),
        also_y=padded(found.predictions, margin=0) if levels or lines == 1 else (),
    )
    for line in range(lines):
        _draw_line(panel, found, line, dodge[line], x, missed)
    if levels:
        level_ticks(panel, levels)
    elif along.is_date:
        date_ticks(panel, x)
    if moderator is None:
        if not levels and (curve := marks.smooth(x, found.partial_residuals)):
            panel.line(*curve, "--", style.INK, 0.9)
        expected = "points centred on each estimate." if levels else "the dashed smoother follows the fit."
        return panel.finish(
            expected,
            f"{finding(analysis, ('linearity',), 'no departure that a check raises.', along.name)} Bands are "
            f"{percent(1 - analysis.options.alpha)}.",
        )
    name_lines(panel, found)
    if missed:
        return panel.finish(
            "the dashed trends of the rows follow the solid fit.",
            f"they part, so the effect depends on {plain(moderator.name)}.",
        )
    return panel.finish(
        "each colour's points around its own line.",
        finding(analysis, ("linearity",), "no departure that a check raises.", along.name),
    )


def _draw_line(panel: Panel, found: PredictedCurves, line: int, dodge: float, x: Array, missed: bool) -> None:
    rows = found.line_of == line
    predicted = found.predictions[line]
    low, high = (np.where(np.isnan(ends[line]), predicted, ends[line]) for ends in (found.lows, found.highs))
    color = style.INK if found.moderator is None else style.LINE_COLORS[line]
    grid = found.grid + dodge
    if found.levels is not None:
        panel.axes.vlines(grid, low, high, color=style.INK, linewidth=1.2, zorder=3)
        panel.axes.plot(
            grid,
            predicted,
            "o" if found.moderator is None else "o-",
            color=color,
            markersize=4,
            markeredgecolor=style.INK,
            linewidth=1.1,
            zorder=3,
        )
        if missed:
            codes = found.levels.codes[rows]
            size = len(grid)
            counts = np.bincount(codes, minlength=size)
            means = np.bincount(codes, found.partial_residuals[rows], size) / np.where(
                counts > 0, counts, np.nan
            )
            panel.axes.plot(grid, means, "--", color=color, linewidth=1.3, zorder=3)
        return
    seen = (grid >= x[rows].min()) & (grid <= x[rows].max())  # No line where its rows are not.
    band = low[seen], high[seen]
    panel.axes.fill_between(
        grid[seen],
        *band,
        color=style.PALE_BLUE if found.moderator is None else color,
        alpha=1 if found.moderator is None else 0.15,
        linewidth=0,
        zorder=0,
    )
    panel.axes.plot(grid[seen], predicted[seen], color=color, linewidth=1.2, zorder=3)
    if missed and np.ptp(x[rows]):
        left = found.partial_residuals[rows] - np.interp(x[rows], grid, predicted)
        trend = np.polynomial.Polynomial.fit(x[rows], left, 1)
        panel.axes.plot(
            grid[seen], (predicted + trend(grid))[seen], "--", color=color, linewidth=1.3, zorder=3
        )


def name_lines(panel: Panel, found: PredictedCurves) -> None:
    if found.moderator is not None:
        entries = [(_setting(found, line), style.LINE_COLORS[line]) for line in range(len(found.predictions))]
        panel.key(entries, plain(found.moderator.name))


def _setting(found: PredictedCurves, line: int) -> str:
    assert found.settings is not None
    if isinstance(found.settings, Levels):
        return labels.fit_text(found.settings.names[found.settings.codes[line]], 48)
    return number(found.settings.values[line])
