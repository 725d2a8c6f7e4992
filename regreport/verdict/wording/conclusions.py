"""The conclusion on each coefficient in focus, which follows from that on its effect."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from regreport.fitting.fit import Fit
from regreport.measures.contrasts import Contrasts
from regreport.verdict.conclusions import Comparisons, Movement
from regreport.verdict.model import Model, estimates_of
from regreport.verdict.wording.effects import GRAVITY, Effect
from regreport.verdict.wording.outcomes import STATUSES
from regreport.verdict.wording.phrases import coefficient, plain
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
    model: Model, comparisons: Comparisons, effects: Sequence[Effect]
) -> tuple[Conclusion, ...]:
    contrasts = Contrasts.of_coefficients(model.fit, model.focus)
    covariances = [fit.cov for fit in comparisons.fits.values() if fit.cov is not None]
    others = (estimates_of(contrasts.on(cov.fit), cov).values for cov in covariances)
    values = np.array([model.fit.estimates[model.focus], *others])
    themselves = _asked_for_themselves(model, comparisons)
    of_column = {
        name: effect for effect in sorted(effects, key=_gravity, reverse=True) for name in effect.columns
    }
    conclusions = []
    for k, j in enumerate(model.focus):
        name, movement = model.design.columns[j].name, themselves.get(j)
        low, high = (
            (np.nanmin(values[:, k]), np.nanmax(values[:, k]))
            if movement is None
            else (movement.low, movement.high)
        )
        status, finding = _judged(model, movement, of_column.get(name), f"{number(low)} to {number(high)}")
        robustness = _robustness_value(model.fit, j)
        summary = _summary(model, j, status, finding, robustness)
        conclusions.append(
            Conclusion(
                name, status, float(model.fit.estimates[j]), float(low), float(high), robustness, summary
            )
        )
    return tuple(conclusions)


def _gravity(effect: Effect) -> int:
    return GRAVITY.index(effect.status)


def _asked_for_themselves(model: Model, comparisons: Comparisons) -> dict[int, Movement]:
    """The coefficients that are one of the estimates, by their column."""
    themselves: dict[int, Movement] = {}
    for movement, weights in zip(comparisons.movements, model.contrasts.weights, strict=True):
        used = np.flatnonzero(np.abs(weights) > 1e-9)
        if len(used) == 1 and np.isclose(weights[used[0]], 1):
            themselves.setdefault(int(used[0]), movement)
    return themselves


def _judged(model: Model, movement: Movement | None, effect: Effect | None, span: str) -> tuple[str, str]:
    """Its status, and why."""
    if effect is not None and effect.status == "unknown":
        return "overturned", f"the data cannot show the effect of {plain(effect.name)}"
    if movement is not None and movement.fit is not None:
        other = movement.fit.estimates.take(movement.k)
        if np.isnan(other.values[0]):
            return "overturned", f"it cannot be estimated {movement.fit.setting}"
        test = p_clause(other.p_values[0]) if np.isfinite(other.p_values[0]) else "an exact fit"
        return STATUSES[movement.change], f"it is {number(other.values[0])} {movement.fit.setting} ({test})"
    is_only_estimate = effect is not None and len(effect.answers) == 1
    if (
        effect is not None
        and effect.status != "holds"
        and (movement is None or is_only_estimate or effect.status == "overturned")
    ):
        return effect.status, f"it is part of the effect of {plain(effect.name)}, which does not hold"
    return "holds", f"{span} over all fits"


def _summary(model: Model, j: int, status: str, finding: str, robustness: float) -> str:
    p = model.cov.p_values[j]
    subject = coefficient(model.design, j)
    if status == "overturned" and not p < model.alpha:
        subject = f"The lack of an effect of {subject}"
    fitted = number(model.fit.estimates[j]) + (f" ({p_clause(p)})" if np.isfinite(p) else "")
    verb = "is overturned" if status == "overturned" else status
    summary = f"{subject} {verb}: {fitted} as fitted, {'and' if status == 'holds' else 'but'} {finding}."
    if p < model.alpha and model.design.columns[j].term and np.isfinite(robustness):
        summary += (
            f" A confounder that explained {percent(robustness)} of what is left of both it and the response "
            "would erase it."
        )
    return summary


def _robustness_value(fit: Fit, j: int) -> float:
    """Cinelli and Hazlett's, from the classical t of least squares."""
    if fit.perfect or fit.design.observed is not None:
        return np.nan
    f2 = fit.estimates[j] ** 2 / fit.inverse_diagonal[j] / fit.sse
    return float(2 * f2 / (np.sqrt(f2**2 + 4 * f2) + f2)) if f2 else 0.0
