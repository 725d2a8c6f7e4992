"""What the model predicts along one predictor, with the others averaged, as R's effects package draws it."""

from dataclasses import dataclass

import numpy as np

from regreport.arrays import Array
from regreport.fitting.averages import Averages
from regreport.fitting.covariance import Covariance
from regreport.fitting.design import Design, Variable
from regreport.fitting.problem import Problem
from regreport.reading.columns import Levels, Numbers, Values

_GRID, _AVERAGED_ROWS, MOST_LINES = 30, 300, 5


@dataclass(frozen=True)
class Effect:
    """A line for each setting of the moderator. `line_of` is each row's, and −1 where it has none."""

    along: Variable
    grid: Array
    predictions: Array
    margins: Array
    partial_residuals: Array
    moderator: Variable | None
    settings: Values | None
    line_of: Array


def axis_variable(design: Design, name: str) -> Variable | None:
    """What a variable is drawn along: itself, or the column behind a basis or behind several powers."""
    variable = design.variables[name] if name in design.variables else design.predictors[name]
    kin = [other for other, sources in design.sources.items() if sources == variable.sources]
    if variable.is_factor or (variable.vector is not None and len(kin) <= 1):
        return variable
    plainest = design.variables[min(kin, key=len)]
    if plainest.vector is not None and all(plainest.name in other for other in kin):
        return plainest
    return design.predictors.get(min(variable.sources)) if len(variable.sources) == 1 else None


def measure_effect(problem: Problem, cov: Covariance, along: Variable, moderator: Variable | None) -> Effect:
    fit, design = cov.fit, cov.fit.design
    averages, grid = Averages(problem, design, _AVERAGED_ROWS), _grid(along.values)
    settings, line_of = (
        (None, np.zeros(fit.n, dtype=int)) if moderator is None else _settings(moderator.values)
    )
    lines, points, size = line_of.max() + 1, len(grid.missing), len(averages.rows)
    given = {along.name: grid.take(np.tile(np.repeat(np.arange(points), size), lines))}
    if moderator is not None and settings is not None:
        given[moderator.name] = settings.take(np.repeat(np.arange(lines), points * size))
    changes = averages.changes(given, lines * points)
    for square, root in design.stored_squares.items():
        if root == along.name and isinstance(grid, Numbers):
            j = next(term.columns[0] for term in design.terms if term.name == square)
            k = next(term.columns[0] for term in design.terms if term.name == root)
            unit = design.matrix.column(j).sum() / np.sum(design.matrix.column(k) ** 2)
            changes[:, j] = (
                np.tile(unit * grid.values**2, lines) - design.matrix.column(j, averages.rows).mean()
            )
    # The changes are from the sampled rows, so those give the level too.
    level = fit.fitted[averages.rows].mean()
    rows = changes if design.absorbed else changes + design.matrix.values(averages.rows).mean(axis=0)
    predictions = (level + changes @ fit.estimates).reshape(lines, points)
    margins = cov.critical(problem.options.alpha) * cov.std_errors_along(rows @ fit.r_inverse).reshape(
        lines, points
    )
    x, places = (v.codes if isinstance(v, Levels) else v.values for v in (along.values, grid))
    partial = np.full(fit.n, np.nan)
    for line, predicted in enumerate(predictions):
        partial[line_of == line] = np.interp(x[line_of == line], places, predicted)
    return Effect(along, places, predictions, margins, partial + fit.residuals, moderator, settings, line_of)


def _grid(values: Values) -> Values:
    if isinstance(values, Levels):
        return Levels(np.arange(len(values.names)), values.names)
    x = values.values
    dense = np.quantile(x[:: max(len(x) // 2_000, 1)], np.linspace(0, 1, _GRID))
    return Numbers(np.unique(np.r_[dense, np.linspace(x.min(), x.max(), _GRID)]), values.is_date)


def _settings(values: Values) -> tuple[Values, Array]:
    """The commonest levels, the few values, or the middle of each third."""
    if isinstance(values, Levels):
        shown = np.sort(
            np.argsort(-values.counts, kind="stable")[: min(MOST_LINES, np.count_nonzero(values.counts))]
        )
        return Levels(shown, values.names), values.recoded(tuple(values.names[i] for i in shown)).codes
    middles = np.unique(values.values)
    if len(middles) > 3:
        middles = np.unique(np.quantile(values.values, [1 / 6, 1 / 2, 5 / 6], method="nearest"))
    return Numbers(middles, values.is_date), ((middles[1:] + middles[:-1]) / 2).searchsorted(values.values)
