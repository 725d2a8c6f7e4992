import base64
import io
import itertools
import subprocess
import sys
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from matplotlib.backends.backend_agg import FigureCanvasAgg

import regreport
from regreport.plots.frame import round_ticks
from regreport.writers.page import Page
from tests.support import CRIME, sites, sound, with_groups


def test_an_added_variable_plot_has_the_coefficient_as_its_slope():
    report = regreport.diagnose(
        "y ~ x1 * g", with_groups(sound()).assign(w=np.linspace(1, 9, 60)), weights="w"
    )
    for name, estimate in report.coefficients[["name", "estimate"]][1:].to_numpy():
        x, y = report.figure(f"added_variable:{name}").axes[0].lines[0].get_data()
        assert len(x) == 60 and x @ y / (x @ x) == pytest.approx(estimate)


def test_an_index_plot_shows_the_rows_the_cutoff_and_the_culprit(crime):
    axes = crime.figure("studentized_deleted").axes[0]
    np.testing.assert_array_equal(axes.lines[0].get_ydata(), crime.observations.studentized_deleted)
    assert [crime.to_dict()["cutoffs"]["bonferroni_t"]] * 2 in [list(line.get_ydata()) for line in axes.lines]
    assert "District of Columbia" in [text.get_text() for text in axes.texts]


def awkward():
    data = with_groups(sound(100, 1), [f"a rather long level {i}" for i in range(25)]).rename(
        columns={"x1": "a very long name " * 5}
    )
    data.loc[:3, "y"] += 20
    data = data.assign(y=1e9 + 1e7 * data.y, name=[f"Ολυμπιακός row number {i} " * 3 for i in range(100)])
    return regreport.diagnose("y ~ .", data, id="name")


@pytest.mark.parametrize("which", ["crime", "awkward"])
def test_no_text_collides_or_leaves_the_figure(which, crime):
    report = crime if which == "crime" else awkward()
    for name in [name for name in report.figure_names if "g[T." not in name or name.endswith("7]")]:
        figure = report.figure(name)
        renderer, axes = FigureCanvasAgg(figure).get_renderer(), figure.axes[0]
        texts = [
            *axes.texts,
            *axes.get_xticklabels(),
            *axes.get_yticklabels(),
            axes.xaxis.label,
            axes.yaxis.label,
        ]
        boxes = [text.get_window_extent(renderer).padded(-1.5) for text in texts if text.get_text()]
        assert all(figure.bbox.contains(*box.p0) and figure.bbox.contains(*box.p1) for box in boxes), name
        assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2)), name


@pytest.mark.parametrize("name", ["residuals_leverage", "coefficients", "box_plot", "residuals:g"])
def test_a_page_letters_a_plot_as_matplotlib_does(name):
    report = awkward()
    source = Page(report._analysis).pictures(name)[0].source
    svg = ElementTree.fromstring(base64.b64decode(source.partition(",")[2]))
    figure = report.figure(name)
    figure.set_dpi(720)
    renderer, axes = FigureCanvasAgg(figure).get_renderer(), figure.axes[0]
    texts = [*axes.get_xticklabels(), *axes.get_yticklabels(), axes.xaxis.label, *axes.texts]
    texts = [text for text in texts if text.get_text()]
    written = [each for each in svg.iterfind("{*}text") if "transform" not in each.attrib]
    assert [each.text for each in written] == [text.get_text() for text in texts]
    for each, text in zip(written, texts, strict=True):
        left, bottom, right, top = text.get_window_extent(renderer).extents / 10
        anchored = {"start": left, "middle": (left + right) / 2, "end": right}[each.get("text-anchor")]
        assert float(each.get("x")) == pytest.approx(anchored, abs=1)
        assert bottom < 72 * figure.get_figheight() - float(each.get("y")) < (bottom + top) / 2


def test_a_tick_says_where_it_is():
    rng = np.random.default_rng(0)
    for _ in range(2_000):
        width = 10 ** rng.uniform(-12, 16)
        low = width * rng.choice([0, rng.uniform(-1, 1), rng.uniform(-1e4, 1e4)])
        for place, text in zip(*round_ticks(low, low + width, 150), strict=True):
            read = text.replace("−", "-").replace(",", "").replace("M", "e6").replace("bn", "e9")
            assert float(read) == pytest.approx(place, abs=1e-6 * width), (low, width)


def test_long_level_names_stay_apart():
    data = with_groups(sound(), [f"A very long name, the {which}" for which in ("first", "second", "third")])
    figure = regreport.diagnose("y ~ g", data.assign(y=1e-5 * data.y)).figure("residuals:g")
    renderer = FigureCanvasAgg(figure).get_renderer()
    boxes = [text.get_window_extent(renderer) for text in figure.axes[0].get_xticklabels()]
    assert len(boxes) == 3 and all(a.x1 + 2 < b.x0 for a, b in itertools.pairwise(boxes))


def test_large_data_is_a_density_with_the_bad_row_on_top(tmp_path):
    data = sound(30_000, 1)
    data.loc[20_000, "y"] += 40
    report = regreport.diagnose("y ~ .", data)
    axes = report.figure("residuals_fitted").axes[0]
    assert len(axes.images) == 1 and axes.texts[0].get_text() == "20001"
    report.save(tmp_path / "r.html")
    assert "seeded sample" in (tmp_path / "r.html").read_text() and (tmp_path / "r.html").stat().st_size < 2e6


def test_a_wide_report_says_what_it_leaves_out(tmp_path):
    report = regreport.diagnose("y ~ .", sound(80, 14))
    report.save(tmp_path / "r.html")
    assert "most important of 42 plots" in (tmp_path / "r.html").read_text()
    assert sum(name.startswith("added_variable:") for name in report.figure_names) == 14


@pytest.mark.parametrize("method", ["subsets", "backward"])
def test_a_search_has_its_plots(method):
    report = regreport.diagnose("y ~ .", sound(60, 3).assign(noise=np.sin(np.arange(60))), select=method)
    for name in ("cp", "adj_r_squared", "aic_p", "sbc_p", "press"):
        assert report.figure(f"selection:{name}").axes[0].lines[-1].get_xdata() == [4]


def test_the_users_settings_are_untouched_and_a_dollar_is_a_dollar():
    report = regreport.diagnose("y ~ .", with_groups(sound(), ["$a^$", "b"]))
    with matplotlib.rc_context({"font.size": 30, "text.usetex": True}):
        before = dict(matplotlib.rcParams)
        figure = report.figure("residuals:g")
        assert dict(matplotlib.rcParams) == before
    figure.savefig(io.BytesIO(), format="png")
    assert figure.axes[0].get_xticklabels()[0].get_text() == "$a^$"


def test_diagnose_does_not_draw_and_drawing_needs_no_pyplot():
    script = (
        f"import regreport, sys; report = regreport.diagnose('murder ~ single', {str(CRIME)!r});"
        "assert 'matplotlib' not in sys.modules; report.figure('qq'); "
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_an_unknown_figure_gets_the_nearest_name(crime):
    with pytest.raises(regreport.RegreportError, match="cooks_d"):
        crime.figure("cooks")


def test_an_effect_plot_is_the_prediction_with_the_others_at_their_means():
    data = sound(100).assign(y=lambda d: d.y + d.x1**2)
    x, y = next(
        line.get_data()
        for line in regreport.diagnose("y ~ x1 + I(x1^2) + x2", data).figure("effect:x1").axes[0].lines
        if line.get_linestyle() == "-"
    )
    expected = (
        smf.ols("y ~ x1 + I(x1**2) + x2", data).fit().predict(pd.DataFrame({"x1": x, "x2": data.x2.mean()}))
    )
    np.testing.assert_allclose(y, expected)


def test_a_missed_product_gets_a_line_for_each_level():
    data = with_groups(sound(150)).assign(y=lambda d: d.y + 2 * d.x1 * (d.g == "b"))
    lines = regreport.diagnose("y ~ x1 + x2 + g", data).figure("effect:x1").axes[0].lines
    slopes = [np.polyfit(*line.get_data(), 1)[0] for line in lines if line.get_linestyle() == "--"]
    assert slopes == pytest.approx([1, 3, 1], abs=0.5)


def test_a_far_cutoff_does_not_flatten_an_index_plot():
    report = regreport.diagnose("y ~ .", sound(2000))
    assert report.figure("cooks_d").axes[0].get_ylim()[1] < 3 * report.observations.cooks_d.max()


@pytest.mark.parametrize(
    ("name", "formula", "data", "options"),
    [
        ("bounds", "y ~ x1 + x2", sound(200).assign(y=lambda d: d.y.clip(10)), {}),
        ("residuals_group", "y ~ x1 + x2", sites(), {}),
        ("improved_residuals", "y ~ x1 + x2", sound(150).assign(y=lambda d: np.exp(d.y / 2)), {}),
        ("cluster_influence:x2", "y ~ x2 | site", sites(), {"cluster": "site", "order_by": "visit"}),
    ],
)
def test_each_finding_has_its_plot_and_every_other_plot_draws(name, formula, data, options):
    report = regreport.diagnose(formula, data, **options)
    assert name in report.figure_names
    assert all(report.figure(each).axes[0].has_data() for each in report.figure_names)


def test_two_terms_that_want_logs_are_not_drawn_as_a_product():
    data = sound(300).assign(x1=lambda d: np.exp(d.x1), x2=lambda d: np.exp(d.x2))
    report = regreport.diagnose("y ~ x1 + x2", data)
    assert report.to_dict()["checks"][0]["name"] == "linearity" and not report.figure("effect:x1").texts


def test_labels_keep_off_the_rings_of_other_rows():
    report = regreport.diagnose("y ~ .", sound(5_000, 3))
    hidden = 0
    for name in ("studentized_deleted", "leverage", "residuals_leverage", "robust_distance", "dffits"):
        figure = report.figure(name)
        renderer, axes = FigureCanvasAgg(figure).get_renderer(), figure.axes[0]
        rings = axes.transData.transform(next(d for d in axes.lines if d.get_color() == "white").get_xydata())
        hidden += sum(text.get_window_extent(renderer).count_contains(rings) for text in axes.texts)
    assert hidden == 0
