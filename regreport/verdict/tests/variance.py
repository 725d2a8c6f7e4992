"""Does the spread of the errors change with the fitted values, a predictor, a factor or the weights?"""

import itertools
from collections.abc import Container, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from regreport.arrays import Array, Rows, sample_positions
from regreport.verdict.change import Change, gravest_change
from regreport.verdict.model import Model, standardise

FITTED, WEIGHTS = "the fitted values", "the weights"
_FEWEST_ROWS, _FEWEST_IN_LEVEL = 8, 4
_PROMISING, _CARRIED_BY_FEW = 0.01, 8


@dataclass(frozen=True)
class Direction:
    """One way in which the spread might change: along a score, or between groups of rows."""

    name: str
    kind: str  # "trend", "bow" or "levels".
    values: Array
    share: float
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
    errors_ratio: float = 1.0  # Of HC3 errors to the classical ones, for the coefficient farthest from 1.
    change: Change = Change.HOLDS


def _score(x: Array) -> Array:
    """Bounded, so that a few remote rows cannot decide the test."""
    z = standardise(x)
    if np.abs(z).max() > 3:
        z = standardise(np.clip(z, -2.5, 2.5, out=z))
    return z


def _directions(model: Model, known: Rows, passed_over: Container[str] = ()) -> Iterator[Direction]:
    design = model.design
    variables = list(design.variables.values())
    covered = {
        source
        for variable in variables
        if variable.is_factor or variable.is_vector
        for source in variable.sources
    }
    variables += [design.predictors[name] for name in design.predictors if name not in covered]
    along = [variable for variable in variables if variable.is_vector]
    factors = {variable.name: variable.levels() for variable in variables if variable.is_factor}
    factors |= design.absorbed
    count = len(along) + len(factors)
    overall = [(FITTED, model.fit.fitted)] if count > 1 else []
    if design.weights is not None and np.ptp(design.weights) > 0:
        overall.append((WEIGHTS, np.log(design.weights)))
    each = (1 - 0.3 * len(overall)) / max(count, 1)
    for name, x, share in itertools.chain(
        ((name, x[known], 0.3) for name, x in overall),
        ((v.name, v.numbers(known), each) for v in along if v.name not in passed_over),
    ):
        z = _score(x)
        yield Direction(name, "trend", z, 0.8 * share)
        bow = z * z - 1
        bow -= z * (bow @ z / len(z))
        if bow @ bow > 1e-6 * len(z):
            yield Direction(name, "bow", standardise(bow), 0.2 * share)
    for name, levels in factors.items():
        codes, counts = levels.codes[known], levels.counts
        codes = np.where(counts[codes] < _FEWEST_IN_LEVEL, counts.argmax(), codes)
        if np.ptp(codes):
            yield Direction(name, "levels", codes, each, levels.names)


def _statistic(direction: Direction, sizes: Array, df_residual: int) -> tuple[int, float]:
    """`sizes` are centred. They count only by their df: in a paired design, each comes twice."""
    if direction.kind == "levels":
        counts = np.bincount(direction.values)
        df = int(np.count_nonzero(counts)) - 1
        explained = float(np.sum(np.bincount(direction.values, sizes) ** 2 / np.maximum(counts, 1)))
    else:
        df, explained = 1, float(direction.values @ sizes) ** 2 / len(sizes)
    return df, df_residual * explained / max(float(sizes @ sizes), 1e-9)


def _design_effect(model: Model, direction: Direction, sizes: Array, known: Rows) -> float:
    """Rows of one group have like residuals, and so are less evidence than their number suggests."""
    along = direction.values
    if direction.kind == "levels":
        along = (np.bincount(along, sizes) / np.maximum(np.bincount(along), 1))[along]
    scores = along * (sizes - along * (along @ sizes) / max(along @ along, 1e-300))
    sums = (np.bincount(groups.codes[known], scores) for groups in model.groups)
    return max([1.0, *(float(total @ total / max(scores @ scores, 1e-300)) for total in sums)])


def _widths(sizes: Array, direction: Direction) -> Array:
    """The mean of the absolute residuals: in each level, or log-linear along the direction."""
    if direction.kind == "levels":
        codes = direction.values
        widths = (np.bincount(codes, sizes) / np.maximum(np.bincount(codes), 1))[codes]
        return np.asarray(np.maximum(widths, 0.0025 * widths.max()))
    sample = sample_positions(len(sizes), 50_000)
    columns = np.column_stack([np.ones(len(sizes)), direction.values])
    inverse, slopes = np.linalg.pinv(columns[sample]), np.array([np.log(sizes.mean()), 0.0])
    for _ in range(12):
        step = inverse @ (sizes[sample] * np.exp(-columns[sample] @ slopes) - 1)
        size = np.abs(columns[sample] @ step).max()
        slopes += step / max(size, 1)
        if size < 0.01:
            break
    logs = columns @ slopes
    return np.asarray(np.exp(np.maximum(logs, logs.max() - 6)))


def _sizes(residuals: Array) -> Array:
    """Glejser's, with Im's correction for skewed errors. Squares would let one outlier decide."""
    sizes = np.abs(residuals) - np.sign(residuals).mean() * residuals
    return np.asarray(sizes - sizes.mean())


def _unpromising(model: Model) -> set[str]:
    """In large data, the predictors along which the screened rows show nothing."""
    if isinstance(model.screened, slice) or len(model.design.variables) < 2:
        return set()
    rows = model.screened[~np.isnan(model.studentized[model.screened])]
    sizes = _sizes(model.studentized[rows])
    settled, doubtful = set[str](), set[str]()
    for direction in _directions(model, rows):
        # A direction that a few rows carry, as a rare dummy does, has too few of them in a sample.
        is_broad = 0 < np.abs(direction.values).max() < _CARRIED_BY_FEW
        is_flat = special.chdtrc(*_statistic(direction, sizes, len(rows))) >= _PROMISING
        (settled if is_broad and is_flat else doubtful).add(direction.name)
    return settled - doubtful


def assess(model: Model) -> Spread | None:
    fit, missing = model.fit, np.isnan(model.studentized)
    known = np.flatnonzero(~missing) if missing.any() else slice(None)
    residuals = model.studentized[known]
    if len(residuals) < _FEWEST_ROWS or fit.df_residual < 4:
        return None
    sizes = _sizes(residuals)
    best, least, uncorrected = None, (np.inf, 0.0), {}
    for direction in _directions(model, known, _unpromising(model)):
        df, chi_square = _statistic(direction, sizes, fit.df_residual)
        if model.groups and special.chdtrc(df, chi_square) < 0.05:
            chi_square /= _design_effect(model, direction, sizes, known)
        uncorrected[direction.key] = p = float(special.chdtrc(df, chi_square))
        if (p / direction.share, df - chi_square) < least:  # The second decides where p underflows.
            best, least = direction, (p / direction.share, df - chi_square)
    if best is None or least[0] >= model.alpha:
        return None if best is None else Spread(best, min(least[0], 1.0), uncorrected, known)
    widths = np.ones(fit.n)
    widths[known] = found = _widths(np.abs(residuals), best)
    few = len(np.unique(found[:1000].round(9))) < 12
    low, high = (found.min(), found.max()) if few else np.quantile(found, [0.1, 0.9])
    if not is_classical(model):
        return Spread(best, least[0], uncorrected, known, float(high / low), widths)
    robust = model.estimates_in(model.with_errors("HC3"))
    logs = np.nan_to_num(np.log(np.maximum(robust.errors / model.estimates.errors, 1e-6)))
    change = gravest_change(model.estimates, robust, model.alpha)
    return Spread(
        best,
        least[0],
        uncorrected,
        known,
        float(high / low),
        widths,
        np.exp(logs[np.abs(logs).argmax()]),
        change,
    )


def is_classical(model: Model) -> bool:
    return model.design.errors.kind == "classical" or "scale" in model.design.errors.keywords
