"""The least-squares fit of a design."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg

from regreport.arrays import Array, sums_of_squares
from regreport.errors import ModelError
from regreport.fitting.design import Column, Design
from regreport.fitting.factor import factorise
from regreport.words import count, listing, number

_ROUNDING = 1e-14
_LEVERAGE_ONE = 1e-13
_LARGEST, _SMALLEST = 1e60, 1e-60


@dataclass(frozen=True)
class Alias:
    """A column that was left out, and the kept columns that it is a combination of."""

    column: Column
    combination: Array
    depends_on: tuple[str, ...]


@dataclass(frozen=True)
class Fit:
    """q and r factor the weighted design; `effects` are the coefficients of q's columns."""

    design: Design
    q: Array
    r: Array
    effects: Array
    estimates: Array
    errors: Array  # Weighted residuals.
    rounding: float  # A residual vector no longer than this is rounding error.
    aliases: tuple[Alias, ...] = ()

    @property
    def n(self) -> int:
        return self.design.n

    @property
    def p(self) -> int:
        return len(self.estimates)

    @property
    def df_residual(self) -> int:
        return self.n - self.p

    @cached_property
    def sse(self) -> float:
        return float(self.errors @ self.errors)

    @property
    def perfect(self) -> bool:
        return self.sse == 0

    @property
    def sigma(self) -> float:
        return float(np.sqrt(self.sse / self.df_residual))

    @cached_property
    def residuals(self) -> Array:
        return self.design.unweigh(self.errors)

    @cached_property
    def fitted(self) -> Array:
        return np.asarray(self.design.y - self.residuals)

    @cached_property
    def r_inverse(self) -> Array:
        return np.asarray(linalg.solve_triangular(self.r, np.eye(self.p)))

    @cached_property
    def inverse_diagonal(self) -> Array:
        """The diagonal of (X'WX)⁻¹."""
        return sums_of_squares(self.r_inverse, axis=1)

    @cached_property
    def leverage(self) -> Array:
        return leverage_of(self.q)

    @cached_property
    def slack(self) -> Array:
        """1 − h, and NaN where the leverage is 1 and deletion measures are undefined."""
        slack = 1 - self.leverage
        for i in np.flatnonzero((slack > 0) & (slack < 1e-6)):
            # Subtraction has lost the digits here, but the rest of the hat matrix's row still has them.
            others = np.delete(self.q @ self.q[i], i)
            slack[i] = others @ others / self.leverage[i]
        return np.where(slack > 0, slack, np.nan)

    @cached_property
    def constant_effects(self) -> Array | None:
        """The direction of the constant among the effects, where R² and F are about the mean."""
        if self.design.intercept:
            return np.eye(1, self.p).ravel()
        if not self.design.implicit_constant:
            return None
        direction = self.q.T @ self.design.weigh(np.ones(self.n))
        return np.asarray(direction / np.linalg.norm(direction))

    @cached_property
    def total_ss(self) -> float:
        design = self.design
        y = design.weigh(design.y) if self.constant_effects is None else design.centre(design.y)
        return float(y @ y)

    def residualise(self, weighted: Array) -> Array:
        return residualise(self.q, weighted)

    def results(self, weighted: bool = False) -> Any:
        """statsmodels' results in the orthonormal basis, where its formulas lose no digits.

        The OLS of the √w-scaled data suits OLSInfluence, which is wrong on WLS. With `weighted`, the WLS
        itself, whose R² and likelihood are the right ones.
        """
        from statsmodels.regression.linear_model import OLS, WLS, OLSResults, RegressionResults

        design = self.design
        if weighted and design.weights is not None:
            model, kind = (
                WLS(design.y, design.unweigh(self.q), design.weights, hasconst=False),
                RegressionResults,
            )
        else:
            model, kind = OLS(design.weigh(design.y), self.q, hasconst=False), OLSResults
        model.rank, model.pinv_wexog = self.p, self.q.T
        model.k_constant = model.data.k_constant = int(self.constant_effects is not None)
        results = kind(model, self.effects, normalized_cov_params=np.eye(self.p))
        results._cache.update(wresid=self.errors, resid=self.residuals if weighted else self.errors)
        return results


def leverage_of(q: Array) -> Array:
    leverage = sums_of_squares(q, axis=1)
    leverage[leverage > 1 - _LEVERAGE_ONE] = 1
    return leverage


def residualise(q: Array, values: Array) -> Array:
    return np.asarray(values - q @ (q.T @ values))


def check_fittable(design: Design) -> None:
    if design.n > 1 and np.ptp(design.y) <= 1e-15 * np.abs(design.y).max():
        raise ModelError(
            f"The response {design.response} is constant: it is {number(design.y[0], 6)} in all "
            f"{design.n:,} rows used, "
            "so there is nothing to explain. Check the column, or choose another response."
        )
    sizes = np.maximum(design.matrix.max(axis=0), -design.matrix.min(axis=0))
    named = [
        (design.response, np.abs(design.y).max()),
        *zip((c.name for c in design.columns), sizes, strict=True),
    ]
    for name, size in [*named, *([] if design.weights is None else [("The weight", design.weights.max())])]:
        if not size <= _LARGEST or 0 < size < _SMALLEST:
            raise ModelError(
                f"{name} reaches {number(size)}, too extreme a size to compute with. Change its units."
            )


def fit_design(design: Design) -> Fit:
    factor = factorise(design.matrix, design.root_weights, design.intercept)
    if design.n <= len(factor.kept):
        lost = f", after {design.dropped.total:,} dropped for missing values," if design.dropped.total else ""
        raise ModelError(
            f"Too few rows: {count(design.n, 'row')}{lost} for {count(len(design.columns), 'coefficient')}. "
            "Any values would fit exactly, and leave nothing to diagnose. Add rows, remove terms, "
            "or let --select forward choose among them."
        )
    if not factor.kept:
        raise ModelError(
            f"{listing(c.name for c in design.columns)} is zero in every row. Use another predictor."
        )
    names = [design.columns[j].name for j in factor.kept]
    aliases = tuple(
        Alias(design.columns[j], combination, tuple(names[i] for i in np.flatnonzero(combination)))
        for j, combination in factor.aliases.items()
    )
    if aliases:
        design = _without_aliased(
            design,
            factor.kept,
            {j: alias.combination for j, alias in zip(factor.aliases, aliases, strict=True)},
        )
    q, r = factor.q, factor.r
    level = design.y.mean() if design.intercept else 0.0
    errors, effects = design.weigh(design.y - level), np.zeros(len(r))
    for _ in range(2):  # The second pass removes what rounding left of the fit in the residuals.
        step = q.T @ errors
        errors, effects = errors - q @ step, effects + step
    estimates = linalg.solve_triangular(r, effects)
    if design.intercept:
        estimates[0] += level / design.matrix[0, 0]
        effects[0] += r[0, 0] * level / design.matrix[0, 0]
    rounding = _ROUNDING * float(np.linalg.norm(effects) + np.abs(estimates) @ np.sqrt(sums_of_squares(r)))
    if np.linalg.norm(errors) <= rounding:
        errors = np.zeros(design.n)
    return Fit(design, q, r, effects, estimates, errors, rounding, aliases)


def _without_aliased(design: Design, kept: list[int], combinations: dict[int, Array]) -> Design:
    narrowed = design.take_columns(kept)
    if design.errors.given is None:
        return narrowed
    # statsmodels spreads an effect over the redundant columns; gather it back on those that are kept.
    gather = np.eye(len(design.columns))[kept]
    for j, combination in combinations.items():
        gather[:, j] = combination
    return replace(narrowed, errors=replace(design.errors, given=gather @ design.errors.given @ gather.T))


def refit_without(fit: Fit, positions: Array) -> Fit | None:
    """None where too few rows remain."""
    try:
        return fit_design(fit.design.take_rows(np.delete(np.arange(fit.n), positions)))
    except ModelError:
        return None
