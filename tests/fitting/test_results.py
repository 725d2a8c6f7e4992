"""Report.results and Report.augment()."""

import pickle
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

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
