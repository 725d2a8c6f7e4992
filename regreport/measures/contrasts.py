"""Answers questions as combinations of the coefficients, so that any kind of standard error carries over."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from regreport.arrays import Array, has_three_values
from regreport.fitting.averages import Averages, Settings
from regreport.fitting.fit import Fit
from regreport.measures.questions import Question, Step
from regreport.reading.columns import Levels, Numbers, Values

_NUDGE = 1e-4  # Of a column's spread. The error of a central difference is its square.
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Contrasts:
    """A line of weights on the named columns for each question; NaN where it cannot be answered.

    Answers that are not linear in the coefficients have `values`, and their weights are gradients.
    """

    questions: tuple[Question, ...]
    columns: tuple[str, ...]
    weights: Array
    values: Array | None = None
    linear: "Contrasts | None" = None
    from_offset: Array | float = 0.0  # What a linear answer gains from an offset that moves too.

    @property
    def on_link(self) -> "Contrasts":
        """The same questions on the scale of the link, where each rests on its own coefficients alone."""
        return self.linear or self

    @classmethod
    def of_coefficients(cls, fit: Fit, chosen: Sequence[int]) -> "Contrasts":
        columns = fit.design.columns
        questions = tuple(Question(columns[j].label if columns[j].term else "") for j in chosen)
        return cls(questions, tuple(column.name for column in columns), np.eye(fit.p)[list(chosen)])

    @property
    def is_estimable(self) -> Array:
        return np.asarray(np.isfinite(self.weights).all(axis=1))

    @property
    def sources(self) -> frozenset[str]:
        """The data's columns that are asked about."""
        return frozenset(source for question in self.questions for source in question.sources)

    def take(self, chosen: Array) -> "Contrasts":
        values = None if self.values is None else self.values[chosen]
        questions, linear = tuple(self.questions[k] for k in chosen), self.linear and self.linear.take(chosen)
        from_offset = np.broadcast_to(self.from_offset, len(self.questions))[chosen]
        return Contrasts(questions, self.columns, self.weights[chosen], values, linear, from_offset)

    def on(self, fit: Fit) -> "Contrasts":
        """On the columns that a fit has kept. What needs one that it left out as redundant has no answer."""
        kept = tuple(column.name for column in fit.design.columns)
        by_name = dict(zip(self.columns, self.weights.T, strict=True))
        none = np.zeros(len(self.weights))
        weights = np.column_stack([by_name.pop(name, none) for name in kept])
        is_lost = ~self.is_estimable
        for alias in fit.aliases:
            own = by_name.pop(alias.column.name, none)
            size = np.abs(own) + np.abs(weights) @ np.abs(alias.combination)
            is_lost |= np.abs(own - weights @ alias.combination) > _ROUNDING * size
        for lacking in by_name.values():
            is_lost |= lacking != 0
        weights[is_lost] = np.nan
        return replace(self, columns=kept, weights=weights, linear=self.linear and self.linear.on(fit))


def answer(questions: Sequence[Question], averages: Averages) -> Contrasts:
    """On all columns of the averages' design. A question on what that lacks has no answer."""
    weights = np.zeros((len(questions), len(averages.design.columns)))
    from_offset = np.zeros(len(questions))
    means: dict[object, Array] = {}  # A level is in many pairs.
    for k, question in enumerate(questions):
        if not all(averages.can_set(step.input) for step in question.steps):
            weights[k] = np.nan
            continue
        for key, settings, weight in terms_of(question, averages, is_linear=True):
            if key not in means:
                means[key] = np.zeros(weights.shape[1])
                for j, column in averages.columns_at(settings):
                    means[key][j] = averages.mean(np.abs(weight) * column)
            weights[k] += np.sign(weight[0]) * means[key]
            from_offset[k] += averages.mean(weight * averages.offset_moves(settings))
    columns = tuple(column.name for column in averages.design.columns)
    return Contrasts(tuple(questions), columns, weights, from_offset=from_offset)


def terms_of(question: Question, averages: Averages, is_linear: bool) -> list[tuple[object, Settings, Array]]:
    """The answer is the sum of the mean predictions at these settings, each row's times its weight.

    Terms with the same key are the same but for their sign.
    """
    where = question.where
    start: dict[str, Values] = {}
    for step in question.steps:
        start |= {expression: averages.values(expression) for expression in step.input.held}
        if (cut_off := step.cut_off) is not None:
            start[cut_off.column] = Numbers(np.array([cut_off.value]), cut_off.is_date)
    if where is not None:
        start[where.input.expression] = where.value
    terms: list[tuple[object, Settings, Array]] = [(where, start, np.ones(1))]
    for step in question.steps:
        terms = [
            ((key, step.input.axis, end), {**settings, step.input.axis: values}, weight * share)
            for end, values, share in _ends(step, averages, is_linear)
            for key, settings, weight in terms
        ]
    return terms


def _ends(step: Step, averages: Averages, is_linear: bool) -> Iterator[tuple[object, Values, Array]]:
    axis = step.input.axis
    if step.input.is_factor:
        names = averages.recipe.coding.levels[axis]
        for level, sign in ((step.level, 1.0), (step.against, -1.0)):
            code = names.index(level) if level in names else 0
            yield level, Levels(np.array([code]), names), np.array([sign if level in names else np.nan])
        return
    if is_linear and averages.is_straight_in(axis):
        low, high = np.zeros(1), np.ones(1)
    else:
        values = averages.values(axis)
        assert isinstance(values, Numbers)
        x = values.values
        if not is_linear and not has_three_values(x) and np.ptp(x):  # An indicator is never in between.
            low, high = x.min(keepdims=True), x.max(keepdims=True)
        elif step.length and np.ptp(x):
            low, high = _across(x, step.length)
        else:
            low, high = _around(x)
    yield "high", Numbers(high), 1 / (high - low)
    yield "low", Numbers(low), -1 / (high - low)


def _across(x: Array, length: float) -> tuple[Array, Array]:
    """The ends of a step for each row: centred on the row, but never beyond the data."""
    length = min(length, np.ptp(x))
    low = np.clip(x - length / 2, x.min(), x.max() - length)
    return low, low + length


def _around(x: Array) -> tuple[Array, Array]:
    spread = x.std() or 1.0
    # A positive column may be under a log, and its smallest values must stay positive.
    nudge = _NUDGE * (np.minimum(spread, x) if x.min() > 0 else spread) + 1e-14 * np.abs(x)
    return x - nudge, x + nudge
