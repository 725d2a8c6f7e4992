"""What a sheet holds beside plain values."""

import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from python_calamine import CalamineWorkbook

from regreport import RegreportError
from regreport.reading.xlsx_sheets import mended
from tests.reading.support import read


def xlsx(rows, merged=(), **cells):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for address, value in cells.items():
        book.active[address] = value
    for span in merged:
        book.active.merge_cells(span)
    book.save(file := io.BytesIO())
    return file.getvalue()


def edited(content, member, old, new):
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(file := io.BytesIO(), "w") as copy:
        assert old in source.read(member)
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(old, new) if name == member else source.read(name))
    return file.getvalue()


def ods_with(cell):
    pd.DataFrame({"x": [1, 2, 3], "y": [4, "Q", 6]}).to_excel(file := io.BytesIO(), engine="odf", index=False)
    content = zipfile.ZipFile(file).read("content.xml")
    middle = content.index(b">Q<")
    old = content[
        content.rindex(b"<table:table-cell", 0, middle) : content.index(b"</table:table-row", middle)
    ]
    return edited(file.getvalue(), "content.xml", old, cell)


def xls_with_error():
    book = xlwt.Workbook()
    sheet = book.add_sheet("s")
    for i, row in enumerate([["x", "y"], [1, 4], [2], [3, 6]]):
        for j, cell in enumerate(row):
            sheet.write(i + 1, j + 1, cell)
    sheet.row(3).set_cell_error(2, "#DIV/0!")
    book.save(file := io.BytesIO())
    return file.getvalue()


ODS_ERROR = (
    b'<table:table-cell table:formula="of:=1/0" office:value-type="float" office:value="0">'
    b"<text:p>#DIV/0!</text:p></table:table-cell>"
)
WITH_ERROR = {
    "xlsx": lambda: xlsx([["x", "y"], [1, 4], [2, "#DIV/0!"], [3, 6]]),
    "xls": xls_with_error,
    "ods": lambda: ods_with(ODS_ERROR),
    "csv, among text": lambda: "x,y\n1,a\n2,#DIV/0!\n3,b\n",
}


@pytest.mark.parametrize("kind", WITH_ERROR)
def test_an_error_cell_is_named_unless_it_is_declared_missing(kind):
    content = WITH_ERROR[kind]()
    assert read(content).values("x").values.tolist() == [1, 2, 3]
    with pytest.raises(RegreportError, match="'y', row 2 holds '#DIV/0!'"):
        read(content).values("y")
    assert read(content, na="#DIV/0!").values("y").missing.tolist() == [False, True, False]


def with_result(result):
    content = xlsx([["x", "y"], [1, 4], [2, "=A3*2"], [3, 6]])
    sheet = zipfile.ZipFile(io.BytesIO(content)).read("xl/worksheets/sheet1.xml")
    empty = b"<v />" if b"<v />" in sheet else b"<v></v>" if b"<v></v>" in sheet else b"<v/>"
    return edited(content, "xl/worksheets/sheet1.xml", empty, result)


@pytest.mark.parametrize(
    "write",
    [
        lambda: with_result(b"<v/>"),
        lambda: with_result(b"<v>0</v>"),
        lambda: ods_with(b'<table:table-cell table:formula="of:=1+1"/>'),
    ],
)
def test_a_formula_without_a_result_is_named(write):
    table = read(write())
    assert table.values("x").values.tolist() == [1, 2, 3]
    with pytest.raises(RegreportError, match="'y', row 2 holds a formula"):
        table.values("y")


def test_a_formula_with_a_result_is_its_result():
    assert read(with_result(b"<v>5</v>")).values("y").values.tolist() == [4, 5, 6]


def test_cells_merged_in_an_ods():
    index = pd.MultiIndex.from_product([["a", "b"], [1, 2, 3]], names=["g", "x"])
    pd.DataFrame({"y": range(6)}, index).to_excel(file := io.BytesIO(), engine="odf", startrow=2, startcol=1)
    assert read(file.getvalue()).values("g").texts().tolist() == list("aaabbb")


def test_a_remote_cell_does_not_stretch_the_sheet():
    rows = [["g", "x", "y"], ["a", 1, 2], [None, 3, 4], ["b", 5, 6]]
    content = xlsx(rows, merged=["A2:A3"], AV1000000="stray")
    small = CalamineWorkbook.from_filelike(io.BytesIO(mended(zipfile.ZipFile(io.BytesIO(content)), "t")))
    assert np.shape(small.get_sheet_by_index(0).to_python()) == (6, 5)
    table = read(content)
    assert table.names == rows[0] and table.values("g").texts().tolist() == ["a", "a", "b"]


def test_a_remote_date_is_a_date():
    table = read(xlsx([["x", "y"], [1, datetime.date(9999, 12, 31)], [2, None]]))
    assert table.values("y").values[0] == (datetime.date.max - datetime.date(1970, 1, 1)).days


@pytest.mark.parametrize("epoch", [datetime.datetime(1899, 12, 30), datetime.datetime(1904, 1, 1)])
@pytest.mark.parametrize("days", [[0.25, 1, 1.25, 40.5], [1.25, 2.5]])
def test_a_time_past_24_hours(days, epoch):
    book = openpyxl.Workbook()
    book.epoch = epoch
    for row in [("x", "y"), *((day, 1) for day in days)]:
        book.active.append(row)
        book.active.cell(book.active.max_row, 1).number_format = "h:mm"
    book.save(file := io.BytesIO())
    assert read(file.getvalue()).values("x").values.tolist() == days


def test_days_early_in_1900_are_dates():
    assert read(xlsx([["x", "y"], [datetime.date(1900, 1, 5), 1]])).values("x").is_date
