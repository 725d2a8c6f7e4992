"""A model that is refused, or doubted, gets the cure that is right for it."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import regreport
from tests.support import checks, public, result, sound

DATA = sound(90).assign(answer=lambda d: np.where(d.y > 10, "Yes", "No"))


def refusal(formula, data, **options):
    with pytest.raises(regreport.RegreportError) as caught:
        regreport.diagnose(formula, data, **options)
    return str(caught.value)


@pytest.mark.parametrize(
    ("right", "apart"),
    [
        ("x1 + k==2", "x1 + I(k == 2)"),
        ("k == 2 + x1", "I(k == 2) + x1"),
        ("x1 * k > 1 & x2 < 0", "x1 * I(k > 1 & x2 < 0)"),
    ],
)
def test_a_bare_test_among_terms_is_refused_with_both_spellings(right, apart):
    data = DATA.assign(k=np.arange(90) % 3)
    message = refusal(f"y ~ {right}", data)
    assert f"~ {apart};" in message and "for one, write ~ I(" in message
    assert len(result("y ~ k == 2", data)["coefficients"]) == 2


@pytest.mark.parametrize("family", ["poisson", "negative_binomial", "quasipoisson"])
@pytest.mark.parametrize("offset", ["Holders", "Holders/100"])
def test_an_offset_without_its_log_is_refused(family, offset):
    message = refusal(f"Claims ~ Age + offset({offset})", public("MASS::Insurance"), family=family)
    assert f"offset(log({offset}))" in message


def test_an_offset_that_is_a_log_already_is_taken():
    data = public("MASS::Insurance").assign(size=lambda d: np.log(d.Holders))
    stored, spelt = (
        result(f"Claims ~ Age + offset({o})", data, family="poisson") for o in ("size", "log(Holders)")
    )
    assert stored["fit"]["deviance"] == pytest.approx(spelt["fit"]["deviance"])
    assert "equally long" not in str(spelt["checks"])
    assert "equally long" in checks("Claims ~ Age", data, family="poisson")["data"]["summary"]


@pytest.mark.parametrize("offset", ["log(service)", "service"])
def test_an_exposure_of_zero_is_offered_a_subset(offset):
    message = refusal(f"incidents ~ type + offset({offset})", public("MASS::ships"), family="poisson")
    assert '--subset "service > 0"' in message


@pytest.mark.parametrize(
    ("values", "flag", "family"),
    [
        (("Yes", "No", "?"), '"--na=?"', "binomial"),
        (("Yes", "No", "?"), '"--na=?"', "gaussian"),
        (("Yes", "No", "Refused"), "--na=Refused", "binomial"),
        ((0, 1, 9), "--na=9", "binomial"),
        ((1, 2, -1), "--na=-1", "quasibinomial"),
    ],
)
def test_an_unknown_answer_is_offered_na_first(values, flag, family):
    data = DATA.assign(y=np.resize(values, 90))
    assert flag in refusal("y ~ x1", data, family=family).split(". ")[1]
    assert result("y ~ x1", data, family="binomial", na=str(values[2]))["model"]["n"] == 60


def test_suppressed_counts_are_shown():
    data = DATA.assign(y=np.resize(["<5", "<5", "<5", "6", "<5", "7", "<5", "8", "9", "<5", "11"], 90))
    assert "'<5'" in refusal("y ~ x1", data, family="poisson")


def test_percent_signs_are_no_shares():
    data = DATA.assign(y=[f"{share:.2f}%" for share in np.linspace(0.3, 0.95, 90)])
    assert "I(y / 100)" in refusal("y ~ x1", data, family="quasibinomial")
    assert result("y ~ x1", data)["model"]["response_kind"] == "continuous"


def test_an_event_is_named_by_its_label_and_still_known_by_its_code(tmp_path):
    coded = DATA.assign(y=np.where(DATA.answer == "Yes", 1.0, 2.0))[["y", "x1"]]
    pyreadstat.write_sav(coded, tmp_path / "d.sav", variable_value_labels={"y": {1: "Yes", 2: "No"}})
    report = regreport.diagnose("y ~ x1", tmp_path / "d.sav", family="binomial", predict=coded.head())
    found, by_code = report.to_dict(), result("y ~ x1", coded, family="binomial", predict=coded.head())
    assert found["model"]["event"] == "No" and "y = No" in found["effects"][0]["summary"]
    assert found["mean_squared_prediction_error"] == pytest.approx(by_code["mean_squared_prediction_error"])
    assert report.audit(baseline=by_code).passed


@pytest.mark.parametrize("seed", range(3))
def test_a_negative_binomial_with_structural_zeros_is_doubted(seed):
    rng = np.random.default_rng(seed)
    data = sound(600, 1, seed)
    data["y"] = rng.negative_binomial(3, 3 / (3 + np.exp(1.5 + 0.4 * data.x1))) * (rng.random(600) > 0.4)
    found = checks("y ~ x1", data, family="negative_binomial")["dispersion"]
    assert found["status"] == "warn" and "zeros" in found["summary"]


def test_equal_rows_of_zeros_or_of_other_exposures_are_no_copies():
    rng = np.random.default_rng(0)
    cases = pd.DataFrame({"x": rng.normal(size=60).round(2), "y": rng.integers(1, 300, 60), "years": 1.0})
    zeros = pd.DataFrame({"x": 0.0, "y": [0] * 40, "years": 1.0})
    for data in (pd.concat([cases, cases.head(4), zeros]), pd.concat([cases, cases.assign(years=2.0)])):
        found = checks("y ~ x + offset(log(years))", data.reset_index(drop=True), family="negative_binomial")
        assert "copies" not in found["data"]["summary"]
