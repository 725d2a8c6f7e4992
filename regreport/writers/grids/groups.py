"""The tables of fixed effects and of clusters."""

import numpy as np

from regreport.analysis import Analysis
from regreport.arrays import largest
from regreport.measures.clusters import ClusterInfluence
from regreport.words import p_value, short_labels, shorten, without_reference
from regreport.writers.grids.grid import Grid, decimals, left_out, numbers, texts

_CLUSTER_LINES, _CLUSTER_COLUMNS = 8, 5


def fixed_effects(analysis: Analysis) -> Grid | None:
    factors, tests = analysis.fixed_effects, {term.name: term.partial_p_value for term in analysis.terms}
    if not factors:
        return None
    columns = [
        texts("Factor", (shorten(f.name, 50) for f in factors)),
        numbers("Groups", (f.groups for f in factors), decimals(0)),
        numbers("Smallest", (f.smallest for f in factors), decimals(0)),
        numbers("Median size", (f.median for f in factors), decimals(0)),
        numbers("Largest", (f.largest for f in factors), decimals(0)),
        numbers("Singletons", (f.singletons for f in factors), decimals(0)),
    ]
    if any(np.isfinite(tests.get(f.name, np.nan)) for f in factors):
        columns.append(numbers("p", (tests.get(f.name) for f in factors), p_value))
    note = "The checks and plots are of the variation within these groups. "
    if analysis.design.nuisance:
        note += "The JSON report has the coefficients of the levels. "
    if any(f.singletons for f in factors):
        note += "A singleton is fitted exactly, and tells nothing of the slopes."
    return Grid("Fixed effects", columns, note)


def cluster_influence(analysis: Analysis, clusters: ClusterInfluence) -> Grid:
    fit, columns = analysis.fit, list(clusters.columns)
    estimates, errors = fit.estimates[columns], analysis.covariance.std_errors[columns]
    # An estimate that is undefined without a cluster counts as moving farthest.
    moves = np.nan_to_num(np.abs(clusters.without - estimates), nan=1e100).clip(max=1e100)
    pulls = moves / np.where(errors > 0, errors, np.inf)
    groups = largest(pulls.max(axis=1), _CLUSTER_LINES)
    shown = np.sort(largest(pulls.max(axis=0), _CLUSTER_COLUMNS))
    titles = short_labels((without_reference(fit.design.columns[columns[k]].label) for k in shown), 18)
    table = [
        texts("Left out", ["None", *(shorten(clusters.levels.names[g], 30) for g in groups)]),
        numbers("Rows", [None, *clusters.levels.counts[groups]], decimals(0)),
        numbers("Leverage", [None, *clusters.leverage[groups]], decimals(2)),
    ]
    for k, title in zip(shown, titles, strict=True):
        values = [estimates[k], *clusters.without[groups, k]]
        table.append(numbers(title, values, marked=[False, *(pulls[groups, k] > 1)]))
    note = left_out(len(groups), len(pulls), "clusters", 'report.table("clusters")')
    note += "Marked: a move of more than a standard error."
    return Grid(f"The estimates without each {clusters.name}, the most influential first", table, note)
