"""Files that R wrote, with r/generate.R."""

from pathlib import Path

import numpy as np
import pytest

from regreport import RegreportError
from tests.reading.support import read

NAN = np.nan


def saved(name, *wanted, **options):
    return read((Path(__file__).parent / "r" / name).read_bytes(), wanted, **options)


@pytest.mark.parametrize("file", ["types.rds", "types-ascii.rds"])
def test_each_type_of_column(file):
    table = saved(file)
    numbers = {
        "x": [1.5, NAN, 3],
        "count": [4, 5, NAN],
        "serial": [1, 2, 3],
        "day": [1, NAN, 365],
        "moment": [0.5, 1.5, 2.5],
        "wait": [0.25, 0.5, 1.5],
        "edu": [2, 1, NAN],
    }
    for name, want in numbers.items():
        np.testing.assert_array_equal(table.values(name, want_numbers=True).values, want)
    texts = {"flag": ["True", "", "False"], "name": ["Zoë", "", "René"], "edu": ["high", "low", ""]}
    assert {name: table.values(name).texts().tolist() for name in texts} == texts
    assert table.values("size").names == ("small", "large") and table.is_ordered("size")
    assert table.source.variable_labels == {"edu": "Schooling"} and table.labels(None) is None
    with pytest.raises(RegreportError, match="'nested' is a list"):
        table.values("nested")


def test_long_integers():
    np.testing.assert_array_equal(saved("types.rds").values("big").values, [5e9, NAN, 7])


def test_a_workspace_gives_the_table_that_has_the_models_names():
    assert saved("workspace.RData", "y").labels(None).tolist() == ["a", "b"]
    assert saved("workspace.RData", sheet="second").values("v").values.tolist() == [7, 8]
    with pytest.raises(RegreportError, match=r"'first' and 'second'.*--sheet"):
        saved("workspace.RData", "z")


@pytest.mark.parametrize(
    ("file", "message"), [("letters.rds", "no data frame"), ("sequence.rds", "the limit")]
)
def test_what_is_no_table(file, message):
    with pytest.raises(RegreportError, match=message):
        saved(file)


def test_a_workspace_with_a_glm_is_not_called_damaged():
    with pytest.raises(RegreportError, match="saveRDS") as refusal:
        saved("with-glm.RData", "x", "y")
    assert "damaged" not in str(refusal.value)
