"""The ways round copying a large design, tried on small ones by lowering the sizes at which they start."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.signal import lfilter

import regreport
from tests.support import sound, with_groups

N = 400


@pytest.fixture
def as_if_large(monkeypatch):
    def lower():
        monkeypatch.setattr("regreport.arrays._BLOCK_CELLS", 0)
        monkeypatch.setattr("regreport.arrays._FEWEST_BLOCK_ROWS", 37)

    return lower


def faulty():
    rng = np.random.default_rng(5)
    data = with_groups(sound(N, 3)).assign(
        w=rng.uniform(1, 3, N), firm=np.arange(N) % 25, t=rng.permutation(N)
    )
    data["y"] += data.x1**2 + lfilter([1], [1, -0.6], rng.normal(size=N))[data.t]
    data.loc[[3, 90, 200], "y"] += 40
    data.loc[7, "x2"] = np.nan
    return data.assign(twice=2 * data.x3)


def leaves(value, path=""):
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(inner, f"{path}/{key}")
    else:
        yield path, value


def close_to(value):
    return pytest.approx(value, rel=1e-7, abs=1e-10) if isinstance(value, float) else value


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y ~ x1 + x3 + twice + x2 * g", {"reduced": "x1"}),
        ("y ~ x1 + x2 + x3", {"weights": "w", "cov_type": "HC1"}),
        ("y ~ 0 + x1 + x2 + x3", {"cluster": "firm", "weights": "w"}),
        ("y ~ x1 + x2 + x3", {"order_by": "t", "cov_type": "HAC"}),
        ("y ~ x1 + x2 + x3 | firm", {"cluster": "firm"}),
    ],
)
def test_the_report_is_the_same_in_blocks_of_rows(formula, options, as_if_large):
    whole = regreport.diagnose(formula, faulty(), **options)
    expected, rows = dict(leaves(whole.to_dict())), whole.observations
    as_if_large()
    report = regreport.diagnose(formula, faulty(), **options)
    assert dict(leaves(report.to_dict())) == {path: close_to(value) for path, value in expected.items()}
    pd.testing.assert_frame_equal(report.observations, rows, rtol=1e-7, atol=1e-10)


def test_a_report_can_be_pickled():
    data = faulty().dropna()
    report = pickle.loads(pickle.dumps(regreport.diagnose("y ~ x1 + x2", data)))
    want = smf.ols("y ~ x1 + x2", data).fit().get_influence().dfbetas
    np.testing.assert_allclose(report.observations.filter(like="dfbetas:"), want, atol=1e-9)


@pytest.mark.parametrize("fitted", [False, True])
def test_a_later_change_to_the_data_does_not_reach_the_report(fitted):
    behind = sound(50).to_numpy(copy=True)
    data = pd.DataFrame(behind, columns=["x1", "x2", "y"], copy=False)
    results, before = smf.ols("y ~ x1 + x2", data).fit(), data.x1.to_numpy(copy=True)
    report = regreport.diagnose(results) if fitted else regreport.diagnose("y ~ x1 + x2", data)
    behind[:, 0] *= 100  # Copy-on-write does not cover this.
    data.loc[:, "x1"] = 0.0
    results.model.exog.flags.writeable = True
    results.model.exog[:, 1] = 0
    np.testing.assert_array_equal(report.results.model.exog[:, 1], before)


def test_a_report_without_an_intercept_can_be_pickled():
    report = regreport.diagnose("y ~ 0 + x1 + x2", faulty().dropna())
    assert pickle.loads(pickle.dumps(report)).to_dict() == report.to_dict()
