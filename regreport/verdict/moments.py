"""Two summaries of a column that many rules rest on."""

import numpy as np

from regreport.arrays import Array
from regreport.measures.assumptions.normality import shape

# Skewness. An exponential distribution has 2.
SKEWED = 0.7
CLEARLY_SKEWED = 1.0
VERY_SKEWED = 2.0


def standardise(x: Array) -> Array:
    centred = x - x.mean()
    return np.asarray(centred / (np.sqrt(centred @ centred / len(x)) or 1))


def skewness(x: Array) -> float:
    return shape(x)[0]
