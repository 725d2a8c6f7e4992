"""Fits a generalised linear model, and gives it as the weighted least-squares fit of its working response."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from regreport.arrays import Array, ratio, row_blocks, sums_of_squares
from regreport.exceptions import ModelError
from regreport.fitting.design import Design
from regreport.fitting.distributions import Outcomes
from regreport.fitting.fit import Fit, least_squares

_MOST_STEPS, _MOST_HALVINGS, _MOST_ROUNDS = 200, 30, 25
# A step is the last if it promises no more deviance than the first of these, plus the second for each row.
_SETTLED, _SETTLED_PER_ROW = 1e-10, 1e-12
_STALLED, _FAR_LINEAR = 1e-6, 1e3  # So small a gain, at so large a linear predictor, means separation.
_THETA_SETTLED = 1e-6
_LIGHTEST = 1e-11  # Of the mean weight. Any lighter, and a column would pass for redundant.
_CERTAIN = 1e-4  # A mean this near to its response at a bound may be on its way there.


@dataclass(frozen=True, kw_only=True)
class WorkingFit(Fit):
    """Holds a GLM's fit. What it inherits is on the link's scale; its weighted residuals are Pearson's."""

    linear: Array  # The linear predictor, with the offset.
    whole: Design  # The design as it was given, with its redundant columns.

    @cached_property
    def fitted(self) -> Array:
        return self.linear

    @property
    def response(self) -> Array:
        return self.outcomes.values

    @cached_property
    def means(self) -> Array:
        return self.outcomes.distribution.mean(self.linear)

    @cached_property
    def pearson_residuals(self) -> Array:
        variances = self.outcomes.distribution.variance(self.means) / self.outcomes.weights
        return np.asarray((self.response - self.means) / np.sqrt(variances))

    @cached_property
    def deviance_residuals(self) -> Array:
        return np.asarray(np.sign(self.response - self.means) * np.sqrt(self.outcomes.deviances(self.means)))

    def deviance_at(self, other: Fit) -> float:
        return float(self.outcomes.deviances(other.means).sum())

    def misfit(self, base: Fit) -> float:
        """Returns the deviance over the dispersion, or any spread that the family lacks would buy terms.

        As in least squares, it takes a log, since a large gain lowers the dispersion too.
        """
        shared_rows = np.flatnonzero(np.isin(base.design.rows, self.design.rows))
        if len(shared_rows) != self.n:
            return np.inf
        deviance = base.outcomes.take(shared_rows).deviances(self.means).mean()
        before = base.deviance / base.n
        return float(before / base.spread**2 * np.log(max(deviance / before, 1e-20)))

    @cached_property
    def dispersion(self) -> float:
        return ratio(self.pearson_residuals @ self.pearson_residuals, self.df_residual)

    @property
    def scale(self) -> float:
        return 1.0 if self.design.family.fixes_scale else self.dispersion

    @property
    def spread(self) -> float:
        if not self.design.family.fixes_scale:
            return float(np.sqrt(self.dispersion))
        assumed = float(np.mean(self.outcomes.weights / self.outcomes.sizes))
        return float(np.sqrt(assumed if self.outcomes.is_binary else np.fmax(self.dispersion, assumed)))

    @cached_property
    def log_likelihood(self) -> float:
        if self.design.family.is_quasi or not self.scale:
            return np.nan
        return self.outcomes.distribution.log_likelihood(self.outcomes, self.means)

    @cached_property
    def _certain_rows(self) -> Array:
        """Returns the rows whose response is at a bound, and whose mean has all but reached it."""
        y, distribution = self.response, self.outcomes.distribution
        at_a_bound = (y == distribution.low) | (y == distribution.high)
        return np.flatnonzero(at_a_bound & (np.abs(y - self.means) < _CERTAIN * min(y.max(), 1)))

    @cached_property
    def runaway(self) -> Array:
        """Returns the directions that move only `_certain_rows`. Along them, the likelihood has no peak."""
        q = self.q[self._certain_rows]
        shares, directions = np.linalg.eigh(q.T @ q) if len(q) else (np.empty(0), np.empty((self.p, 0)))
        return np.asarray(directions[:, shares > 1 - 1e-9].T)

    @cached_property
    def separated(self) -> Array:
        q = self.q[self._certain_rows]
        along = sums_of_squares(q @ self.runaway.T, axis=1)
        return np.asarray(self._certain_rows[along > 1e-6 * sums_of_squares(q, axis=1)])

    def curvature(self) -> Array:
        nudge = 1e-5 * (np.abs(self.linear) + 1e-3 * np.abs(self.linear).mean())
        below, above = (_scores(self.outcomes, self.linear + side * nudge)[0] for side in (-1, 1))
        return _cross_product(self.q, (below - above) / (2 * nudge) / self.design.weights)

    def with_terms(self, names: Collection[str]) -> Design:
        """Returns the design of these terms, with their redundant columns, which may now be needed."""
        return replace(self.whole.take_terms(names), stored_outcomes=self.outcomes)

    def deviance_with(self, design: Design) -> float:
        """Returns the deviance of other columns on the same rows and θ, or NaN where they have no fit."""
        if not design.columns:
            point = _point(self.outcomes, _offset(design))
            return np.nan if point is None else point.deviance
        first = least_squares(started(design, design.outcomes))
        try:
            return _climb(self.outcomes, _offset(design), _basis(first), first.projections)[1].deviance
        except ModelError:
            return np.nan


class _Point(NamedTuple):
    linear: Array
    deviance: float
    scores: Array  # Each row's slope of the log-likelihood, along its linear predictor.
    weights: Array


def _offset(design: Design) -> Array:
    return np.zeros(design.n) if design.offset is None else design.offset


def _scores(outcomes: Outcomes, linear: Array) -> tuple[Array, Array, Array]:
    """Returns each row's score, working weight and mean."""
    distribution = outcomes.distribution
    means, slopes = distribution.mean(linear), distribution.slope(linear)
    pulls = outcomes.weights * slopes / distribution.variance(means)
    return pulls * (outcomes.values - means), pulls * slopes, means


def _point(outcomes: Outcomes, linear: Array) -> _Point | None:
    """Returns the state of the fit at this linear predictor, or None where a mean leaves its range."""
    with np.errstate(all="ignore"):
        scores, weights, means = _scores(outcomes, linear)
        deviance = float(outcomes.deviances(means).sum())
    is_inside = outcomes.distribution.low < means.min() and means.max() < outcomes.distribution.high
    is_finite = np.isfinite(deviance + weights.sum())
    return _Point(linear, deviance, scores, weights) if is_inside and is_finite else None


def _working_design(design: Design, linear: Array) -> Design:
    scores, weights, _ = _scores(design.outcomes, linear)
    weights = np.maximum(weights, _LIGHTEST * weights.mean())
    return replace(design, target=linear - _offset(design) + scores / weights, weights=weights)


def started(design: Design, outcomes: Outcomes) -> Design:
    """Returns the design of these outcomes, with the working response and weights of a first step."""
    distribution = outcomes.distribution
    linear = distribution.linear(distribution.start(outcomes))
    return _working_design(replace(design, stored_outcomes=outcomes), linear)


def _basis(fit: Fit) -> Array:
    """Returns columns that span the design's, and keep every step well conditioned."""
    return fit.design.unweigh(fit.q)


def fit_working(design: Design) -> WorkingFit:
    """Fits the coefficients and any θ in turn until both settle, then the working response at the peak."""
    whole, first = design, least_squares(design)
    outcomes = design.outcomes
    design, aliases, r = first.design, first.aliases, first.r
    basis, coefficients = _basis(first), first.projections
    del first  # Its q is as large as the data.
    for _ in range(_MOST_ROUNDS):
        coefficients, point = _climb(outcomes, _offset(design), basis, coefficients)
        means = outcomes.distribution.mean(point.linear)
        refitted = outcomes.distribution.refitted(outcomes, means)
        before, after = (each.variance(means) for each in (outcomes.distribution, refitted))
        outcomes = replace(outcomes, distribution=refitted)
        if np.allclose(before, after, _THETA_SETTLED, 0):
            break
    else:
        raise _no_maximum(outcomes)
    del basis
    last = least_squares(_working_design(replace(design, stored_outcomes=outcomes), point.linear))
    if last.aliases:
        raise _no_maximum(outcomes)
    estimates = linalg.solve_triangular(r, coefficients)
    return WorkingFit(
        last.design,
        last.q,
        last.r,
        last.r @ estimates,
        estimates,
        last.weighted_residuals,
        last.rounding,
        aliases,
        linear=point.linear,
        whole=whole,
    )


def _cross_product(columns: Array, weights: Array) -> Array:
    blocks = row_blocks(*columns.shape)
    return np.asarray(sum(columns[rows].T @ (columns[rows] * weights[rows, None]) for rows in blocks))


def _climb(outcomes: Outcomes, offset: Array, basis: Array, start: Array) -> tuple[Array, _Point]:
    """Finds the peak by Fisher scoring. statsmodels takes an SVD at each step, and never shortens one."""

    def at(coefficients: Array) -> _Point | None:
        return _point(outcomes, basis @ coefficients + offset)

    starts = [(each, at(each)) for each in (start, _level_start(outcomes, offset, basis))]
    valid = [(each, point) for each, point in starts if point is not None]
    if not valid:
        raise _no_maximum(outcomes)
    least_unit = _least_unit(outcomes, max(point.deviance for _, point in valid) / len(basis))
    coefficients, point = min(valid, key=lambda pair: pair[1].deviance)
    for _ in range(_MOST_STEPS):
        before = point.deviance
        gradient, information = point.scores @ basis, _cross_product(basis, point.weights)
        information[np.diag_indices_from(information)] *= 1 + 1e-13
        step = np.linalg.solve(information, gradient)
        unit = max(point.deviance / len(basis), least_unit)
        is_last = gradient @ step <= (_SETTLED + _SETTLED_PER_ROW * len(basis)) * unit
        for _ in range(_MOST_HALVINGS):
            trial = at(coefficients + step)
            if trial and (is_last or _gains_enough(point, trial, basis @ step)):
                coefficients, point = coefficients + step, trial
                break
            step = step / 2
        else:
            break
        if is_last:
            return coefficients, point
    if 0 <= before - point.deviance < _STALLED and np.abs(point.linear).max() > _FAR_LINEAR:
        return coefficients, point  # Separated rows are held at a bound, and keep a slope that leads nowhere.
    raise _no_maximum(outcomes)


def _least_unit(outcomes: Outcomes, at_the_start: float) -> float:
    """Returns the deviance that a row is taken to have, where a perfect or separated fit leaves it none."""
    if outcomes.distribution.is_discrete:
        return float(np.clip(at_the_start, 1e-12 * outcomes.weights.mean(), outcomes.weights.mean()))
    # The deviance of a measure may be in any units, and that of a miss by a millionth is in the same.
    return float(outcomes.deviances(outcomes.values * (1 + 1e-6)).mean())


def _gains_enough(point: _Point, trial: _Point, move: Array) -> bool:
    """Returns whether to take a step. Scoring would zigzag for ever on overshoots that gain just a little."""
    promised = point.scores @ move
    # Where the deviance has lost its digits, the slope still says that the step went uphill.
    return bool(point.deviance - trial.deviance >= promised / 2 or trial.scores @ move >= 0)


def _level_start(outcomes: Outcomes, offset: Array, basis: Array) -> Array:
    """Returns the coefficients that come nearest to one mean for all rows, which any link can take."""
    distribution = outcomes.distribution
    level = distribution.linear(np.average(distribution.start(outcomes), keepdims=True))
    return np.asarray(np.linalg.solve(basis.T @ basis, basis.sum(axis=0)) * (level - offset.max()))


def _no_maximum(outcomes: Outcomes) -> ModelError:
    distribution = outcomes.distribution
    safe = "logit" if distribution.is_binomial else "log"
    if distribution.link in ("log", "identity", "inverse") and distribution.link != safe:
        return ModelError(
            f"The fit does not converge: with the {distribution.link} link, the best fit lies where some "
            f"rows' means leave the response's range. Use --link {safe}, which keeps them inside it."
        )
    return ModelError(
        "The fit does not converge: a few extreme rows, or too many terms for the data, leave the "
        "likelihood without a clear peak. Check the largest values, take logs of skewed predictors and of "
        "an exposure in offset(), or remove terms."
    )


def score_distances(design: Design, estimates: Array) -> Array:
    """Returns, for each column, how many standard errors these estimates lie from the likelihood's peak."""
    outcomes, linear = design.outcomes, design.matrix.values() @ estimates + _offset(design)
    with np.errstate(all="ignore"):
        refitted = outcomes.distribution.refitted(outcomes, outcomes.distribution.mean(linear))
        scores, weights, _ = _scores(replace(outcomes, distribution=refitted), linear)
        dispersion = np.mean(scores**2 / weights)
        dispersion = max(dispersion, 1 if design.family.fixes_scale else 1e-12)
        return np.array(
            [abs(scores @ x) / (np.sqrt(dispersion * (weights @ x**2)) or 1) for x in design.matrix]
        )
