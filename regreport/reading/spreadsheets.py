"""Excel and OpenDocument workbooks."""

import datetime
import io
import itertools
import zipfile
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from regreport.exceptions import DataError
from regreport.options import FileOptions
from regreport.reading.cells import Fault, StoredColumn, made_by
from regreport.reading.columns import TEXT
from regreport.reading.layout import SAMPLE_LINES, find_header, grid_table, names_found
from regreport.reading.numbers import read_number
from regreport.reading.parts import best_part, named_part
from regreport.reading.sheet_extras import UNCALCULATED, Extras, Place, ods_extras, xls_extras
from regreport.reading.sizes import check_unpacked
from regreport.reading.table import Source, Table, as_timedelta, cell_text
from regreport.reading.xlsx_sheets import mended
from regreport.words import listing

Grid = list[list[Any]]
_DAY_ZERO = {1900: pd.Timestamp("1899-12-31"), 1904: pd.Timestamp("1904-01-01")}  # Excel has two calendars.
_LONGEST_TIME = pd.Timedelta(days=59)  # The next day is Excel's 29 February 1900, which no date can hold.
_NO_RESULT = (
    "Column {column}, row {row} holds a formula whose result is not stored in the file. "
    "Open the workbook in a spreadsheet program and save it, or write values in place of the formulas."
)


def read_workbook(data: bytes, source: Source, options: FileOptions, wanted: Collection[str]) -> Table:
    zipped = data.startswith(b"PK")
    by_sheet: dict[str, Extras] = {}
    if zipped:
        data, by_sheet = _inspected(data, source.name)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    title, sheet = _choose_sheet(book, source.name, options.sheet, wanted)
    extras = by_sheet.get(title, Extras()) if zipped else xls_extras(data, title)
    grid, corner = _grid(sheet, extras)
    texts = _top_texts(grid)
    at = find_header(texts, wanted)
    _fill_merged(grid, corner, [*(sheet.merged_cell_ranges or ()), *extras.merged], at)
    columns = made_by(lambda i: _column([row[i] for row in grid[at + 1 :]]), len(grid[at]))
    table, _ = grid_table(texts[at], columns, source, options, customary_marks="", wanted=wanted)
    table.note(f"Read from the sheet {title!r}.")
    if any(any(row) for row in texts[:at]):
        table.note("What stands above the header is skipped.")
    return table


def _inspected(data: bytes, name: str) -> tuple[bytes, dict[str, Extras]]:
    """Returns the file as calamine should see it, and what calamine will not tell of its sheets."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_unpacked(sum(member.file_size for member in archive.infolist()), name)
        members = archive.namelist()
        if "word/document.xml" in members:
            raise DataError(f"{name} is a Word document, and that is not read. Paste its table into a sheet.")
        if "content.xml" not in members:
            return mended(archive, name) or data, {}
        with archive.open("content.xml") as content:
            return data, ods_extras(content, name)


def _grid(sheet: CalamineSheet, extras: Extras) -> tuple[Grid, Place]:
    """Returns the sheet's cells, and the place of the first of them in the sheet."""
    if not extras.texts:
        return sheet.to_python(), sheet.start or (0, 0)
    grid: Grid = sheet.to_python(skip_empty_area=False)
    height = max(len(grid), *(rows.stop for rows, _, _ in extras.texts))
    width = max(len(grid[0]), *(columns.stop for _, columns, _ in extras.texts))
    grid = [row + [""] * (width - len(row)) for row in grid + [[]] * (height - len(grid))]
    for rows, columns, text in extras.texts:
        for row, column in itertools.product(rows, columns):
            grid[row][column] = text
    return grid, (0, 0)


def _fill_merged(grid: Grid, corner: Place, merged: list[tuple[Place, Place]], header: int) -> None:
    """Copies the value of a cell that is merged down a column into each of its rows."""
    top, left = corner
    for (first, column), (last, other) in merged:
        if column == other and top + header < first < top + len(grid) and 0 <= column - left < len(grid[0]):
            for row in grid[first - top + 1 : last - top + 1]:
                if row[column - left] != "":
                    break  # In an ods, pandas writes spans that are too long.
                if any(cell != "" for cell in row):
                    row[column - left] = grid[first - top][column - left]


def _top_texts(grid: Grid) -> list[list[str]]:
    return [[cell_text(cell) for cell in row] for row in grid[:SAMPLE_LINES]]


def _choose_sheet(
    book: CalamineWorkbook, name: str, sheet: str | int | None, wanted: Collection[str]
) -> tuple[str, CalamineSheet]:
    titles = [
        about.name
        for about in book.sheets_metadata
        if about.visible == SheetVisibleEnum.Visible and about.typ != SheetTypeEnum.ChartSheet
    ]
    if sheet is not None:
        titles = [named_part(book.sheet_names, sheet, "sheet", name)]
    sheets = {title: book.get_sheet_by_name(title) for title in titles}
    heads = {title: sheets[title].to_python(nrows=SAMPLE_LINES) for title in titles if sheets[title].height}
    if not heads:
        raise DataError(
            f"There is no data in {listing(map(repr, titles))} of {name}. Choose a sheet with --sheet."
        )
    found = {
        title: max(names_found(row, wanted) for row in _top_texts(head)) for title, head in heads.items()
    }
    title = best_part(found, "sheet", name)
    return title, sheets[title]


def _column(cells: list[Any]) -> StoredColumn:
    places = np.array([cell == UNCALCULATED for cell in cells], dtype=bool)
    return StoredColumn(_series(cells), faults=(Fault(places, _NO_RESULT),))


def _series(cells: list[Any]) -> pd.Series:
    cells = _with_long_times(cells)
    kinds = {type(cell) for cell in cells if cell != ""}
    known = [None if cell == "" else cell for cell in cells]
    if kinds <= {int, float}:
        return pd.Series(known, dtype=float)
    if kinds <= {datetime.date, datetime.datetime}:
        return pd.Series(np.array(known, dtype="datetime64[us]"))
    if kinds in ({datetime.time}, {datetime.timedelta}):
        return pd.Series(known, dtype=object)
    return pd.Series([_unambiguous(cell) for cell in cells], dtype=TEXT)


def _with_long_times(cells: list[Any]) -> list[Any]:
    """Restores times such as 30 hours, which under h:mm calamine gives as dates just after day zero."""
    dates = [
        pd.Timestamp(cell) for cell in cells if isinstance(cell, datetime.date) and cell.year in _DAY_ZERO
    ]
    if not dates or len(dates) < sum(isinstance(cell, datetime.date) for cell in cells):
        return cells
    zero = _DAY_ZERO[dates[0].year]
    beside_times = any(isinstance(cell, datetime.time | datetime.timedelta) for cell in cells)
    with_hours = any(date != date.normalize() for date in dates)
    if max(dates) - zero >= _LONGEST_TIME or not (beside_times or with_hours):
        return cells

    def span(cell: Any) -> Any:
        if isinstance(cell, datetime.date):
            return (pd.Timestamp(cell) - zero).to_pytimedelta()
        return as_timedelta(cell)

    return [span(cell) for cell in cells]


def _unambiguous(cell: Any) -> str:
    """Returns a cell as text, with the number 1.234 as 1.2340 so that it cannot pass for a thousand."""
    text = cell_text(cell)
    number = read_number(text) if isinstance(cell, float) else None
    return text + "0" if number and number.ambiguous else text
