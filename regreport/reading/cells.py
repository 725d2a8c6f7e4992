"""A table's columns as the file holds them. Each is made when it is first asked for."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from regreport.arrays import Array


@dataclass(frozen=True)
class Fault:
    """Marks the cells that could not be read. They stop only a model that uses their column."""

    places: Array  # For each row: zero where it is sound, else true or its line in the file.
    message: str  # May hold {line}, {row} and {column}.

    def first(self, column: str, rows: Array) -> str | None:
        if not self.places.any():
            return None
        at = int(self.places.astype(bool).argmax())
        placed = self.message.replace("{line}", str(self.places[at])).replace("{row}", str(rows[at]))
        return placed.replace("{column}", repr(column))


@dataclass(frozen=True)
class StoredColumn:
    cells: pd.Series
    codes: Array | None = None  # The number behind each category, where the categories are value labels.
    caution: str | None = None  # A warning for a model that uses the column.
    faults: tuple[Fault, ...] = ()
    guess: str | None = None  # Like a caution, but only noted.

    def take(self, positions: Array | slice) -> "StoredColumn":
        faults = tuple(replace(fault, places=fault.places[positions]) for fault in self.faults)
        return replace(self, cells=self.cells.iloc[positions], faults=faults)


def unreadable(rows: int, message: str) -> StoredColumn:
    cells = pd.Series(np.broadcast_to(np.nan, rows), copy=False)
    return StoredColumn(cells, faults=(Fault(np.broadcast_to(True, rows), message),))


class Cells:
    """Holds columns like a list of Series, but makes each on first use, so that unused ones cost nothing."""

    def __init__(self, columns: Iterable[StoredColumn | Callable[[], StoredColumn]]) -> None:
        self._columns = list(columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __getitem__(self, position: int) -> pd.Series:
        return self.column(position).cells

    def __iter__(self) -> Iterator[pd.Series]:
        return (self[position] for position in range(len(self)))

    def __reduce__(self) -> tuple[Any, ...]:
        # What travels to a worker is these rows, not the file that they would be made from.
        return Cells, ([self.column(position) for position in range(len(self))],)

    def column(self, position: int) -> StoredColumn:
        column = self._columns[position]
        if not isinstance(column, StoredColumn):
            column = self._columns[position] = column()
        return column

    def append(self, cells: pd.Series) -> None:
        self._columns.append(StoredColumn(cells))

    def select(self, positions: Iterable[int]) -> "Cells":
        return Cells(partial(self.column, position) for position in positions)

    def with_fault(self, find: Callable[[pd.Series], Fault]) -> "Cells":
        def checked(position: int) -> StoredColumn:
            column = self.column(position)
            return replace(column, faults=(*column.faults, find(column.cells)))

        return made_by(checked, len(self))

    def take(self, rows: Array | slice) -> "Cells":
        return made_by(lambda position: self.column(position).take(rows), len(self))


def made_by(make: Callable[[int], StoredColumn], width: int) -> Cells:
    return Cells(partial(make, position) for position in range(width))
