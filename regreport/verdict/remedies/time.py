"""For a series whose errors hang together: a trend, a shift, a season, more lags, or differences."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from regreport.fitting.timeline import Timeline
from regreport.formula.syntax import quote_name
from regreport.verdict.checks import independence
from regreport.verdict.evidence.order import order_of
from regreport.verdict.evidence.serial import HAC_FAILS, serial_of
from regreport.verdict.moments import standardise
from regreport.verdict.remedies.remedy import Candidate, Position, Remedy
from regreport.words import exact

_CHECKS = ("independence",)
_LONGEST_SEASON = 12
_NEAR_RANDOM_WALK = 0.8  # A lag-1 correlation.
_CHANGES_OF_AN_EVENT = 4


def trends(position: Position) -> Iterator[Remedy]:
    time = _series(position)
    if time is None or position.has_taken("differences"):
        return
    if (serial := serial_of(position.model)).kind == "lagged":
        return
    column = quote_name(time.name)
    if serial.kind == "shift" and not position.has_taken("shift"):
        last = f'"{time.spell(serial.after)}"' if time.is_date else exact(serial.after)
        step, when = f"I({column} > {last})", f"after {time.name} {time.spell(serial.after)}"
        yield _adding(position, "shift", step, f"step {when}", f"Let the level change {when}, with {step}.")
    elif serial.kind == "cycle" and serial.lag <= _LONGEST_SEASON and (season := _season(time, serial.lag)):
        text = f"Give each of the {serial.lag} seasons its own level, with {season}."
        yield _adding(position, "season", season, f"{serial.lag} seasons", text)
    if column not in position.design.predictors:
        text = f"Add {time.name}, so that a common trend is not taken for an effect."
        yield _adding(position, "trend", column, f"trend in {time.name}", text)


def differences(position: Position) -> Iterator[Remedy]:
    time, design = _series(position), position.design
    if time is None or not design.family.can_transform or design.offset is not None or design.absorbed:
        return
    serial = serial_of(position.model)
    wanders = serial.correlation >= _NEAR_RANDOM_WALK or serial.shortfall >= HAC_FAILS
    if serial.kind != "neighbours" or not wanders or any(step.kind != "logs" for step in position.steps):
        return
    # In differences, the constant is the trend.
    numeric = _numeric_terms(position)
    trend_terms = [(name,) for name in numeric if _is_a_trend(position, time, name)]
    rest = in_time(position)
    rest = replace(rest, terms=tuple(term for term in rest.terms if term not in trend_terms))
    names = [name for name in numeric if (name,) in rest.terms]
    if names and len(names) == len(rest.terms):
        changes = {name: f"diff({name})" for name in names if not _is_an_event(position, time, name)}
        candidate = replace(rest.renaming(changes), response=f"diff({rest.response})")
        name = f"changes from one {time.name} to the next"
        text = if_it_is_time(position, f"Model the {name}, with diff().")
        yield Remedy("differences", _CHECKS, candidate, name, text)


def in_time(position: Position) -> Candidate:
    """Returns the candidate with the time that was found as its declared order."""
    time = order_of(position.model).time
    assert time is not None
    return position.candidate.setting(order_by=time.name)


def if_it_is_time(position: Position, text: str) -> str:
    order = order_of(position.model)
    if order.is_time or order.time is None:
        return text
    return f"If {order.time.name} is time, {text[0].lower()}{text[1:]}"


def _adding(position: Position, kind: str, term: str, name: str, text: str) -> Remedy:
    candidate = in_time(position).adding((term,))
    return Remedy(kind, _CHECKS, candidate, name, if_it_is_time(position, text))


def _is_a_trend(position: Position, time: Timeline, name: str) -> bool:
    x = position.design.variables[name].numbers()
    return bool(abs(standardise(x) @ standardise(time.times)) / len(x) > 1 - 1e-9)


def _is_an_event(position: Position, time: Timeline, name: str) -> bool:
    """Tells whether a variable changes as seldom as a law does, so that differences would leave little."""
    x = position.design.variables[name].numbers(time.order)
    return bool(np.count_nonzero(np.diff(x)) <= _CHANGES_OF_AN_EVENT)


def _series(position: Position) -> Timeline | None:
    """Returns the time of one series whose errors hang together, unless groups are the graver finding."""
    if not position.raises("independence") or independence.examine(position.model).grouping is not None:
        return None
    time = order_of(position.model).time
    if time is None or not time.is_one_series:
        return None
    return None if position.model.problem.table.is_ordered(time.name) else time


def _numeric_terms(position: Position) -> list[str]:
    variables = position.design.variables
    return [t.name for t in position.design.terms if t.name in variables and variables[t.name].is_vector]


def _season(time: Timeline, length: int) -> str | None:
    """Spells the season as a factor, by the plainest arithmetic that counts the steps of the time."""
    name, t = quote_name(time.name), time.times
    step = float(f"{np.ptp(t) / np.ptp(time.slots):.6g}")
    counts = {
        name: t,
        f"round({length} * {name})": np.round(length * t),
        f"round({name} / {exact(step)})": np.round(t / step),
        f"floor({name} / {exact(step)})": np.floor(t / step),
    }
    spelling = next((text for text, steps in counts.items() if not np.ptp(steps - time.slots)), None)
    return spelling and f"factor({spelling} %% {length})"
