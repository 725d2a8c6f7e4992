"""Tests of independent errors, in the order of --order-by or else of the rows."""

import numpy as np
from scipy import integrate, linalg, stats
from statsmodels.regression.linear_model import OLS
from statsmodels.sandbox.stats.runs import runstest_1samp
from statsmodels.stats import stattools

from regreport.arrays import Array, ratio, row_blocks, sums_of_squares
from regreport.fitting.fit import Fit
from regreport.measures.assumptions.result import NotApplicable, Outcome, chi_squared, require_rows

_EXACT_BELOW = 100


def autocorrelations(residuals: Array) -> Array:
    """From lag 1, as R's acf."""
    centred = residuals - residuals.mean()
    lags = range(1, min(int(10 * np.log10(len(residuals))), len(residuals) - 1, 30) + 1)
    total = float(centred @ centred) or np.nan
    return np.array([centred[lag:] @ centred[:-lag] / total for lag in lags])


def residual_autocorrelations(fit: Fit) -> Array:
    """In a panel, between the rows of one unit."""
    time = fit.design.time
    if time is None or time.is_one_series:
        return autocorrelations(fit.weighted_residuals[fit.design.time_order])
    lags = range(1, min(len(np.unique(time.slots)) // 2, 10) + 1) if time.units else ()
    return np.array([lagged_correlation(fit.weighted_residuals, time.earlier(lag)) for lag in lags])


def lagged_correlation(values: Array, earlier: Array) -> float:
    now = values[earlier >= 0]
    before = values[earlier[earlier >= 0]]
    return ratio(now @ before, np.sqrt(now @ now * (before @ before)))


def _order_of_one_series(fit: Fit) -> Array:
    time = fit.design.time
    if fit.df_residual < 2:
        raise NotApplicable("too few rows")
    if time is not None and not time.is_one_series:
        reason = f"{time.name} repeats, so the rows are not one series"
        raise NotApplicable(reason if time.units else f"{reason}; give --unit")
    if fit.design.absorbed:
        raise NotApplicable("its p-value does not allow for absorbed effects")
    return fit.design.time_order


def wooldridge(fit: Fit) -> Outcome:
    """Without serial correlation, a unit's differenced residuals correlate −0.5 with their lag."""
    time = fit.design.time
    if time is None or time.units is None:
        raise NotApplicable("the rows are no panel")
    earlier = time.earlier(1)
    changes = np.where(earlier < 0, np.nan, fit.weighted_residuals - fit.weighted_residuals[earlier])
    pairs = np.flatnonzero((earlier >= 0) & ~np.isnan(changes[earlier]))
    units = np.unique(time.units.codes[pairs], return_inverse=True)[1]
    if len(pairs) < 5 or units.max() < 2 or not changes[earlier[pairs]].any():
        raise NotApplicable("needs three units with three times in a row")
    slope = OLS(changes[pairs], changes[earlier[pairs]]).fit(cov_type="cluster", cov_kwds={"groups": units})
    f = float((slope.params[0] + 0.5) ** 2 / max(slope.cov_params()[0, 0], 1e-300))
    df = int(units.max())
    return Outcome(f, float(stats.f.sf(f, 1, df)), (1, df), f"within each {time.unit_name}")


def durbin_watson(fit: Fit) -> Outcome:
    _order_of_one_series(fit)
    return durbin_watson_in_order(fit)


def durbin_watson_in_order(fit: Fit) -> Outcome:
    """statsmodels has the statistic but no p-value."""
    statistic = float(stattools.durbin_watson(fit.weighted_residuals[fit.design.time_order]))
    exact = fit.n < _EXACT_BELOW
    tail = (_exact_tail if exact else _normal_tail)(statistic, fit)
    return Outcome(
        statistic, float(np.clip(2 * tail, 0, 1)), (), "exact p" if exact else "normal approximation"
    )


def _exact_tail(statistic: float, fit: Fit) -> float:
    """Imhof's inversion for a weighted sum of chi-squares."""
    steps = np.diff(linalg.null_space(fit.q[fit.design.time_order].T), axis=0)
    weights = np.linalg.eigvalsh(steps.T @ steps) - statistic
    if np.abs(weights).max() < 1e-9:
        return 0.5

    def integrand(u: float) -> float:
        scaled = weights * u
        return float(np.sin(np.arctan(scaled).sum() / 2) / u * np.exp(-np.log1p(scaled * scaled).sum() / 4))

    area = integrate.quad(integrand, 0, np.inf, epsabs=1e-11, limit=200, full_output=True)[0] / np.pi
    return float(0.5 - abs(area))


def _normal_tail(statistic: float, fit: Fit) -> float:
    q, n, p = fit.q, fit.n, fit.p
    # With A = D'D for the differences D: Q'AQ, and the trace of Q'A²Q, which holds the second differences.
    inner = np.zeros((p, p))
    squared = 0.0
    last = np.zeros(p)
    for block in row_blocks(n - 1, p):
        rows = slice(block.start, block.stop + 1)
        steps = np.diff(q[rows if fit.design.time is None else fit.design.time_order[rows]], axis=0)
        inner += steps.T @ steps
        squared += sums_of_squares(np.diff(steps, axis=0)).sum() + np.sum((steps[0] - last) ** 2)
        last = steps[-1]
    squared += float(last @ last)
    first = 2 * (n - 1) - np.trace(inner)
    second = 2 * (3 * n - 4) - 2 * squared + np.sum(inner * inner)
    mean = first / (n - p)
    variance = 2 * (second - first * mean) / ((n - p) * (n - p + 2))
    z = (statistic - mean) / np.sqrt(max(variance, 1e-300))
    return float(stats.norm.sf(abs(z)))


def breusch_godfrey(fit: Fit) -> Outcome:
    """statsmodels' adds a constant where the model has none, ignores weights, and needs sorted rows."""
    order = _order_of_one_series(fit)
    lagged = np.zeros(fit.n)
    lagged[order[1:]] = fit.weighted_residuals[order[:-1]] / fit.sigma
    new = fit.residualise(lagged)
    if new @ new < 1e-16:
        raise NotApplicable("the lagged residuals add nothing to the design")
    return chi_squared(fit.n * (new @ fit.weighted_residuals) ** 2 / (new @ new) / fit.sse, 1, "order 1")


def runs(fit: Fit) -> Outcome:
    residuals = fit.weighted_residuals[_order_of_one_series(fit)]
    signs = residuals[np.abs(residuals) > 1e-10 * fit.sigma] > 0
    require_rows(len(signs), 3)
    if signs.all() or not signs.any():
        raise NotApplicable("all residuals have one sign")
    z, p = runstest_1samp(signs, cutoff=0.5, correction=False)
    return Outcome(float(z), float(p), (), f"{1 + np.count_nonzero(np.diff(signs)):,} runs")
