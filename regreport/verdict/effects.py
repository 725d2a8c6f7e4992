"""The effects of one model as its own report gives them. They are measured here, and not judged."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from regreport.arrays import Array
from regreport.measures.questions import Question
from regreport.measures.topics import Topic
from regreport.reading.columns import TRUTH_LEVELS
from regreport.verdict.change import Estimates
from regreport.verdict.evidence.response import response_of
from regreport.verdict.model import Model, estimates_of


class Size(NamedTuple):
    """A size is a number with its interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Answer:
    """An answer is one estimate: a slope for one unit, or a difference between levels."""

    question: Question  # Its steps have the lengths that are quoted.
    estimate: float
    std_error: float
    ci_low: float
    ci_high: float
    p_value: float
    ratio: Size  # Of odds or of means, averaged on the link's scale; NaN where the link gives none.
    change: Size  # The mean change in the response over the quoted step.
    step_ratio: Size | None  # The ratio over that step, where it is the same for every row.

    @property
    def key(self) -> tuple[object, ...]:
        """Returns what identifies the same estimate in another fit."""
        where = self.question.where
        steps = tuple((step.level, step.against) for step in self.question.steps)
        return steps, where and (where.input.name, where.text)

    @property
    def subject(self) -> dict[str, Any]:
        """Returns the levels that it compares, and where, as the JSON has them."""
        of_levels = [step for step in self.question.steps if step.level is not None]
        compared = of_levels[0] if of_levels else None
        where = {step.input.name: f"{step.level} against {step.against}" for step in of_levels[1:]}
        if self.question.where is not None:
            where[self.question.where.input.name] = self.question.where.text
        return {
            "level": compared and compared.level,
            "against": compared and compared.against,
            "where": where or None,
        }

    @property
    def axes(self) -> list[str]:
        return [step.input.axis for step in self.question.steps if step.level is None]


@dataclass(frozen=True)
class EffectUnits:
    """This says what a model's effects are changes in."""

    response: str
    is_a_chance: bool
    event: str | None  # The value that the chance is of, unless that goes without saying.


@dataclass(frozen=True)
class Effect:
    topic: Topic
    scale: EffectUnits
    p_value: float  # Of its joint test.
    is_clear: bool | None  # None where it has no test.
    answers: tuple[Answer, ...]
    products: dict[str, float]  # For each partner, the p that the effect is the same at all its values.

    @property
    def name(self) -> str:
        return self.topic.name

    @property
    def known(self) -> list[Answer]:
        return [answer for answer in self.answers if np.isfinite(answer.estimate)]

    @property
    def main(self) -> list[Answer]:
        """Returns the estimates that are averaged over all rows."""
        return [answer for answer in self.known if answer.question.where is None]

    @property
    def strength(self) -> float:
        return max((abs(a.estimate) / a.std_error for a in self.known if a.std_error > 0), default=0.0)

    def twin_of(self, answer: Answer) -> Answer | None:
        return next((own for own in self.known if own.key == answer.key), None)


def measure_effects(model: Model, like: Sequence[Effect] = ()) -> tuple[Effect, ...]:
    """Measures each effect in focus. Given another fit's effects as `like`, it quotes their steps."""
    lengths = {s.input.axis: s.length for effect in like for a in effect.answers for s in a.question.steps}
    answers, scale, effects = _answers(model, lengths), _scale(model), []
    for topic in model.topics.each:
        own = tuple(answer for answer in answers if answer.question.topic == topic.name)
        p = model.joint_p(topic) if any(np.isfinite(answer.estimate) for answer in own) else np.nan
        products = {name: model.joint_p(product) for name, product in topic.products.items()}
        effects.append(Effect(topic, scale, p, None if np.isnan(p) else p < model.alpha, own, products))
    return tuple(effects)


def _answers(model: Model, lengths: dict[str, float]) -> list[Answer]:
    slopes = over_steps = model.topics.contrasts
    if model.respondent is not None:
        steps = {step for question in slopes.questions for step in question.steps}
        averages = model.respondent.averages
        quoted = {step: step.quoted(averages, lengths.get(step.input.axis)) for step in steps}
        questions = [replace(q, steps=tuple(map(quoted.__getitem__, q.steps))) for q in slopes.questions]
        over_steps = model.respondent.answer(questions)
    own = replace(estimates_of(slopes, model.cov), t_factors=1.0)
    length = np.array([math.prod(step.length or 1 for step in q.steps) for q in over_steps.questions])
    sizes, changes = _sizes(own, model.alpha), _sizes(estimates_of(over_steps, model.cov), model.alpha)
    on_link = np.full_like(sizes, np.nan)
    if model.design.family.ratio:
        on_link = _sizes(estimates_of(slopes.on_link, model.cov).without(np.isnan(own.values)), model.alpha)
    answers, p_values = [], own.p_values
    with np.errstate(over="ignore"):
        for k, question in enumerate(over_steps.questions):
            has_one_ratio = np.isfinite(on_link[k]).all() and _is_the_same_in_every_row(question, model)
            answers.append(
                Answer(
                    question,
                    estimate=float(sizes[k, 0]),
                    std_error=float(own.errors[k]),
                    ci_low=float(sizes[k, 1]),
                    ci_high=float(sizes[k, 2]),
                    p_value=float(p_values[k]),
                    ratio=Size(*np.exp(on_link[k]).tolist()),
                    change=Size(*(length[k] * changes[k]).tolist()),
                    step_ratio=Size(*np.exp(length[k] * on_link[k]).tolist()) if has_one_ratio else None,
                )
            )
    return answers


def _sizes(estimates: Estimates, alpha: float) -> Array:
    """Returns a line for each estimate, with its value and the ends of its interval."""
    sizes = estimates.values[:, None] + np.outer(estimates.critical(alpha) * estimates.errors, [0, -1, 1])
    sizes[:, 0] = estimates.values  # It may have no standard error.
    return np.asarray(sizes)


def _is_the_same_in_every_row(question: Question, model: Model) -> bool:
    """Tells whether an effect is straight on the link's scale, with any partner held at one value."""
    if len(question.steps) != 1:
        return not question.steps
    topic = next(each for each in model.topics.each if each.name == question.topic)
    held = set() if question.where is None else {question.where.input.name}
    own = question.steps[0].input
    return topic.products.keys() <= held and (
        own.is_factor or own.variables == {own.axis} or own.variables == {f"I({own.axis})"}
    )


def _scale(model: Model) -> EffectUnits:
    response, design = response_of(model), model.design
    if response.kind == "binary" and (response.low, response.high) == (0, 1):
        event = design.outcomes.labels[-1] if design.outcomes.labels else "1"
        is_plain = event in ("1", TRUTH_LEVELS[1]) or design.names_its_event
        return EffectUnits(design.response, True, None if is_plain else event)
    return EffectUnits(design.response, response.kind == "share" and response.is_modelled, None)
