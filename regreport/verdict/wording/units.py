"""An estimate in the user's words: what is changed, and what the response does."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from regreport.formula.parts import logged
from regreport.formula.syntax import unparse
from regreport.measures.questions import Step
from regreport.reading.columns import date_text
from regreport.verdict.effects import Answer, Effect, EffectUnits
from regreport.verdict.phrases import plain
from regreport.words import fixed, near_one, number, shorten

_LONGEST_LABEL = 60
_YES_OR_NO = ("yes", "no", "true", "false")


@dataclass(frozen=True)
class EffectLine:
    """This is one estimate, spelt as a line of a table of effects."""

    answer: Answer
    change: str  # The step, or the levels that are compared.
    size: str
    interval: str
    ratio: str  # With its interval; empty where the rows do not share one.


class Wording:
    """Spells effects with the labels that the data's file gives its columns."""

    def __init__(self, labels: Mapping[str, str]) -> None:
        self.labels = labels

    def label(self, name: str) -> str:
        return shorten(self.labels.get(plain(name)) or plain(name), _LONGEST_LABEL)

    def variable(self, effect: Effect) -> str:
        return " × ".join(self.label(each.name) for each in effect.topic.inputs) or effect.name

    def response(self, scale: EffectUnits) -> str:
        """Names what the effects are changes in, such as "chance of survived"."""
        log = logged(scale.response)
        name = self.label(scale.response if log is None else unparse(log[0]))
        if not scale.is_a_chance:
            return name
        if scale.event is None:
            return f"chance of {name}"
        event = scale.event if scale.event.startswith(name) else f"{name} = {scale.event}"
        return f"chance of {event}"

    def line(self, answer: Answer, scale: EffectUnits) -> EffectLine:
        change = " × ".join(map(_step, answer.question.steps)) or "+1"
        if (where := answer.question.where) is not None:
            # A level such as "female" says what it is of, and one such as "2" or "yes" does not.
            is_a_word = re.search(r"[^\W\d]{2}", where.text) and where.text.lower() not in _YES_OR_NO
            if is_a_word:
                change += f", for {where.text}"
            else:
                change += f", at {self.label(where.input.name)} {short_value(where.text)}"
        value, low, high = (_in_units(each, scale) for each in answer.change)
        if scale.is_a_chance and len(answer.question.steps) == 1:  # The delta method knows no bounds.
            low, high = np.clip([low, high], min(value, -100), max(value, 100))
        spell = partial(_signed, decimals=_decimals(value, min(high - value, value - low)))
        unit = " points" if scale.is_a_chance else "%" if logged(scale.response) else ""
        interval = f"{spell(low)} to {spell(high)}" if np.isfinite(low) else ""
        ratio = ""
        if answer.step_ratio is not None:
            ratio = "{} ({} to {})".format(*(near_one(each, 2) for each in answer.step_ratio))
        return EffectLine(answer, change, spell(value) + unit, interval, ratio)


def _step(step: Step) -> str:
    if (cut := step.cut_off) is not None:
        return f"jump at {date_text(cut.value)}" if cut.is_date else f"jump at {cut.value:.6g}"
    if step.level is not None:
        return f"{step.level} vs {step.against}"
    if step.ends is not None:
        return f"{step.ends[1]} vs {step.ends[0]}"
    if (log := logged(step.input.axis)) is not None:
        return f"+{log[1] ** step.length - 1:.0%}"
    length = f"+{number(step.length, 1)}"
    if step.is_date:
        return f"{length} {'day' if step.length == 1 else 'days'}"
    return length if step.input.axis == step.input.expression else f"{length} in {plain(step.input.axis)}"


def short_value(text: str) -> str:
    """Cuts a long decimal, such as a quartile, to four digits."""
    try:
        return text if len(text) < 7 or "." not in text else f"{float(text):.4g}"
    except ValueError:
        return text


def _in_units(change: float, scale: EffectUnits) -> float:
    """Converts a change to percentage points for a chance, and to percent for a log."""
    if scale.is_a_chance:
        return 100 * change
    log = logged(scale.response)
    return change if log is None else 100 * math.expm1(min(change * math.log(log[1]), 700))


def _decimals(size: float, margin: float) -> int:
    """Chooses decimals for two digits of a wide margin, one of a narrow one, or else three of the size."""
    if not 0 < margin < math.inf:
        margin = abs(size) / 50
    if not 0 < margin < math.inf:
        return 2
    digits = 2 if margin > abs(size) / 10 else 1
    return max(digits - 1 - math.floor(math.log10(margin)), 0)


def _signed(size: float, decimals: int) -> str:
    """Spells a size with its sign. One that would round to zero keeps a digit, so that its side shows."""
    if decimals > 6:
        text = number(size, 2)
    else:
        text = fixed(size, decimals) if round(size, decimals) or not size else number(size, 1)
    return f"+{text}" if size > 0 else text
