"""p-values and critical values of t, for one estimate or for the largest difference among several levels.

scipy's studentized_range gives the same, but took 9 ms for a p-value and 150 ms for a critical value,
where a verdict may need hundreds.
"""

import functools

import numpy as np
from scipy import optimize, special

from regreport.arrays import Array

_NORMAL_GRID = np.linspace(-8, 8, 81)
_SPREAD_POINTS = 161


def p_values(t: Array, levels: Array, df: float) -> Array:
    p = np.asarray(2 * special.stdtr(df, -np.abs(t)))
    for i in np.flatnonzero((levels > 2) & np.isfinite(t)):
        pairs = levels[i] * (levels[i] - 1) / 2
        # Far out in the tail the grid loses its digits, and Bonferroni's bound is as good as exact.
        p[i] = np.clip(_range_beyond(abs(t[i]) * np.sqrt(2), levels[i], df), p[i], min(pairs * p[i], 1))
    return p


@functools.lru_cache(maxsize=256)
def critical_t(levels: int, df: float, alpha: float) -> float:
    alone = float(-special.stdtrit(df, alpha / 2))
    if levels <= 2:
        return alone
    bonferroni = float(-special.stdtrit(df, alpha / levels / (levels - 1)))
    return float(
        optimize.brentq(lambda t: _range_beyond(t * np.sqrt(2), levels, df) - alpha, alone, bonferroni)
    )


def _range_beyond(q: float, levels: int, df: float) -> float:
    """Returns the chance that the range of so many normal means passes q times their estimated error."""
    spreads, weights = np.ones(1), np.ones(1)
    if np.isfinite(df):
        # On the log scale, around where a small estimate and a wide range together are likeliest.
        centre = -np.log1p(q * q / 2 / df) / 2
        reach = 6 / np.sqrt(df)
        logs = centre + np.linspace(-reach - 20 / df, reach, _SPREAD_POINTS)
        spreads = np.exp(logs)
        log_density = df * logs - df * spreads**2 / 2 + df / 2 * np.log(df / 2) - special.gammaln(df / 2)
        weights = 2 * np.exp(log_density) * (logs[1] - logs[0])
    ranges = q * spreads[:, None]
    highest = _NORMAL_GRID + ranges / 2
    below = special.ndtr(highest)
    with np.errstate(divide="ignore"):
        some_far_below = -np.expm1((levels - 1) * np.log1p(-special.ndtr(highest - ranges) / below))
    density = levels * np.exp(-(highest**2) / 2) / np.sqrt(2 * np.pi) * below ** (levels - 1)
    return float(weights @ (density * some_far_below).sum(axis=1) * (_NORMAL_GRID[1] - _NORMAL_GRID[0]))
