"""Variance inflation, condition indices and correlations, all from the design's triangular factor."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, stats
from statsmodels.stats.outliers_influence import variance_inflation_factor

from regreport.arrays import Array, row_blocks, stacked_factor, sums_of_squares, triangular_factor
from regreport.fitting.fit import Fit
from regreport.measures.cutoffs import Cutoffs

# statsmodels refits for each column, and its 1 − R² loses a digit for each digit of the VIF.
_MOST_REFITS, _LARGEST_EXACT_VIF = 100, 1e5


@dataclass(frozen=True)
class Decomposition:
    """The indices ascend. `variance_proportions` has a line for each, and a column for each coefficient."""

    eigenvalues: Array
    condition_indices: Array
    variance_proportions: Array


@dataclass(frozen=True)
class Dependency:
    """A dependency is an index on which two or more coefficients have much of their variance."""

    dimension: int
    condition_index: float
    columns: tuple[int, ...]
    strong: bool


@dataclass(frozen=True)
class Collinearity:
    scaled: Decomposition
    centred: Decomposition | None
    dependencies: tuple[Dependency, ...]
    mean_vif: float


@dataclass(frozen=True)
class Correlations:
    """These are the correlations of the response, which comes first, and of each predictor column."""

    r: Array
    p_values: Array


def slope_columns(fit: Fit) -> list[int]:
    """Returns all columns but the intercept, or but one of those that make up an implicit constant."""
    return [j for j in range(fit.p) if j not in fit.constant_columns[:1]]


def without_constant(fit: Fit) -> Array:
    """Returns r with the direction of the constant taken out, which centres its columns."""
    constant = fit.constant_direction
    return fit.r if constant is None else np.asarray(fit.r - np.outer(constant, constant @ fit.r))


def predictor_factor(fit: Fit) -> Array:
    """Returns the triangular factor of the slope columns, which are centred if the model has a constant."""
    if fit.design.intercept:
        return fit.r[1:, 1:]
    if fit.constant_direction is None:
        return fit.r
    return triangular_factor(without_constant(fit)[:, slope_columns(fit)])


def unit_columns(matrix: Array) -> Array:
    lengths = np.sqrt(sums_of_squares(matrix))
    return np.asarray(matrix / np.where(lengths > 0, lengths, np.nan))


def inflation(factor: Array) -> Array:
    return sums_of_squares(linalg.solve_triangular(unit_columns(factor), np.eye(len(factor))), axis=1)


def variance_inflation(fit: Fit) -> Array:
    """Returns each coefficient's VIF from one inverse, and NaN for those that make up the constant."""
    factor = predictor_factor(fit)
    vif = np.ones(fit.p)
    if len(factor) > 1:
        vif[slope_columns(fit)] = inflation(factor)
    vif[fit.constant_columns] = np.nan
    return vif


def reported_inflation(fit: Fit) -> Array:
    """Gets the VIFs from statsmodels, by giving it a few rows with the predictors' own inner products."""
    vif, unit = variance_inflation(fit), unit_columns(predictor_factor(fit))
    if 1 < len(unit) <= _MOST_REFITS and np.nan_to_num(vif).max() <= _LARGEST_EXACT_VIF:
        mirrored = np.vstack([unit, -unit])  # Its means are zero, so it needs no constant.
        vif[slope_columns(fit)] = [variance_inflation_factor(mirrored, j) for j in range(len(unit))]
        vif[fit.constant_columns] = np.nan
    return vif


def generalised_inflation(factor: Array, groups: Sequence[Sequence[int]]) -> list[float]:
    """Returns the log of Fox and Monette's GVIF, since that of a large factor can overflow."""
    unit = unit_columns(factor)
    inverse = linalg.solve_triangular(unit, np.eye(len(unit)))

    def log_volume(matrix: Array) -> float:
        return float(2 * np.log(np.abs(np.diag(triangular_factor(matrix)))).sum())

    return [
        max(log_volume(unit[:, list(group)]) + log_volume(inverse[list(group)].T), 0.0) for group in groups
    ]


def analyse_collinearity(fit: Fit, vif: Array, cutoffs: Cutoffs) -> Collinearity:
    scaled = _decompose(fit.r)
    slopes = fit.p - len(fit.constant_columns)
    return Collinearity(
        scaled,
        _decompose(predictor_factor(fit)) if fit.design.intercept and slopes else None,
        _dependencies(scaled, cutoffs),
        float(np.nanmean(vif)) if slopes else np.nan,
    )


def _decompose(factor: Array) -> Decomposition:
    _, singular, rotation = np.linalg.svd(unit_columns(factor))
    shares = (rotation / singular[:, None]) ** 2
    return Decomposition(singular**2, singular[0] / singular, shares / shares.sum(axis=0))


def _dependencies(table: Decomposition, cutoffs: Cutoffs) -> tuple[Dependency, ...]:
    found = []
    for dimension, index in enumerate(table.condition_indices):
        shares = table.variance_proportions[dimension]
        large = np.flatnonzero(shares >= cutoffs.variance_proportion)
        strong = index > cutoffs.condition_index and len(large) > 1
        columns = large if strong else np.flatnonzero(shares >= cutoffs.proportion_to_look)
        if index > cutoffs.index_to_look and len(columns) > 1:
            found.append(Dependency(dimension, float(index), tuple(columns.tolist()), bool(strong)))
    return tuple(reversed(found))


def centred_factor(fit: Fit) -> Array:
    """Returns a small matrix with the inner products of the centred response and predictors."""
    design = fit.design
    if design.intercept or design.absorbed:  # The fit has centred them already.
        slopes = slice(int(design.intercept), None)
        r = fit.r[slopes, slopes]
        return np.block([[fit.projections[slopes, None], r], [np.sqrt(fit.sse), np.zeros(len(r))]])
    means = [np.average(x, weights=design.weights) if np.ptp(x) else x[0] for x in design.matrix]
    roots = design.weigh(np.ones(fit.n))
    y = design.centre(design.target)
    return stacked_factor(
        np.column_stack([y[rows], (design.matrix.values(rows) - means) * roots[rows, None]])
        for rows in row_blocks(fit.n, fit.p)
    )


def correlate(fit: Fit) -> Correlations:
    unit = unit_columns(centred_factor(fit))
    r = np.clip(unit.T @ unit, -1, 1)
    df = fit.n - 1 - max(fit.rank - fit.p, 1)
    if df < 1:
        return Correlations(r, np.full_like(r, np.nan))
    with np.errstate(divide="ignore"):
        t = np.abs(r) * np.sqrt(df / (1 - r**2))
    return Correlations(r, 2 * stats.t.sf(t, df))
