"""Kinds of response, and the models that suit them."""

import numpy as np
import pytest
from scipy.special import expit

import regreport
from tests.support import checks, public, raised, result, sound, with_groups

DATA = with_groups(sound(400))
LATENT, RNG = 2 * (DATA.y - 10), np.random.default_rng(0)
RESPONSES = [
    ("binary", LATENT > 3),
    ("binary", 1 + (LATENT > 3)),
    ("count", RNG.poisson(np.exp(0.8 * DATA.x1))),
    ("share", expit(LATENT - 3).clip(1e-9)),
    ("floor", 100 * LATENT.clip(0)),
    ("ceiling", 50 + LATENT.clip(upper=0)),
    ("ordinal", np.digitize(LATENT, [3, 4, 5, 6]) + 1),
]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("kind", "y"), RESPONSES)
@pytest.mark.parametrize("formula", ["y ~ x1 + x2 + g", "y ~ x1 + poly(x2, 2)"])
def test_each_kind_leads(kind, y, formula):
    data = DATA.assign(y=y)
    report = regreport.diagnose(formula, data)
    got = report.to_dict()
    lead = got["checks"][0]
    assert (got["model"]["response_kind"], lead["name"]) == (kind, "response") and lead["status"] != "pass"
    assert "ns(" not in str(got["plan"]) and not got["sensitivity"]["named_rows"]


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
    assert not report["sensitivity"]["named_rows"]
    assert next(iter(found)) == "response" and "floor of 0" in found["response"]["summary"]
    assert all(check["follows_from"] == "response" for check in found.values() if check["rows"])


def test_robust_errors_do_not_answer_impossible_predictions():
    check = checks("y ~ x1", DATA.assign(y=RNG.poisson(np.exp(DATA.x1))), cov_type="HC3")["response"]
    assert check["status"] == "warn" and "a value below 0" in check["summary"]


@pytest.mark.parametrize("y", [LATENT > 0, np.random.default_rng(1).poisson(np.exp(1 + 0.5 * DATA.x1))])
def test_a_level_without_events_is_not_overturned_by_its_infinite_estimate(y):
    got = result("y ~ x1 + g", DATA.assign(y=y * (DATA.g != "c")), cov_type="HC3")
    assert any(refit["options"].get("family") for refit in got["refits"])
    assert [each["status"] for each in got["conclusions"]].count("overturned") == 0


def planned_family(report):
    return report["plan"] and report["plan"]["options"].get("family")


def test_whole_numbers_are_not_called_a_count():
    got = result("y ~ x1", DATA.assign(y=np.random.default_rng(2).poisson(np.exp(0.8 * DATA.x1))))
    lead = got["checks"][0]
    assert "only whole numbers from 0" in lead["summary"] and "is a count" not in str(got)
    assert (
        lead["advice"] == got["plan"]["steps"][0]["text"] == "If y counts events, fit a Poisson regression."
    )


def test_wide_counts_go_to_a_negative_binomial_in_one_step():
    y = np.random.default_rng(2).negative_binomial(1, 1 / (1 + np.exp(1 + 0.5 * DATA.x1)))
    got = result("y ~ x1", DATA.assign(y=y))
    assert planned_family(got) == "negative_binomial" and len(got["plan"]["steps"]) == 1


def test_counts_that_a_log_link_fits_worse_keep_least_squares():
    x = np.random.default_rng(3).exponential(1, 400) ** 1.5
    got = result("y ~ x", {"x": x, "y": np.random.default_rng(4).poisson(1 + 4 * x)})
    assert got["checks"][0]["name"] == "response" and planned_family(got) is None
    assert got["checks"][0]["advice"].startswith("Keep least squares")


@pytest.mark.parametrize("values", [(0, 1), (-1, 1), (0.5, 2.5)])
def test_impossible_chances_lead_to_a_logistic_regression_with_the_same_effects(values):
    noise = np.random.default_rng(2).logistic(size=400)
    report = regreport.diagnose("y ~ x1", DATA.assign(y=np.where(2 * DATA.x1 + noise > 2, *values[::-1])))
    got, better = report.to_dict(), report.improved().to_dict()
    assert planned_family(got) == better["model"]["family"] == "binomial"
    assert [step["text"] for step in got["plan"]["steps"]] == [got["checks"][0]["advice"]]
    line, curve = (each["effects"][0]["estimates"][0] for each in (got, better))
    assert np.ptp(values) * curve["estimate"] == pytest.approx(line["estimate"], rel=0.1)


def test_a_floor_that_is_censoring_is_told_that_no_tobit_is_fitted():
    got = result("Balance ~ Income + Limit + Student + Age", public("ISLR::Credit"))
    assert planned_family(got) is None and "Poisson" not in str(got["checks"])
    assert "Tobit model, and regreport fits none" in got["checks"][0]["advice"]


def test_amounts_with_zeros_whose_mean_levels_off_go_to_a_quasi_poisson():
    rng = np.random.default_rng(2)
    y = rng.gamma(rng.poisson(np.exp(1.2 * DATA.x1)) * 8 + 1e-9, 12.5).round(2)
    assert planned_family(result("y ~ x1", DATA.assign(y=y))) == "quasipoisson"


def test_a_large_pile_warns_by_itself():
    y = 100 * np.maximum(DATA.x1 / 4 + np.random.default_rng(2).normal(size=400), 0)
    found = checks("y ~ x1", DATA.assign(y=y), cov_type="HC3")["response"]
    assert found["status"] == "warn" and "floor of 0" in found["summary"]
