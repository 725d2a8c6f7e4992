"""The tables of page one, the adjusted means and the ROC curve, in every output."""

import re

import numpy as np
import pandas as pd
import pypdf
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import regreport
from tests.support import CRIME, CRIME_FORMULA, call, public, result, sound, with_groups

TITANIC = public("carData::TitanicSurvival").dropna()
DATA = with_groups(sound(200)).assign(x1=lambda d: np.exp(d.x1 / 4), year=lambda d: 1990 + 30 * d.x2)


@pytest.mark.parametrize(
    ("formula", "cells"),
    [
        ("y ~ year + g", ["year", "+10", "c vs a"]),
        ("log(y) ~ log(x1) + x2", ["x1", "+1%", "%"]),
        ("y ~ log(x1) + x2", ["x1", "+10%"]),
    ],
)
def test_every_output_has_the_same_table_of_effects(formula, cells, tmp_path):
    DATA[["y", "x1", "x2", "g", "year"]].to_csv(tmp_path / "data.csv", index=False)
    ended = call("report", formula, tmp_path / "data.csv", "-o", tmp_path / "r.md", "-o", tmp_path / "r.html")
    for text in (ended.stdout, *((tmp_path / name).read_text() for name in ("r.md", "r.html"))):
        assert all(cell in text for cell in [*cells, "In the refits", "95% interval", "Clear?"])


def test_a_report_prints_what_the_command_prints_and_gives_its_page(tmp_path):
    ended = call("report", CRIME_FORMULA, CRIME, "--id", "state", "-o", tmp_path / "r.html")
    report = regreport.diagnose(CRIME_FORMULA, str(CRIME), id="state")
    assert f"{report}\n" == ended.stdout
    assert report.to_html() == (tmp_path / "r.html").read_text()
    assert len(report.to_html(brief=True)) < len(report.to_html())
    assert "about:srcdoc" in report._repr_html_() and "about:srcdoc" not in report.to_html()
    assert report.figure("cooks_d")._repr_png_().startswith(b"\x89PNG")
    assert repr(report.audit()).startswith("The audit failed on influence")


def test_what_was_tried_has_each_refit_in_its_own_units(crime):
    data = pd.read_csv(CRIME)
    logged = smf.ols("np.log(murder) ~ urban + poverty + hs_grad + np.log(single)", data).fit().params
    line = next(line for line in str(crime).splitlines() if line.startswith("  Plan: logs of murder"))
    assert f"+{100 * np.expm1(logged['poverty']):.1f}%" in line
    assert "Overturned" not in crime.to_html() and 'class="report fail"' in crime.to_html()


def test_levels_lead_where_an_effect_differs_by_them_and_only_then_have_a_ratio():
    text = str(regreport.diagnose("survived ~ sex * passengerClass", TITANIC, family="binomial", focus="sex"))
    first = pd.crosstab(*(TITANIC.query("passengerClass == '1st'")[name] for name in ("sex", "survived")))
    odds = first["yes"] / first["no"]
    assert re.search(rf"male vs female, for 1st .* {odds['male'] / odds['female']:.3f} \(", text)
    averaged = result("survived ~ sex + age + I(age^2)", TITANIC, family="binomial")["effects"]
    assert ["odds ratio" in effect["summary"] for effect in averaged] == [True, False]


def test_a_variable_of_many_levels_is_said_to_be_left_out():
    data = with_groups(sound(120), "abcdefghijkl", "site")
    assert "many levels: site" in str(regreport.diagnose("y ~ x1 + site", data))


def test_adjusted_means_are_the_mean_predictions_at_each_level():
    fitted = smf.ols("y ~ g * x2", DATA).fit()
    report = regreport.diagnose("y ~ g * x2", DATA)
    for level, mean in report.table("means").loc["g"].iterrows():
        expected = fitted.get_prediction(pd.DataFrame({"g": [level], "x2": [DATA.x2.mean()]}))
        assert [mean.estimate, mean.ci_low, mean.ci_high] == pytest.approx(
            [*expected.predicted_mean, *expected.conf_int()[0]]
        )
        assert mean.n == (DATA.g == level).sum()
    assert report.to_dict()["effects"][1]["means"] == []


def test_adjusted_means_of_events_count_them_in_any_layout():
    data = TITANIC.assign(y=1 * (TITANIC.survived == "yes"), male=1 * (TITANIC.sex == "male"))
    fitted = smf.logit("y ~ male + passengerClass", data).fit(disp=0)
    cells = data.groupby(["male", "passengerClass"], as_index=False).y.agg(["sum", "size"])
    for response, rows in (("y", data), ("cbind(`sum`, size - `sum`)", cells)):
        means = result(f"{response} ~ male + passengerClass", rows, family="binomial")["effects"][0]["means"]
        for value, mean in enumerate(means):
            own = data[data.male == value]
            assert (mean["level"], mean["n"], mean["events"]) == (str(value), len(own), own.y.sum())
            assert mean["estimate"] == pytest.approx(fitted.predict(data.assign(male=value)).mean())
            assert mean["ci_low"] < mean["estimate"] < mean["ci_high"]


def test_the_area_under_the_roc_curve_is_mann_and_whitneys():
    report = regreport.diagnose("survived ~ sex + passengerClass", TITANIC, family="binomial")
    x, y = report.figure("roc").axes[0].lines[-1].get_data()
    chances = report.observations.fitted.round(9).groupby((TITANIC.survived == "yes").to_numpy())
    others, events = (own for _, own in chances)
    area = np.sum(np.diff(x) * (y[1:] + y[:-1]) / 2)
    assert area == pytest.approx(stats.mannwhitneyu(events, others).statistic / len(events) / len(others))


def test_plots_fit_the_data():
    doses = pd.DataFrame({"dose": [1, 2, 3, 4, 5, 6], "killed": [2, 5, 9, 14, 17, 19]})
    report = regreport.diagnose("cbind(killed, 20 - killed) ~ dose", doses, family="binomial")
    axes = report.figure("effect:dose").axes[0]
    assert list(axes.lines[-1].get_ydata()) == pytest.approx(list(doses.killed / 20), abs=1e-3)
    assert axes.get_ylabel() == "Share of killed"
    ratios = report.figure("coefficients").axes[0]
    assert np.log([float(tick.get_text()) for tick in ratios.get_xticklabels()]) == pytest.approx(
        ratios.get_xticks()
    )
    two = regreport.diagnose("y ~ on + x2", DATA.assign(on=1 * (DATA.g == "a"))).figure("effect:on").axes[0]
    assert [tick.get_text() for tick in two.get_xticklabels()] == ["0", "1"]


@pytest.mark.parametrize(
    ("formula", "data"), [("y ~ .", "MASS::UScrime"), ("wage ~ educ + exper + tenure", "wooldridge::wage1")]
)
def test_page_one_of_a_pdf_holds_both_tables_and_the_checks(formula, data, tmp_path):
    report = regreport.diagnose(formula, public(data))
    report.save(tmp_path / "r.pdf", brief=True)
    first = pypdf.PdfReader(tmp_path / "r.pdf").pages[0].extract_text()
    assert all(effect["name"] in first for effect in report.to_dict()["effects"])
    assert "Checks" in first and "Withoutrow" in first.replace(" ", "")


def batch_of(frames, tmp_path, formula, **options):
    for name, frame in frames.items():
        frame.to_csv(tmp_path / f"{name}.csv", index=False)
    paths = [tmp_path / f"{name}.csv" for name in frames]
    return call(
        "batch",
        formula,
        *paths,
        "--out-dir",
        tmp_path / "out",
        "--format",
        "json",
        "--jobs",
        1,
        *(word for name, value in options.items() for word in (f"--{name}", value)),
    )


def test_a_batch_gives_each_effect_and_keeps_other_events_apart(tmp_path):
    def answers(labels):
        return sound(200).assign(y=lambda d: np.where(d.y > 10, *labels))

    batch_of(
        {"a": answers("yn"), "b": answers("yn"), "c": answers("dl")}, tmp_path, "y ~ x1", family="binomial"
    )
    summary = pd.read_csv(tmp_path / "out/summary.csv", index_col="dataset").sort_index()
    assert list(summary["size:x1"] > 0) == [True, True, False] and summary["clear:x1"].all()
    assert summary["size:x1 for the event l"].iloc[2] == pytest.approx(-summary["size:x1"].iloc[0])
    assert summary["ci_low:x1"].iloc[0] < summary["size:x1"].iloc[0] and summary["estimate:x1"].isna().iloc[2]
    assert "chance of y = l" in (tmp_path / "out/index.html").read_text()


def test_a_house_index_that_fails_gets_the_usual_message(tmp_path):
    (tmp_path / "house").mkdir()
    (tmp_path / "house/index.html").write_text("{{ lines | length / 0 }}")
    ended = batch_of({"a": sound()}, tmp_path, "y ~ x1", templates=tmp_path / "house")
    assert ended.returncode == 2 and "Mend or remove it" in ended.stderr


def test_a_page_that_passes_says_what_to_do_next():
    assert "Quote each effect with its interval." in regreport.diagnose("y ~ .", sound(400, 3)).to_html()


def test_a_refit_that_reverses_an_effect_is_told_before_one_that_leaves_it_unclear():
    report = result("weight ~ height + sex", public("carData::Davis"))
    assert "change direction in a refit: height." in report["verdict"]["consequences"]
    assert re.search(r"depends on the fit: \+8\.0 without rows", report["effects"][0]["summary"])


def test_the_test_of_a_factor_stands_apart_from_its_comparisons():
    report = regreport.diagnose("weight ~ group", public("datasets::PlantGrowth"))
    assert re.search(r"group +as a whole +Yes, p = 0\.016 .*\n +trt1 vs ctrl", str(report))
    # TukeyHSD finds only the last of the three pairs clear.
    assert re.findall(r'stands-out">([^<]*)', report.to_html(brief=True)) == ["+0.86"]


def test_the_plan_shows_the_interval_to_quote():
    data = public("lme4::sleepstudy")
    report = regreport.diagnose("Reaction ~ Days", data)
    fitted = smf.ols("Reaction ~ Days", data).fit(
        cov_type="cluster", cov_kwds={"groups": data.Subject}, use_t=True
    )
    low, high = fitted.conf_int().loc["Days"]
    assert re.search(rf"Plan: .* \(\+{low:.1f} to \+{high:.1f}\)", str(report))
    assert "Then quote the effects from its report." in report.to_html(brief=True)


def test_page_one_has_no_means_of_a_logarithm():
    pages = (regreport.diagnose(f"{y} ~ g", DATA[["y", "g"]]).to_html(brief=True) for y in ("y", "log(y)"))
    assert ["Adjusted means" in page for page in pages] == [True, False]


def test_adjusted_chances_are_shown_in_percent():
    data = pd.DataFrame({"g": ["a"] * 40 + ["b"] * 40, "y": [1, 0, 0, 0] * 10 + [1, 1, 0, 0] * 10})
    page = regreport.diagnose("y ~ g", data, family="binomial").to_html(brief=True)
    assert "Chance, %" in page and "25.00" in page and "50.00" in page


def test_a_coefficient_that_the_plan_renames_has_both_names(crime):
    assert "single → log(single)" in crime.to_html()


def test_a_factor_of_many_comparisons_says_how_many_are_shown():
    data = with_groups(sound(160), "abcdefgh").assign(y=lambda d: d.y + 3 * (d.g == "h"))
    assert re.search(
        r"(the largest|\d) of its 28 comparisons",
        regreport.diagnose("y ~ g", data[["y", "g"]]).to_html(brief=True),
    )


def test_a_comparison_is_not_bold_if_its_interval_reaches_zero_in_a_refit():
    page = regreport.diagnose("Days ~ Age", public("MASS::quine")[["Days", "Age"]], family="poisson").to_html(
        brief=True
    )
    is_bold = dict(re.findall(r'"change">(F. vs F.)</td><td class="num size( stands-out)?"', page))
    assert is_bold["F2 vs F1"] and not is_bold["F1 vs F0"]
