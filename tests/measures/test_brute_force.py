"""The closed forms against refits, and against statsmodels where that is right."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.sandbox.stats.runs import runstest_1samp
from statsmodels.stats import diagnostic
from statsmodels.stats.outliers_influence import variance_inflation_factor

import regreport
from regreport.measures.assumptions.normality import shape
from tests.support import column, lstsq, result, sound


@pytest.mark.parametrize("weighted", [False, True])
def test_deletion_measures_equal_refits_without_each_row(weighted):
    data = sound(25).assign(w=np.linspace(0.3, 4, 25) if weighted else 1.0)
    rows = regreport.diagnose("y ~ x1 + x2", data, weights="w" if weighted else None).observations
    x = sm.add_constant(data[["x1", "x2"]]).to_numpy()
    full = sm.WLS(data.y.to_numpy(), x, data.w.to_numpy()).fit()
    for i, row in rows.iterrows():
        rest = sm.WLS(np.delete(data.y, i), np.delete(x, i, axis=0), np.delete(data.w, i)).fit()
        change, miss = full.params - rest.params, data.y[i] - x[i] @ rest.params
        t = miss / np.sqrt(rest.scale / data.w[i] + x[i] @ rest.cov_params() @ x[i])
        cooks_d = change @ np.linalg.solve(full.cov_params(), change) / 3
        assert row.deleted_residual == pytest.approx(miss)
        assert row.studentized_deleted == pytest.approx(t)
        assert row.bonferroni_p == pytest.approx(min(1, 50 * stats.t.sf(abs(t), 21)))
        assert row.cooks_d == pytest.approx(cooks_d)
        assert row.cooks_percentile == pytest.approx(100 * stats.f.cdf(cooks_d, 3, 22))
        assert row.dffits == pytest.approx(
            x[i] @ change / np.sqrt(rest.scale * x[i] @ full.normalized_cov_params @ x[i])
        )
        assert row.covratio == pytest.approx(
            np.linalg.det(rest.cov_params()) / np.linalg.det(full.cov_params())
        )
        dfbetas = change / np.sqrt(rest.scale * np.diag(full.normalized_cov_params))
        assert row.filter(like="dfbetas:").tolist() == pytest.approx(dfbetas)


@pytest.mark.parametrize(("name", "value"), [("y", 1e9), ("x1", 1e6)])
def test_a_gross_error_keeps_its_digits(name, value):
    data = sound(30)
    data.loc[4, name] = value
    rest = sm.OLS.from_formula("y ~ x1 + x2", data.drop(4)).fit()
    new = rest.get_prediction(data.iloc[[4]])
    t = (data.y[4] - new.predicted_mean[0]) / new.se_obs[0]
    assert regreport.diagnose("y ~ .", data).observations.studentized_deleted[4] == pytest.approx(t, rel=1e-4)


@pytest.mark.parametrize("k", [4, 30])
def test_vif_equals_statsmodels_on_all_rows(k):
    data = sound(120, k)
    data["x2"] += 2 * data.x1
    x = sm.add_constant(data.drop(columns="y")).to_numpy()
    want = [variance_inflation_factor(x, j) for j in range(1, k + 1)]
    assert column(result("y ~ .", data)["coefficients"][1:], "vif") == pytest.approx(want)


def test_correlations_of_a_coefficient():
    data = sound(40, 3)
    data["x1"] += data.x2
    got = result("y ~ .", data)
    x, y = (sm.OLS.from_formula(f"{name} ~ x2 + x3", data).fit().resid for name in ("x1", "y"))
    first = got["coefficients"][1]
    assert first["zero_order"] == pytest.approx(data.x1.corr(data.y))
    assert first["partial"] == pytest.approx(x.corr(y))
    assert first["semipartial"] == pytest.approx(x.corr(data.y))
    assert first["standardized"] == pytest.approx(lstsq(data / data.std(), ["x1", "x2", "x3"])[0][1])
    assert got["terms"][0]["partial_r_squared"] == pytest.approx(x.corr(y) ** 2)
    assert got["correlations"]["p_values"][1][2] == pytest.approx(stats.pearsonr(data.x1, data.x2).pvalue)


@pytest.mark.parametrize("n", [12, 70, 3000])
def test_unbiased_r_squared_equals_its_series(n):
    data = sound(n).assign(y=lambda d: d.y - 0.9 * (d.x1 + d.x2))
    fit = result("y ~ .", data)["fit"]
    z, steps = 1 - fit["r_squared"], np.arange(20_000)
    series = 1 + np.cumprod((steps + 1) * z / ((n - 1) / 2 + steps)).sum()
    assert fit["unbiased_r_squared"] == pytest.approx(1 - z * series, abs=1e-9)


def test_tests_that_r_lacks():
    data = sound(80, 3)
    fit, got = sm.OLS.from_formula("y ~ x1 + x2 + x3", data).fit(), result("y ~ .", data)
    for name, want in {
        "white": diagnostic.het_white(fit.resid, fit.model.exog),
        "jarque_bera": sm.stats.jarque_bera(fit.resid),
        "runs": runstest_1samp(fit.resid, 0, correction=False),
    }.items():
        assert (got["tests"][name]["statistic"], got["tests"][name]["p_value"]) == pytest.approx(
            tuple(want)[:2]
        )
    squared = sm.OLS.from_formula("y ~ x1 + x2 + x3 + I(x2**2)", data).fit()
    assert got["curvature"][1]["t"] == pytest.approx(squared.tvalues.iloc[-1])
    assert got["residuals"]["autocorrelations"][:5] == pytest.approx(sm.tsa.acf(fit.resid, nlags=5)[1:])


def test_variance_proportions_and_the_two_part_rule():
    data = sound(50, 4)
    data["x3"] = data.x1 + data.x2 + 0.01 * data.x3
    x = sm.add_constant(data.drop(columns="y")).to_numpy()
    x = x / np.linalg.norm(x, axis=0)
    values, vectors = np.linalg.eigh(x.T @ x)
    shares = (vectors**2 / values).T[::-1]
    got = result("y ~ .", data)["collinearity"]
    assert got["condition_indices"] == pytest.approx(np.sqrt(values[-1] / values[::-1]))
    np.testing.assert_allclose(got["variance_proportions"], shares / shares.sum(axis=0), atol=1e-9)
    assert [(d["coefficients"], d["strong"]) for d in got["dependencies"]] == [(["x1", "x2", "x3"], True)]


def test_the_tall_factorisation_equals_numpy():
    data = sound(6000, 3).assign(x2=lambda d: 1e5 + d.x1 + 0.01 * d.x2)
    report = regreport.diagnose("y ~ .", data)
    centred = data - data.mean()
    assert report.coefficients.estimate[1:].tolist() == pytest.approx(
        lstsq(centred, ["x1", "x2", "x3"])[0][1:], rel=1e-9
    )
    q = np.linalg.qr(sm.add_constant(centred.drop(columns="y")))[0]
    np.testing.assert_allclose(report.observations.leverage, (q**2).sum(axis=1), rtol=1e-9)


def test_a_tenth_degree_polynomial_keeps_its_digits():
    x = np.arange(-20, -3)
    wobble = np.diff(np.eye(len(x)), 11, axis=0)[
        0
    ]  # An 11th difference is orthogonal to every such polynomial.
    data = pd.DataFrame({"x": x, "y": sum(x**power for power in range(11)) + wobble})
    got = result("y ~ " + " + ".join(f"I(x^{power})" for power in range(1, 11)), data)
    assert got["model"]["aliased"] == []
    assert got["coefficients"][-1]["estimate"] == pytest.approx(1, rel=1e-8)


def test_the_robust_fit_agrees_with_statsmodels():
    RLMDetSMM = pytest.importorskip("statsmodels.robust.resistant_linear_model").RLMDetSMM  # From 0.15.

    data = sound(80)
    data.loc[:7, ["x1", "y"]] += [6, -8]
    want = RLMDetSMM(data.y.to_numpy(), sm.add_constant(data[["x1", "x2"]]).to_numpy()).fit(
        scale_binding=True
    )
    got = result("y ~ .", data)["sensitivity"]["fits"]["robust"]
    assert column(got, "estimate") == pytest.approx(want.params, abs=0.01)


@pytest.mark.parametrize("cov_type", [None, "HC3"])
def test_overturning_rows_do_overturn(cov_type):
    data = sound(50).assign(y=lambda d: d.y - 0.5 * d.x1)
    found = result("y ~ .", data, cov_type=cov_type)["sensitivity"]["overturns"][0]
    rest = data.drop(np.array(found["rows"]) - 1)
    refit = sm.OLS.from_formula("y ~ x1 + x2", rest).fit(cov_type=cov_type or "nonrobust", use_t=True)
    assert 0 < len(found["rows"]) < 10
    assert found["p_value"] == pytest.approx(refit.pvalues[found["name"]])
    assert found["p_value"] >= 0.05


@pytest.mark.parametrize("seed", range(5))
def test_a_square_that_makes_the_fit_perfect_has_no_finite_t(seed):
    data = sound(25, 2, seed).assign(x1=lambda d: 3 + np.exp(d.x1))
    found = result("y ~ x1 + x2", data.assign(y=data.x1**2 + data.x2))["curvature"][0]
    assert (found["t"], found["p_value"]) == (None, 0)


def test_skewness_and_kurtosis_are_scipys():
    residuals = 1e6 + np.random.default_rng(0).exponential(size=200)
    assert shape(residuals) == pytest.approx((stats.skew(residuals), stats.kurtosis(residuals)))
