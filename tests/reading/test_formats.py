import datetime
import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars
import pyarrow as pa
import pyreadstat
import pytest
import xlwt

import regreport
from tests.support import lstsq, result, sound, with_groups

DATA = with_groups(sound(24), ["low", "high"]).round(4)
DATA.loc[3, "x1"], DATA.loc[5, "x2"] = np.nan, 0.0
WANT = lstsq(DATA.dropna().assign(g=lambda d: 1.0 * (d.g == "low")), ["x1", "x2", "g"])[0]


def write_xls(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for i, row in enumerate([DATA.columns, *DATA.to_numpy()]):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell if cell == cell else "")
    book.save(path)


WRITERS = {
    "xlsx": lambda path: DATA.to_excel(path, index=False, startrow=2, startcol=1),
    "ods": lambda path: DATA.to_excel(path, index=False),
    "xls": write_xls,
    "parquet": DATA.to_parquet,
    "feather": DATA.to_feather,
    "dta": lambda path: DATA.to_stata(path, write_index=False),
    "xpt": lambda path: pyreadstat.write_xport(DATA, path, file_format_version=5),
    "sav": lambda path: pyreadstat.write_sav(DATA, path),
    "json": lambda path: DATA.to_json(path, orient="records"),
    "jsonl": lambda path: DATA.to_json(path, orient="records", lines=True),
    "v8.xpt": lambda path: pyreadstat.write_xport(DATA, path, file_format_version=8),
    "columns.json": DATA.to_json,
    **{
        f"{orient}.json": lambda path, orient=orient: DATA.to_json(path, orient=orient, indent=1)
        for orient in ("index", "split", "table")
    },
    "lists.json": lambda path: Path(path).write_text(json.dumps(DATA.to_dict("list"))),
    "wrapped.json": lambda path: Path(path).write_text(
        json.dumps({"n": 24, "rows": DATA.to_dict("records")})
    ),
    **{f"csv.{packing}": DATA.to_csv for packing in ("bz2", "xz", "zip")},
    "tsv.gz": lambda path: DATA.to_csv(path, sep="\t"),
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_each_format(suffix, tmp_path):
    WRITERS[suffix](str(tmp_path / f"data.{suffix}"))
    report = regreport.diagnose("y ~ .", tmp_path / f"data.{suffix}")
    assert report.coefficients.estimate.tolist() == pytest.approx(WANT)
    assert 4 not in report.observations.row.tolist()


@pytest.mark.parametrize(
    "suffix", ["xlsx", "xls", "parquet", "feather", "dta", "sav", "json", "csv.bz2", "csv.xz", "csv.zip"]
)
def test_a_damaged_file_is_our_own_error(suffix, tmp_path):
    path = tmp_path / f"data.{suffix}"
    WRITERS[suffix](str(path))
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(regreport.RegreportError, match="cannot be read"):
        regreport.diagnose("y ~ .", path)


@pytest.mark.parametrize(
    "frame",
    [
        DATA.convert_dtypes(),
        DATA.convert_dtypes(dtype_backend="pyarrow"),
        DATA.astype(object),
        DATA.set_axis(["same"] * 24),
        DATA.set_axis(pd.MultiIndex.from_product([["a", "b"], range(12)])),
        pa.Table.from_pandas(DATA),
        polars.from_pandas(DATA),
        polars.from_pandas(DATA).with_columns(polars.col("g").cast(polars.Enum(["high", "low"]))),
    ],
    ids=[
        "nullable",
        "arrow types",
        "objects",
        "repeated labels",
        "multi-index",
        "arrow",
        "polars",
        "polars enum",
    ],
)
def test_frames(frame):
    assert regreport.diagnose("y ~ .", frame).coefficients.estimate.tolist() == pytest.approx(WANT)


def test_a_frame_is_not_changed_and_its_index_labels_the_rows():
    frame = DATA.set_axis(pd.Index(list("abcdefghijklmnopqrstuvwx"), name="key"))
    before = frame.copy()
    assert regreport.diagnose("y ~ .", frame).observations.label[3] == "e"
    pd.testing.assert_frame_equal(frame, before)


def test_a_stray_cell_in_a_frame_is_no_factor():
    with pytest.raises(regreport.RegreportError, match="row 2 holds '1o'"):
        regreport.diagnose("y ~ x", sound(6).assign(x=["1", "1o", "2", "2", "1", "3"]))


@pytest.mark.parametrize("kind", ["datetime64[s]", "object", "date32[pyarrow]", "str"])
def test_a_date_is_a_predictor_in_days(kind):
    data = sound(20).assign(days=np.arange(20.0) ** 2)
    dates = pd.Series([datetime.date(1970, 1, 1) + datetime.timedelta(days) for days in data.days]).astype(
        kind
    )
    got = regreport.diagnose("y ~ when", data.assign(when=dates), order_by="when")
    assert got.coefficients.estimate.tolist() == pytest.approx(lstsq(data, ["days"])[0])


@pytest.mark.parametrize("suffix", ["dta", "sav"])
def test_value_labels_become_levels_in_the_order_of_their_codes(suffix, tmp_path):
    path, data = str(tmp_path / f"d.{suffix}"), sound(24).assign(g=[1, 2] * 12, age=[*range(30, 53), 99])
    write = pyreadstat.write_dta if suffix == "dta" else pyreadstat.write_sav
    write(data, path, variable_value_labels={"g": {1: "low", 2: "high"}, "age": {99: "refused"}})
    got = result("y ~ g + age", path)
    assert [c["label"] for c in got["coefficients"]] == ["Intercept", "g: high, against low", "age"]
    assert "99 = refused" in got["source"]["warnings"][0]


def test_sheets(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "d.xlsx") as book:
        pd.DataFrame({"notes": ["hello"]}).to_excel(book, sheet_name="About")
        DATA.to_excel(book, sheet_name="2023")
        DATA[:12].to_excel(book, sheet_name="2024")
    with pytest.raises(regreport.RegreportError, match=r"'2023' and '2024'.*--sheet"):
        regreport.diagnose("y ~ x2", path)
    assert [result("y ~ x2", path, sheet=sheet)["model"]["n"] for sheet in ("2024", 2)] == [12, 24]


def test_a_far_cell_is_refused_before_its_rectangle_is_allocated(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "y", 1
    book.save(tmp_path / "d.xlsx")
    with pytest.raises(regreport.RegreportError, match="over the limit"):
        regreport.diagnose("y ~ 1", tmp_path / "d.xlsx")


def test_text_in_a_frame_beside_decimal_commas_is_asked_about():
    data = pd.DataFrame({"x": ["1.393", "2.436", "1.077", "3.000"], "y": ["5,1", "7,25", "4,0", "9,5"]})
    with pytest.raises(regreport.RegreportError, match="--decimal"):
        regreport.diagnose("y ~ x", data)
    want = np.polyfit([1393, 2436, 1077, 3000], [5.1, 7.25, 4, 9.5], 1)[0]
    assert regreport.diagnose("y ~ x", data, decimal=",").coefficients.estimate[1] == pytest.approx(want)


def test_merged_cells_and_a_note_below_the_table(tmp_path):
    data = DATA.sort_values("g")
    data.to_excel(path := tmp_path / "t.xlsx", index=False, startrow=1, startcol=1)
    book = openpyxl.load_workbook(path)
    for span in ("E3:E14", "E15:E26"):
        book.active.merge_cells(span)
    book.active["C28"] = "All figures are provisional."
    book.save(path)
    assert regreport.diagnose("y ~ .", path).coefficients.estimate.tolist() == pytest.approx(WANT)


@pytest.mark.parametrize("kind", ["time", "timedelta", "arrow time", "xlsx time", "xlsx timedelta"])
def test_a_time_is_a_predictor_in_days(kind, tmp_path):
    data = sound(12).assign(days=np.arange(1, 13) / 24)
    times = [datetime.timedelta(hours=h) if "delta" in kind else datetime.time(h) for h in range(1, 13)]
    given = data.assign(
        t=pd.Series(times, dtype=pd.ArrowDtype(pa.time64("us")) if "arrow" in kind else object)
    )
    if "xlsx" in kind:
        book = openpyxl.Workbook()
        for row in [("y", "t"), *zip(data.y, times, strict=True)]:
            book.active.append(row)
        book.save(given := tmp_path / "t.xlsx")
    got = result("y ~ t", given)
    assert [c["estimate"] for c in got["coefficients"]] == pytest.approx(lstsq(data, ["days"])[0])
    assert "counted in days" in " ".join(got["source"]["notes"])
