"""A summary of each column in use, from which a later audit can say what changed in the data."""

from dataclasses import dataclass

import numpy as np

from regreport.arrays import has_three_values
from regreport.fitting.fitted_frame import names_in_code
from regreport.fitting.groupings import read_column
from regreport.fitting.problem import Problem
from regreport.fitting.rows import chosen_rows
from regreport.reading.columns import Levels, Numbers, Values

_PERCENTILES = (1, 50, 99)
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
    names = {*names_in_code(code), *(name for name in options.named_columns if name != options.id)}
    rows = chosen_rows(table, options)[0]
    columns = ((name, read_column(table, name)) for name in table.names if name in names)
    return tuple(_summary(name, values.take(rows)) for name, values in columns if values is not None)


def as_categories(values: Values) -> Levels | None:
    """Returns the levels of a factor or of a number with up to two values, and None for other numbers."""
    if isinstance(values, Levels):
        return values
    return None if values.values.ndim > 1 or has_three_values(values.values) else values.as_levels()


def _summary(name: str, values: Values) -> ColumnSummary:
    missing, known = float(values.missing.mean()), values.take(np.flatnonzero(~values.missing))
    if (levels := as_categories(known)) is None:
        assert isinstance(known, Numbers)
        percentiles = tuple(np.percentile(known.values, _PERCENTILES, method="nearest").tolist())
        return ColumnSummary(name, missing, percentiles, is_date=known.is_date)
    levels = levels.without_unused()
    if len(levels.names) > _MOST_LEVELS:
        return ColumnSummary(name, missing)
    shares = levels.counts / max(len(levels.codes), 1)
    return ColumnSummary(name, missing, levels=dict(zip(levels.names, shares.tolist(), strict=True)))
