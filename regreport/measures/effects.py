"""What the model predicts along one predictor, with the others averaged, as R's effects package draws it."""

from dataclasses import dataclass, replace

import numpy as np

from regreport.arrays import Array, has_three_values, sample_positions
from regreport.fitting.averages import Averages
from regreport.fitting.covariance import Covariance
from regreport.fitting.design import Design, Variable
from regreport.fitting.fit import Fit
from regreport.fitting.problem import Problem
from regreport.formula.functions import uses_time
from regreport.formula.syntax import parse_expression
from regreport.measures.columns import as_categories
from regreport.measures.mean_response import MeanResponse
from regreport.reading.columns import Levels, Numbers, Values, codes_or_numbers

_GRID = 30
_AVERAGED_ROWS = 2_000
_MOST_LINES = 5


@dataclass(frozen=True)
class PredictedCurves:
    """There is a line for each setting of the moderator. `line_of` is each row's, or −1 if it has none."""

    levels: Levels | None  # Of a factor, or of a number with two values. They stand at 0, 1 and so on.
    x: Array  # Where each row stands.
    grid: Array
    predictions: Array
    lows: Array
    highs: Array
    partial_residuals: Array
    moderator: Variable | None
    settings: Values | None
    line_of: Array


def axis_variable(design: Design, name: str) -> Variable | None:
    """Returns what a variable is drawn along: itself, or the column behind a basis or several powers."""
    variable = design.variables[name] if name in design.variables else design.predictors[name]
    if _reaches_back(name):
        return variable if variable.is_factor or variable.is_vector else None
    same_source = [other for other, sources in design.sources.items() if sources == variable.sources]
    kin = [other for other in same_source if not _reaches_back(other)]
    if variable.is_factor or (variable.vector is not None and len(kin) <= 1):
        return variable
    plainest = design.variables[min(kin, key=len)]
    if plainest.vector is not None and all(plainest.name in other for other in kin):
        return plainest
    return design.predictors.get(min(variable.sources)) if len(variable.sources) == 1 else None


def _reaches_back(name: str) -> bool:
    return uses_time(parse_expression(name))


def measure_effect(
    problem: Problem, cov: Covariance, along: Variable, moderator: Variable | None
) -> PredictedCurves:
    fit, averages = cov.fit, Averages(problem)
    grid, settings, line_of, lines = _layout(along, moderator)
    kept = _kept_columns(problem, fit)
    as_they_are = averages.means_at({})[kept]
    means = np.array([[averages.means_at(point)[kept] for point in line] for line in lines])
    offsets = [[averages.mean(averages.offset_moves(point)) for point in line] for line in lines]
    predictions = averages.mean(fit.fitted) + (means - as_they_are) @ fit.estimates + offsets
    rows = (means - as_they_are if fit.design.absorbed else means).reshape(-1, fit.p)
    errors = cov.std_errors_along(rows @ fit.r_inverse).reshape(predictions.shape)
    margins = cov.critical(problem.options.alpha) * errors
    levels, x, positions = _places(along.values, grid)
    partial = np.full(fit.n, np.nan)
    for line, predicted in enumerate(predictions):
        partial[line_of == line] = np.interp(x[line_of == line], positions, predicted)
    band = predictions - margins, predictions + margins
    return PredictedCurves(
        levels, x, positions, predictions, *band, partial + fit.residuals, moderator, settings, line_of
    )


def measure_mean_effect(
    problem: Problem, cov: Covariance, along: Variable, moderator: Variable | None
) -> PredictedCurves:
    """Returns a generalised model's curves of the mean response, averaged over a sample of the rows."""
    fit = cov.fit
    distribution, rows = fit.design.outcomes.distribution, sample_positions(fit.n, _AVERAGED_ROWS)
    averages = Averages(replace(problem, design=problem.design.take_rows(rows)))
    grid, settings, line_of, lines = _layout(along, moderator)
    kept, coefficients = _kept_columns(problem, fit), np.zeros(len(problem.design.columns))
    coefficients[kept] = fit.estimates
    mean_response = MeanResponse(
        distribution, _linear_predictors(fit, along, moderator)[rows], averages, coefficients
    )
    answers = [mean_response.at(point, hold_steps=False) for line in lines for point in line]
    means, gradients = (np.array(each) for each in zip(*answers, strict=True))
    errors = cov.std_errors_along(gradients[:, kept] @ fit.r_inverse)
    with np.errstate(all="ignore"):  # The band is even on the link's scale, which keeps it in range.
        centres = distribution.linear(means)
        margins = cov.critical(problem.options.alpha) * errors / distribution.slope(centres)
        lows, highs = (
            distribution.mean(centres + side * margins).reshape(len(lines), -1) for side in (-1, 1)
        )
    predictions = means.reshape(len(lines), -1)
    return PredictedCurves(
        *_places(along.values, grid), predictions, lows, highs, np.empty(0), moderator, settings, line_of
    )


def _linear_predictors(fit: Fit, *moved: Variable | None) -> Array:
    """Returns the linear predictors. That of a separated row is infinite, unless its predictor is moved."""
    sources = {source for variable in moved if variable for source in variable.sources}
    if any(fit.design.column_sources[j] & sources for j in np.flatnonzero(fit.infinite)):
        return fit.fitted
    linear = fit.fitted.copy()
    linear[fit.separated] *= np.inf
    return linear


def _layout(
    along: Variable, moderator: Variable | None
) -> tuple[Values, Values | None, Array, list[list[dict[str, Values]]]]:
    """Returns the grid, the moderator's settings, each row's line, and what is set at each line's points."""
    grid = _grid(along.values)
    settings, line_of = None, np.zeros(len(along.values.missing), dtype=int)
    places: list[dict[str, Values]] = [{}]
    if moderator is not None:
        settings, line_of = _settings(moderator.values)
        places = [{moderator.name: settings.take(slice(i, i + 1))} for i in range(len(settings.missing))]
    points = [{along.name: grid.take(slice(i, i + 1))} for i in range(len(grid.missing))]
    return grid, settings, line_of, [[point | place for point in points] for place in places]


def _kept_columns(problem: Problem, fit: Fit) -> list[int]:
    names = [column.name for column in problem.design.columns]
    return [names.index(column.name) for column in fit.design.columns]


def _places(values: Values, grid: Values) -> tuple[Levels | None, Array, Array]:
    """Returns the levels, if there are any, and where the rows and the grid stand on the axis."""
    if (levels := as_categories(values)) is None:
        return None, codes_or_numbers(values), codes_or_numbers(grid)
    return levels, levels.codes.astype(float), np.arange(len(levels.names), dtype=float)


def _grid(values: Values) -> Values:
    if isinstance(values, Levels):
        return Levels(np.arange(len(values.names)), values.names)
    x = values.values
    if not has_three_values(x):
        return Numbers(np.unique(x), values.is_date)
    dense = np.quantile(x[:: max(len(x) // 2_000, 1)], np.linspace(0, 1, _GRID))
    return Numbers(np.unique(np.r_[dense, np.linspace(x.min(), x.max(), _GRID)]), values.is_date)


def _settings(values: Values) -> tuple[Values, Array]:
    """Picks a moderator's commonest levels, few values or middles of thirds, and gives each row its own."""
    if isinstance(values, Levels):
        commonest_first = np.argsort(-values.counts, kind="stable")
        shown = np.sort(commonest_first[: min(_MOST_LINES, np.count_nonzero(values.counts))])
        return Levels(shown, values.names), values.recoded(tuple(values.names[i] for i in shown)).codes
    middles = np.unique(values.values)
    if len(middles) > 3:
        middles = np.unique(np.quantile(values.values, [1 / 6, 1 / 2, 5 / 6], method="nearest"))
    return Numbers(middles, values.is_date), ((middles[1:] + middles[:-1]) / 2).searchsorted(values.values)
