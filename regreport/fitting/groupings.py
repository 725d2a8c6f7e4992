"""Finds the columns of a table that could name groups of rows, such as firms, schools or patients."""

import contextlib
from collections.abc import Iterable, Iterator

import pandas as pd

from regreport.arrays import Array, sample_positions
from regreport.exceptions import RegreportError
from regreport.reading.columns import Levels, Numbers, Values
from regreport.reading.table import Table

# Bounds on the work for a wide file. Columns that name things tend to come first.
MOST_COLUMNS, MOST_CELLS = 200, 20_000_000
_FEWEST_ROWS_EACH = 1.5


def complete_columns(table: Table, positions: Array, names: Iterable[str]) -> Iterator[tuple[str, Values]]:
    """Yields those among the first of these columns that can be read, and have a value in all these rows."""
    table = table.take(slice(None))  # Doubts about a column that the model does not use are not the report's.
    most = max(min(MOST_COLUMNS, MOST_CELLS // len(positions)), 1)
    for name in list(names)[:most]:
        whole = read_column(table, name)
        values = None if whole is None else whole.take(positions)
        if values is not None and not values.missing.any():
            yield name, values


def as_grouping(values: Values) -> Levels | None:
    """Returns the column as a factor if it holds text, dates or whole numbers that repeat, or else None."""
    if isinstance(values, Numbers) and not _could_be_codes(values):
        return None
    levels = values.as_levels() if isinstance(values, Numbers) else values.without_unused()
    return levels if 1 < len(levels.names) <= len(levels.codes) / _FEWEST_ROWS_EACH else None


def _could_be_codes(numbers: Numbers) -> bool:
    sample = numbers.values[sample_positions(len(numbers.values), 200)]
    is_whole = (sample == sample.round()).all()
    return bool(is_whole and len(pd.unique(numbers.values)) <= len(numbers.values) / _FEWEST_ROWS_EACH)


def read_column(table: Table, name: str) -> Values | None:
    """Returns a column's values, or else its levels: 135 and 136A are no numbers, and still name groups."""
    for read in (table.values, table.levels):
        with contextlib.suppress(RegreportError):
            return read(name)
    return None
