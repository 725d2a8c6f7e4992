"""An effect depends neither on how the data is laid out, nor on how the formula is spelt."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.special import expit

import regreport
from tests.support import public, result, sound, with_groups


def effects(formula, data, **options):
    return {effect["name"]: effect for effect in result(formula, data, **options)["effects"]}


def numbers(found):
    return [
        [estimate[key] for key in ("estimate", "std_error")] + [effect["p_value"]]
        for effect in found.values()
        for estimate in effect["estimates"]
    ]


def places(found):
    return [estimate["where"] for effect in found.values() for estimate in effect["estimates"]]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("terms", ["x + g", "x * g", "x * z + I(x^2)"])
def test_four_layouts_of_events_give_the_same_effects(seed, terms):
    rng = np.random.default_rng(seed)
    cells = with_groups(pd.DataFrame(rng.normal(size=(18, 2)).round(2), columns=["x", "z"]))
    cells["n"] = rng.integers(2, 40, 18) * np.where(cells.x > 0, 4, 1)
    cells["yes"] = rng.binomial(cells.n, expit(cells.x + (cells.g == "b")))
    counted = pd.concat([cells.assign(y=1, times=cells.yes), cells.assign(y=0, times=cells.n - cells.yes)])
    single = counted.iloc[np.repeat(np.arange(len(counted)), counted.times)].reset_index(drop=True)
    expected = effects(f"y ~ {terms}", single, family="binomial")
    for found in (
        effects(f"cbind(yes, n - yes) ~ {terms}", cells, family="binomial"),
        effects(f"y ~ {terms}", cells.assign(y=cells.yes / cells.n), family="binomial", weights="n"),
        effects(f"y ~ {terms}", counted.reset_index(drop=True), family="binomial", frequencies="times"),
    ):
        assert places(found) == places(expected)
        np.testing.assert_allclose(numbers(found), numbers(expected), rtol=1e-5, atol=1e-12)


def test_least_squares_averages_by_the_weights():
    data = sound(80).assign(w=lambda d: np.exp(d.x2), y=lambda d: d.y + d.x1 * d.x2)
    b = smf.wls("y ~ x1 * x2", data, weights=data.w).fit().params
    found = effects("y ~ x1 * x2", data, weights="w")["x1"]["estimates"][0]
    assert found["estimate"] == pytest.approx(b["x1"] + b["x1:x2"] * np.average(data.x2, weights=data.w))


def test_a_step_is_the_mean_change_within_the_bulk():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.lognormal(0, 1.7, 600)})
    data["y"] = rng.binomial(1, expit(0.8 * data.x - 2))
    fitted = smf.logit("y ~ x", data).fit(disp=0)
    low = (data.x - 0.5).clip(data.x.min(), data.x.max() - 1)
    change = (fitted.predict(data.assign(x=low + 1)) - fitted.predict(data.assign(x=low))).mean()
    found = effects("y ~ x", data, family="binomial")["x"]
    assert f"{100 * change:.1f} percentage points" in found["summary"]
    assert found["estimates"][0]["estimate"] == pytest.approx(fitted.get_margeff().margeff[0], rel=1e-5)


@pytest.mark.parametrize(
    ("crossed", "others"),
    [("g * x1", ["g / x1", "0 + g + g:x1", "x1 + g + x1:g"]), ("g * h", ["0 + g:h", "g / h", "g:h"])],
)
def test_a_product_is_tested_alike_in_any_spelling(crossed, others):
    data = with_groups(with_groups(sound(90)), "uv", "h").assign(y=lambda d: d.y + (d.h == "u"))
    additive, full = (smf.ols(f"y ~ {terms}", data).fit() for terms in (crossed.replace("*", "+"), crossed))
    expected = effects(f"y ~ {crossed}", data)
    assert f"p = {full.compare_f_test(additive)[1]:.3f}" in expected["g"]["summary"]
    for terms in others:
        found = effects(f"y ~ {terms}", data)
        for name, effect in expected.items():
            assert found[name]["p_value"] == pytest.approx(effect["p_value"])
            assert f"p = {full.compare_f_test(additive)[1]:.3f}" in found[name]["summary"]


def test_a_variable_beside_its_own_ratio_is_as_beside_a_stored_one():
    cars = public("datasets::mtcars")
    spelt, stored = effects("mpg ~ wt + I(hp/wt)", cars), effects("mpg ~ wt + r", cars.eval("r = hp / wt"))
    assert not any(places(spelt))
    np.testing.assert_allclose(numbers(spelt), numbers(stored), rtol=1e-6)


@pytest.mark.parametrize(
    ("formula", "offset", "family"),
    [
        ("y ~ x1 + x2", "x1", "gaussian"),
        ("y ~ x1 + x2", "x1 - x2", "gaussian"),
        ("count ~ log(pop)", "log(pop)", "poisson"),
        ("count ~ log(pop)", "log(pop) + log(years)", "poisson"),
    ],
)
def test_a_predictor_moves_its_offset_too(formula, offset, family):
    data = sound(80).assign(pop=lambda d: np.exp(d.x2), years=2.0)
    data["count"] = np.random.default_rng(0).poisson(5 * data["pop"] ** 0.7)
    found = effects(f"{formula} + offset({offset})", data, family=family)
    np.testing.assert_allclose(numbers(found), numbers(effects(formula, data, family=family)), rtol=1e-5)


@pytest.mark.parametrize("test", ["I(x1 > 0.5)", "I(0.5 <= x1)", "as.numeric(x1 - 0.5 > 0)"])
def test_a_cut_off_gets_its_jump(test):
    data = sound(200).assign(past=lambda d: d.x1 - 0.5, on=lambda d: 1.0 * (d.x1 > 0.5))
    data["y"] += 3 * data.on * data.past
    fitted = smf.ols("y ~ past * on", data).fit()
    jump = effects(f"y ~ x1 * {test}", data)[test]
    assert jump["estimates"][0]["estimate"] == pytest.approx(fitted.params["on"])
    assert jump["p_value"] == pytest.approx(fitted.pvalues["on"])


def test_of_many_levels_the_highest_and_the_lowest_are_compared():
    data = with_groups(sound(200), [f"v{k:02}" for k in range(50)])
    data["y"] += 12 * (data.g == "v47") - 9 * (data.g == "v41")
    means = data.groupby("g").y.mean()
    found = effects("y ~ g", data)["g"]
    assert max(abs(each["estimate"]) for each in found["estimates"]) == pytest.approx(np.ptp(means))
    assert "30 of its 50 levels" in found["summary"]


def test_an_effect_that_cannot_be_estimated_never_passes():
    data = sound(240).assign(firm=np.arange(240) % 24).assign(size=lambda d: d.firm % 7)
    report = result("y ~ size + x1 + x2 + factor(firm)", data)
    assert report["verdict"]["status"] == "warn"
    assert "size" in report["verdict"]["summary"]


@pytest.mark.parametrize("name", ["residuals_fitted", "observed_fitted"])
def test_bins_keep_tied_fitted_values_together(name):
    data = public("carData::TitanicSurvival")
    axes = regreport.diagnose("survived ~ sex * passengerClass", data, family="binomial").figure(name).axes[0]
    points = [line.get_xdata() for line in axes.lines if line.get_linestyle() == "None"]
    shares = (data.survived == "yes").groupby([data.sex, data.passengerClass]).mean()
    assert sorted(np.concatenate(points)) == pytest.approx(sorted(shares))
