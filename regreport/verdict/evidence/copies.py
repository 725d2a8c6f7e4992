"""Rows that are copies of one another, more often than rounding and chance make them."""

import itertools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from regreport.arrays import Array
from regreport.reading.columns import codes_or_numbers
from regreport.verdict.evidence.cells import equal_pairs, split_cells
from regreport.verdict.model import Model, once

_LEAST_SHARE = 0.05  # Of the rows.
_TIMES_CHANCE, _MORE_THAN_CHANCE = 5, 5  # In pairs of equal rows.
_SPOILS = 1.3  # With standard errors this many times too small, no test of the residuals means anything.


@dataclass(frozen=True)
class Copies:
    positions: Array  # All but the first of each.
    ratio: float  # How many times too small they make the standard errors.

    @property
    def spoil_the_tests(self) -> bool:
        return self.ratio >= _SPOILS


@once
def copies_in(model: Model) -> Copies | None:
    """Finds copied rows. Rows that differ in an unused column are no copies, unless it numbers the rows."""
    if model.problem.options.frequencies is not None:
        return None
    fit, design, n = model.fit, model.design, model.fit.n
    response, values = pd.factorize(fit.response, sort=True)
    if len(values) > (1 - _LEAST_SHARE) * n or len(values) < 3 or fit.perfect:
        return None
    cell = np.zeros(n, dtype=np.int64)
    if any(len(pd.unique(column)) == n for column in design.matrix):
        return None
    beside = [design.cases, *(levels.codes for levels in design.absorbed.values())]
    for column in itertools.chain(design.matrix, beside, [] if design.offset is None else [design.offset]):
        if (cell := _split(cell, column)).max() + 1 > (1 - _LEAST_SHARE) * n:
            return None
    row = _split(cell, response)
    for other in model.unused.values():
        if (row := _split(row, codes_or_numbers(other))).max() + 1 == n:
            return None
    is_free = (response > 0) & (response < len(values) - 1)  # A floor or a ceiling makes its own ties.
    same_cell, same_response, same_row = (equal_pairs(codes[is_free]) for codes in (cell, response, row))
    # Within a cell, responses tie by their rounding, and by the heaps that they have between cells too.
    noise = (fit.response - fit.means).std()
    all_pairs = equal_pairs(np.zeros(is_free.sum(), dtype=int))
    by_rounding = np.diff(values).min() / (2 * np.sqrt(np.pi) * noise)
    between_cells = (same_response - same_row) / max(all_pairs - same_cell, 1)
    by_chance = same_cell * max(by_rounding, between_cells * fit.response.std() / noise)
    repeats = np.flatnonzero(pd.Series(row).duplicated())
    if same_row < _TIMES_CHANCE * by_chance + _MORE_THAN_CHANCE or is_free[repeats].sum() < _LEAST_SHARE * n:
        return None
    return Copies(repeats, float(np.sqrt(np.bincount(row)[row[is_free]].mean())))


def _split(cell: Array, column: Array) -> Array:
    """Splits the cells by a column, unless it tells all rows apart and so only numbers them."""
    codes, distinct = pd.factorize(column)
    return cell if len(distinct) == len(cell) else split_cells(cell, codes)
