"""The table of new rows."""

import numpy as np

from regreport.analysis import Analysis
from regreport.measures.prediction import IN_OWN_UNITS, Prediction, Predictions
from regreport.words import number, percent, shorten
from regreport.writers.grids.grid import MOST_LINES, Grid, left_out, numbers, texts


def in_own_units(analysis: Analysis) -> Grid | None:
    if analysis.predictions is None or analysis.predictions.response is None:
        return None
    shown = _shown(analysis.predictions)
    titles = ("Median", "Mean", "New case, lower", "New case, upper")
    columns = [texts("New row", (shorten(row.label, 30) for row in shown))]
    for title, key in zip(titles, IN_OWN_UNITS, strict=True):
        columns.append(numbers(title, [getattr(row, key) for row in shown]))
    note = "The median undoes the log. The mean is larger, by Duan's smearing factor."
    return Grid(f"In units of {analysis.predictions.response}", columns, note)


def _shown(predictions: Predictions) -> list[Prediction]:
    doubtful_first = sorted(predictions.rows, key=lambda row: row.extrapolation is False)
    return sorted(doubtful_first[:MOST_LINES], key=lambda row: row.row)


def _extrapolation(row: Prediction) -> str:
    if row.hidden:
        return "Hidden extrapolation"
    return "Extrapolation" if row.extrapolation else ""


def predictions(analysis: Analysis) -> Grid | None:
    found = analysis.predictions
    if found is None:
        return None
    shown = _shown(found)
    columns = [texts("New row", (shorten(row.label, 30) for row in shown))]
    if not np.isnan(found.mean_squared_error):
        columns.append(numbers("Observed", (row.observed for row in shown)))
    titles = {"fitted": "Predicted", "ci_low": "Mean, lower", "ci_high": "Mean, upper"}
    if found.are_for_cases:
        titles |= {"pi_low": "New case, lower", "pi_high": "New case, upper"}
    columns += [numbers(title, [getattr(row, key) for row in shown]) for key, title in titles.items()]
    weighted, fit = analysis.weighted, analysis.fit
    measure = "Leverage" if fit.design.weights is None else "Leverage per weight"
    columns += [
        numbers(measure, (row.leverage for row in shown), number, [row.extrapolation for row in shown]),
        texts("", (row.problem or _extrapolation(row) for row in shown)),
    ]
    note = left_out(len(shown), len(found.rows), "rows") + (
        f"Intervals are at {percent(1 - analysis.options.alpha)}, for {analysis.design.response}. "
        f"A {measure.lower()} above {number(found.largest_leverage)}, the largest in the data, "
        "is an extrapolation; a hidden one if each value alone is in range."
    )
    if not np.isnan(found.mean_squared_error):
        fitted = f"s² = {number(analysis.summary.ms_residual, 4)}"
        if analysis.family.is_generalised:
            weights = fit.outcomes.given_weights
            squares = (fit.response - fit.means) ** 2 * (1 if weights is None else weights)
            fitted = f"{number(squares.mean(), 4)} in the fitted rows"
        note += (
            f" The mean {'weighted ' if weighted else ''}squared prediction error is "
            f"{number(found.mean_squared_error, 4)}, against {fitted}."
        )
    if found.assumed_weight:
        note += " The new rows have no weights, so each new case is taken to have a weight of 1."
    return Grid("", columns, " ".join([note, *analysis.doubts_in_new_rows]))
