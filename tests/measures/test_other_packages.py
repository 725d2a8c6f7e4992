"""What users of SPSS, SAS and Stata ask for, against reference/generate_panel.R and refits."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import regreport
from tests.support import CRIME, PANEL, PANEL_IN_R, column, result, sound


@pytest.mark.parametrize("kind", ["Sum", "Helmert", "Poly"])
@pytest.mark.parametrize(
    "spelling", ["C(a, {})", "C(a, {}())", "C(a, contr.{lower})", 'C(a, "contr.{lower}")']
)
def test_contrasts(kind, spelling):
    got = result(f"y ~ {spelling.format(kind, lower=kind.lower())} + x", PANEL, predict=PANEL[:2])
    assert column(got["coefficients"], "estimate") == pytest.approx(PANEL_IN_R[kind])
    assert got["coefficients"][1]["label"].startswith(
        ("a: p, against the mean", "a: q, against the earlier", "a: linear")
    )
    assert column(got["predictions"], "fitted") == pytest.approx(
        smf.ols("y ~ a + x", PANEL).fit().fittedvalues[:2].tolist()
    )


@pytest.mark.parametrize("fitted", [False, True])
def test_type_3_does_not_depend_on_the_coding(fitted):
    formula = "y ~ a * b + x * b"
    terms = regreport.diagnose(*[smf.ols(formula, PANEL).fit()] if fitted else [formula, PANEL]).to_dict()[
        "terms"
    ]
    assert sorted(column(terms, "type3_ss")) == pytest.approx(sorted(PANEL_IN_R["type3"]["ss"]))
    assert sorted(column(terms, "type3_f")) == pytest.approx(sorted(PANEL_IN_R["type3"]["f"]))


def test_an_empty_cell_has_no_type_3():
    assert column(result("y ~ a * b", PANEL, subset='a != "p" | b != "u"')["terms"], "type3_ss") == [None] * 3


def test_blocks():
    got = result("y ~ x + a + z", PANEL, reduced=["y ~ x", "y ~ x + a"])
    for key, want in PANEL_IN_R["blocks"].items():
        assert column(got["blocks"], key) == pytest.approx(want)
    assert got["comparison"]["f"] == got["blocks"][-1]["f"]
    gapped = result("y ~ x + z", PANEL.assign(z=PANEL.z.where(PANEL.index > 9)), reduced="y ~ x")
    assert gapped["blocks"][0]["r_squared"] == pytest.approx(smf.ols("y ~ x", PANEL[10:]).fit().rsquared)


def test_an_offset():
    report, want = regreport.diagnose("y ~ x + offset(2 * z)", PANEL, predict=PANEL[:3]), PANEL_IN_R["offset"]
    assert report.coefficients.estimate.tolist() == pytest.approx(want["estimate"])
    assert report.observations.fitted[:3].tolist() == pytest.approx(want["fitted"])
    assert column(report.to_dict()["predictions"], "pi_high") == pytest.approx(want["pi_high"])


@pytest.mark.parametrize("formula", ["y ~ x + z", "y ~ x + z - 1"])
def test_mahalanobis(formula):
    rows = regreport.diagnose(formula, PANEL).observations
    assert rows.columns[-1] == "mahalanobis"
    assert rows.mahalanobis[:5].tolist() == pytest.approx(PANEL_IN_R["mahalanobis"])


@pytest.mark.parametrize("fitted", [False, True])
def test_chosen_rows_keep_their_numbers(fitted):
    chosen = PANEL[(PANEL.year >= 2003) & (PANEL.b != "u")]
    arguments = [smf.ols("y ~ x", PANEL).fit()] if fitted else ["y ~ x", PANEL]
    report = regreport.diagnose(*arguments, subset='year >= 2003 & b != "u"', exclude=[chosen.index[0] + 1])
    assert report.observations.row.tolist() == (chosen.index[1:] + 1).tolist()
    assert report.coefficients.std_error.tolist() == pytest.approx(
        smf.ols("y ~ x", chosen[1:]).fit().bse.tolist()
    )
    model = report.to_dict()["model"]
    assert (model["n_dropped"], model["left_out_by"]) == (
        0,
        {"subset": len(PANEL) - len(chosen), "exclude": 1},
    )


def test_a_row_is_excluded_by_its_label():
    got = regreport.diagnose("murder ~ poverty", CRIME, id="state", exclude=["District of Columbia", "1"])
    assert got.observations.row.tolist() == [row for row in range(2, 52) if row != 9]


@pytest.mark.parametrize("options", [{}, {"cov_type": "HC3"}, {"cluster": "firm"}, {"weights": "w"}])
def test_frequencies_equal_repeated_rows(options):
    data = PANEL.assign(times=np.arange(len(PANEL)) % 4)
    got = regreport.diagnose("y ~ x + scale(z) + a", data, frequencies="times", **options)
    want = regreport.diagnose("y ~ x + scale(z) + a", data.loc[data.index.repeat(data.times)], **options)
    pd.testing.assert_frame_equal(got.coefficients, want.coefficients)
    assert got.to_dict()["fit"] == pytest.approx(want.to_dict()["fit"]) and len(got.augment()) == len(data)


@pytest.mark.parametrize("method", ["forward", "backward", "stepwise", "subsets"])
def test_kept_terms_stay_and_are_no_credit_to_the_search(method):
    data = sound(80, 1).join(sound(80, 6, seed=4).drop(columns="y").add_prefix("noise"))
    got = result("y ~ .", data, select=method, keep=["x1", "noisex2"], p_enter=0.5, p_remove=0.5)
    search = got["selection"]
    assert {"x1", "noisex2"} <= set(search["selected"]) and search["noise_p_value"] > 0.05
    assert search["noise_r_squared"] >= smf.ols("y ~ x1 + noisex2", data).fit().rsquared - 1e-9


def test_cutoffs_in_n_and_p():
    got = result("y ~ x + z", PANEL, cutoffs={"cooks_d": "4/n", "dffits": "3*sqrt(p/(n - p))"})["cutoffs"]
    assert (got["cooks_d"], got["dffits"]) == pytest.approx((4 / 180, 3 * np.sqrt(3 / 177)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"exclude": ["nobody"]}, "matches no row"),
        ({"subset": "year"}, "needs a condition"),
        ({"subset": "year > 3000"}, "No row is left"),
        ({"frequencies": "w"}, "whole number"),
        ({"keep": "x"}, "Give --select"),
        ({"keep": "q", "select": "forward"}, "no one term"),
        ({"cutoffs": {"cooks_d": "4/m"}}, "no positive number"),
        ({"reduced": ["y ~ z", "y ~ x"]}, "not nested"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(regreport.RegreportError, match=message):
        regreport.diagnose("y ~ x + z", PANEL, **options)


def test_least_squares_under_another_name():
    class LinearRegression:
        fit_intercept = True

    with pytest.raises(regreport.RegreportError, match=r"sm.OLS\(y, sm.add_constant\(X\)\)"):
        regreport.diagnose(LinearRegression(), PANEL)


@pytest.mark.parametrize(
    ("condition", "cure"),
    [
        ("-1 < x1 < 1", "cannot be chained"),
        ("x1 > 0 and x2 > 0", "&"),
        ("x1 = 0", "=="),
        ("x1 == a", "in quotes"),
    ],
)
def test_a_condition_in_another_language_is_refused_with_the_cure(condition, cure):
    with pytest.raises(regreport.RegreportError, match=f"--subset.*{cure}"):
        result("y ~ x1", sound(), subset=condition)
