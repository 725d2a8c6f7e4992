"""Classical, robust, HAC and clustered covariances, and the tests and intervals that follow from them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import stats

from regreport.arrays import Array, sums_of_squares
from regreport.exceptions import ModelError
from regreport.fitting.absorb import is_nested
from regreport.fitting.design import Design, ErrorSpec
from regreport.fitting.fit import Fit
from regreport.fitting.reported import residual_results
from regreport.words import count, listing

HC_KINDS = ("HC0", "HC1", "HC2", "HC3")
_SLACK_POWERS = {"HC2": 0.5, "HC3": 1.0}  # Each residual is divided by this power of 1 − h.


@dataclass(frozen=True)
class Covariance:
    """Holds the covariance of a fit's projections. `blind` has the directions in which it is unknown."""

    fit: Fit
    kind: str
    description: str
    matrix: Array
    df: float
    blind: Array
    noise: float  # The variance of a new error of weight 1.

    @property
    def allows_dependence(self) -> bool:
        """Returns whether it is HAC or clustered, also under the longer names that fitted results bring."""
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
        """Returns the standard error of each row of `directions` times the projections."""
        variances = np.einsum("ij,ij->i", directions @ self.matrix, directions)
        # Two-way clustering subtracts a covariance, and can leave less than nothing.
        negative = variances < -1e-12 * np.abs(self.matrix).max() * sums_of_squares(directions, axis=1)
        return np.where(self._is_blind(directions) | negative, np.nan, np.sqrt(np.abs(variances)))

    def f_test(self, basis: Array, df: int) -> tuple[float, float]:
        """Returns Wald's F and its p for the last `df` of these orthonormal directions, given the others."""
        has_no_noise = self.fit.perfect and not self.fit.design.family.fixes_scale
        if has_no_noise or not df or self._is_blind(basis.T).any():
            return np.nan, np.nan
        inner = basis.T @ self.matrix @ basis
        eigenvalues = np.linalg.eigvalsh(inner)
        if eigenvalues[0] <= 1e-12 * eigenvalues[-1]:
            return np.nan, np.nan
        whitened = np.linalg.solve(np.linalg.cholesky(inner), basis.T @ self.fit.projections)
        f = float(whitened[-df:] @ whitened[-df:] / df)
        return f, self.p_of_f(f, df)

    def p_of_f(self, f: float, df: int) -> float:
        return float(stats.chi2.sf(f * df, df) if np.isinf(self.df) else stats.f.sf(f, df, self.df))

    def _is_blind(self, directions: Array) -> Array:
        along = np.abs(directions @ self.blind.T).max(axis=1, initial=0)
        is_blind = along > 1e-7 * np.linalg.norm(directions, axis=1)
        return np.asarray(is_blind | self.fit.is_infinite(directions))


def covariance(fit: Fit, spec: ErrorSpec | None = None) -> Covariance:
    spec = spec or fit.design.errors
    df = float(fit.df_residual)
    blind = np.empty((0, fit.p))
    noise = spec.keywords.get("scale", fit.scale)
    if spec.kind == "classical" or (fit.perfect and "scale" not in spec.keywords):
        matrix = noise * np.eye(fit.p)
    elif spec.kind in HC_KINDS:
        matrix = _heteroscedastic(fit, spec.kind)
        if spec.kind in _SLACK_POWERS:  # 0/0 at a leverage of 1, but only for what that row decides.
            blind = fit.q[np.isnan(fit.slack)]
    elif spec.kind == "HAC" and not spec.keywords:
        matrix = _newey_west(fit)
    else:
        matrix, df = _by_statsmodels(fit, spec)
    if spec.observed_information:
        inverse = np.linalg.inv(fit.curvature())
        matrix = noise * inverse if spec.kind == "classical" else inverse @ matrix @ inverse
    description = _description(spec, fit.design)
    if spec.use_t is None:
        df = fit.design.family.reference_df(df, spec.kind == "classical")
    elif not spec.use_t:
        description += ", with normal p-values"
        df = np.inf
    return Covariance(fit, spec.kind, description, matrix, df, blind, noise)


def _heteroscedastic(fit: Fit, kind: str) -> Array:
    """Uses our own leverages, since statsmodels' lack the absorbed effects and lose their digits near 1."""
    residuals = fit.weighted_residuals
    if kind in _SLACK_POWERS:
        residuals = np.nan_to_num(residuals / fit.slack ** _SLACK_POWERS[kind])
    scores = fit.q * residuals[:, None]
    matrix: Array = scores.T @ scores
    return matrix * fit.n / fit.df_residual if kind == "HC1" else matrix


def _newey_west(fit: Fit) -> Array:
    """Sums the rows of each time, and keeps a panel's units apart. statsmodels takes one row to a time."""
    time = fit.design.time
    lags = hac_lags(fit.design)
    places = np.arange(fit.n) if time is None else time.grid(lags)
    scores = np.empty((places.max() + 1, fit.p))
    for j, column in enumerate(fit.q.T):
        scores[:, j] = np.bincount(places, column * fit.weighted_residuals)
    matrix: Array = scores.T @ scores
    for lag in range(1, lags + 1):
        products = scores[lag:].T @ scores[:-lag]
        matrix += (1 - lag / (lags + 1)) * (products + products.T)  # Bartlett's weight.
    return matrix


def _by_statsmodels(fit: Fit, spec: ErrorSpec) -> tuple[Array, float]:
    """Returns a clustered covariance, or any that fitted results bring, with its degrees of freedom."""
    design = fit.design
    keywords = {**spec.keywords, **spec.row_keywords}
    if spec.kind.startswith("cluster"):
        keywords["groups"] = _cluster_codes(design)
    as_in_fixest = bool(design.absorbed and design.clusters)
    if as_in_fixest:
        keywords["use_correction"] = False
    robust = residual_results(fit).get_robustcov_results(spec.kind, **keywords)
    matrix = robust.cov_params()
    df = float(getattr(robust, "df_resid_inference", fit.df_residual))
    if as_in_fixest:
        matrix *= (df + 1) / df * (fit.n - 1) / (fit.n - _counted_coefficients(fit))
    return matrix, df


def _counted_coefficients(fit: Fit) -> int:
    """Counts as fixest does: the slopes, the constant, and the absorbed effects not nested in a cluster."""
    design = fit.design
    free = (f for f in design.absorbed.values() if not any(is_nested(f, c) for c in design.clusters.values()))
    return min(fit.p + 1 + sum(int(np.count_nonzero(factor.counts)) - 1 for factor in free), fit.rank)


def hac_lags(design: Design) -> int:
    time = design.time
    times = design.n if time is None or time.is_one_series else len(np.unique(time.slots))
    return int(design.errors.keywords.get("maxlags", 4 * (times / 100) ** (2 / 9)))


def _cluster_codes(design: Design) -> Array:
    codes = np.column_stack([levels.without_unused().codes for levels in design.clusters.values()])
    if not codes.any(axis=0).all():
        raise ModelError("All rows are in one cluster. Give --cluster a column with at least two values.")
    return codes


def _description(spec: ErrorSpec, design: Design) -> str:
    if spec.kind in HC_KINDS:
        return f"{spec.kind}, robust to unequal variance"
    if spec.keywords:
        return f"{spec.kind}, as in the fitted results"
    if spec.kind == "HAC":
        time = design.time
        lags = count(hac_lags(design), "lag")
        if time is None or time.is_one_series:
            return f"HAC (Newey-West, {lags})"
        if time.units:
            return f"HAC (Newey-West within each {time.unit_name}, {lags})"
        return f"HAC (Driscoll-Kraay, {lags})"
    if spec.kind == "cluster":
        sizes = {name: np.count_nonzero(levels.counts) for name, levels in design.clusters.items()}
        return "clustered by " + listing(f"{name} ({size:,} clusters)" for name, size in sizes.items())
    return spec.kind
