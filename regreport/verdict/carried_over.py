"""The user's coefficients as the plan's model has them: under an added curve or product, as an average."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from regreport.arrays import Array
from regreport.fitting.averages import Averages
from regreport.fitting.problem import Problem
from regreport.measures.sensitivity import Estimate, estimates_in
from regreport.reading.columns import Levels, Numbers
from regreport.verdict.change import Estimates
from regreport.verdict.model import Model
from regreport.verdict.plan import Plan

_AVERAGED_ROWS = 20_000
Parts = frozenset[tuple[str, int]]  # What a column multiplies: each variable, with its level or column.


@dataclass(frozen=True)
class Pair:
    """One coefficient in the user's model and in the plan's; None where a model lacks it."""

    label: str
    before: Estimate | None
    after: Estimate | None


def side_by_side(model: Model, plan: Plan) -> tuple[Pair, ...]:
    """The focus, under the names that the plan gives it, and what the plan adds."""
    after, renamed = plan.outcome.model, plan.candidate.renamed
    was, now = estimates_in(model.cov, model.alpha), estimates_in(after.cov, model.alpha)
    users, columns = _parts(model.problem.own, renamed), _parts(after.problem, {})
    places = {columns[column.name]: j for j, column in enumerate(after.design.columns)}
    pairs = []
    for j in model.focus:
        twin = _twin(model, j)
        k = None if twin is None else places.get(users[model.problem.own.design.columns[twin].name])
        label = model.design.columns[j].label if k is None else after.design.columns[k].label
        pairs.append(Pair(label, was[j], None if k is None else now[k]))
    added = (k for parts, k in places.items() if parts not in users.values())
    return (*pairs, *(Pair(after.design.columns[k].label, None, now[k]) for k in added))


def _parts(problem: Problem, renamed: Mapping[str, str]) -> dict[str, Parts]:
    assert problem.recipe is not None
    coding = problem.recipe.coding
    return {
        column.name: frozenset((renamed.get(part.variable, part.variable), part.index) for part in parts)
        for column, parts in zip(coding.columns, coding.parts, strict=True)
    }


def _twin(model: Model, j: int) -> int | None:
    """Where a column of the fit stands in the formula of ours that spells the model."""
    given = [column.name for column in model.problem.design.columns]
    return model.problem.own_column(given.index(model.design.columns[j].name))


def carried_over(model: Model, plan: Plan) -> tuple[Estimates, Array]:
    """For the focus. Also which of them have become averages."""
    after, own, renamed = plan.outcome.model, model.problem.own, plan.candidate.renamed
    assert own.recipe is not None and after.problem.recipe is not None
    users, by_name, coding = (
        list(_parts(own, renamed).values()),
        _parts(after.problem, {}),
        after.problem.recipe.coding,
    )
    columns = [by_name[column.name] for column in after.design.columns]
    lagged = {parts for parts in columns if any(name.startswith("lag(") for name, _ in parts)}
    added = np.array([bool(parts) and parts not in (*users, *lagged) for parts in columns])
    directions, logged = (
        np.full((len(model.focus), after.fit.p), np.nan),
        np.zeros(len(model.focus), dtype=bool),
    )
    averages = Averages(after.problem, after.design, _AVERAGED_ROWS)
    for k, j in enumerate(model.focus):
        if (twin := _twin(model, j)) is None:
            continue
        parts = users[twin]
        if plan.candidate.response.startswith("diff(") and not all(
            name.startswith("diff(") for name, _ in parts
        ):
            continue  # It now explains the change of the response, and no longer its level.
        logged[k] = any(
            f"log({p.variable})" in renamed.get(p.variable, "") for p in own.recipe.coding.parts[twin]
        )
        itself = np.array([found == parts for found in columns])
        touched = added & [
            bool(sources & own.design.column_sources[twin]) for sources in after.design.column_sources
        ]
        if not touched.any() or len(parts) > 1:
            directions[k] = itself if itself.any() else np.nan
        elif sum(
            sources == own.design.column_sources[twin] for sources in own.design.column_sources
        ) == 1 or all(name in coding.levels for name, _ in parts):
            directions[k] = _average_slope(averages, *next(iter(parts))) * (itself | touched)
    known = np.isfinite(directions).all(axis=1)
    errors = np.where(
        known, after.cov.std_errors_along(np.nan_to_num(directions) @ after.fit.r_inverse), np.nan
    )
    same_scale = ~logged & (plan.candidate.power == 1)
    averaged = known & (np.count_nonzero(directions, axis=1) > 1)
    return Estimates(directions @ after.fit.estimates, errors, after.cov.df, same_scale), averaged


def _average_slope(averages: Averages, name: str, level: int) -> Array:
    """How each column changes for a unit of this variable, or from its reference to this level."""
    values = averages.values(name)
    if isinstance(values, Levels):
        both, step = Levels(np.repeat([0, level], len(values.codes)), values.names), 1.0
        low, high = averages.changes({name: both}, 2)
    else:
        step = 1e-4 * values.values.std()
        low, high = averages.changes(
            {name: Numbers(np.r_[values.values - step / 2, values.values + step / 2])}, 2
        )
    return np.asarray((high - low) / step)
