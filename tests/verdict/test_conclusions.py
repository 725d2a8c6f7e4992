"""What the verdict says of the conclusions, and of the standard errors in use."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from scipy.signal import lfilter

from tests.support import checks, result, sound


def consequences(formula, data, **options):
    return result(formula, data, **options)["verdict"]["consequences"]


def series(rho, seed, n=150):
    """x and y are unrelated, and each is AR(1)."""
    data = sound(n, 2, seed)[["x1", "x2"]].apply(lambda column: lfilter([1], [1, -rho], column))
    return data.set_axis(["x", "y"], axis=1).assign(t=range(n))


def panel():
    site = np.repeat(np.arange(20), 12)
    shared = sound(20, seed=3).iloc[site].reset_index(drop=True)
    return sound(240).assign(site=site, visit=np.tile(range(12), 20), y=lambda d: d.y + 2 * shared.x2)


def test_a_predictor_that_only_stands_in_for_a_missed_curve():
    data = sound(150).assign(z=lambda d: d.x1**2 + d.x2, y=lambda d: d.y - d.x2 + d.x1**2)
    assert smf.ols("y ~ x1 + z", data).fit().pvalues["z"] < 0.05
    assert smf.ols("y ~ x1 + z + I(x1**2)", data).fit().pvalues["z"] > 0.05
    assert "Once I(x1^2) is added, z loses significance." in consequences("y ~ x1 + z", data)


def test_the_advised_hac_errors_are_among_the_fits():
    def fits(data):
        model = smf.ols("y ~ x", data)
        return model.fit(), model.fit(cov_type="HAC", cov_kwds={"maxlags": 4}, use_t=True)

    data = next(
        data
        for data in (series(0.7, seed) for seed in range(50))
        if fits(data)[0].pvalues["x"] < 0.05 < fits(data)[1].pvalues["x"]
    )
    usual, hac = fits(data)
    assert "With HAC errors, x loses significance." in consequences("y ~ x", data, order_by="t")
    advice = checks("y ~ x", data, order_by="t")["independence"]["advice"]
    assert f"that of x is {hac.bse['x'] / usual.bse['x']:.1f} times" in advice


def test_clustered_errors_are_not_compared_with_errors_that_ignore_the_clusters():
    data = panel().assign(x1=lambda d: d.groupby("site").x1.transform("first"))
    fits = result("y ~ x1", data, cluster="site")["sensitivity"]["fits"]
    assert "hc3" not in fits
    assert fits["robust"][1]["std_error"] == pytest.approx(fits["fitted"][1]["std_error"], rel=0.3)


def test_an_undefined_error_is_no_reassurance():
    assert "No conclusion" not in consequences("y ~ x", sound(11).assign(x=[8] * 7 + [19] + [8] * 3))


@pytest.mark.parametrize(("rho", "status"), [(0.5, "pass"), (1.0, "warn")])
def test_hac_errors_answer_autocorrelation_but_not_a_random_walk(rho, status):
    check = checks("y ~ x", series(rho, 2, 300), order_by="t", cov_type="HAC")["independence"]
    assert check["status"] == status and "go together" in check["summary"]


@pytest.mark.parametrize(("cluster", "status"), [("site", "pass"), ("visit", "warn")])
def test_clusters_answer_only_for_their_own_neighbours(cluster, status):
    assert checks("y ~ x1 + x2", panel(), cluster=cluster)["independence"]["status"] == status


@pytest.mark.parametrize(("treated", "status"), [(1, "warn"), (10, "pass")])
def test_a_coefficient_that_one_cluster_decides(treated, status):
    data = panel().assign(treated=lambda d: 1 * (d.site < treated))
    assert checks("y ~ x1 + x2 + treated", data, cluster="site")["data"]["status"] == status
