"""How the coefficients change under other ways of fitting, and how few rows overturn each one."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from regreport.arrays import Array, largest
from regreport.exceptions import ModelError
from regreport.fitting.covariance import Covariance, covariance
from regreport.fitting.fit import Fit
from regreport.fitting.fitters import refit_without
from regreport.measures.deletion import Deletion
from regreport.measures.robust import RobustFit

_MOST_ROWS, _MOST_SHARE = 1_000, 0.25
_ONE_BY_ONE = 12  # So many rows are dropped singly, and later ones in growing batches.
_SMALL_CELLS = 50_000  # Up to this size of design, a search can afford to be thorough.
_REFIT_WORK = 1.5e9  # Rows × coefficients², summed over the refits.
_MOST_COEFFICIENTS = 25


@dataclass(frozen=True)
class Estimate:
    name: str
    estimate: float
    std_error: float
    p_value: float
    ci_low: float
    ci_high: float


@dataclass(frozen=True)
class Overturn:
    """These rows overturn a coefficient, and fewer might. Where there are no rows, none were found."""

    name: str
    rows: tuple[int, ...]
    estimate: float
    p_value: float


@dataclass(frozen=True)
class Sensitivity:
    named_rows: tuple[int, ...]
    fits: dict[str, tuple[Estimate, ...]]  # "fitted" first.
    overturns: tuple[Overturn, ...]
    most_rows_tried: int
    not_searched: tuple[str, ...]


def measure_sensitivity(
    cov: Covariance, others: dict[str, tuple[Estimate, ...]], named: Array, focus: list[int], alpha: float
) -> Sensitivity:
    fit, fits = cov.fit, {"fitted": estimates_in(cov, alpha), **others}
    most = min(_MOST_ROWS, max(int(_MOST_SHARE * fit.n), 1), fit.df_residual - 1)
    significant = [
        j
        for j in np.argsort(np.abs(cov.t))
        if cov.p_values[j] < alpha and fit.design.columns[j].term and j in focus
    ]
    search, overturns, skipped = _OverturnSearch(cov, alpha, most), {}, []
    for rank, j in enumerate(significant):
        if most < 1 or fit.perfect or rank >= _MOST_COEFFICIENTS or search.work > _REFIT_WORK:
            skipped.append(fit.design.columns[j].name)
        else:
            overturns[j] = search.overturn(int(j))
    rows = tuple(np.unique(fit.design.rows[named]).tolist())
    return Sensitivity(rows, fits, tuple(overturns[j] for j in sorted(overturns)), most, tuple(skipped))


def robust_covariance(cov: Covariance, robust: RobustFit) -> Covariance:
    """Returns the robust fit's covariance, widened as the errors in use would widen that of its scores."""
    fit, spec, matrix = cov.fit, cov.fit.design.errors, robust.matrix
    if spec.kind != "classical" and "scale" not in spec.keywords and robust.scores.any():
        scores = replace(fit, weighted_residuals=fit.residualise(robust.scores), solved=None)
        squares, directions = np.linalg.eigh(matrix)
        root = directions * np.sqrt(np.abs(squares)) @ directions.T
        matrix = root @ covariance(scores, spec).matrix @ root / scores.sigma**2
    return replace(cov, fit=replace(fit, estimates=robust.estimates), matrix=matrix)


def estimates_in(cov: Covariance, alpha: float) -> tuple[Estimate, ...]:
    return estimates_of(cov.fit, cov.fit.estimates, cov.std_errors, cov.df, alpha)


def estimates_of(fit: Fit, estimates: Array, errors: Array, df: float, alpha: float) -> tuple[Estimate, ...]:
    margins = stats.t.isf(alpha / 2, df) * errors
    p_values = 2 * stats.t.sf(np.abs(estimates) / np.where(errors > 0, errors, np.nan), df)
    lines = np.transpose([estimates, errors, p_values, estimates - margins, estimates + margins]).tolist()
    return tuple(Estimate(column.name, *line) for column, line in zip(fit.design.columns, lines, strict=True))


class _OverturnSearch:
    """Drops rows in the order of their approximate influence, after Broderick, Giordano and Meager."""

    def __init__(self, cov: Covariance, alpha: float, most: int) -> None:
        self.fit, self.cov, self.alpha, self.most = cov.fit, cov, alpha, most
        self.work = 0.0
        self._half_widths = cov.critical(alpha) * cov.std_errors
        self._is_small = self.fit.q.size <= _SMALL_CELLS
        self._largest_leverage = self.fit.leverage.max()
        self._largest_error = np.abs(self.fit.weighted_residuals).max()

    def overturn(self, j: int) -> Overturn:
        orders = [] if self._is_out_of_reach(j) else self._orders(j)
        sizes = [self._rows_needed(j, order) for order in orders]
        for k in np.argsort(sizes, kind="stable"):
            if sizes[k] <= self.most and (found := self._confirm(j, orders[k], sizes[k])):
                return found
        return Overturn(self.fit.design.columns[j].name, (), np.nan, np.nan)

    def _is_out_of_reach(self, j: int) -> bool:
        """Tells whether a coefficient would survive even the worst rows that there could be."""
        fit = self.fit
        if (leverage := self.most * self._largest_leverage) >= 0.5:
            return False
        shift = np.sqrt(leverage * self.most * fit.inverse_diagonal[j]) * self._largest_error / (1 - leverage)
        # What remains has half the information and half the df at least, so about twice the error; 4 is safe.
        return bool(abs(fit.estimates[j]) - shift > 4 * self._half_widths[j])

    def _gains(self, j: int, positions: Array) -> Array:
        """Returns how much nearer to insignificance each row's removal would bring the coefficient."""
        fit, direction = self.fit, self.fit.r_inverse[j]
        errors, along, variance = fit.weighted_residuals, fit.q @ direction, fit.inverse_diagonal[j]
        if len(positions):
            deletion = Deletion(fit, positions)
            errors, along = deletion.all_residuals, fit.q @ deletion.solve(direction[None])[0]
        widening = (along * along / variance - errors * errors / fit.sse) / 2
        gains = np.sign(fit.estimates[j]) * along * errors + self._half_widths[j] * widening
        gains /= fit.slack
        gains[positions] = np.nan
        return np.asarray(gains)

    def _orders(self, j: int) -> list[Array]:
        orders = [largest(self._gains(j, np.empty(0, dtype=int)), self.most)]
        if self._is_small:
            # Ranking anew after each removal finds rows that hide one another.
            order = np.empty(0, dtype=int)
            while len(order) < self.most and not (len(order) and self._margin(j, order) < 0):
                step = 1 if len(order) < _ONE_BY_ONE else len(order) // 2
                more = largest(self._gains(j, order), min(step, self.most - len(order)))
                if not len(more):
                    break
                order = np.r_[order, more]
            orders.append(np.r_[order, orders[0][~np.isin(orders[0], order)]][: self.most])
        return orders

    def _margin(self, j: int, positions: Array) -> float:
        """Returns how far the interval stays from zero without these rows, exactly for classical errors."""
        fit, direction = self.fit, self.fit.r_inverse[j]
        deletion = Deletion(fit, positions)
        error = np.sqrt(deletion.sse / deletion.df * deletion.variances(direction[None])[0])
        error *= self.cov.std_errors[j] / (fit.sigma * np.sqrt(fit.inverse_diagonal[j]))
        df = deletion.df if self.cov.df == fit.df_residual else self.cov.df
        estimate = np.sign(fit.estimates[j]) * (fit.estimates[j] + direction @ deletion.shift)
        return float(estimate - stats.t.isf(self.alpha / 2, df) * error)

    def _rows_needed(self, j: int, order: Array) -> int:
        if not len(order) or (not self._is_small and self._margin(j, order) >= 0):
            return self.most + 1
        low, high = 0, 1
        while self._margin(j, order[:high]) >= 0:
            if high >= len(order):
                return self.most + 1
            low, high = high, min(2 * high, len(order))
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if self._margin(j, order[:middle]) >= 0 else (low, middle)
        return high

    def _confirm(self, j: int, order: Array, size: int) -> Overturn | None:
        found = self._refit(j, order[:size])
        is_margin_exact = self.cov.kind == "classical" and not self.fit.design.family.is_generalised
        if found is None:
            while found is None and size < len(order) and self.work <= _REFIT_WORK:
                size = min(size + 1 + size // 4, len(order))
                found = self._refit(j, order[:size])
        elif not is_margin_exact:
            while size > 1 and self.work <= _REFIT_WORK:
                size -= 1 + size // 8
                if (fewer := self._refit(j, order[:size])) is None:
                    break
                found = fewer
        return found

    def _refit(self, j: int, positions: Array) -> Overturn | None:
        self.work += self.fit.n * self.fit.p**2
        refit = refit_without(self.fit, positions)
        if refit is None or refit.aliases:
            return None
        try:
            estimate, p_value = float(refit.estimates[j]), float(covariance(refit).p_values[j])
        except ModelError:  # The rows that are left form one cluster.
            return None
        if p_value >= self.alpha or estimate * self.fit.estimates[j] < 0:
            rows = tuple(self.fit.design.rows[positions].tolist())
            return Overturn(self.fit.design.columns[j].name, rows, estimate, p_value)
        return None
