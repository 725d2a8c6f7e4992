"""Classical, robust, HAC and clustered covariances, and the tests and intervals that follow from them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, stats

from regreport.arrays import Array
from regreport.errors import ModelError
from regreport.fitting.design import ErrorSpec
from regreport.fitting.fit import Fit
from regreport.words import count

_BLOCK = 65_536
HC_KINDS = ("HC0", "HC1", "HC2", "HC3")


@dataclass(frozen=True)
class Covariance:
    """The covariance of the effects. `blind` holds directions in which it is unknown."""

    fit: Fit
    kind: str
    description: str
    of_effects: Array
    df: float
    blind: Array

    @property
    def allows_dependence(self) -> bool:
        """HAC or clustered, also under the longer names that fitted results bring."""
        return self.kind.lower().startswith(("hac", "cluster"))

    @cached_property
    def std_errors(self) -> Array:
        return self.std_errors_along(self.fit.r_inverse)

    @cached_property
    def t(self) -> Array:
        return np.asarray(self.fit.estimates / np.where(self.std_errors > 0, self.std_errors, np.nan))

    @cached_property
    def p_values(self) -> Array:
        return np.asarray(2 * stats.t.sf(np.abs(self.t), self.df))

    def critical(self, alpha: float) -> float:
        return float(stats.t.isf(alpha / 2, self.df))

    def std_errors_along(self, directions: Array) -> Array:
        """Of each row of `directions` times the effects."""
        variances = np.maximum(np.einsum("ij,ij->i", directions @ self.of_effects, directions), 0)
        return np.where(self._is_blind(directions), np.nan, np.sqrt(variances))

    def f_test(self, basis: Array, df: int) -> tuple[float, float]:
        """Wald's F for the last `df` of these orthonormal directions, given the others."""
        if self.fit.perfect or not df or self._is_blind(basis.T).any():
            return np.nan, np.nan
        inner = basis.T @ self.of_effects @ basis
        eigenvalues = np.linalg.eigvalsh(inner)
        if eigenvalues[0] <= 1e-12 * eigenvalues[-1]:
            return np.nan, np.nan
        whitened = linalg.solve_triangular(np.linalg.cholesky(inner), basis.T @ self.fit.effects, lower=True)
        f = float(whitened[-df:] @ whitened[-df:] / df)
        return f, float(stats.chi2.sf(f * df, df) if np.isinf(self.df) else stats.f.sf(f, df, self.df))

    def _is_blind(self, directions: Array) -> Array:
        along = np.abs(directions @ self.blind.T).max(axis=1, initial=0)
        return np.asarray(along > 1e-7 * np.linalg.norm(directions, axis=1))


def covariance(fit: Fit, spec: ErrorSpec | None = None) -> Covariance:
    spec = spec or fit.design.errors
    df, blind = float(fit.df_residual), np.empty((0, fit.p))
    matrix, description = fit.sigma**2 * np.eye(fit.p), "classical"
    if spec.kind in HC_KINDS:
        matrix, description = _heteroscedastic(fit, spec.kind), f"{spec.kind}, robust to unequal variance"
        if spec.kind in ("HC2", "HC3"):
            # They divide 0 by 0 at a leverage of 1, but only for what that row decides.
            blind = fit.q[np.isnan(fit.slack)]
    elif spec.kind == "HAC":
        matrix, description = _newey_west(fit, spec.lags)
    elif spec.kind == "cluster" and fit.design.clusters is not None:
        matrix, groups = _clustered(fit, fit.design.clusters)
        df, description = groups - 1.0, f"clustered by {spec.cluster_name} ({groups:,} clusters)"
    elif spec.given is not None:
        description = f"{spec.kind}, as in the fitted results"
    if spec.given is not None:
        matrix, df = fit.r @ spec.given @ fit.r.T, spec.given_df or df
    if not spec.use_t:
        df, description = np.inf, description + ", with normal p-values"
    return Covariance(fit, spec.kind, description, matrix, df, blind)


def _heteroscedastic(fit: Fit, kind: str) -> Array:
    """In blocks: statsmodels' cov_HC3 takes a minute at a million rows, for leverages that are known."""
    power = {"HC2": 0.5, "HC3": 1}.get(kind, 0)
    errors = np.nan_to_num(fit.errors / fit.slack**power)
    meat = np.zeros((fit.p, fit.p))
    for start in range(0, fit.n, _BLOCK):
        scores = fit.q[start : start + _BLOCK] * errors[start : start + _BLOCK, None]
        meat += scores.T @ scores
    return meat * (fit.n / fit.df_residual if kind == "HC1" else 1)


def usual_lags(rows: int) -> int:
    return int(4 * (rows / 100) ** (2 / 9))


def _newey_west(fit: Fit, lags: int | None) -> tuple[Array, str]:
    from statsmodels.stats.sandwich_covariance import S_hac_simple

    lags = usual_lags(fit.n) if lags is None else lags
    scores = (fit.q * fit.errors[:, None])[fit.design.time_order]
    return S_hac_simple(scores, nlags=lags), f"HAC (Newey-West, {count(lags, 'lag')})"


def _clustered(fit: Fit, clusters: Array) -> tuple[Array, int]:
    from statsmodels.stats.sandwich_covariance import S_crosssection

    distinct, codes = np.unique(clusters, return_inverse=True)
    groups = len(distinct)
    if groups < 2:
        raise ModelError("All rows are in one cluster. Give --cluster a column with at least two values.")
    correction = groups / (groups - 1) * (fit.n - 1) / fit.df_residual
    return correction * S_crosssection(fit.q * fit.errors[:, None], codes), groups
