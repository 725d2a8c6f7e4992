"""Tests of a generalised model's link and distribution."""

import numpy as np
from scipy import special

from regreport.arrays import with_ties
from regreport.fitting.fit import Fit
from regreport.fitting.working import WorkingFit
from regreport.measures.assumptions.linearity import new_directions
from regreport.measures.assumptions.result import NotApplicable, Outcome, chi_squared, require_rows

_GROUPS = 10
_SPARSE = 5  # Below so many expected events in a typical row, χ² is a poor guide.


def _unless_all_separated(fit: Fit) -> WorkingFit:
    assert isinstance(fit, WorkingFit)
    if len(fit.separated) == fit.n:
        raise NotApplicable("every row is predicted perfectly")
    return fit


def link(fit: Fit) -> Outcome:
    """Pregibon's: the score test of the squared linear predictor."""
    linear = _unless_all_separated(fit).linear - (0 if fit.design.offset is None else fit.design.offset)
    centre = np.average(linear, weights=fit.design.weights) if fit.has_constant else 0
    added = new_directions(fit, fit.design.weigh((linear - centre) ** 2)[:, None])
    if not added.size or not fit.design.terms:
        raise NotApplicable("the squared linear predictor adds nothing to the model")
    return chi_squared((added[:, 0] @ fit.weighted_residuals) ** 2 / fit.scale, 1)


def hosmer_lemeshow(fit: Fit) -> Outcome:
    outcomes = _unless_all_separated(fit).outcomes
    if not outcomes.is_binary or outcomes.given_weights is not None:
        raise NotApplicable("it needs single 0s and 1s without weights")
    require_rows(fit.n, 5 * _GROUPS)
    chances = with_ties(fit.means)
    edges = np.unique(np.quantile(chances, np.linspace(0, 1, _GROUPS + 1)))[1:-1]
    groups = np.unique(edges.searchsorted(chances), return_inverse=True)[1]
    sizes, events, expected = (np.bincount(groups, each) for each in (None, fit.response, fit.means))
    if len(sizes) < 3:
        raise NotApplicable("the model has too few distinct predictions")
    statistic = np.sum((events - expected) ** 2 / (expected * (1 - expected / sizes)))
    return chi_squared(statistic, len(sizes) - 2, f"{len(sizes)} groups")


def _goodness_of_fit(fit: Fit, statistic: float) -> Outcome:
    outcomes = _unless_all_separated(fit).outcomes
    if outcomes.is_binary:
        raise NotApplicable("single 0s and 1s cannot show their spread")
    expected = np.minimum(fit.means, outcomes.distribution.high - fit.means) * outcomes.weights
    note = "a rough p, since the counts are small" if np.median(expected) < _SPARSE else None
    return chi_squared(statistic, fit.df_residual, note)


def pearson(fit: Fit) -> Outcome:
    return _goodness_of_fit(fit, fit.dispersion * fit.df_residual)


def deviance(fit: Fit) -> Outcome:
    return _goodness_of_fit(fit, fit.deviance)


def expected_zeros(fit: Fit) -> tuple[float, float]:
    """Their number and its variance, less what the fit itself takes up."""
    chances = fit.outcomes.distribution.of_rows(fit.outcomes, fit.means, 1.0).pmf(0)
    spreads = np.sqrt(fit.outcomes.distribution.variance(fit.means) / fit.outcomes.sizes)
    taken_up = np.sum((fit.q.T @ (chances * fit.means / spreads)) ** 2)
    return float(chances.sum()), float(chances @ (1 - chances) - taken_up)


def zeros(fit: Fit) -> Outcome:
    working = _unless_all_separated(fit)
    if working.outcomes.given_weights is not None:
        raise NotApplicable("weighted rows have no one distribution")
    seen, (expected, variance) = np.count_nonzero(fit.response == 0), expected_zeros(working)
    if variance < 1:
        raise NotApplicable(f"{seen:,} seen, and too few expected")
    z = (seen - expected) / np.sqrt(variance)
    return Outcome(float(z), float(2 * special.ndtr(-abs(z))), (), f"{seen:,} seen, {expected:,.0f} expected")
