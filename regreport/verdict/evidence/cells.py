"""Rows that agree in several columns, as codes from 0."""

import numpy as np
import pandas as pd

from regreport.arrays import Array


def split_cells(cells: Array, codes: Array) -> Array:
    return np.asarray(pd.factorize(cells * len(cells) + codes)[0])


def equal_pairs(cells: Array) -> float:
    sizes = np.bincount(cells).astype(float)
    return float(sizes @ (sizes - 1) / 2)
