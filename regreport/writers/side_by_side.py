"""The coefficients in focus beside those of the plan's model."""

from dataclasses import dataclass

from regreport.analysis import Analysis
from regreport.measures.sensitivity import Estimate, estimates_in
from regreport.verdict.model import Model


@dataclass(frozen=True)
class Pair:
    """A pair is one coefficient in the user's model and in the plan's, with None where a model lacks it."""

    label: str
    before: Estimate | None
    after: Estimate | None
    label_before: str = ""  # Where the plan has renamed it, as x to log(x).


def side_by_side(analysis: Analysis) -> list[Pair]:
    """Pairs the coefficients in focus with the plan's, and then lists those that the plan adds."""
    if (plan := analysis.verdict.plan) is None:
        return []
    model, after, renamed = analysis.model, plan.outcome.model, plan.refit.candidate.renamed
    was, now = estimates_in(model.cov, model.alpha), estimates_in(after.cov, model.alpha)
    names_in_plan = [
        ":".join(renamed.get(part, part) for part in column.name.split(":"))
        for column in model.problem.own.design.columns
    ]
    places = {column.name: k for k, column in enumerate(after.design.columns)}
    pairs = []
    for j in model.focus:
        twin = _twin(model, j)
        k = None if twin is None else places.get(names_in_plan[twin])
        own = model.design.columns[j].label
        label = own if k is None else after.design.columns[k].label
        pairs.append(Pair(label, was[j], None if k is None else now[k], own if own != label else ""))
    added = (k for name, k in places.items() if name not in names_in_plan)
    return [*pairs, *(Pair(after.design.columns[k].label, None, now[k]) for k in added)]


def _twin(model: Model, j: int) -> int | None:
    """Finds where a column of the fit stands in the formula of ours that spells the model."""
    given = [column.name for column in model.problem.design.columns]
    return model.problem.own_column(given.index(model.design.columns[j].name))
