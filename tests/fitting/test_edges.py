import json
import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import example, given
from hypothesis import strategies as st

import regreport
from tests.support import checks, lstsq, raised, result, sound, with_groups


def test_rows_keep_their_number_and_label():
    data = sound(12).assign(name=list("abcdefghijkl"), w=[1] * 11 + [0], unused=np.nan)
    data.loc[[1, 2], "x1"] = data.loc[2, "y"] = np.nan
    report = regreport.diagnose("y ~ x1", data, id="name", weights="w")
    assert report.observations.row.tolist() == [1, *range(4, 12)]
    assert "".join(report.observations.label) == "adefghijk"
    model = report.to_dict()["model"]
    assert (model["n_dropped"], model["dropped_by"]) == (2, {"y": 1, "x1": 2})
    assert model["left_out_by"] == {"weights": 1}


@pytest.mark.parametrize("fitted", [False, True])
def test_rows_of_weight_zero_are_not_missing(fitted):
    data = sound(100).assign(w=[0, 0, 0, 1, 2] * 20)
    results = smf.wls("y ~ x1", data, weights=data.w).fit()
    report = regreport.diagnose(results) if fitted else regreport.diagnose("y ~ x1", data, weights="w")
    found = report.to_dict()
    assert [found["model"][key] for key in ("n", "n_dropped", "left_out_by")] == [40, 0, {"weights": 60}]
    assert "data" not in raised(found) and report.audit(max_dropped_share=0).passed


def test_redundant_columns_are_named_with_what_they_depend_on():
    data = sound(k=3).assign(total=lambda d: 1e6 * d.x1 - d.x2, fixed=0.1, nothing=0)
    got = result("y ~ x1 + x2 + total + fixed + nothing + x3", data)
    assert got["model"]["aliased_with"] == {"total": ["x1", "x2"], "fixed": ["Intercept"], "nothing": []}
    assert got["fit"]["ss_residual"] == pytest.approx(lstsq(data, ["x1", "x2", "x3"])[1])


def test_an_unused_category_makes_no_column():
    data = with_groups(sound()).astype({"g": pd.CategoricalDtype(["z", "c", "a", "b"])})
    assert regreport.diagnose("y ~ g", data).coefficients.name.tolist() == ["Intercept", "g[T.a]", "g[T.b]"]


def test_leverage_one_is_explained_and_left_out_of_bonferroni():
    data = with_groups(sound(30), "ab")
    data.loc[5, "g"], data.loc[9, "y"] = "alone", 16
    report, rest = (regreport.diagnose("y ~ .", rows) for rows in (data, data.drop(5)))
    row = report.observations.loc[5]
    assert row.leverage == 1 and row[["cooks_d", "studentized", "bonferroni_p"]].isna().all()
    assert report.observations.bonferroni_p[9] == pytest.approx(rest.observations.bonferroni_p[8])
    assert "Row 6 has a leverage of 1" in checks("y ~ .", data)["data"]["summary"]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (sound().assign(y=3.0), "constant"),
        (sound(3), "Too few rows: 3 rows for 3 coefficients"),
        (sound().assign(x1=np.nan), "60 missing x1"),
        (sound(0), "no rows"),
        (sound().assign(x1=lambda d: d.x1 * 1e200), "units"),
    ],
)
def test_what_cannot_be_fitted_is_explained(data, message):
    with pytest.raises(regreport.RegreportError, match=message):
        regreport.diagnose("y ~ x1 + x2", data)


@pytest.mark.parametrize(
    ("formula", "data", "words"),
    [
        ("I(2 * x1 + 1) ~ x1", sound(9), "The fit is perfect"),
        ("y ~ x1", sound(3), "one residual degree of freedom"),
        ("y ~ 1", sound(9), "no predictor"),
        (
            "y ~ x",
            pd.DataFrame({"x": range(9), "y": [0, 1, 2, 9, 4, 5, 6, 7, 8]}),
            "the other rows fit exactly",
        ),
    ],
)
def test_degenerate_fits_are_told_in_words(formula, data, words, tmp_path):
    regreport.diagnose(formula, data).save(tmp_path / "r.html")
    text = re.sub(
        r"<(style|script)\b.*?</\1>|<[^>]*>", " ", (tmp_path / "r.html").read_text(), flags=re.DOTALL
    )
    assert words in text and not re.search(r"\b(nan|inf|None)\b(?! found)", text)


@given(
    st.integers(0, 10**6),
    st.integers(2, 30),
    st.sampled_from(
        [
            "y ~ a",
            "y ~ a * g",
            "y ~ a + b - 1",
            "y ~ g - 1",
            "y ~ 1",
            "y ~ a + I(a^2) + b",
            "y ~ g:a + g:b",
            "y ~ a + b | g",
        ]
    ),
    st.sampled_from(
        [
            {},
            {"weights": "b"},
            {"cov_type": "HC3"},
            {"cluster": "g"},
            {"order_by": "b", "cov_type": "HAC"},
            {"select": "stepwise"},
            {"select": "subsets"},
        ]
    ),
)
@example(7590, 12, "y ~ a + b - 1", {})
@example(0, 7, "y ~ g - 1", {"cluster": "g"})
def test_small_coarse_data_gives_a_report_or_our_own_error(seed, n, formula, options):
    rng = np.random.default_rng(seed)
    values = {name: rng.choice(rng.choice([0, 1, 2, 3, 7, 1000], rng.integers(2, 7)), n) for name in "yab"}
    try:
        got = result(formula, pd.DataFrame(values).assign(g=rng.choice(list("pqr"), n)), **options)
    except regreport.RegreportError as error:
        assert str(error).endswith(".")
    else:
        assert len(got["checks"]) == 10 and not re.search(r"\b(nan|inf)\b", json.dumps(got, allow_nan=False))


@pytest.mark.parametrize("formula", ["y ~ x1 + copy + x2", "y ~ copy + x1 + x2", "y ~ x1 + I(x1^2) + copy"])
@pytest.mark.parametrize("shift", [0, 273.15])
def test_a_copy_in_single_precision_is_redundant(formula, shift):
    data = sound().assign(copy=lambda d: (5 * d.x1 + shift).astype("float32"))
    got = result(formula, data)
    assert got["model"]["aliased"] == ["x1" if formula.startswith("y ~ copy") else "copy"]
    assert max(abs(c["estimate"]) for c in got["coefficients"]) < 100


def test_clock_times_are_not_taken_for_the_constant():
    data = sound().assign(x1=lambda d: 1.7e9 + d.x1)
    assert result("y ~ x2 + x1", data)["model"]["aliased"] == []
