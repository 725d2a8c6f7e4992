"""Makes the fit whose numbers are reported. Its estimates are statsmodels', from columns scaled first."""

from dataclasses import replace
from typing import Any

import numpy as np
from statsmodels.regression.linear_model import OLS, WLS, OLSResults

from regreport.arrays import Array, sums_of_squares
from regreport.fitting.design import Design
from regreport.fitting.fit import Fit, Solution, least_squares, response_level, with_level
from regreport.fitting.working import WorkingFit, fit_working
from regreport.threads import ignoring_warnings

_WELL_CONDITIONED = 300  # Past this condition number, statsmodels' SVD loses digits that QR keeps.
_SETTLED = 1e-10  # The part of the deviance by which a last step may change it.
_SAME_PEAK = 0.01  # In standard errors.


def fit_by_least_squares(design: Design) -> Fit:
    fit = least_squares(design)
    design = fit.design
    if design.absorbed:
        y = design.unweigh(design.centre(design.target))
    else:
        y = design.target - response_level(design)
    columns, to_projections = _scaled_columns(fit)
    has_constant = fit.constant_direction is not None
    if design.weights is None:
        results = OLS(y, columns, hasconst=has_constant).fit()
    else:
        results = WLS(y, columns, design.weights, hasconst=has_constant).fit()
    projections, estimates = with_level(fit.r, design, to_projections @ results.params)
    return replace(
        fit,
        projections=projections,
        estimates=estimates,
        weighted_residuals=fit.weighted_residuals if fit.perfect else results.wresid,
        solved=Solution(float(results.rsquared), np.nan if fit.perfect else float(results.llf)),
    )


def fit_by_glm(design: Design) -> WorkingFit:
    """Fits with statsmodels' GLM, from the peak that scoring found, since it never shortens a step.

    That peak stands where the GLM has none to find, or strays from it, as its links do in the far tails.
    """
    fit = fit_working(design)
    if len(fit.separated) or fit.perfect:
        return fit
    columns, to_projections = _scaled_columns(fit)
    start = np.linalg.solve(to_projections, fit.projections)
    params = _peak_of_glm(fit, columns, start)
    nearby = _SAME_PEAK * np.sqrt(fit.scale)
    if params is None or not np.linalg.norm(to_projections @ (params - start)) <= nearby:
        return fit
    return replace(
        fit,
        projections=to_projections @ params,
        estimates=fit.estimates + fit.r_inverse @ to_projections @ (params - start),
        linear=fit.linear + columns @ (params - start),
    )


def _peak_of_glm(fit: WorkingFit, columns: Array, start: Array) -> Array | None:
    from statsmodels.genmod.generalized_linear_model import GLM

    outcomes = fit.outcomes
    family = outcomes.distribution.for_statsmodels()
    with ignoring_warnings(), np.errstate(all="ignore"):
        model = GLM(
            outcomes.values, columns, family, fit.design.offset, var_weights=outcomes.weights, hasconst=False
        )
        try:
            results = model.fit(start, scale=float(fit.scale), rtol=_SETTLED)
        except (ValueError, np.linalg.LinAlgError):  # It refuses a weight that has overflowed.
            return None
    return np.asarray(results.params) if results.converged else None


def _scaled_columns(fit: Fit) -> tuple[Array, Array]:
    """Returns centred columns of unit length, or else q, and the matrix that gives their projections."""
    design = fit.design
    to_projections = fit.r.copy()
    means = np.zeros(fit.p)
    if design.intercept:
        means[1:] = fit.r[0, 1:] / fit.r[0, 0] * design.constant
        to_projections[0, 1:] = 0
    lengths = np.sqrt(sums_of_squares(to_projections))
    if np.linalg.cond(to_projections / lengths) >= _WELL_CONDITIONED:
        return design.unweigh(fit.q), np.eye(fit.p)
    columns = design.matrix.values()
    columns = design.unweigh(design.centre(columns)) if design.absorbed else columns - means
    return columns / lengths, to_projections / lengths


def residual_results(fit: Fit) -> Any:
    """Returns the regression of the residuals on q, for statsmodels' covariances and measures of rows.

    Those are the same as for the fit itself. Its coefficients are all zero, so it needs no solving.
    """
    model = OLS(fit.weighted_residuals, fit.q, hasconst=False)
    model.rank = fit.p
    model.df_resid = fit.df_residual
    model.pinv_wexog = fit.q.T
    model.normalized_cov_params = np.eye(fit.p)
    return OLSResults(model, np.zeros(fit.p), model.normalized_cov_params)
