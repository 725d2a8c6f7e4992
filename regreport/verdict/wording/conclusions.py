"""The conclusion on each coefficient in focus, which follows from that on its effect."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from regreport.fitting.fit import Fit
from regreport.verdict.model import Model
from regreport.verdict.phrases import coefficient
from regreport.verdict.refits import Refit
from regreport.verdict.wording.effects import GRAVITY, ToldEffect
from regreport.words import number, p_clause, percent


@dataclass(frozen=True)
class Conclusion:
    name: str
    status: str
    estimate: float
    low: float
    high: float
    robustness_value: float
    summary: str


def tell_conclusions(
    model: Model, refits: Sequence[Refit], effects: Sequence[ToldEffect]
) -> tuple[Conclusion, ...]:
    by_gravity = sorted(effects, key=lambda told: GRAVITY.index(told.status), reverse=True)
    of_column = {name: told for told in by_gravity for name in told.effect.topic.columns}
    of_the_same_form = [refit for refit in refits if not refit.changes_form]
    others = [{each.name: each.estimate for each in refit.coefficients} for refit in of_the_same_form]
    conclusions = []
    for j in model.focus:
        name, estimate = model.design.columns[j].name, float(model.fit.estimates[j])
        values = [estimate, *(other[name] for other in others if name in other)]
        told, robustness = of_column.get(name), _robustness_value(model.fit, j)
        status = "holds" if told is None else "overturned" if told.status == "unknown" else told.status
        summary = _summary(model, j, told, robustness)
        conclusions.append(Conclusion(name, status, estimate, min(values), max(values), robustness, summary))
    return tuple(conclusions)


def _summary(model: Model, j: int, told: ToldEffect | None, robustness: float) -> str:
    p = model.cov.p_values[j]
    summary = f"{coefficient(model.design, j)}: {number(model.fit.estimates[j])}"
    if np.isfinite(p):
        summary += f" ({p_clause(p)})"
    if told is not None:
        summary += f"; {told.label.lower()}{f': {told.detail}' if told.detail else ''}"
    if p < model.alpha and model.design.columns[j].term and np.isfinite(robustness):
        summary += (
            f"; a confounder that explained {percent(robustness)} of what is left of both it and the "
            "response would erase it"
        )
    return f"{summary}."


def _robustness_value(fit: Fit, j: int) -> float:
    """Returns Cinelli and Hazlett's robustness value, from the classical t of least squares."""
    if fit.perfect or fit.design.family.is_generalised:
        return np.nan
    f2 = fit.estimates[j] ** 2 / fit.inverse_diagonal[j] / fit.sse
    return float(2 * f2 / (np.sqrt(f2**2 + 4 * f2) + f2)) if f2 else 0.0
