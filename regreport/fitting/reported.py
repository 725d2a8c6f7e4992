"""The fit whose numbers are reported. Its estimates and residuals are statsmodels'."""

from dataclasses import replace
from typing import Any

import numpy as np
from statsmodels.regression.linear_model import OLS, WLS, OLSResults

from regreport.arrays import Array, sums_of_squares
from regreport.fitting.design import Design
from regreport.fitting.fit import Fit, Solution, fit_design, response_level, with_level

# statsmodels gets q in place of the columns past this condition number, or to spare a copy past this size.
_WELL_SCALED, _SMALL_CELLS = 300, 2**20
# Its SVD holds three more copies of what it is given. So a design that is wide, or very long, goes in parts.
_NARROW, _MOST_CELLS, _PARTS = 32, 2**25, 12


def fit_reported(design: Design) -> Fit:
    fit = fit_design(design)
    design, cells = fit.design, fit.n * fit.p
    y = design.unweigh(design.centre(design.y)) if design.absorbed else design.y - response_level(design)
    if cells <= _SMALL_CELLS or (fit.p <= _NARROW and cells <= _MOST_CELLS):
        columns, to_effects = _scaled_columns(fit)
        results = _solve(fit, y, columns)
        effects, r_squared = to_effects @ results.params, results.rsquared
    else:
        effects = np.empty(fit.p)
        for part in np.array_split(np.arange(fit.p), min(_PARTS, fit.p)):
            # The parts are orthogonal, so each is fitted to what the ones before have left.
            results = _solve(fit, y, design.unweigh(fit.q[:, part[0] : part[-1] + 1]))
            effects[part], y = results.params, results.resid
        r_squared = 1 - results.ssr / fit.total_ss
    effects, estimates = with_level(fit.r, design, effects)
    errors, likelihood = (
        (fit.weighted_residuals, np.nan) if fit.perfect else (results.wresid, float(results.llf))
    )
    solved = Solution(float(r_squared), likelihood)
    return replace(fit, effects=effects, estimates=estimates, weighted_residuals=errors, solved=solved)


def _scaled_columns(fit: Fit) -> tuple[Array, Array]:
    """Centred columns of unit length, and the matrix that takes their coefficients to the effects."""
    design, to_effects, means = fit.design, fit.r.copy(), np.zeros(fit.p)
    if design.intercept:
        means[1:], to_effects[0, 1:] = fit.r[0, 1:] / fit.r[0, 0] * design.constant, 0
    lengths = np.sqrt(sums_of_squares(to_effects))
    if fit.n * fit.p > _SMALL_CELLS or np.linalg.cond(to_effects / lengths) >= _WELL_SCALED:
        return design.unweigh(fit.q), np.eye(fit.p)
    columns = design.matrix.values()
    columns = design.unweigh(design.centre(columns)) if design.absorbed else columns - means
    return columns / lengths, to_effects / lengths


def _solve(fit: Fit, y: Array, columns: Array) -> Any:
    weights, constant = fit.design.weights, fit.constant_effects is not None
    model = (
        OLS(y, columns, hasconst=constant) if weights is None else WLS(y, columns, weights, hasconst=constant)
    )
    return model.fit()


def residual_results(fit: Fit) -> Any:
    """The regression of the residuals on q, for statsmodels' covariances and measures of rows.

    Those are the same as for the fit itself. Its coefficients are all zero, so it needs no solving.
    """
    model = OLS(fit.weighted_residuals, fit.q, hasconst=False)
    model.rank, model.df_resid = fit.p, fit.df_residual
    model.pinv_wexog, model.normalized_cov_params = fit.q.T, np.eye(fit.p)
    return OLSResults(model, np.zeros(fit.p), model.normalized_cov_params)
