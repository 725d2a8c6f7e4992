"""Terms that the model lacks: the constant, a square, one product or one smooth curve."""

from collections.abc import Iterator
from dataclasses import replace

from regreport.verdict.checks import linearity
from regreport.verdict.moves.move import Move
from regreport.verdict.moves.position import Position
from regreport.verdict.status import WARN_LEVEL
from regreport.verdict.survey.shapes import Shape, takes_spline
from regreport.verdict.wording.phrases import plain

_MOST_TRIED = 3
_SPLINE_DFS = (3, 5, 7, 10)
_MOST_CORRECTION = 5  # The fault is already certain, and the score still has to approve of the shape.


def intercept(position: Position) -> Iterator[Move]:
    if not position.model.fit.has_constant and position.raises("linearity"):
        yield Move("intercept", replace(position.candidate, intercept=True), "Give the model a constant.")


def squares(position: Position) -> Iterator[Move]:
    """The next power. A cube is no analyst's choice while only a warning is left."""
    for shape in _shapes(position, "power"):
        name, degree = shape.about[0], shape.degrees[0]
        highest = 3 if position.statuses["linearity"] == "fail" and position.candidate.power == 1 else 2
        if len(shape.degrees) == 1 and 2 <= degree <= highest and (name,) in position.candidate.terms:
            power = _power(name, degree)
            text = f"Let the effect of {plain(name)} bend, with {power}."
            yield Move("square", position.candidate.adding((power,)), text, shape.about)


def products(position: Position) -> Iterator[Move]:
    if not _is_worth_more(position, "product"):
        return
    for shape in _shapes(position, "product"):
        first, second = shape.about
        text = f"Let the effect of {plain(first)} depend on {plain(second)}, with {first}:{second}."
        yield Move("product", position.candidate.adding(shape.about), text, shape.about)


def splines(position: Position) -> Iterator[Move]:
    """In place of the straight line, or of a square that the plan has added; never on top of one."""
    if not _is_worth_more(position, "spline") or position.response.kind != "continuous":
        return
    design = position.design
    for name in dict.fromkeys(shape.about[0] for shape in _shapes(position, "spline", "power")):
        square = next((s for s in position.steps if s.kind == "square" and s.about == (name,)), None)
        rest = position.candidate.removing((_power(name, 2),)) if square else position.candidate
        sources = design.sources.get(name, frozenset())
        kin = [term for term in rest.terms if any(design.sources[other] & sources for other in term)]
        if kin != [(name,)] or name in design.stored_squares.values():
            continue
        if (x := design.variables[name].vector) is None:
            continue
        for spline in (f"ns({name}, df={df})" for df in _SPLINE_DFS if takes_spline(x, df)):
            terms = tuple((spline,) if term == (name,) else term for term in rest.terms)
            text = f"Fit a smooth curve in {plain(name)}, with {spline}."
            yield Move("spline", replace(rest, terms=terms), text, (name,), square)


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
