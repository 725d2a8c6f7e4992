"""What the fit would be without some rows, from those rows alone."""

from functools import cached_property

import numpy as np

from regreport.arrays import Array
from regreport.fitting.fit import Fit

RIDGE = 1e-12  # It leaves a huge variance, not a failure, where the rows were all of a factor's level.


class Deletion:
    """`shift` is the change in the effects; `residuals` are the rows' own, against the fit without them."""

    def __init__(self, fit: Fit, positions: Array) -> None:
        self.fit = fit
        self.positions = positions
        self.df = fit.df_residual - len(positions)
        absorber = fit.design.absorber
        basis = fit.q[positions]
        residuals = fit.weighted_residuals[positions]
        if absorber is not None:
            basis = np.hstack([basis, absorber.other_basis(positions)])
        self._basis = self._without_groups(basis)
        self._gram = (1 + RIDGE) * np.eye(basis.shape[1]) - basis.T @ self._basis
        shift = -np.linalg.solve(self._gram, self._basis.T @ residuals)
        self.shift = shift[: fit.p]
        self.residuals = self._without_groups(residuals[:, None])[:, 0] - self._basis @ shift
        self.sse = max(float(fit.sse - residuals @ self.residuals), 1e-12 * fit.sse)

    @cached_property
    def _groups(self) -> tuple[Array, Array, Array] | None:
        """Returns each row's group in the largest absorbed factor, its loading, and the share of it left."""
        if (absorber := self.fit.design.absorber) is None:
            return None
        groups = np.unique(absorber.groups[self.positions], return_inverse=True)[1]
        loadings = absorber.loadings[self.positions]
        left = 1 - np.bincount(groups, loadings**2)[groups]
        return groups, loadings, np.where(left > 1e-9, left, np.inf)

    def _without_groups(self, values: Array) -> Array:
        """Returns the deviations from the groups' means, were those means taken without the rows."""
        if self._groups is None:
            return values
        groups, loadings, left = self._groups
        sums = np.zeros((len(groups), values.shape[1]))
        np.add.at(sums, groups, values * loadings[:, None])
        return np.asarray(values + sums[groups] * (loadings / left)[:, None])

    def solve(self, directions: Array) -> Array:
        """Multiplies each direction by the inverse of Q′Q over the remaining rows."""
        width = directions.shape[1]
        # Inverted first: solving for thousands of rows at a time took 0.6 s of the 3 s for diamonds.
        inverse = np.linalg.solve(self._gram, np.eye(self._basis.shape[1], width))
        return np.asarray(directions @ inverse[:width])

    def variances(self, directions: Array) -> Array:
        """Returns the variance of the estimate in each direction, in units of the error variance."""
        return np.asarray(np.einsum("ij,ij->i", directions, self.solve(directions)))

    @cached_property
    def t(self) -> Array:
        """Returns how many standard errors each of these rows lies from the fit without them all."""
        variances = 1 + self.variances(self._basis)
        if self._groups is not None:
            _, loadings, left = self._groups
            variances += loadings**2 / left
        return np.asarray(np.abs(self.residuals) / np.sqrt(self.sse / self.df * variances))

    @cached_property
    def all_residuals(self) -> Array:
        """Returns the residuals of every row against the fit without these."""
        if self._groups is None:
            return np.asarray(self.fit.weighted_residuals - self.fit.q @ self.shift)
        misses = np.zeros(self.fit.n)
        misses[self.positions] = self.residuals
        return np.asarray(self.fit.weighted_residuals + misses - self.fit.residualise(misses))
