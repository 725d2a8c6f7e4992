"""statsmodels computes what is reported, and every model that has a fit gets one."""

from unittest import mock

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from statsmodels.stats.outliers_influence import variance_inflation_factor

import regreport
from regreport.fitting.fitters import fit_reported
from regreport.measures import collinearity
from tests.support import public, result, sound


def test_the_vifs_are_those_of_statsmodels():
    data = sound(80, 3).assign(x3=lambda d: d.x3 + 3 * d.x1)
    with mock.patch.object(collinearity, "variance_inflation_factor", wraps=variance_inflation_factor) as own:
        found = regreport.diagnose("y ~ x1 + x2 + x3", data).coefficients.vif[1:]
    exog = sm.add_constant(data[["x1", "x2", "x3"]]).to_numpy()
    assert list(found) == pytest.approx([variance_inflation_factor(exog, j) for j in (1, 2, 3)], rel=1e-12)
    assert own.call_count == 3


def test_the_glm_is_fitted_to_convergence_by_statsmodels():
    fits, fit = [], sm.GLM.fit

    def watched(*arguments, **keywords):
        fits.append(fit(*arguments, **keywords))
        return fits[-1]

    with mock.patch.object(sm.GLM, "fit", watched):
        report = regreport.diagnose("am ~ wt", public("datasets::mtcars"), family="binomial")
    assert all(each.converged for each in fits)
    np.testing.assert_allclose(report.observations.fitted, fits[0].mu, rtol=1e-10)


def test_results_of_successes_have_the_likelihood_of_r():
    formula = "cbind(Menarche, Total - Menarche) ~ Age"
    results = regreport.diagnose(formula, public("MASS::menarche"), family="binomial").results
    assert (results.aic, results.llf) == pytest.approx((114.755, -55.3776), abs=1e-3)
    assert 2 * (results.llf - results.llnull) == pytest.approx(3693.884 - 26.703, abs=1e-2)
    assert results.converged


def test_results_of_another_family_answer_to_the_names_of_least_squares():
    data = public("AER::NMES1988").head(600)
    results = regreport.diagnose("visits ~ chronic", data, family="poisson").results
    theirs = smf.glm("visits ~ chronic", data, family=sm.families.Poisson()).fit()
    assert results.rsquared == pytest.approx(1 - theirs.deviance / theirs.null_deviance)
    assert results.rsquared_adj < results.rsquared and results.f_pvalue < 1e-6
    np.testing.assert_allclose(results.resid, theirs.resid_response, atol=1e-6)


@pytest.mark.parametrize("use_t", [True, False])
@pytest.mark.parametrize("is_clustered", [True, False])
def test_fitted_results_keep_their_choice_of_t(use_t, is_clustered):
    cars = public("datasets::mtcars")
    errors = {"cov_type": "cluster", "cov_kwds": {"groups": cars.carb}} if is_clustered else {}
    fitted = smf.glm("am ~ wt", cars, family=sm.families.Binomial()).fit(use_t=use_t, **errors)
    report = regreport.diagnose(fitted)
    for found in (report.coefficients.p_value, report.results.pvalues):
        assert list(found) == pytest.approx(list(fitted.pvalues), rel=1e-4)


@pytest.mark.parametrize(
    ("family", "link"), [("gaussian", "log"), ("gamma", "inverse"), ("quasipoisson", "log")]
)
def test_the_units_of_the_response_change_no_test(family, link):
    data = sound(80).assign(y=lambda d: np.exp(d.y / 10))
    small, large = (
        regreport.diagnose(f"I(y * {unit}) ~ x1", data, family=family, link=link).coefficients.t[1]
        for unit in (1e-9, 1e13)
    )
    assert small == pytest.approx(large, rel=1e-6)


def test_small_gammas_with_a_long_tail_reach_their_peak():
    from regreport.fitting.problem import from_formula
    from regreport.options import split_options

    for seed in range(60):
        rng = np.random.default_rng(seed)
        data = sound(20, 3, seed).assign(y=lambda d, rng=rng: np.exp(d.x1) * rng.gamma(0.2, 5, 20) + 1e-9)
        design = from_formula("y ~ x1 + x2 + x3", data, *split_options({"family": "gamma"})).design
        scores = data.y / fit_reported(design).means - 1
        assert np.abs(scores @ sm.add_constant(data[["x1", "x2", "x3"]])).max() < 1e-3


def test_two_rows_of_counts_get_their_tests(tmp_path):
    data = pd.DataFrame({"arm": ["A", "B"], "yes": [200, 260], "no": [4800, 4790]})
    report = regreport.diagnose("cbind(yes, no) ~ arm", data, family="binomial")
    odds_ratio = sm.stats.Table2x2(data[["yes", "no"]].to_numpy()[::-1])
    assert report.coefficients.estimate[1] == pytest.approx(odds_ratio.log_oddsratio)
    found = report.to_dict()
    assert found["effects"][0]["p_value"] == pytest.approx(odds_ratio.log_oddsratio_pvalue())
    assert found["verdict"]["status"] == "pass"
    assert all(c["status"] == "skip" for c in found["checks"] if c["name"] in ("outliers", "dispersion"))
    report.save(tmp_path / "report.html")
    assert "saturated" in (tmp_path / "report.html").read_text()


def test_a_saturated_table_of_counts_has_the_test_of_independence():
    from scipy.stats import chi2_contingency

    data = public("datasets::HairEyeColor").groupby(["Hair", "Eye"], as_index=False).Freq.sum()
    expected = chi2_contingency(data.pivot(index="Hair", columns="Eye"), lambda_="log-likelihood")
    assert result("Freq ~ Hair * Eye", data, family="poisson")["terms"][-1]["lr_chi2"] == pytest.approx(
        expected[0]
    )


@pytest.mark.parametrize("options", [{"family": "quasipoisson"}, {"family": "poisson", "cov_type": "HC3"}])
def test_errors_that_need_residuals_refuse_a_saturated_table(options):
    with pytest.raises(regreport.RegreportError, match=r"Too few rows.*Add rows, or remove terms\.$"):
        regreport.diagnose("y ~ g", pd.DataFrame({"y": [30, 90], "g": ["a", "b"]}), **options)
