"""Effects, against predictions from statsmodels, scipy's Tukey test, and themselves under other codings."""

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import regreport
from regreport.measures import tukey
from tests.support import PANEL, checks, column, public, result, sites, sound, with_groups

DATA = with_groups(sound(120, 3)).assign(
    x1=lambda d: d.x1 + 5, y=lambda d: d.y + (d.g == "b") * (1 + d.x2), w=np.tile([1.0, 2, 4, 3], 30)
)


def effects(formula, data, **options):
    return {effect["name"]: effect for effect in result(formula, data, **options)["effects"]}


def main(effect):
    return [estimate for estimate in effect["estimates"] if estimate["where"] is None]


def slope_by_prediction(fitted, data, name, weights=None):
    nudged = (fitted.predict(data.assign(**{name: data[name] + h})) for h in (1e-5, -1e-5))
    return np.average(np.subtract(*nudged), weights=weights and data[weights]) / 2e-5


@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize(
    "right", ["x1 + I(x1**2) + x2", "x1 * x2 + g", "x1 * g", "bs(x1, df=5) + x2", "x1 + x2 + I(x1 * x2)"]
)
def test_a_slope_is_the_mean_change_of_the_prediction(right, weights):
    inner = DATA[(DATA.x1 > DATA.x1.min()) & (DATA.x1 < DATA.x1.max())]  # patsy's bs() ends at the data.
    fitted = smf.wls(f"y ~ {right}", DATA, weights=DATA.w if weights else 1).fit()
    rows = inner if "bs" in right else DATA
    for report in (regreport.diagnose(f"y ~ {right}", DATA, weights=weights), regreport.diagnose(fitted)):
        x1 = report.to_dict()["effects"][0]
        assert x1["name"] == "x1" and main(x1)[0]["estimate"] == pytest.approx(
            slope_by_prediction(fitted, rows, "x1", weights), rel=0.1 if "bs" in right else 1e-6
        )


def test_its_error_and_joint_test_are_of_the_errors_in_use():
    fitted = smf.ols("y ~ x1 + I(x1**2) + x2", DATA).fit(cov_type="HC3", use_t=True)
    x1 = effects("y ~ x1 + I(x1^2) + x2", DATA, cov_type="HC3")["x1"]
    assert main(x1)[0]["std_error"] == pytest.approx(fitted.t_test([0, 1, 2 * DATA.x1.mean(), 0]).sd[0, 0])
    assert x1["p_value"] == pytest.approx(fitted.f_test(np.eye(4)[1:3]).pvalue)


def test_one_factor_gives_tukeys_test():
    plants = public("datasets::PlantGrowth")
    expected = stats.tukey_hsd(*(rows.weight for _, rows in plants.groupby("group")))
    group = effects("weight ~ group", plants)["group"]
    places = [1, 2, 2], [0, 0, 1]
    assert column(group["estimates"], "p_value") == pytest.approx(expected.pvalue[places], rel=1e-5)
    assert column(group["estimates"], "ci_low") == pytest.approx(expected.confidence_interval().low[places])
    assert "p = 0.016" in group["summary"] and "trt2 vs trt1: weight +0.86" in group["summary"]
    assert effects("weight ~ group - 1", plants)["group"]["p_value"] == pytest.approx(group["p_value"])


@pytest.mark.parametrize(("levels", "df"), [(3, 2), (8, 27), (20, 5_000), (4, np.inf)])
def test_the_studentized_range(levels, df):
    t = np.array([0.5, 3.0, 5.0])
    expected = stats.studentized_range.sf(t * np.sqrt(2), levels, df)
    assert tukey.p_values(t, np.full(3, levels), df) == pytest.approx(expected, rel=1e-4)


def test_in_a_product_the_effect_is_given_at_each_level():
    teeth = public("datasets::ToothGrowth")
    means = teeth.groupby(["dose", "supp"]).len.mean().unstack()
    supp = effects("len ~ supp * factor(dose)", teeth, focus="supp")["supp"]
    assert column(supp["estimates"], "where") == [None, {"dose": "0.5"}, {"dose": "1"}, {"dose": "2"}]
    differences = list(means.VC - means.OJ)
    assert column(supp["estimates"], "estimate") == pytest.approx([np.mean(differences), *differences])
    assert "differs by dose, p = 0.022" in supp["summary"]


def test_focus_on_a_product_is_on_the_difference_in_differences():
    data = sites().assign(treated=lambda d: 1 * (d.site < 10), after=lambda d: 1 * (d.visit > 5))
    expected = smf.ols("y ~ treated * after", data).fit().params["treated:after"]
    for formula, focus in (
        ("y ~ treated * after", "treated:after"),
        ("y ~ treated:after | site + visit", None),
    ):
        (effect,) = effects(formula, data, focus=focus).values()
        assert effect["name"] == "treated:after" and main(effect)[0]["estimate"] == pytest.approx(expected)


def test_a_log_a_ratio_and_a_stored_square():
    data = DATA.assign(square=DATA.x1**2)
    fitted = smf.ols("y ~ np.log(x1) + I(x2 / w)", data).fit().params
    found = effects("y ~ log(x1) + I(x2/w)", data)
    assert [main(found[name])[0]["estimate"] for name in ("x1", "I(x2/w)")] == pytest.approx(list(fitted[1:]))
    stored, spelt = (effects(f"y ~ x1 + {square}", data) for square in ("square", "I(x1^2)"))
    assert list(stored) == ["x1"] and main(stored["x1"])[0] == pytest.approx(main(spelt["x1"])[0])
    arrays = sm.OLS(data.y, sm.add_constant(data[["x1", "square"]])).fit()
    assert column(regreport.diagnose(arrays).to_dict()["effects"], "name") == ["x1", "square"]


def test_a_season_is_held_as_it_is():
    data = sound(140).assign(t=range(140), y=lambda d: d.y + 0.5 * d.t + 4 * np.sin(d.t % 7))
    report = result("y ~ t", data, order_by="t")
    assert "%% 7" in report["plan"]["formula"] and report["effects"][0]["status"] == "holds"
    assert [main(report["effects"][0])[0][end] for end in ("low", "high")] == pytest.approx(
        [0.5, 0.5], abs=0.02
    )


@pytest.mark.parametrize("earlier", ["lag(x)", "diff(x)", "I(lag(x)^2)"])
def test_a_lag_is_a_variable_of_its_own_and_can_be_drawn(earlier, tmp_path):
    report = regreport.diagnose(f"y ~ x + {earlier} | firm", PANEL, order_by="year")
    x, _ = report.to_dict()["effects"]
    assert main(x)[0]["estimate"] == pytest.approx(report.coefficients.estimate[0])
    report.save(tmp_path / "report.html")


def test_an_effect_plot_has_the_level_of_all_rows():
    data = sound(5000).assign(x2=lambda d: np.exp(2 * d.x2), y=lambda d: d.y + d.x2)
    line = next(
        line for line in regreport.diagnose("y ~ x1 + x2", data).figure("effect:x1").axes[0].lines
        if line.get_linestyle() == "-" and len(line.get_xdata()) > 20
    )  # fmt: skip
    assert np.interp(data.x1.mean(), *line.get_data()) == pytest.approx(data.y.mean())


CODINGS = ["g", 'C(g, ref="c")', "C(g, Sum)", "C(g, Helmert)", "C(g, Poly)"]
CURVES = ["x1 + I(x1^2)", "poly(x1, 2)", "center(x1) + I((x1 - 3)^2)", "scale(x1) + I(scale(x1)^2)"]


@settings(max_examples=12)
@given(st.integers(0, 1000), st.sampled_from(CODINGS), st.sampled_from(CURVES), st.sampled_from("+*"))
def test_effects_and_statuses_do_not_depend_on_the_coding(seed, coding, curve, joined):
    data = with_groups(sound(45, 2, seed)).assign(y=lambda d: d.y + 0.8 * (d.g == "b") - 0.6 * d.x2)
    data.loc[seed % 45, "y"] += seed % 9

    def facts(formula):
        return {
            (
                effect["name"],
                effect["status"],
                frozenset((e["level"], e["against"])),
                str(e["where"]),
            ): pytest.approx(
                (effect["p_value"], abs(e["estimate"]), e["std_error"], e["p_value"], e["high"] - e["low"]),
                rel=1e-4,
            )
            for effect in effects(formula, data).values()
            for e in effect["estimates"]
        }

    plain = facts(f"y ~ {CURVES[0]} + x2 {joined} g")
    assert facts(f"y ~ {curve} + center(x2) {joined} {coding}") == {k: v.expected for k, v in plain.items()}


@pytest.mark.parametrize("right", ["edu + x1 + C(site)", "C(site) + x1 + edu", "edu + x1 | site"])
def test_what_is_constant_within_each_subject_cannot_be_estimated(right):
    data = sites(30, 4).assign(edu=lambda d: d.site % 5, x1=lambda d: d.x2, y=lambda d: d.y + 4 * d.edu)
    report = regreport.diagnose(f"y ~ {right}", data)
    found = {effect["name"]: effect for effect in report.to_dict()["effects"]}
    assert (found["edu"]["status"], main(found["edu"])[0]["estimate"]) == ("unknown", None)
    assert found["x1"]["status"] == "holds" and "site" in found["edu"]["summary"]
    assert not any(c["name"] == "edu" and c["status"] == "holds" for c in report.to_dict()["conclusions"])
    assert [report.audit(holds=name, ignore="independence").passed for name in ("edu", "x1")] == [False, True]


@pytest.mark.parametrize(("gap", "status"), [(9, "unknown"), (1, "holds")])
def test_arms_that_do_not_overlap(gap, status):
    data = with_groups(sound(80), "ab").assign(x1=lambda d: d.x1 + gap * (d.g == "b"))
    data["y"] += (gap + 8) * (data.g == "b")
    assert effects("y ~ g + x1 + x2", data)["g"]["status"] == status


def test_arms_that_meet_at_a_cutoff_can_be_compared():
    data = sound(200).assign(above=lambda d: 1 * (d.x1 > 0), y=lambda d: d.y + 3 * d.above)
    assert effects("y ~ above + x1 + x2", data)["above"]["status"] == "holds"


def test_a_robust_fit_of_skewed_errors_is_no_rival():
    data = with_groups(sound(4000), "ab")
    data["y"] = np.random.default_rng(0).lognormal(0, np.where(data.g == "a", 0.6, 1.1)) - 3
    assert effects("y ~ g", data, cov_type="HC3")["g"]["status"] == "holds"


def test_nothing_is_the_same_in_all_fits_that_one_row_overturns():
    reports = (result("y ~ x1", sound(25, 3, seed)) for seed in range(25))
    fragile = [r for r in reports if [len(o["rows"]) for o in r["sensitivity"]["overturns"]] == [1]]
    assert len(fragile) >= 2 and not any("same in" in r["effects"][0]["summary"] for r in fragile)


def test_the_table_has_a_line_for_each_estimate():
    report = regreport.diagnose("y ~ x1 + g", DATA)
    assert list(report.table("effects").estimate) == [
        estimate["estimate"] for effect in report.to_dict()["effects"] for estimate in effect["estimates"]
    ]


@pytest.mark.parametrize(("left", "base", "shift"), [("log(y)", np.e, 0), ("log10(y + 2)", 10, 2)])
def test_predictions_of_a_log_come_in_the_users_units(left, base, shift):
    fitted = smf.ols(f"np.{left} ~ x1", DATA).fit()
    logs = fitted.get_prediction(DATA[:1]).summary_frame().iloc[0]
    expected = base ** logs[["mean", "mean", "obs_ci_lower", "obs_ci_upper"]].to_numpy(float)
    expected[1] *= np.mean(base**fitted.resid)
    row = result(f"{left} ~ x1", DATA, predict=DATA[:1])["predictions"][0]
    keys = ("median_response", "mean_response", "response_pi_low", "response_pi_high")
    assert [row[key] for key in keys] == pytest.approx(expected - shift)


@pytest.mark.parametrize("right", ["ns(x1, df=3) + x2", "x1 * x2", "scale(x1) + x2"])
@pytest.mark.parametrize("frequencies", [None, "w"])
def test_without_these_rows_is_what_exclude_gives(right, frequencies):
    data = DATA.assign(y=sound(120).y)
    data.loc[7, ["x1", "y"]] = 6.5, -20
    report = result(f"y ~ {right}", data, frequencies=frequencies)
    again = result(f"y ~ {right}", data, frequencies=frequencies, exclude=report["sensitivity"]["named_rows"])
    assert column(report["sensitivity"]["fits"]["without_rows"], "estimate") == pytest.approx(
        column(again["coefficients"], "estimate")
    )
    estimate = main(report["effects"][0])[0]
    assert estimate["low"] - 1e-9 <= main(again["effects"][0])[0]["estimate"] <= estimate["high"] + 1e-9


def test_outliers_that_are_copies_of_one_row():
    data = sound(400).assign(y=lambda d: d.x1 + np.random.default_rng(0).standard_t(3, 400))
    data.loc[:29] = [0.0, 0.0, 12.0]
    assert checks("y ~ x1 + x2", data)["outliers"]["status"] != "skip"


def test_the_bounds_of_an_unclear_interaction_name_their_step():
    data = with_groups(sound(200), "ab").assign(x1=lambda d: 100 * d.x1)
    assert "+100 × b vs a" in result("y ~ x1 * g", data, focus="x1:g")["effects"][0]["summary"]


def test_a_square_in_focus_that_one_row_makes_does_not_hold():
    data = sound(50, 1)
    data.loc[0, ["x1", "y"]] = [5, 25]
    report = result("y ~ x1 + I(x1^2)", data, focus="I(x1^2)")
    assert report["checks"][0]["rows"] == [1] and report["effects"][0]["status"] != "holds"


def test_a_curve_with_no_slope_on_average_overturns_nothing():
    x = np.random.default_rng(0).uniform(0, 10, 300)
    data = sound(300).assign(x=x, y=lambda d: 0.3 * d.x1 + 3 * np.tanh(5 - x) + 0.6 * (x - 5))
    (effect,) = result("y ~ x", data)["effects"]
    assert effect["status"] != "overturned" and "this is an average" in effect["summary"]


def test_the_effect_of_one_treated_cluster_is_unknown():
    data = sites(15, 6).assign(treated=lambda d: 1 * ((d.site == 3) & (d.visit > 2)))
    report = result("y ~ treated | site + visit", data, cluster="site")
    (effect,) = report["effects"]
    assert effect["status"] == "unknown" and "one site, 3, decides it" in effect["summary"]
    assert "jackknife" not in str(report["checks"])
