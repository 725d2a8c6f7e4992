"""Whether each effect in focus holds over the other fits."""

from dataclasses import dataclass

import numpy as np

from regreport.arrays import Array
from regreport.measures.contrasts import Contrasts
from regreport.measures.topics import Topic
from regreport.verdict.assessment import Assessment
from regreport.verdict.between.causes import Causes
from regreport.verdict.change import Change, Estimates, changes
from regreport.verdict.checks import ROW_CHECKS
from regreport.verdict.model import Model, estimates_of
from regreport.verdict.other_fits import OF_ERRORS, OtherFit, other_fits, without_single_rows
from regreport.verdict.plan import Plan


@dataclass(frozen=True)
class Movement:
    """The k-th of the model's contrasts over the other fits. `fit` is the one that moves it most, if any."""

    k: int
    change: Change
    low: float
    high: float
    fit: OtherFit | None
    is_borderline: bool  # Some fit disagrees on whether it is clear, if only just.
    widening: float  # The most that other errors on the same fit widen its interval.


@dataclass(frozen=True)
class Comparisons:
    fits: dict[str, OtherFit]  # Apart from those without a single row.
    movements: tuple[Movement, ...]
    unanswered: frozenset[str]  # Faults that none of the fits is free of.
    allows_dependence: bool  # Whether any of them does.


def compare_fits(assessment: Assessment, plan: Plan | None, causes: Causes) -> Comparisons:
    model = assessment.model
    fits, single = other_fits(assessment, plan, causes), without_single_rows(assessment)
    graded = [(fit, _changes_in(fit, model)) for fit in (*fits, *single.fits)]
    values = np.array([single.low, single.high, *(fit.estimates.values for fit in fits)])
    lows, highs = np.fmin.reduce(values), np.fmax.reduce(values)
    crosses = np.zeros(len(lows), dtype=bool)
    for other in (fit.estimates for fit in fits):
        crosses |= model.estimates.loses_clarity_in(other, model.alpha) | other.loses_clarity_in(
            model.estimates, model.alpha
        )
    same_fits = (fit.estimates.errors for fit in fits if fit.key in OF_ERRORS)
    own_errors = np.where(model.estimates.errors > 0, model.estimates.errors, np.nan)
    widenings = np.fmax.reduce([own_errors, *same_fits]) / own_errors
    movements = []
    for k in range(len(lows)):
        change, fit = _gravest(k, graded, model)
        movements.append(
            Movement(k, change, float(lows[k]), float(highs[k]), fit, bool(crosses[k]), float(widenings[k]))
        )
    by_key = {fit.key: fit for fit in fits}
    left = assessment.raised if plan is None else plan.outcome.raised
    answered = {*ROW_CHECKS, "normality", "collinearity", "selection", "data", "separation"}
    if "suited" in by_key or (plan is not None and plan.has("family")):
        answered.add("response")
    allows_dependence = model.cov.allows_dependence or not {"hac", "clustered", "groups"}.isdisjoint(by_key)
    allows_dependence |= plan is not None and plan.has("groups")
    return Comparisons(by_key, tuple(movements), frozenset(left) - answered, allows_dependence)


def lost_term(
    model: Model, comparisons: Comparisons, columns: frozenset[str]
) -> tuple[OtherFit, Estimates] | None:
    """Where the focus is on one term of a curve, such as its square: a fit that overturns that term."""
    chosen = [j for j in model.focus if model.design.columns[j].name in columns]
    if len(chosen) != 1 or len(columns) == 1:
        return None
    term = Contrasts.of_coefficients(model.fit, chosen)
    own = estimates_of(term, model.cov)
    for fit in comparisons.fits.values():
        if fit.cov is not None and not np.any(fit.only_shifts):
            other = estimates_of(term.on(fit.cov.fit), fit.cov)
            if own.are_clear(model.alpha)[0] and changes(own, other, model.alpha)[0] >= Change.OVERTURNED:
                return fit, other
    return None


def flipped_product(
    model: Model, comparisons: Comparisons, topic: Topic
) -> tuple[str, OtherFit, float] | None:
    """A partner whose product other errors plainly make clear, or unclear; with that fit and its p."""
    for fit in comparisons.fits.values():
        if fit.key not in OF_ERRORS or fit.cov is None:
            continue
        for partner, product in topic.products.items():
            own, other = model.joint_p(product), model.joint_p(product, fit.cov)
            if min(own, other) < model.alpha / 2 and max(own, other) > 2 * model.alpha:
                return partner, fit, other
    return None


def _changes_in(fit: OtherFit, model: Model) -> Array:
    own, alpha = model.estimates, model.alpha
    uncapped = changes(own, fit.estimates, alpha)
    grades = np.minimum(uncapped, np.where(fit.only_shifts, Change.SHIFTS, Change.OVERTURNED))
    if fit.key == "without_rows":  # What those rows alone decide cannot be estimated without them.
        rest_on_them = np.abs(model.fit.q[model.unchecked] @ model.directions.T).max(axis=0, initial=0) > 0
        grades[np.isnan(fit.estimates.values) & rest_on_them] = Change.OVERTURNED
    if fit.key == "one_row":  # It counts only where it takes an effect's significance, however narrowly.
        grades = np.where(uncapped == Change.CLEARLY_OVERTURNED, Change.OVERTURNED, Change.SHIFTS)
        return np.where(own.loses_clarity_in(fit.estimates, alpha), grades, Change.HOLDS)
    return np.asarray(grades)


def _gravest(k: int, graded: list[tuple[OtherFit, Array]], model: Model) -> tuple[Change, OtherFit | None]:
    """Among equals the plainest fit comes first, and else the one that moves the estimate farthest."""

    def rank(pair: tuple[OtherFit, Array]) -> tuple[int, bool, bool, bool, bool, float]:
        fit, grades = pair
        distance = np.nan_to_num(abs(fit.estimates.values[k] - model.estimates.values[k]))
        return (
            grades[k],
            fit.key == "without_rows",
            fit.key not in ("one_row", "plan") and not np.any(fit.only_shifts),
            fit.key == "plan",
            fit.key != "one_row",
            distance,
        )

    moving = [pair for pair in graded if pair[1][k]]
    if not moving:
        return Change.HOLDS, None
    fit, grades = max(moving, key=rank)
    return Change(grades[k]), fit
