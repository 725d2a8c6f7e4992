import formulaic
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import regreport
from regreport.fitting.from_formula import build_design
from regreport.formula.syntax import parse_expression, unparse
from regreport.options import FileOptions, ModelOptions
from regreport.reading.files import read_table
from tests.support import result, sound, with_groups

DATA = with_groups(with_groups(sound(36, 3)), "pq", "h").assign(k=np.arange(36) + 90)


def design(formula, data=DATA, **options):
    return build_design(formula, read_table(data, FileOptions()), ModelOptions(**options))[0]


@pytest.mark.parametrize(
    "terms",
    [
        "x1 * g",
        "g * h",
        "(x1 + x2 + g)^2",
        "g / x1",
        "x1 * x2 * x3 - x1:x2:x3",
        "0 + g + h",
        "g:x1 - 1",
        "poly(x1, 3)",
        "bs(x1, df=5)",
        "cr(x1, df=3, constraints='center')",
    ],
)
def test_the_design_equals_formulaic(terms):
    want = formulaic.model_matrix(terms, DATA).to_numpy(dtype=float)
    np.testing.assert_allclose(design(f"y ~ {terms}").matrix.values(), want, atol=1e-12)


@pytest.mark.parametrize(
    ("term", "want"),
    [
        ("I(k^2)", DATA.k**2.0),
        ("I(k**10)", DATA.k**10.0),
        ("I(-x1^2 + 2^-1)", 0.5 - DATA.x1**2),
        ("I(k - x1 - x2 / 2 * 4)", DATA.k - DATA.x1 - 2 * DATA.x2),
        ("{x1 * x2}", DATA.x1 * DATA.x2),
        ("np.log(k)", np.log(DATA.k)),
        ("log(k, base=2)", np.log2(DATA.k)),
        ("I(x1 - mean(x1))", DATA.x1 - DATA.x1.mean()),
        ("I(x1 > 0 & g != 'a')", (DATA.x1 > 0) & (DATA.g != "a")),
        ("I(g %in% c('a', 'b'))", DATA.g != "c"),
        ("ifelse(x1 > 0, sqrt(x1), 0)", np.sqrt(DATA.x1.clip(0))),
        ("pmax(x1, 0)", DATA.x1.clip(0)),
    ],
)
def test_arithmetic(term, want):
    np.testing.assert_allclose(design(f"y ~ {term}").matrix.values()[:, 1], want)


@pytest.mark.parametrize(
    ("name", "spelling"),
    [
        ("body mass", "`body mass`"),
        ("body mass", "Q('body mass')"),
        ("Solar.R", "Solar.R"),
        ("größe", "größe"),
        ("class", "class"),
        ("体重", "体重"),
        ("2nd", "2nd"),
        ("log", "log"),
        ("pi", "pi"),
        ("Dose", "dose"),
        ("a~b", "`a~b`"),
    ],
)
def test_unusual_names(name, spelling):
    got = design(f"y ~ {spelling} + log({spelling})", DATA.rename(columns={"k": name}))
    np.testing.assert_allclose(got.matrix.values()[:, 1:], np.column_stack([DATA.k, np.log(DATA.k)]))


@pytest.mark.parametrize(
    "term",
    [
        "C(g, Treatment('b'))",
        "C(g, Treatment(reference='b'))",
        "C(g, contr.treatment(base='b'))",
        "relevel(factor(g), ref='b')",
        "factor(g, levels=c('b', 'a', 'c'))",
    ],
)
def test_a_chosen_reference_level(term):
    assert [column.label for column in design(f"y ~ {term}").columns[1:]] == [
        "g: a, against b",
        "g: c, against b",
    ]


def test_the_dot_leaves_out_the_response_and_the_options_columns():
    assert [term.name for term in design("log(y) ~ . - x3", id="g", weights="k", cluster="h").terms] == [
        "x1",
        "x2",
    ]


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ x1 + x1^2", r"Write I\(x1\^2\)"),
        ("y ~ x1 + x2**2", r"Write I\(x2\^2\)"),
        ("y ~ x1 / 2", r"inside I\(\)"),
        ("y ~ x11", "Did you mean 'x1'"),
        ("y ~ log(k - 91)", "rows 1 and 2: the log of zero or less"),
        ("y ~ I(1 / (k - 92))", "row 3"),
        ("g ~ x1", "needs numbers"),
        ("y ~ y + x1", "both sides"),
        ("y ~ x1 + (1 | g)", "mixed models"),
        ("y ~ C(g, Diff)", "the codings are"),
        ("y ~ C(g, ref='z')", "which no row has"),
        ("y ~ body mass", "backticks"),
        ("data.csv", "formula comes first"),
        ("y ~ x1:offset(x2)", "a term of its own"),
        ("y ~ poly(x1, 1e9)", "whole number"),
        ("y ~ " + "(" * 500 + "x1" + ")" * 500, "nests"),
        ("y ~ " + "x1 + " * 20_000 + "x1", "characters"),
        ("y ~ (" + " + ".join(f"I(x1 + {i})" for i in range(40)) + ")^20", "expands"),
        ("y ~ factor(k):factor(x1):factor(x2)", "coefficients, over the limit"),
    ],
    ids=lambda text: text[:30],
)
def test_refusals(formula, message):
    with pytest.raises(regreport.RegreportError, match=message):
        design(formula)


def test_a_column_of_names_suggests_id():
    with pytest.raises(regreport.RegreportError, match="--id name"):
        design("y ~ .", DATA.assign(name=[f"n{i}" for i in range(36)]))


@pytest.mark.parametrize(
    "code",
    [
        "open('{}', 'w')",
        "I(__import__('pathlib').Path('{}').touch())",
        "np.save('{}', x1)",
        "x1.to_csv('{}')",
        "I((lambda: open('{}', 'w'))())",
        "{{[open('{}', 'w') for _ in x1]}}",
    ],
)
def test_no_other_code_runs(code, tmp_path):
    with pytest.raises(regreport.RegreportError):
        design("y ~ " + code.format(tmp_path / "marker"))
    assert not list(tmp_path.iterdir())


ATOMS = st.sampled_from(
    ["x1", "k", "g", "h", ".", "0", "1", "2", "0.5", "'a'", "TRUE", "c(1, 2)", "c()", "nope"]
)
CALLS = st.sampled_from(
    [
        "I",
        "log",
        "sqrt",
        "factor",
        "C",
        "poly",
        "bs",
        "ns",
        "cr",
        "cc",
        "scale",
        "mean",
        "ifelse",
        "round",
        "pmin",
        "Treatment",
        "Q",
        "c",
    ]
)
OPERATORS = st.sampled_from(["+", "-", "*", "/", ":", "^", "%in%", "%%", "==", ">", "&", "|"])
EXPRESSIONS = st.recursive(
    ATOMS,
    lambda inner: (
        st.builds("{} {} {}".format, inner, OPERATORS, inner)
        | st.builds("{}({})".format, CALLS | st.sampled_from(["", "-", "!"]), inner)
        | st.builds(
            "{}({}, {}{})".format,
            CALLS,
            inner,
            st.sampled_from(["", "df=", "ref=", "knots=", "state="]),
            inner,
        )
    ),
    max_leaves=6,
)


@settings(max_examples=max(400, settings().max_examples))
@given(
    st.builds("y ~ {}".format, EXPRESSIONS | st.text("x1g()+-*:^~`'\",.=[]{} \\\n", max_size=12))
    | st.builds("{} ~ x2".format, EXPRESSIONS)
)
def test_any_formula_gives_a_finite_design_or_our_own_error(formula):
    try:
        built = design(formula)
    except regreport.RegreportError:
        return
    matrix = built.matrix.values()
    assert np.isfinite(matrix).all() and matrix.shape == (built.n, len(built.columns))


@given(EXPRESSIONS)
def test_printing_a_formula_keeps_its_meaning(text):
    assert parse_expression(unparse(parse_expression(text))) == parse_expression(text)


def test_a_date_is_compared_with_text_and_a_package_prefix_is_ignored():
    data = sound(28).assign(day=[f"2024-02-{day:02}" for day in range(1, 29)], late=np.arange(28) >= 20)
    got, want = (
        regreport.diagnose(formula, data).coefficients.estimate
        for formula in ('y ~ I(day > "2024-02-20") + splines::ns(x1, 2)', "y ~ late + ns(x1, 2)")
    )
    np.testing.assert_allclose(got, want)


def test_codes_that_look_like_numbers_can_be_compared_as_text(tmp_path):
    (path := tmp_path / "codes.csv").write_text(with_groups(sound(), ["01", "02", "A3"]).to_csv(index=False))
    for condition in ('g %in% c("01", "02")', '"A3" != g'):
        assert result("y ~ x1", path, subset=condition)["model"]["n"] == 40
