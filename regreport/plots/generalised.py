"""A generalised model's plots. Single 0s and 1s cannot be read, so they are averaged in bins."""

from typing import NamedTuple

import numpy as np
from scipy import special

from regreport.analysis import Analysis
from regreport.arrays import Array, sample_positions, with_ties
from regreport.fitting.design import Variable
from regreport.fitting.fit import Fit
from regreport.measures.columns import as_categories
from regreport.measures.effects import PredictedCurves, measure_mean_effect
from regreport.plots import style
from regreport.plots.effects import name_axis_and_lines, parting
from regreport.plots.marked import MarkedRows
from regreport.plots.panel import Drawing, Panel, padded
from regreport.plots.residuals import date_ticks, departure, finding, level_ticks
from regreport.verdict.evidence.shapes import is_a_table
from regreport.verdict.phrases import plain
from regreport.words import fixed, percent

_MOST_BINS, _CALIBRATION_BINS, _EFFECT_BINS = 40, 10, 8
_ROWS_PER_BIN = 8
_MOST_DOSES = 12  # Each of so few values gets a ring of its own.
_ROC_POINTS = 300
_MOST_BARS, _EXPECTED_FROM = 25, 20_000


class _Bins(NamedTuple):
    x: Array
    fitted: Array
    residuals: Array
    margins: Array  # Within which a sound model's mean residual lies.


def _binned(fit: Fit, x: Array, most: int, alpha: float, rows: Array | slice = slice(None)) -> _Bins:
    """Puts the rows in bins of about equal size along x, with equal values together."""
    x, means, weights = x[rows], fit.means[rows], fit.outcomes.weights[rows]
    edges = np.unique(x)
    if len(edges) > most:
        edges = np.unique(np.quantile(x, np.linspace(0, 1, most + 1)[1:], method="lower"))
    codes = np.unique(edges.searchsorted(x), return_inverse=True)[1]
    totals = np.bincount(codes, weights)

    def mean(values: Array) -> Array:
        return np.asarray(np.bincount(codes, weights * values) / totals)

    errors = np.sqrt(fit.scale * mean(fit.outcomes.distribution.variance(means)) / totals)
    return _Bins(mean(x), mean(means), mean(fit.response[rows] - means), -special.ndtri(alpha / 2) * errors)


def _mean_label(fit: Fit) -> str:
    return "Fitted chance" if fit.outcomes.distribution.is_binomial else "Fitted mean"


def _finish_with_bins(panel: Panel, bins: _Bins, alpha: float, is_ordered: bool = True) -> Drawing:
    """Draws each bin's mean residual within its margins, and finishes the panel with their count."""
    x, outside = bins.x, np.abs(bins.residuals) > bins.margins
    reach = padded(x) if is_ordered else (-0.6, x.max() + 0.6)
    panel.limits(reach, padded(bins.residuals, bins.margins, -bins.margins))
    if is_ordered and len(x) > 2:
        panel.band(x, -bins.margins, bins.margins)
    else:
        width = 0.5 * np.diff(x).min(initial=1)
        panel.axes.bar(x, 2 * bins.margins, width, -bins.margins, color=style.PALE_BLUE, zorder=0)
    panel.horizontal(0, pattern="-")
    for which, face in ((~outside, "white"), (outside, style.BLUE)):
        panel.axes.plot(x[which], bins.residuals[which], "o", markersize=4, color=style.BLUE, mfc=face)
    shown = f"{outside.sum()} of {len(x)} outside (filled); chance gives about {alpha * len(x):.0f}."
    return panel.finish(f"{percent(1 - alpha)} of the bins in the band.", shown)


def _bin_count(fit: Fit) -> int:
    return int(np.clip(np.sqrt(fit.n), 2, _MOST_BINS))


def _against_fitted(analysis: Analysis, fit: Fit, marked: MarkedRows, shown: str = "") -> Drawing:
    """Draws the residuals of the report's own fit, or of the plan's, against its fitted means."""
    if fit.design.outcomes.labels:
        panel, alpha = Panel(_mean_label(fit), "Mean residual of a bin"), analysis.options.alpha
        return _finish_with_bins(panel, _binned(fit, with_ties(fit.means), _bin_count(fit), alpha), alpha)
    residuals = fit.deviance_residuals
    panel = Panel(_mean_label(fit), "Deviance residual")
    panel.rows(fit.means, residuals, marked, np.abs(residuals), also_y=[-2, 2] if fit.scale == 1 else ())
    panel.horizontal(0, pattern="-")
    panel.smoother(fit.means, residuals)
    checks = ("linearity", "dispersion", "constant_variance", "outliers")
    expected = "an even band around zero."
    if fit.design.family.fixes_scale:
        expected = "an even band, mostly between the broken lines."
        for side in (-2, 2):
            panel.horizontal(side)
    shown = shown or finding(analysis, checks, "no bend or funnel that a check raises.")
    return panel.finish(expected, shown)


def residuals_fitted(analysis: Analysis, marked: MarkedRows) -> Drawing:
    return _against_fitted(analysis, analysis.fit, marked)


def improved_residuals(analysis: Analysis, marked: MarkedRows) -> Drawing:
    assert analysis.verdict.plan is not None
    outcome = analysis.verdict.plan.outcome
    named = MarkedRows.only_named(outcome.model.design, outcome.named.positions)
    return _against_fitted(analysis, outcome.model.fit, named, "the residuals of the plan's model.")


def binned_residuals(analysis: Analysis, marked: MarkedRows, variable: Variable) -> Drawing:
    fit, alpha = analysis.fit, analysis.options.alpha
    panel = Panel(plain(variable.name), "Mean residual of a bin")
    if (levels := as_categories(variable.values)) is not None:
        level_ticks(panel, levels)
        bins = _binned(fit, levels.codes.astype(float), len(levels.names), alpha)
        return _finish_with_bins(panel, bins, alpha, is_ordered=False)
    x = variable.numbers()
    if variable.is_date:
        date_ticks(panel, x)
    return _finish_with_bins(panel, _binned(fit, x, _bin_count(fit), alpha), alpha)


def calibration(analysis: Analysis, marked: MarkedRows) -> Drawing:
    fit, alpha = analysis.fit, analysis.options.alpha
    most = int(np.clip(fit.n // _ROWS_PER_BIN, 2, _CALIBRATION_BINS))
    bins = _binned(fit, with_ties(fit.means), most, alpha)
    shares = bins.fitted + bins.residuals
    low, high = (np.clip(bins.fitted + side * bins.margins, 0, 1) for side in (-1, 1))
    panel = Panel("Fitted chance", "Observed share of events")
    reach = padded(shares, low, high)
    panel.limits(reach, reach)
    panel.band(bins.x, low, high)
    panel.line(reach, reach, color=style.INK)
    panel.axes.plot(bins.x, shares, "o", markersize=4.5, color=style.BLUE)
    outside = np.count_nonzero(np.abs(bins.residuals) > bins.margins)
    return panel.finish(
        "each group of rows near the diagonal.",
        f"{outside} of {len(shares)} outside the {percent(1 - alpha)} band; "
        f"AUC {fixed(analysis.summary.auc)}.",
    )


def roc(analysis: Analysis, marked: MarkedRows) -> Drawing:
    """Draws the shares of events and of other rows that are found, as the cut-off on the chance falls."""
    fit = analysis.fit
    ranks = np.unique(-with_ties(fit.means), return_inverse=True)[1]
    found, false_alarms = (
        np.r_[0, np.cumsum(np.bincount(ranks, fit.design.cases * each))]
        for each in (fit.response, 1 - fit.response)
    )
    kept = np.unique(np.linspace(0, len(found) - 1, _ROC_POINTS).round().astype(int))
    panel = Panel("Share of other rows flagged", "Share of events found")
    panel.limits((-0.03, 1.03), (-0.03, 1.03))
    panel.line((0, 1), (0, 1), "--")
    panel.axes.plot(
        false_alarms[kept] / false_alarms[-1], found[kept] / found[-1], color=style.BLUE, linewidth=1.4
    )
    shown = f"An event is ranked above another row in {percent(analysis.summary.auc)} of the pairs (AUC)."
    return panel.finish("", f"{shown} The broken line is chance.")


def counts(analysis: Analysis, marked: MarkedRows) -> Drawing:
    """Draws seen and expected counts on a root scale, where a gap tells as much in a short bar as a tall."""
    fit = analysis.fit
    rows = sample_positions(fit.n, _EXPECTED_FROM)
    outcomes = fit.outcomes.take(rows)
    y, distribution = np.round(outcomes.events), outcomes.distribution.of_rows(outcomes, fit.means[rows], 1.0)
    first, last = np.quantile(y, [0, 0.99], method="higher")
    first = 0 if first < last / 2 else first
    width = np.ceil((last - first + 1) / _MOST_BARS)
    edges = np.arange(first, last + width + 1, width) - 0.5
    seen = np.histogram(y, edges)[0] * fit.n / len(rows)
    expected = np.diff([distribution.cdf(edge).mean() for edge in edges]) * fit.n
    panel = Panel(plain(fit.design.response), "Rows, on a root scale")
    top = max(seen.max(), expected.max())
    panel.limits(padded(edges, margin=0.02), (0, 1.08 * np.sqrt(top)))
    ticks = np.unique([float(f"{top * share**2:.1g}") // 1 for share in (0, 0.25, 0.5, 0.75, 1)])
    panel.name_ticks("y", np.sqrt(ticks).tolist(), [f"{tick:,.0f}" for tick in ticks])
    panel.whole_x = True
    panel.axes.stairs(
        np.sqrt(seen), edges, fill=True, facecolor=style.PALE_BLUE, edgecolor=style.BLUE, linewidth=0.8
    )
    panel.axes.plot(edges[:-1] + width / 2, np.sqrt(expected), "o-", color=style.INK, markersize=2.5)
    zeros, expected_zeros = np.count_nonzero(fit.response == 0), distribution.pmf(0).mean() * fit.n
    shown = f"{zeros:,} rows are 0, and {expected_zeros:,.0f} expected."
    if zeros + expected_zeros < 1:
        shown = finding(analysis, ("dispersion",), "no gap that a check raises.")
    return panel.finish("bars that follow the line of expected counts.", shown)


def effect(
    analysis: Analysis, marked: MarkedRows, along: Variable, moderator: Variable | None, missed: bool
) -> Drawing:
    """Draws the mean response along a variable. `missed` says that its product with the other is missing."""
    own, alpha = analysis.own_model, analysis.options.alpha
    curves = measure_mean_effect(own.problem, own.cov, along, moderator)
    levels, x = curves.levels, curves.x
    lines = len(curves.predictions)
    dodge = (np.arange(lines) - (lines - 1) / 2) * 0.4 / lines if levels else np.zeros(lines)
    panel = Panel(plain(along.name), _response_label(analysis))
    reach = []
    for line in range(lines):
        rows = np.flatnonzero(curves.line_of == line)
        most = len(np.unique(x[rows]))
        if not levels and most > (_MOST_BINS if is_a_table(own.design) else _MOST_DOSES):
            most = int(np.clip(own.design.cases[rows].sum() // _ROWS_PER_BIN, 2, _EFFECT_BINS))
        bins = _binned(own.fit, x, most, alpha, rows)
        reach += _draw_line(panel, curves, line, dodge[line], bins, (x[rows].min(), x[rows].max()))
    if analysis.event is not None and np.ptp(padded(*reach)) > 0.5:
        reach.append(np.array([0.0, 1.0]))
    panel.limits((-0.5, len(curves.grid) - 0.5) if levels else padded(x, margin=0.04), padded(*reach))
    name_axis_and_lines(panel, curves, along)
    shown = parting(moderator) if missed and moderator is not None else departure(analysis, along)
    return panel.finish("the data's rings follow the solid fit.", f"{shown} Bands are {percent(1 - alpha)}.")


def _response_label(analysis: Analysis) -> str:
    if analysis.event is not None:
        return "Chance of the event"
    return f"{'Share of' if analysis.response_kind == 'share' else 'Mean'} {plain(analysis.design.response)}"


def _draw_line(
    panel: Panel, curves: PredictedCurves, line: int, dodge: float, bins: _Bins, span: tuple[float, float]
) -> list[Array]:
    """Draws a line, with rings that add each bin's mean residual, and returns the values to keep in view."""
    color = style.INK if curves.moderator is None else style.LINE_COLORS[line]
    shade = style.BLUE if curves.moderator is None else color
    seen = (curves.grid >= span[0]) & (curves.grid <= span[1])
    grid = curves.grid[seen] + dodge
    predicted, low, high = (each[line, seen] for each in (curves.predictions, curves.lows, curves.highs))
    if curves.levels is not None:
        panel.axes.vlines(grid, low, high, color=color, linewidth=1.2, zorder=3)
        joined = "o" if curves.moderator is None else "o-"
        panel.axes.plot(grid, predicted, joined, color=color, markersize=3.5, linewidth=1.1, zorder=3)
    else:
        panel.axes.fill_between(grid, low, high, color=shade, alpha=0.15, linewidth=0, zorder=0)
        panel.axes.plot(grid, predicted, color=color, linewidth=1.2, zorder=3)
    rings = np.interp(bins.x, curves.grid, curves.predictions[line]) + bins.residuals
    panel.axes.plot(bins.x + dodge, rings, "o", markersize=6, color=shade, mfc="none", zorder=4)
    return [predicted, low, np.minimum(high, 3 * np.abs(predicted).max(initial=0)), rings]
