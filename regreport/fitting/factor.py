"""One QR factorisation of the design, which every later measure reuses.

statsmodels' own solvers get no correct digit on NIST's Filip data, and repeat a decomposition for each
auxiliary regression. Here the columns are centred and scaled first, and redundant ones found in order.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from regreport.arrays import Array, sums_of_squares

# A column is redundant when what the earlier ones leave of it is this share of its spread...
_REDUNDANT_SHARE = 1e-9
# ...or no more than the rounding error of the columns that make it up. Filip's last column keeps 5e-8.
_ROUNDING = 2e-14
_WELL_CONDITIONED = 1e4
_TALL = 5_000


@dataclass(frozen=True)
class Factor:
    """matrix[:, kept] = q @ r. `aliases` gives each other column as a combination of the kept ones."""

    q: Array
    r: Array
    kept: list[int]
    aliases: dict[int, Array]


def factorise(matrix: Array, root_weights: Array | None = None, intercept: bool = False) -> Factor:
    """The factors of the weighted matrix. With `intercept`, its first column is constant."""
    work = np.array(matrix, order="F", dtype=float)
    shifts = np.zeros(work.shape[1])
    if intercept:
        shifts[1:] = work[:, 1:].mean(axis=0)
        work -= shifts
        shifts /= matrix[0, 0]
    if root_weights is not None:
        work *= root_weights[:, None]
    # Powers of two, so that scaling rounds nothing.
    scales = np.ldexp(1.0, np.frexp(np.maximum(work.max(axis=0), -work.min(axis=0)))[1])
    work /= scales
    q, r = _tall_qr(work) or linalg.qr(work, mode="economic", overwrite_a=True, check_finite=False)
    spreads = np.sqrt(sums_of_squares(r))
    r[0] += r[0, 0] * shifts * scales[0] / scales
    kept, aliases = _independent_columns(r, spreads)
    if aliases:
        rotation, r = np.linalg.qr(r[:, kept])
        q = (rotation.T @ q.T).T
        aliases = {j: combination * scales[j] / scales[kept] for j, combination in aliases.items()}
    return Factor(q, r * scales[kept], kept, aliases)


def _tall_qr(work: Array) -> tuple[Array, Array] | None:
    """Cholesky QR, twice: as accurate as Householder's on a well-conditioned matrix, and faster."""
    if len(work) < max(_TALL, 2 * work.shape[1]):
        return None
    gram = work.T @ work
    lengths = np.sqrt(np.diag(gram))
    if not lengths.all():
        return None
    eigenvalues = np.linalg.eigvalsh(gram / np.outer(lengths, lengths))
    if eigenvalues[0] * _WELL_CONDITIONED**2 < eigenvalues[-1]:
        return None
    first = linalg.cholesky(gram)
    work = linalg.blas.dtrsm(1.0, first, work, side=1, overwrite_b=True)
    second = linalg.cholesky(work.T @ work)
    return linalg.blas.dtrsm(1.0, second, work, side=1, overwrite_b=True), second @ first


def _independent_columns(r: Array, spreads: Array) -> tuple[list[int], dict[int, Array]]:
    size, width = r.shape
    lengths = np.sqrt(sums_of_squares(r))
    if size == width and (np.abs(np.diag(r)) > 1e-5 * lengths).all():
        return list(range(width)), {}
    basis, triangle = np.zeros((size, size), order="F"), np.zeros((size, size))
    kept: list[int] = []
    aliases = {}
    for j in range(width):
        rank = len(kept)
        left, along = r[:, j].copy(), np.zeros(rank)
        for _ in range(2):  # Gram-Schmidt is accurate when repeated.
            step = basis[:, :rank].T @ left
            left -= basis[:, :rank] @ step
            along += step
        remainder = np.linalg.norm(left)
        if rank == size or remainder <= 1e-5 * lengths[j]:
            combination = linalg.solve_triangular(triangle[:rank, :rank], along) if rank else along
            shares = np.abs(combination) * lengths[kept]
            noise = _REDUNDANT_SHARE * spreads[j] + _ROUNDING * (lengths[j] + shares.sum())
            if rank == size or remainder <= noise:
                aliases[j] = np.where(shares > max(1e-7 * spreads[j], noise), combination, 0.0)
                continue
        basis[:, rank], triangle[:rank, rank], triangle[rank, rank] = left / remainder, along, remainder
        kept.append(j)
    return kept, {
        j: np.pad(combination, (0, len(kept) - len(combination))) for j, combination in aliases.items()
    }
