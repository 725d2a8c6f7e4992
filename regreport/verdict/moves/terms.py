"""Terms that the model lacks: the constant, a square, one product or one smooth curve."""

from collections.abc import Iterator
from dataclasses import replace

from regreport.verdict import thresholds
from regreport.verdict.moves.move import Move, Position
from regreport.verdict.tests.shapes import Shape, takes_spline

_ADDRESSES = ("linearity",)
_MOST_TRIED, _SPLINE_DFS = 3, (3, 5, 7, 10)


def intercept(position: Position) -> Iterator[Move]:
    if not position.evidence.model.fit.has_constant and position.raises("linearity"):
        yield Move("intercept", replace(position.candidate, intercept=True), (), (), _ADDRESSES)


def squares(position: Position) -> Iterator[Move]:
    """The next power. A cube is no analyst's choice while only a warning is left."""
    for shape in _shapes(position, "power"):
        name, degree = shape.about[0], shape.degrees[0]
        highest = 3 if position.statuses["linearity"] == "fail" and position.candidate.power == 1 else 2
        if len(shape.degrees) == 1 and 2 <= degree <= highest and (name,) in position.candidate.terms:
            power = f"I({_inside(name)}^{degree})"
            yield Move("square", position.candidate.adding((power,)), shape.about, (power,), _ADDRESSES)


def products(position: Position) -> Iterator[Move]:
    for shape in _shapes(position, "product") if _is_worth_more(position, "product") else ():
        yield Move(
            "product",
            position.candidate.adding(shape.about),
            shape.about,
            (":".join(shape.about),),
            _ADDRESSES,
        )


def splines(position: Position) -> Iterator[Move]:
    """In place of the straight line, or of a square that the plan has added; never on top of one."""
    if not _is_worth_more(position, "spline") or position.response.kind != "continuous":
        return
    design = position.design
    for about in dict.fromkeys(shape.about for shape in _shapes(position, "spline", "power")):
        name, square = (
            about[0],
            next((step for step in position.taken("square") if step.about == about), None),
        )
        rest = position.candidate.removing(*zip(square.spelling)) if square else position.candidate
        sources = design.sources.get(name, frozenset())
        kin = [term for term in rest.terms if any(design.sources[other] & sources for other in term)]
        if (
            kin != [(name,)]
            or name in design.stored_squares.values()
            or (x := design.variables[name].vector) is None
        ):
            continue
        for spline in (f"ns({name}, df={df})" for df in _SPLINE_DFS if takes_spline(x, df)):
            terms = tuple((spline,) if term == (name,) else term for term in rest.terms)
            yield Move("spline", replace(rest, terms=terms), about, (spline,), _ADDRESSES, square)


def _is_worth_more(position: Position, kind: str) -> bool:
    """One of each kind at most; and after another step, a mere warning is worth only a square."""
    return not position.taken(kind) and (not position.steps or position.statuses["linearity"] == "fail")


def _shapes(position: Position, *forms: str) -> list[Shape]:
    """The strongest of these forms for which there is evidence."""
    curve, level = position.evidence.curve, position.evidence.model.alpha * thresholds.WARN_SHARE
    if curve is None or not position.raises("linearity"):
        return []
    found = [t for t in curve.tested if t.shape.form in forms and min(t.corrected_p, 5 * t.p) < level]
    trends = {step.about for step in position.taken("trend")}  # Curves in time would chase the errors.
    found = [t for t in found if trends.isdisjoint(zip(t.shape.about))]
    return [t.shape for t in sorted(found, key=lambda t: -t.merit)[:_MOST_TRIED]]


def _inside(name: str) -> str:
    """I(a/b) as (a/b), so that its square is no I(I(…))."""
    return name.removeprefix("I") if name.startswith("I(") else name
