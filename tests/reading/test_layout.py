"""What stands above, beside and below a table."""

import json

import pytest

import regreport
from regreport import RegreportError
from tests.reading.support import read
from tests.support import call, result, sound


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
        ('"region" "x" "y"\n"Chad" "Africa" 5 6\n"Peru" "America" 8 9\n', True),
        ("x,y\n1,5,6\n2,8,9\n", True),
    ],
)
def test_row_names_without_a_header(content, doubtful):
    table = read(content)
    assert table.values("x").values.tolist() == [5, 8] and bool(table.source.warnings) == doubtful


@pytest.mark.parametrize("name", ["#", "# of rooms"])
def test_a_name_that_starts_like_a_comment_is_kept(name):
    assert read(f"{name},x,y\n1,2,3\n").names == [name, "x", "y"]


CASES = "name,x,y\na,1,10\nb,2,30\nc,6,20\nd,7,60\n"


@pytest.mark.parametrize(
    ("below", "rows", "said"),
    [
        ("\nMean,4,30\nSD,2.94,21.6\n", 4, "note"),
        (",,\nTotal,,120\n\nMedian,4,25\nSkew,0,1\nN,4,4\nSource: us\n", 4, "warning"),
        ("\nTotal,,999\nSD,1,1\n", 6, "warning"),
        ("\nMean Streak,17,130\n", 5, None),
        ("Max,7,60\n", 5, None),
        ("\nStd. Dev.,2.9\n", 4, "note"),
        ("Mean,4,30\nSD,2.94,21.6\nMax,7,60\n", 4, "warning"),
        ("Max,5,5\nTotal,21,125\n", 5, "warning"),
        ("\n,16,120\n", 4, "warning"),
        ("Mean,4.5,30\nSD,1,1\n", 6, "warning"),
        ("\nSD,5,5\n", 5, "warning"),
        ("SD,5,5\nMax,3,3\n", 6, None),
        ("\ne,7,60\nf,3,3\n", 6, None),
    ],
)
def test_summary_rows_are_left_out_or_doubted(below, rows, said):
    table = read(CASES + below)
    assert len(table) == rows and table.values("y").values[:4].tolist() == [10, 30, 20, 60]
    assert ("--summary-rows keep" in " ".join(table.source.guesses)) == (said == "note")
    assert ("summary" in " ".join(table.source.warnings)) == (said == "warning")


@pytest.mark.parametrize("last", ["Max,1,1", "\nMax,1,1", "Min,0,0", "Mean,1,0", "\nSD,0,1"])
def test_noughts_and_ones_match_a_statistic_by_chance(last):
    cases = "".join(f"p{i},{i % 2},{i // 2 % 2}\n" for i in range(20))
    assert len(read(f"name,x,y\n{cases}{last}\n")) == 21


def test_extremes_of_many_values_and_totals_beside_a_rate_are_summaries():
    cases = "name,x,y,rate\n" + "".join(f"p{i},{i},{100 - 2 * i},0.{i + 10}\n" for i in range(20))
    for below in ("\nMin,0,62,0.10\nMax,19,100,0.29\n", "Total,190,1620,0.117\n"):
        assert len(read(cases + below)) == 20


def test_an_option_keeps_summary_rows(tmp_path):
    (path := tmp_path / "t.csv").write_text(CASES + "Total,16,120\n")
    assert result("y ~ x", path)["model"]["n"] == 4
    kept = result("y ~ x", path, summary_rows="keep")
    assert kept["model"]["n"] == 5 and not kept["source"]["warnings"]
    call("report", "y ~ x", path, "--summary-rows", "keep", "-o", tmp_path / "r.json")
    assert json.loads((tmp_path / "r.json").read_text())["model"]["n"] == 5
    batch = regreport.batch("y ~ x", path, tmp_path / "out", formats="json", jobs=1, summary_rows="keep")
    assert batch.n.tolist() == [5]


def test_no_row_to_predict_is_a_summary(tmp_path):
    (path := tmp_path / "new.csv").write_text("case,x1,x2\na,1,10\nb,2,30\nc,9,20\n\nAverage,4,20\n")
    assert len(regreport.diagnose("y ~ x1 + x2", sound(20), predict=path).table("predictions")) == 4


def test_a_level_called_total_is_no_summary():
    table = read("kind,x,y\n" + "part,1,2\nTotal,3,4\n" * 3 + "\nTotal,5,6\n")
    assert len(table) == 7 and not table.source.warnings


@pytest.mark.parametrize(
    "headers",
    [
        'id,x,y\nWho,"Your age,\nin years",Score\n' + ",".join(['"{""ImportId"":""QID1""}"'] * 3),
        'ResponseId,x,y\nResponse ID,"Your age, in years",Score',
    ],
)
def test_the_questions_of_a_survey_export_become_labels(headers):
    table = read(headers + "\nR_1,31,5\nR_2,40,6\n")
    assert table.values("x").values.tolist() == [31, 40] and table.rows.tolist() == [1, 2]
    assert table.source.variable_labels["x"] == "Your age, in years"


def test_a_second_header_that_only_names_the_kind_of_answer():
    table = read("Respondent ID,x,y\n,Response,Response\n11,31,5\n")
    assert table.values("x").values.tolist() == [31] and not table.source.variable_labels


def test_remarks_beside_the_table_are_no_column():
    table = read("x,y,,\n1,2,,\n3,4,,check\n,,,again\n")
    assert table.names == ["x", "y"] and len(table) == 2
