"""Does each error depend on those before it: on its neighbour, a cycle, or a level that has shifted?"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from regreport.arrays import Array
from regreport.fitting.absorb import is_nested
from regreport.fitting.covariance import Covariance, hac_lags
from regreport.fitting.design import Design
from regreport.fitting.timeline import Timeline
from regreport.measures.assumptions.independence import (
    autocorrelations,
    durbin_watson_in_order,
    lagged_correlation,
    wooldridge,
)
from regreport.measures.assumptions.linearity import new_directions
from regreport.measures.assumptions.result import NotApplicable
from regreport.reading.columns import Levels
from regreport.verdict.change import ERRORS_OFF, Change, gravest_change
from regreport.verdict.evidence.order import in_order, order_of
from regreport.verdict.evidence.quasi_differences import earlier_rows
from regreport.verdict.evidence.suspects import FEWEST_CLUSTERS
from regreport.verdict.evidence.testable import DF_TO_TEST_A_PATTERN, ROWS_TO_TEST
from regreport.verdict.model import Model, once
from regreport.verdict.moments import standardise
from regreport.verdict.status import FAIL_LEVEL, WARN_LEVEL, Limits

AUTOCORRELATION = Limits(0.3, 0.4)  # Between neighbours.
HAC_FAILS = 1.6  # So many times too small, even HAC errors are no answer.
_NOTABLE = 0.1  # A smaller correlation changes no standard error by more than a tenth.
_SHORT_PANEL = 15  # Times for each unit, below which its effect biases a lagged response (Nickell).
_MOSTLY_EQUAL = 0.85  # A column that is the previous response in this share of the rows is its lag.
# A shift: the df that it needs, its least share of the variation, and the correlation that it may leave.
_FEWEST_FOR_SHIFT, LEAST_SHIFT = 20, 0.03
_LEFT_BY_SHIFT = 0.2
_PLACES_OF_A_SHIFT = 40  # Neighbouring places test nearly the same, so this many correct for them all.
# A cycle: how often it must come, how far the correlation must come back, and its part of the error rate.
_FEWEST_CYCLES, _COMES_BACK, _CYCLE_BUDGET = 3, 0.25, 1 / 4
_NEARLY_AS_HIGH = 0.85


@dataclass(frozen=True)
class Serial:
    """`kind` is neighbours, cycle, trend, shift or lagged; or few, sorted or repeats, untested."""

    kind: str
    p: float = 1.0
    correlation: float = 0.0
    lag: int = 1
    ratio: float = 1.0  # How many times too small it makes the worst hit error, apart from unequal spread.
    shortfall: float = 1.0  # How many times too small even HAC errors may be.
    covered: bool = False  # The errors in use are of a kind that allows for it.
    after: float = np.nan  # For a shift: the last time before it, its size, and its share of the variation.
    size: float = np.nan
    share: float = 0.0
    column: int = 0  # For a lagged response: its column, and whether the units' own effects bias it.
    short_panel: bool = False


@once
def serial_of(model: Model) -> Serial:
    if model.design.n < ROWS_TO_TEST or model.fit.df_residual < DF_TO_TEST_A_PATTERN:
        return Serial("few")
    if order_of(model).kind == "none":
        return Serial("sorted")
    model = in_order(model)
    design, time = model.design, model.design.time
    if time is not None and time.units is None and not time.is_one_series:
        return Serial("repeats")
    earlier = earlier_rows(design)
    if (column := _lagged_response(design, earlier)) is not None:
        return _after_a_lag(model, earlier, column)
    serial = _neighbours(model, earlier)
    if time is not None and time.is_one_series:
        serial = _cycle(model, serial) or _drift(model, serial) or serial
    if serial.kind != "neighbours" or serial.p >= model.alpha or abs(serial.correlation) < _NOTABLE:
        return serial
    # Unequal variance alone can widen the errors too, and that is another check's finding.
    hc3 = model.estimates_in(model.with_errors("HC3")).errors
    in_time = model.estimates_in(errors_for_time(model)).errors
    ratios = np.nan_to_num(in_time / np.fmax(model.estimates.errors, hc3 / ERRORS_OFF.warn))
    is_covered = model.has_hac_errors or _share_clusters(model, earlier)
    return replace(serial, ratio=ratios.max(), shortfall=_hac_shortfall(model, earlier), covered=is_covered)


def unit_to_cluster(model: Model) -> str | None:
    """Returns the name of a panel's unit, if there are enough units to cluster by."""
    time = model.design.time
    if time is None or time.units is None or len(time.units.names) < FEWEST_CLUSTERS:
        return None
    return time.unit_name


def errors_for_time(model: Model) -> Covariance:
    """Returns errors that allow for correlation in time: clustered by a panel's units, and else HAC."""
    time, unit = model.design.time, unit_to_cluster(model)
    if time is None or time.units is None or unit is None:
        return in_order(model).with_errors("HAC")
    return model.with_errors("cluster", {unit: time.units})


def _lagged_response(design: Design, earlier: Array) -> int | None:
    rows = np.flatnonzero(earlier >= 0)[:500]
    before = design.outcomes.values[earlier[rows]]
    if len(rows) < 5 or np.mean(before == design.outcomes.values[rows]) > _MOSTLY_EQUAL - 0.05:
        return None
    columns = design.matrix.values(rows)
    is_same = np.isclose(columns, before[:, None], rtol=1e-5, atol=0).mean(axis=0) > _MOSTLY_EQUAL
    return next((int(j) for j in np.flatnonzero(is_same) if np.ptp(columns[:, j])), None)


def _after_a_lag(model: Model, earlier: Array, column: int) -> Serial:
    """Applies Breusch and Godfrey's test, since Durbin and Watson's is blind beside a lagged response."""
    fit, time, residuals = model.fit, model.design.time, model.fit.weighted_residuals
    if time is not None and time.units is not None and _has_own_effects(model):
        is_short = fit.n / np.count_nonzero(time.units.counts) < _SHORT_PANEL
        return Serial("lagged", column=column, short_panel=bool(is_short))
    new = fit.residualise(np.where(earlier < 0, 0.0, residuals[earlier]))
    length = max(float(new @ new), 1e-12 * fit.sse)
    p = float(special.chdtrc(1, fit.df_residual * (new @ residuals) ** 2 / length / fit.sse))
    return Serial("lagged", p, float(np.clip(new @ residuals / length, -1, 1)), column=column)


def _has_own_effects(model: Model) -> bool:
    design = model.design
    if design.time is None or design.time.units is None:
        return False
    factors = [*design.absorbed.values(), *(variable.values for variable in design.variables.values())]
    return any(isinstance(factor, Levels) and is_nested(factor, design.time.units) for factor in factors)


def _neighbours(model: Model, earlier: Array) -> Serial:
    fit = model.fit
    rho = float(np.nan_to_num(lagged_correlation(fit.weighted_residuals, earlier)))
    pairs = np.count_nonzero(earlier >= 0)
    if _has_own_effects(model):
        try:
            return Serial("neighbours", wooldridge(fit).p_value, rho)
        except NotApplicable:
            return Serial("few")
    if model.design.absorbed or pairs < fit.n - 1 or abs(rho) < _NOTABLE:
        return Serial("neighbours", float(2 * special.ndtr(-abs(rho) * np.sqrt(pairs))), rho)
    return Serial("neighbours", durbin_watson_in_order(fit).p_value, rho)


def _drift(model: Model, neighbours: Serial) -> Serial | None:
    """Finds a trend, or the one step that explains most, if it leaves little autocorrelation behind."""
    fit, design, time = model.fit, model.design, model.design.time
    if fit.df_residual < _FEWEST_FOR_SHIFT or not fit.has_constant or design.absorbed or time is None:
        return None
    t, last = standardise(time.times), _best_break(model, time)
    shift = _explained_by(model, neighbours, "shift", 1.0 * (time.times > last), _PLACES_OF_A_SHIFT)
    # A step can mimic a trend, or the end of a curve in time, so it must explain more than both.
    bend = new_directions(fit, design.weigh(np.column_stack([t, t**2])))
    if shift is not None and shift.share > np.sum((bend.T @ fit.weighted_residuals) ** 2) / fit.sse:
        return replace(shift, after=last)
    trend = _explained_by(model, neighbours, "trend", t, 1)
    return trend if trend is not None and _moves_an_effect(model, trend.size * t) else None


def _moves_an_effect(model: Model, part: Array) -> bool:
    """Tells whether an effect shifts once this part of the response is put down to something else."""
    own = model.estimates
    values = own.values - model.directions @ (model.fit.q.T @ model.design.weigh(part))
    return gravest_change(own, replace(own, values=values), model.alpha) >= Change.SHIFTS


def _best_break(model: Model, time: Timeline) -> float:
    """Returns the last time before the step that explains most."""
    fit, order = model.fit, model.design.time_order
    roots = model.design.weigh(np.ones(fit.n))[order]
    lengths = np.cumsum(roots**2) - sum(np.cumsum(column[order] * roots) ** 2 for column in fit.q.T)
    gains = np.cumsum(fit.weighted_residuals[order] * roots) ** 2 / np.where(lengths > 1e-6, lengths, np.inf)
    margin = max(fit.n // 10, 4)
    return float(time.times[order[margin + int(gains[margin:-margin].argmax())]])


def _explained_by(model: Model, neighbours: Serial, kind: str, column: Array, tries: int) -> Serial | None:
    fit = model.fit
    new = fit.residualise(model.design.weigh(column))
    size = float(new @ fit.weighted_residuals / max(new @ new, 1e-9))
    left = fit.weighted_residuals - size * new
    rho = max(float(np.nan_to_num(lagged_correlation(left, earlier_rows(model.design)))), 0.0)
    share = 1 - float(left @ left) / fit.sse
    f = share / max(1 - share, 1e-12) * fit.df_residual * (1 - rho) / (1 + rho)
    p = float(special.fdtrc(1, fit.df_residual - 1, max(f, 0.0))) * tries
    if p >= model.alpha * FAIL_LEVEL or rho >= _LEFT_BY_SHIFT or share < LEAST_SHIFT:
        return None
    return Serial(kind, p, neighbours.correlation, size=size, share=float(share))


def _cycle(model: Model, neighbours: Serial) -> Serial | None:
    """Finds the lag at which the correlation comes back, where that says about as much as lag 1 does."""
    time = model.design.time
    if time is None or len(time.ties):
        return None
    slots = time.slots - time.slots.min()
    r = autocorrelations(np.bincount(slots, model.fit.weighted_residuals))
    r = r[: (slots.max() + 1) // _FEWEST_CYCLES]
    lowest_so_far, variance = np.minimum.accumulate(r), 1.0
    returns = (lowest_so_far < r - _COMES_BACK) & (r > _COMES_BACK)
    if neighbours.p < model.alpha * WARN_LEVEL and len(r):
        returns &= (np.arange(len(r)) > 1) & (r >= _NEARLY_AS_HIGH * abs(r[0]))
        variance += 2 * r[0] ** 2 / (1 - min(r[0] ** 2, 0.8))  # Bartlett's, for an AR(1).
    if not returns.any():
        return None
    at = int(np.argmax(returns & (r >= _NEARLY_AS_HIGH * r[returns].max())))  # And not a multiple of it.
    at += int(at + 1 < len(r) and r[at + 1] > r[at])
    p = float(special.ndtr(-r[at] * np.sqrt(model.fit.n / variance))) * (len(r) - 1) / _CYCLE_BUDGET
    if p >= model.alpha * WARN_LEVEL:
        return None
    return Serial("cycle", p, float(r[at]), at + 1, covered=model.cov.allows_dependence)


def _share_clusters(model: Model, earlier: Array) -> bool:
    pairs = earlier >= 0
    return any(np.mean((c.codes == c.codes[earlier])[pairs]) >= 0.5 for c in model.design.clusters.values())


def _hac_shortfall(model: Model, earlier: Array) -> float:
    """Returns how many times too small HAC errors would be, were the errors and predictors AR(1)."""
    fit, lags = model.fit, np.arange(1, hac_lags(model.design) + 1)

    def persistence(values: Array) -> float:
        rho = np.nan_to_num(lagged_correlation(values, earlier))
        return float(np.clip(rho + (1 + 3 * rho) / fit.n, -0.99, 0.99))  # With Kendall's bias correction.

    of_errors = persistence(fit.weighted_residuals)
    worst = max(0.0, *(of_errors * persistence(fit.q @ each) for each in model.directions[model.watched]))
    captured = 1 + 2 * np.sum((1 - lags / (len(lags) + 1)) * worst**lags)
    return float(np.sqrt((1 + worst) / (1 - worst) / captured))
