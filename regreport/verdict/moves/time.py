"""For a series whose errors hang together: a trend, a shift, a season, more lags, or differences."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from regreport.fitting.timeline import Timeline
from regreport.formula.syntax import quote_name
from regreport.reading.columns import Numbers
from regreport.verdict import thresholds
from regreport.verdict.model import standardise
from regreport.verdict.moves.move import Move, Position
from regreport.words import exact

_ADDRESSES = ("independence",)
_LONGEST_SEASON, _MOST_LAGS = 7, 4


def trends(position: Position) -> Iterator[Move]:
    time, serial, candidate = _series(position), position.evidence.serial, position.candidate
    if time is None or position.taken("differences") or serial.kind == "lagged":
        return
    name = quote_name(time.name)
    if serial.kind == "shift" and not position.taken("shift"):
        step = (
            f'I({name} > "{time.spell(serial.after)}")'
            if time.is_date
            else f"I({name} > {exact(serial.after)})"
        )
        yield Move("shift", candidate.adding((step,)), (name, time.spell(serial.after)), (step,), _ADDRESSES)
    elif serial.kind == "cycle" and serial.lag <= _LONGEST_SEASON and (season := _season(time, serial.lag)):
        yield Move("season", candidate.adding((season,)), (name, str(serial.lag)), (season,), _ADDRESSES)
    if name not in position.design.predictors:
        yield Move("trend", candidate.adding((name,)), (name,), (name,), _ADDRESSES)


def lags(position: Position) -> Iterator[Move]:
    """Correlated errors beside the previous response mean that the model remembers too little."""
    design, serial = position.design, position.evidence.serial
    if (
        design.time is None
        or serial.kind != "lagged"
        or serial.short_panel
        or not position.raises("independence")
        or position.taken("lags")
    ):
        return
    previous = design.columns[serial.column].term
    others = [name for name in _numeric_terms(position) if name != previous and not name.startswith("lag(")]
    own = f"lag({design.response}, 2)"
    for added in ((own,), (own, *(f"lag({name})" for name in others[: _MOST_LAGS - 1]))):
        yield Move("lags", position.candidate.adding(*zip(added)), (design.response,), added, _ADDRESSES)


def differences(position: Position) -> Iterator[Move]:
    time, serial, candidate = _series(position), position.evidence.serial, position.candidate
    wanders = (
        serial.correlation >= thresholds.NEAR_RANDOM_WALK or serial.shortfall >= thresholds.HAC_SHORTFALL[1]
    )
    if (
        time is None
        or serial.kind != "neighbours"
        or not wanders
        or position.taken("differences", "shift", "season")
    ):
        return
    # In differences, the constant is the trend.
    rest = candidate.removing(
        *((name,) for name in _numeric_terms(position) if _is_a_trend(position, time, name))
    )
    names = [name for name in _numeric_terms(position) if (name,) in rest.terms]
    if names and len(names) == len(rest.terms) and position.design.offset is None:
        names = [name for name in names if not _is_an_event(position, name)]
        changed = replace(
            rest.renaming({name: f"diff({name})" for name in names}), response=f"diff({rest.response})"
        )
        yield Move(
            "differences",
            changed,
            (time.name,),
            (changed.response,),
            _ADDRESSES,
            next(iter(position.taken("trend")), None),
        )


def _is_a_trend(position: Position, time: Timeline, name: str) -> bool:
    x = position.design.variables[name].vector
    return x is not None and bool(abs(standardise(x) @ standardise(time.times)) / len(x) > 1 - 1e-9)


def _is_an_event(position: Position, name: str) -> bool:
    """A war or a new law would leave one or two rows in differences, so it stays as it is."""
    x = position.design.variables[name].values.take(position.design.time_order)
    return isinstance(x, Numbers) and bool(np.count_nonzero(np.diff(x.values)) <= 4)


def _series(position: Position) -> Timeline | None:
    time = position.design.time
    if time is None or not time.is_one_series or not position.raises("independence"):
        return None
    return None if position.evidence.model.problem.table.is_ordered(time.name) else time


def _numeric_terms(position: Position) -> list[str]:
    design = position.design
    return [
        t.name
        for t in design.terms
        if t.name in design.variables and design.variables[t.name].vector is not None
    ]


def _season(time: Timeline, length: int) -> str | None:
    """Where the times count steps, or whole cycles as years with quarters do."""
    name, step = quote_name(time.name), float(np.median(np.diff(np.unique(time.times))))
    if step == 1:
        return f"factor({name} %% {length})"
    return f"factor(round({length} * {name}) %% {length})" if abs(step * length - 1) < 0.01 else None
