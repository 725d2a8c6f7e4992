"""Whether each coefficient in focus holds over the fits that a careful analyst would believe."""

from dataclasses import dataclass, replace

import numpy as np

from regreport.arrays import Array
from regreport.measures.sensitivity import robust_errors
from regreport.verdict.assessment import Assessment
from regreport.verdict.between.causes import Causes
from regreport.verdict.carried_over import carried_over
from regreport.verdict.change import Change, Estimates, changes
from regreport.verdict.checks import ROW_CHECKS, independence, influence, response
from regreport.verdict.plan import Plan
from regreport.verdict.survey.groups import Grouping

_ROBUST_PILE = 0.25  # A robust fit still finds the other rows beside a pile of this share.


@dataclass(frozen=True)
class Movement:
    """One coefficient over the other fits. `fit` is the one that moves it most, with its `estimate`."""

    column: int
    change: Change
    low: float
    high: float
    robustness_value: float
    fit: str | None
    estimate: float
    p_value: float
    widening: float
    same_scale: bool
    averaged: bool


@dataclass(frozen=True)
class Comparisons:
    fits: dict[str, Estimates]
    movements: tuple[Movement, ...]
    clustered_by: Grouping | None  # The grouping behind the fit called "clustered".
    unanswered: frozenset[str]  # Faults that none of the fits is free of.


def compare_fits(found: Assessment, plan: Plan | None, causes: Causes) -> Comparisons:
    model = found.model
    grouping = None if model.fit.perfect else found.evidence[independence.CHECK].grouping
    fits, averaged = _believed_fits(found, causes, grouping), np.zeros(len(model.focus), dtype=bool)
    if plan is not None and plan.reshapes:
        fits["plan"], averaged = carried_over(model, plan)
    before = model.estimates
    graded = {key: changes(before, after, model.alpha) for key, after in fits.items()}
    if "without_rows" in fits and len(found.model.unchecked):
        # What those rows alone decide cannot be estimated without them.
        graded["without_rows"][np.isnan(fits["without_rows"].values) & _is_unchecked(found)] = (
            Change.CLEARLY_OVERTURNED
        )
    movements = tuple(_movement(found, k, fits, graded, bool(averaged[k])) for k in range(len(model.focus)))
    if model.selection is not None and found.statuses["selection"] == "fail":
        movements = tuple(
            replace(m, change=Change.OVERTURNED, fit="search")
            if model.design.columns[m.column].term in model.selection.candidates and p < model.alpha
            else m
            for m, p in zip(movements, before.p_values, strict=True)
        )
    left = found.raised if plan is None else plan.outcome.raised
    answered = {*ROW_CHECKS, "normality", "collinearity", "selection", *["response"] * ("suited" in fits)}
    return Comparisons(fits, movements, grouping, frozenset(left) - answered)


def _believed_fits(found: Assessment, causes: Causes, grouping: Grouping | None) -> dict[str, Estimates]:
    model, fits = found.model, {}
    if model.fit.perfect:
        return {}
    rows_are_a_cause = any(causes.follows.get(name, name) in ROW_CHECKS for name in found.raised)
    if found.named.rest is not None and rows_are_a_cause:
        fits["without_rows"] = model.estimates_in(found.named.rest.cov)
    if (cluster := found.evidence[influence.CHECK].cluster) is not None and cluster.removal.rest is not None:
        fits["without_cluster"] = model.estimates_in(cluster.removal.rest.cov)
    if grouping is not None:
        fits["clustered"] = model.estimates_in(model.with_errors("cluster", {grouping.name: grouping.levels}))
    elif "independence" in found.raised and model.design.time is not None and not model.cov.allows_dependence:
        fits["hac"] = model.estimates_in(model.with_errors("HAC"))
    elif model.has_classical_errors and ("constant_variance" in found.raised or model.design.fixed_effects):
        fits["hc3"] = model.estimates_in(model.with_errors("HC3"))
    for clusters in model.clusters[:1]:
        errors = dict(zip(clusters.columns, clusters.jackknife_errors, strict=True))
        fits["jackknife"] = Estimates(
            model.estimates.values, np.array([errors.get(j, np.nan) for j in model.focus]), model.cov.df
        )
    if (suited := found.evidence[response.CHECK]) is not None and suited.estimates is not None:
        fits["suited"] = suited.estimates
    if model.robust is not None and _suits_a_robust_fit(found):
        errors_of_robust = robust_errors(model.fit, model.robust)
        fits["robust"] = Estimates(
            model.robust.estimates[model.focus], errors_of_robust[model.focus], model.cov.df
        )
    return fits


def _suits_a_robust_fit(found: Assessment) -> bool:
    """It would describe only the commonest values of a discrete response, or the quietest fixed effects."""
    response, model = found.model.response, found.model
    is_small_pile = response.kind in ("floor", "ceiling") and response.pile <= _ROBUST_PILE * model.fit.n
    return not model.design.fixed_effects and (response.kind in ("continuous", "share") or is_small_pile)


def _is_unchecked(found: Assessment) -> Array:
    fit, rows = found.model.fit, found.model.unchecked
    return np.asarray(np.abs(fit.q[rows] @ fit.r_inverse[found.model.focus].T).max(axis=0, initial=0) > 0)


def _movement(
    found: Assessment, k: int, fits: dict[str, Estimates], graded: dict[str, Array], averaged: bool
) -> Movement:
    model, j = found.model, found.model.focus[k]
    own = model.estimates
    same_scale = {
        key: bool(np.broadcast_to(fit.same_scale, len(model.focus))[k]) for key, fit in fits.items()
    }
    values = [own.values[k], *(fit.values[k] for key, fit in fits.items() if same_scale[key])]
    grade = {key: min(Change(graded[key][k]), Change.OVERTURNED) for key in fits}
    # Among equals the rows come first, then the fit that moves the estimate farthest.
    distance = {
        key: np.nan_to_num(abs(fit.values[k] - own.values[k])) * same_scale[key] for key, fit in fits.items()
    }
    key = max(grade, key=lambda key: (grade[key], key == "without_rows", distance[key]), default=None)
    key = key if key is not None and grade[key] else None
    worst = own if key is None else fits[key]
    return Movement(
        j,
        Change.HOLDS if key is None else grade[key],
        float(np.nanmin(values)),
        float(np.nanmax(values)),
        _robustness_value(found, j),
        key,
        float(worst.values[k]),
        float(worst.p_values[k]),
        float(worst.errors[k] / own.errors[k]) if own.errors[k] > 0 else np.nan,
        same_scale.get(key or "", True),
        averaged and key == "plan",
    )


def _robustness_value(found: Assessment, j: int) -> float:
    """Cinelli and Hazlett's, from the classical t."""
    fit = found.model.fit
    if fit.perfect:
        return np.nan
    f2 = fit.estimates[j] ** 2 / fit.inverse_diagonal[j] / fit.sse
    return float(2 * f2 / (np.sqrt(f2**2 + 4 * f2) + f2)) if f2 else 0.0
