"""What a model says of one effect, in the user's words. It never claims a cause."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from regreport.measures.questions import MOST_LEVELS, Question
from regreport.measures.topics import Topic
from regreport.verdict.model import Model
from regreport.verdict.wording.units import POINTS, Units, is_number, label
from regreport.words import count, listing, p_clause

_MOST_PAIRS, _MOST_PLACES = 3, 4


@dataclass(frozen=True)
class Answer:
    question: Question
    estimate: float
    std_error: float
    ci_low: float
    ci_high: float
    p_value: float
    decisive_p: float  # The same, or that on the scale of a link, by which it is called clear.
    low: float  # Over the other fits.
    high: float
    ratio: float = np.nan  # For one unit, like the estimate.
    ratio_low: float = np.nan
    ratio_high: float = np.nan

    def units(self, model: Model) -> Units:
        return Units(model, self.question, self.estimate, self.ci_high - self.estimate)


def claim(model: Model, topic: Topic, answers: Sequence[Answer], p: float) -> str:
    """`answers` are the estimable ones, and `p` is the joint test's."""
    main = [answer for answer in answers if answer.question.where is None]
    text = _of_several(model, topic, main, p) if len(main) > 1 else _of_one(model, topic, main[0], p)
    compared = {level for answer in main for s in answer.question.steps[:1] for level in (s.level, s.against)}
    if len(topic.inputs) == 1 and (levels := main[0].question.levels) > MOST_LEVELS:
        text += f" {len(compared)} of its {levels:,} levels were compared, with the highest and the lowest."
    return " ".join(
        [text, *filter(None, (_by_partner(model, topic, name, answers) for name in topic.products))]
    )


def as_fitted(model: Model, answer: Answer) -> str:
    """For an estimate whose interval cannot be believed."""
    return f"As fitted, {_statement(model, answer)}."


def _name(model: Model, topic: Topic) -> str:
    return listing(label(model, each.name) for each in topic.inputs) or topic.name


def _statement(model: Model, answer: Answer) -> str:
    units, steps = answer.units(model), answer.question.steps
    amount, rises = units.amount(answer.estimate), answer.estimate >= 0
    if not steps:
        return f"the coefficient of {answer.question.topic} is {units.signed(answer.estimate)}"
    first, *others = _strides(units)
    if _is_a_difference_in_differences(units):
        names = listing(label(model, step.input.name) for step in steps)
        return (
            f"the difference in differences of {names} is {units.signed(answer.estimate)} in {units.response}"
        )
    if others:
        return f"the effect of {first} is {amount} {'higher' if rises else 'lower'} with {listing(others)}"
    if steps[0].level is not None and not steps[0].cut_off:
        stride = units.strides[0]
        return (
            f"{stride.text} is {amount} {'above' if rises else 'below'} {stride.against} in {units.response}"
        )
    text = f"{units.strides[0].text} goes with {amount} {'more' if rises else 'less'} {units.response}"
    return f"{text} than {units.strides[0].against}" if units.strides[0].against else text


def _strides(units: Units) -> list[str]:
    return [f"{each.text} against {each.against}" if each.against else each.text for each in units.strides]


def _is_a_difference_in_differences(units: Units) -> bool:
    return len(units.strides) == 2 and all(each.is_indicator for each in units.strides)


def _interval(model: Model, answer: Answer) -> str:
    if not np.isfinite(answer.ci_low):
        return ""
    units = answer.units(model)
    if answer.ci_low < 0 < answer.ci_high and (ratios := units.between(answer.ratio_low, answer.ratio_high)):
        return ratios  # It is the ratio that is clear.
    direction = 1 if _is_a_difference_in_differences(units) else answer.estimate
    return f" ({units.span(answer.ci_low, answer.ci_high, direction)}{units.beside(answer.ratio)})"


def _of_one(model: Model, topic: Topic, answer: Answer, p: float) -> str:
    varies = len(topic.columns) > 1 and len(topic.inputs) == 1
    if not answer.decisive_p >= model.alpha:
        text = _statement(model, answer) + _interval(model, answer)
        return f"On average, {text}." if varies else f"{_opening(text)}."
    if len(topic.inputs) > 1:
        return f"No clear interaction of {_name(model, topic)}: {_bounds(model, answer)}."
    if topic.products:
        return f"On average, no clear effect of {_name(model, topic)}: {_bounds(model, answer)}."
    if varies and p < model.alpha:
        return (
            f"{answer.units(model).subject} varies with {_name(model, topic)} ({p_clause(p)}), but in no "
            f"clear direction on average: {_bounds(model, answer)}."
        )
    return f"No clear effect of {_name(model, topic)}: {_bounds(model, answer)}."


def _opening(text: str) -> str:
    """A user's name is never capitalised."""
    return "The" + text[3:] if text.startswith("the ") else text


def _bounds(model: Model, answer: Answer) -> str:
    """The sizes that a null result leaves open."""
    units, steps = answer.units(model), answer.question.steps
    low, high = units.amount(answer.ci_low), units.amount(answer.ci_high)
    if len(steps) == 1 and answer.ci_low * answer.ci_high > 0:  # The delta method is too sure of it.
        return f"as fitted, {_statement(model, answer)}{units.between(answer.ratio_low, answer.ratio_high)}"
    if len(steps) != 1:
        ends = f"between {units.signed(answer.ci_low)} and {units.signed(answer.ci_high)}"
        if not steps or _is_a_difference_in_differences(units):
            return f"it is {ends}"
        first, *others = _strides(units)
        return f"the effect of {first} changes by {ends} with {listing(others)}"
    stride, ratios = units.strides[0], units.between(answer.ratio_low, answer.ratio_high)
    if units.is_beyond_a_chance(answer.ci_low) or units.is_beyond_a_chance(answer.ci_high):
        return f"for {stride.text}, almost any size remains possible{ratios}"
    low = units.digits(answer.ci_low, -1) if units.unit == POINTS else low  # A long unit is said once.
    if steps[0].level is not None and not steps[0].cut_off:
        text = f"{stride.text} is between {low} below and {high} above {stride.against} in {units.response}"
    else:
        text = f"{stride.text} goes with between {low} less and {high} more {units.response}"
    return text + ratios


def _of_several(model: Model, topic: Topic, main: list[Answer], p: float) -> str:
    name, units = _name(model, topic), main[0].units(model)
    clear = sorted(
        (answer for answer in main if answer.decisive_p < model.alpha), key=lambda a: -abs(a.estimate)
    )
    # Beside a product, p is of all the terms together, and says nothing of the average.
    test = f" ({p_clause(p)})" if np.isfinite(p) and not topic.products else ""
    is_product = len(topic.inputs) > 1
    if not clear and (topic.products or not p < model.alpha) and not model.fit.perfect:
        widest = max((end for answer in main for end in (answer.ci_low, answer.ci_high)), key=abs)
        kind = "interaction" if is_product else "effect"
        if not all(np.isfinite(answer.std_error) for answer in main):
            return f"No clear {kind} of {name}{test}: some of its standard errors cannot be computed."
        most = units.amount(abs(widest))
        opening = "On average, no" if topic.products else "No"
        return f"{opening} clear {kind} of {name}{test}: differences of up to {most} remain possible."
    opening = f"{name} interact" if is_product else f"{units.subject} differs by {name}"
    if not clear:
        largest = max(main, key=lambda answer: abs(answer.estimate))
        return f"{opening}{test}, but no one difference is clear. At most, {_pair(model, largest)}."
    shown = clear[: 1 if is_product or len(clear) > _MOST_PAIRS else _MOST_PAIRS]
    text = f"{opening}{test}: {'; '.join(_pair(model, answer) for answer in shown)}."
    if len(clear) > len(shown):
        text += f" That is the largest of {count(len(clear), 'clear difference')}, among {len(main):,}."
    return text


def ordered_levels(model: Model, answer: Answer) -> tuple[int, str, str]:
    """The sign that makes a difference positive, then its higher level and its lower."""
    step = answer.question.steps[0]
    level, against = str(step.level), str(step.against)
    sign, higher, lower = (1, level, against) if answer.estimate >= 0 else (-1, against, level)
    if is_number(higher + lower):
        higher, lower = (f"{label(model, step.input.name)} {level}" for level in (higher, lower))
    return sign, higher, lower


def _pair(model: Model, answer: Answer) -> str:
    if len(answer.question.steps) > 1:
        return _statement(model, answer) + _interval(model, answer)
    units = answer.units(model)
    sign, higher, lower = ordered_levels(model, answer)
    text = f"{higher} is {units.amount(sign * answer.estimate)} above {lower}"
    low, high = sorted((sign * answer.ci_low, sign * answer.ci_high))
    ratios = (
        units.between(*sorted((answer.ratio_low**sign, answer.ratio_high**sign))) if answer.ratio_low else ""
    )
    if low < 0 and ratios:
        return text + ratios
    return (
        f"{text} ({units.span(low, high, 1)}{units.beside(answer.ratio, sign)})" if np.isfinite(low) else text
    )


def _by_partner(model: Model, topic: Topic, partner: str, answers: Sequence[Answer]) -> str:
    p, name = model.joint_p(topic.products[partner]), label(model, partner)
    if not np.isfinite(p):
        return ""
    if p >= model.alpha:
        return f"That effect does not clearly depend on {name} ({p_clause(p)})."
    placed = [
        (a, a.question.where.text)
        for a in answers
        if a.question.where and a.question.where.input.name == partner
    ]
    if not placed or len({answer.question.steps for answer, _ in placed}) > 1:
        return f"That effect depends on {name} ({p_clause(p)})."
    if len(placed) > _MOST_PLACES:
        by_size = sorted(placed, key=lambda pair: pair[0].estimate)
        placed = [by_size[0], by_size[-1]]
    units = placed[0][0].units(model)
    sizes = (f"{units.signed(answer.estimate)} at {_short(text)}" for answer, text in placed)
    return f"That effect depends on {name} ({p_clause(p)}): {listing(sizes)}."


def _short(text: str) -> str:
    """A quartile needs no more digits than these."""
    try:
        return text if len(text) < 7 or "." not in text else f"{float(text):.4g}"
    except ValueError:
        return text
