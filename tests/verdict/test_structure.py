"""Groups, copies and time that the data has and the model lacks."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.signal import lfilter

from tests.support import checks, raised, result, sites, sound


def blocks(subjects=4, seed=0):
    """Every subject takes each drug. They differ far more than the drugs do."""
    rng = np.random.default_rng(seed)
    subject, drug = np.repeat(np.arange(subjects), 3), np.tile(np.arange(3), subjects)
    y = 50 + 12 * np.linspace(-1, 1, subjects)[subject] + 3 * drug + rng.normal(size=len(drug))
    return pd.DataFrame({"y": y, "drug": np.array(list("abc"))[drug], "subject": subject})


def growing(n=120, seed=2):
    rng = np.random.default_rng(seed)
    income = 100 + np.cumsum(1 + 0.5 * rng.normal(size=n))
    errors = lfilter([1], [1, -0.9], 0.3 * rng.normal(size=n))
    return pd.DataFrame({"year": 1900 + np.arange(n), "income": income, "y": 0.9 * income + errors})


def test_a_few_blocks_are_found_with_the_test_that_they_give():
    data = blocks()
    p = smf.ols("y ~ drug + C(subject)", data).fit().wald_test_terms(scalar=True).table.pvalue["drug"]
    report = result("y ~ drug", data)
    lead = report["checks"][0]
    assert lead["name"] == "independence" and "leaves out subject" in lead["summary"]
    assert (
        p < 0.001 and "(p < 0.001)" in report["effects"][0]["summary"] and "If it belongs" in lead["advice"]
    )
    assert report["plan"]["formula"] == "y ~ drug + factor(subject)"
    assert report["effects"][0]["status"] == "overturned"


def test_a_category_is_told_only_where_it_explains_much_or_overturns():
    data = sound(200).assign(sex=np.where(sound(200, seed=5).x1 > 0.4, "f", "m"))
    is_f = data.sex == "f"
    assert raised(result("y ~ x1 + x2", data.assign(y=data.y + is_f))) == []
    assert raised(result("y ~ x1 + x2", data.assign(y=data.y + 4 * is_f)))[0] == "independence"


def test_a_measurement_is_no_group():
    data = sound(300).assign(speed=lambda d: 100 * np.round(50 + 5 * sound(300, seed=9).x1))
    data["y"] += (data.speed - 5000) / 300
    assert checks("y ~ x1 + x2", data)["independence"]["status"] == "pass"


def test_bands_of_the_response_are_no_groups():
    data = sound(200).assign(grade=lambda d: pd.qcut(d.y, 5, labels=list("ABCDE")).astype(str))
    assert raised(result("y ~ x1 + x2", data)) == []


def test_a_series_that_grows_is_put_in_the_order_of_its_years():
    for data in (growing(), growing().sample(frac=1, random_state=0)):
        report = result("y ~ income", data)
        assert report["checks"][0]["name"] == "independence"
        assert report["plan"]["options"]["order_by"] == "year" and "^" not in report["plan"]["formula"]


def test_a_column_of_two_values_does_not_explain_the_order_of_a_file():
    data = sound(200).assign(day=np.repeat([1, 2], 100))
    data["y"] += lfilter([1], [1, -0.8], np.random.default_rng(3).normal(size=200))
    found = checks("y ~ x1 + x2", data)["independence"]
    assert found["status"] == "warn" and "day" not in found["summary"] + found["advice"]


def test_a_price_that_seldom_changes_is_no_sorted_response():
    rng = np.random.default_rng(0)
    data = sound(300).assign(y=np.repeat(rng.integers(20, 28, 30), 10) / 4)
    assert "independence" in raised(result("y ~ x1", data))


def test_a_file_with_its_zeros_at_the_end_is_sorted():
    data = sound(400).assign(y=np.r_[1 + np.random.default_rng(0).poisson(1, 60), np.zeros(340)])
    assert "independence" not in raised(result("y ~ x1", data))


def test_a_file_that_a_near_copy_of_the_response_has_sorted_passes():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"age": rng.integers(20, 40, 2_000)})
    data["y"] = 100 + data.age + 10 * rng.normal(size=2_000)
    copy = data.y + np.where(rng.random(2_000) < 0.9, rng.normal(size=2_000), 0) * 0.6
    data = data.iloc[np.lexsort((copy, data.age))]
    assert 0.58 < np.mean(np.diff(data.y) > 0) < 0.7 and raised(result("y ~ age", data)) == []


def test_copies_of_noise_give_no_effect_that_holds():
    noise = sound(40, 3, seed=4).rename(columns={"y": "unused", "x3": "y"})
    report = result("y ~ x1 + x2", pd.concat([noise] * 4).sample(frac=1, random_state=0))
    assert report["checks"][0]["name"] == "data" and "120" in report["checks"][0]["summary"]
    clear = [effect for effect in report["effects"] if effect["p_value"] < 0.05]
    assert clear and all(effect["status"] != "holds" for effect in clear)


def test_rounded_replicates_are_no_copies():
    rng = np.random.default_rng(0)
    dose = np.repeat(np.arange(4), 30)
    data = pd.DataFrame({"dose": dose, "y": np.round(20.5 + dose + 2 * rng.normal(size=120)) - 0.5})
    assert checks("y ~ dose", data)["data"]["status"] == "pass"


def outline(formula, data):
    report = result(formula, data)
    statuses = {
        check["name"]: check["status"] for check in report["checks"] if check["name"] in raised(report)
    }
    plan = report["plan"] and (report["plan"]["status"], len(report["plan"]["steps"]))
    return statuses, report["checks"][0]["name"], [effect["status"] for effect in report["effects"]], plan


def gross():
    data = sound(80)
    data.loc[16, "y"] += 14
    return data


CASES = {
    "blocks": ("y ~ drug", blocks(), "subject"),
    "sites": ("y ~ x1 + x2", sites(), "site"),
    "series": ("y ~ income", growing(), None),
    "curve": ("y ~ x1 + x2", sound(150).assign(y=lambda d: d.y + d.x1**2), None),
    "scale": ("y ~ x1 + x2", sound(150).assign(y=lambda d: np.exp(d.y / 2)), None),
    "row": ("y ~ x1 + x2", gross(), None),
}


@pytest.mark.parametrize("name", CASES)
def test_the_verdict_does_not_depend_on_order_codes_or_names(name):
    formula, data, group = CASES[name]
    expected, rng = outline(formula, data), np.random.default_rng(1)
    assert expected[0]
    assert outline(formula, data.sample(frac=1, random_state=1)) == expected
    names = {column: f"length_{j}" for j, column in enumerate(data)}
    renamed = " ".join(names.get(word, word) for word in formula.split())
    assert outline(renamed, data.rename(columns=names)) == expected
    if group is not None:
        codes = rng.permutation(data[group].nunique())[data[group]]
        for recoded in (7 * codes + 1000, [f"unit {code}" for code in codes]):
            assert outline(formula, data.assign(**{group: recoded})) == expected


def test_many_groups_that_would_swallow_a_term_are_clustered():
    data = sites(40, 6)
    data["y"] += 0.6 * data.visit
    assert result("y ~ x1 + visit + x2", data, focus="visit")["plan"]["options"] == {"cluster": "site"}


def test_growth_is_a_curve_before_it_is_a_shift_or_a_correlation():
    t = np.arange(80)
    errors = lfilter([1], [1, -0.5], 0.06 * np.random.default_rng(0).normal(size=80))
    found = checks("y ~ t", pd.DataFrame({"t": t, "y": np.exp(t / 22 + errors)}), order_by="t")
    assert next(iter(found)) == "linearity" and "stays there" not in found["independence"]["summary"]


def test_correlation_within_the_units_of_a_panel_is_measured_by_clustering():
    rng = np.random.default_rng(5)
    unit, t = np.repeat(np.arange(24), 10), np.tile(np.arange(10), 24)
    errors = lfilter([1], [1, -0.7], rng.normal(size=(24, 10))).ravel()
    data = pd.DataFrame({"unit": unit, "t": t, "law": 1 * ((unit < 10) & (t > 4)), "y": errors})
    report = result("y ~ law | unit + t", data, order_by="t")
    assert "Clustered" in report["checks"][0]["summary"] and report["plan"]["options"] == {"cluster": "unit"}


def test_a_category_that_changes_no_conclusion_stays_out_of_the_plan():
    data = sound(200).assign(failed=np.where(sound(200, seed=5).x1 > 0.4, "yes", "no"))
    report = result("y ~ x1 + x2", data.assign(y=data.y + 4 * (data.failed == "yes")))
    assert raised(report)[0] == "independence" and report["plan"] is None


def test_a_curve_is_mended_before_a_series_is_differenced():
    rng, t = np.random.default_rng(0), np.arange(365)
    heat = 8 * np.sin(2 * np.pi * t / 365) + lfilter([1], [1, -0.6], 2 * rng.normal(size=365))
    y = 0.2 * heat**2 + lfilter([1], [1, -0.5], 3 * rng.normal(size=365))
    plan = result("y ~ heat", pd.DataFrame({"t": t, "heat": heat, "y": y}), order_by="t")["plan"]
    assert (plan["formula"], plan["options"]) == ("y ~ heat + I(heat^2)", {"cov_type": "HAC"})


def test_series_without_a_time_column_are_no_curve():
    walks = sound(200, seed=12)[["x1", "x2"]].cumsum().set_axis(["x", "y"], axis=1)
    report = result("y ~ x", walks)
    lead = report["checks"][0]
    assert (lead["name"], report["plan"]) == ("independence", None) and "as a series does" in lead["summary"]


def test_an_effect_that_reverses_within_the_groups_is_overturned():
    rng, unit = np.random.default_rng(0), np.repeat(np.arange(40), 7)
    level, own = rng.normal(size=40)[unit], rng.normal(size=280)
    y = 3 * level - own + rng.normal(size=40)[unit] + 0.3 * rng.normal(size=280)
    report = result("y ~ x", pd.DataFrame({"unit": unit, "x": 2 * level + 0.5 * own, "y": y}))
    assert "may belong in the model" in report["checks"][0]["summary"]
    assert report["effects"][0]["status"] == "overturned"


def test_the_steps_of_a_dose_are_no_blocks():
    step = np.tile(np.arange(6), 15)
    dose = step + 0.05 * sound(90).x1
    data = pd.DataFrame({"step": step, "dose": dose, "y": np.sqrt(step) + 0.05 * sound(90).x2})
    assert raised(result("y ~ dose", data))[0] == "linearity"


def test_parts_that_add_up_to_the_response_make_no_copies():
    parts = np.random.default_rng(1).binomial(3, 0.5, size=(60, 2))
    data = pd.DataFrame({"dose": np.repeat([0, 1, 2], 20), "a": parts[:, 0], "b": parts[:, 1]})
    assert "copies" not in checks("y ~ dose", data.assign(y=data.a + data.b + data.dose))["data"]["summary"]


def test_a_product_is_tested_again_with_the_errors_that_the_groups_need():
    rng, rat, t = np.random.default_rng(0), np.repeat(np.arange(16), 11), np.tile(np.arange(11), 16)
    y = 30 * rng.normal(size=16)[rat] + 200 * (rat % 2) + t * (1 + 0.8 * (rat % 2)) + rng.normal(size=176)
    data = pd.DataFrame({"rat": rat, "t": t, "diet": np.array(["a", "b"])[rat % 2], "y": y})
    (effect,) = result("y ~ t * diet", data, focus="diet")["effects"]
    assert "no clear difference by t" in effect["summary"]
    assert "a refit shows that it differs by t" in effect["summary"]


def test_hundreds_of_uneven_codes_name_groups():
    rng = np.random.default_rng(0)
    district = np.repeat(rng.permutation(300) * 10 + 1000, [150, *rng.integers(1, 5, 299)])
    shared = dict(zip(np.unique(district), sound(300, seed=2)[["x1", "x2"]].to_numpy(), strict=True))
    x, level = np.array([shared[code] for code in district]).T
    data = pd.DataFrame({"district": district, "x": x, "y": x + level + sound(len(x)).x1})
    assert "district" in result("y ~ x", data.sample(frac=1, random_state=0))["checks"][0]["summary"]
