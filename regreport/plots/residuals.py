"""Plots of the residuals, for the assumptions."""

import numpy as np
from scipy import special, stats

from regreport.analysis import Analysis
from regreport.arrays import Array, sample_positions
from regreport.fitting.design import Design, Variable
from regreport.fitting.fit import Fit
from regreport.measures.assumptions.normality import shape
from regreport.plots import labels, marks, style
from regreport.plots.marked import MOST_MARKED, MarkedRows
from regreport.plots.panel import SIZE, Drawing, Panel, padded
from regreport.reading.columns import Levels, date_text
from regreport.verdict.phrases import plain
from regreport.words import count, fixed, percent

_MOST_UNITS = 8


def residual_label(design: Design) -> str:
    """Returns what the weighted residuals of a fit to this design are called."""
    if design.family.is_generalised:
        return "Pearson residual"
    return "Residual" if design.weights is None else "Weighted residual"


def _normal_residuals(analysis: Analysis) -> tuple[Array, str]:
    """Returns the residuals that a sound model of this family makes normal, and their label."""
    name = analysis.family.normal_residual
    return analysis.observations.named(name), f"{name.removesuffix('_residual').capitalize()} residual"


def finding(analysis: Analysis, names: tuple[str, ...], otherwise: str, about: str | None = None) -> str:
    """Returns what the verdict says of these checks, as a caption."""
    for check in analysis.checks:
        if check.name in names and check.raised and (about is None or about in check.terms):
            return f"{check.gist}."
    return otherwise


def departure(analysis: Analysis, variable: Variable) -> str:
    """Returns the caption that says whether the check of linearity names this variable."""
    return finding(analysis, ("linearity",), "no departure that a check raises.", variable.name)


def _against_fitted(fit: Fit, marked: MarkedRows, x_label: str, shown: str) -> Drawing:
    panel = Panel(x_label, residual_label(fit.design))
    panel.rows(fit.fitted, fit.weighted_residuals, marked, np.abs(fit.weighted_residuals))
    panel.horizontal(0, pattern="-")
    panel.smoother(fit.fitted, fit.weighted_residuals)
    return panel.finish("an even band around zero.", shown)


def residuals_fitted(analysis: Analysis, marked: MarkedRows) -> Drawing:
    checks = ("linearity", "constant_variance", "outliers")
    shown = finding(analysis, checks, "no bend or funnel that a check raises.")
    return _against_fitted(analysis.fit, marked, "Fitted value", shown)


def improved_residuals(analysis: Analysis, marked: MarkedRows) -> Drawing:
    assert analysis.verdict.plan is not None
    outcome = analysis.verdict.plan.outcome
    fit = outcome.model.fit
    named = MarkedRows.only_named(fit.design, outcome.named.positions[:MOST_MARKED])
    x_label = f"Fitted {plain(fit.design.response)}"
    return _against_fitted(fit, named, x_label, "the same plot for the plan's model.")


def scale_location(analysis: Analysis, marked: MarkedRows) -> Drawing:
    residuals, label = _normal_residuals(analysis)
    sizes = np.sqrt(np.abs(residuals))
    panel = Panel("Fitted value", f"√|{label.lower()}|")
    panel.rows(analysis.fit.means, sizes, marked, sizes, also_y=[0])
    panel.smoother(analysis.fit.means, sizes)
    checks = ("constant_variance", "dispersion")
    return panel.finish("a flat line.", finding(analysis, checks, "no trend that a check raises."))


def _ranks(values: Array) -> tuple[Array, int]:
    """Returns ranks from 1, with NaN for a missing value, and how many values are known."""
    known = np.count_nonzero(~np.isnan(values))
    ranks = np.empty(len(values))
    ranks[np.argsort(values)] = np.arange(1, len(values) + 1)
    return np.where(np.isnan(values), np.nan, ranks), int(known)


def qq(analysis: Analysis, marked: MarkedRows) -> Drawing:
    residuals, label = _normal_residuals(analysis)
    ranks, n = _ranks(residuals)
    expected = special.ndtri((ranks - 0.375) / (n + 0.25))
    # The i-th smallest of n uniform values follows a beta distribution.
    ends = np.geomspace(1, (n + 1) / 2, 30).round()
    grid = np.unique(np.r_[ends, n + 1 - ends])
    alpha = analysis.options.alpha
    low, high = (special.ndtri(stats.beta.ppf(q, grid, n + 1 - grid)) for q in (alpha / 2, 1 - alpha / 2))
    along = special.ndtri((grid - 0.375) / (n + 0.25))
    panel = Panel("Normal quantile", label)
    panel.rows(expected, residuals, marked, np.abs(residuals), also_y=[low[0], high[-1]])
    panel.band(along, low, high)
    panel.line(along[[0, -1]], along[[0, -1]])
    outside = np.count_nonzero(
        (residuals < np.interp(expected, along, low)) | (residuals > np.interp(expected, along, high))
    )
    return panel.finish(
        f"points along the line, most in the {percent(1 - alpha)} band.",
        finding(analysis, ("normality", "dispersion"), f"{outside:,} of {n:,} are outside it."),
    )


def pp(analysis: Analysis, marked: MarkedRows) -> Drawing:
    residuals = _normal_residuals(analysis)[0]
    ranks, n = _ranks(residuals)
    observed = (ranks - 0.5) / n
    expected = special.ndtr(residuals)
    panel = Panel("Observed cumulative share", "Normal cumulative share")
    panel.rows(observed, expected, marked, also_x=[0, 1], also_y=[0, 1])
    panel.line((0, 1), (0, 1))
    return panel.finish(
        "points along the diagonal.", f"the largest gap is {fixed(np.nanmax(np.abs(observed - expected)))}."
    )


def histogram(analysis: Analysis, marked: MarkedRows) -> Drawing:
    residuals, label = _normal_residuals(analysis)
    residuals = residuals[~np.isnan(residuals)]
    span = (min(residuals.min(), -3), max(residuals.max(), 3))
    counts, edges = np.histogram(residuals, int(np.clip(3 * len(residuals) ** (1 / 3), 6, 60)), span)
    grid = np.linspace(max(span[0], -5), min(span[1], 5), 80)
    half_bin = (edges[1] - edges[0]) / 2
    curve = len(residuals) * (stats.norm.cdf(grid + half_bin) - stats.norm.cdf(grid - half_bin))
    panel = Panel(label, "Rows")
    panel.limits(padded(edges, margin=0.03), (0, 1.08 * max(counts.max(), curve.max())))
    panel.axes.stairs(
        counts, edges, fill=True, facecolor=style.PALE_BLUE, edgecolor=style.BLUE, linewidth=0.8
    )
    panel.line(grid, curve, color=style.INK, width=1.1)
    skewness, kurtosis = analysis.assumptions.skewness, analysis.assumptions.excess_kurtosis
    if analysis.observations.of_family:  # Those are of its deviance residuals.
        skewness, kurtosis = shape(residuals)
    return panel.finish(
        "bars that follow the bell.", f"skewness {fixed(skewness)}, excess kurtosis {fixed(kurtosis)}."
    )


def draw_boxes(panel: Panel, codes: Array, values: Array, boxes: int) -> Array:
    """Draws Tukey's boxes at 0, 1 and so on, and returns the rows beyond the whiskers."""
    beyond = np.zeros(len(values), dtype=bool)
    outline: list[tuple[float, float]] = []
    medians: list[tuple[float, float]] = []
    gap = (np.nan, np.nan)
    order = np.argsort(codes, kind="stable")
    for at, members in enumerate(np.split(order, np.cumsum(np.bincount(codes, minlength=boxes))[:-1])):
        members = members[~np.isnan(values[members])]
        if not len(members):
            continue
        group = values[members]
        low, middle, high = np.quantile(group, [0.25, 0.5, 0.75])
        beyond[members] = far = (group < low - 1.5 * (high - low)) | (group > high + 1.5 * (high - low))
        left, right = at - 0.3, at + 0.3
        outline += [(left, low), (right, low), (right, high), (left, high), (left, low), gap]
        outline += [(at, low), (at, min(group[~far].min(), low)), gap]
        outline += [(at, high), (at, max(group[~far].max(), high)), gap]
        medians += [(left, middle), (right, middle), gap]
    for points, width in ((outline, 0.6), (medians, 1.4)):
        x, y = np.array(points).reshape(-1, 2).T
        panel.line(x, y, color=style.INK, width=width if boxes <= 15 else width / 2.5)
    return beyond


def jitter(n: int) -> Array:
    """Returns sideways offsets that are evenly spread, and the same on every run."""
    return np.asarray((np.arange(n) * 0.618034 % 1 - 0.5) * 0.4)


def box_plot(analysis: Analysis, marked: MarkedRows) -> Drawing:
    residuals, label = _normal_residuals(analysis)
    n = analysis.fit.n
    panel = Panel("", label)
    panel.rows(jitter(n), residuals, marked, np.abs(residuals), also_x=[-0.8, 0.8])
    beyond = draw_boxes(panel, np.zeros(n, dtype=int), residuals, 1)
    panel.name_ticks("x", [0], ["All rows"])
    return panel.finish(
        "a symmetric box, and about 1 row in 140 beyond the whiskers.",
        f"{count(int(beyond.sum()), 'row')} of {n:,}.",
    )


def level_ticks(panel: Panel, levels: Levels) -> None:
    size = len(levels.names)
    room = (SIZE[0] * 72 - 45) / size
    step = int(np.ceil(min(max(map(labels.text_width, levels.names)) + 4, 30) / room))
    places = range(step // 2, size - (step - 1) // 2, step)
    panel.name_ticks("x", places, [levels.names[i] for i in places])


def date_ticks(panel: Panel, days: Array) -> None:
    places = np.linspace(days.min(), days.max(), 5)[[1, 3]].round()
    panel.name_ticks("x", places.tolist(), [date_text(day) for day in places])


def residuals_order(analysis: Analysis, marked: MarkedRows) -> Drawing:
    design = analysis.design
    residuals = analysis.fit.weighted_residuals
    x = design.rows.astype(float) if design.time is None else design.time.times
    panel = Panel(analysis.options.order_by or "Row", residual_label(design))
    panel.rows(x, residuals, marked, np.abs(residuals))
    panel.whole_x = design.time is None
    panel.horizontal(0, pattern="-")
    if design.time is not None and design.time.is_date:
        date_ticks(panel, x)
    expected = "no runs or waves."
    if design.time is not None and design.time.units is not None:
        units = design.time.units.codes
        order = design.time_order
        for unit in np.unique(units)[sample_positions(len(np.unique(units)), _MOST_UNITS)]:
            own = order[units[order] == unit]
            panel.axes.plot(x[own], residuals[own], color=style.INK, linewidth=0.6, zorder=3)
        expected = f"no runs in the lines, which join up to {_MOST_UNITS} units' own rows."
    elif design.n <= marks.MOST_POINTS / 4 and (design.time is None or design.time.is_one_series):
        panel.line(x[design.time_order], residuals[design.time_order], color=style.FAINT)
    shown = finding(analysis, ("independence",), "no pattern that counts against the model.")
    return panel.finish(expected, shown)


def autocorrelation(analysis: Analysis, marked: MarkedRows) -> Drawing:
    correlations = np.nan_to_num(analysis.assumptions.autocorrelations)
    lags = np.arange(1, len(correlations) + 1)
    limit = stats.norm.isf(analysis.options.alpha / 2) / np.sqrt(analysis.fit.n)
    panel = Panel("Lag", "Autocorrelation")
    panel.limits((0, len(lags) + 1), padded(correlations, [-1.3 * limit, 1.3 * limit]))
    panel.whole_x = True
    panel.axes.vlines(lags, 0, correlations, color=style.BLUE, linewidth=2.2)
    for level, pattern in ((0, "-"), (limit, "--"), (-limit, "--")):
        panel.horizontal(level, pattern=pattern)
    beyond = np.count_nonzero(np.abs(correlations) > limit)
    return panel.finish(
        "nearly all bars between the lines.",
        f"{beyond} of {len(lags)} cross; lag 1 is {fixed(correlations[0])}.",
    )
