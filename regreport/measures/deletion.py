"""What the fit would be without some rows, from those rows alone."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from regreport.arrays import Array
from regreport.fitting.fit import Fit


@dataclass(frozen=True)
class Deletion:
    shift: Array  # The change in the effects.
    sse: float
    df: int
    gram: tuple[Array, bool]  # The Cholesky factor of Q'Q over the remaining rows.
    residuals: Array  # Of the deleted rows, against the fit without them.

    def variances(self, directions: Array) -> Array:
        """Of each direction times the effects, in units of the error variance."""
        return np.asarray(np.einsum("ij,ji->i", directions, linalg.cho_solve(self.gram, directions.T)))


def delete_rows(fit: Fit, positions: Array) -> Deletion:
    q, errors = fit.q[positions], fit.errors[positions]
    # The ridge leaves a huge variance, not a failure, where the rows were all of a factor's level.
    gram = linalg.cho_factor((1 + 1e-12) * np.eye(fit.p) - q.T @ q)
    pull = q.T @ errors
    shift = -linalg.cho_solve(gram, pull)
    sse = max(float(fit.sse - errors @ errors + pull @ shift), 1e-12 * fit.sse)
    return Deletion(shift, sse, fit.df_residual - len(positions), gram, errors - q @ shift)
