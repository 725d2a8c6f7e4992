"""What rows can do to a fit by where they lie among the predictors."""

import numpy as np

from regreport.arrays import Array
from regreport.fitting.fit import Fit
from regreport.verdict.evidence.testable import DF_TO_TEST_THE_FIT
from regreport.verdict.model import Model, once

RARE_LEVEL = 2  # Rows. With so few, neither can be checked against the other.
MAJOR_COOKS_D = 1.0  # Cook and Weisberg's cutoff.
_BALANCED = 1.3  # The largest leverage over the mean, as when a cell of four has lost a row.


def can_judge_rows(fit: Fit) -> bool:
    return fit.df_residual >= DF_TO_TEST_THE_FIT


def is_balanced(fit: Fit) -> bool:
    return bool(fit.leverage.max() <= _BALANCED * fit.rank / fit.n)


@once
def unchecked_rows(model: Model) -> Array:
    """Returns the rows of leverage 1, apart from those that are alone in a level or an indicator."""
    fit = model.fit
    positions = np.setdiff1d(np.flatnonzero(np.isnan(fit.slack)), fit.separated)
    if fit.design.absorbed:  # A singleton has its effect to itself, and no say in the slopes.
        return np.asarray(positions[np.linalg.norm(fit.q[positions], axis=1) > 1e-4])
    if not len(positions) or not can_judge_rows(fit):
        return positions[:0]
    factors = [variable.levels().codes for variable in fit.design.variables.values() if variable.is_factor]
    columns = fit.design.matrix.take_columns(fit.design.columns_of_interest)
    cells = factors + [x == 1 for x in columns if np.isin(x, (0, 1)).all()]

    def is_alone(i: int) -> bool:
        in_cell = np.ones(fit.n, dtype=bool)
        for column in cells:
            in_cell &= column == column[i]
        return bool(cells) and in_cell.sum() <= RARE_LEVEL

    return np.array([i for i in positions.tolist() if not is_alone(i)], dtype=int)
