"""An estimate in the user's words: for a step that suits its variable, and in percent under logs."""

import math
from dataclasses import dataclass

import numpy as np

from regreport.arrays import has_three_values
from regreport.formula.parts import logged
from regreport.formula.syntax import Call, parse_expression, unparse
from regreport.measures.questions import Question, Step
from regreport.measures.steps import step_length
from regreport.reading.columns import TRUTH_LEVELS, Numbers, date_text
from regreport.verdict.model import Model
from regreport.verdict.wording.phrases import plain
from regreport.words import count, exact, fixed, near_one, number, shorten

POINTS = " percentage points"
_LONGEST_LABEL = 60


def label(model: Model, name: str) -> str:
    """The one that the file gives a column, or else its name."""
    given = model.problem.source.variable_labels.get(plain(name))
    if given:
        return f"“{shorten(given, _LONGEST_LABEL)}”"
    return f"({plain(name)})" if plain(name)[:1].isdigit() else plain(name)  # It may follow a number.


def is_number(level: str) -> bool:
    """Such a level needs its variable's name, or it would be taken for a figure."""
    return not any(map(str.isalpha, level))


@dataclass(frozen=True)
class Stride:
    """A step in words, with its length along the axis, and what a level or an indicator is held against."""

    text: str
    length: float = 1.0
    against: str = ""
    is_indicator: bool = False  # From no to yes, so that nothing need be said of its direction.


def stride(model: Model, step: Step) -> Stride:
    name = label(model, step.input.name)
    if (cut_off := step.cut_off) is not None:
        place = date_text(cut_off.value) if cut_off.is_date else f"{cut_off.value:.6g}"
        return Stride(f"crossing into {name} at {place}")
    if step.level is not None and step.against is not None:
        if {step.level, step.against} == set(TRUTH_LEVELS):
            name = label(model, step.input.expression)
            return Stride(f"{name} ({step.level.lower()})", against=step.against.lower())
        against = f"{name} {step.against}" if is_number(step.against) else step.against
        return Stride(step.level if step.level.startswith(name) else f"{name} {step.level}", against=against)
    assert model.respondent is not None
    length = step_length(step.input, model.respondent.averages)
    if (log := logged(step.input.axis)) is not None:
        return Stride(f"{log[1] ** length - 1:.0%} more {label(model, unparse(log[0]))}", length)
    values = model.respondent.averages.values(step.input.axis)
    assert isinstance(values, Numbers)
    x, name = values.values, label(model, step.input.axis)
    if not has_three_values(x) and not values.is_date:
        return Stride(
            f"{name} = {exact(x.max())}", float(np.ptp(x)), f"{name} = {exact(x.min())}", is_indicator=True
        )
    if values.is_date:
        return Stride(
            f"{count(int(length), 'day') if length >= 1 else f'{length:g} days'} later in {name}", length
        )
    return Stride(f"{number(length, 1)} more {name}", length)


def _decimals(size: float, margin: float) -> int:
    """Two digits of a wide margin, and one of a narrow one. Without a margin, three of the size."""
    if not 0 < margin < math.inf:
        margin = abs(size) / 50
    if not 0 < margin < math.inf:
        return 2
    digits = 2 if margin > abs(size) / 10 else 1
    return max(digits - 1 - math.floor(math.log10(margin)), 0)


def _as_a_chance(model: Model) -> str | None:
    """What to call a response whose effects are in percentage points."""
    response, design = model.response, model.design
    name = label(model, design.response)
    if response.kind == "binary" and (response.low, response.high) == (0, 1):
        event = design.response_labels[-1] if design.response_labels else "1"
        goes_without_saying = event in ("1", TRUTH_LEVELS[1]) or design.names_its_event
        if event.startswith(name):
            return f"chance of {event}"
        return f"chance of {name}" if goes_without_saying else f"chance of {name} = {event}"
    if response.kind != "share" or not response.is_modelled:
        return None
    successes = parse_expression(design.response) if design.response.startswith("cbind(") else None
    return (
        f"chance of {label(model, unparse(successes.arguments[0]))}" if isinstance(successes, Call) else name
    )


class Units:
    """Spells the estimates of one question, all to the digits that its interval warrants."""

    def __init__(self, model: Model, question: Question, estimate: float, margin: float) -> None:
        self.strides = [stride(model, step) for step in question.steps]
        self._length = math.prod(each.length for each in self.strides)
        log = logged(model.design.response)
        self._base = None if log is None else log[1]
        self.response = label(model, model.design.response if log is None else unparse(log[0]))
        self.unit = "" if log is None else "%"
        self._stride = self._length
        self._ratio = model.design.family.ratio if len(self.strides) == 1 else ""
        if (chance := _as_a_chance(model)) is not None:
            self._length *= 100
            self._base, self.unit, self.response = None, POINTS, chance
        reach = abs(self._size(estimate + margin) - self._size(estimate))
        self._decimals = _decimals(self._size(estimate), reach)

    @property
    def subject(self) -> str:
        """The response, to open a sentence."""
        return f"The {self.response}" if self.response.startswith("chance of ") else self.response

    def _size(self, estimate: float) -> float:
        size = estimate * self._length
        return size if self._base is None else 100 * math.expm1(min(size * math.log(self._base), 700))

    def is_beyond_a_chance(self, estimate: float) -> bool:
        return self.unit == POINTS and abs(self._size(estimate)) >= 100

    def digits(self, estimate: float, sign: int = 1) -> str:
        size = sign * self._size(estimate)
        if self._decimals > 6:
            return number(size, 2)
        return fixed(size, self._decimals) if round(size, self._decimals) or not size else number(size, 1)

    def amount(self, estimate: float) -> str:
        """Without its sign."""
        return self.digits(estimate, -1 if estimate * self._length < 0 else 1) + self.unit

    def beside(self, ratio: float, sign: int = 1) -> str:
        """The ratio for the same step, to follow an interval."""
        return f"; {self._ratio} {self._times(ratio, sign)}" if self._ratio and 0 < ratio < math.inf else ""

    def between(self, low: float, high: float) -> str:
        if not (self._ratio and 0 < low < high < math.inf):
            return ""
        return f" ({self._ratio} {self._times(low)} to {self._times(high)})"

    def _times(self, ratio: float, sign: int = 1) -> str:
        return near_one(math.exp(min(sign * self._stride * math.log(ratio), 700)), 2)

    def signed(self, estimate: float) -> str:
        digits = self.digits(estimate)
        return f"+{digits}{self.unit}" if estimate > 0 else f"{digits}{self.unit}"

    def span(self, low: float, high: float, estimate: float) -> str:
        """An interval, in the direction in which the estimate is told."""
        if estimate < 0:
            return f"{self.digits(high, -1)} to {self.digits(low, -1)}"
        return f"{self.digits(low)} to {self.digits(high)}"
