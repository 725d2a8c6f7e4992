"""The blocks of a design that the data has and the model lacks."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from regreport.fitting.design import MANY_LEVELS
from regreport.formula.syntax import quote_name
from regreport.reading.columns import Levels
from regreport.verdict.checks import independence
from regreport.verdict.evidence.groups import differs_within
from regreport.verdict.remedies.remedy import Position, Remedy

_UNEVEN = 2  # The size of a large group over that of a small one, beyond which they are no blocks.


def blocks(position: Position) -> Iterator[Remedy]:
    """Proposes the blocks as a term. An uneven category may be an outcome, so it gets no refit."""
    model = position.model
    dependence = independence.examine(model) if position.raises("independence") else None
    if dependence is None or (grouping := dependence.grouping) is None or grouping.kind != "design":
        return
    if not grouping.is_best_a_term and not differs_within(model, grouping).any():
        return
    column, candidate = quote_name(grouping.name), position.candidate
    if grouping.size >= MANY_LEVELS and not model.predicting:
        candidate, how = replace(candidate, absorbed=(*candidate.absorbed, column)), "fixed effects"
    else:
        term = column if isinstance(model.unused[grouping.name], Levels) else f"factor({column})"
        candidate, how = candidate.adding((term,)), "a factor"
    small, large = np.quantile(grouping.levels.counts, [0.1, 0.9])
    text = f"If it belongs in the model, add {grouping.name} as {how}." if large <= _UNEVEN * small else ""
    yield Remedy("groups", ("independence",), candidate, f"levels of {grouping.name}", text)
