"""Fits a design by least squares from its QR factors, as the trials of a verdict or a search need it."""

import operator
from dataclasses import dataclass
from functools import cached_property
from typing import SupportsIndex

import numpy as np
from scipy import linalg

from regreport.arrays import Array, ratio, sums_of_squares
from regreport.exceptions import ModelError
from regreport.fitting.design import Column, Design
from regreport.fitting.distributions import Outcomes
from regreport.fitting.factor import Factor, factorise
from regreport.words import count, listing, number

_ROUNDING = 1e-14
_LEVERAGE_ONE = 1e-13
_LEVERAGE_ONE_ABSORBED = 1e-10
_RUNS_AWAY = 0.01  # A direction has no finite estimate if over this share of it lies along runaway ones.
_LARGEST = 1e60
_SMALLEST = 1e-60


@dataclass(frozen=True)
class Alias:
    """An alias is a column that was left out, because it is a combination of the kept ones."""

    column: Column
    combination: Array
    depends_on: tuple[str, ...]


@dataclass(frozen=True)
class Solution:
    """Holds what statsmodels says of the whole fit. Its R² is within any absorbed effects."""

    r_squared: float
    log_likelihood: float


@dataclass(frozen=True)
class Fit:
    """A fit holds the factors q and r of the weighted design. `projections` are the coefficients of q."""

    design: Design
    q: Array
    r: Array
    projections: Array
    estimates: Array
    weighted_residuals: Array
    rounding: float  # A residual vector no longer than this is rounding error.
    aliases: tuple[Alias, ...] = ()
    solved: Solution | None = None  # None in a trial fit.

    @property
    def n(self) -> int:
        return self.design.n

    @property
    def p(self) -> int:
        return len(self.estimates)

    @property
    def rank(self) -> int:
        """Returns the number of coefficients and absorbed effects."""
        return self.p + _absorbed_rank(self.design)

    @property
    def df_residual(self) -> int:
        return self.n - self.rank

    @cached_property
    def sse(self) -> float:
        return float(self.weighted_residuals @ self.weighted_residuals)

    @property
    def perfect(self) -> bool:
        return self.sse == 0

    @property
    def sigma(self) -> float:
        return float(np.sqrt(ratio(self.sse, self.df_residual)))

    @cached_property
    def residuals(self) -> Array:
        return self.design.unweigh(self.weighted_residuals)

    @property
    def outcomes(self) -> Outcomes:
        return self.design.outcomes

    # A generalised model's WorkingFit overrides what follows, down to `curvature`.

    @property
    def response(self) -> Array:
        """Returns the observed response in every family. With trials or exposures, it is a share or rate."""
        design = self.design
        return design.target if design.offset is None else design.target + design.offset

    @cached_property
    def fitted(self) -> Array:
        """Returns the fitted values on the scale of the link. `means` has them on that of the response."""
        return np.asarray(self.response - self.residuals)

    @cached_property
    def means(self) -> Array:
        return self.fitted

    @cached_property
    def pearson_residuals(self) -> Array:
        return self.weighted_residuals

    @cached_property
    def deviance_residuals(self) -> Array:
        return self.weighted_residuals

    @cached_property
    def deviance(self) -> float:
        return float(self.deviance_residuals @ self.deviance_residuals)

    def deviance_at(self, other: "Fit") -> float:
        """Returns the deviance of another fit of the same rows, in this one's distribution."""
        return other.deviance

    def misfit(self, base: "Fit") -> float:
        """Returns −2 log likelihood for each row, up to what `base` shares with it. Remedies lower it."""
        per_row = np.log(max(self.sse, 1e-20 * self.total_ss) / self.n)
        weights = self.design.weights
        return float(per_row if weights is None else per_row - np.log(weights).mean())

    @cached_property
    def dispersion(self) -> float:
        return self.sigma**2

    @property
    def scale(self) -> float:
        """Returns the dispersion that classical errors assume."""
        return self.dispersion

    @property
    def spread(self) -> float:
        """Returns the unit for judging a row's residual, which is no less than the residuals show."""
        return self.sigma

    @cached_property
    def runaway(self) -> Array:
        """Returns the orthonormal directions among the projections that have no finite estimate."""
        return np.empty((0, self.p))

    @cached_property
    def separated(self) -> Array:
        """Returns the positions of the rows that the runaway directions predict perfectly."""
        return np.empty(0, dtype=int)

    def is_infinite(self, directions: Array) -> Array:
        """Returns whether each row of `directions` times the projections lacks a finite estimate."""
        along = np.linalg.norm(directions @ self.runaway.T, axis=1)
        return np.asarray(along > _RUNS_AWAY * np.linalg.norm(directions, axis=1))

    @cached_property
    def infinite(self) -> Array:
        """Returns whether each coefficient lacks a finite estimate."""
        return self.is_infinite(self.r_inverse)

    def curvature(self) -> Array:
        """Returns the observed information of the projections. The expected one is the identity."""
        return np.eye(self.p)

    @cached_property
    def r_inverse(self) -> Array:
        return np.asarray(linalg.solve_triangular(self.r, np.eye(self.p)))

    @cached_property
    def inverse_diagonal(self) -> Array:
        """Returns the diagonal of (X'WX)⁻¹."""
        return sums_of_squares(self.r_inverse, axis=1)

    @cached_property
    def leverage(self) -> Array:
        leverage = sums_of_squares(self.q, axis=1)
        if self.design.absorber is not None:
            leverage += self.design.absorber.leverage
        leverage[leverage > 1 - (_LEVERAGE_ONE_ABSORBED if self.design.absorbed else _LEVERAGE_ONE)] = 1
        return leverage

    @cached_property
    def slack(self) -> Array:
        """Returns 1 − h for each row, or NaN where the leverage is 1 and deletion measures are undefined."""
        slack = 1 - self.leverage
        for i in np.flatnonzero((slack > 0) & (slack < 1e-6)):
            # Subtraction has lost the digits here, but the rest of the hat matrix's row still has them.
            others = np.delete(self.hat_column(i), i)
            slack[i] = others @ others / self.leverage[i]
        return np.where(slack > 0, slack, np.nan)

    @property
    def cooks_d(self) -> Array:
        """Returns each row's Cook's distance, which is NaN where its leverage is 1."""
        deleted_residuals = self.pearson_residuals / self.slack
        return np.asarray(deleted_residuals**2 * self.leverage / (self.rank * self.scale))

    @cached_property
    def constant_direction(self) -> Array | None:
        """Returns the direction of the constant among the projections, or None if no columns make one."""
        if self.design.intercept:
            return np.eye(1, self.p).ravel()
        ones = self.design.weigh(np.ones(self.n))
        if self.design.absorbed or np.linalg.norm(self.residualise(ones)) > 1e-7 * np.linalg.norm(ones):
            return None
        return np.asarray(self.q.T @ ones / np.linalg.norm(ones))

    @cached_property
    def constant_columns(self) -> list[int]:
        """Returns the intercept's column, or those that add up to a constant, as a factor's levels do."""
        if self.constant_direction is None:
            return []
        shares = np.abs(self.r_inverse @ self.constant_direction) * np.sqrt(sums_of_squares(self.r))
        return [0] if self.design.intercept else np.flatnonzero(shares > 1e-6).tolist()

    @cached_property
    def total_ss(self) -> float:
        """Returns the sum of squares to explain: about the mean or the absorbed effects, or else zero."""
        design = self.design
        y = design.centre(design.target) if self.has_constant else design.weigh(design.target)
        return float(y @ y)

    @property
    def has_constant(self) -> bool:
        return bool(self.design.absorbed) or self.constant_direction is not None

    def residualise(self, weighted: Array) -> Array:
        weighted = self.design.within(weighted)
        explained = ((weighted.T @ self.q) @ self.q.T).T
        return np.asarray(np.subtract(weighted, explained, out=explained))

    def hat_column(self, i: SupportsIndex) -> Array:
        row = np.eye(1, self.n, operator.index(i)).ravel()
        return np.asarray(self.q @ self.q[i] + (row - self.design.within(row)))


def _absorbed_rank(design: Design) -> int:
    return 0 if design.absorber is None else design.absorber.rank


def constant_response_error(design: Design, value: str) -> ModelError:
    return ModelError(
        f"The response {design.response} is constant: it is {value} in all {design.n:,} rows used, so "
        "there is nothing to explain. Check the column, or choose another response."
    )


def check_fittable(design: Design) -> None:
    """Refuses a constant response, and values too large or too small to compute with."""
    if design.n > 1 and np.ptp(design.target) <= 1e-15 * np.abs(design.target).max():
        raise constant_response_error(design, number(design.target[0], 6))
    sizes = [(design.response, np.abs(design.target).max())]
    for column, values in zip(design.columns, design.matrix, strict=True):
        sizes.append((column.name, max(values.max(), -values.min())))
    if design.weights is not None:
        sizes.append(("The weight", design.weights.max()))
    for name, size in sizes:
        if not size <= _LARGEST or 0 < size < _SMALLEST:
            raise ModelError(
                f"{name} reaches {number(size)}, too extreme a size to compute with. Change its units."
            )


def factor_of(design: Design) -> Factor:
    """Factorises the design's weighted columns, with any absorbed effects taken out."""
    work = design.matrix.values()
    if not design.absorbed:
        return factorise(work, design.root_weights, design.intercept, design.column_sources)
    for column in work.T:
        within = design.centre(column)
        spread = np.std(design.weigh(column - column.mean()))
        is_absorbed = not np.ptp(column) or np.sqrt(within @ within / design.n) <= 1e-7 * spread
        column[:] = 0 if is_absorbed else within
    return factorise(work, sources=design.column_sources)


def response_level(design: Design) -> float:
    """Returns what is taken off the response before solving, so that a large mean costs no digits."""
    return float(design.target.mean()) if design.intercept else 0.0


def with_level(r: Array, design: Design, projections: Array) -> tuple[Array, Array]:
    """Returns the projections and the estimates, with the level of the response put back."""
    estimates = linalg.solve_triangular(r, projections)
    if design.intercept:
        shift = response_level(design) / design.constant
        estimates[0] += shift
        projections[0] += r[0, 0] * shift
    return projections, estimates


def least_squares(design: Design) -> Fit:
    """Leaves out the redundant columns, and solves from the factors that found them."""
    factor = factor_of(design)
    _require_estimable(design, factor)
    names = [design.columns[j].name for j in factor.kept]
    aliases = tuple(
        Alias(design.columns[j], combination, tuple(names[i] for i in np.flatnonzero(combination)))
        for j, combination in factor.aliases.items()
    )
    if aliases:
        design = design.take_columns(factor.kept)
    if design.absorbed:
        residuals = design.centre(design.target)
    else:
        residuals = design.weigh(design.target - response_level(design))
    projections = np.zeros(len(factor.kept))
    for _ in range(2):  # The second pass removes what rounding left of the fit in the residuals.
        step = factor.q.T @ residuals
        residuals = residuals - factor.q @ step
        projections += step
    projections, estimates = with_level(factor.r, design, projections)
    size = np.linalg.norm(projections) + np.abs(estimates) @ np.sqrt(sums_of_squares(factor.r))
    if design.absorbed:
        size += 10 * np.linalg.norm(design.weigh(design.target))
    rounding = _ROUNDING * float(size)
    if np.linalg.norm(residuals) <= rounding or design.n == len(factor.kept):
        residuals = np.zeros(design.n)
    return Fit(design, factor.q, factor.r, projections, estimates, residuals, rounding, aliases)


def _may_be_saturated(design: Design) -> bool:
    """Returns whether it is a table of counts, whose family gives the errors without a spare row."""
    is_a_table = design.family.name in ("binomial", "poisson") and not design.outcomes.labels
    return is_a_table and design.errors.kind == "classical"


def _require_estimable(design: Design, factor: Factor) -> None:
    spare_rows = design.n - len(factor.kept) - _absorbed_rank(design)
    if spare_rows < 0 or (spare_rows == 0 and not _may_be_saturated(design)):
        wanted = count(len(design.columns) + _absorbed_rank(design), "coefficient")
        lost = f", after {design.dropped.total:,} dropped for missing values," if design.dropped.total else ""
        cure = "Add rows, remove terms, or let --select forward choose among them."
        if design.family.is_generalised:
            cure = "Add rows, or remove terms."
        raise ModelError(
            f"Too few rows: {count(design.n, 'row')}{lost} for {wanted}. "
            f"Any values would fit exactly, and leave nothing to diagnose. {cure}"
        )
    if factor.kept:
        return
    columns = listing(column.name for column in design.columns)
    if design.absorbed:
        raise ModelError(
            f"The effects of {listing(design.absorbed)} absorb {columns} whole, "
            "so nothing is left to estimate. Add a predictor that varies within the groups, or absorb less."
        )
    raise ModelError(f"{columns} is zero in every row. Use another predictor.")
