"""Plots of leverage, outliers and influence."""

from collections.abc import Sequence

import numpy as np

from regreport.analysis import Analysis
from regreport.arrays import Array
from regreport.plots import style
from regreport.plots.marked import MarkedRows
from regreport.plots.panel import Drawing, Panel
from regreport.verdict.evidence.unusual import ROBUST_RESIDUAL
from regreport.words import count, fixed, number, shorten

_MOST_STEMS = 150


def _index_plot(
    analysis: Analysis,
    marked: MarkedRows,
    values: Array,
    label: str,
    lines: Sequence[tuple[float, str]],
    expected: str = "no row far beyond the lines.",
    two_sided: bool = True,
) -> Drawing:
    """The first of `lines` is the cutoff that the caption counts against."""
    design = analysis.design
    sizes = np.abs(values)
    rows = design.rows.astype(float)
    cutoff = lines[0][0]
    top = np.nanmax(np.where(np.isinf(sizes), 0, sizes))
    # A cutoff far above every row would flatten the plot, and says no more than the caption does.
    in_view = [level for level, _ in lines if level <= 2.5 * top]
    panel = Panel("Row", label)
    panel.rows(rows, values, marked, sizes, also_y=[0, *in_view, *(-level for level in in_view if two_sided)])
    panel.whole_x = True
    if design.n <= _MOST_STEMS:
        tips = np.clip(values, *panel.axes.get_ylim())
        stems = np.column_stack([np.zeros(design.n), tips, np.full(design.n, np.nan)])  # NaN lifts the pen.
        panel.line(np.repeat(rows, 3), stems.ravel(), color=style.FAINT, width=0.6)
    panel.horizontal(0, pattern="-")
    for rank, (level, note) in enumerate(lines):
        panel.horizontal(level, note, "--" if rank == 0 else ":")
        if two_sided:
            panel.horizontal(-level, pattern="--" if rank == 0 else ":")
    worst = int(np.nanargmax(sizes))
    beyond = np.count_nonzero(sizes > cutoff)
    shown = (
        f"{count(beyond, 'row') if beyond else 'no row'} beyond {number(cutoff, 2)}; "
        f"the most is {number(values[worst])}, for {shorten(design.mention(worst), 45)}."
    )
    return panel.finish(expected, shown)


def leverage(analysis: Analysis, marked: MarkedRows) -> Drawing:
    cutoffs = analysis.cutoffs
    values = analysis.observations.leverage
    lines = [(cutoffs.leverage, "high"), (cutoffs.leverage_very_high, "very high")]
    lines += [
        (band, str(band)) for band in (0.2, 0.5) if 1.3 * cutoffs.leverage_very_high < band < values.max()
    ]
    expected = "no row towering over the rest."
    return _index_plot(analysis, marked, values, "Leverage", lines, expected, two_sided=False)


def studentized_deleted(analysis: Analysis, marked: MarkedRows) -> Drawing:
    values = analysis.observations.studentized_deleted
    lines = [(analysis.cutoffs.studentized_deleted, ""), (analysis.cutoffs.bonferroni_t, "Bonferroni")]
    expected = "no row beyond the Bonferroni line."
    return _index_plot(analysis, marked, values, "Studentized deleted residual", lines, expected)


def cooks_d(analysis: Analysis, marked: MarkedRows) -> Drawing:
    values = analysis.observations.cooks_d
    lines = [(analysis.cutoffs.cooks_d, "moderate"), (analysis.cutoffs.cooks_d_major, "major")]
    expected = "all rows low, and none far above the rest."
    return _index_plot(analysis, marked, values, "Cook's D", lines, expected, two_sided=False)


def dffits(analysis: Analysis, marked: MarkedRows) -> Drawing:
    values = analysis.observations.dffits
    return _index_plot(analysis, marked, values, "DFFITS", [(analysis.cutoffs.dffits, "")])


def dfbetas(analysis: Analysis, marked: MarkedRows, j: int) -> Drawing:
    values = analysis.observations.dfbetas.of(j)
    return _index_plot(analysis, marked, values, "DFBETAS", [(analysis.cutoffs.dfbetas, "")])


def residuals_leverage(analysis: Analysis, marked: MarkedRows) -> Drawing:
    rows = analysis.observations
    cutoffs = analysis.cutoffs
    residuals, label = rows.studentized, "Studentized residual"
    if (pearson := rows.of_family.get("pearson_residual")) is not None:  # Cook's D is made of these.
        residuals = pearson / np.sqrt(analysis.fit.scale * analysis.fit.slack)
        label = "Studentized Pearson residual"
    panel = Panel("Leverage", label)
    leverages = np.where(np.isnan(residuals), np.nan, rows.leverage)
    panel.rows(leverages, residuals, marked, rows.cooks_d, also_x=[0], also_y=[-2.2, 2.2])
    panel.horizontal(0, pattern="-")
    right = min(panel.axes.get_xlim()[1], 0.999)
    bottom, top = panel.axes.get_ylim()
    grid = np.linspace(right / 200, right, 60)
    for distance, pattern in ((cutoffs.cooks_d, "--"), (max(1.0, 2 * cutoffs.cooks_d), ":")):
        contour = np.sqrt(distance * analysis.fit.p * (1 - grid) / grid)
        for side, edge in ((1, top), (-1, -bottom)):
            if (near := contour < 2 * edge).any():
                panel.line(grid[near], side * contour[near], pattern)
        if contour[-1] < -bottom:
            at = int(np.argmax(contour < 0.5 * (contour[-1] - bottom)))
            panel.note(f"D = {distance:.2g}", grid[at], -contour[at])
    beyond = np.count_nonzero(rows.cooks_d >= cutoffs.cooks_d)
    worst = shorten(analysis.design.mention(int(np.nanargmax(rows.cooks_d))), 45)
    shown = f"{count(beyond, 'row')} beyond; the farthest is {worst}." if beyond else "none is."
    return panel.finish("no row beyond the contours of Cook's D.", shown)


def robust_distance(analysis: Analysis, marked: MarkedRows) -> Drawing:
    robust = analysis.robust
    assert robust is not None and robust.distances is not None
    panel = Panel("Robust distance of the predictors", "Robust residual")
    residuals, distances, cutoff = robust.residuals, robust.distances, robust.distance_cutoff
    off = np.abs(residuals) > ROBUST_RESIDUAL
    remote = distances > cutoff
    oddness = np.maximum(np.abs(residuals) / ROBUST_RESIDUAL, distances / cutoff)
    panel.rows(distances, residuals, marked, oddness, also_x=[0, 1.15 * cutoff], also_y=[-3, 3])
    for side in (1, -1):
        panel.horizontal(side * ROBUST_RESIDUAL)
    panel.line((cutoff, cutoff), panel.axes.get_ylim(), "--")
    shown = (
        f"{np.count_nonzero(off & remote):,} bad and {np.count_nonzero(~off & remote):,} good leverage "
        f"points, and {np.count_nonzero(off & ~remote):,} off vertically."
    )
    return panel.finish(
        f"few rows beyond ±{fixed(ROBUST_RESIDUAL, 1)}. Far right, "
        "those inside are good leverage points and those outside bad.",
        shown,
    )
