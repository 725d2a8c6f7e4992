"""Groups, clusters and time."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from scipy.signal import lfilter

import regreport
from tests.support import checks, public, raised, result, series, sites, sound


def test_an_undeclared_grouping_is_found_and_measured():
    data = sites()
    model = smf.ols("y ~ x1 + x2", data)
    ratio = model.fit(cov_type="cluster", cov_kwds={"groups": data.site}).bse["x1"] / model.fit().bse["x1"]
    report = result("y ~ x1 + x2", data.sample(frac=1, random_state=0))
    lead = report["checks"][0]
    assert (lead["name"], lead["status"]) == ("independence", "fail") and f"{ratio:.1f} times" in lead[
        "summary"
    ]
    assert report["plan"]["options"] == {"cluster": "site"}


def test_many_columns_of_chance_groups_are_corrected_for():
    rng, alarms = np.random.default_rng(0), 0
    for seed in range(20):
        groups = {f"g{j}": rng.integers(0, 20, 400).astype(str) for j in range(40)}
        alarms += "independence" in raised(result("y ~ x1 + x2", sound(400, seed=seed).assign(**groups)))
    assert alarms <= 2  # Uncorrected, two in three would be raised.


@pytest.mark.parametrize(("cluster", "status"), [("site", "pass"), ("visit", "fail")])
def test_clusters_answer_only_for_their_own_rows(cluster, status):
    assert checks("y ~ x1 + x2", sites(), cluster=cluster)["independence"]["status"] == status


@pytest.mark.parametrize(("treated", "status"), [(1, "warn"), (20, "pass")])
def test_a_coefficient_that_one_cluster_decides(treated, status):
    data = sites(40, 6).assign(treated=lambda d: 1 * (d.site < treated))
    assert checks("y ~ x2 + treated", data, cluster="site")["data"]["status"] == status


@pytest.mark.parametrize(
    "formula", ["y ~ x1 + x2", "y ~ x2 | site", "y ~ x1 + x2 | visit", "y ~ x2 | site + visit"]
)
def test_the_influence_of_clusters_equals_refits_without_each(formula):
    data = sites(12, 6).sample(frac=0.8, random_state=1).assign(w=lambda d: 1 + d.visit % 3)
    own, _, absorbed = formula.partition(" | ")
    dummies = " + ".join([own, *(f"C({name})" for name in absorbed.split(" + ") if name)])

    def slope(rows):
        return smf.wls(dummies, rows, weights=rows.w).fit().params["x2"]

    shifts = np.array([slope(data[data.site != site]) for site in range(12)]) - slope(data)
    got = result(formula, data, cluster="site", weights="w")["clusters"][0]["coefficients"][-1]
    assert got["jackknife_std_error"] == pytest.approx(np.sqrt(11 / 12 * shifts @ shifts), rel=1e-6)
    assert got["most_influential"] == str(np.abs(shifts).argmax())
    assert got["estimate_without"] == pytest.approx(slope(data) + shifts[np.abs(shifts).argmax()])


def test_a_cluster_that_makes_a_result_is_named():
    data = sound(600).assign(site=np.repeat([f"s{i}" for i in range(30)], 20), y=lambda d: d.y - d.x2)
    data.loc[data.site == "s7", "x2"] *= 12
    data.loc[data.site == "s7", "y"] += 0.6 * data.x2
    report = result("y ~ x1 + x2", data, cluster="site")
    assert report["conclusions"][1]["status"] != "holds"
    assert "site s7" in next(check["summary"] for check in report["checks"] if check["name"] == "influence")


@pytest.mark.parametrize(("rho", "status"), [(0.5, "pass"), (1.0, "warn")])
def test_hac_errors_answer_autocorrelation_but_not_a_random_walk(rho, status):
    assert (
        checks("y ~ x", series(rho, 2, 300), order_by="t", cov_type="HAC")["independence"]["status"] == status
    )


def test_a_common_trend_comes_before_hac():
    data = series(0.0, 1).assign(x=lambda d: d.x + d.t / 30, y=lambda d: d.y + d.t / 30)
    report = result("y ~ x", data, order_by="t")
    assert report["plan"]["formula"] == "y ~ x + t" and report["conclusions"][0]["status"] == "overturned"


def test_random_walks_are_differenced():
    assert result("y ~ x", series(1.0, 4), order_by="t")["plan"]["formula"] == "diff(y) ~ diff(x)"


def test_the_shift_in_the_level_of_the_nile():
    assert (
        "I(time > 1898)"
        in result("value ~ time", public("datasets::Nile"), order_by="time")["plan"]["formula"]
    )


def test_hac_does_not_answer_correlated_errors_beside_a_lagged_response():
    data = series(0.6, 0, 300).assign(y=lambda d: lfilter([1], [1, -0.5], d.y + sound(300, seed=9).x1))
    data["x"] = sound(300, seed=9).x1
    check = checks("y ~ lag(y) + x", data, order_by="t", cov_type="HAC")["independence"]
    assert check["status"] == "fail" and "bias" in check["summary"]


def test_a_pooled_panel_is_no_single_series():
    report = regreport.diagnose("y ~ x1 + x2", sites(), order_by="visit")
    assert raised(report.to_dict())[0] == "independence"
    assert report.to_dict()["plan"]["options"] == {"cluster": "site"}


def test_written_out_effects_are_judged_as_fixed_effects():
    data = public("AER::Fatalities").assign(rate=lambda d: 1e4 * d.fatal / d["pop"])
    written, absorbed = (
        result(formula, data, cluster="state")
        for formula in ("rate ~ beertax + state + factor(year)", "rate ~ beertax | state + year")
    )
    for report in (written, absorbed):
        assert "collinearity" not in raised(report) and report["conclusions"][0]["name"] == "beertax"
        assert report["conclusions"][0]["estimate"] == pytest.approx(
            -0.64, abs=0.005
        )  # Stock and Watson, 10.1.
        assert "state:" not in str(report["plan"]) and ":state" not in str(report["plan"])


def test_a_trait_of_the_clusters_is_no_second_grouping():
    data = sites(60, 6).assign(trait=lambda d: (d.site % 12).map("t{}".format))
    assert checks("y ~ x1 + x2", data, cluster="site")["independence"]["status"] == "pass"
    shared = sound(12, seed=7).iloc[data.site % 12].reset_index()
    data = data.assign(x1=data.x1 + 2 * shared.x1, y=data.y + 3 * shared.x2)
    assert checks("y ~ x1 + x2", data, cluster="site")["independence"]["summary"].count("trait")


def test_an_event_stays_as_it_is_when_a_series_is_differenced():
    data = series(1.0, 2).assign(law=lambda d: 1 * (d.t >= 70))
    assert result("y ~ x + law", data, order_by="t")["plan"]["formula"] == "diff(y) ~ diff(x) + law"
