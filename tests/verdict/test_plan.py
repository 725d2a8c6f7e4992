"""The one plan: what it advises, and that its command gives what it says."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import regreport
from benchmarks import scenarios
from tests.support import call, checks, column, public, raised, result, sites, sound

PRODUCT = sound(150).assign(y=lambda d: d.y + d.x1 * d.x2)
SKEWED = sound(150).assign(y=lambda d: np.exp(d.y / 2))


@pytest.mark.parametrize(
    ("formula", "data", "wanted"),
    [
        ("y ~ .", PRODUCT, "x1:x2"),
        ("y ~ .", SKEWED, "log(y)"),
        ("y ~ x1 + x2 - 1", sound(150) + 3, '"y ~ x1 + x2"'),
        ("y ~ x1 + x2", sites(), "--cluster site"),
        (
            "y ~ x1 + x2",
            sound(300).assign(y=lambda d: d.x1 + (d.y - 10 - d.x1 - d.x2) * np.exp(d.x1 / 2)),
            "HC3",
        ),
    ],
)
def test_the_command_runs_and_gives_what_the_plan_says(formula, data, wanted, tmp_path):
    data.to_csv(path := tmp_path / "my data.csv", index=False)
    report = result(formula, path)
    plan = report["plan"]
    assert wanted in plan["command"] and set(column(report["checks"], "command")) == {None, plan["command"]}
    assert call(*shlex.split(plan["command"])[1:], "-o", tmp_path / "after.json").returncode == 0
    after = json.loads((tmp_path / "after.json").read_text())
    assert (after["verdict"]["status"], set(raised(after))) == (plan["status"], set(plan["remaining"]))
    assert report["checks"][0]["name"] not in plan["remaining"]


@pytest.mark.parametrize("name", scenarios.FAULTY)
def test_every_plan_keeps_its_word(name):
    sample = scenarios.FAULTY[name](np.random.default_rng(5))
    report = regreport.diagnose(sample.formula, sample.data, **sample.options)
    if (plan := report.to_dict()["plan"]) is None:
        assert report.improved() is report
        return
    rerun = result(plan["formula"], sample.data, **sample.options | plan["options"])
    assert rerun["checks"] == report.improved().to_dict()["checks"]
    assert (rerun["verdict"]["status"], set(raised(rerun))) == (plan["status"], set(plan["remaining"]))
    assert not {check for step in plan["steps"] for check in step["answers"]} & set(raised(rerun))


@pytest.mark.parametrize(
    "arguments",
    [
        lambda: (smf.ols("y ~ x1 + x2", SKEWED).fit(),),
        lambda: (sm.OLS(SKEWED.y, sm.add_constant(SKEWED[["x1", "x2"]])).fit(),),
        lambda: (sm.OLS(SKEWED.y.to_numpy(), sm.add_constant(SKEWED[["x1", "x2"]].to_numpy())).fit(),),
    ],
)
def test_fitted_results_are_improved_too(arguments):
    expected = smf.ols("np.log(y) ~ x1 + x2", SKEWED).fit().params
    assert list(regreport.diagnose(*arguments()).improved().results.params) == pytest.approx(list(expected))


def test_the_plan_spells_out_what_a_search_chose():
    data = PRODUCT.assign(noise=sound(150, seed=8).x1)
    assert regreport.diagnose("y ~ .", data, select="backward").improved().to_dict()["model"]["formula"] == (
        "y ~ x1 + x2 + x1:x2"
    )


def test_the_focus_follows_a_term_into_its_log():
    report = regreport.diagnose("brain ~ body", public("MASS::mammals"), focus="body")
    assert column(report.improved().to_dict()["conclusions"], "name") == ["log(body)"]


@pytest.mark.parametrize(
    ("name", "formula", "logs"),
    [
        ("ggplot2::diamonds", "price ~ carat + cut + color + clarity", ["price", "carat"]),
        ("wooldridge::ceosal1", "salary ~ sales + roe", ["salary", "sales"]),
    ],
)
def test_money_is_logged(name, formula, logs):
    assert re.findall(r"log\((\w+)\)", result(formula, public(name))["plan"]["formula"]) == logs


def test_what_is_logged_is_not_logged_again():
    plan = result("log(y) ~ x1 + x2", SKEWED.assign(y=lambda d: np.exp(d.y / 100)))["plan"]
    assert plan is None or plan["formula"].startswith("log(y) ~")


def test_a_gross_row_fails_beside_a_mild_curve():
    report = result("BUCHANAN ~ BUSH", public("carData::Florida"))
    assert report["verdict"]["status"] == "fail"
    assert any(check["rows"][:1] == [50] and check["status"] == "fail" for check in report["checks"])


def test_dozens_of_scattered_rows_are_a_tail():
    data = sound(3000).assign(y=lambda d: d.x1 + np.random.default_rng(0).standard_t(3, 3000))
    assert checks("y ~ x1", data)["outliers"]["status"] != "fail"


def test_wild_rows_beyond_a_long_tail_are_still_named():
    data = sound(20_000).assign(y=lambda d: d.x1 + np.random.default_rng(0).normal(0, np.exp(0.7 * d.x2)))
    data.loc[::100, "y"] += 30
    outliers = checks("y ~ x1 + x2", data)["outliers"]
    assert outliers["status"] == "fail" and len(set(outliers["rows"]) ^ set(range(1, 20_000, 100))) < 20


def test_robust_errors_beat_a_log_that_would_bend_a_straight_relation():
    plan = result("time ~ t1 + t2", public("carData::Transact"))["plan"]
    assert (plan["formula"], plan["options"]) == ("time ~ t1 + t2", {"cov_type": "HC3"})


def test_a_power_law_takes_the_logs_of_even_predictors_too():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"length": rng.uniform(5, 50, 90), "load": np.tile([20, 50, 80], 30)})
    data["y"] = data.length**2 / data.load * rng.lognormal(0, 0.1, 90)
    assert result("y ~ length + load", data)["plan"]["formula"] == "log(y) ~ log(length) + log(load)"


def test_a_minimum_that_few_rows_reach_does_not_rule_out_the_log():
    data = sound(400).assign(y=lambda d: np.exp(0.5 * (d.y - 10)))
    data["y"] = data.y.clip(lower=data.y.quantile(0.05))
    report = result("y ~ x1 + x2", data)
    assert report["model"]["response_kind"] == "floor" and report["plan"]["formula"].startswith("log(y)")
