"""Holds a design's numbers as functions, so that they are worked out when they are read and never kept."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from regreport.arrays import ALL, Array, Rows


@dataclass(frozen=True)
class Matrix:
    """Each maker gives one column at some rows. `cuts` are the choices of rows made since, in turn."""

    n: int
    makers: tuple[Callable[[Rows], Array], ...]
    cuts: tuple[Array, ...] = ()

    @classmethod
    def of(cls, stored: Array) -> "Matrix":
        return cls(len(stored), tuple(column.__getitem__ for column in stored.T))

    def __iter__(self) -> Iterator[Array]:
        """Yields the columns in turn. They may be the data's own arrays, and must not be written to."""
        rows = before_cuts(self.cuts, ALL)
        return (make(rows) for make in self.makers)

    def column(self, j: int, rows: Rows = ALL) -> Array:
        return self.makers[j](before_cuts(self.cuts, rows))

    def values(self, rows: Rows = ALL) -> Array:
        """Returns a new array of these rows, with its columns contiguous as LAPACK wants them."""
        height = len(range(self.n)[rows] if isinstance(rows, slice) else rows)
        values = np.empty((height, len(self.makers)), order="F")
        rows = before_cuts(self.cuts, rows)
        for j, make in enumerate(self.makers):
            values[:, j] = make(rows)
        return values

    def take_rows(self, positions: Array) -> "Matrix":
        return Matrix(len(positions), self.makers, (*self.cuts, positions))

    def take_columns(self, positions: Iterable[int]) -> "Matrix":
        return Matrix(self.n, tuple(self.makers[j] for j in positions), self.cuts)


def before_cuts(cuts: tuple[Array, ...], rows: Rows) -> Rows:
    """Returns where these rows stood before the cuts."""
    for cut in reversed(cuts):
        rows = cut[rows]
    return rows
