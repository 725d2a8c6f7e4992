"""The fit as a whole: R², the ANOVA table and the information criteria."""

from dataclasses import dataclass

import numpy as np
from scipy import integrate, linalg, special
from statsmodels.tools import eval_measures

from regreport.arrays import Array, ratio
from regreport.fitting.covariance import Covariance
from regreport.fitting.fit import Fit


@dataclass(frozen=True)
class FitSummary:
    r_squared: float
    adj_r_squared: float
    unbiased_r_squared: float
    predicted_r_squared: float
    multiple_r: float
    about_mean: bool
    sigma: float
    f: float
    f_p_value: float
    df_model: int
    df_residual: int
    ss_model: float
    ss_residual: float
    ss_total: float
    ms_model: float
    ms_residual: float
    press: float
    aic: float
    bic: float
    within_r_squared: float  # Of what the absorbed effects leave; NaN without any.
    df_absorbed: int  # Beyond the constant.
    ss_absorbed: float
    deviance: float
    null_deviance: float
    dispersion: float
    theta: float = np.nan
    auc: float = np.nan
    brier: float = np.nan


def slope_directions(fit: Fit) -> Array:
    """Returns an orthonormal basis of the projections beside the constant. The overall F tests them."""
    constant = fit.constant_direction
    return np.eye(fit.p) if constant is None else np.asarray(linalg.null_space(constant[None]))


def summarise(fit: Fit, cov: Covariance) -> FitSummary:
    assert fit.solved is not None
    design, slopes = fit.design, slope_directions(fit)
    df_model = slopes.shape[1]
    ss_model = float(np.sum((slopes.T @ fit.projections) ** 2))
    total = fit.total_ss
    within = np.nan
    r_squared = max(fit.solved.r_squared, 0.0) if df_model else 0.0
    if design.absorbed:  # statsmodels has seen only the variation within the groups.
        deviations = design.target - np.average(design.target, weights=design.weights)
        total = float(np.sum(design.weigh(deviations) ** 2))
        within = r_squared
        r_squared = 1 - fit.sse / total
    adjusted = 1 - (1 - r_squared) * (fit.n - fit.has_constant) / fit.df_residual
    f, f_p_value = cov.f_test(slopes, df_model)
    press = float(np.sum((fit.weighted_residuals / fit.slack) ** 2))
    return FitSummary(
        r_squared=r_squared,
        adj_r_squared=adjusted,
        unbiased_r_squared=_olkin_pratt(r_squared, fit.n, fit.rank - 1) if fit.has_constant else np.nan,
        predicted_r_squared=1 - press / total,
        multiple_r=float(np.sqrt(r_squared)),
        about_mean=fit.has_constant,
        sigma=fit.sigma,
        f=f,
        f_p_value=f_p_value,
        df_model=df_model,
        df_residual=fit.df_residual,
        ss_model=ss_model,
        ss_residual=fit.sse,
        ss_total=total,
        ms_model=ratio(ss_model, df_model),
        ms_residual=fit.sigma**2,
        press=press,
        aic=float(eval_measures.aic(fit.solved.log_likelihood, fit.n, fit.rank)),
        bic=float(eval_measures.bic(fit.solved.log_likelihood, fit.n, fit.rank)),
        within_r_squared=within,
        df_absorbed=max(fit.rank - fit.p - 1, 0),
        ss_absorbed=total - fit.total_ss,
        deviance=fit.deviance,
        null_deviance=total,
        dispersion=fit.dispersion,
    )


def _olkin_pratt(r_squared: float, n: int, k: int) -> float:
    """Returns Olkin and Pratt's unbiased estimate of R²."""
    if not k:
        return 0.0
    c = (n - k + 1) / 2
    z = 1 - r_squared
    if c < 30:
        series = special.hyp2f1(1, 1, c, z)
    else:
        # scipy's hyp2f1 overflows for large c and z near 1.
        # This is Euler's integral, with 1 − t = exp(−u/(c−1)).
        series = integrate.quad(
            lambda u: np.exp(-u) / (1 + z * np.expm1(-u / (c - 1))), 0, 80, epsrel=1e-12, epsabs=0
        )[0]
    return float(1 - (n - 3) / (n - k - 1) * z * series) if np.isfinite(series) else np.nan
