"""cut() and splines with their knots, against R, and comparisons with dates."""

import json

import numpy as np
import pandas as pd
import pytest

import regreport
from tests.support import PANEL, ROOT, column, result, sound

IN_R = json.loads((ROOT / "tests/reference/functions.json").read_text())
NEW = pd.DataFrame({"x": [-9, -1, 0.5, 9], "year": [2001, 2003, 2006, 2009]})


@pytest.mark.parametrize("term", IN_R)
def test_a_term_agrees_with_r(term):
    want = IN_R[term]
    found = result(f"y ~ {term}", PANEL, predict=NEW)
    assert found["model"]["n"] == want["n"] and found["model"]["n_dropped"] == len(PANEL) - want["n"]
    assert column(found["coefficients"], "estimate") == pytest.approx(want["estimates"], rel=1e-7)
    assert next(iter(found["model"]["levels"].values()), []) == want["levels"]
    predicted = np.array(column(found["predictions"], "fitted"), dtype=float)
    if "predicted" in want:
        np.testing.assert_allclose(predicted, np.array(want["predicted"], dtype=float), rtol=1e-7)
    else:  # R would place the breaks anew among the new rows.
        levels = np.add(want["estimates"][0], [0, *want["estimates"][1:]])
        assert np.isnan(predicted[[0, 3]]).all()
        assert np.isclose(predicted[1:3, None], levels).any(axis=1).all()


def test_a_page_shows_intervals(tmp_path):
    regreport.diagnose("y ~ z * cut(x, c(-Inf, 0, Inf))", PANEL).save(tmp_path / "r.html")
    assert "(0,Inf]" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ('cr(x, df=4, constraints="nonsense")', 'can only be "center"'),
        ('cc(x, df=4, constraints="none")', 'can only be "center"'),
        ('poly(x, 2, raw="no")', "TRUE or FALSE"),
        ('scale(x, center="mean")', "TRUE, FALSE or a number"),
        ("bs(x, knots=c(0, 50))", "must lie between"),
        ("ns(x, 3, Boundary.knots=1)", "two numbers"),
        ("cut(x, c(0, 1, 1))", "all differ"),
        ("cut(x, 1)", "from 2"),
        ("cut(x, z)", "only its first argument"),
        ('cut(x, 3, labels=c("a", "b"))', "3 different names"),
        ("cut(x, seq(0, 1e9))", "within 2,000 steps"),
        ("pmin(x, Inf)", "infinite number"),
    ],
)
def test_a_wrong_argument_is_refused(term, message):
    with pytest.raises(regreport.RegreportError, match=message):
        regreport.diagnose(f"y ~ {term}", PANEL)


DATED = sound(40).assign(day=pd.date_range("1990-01-01", periods=40, freq="QS"))


@pytest.mark.parametrize(
    "condition", ["day >= 1995", "1995 <= day", "x1 > -9 & day < 199501", "day != 19950101"]
)
def test_dates_are_not_compared_with_a_bare_year(condition):
    for formula, subset in (("y ~ x1", condition), (f"y ~ I({condition})", None)):
        with pytest.raises(regreport.RegreportError, match="'1995-01-01'"):
            regreport.diagnose(formula, DATED, subset=subset)


@pytest.mark.parametrize("condition", ["day >= '1995-01-01'", "day > median(day)"])
def test_dates_are_compared_with_dates(condition):
    assert result("y ~ x1", DATED, subset=condition)["model"]["n"] == 20
