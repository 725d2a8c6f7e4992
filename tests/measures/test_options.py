import numpy as np
import pandas as pd
import pytest

import regreport
from tests.support import column, lstsq, result, sound, with_groups


def test_bad_new_rows_are_named_and_the_others_predicted():
    new = pd.DataFrame({"x1": [0, None, 0, -50, 1], "g": ["a", "a", "z", "b", "c"]})
    rows = result("y ~ log(x1 + 9) + g", with_groups(sound()), predict=new)["predictions"]
    assert [row["fitted"] is None for row in rows] == [False, True, True, True, False]
    assert (
        "missing" in rows[1]["problem"] and "'z'" in rows[2]["problem"] and "no finite" in rows[3]["problem"]
    )


def test_hidden_extrapolation():
    data = sound().assign(x2=lambda d: d.x1 + 0.2 * d.x2)
    rows = result("y ~ .", data, predict={"x1": [1, 1, 30], "x2": [1, -1, 30]})["predictions"]
    assert [(row["extrapolation"], row["hidden"]) for row in rows] == [
        (False, False),
        (True, True),
        (True, False),
    ]


def test_prediction_error_when_the_response_is_given():
    data = sound()
    got = result("y ~ .", data, predict=data)
    assert got["mean_squared_prediction_error"] == pytest.approx(lstsq(data, ["x1", "x2"])[1] / 60)
    assert not any(column(got["predictions"], "extrapolation"))


def test_a_new_row_that_breaks_an_exact_dependency_is_not_predicted():
    data = sound().assign(twice=lambda d: 2 * d.x1)
    rows = result("y ~ x1 + twice", data, predict={"x1": [1, 1], "twice": [2, 5]})["predictions"]
    assert rows[0]["fitted"] is not None and "twice" in rows[1]["problem"]


def test_the_reduced_model_uses_the_rows_of_the_full_one():
    data = sound()
    data.loc[:9, "x2"] = np.nan
    extra = lstsq(data[10:], ["x1"])[1] - lstsq(data[10:], ["x1", "x2"])[1]
    assert result("y ~ x1 + x2", data, reduced="y ~ x1")["comparison"]["extra_ss"] == pytest.approx(extra)


def test_nesting_is_judged_by_span():
    assert result("y ~ x1 + x2", sound(), reduced="y ~ I(x1 + x2)")["comparison"]["df"] == 1


@pytest.mark.parametrize(
    ("reduced", "message"),
    [("y ~ x3", "lacks x3"), ("y ~ x2 + x1", "same model"), ("x3 ~ x1", "one response")],
)
def test_a_model_that_is_not_nested_is_refused(reduced, message):
    with pytest.raises(regreport.RegreportError, match=message):
        regreport.diagnose("y ~ x1 + x2", sound(k=3), reduced=reduced)


@pytest.mark.parametrize(("n", "t", "dfbetas"), [(99, 2, 1), (100, 3, 0.2), (10_000, 4, 0.02)])
def test_default_cutoffs_follow_the_number_of_rows(n, t, dfbetas):
    cutoffs = result("y ~ .", sound(n))["cutoffs"]
    assert (cutoffs["studentized_deleted"], cutoffs["dfbetas"], cutoffs["leverage"]) == pytest.approx(
        (t, dfbetas, 6 / n)
    )


def test_a_given_cutoff_sets_the_flags():
    rows = regreport.diagnose("y ~ .", sound(), cutoffs={"cooks_d": 0.02}).observations
    assert (rows["flags"].str.contains("cooks_d") == (rows.cooks_d >= 0.02)).all() and (
        rows.cooks_d >= 0.02
    ).any()


def test_a_test_that_does_not_apply_says_why():
    tests = result("y ~ .", sound(6000))["tests"]
    assert tests["shapiro_wilk"]["statistic"] is None and "5,000" in tests["shapiro_wilk"]["skipped"]
    assert "same predictor values" in tests["lack_of_fit"]["skipped"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": 5}, "between 0 and 1"),
        ({"cov_type": "HC9"}, "HC3"),
        ({"cov_type": "HC1", "cluster": "x1"}, "only one"),
        ({"cutoffs": {"cook": 1}}, "cooks_d"),
        ({"cutoffs": {"vif": -1}}, "positive"),
        ({"weights": np.ones(60)}, "column's name"),
        ({"encoding": "nope"}, "Unknown encoding"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(regreport.RegreportError, match=message):
        regreport.diagnose("y ~ .", sound(), **options)
