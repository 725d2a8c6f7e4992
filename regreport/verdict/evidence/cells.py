"""Rows that agree in several columns, as codes from 0."""

import numpy as np
import pandas as pd

from regreport.arrays import Array


def split_cells(cells: Array, codes: Array) -> Array:
    return np.asarray(pd.factorize(cells * len(cells) + codes)[0])


def cell_means(cells: Array, x: Array) -> Array:
    """Returns for each row the mean of x in its cell."""
    return np.asarray((np.bincount(cells, x) / np.maximum(np.bincount(cells), 1))[cells])


def equal_pairs(cells: Array) -> float:
    sizes = np.bincount(cells).astype(float)
    return float(sizes @ (sizes - 1) / 2)
