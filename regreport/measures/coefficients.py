"""The coefficient table."""

from dataclasses import dataclass

import numpy as np

from regreport.arrays import Array, sums_of_squares
from regreport.fitting.covariance import Covariance
from regreport.fitting.fit import Fit
from regreport.measures.collinearity import Correlations, without_constant


@dataclass(frozen=True)
class Coefficient:
    name: str
    label: str
    term: str | None
    estimate: float
    std_error: float
    t: float
    p_value: float
    ci_low: float
    ci_high: float
    hc3_std_error: float
    standardized: float
    zero_order: float
    partial: float
    semipartial: float
    vif: float
    tolerance: float
    # Where the link makes the exponential of a coefficient a ratio of odds or of means.
    ratio: float = np.nan
    ratio_low: float = np.nan
    ratio_high: float = np.nan


def coefficient_table(
    fit: Fit, cov: Covariance, hc3: Covariance, vif: Array, correlations: Correlations, alpha: float
) -> tuple[Coefficient, ...]:
    """Builds the table. Without a constant, standardized values and correlations are about zero, as R² is."""
    design = fit.design
    margin = cov.critical(alpha) * cov.std_errors
    # The signed root of what each column alone adds to the sum of squares.
    alone = fit.estimates / np.sqrt(fit.inverse_diagonal)
    lengths = np.sqrt(sums_of_squares(without_constant(fit)))
    if fit.constant_direction is None:
        zero_order = fit.r.T @ fit.projections / (lengths * np.sqrt(fit.total_ss))
    else:
        zero_order = correlations.r[0, 1 - design.intercept :].copy()
        for values in (alone, lengths, zero_order):
            values[fit.constant_columns] = np.nan
    with_error = np.sqrt(alone**2 + fit.sse)
    measures = {
        "estimate": fit.estimates,
        "std_error": cov.std_errors,
        "t": cov.t,
        "p_value": cov.p_values,
        "ci_low": fit.estimates - margin,
        "ci_high": fit.estimates + margin,
        "hc3_std_error": hc3.std_errors,
        "standardized": fit.estimates * lengths / np.sqrt(fit.total_ss),
        "zero_order": zero_order,
        "partial": alone / np.where(with_error > fit.rounding, with_error, np.nan),
        "semipartial": alone / np.sqrt(fit.total_ss),
        "vif": vif,
        "tolerance": 1 / vif,
    }
    by_column = ({key: float(values[j]) for key, values in measures.items()} for j in range(fit.p))
    return tuple(
        Coefficient(column.name, column.label, column.term, **numbers)
        for column, numbers in zip(design.columns, by_column, strict=True)
    )
