"""Groups and time that the data has and the model lacks. They come first, and need no score."""

from dataclasses import replace

from regreport.fitting.design import MANY_LEVELS
from regreport.formula.syntax import quote_name
from regreport.reading.columns import Levels
from regreport.verdict.checks import independence
from regreport.verdict.moves.move import Move
from regreport.verdict.moves.position import Position
from regreport.verdict.survey.groups import Grouping, differs_within


def missing_structure(position: Position) -> Move | None:
    if not position.raises("independence"):
        return None
    if position.taken("groups") and position.statuses["independence"] != "fail":
        return None
    dependence = position.evidence[independence.CHECK]
    grouping, order = dependence.grouping, position.model.order
    if grouping is not None:
        is_due = grouping.is_best_a_term and not independence.is_minor(dependence, position.model)
        return (
            _as_term(position, grouping) if is_due or differs_within(position.model, grouping).any() else None
        )
    if order.kind == "declared" or order.time is None:
        return None
    name = order.time.name
    text = (
        f"Take the rows as a series in {name}."
        if order.is_time
        else f"If {name} is time, take the rows as a series in it."
    )
    return Move("order", position.candidate.setting(order_by=name), text, (name,))


def _as_term(position: Position, grouping: Grouping) -> Move:
    name, model = quote_name(grouping.name), position.model
    candidate = replace(position.candidate, blocks=(*position.candidate.blocks, name))
    condition = (
        "If it belongs in the model" if grouping.kind == "design" else "Unless it is itself an outcome"
    )
    opening = f"{condition}, add {grouping.name}"
    if grouping.size >= MANY_LEVELS and not model.predicting:
        candidate = replace(candidate, absorbed=(*candidate.absorbed, name))
        return Move("groups", candidate, f"{opening} as fixed effects.", (name,))
    term = name if isinstance(model.unused[grouping.name], Levels) else f"factor({name})"
    return Move("groups", candidate.adding((term,)), f"{opening} as a factor.", (name,))
