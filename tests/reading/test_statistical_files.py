"""SPSS, Stata and SAS."""

import numpy as np
import pyreadstat
import pytest

from tests.support import column, lstsq, result, sound

SURVEY = sound(24).assign(score=[1, 2, 3, 2, 3, 1, 1, 3] * 3, edu=[1, 2, 3, 9] * 6, treated=[0, 1, 1] * 8)
LABELS = {
    "score": {1: "poor", 2: "fair", 3: "good"},
    "edu": {1: "low", 2: "mid", 3: "high", 9: "Refused"},
    "treated": {0: "no", 1: "yes"},
}


@pytest.fixture(params=["sav", "dta"])
def survey(request, tmp_path):
    path = str(tmp_path / f"d.{request.param}")
    write = getattr(pyreadstat, f"write_{request.param}")
    write(SURVEY, path, variable_value_labels=LABELS, column_labels={"score": "Self-rated health"})
    return path


def estimates(got):
    return column(got["coefficients"], "estimate")


def test_a_labelled_column_is_its_codes_where_a_number_is_asked_for(survey):
    got = result("score ~ as.numeric(edu) + I(treated == 1)", survey)
    assert estimates(got) == pytest.approx(lstsq(SURVEY, ["edu", "treated"], "score")[0])
    assert "1 = poor, 2 = fair and 3 = good" in " ".join(got["source"]["notes"])
    assert "9 = Refused. If that means missing, give --na=9" in " ".join(got["source"]["warnings"])


def test_a_labelled_column_is_compared_with_a_label(survey):
    assert estimates(result('y ~ I(treated == "yes")', survey)) == pytest.approx(
        lstsq(SURVEY, ["treated"])[0]
    )


@pytest.mark.parametrize("na", ["9", "Refused"])
def test_a_labelled_code_is_declared_missing_by_its_code_or_its_label(survey, na):
    answered = SURVEY[SURVEY.edu != 9]
    means = answered.groupby("edu").y.mean().to_numpy()
    assert estimates(result("y ~ edu", survey, na=na)) == pytest.approx(np.r_[means[0], means[1:] - means[0]])
    assert estimates(result("edu ~ x1", survey, na=na)) == pytest.approx(lstsq(answered, ["x1"], "edu")[0])
