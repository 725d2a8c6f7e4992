"""The rows as a series: which comes before which, and tests that allow for errors that wander."""

from collections.abc import Callable

import numpy as np
from scipy import special

from regreport.arrays import Array, row_blocks
from regreport.fitting.design import Design
from regreport.fitting.fit import Fit
from regreport.measures.deletion import RIDGE

_WANDERS = 0.2  # A lag-1 correlation below which the usual test is near enough.


def earlier_rows(design: Design) -> Array:
    """Returns each row's predecessor, or −1. One series closes its gaps, as Durbin and Watson do."""
    if design.time is not None and not design.time.is_one_series:
        return design.time.earlier(1)
    earlier = np.full(design.n, -1)
    earlier[design.time_order[1:]] = design.time_order[:-1]
    return earlier


def p_in_a_series(fit: Fit, order: Array, added: Array, left: Array) -> float:
    """Tests some added directions on quasi-differences, since a series follows some curve by chance.

    `left` is what they leave of the residuals. The result is 0 where that does not wander.
    """
    rho = float(left[order[1:]] @ left[order[:-1]] / max(left @ left, 1e-300))
    if rho < _WANDERS or fit.design.absorbed:
        return 0.0
    length = float(np.linalg.norm(left))
    factor_at = _quasi_differenced([fit.q, added, left / length], order)
    response = np.r_[np.zeros(fit.p), added.T @ fit.weighted_residuals, length]
    for _ in range(3):  # Least-squares residuals understate the correlation.
        r = factor_at(min(rho, 0.9999))
        effects = r @ response
        slopes = np.linalg.solve(r[:-1, :-1], effects[:-1])
        residuals = (fit.weighted_residuals - fit.q @ slopes[: fit.p] - added @ slopes[fit.p :])[order]
        now, before = residuals[1:], residuals[:-1]
        rho = float(np.clip(now @ before / (before @ before + 1e-300), 0, 0.98))
    df = added.shape[1]
    df_error = fit.df_residual - df
    gain = effects[fit.p : -1] @ effects[fit.p : -1]
    return float(special.fdtrc(df, df_error, gain / df / max(effects[-1] ** 2 / df_error, 1e-300)))


def _quasi_differenced(parts: list[Array], order: Array) -> Callable[[float], Array]:
    """Returns a function of the correlation: the triangular factor of Prais and Winsten's transform."""
    ends = np.column_stack([part[order[[0, -1]]] for part in parts])
    level = np.outer(ends[0], ends[0])
    lagged = np.zeros_like(level)
    for rows in row_blocks(len(order) - 1, len(level)):
        block = np.column_stack([part[order[rows.start : rows.stop + 1]] for part in parts])
        level += block[1:].T @ block[1:]
        lagged += block[1:].T @ block[:-1]
    level += RIDGE * np.eye(len(level))
    return lambda rho: (
        np.linalg.cholesky(level - rho * (lagged + lagged.T) + rho**2 * (level - ends.T @ ends)).T
    )
