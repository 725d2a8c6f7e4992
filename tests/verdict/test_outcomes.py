"""What page one says has become of each effect."""

import re

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf

from regreport.words import p_clause
from tests.support import EXAMPLES, checks, result, sound, with_groups


def effects(report):
    return {effect["name"]: effect for effect in report["effects"]}


def test_a_curved_effect_is_only_an_average_in_the_opening_too():
    data = sound(200).assign(y=lambda d: d.y + 0.5 * d.x1**2)
    report = result("y ~ x1 + x2", data)
    assert report["verdict"]["consequences"] == "Of the effects, x1 is only an average; x2 holds."


def test_a_hump_is_given_no_mean_slope():
    x = np.random.default_rng(0).exponential(2, 200)
    data = sound(200).assign(x1=x, y=lambda d: 20 * x * np.exp(-x) + 0.5 * d.x2)
    summary = effects(result("y ~ x1", data))["x1"]["summary"]
    assert summary.endswith("That is only an average: the slope changes along the plan's curve.")


def test_wider_errors_are_told_from_a_shift():
    rng = np.random.default_rng(1)
    site = np.repeat(np.arange(30), 10)
    data = pd.DataFrame({"site": site, "x": rng.normal(size=30)[site]})
    data["y"] = 10 + data.x + rng.normal(size=30)[site] + 0.3 * rng.normal(size=300)
    assert (
        result("y ~ x", data)["verdict"]["consequences"] == "The effect of x is less certain than it looks."
    )


def test_an_estimate_that_hardly_moves_is_told_by_its_interval():
    (effect,) = result("invest ~ value + capital", EXAMPLES / "data/grunfeld.csv", focus="value")["effects"]
    assert "in the plan's model, its interval is" in effect["summary"]


def test_a_difference_keeps_the_direction_of_its_claim():
    data = with_groups(sound(30)).assign(y=lambda d: d.y - d.x1 - d.x2 - 3 * (d.g == "c"))
    data.loc[2, "y"] -= 25
    gap = -smf.ols("y ~ g", data.drop(index=2)).fit().params["g[T.c]"]
    summary = effects(result("y ~ g", data))["g"]["summary"]
    higher, now = re.search(r"(\w) against c is \+([\d.]+) and not \+", summary).groups()
    gap += smf.ols("y ~ g", data.drop(index=2)).fit().params["g[T.b]"] * (higher == "b")
    assert f"{higher} is" in summary and abs(float(now) - gap) < 0.06


def test_an_average_that_blocks_make_clear_is_gained_and_not_overturned():
    rng = np.random.default_rng(3)
    data = pd.DataFrame({"subject": np.repeat(np.arange(6), 4), "a": list("uuvv") * 6, "b": list("pq") * 12})
    crossing = 14 * np.where((data.a == "u") == (data.b == "p"), 0.5, -0.5)
    data["y"] = 50 + 3 * data.subject + crossing + 2 * (data.a == "v") + 0.5 * rng.normal(size=24)
    effect = effects(result("y ~ a * b", data))["a"]
    assert (
        effect["p_value"] < 0.05
        and "But another fit shows one: with subject in the model" in effect["summary"]
    )


def test_a_joint_test_without_a_clear_pair_does_not_hold_under_wider_errors():
    rng = np.random.default_rng(4)
    tank = np.repeat(np.arange(24), 3)
    data = pd.DataFrame({"tank": tank, "feed": np.array(list("abcdefgh"))[tank // 3]})
    data["y"] = 50 + 3 * rng.normal(size=24)[tank] + 0.5 * rng.normal(size=72)
    effect = effects(result("y ~ feed", data))["feed"]
    assert "no one difference is clear" in effect["summary"] and effect["status"] == "shifts"


def test_errors_on_a_rejected_form_are_told_beside_the_plan():
    rng = np.random.default_rng(22)
    x = rng.lognormal(0, 0.7, 60)
    data = pd.DataFrame({"x": x, "y": 0.5 * x + x * rng.normal(size=60)})
    report = result("y ~ x", data)
    p = smf.wls("y ~ x", data, weights=1 / x**2).fit().pvalues["x"]
    assert report["plan"]["options"] == {"weights": "1/x^2"}
    assert effects(report)["x"]["summary"].endswith(f"In the plan's model it has {p_clause(p)}.")


def lognormal(n, seed):
    return sound(n, seed=seed).assign(y=lambda d: np.exp(d.y - 10 - 0.8 * d.x1 - d.x2))


def test_rows_that_the_logs_make_ordinary_move_no_effect():
    report = result("y ~ x1 + x2", lognormal(200, seed=31).assign(y=lambda d: d.y**0.8))
    assert report["plan"]["formula"].startswith("log(y)")
    assert not any("without" in effect["summary"] for effect in report["effects"])


def test_a_robust_fit_on_the_wrong_scale_moves_no_effect():
    report = result("y ~ x1", lognormal(30, seed=27).assign(y=lambda d: d.y * np.exp(0.3 * d.x1)))
    assert report["plan"]["formula"].startswith("log(y)")
    assert "robust fit" not in report["effects"][0]["summary"]


def wide_counts(n, seed):
    """x2 has no effect."""
    data, rng = sound(n, seed=seed), np.random.default_rng(seed)
    return data.assign(y=rng.poisson(np.exp(1 + data.x1) * rng.gamma(0.6, 1 / 0.6, n)))


def test_a_poisson_fit_shows_no_effect_where_the_plan_has_a_wider_family():
    report = result("y ~ x1 + x2", wide_counts(80, seed=3))
    assert report["plan"]["options"]["family"] == "negative_binomial"
    assert not any("Poisson" in effect["summary"] for effect in report["effects"])


def test_a_poisson_fit_does_not_disagree_on_the_word_of_a_few_large_counts():
    assert "agrees on the signs" in checks("y ~ x1 + x2", wide_counts(80, seed=20))["response"]["summary"]


def test_the_other_levels_are_still_compared_beside_one_without_events():
    data = with_groups(sound(90))
    data["y"] = np.random.default_rng(0).poisson(data.g.map({"a": 0, "b": 2, "c": 6}))
    effect = effects(result("y ~ g", data, family="poisson"))["g"]
    means = data.groupby("g").y.mean()
    assert effect["status"] == "unknown" and f"{means.c - means.b:.1f} above b" in effect["summary"]
