"""Terms that the model lacks: the constant, a square, one product or one smooth curve."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from regreport.verdict.evidence.curves import curve_of
from regreport.verdict.evidence.leverage import RARE_LEVEL
from regreport.verdict.evidence.order import order_of
from regreport.verdict.evidence.response import response_of
from regreport.verdict.evidence.shapes import Shape, takes_spline
from regreport.verdict.phrases import plain
from regreport.verdict.remedies.remedy import Position, Remedy

_CHECKS = ("linearity",)
_MOST_TRIED = 3
_MOST_DOSES = 8
_SPLINE_DFS = (3, 5, 7, 10)
_MOST_CORRECTION = 5  # The fault is already certain, and the score still has to approve of the shape.


def is_curved(position: Position) -> bool:
    """Tells whether a shape calls for a refit, as a significant one does even where the check passes."""
    if position.raises("linearity"):
        return True
    curve = position.assessment.evidence.get("linearity")
    is_passed = position.assessment.statuses["linearity"] == "pass"
    return is_passed and not position.steps and curve is not None and curve.p < position.model.alpha


def intercept(position: Position) -> Iterator[Remedy]:
    if not position.model.fit.has_constant and is_curved(position):
        candidate = replace(position.candidate, intercept=True)
        yield Remedy("intercept", _CHECKS, candidate, "constant", "Give the model a constant.")


def squares(position: Position) -> Iterator[Remedy]:
    for shape in _shapes(position, "power"):
        (name,) = shape.about
        if shape.degrees == (2,) and (name,) in position.candidate.terms:
            square = f"I({name.removeprefix('I') if name.startswith('I(') else name}^2)"  # No I(I(…)).
            text = f"Let the effect of {plain(name)} bend, with {square}."
            candidate = position.candidate.adding((square,))
            yield Remedy("square", _CHECKS, candidate, f"square of {plain(name)}", text, shape.about)


def products(position: Position) -> Iterator[Remedy]:
    if position.has_taken("product", "groups"):
        return
    for shape in _shapes(position, "product"):
        first, second = shape.about
        text = f"Let the effect of {plain(first)} depend on {plain(second)}, with {first}:{second}."
        name = f"product of {plain(first)} and {plain(second)}"
        yield Remedy("product", _CHECKS, position.candidate.adding(shape.about), name, text, shape.about)


def free_curves(position: Position) -> Iterator[Remedy]:
    """Proposes a smooth curve, or a level for each dose, in place of a straight line."""
    design, candidate = position.design, position.candidate
    for bent in dict.fromkeys(shape.about[0] for shape in _shapes(position, "spline", "power", "log")):
        sources = design.sources_behind([bent])
        kin = [term for term in candidate.terms if design.sources_behind(term) & sources]
        if [len(term) for term in kin] != [1] or position.has_taken("spline"):
            continue
        ((line,),) = kin
        if line in design.stored_squares.values() or not design.variables[line].is_vector:
            continue
        for curve, name, text in (*_splines(position, line), *_doses(position, line)):
            terms = tuple((curve,) if term == (line,) else term for term in candidate.terms)
            yield Remedy("spline", _CHECKS, replace(candidate, terms=terms), name, text, (line,))


def _splines(position: Position, name: str) -> Iterator[tuple[str, str, str]]:
    x, response = position.design.variables[name].numbers(), response_of(position.model)
    if not response.suits_the_fit and not response.is_piled:
        return
    # Any wiggle pays where errors wander, or where new blocks leave little noise.
    wanders = order_of(position.model).is_series and position.raises("independence")
    fails = position.assessment.statuses["linearity"] == "fail"
    is_plain_need = fails and not (wanders or position.has_taken("groups"))
    for df in _SPLINE_DFS if is_plain_need else _SPLINE_DFS[:1]:
        if takes_spline(x, df):
            spline, title = f"ns({name}, df={df})", f"smooth curve in {plain(name)}"
            yield spline, title, f"Fit a {title}, with {spline}."


def _doses(position: Position, name: str) -> Iterator[tuple[str, str, str]]:
    """Offers a level for each value of a number that has a few values, each of them repeated."""
    variable = position.design.variables[name]
    counts = np.unique(variable.numbers(), return_counts=True)[1]
    if len(variable.sources) == 1 and len(counts) <= _MOST_DOSES and counts.min() > RARE_LEVEL:
        (source,) = variable.sources
        factor = f"factor({source})"
        text = f"Give each of the {len(counts)} values of {plain(source)} its own level, with {factor}."
        yield factor, f"levels of {plain(source)}", text


def _shapes(position: Position, *forms: str) -> list[Shape]:
    """Returns the strongest shapes of these forms for which there is evidence."""
    if not is_curved(position) or (curve := curve_of(position.model)) is None:
        return []
    of_the_forms = [each for each in curve.tested if each.shape.form in forms]
    alpha = position.model.alpha
    tested = [each for each in of_the_forms if min(each.corrected_p, _MOST_CORRECTION * each.p) < alpha]
    return [each.shape for each in sorted(tested, key=lambda each: -each.merit)[:_MOST_TRIED]]
