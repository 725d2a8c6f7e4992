"""A dataset whose columns get their type only when a model uses them."""

import datetime
import unicodedata
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pandas.api import types

from regreport.arrays import Array
from regreport.exceptions import DataError, FormulaError
from regreport.options import FileOptions
from regreport.reading.cells import Cells
from regreport.reading.columns import DAY_SECONDS, TEXT, TRUTH_LEVELS, Levels, Numbers, Values
from regreport.reading.dates import days_since_1970
from regreport.reading.durations import counted_in_days
from regreport.reading.labelled import as_codes
from regreport.reading.numbers import missing_codes, read_number
from regreport.reading.text_column import Conventions, TextColumn
from regreport.words import exact, listing, suggestion


@dataclass(frozen=True)
class Source:
    """Records where data came from, and how it was read."""

    name: str
    path: str | None = None
    sha256: str | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    variable_labels: Mapping[str, str] = field(default_factory=dict, hash=False)  # By the column's name.
    # Sentences on a column in use or a dropped row that deserve no warning. Each names what undoes it.
    guesses: tuple[str, ...] = ()


@dataclass
class Table:
    names: list[str]
    cells: Cells
    rows: Array
    source: Source
    options: FileOptions
    typed: bool = True
    # Which of the marks in 1.234 and 1,234 have their English meaning by the custom of this kind of file.
    customary_marks: str = "."
    proven_marks: dict[str, str] = field(default_factory=dict)  # The decimal marks of the model's columns.
    row_names: pd.Series | None = None
    frame: pd.DataFrame | None = None  # The user's own, if the data came as one.
    # For a file whose columns are read one by one. Until `complete_frame`, `frame` has only the index.
    read_frame: Callable[[], pd.DataFrame] | None = None
    reserved: frozenset[str] = frozenset()  # Columns that `.` leaves out.
    # For one group of a file: the numbers of the rows that each option leaves out of the whole file.
    unwanted: dict[str, Array] | None = None
    excluded_labels: tuple[str, ...] = ()  # Those that `unwanted` covers. A refit may add others.
    _values: dict[tuple[int, bool], Values] = field(default_factory=dict, repr=False)

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, positions: Array | slice) -> "Table":
        return replace(
            self,
            cells=self.cells.take(positions),
            rows=self.rows[positions],
            row_names=None if self.row_names is None else self.row_names.iloc[positions],
            frame=None,
            read_frame=None,
            _values={},
        )

    def copy(self) -> "Table":
        """Returns a table that shares the cells, but keeps to itself the doubts about columns it reads."""
        return replace(self, _values=dict(self._values))

    def select(self, positions: list[int]) -> "Table":
        names = [self.names[position] for position in positions]
        cells = self.cells.select(positions)
        return replace(self, names=names, cells=cells, frame=None, read_frame=None, _values={})

    def complete_frame(self) -> None:
        if self.read_frame is not None:
            self.frame = self.read_frame()

    def has(self, name: str) -> bool:
        return bool(self._matches(name))

    def resolve(self, name: str) -> str:
        """Returns the header that a name in a formula or an option stands for."""
        return self.names[self._position(name)]

    def values(self, name: str, want_numbers: bool = False) -> Values:
        key = (self._position(name), want_numbers)
        if key not in self._values:
            self._values[key] = self._read_column(*key)
        return self._values[key]

    def levels(self, name: str) -> Levels:
        """Returns a column as a factor, whatever it holds."""
        position = self._position(name)
        self.require_sound(position)
        if not _holds_text(self.cells[position]):
            values = self.values(name)
            return values.as_levels() if isinstance(values, Numbers) else values
        if guess := self.cells.column(position).guess:
            self.guess(guess)
        column = self._text_column(position)
        levels = column.levels()
        if not (all(map(read_number, levels.names)) and column.holds_plain_codes()):
            return levels
        try:
            values = self.values(name, want_numbers=True)
        except DataError:
            return levels  # What is doubtful as a number is sound as a label.
        if not isinstance(values, Numbers):
            return values
        # 4 and 4.0 are one level, but 1.1 and 1.10 may be two sections.
        fractional = ~values.missing & (values.values % 1 != 0)
        if len(np.unique(levels.codes[fractional])) > len(np.unique(values.values[fractional])):
            self.warn(
                f"{name} has levels that differ only as 1.1 and 1.10 do. "
                "They are kept apart; spell them alike if they are the same."
            )
            return levels
        return values.as_levels()

    def label_codes(self, name: str) -> dict[str, str]:
        """Returns the code behind each label, where SPSS or Stata has labelled all values of a column."""
        stored = self.cells.column(self._position(name))
        if stored.codes is None:
            return {}
        return dict(zip(stored.cells.cat.categories, map(exact, stored.codes), strict=True))

    def is_ordered(self, name: str) -> bool:
        return bool(getattr(self.cells[self._position(name)].dtype, "ordered", False))

    def labels(self, name: str | None) -> Array | None:
        """Returns the rows' labels as written, from a column or the row names. Mere numbering gives None."""
        if name is not None:
            self.require_sound(self._position(name))
        column = self.row_names if name is None else self.cells[self._position(name)]
        if column is None:
            return None
        labels = as_text(column).str.strip().to_numpy(dtype=object)
        only_numbering = all(label == str(row) for label, row in zip(labels, self.rows, strict=True))
        return None if only_numbering else np.asarray(labels)

    def require_sound(self, position: int) -> None:
        for fault in self.cells.column(position).faults:
            if message := fault.first(self.names[position], self.rows):
                raise DataError(message)

    def note(self, text: str) -> None:
        if text not in self.source.notes:
            self.source = replace(self.source, notes=(*self.source.notes, text))

    def guess(self, text: str) -> None:
        """Records a guess, and also notes it, since it is part of how the file was read."""
        self.note(text)
        if text not in self.source.guesses:
            self.source = replace(self.source, guesses=(*self.source.guesses, text))

    def warn(self, text: str) -> None:
        if text not in self.source.warnings:
            self.source = replace(self.source, warnings=(*self.source.warnings, text))

    def numbers_read(self) -> list[tuple[str, Array]]:
        """Returns the number columns that have been used, in the order of their use."""
        return [
            (self.names[position], found.values)
            for (position, _), found in self._values.items()
            if isinstance(found, Numbers) and not found.is_date
        ]

    def _matches(self, name: str) -> list[int]:
        if name in self.names:
            return [i for i, header in enumerate(self.names) if header == name]
        return [i for i, header in enumerate(self.names) if fold(header) == fold(name)]

    def _position(self, name: str) -> int:
        matches = self._matches(name)
        if not matches:
            hint = suggestion(name, self.names, "columns")
            raise FormulaError(f"There is no column {name!r} in {self.source.name}. {hint}")
        if len(matches) > 1:
            found = listing(f"{self.names[i]!r} (column {i + 1})" for i in matches)
            raise DataError(f"The name {name!r} fits more than one column: {found}. Rename all but one.")
        if self.names[matches[0]] != name:
            self.note(f"{name} is taken to mean the column {self.names[matches[0]]}.")
        return matches[0]

    def _text_column(self, position: int) -> TextColumn:
        cells = pa.array(as_text(self.cells[position]), pa.large_string())
        if isinstance(cells, pa.ChunkedArray):
            cells = cells.combine_chunks()
        name = self.names[position]
        elsewhere = {mark for other, mark in self.proven_marks.items() if other != name}
        conventions = Conventions(self.options, self.customary_marks, elsewhere, self.typed)
        return TextColumn(name, cells, self.rows, conventions, self)

    def _read_column(self, position: int, want_numbers: bool) -> Values:
        self.require_sound(position)
        name = self.names[position]
        stored = self.cells.column(position)
        column = stored.cells
        if stored.caution:
            self.warn(stored.caution)
        if stored.guess:
            self.guess(stored.guess)
        if want_numbers and stored.codes is not None:
            return as_codes(name, stored, self.note, self.warn)
        if isinstance(column.dtype, pd.ArrowDtype) and pa.types.is_time(column.dtype.pyarrow_dtype):
            column = column.astype(object)
        if column.dtype == object:
            column = _narrowed(column)
        is_text = _holds_text(column)
        values = self._text_column(position).values(want_numbers) if is_text else _by_dtype(name, column)
        if column.dtype.kind == "m":
            self.note(counted_in_days(name))
        if isinstance(values, Levels):
            if not is_text and self.options.na:
                return values.recoded(tuple(level for level in values.names if level not in self.options.na))
            return values
        # A report reads its columns again when it is saved, and by then the user may have changed the frame.
        if self.source.sha256 is None and not values.values.flags.owndata:
            values = replace(values, values=values.values.copy())
        if codes := missing_codes(self.options.na):
            values = replace(values, values=np.where(np.isin(values.values, codes), np.nan, values.values))
        if (infinite := np.isinf(values.values)).any():
            first = int(infinite.argmax())
            raise DataError(
                f"Column {name!r}, row {self.rows[first]} holds {str(column.iloc[first])!r}, "
                "which is infinite. Correct it, or declare it missing with --na."
            )
        return values


def fold(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


def cell_text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell.encode(errors="replace").decode()
    if isinstance(cell, bytes):
        return cell.decode(errors="replace")
    if types.is_scalar(cell) and pd.isna(cell):
        return ""
    if isinstance(cell, float) and np.isfinite(cell):
        return exact(cell)
    return str(cell).removesuffix(" 00:00:00") if isinstance(cell, datetime.date) else str(cell)


def as_text(column: pd.Series) -> pd.Series:
    if column.dtype != object and _holds_text(column):
        return column.astype(TEXT).fillna("")
    if types.is_integer_dtype(column) and not column.hasnans:
        return column.astype(TEXT)
    if isinstance(column.dtype, pd.CategoricalDtype) or types.infer_dtype(column) == "string":
        with suppress(UnicodeError):  # Each distinct cell is spelt once.
            codes, distinct = pd.factorize(column)
            return pd.Series([*map(cell_text, distinct), ""], dtype=TEXT).iloc[codes].reset_index(drop=True)
    return pd.Series([cell_text(cell) for cell in column], dtype=TEXT)


def _holds_text(column: pd.Series) -> bool:
    return column.dtype == object or (
        not isinstance(column.dtype, pd.CategoricalDtype) and types.is_string_dtype(column.dtype)
    )


def _narrowed(column: pd.Series) -> pd.Series:
    kind = types.infer_dtype(column.dropna())
    if kind in ("integer", "floating", "mixed-integer-float", "decimal", "empty"):
        return column.where(column.notna(), np.nan).astype(float)
    if kind in ("time", "timedelta"):
        known = column.notna()
        spans = [as_timedelta(cell) if given else None for cell, given in zip(column, known, strict=True)]
        return pd.Series(np.array(spans, dtype="timedelta64[us]"))
    return column.astype("boolean") if kind == "boolean" else column


def as_timedelta(cell: Any) -> Any:
    if not isinstance(cell, datetime.time):
        return cell
    return datetime.datetime.combine(datetime.date.min, cell, tzinfo=None) - datetime.datetime.min


def _by_dtype(name: str, column: pd.Series) -> Values:
    dtype = column.dtype
    if isinstance(dtype, pd.ArrowDtype) and pa.types.is_dictionary(dtype.pyarrow_dtype):
        return _by_dtype(name, pa.array(column).to_pandas())
    if isinstance(dtype, pd.CategoricalDtype):
        texts = tuple(map(cell_text, dtype.categories))
        return Levels(column.cat.codes.to_numpy(dtype=int), texts).recoded(tuple(dict.fromkeys(texts)))
    if types.is_bool_dtype(dtype):
        return Levels(column.astype("Int8").fillna(-1).to_numpy(dtype=int), TRUTH_LEVELS)
    if isinstance(dtype, pd.PeriodDtype) and dtype.name.startswith(("period[Y", "period[A")):
        return Numbers(column.dt.year.where(column.notna()).to_numpy(dtype=float, na_value=np.nan))
    if isinstance(dtype, pd.PeriodDtype):
        return Numbers(days_since_1970(column.dt.to_timestamp()), is_date=True)
    if dtype.kind == "M":
        moments = column.astype(object) if isinstance(dtype, pd.ArrowDtype) else column
        return Numbers(days_since_1970(pd.to_datetime(moments, utc=True)), is_date=True)
    if dtype.kind == "m":
        return Numbers(column.dt.total_seconds().to_numpy(dtype=float, na_value=np.nan) / DAY_SECONDS)
    if types.is_numeric_dtype(dtype) and dtype.kind != "c":
        return Numbers(column.to_numpy(dtype=float, na_value=np.nan))
    raise DataError(f"Column {name!r} has the type {dtype}. Convert it to numbers, text or dates.")
