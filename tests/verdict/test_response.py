"""Kinds of response, and the models that suit them."""

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy.special import expit

import regreport
from regreport.formula.python import python_formula
from regreport.formula.syntax import parse_formula
from tests.support import checks, public, raised, result, sound, with_groups

DATA = with_groups(sound(400))
LATENT, RNG = 2 * (DATA.y - 10), np.random.default_rng(0)
RESPONSES = [
    ("binary", LATENT > 1),
    ("binary", 1 + (LATENT > 1)),
    ("count", RNG.poisson(np.exp(0.8 * DATA.x1))),
    ("share", expit(LATENT - 3).clip(1e-9)),
    ("floor", 100 * LATENT.clip(0)),
    ("ceiling", 50 + LATENT.clip(upper=0)),
    ("ordinal", np.digitize(LATENT, [3, 4, 5, 6]) + 1),
]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("kind", "y"), RESPONSES)
@pytest.mark.parametrize("formula", ["y ~ x1 + x2 + g", "y ~ x1 + poly(x2, 2)"])
def test_each_kind_leads_and_its_line_of_statsmodels_runs(kind, y, formula):
    data = DATA.assign(y=y)
    report = regreport.diagnose(formula, data)
    got = report.to_dict()
    lead = got["checks"][0]
    assert (got["model"]["response_kind"], lead["name"]) == (kind, "response") and lead["status"] != "pass"
    assert "ns(" not in str(got["plan"]) and not any(check["rows"] for check in got["checks"])

    *imports, line = lead["advice"].split(": ", 1)[1].split("; ")
    names = {"sm": sm, "smf": smf, "np": np, "data": data, "report": report}
    exec("\n".join([*imports, f"fitted = {line}"]), names)
    slope = np.asarray(names["fitted"].tvalues)[np.argmax(np.abs(names["fitted"].tvalues))]
    assert np.isfinite(names["fitted"].params).all() and abs(slope) > 4


def test_a_linear_probability_model_with_robust_errors_does_not_fail():
    assert result("y ~ x1 + x2", DATA.assign(y=LATENT > 1), cov_type="HC3")["verdict"]["status"] != "fail"


@pytest.mark.parametrize("scale", [4, 1_000])
def test_whole_numbers_are_no_fault(scale):
    report = result("y ~ x1 + x2", DATA.assign(y=(scale * DATA.y).round()))
    assert report["model"]["response_kind"] == "continuous" and not raised(report)


def test_chance_counts_are_not_blamed_on_their_rows():
    for _ in range(6):
        found = checks("y ~ .", with_groups(sound(200, 1).assign(y=RNG.poisson(0.25, 200)), "ab"))
        assert next(iter(found)) not in ("outliers", "influence")


def test_zero_balances_are_a_floor_and_no_mistakes():
    report = result("Balance ~ Income + Limit + Cards + Age + Student", public("ISLR::Credit"))
    found = {check["name"]: check for check in report["checks"]}
    assert report["conclusions"][0]["status"] == "shifts" and not report["sensitivity"]["named_rows"]
    assert next(iter(found)) == "response" and "floor of 0" in found["response"]["summary"]
    assert not any(check["rows"] for check in found.values())


def test_a_formula_in_python_gives_the_same_fit():
    formula = "log(y) ~ x1 * g + I(x2^2)"
    theirs = smf.ols(" ~ ".join(python_formula(*parse_formula(formula))), DATA).fit()
    assert regreport.diagnose(formula, DATA).results.ssr == pytest.approx(theirs.ssr)


@pytest.mark.filterwarnings("ignore")
def test_the_line_keeps_the_weights_the_offset_and_the_clusters():
    data = DATA.assign(
        y=RNG.poisson(np.exp(1.3 * DATA.x1)), w=RNG.uniform(1, 5, 400), site=np.arange(400) % 40
    )
    data.loc[3, "x1"] = np.nan
    report = regreport.diagnose("y ~ x1 + offset(x2 / 5)", data, weights="w", cluster="site")
    line = next(c["advice"] for c in report.to_dict()["checks"] if c["name"] == "response").split(": ", 1)[1]
    got, used = eval(line, {"sm": sm, "smf": smf, "data": data, "report": report}), data.dropna()
    model = smf.glm("y ~ x1", used, family=sm.families.Poisson(), offset=used.x2 / 5, var_weights=used.w)
    expected = model.fit(cov_type="cluster", cov_kwds={"groups": used.site})
    assert [*got.params, *got.bse] == pytest.approx([*expected.params, *expected.bse])


def test_robust_errors_do_not_answer_impossible_predictions():
    check = checks("y ~ x1", DATA.assign(y=RNG.poisson(np.exp(DATA.x1))), cov_type="HC3")["response"]
    assert check["status"] == "warn" and "impossible" in check["summary"]


@pytest.mark.parametrize("y", [LATENT > 0, np.random.default_rng(1).poisson(np.exp(1 + 0.5 * DATA.x1))])
def test_a_level_without_events_is_not_overturned_by_its_infinite_estimate(y):
    got = result("y ~ x1 + g", DATA.assign(y=y * (DATA.g != "c")), cov_type="HC3")
    summary = next(check["summary"] for check in got["checks"] if check["name"] == "response")
    assert "agrees on the signs" in summary and "no finite estimate for g," in summary
    assert [each["status"] for each in got["conclusions"]].count("overturned") == 0
