"""CSV, TSV and space-aligned text. Every cell is read as text, so that no type is decided by accident."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import pandas as pd
import pyarrow as pa
import pyarrow.compute
import pyarrow.csv

from regreport.errors import DataError
from regreport.options import FileOptions
from regreport.reading.cells import Column, made_by
from regreport.reading.columns import TEXT
from regreport.reading.decoding import to_utf8
from regreport.reading.layout import (
    FOOTER_SKIPPED,
    SAMPLE_COLUMNS,
    SAMPLE_LINES,
    find_header,
    grid_table,
    names_found,
    starts_footer,
)
from regreport.reading.numbers import read_number
from regreport.reading.table import Source, Table
from regreport.words import count, shorten

_SPACES, _WIDE_GAPS = " ", "  "
_SEPARATORS = {
    "\t": "tabs",
    ";": "semicolons",
    ",": "commas",
    "|": "bars",
    _SPACES: "spaces",
    _WIDE_GAPS: "spaces",
}
_FIELDS = {
    _SPACES: re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)'),
    _WIDE_GAPS: re.compile(r'"((?:[^"]|"")*)"(?! ?\S)|(\S+(?: \S+)*)'),
}
_FEWEST_LINES = 30
_FOOTER_BYTES = 1 << 14
_DECLARED = re.compile(rb'"?sep=([ -~\t])"?[,;\t]*(?=\r|\n)', re.IGNORECASE)


@dataclass(frozen=True)
class _Record:
    cells: list[str]
    last_line: int


@dataclass(frozen=True)
class _Dialect:
    separator: str
    header: _Record
    titles: int
    body: list[_Record]

    @property
    def width(self) -> int:
        widths = Counter(len(record.cells) for record in self.body)
        return max(
            widths, key=lambda w: (widths[w], w == len(self.header.cells)), default=len(self.header.cells)
        )

    def merit(self, wanted: Collection[str]) -> tuple[int, bool, float, bool]:
        named = len(self.header.cells)
        regular = sum(len(record.cells) == self.width for record in self.body) / max(len(self.body), 1)
        return (
            names_found(self.header.cells, wanted),
            named > 1,
            regular * (abs(self.width - named) <= 1),
            self.width == named,
        )


def read_delimited(data: bytes, source: Source, options: FileOptions, wanted: Collection[str]) -> Table:
    data, encoding = to_utf8(data, source.name, options.encoding)
    data = data.removesuffix(b"\x1a")
    separator = options.separator
    if declared := _DECLARED.match(data):
        separator, data = separator or declared[1].decode(), data[declared.end() :]
    candidates = [_SPACES, _WIDE_GAPS] if separator == _SPACES else [separator] if separator else _SEPARATORS
    dialects = [dialect for candidate in candidates if (dialect := _sniff(data, candidate, wanted))]
    if not dialects:
        raise DataError(f"There is no table in {source.name}. It needs a header and a row for each case.")
    dialect = max(dialects, key=lambda dialect: dialect.merit(wanted))
    header = _header(dialect)
    body = _without_footer(data, dialect, len(header))
    columns = _fast_columns(body, dialect, len(header)) or _careful_columns(
        body, dialect, len(header), source.name
    )
    table = grid_table(
        header,
        made_by(lambda position: Column(pd.Series(pd.array(columns[position], dtype=TEXT))), len(header)),
        source,
        options,
        _usual_mark(dialect),
    )
    separators = _SEPARATORS.get(dialect.separator, repr(dialect.separator))
    table.note(f"Read as text in {encoding}, separated by {separators}.")
    if len(body) < len(data):
        table.note(FOOTER_SKIPPED)
    if dialect.titles:
        table.note(f"The header is on line {dialect.header.last_line}; what stands above it is skipped.")
    return table


def _usual_mark(dialect: _Dialect) -> str | None:
    """Between tabs, 1,234 is as likely a decimal as a thousand, unless some cell shows a decimal point."""
    if dialect.separator in ",;":
        return "." if dialect.separator == "," else None
    numbers = [
        cell for record in dialect.body for cell in record.cells[:SAMPLE_COLUMNS] if read_number(cell.strip())
    ]
    return None if any("," in cell for cell in numbers) and not any("." in cell for cell in numbers) else "."


def _records(data: bytes, separator: str, strict: bool = False) -> Iterator[_Record]:
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")
    if separator in _FIELDS:
        for number, line in enumerate(lines, 1):
            cells = [bare or quoted.replace('""', '"') for quoted, bare in _FIELDS[separator].findall(line)]
            if cells:
                yield _Record(cells, number)
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    for cells in reader:
        if any(cell.strip() for cell in cells):
            yield _Record(cells, reader.line_num)


def _sniff(data: bytes, separator: str, wanted: Collection[str]) -> _Dialect | None:
    records: list[_Record] = []
    try:
        for record in itertools.islice(_records(data, separator), SAMPLE_LINES):
            records.append(record)
            if (
                len(records) >= _FEWEST_LINES
                and len(records) * len(record.cells) > SAMPLE_LINES * SAMPLE_COLUMNS
            ):
                break
    except csv.Error:
        records = records[:-1]
    if not records:
        return None
    at = find_header([record.cells for record in records], wanted)
    return _Dialect(separator, records[at], at, records[at + 1 :])


def _header(dialect: _Dialect) -> list[str]:
    header, body, width = list(dialect.header.cells), dialect.body, dialect.width
    while len(header) > width and not header[-1].strip():
        header.pop()
    if width > len(header) and not any("".join(record.cells[len(header) :]).strip() for record in body):
        return header + [""] * (width - len(header))
    first = [record.cells[0] for record in body]
    numbered = all(cell.isdigit() for cell in first) and first == sorted(first, key=lambda c: (len(c), c))
    # R's write.table leaves the row names without a header.
    if (
        width == len(header) + 1
        and len(set(first)) == len(first)
        and (numbered or not any(map(read_number, first)))
    ):
        return ["", *header]
    return header


def _without_footer(data: bytes, dialect: _Dialect, width: int) -> bytes:
    """Cuts off notes that are too short to be rows. A last row that is merely cut short stays, as a fault."""
    lines, end, footer = data[-_FOOTER_BYTES:].splitlines(keepends=True), len(data), len(data)
    for before, line in reversed(list(itertools.pairwise(lines))):
        end -= len(line)
        try:
            record = next(_records(line, dialect.separator, strict=True), None)
        except csv.Error:
            break
        if record is None:
            continue
        # Between spaces a sentence has many fields, but no row's share of numbers.
        wordy = dialect.separator in _FIELDS and len(record.cells) > width
        numbers = sum(bool(read_number(cell.strip())) for cell in record.cells)
        if (len(record.cells) >= width and not wordy) or numbers > 1:
            break
        after_gap = not before.strip() and not numbers and len(record.cells) <= width / 2
        if starts_footer(record.cells[0], after_gap):
            footer = end
    # An odd quote shows that the cut would fall inside a cell of several lines.
    return data if footer == len(data) or data.count(b'"', footer) % 2 else data[:footer]


def _fast_columns(data: bytes, dialect: _Dialect, width: int) -> list[pa.ChunkedArray] | None:
    """None where Arrow cannot read the file, or might read it wrongly."""
    quoted = b'"' in data
    if dialect.separator in _FIELDS or (
        quoted and (data.count(b'"') % 2 or dialect.separator.encode() + b' "' in data)
    ):
        return None
    ends = list(itertools.islice(re.finditer(rb"\r\n|\r|\n|\Z", data), dialect.header.last_line))
    names = [str(position) for position in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data)[ends[-1].end() :]),
            pyarrow.csv.ReadOptions(column_names=names, block_size=1 << 22),
            pyarrow.csv.ParseOptions(delimiter=dialect.separator, newlines_in_values=quoted),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    # A cell that spans lines may be two stray quotes that swallowed the rows between them.
    if quoted and any(
        pyarrow.compute.any(pyarrow.compute.match_substring(c, "\n")).as_py() for c in table.columns
    ):
        return None
    return list(table.columns)


def _careful_columns(data: bytes, dialect: _Dialect, width: int, name: str) -> list[pa.Array]:
    rows: list[list[str]] = []
    line = dialect.header.last_line
    try:
        for record in _records(data, dialect.separator, strict=not _padded_quotes(data, dialect)):
            if record.last_line <= dialect.header.last_line:
                continue
            cells, line = record.cells, record.last_line
            if len(cells) < width or "".join(cells[width:]).strip():
                raise DataError(
                    f"Line {line} of {name} (row {len(rows) + 1}) has {count(len(cells), 'field')} "
                    "where the header has "
                    f"{width}: {shorten(dialect.separator.join(cells), 80)!r}. Mend the line, "
                    "put quotes around "
                    "a value that holds the separator, or set --separator."
                )
            rows.append(cells)
    except csv.Error as error:
        raise DataError(
            f"A quote after line {line} of {name} is not closed where it should be ({error}). "
            'Close it, or write a quote inside a value as "".'
        ) from None
    return [pa.array([row[position] for row in rows], pa.large_string()) for position in range(width)]


def _padded_quotes(data: bytes, dialect: _Dialect) -> bool:
    """Whether spaces follow closing quotes, which a strict reader would refuse."""
    after_quote = rb'[^"\s]" +(?:' + re.escape(dialect.separator.encode()) + rb"|\r|\n)"
    return data.count(b'"') % 2 == 0 and re.search(after_quote, data) is not None
