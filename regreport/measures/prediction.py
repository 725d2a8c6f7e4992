"""Intervals for new rows, and whether they lie outside the data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from regreport.arrays import Array, sums_of_squares
from regreport.fitting.covariance import Covariance
from regreport.fitting.fit import Fit
from regreport.fitting.new_rows import NewRows
from regreport.formula.parts import logged
from regreport.formula.syntax import Chain, Constant, unparse
from regreport.measures.contrasts import breaks_alias

IN_OWN_UNITS = ("median_response", "mean_response", "response_pi_low", "response_pi_high")


@dataclass(frozen=True)
class Prediction:
    row: int
    label: str
    fitted: float
    ci_low: float
    ci_high: float
    pi_low: float
    pi_high: float
    leverage: float
    extrapolation: bool | None
    hidden: bool  # An extrapolation although each value alone is in range.
    observed: float
    problem: str | None
    # Where the response is a log, in the units of what it is the log of.
    median_response: float = np.nan
    mean_response: float = np.nan
    response_pi_low: float = np.nan
    response_pi_high: float = np.nan


@dataclass(frozen=True)
class Predictions:
    rows: tuple[Prediction, ...]
    largest_leverage: float
    mean_squared_error: float
    assumed_weight: bool
    response: str | None = None  # What the response is the log of.
    are_for_cases: bool = True  # A new 0 or 1 has no interval worth the name.


def interval_margins(
    fit: Fit, cov: Covariance, directions: Array, alpha: float, weights: Array | None = None
) -> tuple[Array, Array]:
    """Half-widths for the mean and for a new response, at rows given in the basis of the effects."""
    of_mean = cov.std_errors_along(directions)
    noise = cov.noise / (1 if weights is None else weights)
    return cov.critical(alpha) * of_mean, cov.critical(alpha) * np.sqrt(of_mean**2 + noise)


def predict(fit: Fit, cov: Covariance, new: NewRows, alpha: float) -> Predictions:
    return _in_own_units(predict_linearly(fit, cov, new, alpha), fit)


def estimable_rows(fit: Fit, new: NewRows) -> tuple[Array, dict[int, str]]:
    """Codes new rows in the fit's columns. One that cannot be predicted is missing, and has its reason."""
    problems = dict(new.problems)
    matrix = np.column_stack([new.columns[column.name] for column in fit.design.columns])
    matrix[list(problems)] = np.nan
    for alias in fit.aliases:
        name = alias.column.name
        value = new.columns.get(name, matrix @ alias.combination)
        for i in np.flatnonzero(breaks_alias(alias, matrix, value)):
            problems[int(i)] = f"it needs the coefficient of {name}, which the data cannot estimate"
    matrix[list(problems)] = np.nan
    return matrix, problems


def predict_linearly(fit: Fit, cov: Covariance, new: NewRows, alpha: float) -> Predictions:
    design = fit.design
    matrix, problems = estimable_rows(fit, new)
    directions = matrix @ fit.r_inverse
    weights = None
    if new.weights is not None:
        weights = np.where((new.weights > 0) & np.isfinite(new.weights), new.weights, np.nan)
    of_mean, of_response = interval_margins(fit, cov, directions, alpha, weights)
    fitted, leverage = matrix @ fit.estimates + new.offset, sums_of_squares(directions, axis=1)
    largest = float(np.max(fit.leverage / (1 if design.weights is None else design.weights)))
    outside = leverage > largest * (1 + 1e-9)
    lowest, highest = np.transpose([(column.min(), column.max()) for column in design.matrix])
    in_range = ((matrix >= lowest) & (matrix <= highest)).all(axis=1)
    observed = np.full(new.n, np.nan)
    if new.observed is not None:
        observed = np.where(np.isinf(new.observed), np.nan, new.observed)
    rows = tuple(
        Prediction(
            i + 1,
            (new.labels is not None and str(new.labels[i])) or str(i + 1),
            float(fitted[i]),
            float(fitted[i] - of_mean[i]),
            float(fitted[i] + of_mean[i]),
            float(fitted[i] - of_response[i]),
            float(fitted[i] + of_response[i]),
            float(leverage[i]),
            None if i in problems else bool(outside[i]),
            bool(outside[i] and in_range[i]),
            float(observed[i]),
            problems.get(i),
        )
        for i in range(new.n)
    )
    error = mean_squared_error(rows, 1.0 if weights is None else weights)
    return Predictions(rows, largest, error, design.outcomes.given_weights is not None and weights is None)


def mean_squared_error(rows: Sequence[Prediction], weights: Array | float) -> float:
    """Returns the mean over the rows that have both a response and a prediction, or NaN if none has."""
    squares = np.array([row.observed - row.fitted for row in rows]) ** 2 * weights
    return np.nan if np.isnan(squares).all() else float(np.nanmean(squares))


def _in_own_units(predictions: Predictions, fit: Fit) -> Predictions:
    """Undoes the log of a response. The mean is the median times Duan's smearing factor."""
    if (log := logged(fit.design.response)) is None:
        return predictions
    inside, base = log
    shift = 0.0
    match inside:
        case Chain(first, (("+", Constant(float() as added)),)):
            inside, shift = first, added
    smearing = np.mean(base**fit.residuals)
    rows = []
    for row in predictions.rows:
        with np.errstate(over="ignore"):
            median, low, high = base ** np.array([row.fitted, row.pi_low, row.pi_high])
        values = np.array([median, median * smearing, low, high]) - shift
        rows.append(replace(row, **dict(zip(IN_OWN_UNITS, values.tolist(), strict=True))))
    return replace(predictions, rows=tuple(rows), response=unparse(inside))
