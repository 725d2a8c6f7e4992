import contextlib
import io
import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest

from regreport import RegreportError
from regreport.reading.cells import StoredColumn, made_by
from regreport.reading.doubts import warn_of_doubts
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
