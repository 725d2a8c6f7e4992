"""What kind of values does the response take?"""

from dataclasses import dataclass

import numpy as np

from regreport.arrays import Array, has_three_values, sample_positions
from regreport.fitting.distributions import Outcomes
from regreport.fitting.fit import Fit
from regreport.reading.columns import Numbers
from regreport.verdict.model import Model, once
from regreport.verdict.moments import skewness
from regreport.verdict.status import Limits

EVENTS_PER_COEFFICIENT = Limits(5, 2)  # Vittinghoff and McCulloch found the usual ten more than enough.
_FEWEST_ROWS = 20  # In fewer, a few whole or equal values can be chance.
_SAMPLE_ROWS = 20_000
_MOST_GRADES = 11  # A scale from 0 to 10.
_ROWS_PER_GRADE = 4
_THIN_END = 0.04  # A highest value that is this rare ends a tail, and is no grade in use.
# Counts beyond this median are as good as normal, and counts near zero are at least this skewed.
_LARGEST_USUAL_COUNT = 25
_SKEWNESS_OF_COUNTS = 0.3
# A pile has this many rows, this share of all, and this many times the rows of each of the next five values.
_FEWEST_IN_PILE = 8
_SHARE_IN_PILE = 0.03
_PILE_HEIGHT = 3
# Under this share of the rows, this many standard deviations short of the next value, are strays and no pile.
_STRAY_SHARE, _STRAY_GAP = 0.2, 1.0
# A small measure such as a concentration also lies below 1, but its upper end stays far from it.
_LOWEST_TOP_OF_SHARE, _UPPER_END = 0.5, 0.9


@dataclass(frozen=True)
class ResponseProfile:
    """`kind` is continuous, binary, count, share, ordinal, floor or ceiling. `pile` rows are at `bound`."""

    kind: str
    low: float
    high: float
    bound: float = np.nan
    pile: int = 0
    is_modelled: bool = False  # The family is made for its kind.

    @property
    def suits_the_fit(self) -> bool:
        return self.is_modelled or self.kind == "continuous"

    @property
    def is_piled(self) -> bool:
        return self.kind in ("floor", "ceiling")

    @property
    def limits(self) -> tuple[float, float]:
        """Returns the bounds that no value of its kind can pass."""
        if self.kind in ("binary", "ordinal"):
            return self.low, self.high
        if self.kind == "count":
            return 0.0, np.inf
        if self.low >= 0 and _LOWEST_TOP_OF_SHARE < self.high <= 1:
            return 0.0, 1.0
        return (-np.inf, self.high) if self.kind == "ceiling" else (self.low, np.inf)

    def count_impossible(self, fitted: Array) -> int:
        low, high = self.limits
        return int(np.count_nonzero((fitted < low - 1e-9) | (fitted > high + 1e-9)))


@once
def response_of(model: Model) -> ResponseProfile:
    fit, outcomes = model.fit, model.design.outcomes
    if not fit.design.family.is_generalised:
        found = _by_its_values(fit)
        is_a_small_percentage = found.limits == (0, 1) and _is_in_percent(model)
        return ResponseProfile("continuous", found.low, found.high) if is_a_small_percentage else found
    kind = "continuous"
    if outcomes.distribution.is_binomial:
        kind = "binary" if outcomes.is_binary else "share"
    elif outcomes.distribution.is_discrete and not (outcomes.values % 1).any():
        kind = "count"
    return ResponseProfile(kind, float(outcomes.values.min()), float(outcomes.values.max()), is_modelled=True)


def _is_in_percent(model: Model) -> bool:
    table, name = model.problem.table, model.design.response.strip("`")
    values = table.values(name, want_numbers=True) if table.has(name) else None
    return isinstance(values, Numbers) and values.is_percent


def count_events(outcomes: Outcomes) -> tuple[int, str]:
    """Counts the rarer of events and their absence, and says what to call it."""
    weights = np.maximum(outcomes.weights / outcomes.sizes, 1) * outcomes.sizes
    events = round(float(weights @ outcomes.values))
    others = round(float(weights.sum())) - events
    if outcomes.distribution.is_binomial and others < events:
        return others, "non-event"
    return events, "event"


def _by_its_values(fit: Fit) -> ResponseProfile:
    y = fit.response if fit.design.offset is None else fit.response.round(9)  # The offset was added back.
    low, high = float(y.min()), float(y.max())
    if fit.n > 4 and not has_three_values(y):
        return ResponseProfile("binary", low, high)
    if fit.n < _FEWEST_ROWS:
        return ResponseProfile("continuous", low, high)
    sample = y[sample_positions(fit.n, _SAMPLE_ROWS)]
    values, counts = np.unique(sample, return_counts=True)
    if (sample == sample.round()).all():
        if _is_graded(values, counts):
            return ResponseProfile("ordinal", low, high)
        if low in (0, 1) and _is_like_a_count(sample):
            return ResponseProfile("count", low, high, low, int(np.count_nonzero(y == low)))
    if _is_pile(values, counts):
        return ResponseProfile("floor", low, high, low, int(np.count_nonzero(y == low)))
    if _is_pile(values[::-1], counts[::-1]):
        return ResponseProfile("ceiling", low, high, high, int(np.count_nonzero(y == high)))
    is_share = low >= 0 and high <= 1 and np.quantile(sample, _UPPER_END) > _LOWEST_TOP_OF_SHARE
    return ResponseProfile("share" if is_share else "continuous", low, high)


def _is_like_a_count(y: Array) -> bool:
    return bool(skewness(y) > _SKEWNESS_OF_COUNTS and np.median(y[y > 0]) <= _LARGEST_USUAL_COUNT)


def _is_graded(values: Array, counts: Array) -> bool:
    """Tells whether values are a few consecutive grades, the highest in use and not the end of a tail."""
    is_consecutive = np.ptp(values) == len(values) - 1 and max(len(values), values[-1]) <= _MOST_GRADES
    thins_out = values[0] == 0 and counts[-1] < _THIN_END * counts.sum() and counts.argmax() < len(values) / 2
    return bool(is_consecutive and not thins_out and counts.sum() >= _ROWS_PER_GRADE * len(values))


def _is_pile(values: Array, counts: Array) -> bool:
    """Tells whether rows pile up at the first value, given the counts of each value from that end."""
    if len(counts) <= 6 or counts[0] < max(_FEWEST_IN_PILE, _SHARE_IN_PILE * counts.sum()):
        return False
    gap = abs(values[1] - values[0])
    if gap > _STRAY_GAP * np.repeat(values[1:], counts[1:]).std() and counts[0] < _STRAY_SHARE * counts.sum():
        return False
    return bool(counts[0] >= _PILE_HEIGHT * counts[1:6].max() and counts[0] >= counts.max())
