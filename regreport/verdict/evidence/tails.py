"""Tells rows that are wrong from the far end of a long tail."""

import numpy as np

from regreport.arrays import Array, largest
from regreport.verdict.evidence.form import form_of
from regreport.verdict.evidence.unusual import DOZENS, DRIVES, GROSS_T, Outliers
from regreport.verdict.status import PERSISTS

# Rows this many times as far out as the next are no part of a tail. More rows make longer tails.
_GAP, _GAP_IN_LARGE_DATA = 1.5, 2.5
_LARGE_DATA = 1_000
_SCATTERED = 4  # Rows that lie anywhere pull by at most this many times what chance gives, squared.
_LIGHT_TAILS = -0.3  # An excess kurtosis below which residuals that are not normal have no long tail.
_VALLEY_DEPTH = 4


def is_tail(outliers: Outliers) -> bool:
    """Tells whether rows end a tail. Those lie anywhere, while a masked group sits together and pulls."""
    fit, positions, rest = outliers.model.fit, outliers.positions, outliers.rest
    if rest is None or rest.fit.perfect:
        return False
    pull = (fit.q[positions].T @ np.sign(fit.weighted_residuals[positions]))[fit.design.intercept :]
    scattered = pull @ pull < _SCATTERED * len(positions) * fit.p / fit.n or outliers.largest_shift < DRIVES
    set_apart = np.abs(outliers.residuals[positions]).min() > _GAP * np.abs(rest.fit.weighted_residuals).max()
    form = form_of(rest.studentized, rest.alpha)
    rest_has_a_tail = form is not None and form.p < PERSISTS and form.kurtosis > _LIGHT_TAILS
    if len(positions) > DOZENS:
        return bool((scattered or rest_has_a_tail) and not set_apart)
    return bool(scattered and rest_has_a_tail and _carries_on(outliers.residuals, positions, rest.alpha))


def gross_rows(outliers: Outliers) -> Array:
    """Returns those of these rows, if any, that stand apart even from the rest of them."""
    return np.union1d(beyond_a_gap(outliers), _beyond_a_valley(outliers))


def _beyond_a_valley(outliers: Outliers) -> Array:
    """Returns the rows beyond a distance where they grow frequent again, as those of a tail never do."""
    sizes = np.abs(outliers.residuals[outliers.positions])
    if np.quantile(sizes, 0.95) <= sizes.min() * (1 + 1e-6):  # Copies of one row make no valley.
        return outliers.positions[:0]
    counts, edges = np.histogram(sizes, 12, (sizes.min(), np.quantile(sizes, 0.95)))
    farther = np.maximum.accumulate(counts[::-1])[::-1]
    valleys = np.flatnonzero(farther >= _VALLEY_DEPTH * counts + DOZENS)
    if not len(valleys) or outliers.rest is None:
        return outliers.positions[:0]
    edge = edges[valleys[counts[valleys].argmin()] + 1]
    return np.asarray(outliers.positions[sizes >= max(edge, GROSS_T * outliers.rest.fit.sigma)])


def beyond_a_gap(outliers: Outliers) -> Array:
    model, residuals = outliers.model, np.abs(np.nan_to_num(outliers.model.studentized))
    farthest = largest(residuals, 11)
    sizes = residuals[farthest]
    df = model.fit.df_residual
    sizes[0] *= np.sqrt((df - 1) / max(df - sizes[0] ** 2, 1e-9))  # From the fit of the others.
    gap = _GAP if model.fit.n < _LARGE_DATA else _GAP_IN_LARGE_DATA
    gaps = np.flatnonzero((sizes[:-1] >= gap * sizes[1:]) & (sizes[:-1] >= GROSS_T))
    return np.intersect1d(farthest[: gaps[-1] + 1 if len(gaps) else 0], outliers.positions)


def _carries_on(residuals: Array, positions: Array, alpha: float) -> bool:
    """Tells whether the tail of the other residuals, carried on, reaches as far as these rows."""
    side = np.sign(residuals[positions[np.abs(residuals[positions]).argmax()]])
    sizes = np.sort(side * residuals[side * residuals > 0])[::-1]
    named = int(np.count_nonzero(side * residuals[positions] > 0))
    depth = min(max(3 * named, int(np.sqrt(len(residuals))), 6), len(sizes) // 2)
    if depth < 3:
        return False
    # In a Pareto tail, i times the i-th gap between log sizes is exponential: a far larger one is a break.
    gaps = np.arange(1, depth + 1) * -np.diff(np.log(sizes[: depth + 1]))
    widest = int(gaps[: max(min(named, depth - 2), 1)].argmax())
    others = np.delete(gaps, widest)
    return bool((1 + gaps[widest] / max(others.sum(), 1e-12)) ** -len(others) * min(named, depth) > alpha)
