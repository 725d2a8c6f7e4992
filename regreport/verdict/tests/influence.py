"""Do the conclusions hang on a single row, or on a single cluster?"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from regreport.arrays import Array, largest
from regreport.fitting.fit import Fit
from regreport.measures.clusters import ClusterInfluence
from regreport.verdict import thresholds
from regreport.verdict.change import Change
from regreport.verdict.model import Model
from regreport.verdict.tests.unusual import Removal

_MOST_REFITS = 3


@dataclass(frozen=True)
class SingleRows:
    """`drivers` are those of the `positions` that have a Cook's D of 1 and miss the others' fit."""

    positions: Array
    drivers: Array


@dataclass(frozen=True)
class DecisiveCluster:
    name: str
    level: str
    removal: Removal


def cooks_distances(fit: Fit) -> Array:
    """0 where it is undefined."""
    return np.asarray(
        np.nan_to_num(fit.weighted_residuals**2 * fit.leverage / fit.slack**2) / (fit.rank * fit.sigma**2)
    )


def influential_rows(model: Model) -> SingleRows:
    """Rows that move the fit by more than their leverage accounts for, or overturn a conclusion."""
    fit, alpha = model.fit, model.alpha
    reach, cooks_d = fit.leverage / fit.slack, cooks_distances(fit)
    at = np.flatnonzero(cooks_d >= thresholds.LARGE_DFBETAS**2 / 2 / fit.rank)
    df, squares, cooks_d = fit.df_residual - 1, model.studentized[at] ** 2, cooks_d[at]
    t = np.sqrt(squares * df / np.maximum(fit.df_residual - squares, 1e-12))
    # A Bonferroni correction that spends its error rate on the rows that could do the most harm.
    p = 2 * special.stdtr(df, -t) * np.nansum(reach) / reach[at]
    moved = np.abs(fit.q[at] @ fit.r_inverse[model.focus].T) / np.sqrt(fit.inverse_diagonal[model.focus])
    dfbetas = moved.max(axis=1, initial=0) * t / np.sqrt(fit.slack[at])
    remote = (fit.leverage[at] >= max(0.5, 3 * fit.rank / fit.n)) & ((fit.leverage[at] >= 0.8) | (t >= 2))
    drivers = (cooks_d >= 1) & (p < alpha * thresholds.INFLUENCE_FAIL_SHARE)
    found = drivers | ((cooks_d >= 1) & remote)
    found |= (
        (p < alpha * thresholds.INFLUENCE_WARN_SHARE) & (dfbetas >= thresholds.ROW_SHIFT) & (cooks_d >= 0.1)
    )
    large = ~found & ((dfbetas >= thresholds.LARGE_DFBETAS) | (cooks_d >= thresholds.LARGE_COOKS_D))
    # In few rows each has a large DFBETAS, so the row must also stand out from the others.
    far_out = fit.leverage[at] >= 3 * fit.rank / fit.n
    large &= far_out | (cooks_d >= 1) | (p < 10 * alpha)
    for k in largest(np.where(large, dfbetas, np.nan), _MOST_REFITS):
        enough = Change.SHIFTS if far_out[k] and dfbetas[k] >= thresholds.ROW_SHIFT else Change.OVERTURNED
        found[k] = Removal(model, at[[k]]).change >= enough
    return SingleRows(at[found], at[drivers])


def unchecked_rows(fit: Fit) -> Array:
    """Rows of leverage 1, apart from those alone in a level or an indicator, which the data check covers."""
    positions = np.flatnonzero(np.isnan(fit.slack))
    if fit.design.absorbed:  # A singleton has its effect to itself, and no say in the slopes.
        return np.asarray(positions[np.linalg.norm(fit.q[positions], axis=1) > 1e-4])
    if not len(positions) or fit.df_residual < 3:
        return positions[:0]
    factors = [v.levels().codes for v in fit.design.variables.values() if v.is_factor]
    columns = fit.design.matrix.take_columns(fit.design.columns_of_interest)
    cells = factors + [x == 1 for x in columns if np.isin(x, (0, 1)).all()]

    def alone(i: int) -> bool:
        in_cell = np.ones(fit.n, dtype=bool)
        for column in cells:
            in_cell &= column == column[i]
        return bool(cells) and in_cell.sum() <= thresholds.RARE_LEVEL

    return np.array([i for i in positions.tolist() if not alone(i)], dtype=int)


def decisive_cluster(model: Model, clusters: tuple[ClusterInfluence, ...]) -> DecisiveCluster | None:
    """One that pulls far more than the others do, and without which a refit overturns a conclusion."""
    for found in clusters:
        columns = list(found.columns)
        pulls = np.nan_to_num(np.abs(found.without - model.fit.estimates[columns]))
        shares = pulls**2 / np.maximum(np.sum(pulls**2, axis=0), 1e-300)
        errors = np.where(model.cov.std_errors[columns] > 0, model.cov.std_errors[columns], np.inf)
        sizes = np.where(shares >= max(0.4, 4 / len(pulls)), pulls / errors, 0).max(axis=1)
        for group in largest(np.where(sizes >= thresholds.LARGE_DFBETAS, sizes, np.nan), _MOST_REFITS):
            removal = Removal(model, np.flatnonzero(found.levels.codes == group))
            if removal.change >= Change.OVERTURNED or (
                removal.change and sizes[group] >= thresholds.SHIFT_WIDTH
            ):
                return DecisiveCluster(found.name, found.levels.names[group], removal)
    return None
