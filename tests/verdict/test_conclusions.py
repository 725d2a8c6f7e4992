"""What the verdict says of the conclusions, against refits in statsmodels."""

import numpy as np
import pytest
import statsmodels.formula.api as smf

import regreport
from regreport.measures.questions import Question
from regreport.verdict.change import Change, Estimates, changes
from tests.support import EXAMPLES, checks, column, public, result, series, sites, sound, with_groups


def conclusions(formula, data, **options):
    return {each["name"]: each for each in result(formula, data, **options)["conclusions"]}


@pytest.mark.parametrize(
    ("before", "after", "change"),
    [
        ((5.0, 0.5), (4.5, 0.5), Change.HOLDS),
        ((5.0, 0.01), (4.5, 0.01), Change.HOLDS),  # Many errors, but a tenth of its size.
        ((0.2, 0.5), (0.5, 0.5), Change.HOLDS),  # Much of its size, but within an error.
        ((0.2, 0.5), (-0.9, 1.0), Change.HOLDS),  # A null that stays null.
        ((5.0, 0.01), (5.0, 0.05), Change.HOLDS),  # Wider, and still narrow.
        ((5.0, 0.5), (1.1, 0.1), Change.SHIFTS),
        ((5.0, 0.5), (5.0, 0.8), Change.SHIFTS),
        ((1.97, 1.0), (1.95, 1.0), Change.HOLDS),  # p goes from 0.049 to 0.051.
        ((2.4, 1.0), (1.7, 1.0), Change.OVERTURNED),
        ((5.0, 1.0), (-5.0, 1.0), Change.CLEARLY_OVERTURNED),
    ],
)
def test_what_counts_as_a_change(before, after, change):
    fits = (
        Estimates((Question("x"),), np.array([value]), np.array([error]), 10_000)
        for value, error in (before, after)
    )
    assert changes(*fits, 0.05)[0] == change


def test_a_sound_model_holds():
    assert set(column(conclusions("y ~ .", sound(200)).values(), "status")) == {"holds"}


def test_a_slope_that_keeps_its_sign_but_not_its_size_shifts():
    year = conclusions("calls ~ year", phones := public("MASS::phones"))["year"]
    assert year["status"] == "shifts" and year["low"] < 1.5
    assert year["high"] >= smf.ols("calls ~ year", phones).fit().params["year"] - 1e-9


def test_the_fit_without_the_named_row(crime):
    poverty = next(each for each in crime.to_dict()["conclusions"] if each["name"] == "poverty")
    data = crime.augment().query("state != 'District of Columbia'")
    without = smf.ols("murder ~ urban + poverty + hs_grad + single", data).fit()
    assert poverty["status"] == "overturned" and poverty["low"] == pytest.approx(without.params["poverty"])


def test_a_predictor_that_only_stands_in_for_a_missed_curve():
    data = sound(150).assign(z=lambda d: d.x1**2 + d.x2, y=lambda d: d.y - d.x2 + d.x1**2)
    curved = smf.ols("y ~ x1 + z + I(x1**2)", data).fit()
    assert smf.ols("y ~ x1 + z", data).fit().pvalues["z"] < 0.05 < curved.pvalues["z"]
    z = conclusions("y ~ x1 + z", data)["z"]
    assert z["status"] == "overturned" and f"p = {curved.pvalues['z']:.3f}" in z["summary"]


def test_under_an_added_curve_the_average_slope_is_compared():
    data = sound(300).assign(x1=lambda d: d.x1 + 3, y=lambda d: d.y + 2 * d.x1**2)
    curved = smf.ols("y ~ x1 + x2 + I(x1**2)", data).fit().params
    report = result("y ~ x1 + x2", data)
    x1, average = report["conclusions"][0], curved["x1"] + 2 * curved["I(x1 ** 2)"] * data.x1.mean()
    assert "I(x1^2)" in report["plan"]["formula"]
    assert x1["low"] - 1e-6 <= average <= x1["high"] + 1e-6 and curved["x1"] < 0.5 * x1["low"]


def test_hac_errors_are_among_the_fits():
    def fits(data):
        model = smf.ols("y ~ x", data)
        return model.fit(), model.fit(cov_type="HAC", cov_kwds={"maxlags": 4}, use_t=True)

    data = next(
        data
        for data in (series(0.7, seed) for seed in range(50))
        if fits(data)[0].pvalues["x"] < 0.02 and fits(data)[1].pvalues["x"] > 0.08
    )
    report = result("y ~ x", data, order_by="t")
    assert report["conclusions"][0]["status"] == "overturned"
    assert report["sensitivity"]["fits"]["hac"][1]["std_error"] == pytest.approx(
        fits(data)[1].bse["x"], rel=0.01
    )


def test_clustered_errors_are_not_compared_with_errors_that_ignore_the_clusters():
    fits = result("y ~ x1", sites(), cluster="site")["sensitivity"]["fits"]
    assert "hc3" not in fits
    assert fits["robust"][1]["std_error"] == pytest.approx(fits["fitted"][1]["std_error"], rel=0.3)


def test_a_slope_that_rests_on_one_row_does_not_hold():
    assert conclusions("y ~ x", sound(11).assign(x=[8] * 7 + [19] + [8] * 3))["x"]["status"] == "overturned"


def test_a_confounder_of_the_robustness_value_erases_the_estimate():
    data = sound(200)
    value = conclusions("y ~ x1 + x2", data)["x1"]["robustness_value"]
    fit = smf.ols("y ~ x1 + x2", data).fit()
    bias = fit.bse["x1"] * np.sqrt(fit.df_resid * value * value / (1 - value))  # Cinelli and Hazlett (2020).
    assert bias == pytest.approx(fit.params["x1"])


def test_the_focus_leaves_out_a_factor_of_many_levels_unless_asked():
    data = with_groups(sound(240), "abcdefghijkl")
    assert list(conclusions("y ~ x1 + x2 + g", data)) == ["x1", "x2"]
    assert list(conclusions("y ~ x1 + x2 + g", data, focus="x2")) == ["x2"]
    assert len(conclusions("y ~ x1 + x2 + g", data, focus="g")) == 11
    with pytest.raises(regreport.RegreportError, match="x1"):
        result("y ~ x1 + x2", data, focus="x11")


def test_an_audit_holds_a_conclusion(crime):
    def status(*names):
        return [item.status for item in crime.audit(holds=list(names)).items if item.name.startswith("holds")]

    assert status("urban") == ["warn"] and status("poverty") == status("single") == ["fail"]
    with pytest.raises(regreport.RegreportError, match="list"):
        crime.audit(holds=3)


def test_a_row_that_moves_only_other_coefficients_spares_the_focus():
    options = {
        "formula": "invest ~ value + capital",
        "data": EXAMPLES / "data/grunfeld.csv",
        "cluster": "firm",
    }
    statuses = [checks(**options, focus=focus)["influence"]["status"] for focus in ("value", "capital")]
    assert statuses[0] == "pass" != statuses[1]
