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
        *(
            numbers(title, [getattr(f, key) for f in factors], decimals(0))
            for title, key in (
                ("Groups", "groups"),
                ("Smallest", "smallest"),
                ("Median size", "median"),
                ("Largest", "largest"),
                ("Singletons", "singletons"),
            )
        ),
    ]
    if any(np.isfinite(tests.get(f.name, np.nan)) for f in factors):
        columns.append(numbers("p", (tests.get(f.name) for f in factors), p_value))
    note = "The checks and plots are of the variation within these groups. "
    note += "The JSON report has the coefficients of the levels. " if analysis.design.nuisance else ""
    return Grid(
        "Fixed effects",
        columns,
        note
        + (
            "A singleton is fitted exactly, and tells nothing of the slopes."
            if any(f.singletons for f in factors)
            else ""
        ),
    )


def cluster_influence(analysis: Analysis, found: ClusterInfluence) -> Grid:
    fit, columns = analysis.fit, list(found.columns)
    errors = np.where(
        analysis.covariance.std_errors[columns] > 0, analysis.covariance.std_errors[columns], np.inf
    )
    pulls = (
        np.nan_to_num(np.abs(found.without - fit.estimates[columns]), nan=1e300, posinf=1e300).clip(max=1e100)
        / errors
    )
    groups, shown = (
        largest(pulls.max(axis=1), _CLUSTER_LINES),
        np.sort(largest(pulls.max(axis=0), _CLUSTER_COLUMNS)),
    )
    titles = short_labels((without_reference(fit.design.columns[columns[k]].label) for k in shown), 18)
    table = [
        texts("Left out", ["None", *(shorten(found.levels.names[g], 30) for g in groups)]),
        numbers("Rows", [None, *found.levels.counts[groups]], decimals(0)),
        numbers("Leverage", [None, *found.leverage[groups]], decimals(2)),
        *(
            numbers(
                title,
                [fit.estimates[columns[k]], *found.without[groups, k]],
                None,
                [False, *(pulls[groups, k] > 1)],
            )
            for k, title in zip(shown, titles, strict=True)
        ),
    ]
    note = left_out(len(groups), len(pulls), "clusters", 'report.table("clusters")')
    return Grid(
        f"The estimates without each {found.name}, the most influential first",
        table,
        note + "Marked: a move of more than a standard error.",
    )
