"""How far a conclusion moves from one fit to another."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy import special

from regreport.arrays import Array
from regreport.verdict.status import Limits

# An estimate shifts when it moves by both this part of its size and this many standard errors, or when its
# interval becomes this many times as wide.
SHIFT_SHARE = 0.25
SHIFT_ERRORS = 1.0
SHIFT_WIDTH = 1.5
# How far t must move as it crosses the critical value, since p = 0.049 and p = 0.051 say the same.
OVERTURN_GAP = 0.5
# The same for a check to fail: among many estimates, one is always near its limit.
CLEAR_OVERTURN_GAP = 1.0
# How many times too small standard errors are. A 95% interval then covers 90%, and 81%.
ERRORS_OFF = Limits(1.2, 1.5)


class Change(IntEnum):
    HOLDS = 0
    SHIFTS = 1
    OVERTURNED = 2
    CLEARLY_OVERTURNED = 3


@dataclass(frozen=True)
class Estimates:
    """Of what is in focus; NaN where a fit has nothing to say of one."""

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
    """A `Change` for each estimate."""
    was_clear = before.p_values < alpha
    is_clear = after.p_values < alpha
    distance = np.abs(after.values - before.values)
    moved = distance > SHIFT_SHARE * np.abs(before.values)
    moved &= distance > SHIFT_ERRORS * np.fmin(before.errors, after.errors)
    shifts = after.same_scale & (moved | (after.errors >= SHIFT_WIDTH * before.errors))
    crosses = (was_clear != is_clear) | (was_clear & (before.values * after.values < 0))
    gap = np.where(crosses, np.abs(after.t - before.t), 0)
    return np.select(
        [was_clear & (gap >= CLEAR_OVERTURN_GAP), gap >= OVERTURN_GAP, shifts],
        [Change.CLEARLY_OVERTURNED, Change.OVERTURNED, Change.SHIFTS],
        Change.HOLDS,
    )


def gravest_change(before: Estimates, after: Estimates, alpha: float) -> Change:
    return Change(changes(before, after, alpha).max(initial=0))
