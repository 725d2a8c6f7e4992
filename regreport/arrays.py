"""The array type and the few array helpers that every stage shares."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def largest(values: Array, count: int) -> Array:
    """Positions of the `count` largest values, largest first, in linear time. NaN is never chosen."""
    known = np.flatnonzero(~np.isnan(values))
    if len(known) > count:
        known = np.sort(known[np.argpartition(-values[known], count)[:count]])
    return known[np.argsort(-values[known], kind="stable")]


def sample_positions(n: int, size: int) -> Array:
    """All positions, or `size` of them in order: the same ones on every run."""
    if n <= size:
        return np.arange(n)
    return np.sort(np.random.default_rng(0).choice(n, size, replace=False))


def all_but(n: int, positions: Array) -> Array:
    keep = np.ones(n, dtype=bool)
    keep[positions] = False
    return np.flatnonzero(keep)


def sums_of_squares(matrix: Array, axis: int = 0) -> Array:
    """Without the temporary copy that squaring a tall matrix makes."""
    return np.asarray(np.einsum("ij,ij->j" if axis == 0 else "ij,ij->i", matrix, matrix))


def in_any_column(flags: Array) -> Array:
    return flags if flags.ndim == 1 else np.asarray(flags.any(axis=1))


def triangular_factor(matrix: Array) -> Array:
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def ratio(top: Any, bottom: Any) -> float:
    """A quotient that is NaN, the mark of an undefined value, where the divisor is zero."""
    return float(top / bottom) if bottom else float("nan")
