"""CSV, TSV and space-aligned text. Every cell is read as text, so that no type is decided by accident."""

import csv
import itertools
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from regreport.arrays import Array
from regreport.exceptions import DataError
from regreport.options import FileOptions
from regreport.reading.cells import Fault, StoredColumn, made_by
from regreport.reading.code_pages import is_too_little_korean, korean_or_chinese
from regreport.reading.columns import TEXT
from regreport.reading.decoding import to_utf8, undecoded
from regreport.reading.dialects import Dialect, find_dialect, records
from regreport.reading.layout import FOOTER_SKIPPED, SAMPLE_LINES, grid_table, positions_named, starts_footer
from regreport.reading.numbers import mostly, read_number
from regreport.reading.short_header import check_row_names
from regreport.reading.table import Source, Table
from regreport.words import count, row_list, shorten

_FOOTER_BYTES = 1 << 14
_DECLARED_SEPARATOR = re.compile(rb'"?sep=([ -~\t])"?[,;\t]*(?=\r|\n)', re.IGNORECASE)
_MEND = "Mend the line, put quotes around a value that holds the separator, or set --separator."


@dataclass(frozen=True)
class _Body:
    """Holds the lines below the header, the empty ones too."""

    column: Callable[[int], pa.Array | pa.ChunkedArray]
    lines: Array
    fields: Array  # How many each line has. An empty line counts as whole.


def read_delimited(data: bytes, source: Source, options: FileOptions, wanted: Collection[str]) -> Table:
    decoded = to_utf8(data, source.name, options.encoding)
    data = decoded.data.removesuffix(b"\x1a")
    separator = options.separator
    if declared := _DECLARED_SEPARATOR.match(data):
        separator = separator or declared[1].decode()
        data = data[declared.end() :]
    dialect = find_dialect(data, source.name, separator, wanted)
    header, doubt = _header(data, dialect, source.name)
    width = len(header)
    text = _without_footer(data, dialect, width)
    body = _fast_columns(text, dialect, width) or _careful_columns(text, dialect, width, source.name)
    broken = _broken_lines(body, dialect, width, text.endswith((b"\n", b"\r")))
    ragged = f"Line {{line}} of {source.name} (row {{row}}) has fewer fields than the header's {width}"
    could_be_chinese = decoded.guessed and decoded.encoding == "cp949" and is_too_little_korean(data.decode())

    def column(position: int) -> StoredColumn:
        cells = pd.Series(pd.array(body.column(position), dtype=TEXT))
        faults = [undecoded(cells, source.name, decoded.encoding, body.lines)] if decoded.lossy else []
        if body.fields.min(initial=width) < width:
            lacking = broken | (body.fields <= position)
            faults.append(Fault(body.lines * lacking, f"{ragged}, so its {{column}} is not known. {_MEND}"))
        guess = caution = None
        if decoded.guessed and not all(map(str.isascii, cells.dropna().unique())):
            guess = f"The text of {header[position]} is read as {decoded.encoding}; --encoding sets another."
            if could_be_chinese:
                guess, caution = None, korean_or_chinese(header[position], cells.dropna())
        return StoredColumn(cells, faults=tuple(faults), guess=guess, caution=caution)

    table, kept = grid_table(header, made_by(column, width), source, options, dialect.customary_marks, wanted)
    for position in positions_named(table.names, wanted):
        table.require_sound(position)
    table.note(f"Read as text in {decoded.description}, separated by {dialect.description}.")
    if len(text) < len(data):
        table.note(FOOTER_SKIPPED)
    if dialect.titles:
        table.note(f"The header is on line {dialect.header.last_line}; what stands above it is skipped.")
    if doubt:
        table.warn(doubt)
    _tell_of_short_rows(table, body, kept, width)
    return table


def _header(data: bytes, dialect: Dialect, name: str) -> tuple[list[str], str | None]:
    """Returns the columns' names, and a warning if it is doubtful that the first column names the rows."""
    header = list(dialect.header.cells)
    body = dialect.body
    width = dialect.width
    while len(header) > width and not header[-1].strip():
        header.pop()
    if width > len(header) and not any("".join(record.cells[len(header) :]).strip() for record in body):
        return header + [""] * (width - len(header)), None
    if width != len(header) + 1:
        return header, None
    start, end = (_line_end(data, body[0].last_line - back) for back in (1, 0))
    return ["", *header], check_row_names(dialect, data[start:end], name)


def _line_end(data: bytes, line: int) -> int:
    return list(itertools.islice(re.finditer(rb"\r\n|\r|\n|\Z", data), line))[-1].end()


def _line_count(data: bytes, start: int) -> int:
    ends = data.count(b"\n", start) + data.count(b"\r", start) - data.count(b"\r\n", start)
    return ends + (not data.endswith((b"\n", b"\r")))


def _without_footer(data: bytes, dialect: Dialect, width: int) -> bytes:
    """Cuts off notes that are too short to be rows. A last row that is merely cut short stays, as a fault."""
    lines = data[-_FOOTER_BYTES:].splitlines(keepends=True)
    end = footer = len(data)
    for before, line in reversed(list(itertools.pairwise(lines))):
        end -= len(line)
        try:
            record = next(records(line, dialect.separator, strict=True))
        except csv.Error:
            break
        if record.blank:
            continue
        # Between spaces a sentence has many fields, but no row's share of numbers.
        numbers = sum(bool(read_number(cell.strip())) for cell in record.cells)
        wordy = dialect.spaced and (len(record.cells) > width or not numbers)
        if (len(record.cells) >= width and not wordy) or numbers > 1:
            break
        after_gap = not before.strip() and not numbers and len(record.cells) <= width / 2
        if starts_footer(line.decode().strip() if dialect.spaced else record.cells[0], after_gap):
            footer = end
    # An odd quote shows that the cut would fall inside a cell of several lines.
    return data if footer == len(data) or data.count(b'"', footer) % 2 else data[:footer]


def _fast_columns(data: bytes, dialect: Dialect, width: int) -> _Body | None:
    """Reads the body with Arrow, or returns None where Arrow cannot read it or might read it wrongly."""
    quoted = b'"' in data
    if dialect.spaced or (quoted and (data.count(b'"') % 2 or dialect.separator.encode() + b' "' in data)):
        return None
    start = _line_end(data, dialect.header.last_line)
    names = [str(position) for position in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data)[start:]),
            pyarrow.csv.ReadOptions(column_names=names, block_size=1 << 22),
            pyarrow.csv.ParseOptions(
                delimiter=dialect.separator, newlines_in_values=quoted, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    # A cell that spans lines may be two stray quotes that swallowed the rows between them.
    if quoted and len(table) != _line_count(data, start):
        return None
    lines = np.arange(len(table)) + dialect.header.last_line + 1
    return _Body(table.column, lines, np.broadcast_to(width, len(table)))


def _careful_columns(data: bytes, dialect: Dialect, width: int, name: str) -> _Body:
    rows: list[list[str]] = []
    lines = [dialect.header.last_line]
    fields = []
    try:
        for record in records(data, dialect.separator, strict=not _padded_quotes(data, dialect)):
            if record.last_line <= dialect.header.last_line:
                continue
            cells = record.cells
            if "".join(cells[width:]).strip():
                row = 1 + sum(any(map(str.strip, row)) for row in rows)
                raise DataError(
                    f"Line {record.last_line} of {name} (row {row}) has {count(len(cells), 'field')} where "
                    f"the header has {width}: {shorten(dialect.separator.join(cells), 80)!r}. {_MEND}"
                )
            lines.append(record.last_line)
            fields.append(len(cells) if len(cells) < width and not record.blank else width)
            rows.append(cells + [""] * (width - len(cells)))
    except csv.Error as error:
        raise DataError(
            f"A quote after line {lines[-1]} of {name} is not closed where it should be ({error}). "
            'Close it, or write a quote inside a value as "".'
        ) from None
    return _Body(
        lambda position: pa.array([row[position] for row in rows], pa.large_string()),
        np.array(lines[1:], dtype=int),
        np.array(fields, dtype=int),
    )


def _padded_quotes(data: bytes, dialect: Dialect) -> bool:
    """Returns whether spaces follow closing quotes, which a strict reader would refuse."""
    after_quote = rb'[^"\s]" +(?:' + re.escape(dialect.separator.encode()) + rb"|\r|\n)"
    return data.count(b'"') % 2 == 0 and re.search(after_quote, data) is not None


def _broken_lines(body: _Body, dialect: Dialect, width: int, ends_in_newline: bool) -> Array:
    """Marks the short lines of which not even the first fields can be trusted."""
    short = body.fields < width
    if not short.any() or (dialect.spaced and _may_be_shifted(body, short)):
        return short  # Between spaces, an empty cell anywhere makes a line short.
    if short.sum() == 1 and short[-1]:
        cut_off = not ends_in_newline or (len(short) > 1 and not body.column(0)[-2].as_py().strip())
        return short & cut_off
    return np.zeros(len(short), dtype=bool)


def _may_be_shifted(body: _Body, short: Array) -> bool:
    """Returns whether a field lost in mid-line could go unseen, as the first one left off holds numbers."""
    for position in np.unique(body.fields[short])[:5].tolist():
        cells = [cell for cell in map(str.strip, body.column(position).to_pylist()) if cell][:SAMPLE_LINES]
        if mostly(read_number, cells):
            return True
    return False


def _tell_of_short_rows(table: Table, body: _Body, kept: Array, width: int) -> None:
    short = body.fields[kept] < width
    if not short.any():
        return
    found = f"The last fields are left off in {row_list(table.rows[short])}"
    if _may_be_shifted(body, kept[short]):
        table.warn(
            f"{found}. If one is missing in mid-line instead, those after it are misread: mend the line."
        )
    else:
        table.note(f"{found}, and taken as empty.")
