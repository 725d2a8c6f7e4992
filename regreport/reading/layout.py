"""Finds the table in a grid of text: below any title, and without empty rows and columns."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from regreport.errors import DataError
from regreport.options import FileOptions
from regreport.reading.columns import TEXT
from regreport.reading.numbers import marks_shown, read_number
from regreport.reading.table import Source, Table, fold
from regreport.words import count

SAMPLE_LINES = 200
FOOTER_SKIPPED = "The notes below the table are skipped."
_NOTE = re.compile(
    r"\s*(\*+.*\s\w|#\s|(sources?|notes?|quellen?|anmerkung(en)?|fuente|fonte|bron)\s*:)", re.I
)
_ROW_NAME_HEADERS = ("", "Unnamed: 0")


def names_found(record: Sequence[str], wanted: Collection[str]) -> int:
    return len({fold(cell) for cell in record} & {fold(name) for name in wanted})


def find_header(records: Sequence[Sequence[str]], wanted: Collection[str]) -> int:
    """The first record that holds most of the names that the model uses, or else the first full one."""
    filled = [sum(bool(cell.strip()) for cell in record) for record in records]
    usual = float(np.median([width for width in filled if width] or [0]))
    full = [width >= max(usual - 1, min(usual, 2), 1) for width in filled]
    found = [names_found(record, wanted) for record in records]
    return max(range(len(records)), key=lambda i: (found[i], full[i], filled[i] > 0, -i))


def grid_table(
    header: Sequence[str],
    columns: list[pd.Series],
    source: Source,
    options: FileOptions,
    usual_mark: str | None,
) -> Table:
    """`usual_mark` is the decimal mark to assume where no cell proves one; None if there is no usual one."""
    names = [" ".join(name.replace("\ufeff", "").split()) for name in header]
    if len(names) > 1 and all(read_number(name) for name in names) and any("." in name for name in names):
        raise DataError(f"The first line of {source.name} holds numbers. Add a line with the columns' names.")
    used = [i for i, name in enumerate(names) if name or not _blank(columns[i]).all()]
    names, columns = [names[i] for i in used], [columns[i] for i in used]
    empty = np.ones(len(columns[0]) if columns else 0, dtype=bool)
    for column in columns:
        if empty.any():
            empty &= _blank(column)
    end = _footer_start(columns, empty)
    footer, empty = not empty[end:].all(), empty[:end]
    columns = [column.iloc[:end][~empty] if empty.any() else column.iloc[:end] for column in columns]
    table = named_table(names, columns, source, options)
    table.typed, table.usual_mark = False, usual_mark
    if footer:
        table.note(FOOTER_SKIPPED)
    if empty.any():
        table.note(f"{count(int(empty.sum()), 'empty row')} skipped, and not counted in the row numbers.")
    return table


def starts_footer(text: object, after_gap: bool) -> bool:
    """Whether a line that begins with this text and holds little else is a note below the table."""
    if not isinstance(text, str) or read_number(text.strip()):
        return False
    return after_gap or bool(_NOTE.match(text))


def _footer_start(columns: list[pd.Series], empty: np.ndarray) -> int:
    rows = len(empty)
    if len(columns) < 2:
        return rows
    first = max(rows - SAMPLE_LINES, 0)
    filled = ~np.array([_blank(column.iloc[first:]) for column in columns])
    full = np.flatnonzero(filled.sum(axis=0) > 1)
    for at in range(first + int(full[-1]) + 1, rows) if len(full) else ():
        cell = columns[int(filled[:, at - first].argmax())].iloc[at]
        if not empty[at] and starts_footer(cell, bool(empty[at - 1])):
            return at
    return rows


def named_table(names: list[str], columns: list[pd.Series], source: Source, options: FileOptions) -> Table:
    if not columns or not len(columns[0]):
        raise DataError(
            f"There are no rows of data in {source.name}. It needs a header and a row for each case."
        )
    headers = [name or f"column {position}" for position, name in enumerate(names, 1)]
    table = Table(headers, columns, np.arange(1, len(columns[0]) + 1), source, options)
    table.marks = _marks_by_column(columns)
    if len(names) > 1 and names[0] in _ROW_NAME_HEADERS:
        table.row_names, table.reserved = columns[0], frozenset(headers[:1])
        table.note("The unnamed first column is taken as the rows' names.")
    return table


def _blank(column: pd.Series) -> np.ndarray:
    blank = column.isna() | (column.str.strip() == "") if column.dtype == TEXT else column.isna()
    return np.asarray(blank.to_numpy(dtype=bool))


def _marks_by_column(columns: list[pd.Series]) -> dict[int, str]:
    """The decimal mark of each column of numbers that proves one."""
    witnesses = {}
    for position, column in enumerate(columns):
        if column.dtype.kind in "OU":
            texts = (cell for cell in column.iloc[:SAMPLE_LINES] if isinstance(cell, str))
            cells = [cell.strip() for cell in texts if cell.strip()]
            marks = marks_shown(cells[:40]) or marks_shown(cells)
            if len(marks) == 1 and sum(bool(read_number(cell)) for cell in cells[:40]) * 2 > len(cells[:40]):
                witnesses[position] = marks.pop()
    return witnesses
