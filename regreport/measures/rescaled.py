"""Answers questions in the response's own units, where a model is linear on another scale."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from regreport.arrays import Array
from regreport.fitting.averages import Averages, Settings
from regreport.measures.contrasts import Contrasts, terms_of
from regreport.measures.questions import Question


@dataclass(frozen=True)
class InverseLink:
    """`start` is each row's linear predictor, `inverse` leads to the mean, and `slope` is its derivative."""

    start: Array
    inverse: Callable[[Array], Array]
    slope: Callable[[Array], Array]


def answer_on(
    scale: InverseLink, questions: Sequence[Question], averages: Averages, coefficients: Array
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
    scale: InverseLink,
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
    gradient = np.array([pull @ column for column in averages.design.matrix])
    for j, move in moves.items():
        gradient[j] += pull @ move
    return averages.mean(weight * scale.inverse(linear)), gradient
