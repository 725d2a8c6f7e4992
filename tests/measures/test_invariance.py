"""A change of units, row order or reference level leaves alone what it should."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import regreport
from tests.support import column, sound, with_groups

FREE = ["leverage", "studentized_deleted", "cooks_d", "dffits", "covratio"]
ORDERLESS = ["shapiro_wilk", "anderson_darling", "breusch_pagan", "cook_weisberg", "white", "reset"]
seeds, few = st.integers(0, 10_000), settings(max_examples=8)


def same(first, second, order=slice(None)):
    np.testing.assert_allclose(
        first.observations[FREE].to_numpy()[order], second.observations[FREE], rtol=1e-5, atol=1e-9
    )
    a, b = first.to_dict(), second.to_dict()
    assert a["fit"]["r_squared"] == pytest.approx(b["fit"]["r_squared"])
    for key in ("partial_f", "gvif"):
        assert column(a["terms"], key) == pytest.approx(column(b["terms"], key), rel=1e-5)
    for name in ORDERLESS:
        assert a["tests"][name]["statistic"] == pytest.approx(b["tests"][name]["statistic"], rel=1e-5)
    statuses = [{c["name"]: c["status"] for c in r["checks"] if c["name"] != "independence"} for r in (a, b)]
    assert statuses[0] == statuses[1]


@few
@given(seeds, st.integers(-12, 12), st.integers(-12, 12))
def test_units(seed, x_power, y_power):
    data = with_groups(sound(40, seed=seed))
    scaled = data.assign(x1=(data.x1 - 1000) * 10.0**x_power, y=data.y * 10.0**y_power)
    same(regreport.diagnose("y ~ .", data), regreport.diagnose("y ~ .", scaled))


@few
@given(seeds)
def test_row_order(seed):
    data, order = (
        with_groups(sound(40, seed=seed)).assign(t=range(40)),
        np.random.default_rng(seed).permutation(40),
    )
    first, second = (regreport.diagnose("y ~ .", rows, order_by="t") for rows in (data, data.iloc[order]))
    same(first, second, order)
    for name in ("durbin_watson", "breusch_godfrey", "runs"):
        a, b = (report.to_dict()["tests"][name]["p_value"] for report in (first, second))
        assert a == pytest.approx(b)


@few
@given(seeds, st.sampled_from("bc"))
def test_reference_level(seed, level):
    data = with_groups(sound(40, seed=seed))
    same(regreport.diagnose("y ~ x1 + g", data), regreport.diagnose(f"y ~ x1 + C(g, ref='{level}')", data))


@few
@given(seeds)
def test_leverages_sum_to_the_coefficients_whatever_the_weights(seed):
    data = sound(30, seed=seed).assign(w=np.random.default_rng(seed).lognormal(size=30))
    assert regreport.diagnose("y ~ .", data, weights="w").observations.leverage.sum() == pytest.approx(3)
