"""Tests of the model's form."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from regreport.arrays import Array, sums_of_squares
from regreport.fitting.fit import Fit
from regreport.measures.assumptions.result import NotApplicable, Outcome, f_ratio
from regreport.measures.assumptions.variance import standard_fitted
from regreport.reading.columns import Levels


@dataclass(frozen=True)
class Curvature:
    term: str
    t: float
    p_value: float


def new_directions(fit: Fit, columns: Array) -> Array:
    """An orthonormal basis of what the columns add to the fit's."""
    lengths = np.sqrt(sums_of_squares(columns))
    left = fit.residualise(columns) / np.where(lengths > 0, lengths, 1)
    if left.shape[1] == 1:
        length = np.linalg.norm(left)
        return np.asarray(left / length) if length > 1e-7 else left[:, :0]
    if len(left) > 50 * left.shape[1]:
        squares, rotation = np.linalg.eigh(left.T @ left)
        if squares[0] > 1e-8:
            return np.asarray(left @ (rotation / np.sqrt(squares)))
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
    extra = float(np.sum((added.T @ fit.errors) ** 2))
    return f_ratio(extra, added.shape[1], fit.sse - extra, fit.df_residual - added.shape[1])


def lack_of_fit(fit: Fit) -> Outcome:
    design = fit.design
    groups = np.zeros(fit.n, dtype=np.int64)
    columns = [
        v.values.codes if isinstance(v.values, Levels) else v.values.values
        for v in design.predictors.values()
    ]
    columns += [levels.codes for levels in design.absorbed.values()]
    # The design's own columns too, in case fitted results took a variable from outside their frame.
    for column in (vector for block in [*columns, design.matrix] for vector in block.reshape(fit.n, -1).T):
        codes = pd.factorize(column)[0]
        groups = pd.factorize(groups * fit.n + codes)[0] if groups.any() else codes
        if groups.max() + 1 == fit.n:
            raise NotApplicable("no two rows have the same predictor values")
    cells = int(groups.max()) + 1
    if cells <= fit.rank:
        raise NotApplicable("the model already fits each combination of predictor values")
    weights = np.ones(fit.n) if design.weights is None else design.weights
    means = np.bincount(groups, weights * fit.residuals) / np.bincount(groups, weights)
    pure = float(weights @ (fit.residuals - means[groups]) ** 2)
    if pure <= 1e-20 * fit.sse:
        raise NotApplicable("rows with the same predictor values have the same response too")
    return f_ratio(fit.sse - pure, cells - fit.rank, pure, fit.n - cells, f"{cells:,} distinct combinations")


def curvatures(fit: Fit) -> tuple[Curvature, ...]:
    """For each numeric predictor, the t of its square when that is added to the model."""
    design, found = fit.design, []
    for term in design.terms:
        variable = design.variables.get(term.name)
        if variable is None or (x := variable.vector) is None or fit.df_residual < 2 or fit.perfect:
            continue
        if not np.ptp(x):  # It stands in for the constant.
            continue
        x = x - x.mean() if fit.has_constant else x
        added = new_directions(fit, design.weigh((x / np.abs(x).max()) ** 2)[:, None])
        if added.shape[1]:
            effect = float(added[:, 0] @ fit.errors)
            t = np.sign(effect) * np.sqrt(
                f_ratio(effect**2, 1, fit.sse - effect**2, fit.df_residual - 1).statistic
            )
            found.append(Curvature(term.name, float(t), float(2 * stats.t.sf(abs(t), fit.df_residual - 1))))
    return tuple(found)
