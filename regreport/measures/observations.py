"""Every measure of every row, in time linear in the rows."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special
from statsmodels.stats.outliers_influence import OLSInfluence

from regreport.arrays import ALL, Array, Rows, row_blocks
from regreport.fitting.fit import Fit
from regreport.fitting.reported import residual_results
from regreport.measures.cutoffs import Cutoffs

FLAGS = ("studentized_deleted", "bonferroni_p", "leverage", "cooks_d", "dffits", "dfbetas", "covratio")


class ClosedFormInfluence(OLSInfluence):  # type: ignore[misc]
    """This is OLSInfluence without its refit for each row, and with the weights that it would ignore."""

    def __init__(self, fit: Fit, results: Any) -> None:
        super().__init__(results)
        self.fit = fit
        self.k_vars = fit.rank
        self.resid = fit.weighted_residuals
        self.scale = np.float64(fit.sigma**2)

    @cached_property
    def hat_matrix_diag(self) -> Array:
        return np.where(np.isnan(self.fit.slack), np.nan, self.fit.leverage)

    @cached_property
    def sigma2_not_obsi(self) -> Array:
        fit = self.fit
        if fit.df_residual < 2 or fit.perfect:
            return np.full(fit.n, np.nan)
        sse = fit.sse - fit.weighted_residuals**2 / fit.slack
        for i in np.flatnonzero(sse < 1e-6 * fit.sse):
            # One row holds nearly all of the error, so the subtraction has no digits left.
            deleted_residual = fit.weighted_residuals[i] / fit.slack[i]
            others = np.delete(fit.weighted_residuals + fit.hat_column(i) * deleted_residual, i)
            sse[i] = others @ others if np.linalg.norm(others) > fit.rounding else 0.0
        return np.asarray(sse / (fit.df_residual - 1))

    @cached_property
    def cov_ratio(self) -> Array:
        # The determinants in statsmodels' own ratio underflow in a wide model.
        return np.asarray((self.sigma2_not_obsi / self.scale) ** self.k_vars / self.fit.slack)


class Dfbetas:
    """As many as the design has cells, so only the largest of each row and of each coefficient are kept."""

    def __init__(self, fit: Fit, deleted_variances: Array | float) -> None:
        self._q = fit.q
        self._pulls = fit.weighted_residuals / fit.slack / np.sqrt(deleted_variances)
        self._directions = fit.r_inverse / np.sqrt(fit.inverse_diagonal)[:, None]
        self.largest_by_row = np.empty(fit.n)
        self.largest_by_column = np.full(fit.p, np.nan)
        for rows in row_blocks(fit.n, fit.p):
            sizes = np.abs(self.of(ALL, rows))
            self.largest_by_row[rows] = np.fmax.reduce(sizes, axis=0)
            self.largest_by_column = np.fmax(self.largest_by_column, np.fmax.reduce(sizes, axis=1))

    def of(self, columns: int | slice, rows: Rows = ALL) -> Array:
        """Returns the DFBETAS of these rows, with a line for each coefficient."""
        values = self._directions[columns] @ self._q[rows].T
        with np.errstate(invalid="ignore"):  # A row that holds all of the error pulls infinitely.
            return np.multiply(values, self._pulls[rows], out=values)


@dataclass(frozen=True)
class Observations:
    observed: Array
    fitted: Array
    residual: Array
    semistudentized: Array
    studentized: Array
    studentized_deleted: Array
    deleted_residual: Array
    leverage: Array
    cooks_d: Array
    cooks_percentile: Array
    dffits: Array
    covratio: Array
    bonferroni_p: Array
    dfbetas: Dfbetas
    of_family: dict[str, Array] = field(default_factory=dict)  # Measures that least squares lacks.

    def named(self, name: str) -> Array:
        return self.of_family[name] if name in self.of_family else np.asarray(getattr(self, name))

    def flagged(self, cutoffs: Cutoffs) -> dict[str, Array]:
        """Marks, for each of FLAGS, the rows beyond its cutoff."""
        return {
            "studentized_deleted": np.abs(self.studentized_deleted) > cutoffs.studentized_deleted,
            "bonferroni_p": self.bonferroni_p < cutoffs.bonferroni_p,
            "leverage": (self.leverage > cutoffs.leverage) | (self.leverage == 1),
            "cooks_d": self.cooks_d >= cutoffs.cooks_d,
            "dffits": np.abs(self.dffits) > cutoffs.dffits,
            "dfbetas": self.dfbetas.largest_by_row > cutoffs.dfbetas,
            "covratio": np.abs(self.covratio - 1) > cutoffs.covratio,
        }


MEASURES = tuple(each.name for each in fields(Observations) if each.name not in ("dfbetas", "of_family"))


def count_testable(fit: Fit) -> int:
    """Counts the rows whose leverage is below 1. Only those have a deleted residual to test."""
    return int(np.count_nonzero(~np.isnan(fit.slack)))


def measure_observations(fit: Fit) -> Observations:
    influence = ClosedFormInfluence(fit, residual_results(fit))
    # 0/0 in a perfect fit is undefined, and a row that holds all of the error is infinitely far out.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        deleted = influence.resid_studentized_external
        cooks_d, cooks_tail = influence.cooks_distance
        testable = count_testable(fit)
        # Most rows are capped at 1, which saves the t distribution for the few that are not.
        bonferroni = np.where(np.isnan(deleted), np.nan, 1.0)
        far = np.flatnonzero(np.abs(deleted) > -special.ndtri(0.5 / testable))
        tails = special.stdtr(fit.df_residual - 1, -np.abs(deleted[far]))
        bonferroni[far] = np.minimum(1, 2 * testable * tails)
        return Observations(
            observed=fit.response,
            fitted=fit.fitted,
            residual=fit.residuals,
            semistudentized=fit.weighted_residuals / np.float64(fit.sigma),
            studentized=influence.resid_studentized_internal,
            studentized_deleted=deleted,
            deleted_residual=fit.design.unweigh(influence.resid_press),
            leverage=fit.leverage,
            cooks_d=cooks_d,
            cooks_percentile=100 * (1 - cooks_tail),
            dffits=influence.dffits[0],
            covratio=influence.cov_ratio,
            bonferroni_p=bonferroni,
            dfbetas=Dfbetas(fit, influence.sigma2_not_obsi),
        )


def mahalanobis(fit: Fit) -> Array:
    """Returns each row's squared distance from the mean of the predictors, as SPSS gives it."""
    weights = np.ones(fit.n) if fit.design.weights is None else fit.design.weights
    leverage = fit.leverage
    if not fit.has_constant:
        constant = fit.residualise(np.sqrt(weights))
        leverage = leverage + constant**2 / (constant @ constant)
    return np.asarray(np.maximum(leverage * weights.sum() / weights - 1, 0) * (fit.n - 1) / fit.n)


def added_variable(fit: Fit, j: int) -> tuple[Array, Array]:
    """Returns what the other columns leave of column j, and of the response."""
    x = fit.q @ (fit.r_inverse[j] / fit.inverse_diagonal[j])
    return x, fit.weighted_residuals + fit.estimates[j] * x
