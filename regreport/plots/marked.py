"""The rows that the plots mark and the tables list: the same ones everywhere."""

from dataclasses import dataclass

import numpy as np

from regreport.analysis import Analysis
from regreport.arrays import Array, largest
from regreport.fitting.design import Design

_MOST_LISTED = 15
MOST_MARKED = 200


@dataclass(frozen=True)
class MarkedRows:
    design: Design
    named: Array  # By a check, and marked as such.
    flagged: Array  # Listed, and only beyond a textbook cutoff.
    listed: Array  # Both kinds, the most unusual first.
    total: int  # All rows that are named or beyond a cutoff.

    @classmethod
    def only_named(cls, design: Design, named: Array) -> "MarkedRows":
        nobody = np.empty(0, dtype=int)
        return cls(design, named, nobody, nobody, 0)


def marked_rows(analysis: Analysis) -> MarkedRows:
    design = analysis.design
    rows = analysis.observations
    cutoffs = analysis.cutoffs
    named = np.isin(design.rows, [row for check in analysis.checks if check.raised for row in check.rows])
    beyond = np.logical_or.reduce(list(rows.flagged(cutoffs).values()))
    # A generalised model's DFFITS are of deviance residuals, and understate what an improbable row does.
    pulls = np.sqrt(analysis.fit.p * rows.cooks_d) * 2 if rows.of_family else np.abs(rows.dffits)
    oddness = np.fmax.reduce(
        [
            np.abs(rows.studentized_deleted) / cutoffs.studentized_deleted,
            pulls / cutoffs.dffits / (1 if design.n < 100 else 2),
            rows.leverage / cutoffs.leverage_very_high,
        ]
    )
    oddness = np.minimum(oddness, 1e6) + 1e7 * named
    listed = largest(np.where(named | beyond, oddness, np.nan), _MOST_LISTED)
    most_unusual = largest(np.where(named, oddness, np.nan), MOST_MARKED)
    total = int(np.count_nonzero(named | beyond))
    return MarkedRows(design, most_unusual, listed[~named[listed]], listed, total)
