"""Logarithms of the response and of skewed predictors; and, failing those, a root or a reciprocal."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from regreport.arrays import Array
from regreport.formula.syntax import Name, parse_expression
from regreport.verdict.checks import linearity
from regreport.verdict.moments import SKEWED, VERY_SKEWED, skewness
from regreport.verdict.moves.move import SCALES, Candidate, Move
from regreport.verdict.moves.position import Position
from regreport.verdict.wording.phrases import plain
from regreport.words import listing

_SAYS_LOG = re.compile(r"(^|[^a-z])(log|ln)|(log|log2|log10)$", re.IGNORECASE)
# A predictor is tried from this skewness, this ratio of largest to smallest, and this many values.
_LEAST_SKEWNESS, _LEAST_RANGE, _FEWEST_VALUES = 0.5, 2.0, 5
_MOST_TRIED, _MOST_LOGGED = 8, 4
_WORTH_A_LOG = 3.0  # In the score. A very skewed predictor is logged even if that costs as much.


def logs(position: Position) -> Iterator[Move]:
    if position.taken(*SCALES, "square", "spline", "differences") or not _is_called_for(position):
        return
    candidate, predictors = position.candidate, _skewed_predictors(position)
    if _may_transform(position) and position.design.y.min() > 0:
        start = replace(candidate, response=f"log({candidate.response})", power=0)
        logged = _worth_logging(position, start, predictors)
        about = (candidate.response, *logged)
        yield Move(
            "logs", _logging(start, logged), f"{_use(about)}, so that effects read as percentages.", about
        )
    if logged := _worth_logging(position, candidate, predictors):
        yield Move("logs", _logging(candidate, logged), f"{_use(tuple(logged))}.", tuple(logged))


def _use(names: tuple[str, ...]) -> str:
    return f"Use the {'log' if len(names) == 1 else 'logs'} of {listing(map(plain, names))}"


def roots(position: Position) -> Iterator[Move]:
    y, name = position.design.y, position.candidate.response
    if position.steps or not (_is_called_for(position) and _may_transform(position)):
        return
    if y.min() < 0 or skewness(y) < SKEWED:
        return
    forms = [(0.5, "square root", f"sqrt({name})")]
    if y.min() > 0:
        forms.append((-1.0, "reciprocal", f"I(-1/{name})"))  # The minus keeps the signs of the effects.
    for power, title, response in forms:
        candidate = replace(position.candidate, response=response, power=power)
        yield Move("root", candidate, f"Use the {title} of {plain(name)}: {response}.", (name,))


def _is_called_for(position: Position) -> bool:
    faults = ("linearity", "constant_variance", "normality", "outliers", "influence")
    return position.model.fit.has_constant and position.raises(*faults)


def _may_transform(position: Position) -> bool:
    name, design = position.candidate.response, position.design
    return position.response.kind == "continuous" and design.offset is None and _is_raw(name, design.y)


def _is_raw(name: str, values: Array) -> bool:
    """A column as it was measured. One called lwage that spans little was logged before it was saved."""
    logged_before = name.lower().startswith("l") and values.max() < min(25, 8 * np.quantile(values, 0.1))
    return isinstance(parse_expression(name), Name) and not _SAYS_LOG.search(name) and not logged_before


def _skewed_predictors(position: Position) -> dict[str, float]:
    """Positive ones of wide range that no other variable is made from; the most skewed first."""
    design, curve, skews = position.design, position.evidence[linearity.CHECK], {}
    bends = curve.best.shape.about if curve and curve.best and position.raises("linearity") else ()
    squared = (*design.stored_squares, *design.stored_squares.values())
    for name, variable in design.variables.items():
        x = variable.vector
        if x is None or variable.is_date or not 0 < _LEAST_RANGE * x.min() < x.max() or not _is_raw(name, x):
            continue
        is_alone = sum(name in sources for sources in design.sources.values()) == 1 and name not in squared
        is_time = design.time is not None and design.time.name == name.strip("`")
        if not is_alone or is_time or len(np.unique(x)) < _FEWEST_VALUES:
            continue
        if skewness(x) >= _LEAST_SKEWNESS or (name,) == bends:
            skews[name] = skewness(x)
    return dict(sorted(skews.items(), key=lambda item: -item[1])[:_MOST_TRIED])


def _worth_logging(position: Position, start: Candidate, skews: dict[str, float]) -> list[str]:
    """Begins with them all, since two skewed predictors often straighten only together."""
    logged, gains = list(skews), {}
    for name in reversed(skews):
        others = [other for other in logged if other != name]
        without = _logging(start, others)
        with_log = position.score(_logging(start, logged))
        gains[name] = gain = position.score(without) - with_log
        if skews[name] >= VERY_SKEWED:
            is_kept = gain > (-_WORTH_A_LOG if start.power == 0 else _WORTH_A_LOG)
        elif (
            gain > _WORTH_A_LOG
        ):  # An effect that rises and falls again, as that of age does, wants a square.
            with_square = position.score(without.adding((f"I({name}^2)",)))
            is_kept = with_log < with_square + max(gain / 4, _WORTH_A_LOG)
        else:
            is_kept = False
        if not is_kept:
            logged = others
    best = sorted(logged, key=lambda name: -gains[name])[:_MOST_LOGGED]
    return [name for name in position.design.variables if name in best]


def _logging(candidate: Candidate, names: list[str]) -> Candidate:
    return candidate.renaming({name: f"log({name})" for name in names})
