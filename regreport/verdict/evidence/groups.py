"""Which of the suspected groups share their errors, and what allowing for them would do."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from regreport.arrays import Array, sums_of_squares
from regreport.exceptions import RegreportError
from regreport.fitting.absorb import is_nested
from regreport.fitting.design import MANY_LEVELS
from regreport.fitting.fit import Fit
from regreport.fitting.fitters import fit_design
from regreport.formula.syntax import quote_name
from regreport.options import listed
from regreport.reading.columns import Levels
from regreport.verdict.change import ERRORS_OFF, SHIFT_SHARE, Estimates
from regreport.verdict.evidence.suspects import (
    FEWEST_CLUSTERS,
    FEWEST_UNITS,
    MANY_GROUPS,
    Suspect,
    cuts,
    find_suspects,
    is_clustered,
)
from regreport.verdict.evidence.testable import DF_TO_TEST_A_PATTERN, why_no_tests
from regreport.verdict.model import Model, once
from regreport.verdict.phrases import plain
from regreport.verdict.status import WARN_LEVEL

_FEWEST_TANKS = 4  # Fewer groups than this, each under one treatment, leave nothing to estimate.
_PLAIN_GAP = 3.0  # In standard errors.
_BEYOND_DOUBT = 0.02  # A part of alpha.
_MOST_MEASURED = 4


@dataclass(frozen=True)
class AsTerm:
    """This is what the model gives with the groups as a factor."""

    share: float  # Of the residual variation that they explain.
    estimates: Estimates
    absorbs_a_term: bool


@dataclass(frozen=True)
class Grouping:
    """A grouping is a suspect whose rows do share their errors, and has that suspect's `kind`."""

    name: str
    levels: Levels
    kind: str
    p: float  # Corrected for all the columns that were looked at.
    correlation: float  # Between the residuals of two rows of a group; NaN for fixed effects.
    ratio: float  # How many times larger clustering makes the worst hit error, apart from unequal spread.
    as_term: AsTerm | None = None  # None where that leaves no effect in focus to estimate.

    @property
    def size(self) -> int:
        return int(np.count_nonzero(self.levels.counts))

    @property
    def wants_clusters(self) -> bool:
        """Tells whether the groups call for clustered errors, and not for a term of the formula."""
        if self.kind == "category":
            return False
        return self.as_term is None or (self.size >= FEWEST_CLUSTERS and self.ratio >= ERRORS_OFF.warn)

    @property
    def is_best_a_term(self) -> bool:
        """Tells whether the groups suit a term, as many that would swallow another term do not."""
        if self.as_term is None or self.wants_clusters:
            return False
        return self.kind == "category" or self.size < FEWEST_CLUSTERS or not self.as_term.absorbs_a_term


@once
def groupings_of(model: Model) -> list[Grouping]:
    """Returns the groups that the errors in use take no account of, the likeliest first."""
    has_frequencies = model.problem.options.frequencies is not None
    if has_frequencies or model.fit.df_residual < DF_TO_TEST_A_PATTERN or why_no_tests(model):
        return []
    fixed = _unclustered_fixed_effects(model)
    suspects = find_suspects(model)
    looked_at = len(fixed) + len(suspects)
    level = model.alpha * WARN_LEVEL / max(looked_at, 1)
    groupings = [
        replace(grouping, p=grouping.p * looked_at)
        for suspect in _likeliest(model, suspects, level)
        if (grouping := _measured(model, suspect)) is not None and grouping.p < level
    ]
    for name, levels in fixed.items():  # Their effects leave no shared level, but errors can wander together.
        p, ratio = _widening(model, levels)
        if p < level:
            groupings.append(Grouping(name, levels, "design", p * looked_at, np.nan, ratio))
    return groupings


def shared_groups(model: Model) -> tuple[Levels, ...]:
    """Returns the groups whose rows share their errors, whether the user declared them or not."""
    found = [g.levels for g in groupings_of(model) if g.size >= FEWEST_CLUSTERS and g.wants_clusters]
    groups = (*model.design.clusters.values(), *found[:1])
    units = None if model.design.time is None else model.design.time.units
    if not groups and units is not None and len(units.names) >= FEWEST_CLUSTERS:
        return (units,)
    return groups


def differs_within(model: Model, grouping: Grouping) -> Array:
    """Marks the estimates that are plainly others within the groups, which no clustering mends."""
    if grouping.as_term is None or grouping.p >= model.alpha * _BEYOND_DOUBT:
        return np.zeros(len(model.estimates.values), dtype=bool)
    own, within = model.estimates, grouping.as_term.estimates
    gaps = np.abs(own.values - within.values)
    is_plain = gaps > _PLAIN_GAP * np.hypot(grouping.ratio * own.errors, within.errors)
    return np.asarray(is_plain & (gaps > SHIFT_SHARE * np.abs(own.values)))


def advised_clusters(model: Model, grouping: Grouping) -> dict[str, Levels] | None:
    """Returns these groups with the declared ones outside them, or None if too few for two-way errors."""
    declared = zip(listed(model.problem.options.cluster), model.design.clusters.values(), strict=False)
    beside = {name: levels for name, levels in declared if not is_nested(levels, grouping.levels)}
    if len(beside) > 1 or (beside and grouping.size < MANY_GROUPS):
        return None
    return {**beside, grouping.name: grouping.levels}


def _unclustered_fixed_effects(model: Model) -> dict[str, Levels]:
    """Returns the fixed effects that could be clustered by and are not, under the name of their column."""
    by_column = {}
    for name, levels in model.design.fixed_effects.items():
        source = plain(name)  # A season or a band has no column.
        if model.problem.table.has(source) and np.count_nonzero(levels.counts) >= FEWEST_UNITS:
            by_column[source] = levels
    return {name: levels for name, levels in by_column.items() if not is_clustered(model, levels)}


def _restates_the_model(model: Model, suspect: Suspect) -> bool:
    """Tells whether the groups are bands of the response or of a predictor, and so share residuals."""
    levels, fitted = suspect.levels, model.fit.fitted
    mean_fits = np.bincount(levels.codes, fitted) / levels.counts
    if suspect.kind == "design" and np.ptp(mean_fits) < 1e-8 * np.ptp(fitted):
        return False  # Every group has the same mix of the predictors, as complete blocks do.
    has_one_response_each = levels.value_in_each(model.fit.response) is not None
    if cuts(levels, model.fit.response) and not has_one_response_each:
        return True
    if len(levels.names) < FEWEST_UNITS and has_one_response_each:
        return True
    for variable in model.design.predictors.values():
        if variable.is_vector and cuts(levels, x := variable.numbers()):
            distinct = len(np.unique(x))
            if len(levels.names) <= distinct and len(levels.names) < FEWEST_CLUSTERS:  # Renamed doses.
                return True
            if distinct > len(levels.names) and suspect.kind != "design":
                return True
    return False


def _likeliest(model: Model, suspects: list[Suspect], level: float) -> list[Suspect]:
    """Screens the suspects leniently, since the residuals understate what a term explains."""
    promising = (each for each in suspects if each.sharing.p < min(10 * level, model.alpha * 2))
    ranked = sorted(promising, key=lambda each: (each.kind == "category", each.sharing.aic))
    new = [each for each in ranked[: 3 * _MOST_MEASURED] if not _restates_the_model(model, each)]
    return new[:_MOST_MEASURED]


def _measured(model: Model, suspect: Suspect) -> Grouping | None:
    name, levels, kind, sharing = suspect.name, suspect.levels, suspect.kind, suspect.sharing
    grouping = Grouping(name, levels, kind, sharing.p, sharing.correlation, _widening(model, levels)[1])
    with_term = _with_term(model, name, levels) if suspect.is_unused_column else None
    if with_term is not None and (fit := with_term.fit).rank > model.fit.rank:
        estimates = with_term.answers_to(model.contrasts)
        if all(np.isfinite(estimates.values[places]).all() for places in estimates.by_topic()):
            added, before = fit.rank - model.fit.rank, model.fit.deviance
            left = max(model.fit.deviance_at(fit), 1e-12 * before)
            unit = max(fit.spread**2, 1e-12 * before / fit.df_residual)
            p = float(special.fdtrc(added, fit.df_residual, max(before - left, 0) / added / unit))
            share = 1 - left / fit.df_residual / (before / model.fit.df_residual)
            as_term = AsTerm(share, estimates, _lost_terms(fit) > _lost_terms(model.fit))
            return replace(grouping, p=p if kind == "design" else max(p, sharing.p), as_term=as_term)
    return grouping if kind != "category" and grouping.size >= _FEWEST_TANKS else None


def _lost_terms(fit: Fit) -> int:
    return sum(alias.column.term is not None for alias in fit.aliases)


def _with_term(model: Model, name: str, levels: Levels) -> "Model | None":
    """Fits the groups as a term. A family that cannot absorb takes only few, since many would bias it."""
    design = model.design
    if not design.family.can_absorb:
        if len(levels.names) >= MANY_LEVELS:
            return None
        other = model.varied(adding=f"factor({quote_name(name)})")
        return None if other is None or len(other.fit.separated) > len(model.fit.separated) else other
    try:
        return replace(model, fit=fit_design(replace(design, absorbed={**design.absorbed, name: levels})))
    except RegreportError:
        return None


def _widening(model: Model, levels: Levels) -> tuple[float, float]:
    """Returns the p that a group's scores add up by chance, and the most that clustering widens an error."""
    fit, groups = model.fit, np.count_nonzero(levels.counts)
    sums, squares = np.empty((2, len(levels.names), len(model.watched)))
    for k, direction in enumerate(model.directions[model.watched]):
        scores = fit.q @ direction * fit.weighted_residuals
        sums[:, k] = np.bincount(levels.codes, scores, len(sums))
        squares[:, k] = np.bincount(levels.codes, scores**2, len(sums))
    clustered = sums_of_squares(sums) * groups / (groups - 1)
    independent = np.maximum(squares.sum(axis=0) * fit.n / fit.df_residual, 1e-300)
    df = np.maximum(squares.sum(axis=0) ** 2 / np.maximum(sums_of_squares(squares), 1e-300), 1)
    # Unequal variance alone can widen the errors too, and that is another check's finding.
    in_use = np.fmax(model.estimates.errors[model.watched] ** 2, independent / ERRORS_OFF.warn**2)
    p = float(special.chdtrc(df, df * clustered / independent).min()) * len(df)
    return p, float(np.sqrt(clustered / in_use).max())
