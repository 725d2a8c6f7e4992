"""Absorbed effects, two-way clusters and time within units, against reference/generate_panel.R."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import regreport
from regreport.fitting.fitters import fit_design
from regreport.fitting.problem import from_formula
from regreport.measures.deletion import Deletion
from regreport.options import split_options
from tests.support import PANEL, PANEL_IN_R, column, result, sound

ABSORBED = "y ~ x + z | firm + year"


def close(got, want):
    np.testing.assert_allclose(got, want, rtol=1e-7, atol=1e-10)


@pytest.mark.parametrize("weights", [None, "w"])
def test_absorbing_equals_the_fit_with_dummies(weights):
    want, report = (
        PANEL_IN_R["weighted" if weights else "plain"],
        regreport.diagnose(ABSORBED, PANEL, weights=weights),
    )
    assert report.coefficients.name.tolist() == ["x", "z"]
    close(report.coefficients.estimate, want["estimate"])
    close(report.coefficients.hc3_std_error, want["HC3"])
    close(report.results.bse, want["classical"])
    for name in ("leverage", "residual", "fitted", "cooks_d", "studentized_deleted", "dffits", "covratio"):
        close(report.observations[name], want[name])
    close(report.observations["dfbetas:x"], want["dfbetas"])
    for name in ("r_squared", "adj_r_squared", "aic"):
        close(report.to_dict()["fit"][name], want[name])


@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("classical", {}),
        ("HC1", {"cov_type": "HC1"}),
        ("firm", {"cluster": "firm"}),
        ("two_way", {"cluster": ["firm", "year"]}),
    ],
)
def test_errors_with_absorbed_effects(name, options, weights):
    got = result(ABSORBED, PANEL, weights=weights, **options)["coefficients"]
    close(column(got, "std_error"), PANEL_IN_R["weighted" if weights else "plain"][name])


def test_the_groups_and_what_they_absorb():
    data = pd.concat([PANEL, PANEL[:1].assign(firm="alone")]).assign(
        size=lambda d: d.groupby("firm").x.transform("mean")
    )
    got = result("y ~ x + size + z | firm + year", data)
    close(got["fit"]["within_r_squared"], PANEL_IN_R["within_r_squared"])
    assert got["model"]["aliased"] == ["size"]
    assert [(f["name"], f["groups"], f["singletons"]) for f in got["model"]["absorbed"]] == [
        ("firm", 25, 1),
        ("year", 9, 0),
    ]


@pytest.mark.filterwarnings("ignore:The design matrix is rank-deficient")
def test_crossed_and_disconnected_factors():
    data = PANEL.assign(half=lambda d: (d.firm > "f12").astype(str) + d.year.astype(str))
    want = smf.ols("y ~ x + firm + C(year):b + half", data).fit()
    got = result("y ~ x | firm + year:b + half", data)
    close([got["coefficients"][0]["std_error"], got["fit"]["df_residual"]], [want.bse["x"], want.df_resid])


def test_deleting_rows_equals_a_refit_with_dummies():
    fit = fit_design(from_formula(ABSORBED, PANEL, *split_options({"weights": "w"})).design)
    gone = [*np.flatnonzero(PANEL.firm == "f03")[:3], 0, 1]
    rest = PANEL.drop(index=gone)
    want, deletion = (
        smf.wls("y ~ x + z + firm + C(year)", rest, weights=rest.w).fit(),
        Deletion(fit, np.array(gone)),
    )
    close(fit.estimates + fit.r_inverse @ deletion.shift, want.params[["x", "z"]])
    close(deletion.all_residuals, (PANEL.y - want.predict(PANEL)) * np.sqrt(PANEL.w))
    new = want.get_prediction(PANEL.loc[gone], weights=PANEL.w[gone].to_numpy())
    close(deletion.t, np.abs(PANEL.y[gone] - new.predicted_mean) / new.se_obs)


def test_two_way_clusters_without_effects():
    got = result("y ~ x + z", PANEL, cluster=["firm", "year"])["coefficients"][1:]
    close(column(got, "std_error"), PANEL_IN_R["two_way"])


@pytest.mark.parametrize("kind", ["csv", "parquet"])
def test_two_columns_make_one_cluster(kind, tmp_path):
    data = PANEL.assign(era=PANEL.year % 2)
    getattr(data, f"to_{kind}")(path := tmp_path / f"panel.{kind}", index=False)
    groups = data.groupby(["firm", "era"]).ngroup()
    want = smf.ols("y ~ x + z", data).fit(cov_type="cluster", cov_kwds={"groups": groups})
    close(column(result("y ~ x + z", path, cluster="firm:era")["coefficients"], "std_error"), want.bse)


def test_a_column_with_a_colon_is_one_cluster_and_a_missing_part_is_named():
    got = result("y ~ x + z", PANEL.rename(columns={"firm": "a:b"}), cluster="a:b")["coefficients"]
    assert got == result("y ~ x + z", PANEL, cluster="firm")["coefficients"]
    with pytest.raises(regreport.RegreportError, match="no column 'yaer'"):
        result("y ~ x + z", PANEL, cluster="firm:yaer")


def test_hac_stays_within_units():
    unbroken = PANEL.groupby("firm").filter(lambda rows: np.ptp(rows.year) + 1 == len(rows))
    got = result("y ~ x + z", unbroken, order_by="year", cov_type="HAC")
    assert got["model"]["unit"] == "firm" and got["tests"]["durbin_watson"]["skipped"]
    close(column(got["coefficients"][1:], "std_error"), PANEL_IN_R["hac_within"])


def test_lags_follow_time_within_units_and_stop_at_gaps():
    got = result("diff(y) ~ lag(x) + diff(z) + lag(x, 2)", PANEL, order_by="year", unit="firm")
    close(column(got["coefficients"], "estimate"), PANEL_IN_R["lagged"])


@pytest.mark.parametrize("step", ["MS", "B", "QS", "D"])
def test_calendar_steps_are_no_gaps(step):
    data = sound(40).assign(day=pd.date_range("2020-01-01", periods=40, freq=step)).drop(index=17)
    assert result("y ~ lag(x1)", data, order_by="day")["model"]["dropped_by"] == {"no earlier row": 2}


def test_wooldridges_test():
    rows = regreport.diagnose(ABSORBED, PANEL, order_by="year").augment().set_index(["firm", "year"])
    grid = rows.residual.unstack().diff(axis=1)
    pairs = pd.DataFrame({"now": grid.stack(), "before": grid.shift(axis=1).stack()}).dropna().reset_index()
    want = smf.ols("now ~ before - 1", pairs).fit(
        cov_type="cluster", cov_kwds={"groups": pd.factorize(pairs.firm)[0]}
    )
    got = result(ABSORBED, PANEL, order_by="year")["tests"]["wooldridge"]
    close(got["statistic"], want.f_test("before = -0.5").fvalue)


def test_nested_models_share_the_effects():
    got = result(ABSORBED, PANEL, reduced="y ~ x")
    close(got["comparison"]["f"], got["coefficients"][1]["t"] ** 2)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ x + (1 | firm)", {}, "mixed models"),
        ("y ~ 1 | firm", {}, "no predictor before"),
        ("y ~ year | factor(year)", {}, "absorb year whole"),
        ("y ~ x | firm | z", {}, "takes one |"),
        (ABSORBED, {"predict": PANEL}, "Write them out"),
        (ABSORBED, {"select": "forward"}, "--keep"),
        (ABSORBED, {"reduced": "y ~ x | firm"}, "same factors"),
        ("y ~ lag(x)", {}, "--order-by"),
        ("y ~ x", {"order_by": "year", "unit": "a"}, "year repeats within one a"),
        ("y ~ x", {"cluster": ["a", "b", "firm"]}, "at most two"),
    ],
)
def test_what_is_refused(formula, options, message):
    with pytest.raises(regreport.RegreportError, match=message.replace("|", r"\|")):
        regreport.diagnose(formula, PANEL, **options)


def test_too_many_levels():
    data = sound(6300).assign(firm=np.arange(6300) // 3, other=np.arange(6300) % 2050)
    with pytest.raises(regreport.RegreportError, match=r"y ~ x \| firm"):
        regreport.diagnose("y ~ x1 + factor(firm)", data)
    with pytest.raises(regreport.RegreportError, match="over the limit of 2,000"):
        regreport.diagnose("y ~ x1 | firm + other", data)
