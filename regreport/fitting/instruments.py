"""Tells ivreg's y ~ x | z, where z is an instrument, from ours, where z names groups."""

import numpy as np

from regreport.exceptions import DataError, FormulaError
from regreport.formula.dialects import NO_INSTRUMENTS
from regreport.formula.evaluate import Evaluator
from regreport.formula.syntax import Node, unparse
from regreport.formula.terms import Expansion
from regreport.reading.columns import Numbers
from regreport.reading.table import Table
from regreport.words import exact

_MOSTLY_DISTINCT = 0.9  # Groups of one row leave nothing to estimate from.


def refuse_instruments(expansion: Expansion, table: Table) -> None:
    """Refuses an instrument after the |. Whole numbers that repeat pass as groups, with a note."""
    for name, parts in expansion.absorbed.items():
        numbers = _numbers(parts[0], table) if len(parts) == 1 else None
        if numbers is None:
            continue
        if sign := _sign_of_instrument(name, numbers, expansion):
            raise FormulaError(
                f"{name} stands after the |, which absorbs groups, but {sign}. {NO_INSTRUMENTS} "
                f"If its values do name groups, write | factor({name})."
            )
        table.note(f"After the |, the numbers in {name} name groups. They are not an instrument.")


def _numbers(node: Node, table: Table) -> Numbers | None:
    """Returns the node's numbers, or None for text, dates and whatever is already a factor."""
    scratch = table.take(slice(None))  # Doubts about it as numbers are no doubts about it as codes.
    try:
        values = Evaluator(scratch).variable(node)
    except DataError:  # Codes such as 135 and 136A.
        return None
    if not isinstance(values, Numbers) or values.is_date:
        return None
    if values.values.ndim > 1:
        raise FormulaError(f"{unparse(node)} has several columns, and cannot be absorbed. {NO_INSTRUMENTS}")
    return values


def _sign_of_instrument(name: str, numbers: Numbers, expansion: Expansion) -> str | None:
    known = numbers.values[np.isfinite(numbers.values)]
    if len(fractions := known[known % 1 != 0]):
        return f"holds measurements such as {exact(fractions[0])}"
    if (name,) in expansion.terms:
        return "also before it, as a predictor does in ivreg's formulas"
    if (distinct := len(np.unique(known))) > _MOSTLY_DISTINCT * len(known):
        return f"has {distinct:,} different values in {len(known):,} rows"
    return None
