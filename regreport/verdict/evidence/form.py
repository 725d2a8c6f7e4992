"""How far some residuals are from normal."""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from regreport.arrays import Array
from regreport.measures.assumptions.normality import SHAPIRO_ROWS, shape
from regreport.verdict.evidence.testable import ROWS_TO_TEST


@dataclass(frozen=True)
class Form:
    p: float
    skewness: float
    kurtosis: float
    worst_tail: float  # The larger share of residuals beyond one end of a prediction interval.


def form_of(residuals: Array, alpha: float) -> Form | None:
    residuals = residuals[~np.isnan(residuals)]
    if len(residuals) < ROWS_TO_TEST or np.ptp(residuals) < 1e-9:
        return None
    skewness, kurtosis = shape(residuals)
    if len(residuals) <= SHAPIRO_ROWS:
        p = float(stats.shapiro(residuals).pvalue)
    else:
        jarque_bera = len(residuals) / 6 * (skewness**2 + kurtosis**2 / 4)
        p = float(special.chdtrc(2, jarque_bera))
    limit = -special.ndtri(alpha / 2) * residuals.std()
    return Form(p, skewness, kurtosis, float(max(np.mean(residuals > limit), np.mean(residuals < -limit))))
