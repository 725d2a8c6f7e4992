"""Does each error depend on those before it: on its neighbour, a cycle, or a level that has shifted?"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from regreport.arrays import Array
from regreport.fitting.absorb import is_nested
from regreport.fitting.covariance import hac_lags
from regreport.fitting.design import Design
from regreport.measures.assumptions.independence import (
    autocorrelations,
    durbin_watson_in_order,
    lagged_correlation,
    wooldridge,
)
from regreport.measures.assumptions.result import NotApplicable
from regreport.reading.columns import Levels
from regreport.verdict.change import ERRORS_OFF
from regreport.verdict.model import Model
from regreport.verdict.status import FAIL_LEVEL, WARN_LEVEL, Limits
from regreport.verdict.survey.series import earlier_rows

AUTOCORRELATION, AUTOCORRELATION_IF_IT_MATTERS = Limits(0.2, 0.4), Limits(0.1, 0.25)
LEVEL_SHIFT_SHARE = Limits(0.03, 0.15)
_SHORT_PANEL, _SORTED_SHARE, _CYCLE_BUDGET = 15, 0.9, 1 / 4
_FEWEST_ROWS, _FEWEST_CYCLES, _FEWEST_FOR_SHIFT = 8, 3, 20
_PLACES_OF_A_SHIFT = 40  # Neighbouring places test nearly the same, so this many correct for them all.


@dataclass(frozen=True)
class Serial:
    """`kind` is neighbours, cycle, shift or lagged; or few, sorted or repeats where nothing was tested."""

    kind: str
    p: float = 1.0
    correlation: float = 0.0
    lag: int = 1
    ratio: float = 1.0  # HAC errors over those in use, for the worst hit `column`.
    column: int = 0
    shortfall: float = 1.0  # How many times too small even HAC errors may be.
    covered: bool = False  # The errors in use are of a kind that allows for it.
    after: float = np.nan  # For a shift: the last time before it, its size, and its share of the variation.
    size: float = np.nan
    share: float = 0.0
    short_panel: bool = False  # For a lagged response: the units' own effects bias it.


def survey_serial(model: Model) -> Serial:
    design, time = model.design, model.design.time
    if design.n < _FEWEST_ROWS or model.fit.df_residual < 4:
        return Serial("few")
    if time is not None and time.units is None and not time.is_one_series:
        return Serial("repeats")
    if time is None and (_sorted_by_response(design) or model.problem.options.frequencies is not None):
        return Serial("sorted")
    earlier = earlier_rows(design)
    if (column := _lagged_response(design, earlier)) is not None:
        return _after_a_lag(model, earlier, column)
    found = _neighbours(model, earlier)
    if time is not None and time.is_one_series:
        found = _shift(model, found) or _cycle(model, found) or found
    is_sizeable = abs(found.correlation) >= AUTOCORRELATION_IF_IT_MATTERS.warn
    if found.kind == "neighbours" and found.p < model.alpha and is_sizeable:
        # Unequal variance alone can widen the errors too, and that is another check's finding.
        in_use = np.fmax(
            model.estimates.errors, model.estimates_in(model.with_errors("HC3")).errors / ERRORS_OFF.warn
        )
        ratios = np.nan_to_num(model.estimates_in(model.with_errors("HAC")).errors / in_use)
        return replace(
            found,
            ratio=float(ratios.max()),
            column=int(ratios.argmax()),
            shortfall=_hac_shortfall(model, earlier),
            covered=_is_covered(model, earlier),
        )
    return found


def _sorted_by_response(design: Design) -> bool:
    """Also within groups: nearly every step then goes one way."""
    steps = np.diff(design.y)
    return bool(max(np.mean(steps >= 0), np.mean(steps <= 0)) >= _SORTED_SHARE)


def _lagged_response(design: Design, earlier: Array) -> int | None:
    rows = np.flatnonzero(earlier >= 0)[:500]
    before = design.y[earlier[rows]]
    if len(rows) < 5 or np.mean(before == design.y[rows]) > 0.8:
        return None
    columns = design.matrix.values(rows)
    same = np.isclose(columns, before[:, None], rtol=1e-5, atol=0).mean(axis=0) > 0.85
    return next((int(j) for j in np.flatnonzero(same) if np.ptp(columns[:, j])), None)


def _after_a_lag(model: Model, earlier: Array, column: int) -> Serial:
    """Breusch and Godfrey's test, since Durbin and Watson's is blind beside a lagged response."""
    fit, time = model.fit, model.design.time
    if time is not None and time.units is not None and _has_own_effects(model):
        short = fit.n / np.count_nonzero(time.units.counts) < _SHORT_PANEL
        return Serial("lagged", column=column, short_panel=bool(short))
    new = fit.residualise(np.where(earlier < 0, 0.0, fit.weighted_residuals[earlier]))
    length = max(float(new @ new), 1e-12 * fit.sse)
    p = float(special.chdtrc(1, fit.df_residual * (new @ fit.weighted_residuals) ** 2 / length / fit.sse))
    return Serial("lagged", p, float(np.clip(new @ fit.weighted_residuals / length, -1, 1)), column=column)


def _has_own_effects(model: Model) -> bool:
    design = model.design
    if design.time is None or design.time.units is None:
        return False
    factors = [*design.absorbed.values(), *(variable.values for variable in design.variables.values())]
    return any(isinstance(factor, Levels) and is_nested(factor, design.time.units) for factor in factors)


def _neighbours(model: Model, earlier: Array) -> Serial:
    fit, design = model.fit, model.design
    rho, pairs = (
        float(np.nan_to_num(lagged_correlation(fit.weighted_residuals, earlier))),
        np.count_nonzero(earlier >= 0),
    )
    if _has_own_effects(model):
        try:
            return Serial("neighbours", wooldridge(fit).p_value, rho)
        except NotApplicable:
            return Serial("few")
    if design.absorbed or pairs < fit.n - 1 or (abs(rho) * np.sqrt(fit.n) < 1 and fit.n > 200 * fit.p):
        return Serial("neighbours", float(2 * special.ndtr(-abs(rho) * np.sqrt(pairs))), rho)
    return Serial("neighbours", durbin_watson_in_order(fit).p_value, rho)


def _shift(model: Model, neighbours: Serial) -> Serial | None:
    """The one step that explains most, where it leaves little autocorrelation behind."""
    fit, design, order = model.fit, model.design, model.design.time_order
    if fit.df_residual < _FEWEST_FOR_SHIFT or not fit.has_constant or design.absorbed or design.time is None:
        return None
    roots = design.weigh(np.ones(fit.n))[order]
    lengths = np.cumsum(roots**2) - sum(np.cumsum(column[order] * roots) ** 2 for column in fit.q.T)
    gains = np.cumsum(fit.weighted_residuals[order] * roots) ** 2 / np.where(lengths > 1e-6, lengths, np.inf)
    margin = max(fit.n // 10, 4)
    last = design.time.times[order[margin + int(gains[margin:-margin].argmax())]]
    step = fit.residualise(design.weigh(1.0 * (design.time.times > last)))
    size = float(step @ fit.weighted_residuals / max(step @ step, 1e-9))
    left = fit.weighted_residuals - size * step
    rho = max(float(np.nan_to_num(lagged_correlation(left, earlier_rows(design)))), 0.0)
    share = 1 - float(left @ left) / fit.sse
    f = share / max(1 - share, 1e-12) * fit.df_residual * (1 - rho) / (1 + rho)
    p = float(special.fdtrc(1, fit.df_residual - 1, max(f, 0.0))) * _PLACES_OF_A_SHIFT
    explains_it = rho < max(AUTOCORRELATION.warn, 0.55 * neighbours.correlation)
    if p >= model.alpha * FAIL_LEVEL or not explains_it or share < LEVEL_SHIFT_SHARE.warn:
        return None
    return Serial("shift", p, neighbours.correlation, after=float(last), size=size, share=float(share))


def _cycle(model: Model, neighbours: Serial) -> Serial | None:
    """The lag at which the correlation comes back, where that says more than lag 1 does."""
    time, least = model.design.time, AUTOCORRELATION_IF_IT_MATTERS.fail
    if time is None or len(time.ties):
        return None
    slots = time.slots - time.slots.min()
    r = autocorrelations(np.bincount(slots, model.fit.weighted_residuals))[
        : (slots.max() + 1) // _FEWEST_CYCLES
    ]
    returns, variance = (np.minimum.accumulate(r) < r - least) & (r > least), 1.0
    if neighbours.p < model.alpha * WARN_LEVEL and len(r):
        returns &= (np.arange(len(r)) > 1) & (np.minimum.accumulate(r) < 0.1) & (r >= 0.9 * abs(r[0]))
        variance += 2 * r[0] ** 2 / (1 - min(r[0] ** 2, 0.8))  # Bartlett's, for an AR(1).
    if not returns.any():
        return None
    at = int(np.argmax(returns & (r >= 0.85 * r[returns].max())))  # The cycle, and not a multiple of it.
    at += int(at + 1 < len(r) and r[at + 1] > r[at])
    p = float(special.ndtr(-r[at] * np.sqrt(model.fit.n / variance))) * (len(r) - 1) / _CYCLE_BUDGET
    if p >= model.alpha * WARN_LEVEL:
        return None
    return Serial("cycle", p, float(r[at]), at + 1, covered=_covers_the_cycle(model, time.earlier(at + 1)))


def _covers_the_cycle(model: Model, a_cycle_before: Array) -> bool:
    """Robust errors do not reach to the next cycle, which matters if a predictor has the cycle too."""
    if not model.cov.allows_dependence:
        return False
    shared = (lagged_correlation(model.fit.q @ model.directions[k], a_cycle_before) for k in model.watched)
    return _share_clusters(model, a_cycle_before) or max(shared) < AUTOCORRELATION_IF_IT_MATTERS.fail


def _is_covered(model: Model, earlier: Array) -> bool:
    return model.cov.kind.lower().startswith("hac") or _share_clusters(model, earlier)


def _share_clusters(model: Model, earlier: Array) -> bool:
    pairs = earlier >= 0
    return any(np.mean((c.codes == c.codes[earlier])[pairs]) >= 0.5 for c in model.design.clusters.values())


def _hac_shortfall(model: Model, earlier: Array) -> float:
    """How many times too small Newey and West's errors are, were the errors and predictors AR(1)."""
    fit, lags = model.fit, np.arange(1, hac_lags(model.design) + 1)

    def persistence(values: Array) -> float:
        rho = np.nan_to_num(lagged_correlation(values, earlier))
        return float(np.clip(rho + (1 + 3 * rho) / fit.n, -0.99, 0.99))  # With Kendall's bias correction.

    of_errors = persistence(fit.weighted_residuals)
    worst = max(0.0, *(of_errors * persistence(fit.q @ model.directions[k]) for k in model.watched))
    captured = 1 + 2 * np.sum((1 - lags / (len(lags) + 1)) * worst**lags)
    return float(np.sqrt((1 + worst) / (1 - worst) / captured))
