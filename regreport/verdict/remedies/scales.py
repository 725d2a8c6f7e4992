"""Logarithms of the response and of skewed predictors; and, failing those, a root or a reciprocal."""

import re
from collections.abc import Iterator
from dataclasses import replace

from regreport.arrays import has_three_values
from regreport.formula.syntax import Name, parse_expression
from regreport.verdict.checks import ROW_CHECKS
from regreport.verdict.evidence.curves import curve_of
from regreport.verdict.evidence.response import ResponseProfile, response_of
from regreport.verdict.evidence.shapes import log_offset, spans_a_log
from regreport.verdict.moments import SKEWED, VERY_SKEWED, skewness
from regreport.verdict.phrases import plain
from regreport.verdict.remedies.remedy import Candidate, Position, Remedy
from regreport.verdict.remedies.terms import is_curved
from regreport.words import exact, listing

_OF_THE_SHAPE = ("linearity", "constant_variance", "normality")
_CHECKS = (*_OF_THE_SHAPE, *ROW_CHECKS)
_WORDS = re.compile(r"[A-Z]?[a-z]+\d*|[A-Z]+(?![a-z])\d*")
_LOG_WORDS = {"log", "ln", "log2", "log10", "log1p"}
# A predictor is tried from this skewness, and this ratio of largest to smallest.
_LEAST_SKEWNESS, _LEAST_RANGE = 0.5, 2.0
_MOST_TRIED, _MOST_LOGGED = 8, 4
_SMALL_PILE = 0.1  # Of the rows.
_WORTH_A_LOG = 3.0  # In the score. A very skewed predictor is logged even if that costs as much.


def logs(position: Position) -> Iterator[Remedy]:
    is_reshaped = position.has_taken("logs", "root", "square", "spline", "differences")
    if is_reshaped or not position.model.fit.has_constant:
        return
    candidate = position.candidate
    if position.raises(*_CHECKS) and _may_transform(position) and position.design.outcomes.values.min() > 0:
        start = replace(candidate, response=f"log({candidate.response})", power=0)
        logged = _worth_logging(position, start)
        name = _logs_of([candidate.response, *_shifted(position, logged).values()])
        text = f"Use the {name}, so that effects read as percentages."
        yield Remedy("logs", _CHECKS, _logging(position, start, logged), name, text)
    # The spread is no matter of the predictors' scale.
    if not is_curved(position) and not position.raises(*ROW_CHECKS):
        return
    if logged := _worth_logging(position, candidate):
        name = _logs_of(list(_shifted(position, logged).values()))
        with_logs = _logging(position, candidate, logged)
        yield Remedy("logs", ("linearity", *ROW_CHECKS), with_logs, name, f"Use the {name}.", tuple(logged))


def _logs_of(names: list[str]) -> str:
    return f"{'log' if len(names) == 1 else 'logs'} of {listing(map(plain, names))}"


def roots(position: Position) -> Iterator[Remedy]:
    y, response = position.design.outcomes.values, position.candidate.response
    if position.steps or not position.raises(*_OF_THE_SHAPE) or not _may_transform(position):
        return
    if y.min() < 0 or skewness(y) < SKEWED or not position.model.fit.has_constant:
        return
    forms = [(0.5, "square root", f"sqrt({response})")]
    if y.min() > 0:
        forms.append((-1.0, "reciprocal", f"I(-1/{response})"))  # The minus keeps the signs of the effects.
    for power, title, spelt in forms:
        candidate = replace(position.candidate, response=spelt, power=power)
        name = f"{title} of {plain(response)}"
        yield Remedy("root", _CHECKS, candidate, name, f"Use the {name}: {spelt}.")


def _may_transform(position: Position) -> bool:
    design, y = position.design, position.design.outcomes.values
    if not design.family.can_transform or design.offset is not None:
        return False
    if y.max() < _LEAST_RANGE * y.min():  # Any power of it is then nearly straight.
        return False
    return _is_a_measure(response_of(position.model), design.n) and _is_raw(position.candidate.response)


def _is_a_measure(response: ResponseProfile, rows: int) -> bool:
    """Tells whether a response is a measure, as it still is with a floor or a top that few rows reach."""
    if response.is_piled:
        return response.pile < _SMALL_PILE * rows
    return response.kind == "continuous" or (response.kind, response.low) == ("count", 1)


def _is_raw(name: str) -> bool:
    """Tells whether a variable is a column as it was measured, and no log by its name."""
    is_named_a_log = any(word.lower() in _LOG_WORDS for word in _WORDS.findall(name))
    return isinstance(parse_expression(name), Name) and not is_named_a_log


def _skews(position: Position, beside_a_log: bool) -> dict[str, float]:
    """Returns the skewness of each predictor that might take a log, the most skewed first.

    Beside the log of the response, an even one is tried too, since a power law takes the logs of both.
    """
    design, curve, skews = position.design, curve_of(position.model), {}
    bends = curve.best.shape.about if curve and curve.best and is_curved(position) else ()
    squared = (*design.stored_squares, *design.stored_squares.values())
    for name, variable in design.variables.items():
        if (x := variable.vector) is None or variable.is_date:
            continue
        is_wide = 0 < _LEAST_RANGE * x.min() < x.max() or ((name,) == bends and spans_a_log(x))
        is_alone = sum(name in sources for sources in design.sources.values()) == 1 and name not in squared
        is_time = design.time is not None and design.time.name == name.strip("`")
        if not is_wide or not is_alone or is_time or not has_three_values(x):
            continue
        is_likely = beside_a_log or skewness(x) >= _LEAST_SKEWNESS or (name,) == bends
        if is_likely and _is_raw(name):
            skews[name] = skewness(x)
    return dict(sorted(skews.items(), key=lambda item: -item[1])[:_MOST_TRIED])


def _worth_logging(position: Position, start: Candidate) -> list[str]:
    """Picks the predictors to log. It begins with all, since two often straighten only together."""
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
    return candidate.renaming({name: f"log({inner})" for name, inner in _shifted(position, names).items()})


def _shifted(position: Position, names: list[str]) -> dict[str, str]:
    """Spells each predictor with the constant that keeps its zeros within reach of a log."""
    offsets = {name: log_offset(position.design.variables[name].numbers()) for name in names}
    return {name: f"{name} + {exact(c)}" if c else name for name, c in offsets.items()}
