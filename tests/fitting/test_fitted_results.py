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
        (lambda: smf.rlm("y ~ x1", DATA).fit(), "RLM"),
        (lambda: smf.gls("y ~ x1", DATA).fit(), "GLS"),
        (lambda: smf.mixedlm("y ~ x1", DATA, groups=DATA.g).fit(), "MixedLM"),
        (lambda: smf.ols("y ~ x1", DATA), "not been fitted"),
        (lambda: smf.ols("y ~ x1", DATA).fit_regularized(alpha=0.5), "was given RegularizedResults"),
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
        for term in ("C(g)", "C(g, Diff)")
    ]
    assert "I(x1^2)" in commands[0] and commands[1] is None


def test_a_factor_of_one_level_has_no_column_and_still_gives_a_page(tmp_path):
    regreport.diagnose(smf.ols("y ~ x1 * g", DATA[DATA.g == "a"]).fit()).save(tmp_path / "r.html")
    assert "added_variable:x1" in (tmp_path / "r.html").read_text()


FIRM, YEAR = np.arange(60) // 5, np.arange(60) % 15
COVARIANCES = {
    "two-way": ("cluster", lambda rows: {"groups": np.column_stack([FIRM, YEAR])[rows]}),
    "uncorrected": ("cluster", lambda rows: {"groups": FIRM[rows], "use_correction": False}),
    "jackknife": ("cluster-crv3", lambda rows: {"groups": FIRM[rows]}),
    "panel": ("hac-panel", lambda rows: {"groups": FIRM[rows], "maxlags": 2}),
    "Driscoll-Kraay": ("hac-groupsum", lambda rows: {"time": YEAR[rows], "maxlags": 1}),
    "uniform": ("HAC", lambda rows: {"maxlags": 3, "kernel": "uniform", "use_correction": True}),
    "fixed": ("fixed scale", lambda rows: {"scale": 4.0}),
}


@pytest.mark.parametrize("change", ["search", "zero weight"])
@pytest.mark.parametrize("name", COVARIANCES)
def test_other_terms_or_rows_keep_the_covariance(name, change):
    kind, keywords = COVARIANCES[name]
    if kind == "cluster-crv3" and statsmodels.__version__.startswith("0.14"):
        pytest.skip("new in statsmodels 0.15")
    data = DATA.assign(
        noise=np.cos(np.arange(60) ** 2), w=DATA.w.where((DATA.index != "r7") | (change == "search"), 0)
    )

    def fitted(formula, rows):
        model = smf.wls(formula, data[rows], weights=data.w[rows])
        return model.fit(cov_type=kind, cov_kwds=keywords(rows), use_t=True)

    given = fitted("y ~ x1 + x2 + noise", np.ones(60, dtype=bool))
    report = regreport.diagnose(given, select="backward" if change == "search" else None)
    want = fitted("y ~ x1 + x2" + " + noise" * (change != "search"), data.w.to_numpy() > 0)
    np.testing.assert_allclose(report.coefficients.std_error, want.bse)
    np.testing.assert_allclose(report.coefficients.p_value, want.pvalues, rtol=1e-6)


def test_prediction_intervals_use_a_fixed_scale():
    results = smf.ols("y ~ x1", DATA).fit(cov_type="fixed scale", cov_kwds={"scale": 9.0})
    got = regreport.diagnose(results, predict=DATA[:2]).to_dict()["predictions"]
    assert column(got, "pi_high") == pytest.approx(results.get_prediction(DATA[:2]).conf_int(obs=True)[:, 1])


@pytest.mark.parametrize(
    "formula", ["y.diff() ~ x1.diff()", "y.pct_change() ~ x1.shift(1)", "y ~ y.shift(2)"]
)
@pytest.mark.filterwarnings("ignore:The inplace keyword")
def test_a_formula_may_reach_across_rows(engine, formula):
    data = DATA.assign(t=range(60)).reset_index(drop=True)
    results = smf.ols(formula, data).fit()
    got = regreport.diagnose(results, order_by="t").to_dict()
    assert got["tests"]["durbin_watson"]["statistic"] == pytest.approx(sm.stats.durbin_watson(results.resid))
    data.sort_values("x2", inplace=True, ignore_index=True)
    with pytest.raises(regreport.RegreportError, match="no longer has the rows of the fit"):
        regreport.diagnose(results, order_by="t")


def test_a_boolean_predictor_can_be_predicted(engine):
    data = DATA.assign(on=DATA.x2 > 0)
    results = smf.ols("y ~ x1 * on + g", data).fit()
    got = regreport.diagnose(results, predict=data[:6]).to_dict()["predictions"]
    assert column(got, "fitted") == pytest.approx(results.fittedvalues[:6].tolist())


@pytest.mark.parametrize("fitted", [True, False])
def test_an_implicit_constant_is_a_constant(fitted):
    data = DATA.assign(x1=DATA.x1 + 6)
    report = regreport.diagnose(
        *[smf.ols("y ~ 0 + g + x1", data).fit()] if fitted else ["y ~ 0 + g + x1", data]
    )
    slope = report.coefficients.iloc[-1]
    assert slope.vif == pytest.approx(1 / (1 - smf.ols("x1 ~ g", data).fit().rsquared))
    assert report.to_dict()["fit"]["r_squared"] == pytest.approx(smf.ols("y ~ g + x1", data).fit().rsquared)
    assert report.audit(max_vif=5, ignore=[c["name"] for c in report.to_dict()["checks"]]).passed


def test_results_of_a_function_that_only_the_user_has_are_judged_by_their_coefficients():
    def bend(x):
        return x * abs(x)

    fitted = smf.ols("y ~ bend(x1) + x2", DATA).fit()
    report = regreport.diagnose(fitted)
    estimates = [effect["estimates"][0]["estimate"] for effect in report.to_dict()["effects"]]
    assert estimates == pytest.approx(list(fitted.params[1:])) and "bend(x1)" in report.to_html()
