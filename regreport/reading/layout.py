"""Finds the table in a grid of text: below any title, and without empty rows and columns."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from regreport.arrays import Array
from regreport.exceptions import DataError
from regreport.options import FileOptions
from regreport.reading.cells import Cells
from regreport.reading.columns import TEXT
from regreport.reading.numbers import marks_shown, may_be_lists, mostly, read_number
from regreport.reading.second_headers import second_headers
from regreport.reading.summary_rows import without_summaries
from regreport.reading.table import Source, Table, cell_text, fold
from regreport.words import count

SAMPLE_LINES = 200
SAMPLE_COLUMNS = 100
_SAMPLE_CELLS = 5_000_000
_FEWEST_COLUMNS = 10
FOOTER_SKIPPED = "The notes below the table are skipped."
_NOTE = re.compile(
    r"\s*(\*.*\s\w|#\s|```|(sources?|notes?|quellen?|anmerkung(en)?|fuente|fonte|bron)\s*:)", re.I
)
_ROW_NAME_HEADERS = ("", "Unnamed: 0")


def names_found(record: Sequence[str], wanted: Collection[str]) -> int:
    return len({fold(cell) for cell in record} & {fold(name) for name in wanted})


def sample_width(rows: int) -> int:
    """Returns how many of the first columns are worth a look, although the model may not use them."""
    return int(np.clip(_SAMPLE_CELLS // max(rows, 1), _FEWEST_COLUMNS, SAMPLE_COLUMNS))


def positions_named(names: Sequence[str], wanted: Collection[str]) -> list[int]:
    folded = set(map(fold, wanted))
    return [position for position, name in enumerate(names) if fold(name) in folded]


def find_header(records: Sequence[Sequence[str]], wanted: Collection[str]) -> int:
    """Returns the position of the first record with most of the model's names, or of the first full one."""
    filled = [sum(bool(cell.strip()) for cell in record) for record in records]
    usual = float(np.median([width for width in filled if width] or [0]))
    full = [width >= max(usual - 1, min(usual, 2), 1) for width in filled]
    found = [names_found(record, wanted) for record in records]
    # Between spaces, a title can hold the names too.
    fitting = [names > 0 and full[i] and filled[i] <= usual + 1 for i, names in enumerate(found)]
    return max(range(len(records)), key=lambda i: (found[i], fitting[i], full[i], filled[i] > 0, -i))


def grid_table(
    header: Sequence[str],
    cells: Cells,
    source: Source,
    options: FileOptions,
    customary_marks: str,
    wanted: Collection[str],
) -> tuple[Table, Array]:
    """Returns the table that stands in a grid, and the positions in the grid of its rows."""
    names = [" ".join(name.replace("\ufeff", "").split()) for name in header]
    if len(names) > 1 and all(read_number(name) for name in names) and any("." in name for name in names):
        raise DataError(f"The first line of {source.name} holds numbers. Add a line with the columns' names.")
    used, aside = _used_columns(names, cells)
    names = [names[i] for i in used]
    cells = cells.select(used)
    filled = _filled_counts(cells)
    end = _footer_start(cells, filled)
    rows = np.flatnonzero(filled[:end])
    headers, questions = second_headers(names, _first_rows(cells, rows[:2]))
    rows = rows[headers:]
    source = replace(source, variable_labels=questions)
    unbroken = len(rows) and rows[-1] - rows[0] == len(rows) - 1
    body = cells.take(slice(rows[0], rows[-1] + 1) if unbroken else rows)
    table = named_table(names, body, source, options)
    table.typed = False
    table.customary_marks = customary_marks
    table.proven_marks = proven_marks(table, wanted)
    table = without_summaries(table, rows)
    rows = rows[: len(table)]
    if headers:
        table.note(f"Below the names, {count(headers, 'more header row')} skipped.")
    if aside:
        table.note("What stands apart to the right of the table, with no header, is skipped.")
    if filled[end:].any():
        table.note(FOOTER_SKIPPED)
    if empty := int(rows[-1]) + 1 - len(rows) - headers:
        table.note(f"{count(empty, 'empty row')} skipped, and not counted in the row numbers.")
    return table, rows


def starts_footer(text: object, after_gap: bool) -> bool:
    """Returns whether a line that begins with this text and holds little else is a note below the table."""
    if not isinstance(text, str) or read_number(text.strip()):
        return False
    return after_gap or bool(_NOTE.match(text))


def _used_columns(names: list[str], cells: Cells) -> tuple[list[int], bool]:
    """Returns the columns to keep, and whether others stand apart on the right, past an empty column."""
    last = max((i for i, name in enumerate(names) if name), default=len(names))
    used: list[int] = []
    for i, name in enumerate(names):
        if name or not _blank(cells[i]).all():
            if i > last and i > used[-1] + 1:
                return used, True
            used.append(i)
    return used, False


def _first_rows(cells: Cells, rows: Array) -> list[list[str]]:
    """Returns these rows as text, or none if the first holds a number and so is no header.

    It stops at that number, so that a wide row is seldom read whole.
    """
    columns = []
    for column in cells if len(rows) else ():
        columns.append([cell_text(cell) for cell in column.iloc[rows].tolist()])
        if read_number(columns[-1][0].strip()):
            return []
    return [list(row) for row in zip(*columns, strict=True)]


def _filled_counts(cells: Cells) -> Array:
    """Counts the filled cells of each row, but only up to two, so that most rows need just two columns."""
    filled = np.zeros(len(cells[0]) if len(cells) else 0, dtype=np.int8)
    undecided = np.arange(len(filled))
    for column in cells:
        filled[undecided] += ~_blank(column if len(undecided) == len(filled) else column.iloc[undecided])
        if not len(undecided := undecided[filled[undecided] < 2]):
            break
    return filled


def _footer_start(cells: Cells, filled: Array) -> int:
    rows = len(filled)
    full = np.flatnonzero(filled > 1)
    below = np.flatnonzero(filled[full[-1] :] == 1) + full[-1] if len(full) else np.arange(0)
    if not 0 < len(below) < SAMPLE_LINES:
        return rows
    placed = (pair for column in cells for pair in zip(below, column.iloc[below], strict=True))
    lone = {at: cell for at, cell in placed if cell_text(cell).strip()}
    return next((int(at) for at in below if starts_footer(lone.get(at), not filled[at - 1])), rows)


def named_table(names: list[str], columns: Cells, source: Source, options: FileOptions) -> Table:
    if not len(columns) or not len(columns[0]):
        raise DataError(
            f"There are no rows of data in {source.name}. It needs a header and a row for each case."
        )
    headers = [name or f"column {position}" for position, name in enumerate(names, 1)]
    table = Table(headers, columns, np.arange(1, len(columns[0]) + 1), source, options)
    if len(names) > 1 and names[0] in _ROW_NAME_HEADERS:
        table.row_names = columns[0]
        table.reserved = frozenset(headers[:1])
        table.note("The unnamed first column is taken as the rows' names.")
    return table


def _blank(column: pd.Series) -> Array:
    if column.dtype != TEXT:
        return np.asarray(column.isna())
    return np.asarray(pc.fill_null(pc.equal(pc.utf8_trim_whitespace(pa.array(column.array)), ""), True))


def proven_marks(table: Table, wanted: Collection[str]) -> dict[str, str]:
    """Returns the decimal mark of each of the model's columns that proves one. No other column has a say."""
    marks = {}
    for position in positions_named(table.names, wanted):
        column = table.cells[position]
        if column.dtype.kind not in "OU":
            continue
        texts = [cell.strip() for cell in column.iloc[:SAMPLE_LINES].tolist() if isinstance(cell, str)]
        texts = [text for text in texts if text]
        shown = marks_shown(texts)
        if len(shown) == 1 and mostly(read_number, texts) and not may_be_lists(texts):
            marks[table.names[position]] = shown.pop()
    return marks
