"""Tests of the model's form."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from regreport.arrays import Array, sums_of_squares
from regreport.fitting.design import Design, Variable
from regreport.fitting.fit import Fit
from regreport.measures.assumptions.result import NotApplicable, Outcome, f_ratio
from regreport.measures.assumptions.variance import standard_fitted
from regreport.reading.columns import codes_or_numbers

_NO_REPEATS = "no two rows have the same predictor values"


@dataclass(frozen=True)
class Curvature:
    term: str
    t: float
    p_value: float


def new_directions(fit: Fit, columns: Array) -> Array:
    """An orthonormal basis of what the columns add to the fit's."""
    lengths = np.sqrt(sums_of_squares(columns))
    left = fit.residualise(columns)
    left /= np.where(lengths > 0, lengths, 1)
    if left.shape[1] == 1:
        length = np.linalg.norm(left)
        return np.asarray(left / length) if length > 1e-7 else left[:, :0]
    if len(left) > 50 * left.shape[1]:
        squares, rotation = np.linalg.eigh(left.T @ left)
        clear = squares > 1e-8  # Smaller ones have lost their digits, and are measured on the rows.
        if clear.all() or np.linalg.norm(left @ rotation[:, ~clear]) <= 1e-7:
            return np.asarray(((rotation[:, clear] / np.sqrt(squares[clear])).T @ left.T).T)
    basis, singular, _ = np.linalg.svd(left, full_matrices=False)
    return np.asarray(basis[:, singular > 1e-7])


def reset(fit: Fit) -> Outcome:
    """statsmodels' linear_reset drops the weights, and cubes the fitted values without scaling them."""
    fitted = standard_fitted(fit)
    if not fit.has_constant:
        fitted = fit.fitted / np.abs(fit.fitted).max()
    added = new_directions(fit, fit.design.weigh(np.column_stack([fitted**2, fitted**2 * fitted])))
    if not added.shape[1]:
        raise NotApplicable("powers of the fitted values add nothing to the model")
    extra = float(np.sum((added.T @ fit.weighted_residuals) ** 2))
    return f_ratio(extra, added.shape[1], fit.sse - extra, fit.df_residual - added.shape[1])


def lack_of_fit(fit: Fit) -> Outcome:
    design = fit.design
    groups = np.zeros(fit.n, dtype=np.int64)
    for column in _predictor_columns(design):
        if np.diff(np.sort(column)).all():  # Far quicker than numbering a million distinct values.
            raise NotApplicable(_NO_REPEATS)
        codes = pd.factorize(column)[0]
        groups = pd.factorize(groups * fit.n + codes)[0] if groups.any() else codes
        if groups.max() + 1 == fit.n:
            raise NotApplicable(_NO_REPEATS)
    cells = int(groups.max()) + 1
    if cells <= fit.rank:
        raise NotApplicable("the model already fits each combination of predictor values")
    weights = np.ones(fit.n) if design.weights is None else design.weights
    means = np.bincount(groups, weights * fit.residuals) / np.bincount(groups, weights)
    pure = float(weights @ (fit.residuals - means[groups]) ** 2)
    if pure <= 1e-20 * fit.sse:
        raise NotApplicable("rows with the same predictor values have the same response too")
    return f_ratio(fit.sse - pure, cells - fit.rank, pure, fit.n - cells, f"{cells:,} distinct combinations")


def _predictor_columns(design: Design) -> Iterator[Array]:
    for values in (variable.values for variable in design.predictors.values()):
        yield from codes_or_numbers(values).reshape(design.n, -1).T
    yield from (levels.codes for levels in design.absorbed.values())
    yield from design.matrix  # In case fitted results took a variable from outside their frame.


def curvatures(fit: Fit) -> tuple[Curvature, ...]:
    """For each numeric predictor, the t of its square when that is added to the model."""
    design = fit.design
    df = fit.df_residual - 1
    if df < 1 or fit.perfect:
        return ()
    variables = (design.variables.get(term.name) for term in design.terms)
    # One that does not vary stands in for the constant.
    numeric = [v for v in variables if v is not None and v.is_vector and np.ptp(v.numbers())]
    found = []
    for variable, effect in zip(numeric, _effects_of_squares(fit, numeric), strict=True):
        if not np.isnan(effect):
            t = np.sign(effect) * np.sqrt(f_ratio(effect**2, 1, fit.sse - effect**2, df).statistic)
            found.append(Curvature(variable.name, float(t), float(2 * stats.t.sf(abs(t), df))))
    return tuple(found)


def _effects_of_squares(fit: Fit, variables: list[Variable]) -> Iterator[float]:
    """Each square's coordinate of the residuals, once it is orthogonal to the fit; NaN if nothing is left."""
    design = fit.design
    batch_size = max(fit.p // 8, 4)  # A batch reads q once, and is far smaller than it.
    squares = np.zeros((fit.n, batch_size), order="F")
    # In a nearly perfect fit, rounding leaves some of the fit in them.
    residuals = fit.residualise(fit.weighted_residuals)
    for start in range(0, len(variables), batch_size):
        batch = variables[start : start + batch_size]
        for square, variable in zip(squares.T, batch, strict=False):
            x = variable.numbers()
            square[:] = design.weigh(np.square(x - x.mean() if fit.has_constant else x))
        for square, inside in zip(squares.T[: len(batch)], squares.T @ fit.q, strict=False):
            whole = square @ square
            if not design.absorbed and (left := whole - inside @ inside) > 1e-4 * whole:
                yield float(square @ residuals / np.sqrt(left))
            else:  # The subtraction would lose digits.
                added = new_directions(fit, square[:, None])
                yield float(added[:, 0] @ fit.weighted_residuals) if added.size else np.nan
