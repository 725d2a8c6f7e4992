"""R's cut(): numbers as a factor of intervals."""

import itertools
from typing import Any

import numpy as np

from regreport import limits
from regreport.arrays import Array
from regreport.formula.bases import State, flag, whole_number
from regreport.reading.columns import Levels
from regreport.reading.table import cell_text

_MOST_DIGITS = 12


def cut(
    x: Array,
    state: State,
    breaks: Any,
    labels: Any = None,
    include_lowest: bool = False,
    right: bool = True,
    dig_lab: float = 3,
) -> Levels:
    """Returns the interval that holds each value. A value outside all intervals is missing."""
    right = flag(right, "right")
    include_lowest = flag(include_lowest, "include.lowest")
    if "breaks" not in state:
        state["breaks"] = _breaks(x[~np.isnan(x)], breaks)
    ends = state["breaks"]
    last = len(ends) - 2
    codes = np.searchsorted(ends, x, side="left" if right else "right") - 1
    if include_lowest and right:
        codes[x == ends[0]] = 0
    elif include_lowest:
        codes[x == ends[-1]] = last
    codes[(codes > last) | np.isnan(x)] = -1
    if labels is None:
        return Levels(codes, _names(ends, right, include_lowest, whole_number(dig_lab, "dig.lab")))
    names = tuple(map(cell_text, labels)) if isinstance(labels, list) else ()
    if len(names) != last + 1 or len(set(names)) != len(names):
        raise ValueError(f'labels must be {last + 1} different names, as in c("low", "high")')
    return Levels(codes, names)


def _breaks(x: Array, breaks: Any) -> Array:
    given = np.sort(np.ravel(np.asarray(breaks, dtype=float)))
    if len(given) == 1:
        count = whole_number(given[0], "the number of intervals", least=2)
        ends = np.linspace(x.min(), x.max(), count + 1)
        margin = np.ptp(x) / 1000  # R's, so that the extremes fall inside.
        given = np.r_[ends[0] - margin, ends[1:-1], ends[-1] + margin]
    if not 2 <= len(given) <= limits.COEFFICIENTS or not (given[1:] > given[:-1]).all():
        raise ValueError("it needs two or more breaks that all differ, as in cut(x, c(0, 10, Inf))")
    return given


def _names(ends: Array, right: bool, include_lowest: bool, fewest_digits: int) -> tuple[str, ...]:
    """Names the intervals, with as many digits as it takes to tell the breaks apart."""
    for digits in range(min(fewest_digits, _MOST_DIGITS), _MOST_DIGITS + 1):
        texts = [f"{end:z.{digits}g}".replace("inf", "Inf") for end in ends]
        if len(set(texts)) == len(texts):
            break
    else:
        raise ValueError("its breaks are too close to be named. Give labels")
    names = [f"({a},{b}]" if right else f"[{a},{b})" for a, b in itertools.pairwise(texts)]
    if include_lowest and right:
        names[0] = f"[{names[0][1:]}"
    elif include_lowest:
        names[-1] = f"{names[-1][:-1]}]"
    return tuple(names)
