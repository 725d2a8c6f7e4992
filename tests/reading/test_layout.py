"""What stands above, beside and below a table."""

import pytest

from regreport import RegreportError
from tests.reading.support import read


@pytest.mark.parametrize(
    "content",
    [
        "when,x,y\n2001,5,6,7\n2002,8,9,1\n2003,4,2,3\n",
        "id,x,y\n1,5,6,7\n2,8,9,1\n3,4,2,3\n",
        "id\tx\ty\n1\t5\t6\t7\n2\t8\t9\t1\n3\t4\t2\t3\n",
        '"state","x","y"\n"Ohio",5,6,7\n"Utah",8,9,1\n',
        '"id","x","y"\n"1","5","6","7"\n"2","8","9","1"\n',
        "x,y\n1.5,2,3\n2.5,4,5\n",
        "x,y\na,2,3\na,4,5\n",
    ],
)
def test_a_header_that_lacks_a_name_is_asked_about(content):
    with pytest.raises(RegreportError, match="Add the missing name"):
        read(content)


@pytest.mark.parametrize(
    ("content", "doubtful"),
    [
        ('"x" "y"\n"Fiat 128" 5 6\n"Volvo" 8 9\n', False),
        ('"id","x","y"\n"19",1,5,6\n"4",2,8,9\n', False),
        ("x\ty\n2\t5\t6\n1\t8\t9\n", False),
        ("x\ty\nBRCA1\t5\t6\nTP53\t8\t9\n", True),
        ("x,y\n1,5,6\n2,8,9\n", True),
    ],
)
def test_row_names_without_a_header(content, doubtful):
    table = read(content)
    assert table.values("x").values.tolist() == [5, 8] and bool(table.source.warnings) == doubtful


@pytest.mark.parametrize("name", ["#", "# of rooms"])
def test_a_name_that_starts_like_a_comment_is_kept(name):
    assert read(f"{name},x,y\n1,2,3\n").names == [name, "x", "y"]
