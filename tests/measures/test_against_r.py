"""Every number against R's, which reference/generate.R wrote."""

import functools
import json

import numpy as np
import pytest

import regreport
from tests.support import ROOT, column

CASES = json.loads((ROOT / "tests/reference/values.json").read_text())


@functools.cache
def report_of(name):
    case = CASES[name]
    return regreport.diagnose(case["formula"], ROOT / case["data"], **case["options"] or {})


def close(got, want, label):
    np.testing.assert_allclose(np.array(got, dtype=float), want, rtol=1e-7, atol=1e-10, err_msg=label)


@pytest.mark.parametrize("name", CASES)
def test_fit_terms_and_predictions(name):
    want, got = CASES[name], report_of(name).to_dict()
    for part in ("fit", "comparison"):
        for key, value in want.get(part, {}).items():
            close(got[part][key], value, key)
    for part in ("coefficients", "terms", "predictions"):
        for key, values in want.get(part, {}).items():
            close(column(got[part], key), values, key)


@pytest.mark.parametrize("name", CASES)
def test_observations(name):
    rows = report_of(name).observations
    for key, values in CASES[name]["observations"].items():
        close(rows[key], values, key)
    close(rows.filter(like="dfbetas:").iloc[:, -1], CASES[name]["last_dfbetas"], "dfbetas")


@pytest.mark.parametrize("name", CASES)
def test_assumption_tests(name):
    got = report_of(name).to_dict()["tests"]
    for test, want in CASES[name]["tests"].items():
        assert got[test]["statistic"] == pytest.approx(want["statistic"], rel=1e-6), test
        assert got[test]["p_value"] == pytest.approx(want["p_value"], rel=1e-5, abs=1e-9), test
