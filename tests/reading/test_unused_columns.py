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

from regreport import RegreportError
from regreport.options import FileOptions
from regreport.reading.cells import StoredColumn, made_by
from regreport.reading.doubts import warn_of_doubts
from regreport.reading.files import read_table
from tests.reading.support import read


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
    warn_of_doubts(table, np.array([0, 1, 0, 1]))
    assert table.values("x").values.tolist() == [1, 2] and [len(cells) for cells in table.cells] == [2] * 5
    for name in columns:
        with contextlib.suppress(RegreportError):
            assert len(table.levels(name).codes) == 2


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
