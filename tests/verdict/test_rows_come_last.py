"""Rows that stand out for a reason that is not their own, and faults that have no consequence."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from tests.support import checks, raised, result, sound, with_groups


def named_rows(report):
    return sorted({row for check in report["checks"] for row in check["rows"]})


def sigmoid(seed=0):
    dose = np.repeat([0, 1, 2, 4, 8, 16, 32], 3)
    noise = 0.3 * np.random.default_rng(seed).normal(size=len(dose))
    return pd.DataFrame({"dose": dose, "y": 8 / (1 + (dose / 3) ** 3) + 1 + noise})


def test_the_top_doses_of_a_sigmoid_are_not_blamed():
    report = result("y ~ dose", sigmoid())
    assert report["checks"][0]["name"] == "linearity" and named_rows(report) == []
    assert report["plan"]["status"] != "fail" and "this is an average" in report["effects"][0]["summary"]


def test_the_rows_of_one_subject_are_not_blamed():
    data = sound(60).assign(worker=[f"w{i % 10}" for i in range(60)])
    data.loc[data.worker == "w3", "y"] -= 9
    report = result("y ~ x1 + x2", data)
    assert "worker" in report["checks"][0]["summary"] and named_rows(report) == []


def test_a_run_of_years_is_not_blamed():
    errors = lfilter([1], [1, -0.7], np.random.default_rng(3).normal(size=60))
    errors[30:36] += 9
    data = sound(60).assign(year=range(1950, 2010), y=lambda d: d.x1 + d.x2 + errors)
    report = result("y ~ x1 + x2", data)
    assert report["checks"][0]["name"] == "independence" and named_rows(report) == []


def test_in_a_balanced_design_a_row_that_is_no_outlier_overturns_nothing():
    y = [0.1, 1.1, 2.0, 2.9, 3.9, 2.9, 3.6, 4.3, 5.0, 5.9]
    report = result("y ~ arm", pd.DataFrame({"y": y, "arm": list("aaaaabbbbb")}))
    assert 0.02 < report["effects"][0]["p_value"] < 0.05
    assert raised(report) == [] and report["effects"][0]["status"] == "holds"


def test_the_end_of_a_curve_with_little_noise_is_no_outlier():
    x = np.arange(20.0)
    data = pd.DataFrame({"x": x, "y": np.exp(x / 3) - 5 + 0.01 * sound(20).x1})
    assert named_rows(result("y ~ x", data)) == []


def test_a_product_of_two_controls_is_a_remark():
    data = sound(400, 3).assign(y=lambda d: d.y + 0.4 * d.x2 * d.x3)
    assert checks("y ~ .", data, focus=["x2", "x3"])["linearity"]["status"] != "pass"
    remark = checks("y ~ .", data, focus="x1")["linearity"]
    assert remark["status"] == "pass" and "an interaction of x2 and x3" in remark["summary"]


def test_unequal_spread_that_leaves_the_errors_alone_is_a_remark():
    data = with_groups(sound(400), "ab")
    data["y"] += np.where(data.g == "a", 1.6 * sound(400, seed=8).x1, 0)
    remark = checks("y ~ x1 + x2 + g", data)["constant_variance"]
    assert remark["status"] == "pass" and "times as wide" in remark["summary"]


def test_a_complete_block_design_has_not_too_few_rows():
    data = sound(12).assign(block=list("aaabbbcccddd"), drug=list("xyz") * 4)
    assert checks("y ~ drug + block", data)["data"]["status"] == "pass"


def test_a_few_stray_zeros_are_no_floor():
    data = sound(200).assign(y=lambda d: d.y + 20)
    data.loc[:13, "y"] = 0
    report = result("y ~ x1 + x2", data)
    assert "response" not in raised(report) and named_rows(report) == list(range(1, 15))


def test_doses_in_steps_of_ten_get_their_log():
    dose = np.repeat([0.01, 0.1, 1, 10, 100], 6)
    data = pd.DataFrame({"dose": dose, "y": np.log10(dose) + 0.3 * sound(30).x1})
    assert result("y ~ dose", data)["plan"]["formula"] == "y ~ log(dose)"


def test_robust_errors_are_no_plan_for_a_fault_that_they_do_not_touch():
    data = sound(200).assign(y=lambda d: d.x1 + (d.y - 10 - d.x1 - d.x2) * np.exp(d.x1 / 2))
    assert result("y ~ x1 + x2", data)["plan"]["options"] == {"cov_type": "HC3"}
    report = result("y ~ x1 + x2", pd.concat([data, data.head(30)]))
    assert report["checks"][0]["name"] != "data" or report["plan"] is None


def test_only_a_whole_word_says_that_a_column_is_a_log():
    data = sound(150).assign(x1=lambda d: np.exp(d.x1))
    for name in ("length", "backlog"):
        plan = result(f"y ~ {name} + x2", data.rename(columns={"x1": name}))["plan"]
        assert plan["formula"] == f"y ~ log({name}) + x2"
    report = result("y ~ log_size + x2", data.rename(columns={"x1": "log_size"}))
    assert "log(log_size)" not in report["plan"]["formula"]


def test_a_square_that_is_stored_as_a_column_is_part_of_one_effect():
    data = sound(200).assign(age=lambda d: 40 + 8 * d.x1, agesq=lambda d: d.age**2)
    stored, written = (result(f"y ~ age + {square} + x2", data) for square in ("agesq", "I(age^2)"))
    assert [effect["name"] for effect in stored["effects"]] == ["age", "x2"]
    assert stored["effects"][0]["summary"] == written["effects"][0]["summary"]


def test_a_pass_says_what_it_saw():
    data = sound(400, 3).assign(y=lambda d: d.y + 0.4 * d.x2 * d.x3)
    verdict = result("y ~ .", data, focus="x1")["verdict"]
    assert verdict["status"] == "pass" and "the effect of x2 depends on x3" in verdict["consequences"]
    assert (
        result("y ~ .", sound(400, 3))["verdict"]["consequences"]
        == "The refits that count agree on which effects are clear, and on their direction."
    )


def test_a_small_measure_is_no_share():
    data = sound(200).assign(y=lambda d: np.exp(0.6 * d.y)).assign(y=lambda d: 0.9 * d.y / d.y.max())
    assert result("y ~ x1 + x2", data)["plan"]["formula"] == "log(y) ~ x1 + x2"


def test_a_remote_row_that_rules_a_slope_is_named_though_nothing_is_clear():
    data = sound(40).assign(y=lambda d: d.y - 0.75 * d.x1)
    data.loc[5, ["x1", "y"]] = [18, 10 + data.x2[5]]
    assert checks("y ~ x1 + x2", data, focus="x1")["influence"]["rows"] == [6]


def test_a_curve_that_is_next_to_nothing_only_warns():
    x = np.linspace(0, 10, 60)
    data = pd.DataFrame({"x": x, "y": 10 * x + 0.03 * (x - 5) ** 2 + 0.02 * sound(60).x1})
    assert checks("y ~ x", data)["linearity"]["status"] == "warn"


def test_a_group_with_two_humps_has_no_outliers():
    y = [39, 25, 37, 25, 29, 39, 21, 39, 24, 25, 40, 38, 39, 37, 39, 24, 30, 39, 40, 40]
    y += [40, 39, 34, 37, 40, 36, 36, 38, 36, 30]  # Friendly and Franklin's words recalled.
    data = pd.DataFrame({"y": y, "arm": np.repeat(list("abc"), 10)})
    assert len(named_rows(result("y ~ arm", data))) < 3


def test_a_long_tail_beside_many_zeros_names_no_rows_and_a_row_beyond_a_gap_is_named():
    rng = np.random.default_rng(0)
    amounts = np.r_[np.zeros(240), rng.uniform(0.5, 4, 352), [9, 10, 11, 12, 14, 16, 22, 42]]
    data = sound(600).assign(y=rng.permutation(amounts))
    report = result("y ~ x1", data)
    assert raised(report)[0] == "response" and report["verdict"]["status"] == "warn"
    assert not report["sensitivity"]["named_rows"]
    data.loc[data.y.idxmax(), "y"] = 420
    assert data.y.idxmax() + 1 in checks("y ~ x1", data)["outliers"]["rows"]


def test_the_low_days_of_each_week_are_not_named():
    rng = np.random.default_rng(0)
    day = np.arange(364)
    data = pd.DataFrame({"day": day, "weekday": np.array(list("mtwhfas"))[day % 7]})
    data["y"] = 1_000 - 300 * (day % 7 == 5) - 400 * (day % 7 == 6) + 15 * rng.normal(size=364)
    report = result("y ~ day", data)
    assert raised(report)[0] == "independence" and not any(check["rows"] for check in report["checks"])
