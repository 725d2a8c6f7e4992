"""A summary of each column in use, from which a later audit can say what changed in the data."""

from dataclasses import dataclass

import numpy as np

from regreport.arrays import has_three_values
from regreport.fitting.fitted_frame import names_in_code
from regreport.fitting.groupings import read_column
from regreport.fitting.problem import Problem
from regreport.fitting.rows import chosen_rows
from regreport.reading.columns import Levels, Values

PERCENTILES = (1, 50, 99)
_MOST_LEVELS = 200  # More would come near to a copy of the data.


@dataclass(frozen=True)
class ColumnSummary:
    """Numbers have percentiles, and a column of levels or of two values has the share of each."""

    name: str
    missing: float
    percentiles: tuple[float, ...] | None = None
    levels: dict[str, float] | None = None
    is_date: bool = False


def summarise_columns(problem: Problem) -> tuple[ColumnSummary, ...]:
    """Summarises the rows that --subset and --exclude leave, also those that lack a value."""
    table, options, design = problem.table.copy(), problem.options, problem.design
    code = " ".join([design.formula, *design.predictors, options.weights or ""])
    wanted = [*names_in_code(code), *(name for name in options.named_columns if name != options.id)]
    names = set(wanted)
    rows = chosen_rows(table, options)[0]
    columns = ((name, read_column(table, name)) for name in table.names if name in names)
    return tuple(_summary(name, values.take(rows)) for name, values in columns if values is not None)


def _summary(name: str, values: Values) -> ColumnSummary:
    missing, known = float(values.missing.mean()), values.take(np.flatnonzero(~values.missing))
    if not isinstance(known, Levels):
        if has_three_values(known.values):
            percentiles = tuple(np.percentile(known.values, PERCENTILES, method="nearest").tolist())
            return ColumnSummary(name, missing, percentiles, is_date=known.is_date)
        known = known.as_levels()
    known = known.without_unused()
    if len(known.names) > _MOST_LEVELS:
        return ColumnSummary(name, missing)
    shares = known.counts / max(len(known.codes), 1)
    return ColumnSummary(name, missing, levels=dict(zip(known.names, shares.tolist(), strict=True)))
