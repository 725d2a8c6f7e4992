"""What calamine does not tell of a sheet: error cells, formulas with no result, and merged cells of an ods.

calamine 0.10 gives the first two as empty cells, which would pass as missing.
"""

import io
from dataclasses import dataclass, field
from typing import IO
from xml.etree import ElementTree

from regreport import limits
from regreport.exceptions import DataError

UNCALCULATED = "#UNCALCULATED!"
Place = tuple[int, int]  # Row and column, from 0.

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"


@dataclass
class Extras:
    texts: list[tuple[range, range, str]] = field(default_factory=list)  # Rows, columns, and what they show.
    merged: list[tuple[Place, Place]] = field(default_factory=list)


def check_span(height: int, width: int, name: str) -> None:
    if height * width > limits.SHEET_CELLS:
        raise DataError(
            f"A sheet of {name} spans {height:,} rows and {width:,} columns, over the limit of "
            f"{limits.SHEET_CELLS:,} cells. Delete stray far cells, or save it as CSV."
        )


def xls_extras(data: bytes, title: str) -> Extras:
    import xlrd

    with xlrd.open_workbook(
        file_contents=data, on_demand=True, logfile=io.StringIO(), ignore_workbook_corruption=True
    ) as book:
        sheet = book.sheet_by_name(title)
        errors = [
            (range(i, i + 1), range(j, j + 1), xlrd.error_text_from_code[sheet.cell_value(i, j)])
            for i in range(sheet.nrows)
            for j, kind in enumerate(sheet.row_types(i))
            if kind == xlrd.XL_CELL_ERROR
        ]
    return Extras(errors)


def ods_extras(content: IO[bytes], name: str) -> dict[str, Extras]:
    """Returns the extras of each sheet by its title, and refuses a sheet that spans too many cells."""
    sheets = {}
    extras = Extras()
    top = width = 0
    for _, element in ElementTree.iterparse(content):
        if element.tag == f"{_TABLE}table-row":
            rows = range(top, top + int(element.get(f"{_TABLE}number-rows-repeated", 1)))
            if filled := _scan_row(element, rows, extras):
                check_span(rows.stop, width := max(width, filled), name)
            top = rows.stop
            element.clear()
        elif element.tag == f"{_TABLE}table":
            sheets[element.get(f"{_TABLE}name", "")] = extras
            extras = Extras()
            top = width = 0
    return sheets


def _scan_row(row: ElementTree.Element, rows: range, extras: Extras) -> int:
    """Adds what a row holds to `extras`, and returns its width up to the last filled cell."""
    left = filled = 0
    for cell in row:
        columns = range(left, left + int(cell.get(f"{_TABLE}number-columns-repeated", 1)))
        shown = "".join(cell.itertext()).strip()
        formula = cell.get(f"{_TABLE}formula")
        shows_error = formula and shown.startswith(("#", "Err:")) and shown.strip("#")
        if shows_error or cell.get(_CALC_TYPE) == "error":
            extras.texts.append((rows, columns, shown))
        elif formula and not cell.get(_TYPE) and not len(cell):
            extras.texts.append((rows, columns, UNCALCULATED))
        if (down := int(cell.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
            across = max(int(cell.get(f"{_TABLE}number-columns-spanned", 1)), 1)  # pandas writes 0.
            extras.merged.append(((rows.start, left), (rows.start + down - 1, left + across - 1)))
        if shown or formula or cell.get(_TYPE):
            filled = columns.stop
        left = columns.stop
    return filled
