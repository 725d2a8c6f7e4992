"""Answers questions in the response's own units, where a model is linear on another scale."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from regreport.arrays import Array
from regreport.fitting.averages import Averages, Settings
from regreport.measures.contrasts import Contrasts, terms_of
from regreport.measures.questions import Question


@dataclass(frozen=True)
class Scale:
    """`inverse` leads from the model's scale to the response, and `slope` is its derivative.

    `start` is each row's place on the model's scale. Where it `is_observed`, as the log of the response is, a
    row keeps its own residual. Otherwise it is the fitted linear predictor, which is itself uncertain.
    """

    start: Array
    inverse: Callable[[Array], Array]
    slope: Callable[[Array], Array]
    is_observed: bool


def power_scale(y: Array, power: float) -> Scale:
    """For a model of log(y), or of y to another power with the sign that keeps its order."""
    if power == 0:
        return Scale(np.log(y), np.exp, np.exp, is_observed=True)
    sign = np.sign(power)

    def inverse(z: Array) -> Array:
        return np.asarray(np.maximum(sign * z, 0) ** (1 / power))

    def slope(z: Array) -> Array:
        return np.asarray(np.maximum(sign * z, 0) ** (1 / power - 1) / abs(power))

    return Scale(sign * y**power, inverse, slope, is_observed=True)


def answer_on(
    scale: Scale, questions: Sequence[Question], averages: Averages, coefficients: Array
) -> tuple[Array, Contrasts]:
    """The answers, and their gradients for the delta method. `coefficients` are of all columns."""
    values, gradients = np.zeros(len(questions)), np.zeros((len(questions), len(coefficients)))
    means: dict[object, tuple[float, Array]] = {}
    for k, question in enumerate(questions):
        if not all(averages.can_set(step.input) for step in question.steps):
            values[k] = gradients[k] = np.nan
            continue
        for key, settings, weight in terms_of(question, averages, is_linear=False):
            with np.errstate(all="ignore"):  # A reciprocal can leave its range.
                if key not in means:
                    means[key] = mean_response(scale, averages, coefficients, settings, np.abs(weight))
                values[k] += np.sign(weight[0]) * means[key][0]
                gradients[k] += np.sign(weight[0]) * means[key][1]
    gradients[~np.isfinite(values)] = np.nan
    columns = tuple(column.name for column in averages.design.columns)
    return np.where(np.isfinite(values), values, np.nan), Contrasts(tuple(questions), columns, gradients)


def mean_response(
    scale: Scale,
    averages: Averages,
    coefficients: Array,
    settings: Settings,
    weight: Array,
    hold_steps: bool = True,
) -> tuple[float, Array]:
    moves = {j: column - averages.column(j) for j, column in averages.columns_at(settings, hold_steps)}
    linear = scale.start + averages.offset_moves(settings)
    linear += sum(coefficients[j] * move for j, move in moves.items())
    pull = weight * scale.slope(linear) * averages.shares
    gradient = np.zeros(len(coefficients))
    if not scale.is_observed:
        gradient += [pull @ column for column in averages.design.matrix]
    for j, move in moves.items():
        gradient[j] += pull @ move
    return averages.mean(weight * scale.inverse(linear)), gradient
