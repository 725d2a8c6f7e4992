"""What a user would ask of a model: the slope along a number, or the difference between two levels."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from regreport.arrays import has_three_values, largest
from regreport.fitting.averages import Averages
from regreport.fitting.design import Design, Term
from regreport.fitting.inputs import Input
from regreport.reading.columns import Levels, Numbers, Values, date_text
from regreport.words import exact

MOST_LEVELS = 30  # Of a larger factor, only the commonest levels are compared.
_MOST_PARTNER_LEVELS = 20
_MOST_IN_DETAIL = 300  # Estimates for one partner, or for one product.


@dataclass(frozen=True)
class Step:
    """One input changed: along its slope, or from the level `against` to `level`."""

    input: Input
    level: str | None = None
    against: str | None = None
    levels: int = 2  # How many there are to compare.


@dataclass(frozen=True, eq=False)
class Place:
    """The value that a partner in a product is held at."""

    input: Input
    value: Values
    text: str


@dataclass(frozen=True, eq=False)
class Question:
    """Several steps ask how one of them differs with the others. None asks for a coefficient."""

    topic: str  # The effect that it belongs to.
    steps: tuple[Step, ...] = ()
    where: Place | None = None

    @property
    def levels(self) -> int:
        return max((step.levels for step in self.steps), default=2)

    @property
    def sources(self) -> frozenset[str]:
        return frozenset(source for step in self.steps for source in step.input.sources)


def inputs_in(term: Term, inputs: Sequence[Input]) -> list[Input]:
    return [each for each in inputs if each.variables & term.variables]


def of_an_input(each: Input, inputs: Sequence[Input], design: Design, averages: Averages) -> list[Question]:
    """Over all rows, and then at each place of each partner."""
    steps = _steps(each, averages)
    questions = [Question(each.name, (step,)) for step in steps]
    for partner in partners(each, inputs, design):
        places = list(_places(partner, averages))
        if len(places) * len(steps) <= _MOST_IN_DETAIL:
            questions += [Question(each.name, (step,), place) for place in places for step in steps]
    return questions


def partners(each: Input, inputs: Sequence[Input], design: Design) -> list[Input]:
    """Those that share a product with it. A step in the same column is part of its own shape."""
    shared = {name for term in design.terms if term.variables & each.variables for name in term.variables}
    return [other for other in inputs if other.variables & shared and other.sources != each.sources]


def of_a_product(term: Term, inputs: Sequence[Input], averages: Averages) -> list[Question]:
    combinations = itertools.product(*(_steps(each, averages) for each in inputs_in(term, inputs)))
    return [Question(term.name, steps) for steps in itertools.islice(combinations, _MOST_IN_DETAIL)]


def _steps(each: Input, averages: Averages) -> list[Step]:
    values = averages.values(each.expression)
    if not isinstance(values, Levels):
        return [Step(each)]
    by_name = np.argsort(values.names)  # So that the reference level breaks no tie.
    commonest = np.sort(
        by_name[largest(values.counts[by_name] - np.arange(len(by_name)) * 1e-6, MOST_LEVELS)]
    )
    pairs = itertools.combinations((values.names[i] for i in commonest), 2)
    return [Step(each, level, against, len(values.names)) for against, level in pairs]


def _places(partner: Input, averages: Averages) -> Iterator[Place]:
    values = averages.values(partner.expression)
    if isinstance(values, Levels):
        if len(values.names) <= _MOST_PARTNER_LEVELS:
            for code, name in enumerate(values.names):
                yield Place(partner, Levels(np.array([code]), values.names), name)
        return
    x = values.values
    for value in np.unique(np.quantile(x, [0.25, 0.5, 0.75] if has_three_values(x) else [0, 1])):
        text = date_text(value) if values.is_date else exact(float(f"{value:.10g}"))
        yield Place(partner, Numbers(np.array([value]), values.is_date), text)
