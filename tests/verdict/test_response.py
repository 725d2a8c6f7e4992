"""Kinds of response, and the models that suit them."""

import numpy as np
import pytest
from scipy.special import expit

import regreport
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
def test_each_kind_leads(kind, y, formula):
    data = DATA.assign(y=y)
    report = regreport.diagnose(formula, data)
    got = report.to_dict()
    lead = got["checks"][0]
    assert (got["model"]["response_kind"], lead["name"]) == (kind, "response") and lead["status"] != "pass"
    assert "ns(" not in str(got["plan"]) and not any(check["rows"] for check in got["checks"])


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


def test_robust_errors_do_not_answer_impossible_predictions():
    check = checks("y ~ x1", DATA.assign(y=RNG.poisson(np.exp(DATA.x1))), cov_type="HC3")["response"]
    assert check["status"] == "warn" and "impossible" in check["summary"]


@pytest.mark.parametrize("y", [LATENT > 0, np.random.default_rng(1).poisson(np.exp(1 + 0.5 * DATA.x1))])
def test_a_level_without_events_is_not_overturned_by_its_infinite_estimate(y):
    got = result("y ~ x1 + g", DATA.assign(y=y * (DATA.g != "c")), cov_type="HC3")
    summary = next(check["summary"] for check in got["checks"] if check["name"] == "response")
    assert "agrees on the signs" in summary and "no finite estimate for g," in summary
    assert [each["status"] for each in got["conclusions"]].count("overturned") == 0
