"""Rewrites the sheets of an xlsx file that calamine would misread, or pay too much for."""

import bisect
import io
import re
import zipfile
from collections.abc import Callable, Iterable

from regreport.reading.sheet_extras import UNCALCULATED, check_span

_SHEET = re.compile(r"xl/worksheets/[^/]+\.xml")
_CELL_WITH_ADDRESS = re.compile(rb'c\s(?:[^<>]*\s)?r="([A-Z]{1,3})(\d+)"[^<>/]*>')
_CELL = re.compile(rb"<((?:\w+:)?)c((?:\s[^<>/]*)?)>(.*?)</\1c>", re.DOTALL)
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_RESULT = re.compile(rb"<(?:\w+:)?v(?:\s[^<>/]*)?>([^<]+)<")
_SPARSE_CELLS = 1_000_000


def mended(archive: zipfile.ZipFile, name: str) -> bytes | None:
    """Returns the workbook with its sheets rewritten, or None if it can be read as it is."""
    members = archive.namelist()
    book = archive.read("xl/workbook.xml") if "xl/workbook.xml" in members else b""
    never_calculated = re.search(rb'fullCalcOnLoad="(1|true)"', book) is not None
    changed = {}
    for member in filter(_SHEET.fullmatch, members):
        original = archive.read(member)
        # calamine gives an error cell as empty, and a text as it is.
        sheet = re.sub(rb' t="e"(?=[^<>]*>)', b' t="str"', _compacted(original, name))
        sheet = _with_uncalculated_marked(sheet, never_calculated)
        if sheet != original:
            changed[member] = sheet
    if not changed:
        return None
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as copy:
        for member in dict.fromkeys(members):
            copy.writestr(member, changed.get(member) or archive.read(member))
    return packed.getvalue()


def _with_uncalculated_marked(sheet: bytes, never_calculated: bool) -> bytes:
    """Marks the formulas that have no true result: openpyxl stores none, and XlsxWriter stores 0 for all."""
    if not _FORMULA.search(sheet):
        return sheet
    formulas = (cell[3] for cell in _CELL.finditer(sheet) if _FORMULA.search(cell[3]))
    all_zero = never_calculated and all(_RESULT.findall(cell) in ([], [b"0"]) for cell in formulas)

    def marked(cell: re.Match[bytes]) -> bytes:
        prefix, attributes, content = cell.groups()
        empty_text = b't="str"' in attributes or b't="inlineStr"' in attributes
        if not _FORMULA.search(content) or empty_text or (_RESULT.search(content) and not all_zero):
            return cell[0]
        place = b"".join(re.findall(rb'\sr="\w+"', attributes))
        value = b"<%bv>%b</%bv>" % (prefix, UNCALCULATED.encode(), prefix)
        return b'<%bc%b t="str">%b</%bc>' % (prefix, place, value, prefix)

    return _CELL.sub(marked, sheet)


def _compacted(sheet: bytes, name: str) -> bytes:
    """Shrinks each run of empty rows or columns to one.

    calamine fills the whole rectangle that a sheet spans: 20 rows and one remote cell took 2.5 GiB.
    """
    letters, numbers = set(), set()
    cells = 0
    for found in _CELL_WITH_ADDRESS.finditer(sheet):
        letters.add(found[1])
        numbers.add(found[2])
        cells += 1
    rows, columns = set(map(int, numbers)), set(map(_column_number, letters))
    height, width = max(rows, default=0), max(columns, default=0)
    check_span(height, width, name)
    if height * width < max(_SPARSE_CELLS, 10 * cells) or cells != len(re.findall(rb"</(?:\w+:)?c>", sheet)):
        return sheet
    new_row, new_column = _closing_up(rows), _closing_up(columns)

    def moved(address: re.Match[bytes]) -> bytes:
        column = _column_letters(new_column(_column_number(address[1]))) if address[1] else b""
        return b"%b%d" % (column, new_row(int(address[2])))

    sheet = re.sub(rb"<(?:\w+:)?c\s[^<>]*/>", b"", sheet)
    return re.sub(
        rb'(<(?:\w+:)?(?:c|row|mergeCell|dimension)\s(?:[^<>]*\s)?r(?:ef)?=")([^"]*)',
        lambda tag: tag[1] + re.sub(rb"([A-Z]*)(\d+)", moved, tag[2]),
        sheet,
    )


def _closing_up(used: Iterable[int]) -> Callable[[int], int]:
    old, new = [0], [0]
    for number in sorted(used):
        new.append(new[-1] + min(number - old[-1], 2))
        old.append(number)

    def place(number: int) -> int:
        at = bisect.bisect_right(old, number) - 1
        return new[at] + (number > old[at])

    return place


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))


def _column_letters(number: int) -> bytes:
    return _column_letters((number - 1) // 26) + bytes([65 + (number - 1) % 26]) if number else b""
