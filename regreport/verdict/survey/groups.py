"""Do the rows come in groups that share their errors, although the standard errors take no account of it?"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import special, stats

from regreport.arrays import Array, sums_of_squares
from regreport.fitting.absorb import is_nested
from regreport.fitting.fitted_frame import names_in_code
from regreport.fitting.groupings import possible_groupings
from regreport.formula.syntax import quote_name
from regreport.reading.columns import Levels
from regreport.verdict.change import ERRORS_OFF
from regreport.verdict.status import WARN_LEVEL

if TYPE_CHECKING:
    from regreport.verdict.model import Model

FEWEST_GROUPS, FEWEST_EVEN_GROUPS, MANY_GROUPS = 10, 8, 20
_MOST_MEASURED = 5


@dataclass(frozen=True)
class Grouping:
    """`ratio` is how many times larger clustering makes the standard error of `column`, the worst hit."""

    name: str
    levels: Levels
    p: float  # Corrected for all the columns that were looked at.
    correlation: float  # Between the residuals of two rows of a group; NaN for fixed effects.
    ratio: float
    column: int
    by_design: bool  # Units of a panel or an experiment, and not merely a category that the model lacks.


@dataclass(frozen=True)
class _Suspect:
    """An unused column whose levels share their residuals. The lowest `rank` is the likeliest grouping."""

    name: str
    levels: Levels
    p: float
    correlation: float
    rank: tuple[bool, float]


class _Sharing(NamedTuple):
    """A one-way analysis of variance of the residuals."""

    p: float
    correlation: float  # Within the groups.
    aic: float


class _Widening(NamedTuple):
    p: float  # That a group's scores add up by chance.
    ratio: float
    column: int


def survey_groups(model: "Model") -> list[Grouping]:
    """Those for which there is evidence, the strongest first."""
    design = model.design
    if model.problem.options.frequencies is not None or model.fit.df_residual < 10:
        return []
    fixed = {
        name: levels for name, levels in _fixed_effects(model).items() if not _is_clustered(model, levels)
    }
    unused = [found for found in _unused_columns(model) if not _is_clustered(model, found[1])]
    if design.time is not None and design.time.is_one_series:  # A stretch of time is the serial test's.
        unused = [found for found in unused if not _is_in_runs(found[1].take(design.time_order))]
    looked_at, level = len(fixed) + len(unused), model.alpha * WARN_LEVEL
    found = []
    for each in _suspects(model, unused, looked_at, level):
        _, ratio, column = _widening(model, each.levels)
        by_design = _is_by_design(model, each.name, each.levels)
        found.append(Grouping(each.name, each.levels, each.p, each.correlation, ratio, column, by_design))
    for name, levels in fixed.items():  # Their effects leave no shared level, but errors can wander together.
        p, ratio, column = _widening(model, levels)
        if p * looked_at < level:
            found.append(Grouping(name, levels, p * looked_at, np.nan, ratio, column, True))
    return found


def _suspects(
    model: "Model", unused: list[tuple[str, Levels, bool]], looked_at: int, level: float
) -> list[_Suspect]:
    suspects = []
    for name, levels, is_number in unused:
        p, correlation, aic = _evidence(model, levels, is_number)
        if p * looked_at < level and not _cuts_the_response(model.design.y, levels):
            # Units come in runs or in equal numbers, and are preferred to a measure that goes with them.
            like_a_measure = is_number and not (_is_in_runs(levels) or _is_even(levels))
            suspects.append(_Suspect(name, levels, p * looked_at, correlation, (like_a_measure, aic)))
    suspects = sorted(suspects, key=lambda each: each.rank)[: 2 * _MOST_MEASURED]
    finer = [*model.design.clusters.values(), *(each.levels for each in suspects)]
    own = [each for each in suspects if _p_beyond(model, each.levels, finer) * looked_at < level]
    return own[:_MOST_MEASURED]


def _evidence(model: "Model", levels: Levels, is_number: bool) -> _Sharing:
    """With a larger p for whole numbers that look like a measure and not a code."""
    errors = model.fit.weighted_residuals
    if not is_number:
        return _intraclass(errors, levels)
    found = _intraclass(_without_trend(errors, levels), levels)
    if found.correlation < 0.5 * _intraclass(errors, levels).correlation:
        return found._replace(p=1.0)
    if _is_in_runs(levels):
        return found
    tracks_response = abs(stats.spearmanr(levels.codes[:5000], model.design.y[:5000]).statistic) > 0.8
    if tracks_response or _effective_share(levels) < 0.35:
        return found._replace(p=1.0)
    return found if _is_even(levels) else found._replace(p=1_000 * found.p)


def _p_beyond(model: "Model", levels: Levels, others: list[Levels]) -> float:
    """Whatever is constant within firms seems to group their rows. So the firms' means must share it too."""
    p = 0.0
    for finer in (other.without_unused() for other in others):
        of_finer = levels.take(np.unique(finer.codes, return_index=True)[1])
        is_nearly_nested = np.mean(of_finer.codes[finer.codes] == levels.codes) > 0.9
        if is_nearly_nested and len(finer.names) > len(levels.names) and np.ptp(of_finer.codes):
            means = np.bincount(finer.codes, model.fit.weighted_residuals) / finer.counts
            p = max(p, _intraclass(stats.rankdata(means), of_finer.without_unused()).p)
    return p


def _fixed_effects(model: "Model") -> dict[str, Levels]:
    """By the name of their column, which --cluster takes."""
    design, table, found = model.design, model.problem.table, {}
    for name, levels in design.fixed_effects.items():
        source = min(design.sources.get(name, [name])).strip("`")
        if table.has(source) and np.count_nonzero(levels.counts) >= FEWEST_GROUPS:
            found[source] = levels
    return found


def _unused_columns(model: "Model") -> list[tuple[str, Levels, bool]]:
    design, table = model.design, model.problem.table
    used = {*design.predictors, *design.absorbed, design.response, model.problem.options.weights}
    used |= set(map(quote_name, names_in_code(design.response)))
    names = [name for name in table.names if quote_name(name) not in used]
    if not names:
        return []
    return [
        (name, levels, is_number and name != (design.time and design.time.unit_name))
        for name, levels, is_number in possible_groupings(table, table.rows.searchsorted(design.rows), names)
        if len(levels.names) >= (FEWEST_EVEN_GROUPS if _is_even(levels) else FEWEST_GROUPS)
    ]


def _is_clustered(model: "Model", levels: Levels) -> bool:
    return any(is_nested(levels, clusters) for clusters in model.design.clusters.values())


def _is_even(levels: Levels) -> bool:
    return bool(levels.counts.std() < 0.25 * levels.counts.mean())


def _is_in_runs(levels: Levels) -> bool:
    return bool(np.count_nonzero(np.diff(levels.codes)) < 1.2 * len(levels.names))


def _effective_share(levels: Levels) -> float:
    """1 for groups of one size. It is small for a count, most of whose rows have one of a few values."""
    return float(levels.counts.mean() ** 2 / np.mean(levels.counts**2.0))


def _is_by_design(model: "Model", name: str, levels: Levels) -> bool:
    is_unit = model.design.time is not None and name == model.design.time.unit_name
    return bool(is_unit or _is_in_runs(levels) or _is_even(levels) or len(levels.names) >= MANY_GROUPS)


def _without_trend(errors: Array, levels: Levels) -> Array:
    """A measure such as age moves the residuals smoothly, and the code of a firm does not."""
    sizes = levels.counts
    ranks, means = (np.cumsum(sizes) - sizes / 2) / len(errors), np.bincount(levels.codes, errors) / sizes
    trend = np.polynomial.Legendre.fit(ranks, means, 2 if len(sizes) < 30 else 4, w=np.sqrt(sizes))
    return np.asarray(errors - trend(ranks)[levels.codes])


def _intraclass(errors: Array, levels: Levels) -> _Sharing:
    n, groups, errors = len(errors), len(levels.names), errors - errors.mean()
    between = float(np.sum(np.bincount(levels.codes, errors) ** 2 / levels.counts))
    within = max(float(errors @ errors) - between, 1e-12 * between, 1e-300)
    f = between / (groups - 1) / (within / (n - groups))
    size = (n - levels.counts @ levels.counts / n) / (groups - 1)
    p = float(special.fdtrc(groups - 1, n - groups, f))
    return _Sharing(p, float((f - 1) / (f - 1 + size)), n * np.log(within) + 2 * groups)


def _cuts_the_response(y: Array, levels: Levels) -> bool:
    """Bands of the response share their residuals by construction."""
    return bool(
        np.count_nonzero(np.diff(levels.codes[np.argsort(y, kind="stable")])) < 1.5 * len(levels.names)
    )


def _widening(model: "Model", levels: Levels) -> _Widening:
    """Of the standard error that clustering widens most."""
    fit, groups = model.fit, np.count_nonzero(levels.counts)
    sums, squares = np.empty((2, len(levels.names), len(model.watched)))
    for k, direction in enumerate(model.directions[model.watched]):
        scores = fit.q @ direction * fit.weighted_residuals
        sums[:, k], squares[:, k] = (np.bincount(levels.codes, s, len(sums)) for s in (scores, scores**2))
    clustered = sums_of_squares(sums) * groups / (groups - 1)
    independent = np.maximum(squares.sum(axis=0) * fit.n / fit.df_residual, 1e-300)
    df = np.maximum(squares.sum(axis=0) ** 2 / np.maximum(sums_of_squares(squares), 1e-300), 1)
    # Unequal variance alone can widen the errors too, and that is another check's finding.
    in_use = np.fmax(model.estimates.errors[model.watched] ** 2, independent / ERRORS_OFF.warn**2)
    ratios = np.sqrt(clustered / in_use)
    worst = int(ratios.argmax())
    p = float(special.chdtrc(df, df * clustered / independent).min()) * len(df)
    return _Widening(p, float(ratios[worst]), model.watched[worst])
