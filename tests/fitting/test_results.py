"""Report.results and Report.augment()."""

import pickle
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats

import regreport
from tests.support import sound, with_groups

DATA = (
    with_groups(sound())
    .assign(w=np.linspace(1, 3, 60), site=np.arange(60) // 5)
    .set_axis(range(160, 100, -1))
)
GAPPED = DATA.assign(x1=DATA.x1.where(DATA.index != 157))
FORMULA = "y ~ g + x1 + np.exp(x2)"


@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize(
    ("options", "keywords"),
    [
        ({}, {}),
        ({"cov_type": "HC3"}, {"cov_type": "HC3"}),
        ({"cluster": "site"}, {"cov_type": "cluster", "cov_kwds": {"groups": DATA.site}}),
    ],
)
def test_results_equal_a_fit_by_statsmodels(options, keywords, weights):
    want = smf.wls(FORMULA, DATA, weights=DATA.w if weights else 1).fit(use_t=True, **keywords)
    got = regreport.diagnose(FORMULA, DATA, weights=weights, **options).results
    for name in ("params", "bse", "pvalues", "resid", "rsquared", "aic", "fvalue", "f_pvalue", "HC1_se"):
        np.testing.assert_allclose(getattr(got, name), getattr(want, name), rtol=1e-7, err_msg=name)
    assert got.resid.index.equals(DATA.index) and "g[T.b]" in str(got.summary())
    assert got.t_test("x1 = 1").pvalue == pytest.approx(want.t_test("x1 = 1").pvalue)
    pd.testing.assert_series_equal(got.predict(DATA[3:5]), want.predict(DATA[3:5]))
    np.testing.assert_allclose(got.get_prediction(DATA[3:5]).se_mean, want.get_prediction(DATA[3:5]).se_mean)


def test_the_reported_estimates_come_from_statsmodels():
    fit = sm.OLS.fit

    def doubled(model, *arguments, **keywords):
        return fit(sm.OLS(2 * model.endog, model.exog), *arguments, **keywords)

    usual = regreport.diagnose("y ~ x1", DATA).coefficients.estimate[1]
    with mock.patch.object(sm.OLS, "fit", doubled):
        assert regreport.diagnose("y ~ x1", DATA).coefficients.estimate[1] == pytest.approx(2 * usual)


@pytest.mark.parametrize("route", ["formula", "results", "arrays", "file"])
def test_augment_puts_each_value_on_its_own_row(route, tmp_path):
    want = smf.ols("y ~ x1", GAPPED).fit()
    GAPPED.to_csv(tmp_path / "d.csv", index=False)
    arguments = {
        "formula": ("y ~ x1", GAPPED),
        "results": (want,),
        "arrays": (sm.OLS(GAPPED.y, sm.add_constant(GAPPED.x1), missing="drop").fit(),),
        "file": ("y ~ x1", tmp_path / "d.csv"),
    }[route]
    got = pickle.loads(pickle.dumps(regreport.diagnose(*arguments))).augment()
    got = got.set_axis(GAPPED.index) if route == "file" else got
    np.testing.assert_allclose(got.residual, want.resid.reindex(got.index))
    np.testing.assert_allclose(got.y, GAPPED.y[got.index])
    assert len(got) == 60 - (route == "arrays")


def test_augment_keeps_a_repeated_index_and_the_users_own_columns():
    data = GAPPED.rename(columns={"x2": "leverage"}).set_axis(["a", "b"] * 30)
    got = regreport.diagnose("y ~ x1", data).augment()
    pd.testing.assert_frame_equal(got[data.columns], data)
    assert got.leverage_regreport.sum() == pytest.approx(2) and got.cooks_d.isna().tolist().index(True) == 3


@pytest.mark.parametrize("weights", [None, "w"])
def test_results_with_absorbed_effects_equal_the_fit_with_dummies(weights):
    got = regreport.diagnose("y ~ x1 + x2 | site + g", DATA, weights=weights).results
    want = smf.wls("y ~ x1 + x2 + C(site) + g", DATA, weights=DATA.w if weights else 1).fit()
    for name in ("aic", "bic", "llf", "fittedvalues", "resid", "rsquared", "rsquared_adj", "df_resid"):
        np.testing.assert_allclose(getattr(got, name), getattr(want, name), rtol=1e-7, err_msg=name)
    for name in ("params", "bse", "HC0_se", "HC1_se", "HC2_se", "HC3_se"):
        np.testing.assert_allclose(getattr(got, name), getattr(want, name)[["x1", "x2"]], err_msg=name)
    np.testing.assert_allclose(got.predict(), want.fittedvalues)
    np.testing.assert_allclose(got.get_robustcov_results("HC3").bse, want.HC3_se[["x1", "x2"]])
    assert got.fvalue == pytest.approx(want.f_test("x1 = 0, x2 = 0").fvalue)
    robust = regreport.diagnose("y ~ x1 + x2 | site + g", DATA, weights=weights, cov_type="HC3").results
    assert robust.fvalue == pytest.approx(want.get_robustcov_results("HC3").f_test("x1 = 0, x2 = 0").fvalue)
    assert "uncentered" not in str(got.summary())


def test_fitted_values_include_the_offset():
    got = regreport.diagnose("y ~ x1 + offset(x2)", DATA).results
    want = smf.glm("y ~ x1", DATA, offset=DATA.x2).fit()
    pd.testing.assert_series_equal(got.fittedvalues, want.fittedvalues)
    assert got.aic == pytest.approx(want.aic)


@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize("formula", ["y ~ x1 + x2 | site", "y ~ x1 + x2 + C(site) + offset(x1)"])
def test_influence_equals_refits_without_each_row(formula, weights):
    results = regreport.diagnose(formula, DATA, weights=weights, cov_type="HC1").results
    got = pickle.loads(pickle.dumps(results)).get_influence()
    model = smf.wls("y ~ x1 + x2 + C(site)", DATA, weights=DATA.w if weights else 1)
    whitened = sm.OLS(model.wendog, pd.DataFrame(model.wexog, columns=model.exog_names)).fit()
    want = whitened.get_influence()
    frame = got.summary_frame()
    np.testing.assert_allclose(frame, want.summary_frame()[frame.columns], atol=1e-9)
    np.testing.assert_allclose(got.cov_ratio, want.cov_ratio)
    np.testing.assert_allclose(results.outlier_test(), whitened.outlier_test())


@pytest.mark.parametrize("formula", ["y ~ x1 + x2 + total", "y ~ 0 + x1 + x2 + total"])
def test_a_new_row_that_needs_a_redundant_coefficient_is_not_predicted(formula):
    data = sound().assign(total=lambda d: d.x1 + d.x2)
    new = pd.DataFrame({"x1": [1.0, 1], "x2": [2.0, 2], "total": [3.0, 7]})
    got = regreport.diagnose(formula, data).results.predict(new)
    want = smf.ols(formula.removesuffix(" + total"), data).fit().predict(new)
    assert got[0] == pytest.approx(want[0]) and np.isnan(got[1])


def test_prediction_intervals_follow_the_clusters_and_the_new_rows_weights():
    new = DATA[3:6]
    got = regreport.diagnose("y ~ x1", DATA, weights="w", cluster="site").results.get_prediction(new)
    fit = smf.wls("y ~ x1", DATA, weights=DATA.w).fit(cov_type="cluster", cov_kwds={"groups": DATA.site})
    x = sm.add_constant(new.x1).to_numpy()
    variance = np.diag(x @ fit.cov_params().to_numpy() @ x.T) + fit.scale / new.w
    upper = fit.predict(new) + stats.t.ppf(0.975, DATA.site.nunique() - 1) * np.sqrt(variance)
    np.testing.assert_allclose(got.summary_frame().obs_ci_upper, upper)


@pytest.mark.parametrize(
    ("use", "reason"),
    [
        (sm.stats.anova_lm, r'table\("terms"\)'),
        (lambda results: results.t_test_pairwise("g"), "Test one pair"),
        (lambda results: results.get_prediction(), "cannot predict"),
        (lambda results: results.predict(np.ones((1, 3))), "cannot predict"),
        (lambda results: results.get_robustcov_results("cluster", groups=DATA.site), "would not count"),
        (lambda results: results.conf_int_el(0), "Empirical likelihood"),
        (regreport.diagnose, "after demeaning"),
    ],
)
def test_what_would_be_wrong_says_why(use, reason):
    with pytest.raises(regreport.RegreportError, match=reason):
        use(regreport.diagnose("y ~ x1 + g | site", DATA).results)


def test_the_cures_for_those_work():
    small, large = (regreport.diagnose(formula, DATA).results for formula in ("y ~ x1", "y ~ x1 + g"))
    want = smf.ols("y ~ x1 + g", DATA).fit()
    assert sm.stats.anova_lm(small, large).F[1] == pytest.approx(sm.stats.anova_lm(want, typ=2).F["g"])
    pair = want.t_test_pairwise("g").result_frame.loc["c-b", "P>|t|"]
    assert large.t_test("g[T.b] = g[T.c]").pvalue == pytest.approx(pair)
