"""Finds redundant columns in the formula's order, by a QR factorisation that fits and measures reuse."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from regreport.arrays import Array, row_blocks, sums_of_squares

# A column is redundant when the earlier ones leave this share of its length: R's rule, which catches a copy
# that was stored in single precision. They must also explain its spread, or clock times would be constant.
_REPEATED = 1e-7
_EXPLAINED = 1e-3
# A model's own powers were never stored, and Filip's last keeps only 5e-8. For them the limit is a share
# of the spread, and the rounding error of the arithmetic.
_OWN_POWER = 1e-9
_ROUNDING = 2e-14


@dataclass(frozen=True)
class Factor:
    """matrix[:, kept] = q @ r. `aliases` gives each other column as a combination of the kept ones."""

    q: Array
    r: Array
    kept: list[int]
    aliases: dict[int, Array]


def factorise(
    work: Array,
    root_weights: Array | None = None,
    intercept: bool = False,
    sources: Sequence[frozenset[str]] = (),
) -> Factor:
    """Factorises the columns of `work`, which it overwrites with q.

    With `intercept`, the first column is constant. `sources` are the data's columns behind each column.
    """
    shifts = np.zeros(work.shape[1])
    if intercept:
        shifts[1:] = work[:, 1:].mean(axis=0)
        work -= shifts
        shifts /= work[0, 0]
    if root_weights is not None:
        work *= root_weights[:, None]
    q, r = linalg.qr(work, mode="economic", overwrite_a=True, check_finite=False)
    # Powers of two, so that scaling rounds nothing.
    scales = np.ldexp(1.0, np.frexp(np.abs(r).max(axis=0))[1])
    r /= scales
    spreads = np.sqrt(sums_of_squares(r))
    r[0] += r[0, 0] * shifts * scales[0] / scales
    kept, aliases = _independent_columns(r, spreads, sources)
    if aliases:
        rotation, r = np.linalg.qr(r[:, kept])
        for rows in row_blocks(*q.shape):
            q[rows, : len(kept)] = q[rows] @ rotation
        q = q[:, : len(kept)]
        aliases = {j: combination * scales[j] / scales[kept] for j, combination in aliases.items()}
    return Factor(q, r * scales[kept], kept, aliases)


def _independent_columns(
    r: Array, spreads: Array, sources: Sequence[frozenset[str]]
) -> tuple[list[int], dict[int, Array]]:
    """Returns the columns that earlier ones do not explain, and each other as a combination of those."""
    size, width = r.shape
    lengths = np.sqrt(sums_of_squares(r))
    if size == width and (np.abs(np.diag(r)) > 1e-5 * lengths).all():
        return list(range(width)), {}
    basis = np.zeros((size, size), order="F")
    triangle = np.zeros((size, size))
    kept: list[int] = []
    aliases = {}
    for j in range(width):
        rank = len(kept)
        left = r[:, j].copy()
        along = np.zeros(rank)
        for _ in range(2):  # Gram-Schmidt is accurate when repeated.
            step = basis[:, :rank].T @ left
            left -= basis[:, :rank] @ step
            along += step
        remainder = np.linalg.norm(left)
        if rank == size or remainder <= 1e-5 * lengths[j]:
            combination = linalg.solve_triangular(triangle[:rank, :rank], along) if rank else along
            shares = np.abs(combination) * lengths[kept]
            noise = _OWN_POWER * spreads[j] + _ROUNDING * (lengths[j] + shares.sum())
            partners = [i for i, share in zip(kept, shares, strict=True) if share > 100 * remainder]
            if sources and any(sources[i] and not sources[i] & sources[j] for i in partners):
                rounded = _REPEATED * max(lengths[j], shares.max())
                noise = max(noise, min(rounded, _EXPLAINED * spreads[j]))
            if rank == size or remainder <= noise:
                aliases[j] = np.where(shares > max(1e-7 * spreads[j], noise), combination, 0.0)
                continue
        basis[:, rank] = left / remainder
        triangle[:rank, rank] = along
        triangle[rank, rank] = remainder
        kept.append(j)
    padded = {j: np.pad(weights, (0, len(kept) - len(weights))) for j, weights in aliases.items()}
    return kept, padded
