"""Terms that the model lacks: the constant, a square, one product or one smooth curve."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from regreport.formula.bases import ns
from regreport.verdict.checks import linearity
from regreport.verdict.moves.move import Move
from regreport.verdict.moves.position import Position
from regreport.verdict.status import WARN_LEVEL
from regreport.verdict.survey.leverage import RARE_LEVEL
from regreport.verdict.survey.shapes import Shape, is_carried_by_few, takes_spline
from regreport.verdict.wording.phrases import plain

_MOST_TRIED = 3
_MOST_DOSES = 8
_SPLINE_DFS = (3, 5, 7, 10)
_MOST_CORRECTION = 5  # The fault is already certain, and the score still has to approve of the shape.


def intercept(position: Position) -> Iterator[Move]:
    if not position.model.fit.has_constant and position.raises("linearity"):
        yield Move("intercept", replace(position.candidate, intercept=True), "Give the model a constant.")


def squares(position: Position) -> Iterator[Move]:
    """The next power."""
    for shape in _shapes(position, "power"):
        name, degree = shape.about[0], shape.degrees[0]
        highest = 3 if _takes_a_cube(position, name) else 2
        if len(shape.degrees) == 1 and 2 <= degree <= highest and (name,) in position.candidate.terms:
            power = _power(name, degree)
            text = f"Let the effect of {plain(name)} bend{' again' if degree > 2 else ''}, with {power}."
            yield Move("square", position.candidate.adding((power,)), text, shape.about)


def _takes_a_cube(position: Position, name: str) -> bool:
    """For a fault that a smooth curve has too few values for. In a series it would chase the errors."""
    x = position.design.variables[name].vector if name in position.design.variables else None
    if x is None or takes_spline(x, _SPLINE_DFS[0]) or position.model.order.is_series:
        return False
    return position.statuses["linearity"] == "fail" and position.candidate.power == 1


def products(position: Position) -> Iterator[Move]:
    if not _is_worth_more(position, "product") or position.candidate.blocks:
        return
    for shape in _shapes(position, "product"):
        first, second = shape.about
        text = f"Let the effect of {plain(first)} depend on {plain(second)}, with {first}:{second}."
        yield Move("product", position.candidate.adding(shape.about), text, shape.about)


def free_curves(position: Position) -> Iterator[Move]:
    """In place of the straight line, or of a square that the plan has added; never on top of one."""
    if not _is_worth_more(position, "spline"):
        return
    design = position.design
    squares = [step for step in position.steps if step.kind == "square"]
    for bent in dict.fromkeys(shape.about[0] for shape in _shapes(position, "spline", "power", "log")):
        sources = design.sources_behind([bent])
        square = next((step for step in squares if design.sources.get(step.about[0]) == sources), None)
        rest = position.candidate.removing((_power(square.about[0], 2),)) if square else position.candidate
        kin = [term for term in rest.terms if any(design.sources[other] & sources for other in term)]
        if [len(term) for term in kin] != [1]:
            continue
        ((name,),) = kin
        if name in design.stored_squares.values() or not design.variables[name].is_vector:
            continue
        for curve, text in (*_splines(position, name), *_doses(position, name)):
            terms = tuple((curve,) if term == (name,) else term for term in rest.terms)
            yield Move("spline", replace(rest, terms=terms), text, (name,), square)


def _splines(position: Position, name: str) -> Iterator[tuple[str, str]]:
    x = position.design.variables[name].numbers()
    # Any wiggle pays where errors wander, or where new blocks leave little noise.
    wanders = position.model.order.is_series and position.raises("independence")
    is_plain_need = position.statuses["linearity"] == "fail" and not (wanders or position.candidate.blocks)
    dfs = _SPLINE_DFS if is_plain_need else _SPLINE_DFS[:1]
    for df in dfs if position.response.suits_the_fit or position.response.is_piled else ():
        if takes_spline(x, df) and not is_carried_by_few(position.model.fit, ns(x, {}, df)):
            spline = f"ns({name}, df={df})"
            yield spline, f"Fit a smooth curve in {plain(name)}, with {spline}."


def _doses(position: Position, name: str) -> Iterator[tuple[str, str]]:
    """A number of a few values, each of them repeated, needs no curve at all."""
    variable = position.design.variables[name]
    counts = np.unique(variable.numbers(), return_counts=True)[1]
    if len(variable.sources) == 1 and len(counts) <= _MOST_DOSES and counts.min() > RARE_LEVEL:
        (source,) = variable.sources
        factor = f"factor({source})"
        yield (
            factor,
            f"Give each of the {len(counts)} values of {plain(source)} its own level, with {factor}.",
        )


def _is_worth_more(position: Position, kind: str) -> bool:
    """One of each kind at most; and after another step, a mere warning is worth only a square."""
    return not position.taken(kind) and (not position.steps or position.statuses["linearity"] == "fail")


def _shapes(position: Position, *forms: str) -> list[Shape]:
    """The strongest of these forms for which there is evidence."""
    if not position.raises("linearity") or (curve := position.evidence[linearity.CHECK]) is None:
        return []
    level = position.model.alpha * WARN_LEVEL
    trend = position.taken("trend")  # Curves in time would chase the errors.
    tested = [
        each
        for each in curve.tested
        if each.shape.form in forms
        and min(each.corrected_p, _MOST_CORRECTION * each.p) < level
        and not (trend and trend.about[0] in each.shape.about)
    ]
    return [each.shape for each in sorted(tested, key=lambda each: -each.merit)[:_MOST_TRIED]]


def _power(name: str, degree: int) -> str:
    """I(a/b) goes in as (a/b), so that its square is no I(I(…))."""
    inside = name.removeprefix("I") if name.startswith("I(") else name
    return f"I({inside}^{degree})"
