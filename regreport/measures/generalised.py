"""A generalised model's coefficients, rows and predictions, where they are not those of its working fit."""

from dataclasses import replace

import numpy as np
from scipy import special

from regreport.arrays import Array
from regreport.fitting.covariance import Covariance
from regreport.fitting.fit import Fit, least_squares
from regreport.fitting.new_rows import NewRows
from regreport.fitting.working import WorkingFit
from regreport.measures import coefficients, collinearity
from regreport.measures.coefficients import Coefficient
from regreport.measures.collinearity import Correlations
from regreport.measures.observations import Dfbetas, Observations, count_testable
from regreport.measures.prediction import Predictions, mean_squared_error, predict_linearly


def correlate(fit: WorkingFit) -> Correlations:
    """Correlates the predictors with the response as it was observed, and not with the working one."""
    plain = replace(fit.design, target=fit.response, weights=fit.outcomes.weights, offset=None)
    return collinearity.correlate(least_squares(plain))


def coefficient_table(
    fit: WorkingFit, cov: Covariance, hc3: Covariance, vif: Array, correlations: Correlations, alpha: float
) -> tuple[Coefficient, ...]:
    table = []
    for each in coefficients.coefficient_table(fit, cov, hc3, vif, correlations, alpha):
        each = replace(each, standardized=np.nan, partial=np.nan, semipartial=np.nan)
        if not fit.has_constant:
            each = replace(each, zero_order=np.nan)
        if fit.design.family.ratio and np.isfinite(each.std_error):
            with np.errstate(over="ignore"):
                ratio, low, high = np.exp([each.estimate, each.ci_low, each.ci_high]).tolist()
            each = replace(each, ratio=ratio, ratio_low=low, ratio_high=high)
        table.append(each)
    return tuple(table)


def deleted_means(fit: WorkingFit) -> Array:
    """Returns each row's mean after one step towards the fit without it."""
    return fit.outcomes.distribution.mean(fit.linear - fit.residuals * fit.leverage / fit.slack)


def deleted_residuals(fit: Fit) -> Array:
    """Returns Williams's residuals, the signed root of what the deviance loses with each row."""
    squares = fit.deviance_residuals**2 + fit.leverage * fit.pearson_residuals**2 / fit.slack
    return np.asarray(np.sign(fit.deviance_residuals) * np.sqrt(squares))


def _quantile_residuals(fit: WorkingFit) -> Array:
    """Returns Dunn and Smyth's residuals, each from its nearer tail so that a far one keeps its digits."""
    outcomes = fit.outcomes
    if fit.design.family.is_quasi or fit.perfect:
        return np.full(fit.n, np.nan)
    law = outcomes.distribution.of_rows(outcomes, fit.means, fit.scale)
    y = fit.response
    if outcomes.distribution.is_discrete:
        y = np.round(y * outcomes.sizes)
        chance, draw = law.pmf(y), np.random.default_rng(0).random(fit.n)
        below, above = law.cdf(y - 1) + draw * chance, law.sf(y) + (1 - draw) * chance
    else:
        below, above = law.cdf(y), law.sf(y)
    return np.asarray(np.sign(above - below) * special.ndtri(np.maximum(np.minimum(below, above), 1e-300)))


def measure_observations(fit: WorkingFit) -> Observations:
    """Measures each row as R does, but for DFBETAS, which are nearer to a refit with Pearson's residuals."""
    deviance, leverage, slack = fit.deviance_residuals, fit.leverage, fit.slack
    df, spread = fit.df_residual, np.sqrt(np.float64(fit.scale))
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        variances_without = (fit.deviance - deviance**2 / slack) / np.float64(df - 1)
        variances_without[~np.isfinite(variances_without) | (variances_without <= 0)] = np.nan
        deleted = deleted_residuals(fit)
        if not fit.design.family.fixes_scale:
            deleted /= np.sqrt(variances_without)
        cooks_d = fit.cooks_d
        return Observations(
            observed=fit.response,
            fitted=fit.means,
            residual=fit.response - fit.means,
            semistudentized=deviance / spread,
            studentized=deviance / spread / np.sqrt(slack),
            studentized_deleted=deleted,
            deleted_residual=fit.response - deleted_means(fit),
            leverage=leverage,
            cooks_d=cooks_d,
            cooks_percentile=100 * special.fdtr(fit.p, df, cooks_d),
            dffits=deviance * np.sqrt(leverage / variances_without) / slack,
            covratio=(variances_without * df / fit.deviance) ** fit.p / slack,
            bonferroni_p=np.minimum(2 * count_testable(fit) * special.ndtr(-np.abs(deleted)), 1),
            dfbetas=Dfbetas(fit, fit.scale or np.nan),
            of_family={
                "deviance_residual": deviance,
                "pearson_residual": fit.pearson_residuals,
                "quantile_residual": _quantile_residuals(fit),
            },
        )


def predict(fit: WorkingFit, cov: Covariance, new: NewRows, alpha: float) -> Predictions:
    """Predicts new rows. The mean's interval comes through the link, and a new case adds its own variance."""
    linear, distribution = predict_linearly(fit, cov, new, alpha), fit.outcomes.distribution
    centres, lows, highs = np.array([(row.fitted, row.ci_low, row.ci_high) for row in linear.rows]).T
    weights = 1.0 if new.weights is None else new.weights
    with np.errstate(all="ignore"):
        means = distribution.mean(centres)
        ends = np.sort([distribution.mean(lows), distribution.mean(highs)], axis=0)
        if distribution.link == "inverse":  # Past zero on its scale, the mean has no upper bound.
            ends = np.where(lows * highs > 0, ends, [distribution.mean(highs), np.full(new.n, np.inf)])
        ends = np.clip(ends, distribution.low, distribution.high)
        of_mean = distribution.slope(centres) * (highs - centres) / cov.critical(alpha)
        variances = fit.scale * distribution.variance(means) / weights + of_mean**2
        law = distribution.with_moments(means, variances)
        is_known = law is not None and not (distribution.is_discrete and (fit.response % 1).any())
        cases = law.interval(1 - alpha) if law and is_known else np.full((2, new.n), np.nan)
    rows = []
    for row, numbers in zip(linear.rows, np.transpose([means, *ends, *cases]), strict=True):
        if row.problem is None and not distribution.low <= numbers[0] <= distribution.high:
            row = replace(row, problem=f"the {distribution.link} link gives it an impossible mean")
            numbers[:] = np.nan
        mean, low, high, pi_low, pi_high = numbers.tolist()
        rows.append(replace(row, fitted=mean, ci_low=low, ci_high=high, pi_low=pi_low, pi_high=pi_high))
    error = mean_squared_error(rows, weights)
    return replace(linear, rows=tuple(rows), mean_squared_error=error, are_for_cases=is_known)
