"""For a series whose errors hang together: a trend, a shift, a season, more lags, or differences."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from regreport.fitting.timeline import Timeline
from regreport.formula.syntax import quote_name
from regreport.verdict.checks import independence
from regreport.verdict.moments import standardise
from regreport.verdict.moves.move import Move
from regreport.verdict.moves.position import Position
from regreport.verdict.survey.serial import Serial
from regreport.words import exact, listing

_LONGEST_SEASON = 12
_MOST_LAGS = 4
_NEAR_RANDOM_WALK = 0.8  # A lag-1 correlation.
_CHANGES_OF_AN_EVENT = 4


def trends(position: Position) -> Iterator[Move]:
    time, candidate = _series(position), position.candidate
    if time is None or position.taken("differences") or (serial := _serial(position)).kind == "lagged":
        return
    name = quote_name(time.name)
    if serial.kind == "shift" and not position.taken("shift"):
        last = f'"{time.spell(serial.after)}"' if time.is_date else exact(serial.after)
        step = f"I({name} > {last})"
        text = f"Let the level change after {time.name} {time.spell(serial.after)}, with {step}."
        yield Move("shift", candidate.adding((step,)), text, (name,))
    elif serial.kind == "cycle" and serial.lag <= _LONGEST_SEASON and (season := _season(time, serial.lag)):
        text = f"Give each of the {serial.lag} seasons its own level, with {season}."
        yield Move("season", candidate.adding((season,)), text, (name,))
    if name not in position.design.predictors:
        text = f"Add {time.name}, so that a common trend is not taken for an effect."
        yield Move("trend", candidate.adding((name,)), text, (name,))


def lags(position: Position) -> Iterator[Move]:
    """Correlated errors beside the previous response mean that the model remembers too little."""
    design = position.design
    if design.time is None or not position.raises("independence") or position.taken("lags"):
        return
    if (
        (serial := _serial(position)).kind != "lagged"
        or serial.short_panel
        or "response" not in design.family.moves
    ):
        return
    previous = design.columns[serial.column].term
    others = [name for name in _numeric_terms(position) if name != previous and not name.startswith("lag(")]
    own = f"lag({design.response}, 2)"
    for added in ((own,), (own, *(f"lag({name})" for name in others[: _MOST_LAGS - 1]))):
        candidate = position.candidate.adding(*((name,) for name in added))
        yield Move("lags", candidate, f"Add earlier values: {listing(added)}.", (design.response,))


def differences(position: Position) -> Iterator[Move]:
    time = _series(position)
    if (
        time is None
        or "response" not in position.design.family.moves
        or position.taken("differences", "shift", "season", "square")
        or position.design.offset is not None
        or position.design.absorbed
    ):
        return
    serial = _serial(position)
    wanders = serial.correlation >= _NEAR_RANDOM_WALK or serial.shortfall >= independence.HAC_FAILS
    if serial.kind != "neighbours" or not wanders:
        return
    # In differences, the constant is the trend.
    numeric = _numeric_terms(position)
    rest = position.candidate.removing(*((name,) for name in numeric if _is_a_trend(position, time, name)))
    names = [name for name in numeric if (name,) in rest.terms]
    if names and len(names) == len(rest.terms):
        changes = {name: f"diff({name})" for name in names if not _is_an_event(position, name)}
        candidate = replace(rest.renaming(changes), response=f"diff({rest.response})")
        text = f"Model the changes from one {time.name} to the next, with diff()."
        yield Move("differences", candidate, text, (time.name,), position.taken("trend"))


def _serial(position: Position) -> Serial:
    return position.evidence[independence.CHECK].serial


def _is_a_trend(position: Position, time: Timeline, name: str) -> bool:
    x = position.design.variables[name].numbers()
    return bool(abs(standardise(x) @ standardise(time.times)) / len(x) > 1 - 1e-9)


def _is_an_event(position: Position, name: str) -> bool:
    """A war or a new law would leave one or two rows in differences, so it stays as it is."""
    x = position.design.variables[name].numbers(position.design.time_order)
    return bool(np.count_nonzero(np.diff(x)) <= _CHANGES_OF_AN_EVENT)


def _series(position: Position) -> Timeline | None:
    time = position.design.time
    if time is None or not time.is_one_series or not position.raises("independence"):
        return None
    return None if position.model.problem.table.is_ordered(time.name) else time


def _numeric_terms(position: Position) -> list[str]:
    variables = position.design.variables
    return [t.name for t in position.design.terms if t.name in variables and variables[t.name].is_vector]


def _season(time: Timeline, length: int) -> str | None:
    """The plainest arithmetic that counts the steps: as they are, as parts of years, or in days."""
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
