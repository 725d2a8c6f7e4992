"""Generalised linear models against R's glm, glm.nb, car and sandwich. See reference/generate_families.R."""

import functools

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import special, stats

import regreport
from tests.support import FAMILIES, FAMILIES_IN_R, column, result

every_case = pytest.mark.parametrize("name", FAMILIES_IN_R)


def near(expected):
    return pytest.approx(expected, rel=2e-5, abs=1e-7)


@functools.cache
def reported(name):
    case = FAMILIES_IN_R[name]
    return regreport.diagnose(
        case["formula"], FAMILIES, reduced=case["reduced"], predict=FAMILIES[:3], **case["options"]
    )


@every_case
def test_the_fit_and_its_coefficients(name):
    case, got = FAMILIES_IN_R[name], reported(name).to_dict()
    keys = {"estimate": "estimates", "std_error": "std_errors", "p_value": "p_values", "hc3_std_error": "hc3"}
    for ours, theirs in keys.items():
        assert column(got["coefficients"], ours) == near(case[theirs])
    for key, expected in case["fit"].items():
        assert got["fit"][key] == (None if expected is None else near(expected)), key
    assert got["fit"]["r_squared"] == near(1 - case["fit"]["deviance"] / case["fit"]["null_deviance"])
    assert (got["model"]["family"], got["model"]["link"]) == (
        case["options"]["family"],
        case["options"]["link"],
    )


@every_case
def test_terms_and_reduced_models(name):
    case, got = FAMILIES_IN_R[name], reported(name).to_dict()
    for key in ("lr_chi2", "lr_p_value", "sequential_ss"):
        assert column(got["terms"], key) == near(case[key])
    assert got["comparison"]["extra_ss"] == near(case["reduced_drop"])
    if name != "no_constant":  # car centres the columns of a model that has none.
        assert column(got["terms"], "gvif") == near(case["gvif"])


@every_case
def test_the_measures_of_each_row(name):
    rows = reported(name).observations[:12]
    for key, expected in FAMILIES_IN_R[name]["rows"].items():
        # R divides a negative binomial's by an estimate of the scale, though that is known to be 1.
        if (name, key) != ("negative_binomial", "studentized_deleted"):
            assert list(rows[key]) == near(expected), key


@every_case
def test_predictions(name):
    case, report = FAMILIES_IN_R[name], reported(name)
    rows, link = report.to_dict()["predictions"], report.results.family.link
    critical = stats.t.isf(0.025, report.results.df_resid) if report.results.use_t else stats.norm.isf(0.025)
    ends = [
        link.inverse(case["new_linear"] + side * critical * np.array(case["new_error"])) for side in (-1, 1)
    ]
    assert column(rows, "fitted") == near(case["new_fitted"])
    assert [*column(rows, "ci_low"), *column(rows, "ci_high")] == near(list(np.sort(ends, axis=0).ravel()))
    assert column(rows, "observed") == near(list(report.observations.observed[:3]))


@every_case
def test_the_results_are_statsmodels_own(name):
    case, results = FAMILIES_IN_R[name], reported(name).results
    assert [*results.params, *results.bse, *results.pvalues] == near(
        [*case["estimates"], *case["std_errors"], *case["p_values"]]
    )
    assert list(results.predict(FAMILIES[:3])) == near(case["new_fitted"])
    assert list(results.get_prediction(FAMILIES[:3]).predicted_mean) == near(case["new_fitted"])
    assert results.deviance == near(case["fit"]["deviance"]) and "treated" in str(results.summary())


@pytest.mark.parametrize("name", ["logit", "cloglog", "trials", "exposure", "negative_binomial", "gamma_log"])
def test_robust_and_clustered_errors(name):
    case = FAMILIES_IN_R[name]
    robust = result(case["formula"], FAMILIES, cov_type="HC1", **case["options"])["coefficients"]
    clustered = result(case["formula"], FAMILIES, cluster="site", **case["options"])["coefficients"]
    assert column(robust, "std_error") == near(case["hc1"])
    assert column(clustered, "std_error") == near(case["clustered"])
    assert column(clustered, "p_value") == near(case["clustered_p"])


def test_hac_errors_are_those_of_statsmodels():
    data = FAMILIES.assign(t=range(90))
    theirs = smf.poisson("visits ~ x", data).fit(disp=False, cov_type="HAC", cov_kwds={"maxlags": 3})
    ours = result("visits ~ x", data, family="poisson", order_by="t", cov_type="HAC")
    assert column(ours["coefficients"], "std_error") == near(list(theirs.bse))


def test_ratios_auc_and_the_brier_score():
    report, case = reported("logit"), FAMILIES_IN_R["logit"]
    rows, fit, slope = report.observations, report.to_dict()["fit"], report.coefficients.iloc[1]
    events, others = rows.fitted[rows.observed == 1], rows.fitted[rows.observed == 0]
    assert fit["auc"] == near(stats.mannwhitneyu(events, others).statistic / len(events) / len(others))
    assert fit["brier"] == near(np.mean(rows.residual**2))
    expected = np.exp(case["estimates"][1] + np.array([0, -1, 1]) * 1.959964 * case["std_errors"][1])
    assert [slope.ratio, slope.ratio_low, slope.ratio_high] == near(list(expected))
    assert reported("probit").coefficients.ratio.isna().all()


def test_dfbetas_are_near_to_refits():
    data, report = FAMILIES.assign(y=1 * (FAMILIES.sick == "yes")), reported("logit")
    whole = smf.logit("y ~ x + z + g + treated", data).fit(disp=False)
    for i in report.observations["dfbetas:x"].abs().nlargest(3).index:
        refit = smf.logit("y ~ x + z + g + treated", data.drop(i)).fit(disp=False)
        moved = (whole.params.x - refit.params.x) / whole.bse.x
        assert report.observations["dfbetas:x"][i] == pytest.approx(moved, rel=0.12)


def test_a_quantile_residual_lies_between_its_two_steps():
    rows = reported("exposure").observations
    steps = [stats.poisson.cdf(rows.observed - back, rows.fitted) for back in (1, 0)]
    places = (special.ndtr(rows.quantile_residual) - steps[0]) / (steps[1] - steps[0])
    assert places.between(0, 1).all() and stats.kstest(places, "uniform").pvalue > 0.01


def test_an_interval_for_a_new_count_holds_what_it_says():
    rng = np.random.default_rng(0)
    x = rng.normal(size=3_000)
    data = {"x": x, "y": rng.negative_binomial(2, 2 / (2 + np.exp(3 + x / 2)))}
    old, new = ({key: values[part] for key, values in data.items()} for part in np.split(np.arange(3_000), 2))
    rows = regreport.diagnose("y ~ x", old, family="negative_binomial", predict=new).table("predictions")
    assert 0.94 < rows.observed.between(rows.pi_low, rows.pi_high).mean() < 0.975


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("family", "link", "response"),
    [("Binomial", "Log", "I(1 * (visits > 6))"), ("Poisson", "Identity", "trials")],
)
def test_links_that_can_leave_the_range(family, link, response):
    theirs = getattr(sm.families, family)(getattr(sm.families.links, link)())
    start = [-1 if link == "Log" else 10, 0, 0]  # Its own start is outside the range.
    expected = smf.glm(f"{response} ~ treated + z", FAMILIES, family=theirs).fit(start, tol=1e-13)
    got = result(f"{response} ~ treated + z", FAMILIES, family=family, link=link)["coefficients"]
    assert column(got, "estimate") == near(list(expected.params))


@every_case
def test_effects_are_on_the_scale_of_the_response(name):
    effects = {effect["name"]: effect["estimates"][0] for effect in reported(name).to_dict()["effects"]}
    for key in ("x", "treated"):
        got, (estimate, error) = effects[key], FAMILIES_IN_R[name][key]
        expected = [estimate, error, 2 * stats.norm.sf(abs(estimate / error))]
        assert [got["estimate"], got["std_error"], got["p_value"]] == pytest.approx(expected, 1e-3, 1e-9)


def test_an_effect_is_told_in_percentage_points_beside_its_odds_ratio():
    case, effect = FAMILIES_IN_R["trials"], reported("trials").to_dict()["effects"][0]
    ratio = np.exp(case["estimates"][1])
    assert effect["estimates"][0]["ratio"] == near(ratio)
    assert f"chance of hits +{100 * case['x'][0]:.1f} percentage points" in effect["summary"]
    assert f"odds ratio {ratio:.1f}" in effect["summary"]
