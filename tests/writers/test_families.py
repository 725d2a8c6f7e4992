"""Every output, audit and batch of generalised models."""

import json

import jsonschema
import pandas as pd
import pytest
from scipy import stats

import regreport
from tests.support import FAMILIES, ROOT, call

SCHEMA = json.loads((ROOT / "regreport/report.schema.json").read_text())
MODELS = {
    "binary": ("sick ~ x + g", {"family": "binomial", "reduced": "x", "predict": FAMILIES[:3]}),
    "separated": ("I(x > 0) ~ x", {"family": "binomial"}),
    "trials": ("cbind(hits, trials - hits) ~ x", {"family": "quasibinomial", "link": "probit"}),
    "counts": ("days ~ x + offset(log(years))", {"family": "poisson", "predict": FAMILIES[:3]}),
    "clustered": ("days ~ x", {"family": "negative_binomial", "cluster": "site", "reduced": "1"}),
    "amounts": ("cost ~ z", {"family": "gamma", "weights": "w"}),
}


def report_of(name):
    formula, options = MODELS[name]
    return regreport.diagnose(formula, FAMILIES, **options)


@pytest.mark.parametrize("name", MODELS)
def test_every_output_is_written_and_shows_no_test_of_least_squares(name, tmp_path):
    report = report_of(name)
    jsonschema.validate(report.to_dict(), SCHEMA)
    for suffix in ("html", "md", "csv"):
        report.save(tmp_path / f"out.{suffix}")
    page = (tmp_path / "out.html").read_text()
    assert "Deviance" in page and not any(text in page for text in ("Shapiro", "RESET", "R²", ">nan<"))
    assert {"deviance_residual", "pearson_residual", "quantile_residual"} < set(
        pd.read_csv(tmp_path / "out.csv")
    )
    assert all(len(report.table(table)) for table in report.table_names)


@pytest.mark.parametrize("name", ["binary", "counts"])
def test_every_figure_is_drawn(name):
    report = report_of(name)
    assert all(report.figure(figure).axes for figure in report.figure_names)
    assert ("counts" in report.figure_names) == (name == "counts")


def test_the_calibration_shows_the_share_of_events():
    report = regreport.diagnose("sick ~ g", FAMILIES, family="binomial")
    shares = report.figure("observed_fitted").axes[0].lines[-1].get_ydata()
    assert list(shares) == pytest.approx(sorted(set((FAMILIES.sick == "yes").groupby(FAMILIES.g).mean())))


def test_an_effect_plot_is_on_the_scale_of_the_response():
    report = regreport.diagnose("visits ~ g", FAMILIES, family="poisson")
    means = report.figure("effect:g").axes[0].lines[0].get_ydata()
    assert list(means) == pytest.approx(list(FAMILIES.visits.groupby(FAMILIES.g).mean()))


def test_the_command_says_which_value_is_the_event_and_writes_a_brief_pdf(tmp_path):
    data, out = ROOT / "tests/reference/families.csv", tmp_path / "out.pdf"
    ended = call("report", "sick ~ x", data, "--family", "binomial", "--link", "probit", "--brief", "-o", out)
    assert ended.returncode == 0 and out.read_bytes().startswith(b"%PDF")
    assert "probit link; the event is sick = yes, against no" in ended.stdout
    assert "normality" not in ended.stdout and "dispersion" not in ended.stdout


def test_a_baseline_notices_another_family_or_event():
    def audit(baseline, data=FAMILIES, **options):
        report = regreport.diagnose("sick ~ x", data, family="binomial", **options)
        return report.audit(baseline=baseline, ignore=["dispersion"], holds="x")

    baseline = regreport.diagnose("sick ~ x", FAMILIES, family="binomial").to_dict()
    assert audit(baseline).passed
    with pytest.raises(AssertionError, match="family was binomial with the logit link"):
        audit(baseline, link="probit").raise_for_failure()
    with pytest.raises(AssertionError, match="event was yes, and is sick"):
        audit(baseline, FAMILIES.replace({"sick": {"yes": "sick"}})).raise_for_failure()


def test_a_batch_fits_each_group_in_its_family(tmp_path):
    formula, options = "cbind(hits, trials - hits) ~ x", {"family": "binomial"}
    regreport.batch(formula, FAMILIES, tmp_path, by="g", formats=["json"], jobs=1, **options)
    alone = regreport.diagnose(formula, FAMILIES.query("g == 'b'"), **options).to_dict()
    assert json.loads((tmp_path / "b.json").read_text())["fit"] == pytest.approx(alone["fit"])
    assert "Deviance explained" in (tmp_path / "index.html").read_text()


def test_the_histogram_describes_the_residuals_that_it_shows():
    report = regreport.diagnose("sick ~ x", FAMILIES, family="binomial")
    kurtosis = f"{stats.kurtosis(report.observations.quantile_residual):.2f}".replace("-", "−")
    assert f"excess kurtosis {kurtosis}." in report._repr_html_()
