import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from regreport import RegreportError, limits
from regreport.formula.syntax import names_in, parse_expression
from regreport.reading.columns import Levels
from tests.reading.support import read
from tests.support import checks, sound

CLEAN = "name,x,y\nZoë,1.5,1200\nBob,-2.25,3400\nCy,3,56\n"
NAN = float("nan")


def one_column(cells, separator="\t", **options):
    return read(f"x{separator}y\n" + "".join(f"{cell}{separator}1\n" for cell in cells), **options)


SAVED_AS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16": CLEAN.encode("utf-16"),
    "utf16 without a mark": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "european": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "title": "Results of x, 2024\n\n" + CLEAN,
    "padded title": "Results,,\n,,\n" + CLEAN,
    "empty rows": CLEAN.replace("Bob", "\n,,\nBob") + ",,\n\n",
    "empty columns": CLEAN.replace("\n", ",,\n"),
    "trailing separators below the header": CLEAN.replace("\n", ",\n").replace("y,\nZ", "y\nZ"),
    "spaces": CLEAN.replace(",", " , "),
    "spaces before quotes": CLEAN.replace("1200", ' "1,200"'),
    "aligned": "name      x     y\nZoë     1.5  1200\nBob   -2.25  3400\nCy        3    56\n",
    "upper case": CLEAN.replace("name,x,y", "Name,X,Y"),
    "notes below": CLEAN + "\nFrom the ledger\n* provisional, unaudited\n",
    "a source below": CLEAN + "Source: the ledger,,\n",
    "a rule below the names": CLEAN.replace("y\nZ", "y\n----,-,\nZ"),
    "code fence": "```csv\n" + CLEAN + "```\n",
    "numpy": "# made by fit.py\n# " + CLEAN + "# end\n",
    "numpy with spaces": "# " + CLEAN.replace(",", " "),
    "numpy with another separator": "# name, x, y\n" + CLEAN.partition("\n")[2].replace(",", " "),
    "a comment that holds the names": "# a plot of x against y\n" + CLEAN.replace(",", " "),
    "padded with zeros": CLEAN + "\0" * 50,
    "r write.table, shuffled": '"name" "x" "y"\n"7" "Zoë" 1.5 1200\n"2" "Bob" -2.25 3400\n"31" "Cy" 3 56\n',
    "unicode minus": CLEAN.replace("-", "−"),
    "r row names": '"","name","x","y"\n"1","Zoë",1.5,1200\n"2","Bob",-2.25,3400\n"3","Cy",3,56\n',
    "r write.table": '"name" "x" "y"\n"1" "Zoë" 1.5 1200\n"2" "Bob" -2.25 3400\n"3" "Cy" 3 56\n',
}


@pytest.mark.parametrize("variant", SAVED_AS)
def test_an_ordinary_file_reads_like_a_clean_one(variant):
    table = read(SAVED_AS[variant])
    assert table.values("x").values.tolist() == [1.5, -2.25, 3]
    assert table.values("y").values.tolist() == [1200, 3400, 56]
    assert table.labels("name").tolist() == ["Zoë", "Bob", "Cy"]
    assert table.rows.tolist() == [1, 2, 3]
    assert len(set(table.names) - table.reserved) == 3 and not table.source.warnings


@pytest.mark.parametrize(
    ("cells", "options", "want"),
    [
        (["$1,200.50", "($3)", "-$4"], {}, [1200.5, -3, -4]),
        (["1 200,5 €", "3 €"], {}, [1200.5, 3]),
        (["1'200.5", "1e3"], {}, [1200.5, 1000]),
        (["12%", "7.5 %"], {}, [12, 7.5]),
        (["1,234", "2,345"], {"decimal": ","}, [1.234, 2.345]),
        (["1.234", "2.345"], {"decimal": ","}, [1234, 2345]),
        (["1", "", "NA", "N/A", "NaN", ".", "#N/A", "null", "-"], {}, [1] + [NAN] * 8),
        (["1", "-999.0", "?"], {"na": ("-999", "?")}, [1, NAN, NAN]),
        (["1970-01-02", "1970-01-03 12:00"], {}, [1, 2.5]),
        (["13/01/1970", "1/2/1970"], {}, [12, 31]),
        (["01/13/1970", "1/2/1970"], {}, [12, 1]),
        (["2 Jan 1970", "1 Feb 1970"], {}, [1, 31]),
        (["02.1970", "01.1971"], {}, [31, 365]),
        (["Feb-70", "Mar-70"], {}, [31, 59]),
        (["15.625", "125", "250"], {}, [15.625, 125, 250]),
        (["31/12/70", "31/12/23"], {}, [364, 19722]),
        (["70-01-02", "70-02-13"], {}, [1, 43]),
        (["1970-01", "1970-02"] * 2, {}, [0, 31] * 2),
        (["2002-12", "2003-12"], {}, [12_022, 12_387]),
        (["6:00", "12:00"] * 2, {}, [0.25, 0.5] * 2),
        (["70-01-02", "70-01-03"] * 2, {"date_format": "%y-%m-%d"}, [1, 2] * 2),
        (["31/12/69", "31/12/68"], {}, [-1, -366]),
        (["6:00", "18:00", ""], {}, [0.25, 0.75, NAN]),
        (["12:00 AM", "6:00:00 pm"], {}, [0, 0.75]),
        (["36:00:00", "-0:45:00", "1 days 06:00:00", "-1 day, 18:00:00"], {}, [1.5, -1 / 32, 1.25, -0.25]),
        (["45:00", "1:30:00"], {}, [1 / 32, 1 / 16]),
        (["1:24.375", "PT1H30M"], {}, [1 / 1024, 1 / 16]),
        (["1970Q1", "1970Q2"], {}, [0, 90]),
        (["01/02/1970", "01/03/1970"], {"date_format": "%d/%m/%Y"}, [31, 59]),
        (["19700102", "19700201"], {"date_format": "%Y%m%d"}, [1, 31]),
    ],
)
def test_spellings_of_numbers_and_dates(cells, options, want):
    np.testing.assert_array_equal(one_column(cells, **options).values("x").values, want)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["1", "1o", "3"], "'x', row 2 holds '1o'"),
        (["1", "2", "<5"], "'x', row 3 holds '<5'"),
        (["1", "inf"], "row 2 holds 'inf'"),
        (["1,234", "2,345"], "--decimal"),
        (["1.5", "2,5", "3.5"], "row 2 holds '2,5'"),
        (["2.125", "3.125", "2,5"], "--decimal"),
        (["1.393", "973", "737", "2.436"], "looks like thousands"),
        (["Jan-20", "Feb-20", "Mar-20"], "a year or a day"),
        (["1:30", "2:15", "2:75"], "row 3 holds '2:75', which is not a time"),
        (["kg", "1", "2"], "holds units"),
        (["1", "x", "2"], "repeats the header"),
        (["5%", "0.07"], "one unit"),
        (["$5", "€6"], "one unit"),
        (["01/02/2024", "03/04/2024"], "either way"),
        *(([f"22{mark}05{mark}01", f"22{mark}05{mark}21"], f"%y{mark}%m{mark}%d") for mark in "-/."),
        (["2024-01-31", "2024-02-31"], "row 2 holds '2024-02-31'"),
    ],
)
def test_what_is_doubtful_gets_a_message(cells, message):
    with pytest.raises(RegreportError, match=message):
        one_column(cells).values("x")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y\n1,2\n3\n4,5\n", "Line 3"),
        ("x,y,z\n1,2,3\n4,5,6\nBob\n", "Line 4"),
        ("x,y,z\n1,2,3\n4,5,6\n\n7,8\n", "Line 5"),
        ("x,y,z,w\n1,2,3,4\n4,5,6,7\n\nBob,8\n", "Line 5"),
        ("x,y\n1,2\n3,4,5\n4,5\n", "Line 3"),
        ('x,y\n1,"a\n2,b\n3,c\n', "quote"),
        ("x,y,x\n1,2,3\n", "more than one column"),
        ("x,y\n", "no rows"),
        ("", "no table"),
        ("x,y\nZoë,1\nRené,2\n".encode() + b"L\xe9a,3\n", "Line 4 .* not valid utf-8"),
        ("1.5,2\n3,4\n", "holds numbers"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "damaged"),
    ],
)
def test_broken_files(content, message):
    with pytest.raises(RegreportError, match=message):
        read(content).values("x")


def test_faults_in_unused_columns_do_not_matter():
    assert read("x,y,z,z\n1,2,1o,inf\n3,4,5,6\n").values("x").values.tolist() == [1, 3]


def test_a_last_cell_of_several_lines_is_no_note():
    assert len(read('x,y,z\n1,2,a\n3,4,"checked\n\nNote: twice"\n')) == 2


def test_text_columns():
    assert one_column(["None", "mild", "NA", ""]).values("x").texts().tolist() == ["None", "mild", "", ""]
    assert one_column(["Junior 2019", "March 2020", "Marine 2021"]).values("x").names[0] == "Junior 2019"
    assert one_column(["NA", "EU"], na="").values("x").names == ("EU", "NA")
    assert one_column(["a b", "a\xa0b", "a  b", "é", "e\u0301"]).values("x").names == ("a b", "é")
    assert one_column(["007", "010"]).labels("x").tolist() == ["007", "010"]
    assert one_column(["10", "4.0", "4"]).levels("x").names == ("4", "10")
    assert one_column(["1", "2", "3+"]).levels("x").names == ("1", "2", "3+")


@pytest.mark.parametrize(
    ("labels", "cure"),
    [
        (["1:10", "1:20", "1:40"], "as.numeric(x)"),
        (["1:10", "1:100", "1:20"], "as.numeric(x)"),
        (["10:10:10", "20:10:10"], "as.numeric(x)"),
        (["10-10-10", "15-10-10", "20-10-10"], "--date-format"),
        (["10-20-10", "46-0-0", "5-10-5"], "--date-format"),
        (["1/1000", "1/2000", "1/4000"], "--date-format"),
        (["2008-09", "2009-10", "2010-11"], "--date-format"),
        (["2000-04", "2005-09", "2010-12"], "--date-format"),
        ([f"{year}/{year - 1999:02}" for year in range(2000, 2015)], "--date-format"),
    ],
)
def test_repeated_labels_are_no_times_or_dates(labels, cure):
    table = one_column(labels * 2)
    assert table.values("x").names == tuple(labels) and cure in table.source.guesses[0]


def test_what_could_be_ratios_is_a_time_where_a_number_is_needed():
    table = one_column(["1:30", "2:15"] * 2)
    assert table.values("x", want_numbers=True).values[:2].tolist() == [1.5 / 24, 2.25 / 24]
    assert "If it is a ratio" in table.source.warnings[0]


@pytest.mark.parametrize(
    ("cells", "na", "want"),
    [
        (["10", "None", "5"], (), ("None", "5", "10")),
        (["10", "none", "5", "NA", "."], (), ("none", "5", "10")),
        (["10", "-", "5"], (), ("-", "5", "10")),
        (["10", "None", "5"], "None", ("5", "10")),
        (["10", "N/A", "5"], "", ("N/A", "5", "10")),
        (["1.1", "1.10", "1.2"], (), ("1.1", "1.10", "1.2")),
        (["1,234", "2,345"], (), ("1,234", "2,345")),
        (["1E2", "10E1"], (), ("10E1", "1E2")),
    ],
)
def test_the_levels_of_a_factor_of_numbers(cells, na, want):
    assert one_column(cells, na=na).levels("x").names == want


def test_none_among_numbers_is_missing_with_a_warning():
    table = one_column(["None", "5", "10"])
    assert table.values("x").missing.tolist() == [True, False, False]
    assert "--na=None" in table.source.warnings[0] and "factor(x)" in table.source.warnings[0]
    declared = one_column(["None", "5", "10"], na="None")
    assert declared.values("x").missing[0] and not declared.source.warnings


def test_warnings_reach_the_data_check(tmp_path):
    data = sound(20).abs().assign(g=["Male", "male", "female", "female"] * 5)
    data.loc[20] = [*data.iloc[:, :3].sum(), "female"]
    data.to_csv(tmp_path / "t.csv", index=False)
    summary = checks("y ~ .", tmp_path / "t.csv")["data"]["summary"]
    assert "differ only in case" in summary and "looks like a total" in summary


@pytest.mark.parametrize(
    ("extra", "warning"),
    [
        ("Total,900,40\nSource: us,,\n", "The last row (21) looks like a total"),
        ("a,20,1\nb,20,0\nNorth total,40,1\nlate,11,0.5\n", "row 23 looks like a total"),
        ("late,11,-999\n", "x1 holds -999 in 1 row"),
        ("late,11,98\nlater,10,99\n", "x1 holds 98 and 99 in 2 rows"),
        ("late,9999,1\n", "y holds 9999 in 1 row"),
        ("Total,47,0.5\nlate,9,1\n", None),
    ],
)
def test_totals_and_codes_for_missing(extra, warning, tmp_path):
    (path := tmp_path / "t.csv").write_text(sound(20, 1)[["y", "x1"]].to_csv(index_label="name") + extra)
    check = checks("y ~ x1", path)["data"]
    assert warning in check["summary"] if warning else check["status"] == "pass"


def test_a_negative_weight_is_named():
    with pytest.raises(RegreportError, match="'w', row 2 holds -1"):
        checks("y ~ x1", sound(5).assign(w=[1, -1, 1, 1, 1]), weights="w")


def test_the_unpacked_size_is_limited(monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1000)
    with pytest.raises(RegreportError, match="unpacks to more"):
        read(gzip.compress(b"x,y\n" + b"1,2\n" * 1000))


def test_a_clean_file_takes_no_python_step_for_each_cell(monkeypatch):
    data = sound(2000)
    monkeypatch.setattr("regreport.reading.delimited._careful_columns", None)
    monkeypatch.setattr("regreport.reading.text_column.TextColumn._encoded", None)
    assert read(data.to_csv(index=False)).values("y").values.tolist() == data.y.tolist()


@given(
    st.lists(st.floats(-1e9, 1e9).map(lambda value: round(value, 2)), min_size=1, max_size=8),
    st.sampled_from([",.", ".,", " ,", "'."]),
)
def test_grouped_numbers_come_back(values, marks):
    cells = [f"{value:,.2f}".translate(str.maketrans(",.", marks)) for value in values]
    assert one_column(cells, ";").values("x").values.tolist() == values


PIECES = [
    *(text.encode() for text in [*',;\t"\n\r .-%$e1x[{', "y", "NA", "é", "1,5", "2024-01-02", "1/2/03"]),
    b"\0",
    b"\xff",
    b"PK\x03\x04",
    b"PAR1\0",
    b"\x1f\x8b",
]


@settings(max_examples=max(300, settings().max_examples))
@given(st.sampled_from([b"", b"x,y\n", b"x;y\n1;", b"x y\n"]), st.lists(st.sampled_from(PIECES), max_size=20))
def test_any_bytes_give_a_table_or_our_own_error(start, pieces):
    try:
        table = read(start + b"".join(pieces))
        for name in table.names:
            values = table.values(name)
            assert len(values.missing) == len(table.levels(name).codes) == len(table)
            assert isinstance(values, Levels) or not np.isinf(values.values).any()
    except RegreportError:
        pass


@pytest.mark.parametrize("name", ["dose", "Solar.R", "dose (mg)", "2nd", "a`b"])
def test_the_advice_to_write_a_factor_is_a_valid_term(name):
    with pytest.raises(RegreportError) as refusal:
        read(f"{name},y\n1,1\n2,2\n3+,3\n").values(name)
    term = str(refusal.value).partition("write ")[2].partition(" if the")[0]
    assert names_in(parse_expression(term)) == [name]


@pytest.mark.parametrize(
    ("separator", "x", "y", "want", "guessed"),
    [
        (",", "3.223", "7", 3.223, False),
        (",", "3,223", "7", 3223, True),
        (",", "3.223", "7,5", None, None),
        (",", "3,223", "7,5", None, None),
        ("\t", "3.223", "7", 3.223, True),
        ("\t", "3.223", "7.5", 3.223, False),
        ("\t", "3.223", "7,5", None, None),
        ("\t", "3,223", "7,5", 3.223, True),
        (";", "3.223", "7", None, None),
        (";", "3.223", "7,5", 3223, True),
        (";", "3,223", "7,5", 3.223, True),
    ],
)
def test_a_decimal_mark_that_the_column_does_not_show(separator, x, y, want, guessed):
    table = read(f'x{separator}y\n"{x}"{separator}"{y}"\n')
    if want is None:
        with pytest.raises(RegreportError, match="--decimal"):
            table.values("x")
    else:
        assert table.values("x").values.tolist() == [want]
        assert ("--decimal" in " ".join(table.source.guesses)) == guessed


def test_ticked_boxes_are_no_decimals():
    content = "x,y\n" + '1.125,"1,3"\n2.250,2\n3.375,"2,4"\n' * 2
    assert read(content).values("x").values[0] == 1.125
    with pytest.raises(RegreportError, match="a decimal or a list"):
        read(content).values("y")
    assert read(content, decimal=",").values("y").values[0] == 1.3


def test_brackets_make_a_negative_only_beside_plain_numbers():
    table = one_column(["(5)", "12", "7-"])
    assert table.values("x").values.tolist() == [-5, 12, -7] and "factor(x)" in table.source.guesses[0]
    for labels in (["(1)", "(2)"], ["20-", "30-"]):
        with pytest.raises(RegreportError, match="a negative number or a label"):
            one_column(labels).values("x")
