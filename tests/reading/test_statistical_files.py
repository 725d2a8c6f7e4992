"""SPSS, Stata and SAS."""

import datetime
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from regreport import RegreportError
from tests.reading.support import read
from tests.support import column, lstsq, result, sound

SURVEY = sound(24).assign(score=[1, 2, 3, 2, 3, 1, 1, 3] * 3, edu=[1, 2, 3, 9] * 6, treated=[0, 1, 1] * 8)
LABELS = {
    "score": {1: "poor", 2: "fair", 3: "good"},
    "edu": {1: "low", 2: "mid", 3: "high", 9: "Refused"},
    "treated": {0: "no", 1: "yes"},
}


@pytest.fixture(params=["sav", "dta"])
def survey(request, tmp_path):
    path = str(tmp_path / f"d.{request.param}")
    write = getattr(pyreadstat, f"write_{request.param}")
    write(SURVEY, path, variable_value_labels=LABELS, column_labels={"score": "Self-rated health"})
    return path


def estimates(got):
    return column(got["coefficients"], "estimate")


def test_a_labelled_column_is_its_codes_where_a_number_is_asked_for(survey):
    got = result("score ~ as.numeric(edu) + I(treated == 1)", survey)
    assert estimates(got) == pytest.approx(lstsq(SURVEY, ["edu", "treated"], "score")[0])
    assert "1 = poor, 2 = fair and 3 = good" in " ".join(got["source"]["notes"])
    assert "9 = Refused. If that means missing, give --na=9" in " ".join(got["source"]["warnings"])


def test_a_labelled_column_is_compared_with_a_label(survey):
    assert estimates(result('y ~ I(treated == "yes")', survey)) == pytest.approx(
        lstsq(SURVEY, ["treated"])[0]
    )


@pytest.mark.parametrize("na", ["9", "Refused"])
def test_a_labelled_code_is_declared_missing_by_its_code_or_its_label(survey, na):
    answered = SURVEY[SURVEY.edu != 9]
    means = answered.groupby("edu").y.mean().to_numpy()
    assert estimates(result("y ~ edu", survey, na=na)) == pytest.approx(np.r_[means[0], means[1:] - means[0]])
    assert estimates(result("edu ~ x1", survey, na=na)) == pytest.approx(lstsq(answered, ["x1"], "edu")[0])


def test_variable_labels_are_kept(survey):
    assert read(Path(survey).read_bytes()).source.variable_labels == {"score": "Self-rated health"}


@pytest.fixture
def written(tmp_path):
    def write(kind, columns, **options):
        getattr(pyreadstat, f"write_{kind}")(pd.DataFrame(columns), str(tmp_path / "d"), **options)
        return (tmp_path / "d").read_bytes()

    return write


@pytest.mark.parametrize(
    ("kind", "spelling", "stored", "day"),
    [
        ("xport", "DATE9.", 3653, "1970-01-01"),
        ("xport", "MONYY7.", 3684, "1970-02-01"),
        ("xport", "YYMMDD10.", 0, "1960-01-01"),
        ("xport", "DATETIME20.", 86_400, "1960-01-02"),
        ("sav", "EDATE10", 86_400, "1582-10-15"),
        ("sav", "MOYR8", 12_219_379_200, "1970-01-01"),
        ("dta", "%tdDD/NN/CCYY", 366, "1961-01-01"),
        ("dta", "%tc", 86_400_000, "1960-01-02"),
        ("dta", "%tw", 53, "1961-01-08"),
        ("dta", "%tm", -1, "1959-12-01"),
        ("dta", "%tq", 5, "1961-04-01"),
    ],
)
def test_each_package_counts_from_its_own_day(written, kind, spelling, stored, day):
    content = written(kind, {"x": [np.nan, stored], "y": [1.0, 2]}, variable_format={"x": spelling})
    got = read(content).values("x")
    want = (datetime.date.fromisoformat(day) - datetime.date(1970, 1, 1)).days
    np.testing.assert_array_equal(got.values, [np.nan, want])
    assert got.is_date


@pytest.mark.parametrize(("kind", "spelling"), [("sav", "TIME8"), ("xport", "TIME8.")])
def test_a_time_of_day_is_a_number(written, kind, spelling):
    content = written(kind, {"x": [21_600.0, 129_600]}, variable_format={"x": spelling})
    assert read(content).values("x").values.tolist() == [0.25, 1.5]


@pytest.mark.parametrize(("kind", "spelling"), [("sav", "DATE11"), ("dta", "%td"), ("xport", "DATE9.")])
def test_a_remote_date_and_odd_bytes_stop_only_their_own_column(written, kind, spelling):
    columns = {"x": [1.0, 2], "day": [5, 1e18], "name": ["Zoë", "Al"], "note": ["déjà", "QQQQ"]}
    content = written(kind, columns, variable_format={"day": spelling})
    table = read(content.replace(b"QQQQ", b"ab\xffc"))
    assert table.values("x").values.tolist() == [1, 2] and table.labels("name").tolist() == ["Zoë", "Al"]
    with pytest.raises(RegreportError, match="'day', row 2 holds a time outside"):
        table.values("day")
    with pytest.raises(RegreportError, match=r"Row 2 .* 'note'"):
        table.values("note")


def test_blank_text_at_the_end_of_a_transport_file_is_no_padding(written):
    columns = {"x": np.arange(20.0), "note": ["a long remark here"] + [""] * 19}
    assert read(written("xport", columns, file_format_version=5)).values("x").values.tolist() == [*range(20)]


def test_a_transport_file_of_two_data_sets(written):
    first = written("xport", {"a": [1.0, 2]}, table_name="ONE", file_format_version=5)
    both = first + written("xport", {"x": [7.0, 8, 9]}, table_name="TWO", file_format_version=5)[240:]
    assert read(both).values("x").values.tolist() == [7, 8, 9]
    assert read(both, sheet="ONE").values("a").values.tolist() == [1, 2]


def test_bytes_after_the_end_of_a_stata_file():
    pd.DataFrame({"x": [1.5, 2]}).to_stata(file := io.BytesIO(), version=114, write_index=False)
    assert read(file.getvalue() + b"\r\n").values("x").values.tolist() == [1.5, 2]


def test_the_far_columns_of_a_wide_file(written):
    table = read(written("sav", {f"v{i}": [i, -1.0] for i in range(130)}), ["v120"])
    assert [table.values(name).values[0] for name in ("v120", "v3", "v129", "v101")] == [120, 3, 129, 101]


def test_a_time_names_its_level_and_a_date_with_a_label_stays_a_date(written):
    columns = {"x": [21_600.0, np.nan], "y": [12_219_379_200.0, 86_400]}
    formats, labels = {"x": "TIME8", "y": "DATE11"}, {"y": {86_400: "long ago"}}
    table = read(written("sav", columns, variable_format=formats, variable_value_labels=labels))
    assert table.levels("x").names == ("06:00:00",) and table.values("y").values[0] == 0
    np.testing.assert_array_equal(table.values("x").values, [0.25, np.nan])


def test_a_transport_file_that_is_cut_short_gets_a_warning(written):
    content = written("xport", {"x": np.arange(40.0)})
    assert not read(content).source.warnings and "rows may be lost" in read(content[:-100]).source.warnings[0]


@pytest.mark.parametrize("version", [5, 8])
def test_a_transport_file_that_is_cut_in_mid_row_between_two_records(written, version):
    columns = {"x": np.arange(40.0), "y": np.arange(40.0), "note": "abc"}
    content = written("xport", columns, file_format_version=version)
    assert not read(content).source.warnings and not read(content + b"\r\n").source.warnings
    assert all("rows may be lost" in read(content[:-cut]).source.warnings[0] for cut in (80, 160, 240))


def test_a_year_stays_a_year_and_months_in_days_are_told(written):
    table = read(written("dta", {"x": [2001.0], "y": [5.0]}, variable_format={"x": "%ty", "y": "%tm"}))
    assert table.values("x").values.tolist() == [2001] and not table.values("x").is_date
    assert table.values("y").is_date and "I(y / 30.4375)" in table.source.guesses[0]
    periods = sound(12).assign(year=pd.period_range("2001", periods=12, freq="Y"))
    assert result("y ~ year", periods, subset="year >= 2005")["model"]["n"] == 8
