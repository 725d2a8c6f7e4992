"""What every test returns."""

from dataclasses import dataclass
from typing import SupportsFloat

import numpy as np
from scipy import stats


class NotApplicable(Exception):
    """Says why a test does not apply to this fit."""


@dataclass(frozen=True)
class Outcome:
    statistic: float = np.nan
    p_value: float = np.nan
    df: tuple[int, ...] = ()
    note: str | None = None


def chi_squared(statistic: SupportsFloat, df: int, note: str | None = None) -> Outcome:
    return Outcome(float(statistic), float(stats.chi2.sf(statistic, df)), (df,), note)


def f_ratio(extra_ss: float, df: int, error_ss: float, df_error: int, note: str | None = None) -> Outcome:
    if df_error < 1:
        raise NotApplicable("too few rows")
    is_exact = error_ss <= 1e-11 * extra_ss  # It comes from a subtraction, which leaves that much rounding.
    f = np.inf if is_exact else extra_ss / df / (error_ss / df_error)
    return Outcome(float(f), float(stats.f.sf(f, df, df_error)), (df, df_error), note)


def require_rows(n: int, least: int) -> None:
    if n < least:
        raise NotApplicable(f"needs at least {least} rows")
