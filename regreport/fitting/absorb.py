"""Projects fixed effects out without forming their dummies. All values here are scaled by √w."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from scipy import sparse

from regreport import limits
from regreport.arrays import Array, sums_of_squares
from regreport.exceptions import ModelError
from regreport.reading.columns import Levels
from regreport.words import listing

_BLOCK_CELLS = 4_000_000


class Absorber:
    """Takes out the largest factor by its group means, and the others through their small cross-product."""

    def __init__(self, factors: Mapping[str, Levels], weights: Array | None) -> None:
        names = sorted(factors, key=lambda name: -len(factors[name].names))
        self.groups, *others = (factors[name].without_unused().codes for name in names)
        n = len(self.groups)
        sizes = [int(codes.max()) + 1 for codes in others]
        if sum(sizes) > limits.COEFFICIENTS:
            raise ModelError(
                f"Only the largest absorbed factor, {names[0]}, may have any number of levels. "
                f"{listing(names[1:])} would add {sum(sizes):,}, over the limit of "
                f"{limits.COEFFICIENTS:,}. Merge some of those levels, or absorb fewer factors."
            )
        self.roots = np.ones(n) if weights is None else np.sqrt(weights)
        # Each group's indicator, at unit length.
        self.loadings = self.roots / np.sqrt(np.bincount(self.groups, self.roots**2))[self.groups]
        self._indicators = sparse.csr_array((self.loadings, self.groups, np.arange(n + 1)))
        self._columns = np.array(others, dtype=int).reshape(-1, n).T + np.cumsum([0, *sizes])[:-1]
        self._dummies = sparse.csr_array(
            (np.repeat(self.roots, len(others)), self._columns.ravel(), np.arange(n + 1) * len(others)),
            shape=(n, sum(sizes)),
        )
        self._overlap = (self._indicators.T @ self._dummies).tocsr()
        whole = (self._dummies.T @ self._dummies).toarray()
        lengths = np.sqrt(np.diag(whole))
        left = (whole - (self._overlap.T @ self._overlap).toarray()) / np.outer(lengths, lengths)
        squares, directions = np.linalg.eigh(left)
        # The whitener makes the other factors' demeaned dummies orthonormal.
        self._whitener = directions[:, squares > 1e-9] / np.sqrt(squares[squares > 1e-9]) / lengths[:, None]
        self.rank = int(self._indicators.shape[1] + self._whitener.shape[1])

    def within(self, values: Array) -> Array:
        """Returns what the fixed effects leave of a vector, or of each column of a matrix."""
        if values.ndim == 2:
            return np.array([self.within(column) for column in values.T]).reshape(values.shape[::-1]).T
        left = self._demeaned(values)
        if self._whitener.size:
            effects = self._whitener @ (self._whitener.T @ (self._dummies.T @ left))
            left = self._demeaned(left - self._dummies @ effects)
        return left

    def _demeaned(self, values: Array) -> Array:
        return np.asarray(values - self._indicators @ (self._indicators.T @ values))

    def other_basis(self, positions: Array) -> Array:
        """Returns these rows of an orthonormal basis of what the other factors add to the largest."""
        if not self._whitener.size:
            return np.empty((len(positions), 0))
        groups, inverse = np.unique(self.groups[positions], return_inverse=True)
        means = (self._overlap[groups] @ self._whitener)[inverse] * self.loadings[positions, None]
        return np.asarray(self._dummies[positions] @ self._whitener - means)

    @cached_property
    def leverage(self) -> Array:
        leverage = self.loadings**2
        if self._whitener.size:
            by_group = np.argsort(self.groups)
            step = _BLOCK_CELLS // self._whitener.shape[1]
            for rows in np.split(by_group, range(step, len(by_group), step)):
                leverage[rows] += sums_of_squares(self.other_basis(rows), axis=1)
        return np.asarray(leverage)


def is_nested(factor: Levels, clusters: Levels) -> bool:
    """Returns whether each level of the factor lies within one cluster."""
    return factor.value_in_each(clusters.codes) is not None
