"""Types II and III where a column is redundant. The expected values are from car::Anova and drop1."""

import numpy as np
import pytest
import statsmodels.formula.api as smf

from tests.support import PANEL, result

DATA = PANEL.assign(k=PANEL.firm.str[1:].astype(int) % 5, both=PANEL.x + PANEL.z)
DATA["s"] = np.where(DATA.k == 4, 0, 1 + DATA.year % 3)


def terms(formula, **options):
    return {term["name"]: term for term in result(formula, DATA, **options)["terms"]}


@pytest.mark.parametrize("kind", ["partial", "type3"])
@pytest.mark.parametrize("formula", ["y ~ C(k) + C(s) + x", "y ~ C(s) + C(k) + x"])
def test_neither_factor_is_given_the_level_that_they_share(formula, kind):
    found = terms(formula)
    for name, want in {"C(k)": (8.52352, 0.50798, 0.67729), "C(s)": (4.02612, 0.35992, 0.69825)}.items():
        got = [found[name][f"{kind}_{key}"] for key in ("ss", "f", "p_value")]
        assert got == pytest.approx(want, abs=1e-5)


@pytest.mark.parametrize("formula", ["y ~ C(s) + C(k) * x", "y ~ C(k) * x + C(s)"])
def test_beside_an_interaction(formula):
    found = terms(formula)
    got = [found[name]["partial_p_value"] for name in ("C(s)", "C(k)", "C(k):x")]
    assert got == pytest.approx([0.56638, 0.66959, 0.10379], abs=1e-5)


def test_a_term_that_is_left_out_whole_changes_nothing():
    want = smf.ols("y ~ x + z + a", DATA).fit().pvalues["x"]
    assert terms("y ~ x + z + both + a")["x"]["partial_p_value"] == pytest.approx(want)


def test_a_term_that_a_factor_replaces_has_no_test():
    assert terms("y ~ k + x + firm")["k"]["partial_p_value"] is None


def test_robust_errors_test_the_same_contrasts():
    fit = smf.ols("y ~ C(s) + x + C(k % 4)", DATA).fit(cov_type="HC3", use_t=True)
    want = fit.f_test(np.eye(8)[["C(k" in name for name in fit.params.index]])
    assert terms("y ~ C(k) + C(s) + x", cov_type="HC3")["C(k)"]["partial_f"] == pytest.approx(want.fvalue)


def test_the_degrees_of_freedom_are_those_of_each_test():
    found = terms("y ~ C(k) + C(s) + x")["C(k)"]
    assert (found["df"], found["partial_df"], found["type3_df"]) == (4, 3, 3)
