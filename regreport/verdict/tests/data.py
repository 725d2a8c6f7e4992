"""Is the data fit for this model: long enough, and free of nearly empty levels and clusters?"""

from dataclasses import dataclass

import numpy as np

from regreport.arrays import Array
from regreport.fitting.rows import NO_EARLIER_ROW
from regreport.measures.clusters import ClusterInfluence
from regreport.reading.columns import Levels
from regreport.verdict import thresholds
from regreport.verdict.model import Model


@dataclass(frozen=True)
class Data:
    rows_per_coefficient: float
    dropped_share: float
    rare_levels: dict[str, Levels]
    fitted_exactly: Array  # Rows of leverage 1 that are alone in a level.
    few_clusters: tuple[int, ...]  # The coefficients that very few clusters decide.
    jackknife_ratio: float  # The largest, of jackknife errors to the clustered ones; and its coefficient.
    jackknife_column: int


def assess(model: Model, clusters: tuple[ClusterInfluence, ...], unchecked: Array) -> Data:
    fit, design = model.fit, model.design
    # A level for each subject or block, as in a paired design, costs df and is no overfitting.
    widest = max(
        (
            len(t.columns)
            for t in design.terms
            if t.name in design.variables and design.variables[t.name].is_factor
        ),
        default=0,
    )
    blocks = fit.rank - fit.p + (widest if len(design.terms) > 1 and widest >= 4 else 0)
    lost = design.dropped.total - design.dropped.by_cause.get(NO_EARLIER_ROW, 0)
    ratios = [
        (r, j)
        for c in clusters[:1]
        for r, j in zip(c.jackknife_errors / _errors(model, c), c.columns, strict=True)
    ]
    return Data(
        (fit.n - blocks) / (fit.rank - blocks),
        lost / (lost + fit.n),
        _rare_levels(model),
        np.setdiff1d(np.flatnonzero(np.isnan(fit.slack)), unchecked)
        if not design.fixed_effects
        else unchecked[:0],
        tuple(
            j
            for j in model.watched
            if any(_effective(model, j, c) < thresholds.EFFECTIVE_CLUSTERS for c in clusters)
        ),
        *max(((float(r), j) for r, j in ratios if np.isfinite(r)), default=(1.0, 0)),
    )


def _errors(model: Model, influence: ClusterInfluence) -> Array:
    errors = model.cov.std_errors[list(influence.columns)]
    return np.where(errors > 0, errors, np.nan)


def _rare_levels(model: Model) -> dict[str, Levels]:
    """Where most levels are as small, as with pairs, that is the design and no accident."""
    design = model.design
    factors = {
        name: v.levels()
        for name, v in design.variables.items()
        if v.is_factor and name not in design.nuisance
    }
    return {
        name: levels
        for name, levels in factors.items()
        if (sizes := levels.counts[levels.counts > 0]).min() <= thresholds.RARE_LEVEL
        and (np.median(sizes) > thresholds.RARE_LEVEL or sizes.min() == 1)
    }


def _effective(model: Model, j: int, influence: ClusterInfluence) -> float:
    direction = model.fit.r_inverse[j]
    shares = np.bincount(influence.levels.codes, (model.fit.q @ direction) ** 2) / (direction @ direction)
    return float(1 / (shares @ shares))
