"""Other packages' models and spellings are refused with ours."""

import re
from types import SimpleNamespace

import numpy as np
import pytest
import statsmodels.api as sm

import regreport
from tests.support import PANEL, column, result

DATA = PANEL.assign(serial=np.arange(len(PANEL)) * 37, dose=PANEL.year % 3 / 2, near=PANEL.year % 2)


def refusal(*arguments):
    with pytest.raises(regreport.RegreportError) as caught:
        regreport.diagnose(*arguments)
    return str(caught.value)


@pytest.mark.parametrize(
    "right", ["x | z", "x | dose", "x | serial", "x | firm + log(w)", "x + year | near + year"]
)
def test_an_instrument_is_not_absorbed(right):
    message = refusal(f"y ~ {right}", DATA)
    assert "Instruments are not fitted" in message and "write | factor(" in message


def test_measurements_are_absorbed_when_they_are_called_a_factor():
    want = sm.OLS.from_formula("y ~ x + C(dose)", DATA).fit()
    found = result("y ~ x | factor(dose)", DATA)
    assert column(found["coefficients"], "std_error") == pytest.approx([want.bse["x"]])


def test_whole_numbers_are_said_to_be_read_as_groups():
    assert "near name groups. They are not an instrument" in str(result("y ~ x | near", DATA)["source"])


@pytest.mark.parametrize(
    ("right", "advice"),
    [
        ("1 + x + EntityEffects + TimeEffects", "~ 1 + x | unit + period"),
        ("x + i(year)", "Write factor(year)."),
        ("x + i(year, ref=2004) | firm", "Write factor(year, ref=2004)."),
        ("i(a, x)", "Write factor(a):x."),
        ("z | firm[x]", "factor(firm):x before the |, and firm after it"),
        ("x + z | firm + year | 0 | firm + a", "~ x + z | firm + year and give --cluster firm --cluster a."),
        ("x | 0 | 0 | firm", "~ x and give --cluster firm."),
        ("x | firm | (z ~ w) | firm", "instruments, which are not fitted"),
        ("x | firm | z ~ w", "instruments, which are not fitted"),
        ("x + [z ~ w]", "instruments, which are not fitted"),
    ],
)
def test_another_spelling_gets_ours(right, advice):
    assert advice in refusal(f"y ~ {right}", DATA)


@pytest.mark.parametrize(
    ("sigma", "advice"),
    [(None, "sm.OLS(y, X)"), (DATA.w, "weights=1 / sigma"), (np.eye(len(DATA)) + 0.1, "wendog")],
)
def test_gls_gets_the_same_model(sigma, advice):
    message = refusal(sm.GLS(DATA.y, DATA.x, sigma).fit())
    assert advice in message and "was given" not in message


def test_panel_results_get_a_call_that_fits_their_model():
    indexed = DATA.set_index(["firm", "year"]).assign(const=1.0)
    attributes = {
        "dependent": SimpleNamespace(dataframe=indexed[["y"]], vars=["y"]),
        "exog": SimpleNamespace(dataframe=indexed[["const", "x", "z"]]),
        "entity_effects": True,
        "time_effects": False,
        "has_constant": True,
        "formula": None,
    }
    message = refusal(SimpleNamespace(model=type("PanelOLS", (), attributes)()))
    formula = re.search(r"diagnose\('(.*)', data.reset_index", message)[1]
    want = sm.OLS.from_formula("y ~ x + z + firm", DATA).fit().params[["x", "z"]]
    assert regreport.diagnose(formula, indexed.reset_index()).coefficients.estimate.tolist() == pytest.approx(
        want.tolist()
    )


def test_only_pyfixests_least_squares_is_handed_over():
    feols = type("Feols", (), {})
    assert "y ~ x | firm + year" in refusal(feols())
    assert "factor written out" in refusal(type("Fepois", (feols,), {})())
