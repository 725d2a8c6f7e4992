"""Logarithms of the response and of skewed predictors; and, failing those, a root or a reciprocal."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from regreport.arrays import Array, has_three_values, sample_positions
from regreport.fitting.design import Design
from regreport.formula.syntax import Name, parse_expression
from regreport.reading.columns import Numbers
from regreport.verdict.checks import ROW_CHECKS, linearity
from regreport.verdict.model import Model
from regreport.verdict.moments import SKEWED, VERY_SKEWED, skewness, standardise
from regreport.verdict.moves.move import SCALES, Candidate, Move
from regreport.verdict.moves.position import Position
from regreport.verdict.survey.response import Response
from regreport.verdict.survey.shapes import log_offset, spans_a_log
from regreport.verdict.wording.phrases import plain
from regreport.words import exact, listing

_WORDS = re.compile(r"[A-Z]?[a-z]+\d*|[A-Z]+(?![a-z])\d*")
_LOG_WORDS = {"log", "ln", "log2", "log10", "log1p"}
# A predictor is tried from this skewness, this ratio of largest to smallest, and this many values.
_LEAST_SKEWNESS, _LEAST_RANGE, _FEWEST_VALUES = 0.5, 2.0, 3
_MOST_TRIED, _MOST_LOGGED = 8, 4
_SMALL_PILE = 0.1  # Of the rows.
_WORTH_A_LOG = 3.0  # In the score. A very skewed predictor is logged even if that costs as much.


def logs(position: Position) -> Iterator[Move]:
    if position.taken(*SCALES, "square", "spline", "differences") or not _is_called_for(
        position, *ROW_CHECKS
    ):
        return
    candidate = position.candidate
    if _may_transform(position) and position.design.y.min() > 0:
        start = replace(candidate, response=f"log({candidate.response})", power=0)
        logged = _worth_logging(position, start)
        about = (candidate.response, *logged)
        yield Move(
            "logs",
            _logging(position, start, logged),
            f"{_use(about)}, so that effects read as percentages.",
            about,
        )
    is_bent = position.raises("linearity", *ROW_CHECKS)  # The spread is no matter of the predictors' scale.
    if is_bent and (logged := _worth_logging(position, candidate)):
        yield Move("logs", _logging(position, candidate, logged), f"{_use(tuple(logged))}.", tuple(logged))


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


def _is_called_for(position: Position, *further: str) -> bool:
    return position.model.fit.has_constant and position.raises(
        "linearity", "constant_variance", "normality", *further
    )


def _may_transform(position: Position) -> bool:
    name, design = position.candidate.response, position.design
    if "response" not in design.family.moves:
        return False
    is_narrow = design.y.max() < _LEAST_RANGE * design.y.min()  # Any power of it is then nearly straight.
    if not _is_a_measure(position.response, position.given.fit.n) or design.offset is not None or is_narrow:
        return False
    return _is_raw(name, design.y, position.model)


def _is_a_measure(response: Response, rows: int) -> bool:
    """A minimum wage or a top code that few rows reach leaves it one."""
    if response.is_piled:
        return response.pile < _SMALL_PILE * rows
    return response.kind == "continuous" or (response.kind, response.low) == ("count", 1)


def spared_by_name(design: Design) -> list[str]:
    """The variables that only their names keep from being tried in logs."""
    vectors = {
        design.response: design.given_y,
        **{name: each.vector for name, each in design.variables.items()},
    }
    return [
        name
        for name, x in vectors.items()
        if x is not None and _is_named_a_log(name) and _is_wide(x) and skewness(x) >= _LEAST_SKEWNESS
    ]


def _is_wide(x: Array) -> bool:
    return bool(0 < _LEAST_RANGE * x.min() < x.max())


def _is_named_a_log(name: str) -> bool:
    return isinstance(parse_expression(name), Name) and any(
        word.lower() in _LOG_WORDS for word in _WORDS.findall(name)
    )


def _is_raw(name: str, values: Array, model: Model) -> bool:
    """A column as it was measured: no log by its name, nor the log of another column."""
    if not isinstance(parse_expression(name), Name) or _is_named_a_log(name):
        return False
    rows = sample_positions(len(values), 200)
    others = (column.values[rows] for column in model.unused.values() if isinstance(column, Numbers))
    return not any(_is_log_of(values[rows], other) for other in others)


def _is_log_of(values: Array, other: Array) -> bool:
    if other.min() <= 0 or other.max() < _LEAST_RANGE * other.min() or not has_three_values(other):
        return False
    return bool(standardise(values) @ standardise(np.log(other)) / len(other) > 1 - 1e-5)


def _skews(position: Position, beside_a_log: bool) -> dict[str, float]:
    """Of the predictors of wide range that no other variable is made from; the most skewed first.

    Beside the log of the response, an even one is tried too, since a power law takes the logs of both.
    """
    design, curve, skews = position.design, position.evidence[linearity.CHECK], {}
    bends = curve.best.shape.about if curve and curve.best and position.raises("linearity") else ()
    squared = (*design.stored_squares, *design.stored_squares.values())
    for name, variable in design.variables.items():
        if (x := variable.vector) is None or variable.is_date:
            continue
        is_wide = _is_wide(x) or ((name,) == bends and spans_a_log(x))
        is_alone = sum(name in sources for sources in design.sources.values()) == 1 and name not in squared
        is_time = design.time is not None and design.time.name == name.strip("`")
        if not is_wide or not is_alone or is_time or len(np.unique(x)) < _FEWEST_VALUES:
            continue
        is_likely = beside_a_log or skewness(x) >= _LEAST_SKEWNESS or (name,) == bends
        if is_likely and _is_raw(name, x, position.model):
            skews[name] = skewness(x)
    return dict(sorted(skews.items(), key=lambda item: -item[1])[:_MOST_TRIED])


def _worth_logging(position: Position, start: Candidate) -> list[str]:
    """Begins with them all, since two skewed predictors often straighten only together."""
    skews = _skews(position, beside_a_log=start.power == 0)
    logged, gains = list(skews), {}
    for name in reversed(skews):
        others = [other for other in logged if other != name]
        without = _logging(position, start, others)
        with_log = position.score(_logging(position, start, logged))
        gains[name] = gain = position.score(without) - with_log
        if skews[name] >= VERY_SKEWED:
            is_kept = gain > (-_WORTH_A_LOG if start.power == 0 else _WORTH_A_LOG)
        elif gain > _WORTH_A_LOG:
            # An effect that rises and falls again, as that of age does, wants a square.
            with_square = position.score(without.adding((f"I({name}^2)",)))
            is_kept = with_log < with_square + max(gain / 4, _WORTH_A_LOG)
        else:
            is_kept = False
        if not is_kept:
            logged = others
    best = sorted(logged, key=lambda name: -gains[name])[:_MOST_LOGGED]
    return [name for name in position.design.variables if name in best]


def _logging(position: Position, candidate: Candidate, names: list[str]) -> Candidate:
    offsets = {name: log_offset(position.design.variables[name].numbers()) for name in names}
    return candidate.renaming(
        {name: f"log({name} + {exact(c)})" if c else f"log({name})" for name, c in offsets.items()}
    )
