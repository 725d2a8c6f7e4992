"""What a user would ask of a model: the slope along a number, or the difference between two levels."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from regreport.arrays import Array, has_three_values, weighted_quantiles
from regreport.fitting.averages import Averages
from regreport.fitting.design import Design, Term
from regreport.fitting.inputs import Input
from regreport.formula.parts import logged
from regreport.measures.steps import CutOff, find_cut_off, step_length
from regreport.reading.columns import Levels, Numbers, Values, date_text
from regreport.words import exact

MOST_LEVELS = 30  # Of a larger factor, the highest, the lowest and the commonest levels are compared.
_MOST_PARTNER_LEVELS = 20
_MOST_IN_DETAIL = 300  # Estimates for one partner, or for one product.

Heights = Callable[[str], Array]  # For a factor, how high the prediction is at each level; NaN where unknown.


@dataclass(frozen=True)
class Step:
    """A step changes one input: along its slope, or from the level `against` to `level`."""

    input: Input
    level: str | None = None
    against: str | None = None
    levels: int = 2  # How many there are to compare.
    length: float = 0.0  # The mean slope is taken over this much of the axis. 0 asks for the slope itself.
    cut_off: CutOff | None = None  # Where the input jumps, if it is a test such as I(x > 0).
    is_date: bool = False
    ends: tuple[str, str] | None = None  # Of a number that has only two values.

    def quoted(self, averages: Averages, length: float | None = None) -> "Step":
        """Returns the step that pages quote: from one of two values to the other, or of a round length."""
        values = averages.values(self.input.axis)
        if isinstance(values, Levels):
            return self
        if not has_three_values(values.values) and not values.is_date and not logged(self.input.axis):
            low, high = values.values.min(), values.values.max()
            return replace(self, length=float(high - low) or 1.0, ends=(exact(low), exact(high)))
        return replace(self, length=length or step_length(self.input, averages), is_date=values.is_date)


@dataclass(frozen=True, eq=False)
class Place:
    """The value that a partner in a product is held at."""

    input: Input
    value: Values
    text: str


@dataclass(frozen=True, eq=False)
class Question:
    """A question with several steps asks how they interact, and one without any asks for a coefficient."""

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


def questions_on_input(
    each: Input, inputs: Sequence[Input], design: Design, averages: Averages, heights: Heights
) -> list[Question]:
    """Asks for an input's effect over all rows, and then at each place of each partner."""
    steps = _steps(each, averages, heights)
    questions = [Question(each.name, (step,)) for step in steps]
    for partner in partners(each, inputs, design):
        places = list(_places(partner, averages))
        if len(places) * len(steps) <= _MOST_IN_DETAIL:
            questions += [Question(each.name, (step,), place) for place in places for step in steps]
    return questions


def partners(each: Input, inputs: Sequence[Input], design: Design) -> list[Input]:
    """Returns the inputs that share a product with this one. A jump in the same column is no partner."""
    shared = {name for term in design.terms if term.variables & each.variables for name in term.variables}
    return [other for other in inputs if other.variables & shared and other.sources != each.sources]


def questions_on_product(
    term: Term, inputs: Sequence[Input], averages: Averages, heights: Heights
) -> list[Question]:
    combinations = itertools.product(*(_steps(each, averages, heights) for each in inputs_in(term, inputs)))
    return [Question(term.name, steps) for steps in itertools.islice(combinations, _MOST_IN_DETAIL)]


def _steps(each: Input, averages: Averages, heights: Heights) -> list[Step]:
    values, cut_off = averages.values(each.expression), find_cut_off(each, averages)
    if not isinstance(values, Levels):
        return [Step(each, cut_off=cut_off)]
    compared = _compared_levels(each.expression, values, averages, heights)
    pairs = itertools.combinations((values.names[i] for i in compared), 2)
    return [Step(each, level, against, len(values.names), cut_off=cut_off) for against, level in pairs]


def _compared_levels(factor: str, values: Levels, averages: Averages, heights: Heights) -> Array:
    if len(values.names) <= MOST_LEVELS:
        return np.arange(len(values.names))
    claims = np.bincount(values.codes, averages.design.cases, len(values.names))
    if np.isfinite(height := heights(factor)).any():
        claims[[np.nanargmin(height), np.nanargmax(height)]] = np.inf
    by_name = np.argsort(values.names)  # So that the reference level breaks no tie.
    return np.sort(by_name[np.argsort(-claims[by_name], kind="stable")[:MOST_LEVELS]])


def _places(partner: Input, averages: Averages) -> Iterator[Place]:
    values = averages.values(partner.expression)
    if isinstance(values, Levels):
        if len(values.names) <= _MOST_PARTNER_LEVELS:
            for code, name in enumerate(values.names):
                yield Place(partner, Levels(np.array([code]), values.names), name)
        return
    x = values.values
    shares = [0.25, 0.5, 0.75] if has_three_values(x) else [0, 1]
    for value in np.unique(weighted_quantiles(x, averages.design.cases, shares)):
        text = date_text(value) if values.is_date else exact(float(f"{value:.10g}"))
        yield Place(partner, Numbers(np.array([value]), values.is_date), text)
