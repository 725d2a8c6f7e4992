"""The order in which the rows may be a series: the declared one, that of a column, or the file's."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from regreport.arrays import Array, sample_positions
from regreport.fitting.time_steps import count_steps
from regreport.fitting.timeline import Timeline
from regreport.formula.bases import ns
from regreport.reading.columns import Levels, Numbers
from regreport.verdict.model import Model, once
from regreport.verdict.moments import standardise
from regreport.verdict.status import FAIL_LEVEL

_FEWEST_TIMES, _FIRST_TIMES = 12, 2_000
_SLOW = 0.85  # A lag-1 correlation.
_YEARS = (1500, 2200)
_EVEN_STEPS, _STEP_TOLERANCE = 0.9, 0.1  # The share of the steps that are this near the usual one.
_SORTED_STEPS = 0.9  # The share of steps that go one way.
_MOSTLY_ONE_VALUE = 0.3  # The chance that two rows differ.
# Of the steps that are no ties, this share goes one way even if a near copy of the response sorted the file.
_ONE_WAY, _MARGIN = 0.55, 1.4  # The margin is in standard errors.
_FEWEST_RETURNS = 3
_JITTER = -0.4  # The correlation of one step with the next.
_SAWTOOTH = 0.25  # A response that falls back by this part of its rise is sorted within groups.
_FOLLOWS_THE_ORDER = 0.9  # The correlation of a variable's ranks with the rows' places.
# Where the order follows a variable, a missed curve would make neighbours alike too. A smooth curve of up to
# so many df is taken out, and what is left must still have this correlation.
_MOST_DF, _ROWS_PER_DF, _FEWEST_FOR_A_CURVE = 10, 8, 24
_CORRELATION_LEFT = 0.5


@dataclass(frozen=True)
class Order:
    """`kind` is declared, time (dates or years), counter (a column in even steps), file, or none."""

    kind: str
    time: Timeline | None = None
    is_series: bool = False  # Curves must then hold up on quasi-differences.

    @property
    def is_time(self) -> bool:
        return self.kind in ("declared", "time")


@once
def order_of(model: Model) -> Order:
    design = model.design
    if design.time is not None:
        return Order("declared", design.time, design.time.is_one_series)
    if model.problem.options.frequencies is not None or model.fit.perfect:
        return Order("none")
    columns = {**{name.strip("`"): v.values for name, v in design.predictors.items()}, **model.unused}
    lines = [line for name, values in columns.items() if (line := _timeline(name, values)) is not None]
    for line in lines:
        if line.is_date or _YEARS[0] <= line.times.min() <= line.times.max() <= _YEARS[1]:
            return Order("time", line, is_series=True)
    for line in lines:
        if _wanders(model, line.order):
            return Order("counter", line, is_series=True)
    if _is_sorted_within_cells(model) or _is_nearly_sorted(design.outcomes.values):
        return Order("none")
    in_file = np.arange(design.n)
    if _wanders(model, in_file):
        return Order("file", is_series=_follows(design.outcomes.values) or _all_move_slowly(model))
    if _follows_a_variable(model, in_file) or _is_sorted(design.outcomes.values):
        return Order("none")
    return Order("file")


def in_order(model: Model) -> Model:
    """Returns the same model with the time that was found, as if it had been declared."""
    time = order_of(model).time
    if time is model.design.time:
        return model
    return replace(model, fit=replace(model.fit, design=replace(model.design, time=time)))


def _all_move_slowly(model: Model) -> bool:
    """Tells whether the response and a predictor change little from row to row, as series do."""

    def is_slow(x: Array) -> bool:
        z = standardise(x)
        return bool(z[1:] @ z[:-1] >= _SLOW * len(z))

    numbers = (variable.numbers() for variable in model.design.predictors.values() if variable.is_vector)
    return is_slow(model.design.outcomes.values) and any(map(is_slow, numbers))


def _timeline(name: str, values: Numbers | Levels) -> Timeline | None:
    """Reads a column as the time if it tells all rows apart, as dates or as numbers in even steps."""
    if not isinstance(values, Numbers) or values.values.ndim > 1 or len(values.values) < _FEWEST_TIMES:
        return None
    times = values.values
    first = np.partition(times, _FIRST_TIMES)[:_FIRST_TIMES] if len(times) > _FIRST_TIMES else times
    if not all(_are_times(each, values.is_date) for each in (first, times)):  # The first spares most sorts.
        return None
    return Timeline(name, times, values.is_date, count_steps(times, values.is_date))


def _are_times(values: Array, are_dates: bool) -> bool:
    steps = np.diff(np.sort(values))
    is_even = np.mean(np.abs(steps - np.median(steps)) <= _STEP_TOLERANCE * np.median(steps)) >= _EVEN_STEPS
    return bool(steps.min() > 0 and (is_even or are_dates))


def _is_sorted(y: Array) -> bool:
    """Tells whether values rise as no series does: with ties in runs, or falling back for each group."""
    steps = np.diff(y)
    sample = y[sample_positions(len(y), 20_000)]
    differ_by_chance = 1 - np.sum((np.unique(sample, return_counts=True)[1] / len(sample)) ** 2)
    if differ_by_chance / 2 < np.mean(steps != 0) and differ_by_chance < _MOSTLY_ONE_VALUE:
        return False  # Rare events make runs of ties in any order.
    steps = steps if np.mean(steps >= 0) >= np.mean(steps <= 0) else -steps
    if np.mean(steps >= 0) < _SORTED_STEPS or _seldom_changes(y):
        return False
    is_mostly_ties = np.mean(steps > 0) < _SORTED_STEPS / 2
    falls_back = -steps[steps < 0].sum() >= _SAWTOOTH * steps[steps > 0].sum()
    return bool(is_mostly_ties or falls_back)


def _is_nearly_sorted(y: Array) -> bool:
    """Tells whether values were sorted when rounded, so that each step undoes half of the last."""
    steps = standardise(np.diff(y))
    return _follows(y) and bool(steps[1:] @ steps[:-1] < _JITTER * len(steps))


def _seldom_changes(y: Array) -> bool:
    """Tells whether values move as a price does: seldom, both ways, and back to a usual value."""
    values, counts = np.unique(y, return_counts=True)
    returns = np.count_nonzero(np.diff(y == values[counts.argmax()])) / 2
    return bool(len(values) > 2 and returns >= _FEWEST_RETURNS and not _go_one_way(np.diff(y)))


def _is_sorted_within_cells(model: Model) -> bool:
    """Tells whether the response goes one way wherever neighbours have the same predictors."""
    is_alike = np.abs(np.diff(model.fit.fitted)) <= 1e-9 * np.ptp(model.fit.fitted)
    steps = np.diff(model.design.outcomes.values)[is_alike]
    has_small_cells = min(np.count_nonzero(~is_alike), np.count_nonzero(steps)) >= _FEWEST_TIMES
    return bool(has_small_cells) and _go_one_way(steps)


def _go_one_way(steps: Array) -> bool:
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    if not rises or not falls:
        return True
    return bool(max(rises, falls) / (rises + falls) >= _ONE_WAY + _MARGIN / 2 / np.sqrt(rises + falls))


def _follows(x: Array) -> bool:
    """Tells whether values mostly rise, or mostly fall, with their place."""
    sample = x[:: max(len(x) // 2_000, 1)]
    ranks = np.sort(sample).searchsorted(sample)
    return bool(np.ptp(ranks) and abs(np.corrcoef(ranks, np.arange(len(ranks)))[0, 1]) >= _FOLLOWS_THE_ORDER)


def _follows_a_variable(model: Model, order: Array) -> bool:
    numbers = (variable.numbers() for variable in model.design.predictors.values() if variable.is_vector)
    return any(_follows(x[order]) for x in (model.design.outcomes.values, *numbers))


def _wanders(model: Model, order: Array) -> bool:
    """Tells whether neighbours in this order are alike, by more than its following a variable explains."""
    residuals, n = model.fit.weighted_residuals[order], len(order)
    if _is_sorted(model.design.outcomes.values[order]):
        return False
    if _follows_a_variable(model, order):
        if n < _FEWEST_FOR_A_CURVE:
            return False
        curve = np.column_stack([np.ones(n), ns(np.arange(float(n)), {}, min(_MOST_DF, n // _ROWS_PER_DF))])
        residuals = residuals - curve @ np.linalg.lstsq(curve, residuals, rcond=None)[0]
    correlation = residuals[1:] @ residuals[:-1] / max(residuals @ residuals, 1e-300)
    is_certain = special.ndtr(-correlation * np.sqrt(n)) < model.alpha * FAIL_LEVEL
    return bool(is_certain and correlation >= _CORRELATION_LEFT)
