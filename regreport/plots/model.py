"""Plots of the model as a whole."""

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.ticker import MaxNLocator

from regreport.analysis import Analysis
from regreport.arrays import Array, has_three_values, largest, sample_positions
from regreport.fitting.design import Variable
from regreport.measures.prediction import interval_margins
from regreport.plots import labels, style
from regreport.plots.marked import MarkedRows
from regreport.plots.panel import SIZE, WIDE, Drawing, Panel, padded
from regreport.plots.residuals import date_ticks
from regreport.words import count, fixed, percent, without_reference

_MOST_INTERVALS = 10
_MOST_CORRELATED = 14
FIT_NAMES = {
    "fitted": "As fitted",
    "without_rows": "Without the named rows",
    "hc3": "HC3 errors",
    "hac": "HAC errors",
    "clustered": "Clustered errors",
    "jackknife": "Jackknife errors",
    "robust": "Robust fit",
}
_FIT_MARKS = {
    "fitted": ("o", style.INK),
    "without_rows": ("D", style.VERMILION),
    "hc3": ("s", style.BLUE),
    "hac": ("v", style.MUTED),
    "clustered": ("v", style.MUTED),
    "jackknife": ("s", style.BLUE),
    "robust": ("^", style.GREEN),
}
_WIDE_RATIOS = 1.4  # Between the logs of the ends of an axis. From there, even steps would crowd.


def importances(analysis: Analysis) -> Array:
    """Ranks coefficients for plots: the focus, what a check names and narrow terms first, then by t."""
    design = analysis.design
    focus = set(analysis.model.focus)
    narrow = {term.name for term in design.terms if len(term.columns) <= 3}
    named = narrow & {term for check in analysis.checks if check.raised for term in check.terms}
    shown = focus.union(design.columns_of_interest)
    scores = np.full(len(analysis.coefficients), np.nan)
    for j, coefficient in enumerate(analysis.coefficients):
        if not coefficient.term or j not in shown:
            continue
        scores[j] = min(np.nan_to_num(abs(coefficient.t)), 1e5)
        if coefficient.term in narrow:
            scores[j] += 2e5
        if coefficient.term in named:
            scores[j] += 1e6
        if j in focus:
            scores[j] += 1e7
    return scores


def leading_columns(analysis: Analysis, most: int) -> list[int]:
    return sorted(largest(importances(analysis), most).tolist())


def _finite_columns(analysis: Analysis) -> list[int]:
    scores = np.where(analysis.fit.infinite, np.nan, importances(analysis))
    return sorted(largest(scores, _MOST_INTERVALS).tolist())


def _interval_panel(analysis: Analysis, columns: list[int], size: tuple[float, float]) -> tuple[Panel, Array]:
    design = analysis.design
    values = map(design.matrix.column, columns)
    if design.family.is_generalised:  # The response has no spread on the scale of the link.
        spreads = np.array([x.std() if has_three_values(x) else np.ptp(x) for x in values])
        title = f"{design.family.ratio.capitalize() or f'On the {design.family.link} scale'}, per level or SD"
    else:
        squares = np.array([np.sum(design.centre(x) ** 2) for x in values])
        spreads = np.sqrt(squares / np.sum(design.centre(design.target) ** 2))
        title = "Standardized coefficient"
    panel = Panel(title, "", size)
    room = min(0.42 * size[0] * 72, 130)
    names = [labels.fit_text(without_reference(design.columns[j].label), room) for j in columns]
    panel.name_ticks("y", range(len(columns)), names)
    panel.bare = "y"
    return panel, spreads


def _ratio_ticks(panel: Panel, analysis: Analysis) -> None:
    """Labels the axis with ratios, where the link makes a coefficient the log of a ratio."""
    if analysis.family.ratio:
        low, high = np.clip(panel.axes.get_xlim(), -300, 300)
        if high - low < _WIDE_RATIOS:
            ratios = list(MaxNLocator(4).tick_values(*np.exp([low, high])))
        else:  # Five or so fall within the axis, each of one digit, and 1 among them.
            ratios = [float(f"{np.exp(step * (high - low) / 4):.1g}") for step in range(-4, 5)]
        ratios = [ratio for ratio in ratios if ratio > 0 and low <= np.log(ratio) <= high]
        panel.name_ticks("x", np.log(ratios).tolist(), [f"{ratio:g}" for ratio in ratios])


def coefficients(analysis: Analysis, marked: MarkedRows) -> Drawing:
    columns = _finite_columns(analysis)
    panel, spreads = _interval_panel(analysis, columns, (SIZE[0], 0.62 + 0.16 * len(columns)))
    chosen = [analysis.coefficients[j] for j in columns]
    estimates, lows, highs = np.array([(c.estimate, c.ci_low, c.ci_high) for c in chosen]).T * spreads
    panel.limits(padded(estimates, lows, highs, [0]), (len(columns) - 0.4, -0.6))
    _ratio_ticks(panel, analysis)
    panel.line((0, 0), panel.axes.get_ylim(), "--")
    places = np.arange(len(columns))
    clear = (lows > 0) | (highs < 0)
    panel.axes.hlines(places, lows, highs, color=style.BLUE, linewidth=1.4)
    for which, face in ((clear, style.BLUE), (~clear, "white")):
        panel.axes.plot(
            estimates[which], places[which], "o", markersize=5, color=style.BLUE, markerfacecolor=face
        )
    total = int(np.count_nonzero(~np.isnan(importances(analysis))))
    among = total if total == len(columns) else f"the {len(columns)} leading ones, out of {total},"
    verb = "excludes" if clear.sum() == 1 else "exclude"
    no_effect = "1" if analysis.family.ratio else "zero"
    level = percent(1 - analysis.options.alpha)
    return panel.finish("", f"{clear.sum()} of {among} {verb} {no_effect} at {level} (filled).")


def sensitivity(analysis: Analysis, marked: MarkedRows) -> Drawing:
    columns = _finite_columns(analysis)
    fits = analysis.sensitivity.fits
    height = 0.8 + (0.06 + 0.075 * len(fits)) * len(columns)
    panel, spreads = _interval_panel(analysis, columns, (WIDE[0], height))
    names = [analysis.design.columns[j].name for j in columns]
    panel.top = 18
    reach = [np.zeros(1)]
    for rank, (key, estimates) in enumerate(fits.items()):
        by_name = {e.name: (e.estimate, e.ci_low, e.ci_high) for e in estimates}
        values = np.array([by_name.get(name, (np.nan,) * 3) for name in names]).T * spreads
        places = np.arange(len(columns)) + (rank - (len(fits) - 1) / 2) * 0.76 / len(fits)
        marker, color = _FIT_MARKS[key]
        panel.axes.hlines(places, values[1], values[2], color=color, linewidth=1)
        panel.axes.plot(values[0], places, marker, markersize=3.8, color=color, label=FIT_NAMES[key])
        reach.append(values.ravel())
    panel.limits(padded(*reach, margin=0.03), (len(columns) - 0.5, -0.5))
    _ratio_ticks(panel, analysis)
    panel.line((0, 0), panel.axes.get_ylim(), "--")
    for boundary in np.arange(len(columns) - 1) + 0.5:
        panel.line(panel.axes.get_xlim(), (boundary, boundary), color=style.FAINT, width=0.4)
    panel.figure.legend(
        loc="upper center", ncols=len(fits), borderaxespad=0.1, handletextpad=0.1, columnspacing=1.2
    )
    return panel.finish(
        "intervals that agree within each coefficient.",
        f"each line is a {percent(1 - analysis.options.alpha)} interval; {_largest_move(analysis, columns)}.",
    )


def _largest_move(analysis: Analysis, columns: list[int]) -> str:
    shown = {fitted.name: fitted for j in columns if (fitted := analysis.coefficients[j]).std_error > 0}
    moves = [
        (abs(e.estimate - c.estimate) / c.std_error, without_reference(c.label))
        for estimates in analysis.sensitivity.fits.values()
        for e in estimates
        if (c := shown.get(e.name))
    ]
    size, label = max(moves, default=(0.0, ""))
    return f"{label} moves most, by {fixed(size, 1)} standard errors" if size >= 0.05 else "no estimate moves"


def observed_fitted(analysis: Analysis, marked: MarkedRows) -> Drawing:
    fit = analysis.fit
    panel = Panel("Fitted value", f"Observed {analysis.design.response.strip('`')}")
    panel.rows(fit.means, fit.response, marked, None if fit.perfect else np.abs(fit.weighted_residuals))
    panel.line(panel.axes.get_xlim(), panel.axes.get_xlim(), color=style.INK)
    return panel.finish(
        "points scattered evenly about the diagonal.",
        f"{analysis.family.explained} is {fixed(analysis.summary.r_squared, 3)}.",
    )


def fitted_line(analysis: Analysis, marked: MarkedRows, variable: Variable) -> Drawing:
    fit = analysis.fit
    x = variable.vector
    alpha = analysis.options.alpha
    assert x is not None
    along = np.r_[x.argmin(), x.argmax(), sample_positions(fit.n, 300)]
    along = along[np.unique(x[along], return_index=True)[1]]
    grid = x[along]
    rows = fit.design.matrix.values(along)
    is_straight = fit.p - fit.design.intercept == 1 and np.array_equal(rows[:, -1], grid)
    if is_straight:  # It needs no rows to be drawn.
        grid = np.linspace(x.min(), x.max(), 60)
        rows = np.tile(rows[0], (len(grid), 1))
        rows[:, -1] = grid
    weights = None if fit.design.weights is None else np.interp(grid, x[along], fit.design.weights[along])
    of_mean, of_response = interval_margins(fit, analysis.covariance, rows @ fit.r_inverse, alpha, weights)
    line = rows @ fit.estimates
    panel = Panel(variable.name.strip("`"), fit.design.response.strip("`"))
    reach = padded(line - of_response, line + of_response, line, margin=0)
    panel.rows(x, fit.design.target, marked, np.abs(fit.weighted_residuals), also_y=reach)
    panel.band(grid, line - of_mean, line + of_mean)
    panel.line(grid, line, color=style.INK, width=1.2)
    if variable.is_date:
        date_ticks(panel, x)
    for side in (1, -1):
        panel.line(grid, line + side * of_response, "--")
    every_row = fit.design.unweigh(fit.q)
    _, margins = interval_margins(fit, analysis.covariance, every_row, alpha, fit.design.weights)
    inside = percent(float(np.mean(np.abs(fit.residuals) <= margins)))
    return panel.finish(
        f"{percent(1 - alpha)} of the rows inside the dashed prediction band; "
        "the shaded band is for the mean.",
        f"{inside} are.",
    )


def correlations(analysis: Analysis, marked: MarkedRows) -> Drawing:
    design = analysis.design
    matrix = analysis.correlations
    columns = leading_columns(analysis, _MOST_CORRELATED - 1)
    index = np.array([0, *(j + 1 - design.intercept for j in columns)])
    names = [design.response.strip("`"), *(without_reference(design.columns[j].label) for j in columns)]
    size = len(names) - 1
    r = matrix.r[np.ix_(index[1:], index[:-1])]
    p = matrix.p_values[np.ix_(index[1:], index[:-1])]
    row_names = [labels.fit_text(f"{i}  {name}", 110) for i, name in enumerate(names[1:], 1)]
    width = max(map(labels.text_width, row_names)) + 15 + size * (48 if size < 7 else 29)
    panel = Panel("", "", (max(width / 72, SIZE[0]), 0.36 + (0.3 if size < 7 else 0.22) * size))
    panel.bottom = 18
    panel.limits((-0.5, size - 0.5), (size - 0.5, -0.5))
    shades = LinearSegmentedColormap.from_list("signed", ["#e8975f", "#f7f7f7", "#5aa9d6"])
    edges = np.arange(size + 1) - 0.5
    is_blank = np.triu(np.ones_like(r, dtype=bool), 1) | np.isnan(r)
    cells = np.ma.masked_where(is_blank, r)
    panel.axes.pcolor(edges, edges, cells, cmap=shades, vmin=-1, vmax=1, edgecolors="white", linewidth=1)
    for i, j in np.transpose(np.tril_indices(size)).tolist():
        star = "*" if p[i, j] < analysis.options.alpha else ""
        panel.axes.text(j, i, fixed(r[i, j]) + star, ha="center", va="center", size=7)
    panel.name_ticks("y", range(size), row_names)
    panel.name_ticks("x", range(size), [labels.fit_text(names[0], 44), *map(str, range(1, size))])
    panel.bare = "xy"
    among = np.abs(matrix.r[1:, 1:][np.triu_indices(len(matrix.r) - 1, 1)])
    shown = "there is one predictor"
    if np.isfinite(among).any():
        shown = f"the largest among them is {fixed(np.nanmax(among))} in size"
    if (left_out := len(matrix.r) - 1 - size) > 0:
        shown += f" ({count(left_out, 'column')} not shown; the JSON has all)"
    return panel.finish(
        "no two predictors near ±1.", f"{shown}. * marks p < {analysis.options.alpha:g} in the t test of r."
    )
