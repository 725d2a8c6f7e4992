"""Refuses the two usual slips with an exposure: one of zero, and one whose log was forgotten."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from regreport.arrays import Array
from regreport.exceptions import DataError, FormulaError, ModelError
from regreport.fitting.design import Design
from regreport.fitting.distributions import Poisson
from regreport.fitting.working import fit_working, started
from regreport.formula.evaluate import require_finite
from regreport.formula.parts import log_of
from regreport.formula.syntax import Node, unparse, walk
from regreport.invocation import quoted
from regreport.words import row_list

_WIDE = 2.0  # In a narrower range, a forgotten log cannot be told from the data.
_TIMES_THE_DEVIANCE = 2.0


def require_exposure(offset: Node, values: Array, rows: Array) -> None:
    if (log := log_of(offset)) is not None and (lacking := np.isinf(values)).any():
        exposure = unparse(log[0])
        raise DataError(
            f"{unparse(offset)} has no finite value in {row_list(rows[lacking])}, where {exposure} is zero "
            "or less. A row without exposure tells nothing: leave it out with "
            f"--subset {quoted(f'{exposure} > 0')}."
        )
    require_finite(values, unparse(offset), rows)


def refuse_offset_without_its_log(design: Design, offsets: Sequence[Node]) -> None:
    """Refuses an offset whose log fits far better. Only that shows the slip, as it may hold logs already."""
    values = design.offset
    if values is None or len(offsets) > 1 or design.family.link not in ("log", "cloglog", "logit"):
        return
    if values.min() < 0 or np.ptp(values) < _WIDE or any(map(log_of, walk(offsets[0]))):
        return
    exposed = design.take_rows(np.flatnonzero(values))
    exposures = values[values > 0]
    if _deviance(exposed, exposures) > _TIMES_THE_DEVIANCE * _deviance(exposed, np.log(exposures)):
        name = unparse(offsets[0])
        subset = "" if values.min() else f", with --subset {quoted(f'{name} > 0')}"
        raise FormulaError(
            f"offset({name}) stands on the {design.family.link} scale, and the data fit far better with its "
            f"log. Write offset(log({name})){subset}. If it is a log already, write offset(log(exp({name})))."
        )


def _deviance(design: Design, offset: Array) -> float:
    """Returns the deviance with this offset. A negative binomial counts as a Poisson: θ would hide misfit."""
    outcomes = design.outcomes
    if design.family.name == "negative_binomial":
        outcomes = replace(outcomes, distribution=Poisson(design.family.link))
    try:
        return fit_working(started(replace(design, offset=offset), outcomes)).deviance
    except ModelError:
        return np.inf
