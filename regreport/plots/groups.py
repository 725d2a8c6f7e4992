"""Plots of what the survey and the plan found: a bound, groups, clusters, and the better model."""

import numpy as np

from regreport.analysis import Analysis
from regreport.arrays import sample_positions
from regreport.measures.clusters import ClusterInfluence
from regreport.plots import labels, marks, style
from regreport.plots.marked import MarkedRows
from regreport.plots.panel import Drawing, Panel, padded
from regreport.plots.residuals import finding, jitter, residual_label
from regreport.verdict.evidence.groups import Grouping
from regreport.verdict.evidence.response import response_of
from regreport.verdict.phrases import coefficient, plain
from regreport.words import count, fixed, number, percent

_MOST_GROUPS = 30
_MOST_NAMED = 3


def bounds(analysis: Analysis, marked: MarkedRows) -> Drawing:
    fit = analysis.fit
    response = response_of(analysis.model)
    panel = Panel("Fitted value", plain(analysis.design.response))
    discrete = response.kind in ("binary", "ordinal") or (response.kind == "count" and response.high <= 30)
    step = (response.high - response.low) / 5 if response.kind == "binary" else 1
    y = fit.response + jitter(fit.n) * step if discrete else fit.response
    panel.rows(fit.fitted, y, marked, also_y=padded(fit.fitted, margin=0))
    panel.line(panel.axes.get_xlim(), panel.axes.get_xlim(), color=style.INK)
    ends = {"floor": [response.low], "count": [0.0], "ceiling": [response.high], "share": [0.0, 1.0]}
    for bound in ends.get(response.kind, [response.low, response.high]):
        panel.horizontal(
            bound, f"{percent(response.pile / fit.n)} of the rows" if bound == response.bound else ""
        )
    impossible = response.count_impossible(fit.fitted)
    return panel.finish(
        "points on both sides of the line, and no pile at a bound.",
        f"the fit passes a bound for {count(impossible, 'row')}.",
    )


def residuals_by_group(analysis: Analysis, marked: MarkedRows, grouping: Grouping) -> Drawing:
    levels = grouping.levels
    residuals = analysis.fit.weighted_residuals
    means = np.bincount(levels.codes, residuals) / np.maximum(levels.counts, 1)
    drawn = sample_positions(len(means), _MOST_GROUPS)
    drawn = drawn[np.argsort(means[drawn])]
    places = np.full(len(means), np.nan)
    places[drawn] = np.arange(len(drawn))
    among = "" if len(drawn) == len(means) else f"{len(drawn)} of {len(means):,} "
    panel = Panel(f"{among}{grouping.name}, by mean residual", residual_label(analysis.design))
    x = places[levels.codes]
    panel.rows(x, np.where(np.isnan(x), np.nan, residuals), marked)
    panel.horizontal(0, pattern="-")
    panel.axes.hlines(
        means[drawn], places[drawn] - 0.45, places[drawn] + 0.45, color=style.INK, linewidth=1.5, zorder=3
    )
    panel.name_ticks("x", [], [])
    shown = finding(analysis, ("independence",), "no difference that a check raises.")
    return panel.finish("each group's bar near zero.", shown)


def cluster_pulls(analysis: Analysis, marked: MarkedRows, clusters: ClusterInfluence, k: int) -> Drawing:
    j = clusters.columns[k]
    without = clusters.without[:, k]
    names = clusters.levels.names
    estimate = analysis.fit.estimates[j]
    error = np.nan_to_num(analysis.covariance.std_errors[j])
    places = np.arange(1.0, len(names) + 1)
    known = ~np.isnan(without)
    panel = Panel(f"{clusters.name} left out", coefficient(analysis.design, j))
    panel.whole_x = True
    panel.limits(padded(places), padded(without, [estimate - error, estimate + error], margin=0.1))
    marks.draw_rows(panel.axes, places[known], without[known])
    panel.horizontal(estimate, pattern="-")
    for side in (1, -1):
        panel.horizontal(estimate + side * error)
    pulls = np.nan_to_num(np.abs(without - estimate))
    for group in np.argsort(-pulls)[:_MOST_NAMED]:
        if pulls[group] >= pulls.max() / 3 > 0:
            panel.note(labels.fit_text(names[group], 80), places[group], without[group], style.INK)
    worst = int(pulls.argmax())
    shown = f"without {names[worst]} it is {number(without[worst])}"
    if error:
        shown += f", {fixed(pulls[worst] / error, 1)} standard errors off"
    shown += "."
    if not known.all():
        shown += f" {count(int((~known).sum()), 'cluster')} alone decide it."
    return panel.finish("all within the dashed standard error of the estimate.", shown)
