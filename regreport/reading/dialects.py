"""Finds the separator and the header of delimited text, from its first lines."""

import contextlib
import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from regreport.exceptions import DataError
from regreport.reading.layout import SAMPLE_COLUMNS, SAMPLE_LINES, find_header, names_found
from regreport.reading.numbers import read_number

_SPACES, _WIDE_GAPS = " ", "  "
_SEPARATORS = {
    "\t": "tabs",
    ";": "semicolons",
    ",": "commas",
    "|": "bars",
    _SPACES: "spaces",
    _WIDE_GAPS: "spaces",
}
_SPACED_FIELDS = {
    _SPACES: re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)'),
    _WIDE_GAPS: re.compile(r'"((?:[^"]|"")*)"(?! ?\S)|(\S+(?: \S+)*)'),
}
_FEWEST_LINES = 30


@dataclass(frozen=True)
class Record:
    cells: list[str]
    last_line: int

    @property
    def blank(self) -> bool:
        return not any(map(str.strip, self.cells))


@dataclass(frozen=True)
class Dialect:
    separator: str
    header: Record
    titles: int
    body: list[Record]

    @property
    def spaced(self) -> bool:
        return self.separator in _SPACED_FIELDS

    @property
    def description(self) -> str:
        return _SEPARATORS.get(self.separator, repr(self.separator))

    @property
    def width(self) -> int:
        widths = Counter(len(record.cells) for record in self.body)
        named = len(self.header.cells)
        return max(widths, key=lambda width: (widths[width], width == named), default=named)

    @property
    def customary_marks(self) -> str:
        """Returns the marks read as in English. Semicolons go with decimal commas, tabs with either."""
        if self.separator == ",":
            return ".,"
        return "" if self.separator == ";" else "."

    def merit(self, wanted: Collection[str]) -> tuple[int, bool, float, bool]:
        named = len(self.header.cells)
        width = self.width
        regular = sum(len(record.cells) == width for record in self.body) / max(len(self.body), 1)
        regularity = regular if abs(width - named) <= 1 else 0.0
        return names_found(self.header.cells, wanted), named > 1, regularity, width == named


def find_dialect(data: bytes, name: str, separator: str | None, wanted: Collection[str]) -> Dialect:
    candidates = [_SPACES, _WIDE_GAPS] if separator == _SPACES else [separator] if separator else _SEPARATORS
    dialects = [dialect for candidate in candidates if (dialect := _sniff(data, candidate, wanted))]
    if not dialects:
        raise DataError(f"There is no table in {name}. It needs a header and a row for each case.")
    return max(dialects, key=lambda dialect: dialect.merit(wanted))


def records(data: bytes, separator: str, strict: bool = False) -> Iterator[Record]:
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")
    if separator in _SPACED_FIELDS:
        for number, line in enumerate(lines, 1):
            found = _SPACED_FIELDS[separator].findall(line)
            yield Record([bare or quoted.replace('""', '"') for quoted, bare in found], number)
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    for cells in reader:
        yield Record(cells, reader.line_num)


def _sniff(data: bytes, separator: str, wanted: Collection[str]) -> Dialect | None:
    sample: list[Record] = []
    with contextlib.suppress(csv.Error):
        for record in records(data, separator):
            if not record.blank:
                sample.append(record)
            enough_cells = len(sample) * len(record.cells) > SAMPLE_LINES * SAMPLE_COLUMNS
            if len(sample) >= (_FEWEST_LINES if enough_cells else SAMPLE_LINES):
                break
    if not sample:
        return None
    comments = next((i for i, record in enumerate(sample) if not record.cells[0].startswith("#")), 0)
    if comments:
        sample[comments - 1] = _uncommented(sample[comments - 1], sample[comments], separator, wanted)
    at = find_header([record.cells for record in sample], wanted)
    return Dialect(separator, sample[at], at, sample[at + 1 :])


def _uncommented(comment: Record, below: Record, separator: str, wanted: Collection[str]) -> Record:
    """Returns a comment line as a header, where it is one. NumPy writes headers so, with any separator."""
    first, *rest = comment.cells
    bare = first.lstrip("# ")
    if len(comment.cells) == len(below.cells):
        # A real name may start with #, as "# of rooms" does.
        bare_is_name = len(bare.split()) == 1 or names_found([bare], wanted)
        own_name = names_found([first], wanted) or not bare_is_name
        return comment if own_name else Record([bare, *rest], comment.last_line)
    names = re.findall(r"[^\s,;|]+", separator.join([bare, *rest]))
    heads_numbers = any(read_number(cell.strip()) for cell in below.cells)
    return Record(names, comment.last_line) if heads_numbers and len(names) == len(below.cells) else comment
