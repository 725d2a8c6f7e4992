"""Tests of constant variance."""

import itertools
from collections.abc import Iterable

import numpy as np
from scipy import stats
from statsmodels.stats.diagnostic import het_breuschpagan

from regreport.arrays import Array
from regreport.fitting.factor import factorise
from regreport.fitting.fit import Fit
from regreport.measures.assumptions.result import NotApplicable, Outcome, chi_squared

_WHITE_COLUMNS = 120
_WHITE_CELLS = 20_000_000


def standard_fitted(fit: Fit) -> Array:
    if np.ptp(fit.fitted) <= 1e-12 * np.abs(fit.design.target).max():
        raise NotApplicable("the fitted values do not vary")
    return np.asarray((fit.fitted - fit.fitted.mean()) / fit.fitted.std())


def _basis(columns: Iterable[Array], n: int, count: int) -> Array:
    """Of a constant and these `count` columns."""
    work = np.ones((n, count + 1), order="F")
    for j, column in enumerate(columns, 1):
        work[:, j] = column
    return factorise(work, intercept=True).q


def _design_basis(fit: Fit) -> Array:
    design = fit.design
    basis = fit.q
    if not design.intercept or design.weights is not None:
        basis = _basis(fit.q.T if design.absorbed else design.matrix, fit.n, fit.p)
    if basis.shape[1] < 2:
        raise NotApplicable("the model has no predictor")
    return basis


def _koenker(fit: Fit, basis: Array, note: str | None = None) -> Outcome:
    residuals = fit.weighted_residuals / fit.sigma
    if np.std(residuals**2) < 1e-9:
        raise NotApplicable("all residuals have one size")
    if basis.shape[1] >= fit.n:
        raise NotApplicable("too few rows")
    # Their projection explains as much of the squares as all the columns do, and spares a second SVD.
    explained = basis @ (basis.T @ residuals**2)
    return chi_squared(_score_test(residuals, explained, robust=True), basis.shape[1] - 1, note)


def _score_test(residuals: Array, along: Array, robust: bool) -> float:
    if np.ptp(along) < 1e-9:
        return 0.0
    columns = np.array([np.ones(len(residuals)), along]).T  # Three times as fast as with contiguous rows.
    return max(float(het_breuschpagan(residuals, columns, robust)[0]), 0.0)


def breusch_pagan(fit: Fit) -> Outcome:
    return _koenker(fit, _design_basis(fit), "Koenker's studentized form")


def cook_weisberg(fit: Fit) -> Outcome:
    return chi_squared(_score_test(fit.weighted_residuals / fit.sigma, standard_fitted(fit), robust=False), 1)


def brown_forsythe(fit: Fit) -> Outcome:
    fitted = standard_fitted(fit)
    # Rows with the same predictors must fall on one side, whatever rounding did to their fitted values.
    upper = fitted > np.median(fitted) + 1e-9
    groups = [fit.weighted_residuals[side] / fit.sigma for side in (upper, ~upper)]
    if min(map(len, groups)) < 2 or fit.n < 5:
        raise NotApplicable("too few rows on one side of the median fitted value")
    if all(np.ptp(np.abs(group - np.median(group))) < 1e-9 for group in groups):
        raise NotApplicable("all residuals have one size")
    result = stats.levene(*groups, center="median")
    return Outcome(float(result.statistic), float(result.pvalue), (1, fit.n - 2))


def white(fit: Fit) -> Outcome:
    k = fit.p - fit.design.intercept
    width = 1 + k + k * (k + 1) // 2
    if width > min(_WHITE_COLUMNS, fit.n - 2) or width * fit.n > _WHITE_CELLS:
        fitted = standard_fitted(fit)
        return _koenker(fit, _basis([fitted, fitted**2], fit.n, 2), "on the fitted values and their squares")
    columns = list(_design_basis(fit).T[1:])
    pairs = list(itertools.combinations_with_replacement(columns, 2))
    basis = _basis(itertools.chain(columns, (a * b for a, b in pairs)), fit.n, len(columns) + len(pairs))
    return _koenker(fit, basis, "on all squares and products")
