import json

import jsonschema
import numpy as np
import pandas as pd
import pypdf
import pytest
import statsmodels.formula.api as smf

import regreport
from tests.support import ROOT, sites, sound, with_groups

MODELS = {
    "logs": ("y ~ x1 + x2", sound(150).assign(y=lambda d: np.exp(d.y / 2)), {"predict": sound(3)}),
    "panel": ("y ~ x2 | site", sites(), {"cluster": ["site", "visit"], "order_by": "visit"}),
    "blocks": ("y ~ x1 + x2 * g", with_groups(sound(90)), {"reduced": ["y ~ x1", "y ~ x1 + x2"]}),
    "wide": ("y ~ .", sound(300, 40).assign(y=lambda d: d.y.clip(10)), {}),
    "search": ("y ~ .", sound(80, 4), {"select": "subsets", "keep": "x1"}),
}


@pytest.fixture(scope="module", params=MODELS)
def report(request):
    formula, data, options = MODELS[request.param]
    return regreport.diagnose(formula, data, **options)


def test_every_table_holds_numbers_and_reaches_latex(report):
    for name in report.table_names:
        table = report.table(name)
        assert (
            len(table)
            and table.size == table.apply(pd.to_numeric).size
            and "tabular" in table.head().to_latex()
        )


def test_the_json_follows_the_schema(report):
    schema = json.loads((ROOT / "regreport/report.schema.json").read_text())
    content = report.to_dict()
    assert not list(jsonschema.Draft202012Validator(schema).iter_errors(content))
    assert content.keys() <= schema["properties"].keys()


def test_a_brief_report_has_two_pages_at_most(report, tmp_path):
    report.save(tmp_path / "r.pdf", brief=True)
    pages = pypdf.PdfReader(tmp_path / "r.pdf").pages
    assert len(pages) <= 2 and "effects" in pages[0].extract_text().replace(" ", "").lower()


def test_a_table_is_unrounded_and_a_wrong_name_gets_the_nearest():
    report = regreport.diagnose("y ~ x1 + x2", sound())
    expected = smf.ols("y ~ x1 + x2", sound()).fit()
    assert list(report.table("coefficients").std_error) == pytest.approx(list(expected.bse), rel=1e-12)
    assert report.table("anova").ss["Residual"] == pytest.approx(expected.ssr)
    with pytest.raises(regreport.RegreportError, match="coefficients"):
        report.table("coeficients")


def test_the_labels_of_a_file_are_shown(tmp_path):
    sound().to_stata(
        path := tmp_path / "data.dta", variable_labels={"x1": "Years <at> school", "x2": "Unused"}
    )
    regreport.diagnose("y ~ x1", path).save(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert "Years &lt;at&gt; school" in page and "Unused" not in page
