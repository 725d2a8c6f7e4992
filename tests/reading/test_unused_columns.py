import pickle

import numpy as np
import pandas as pd

from regreport.options import FileOptions
from regreport.reading.cells import Column, made_by
from regreport.reading.files import Content, read_table


def test_only_the_columns_that_are_asked_for_are_made():
    made = []

    def make(position):
        made.append(position)
        return Column(pd.Series([position, 10 * position, 100 * position]))

    cells = made_by(make, 1000).select([5, 7]).take(np.array([2, 0]))
    assert [cells[1].tolist(), cells[1].tolist(), made] == [[700, 7], [700, 7], [7]]


def test_every_column_of_a_wide_file_is_there_and_a_group_travels_without_the_rest():
    data = pd.DataFrame(np.random.default_rng(1).integers(999, size=(600, 150))).add_prefix("v")
    content = data.to_csv(index=False).encode()
    table = read_table(Content(content, "t.csv"), FileOptions(), ["v0"])
    assert table.values("v149").values.tolist() == data.v149.tolist()
    packed = pickle.dumps(table.take(np.array([3, 4])))
    assert len(packed) < len(content) / 2
    assert pickle.loads(packed).values("v120").values.tolist() == data.v120[3:5].tolist()
