import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula
import statsmodels.formula.api as smf

import regreport
from tests.support import column, sound, with_groups

DATA = (
    with_groups(sound())
    .assign(w=np.linspace(1, 3, 60), site=np.arange(60) // 5)
    .set_axis([f"r{i}" for i in range(60)])
)


@pytest.fixture(params=["patsy", "formulaic"])
def engine(request, monkeypatch):
    if hasattr(statsmodels.formula, "options"):
        monkeypatch.setattr(statsmodels.formula.options, "formula_engine", request.param)
    elif request.param != "patsy":
        pytest.skip("statsmodels 0.14 has only patsy")


def agrees(results):
    report = regreport.diagnose(results)
    table, fit = report.coefficients, report.to_dict()["fit"]
    assert table.name.tolist() == results.model.exog_names
    for name, want in (
        ("estimate", results.params),
        ("std_error", results.bse),
        ("p_value", results.pvalues),
    ):
        np.testing.assert_allclose(table[name], want, rtol=1e-7, atol=1e-14)
    assert (fit["r_squared"], fit["aic"]) == pytest.approx((results.rsquared, results.aic))
    return report


def test_formula_results_keep_labels_rows_and_terms(engine):
    data = DATA.copy()
    data.loc["r2", "x1"] = np.nan
    report = agrees(smf.wls("y ~ x1 * g + np.exp(x2)", data, weights=data.w).fit())
    assert report.observations[["row", "label"]].iloc[2].tolist() == [4, "r3"]
    own = regreport.diagnose("y ~ x1 * g + exp(x2)", data, weights="w")
    np.testing.assert_allclose(report.observations.cooks_d, own.observations.cooks_d)
    got = report.to_dict()
    assert sorted(column(got["terms"], "partial_f")) == pytest.approx(
        sorted(column(own.to_dict()["terms"], "partial_f"))
    )
    assert got["model"]["dropped_by"] == {"x1": 1}
    assert report.figure("residuals:g").axes[0].get_xticklabels()[0].get_text() == "a"


def test_options_work_on_formula_results(engine):
    results = smf.ols("y ~ np.exp(x1) + C(site)", DATA).fit()
    new = pd.DataFrame({"x1": [0.5, 0.1], "site": [3, 99]})
    got = regreport.diagnose(results, predict=new, reduced="y ~ C(site)", id="g", order_by="w").to_dict()
    assert column(got["predictions"], "fitted") == [pytest.approx(results.predict(new[:1])[0]), None]
    assert got["comparison"]["f"] == pytest.approx(results.tvalues["np.exp(x1)"] ** 2)


@pytest.mark.parametrize("layout", ["first", "last", "five", "absent", "implicit"])
def test_arrays_with_the_constant_anywhere(layout):
    x, ones = DATA[["x1", "x2"]].to_numpy(), np.ones((60, 1))
    parts = {"first": [ones, x], "last": [x, ones], "five": [x[:, :1], 5 * ones, x[:, 1:]], "absent": [x]}
    results = sm.OLS(
        DATA.y.to_numpy(), np.hstack(parts.get(layout, [pd.get_dummies(DATA.g, dtype=float), x]))
    ).fit()
    report = agrees(results)
    assert report.to_dict()["fit"]["f"] == pytest.approx(results.fvalue)
    np.testing.assert_allclose(
        report.observations.filter(like="dfbetas:"), results.get_influence().dfbetas, atol=1e-10
    )


@pytest.mark.parametrize(
    "fit",
    [
        {"cov_type": "HC1"},
        {"cov_type": "HC3", "use_t": True},
        {"cov_type": "HAC", "cov_kwds": {"maxlags": 5}},
        {"cov_type": "cluster", "cov_kwds": {"groups": DATA.site}, "use_t": True},
        {"cov_type": "hac-panel", "cov_kwds": {"groups": DATA.site.to_numpy(), "maxlags": 2}},
    ],
    ids=lambda fit: fit["cov_type"],
)
def test_the_covariance_is_kept(fit):
    results = sm.OLS(DATA.y, sm.add_constant(DATA[["x1", "x2"]], prepend=False)).fit(**fit)
    assert agrees(results).to_dict()["model"]["cov_type"] == fit["cov_type"]


def test_results_are_not_changed():
    results = sm.OLS(DATA.y, sm.add_constant(DATA[["x1", "x2"]])).fit()
    before = pickle.dumps((results.params, results.model.exog, results.model.endog, results.cov_type))
    regreport.diagnose(results, cov_type="HC3")
    assert pickle.dumps((results.params, results.model.exog, results.model.endog, results.cov_type)) == before


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: smf.glm("y ~ x1", DATA).fit(), "GLM"),
        (lambda: smf.rlm("y ~ x1", DATA).fit(), "RLM"),
        (lambda: smf.gls("y ~ x1", DATA).fit(), "GLS"),
        (lambda: smf.mixedlm("y ~ x1", DATA, groups=DATA.g).fit(), "MixedLM"),
        (lambda: smf.ols("y ~ x1", DATA), "not been fitted"),
        (lambda: smf.ols("y ~ x1", DATA).fit_regularized(alpha=0.5), "least squares only"),
        (lambda: DATA, "formula and then the data"),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_other_models_are_refused(make, message):
    with pytest.raises(regreport.RegreportError, match=message):
        regreport.diagnose(make())


@pytest.mark.filterwarnings("ignore:The inplace keyword")
def test_a_frame_that_changes_after_the_fit(engine):
    data = DATA.assign(x2=DATA.x2.where(DATA.index != "r4"))
    results = smf.ols("y ~ x1 + x2", data).fit()
    before = regreport.diagnose(results, cluster="site").coefficients
    data.sort_values("y", inplace=True)
    data["x1"] *= 2
    pd.testing.assert_frame_equal(regreport.diagnose(results, cluster="site").coefficients, before)


@pytest.mark.filterwarnings("ignore:The inplace keyword")
@pytest.mark.parametrize("formula", ["y ~ x1", "np.log(y) ~ np.exp(x1) + g"])
def test_rows_that_moved_without_their_index_are_not_mislabelled(formula):
    data = DATA.reset_index(names="name").iloc[::-1].copy()
    results, names = smf.ols(formula, data).fit(), data.name.tolist()
    data.reset_index(drop=True, inplace=True)
    assert regreport.diagnose(results, id="name").observations.label.tolist() == names
    data.sort_values("x2", inplace=True, ignore_index=True)
    with pytest.raises(regreport.RegreportError, match="no longer has the rows of the fit"):
        regreport.diagnose(results, id="name")


def test_no_command_is_printed_that_could_not_run():
    data = DATA.assign(y=DATA.y + 2 * DATA.x1**2)
    commands = [
        regreport.diagnose(smf.ols(f"y ~ x1 + x2 + {term}", data).fit()).to_dict()["checks"][0]["command"]
        for term in ("C(g)", "C(g, Sum)")
    ]
    assert "I(x1^2)" in commands[0] and commands[1] is None


def test_a_factor_of_one_level_has_no_column_and_still_gives_a_page(tmp_path):
    regreport.diagnose(smf.ols("y ~ x1 * g", DATA[DATA.g == "a"]).fit()).save(tmp_path / "r.html")
    assert "added_variable:x1" in (tmp_path / "r.html").read_text()
