"""Describes how a response varies around its mean, and how that mean follows from the linear predictor."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy import optimize, special, stats
from statsmodels.genmod import families
from statsmodels.genmod.families import links

from regreport.arrays import Array, take_if_any
from regreport.threads import ignoring_warnings

# Each link has its class, and the linear predictors past which a mean would round to its bound, or overflow.
_LINKS = {
    "logit": (links.Logit, -30.0, 30.0),
    "probit": (links.Probit, -7.5, 7.5),
    "cloglog": (links.CLogLog, -30.0, 3.4),
    "log": (links.Log, -150.0, 150.0),
    "identity": (links.Identity, -np.inf, np.inf),
    "inverse": (links.InversePower, -np.inf, np.inf),
}
_SMALLEST_THETA = 1e-4
POISSON_THETA = 1e6  # Times the mean count. A negative binomial is then a Poisson to six digits.


@dataclass(frozen=True)
class Outcomes:
    """Holds the observed response and the user's weights. With `trials`, its values are shares."""

    values: Array
    distribution: "Distribution"
    given_weights: Array | None = None
    trials: Array | None = None
    labels: tuple[str, ...] = ()  # A binary response's two values, with the event second.
    codes: tuple[str, ...] = ()  # The codes that a statistics file keeps behind those labels.

    @cached_property
    def weights(self) -> Array:
        weights = np.ones(len(self.values))
        for factor in (self.given_weights, self.trials):
            if factor is not None:
                weights = weights * factor
        return weights

    @property
    def sizes(self) -> Array | float:
        return 1.0 if self.trials is None else self.trials

    @property
    def events(self) -> Array:
        return np.asarray(self.values * self.sizes)

    @property
    def has_binomial_trials(self) -> bool:
        """Returns whether `trials` holds real trials, since the exposures of a rate stand there too."""
        return self.trials is not None and self.distribution.is_binomial

    @property
    def is_binary(self) -> bool:
        return bool(self.labels)

    def take(self, positions: Array) -> "Outcomes":
        return replace(
            self,
            values=self.values[positions],
            given_weights=take_if_any(self.given_weights, positions),
            trials=take_if_any(self.trials, positions),
        )

    def deviances(self, means: Array) -> Array:
        return np.asarray(self.weights * np.maximum(self.distribution.deviances(self.values, means), 0))


@dataclass(frozen=True)
class Distribution(ABC):
    """A subclass gives its statsmodels family, deviance and likelihood. Links and variances follow."""

    link: str
    statsmodels_class: ClassVar[Any]
    low: ClassVar[float] = -np.inf  # The mean lies between these.
    high: ClassVar[float] = np.inf
    is_discrete: ClassVar[bool] = False
    is_binomial: ClassVar[bool] = False

    def for_statsmodels(self) -> Any:
        """Makes a new statsmodels family each time, since a fit writes to it."""
        with ignoring_warnings():  # It warns that a link can leave the range, which our fit prevents.
            return self._in_statsmodels(_LINKS[self.link][0]())

    @cached_property
    def _family(self) -> Any:
        return self.for_statsmodels()

    def linear(self, means: Array) -> Array:
        return np.asarray(self._family.link(means))

    def mean(self, linear: Array) -> Array:
        return np.asarray(self._family.link.inverse(np.clip(linear, *_LINKS[self.link][1:])))

    def slope(self, linear: Array) -> Array:
        """Returns the derivative of the mean along the linear predictor."""
        return np.asarray(self._family.link.inverse_deriv(np.clip(linear, *_LINKS[self.link][1:])))

    def variance(self, means: Array) -> Array:
        return np.asarray(self._family.variance(means))

    def start(self, outcomes: Outcomes) -> Array:
        """Returns means near the response that every link can take."""
        if (outcomes.values > 0).all() or self.link == "identity":
            return outcomes.values
        return np.full(len(outcomes.values), np.abs(outcomes.values).mean())

    def refitted(self, outcomes: Outcomes, means: Array) -> "Distribution":
        """Returns this distribution with any parameter of its own estimated at these means."""
        return self

    def _in_statsmodels(self, link: Any) -> Any:
        return self.statsmodels_class(link)

    @abstractmethod
    def deviances(self, y: Array, means: Array) -> Array: ...

    def of_rows(self, outcomes: Outcomes, means: Array, dispersion: float) -> Any:
        """Returns scipy's distribution of each row's response, times its trials."""
        return self.with_moments(means, dispersion * self.variance(means) / outcomes.weights)

    @abstractmethod
    def with_moments(self, means: Array, variances: Array) -> Any | None:
        """Returns scipy's nearest distribution for a new response, or None where an interval says nothing."""

    def log_likelihood(self, outcomes: Outcomes, means: Array) -> float:
        """Returns the log likelihood of counts. A continuous distribution has its own, as R computes it."""
        log_chances = self.of_rows(outcomes, means, 1).logpmf(np.round(outcomes.events))
        return float(outcomes.weights / outcomes.sizes @ log_chances)


class Normal(Distribution):
    statsmodels_class = families.Gaussian

    def deviances(self, y: Array, means: Array) -> Array:
        return np.asarray((y - means) ** 2)

    def log_likelihood(self, outcomes: Outcomes, means: Array) -> float:
        dispersion = outcomes.deviances(means).mean()
        return float(self.of_rows(outcomes, means, dispersion).logpdf(outcomes.values).sum())

    def with_moments(self, means: Array, variances: Array) -> Any:
        return stats.norm(means, np.sqrt(variances))


class Gamma(Distribution):
    statsmodels_class = families.Gamma
    low = 0.0

    def deviances(self, y: Array, means: Array) -> Array:
        return np.asarray(2 * ((y - means) / means - np.log(y / means)))

    def log_likelihood(self, outcomes: Outcomes, means: Array) -> float:
        dispersion = outcomes.deviances(means).sum() / outcomes.weights.sum()
        densities = stats.gamma.logpdf(outcomes.values, 1 / dispersion, scale=means * dispersion)
        return float(outcomes.weights @ densities)

    def with_moments(self, means: Array, variances: Array) -> Any:
        return stats.gamma(means**2 / variances, scale=variances / means)


class Binomial(Distribution):
    statsmodels_class = families.Binomial
    low = 0.0
    high = 1.0
    is_binomial = True
    is_discrete = True

    def deviances(self, y: Array, means: Array) -> Array:
        return np.asarray(2 * (special.rel_entr(y, means) + special.rel_entr(1 - y, 1 - means)))

    def start(self, outcomes: Outcomes) -> Array:
        return np.asarray((outcomes.sizes * outcomes.values + 0.5) / (outcomes.sizes + 1))

    def of_rows(self, outcomes: Outcomes, means: Array, dispersion: float) -> Any:
        return stats.binom(np.round(outcomes.sizes), means)

    def with_moments(self, means: Array, variances: Array) -> None:
        return None


class Poisson(Distribution):
    statsmodels_class = families.Poisson
    low = 0.0
    is_discrete = True

    def deviances(self, y: Array, means: Array) -> Array:
        return np.asarray(2 * special.kl_div(y, means))

    def start(self, outcomes: Outcomes) -> Array:
        return np.asarray(outcomes.values + 0.1 * min(outcomes.values.mean(), 1))

    def of_rows(self, outcomes: Outcomes, means: Array, dispersion: float) -> Any:
        return stats.poisson(means * outcomes.sizes)

    def with_moments(self, means: Array, variances: Array) -> Any:
        variances = np.maximum(variances, means * (1 + 1 / POISSON_THETA))
        return stats.nbinom(means**2 / (variances - means), means / variances)


@dataclass(frozen=True)
class NegativeBinomial(Poisson):
    """The variance is μ + μ²/θ. statsmodels' GLM does not estimate θ."""

    theta: float = POISSON_THETA
    is_held: bool = False  # Fitted results may have fixed θ, and it is then not estimated.

    def _in_statsmodels(self, link: Any) -> Any:
        return families.NegativeBinomial(link, alpha=1 / self.theta)

    def deviances(self, y: Array, means: Array) -> Array:
        beyond = (y + self.theta) * np.log1p((y - means) / (means + self.theta))
        return np.asarray(2 * (special.rel_entr(y, means) - beyond))

    def refitted(self, outcomes: Outcomes, means: Array) -> "NegativeBinomial":
        if self.is_held:
            return self
        y, weights = outcomes.values, outcomes.weights
        distinct, places = np.unique(y, return_inverse=True)
        totals = np.bincount(places, weights)

        def score(log_theta: float) -> float:
            theta = np.exp(log_theta)
            of_counts = totals @ (special.digamma(distinct + theta) - special.digamma(theta))
            return float(of_counts + weights @ ((means - y) / (means + theta) - np.log1p(means / theta)))

        low, high = np.log(_SMALLEST_THETA), np.log(POISSON_THETA * max(y.mean(), 1))
        if score(low) <= 0:
            return replace(self, theta=_SMALLEST_THETA)
        # Near the Poisson the score is all rounding, and this is its sign.
        if weights @ ((y - means) ** 2 - y) <= 0 or score(high - np.log(100)) >= 0:
            return replace(self, theta=float(np.exp(high)))
        return replace(self, theta=float(np.exp(optimize.brentq(score, low, high - np.log(100), xtol=1e-9))))

    def of_rows(self, outcomes: Outcomes, means: Array, dispersion: float) -> Any:
        return stats.nbinom(self.theta, self.theta / (self.theta + means))
