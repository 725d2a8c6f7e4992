"""The verdict on generalised models, each rule on seeded data whose truth is known."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import regreport
from tests.support import checks, public, raised, result, sound, with_groups

BINOMIAL, POISSON = {"family": "binomial"}, {"family": "poisson"}


def events(n=400, extra=lambda data: 0, seed=1):
    data = sound(n, 2, seed)
    noise = np.random.default_rng(seed + 100).logistic(size=n)
    return data.assign(y=1 * (0.8 * data.x1 - 0.5 * data.x2 + extra(data) + noise > 0))


def counts(n=300, level=1.5, theta=None, seed=1):
    data, rng = sound(n, 2, seed), np.random.default_rng(seed + 100)
    means = np.exp(level + 0.6 * data.x1 - 0.4 * data.x2)
    return data.assign(y=rng.poisson(means if theta is None else means * rng.gamma(theta, 1 / theta, n)))


def lead(report):
    return report["checks"][0]


def effect(report, name):
    return next(each for each in report["effects"] if each["name"] == name)


@pytest.mark.parametrize(
    ("data", "family"),
    [
        (events(), "binomial"),
        (events(3_000, lambda data: -4), "binomial"),
        (counts(level=-1), "poisson"),
        (counts(theta=1), "negative_binomial"),
        (counts(20_000, theta=60), "poisson"),
        (events(20_000, lambda data: 0.07 * data.x1**2), "binomial"),
    ],
)
def test_sound_models_and_trifles_in_large_samples_raise_nothing(data, family):
    got = result("y ~ x1 + x2", data, family=family)
    assert not raised(got) and got["plan"] is None


def test_only_the_checks_that_apply_are_added_and_the_others_are_skipped():
    of_counts, of_amounts = checks("y ~ x1", counts(), **POISSON), checks("y ~ x1", sound(), family="gamma")
    of_least_squares = checks("y ~ x1", sound())
    assert of_counts.keys() - of_least_squares.keys() == {"dispersion", "separation"}
    assert of_amounts.keys() == of_least_squares.keys()
    assert {of_counts[name]["status"] for name in ("response", "constant_variance", "normality")} == {"skip"}
    assert checks("y ~ x1", events(), **BINOMIAL)["dispersion"]["status"] == "skip"


def test_overdispersion_says_how_much_too_small_the_errors_are_and_blames_no_row():
    report = regreport.diagnose("y ~ x1 + x2", counts(theta=1), **POISSON)
    got = report.to_dict()
    assert (lead(got)["name"], lead(got)["status"]) == ("dispersion", "fail")
    assert f"about {np.sqrt(got['fit']['dispersion']):.1f} times too small" in lead(got)["summary"]
    assert not any(check["rows"] for check in got["checks"])
    assert got["plan"]["options"] == {"family": "negative_binomial"} and not raised(
        report.improved().to_dict()
    )
    assert effect(got, "x1")["status"] == "shifts"


def test_robust_errors_answer_overdispersion_except_for_new_cases():
    data, options = counts(theta=1), {**POISSON, "cov_type": "HC3"}
    assert checks("y ~ x1 + x2", data, **options)["dispersion"]["status"] == "pass"
    assert checks("y ~ x1 + x2", data, predict=data[:2], **options)["dispersion"]["status"] == "warn"


def test_a_dispersion_of_the_wrong_form_is_found_where_it_bears_on_an_effect():
    found = checks("y ~ x1 + x2", counts(3_000, level=2, theta=1), family="quasipoisson")["dispersion"]
    assert found["status"] != "pass" and "in the rows that decide an effect".capitalize() in found["summary"]


def test_too_narrow_a_spread_gets_a_quasi_family():
    data = sound(300).assign(y=lambda d: np.random.default_rng(0).binomial(10, 0.7 * np.exp(d.x1 / 20)))
    got = result("y ~ x1", data, **POISSON)
    assert "too large" in lead(got)["summary"] and got["plan"]["options"] == {"family": "quasipoisson"}


def test_overdispersed_trials_get_a_quasibinomial():
    data, rng = sound(60), np.random.default_rng(0)
    data["hits"] = rng.binomial(40, expit(0.5 * data.x1 + 0.8 * rng.normal(size=60)))
    got = result("cbind(hits, 40 - hits) ~ x1", data[["hits", "x1"]], **BINOMIAL)
    assert got["plan"]["options"] == {"family": "quasibinomial"}


def test_extra_zeros_are_counted_also_in_a_negative_binomial():
    data = counts(1_000, level=3, theta=6)
    data.loc[data.index % 6 == 0, "y"] = 0
    found = checks("y ~ x1 + x2", data, family="negative_binomial")["dispersion"]
    assert found["status"] == "warn" and f"{(data.y == 0).sum()} rows are 0" in found["summary"]


def test_one_mistyped_count_is_blamed_and_not_the_family():
    data = counts(100)
    data.loc[9, "y"] = 150
    got = result("y ~ x1 + x2", data, **POISSON)
    assert lead(got)["rows"] == [10] and got["plan"] is None


def test_two_improbable_outcomes_that_hide_each_other_are_named():
    got = result("Y ~ log(Volume) + log(Rate)", public("robustbase::vaso"), **BINOMIAL)
    assert lead(got)["rows"] == [4, 18]
    assert {each["status"] for each in got["effects"]} <= {
        "shifts",
        "overturned",
    }  # Without them, they are only stronger.


@pytest.mark.parametrize(("family", "level"), [("binomial", "c"), ("binomial", "a"), ("poisson", "b")])
def test_a_level_without_events_is_named_and_its_effect_is_unknown(family, level):
    data = with_groups(events(600) if family == "binomial" else counts(600))
    got = result("y ~ x1 + x2 + g", data.assign(y=data.y * (data.g != level)), family=family)
    assert raised(got) == ["separation"] and f"g {level} has no events" in lead(got)["summary"]
    assert (effect(got, "g")["status"], effect(got, "x1")["status"]) == ("unknown", "holds")
    assert {each["status"] for each in got["conclusions"] if each["name"].startswith("g")} == {"overturned"}


def test_separation_in_a_control_leaves_the_focus_alone():
    data = with_groups(events(600))
    got = checks("y ~ x1 + x2 + g", data.assign(y=data.y * (data.g != "c")), focus="x1", **BINOMIAL)
    assert got["separation"]["status"] == "pass" and "g c has no events" in got["separation"]["summary"]


def test_complete_separation_names_its_predictor_and_tests_nothing_else():
    got = checks("y ~ x1", sound().assign(y=lambda d: d.x1 > 0), **BINOMIAL)
    assert "x1 predicts every row perfectly" in got["separation"]["summary"]
    assert got["linearity"]["status"] == got["outliers"]["status"] == "skip"


def test_a_steep_curve_with_overlap_is_no_separation():
    got = result("y ~ x1", events(2_000, lambda data: 25 * data.x1), **BINOMIAL)
    assert "separation" not in raised(got) and got["coefficients"][1]["std_error"] < 5


def test_events_are_counted_for_each_coefficient():
    data = sound(500, 6).assign(y=np.arange(500) % 50 > 0)
    found = checks("y ~ .", data, **BINOMIAL)["data"]
    assert found["status"] == "fail" and "10 non-events are too few for 6" in found["summary"]


def test_survey_weights_are_not_silently_taken_for_cases():
    data = events().assign(w=np.random.default_rng(0).uniform(500, 1_500, 400))
    got = result("y ~ x1 + x2", data, weights="w", **BINOMIAL)
    assert lead(got)["name"] == "data" and effect(got, "x2")["status"] != "holds"
    assert not raised(result("y ~ x1 + x2", data, weights="w", cov_type="HC3", **BINOMIAL))


@pytest.mark.parametrize(
    ("data", "term"),
    [
        (events(800, lambda data: 0.6 * data.x1**2 - 0.6), "I(x1^2)"),
        (events(800, lambda data: 0.8 * data.x1 * data.x2), "x1:x2"),
        (events(12_000, lambda data: 0.3 * data.x2**2 - 5), "I(x2^2)"),
    ],
)
def test_curves_and_products_in_the_log_odds(data, term):
    got = result("y ~ x1 + x2", data, **BINOMIAL)
    assert lead(got)["name"] == "linearity" and got["plan"]["formula"] == f"y ~ x1 + x2 + {term}"


def test_a_wrong_link_is_changed():
    data = sound(60, 3)
    chances = -np.expm1(-np.exp(data.x1 + data.x2 + data.x3 / 2))
    data["y"] = np.random.default_rng(0).binomial(200, chances)
    assert result("cbind(y, 200 - y) ~ x1 + x2 + x3", data, **BINOMIAL)["plan"]["options"] == {
        "link": "cloglog"
    }


def test_a_table_of_counts_gets_its_interaction_and_no_wider_family():
    cells = pd.DataFrame(itertools.product("abcd", "pqrs", "uv"), columns=["a", "b", "c"])
    is_alike = cells.a.map("abcd".index) == cells.b.map("pqrs".index)
    got = result(
        "y ~ a + b + c", cells.assign(y=np.random.default_rng(0).poisson(20 + 50 * is_alike)), **POISSON
    )
    assert got["plan"]["formula"].endswith("a:b") and not got["plan"]["options"]


def test_groups_are_clustered_and_never_absorbed():
    site = np.arange(800) // 20
    shared = sound(40, seed=7).iloc[site].reset_index(drop=True)
    data = events(800, lambda _: 1.5 * shared.x2 + shared.x1).assign(site=site, z=shared.x1)
    got = result("y ~ x1 + x2 + z", data, **BINOMIAL)
    assert got["plan"]["options"] == {"cluster": "site"} and "|" not in got["plan"]["formula"]


def test_levels_that_are_nested_in_the_clusters_leave_the_effect_known():
    data = counts(400).assign(site=np.arange(400) // 20)
    got = result("y ~ x1 + x2 + factor(site)", data, cluster="site", **POISSON)
    assert effect(got, "x1")["status"] == "holds"


def test_a_file_that_is_sorted_within_small_cells_is_no_series():
    cell = np.arange(160) // 5
    data = pd.DataFrame({"x": sound(32).x1[cell].to_numpy(), "cell": cell})
    data["y"] = np.random.default_rng(0).poisson(np.exp(3 + data.x / 3))
    found = checks("y ~ x", data.sort_values(["cell", "y"]).drop(columns="cell"), **POISSON)["independence"]
    assert found["status"] == "skip" and "sorting" in found["summary"]


def test_an_effect_is_clear_by_its_coefficient_where_the_delta_method_disagrees():
    data = pd.DataFrame({"g": ["a"] * 400 + ["b"] * 2, "y": [0] * 380 + [1] * 20 + [1, 1]})
    got = result("y ~ g", data, **POISSON)
    assert effect(got, "g")["estimates"][0]["p_value"] > 0.05 > got["coefficients"][1]["p_value"]
    assert "No clear effect" not in effect(got, "g")["summary"]


def test_rare_events_are_not_taken_for_a_sorted_file():
    data = events(2_000, lambda data: -3.5)
    assert checks("y ~ x1 + x2", data, **BINOMIAL)["independence"]["status"] == "pass"
    assert checks("y ~ x1 + x2", data.sort_values("y"), **BINOMIAL)["independence"]["status"] == "skip"


def test_a_chance_curve_in_few_events_is_held_against_their_known_spread():
    assert checks("y ~ x1 + x2", events(50, seed=58), **BINOMIAL)["linearity"]["status"] != "fail"


def test_a_predictor_that_is_above_zero_only_for_events_is_named():
    rng = np.random.default_rng(0)
    x, event = rng.normal(size=1000), rng.random(1000) < 0.75
    spent = np.where(event & (rng.random(1000) < 0.97), rng.lognormal(4, 2, 1000), 0)
    data = pd.DataFrame({"y": 1 * event, "x": x, "spent": spent})
    lead = result("y ~ x + spent", data, family="binomial")["checks"][0]
    assert (lead["name"], lead["terms"]) == ("separation", ["spent"])


def test_matched_pairs_as_dummies_confirm_nothing():
    rng = np.random.default_rng(0)
    y = np.tile([1, 0], 60)
    data = pd.DataFrame({"y": y, "x": rng.normal(size=120) + 0.6 * y, "pair": np.repeat(np.arange(60), 2)})
    report = result("y ~ x + factor(pair)", data, family="binomial")
    assert (
        report["effects"][0]["status"] == "unknown" and "conditional logit" in report["checks"][0]["advice"]
    )
