"""Tests of normal residuals."""

import numpy as np
from scipy import special, stats
from statsmodels.stats import diagnostic, stattools

from regreport.arrays import Array
from regreport.fitting.fit import Fit
from regreport.measures.assumptions.result import NotApplicable, Outcome, chi_squared, require_rows

SHAPIRO_ROWS = 5_000
# Upper ends, and polynomials in Stephens' modified statistics with the lowest power first.
_LILLIEFORS = (
    (0.302, (1,)),
    (0.5, (2.76773, -19.828315, 80.709644, -138.55152, 81.218052)),
    (0.9, (-4.901232, 40.662806, -97.490286, 94.029866, -32.355711)),
    (1.31, (6.198765, -19.558097, 23.186922, -12.234627, 2.423045)),
    (np.inf, (0,)),
)
_ANDERSON = (
    (0.2, (-13.436, 101.14, -223.73)),
    (0.34, (-8.318, 42.796, -59.938)),
    (0.6, (0.9177, -4.279, -1.38)),
    (np.inf, (1.2937, -5.709, 0.0186)),
)


def _piecewise(pieces: tuple[tuple[float, tuple[float, ...]], ...], x: float) -> float:
    return float(np.polynomial.polynomial.polyval(x, next(powers for end, powers in pieces if x < end)))


def _standard_scores(residuals: Array) -> Array:
    if residuals.std() <= 1e-12 * np.abs(residuals).max():
        raise NotApplicable("all residuals are equal")
    return np.asarray((residuals - residuals.mean()) / residuals.std(ddof=1))


def shape(residuals: Array) -> tuple[float, float]:
    """Skewness and excess kurtosis; 0 where all values are equal."""
    try:
        _, _, skewness, kurtosis = stattools.jarque_bera(_standard_scores(residuals))
    except NotApplicable:
        return 0.0, 0.0
    return float(skewness), float(kurtosis - 3)


def shapiro_wilk(fit: Fit) -> Outcome:
    require_rows(fit.n, 3)
    if fit.n > SHAPIRO_ROWS:
        raise NotApplicable(f"its p-value holds up to {SHAPIRO_ROWS:,} rows")
    result = stats.shapiro(_standard_scores(fit.weighted_residuals))
    return Outcome(float(result.statistic), float(result.pvalue))


def lilliefors(fit: Fit) -> Outcome:
    n = fit.n
    require_rows(n, 5)
    distance, p = diagnostic.lilliefors(_standard_scores(fit.weighted_residuals), pvalmethod="approx")
    if p > 0.1:  # Here statsmodels turns to a table, and R to Stephens' polynomials.
        p = _piecewise(_LILLIEFORS, (np.sqrt(n) - 0.01 + 0.85 / np.sqrt(n)) * distance)
    return Outcome(float(distance), float(min(p, 1)))


def anderson_darling(fit: Fit) -> Outcome:
    """In logarithms: statsmodels' normal_ad is infinite once a residual passes 8.3 standard deviations."""
    n = fit.n
    require_rows(n, 8)
    z = np.sort(_standard_scores(fit.weighted_residuals))
    log_tails = special.log_ndtr(z) + special.log_ndtr(-z[::-1])
    statistic = float(-n - np.mean((2 * np.arange(1, n + 1) - 1) * log_tails))
    modified = min(statistic * (1 + 0.75 / n + 2.25 / n**2), 10)
    tail = np.exp(_piecewise(_ANDERSON, modified))
    return Outcome(statistic, float(1 - tail if modified < 0.34 else tail))


def chi_square(fit: Fit) -> Outcome:
    require_rows(fit.n, 5)
    classes = int(np.ceil(2 * fit.n**0.4))
    percentiles = special.ndtr(_standard_scores(fit.weighted_residuals))
    which = np.minimum((classes * percentiles).astype(int), classes - 1)
    statistic = stats.chisquare(np.bincount(which, minlength=classes)).statistic
    return chi_squared(statistic, classes - 3, f"{classes} classes")


def jarque_bera(fit: Fit) -> Outcome:
    require_rows(fit.n, 4)
    return chi_squared(stattools.jarque_bera(_standard_scores(fit.weighted_residuals))[0], 2)
