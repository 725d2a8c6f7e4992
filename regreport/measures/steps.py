"""The step that an effect is told for: a round length along a number, or the jump at a cut-off."""

import math
from typing import NamedTuple

import numpy as np

from regreport.arrays import has_three_values, sample_positions, weighted_quantiles
from regreport.fitting.averages import Averages
from regreport.fitting.inputs import Input
from regreport.formula.parts import logged, reached
from regreport.formula.syntax import Chain, Constant, Node, parse_expression, unparse
from regreport.reading.columns import Numbers, codes_or_numbers
from regreport.reading.dates import read_as

_PERCENT_FOR_PERCENT, _PERCENT_FOR_UNITS = 1, 10
_DAYS_IN_A_YEAR = 365
_SAMPLE_ROWS = 100_000


def step_length(each: Input, averages: Averages) -> float:
    """Returns a round length along a number's axis, short enough to lie within the bulk of the cases."""
    if (log := logged(each.axis)) is not None:
        percent = _PERCENT_FOR_PERCENT if logged(averages.design.response) else _PERCENT_FOR_UNITS
        return math.log(1 + percent / 100, log[1])
    values = averages.values(each.axis)
    assert isinstance(values, Numbers)
    rows = sample_positions(len(values.values), _SAMPLE_ROWS)
    x, cases = values.values[rows], averages.design.cases[rows]
    spread = math.sqrt(np.cov(x, aweights=cases, ddof=0)) or 1.0
    p5, p25, p75, p95 = weighted_quantiles(x, cases, [0.05, 0.25, 0.75, 0.95])
    bulk = p75 - p25 or p95 - p5 or np.inf  # Most rows may have the same value.
    length = 10.0 ** math.floor(math.log10(min(1.5 * spread, bulk)) + 1e-9)
    if values.is_date and length > 100:
        return _DAYS_IN_A_YEAR
    return max(length, 1) if (x == x.round()).all() else length


class CutOff(NamedTuple):
    """A cut-off is the value of a column at which a test such as I(x > 0) changes."""

    column: str
    value: float
    is_date: bool


def find_cut_off(each: Input, averages: Averages) -> CutOff | None:
    """Returns the cut-off if the input is one test of a number that the model also has a slope along."""
    tests = [
        part
        for part in reached(parse_expression(each.expression))
        if isinstance(part, Chain) and part.rest[0][0] in ("<", "<=", ">", ">=")
    ]
    if len(tests) != 1 or len(each.sources) != 1 or not averages.has_slope_along(min(each.sources)):
        return None
    column = min(each.sources)
    values = averages.values(column)
    outcomes_of_test = codes_or_numbers(averages.values(each.expression))
    if not isinstance(values, Numbers) or has_three_values(outcomes_of_test):
        return None
    left, right = (_as_a_number(side) for side in (tests[0].first, tests[0].rest[0][1]))
    order = np.argsort(values.values)
    gaps = codes_or_numbers(averages.values(f"({left}) - ({right})"))[order]
    gaps = gaps if gaps[-1] >= gaps[0] else -gaps
    if (np.diff(gaps) < 0).any():  # As for abs(x) > 1, which changes twice.
        return None
    value = float(np.interp(0, gaps, values.values[order]))
    digits = 12 - math.ceil(math.log10(np.ptp(values.values) or 1))
    return CutOff(column, round(value, digits) + 0.0, values.is_date)  # Adding 0.0 turns −0.0 into 0.0.


def _as_a_number(side: Node) -> str:
    """Spells one side of a test as a number. Text that is compared by its size is a date."""
    if isinstance(side, Constant) and isinstance(side.value, str):
        return unparse(Constant(float(read_as([side.value], "ISO8601")[0])))
    return unparse(side)
