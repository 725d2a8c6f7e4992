"""Does each error depend on the one before it, or on the one a cycle earlier?"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from regreport.arrays import Array
from regreport.fitting.covariance import covariance, hac_lags
from regreport.fitting.design import Design, ErrorSpec, take_matrix_rows
from regreport.measures.assumptions.independence import autocorrelations, durbin_watson_of
from regreport.verdict import thresholds
from regreport.verdict.check import Case, Check, grade
from regreport.verdict.shapes import Shape
from regreport.verdict.trial import Evidence, Remedy, Trial
from regreport.words import fixed, p_clause, without_reference

NAME = "independence"
_FEWEST_ROWS, _FEWEST_CYCLES = 8, 3
_TOO_PERSISTENT = "Model the changes from one time to the next, or add the previous response as a predictor."


@dataclass(frozen=True)
class Serial:
    lag: int
    correlation: float


def _sorted_by_response(design: Design) -> bool:
    """Also within groups: nearly every step then goes one way."""
    steps = np.diff(design.y)
    return bool(max(np.mean(steps >= 0), np.mean(steps <= 0)) >= thresholds.SORTED_SHARE)


def _order(design: Design) -> Array:
    if design.time is None:
        return design.time_order
    # Among equal times the file's order means nothing, and may even follow the response.
    return np.lexsort((np.random.default_rng(0).random(design.n), design.time.times))


def assess(trial: Trial, case: Case) -> Evidence:
    design, fit = trial.design, trial.fit
    if fit.n < _FEWEST_ROWS or fit.df_residual < 4 or (design.time is None and _sorted_by_response(design)):
        return Evidence("skip")
    order = _order(design)
    found = _neighbours(trial, order, case.alpha)
    if design.time is not None and np.diff(design.time.times[order]).all():
        return _cycle(np.bincount(_slots(design), fit.errors), fit.n, found, case.alpha) or found
    return found


def _neighbours(trial: Trial, order: Array, alpha: float) -> Evidence:
    design, fit = trial.design, trial.fit
    errors = fit.errors[order]
    rho = float(errors[1:] @ errors[:-1] / fit.sse)
    if abs(rho) * np.sqrt(fit.n) < 1 and fit.n > 200 * fit.p:
        return Evidence("pass", 1.0, abs(rho), NAME, {NAME: 1.0}, Serial(1, rho))
    p = durbin_watson_of(errors, fit.q if design.time is None else take_matrix_rows(fit.q, order)).p_value
    status = grade(p, abs(rho), thresholds.AUTOCORRELATION, alpha)
    if design.time is None:
        clear = p < alpha * thresholds.FAIL_SHARE and abs(rho) >= thresholds.FILE_ORDER_AUTOCORRELATION
        status = "warn" if clear else "pass"
    return Evidence(status, p, abs(rho), NAME, {NAME: p}, Serial(1, rho))


def _slots(design: Design) -> Array:
    """Each row's step in time, with steps left open for missing rows where the times are regular."""
    assert design.time is not None
    gaps = np.diff(design.time.times[design.time_order])
    gaps = gaps / np.median(gaps)
    steps = np.maximum(np.round(gaps), 1)
    regular = np.mean(np.abs(gaps - steps) < 0.2) > 0.9 and steps.sum() < 3 * design.n
    slots = np.empty(design.n, dtype=int)
    slots[design.time_order] = np.r_[0, np.cumsum(steps)] if regular else np.arange(design.n)
    return slots


def _cycle(errors: Array, rows: int, neighbours: Evidence, alpha: float) -> Evidence | None:
    """The lag at which the correlation comes back, where that says more than lag 1 does."""
    r = autocorrelations(errors)[: len(errors) // _FEWEST_CYCLES]
    lags = np.arange(1, len(r) + 1)
    returns = (np.minimum.accumulate(r) < r - thresholds.AUTOCORRELATION[1]) & (r > 0)
    variances = np.ones(len(r))
    if neighbours.raised:
        returns &= (lags > 2) & (np.minimum.accumulate(r) < 0) & (r >= 0.9 * neighbours.effect)
        variances += 2 * r[0] ** 2 / (1 - min(r[0] ** 2, 0.8))  # Bartlett's, for an AR(1).
    if not returns.any():
        return None
    at = int(np.argmax(returns & (r >= 0.85 * r[returns].max())))  # The cycle, and not a multiple of it.
    at += int(at + 1 < len(r) and r[at + 1] > r[at])
    single = float(special.ndtr(-r[at] * np.sqrt(rows / variances[at])))
    p = min(single * (len(r) - 1) / thresholds.CYCLE_SHARE, 1.0)
    status = grade(p, r[at], thresholds.AUTOCORRELATION, alpha)
    if status == "pass" or (status, neighbours.status) == ("warn", "fail"):
        return None
    uncorrected = {**neighbours.uncorrected, "cycle": single}
    return Evidence(status, p, float(r[at]), "cycle", uncorrected, Serial(at + 1, float(r[at])))


def remedies(trial: Trial, evidence: Evidence, case: Case) -> Iterator[Remedy]:
    design, serial = trial.design, evidence.detail
    if design.time is None:
        return
    order, rho = design.time_order, serial.correlation
    if serial.lag > 1:
        seasons = _slots(design)[:, None] % serial.lag == np.arange(1, serial.lag)
        tried = Trial.fitting(Shape("cycle", (), ("the cycle",), 1, lambda _: 1.0 * seasons).added_to(design))
        yield Remedy((NAME,), tried, serial.lag - 1, "the cycle is allowed for")
        return
    for _ in range(2):  # Least-squares residuals understate the correlation.
        tried = Trial.fitting(design, float(np.clip(rho, -0.98, 0.98)))
        if tried.fit.aliases:
            return
        errors = design.weigh(design.y - tried.fitted)[order]
        rho = errors[1:] @ errors[:-1] / (errors[:-1] @ errors[:-1])
    yield Remedy((NAME,), tried, 1, "that is allowed for")


def describe(trial: Trial, evidence: Evidence, case: Case) -> Check:
    design = trial.design
    if evidence.status == "skip":
        if design.time is None and design.n >= _FEWEST_ROWS and _sorted_by_response(design):
            return Check(
                NAME,
                "skip",
                "The rows are sorted by the response, so their order says nothing. "
                "Give --order-by if they have a time order.",
            )
        return Check(NAME, "skip", "Too few rows to judge their order.")
    order = (
        "file order"
        if design.time is None
        else f"the order of {case.invocation.options.get('order_by', 'time')}"
    )
    serial: Serial = evidence.detail
    figures = f"lag-{serial.lag} correlation {fixed(serial.correlation)}"
    if not evidence.raised:
        return Check(NAME, "pass", f"No serial pattern that matters in {order} ({figures}).")
    if serial.lag > 1:
        gist = f"the residuals repeat every {serial.lag} steps in {order}"
    else:
        gist = f"neighbouring residuals {'go together' if serial.correlation > 0 else 'alternate'} in {order}"
    summary = f"{gist[0].upper()}{gist[1:]} ({figures}, {p_clause(evidence.p)})."
    check = Check(NAME, evidence.status, summary, gist=gist)
    if serial.lag > 1:
        return _advise_season(check, trial, serial.lag, case)
    if case.cov.kind.lower().startswith("hac"):
        return _under_hac(check, trial)
    if case.cov.allows_dependence:
        return _under_clusters(check, trial, case)
    if design.time is None:
        advice = (
            "If the order is time, give --order-by. If the rows come in groups, "
            "add the group to the model or give --cluster."
        )
        return replace(check, advice=advice)
    return _advise_hac(check, trial, case)


def _advise_season(check: Check, trial: Trial, lag: int, case: Case) -> Check:
    design, fit = trial.design, trial.fit
    check = replace(check, advice=f"Add the season, as a factor of {lag} levels.")
    if not case.cov.allows_dependence:
        return check
    slots = _slots(design)
    grids = (np.bincount(slots, fit.q @ fit.r_inverse[j]) for j in design.columns_of_interest)
    shared = any(x[lag:] @ x[:-lag] >= thresholds.AUTOCORRELATION[1] * (x @ x) for x in grids)
    if shared and design.clusters:
        clusters = np.bincount(slots, next(iter(design.clusters.values())).codes + 1)
        shared = bool(np.mean(clusters[lag:] == clusters[:-lag]) < 0.5)
    if not shared:
        return Check(NAME, "pass", f"{check.summary} It does not upset the standard errors in use.")
    summary = f"{check.summary} The standard errors in use do not reach from one cycle to the next."
    return replace(check, status="warn", summary=summary)


def _hac_shortfall(trial: Trial) -> float:
    """How many times too small Newey and West's errors are, were the errors and predictors AR(1)."""
    design, fit = trial.design, trial.fit
    lags = np.arange(1, hac_lags(design) + 1)

    def persistence(values: Array) -> float:
        values = values[design.time_order]
        rho = values[1:] @ values[:-1] / (values @ values or 1)
        return float(np.clip(rho + (1 + 3 * rho) / fit.n, -0.99, 0.99))  # With Kendall's bias correction.

    of_errors = persistence(fit.errors)
    worst = max(
        [0.0, *(of_errors * persistence(fit.q @ fit.r_inverse[j]) for j in design.columns_of_interest)]
    )
    captured = 1 + 2 * np.sum((1 - lags / (len(lags) + 1)) * worst**lags)
    return float(np.sqrt((1 + worst) / (1 - worst) / captured))


def _under_hac(check: Check, trial: Trial) -> Check:
    noted, serious = thresholds.HAC_SHORTFALL
    shortfall = _hac_shortfall(trial)
    if shortfall < noted:
        return Check(NAME, "pass", f"{check.summary} The standard errors in use allow for it.")
    factor = f"may be {fixed(shortfall, 1)} times too small"
    if shortfall < serious:
        return Check(NAME, "pass", f"{check.summary} The HAC errors allow for most of it, but {factor}.")
    summary = f"{check.summary} It outlasts the lags of the HAC errors, which {factor}."
    return replace(check, status="warn", summary=summary, advice=_TOO_PERSISTENT)


def _under_clusters(check: Check, trial: Trial, case: Case) -> Check:
    """Clustered errors allow only for neighbours that share a cluster."""
    design, order = trial.design, _order(trial.design)
    if design.clusters:
        errors, apart = (
            trial.fit.errors[order],
            np.diff(next(iter(design.clusters.values())).codes[order]) != 0,
        )
        products = (errors[1:] * errors[:-1])[apart]
        rho = products.mean() / np.mean(errors**2) if apart.mean() > 0.5 else 0.0
        p = special.ndtr(-rho * np.sqrt(len(products)))
        if rho >= thresholds.AUTOCORRELATION[1] and p < case.alpha * thresholds.FAIL_SHARE:
            summary = f"{check.summary} They lie in different clusters, so the errors in use ignore it."
            advice = "Give --cluster the column that neighbouring rows share."
            return replace(check, status="warn", summary=summary, advice=advice)
    return Check(NAME, "pass", f"{check.summary} The standard errors in use allow for it.")


def _advise_hac(check: Check, trial: Trial, case: Case) -> Check:
    if _hac_shortfall(trial) >= thresholds.HAC_SHORTFALL[1]:
        return replace(check, advice=f"It lasts too long for HAC errors to mend. {_TOO_PERSISTENT}")
    usual, robust = (covariance(trial.fit, ErrorSpec(kind)).std_errors for kind in ("classical", "HAC"))
    factors = {j: float(robust[j] / usual[j]) for j in trial.design.columns_of_interest or [0]}
    if all(abs(np.log(factor)) < 0.1 for factor in factors.values()):
        advice = "HAC standard errors are within 10% of the classical ones. A lag or a trend may be missing."
        return replace(check, advice=advice)
    # Errors that are too small do the harm, so a rise is told before a fall.
    j = (max if max(factors.values()) > 1.1 else min)(factors, key=factors.__getitem__)
    advice = (
        "Use HAC standard errors, which allow for it; that of "
        f"{without_reference(trial.design.columns[j].label)} is {fixed(factors[j], 1)} times as large."
    )
    return replace(check, advice=advice, command=case.invocation.command(cov_type="HAC"))
