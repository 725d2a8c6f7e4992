"""The units that a treatment was given to, where no column of whole codes names them."""

import itertools

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

from regreport.words import p_clause
from tests.support import checks, raised, result, sound

SPLIT_PLOT = "y ~ block + variety + factor(dose)"


def split_plot(of_plots=2.0, seed=3):
    """Each block has a plot of each variety, and each plot every dose. Varieties do not differ."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(itertools.product("ABCDEF", "uvw", range(4)), columns=["block", "variety", "dose"])
    plots = np.repeat(of_plots * rng.normal(size=18), 4)
    return data.assign(y=30 + 2 * data.dose + plots + rng.normal(size=72))


def months(shocks, seed=0):
    rng = np.random.default_rng(seed)
    month = rng.integers(0, 36, 1500)
    return pd.DataFrame({"month": month, "y": 0.1 * month + shocks[month] + rng.normal(size=1500)})


@pytest.mark.parametrize("shuffled", [False, True])
def test_the_plots_of_a_split_plot_are_two_columns_together(shuffled):
    data = split_plot().sample(frac=1, random_state=0) if shuffled else split_plot()
    report = result(SPLIT_PLOT, data)
    assert raised(report) == ["independence"]
    assert "the same block and variety" in report["verdict"]["summary"]
    assert report["plan"]["options"] == {"cluster": "block:variety"}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("formula", [SPLIT_PLOT, "y ~ variety * dose"])
def test_plots_without_noise_of_their_own_are_told_in_words(formula):
    for seed in range(4):
        data = split_plot(seed=seed).assign(w=np.random.default_rng(seed).uniform(1, 3, 72))
        data["y"] = data.groupby(["block", "variety"]).y.transform("mean") + data.dose
        for options in ({}, {"weights": "w"}, {"cluster": "block:variety"}):
            told = " ".join(effect["summary"] for effect in result(formula, data, **options)["effects"])
            assert "dose" in told and "nan" not in told


def test_plots_that_have_a_column_go_by_its_name():
    for seed in range(6):
        data = split_plot(seed=seed).assign(plot=lambda d: d.variety + d.block)
        assert result("y ~ variety + dose", data)["plan"]["options"] == {"cluster": "plot"}


def test_a_factorial_without_plots_passes():
    reports = [result(SPLIT_PLOT, split_plot(0, seed)) for seed in range(10)]
    assert sum("independence" in raised(report) for report in reports) <= 1


def test_an_interaction_among_replicates_is_no_split_plot():
    data = split_plot().drop(columns="dose").assign(y=lambda d: d.y - 2 * split_plot().dose)
    assert raised(result("y ~ block + variety", data))[0] == "linearity"


def test_an_association_in_a_table_of_counts_is_no_split_plot():
    data = split_plot().assign(y=lambda d: np.round(np.exp(d.y / 8)))
    assert "block and variety" not in checks(SPLIT_PLOT, data, family="poisson")["independence"]["summary"]


def test_subjects_whose_numbers_start_anew_in_each_arm():
    rng = np.random.default_rng(1)
    data = pd.DataFrame(itertools.product("ab", range(1, 11), range(4)), columns=["arm", "subject", "day"])
    data["y"] = 20 + data.day + np.repeat(rng.normal(size=10), 4).tolist() * 2 * np.repeat([2, -2], 40)
    data["y"] += rng.normal(size=80)
    assert result("y ~ arm + day", data)["plan"]["options"] == {"cluster": "arm:subject"}


def test_blocks_come_before_their_pairs():
    data = split_plot(1.2, seed=0).assign(y=lambda d: d.y + 3 * pd.factorize(d.block)[0])
    data["y"] += 3 * pd.factorize(data.variety)[0]
    assert "leaves out block" in result("y ~ variety + factor(dose)", data)["verdict"]["summary"]


def test_plots_that_widen_no_error_do_not_hide_their_blocks():
    data = split_plot(1.5, seed=0).assign(y=lambda d: d.y + 0.7 * pd.factorize(d.block)[0])
    report = result("y ~ variety + factor(dose)", data, focus="dose")
    assert "leaves out block" in report["verdict"]["summary"]


def test_blocks_show_no_effect_that_their_plots_then_take_away():
    data = split_plot(1.2, seed=2).assign(y=lambda d: d.y + 3 * pd.factorize(d.block)[0])
    report = result("y ~ variety + factor(dose)", data)
    assert smf.ols("y ~ block + variety + C(dose)", data).fit().wald_test_terms(scalar=True).pvalues[2] < 0.05
    assert "block" in report["plan"]["formula"] and report["effects"][0]["status"] == "holds"


def test_a_trait_that_some_subjects_change_makes_no_units():
    rng = np.random.default_rng(2)
    data = pd.DataFrame(itertools.product(range(60), range(8)), columns=["subject", "year"])
    has_moved = (data.subject % 2 == 0) & (data.year >= rng.integers(1, 8, 60)[data.subject])
    levels = rng.normal(size=(60, 2)) * [0.4, 2]
    data["y"] = 20 + levels[data.subject, 0] + has_moved * levels[data.subject, 1] + rng.normal(size=480)
    data = data.assign(moved=has_moved, x=rng.normal(size=60)[data.subject])
    assert "moved" not in result("y ~ x + factor(year)", data)["verdict"]["summary"]


def test_a_treatment_of_whole_tanks_does_not_hold_against_the_tanks():
    rng = np.random.default_rng(5)
    tank = np.repeat(np.arange(24), 3)
    data = pd.DataFrame({"tank": tank, "feed": np.array(list("abcdefgh"))[tank // 3]})
    data["y"] = 50 + 3 * rng.normal(size=24)[tank] + 0.5 * rng.normal(size=72)
    means = data.groupby(["feed", "tank"]).y.mean()
    p = stats.tukey_hsd(*(of_feed for _, of_feed in means.groupby("feed"))).pvalue.min()
    (effect,) = result("y ~ feed", data)["effects"]
    assert effect["p_value"] < 0.05 and p > 0.1
    assert effect["status"] != "holds" and "clustered by tank" in effect["summary"]


def test_a_few_tanks_are_found_though_the_treatments_take_most_of_their_df():
    rng = np.random.default_rng(0)
    tank = np.repeat(np.arange(12), 5)
    data = pd.DataFrame({"tank": tank, "feed": np.array(list("abcdef"))[tank // 2]})
    data["y"] = 50 + 0.5 * np.tile([1, -1], 6)[tank] + rng.normal(size=60)
    nested = smf.ols("y ~ C(tank)", data).fit().compare_f_test(smf.ols("y ~ feed", data).fit())[1]
    assert p_clause(nested) in checks("y ~ feed", data)["independence"]["summary"]


def test_a_dose_in_fractions_is_a_group_and_a_rounded_measurement_is_none():
    data = sound(60).assign(dose=np.tile([0.5, 1, 2], 20))
    assert "leaves out dose" in result("y ~ x1", data.assign(y=data.y + 4 * data.dose))["verdict"]["summary"]
    data["dose"] = np.clip(np.round(data.x2), -1, 1) + 0.5
    assert "independence" not in raised(result("y ~ x1", data.assign(y=data.y + 4 * data.dose)))


def test_the_rows_of_a_field_are_groups():
    data = sound(120).assign(north=np.repeat(1.2 * np.arange(12), 10)).sample(frac=1, random_state=0)
    assert "north" in result("y ~ x1 + x2", data.assign(y=data.y + data.north))["verdict"]["summary"]


def test_subjects_who_dropped_out_are_no_measurement():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(
        [(dog, day) for dog, days in enumerate([9, 9, 8, 9, 3, 8, 2, 4, 9]) for day in range(days)],
        columns=["dog", "day"],
    )
    data["y"] = 20 + data.day + data.dog + rng.normal(size=len(data))
    assert "dog" in result("y ~ day", data.sample(frac=1, random_state=0))["verdict"]["summary"]


def test_a_predictor_is_never_taken_for_groups():
    shocks = 0.4 * np.random.default_rng(1).normal(size=36)
    assert not any(refit["options"].get("cluster") for refit in result("y ~ month", months(shocks))["refits"])
    assert raised(result("y ~ month", months(((np.arange(36) - 18) / 12) ** 2))) == ["linearity"]


def test_a_few_ties_in_a_predictor_are_no_groups():
    data = sound(150).assign(x1=lambda d: np.round(1_000 * d.x1))
    twins = pd.concat([data, data.assign(x2=-data.x2, y=data.y - 2 * data.x2)]).sample(frac=1, random_state=0)
    assert "independence" not in raised(result("y ~ x1 + x2", twins))
