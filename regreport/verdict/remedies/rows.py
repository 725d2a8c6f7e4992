"""Leaving rows out, which is shown and is never a step of a plan."""

from collections.abc import Iterator

import numpy as np

from regreport.arrays import Array, largest
from regreport.fitting.design import Design
from regreport.verdict.checks import ROW_CHECKS, influence
from regreport.verdict.checks.row_words import numbers_of, to_exclude
from regreport.verdict.evidence.copies import copies_in
from regreport.verdict.model import Model
from regreport.verdict.remedies.remedy import ROWS, Position, Remedy
from regreport.words import listing, row_list

_WORTH_A_REFIT = 0.25  # In standard errors. A smaller move changes no status, unless it tips a p.
_TIPS = 1e3  # More than any move, so that a row which tips a p comes first.
_MOST_SCREENED = 1_000  # Those of the highest Cook's D.
_MOST_NAMED = 2


def fewer_rows(position: Position) -> Iterator[Remedy]:
    """Leaves out what a check has named, and else the row that moves an effect most."""
    assessment, model = position.assessment, position.model
    if (copies := copies_in(model)) is not None:
        yield _without(position, copies.positions, ("data",), "the copies")
    if assessment.statuses["influence"] == "skip":
        return
    if (cluster := influence.examine(model).cluster) is not None:
        yield _without(position, cluster.removal.positions, ("influence",), f"{cluster.name} {cluster.level}")
    if len(named := assessment.blamed.positions):
        yield _without(position, named, ROW_CHECKS, _in_a_few_words(model.design, named))
    elif len(mover := _most_moving_row(model)):
        yield _without(position, mover, ("influence",), _in_a_few_words(model.design, mover))


def _most_moving_row(model: Model) -> Array:
    """Finds the row that moves an effect most, by one step that is exact only in least squares.

    A row that would leave a clear effect unclear comes before one that moves an effect farther.
    """
    fit, own = model.fit, model.estimates
    all_misses = np.nan_to_num(fit.weighted_residuals / fit.slack)
    at = largest(fit.leverage * all_misses**2, _MOST_SCREENED)
    misses, slack, critical = all_misses[at], fit.slack[at], own.critical(model.alpha)
    # The residual variance without each row, as a share of that with it.
    left = 1.0 if fit.design.family.fixes_scale else (1 - misses**2 * slack / fit.sse).clip(1e-9)
    claims = np.zeros(len(at))
    for k in (k for k in model.watched if own.errors[k] > 0):
        direction, t = model.directions[k], abs(own.t[k])
        pulls = fit.q[at] @ direction
        towards_zero = pulls * misses * np.sign(own.values[k]) / own.errors[k]
        widening = left * (1 + pulls**2 / slack / (direction @ direction)) * (1 + 1 / fit.df_residual)
        shortfall = np.nan_to_num(critical[k] - (t - towards_zero) / np.sqrt(widening)) * (t > critical[k])
        claims = np.maximum(claims, np.where(shortfall > 0, _TIPS + shortfall, np.abs(towards_zero)))
    return np.asarray(at[largest(np.where(claims >= _WORTH_A_REFIT, claims, np.nan), 1)])


def _in_a_few_words(design: Design, positions: Array) -> str:
    rows = np.unique(design.rows[positions])
    if len(rows) > _MOST_NAMED:
        return f"the {len(rows):,} named rows"
    labels = list(dict.fromkeys(map(design.label, positions)))
    are_names = len(labels) >= len(rows) and not all(label.isdecimal() for label in labels)
    return listing(labels) if are_names else row_list(rows)


def _without(position: Position, positions: Array, checks: tuple[str, ...], which: str) -> Remedy:
    model = position.model
    labels = to_exclude(model, numbers_of(model, positions))
    candidate = position.candidate.setting(exclude=[*model.problem.options.exclude, *labels])
    return Remedy(ROWS, checks, candidate, f"without {which}")
