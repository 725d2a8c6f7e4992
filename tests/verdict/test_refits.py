"""Page one says what was seen and what was tried, and a refit backs each sentence."""

import ast
import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import regreport
from tests.support import ROOT, checks, public, raised, result, series, sites, sound, with_groups


def effects(report):
    return {effect["name"]: effect for effect in report["effects"]}


def test_a_finding_stands_under_the_one_whose_refit_clears_it():
    data = sound(80)
    data.loc[16, "y"] += 14
    report = result("y ~ .", data)
    lead, spread = report["checks"][0], checks("y ~ .", data)["constant_variance"]
    assert (lead["name"], spread["follows_from"]) == ("influence", "influence")
    assert re.search(
        "Without row 17, no check warns of this.* or the unequal spread", report["verdict"]["summary"]
    )
    assert not raised(result("y ~ .", data.drop(index=16))) and report["plan"] is None
    assert not re.search("because|follows? from|explains", str(report["verdict"]))


def test_a_fault_that_a_gross_row_hides_is_told_with_its_refit():
    data = sound(150).assign(y=lambda d: d.y + d.x1**2)
    data.loc[3, "y"] = 900
    report = result("y ~ .", data)
    assert (
        "linearity" not in raised(report) and "then fails on the missed curve" in report["verdict"]["summary"]
    )


def test_a_refit_has_its_own_units_and_widens_no_range():
    data = sound(300).assign(y=lambda d: np.exp(d.y / 2))
    report = regreport.diagnose("y ~ x1 + x2", data)
    table = report.table("refits").estimate.droplevel(["level", "against", "where"])
    assert table.index[0] == ("as given", "x1")
    assert table["log of y", "x1"] == pytest.approx(smf.ols("np.log(y) ~ x1 + x2", data).fit().params["x1"])
    assert report.to_dict()["effects"][0]["estimates"][0]["low"] > 50


def test_a_curve_shifts_its_own_effect_and_no_other():
    found = effects(result("y ~ x1 + x2", sound(200).assign(y=lambda d: d.y + 0.5 * d.x1**2)))
    assert (found["x1"]["status"], found["x2"]["status"]) == ("shifts", "holds")


def test_a_symmetric_curve_is_not_overturned_by_its_mean_slope():
    x = np.tile(np.arange(-2.0, 3), 12)
    data = sound(60).assign(x=x, y=lambda d: x**2 + d.x1)
    assert effects(result("y ~ x + I(x^2)", data))["x"]["status"] == "holds"


def test_wider_errors_are_told_from_a_move():
    (effect,) = result("y ~ x1", sites(30, 20))["effects"]
    assert effect["status"] != "holds" and "errors clustered by site" in effect["summary"]


def test_a_clear_effect_is_unknown_where_no_fit_allows_for_the_dependence():
    data = sound(150)[["x1", "x2"]].cumsum().set_axis(["x", "y"], axis=1)
    report = result("y ~ x", data)
    assert report["checks"][0]["name"] == "independence" and report["effects"][0]["status"] == "unknown"
    assert "every fit that was tried fails on the dependence" in report["effects"][0]["summary"]


def test_a_plan_says_how_far_errors_for_a_series_may_still_fall_short():
    mild, lasting = (result("y ~ x", series(rho, 1, 400), order_by="t")["plan"] for rho in (0.5, 0.85))
    assert mild["options"] == lasting["options"] == {"cov_type": "HAC"}
    assert "too small" not in mild["steps"][0]["text"]
    assert re.search(r"may still be 1\.[2-5] times too small", lasting["steps"][0]["text"])


def test_a_size_that_is_not_among_the_lines_shown_is_called_an_average():
    data = with_groups(sound(60), ["old", "new"]).assign(y=lambda d: d.y + 4 * d.x1 * (d.g == "new"))
    data.loc[1, ["x1", "y"]] = 2.5, -4
    summary = effects(result("y ~ x1 * g + x2", data))["x1"]["summary"]
    assert re.search(r"x1, \+1, for new: .*size varies: on average \+3.0 without row 2", summary)


def test_a_p_that_only_tips_is_borderline_and_holds():
    reports = (
        result("y ~ x1", sound(40, 1, seed).assign(y=lambda d: d.y - 0.68 * d.x1)) for seed in range(14)
    )
    tipped = [r for r in reports if "borderline" in r["effects"][0]["summary"]]
    assert tipped
    for report in tipped:
        p_values = [each["effects"][0]["p_value"] for each in (report, *report["refits"])]
        assert min(p_values) < 0.05 < max(p_values) and report["effects"][0]["status"] == "holds"


def test_one_row_from_separation_is_really_refitted():
    report = result("am ~ wt + hp", public("datasets::mtcars"), family="binomial")
    assert effects(report)["wt"]["status"] == "unknown"
    assert any(
        refit["options"].get("exclude") and "separation" in refit["remaining"] for refit in report["refits"]
    )


def test_a_significant_shape_gets_its_refit_under_a_pass():
    report = result("y ~ x1 + x2", sound(3000).assign(y=lambda d: d.y + 0.07 * d.x1**2))
    assert not raised(report) and report["plan"] is None
    assert "y ~ x1 + x2 + I(x1^2)" in [refit["formula"] for refit in report["refits"]]


def test_a_refit_that_fails_where_the_plan_does_not_is_shown_and_does_not_count(crime):
    robust = next(refit for refit in crime.to_dict()["refits"] if refit["options"] == {"cov_type": "HC3"})
    assert robust["remaining"] == ["influence"] and len(crime.to_dict()["refits"]) == 3
    assert "same in 3 fits" in effects(crime.to_dict())["urban"]["summary"]


def test_an_uneven_category_is_a_question_and_no_step():
    data = sound(200).assign(
        grade=lambda d: pd.cut(d.y + 0.3 * d.x2, [0, 8.3, 11, 12, 20], labels=list("dcba"))
    )
    report = result("y ~ x1", data[["y", "x1", "grade"]].astype({"grade": str}))
    assert "Does grade belong in the model?" in report["checks"][0]["advice"]
    assert not any("grade" in refit["formula"] for refit in report["refits"])


def test_several_changes_of_form_are_kept_only_if_every_check_then_passes():
    data = sound(300).assign(y=lambda d: d.y + d.x1**2 + d.x1 * d.x2)
    assert (plan := result("y ~ x1 + x2", data)["plan"])["status"] == "pass" and len(plan["steps"]) == 2
    plan = result("y ~ x1 + x2", data.assign(x2=data.x2.mask(data.index % 4 == 0)))["plan"]
    assert "data" in plan["remaining"] and len([s for s in plan["steps"] if "errors" not in s["text"]]) == 1


def test_the_farthest_row_is_always_named():
    data = sound(100)
    farthest = smf.ols("y ~ x1 + x2", data).fit().outlier_test().student_resid.abs()
    found = checks("y ~ .", data)["outliers"]
    assert (
        found["status"] == "pass"
        and f"row {farthest.idxmax() + 1}, {farthest.max():.1f} st" in found["summary"]
    )


def test_a_gross_row_in_a_long_tail_still_warns():
    data = sound(3000).assign(y=lambda d: d.x1 + np.random.default_rng(1).standard_t(3, 3000))
    found = checks("y ~ x1", data)["outliers"]
    assert found["status"] == "warn" and (data.y - data.x1).abs().idxmax() + 1 in found["rows"]


def test_the_end_of_a_long_tail_in_many_rows_is_named_and_passes():
    errors = np.random.default_rng(0).standard_t(6, 50_000)
    assert abs(errors).max() > 8 * errors.std()
    verdict = result("y ~ x1", sound(50_000).assign(y=lambda d: d.x1 + errors))["verdict"]
    assert verdict["status"] == "pass" and str(abs(errors).argmax() + 1) in verdict["consequences"]


def test_a_file_that_is_nearly_sorted_by_its_response_is_no_series():
    data = sound(1200, 1).assign(y=lambda d: 2 * d.y, x1=lambda d: 2 * d.x1)
    data = data.iloc[np.lexsort((data.x1.round(), data.y.round()))].reset_index(drop=True)
    assert not raised(result("y ~ x1", data))


def test_the_other_levels_are_still_compared_beside_one_without_events():
    data = with_groups(sound(90))
    data["y"] = np.random.default_rng(0).poisson(data.g.map({"a": 0, "b": 2, "c": 6}))
    (effect,) = result("y ~ g", data, family="poisson")["effects"]
    means = data.groupby("g").y.mean()
    assert effect["status"] == "unknown" and f"c vs b: y +{means.c - means.b:.1f}" in effect["summary"]


def test_imports_point_only_down_the_list_of_stages():
    stages = "judge wording ranking conclusions plan refits remedies checks effects evidence model"
    places = {name: place for place, name in enumerate(stages.split())}
    for path in (ROOT / "regreport/verdict").rglob("*.py"):
        own = path.relative_to(ROOT / "regreport/verdict").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("regreport.verdict."):
                imported = node.module.split(".")[2]
                assert places.get(imported, len(places)) >= places.get(own, len(places)), (path, imported)


def test_a_refit_has_the_doubts_of_its_own_rows_and_columns():
    rng = np.random.default_rng(0)
    names = np.repeat([*(f"site {k}" for k in range(29)), "Site 0"], 8)
    data = sound(240).assign(site=names, x1=np.repeat(rng.normal(size=30), 8))
    report = result("y ~ x1", data.assign(y=data.y + np.repeat(3 * rng.normal(size=30), 8)))
    assert "data" not in raised(report) and report["plan"]["remaining"] == ["data"]

    coded = sound(60)
    coded.loc[7, "x1"] = -99
    report = result("y ~ x1 + x2", coded)
    assert "data" in raised(report) and "data" in report["refits"][0]["clears"]


def test_the_distance_of_a_named_row_is_from_the_fit_of_all_the_others():
    data = sound(3000).assign(y=lambda d: d.x1 + np.random.default_rng(3).standard_t(1.5, 3000))
    found = checks("y ~ x1", data)["outliers"]
    named = np.array(found["rows"]) - 1
    rest = smf.ols("y ~ x1", data.drop(index=named)).fit()
    farthest = (data.y - rest.predict(data)).iloc[named].abs().max() / np.sqrt(rest.scale)
    assert float(re.search(r"([\d.]+) standard", found["summary"])[1]) == pytest.approx(farthest, rel=0.02)


def test_a_far_row_where_the_spread_is_narrow_is_not_put_down_to_the_spread():
    data = sound(4000).assign(y=lambda d: d.x1 + np.exp(0.12 * d.x1) * d.x2)
    for x, is_wide in ((-0.3, False), (2.5, True)):
        data.loc[0, ["x1", "y"]] = x, x + 4.9 * np.exp(0.12 * x)
        assert ("spread more widely" in checks("y ~ x1", data)["outliers"]["summary"]) == is_wide


def test_a_shape_that_warns_gets_its_refit_even_where_it_would_not_pay():
    x = np.random.default_rng(0).exponential(size=6000)
    data = sound(6000).assign(x=x, y=lambda d: 0.05 * x + 0.05 * (x - 2) ** 2 + d.x1)
    report = result("y ~ x", data)
    assert "linearity" in raised(report) and "linearity" in [refit["check"] for refit in report["refits"]]
