import contextlib
import csv
import io
import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
from hypothesis import given
from hypothesis import strategies as st

import regreport
from regreport import RegreportError, limits
from regreport.batching.datasets import from_groups
from regreport.options import FileOptions, ModelOptions
from regreport.reading.cells import StoredColumn, made_by
from regreport.reading.doubts import doubts_about
from regreport.reading.files import read_table
from tests.reading.support import read
from tests.support import lstsq, sound


def test_only_the_columns_that_are_asked_for_are_made():
    made = []

    def make(position):
        made.append(position)
        return StoredColumn(pd.Series([position, 10 * position, 100 * position]))

    cells = made_by(make, 1000).select([5, 7]).take(np.array([2, 0]))
    assert [cells[1].tolist(), cells[1].tolist(), made] == [[700, 7], [700, 7], [7]]


def test_every_column_of_a_wide_file_is_there_and_a_group_travels_without_the_rest():
    data = pd.DataFrame(np.random.default_rng(1).integers(999, size=(600, 150))).add_prefix("v")
    content = data.to_csv(index=False).encode()
    table = read(content, ["v0"])
    assert table.values("v149").values.tolist() == data.v149.tolist()
    packed = pickle.dumps(table.take(np.array([3, 4])))
    assert len(packed) < len(content) / 2
    assert pickle.loads(packed).values("v120").values.tolist() == data.v120[3:5].tolist()


@pytest.mark.parametrize("odd", [b"\x81\x8d\x8f\x90\x9d", b"a\0b", b"caf\xcc\xa9\x89\xdb\xcf", b"\xff"])
def test_odd_bytes_stop_only_a_model_that_uses_them(odd):
    content = "x,näme,note\n1,Zoë,ok\n2,René,ok\n3,Léa,".encode() + odd + "\n4,Jörg,ok\n".encode()
    table = read(content, ["x", "näme"])
    assert table.labels("näme").tolist() == ["Zoë", "René", "Léa", "Jörg"]
    assert table.cells[2].iloc[0] == "ok" and table.take(np.array([0, 1])).levels("note").names == ("ok",)
    with pytest.raises(RegreportError, match=r"Line 4 .* 'note'.*--encoding"):
        table.levels("note")


@pytest.mark.parametrize("separator", [",", "\t", " "])
def test_trailing_fields_that_are_left_off(separator):
    table = read("x,y,note,by\n1,2\n3,4,odd,Al\n5,6,late\n7,8".replace(",", separator))
    assert table.values("y").values.tolist() == [2, 4, 6, 8] and not table.source.warnings
    with pytest.raises(RegreportError, match=r"Line 2 .* 'note'"):
        table.values("note")


def test_a_short_line_that_may_have_lost_another_field():
    assert "row 2. If one is missing in mid-line" in read("x,y,z\n1,2,3\n4,6\n7,8,9\n").source.warnings[0]
    for content in ("x y z\n1 2 3\n4   6\n7 8 9\n", "x,y,note\n1,2.25,a\n4,6."):
        with pytest.raises(RegreportError, match="Line 3"):
            read(content)


def test_columns_of_a_parquet_file_that_pandas_cannot_hold():
    columns = {
        "x": [1.0, 2.0],
        "day": pa.array([0, 2**31 - 1], pa.date32()),
        "clock": pa.array([1, 2], pa.time64("ns")),
        "zone": pa.array([1, 2], pa.timestamp("s", "Nowhere/Town")),
        "note": pa.array([b"ok", b"\xff"]).view(pa.string()),
    }
    pyarrow.parquet.write_table(pa.table(columns), file := io.BytesIO())
    table = read(file.getvalue())
    doubts_about(table, np.array([0, 1, 0, 1]))
    assert table.values("x").values.tolist() == [1, 2] and [len(cells) for cells in table.cells] == [2] * 5
    for name in columns:
        with contextlib.suppress(RegreportError):
            assert len(table.levels(name).codes) == 2


@pytest.mark.parametrize("kind", ["parquet", "feather"])
def test_the_limit_counts_only_the_columns_that_are_read(kind, tmp_path, monkeypatch):
    data = sound(100).join(pd.DataFrame(np.zeros((100, 300))).add_prefix("v"))
    getattr(data, f"to_{kind}")(path := tmp_path / f"t.{kind}")
    monkeypatch.setattr("regreport.reading.files.check_unpacked", lambda size, name: None)
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 8 * 100 * 50)
    report = regreport.diagnose("y ~ x1", path)
    assert report.coefficients.estimate.tolist() == pytest.approx(lstsq(data, ["x1"])[0])
    with pytest.raises(RegreportError, match="more than the limit"):
        regreport.diagnose("y ~ .", path)


@pytest.mark.parametrize("kind", ["parquet", "feather"])
@pytest.mark.parametrize("index", [pd.RangeIndex(5, 17), pd.Index(list("abcdefghijkl"), name="key")])
def test_augment_gives_the_whole_of_a_file_that_is_read_by_column(kind, index, tmp_path):
    more = {"count": pd.array(range(12), "Int64"), "Solar.R": 1, "g": pd.Categorical(["b", "a"] * 6)}
    data = sound(12).assign(**more).set_axis(index)
    getattr(data, f"to_{kind}")(path := tmp_path / f"t.{kind}")
    report = regreport.diagnose("y ~ x1 + g", path)
    assert report.results.resid.index.equals(index)
    assert report.observations.label.tolist() == list(map(str, index))
    pd.testing.assert_frame_equal(report.augment()[data.columns], data)


def test_a_damaged_column_of_a_parquet_file_stops_only_its_own_model():
    pd.DataFrame({"x": [1.0, 2], "z": [3.0, 4]}).to_parquet(file := io.BytesIO())
    start = pyarrow.parquet.read_metadata(file).row_group(0).column(1).dictionary_page_offset
    table = read(file.getvalue()[:start] + b"\xff" * 8 + file.getvalue()[start + 8 :])
    assert table.values("x").values.tolist() == [1, 2]
    with pytest.raises(RegreportError, match=r"'z' .* cannot be read"):
        table.values("z")


@pytest.mark.parametrize(("formula", "width"), [("v299 ~ v298", 203), ("v299 ~ v298 + .", 301)])
def test_a_group_carries_the_columns_that_its_report_can_use(formula, width):
    data = pd.DataFrame(np.ones((4, 300))).add_prefix("v").assign(g=list("aabb"))
    options = ModelOptions(weights="1/v297")
    group = from_groups(data, "g", options, FileOptions(), ["v299", "v298"], formula)[0].load()
    assert len(group.names) == width and {"v0", "v297", "v298", "v299"} <= set(group.names)


KINDS_OF_CELL = [
    ["1.125", "22.250", "3.375"],
    ["1,125", "22,250", "3,375"],
    ["1.5", "0.25", "1,200.5"],
    ["1,5", "0,25", "1.200,5"],
    ["1,3", "2", "2,4"],
    ["7", "973", "1.393", "2.436", "737"],
    ["01/02/2024", "03/04/2024"],
    ["13/02/2024", "22-05-01", "02/13/2024"],
    ["1:10", "1:20", "08:30"],
    ["None", "5", "NA", "", "-"],
    ["Max", "Mean Streak", "Total", "a b", "Zoë", "a;b", "#REF!"],
]
ROWS = 6
COLUMN = st.sampled_from(KINDS_OF_CELL).flatmap(
    lambda kind: st.lists(st.sampled_from(kind), min_size=ROWS, max_size=ROWS)
)


def reading_of_x(columns, separator):
    """The values, or the refusal, and what is told of them."""
    if separator is None:
        table = read_table(pd.DataFrame(columns), FileOptions(), ["x", "y"])
    else:
        rows = [list(columns), *zip(*columns.values(), strict=True)]
        csv.writer(text := io.StringIO(), delimiter=separator).writerows(rows)
        table = read(text.getvalue())
    try:
        found = table.values("x")
    except RegreportError as error:
        return str(error)
    return repr(found), table.source.guesses, table.rows.tolist()


@given(COLUMN, st.lists(COLUMN, min_size=1, max_size=3), st.sampled_from([*",;\t|", None]), st.booleans())
def test_no_unused_column_changes_how_a_used_one_is_read(x, others, separator, unused_first):
    used = {"x": x, "y": [str(10 + row**2) for row in range(ROWS)]}
    unused = {f"z{number}": cells for number, cells in enumerate(others)}
    whole = unused | used if unused_first else used | unused
    assert reading_of_x(whole, separator) == reading_of_x(used, separator)
