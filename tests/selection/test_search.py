import itertools

import numpy as np
import pytest
import statsmodels.formula.api as smf

import regreport
from tests.support import checks, column, result, sound, with_groups

TERMS = ["x1", "x2", "x3", "g", "x1:g"]
DATA = with_groups(sound(70, 3, seed=4)).assign(w=np.linspace(0.5, 2, 70))
DATA["y"] += (DATA.g == "b") * (1 + DATA.x1) - DATA.x3
DATA.loc[:4, "x3"] = np.nan


def refit(terms):
    rows = DATA.dropna()
    return smf.wls("y ~ " + " + ".join(["1", *terms]), rows, weights=rows.w).fit()


def allowed(terms):
    return "x1:g" not in terms or {"x1", "g"} <= set(terms)


def search(method, **options):
    return result("y ~ " + " + ".join(TERMS), DATA, select=method, weights="w", **options)


@pytest.mark.parametrize("method", ["forward", "backward"])
def test_steps_equal_refits_of_every_candidate(method):
    forward, steps = method == "forward", []
    model = set() if forward else set(TERMS)
    while moves := [term for term in TERMS if (term in model) != forward and allowed(model ^ {term})]:
        tests = {term: refit(model | {term}).compare_f_test(refit(model - {term})) for term in moves}
        term = (min if forward else max)(tests, key=lambda term: tests[term][1])
        if tests[term][1] >= 0.05 if forward else tests[term][1] <= 0.10:
            break
        model ^= {term}
        steps.append(
            (
                term,
                pytest.approx(tests[term][0]),
                pytest.approx(tests[term][1]),
                pytest.approx(refit(model).rsquared),
            )
        )
    got = search(method)
    assert (
        steps
        and [(s["term"], s["f"], s["p_value"], s["r_squared"]) for s in got["selection"]["steps"]] == steps
    )
    assert set(got["selection"]["selected"]) == model and "x3" not in model
    assert (got["model"]["n"], got["fit"]["ss_residual"]) == (65, pytest.approx(refit(model).ssr))


def test_subsets_equal_an_enumeration():
    fits = {
        terms: refit(terms)
        for size in range(1, 6)
        for terms in itertools.combinations(TERMS, size)
        if allowed(terms)
    }
    got = search("subsets")["selection"]
    for size, best in enumerate(got["best"], 1):
        terms = min((terms for terms in fits if len(terms) == size), key=lambda terms: fits[terms].ssr)
        fit, x = fits[terms], fits[terms].model.wexog
        assert best["terms"] == list(terms)
        assert best["cp"] == pytest.approx(fit.ssr / refit(TERMS).scale - 65 + 2 * x.shape[1])
        assert best["press"] == pytest.approx(
            np.sum((fit.wresid / (1 - np.diag(x @ np.linalg.pinv(x)))) ** 2)
        )
    assert got["selected"] == list(min(fits, key=lambda terms: fits[terms].bic))


def test_stepwise_removes_a_term_that_later_ones_replace():
    data = sound(80, 3).assign(y=lambda d: d.y - d.x3, x3=lambda d: d.x1 + d.x2 + 0.6 * d.x3)
    data["y"] += 3 * (data.x1 + data.x2)
    steps = result("y ~ .", data, select="stepwise")["selection"]["steps"]
    assert [(step["action"], step["term"]) for step in (steps[0], steps[-1])] == [
        ("add", "x3"),
        ("remove", "x3"),
    ]


def test_noise_is_called_noise_although_f_says_otherwise():
    found = [
        result(
            "y ~ .",
            sound(100, 90, seed).assign(y=np.random.default_rng(100 + seed).normal(size=100)),
            select="forward",
        )
        for seed in range(6)
    ]
    assert np.median([got["fit"]["f_p_value"] or 1 for got in found]) < 0.01
    assert sum(got["selection"]["noise_p_value"] < 0.05 for got in found) <= 1
    assert sum(got["checks"][0]["name"] == "selection" for got in found) >= 4


def test_forward_works_with_more_candidates_than_rows():
    data = sound(30, 60).assign(y=lambda d: 5 * d.x7 + d.y / 10)
    assert result("y ~ .", data, select="forward")["selection"]["steps"][0]["term"] == "x7"


def test_real_signal_beats_every_shuffle():
    assert search("forward")["selection"]["noise_p_value"] == 1 / 200
    assert checks("y ~ .", sound(), select="subsets")["selection"]["status"] == "pass"


@pytest.mark.parametrize("method", ["forward", "backward", "subsets"])
def test_a_redundant_candidate_is_not_chosen_twice(method):
    got = result("y ~ .", sound().assign(copy=lambda d: d.x1), select=method)
    assert len(got["selection"]["selected"]) == 2 and not got["model"]["aliased"]


def test_new_rows_need_only_the_chosen_terms():
    got = search("forward", predict={"x1": [0], "x2": [0], "g": ["a"]})
    assert column(got["predictions"], "fitted") == pytest.approx([got["coefficients"][0]["estimate"]])


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (sound(), {"select": "stepwise", "p_enter": 0.2}, "for ever"),
        (sound(60, 30), {"select": "subsets"}, "limit is 22.*stepwise"),
        (sound(10, 12), {"select": "backward"}, "--select forward"),
    ],
)
def test_refusals(data, options, message):
    with pytest.raises(regreport.RegreportError, match=message):
        regreport.diagnose("y ~ .", data, **options)


@pytest.mark.parametrize("method", ["forward", "backward", "stepwise", "subsets"])
def test_the_page_shows_the_search(method):
    page = regreport.diagnose("y ~ x1 + x2 + x3 + g", DATA, select=method).to_html()
    search = page[page.index('id="selection"') :].split("</section>")[0]
    assert "<table" in search and "x3" in search
