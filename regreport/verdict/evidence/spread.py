"""The direction in which the spread of the errors changes most, and what that does to standard errors."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from regreport.arrays import ALL, Array, Rows, sample_positions
from regreport.fitting.design import Design, Variable
from regreport.verdict.change import Change, gravest_change
from regreport.verdict.evidence.cells import cell_means
from regreport.verdict.evidence.groups import shared_groups
from regreport.verdict.evidence.testable import DF_TO_TEST_A_PATTERN, ROWS_TO_TEST
from regreport.verdict.model import Model, once
from regreport.verdict.moments import standardise

_FEWEST_IN_LEVEL = 4  # A level of fewer rows has no spread to speak of, and joins the largest.
# Parts of the error rate: for the fitted values and for the weights; and within a direction, for a bow.
_OVERALL_BUDGET = 0.3
_BOW_BUDGET = 0.2
_FEW_WIDTHS = 12  # With more, the ratio is between the first decile and the last.
FITTED, WEIGHTS = "the fitted values", "the weights"


@dataclass(frozen=True)
class Direction:
    """A direction is one way in which the spread might change: along a score, or between groups of rows."""

    name: str
    kind: str  # "trend", "bow" or "levels".
    values: Array
    budget: float  # Its part of the error rate.
    level_names: tuple[str, ...] = ()

    @property
    def key(self) -> str:
        return f"{self.kind} {self.name}"


@dataclass(frozen=True)
class Spread:
    """`widths` is each row's typical residual along the strongest direction, if there is evidence."""

    direction: Direction
    p: float  # Corrected for all directions.
    uncorrected: dict[str, float]
    known: Rows  # The rows that have a residual.
    ratio: float = 1.0  # Of the widest to the narrowest.
    widths: Array | None = None
    widening: float = 1.0  # The most that HC3 errors exceed the classical ones by, and fall short of them.
    narrowing: float = 1.0
    change: Change = Change.HOLDS


@once
def spread_of(model: Model) -> Spread | None:
    missing = np.isnan(model.studentized)
    known = np.flatnonzero(~missing) if missing.any() else ALL
    if np.count_nonzero(~missing) < ROWS_TO_TEST or model.fit.df_residual < DF_TO_TEST_A_PATTERN:
        return None
    spread = _strongest(model, known)
    if spread is None or spread.p >= model.alpha:
        return spread
    widths = np.ones(model.fit.n)
    widths[known] = _widths(np.abs(model.studentized[known]), spread.direction)
    spread = replace(spread, widths=widths, ratio=_ratio(widths[known]))
    if not model.has_classical_errors:
        return spread
    robust = model.estimates_in(model.with_errors("HC3"))
    ratios = np.nan_to_num(robust.errors / model.estimates.errors, nan=1.0)
    change = gravest_change(model.estimates, robust, model.alpha)
    return replace(spread, widening=ratios.max(), narrowing=1 / max(ratios.min(), 1e-6), change=change)


def _strongest(model: Model, known: Rows) -> Spread | None:
    sizes = _sizes(model.studentized[known])
    best, least, uncorrected = None, (np.inf, 0.0), {}
    for direction in _directions(model, known):
        df, chi_square = _statistic(direction, sizes, model.fit.df_residual)
        if special.chdtrc(df, chi_square) < model.alpha:
            chi_square /= _design_effect(model, direction, sizes, known)
        uncorrected[direction.key] = float(special.chdtrc(df, chi_square))
        rank = (uncorrected[direction.key] / direction.budget, df - chi_square)  # In case p underflows.
        if rank < least:
            best, least = direction, rank
    return None if best is None else Spread(best, min(least[0], 1.0), uncorrected, known)


def _sizes(residuals: Array) -> Array:
    """Returns Glejser's sizes, with Im's correction for skew. Squares would let one outlier decide."""
    sizes = np.abs(residuals) - np.sign(residuals).mean() * residuals
    return np.asarray(sizes - sizes.mean())


def _variables(design: Design) -> list[Variable]:
    """Returns the model's variables, with the column behind a spline or polynomial in its place."""
    plain_ones = [v for v in design.variables.values() if v.is_factor or v.is_vector]
    covered = {source for variable in plain_ones for source in variable.sources}
    return plain_ones + [design.predictors[name] for name in design.predictors if name not in covered]


def _directions(model: Model, known: Rows) -> Iterator[Direction]:
    design = model.design
    variables = _variables(design)
    along = [variable for variable in variables if variable.is_vector]
    factors = {variable.name: variable.levels() for variable in variables if variable.is_factor}
    factors |= design.absorbed
    count = len(along) + len(factors)
    overall = [(FITTED, model.fit.fitted)] if count > 1 else []
    if design.outcomes.given_weights is not None and np.ptp(design.outcomes.given_weights) > 0:
        overall.append((WEIGHTS, np.log(design.outcomes.given_weights)))
    each = (1 - _OVERALL_BUDGET * len(overall)) / max(count, 1)
    for name, x, budget in itertools.chain(
        ((name, x[known], _OVERALL_BUDGET) for name, x in overall),
        ((variable.name, variable.numbers(known), each) for variable in along),
    ):
        z = _score(x)
        yield Direction(name, "trend", z, (1 - _BOW_BUDGET) * budget)
        bow = z * z - 1
        bow -= z * (bow @ z / len(z))
        if bow @ bow > 1e-6 * len(z):
            yield Direction(name, "bow", standardise(bow), _BOW_BUDGET * budget)
    for name, levels in factors.items():
        codes, counts = levels.codes[known], levels.counts
        codes = np.where(counts[codes] < _FEWEST_IN_LEVEL, counts.argmax(), codes)
        if np.ptp(codes):
            yield Direction(name, "levels", codes, each, levels.names)


def _score(x: Array) -> Array:
    """Standardises values and clips them, so that a few remote rows cannot decide the test."""
    z = standardise(x)
    if np.abs(z).max() > 3:
        z = standardise(np.clip(z, -2.5, 2.5, out=z))
    return z


def _statistic(direction: Direction, sizes: Array, df_residual: int) -> tuple[int, float]:
    """Returns df and χ² for centred sizes. It counts residual df, since in pairs each size comes twice."""
    if direction.kind == "levels":
        counts = np.bincount(direction.values)
        df = int(np.count_nonzero(counts)) - 1
        explained = float(np.sum(np.bincount(direction.values, sizes) ** 2 / np.maximum(counts, 1)))
    else:
        df = 1
        explained = float(direction.values @ sizes) ** 2 / len(sizes)
    return df, df_residual * explained / max(float(sizes @ sizes), 1e-9)


def _design_effect(model: Model, direction: Direction, sizes: Array, known: Rows) -> float:
    """Returns how many times the like residuals within groups overstate the evidence."""
    along = direction.values
    if direction.kind == "levels":
        along = cell_means(along, sizes)
    scores = along * (sizes - along * (along @ sizes) / max(along @ along, 1e-300))
    sums = (np.bincount(groups.codes[known], scores) for groups in shared_groups(model))
    return max([1.0, *(float(total @ total / max(scores @ scores, 1e-300)) for total in sums)])


def _widths(sizes: Array, direction: Direction) -> Array:
    """Fits the mean of the absolute residuals: in each level, or log-linear along the direction."""
    if direction.kind == "levels":
        widths = cell_means(direction.values, sizes)
        return np.asarray(np.maximum(widths, 0.0025 * widths.max()))
    sample = sample_positions(len(sizes), 50_000)
    columns = np.column_stack([np.ones(len(sizes)), direction.values])
    inverse = np.linalg.pinv(columns[sample])
    slopes = np.array([np.log(sizes.mean()), 0.0])
    for _ in range(12):
        step = inverse @ (sizes[sample] * np.exp(-columns[sample] @ slopes) - 1)
        size = np.abs(columns[sample] @ step).max()
        slopes += step / max(size, 1)
        if size < 0.01:
            break
    logs = columns @ slopes
    return np.asarray(np.exp(np.maximum(logs, logs.max() - 6)))


def _ratio(widths: Array) -> float:
    if len(np.unique(widths[sample_positions(len(widths), 1_000)].round(9))) < _FEW_WIDTHS:
        return float(widths.max() / widths.min())
    low, high = np.quantile(widths, [0.1, 0.9])
    return float(high / low)
