"""What each whole cluster does to the coefficients, after MacKinnon, Nielsen and Webb."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from regreport.arrays import Array, sums_of_squares
from regreport.fitting.fit import Fit
from regreport.measures.deletion import Deletion
from regreport.reading.columns import Levels

_SMALL = 48  # Clusters of up to this many rows are solved in batches.
_BATCH_CELLS = 2**18
_LOST = 1e6  # Without its cluster, a coefficient whose variance grows this much is not estimable.


@dataclass(frozen=True)
class ClusterInfluence:
    """`without[g, k]` is the k-th of `columns` without cluster g; NaN where that cluster alone decides it."""

    name: str
    levels: Levels
    columns: tuple[int, ...]
    without: Array
    leverage: Array
    jackknife_errors: Array


def cluster_influence(fit: Fit, name: str, levels: Levels, columns: Sequence[int]) -> ClusterInfluence:
    levels, columns = levels.without_unused(), list(columns)
    directions = fit.r_inverse[columns]
    sizes = levels.counts
    by_cluster = np.argsort(levels.codes, kind="stable")
    starts = np.cumsum(sizes) - sizes
    changes, variances = np.empty((2, len(sizes), len(columns)))
    for size in np.unique(sizes):
        same = np.flatnonzero(sizes == size)
        step = max(_BATCH_CELLS // (size * (size + fit.p)), 1)
        for batch in np.split(same, range(step, len(same), step)):
            rows = by_cluster[starts[batch, None] + np.arange(size)]
            leave_out = _small_clusters if size <= _SMALL else _large_clusters
            changes[batch], variances[batch] = leave_out(fit, rows, directions)
    changes[variances > _LOST * fit.inverse_diagonal[columns]] = np.nan
    errors = np.sqrt((len(sizes) - 1) / len(sizes) * np.sum(changes**2, axis=0))
    leverage = np.bincount(levels.codes, sums_of_squares(fit.q, axis=1))
    return ClusterInfluence(name, levels, tuple(columns), fit.estimates[columns] + changes, leverage, errors)


def _large_clusters(fit: Fit, rows: Array, directions: Array) -> tuple[Array, Array]:
    deletions = (Deletion(fit, cluster) for cluster in rows)
    changes, variances = zip(
        *((directions @ d.shift, d.variances(directions)) for d in deletions), strict=True
    )
    return np.array(changes), np.array(variances)


def _small_clusters(fit: Fit, rows: Array, directions: Array) -> tuple[Array, Array]:
    """Leaves out each cluster through its own block of the hat matrix, which is the smaller system."""
    q = fit.q[rows]
    absorber = fit.design.absorber
    hat = q @ q.transpose(0, 2, 1)
    if absorber is not None:
        others = absorber.other_basis(rows.ravel()).reshape(*rows.shape, -1)
        groups = absorber.groups[rows]
        loadings = absorber.loadings[rows]
        hat += others @ others.transpose(0, 2, 1)
        hat += (groups[:, :, None] == groups[:, None, :]) * loadings[:, :, None] * loadings[:, None, :]
    along = q @ directions.T
    solved = np.linalg.solve((1 + 1e-11) * np.eye(rows.shape[1]) - hat, along)
    changes = -np.einsum("gik,gi->gk", solved, fit.weighted_residuals[rows])
    return changes, np.einsum("gik,gik->gk", solved, along)
