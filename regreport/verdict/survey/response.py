"""What kind of values does the response take?"""

from dataclasses import dataclass

import numpy as np

from regreport.arrays import Array, sample_positions
from regreport.fitting.fit import Fit
from regreport.verdict import thresholds
from regreport.verdict.model import skewness

_FEWEST_ROWS, _FEWEST_IN_PILE = 20, 8
_MOST_GRADES, _LARGEST_USUAL_COUNT = 11, 25


@dataclass(frozen=True)
class Response:
    """`kind` is continuous, binary, count, share, ordinal, floor or ceiling. `pile` rows are at `bound`."""

    kind: str
    low: float
    high: float
    bound: float = np.nan
    pile: int = 0


def survey_response(fit: Fit) -> Response:
    y = fit.observed if fit.design.offset is None else fit.observed.round(9)  # The offset was added back.
    low, high = float(y.min()), float(y.max())
    if fit.n > 4 and not ((y > low) & (y < high)).any():
        return Response("binary", low, high)
    if fit.n < _FEWEST_ROWS:
        return Response("continuous", low, high)
    sample = y[sample_positions(fit.n, 20_000)]
    values, counts = np.unique(sample, return_counts=True)
    if (sample == sample.round()).all():
        if _is_graded(values, counts):
            return Response("ordinal", low, high)
        if low in (0, 1) and skewness(sample) > 0.3 and np.median(sample[sample > 0]) <= _LARGEST_USUAL_COUNT:
            return Response("count", low, high, low, int(np.count_nonzero(y == low)))
    for kind, bound, from_the_end in sorted(
        (("floor", low, counts), ("ceiling", high, counts[::-1])), key=lambda end: -end[2][0]
    ):
        if _is_pile(from_the_end):
            return Response(kind, low, high, bound, int(np.count_nonzero(y == bound)))
    # A small measure such as a concentration also lies below 1, but far from it.
    is_share = low >= 0 and 0.5 < high <= 1 and len(values) > 2
    return Response("share" if is_share else "continuous", low, high)


def _is_graded(values: Array, counts: Array) -> bool:
    """A few consecutive grades, the highest of which is a grade in use and not the end of a tail."""
    consecutive = (
        len(values) <= _MOST_GRADES and np.ptp(values) == len(values) - 1 and values[-1] <= _MOST_GRADES
    )
    thins_out = values[0] == 0 and counts[-1] < 0.04 * counts.sum() and counts.argmax() < len(values) / 2
    return bool(consecutive and not thins_out and counts.sum() >= 4 * len(values))


def _is_pile(counts: Array) -> bool:
    """`counts` are of each distinct value, from one end."""
    enough = counts[0] >= max(_FEWEST_IN_PILE, thresholds.PILE[0] * counts.sum())
    return bool(
        enough and len(counts) > 6 and counts[0] >= 3 * counts[1:6].max() and counts[0] >= counts.max()
    )
