"""The array type and the few array helpers that every stage shares."""

import functools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Rows = Array | slice
ALL = slice(None)

_BLOCK_CELLS = 2**17
_FEWEST_BLOCK_ROWS = 512


def row_blocks(n: int, width: int) -> Iterator[slice]:
    """Returns slices of rows, to spare a copy of a whole tall matrix. A block also stays in the cache."""
    step = max(_BLOCK_CELLS // max(width, 1), _FEWEST_BLOCK_ROWS)
    return (slice(start, min(start + step, n)) for start in range(0, n, step))


def largest(values: Array, count: int) -> Array:
    """Returns the positions of the `count` largest values but NaN, largest first, in linear time."""
    known = np.flatnonzero(~np.isnan(values))
    if len(known) > count:
        known = np.sort(known[np.argpartition(-values[known], count)[:count]])
    return known[np.argsort(-values[known], kind="stable")]


@functools.lru_cache(maxsize=8)
def _sample(n: int, size: int) -> Array:
    positions = np.sort(np.random.default_rng(0).choice(n, size, replace=False))
    positions.flags.writeable = False
    return positions


def sample_positions(n: int, size: int) -> Array:
    """Returns all n positions, or a sorted sample of `size` that is the same on every run."""
    return np.arange(n) if n <= size else _sample(n, size)


def all_but(n: int, positions: Array) -> Array:
    return np.delete(np.arange(n), positions)


def take_if_any(values: Array | None, positions: Array) -> Array | None:
    return None if values is None else values[positions]


def sums_of_squares(matrix: Array, axis: int = 0) -> Array:
    """Sums the squares of each column or row, without the copy that squaring a tall matrix makes."""
    return np.asarray(np.einsum("ij,ij->j" if axis == 0 else "ij,ij->i", matrix, matrix))


def has_three_values(x: Array) -> bool:
    """Returns whether x has at least three different values, without sorting it."""
    return bool(((x > x.min()) & (x < x.max())).any())


def in_any_column(flags: Array) -> Array:
    return flags if flags.ndim == 1 else np.asarray(flags.any(axis=1))


def triangular_factor(matrix: Array) -> Array:
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def stacked_factor(blocks: Iterable[Array]) -> Array:
    """Returns the triangular factor that the blocks would have, were they set one under another."""
    return functools.reduce(
        lambda r, block: triangular_factor(np.vstack([r, block])), map(triangular_factor, blocks)
    )


def ratio(top: Any, bottom: Any) -> float:
    """Returns the quotient, or NaN, the mark of an undefined value, where the divisor is zero."""
    return float(top / bottom) if bottom else float("nan")


def weighted_quantiles(x: Array, weights: Array, shares: Sequence[float]) -> Array:
    """Returns the quantiles that R gives of x, were each value repeated as often as its weight says."""
    order = np.argsort(x)
    ends = np.cumsum(weights[order] / min(weights.min(), 1))
    places = (ends[-1] - 1) * np.asarray(shares)
    below, above = (
        x[order[np.minimum(ends.searchsorted(np.floor(places) + step, "right"), len(x) - 1)]]
        for step in (0, 1)
    )
    return np.asarray(below + places % 1 * (above - below))


def with_ties(x: Array) -> Array:
    """Makes values equal that differ only by rounding, as the fitted values of equal rows do."""
    distinct, places = np.unique(x, return_inverse=True)
    is_new = np.diff(distinct, prepend=-np.inf) > 1e-9 * np.abs(distinct)
    return np.asarray(distinct[is_new][np.cumsum(is_new) - 1][places])
