"""How far a conclusion moves from one fit to another."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy import special

from regreport.arrays import Array
from regreport.verdict import thresholds


class Change(IntEnum):
    HOLDS = 0
    SHIFTS = 1
    OVERTURNED = 2
    CLEARLY_OVERTURNED = (
        3  # Among many coefficients one is always near its limit, so checks fail only on this.
    )


@dataclass(frozen=True)
class Estimates:
    """Of the coefficients in focus; NaN where a fit has nothing to say of one."""

    values: Array
    errors: Array
    df: float
    same_scale: Array | bool = True  # Otherwise only signs and significance can be compared.

    @property
    def t(self) -> Array:
        return np.asarray(self.values / np.where(self.errors > 0, self.errors, np.nan))

    @property
    def p_values(self) -> Array:
        return np.asarray(2 * special.stdtr(self.df, -np.abs(self.t)))


def changes(before: Estimates, after: Estimates, alpha: float) -> Array:
    """A `Change` for each coefficient."""
    was, now = before.p_values < alpha, after.p_values < alpha
    distance, flips = np.abs(after.values - before.values), before.values * after.values < 0
    moved = (distance > thresholds.SHIFT_SHARE * np.abs(before.values)) & (
        distance > thresholds.SHIFT_ERRORS * np.fmin(before.errors, after.errors)
    )
    shifts = after.same_scale & (moved | (after.errors >= thresholds.SHIFT_WIDTH * before.errors))
    gap = np.abs(after.t - before.t) * ((was != now) | (was & flips))
    clear = (gap >= thresholds.CLEAR_OVERTURN_GAP) & was
    return np.select(
        [clear, gap >= thresholds.OVERTURN_GAP, shifts], sorted(Change, reverse=True)[:3], Change.HOLDS
    )


def gravest_change(before: Estimates, after: Estimates, alpha: float) -> Change:
    return Change(changes(before, after, alpha).max(initial=0))
