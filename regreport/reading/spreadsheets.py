"""Excel and OpenDocument workbooks."""

import datetime
import io
import re
import zipfile
from collections.abc import Collection
from typing import Any

import pandas as pd
from python_calamine import CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from regreport import limits
from regreport.errors import DataError
from regreport.options import FileOptions
from regreport.reading.cells import Column, made_by
from regreport.reading.columns import TEXT
from regreport.reading.layout import SAMPLE_LINES, find_header, grid_table, names_found
from regreport.reading.numbers import read_number
from regreport.reading.table import Source, Table, cell_text
from regreport.words import listing, suggestion

_CELL_ADDRESS = re.compile(rb'<c r="([A-Z]{1,3})(\d+)"[^>/]*>')


def read_workbook(data: bytes, source: Source, options: FileOptions, wanted: Collection[str]) -> Table:
    if data.startswith(b"PK"):
        _check_size(data, source.name)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    title, sheet, grid = _choose_sheet(book, source.name, options.sheet, wanted)
    at = find_header(_texts(grid), wanted)
    _fill_merged(grid, sheet, at)
    columns = made_by(lambda i: Column(_column([row[i] for row in grid[at + 1 :]])), len(grid[at]))
    table, _ = grid_table([cell_text(cell) for cell in grid[at]], columns, source, options, None)
    table.note(f"Read from the sheet {title!r}.")
    if any(any(row) for row in _texts(grid)[:at]):
        table.note("What stands above the header is skipped.")
    return table


def _check_size(data: bytes, name: str) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_BYTES:
            raise DataError(
                f"{name} unpacks to more than {limits.UNPACKED_BYTES >> 30} GiB. Save it as Parquet."
            )
        for member in archive.namelist():
            if member.startswith("xl/worksheets/") and member.endswith(".xml"):
                # The reader allocates the whole rectangle, so one far cell could exhaust the memory.
                width = height = 0
                for cell in _CELL_ADDRESS.finditer(archive.read(member)):
                    column = sum((letter - 64) * 26**place for place, letter in enumerate(cell[1][::-1]))
                    width, height = max(width, column), max(height, int(cell[2]))
                if width * height > limits.SHEET_CELLS:
                    raise DataError(
                        f"A sheet of {name} spans {height:,} rows and {width:,} columns, over the limit of "
                        f"{limits.SHEET_CELLS:,} cells. Delete stray far cells, or save it as CSV."
                    )


def _fill_merged(grid: list[list[Any]], sheet: CalamineSheet, header: int) -> None:
    """A cell that is merged down a column holds its value for each of those rows."""
    top, left = sheet.start or (0, 0)
    for (first, column), (last, other) in sheet.merged_cell_ranges or ():
        if column == other and top + header < first < top + len(grid) and 0 <= column - left < len(grid[0]):
            for row in grid[first - top + 1 : last - top + 1]:
                if any(cell != "" for cell in row):
                    row[column - left] = grid[first - top][column - left]


def _texts(grid: list[list[Any]]) -> list[list[str]]:
    return [[cell_text(cell) for cell in row] for row in grid[:SAMPLE_LINES]]


def _choose_sheet(
    book: CalamineWorkbook, name: str, sheet: str | int | None, wanted: Collection[str]
) -> tuple[str, CalamineSheet, list[list[Any]]]:
    names = book.sheet_names
    if sheet is None:
        names = [about.name for about in book.sheets_metadata if about.visible == SheetVisibleEnum.Visible]
    elif str(sheet) in names:
        names = [str(sheet)]
    elif str(sheet).isdecimal() and 1 <= int(sheet) <= len(names):
        names = [names[int(sheet) - 1]]
    else:
        raise DataError(f"There is no sheet {sheet!r} in {name}. {suggestion(str(sheet), names, 'sheets')}")
    sheets = {title: book.get_sheet_by_name(title) for title in names}
    grids = {title: grid for title in names if (grid := sheets[title].to_python())}
    if not grids:
        raise DataError(
            f"There is no data in {listing(map(repr, names))} of {name}. Choose a sheet with --sheet."
        )
    found = {title: max(names_found(row, wanted) for row in _texts(grid)) for title, grid in grids.items()}
    best = [title for title in grids if found[title] == max(found.values())]
    if len(best) > 1:
        raise DataError(
            f"The data could be in the sheets {listing(map(repr, best))} of {name}. Choose with --sheet."
        )
    return best[0], sheets[best[0]], grids[best[0]]


def _column(cells: list[Any]) -> pd.Series:
    kinds = {type(cell) for cell in cells if cell != ""}
    known = [None if cell == "" else cell for cell in cells]
    if kinds <= {int, float}:
        return pd.Series(known, dtype=float)
    if kinds <= {datetime.date, datetime.datetime}:
        return pd.to_datetime(pd.Series(known, dtype=object))
    return pd.Series([_unambiguous(cell) for cell in cells], dtype=TEXT)


def _unambiguous(cell: Any) -> str:
    """A number cell among text cells: 1.234 is written 1.2340, so that it cannot pass for a thousand."""
    text = cell_text(cell)
    number = read_number(text) if isinstance(cell, float) else None
    return text + "0" if number and number.ambiguous else text
