"""Finds the rows that a generalised model cannot account for, by what its deviance loses without them.

Its residuals are not normal, so the distances that serve least squares would accuse every rare event.
"""

import numpy as np
from scipy import special, stats

from regreport.arrays import Array, all_but, largest
from regreport.fitting.distributions import Distribution, NegativeBinomial, Poisson
from regreport.fitting.fit import Fit
from regreport.fitting.fitters import refit_without
from regreport.measures.generalised import deleted_residuals
from regreport.verdict.evidence.leverage import can_judge_rows
from regreport.verdict.evidence.unusual import Outliers, OutlyingGroup, log_choose
from regreport.verdict.model import Model

_MOST_ROWS, _ROWS_PER_OUTLIER = 5, 8  # More than so many are a matter of the spread.
# In few rows, two or three can hide one another, so any from this far out is worth a refit. In more, one must
# be as far out as so many sound rows in all would be.
_FEW_ROWS, _SUSPECT, _EXPECTED_BY_CHANCE = 200, 2.0, 0.5


def find_improbable(model: Model) -> Outliers:
    fit = model.fit
    nobody = Outliers(model, np.empty(0, dtype=int))
    if fit.perfect or not can_judge_rows(fit):
        return nobody
    sizes = np.abs(deleted_residuals(fit))
    farthest = largest(sizes, int(np.clip(fit.df_residual // _ROWS_PER_OUTLIER, 1, _MOST_ROWS)))
    typical = np.mean(np.delete(fit.deviance_residuals, farthest) ** 2)
    cutoff = _SUSPECT if fit.n <= _FEW_ROWS else -special.ndtri(_EXPECTED_BY_CHANCE / 2 / fit.n)
    suspects = farthest[sizes[farthest] > cutoff * np.sqrt(_unit(fit, typical))]
    groups = (_tested(fit, suspects[: k + 1]) for k in range(len(suspects)))
    real = [group for group in groups if group is not None and group.is_real(model.alpha)]
    if not real:
        return nobody
    chosen = min(real, key=lambda group: group.cost)
    return Outliers(model, chosen.positions, float(np.exp(chosen.log_p)), chosen.largest_t)


def _unit(fit: Fit, typical: float) -> float:
    """Returns a sound row's deviance: what the others show, and no less than a fixed scale assumes."""
    if not fit.design.family.fixes_scale:
        return max(typical, 1e-12 * fit.dispersion)
    assumed = float(np.mean(fit.outcomes.weights / fit.outcomes.sizes))
    return assumed if fit.outcomes.is_binary else max(typical, assumed)


def _tested(fit: Fit, positions: Array) -> OutlyingGroup | None:
    """Tests some rows. Counts must stand out from a negative binomial too, lest a wide spread accuse them."""
    rest = refit_without(fit, positions)
    if rest is None or rest.aliases:
        return None
    distributions = [rest.outcomes.distribution]
    if isinstance(distributions[0], Poisson):
        distributions.append(NegativeBinomial("log").refitted(rest.outcomes, rest.means))
    k, df = len(positions), rest.df_residual
    gain = min(_gain(fit, rest, positions, each) for each in distributions)
    log_p = stats.chi2.logsf(gain, k) if fit.outcomes.is_binary else stats.f.logsf(gain / k, k, df)
    log_p = max(log_p, -gain / 2 - np.log1p(gain))  # Where the tail underflows.
    return OutlyingGroup(np.sort(positions), float(log_p + log_choose(fit.n, k)), float(np.sqrt(gain / k)))


def _gain(fit: Fit, rest: Fit, positions: Array, distribution: Distribution) -> float:
    weights = fit.outcomes.weights
    whole = weights @ distribution.deviances(fit.response, fit.means)
    left = weights[all_but(fit.n, positions)] @ distribution.deviances(rest.response, rest.means)
    return max(float((whole - left) / _unit(fit, left / rest.df_residual)), 0.0)
