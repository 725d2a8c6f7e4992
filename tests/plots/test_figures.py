import io
import itertools
import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import regreport
from tests.support import CRIME, sound, with_groups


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
