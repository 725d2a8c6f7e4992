"""Answers questions as combinations of the coefficients, so that any kind of standard error carries over."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from regreport.arrays import Array, has_three_values
from regreport.fitting.averages import Averages, Settings
from regreport.fitting.fit import Alias, Fit
from regreport.measures.questions import Question, Step
from regreport.reading.columns import Levels, Numbers, Values

_NUDGE = 1e-4  # Of a column's spread. The error of a central difference is its square.
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Contrasts:
    """Each question has a line of weights on the named columns, which is NaN where it has no answer.

    Answers that are not linear in the coefficients have `values`, and their weights are gradients.
    """

    questions: tuple[Question, ...]
    columns: tuple[str, ...]
    weights: Array
    from_offset: Array  # What a linear answer gains from an offset that moves too.
    values: Array | None = None
    linear: "Contrasts | None" = None

    @property
    def on_link(self) -> "Contrasts":
        """Returns the same questions on the link's scale, where each rests on its own coefficients alone."""
        return self.linear or self

    @classmethod
    def of_coefficients(cls, fit: Fit, chosen: Sequence[int]) -> "Contrasts":
        columns = fit.design.columns
        questions = tuple(Question(columns[j].label if columns[j].term else "") for j in chosen)
        return cls(questions, column_names(fit), np.eye(fit.p)[list(chosen)], np.zeros(len(chosen)))

    @property
    def is_estimable(self) -> Array:
        return np.asarray(np.isfinite(self.weights).all(axis=1))

    @property
    def sources(self) -> frozenset[str]:
        """Returns the data's columns that are asked about."""
        return frozenset(source for question in self.questions for source in question.sources)

    def take(self, chosen: Array) -> "Contrasts":
        questions = tuple(self.questions[k] for k in chosen)
        values = None if self.values is None else self.values[chosen]
        linear = self.linear and self.linear.take(chosen)
        return Contrasts(
            questions, self.columns, self.weights[chosen], self.from_offset[chosen], values, linear
        )

    def on(self, fit: Fit) -> "Contrasts":
        """Returns the same contrasts on the columns of another fit."""
        weights, linear = weights_on(fit, self.columns, self.weights), self.linear and self.linear.on(fit)
        return replace(self, columns=column_names(fit), weights=weights, linear=linear)


def column_names(fit: Fit) -> tuple[str, ...]:
    return tuple(column.name for column in fit.design.columns)


def weights_on(fit: Fit, columns: Sequence[str], weights: Array) -> Array:
    """Moves lines of weights on the named columns to the fit's. A line that it cannot estimate is NaN."""
    by_name = dict(zip(columns, weights.T, strict=True))
    zeros = np.zeros(len(weights))
    kept = np.column_stack([by_name.pop(name, zeros) for name in column_names(fit)])
    is_lost = ~np.isfinite(weights).all(axis=1)
    for alias in fit.aliases:
        is_lost |= breaks_alias(alias, kept, by_name.pop(alias.column.name, zeros))
    for lacking in by_name.values():
        is_lost |= lacking != 0
    kept[is_lost] = np.nan
    return kept


def breaks_alias(alias: Alias, kept: Array, redundant: Array) -> Array:
    """Says of each line whether its value in a redundant column differs from what the kept ones imply."""
    size = np.abs(redundant) + np.abs(kept) @ np.abs(alias.combination)
    return np.asarray(np.abs(redundant - kept @ alias.combination) > _ROUNDING * size)


def linear_answers(questions: Sequence[Question], averages: Averages) -> tuple[Array, Array]:
    """Returns what each answer gains from the offset, and its weights on the averages' columns."""

    def mean_at(settings: Settings, weight: Array) -> tuple[float, Array]:
        means = np.zeros(len(averages.design.columns))
        for j, column in averages.columns_at(settings):
            means[j] = averages.mean(weight * column)
        return averages.mean(weight * averages.offset_moves(settings)), means

    return add_up_answers(questions, averages, mean_at, is_linear=True)


def add_up_answers(
    questions: Sequence[Question],
    averages: Averages,
    mean_at: Callable[[Settings, Array], tuple[float, Array]],
    is_linear: bool,
) -> tuple[Array, Array]:
    """Adds up the value and the gradient that `mean_at` gives for each summand of each question.

    A question on a variable that the design lacks gets NaN.
    """
    values = np.zeros(len(questions))
    gradients = np.zeros((len(questions), len(averages.design.columns)))
    means: dict[object, tuple[float, Array]] = {}  # A level is in many pairs, and is worked out once.
    for k, question in enumerate(questions):
        if not all(averages.can_set(step.input) for step in question.steps):
            values[k] = gradients[k] = np.nan
            continue
        for key, settings, weight in summands(question, averages, is_linear):
            if key not in means:
                means[key] = mean_at(settings, np.abs(weight))
            value, gradient = means[key]
            values[k] += np.sign(weight[0]) * value
            gradients[k] += np.sign(weight[0]) * gradient
    return values, gradients


def summands(question: Question, averages: Averages, is_linear: bool) -> list[tuple[object, Settings, Array]]:
    """Returns the settings whose mean predictions add up to the answer, each with a key and row weights.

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
    found: list[tuple[object, Settings, Array]] = [(where, start, np.ones(1))]
    for step in question.steps:
        found = [
            ((key, step.input.axis, end), {**settings, step.input.axis: values}, weight * share)
            for end, values, share in _ends(step, averages, is_linear)
            for key, settings, weight in found
        ]
    return found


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
    """Returns the ends of a step for each row: centred on the row, but never beyond the data."""
    length = min(length, np.ptp(x))
    low = np.clip(x - length / 2, x.min(), x.max() - length)
    return low, low + length


def _around(x: Array) -> tuple[Array, Array]:
    spread = x.std() or 1.0
    # A positive column may be under a log, and its smallest values must stay positive.
    nudge = _NUDGE * (np.minimum(spread, x) if x.min() > 0 else spread) + 1e-14 * np.abs(x)
    return x - nudge, x + nudge
