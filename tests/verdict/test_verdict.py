import re

import numpy as np
import pytest

import regreport
from benchmarks import scenarios
from tests.support import CRIME, CRIME_FORMULA, EXAMPLES, checks, result, sound, with_groups


def samples(scenario, count):
    rng = np.random.default_rng(11)
    for sample in (scenario(rng) for _ in range(count)):
        yield sample, list(checks(sample.formula, sample.data, **sample.options).values())


def test_sound_models_rarely_raise_anything():
    leads = [found[0]["status"] for scenario in scenarios.SOUND.values() for _, found in samples(scenario, 6)]
    assert leads.count("fail") <= 0.05 * len(leads) and leads.count("pass") >= 0.75 * len(leads)


@pytest.mark.parametrize("name", scenarios.HARMLESS)
def test_harmless_or_answered_departures_do_not_fail(name):
    assert [found[0]["status"] for _, found in samples(scenarios.HARMLESS[name], 1)] != ["fail"]


@pytest.mark.parametrize("name", scenarios.FAULTY)
def test_the_true_cause_comes_first(name):
    hits = [
        found[0]["name"] in sample.cause
        and found[0]["status"] != "pass"
        and set(sample.rows) <= set(found[0]["rows"])
        for sample, found in samples(scenarios.FAULTY[name], 3)
    ]
    assert sum(hits) >= 2


def test_the_district_of_columbia_drives_the_crime_model(crime):
    got = crime.to_dict()
    lead = got["checks"][0]
    assert (lead["name"], lead["status"], lead["rows"]) == ("influence", "fail", [9])
    assert "District of Columbia" in got["verdict"]["summary"] and "Cook's D 4.75" in lead["summary"]
    assert "depend on the fit: poverty and hs_grad" in got["verdict"]["consequences"]
    assert all(
        check["follows_from"] == "influence" for check in got["checks"][1:] if check["status"] == "fail"
    )
    cleared = [refit["name"] for refit in got["refits"] if "influence" in refit["clears"]]
    assert cleared == ["without District of Columbia", "logs of murder and single"]


def test_the_known_outliers_of_stackloss():
    assert checks("stackloss ~ .", EXAMPLES / "data/stackloss.csv")["outliers"]["rows"] == [1, 3, 4, 21]


def test_bad_leverage_points_are_told_from_good_ones():
    data = sound(75)
    data.loc[:9, ["x1", "x2", "y"]] += [12, 12, 50]
    data.loc[10:13, ["x1", "x2", "y"]] += [14, 15, 29]
    assert {row for check in checks("y ~ .", data).values() for row in check["rows"]} == set(range(1, 11))


def test_a_large_group_is_named_whole_with_its_less_remote_members():
    data = sound(3000, 3)
    data.loc[:149, ["x1", "y"]] += [6, -3]
    assert next(iter(checks("y ~ .", data).values()))["rows"] == list(range(1, 151))


def test_shared_errors_within_clusters_are_no_curve():
    site, statuses = np.repeat(np.arange(30), 10), []
    for seed in range(12):
        shared = sound(30, seed=100 + seed).iloc[site].reset_index()
        data = sound(300, seed=seed).assign(
            site=site, x1=shared.x1, y=lambda d, shared=shared: d.y - d.x2 + shared.x2
        )
        data["y"] += data.x1 - sound(300, seed=seed).x1
        statuses.append(checks("y ~ x1", data, cluster="site")["linearity"]["status"])
    assert "fail" not in statuses


def test_one_bad_row_in_many_is_named():
    data = sound(60_000)
    data.loc[41_233, "y"] += 15
    assert checks("y ~ .", data)["outliers"]["rows"] == [41_234]


def test_a_slope_that_rests_on_one_row():
    assert checks("y ~ x", sound(11).assign(x=[8] * 7 + [19] + [8] * 3))["influence"]["rows"] == [8]


@pytest.mark.parametrize(
    "formula", ["y ~ x1 + I(x1^2)", "y ~ x1 * x2", "y ~ x1 + square + x2", "y ~ x1 + x2 + one - 1"]
)
def test_a_models_own_collinearity_is_explained(formula):
    data = (sound(100) + 40).assign(square=lambda d: d.x1**2, one=1 + 1e-3 * np.sin(np.arange(100)))
    check = checks(formula, data)["collinearity"]
    assert check["status"] == "pass" and "Apart from the m" in check["summary"]


def test_independence_fails_only_in_a_stated_order():
    data = sound(150).assign(t=range(150), y=lambda d: d.y + 2 * np.sin(np.arange(150) / 3))
    statuses = [
        checks("y ~ x1 + x2", data, **options)["independence"]["status"]
        for options in ({}, {"order_by": "t"}, {"order_by": "t", "cov_type": "HAC"})
    ]
    assert statuses == ["warn", "fail", "pass"]
    assert checks("y ~ x1 + x2", data.drop(columns="t").sort_values("y"))["independence"]["status"] == "skip"


def test_skewness_matters_in_large_data_only_for_prediction():
    data = sound(2000).assign(y=lambda d: d.x1 + np.random.default_rng(0).exponential(size=2000))
    assert [checks("y ~ .", data, predict=new)["normality"]["status"] for new in (None, data[:2])] == [
        "pass",
        "fail",
    ]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (sound().assign(x1=lambda d: d.x1.where(d.index > 11)), "12 missing x1"),
        (sound(12, 7), "too few"),
        (with_groups(sound(), "ab" * 29 + "cc"), "c (2 rows)"),
        (sound().assign(x3=lambda d: d.x1 - d.x2), "x3 follows exactly from x1 and x2"),
    ],
)
def test_the_data_check(data, words):
    check = checks("y ~ .", data)["data"]
    assert check["status"] == "warn" and words in check["summary"]


def test_the_result_is_the_same_on_every_run_and_leaves_the_global_generator_alone(crime):
    np.random.seed(3)
    assert result(CRIME_FORMULA, CRIME, id="state") == crime.to_dict()
    assert np.random.random() == np.random.RandomState(3).random()


def test_a_row_that_makes_predictors_look_dependent_is_the_cause():
    data = sound()
    data.loc[7, ["x1", "x2"]] = 90
    found = checks("y ~ .", data)
    assert found["collinearity"]["follows_from"] == "influence" and found["influence"]["rows"] == [8]


def test_a_cycle_is_named_by_its_length():
    data = sound(120).assign(t=range(120), y=lambda d: d.y + 3 * np.sin(np.arange(120) * np.pi / 6))
    for rows in (data, data[data.t % 17 != 3]):
        assert "repeat every 12 steps" in checks("y ~ .", rows, order_by="t")["independence"]["summary"]
    data["x2"] += 3 * np.cos(np.arange(120) * np.pi / 6)
    data = data.assign(y=data.y - sound(120).x2, month=data.t % 12)
    assert [
        checks("y ~ x1 + x2", data, order_by="t", **errors)["independence"]["status"]
        for errors in ({"cov_type": "HAC"}, {"cluster": "month"})
    ] == ["fail", "pass"]


def test_one_spline_replaces_a_pile_of_curves():
    data = sound(300, 1).assign(x1=np.linspace(0, 9, 300), y=lambda d: d.y + 4 * np.sin(2 * d.x1))
    command = checks("y ~ x1", data.sample(frac=1, random_state=0))["linearity"]["command"]
    assert re.search(r"'y ~ ns\(x1, df=1\d\)'", command)


def test_rows_that_alternate_a_little_in_an_undeclared_order_are_chance():
    data = sound(200).assign(t=range(200), y=lambda d: d.y + 0.75 * (-1.0) ** np.arange(200))
    assert checks("y ~ x1 + x2", data)["independence"]["status"] == "pass"
    assert checks("y ~ x1 + x2", data, order_by="t")["independence"]["status"] != "pass"


def test_the_advice_on_a_row_names_that_row_alone():
    data = with_groups(sound(60)).assign(name=[f"case {i}" for i in range(60)])
    data.loc[16, "y"] += 14
    for label, words in (("name", '--exclude "case 16"'), ("g", "--exclude 17"), (None, "--exclude 17")):
        assert words in next(iter(checks("y ~ x1 + x2", data, id=label).values()))["advice"]


def test_a_number_that_is_also_a_label_is_not_advised():
    data = sound(60).assign(clinic=np.tile(np.arange(10, 30), 3))
    data.loc[16, "y"] += 14
    assert '--exclude "row 17"' in next(iter(checks("y ~ x1 + x2", data, id="clinic").values()))["advice"]
    kept = regreport.diagnose("y ~ x1 + x2", data, id="clinic", exclude=["row 17"]).observations.row
    assert set(range(1, 61)) - set(kept) == {17}


def test_rows_that_are_ordinary_for_a_noisy_group_do_not_lead():
    leads = [found[0]["name"] for _, found in samples(scenarios.small_noisy_group, 20)]
    assert leads.count("constant_variance") >= 16
