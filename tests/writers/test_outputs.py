import base64
import csv
import json
import re
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from xml.etree import ElementTree

import jsonschema
import pandas as pd
import pypdf
import pytest
from markdown_it import MarkdownIt

import regreport
from regreport import words
from regreport.plots.__init__ import SVG_MARK
from regreport.writers.svg_text import set_text_in_runs
from tests.support import CRIME, CRIME_FORMULA, EXAMPLES, ROOT, call, command, result, sound, with_groups

SCHEMA = json.loads((ROOT / "regreport/report.schema.json").read_text())


def closed(schema):
    """The published schema admits later keys; here, a key that it lacks is a fault."""
    if not isinstance(schema, dict):
        return schema
    strict = {key: closed(value) for key, value in schema.items()}
    return strict | ({"additionalProperties": False} if isinstance(schema.get("required"), list) else {})


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y ~ x1 * g + I(2 * x1)", {"reduced": "y ~ x1", "predict": {"x1": [0, None], "g": ["a", "b"]}}),
        ("y ~ .", {"select": "subsets", "cov_type": "HC3"}),
        ("y ~ .", {"select": "stepwise"}),
        ("y ~ 1", {}),
        ("I(2 * x1) ~ x1 - 1", {}),
    ],
)
def test_json_follows_the_schema(formula, options):
    jsonschema.validate(
        json.loads(json.dumps(result(formula, with_groups(sound()), **options), allow_nan=False)),
        closed(SCHEMA),
    )


def test_the_json_of_an_audit_and_the_stored_one_follow_the_schema(tmp_path):
    call("audit", CRIME_FORMULA, CRIME, "-o", tmp_path / "a.json")
    jsonschema.validate(json.loads((tmp_path / "a.json").read_text()), closed(SCHEMA))
    jsonschema.validate(json.loads((ROOT / "tests/fixtures/version1/report.json").read_text()), SCHEMA)


@pytest.mark.parametrize(("suffix", "read"), [("csv", pd.read_csv), ("parquet", pd.read_parquet)])
def test_observations_come_back(crime, suffix, read, tmp_path):
    crime.save(tmp_path / f"rows.{suffix}")
    rows = read(tmp_path / f"rows.{suffix}").fillna({"flags": ""})
    texts = dict.fromkeys(("label", "flags"), object)  # Each release of pandas reads text as another dtype.
    pd.testing.assert_frame_equal(rows.astype(texts), crime.observations.astype(texts))


def test_the_pdf(crime, tmp_path):
    crime.save(tmp_path / "r.pdf", paper="letter")
    pdf = pypdf.PdfReader(tmp_path / "r.pdf")
    pages = [" ".join(page.extract_text().split()) for page in pdf.pages]
    assert len(pages) <= 12 and (pdf.pages[0].mediabox.width, pdf.pages[0].mediabox.height) == (612, 792)
    for text in ("District of Columbia", "4.75", "Standard errors: classical", f"1 / {len(pages)}"):
        assert text in pages[0]
    assert "Contents".upper() in pages[1].replace(" ", "") and "SHA-256" in pages[-1]
    assert "Unusual rows" in [item.title for item in pdf.outline[1] if not isinstance(item, list)]
    # A plot that WeasyPrint cannot read would be replaced by its alternative text.
    assert "Row" in pages[0] and "Cook's D by row:" not in pages[0]


def test_the_same_input_gives_the_same_bytes(tmp_path):
    for seed in "12":
        outputs = [f"-o{tmp_path / seed}.{suffix}" for suffix in ("html", "json")]
        assert (
            command(
                "report",
                "foodexp ~ income",
                EXAMPLES / "data/engel.csv",
                *outputs,
                env={"PYTHONHASHSEED": seed},
            ).returncode
            == 0
        )
    for suffix in ("html", "json"):
        assert (tmp_path / f"1.{suffix}").read_bytes() == (tmp_path / f"2.{suffix}").read_bytes()


def test_text_stays_text_and_nothing_is_fetched(tmp_path):
    requests = []

    class Listener(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_error(404)

    server = HTTPServer(("127.0.0.1", 0), Listener)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    image = f'<img src="http://127.0.0.1:{server.server_port}/">'
    labels = ["=1+1", "$x^$ <b>&\x07", "-3", "@all | *a*", image]
    data = sound(20, 1).rename(columns={"x1": "<i>$x$"}).assign(name=[*labels, *"abcdefghijklmno"])
    data.loc[1, "y"] += 30
    (tmp_path / "brand.html").write_text(image)
    report = regreport.diagnose("y ~ .", data, id="name", title=f"</title><script>{image}")
    for suffix in ("html", "md", "csv"):
        report.save(tmp_path / f"r.{suffix}")
    report.save(tmp_path / "r.pdf", templates=tmp_path)
    server.shutdown()

    html = (tmp_path / "r.html").read_text()
    assert (
        not requests and html.count("<script>") == 1 and '<img src="http' not in html and "<i>$" not in html
    )
    plots = [
        ElementTree.fromstring(base64.b64decode(code))
        for code in re.findall(r"svg\+xml;base64,([^\"]+)", html)
    ]
    assert any("$x^$ <b>&" in "".join(plot.itertext()) for plot in plots)
    assert "$x^$ <b>&" in pypdf.PdfReader(tmp_path / "r.pdf").pages[0].extract_text()
    rendered = MarkdownIt().enable("table").render((tmp_path / "r.md").read_text())
    assert "$x^$ &lt;b&gt;&amp;" in rendered and not re.search("<(img|script|b|i)[ >]", rendered)
    with open(tmp_path / "r.csv", newline="") as file:
        assert [row["label"] for row in csv.DictReader(file)][:4] == ["'=1+1", labels[1], "-3", "'@all | *a*"]


def test_templates_override_single_files(tmp_path):
    report = regreport.diagnose("y ~ 1", sound(9))
    report.save(tmp_path / "r.html", templates=EXAMPLES / "house_style")
    html = (tmp_path / "r.html").read_text()
    assert "Your organisation" in html and "#6b2d7b" in html and "Methods and provenance" in html
    (tmp_path / "brand.html").write_text("{% if %}")
    with pytest.raises(regreport.RegreportError, match=r"brand\.html, line 1"):
        report.save(tmp_path / "r.html", templates=tmp_path)


@pytest.mark.parametrize("own_templates", [False, True])
def test_a_pdf_has_its_plots_also_from_a_template_that_inlines_them(own_templates, tmp_path):
    if own_templates:
        macros = (EXAMPLES.parent / "templates" / "macros.html").read_text()
        (tmp_path / "macros.html").write_text(macros.replace("picture.address", "picture.source"))
    regreport.diagnose("y ~ x1 + x2", sound()).save(tmp_path / "r.pdf", templates=tmp_path, brief=True)
    assert (
        "Fitted value" in pypdf.PdfReader(tmp_path / "r.pdf").pages[0].extract_text()
    )  # Only an axis says so.


def test_weasyprint_sets_the_text_of_our_plots_in_runs_and_no_other():
    from weasyprint.svg import SVG

    set_text_in_runs()
    for mark, runs in ((f'{SVG_MARK}=""', ["مرحبا"]), ("", list("مرحبا"))):
        tree = ElementTree.fromstring(f"<svg><text {mark}>مرحبا</text></svg>")
        assert [list(node.text) for node in SVG(tree, "", None).tree] == [runs]


def test_a_notebook_gets_an_isolated_frame():
    frame = regreport.diagnose("y ~ 1", sound(9))._repr_html_()
    assert frame.startswith("<iframe srcdoc=") and frame.count("<") == 2


def test_without_pango_the_pdf_says_what_to_install_and_nothing_is_written(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "weasyprint", None)
    arguments = ["report", "murder ~ 1", CRIME, "-o", tmp_path / "r.html"]
    done = call(*arguments, "-o", tmp_path / "r.pdf")
    assert done.returncode == 2 and "libpango" in done.stderr and not list(tmp_path.iterdir())
    assert call(*arguments).returncode == 0


def test_an_input_is_never_overwritten(tmp_path):
    sound().to_csv(data := tmp_path / "d.csv")
    before = data.read_bytes()
    (tmp_path / "link.csv").symlink_to(data)
    assert "is an input" in call("report", "y ~ x1", data, "-o", tmp_path / "link.csv").stderr
    with pytest.raises(regreport.RegreportError, match="is an input"):
        regreport.diagnose("y ~ x1", data).save(data)
    assert data.read_bytes() == before


def test_one_unwritable_output_leaves_the_others_as_they_were(tmp_path):
    (tmp_path / "old.json").write_text("old")
    done = call(
        "report", CRIME_FORMULA, CRIME, "-o", tmp_path / "old.json", "-o", tmp_path / "old.json/inside.md"
    )
    assert done.returncode == 2 and [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [
        ("old.json", "old")
    ]


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (1234567.8, "1,234,568"),
        (-0.012345, "−0.0123"),
        (0.99996, "1.00"),
        (2.5e-7, "2.50e−7"),
        (float("nan"), "–"),
        (0, "0"),
    ],
)
def test_numbers_for_readers(value, text):
    assert words.number(value) == text


def test_long_names_stay_distinct_and_page_one_holds_the_coefficients(tmp_path):
    levels = [f"Sales district {name} and its outer islands" for name in ("North", "South", "East", "West")]
    data = with_groups(sound(120, 3), levels, "the region of the sale").assign(y=lambda d: 1e7 * d.y)
    data.loc[5, "y"] *= 4
    data = data.rename(columns={"x1": "marketing spend per quarter in euros"})
    report = regreport.diagnose(
        "y ~ `marketing spend per quarter in euros` * `the region of the sale` + x2 + x3", data
    )
    report.save(tmp_path / "r.pdf")
    assert "Standard errors: classical" in pypdf.PdfReader(tmp_path / "r.pdf").pages[0].extract_text()
    labels = words.short_labels(report.coefficients.label, 64)
    assert len(set(labels)) == len(labels)
    assert max(map(len, labels)) < report.coefficients.label.str.len().max() / 1.5
