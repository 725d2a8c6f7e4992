"""The columns, and pairs of columns, that could name groups of rows; and how alike each group's rows are.

Nothing here depends on the order of the rows. A group's code matters only to tell it from a measurement.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats

from regreport.arrays import Array
from regreport.fitting.absorb import is_nested
from regreport.fitting.fit import Fit
from regreport.fitting.groupings import as_grouping
from regreport.reading.columns import Levels, Numbers, Values, codes_or_numbers
from regreport.verdict.evidence.cells import cell_means, equal_pairs, split_cells
from regreport.verdict.evidence.order import order_of
from regreport.verdict.model import Model
from regreport.verdict.phrases import plain

# Clustered errors need so many groups, and two-way ones so many in each way. Fewer are better a term.
FEWEST_CLUSTERS, MANY_GROUPS = 8, 20
FEWEST_UNITS = 10  # An uneven column of fewer levels is a category, such as sex or region.
_SHARE_IN_BANDS = 0.9
# Group sizes that are drawn at random vary as much as their mean. Those of a design vary far less.
_DESIGNED_VARIANCE, _DESIGNED_SPREAD = 0.3, 0.1
_EVEN_SPREAD = 0.25  # The sizes' standard deviation over their mean.
_REPEATS_BY_CHANCE = 10  # Where so many are expected and none is seen, someone has seen to that.
# A column of uneven whole numbers is taken for a measurement, unless its groups are this far from having a
# few common values, keep this part of their likeness beside a smooth trend, and have this much more evidence.
_EVENNESS_OF_CODES, _KEPT_BESIDE_A_TREND, _EXTRA_EVIDENCE = 0.35, 0.5, 1_000
_MOST_FRACTIONS = 30
_TOO_MANY_FOR_HEAPS = 100
_MOST_CROSSED, _MOST_ROWS_CROSSED = 8, 20_000  # Bounds on the work. Experiments are seldom larger.


class Sharing(NamedTuple):
    """This is a one-way analysis of variance of the residuals."""

    p: float
    correlation: float  # Within the groups.
    aic: float


class Suspect(NamedTuple):
    """`kind` is design (blocks, subjects or a panel's units), units (many uneven groups) or category."""

    name: str
    levels: Levels
    kind: str
    sharing: Sharing
    is_unused_column: bool = True  # Only such a one can become a term.


def find_suspects(model: Model) -> list[Suspect]:
    columns = ((name, _as_groups(values)) for name, values in model.unused.items())
    unused = {name: _of_column(model, name, levels) for name, levels in columns if levels is not None}
    suspects = [*unused.values(), *_of_pairs(model, unused)]
    time = order_of(model).time
    if time is not None and time.is_one_series and order_of(model).is_time:
        suspects = [each for each in suspects if not cuts(each.levels, time.times)]  # For the serial test.
    return [each for each in suspects if not is_clustered(model, each.levels)]


def is_clustered(model: Model, levels: Levels) -> bool:
    return any(is_nested(levels, clusters) for clusters in model.design.clusters.values())


def cuts(levels: Levels, x: Array) -> bool:
    """Tells whether the levels are bands of x."""
    low, high = np.full(len(levels.names), np.inf), np.full(len(levels.names), -np.inf)
    np.minimum.at(low, levels.codes, x)
    np.maximum.at(high, levels.codes, x)
    order = np.argsort(low)
    return bool(np.mean(low[order][1:] >= high[order][:-1]) >= _SHARE_IN_BANDS)


def _as_groups(values: Values) -> Levels | None:
    """Reads a column as groups. Fractions count only where they were set, as a few doses are."""
    if (levels := as_grouping(values)) is not None or not isinstance(values, Numbers):
        return levels
    most = min(_MOST_FRACTIONS, len(values.values) / 2)
    if len(pd.unique(values.values[:1_000])) > most:  # That spares a measurement the full count.
        return None
    if not 1 < len(distinct := pd.unique(values.values)) <= most:
        return None
    steps = np.diff(np.sort(distinct))
    is_a_grid = np.ptp(steps) < 1e-6 * steps.min()
    return values.as_levels() if is_a_grid or len(distinct) < FEWEST_UNITS else None


def _of_column(model: Model, name: str, levels: Levels) -> Suspect:
    residuals, time = model.fit.weighted_residuals, order_of(model).time
    is_unit = time is not None and name == time.unit_name
    if not (is_unit or _is_designed(levels)):
        sharing = _sharing_within(residuals, levels)
        if not (sharing.p < model.alpha and _has_occasions(model, levels)):
            kind = "units" if len(levels.names) >= FEWEST_UNITS else "category"
            if isinstance(model.unused[name], Numbers) and sharing.p < model.alpha:
                sharing = sharing._replace(p=_p_as_codes(model, levels, sharing))
            return Suspect(name, levels, kind, sharing)
    shares = _fitted_shares(model.fit, levels)
    return Suspect(name, levels, "design", _sharing_within(residuals, levels, shares))


def _of_pairs(model: Model, unused: dict[str, Suspect]) -> Iterator[Suspect]:
    """Yields groups that two columns name together, such as the plots of a split plot."""
    design, table = model.design, model.problem.table
    # In counts, cells that differ would be an association, and no plots.
    if design.n > _MOST_ROWS_CROSSED or design.family.is_generalised:
        return
    factors = {name: v.levels() for name, v in design.variables.items() if v.is_factor}
    factors |= design.absorbed
    columns = [(plain(name), levels) for name, levels in factors.items() if table.has(plain(name))]
    columns += [(name, suspect.levels) for name, suspect in unused.items()]
    for (first, a), (second, b) in itertools.combinations(columns[:_MOST_CROSSED], 2):
        if is_nested(a, b) or is_nested(b, a) or ":" in first + second:
            continue
        cells = a.crossed(b)
        if len(cells.names) < FEWEST_UNITS or not (_is_designed(cells) and _has_occasions(model, cells)):
            continue
        if any(is_nested(cells, each.levels) and is_nested(each.levels, cells) for each in unused.values()):
            continue  # They have a name already.
        alone = [unused[name] for name in (first, second) if name in unused]
        sharing = _beyond(model, cells, [each.levels for each in alone])
        if all(sharing.p < each.sharing.p for each in alone):  # Otherwise that column is the plainer account.
            yield Suspect(f"{first}:{second}", cells, "design", sharing, is_unused_column=False)


def _beyond(model: Model, cells: Levels, factors: list[Levels]) -> Sharing:
    """Tests the cells beside the factors, since what those explain alone is no evidence for their cells."""
    residuals, shares = model.fit.weighted_residuals, _fitted_shares(model.fit, cells)
    for factor in factors:
        residuals = residuals - cell_means(factor.codes, residuals)
        shares = shares + (len(factor.names) - 1) / len(cells.names)
    return _sharing_within(residuals, cells, shares)


def _is_designed(levels: Levels) -> bool:
    sizes = levels.counts
    if len(sizes) >= FEWEST_CLUSTERS:
        return bool(sizes.var() <= _DESIGNED_VARIANCE * sizes.mean() and _is_even(levels))
    return bool(np.ptp(sizes) <= min(_DESIGNED_SPREAD * sizes.mean(), 2))  # A few can be near by chance.


def _is_even(levels: Levels) -> bool:
    return bool(levels.counts.std() < _EVEN_SPREAD * levels.counts.mean())


def _has_occasions(model: Model, levels: Levels) -> bool:
    """Tells whether no group has the same dose or day twice, though by chance many would."""
    occasions = np.zeros(len(levels.codes), dtype=int)
    for variable in model.design.predictors.values():
        x = codes_or_numbers(variable.values)
        if x.ndim == 1 and levels.value_in_each(x) is None:
            occasions = split_cells(occasions, pd.factorize(x)[0])
            if occasions.max() > len(occasions) / 2:
                return False
    by_chance = equal_pairs(levels.codes) * equal_pairs(occasions) / special.comb(len(occasions), 2)
    return bool(by_chance >= _REPEATS_BY_CHANCE and not equal_pairs(split_cells(occasions, levels.codes)))


def _p_as_codes(model: Model, levels: Levels, sharing: Sharing) -> float:
    """Tests numbers as codes of groups. A measurement such as age moves the residuals only smoothly."""
    sizes = levels.counts
    if len(sizes) == 2:
        return sharing.p
    evenness = sizes.mean() ** 2 / np.mean(sizes**2.0)
    has_heaps = len(sizes) < _TOO_MANY_FOR_HEAPS and evenness < _EVENNESS_OF_CODES
    if len(sizes) < FEWEST_UNITS or has_heaps:
        return 1.0
    ranks = stats.rankdata(model.fit.weighted_residuals)  # So that no few rows make the evidence.
    places = (np.cumsum(sizes) - sizes / 2) / len(ranks)
    means = np.bincount(levels.codes, ranks) / sizes
    trend = np.polynomial.Legendre.fit(places, means, 2 if len(sizes) < MANY_GROUPS else 4, w=np.sqrt(sizes))
    left = _sharing_within(ranks - trend(places)[levels.codes], levels)
    if left.correlation < _KEPT_BESIDE_A_TREND * sharing.correlation:
        return 1.0
    return left.p if _is_even(levels) else min(_EXTRA_EVIDENCE * left.p, 1.0)


def _fitted_shares(fit: Fit, levels: Levels) -> Array:
    """Returns how much of each group's mean the model has fitted away, which is its leverage as a whole."""
    sizes = np.maximum(levels.counts, 1)
    shares = sum(np.bincount(levels.codes, column, len(sizes)) ** 2 for column in fit.q.T) / sizes
    for factor in fit.design.absorbed.values():
        if is_nested(levels, factor):
            shares = shares + np.bincount(levels.codes, 1 / factor.counts[factor.codes], len(sizes))
    return np.asarray(np.minimum(shares, 1))


def _sharing_within(residuals: Array, levels: Levels, shares: Array | None = None) -> Sharing:
    """Compares the groups' residuals. `shares` are the df that the model has taken from each group."""
    n, groups = len(residuals), len(levels.names)
    df = groups - (1 if shares is None else max(shares.sum(), 1))
    centred = residuals - residuals.mean()
    between = float(np.sum(np.bincount(levels.codes, centred) ** 2 / levels.counts))
    within = max(float(centred @ centred) - between, 1e-12 * between, 1e-300)
    f = between / df / (within / (n - groups)) if df > 0.5 else 0.0
    size = (n - levels.counts @ levels.counts / n) / (groups - 1)
    p = float(special.fdtrc(max(df, 1), n - groups, f))
    return Sharing(p, float((f - 1) / max(f - 1 + size, 1e-9)), n * np.log(within) + 2 * groups)
