"""What a family takes as its response, what it refuses, and fitted results of each kind."""

import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import regreport
from tests.support import FAMILIES, FAMILIES_IN_R, column, result

DATA = FAMILIES.assign(y=1 * (FAMILIES.sick == "yes"), misses=FAMILIES.trials - FAMILIES.hits)
LINKS = sm.families.links
pytestmark = pytest.mark.filterwarnings("ignore")


def numbers(report, *keys):
    return [c[key] for key in keys or ("estimate", "std_error") for c in report["coefficients"]]


@pytest.mark.parametrize(
    ("y", "event", "sign"),
    [
        (DATA.sick, "yes", 1),
        (DATA.y == 1, "True", 1),
        (DATA.y + 1, "2", 1),
        (pd.Categorical(DATA.sick, ["yes", "unused", "no"]), "no", -1),
    ],
)
def test_the_second_of_two_values_is_the_event(y, event, sign):
    data = DATA.assign(y=y)
    got = result("y ~ x", data, family="binomial", predict=data[:4])
    assert got["model"]["event"] == event
    assert numbers(got, "estimate") == pytest.approx(list(sign * smf.logit("y ~ x", DATA).fit(disp=0).params))
    assert column(got["predictions"], "observed") == list(DATA.y[:4] if sign == 1 else 1 - DATA.y[:4])


def test_trials_frequencies_and_single_rows_give_one_fit():
    long = DATA.melt(["x", "g"], ["hits", "misses"], "outcome", "times")
    grouped = result("cbind(hits, misses) ~ x + g", DATA, family="binomial")
    counted = result('I(outcome == "hits") ~ x + g', long, family="binomial", frequencies="times")
    assert numbers(counted) == pytest.approx(numbers(grouped), rel=1e-6)
    assert column(counted["terms"], "lr_chi2") == pytest.approx(column(grouped["terms"], "lr_chi2"))


def test_a_rate_with_its_exposure_as_weights_is_the_count_with_an_offset():
    rates = result("I(visits / years) ~ x", DATA, family="poisson", weights="years")
    counts = result("visits ~ x + offset(log(years))", DATA, family="poisson")
    assert [*numbers(rates), rates["fit"]["aic"]] == pytest.approx([*numbers(counts), counts["fit"]["aic"]])


def test_rows_of_no_trials_and_missing_labels_are_left_out():
    data = DATA.assign(hits=DATA.hits * (DATA.index > 1), misses=DATA.misses * (DATA.index > 1))
    assert result("cbind(hits, misses) ~ x", data, family="binomial")["model"]["n"] == 88
    got = result("sick ~ x", DATA.assign(sick=DATA.sick.mask(DATA.index < 3)), family="binomial")
    assert got["model"]["dropped_by"] == {"sick": 3}


def test_the_units_of_a_predictor_change_nothing():
    plain = result("days ~ x + z", DATA, family="negative_binomial")
    scaled = result("days ~ I(1e9 + 1e6 * x) + I(z / 1e7)", DATA, family="negative_binomial")
    assert numbers(scaled, "t")[1:] == pytest.approx(numbers(plain, "t")[1:], rel=1e-6)


def test_a_redundant_column_is_left_out():
    got = result("y ~ x + z + I(x + z)", DATA, family="binomial")
    assert got["model"]["aliased"] == ["I(x + z)"]
    assert numbers(got) == pytest.approx(numbers(result("y ~ x + z", DATA, family="binomial")))


def test_counts_no_wider_than_a_poisson_give_the_poisson():
    got, poisson = (result("w ~ x", DATA, family=name) for name in ("negative_binomial", "poisson"))
    assert got["fit"]["theta"] > 1e5 and numbers(got) == pytest.approx(numbers(poisson), rel=1e-5)


def test_a_level_without_events_has_no_standard_error_and_keeps_its_likelihood_ratio():
    data = DATA.assign(y=DATA.y * (DATA.g != "c"))
    got, rest = (
        result("y ~ x + g", data, family="binomial"),
        smf.logit("y ~ x + g", data.query("g != 'c'")).fit(),
    )
    errors = dict(zip(numbers(got, "name"), numbers(got, "std_error"), strict=True))
    assert errors.pop("g[T.c]") is None and errors == pytest.approx(dict(rest.bse), rel=1e-5)
    assert got["terms"][1]["lr_chi2"] == pytest.approx(2 * (rest.llf - smf.logit("y ~ x", data).fit().llf))


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("sick ~ x", {}, "give --family binomial"),
        ("cbind(hits, misses) ~ x", {}, "with --family binomial"),
        ("g ~ x", {"family": "binomial"}, r'3 labels.*I\(g == "c"\)'),
        ("hits ~ x", {"family": "binomial"}, "outside the 0 to 1.*cbind"),
        ("I(hits / trials) ~ x", {"family": "binomial"}, "quasibinomial"),
        ("cbind(trials, hits - trials) ~ x", {"family": "binomial"}, "a negative count"),
        ("sick ~ x", {"family": "binomial", "subset": "y == 1"}, "constant: it is yes"),
        ("cost ~ x", {"family": "poisson"}, "whole numbers.*offset.*quasipoisson"),
        ("x ~ z", {"family": "quasipoisson"}, "cannot be negative"),
        ("days ~ x", {"family": "gamma"}, "needs positive values"),
        ("days ~ x | site", {"family": "poisson"}, r"Write \+ factor\(site\)"),
        ("days ~ x", {"family": "poisson", "select": "forward"}, "--reduced"),
        ("days ~ x", {"family": "poisson", "link": "logit"}, "log or identity"),
        ("days ~ x", {"family": "logistic"}, "binomial"),
        ("days ~ x", {"family": "poisson", "reduced": "z"}, "not nested"),
        ("I(x > -1) ~ x", {"family": "binomial", "link": "log"}, "does not converge.*--link logit"),
    ],
)
def test_bad_input_gets_its_cause_and_its_cure(formula, options, message):
    with pytest.raises(regreport.RegreportError, match=message):
        regreport.diagnose(formula, DATA, **options)


def glm(formula, family, **keywords):
    return smf.glm(formula, DATA, family=family, **keywords)


ARRAYS = sm.add_constant(DATA[["x", "z"]].to_numpy())
FITTED = {
    "logit": lambda: smf.logit("y ~ x + g", DATA).fit(),
    "probit": lambda: smf.probit("y ~ x + g", DATA).fit(),
    "robust probit": lambda: smf.probit("y ~ x + g", DATA).fit(cov_type="HC0"),
    "clustered": lambda: smf.logit("y ~ x", DATA).fit(cov_type="cluster", cov_kwds={"groups": DATA.site}),
    "labels": lambda: glm("sick ~ x + g", sm.families.Binomial()).fit(),
    "two columns": lambda: glm("hits + misses ~ x", sm.families.Binomial(LINKS.CLogLog())).fit(),
    "shares": lambda: glm("I(hits / trials) ~ x", sm.families.Binomial(), var_weights=DATA.trials).fit(),
    "fractional": lambda: glm("I(cost / 30) ~ x", sm.families.Binomial()).fit(cov_type="HC0"),
    "arrays": lambda: sm.GLM(DATA[["hits", "misses"]].to_numpy(), ARRAYS, sm.families.Binomial()).fit(),
    "exposure": lambda: smf.poisson("visits ~ x + z", DATA, exposure=DATA.years).fit(),
    "offset": lambda: sm.Poisson(DATA.visits.to_numpy(), ARRAYS, offset=DATA.z.to_numpy() ** 0.5).fit(),
    "frequencies": lambda: glm("visits ~ x", sm.families.Poisson(), freq_weights=DATA.w).fit(),
    "quasi": lambda: glm("days ~ x", sm.families.Poisson()).fit(scale="X2"),
    "amounts": lambda: glm("cost ~ x", sm.families.Poisson()).fit(),
    "held theta": lambda: glm("days ~ x + I(z ** 2)", sm.families.NegativeBinomial(alpha=2)).fit(),
    "gamma": lambda: glm("cost ~ x", sm.families.Gamma(), var_weights=DATA.w / 2).fit(),
    "gaussian": lambda: glm("cost ~ x", sm.families.Gaussian(), var_weights=DATA.w).fit(),
}


@pytest.mark.parametrize("name", FITTED)
def test_fitted_results_keep_their_numbers(name):
    theirs = FITTED[name]()
    got = regreport.diagnose(theirs).to_dict()
    assert numbers(got, "estimate", "std_error", "p_value") == pytest.approx(
        [*theirs.params, *theirs.bse, *theirs.pvalues], rel=2e-3, abs=1e-7
    )
    assert all(effect["estimates"][0]["estimate"] is not None for effect in got["effects"])


def test_a_fitted_negative_binomial_keeps_its_alpha():
    theirs = smf.negativebinomial("days ~ x + g", DATA).fit(maxiter=200)
    got = regreport.diagnose(theirs).to_dict()
    assert [*numbers(got, "estimate"), 1 / got["fit"]["theta"]] == pytest.approx(
        list(theirs.params), rel=1e-3
    )
    assert numbers(got, "std_error") == pytest.approx(list(theirs.bse)[:-1], rel=0.01)


def test_fitted_results_say_that_their_event_is_the_first_label():
    got = regreport.diagnose(FITTED["labels"]()).to_dict()
    assert (got["model"]["formula"], got["model"]["event"]) == ('I(sick == "no") ~ x + g', "no")
    assert 'chance of sick == "no" ' in got["effects"][0]["summary"]
    again = result(got["model"]["formula"], DATA, family="binomial")
    assert sorted(numbers(got)) == pytest.approx(sorted(numbers(again)))


def test_a_fitted_exposure_reaches_new_rows_and_reduced_models():
    theirs = FITTED["exposure"]()
    got = regreport.diagnose(theirs, predict=DATA[:3], reduced="x").to_dict()
    smaller = smf.poisson("visits ~ x", DATA, exposure=DATA.years).fit()
    assert column(got["predictions"], "fitted") == pytest.approx(list(theirs.predict()[:3]))
    assert got["comparison"]["lr_chi2"] == pytest.approx(2 * (theirs.llf - smaller.llf))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: smf.logit("y ~ x + z", DATA).fit_regularized(alpha=4), "penalised"),
        (lambda: smf.poisson("days ~ x + z", DATA).fit(maxiter=1), "did not converge"),
        (lambda: glm("cost ~ x", sm.families.Tweedie(var_power=1.5)).fit(), "no Tweedie.*quasipoisson"),
        (lambda: smf.negativebinomial("days ~ x", DATA, loglike_method="nb1").fit(), "nb2"),
        (lambda: smf.gee("y ~ x", "site", DATA, family=sm.families.Binomial()).fit(), "cluster"),
        (lambda: smf.mixedlm("cost ~ x", DATA, groups="site").fit(), "cluster"),
        (lambda: smf.mnlogit("w ~ x", DATA).fit(), "one cut"),
        (lambda: smf.logit("y ~ x", DATA), "not been fitted"),
    ],
)
def test_other_fitted_models_are_told_the_nearest_that_is_fitted(make, message):
    with pytest.raises(regreport.RegreportError, match=message):
        regreport.diagnose(make())


def test_fitted_hc3_errors_are_hc3_and_say_so():
    got = regreport.diagnose(smf.logit("y ~ x + z + g + treated", DATA).fit(cov_type="HC3")).to_dict()
    assert sorted(numbers(got, "std_error")) == pytest.approx(sorted(FAMILIES_IN_R["logit"]["hc3"]), rel=1e-5)
    assert any("gives HC0" in note for note in got["source"]["notes"])
