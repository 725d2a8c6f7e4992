"""Counts the steps between times, so that the row before is one step back and never across a gap."""

import contextlib
import datetime

import numpy as np

from regreport.arrays import Array

_SLACK = 0.2  # As a share of a step. Months differ in length, and so do days when the clocks change.
_FIRST_YEAR = 1000
_LAST_YEAR = 2999


def count_steps(times: Array, is_date: bool) -> Array:
    """Returns each time's place, leaving places open for gaps; −1 where it is missing. Dates are in days."""
    slots = np.full(len(times), -1)
    known = ~np.isnan(times)
    distinct, inverse = np.unique(times[known], return_inverse=True)
    steps = _steps(_gaps(distinct, is_date)) if len(distinct) > 1 else np.empty(0)
    slots[known] = np.r_[0, np.cumsum(steps)][inverse]
    return slots


def _gaps(times: Array, is_date: bool) -> Array:
    if is_date:
        return _gaps_in_days(times)
    if (periods := _coded_periods(times)) is not None:
        return np.diff(periods)
    if (days := _coded_days(times)) is not None:
        return _gaps_in_days(days)
    return np.diff(times)


def _coded_periods(codes: Array) -> Array | None:
    """Returns quarters or months since the year 0, if these are codes like 20241, 2024.1 or 202412."""
    for base, in_a_year in ((10, 4), (100, 12)):
        for scaled in (codes, codes * base):
            years, periods = np.divmod(scaled.round(), base)
            is_whole = np.allclose(scaled, scaled.round(), rtol=0, atol=0.01)
            if is_whole and _are_years(years) and periods.min() >= 1 and periods.max() <= in_a_year:
                return np.asarray(years * in_a_year + periods)
    return None


def _coded_days(codes: Array) -> Array | None:
    """Returns days since 1970, if these are days such as 20241231, or ISO weeks such as 202452."""
    if (codes % 1).any():
        return None
    with contextlib.suppress(ValueError):  # No such day or week.
        if _are_years(codes // 10_000):
            return _days([datetime.date.fromisoformat(f"{code:.0f}") for code in codes])
        if _are_years(codes // 100):
            return _days([datetime.date.fromisocalendar(*divmod(int(code), 100), 1) for code in codes])
    return None


def _are_years(numbers: Array) -> bool:
    return bool(numbers.min() >= _FIRST_YEAR and numbers.max() <= _LAST_YEAR)


def _days(dates: list[datetime.date]) -> Array:
    return np.array(dates, dtype="M8[D]").astype(float)


def _gaps_in_days(days: Array) -> Array:
    """Returns the days between dates. Where all are working days, a weekend is no gap."""
    gaps = np.diff(days)
    if gaps.round().min() != 1 or not _is_near(gaps, gaps.round()).all():
        return gaps
    in_utc = np.floor(days[0]) + np.r_[0, np.cumsum(gaps.round())]
    # Times with a zone are kept in UTC, where it can be the day before or after.
    for shift in (0, 1, -1) if (days % 1).any() else (0,):
        dates = (in_utc + shift).astype("M8[D]")
        if np.is_busday(dates).all():
            return np.asarray(np.busday_count(dates[:-1], dates[1:]))
    return gaps


def _steps(gaps: Array) -> Array:
    """Returns each gap as a whole number of steps. Times without a usual step simply follow one another."""
    in_shortest = gaps / gaps[gaps < 1.5 * gaps.min()].mean()
    is_dense = in_shortest.sum() < 5 * len(gaps) + 25
    if is_dense and _is_near(in_shortest, in_shortest.round()).mean() > 0.9:
        return np.asarray(in_shortest.round())
    is_usual = _is_near(gaps / np.quantile(gaps, 0.5, method="lower"), 1)
    if is_usual.mean() < 0.5:
        return np.ones(len(gaps))
    # Runs of even steps, such as the days of each July. The checks lay all places out, so gaps are bounded.
    longest = (20 * len(gaps) + 100_000) // max(int(np.sum(~is_usual)), 1)
    return np.asarray(np.clip((gaps / gaps[is_usual].mean()).round(), 1, longest))


def _is_near(steps: Array, whole: Array | int) -> Array:
    return np.asarray(np.abs(steps - whole) < _SLACK)
