"""The coefficients in focus beside those of the plan's model."""

from collections.abc import Mapping
from dataclasses import dataclass

from regreport.fitting.problem import Problem
from regreport.measures.sensitivity import Estimate, estimates_in
from regreport.verdict.model import Model
from regreport.verdict.plan import Plan

Parts = frozenset[tuple[str, int]]  # What a column multiplies: each variable, with its level or column.


@dataclass(frozen=True)
class Pair:
    """One coefficient in the user's model and in the plan's; None where a model lacks it."""

    label: str
    before: Estimate | None
    after: Estimate | None


def side_by_side(model: Model, plan: Plan) -> tuple[Pair, ...]:
    """The focus, under the names that the plan gives it, and what the plan adds."""
    after, renamed = plan.outcome.model, plan.refit.candidate.renamed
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
