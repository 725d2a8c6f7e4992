"""How a response varies around its mean, and how that mean follows from the linear predictor."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy import optimize, special, stats
from statsmodels.genmod import families
from statsmodels.genmod.families import links

from regreport.arrays import Array
from regreport.threads import ignoring_warnings

# Each with the linear predictors past which a mean would round to its bound, or overflow.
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
class Observed:
    """The response of a generalised model. With `trials`, its values are shares of them."""

    values: Array
    distribution: "Distribution"
    given_weights: Array | None = None
    trials: Array | None = None
    labels: tuple[str, ...] = ()  # Those of 0 and of 1.
    codes: tuple[str, ...] = ()  # The same as a statistics file keeps them, behind its labels.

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
    def is_binary(self) -> bool:
        return bool(self.labels)

    def take(self, positions: Array) -> "Observed":
        arrays: dict[str, Any] = {
            name: None if (values := getattr(self, name)) is None else values[positions]
            for name in ("values", "given_weights", "trials")
        }
        return replace(self, **arrays)

    def deviances(self, means: Array) -> Array:
        """Each row's."""
        return np.asarray(self.weights * np.maximum(self.distribution.deviances(self.values, means), 0))


@dataclass(frozen=True)
class Distribution:
    """This one is the normal. Links and variances are statsmodels'."""

    link: str
    low: ClassVar[float] = -np.inf  # The mean lies between these.
    high: ClassVar[float] = np.inf
    is_discrete: ClassVar[bool] = False

    def for_statsmodels(self) -> Any:
        """A new one each time, since a fit writes to it."""
        with ignoring_warnings():  # That a link can leave the range, which our fit prevents.
            return self._in_statsmodels(_LINKS[self.link][0]())

    def _in_statsmodels(self, link: Any) -> Any:
        return families.Gaussian(link)

    @cached_property
    def _own(self) -> Any:
        return self.for_statsmodels()

    def linear(self, means: Array) -> Array:
        return np.asarray(self._own.link(means))

    def mean(self, linear: Array) -> Array:
        return np.asarray(self._own.link.inverse(np.clip(linear, *_LINKS[self.link][1:])))

    def slope(self, linear: Array) -> Array:
        """Of the mean, along the linear predictor."""
        return np.asarray(self._own.link.inverse_deriv(np.clip(linear, *_LINKS[self.link][1:])))

    def variance(self, means: Array) -> Array:
        return np.asarray(self._own.variance(means))

    def deviances(self, y: Array, means: Array) -> Array:
        return np.asarray((y - means) ** 2)

    def start(self, observed: Observed) -> Array:
        """Means near the response that every link can take."""
        if (observed.values > 0).all() or self.link == "identity":
            return observed.values
        return np.full(len(observed.values), np.abs(observed.values).mean())

    def refitted(self, observed: Observed, means: Array) -> "Distribution":
        """With any parameter of its own estimated at these means."""
        return self

    def log_likelihood(self, observed: Observed, means: Array) -> float:
        """As R's, which takes a free dispersion from the deviance."""
        spread = np.sqrt(observed.deviances(means).mean() / observed.weights)
        return float(stats.norm.logpdf(observed.values, means, spread).sum())

    def of_rows(self, observed: Observed, means: Array, dispersion: float) -> Any:
        """scipy's distribution of each row's response, times its trials."""
        return stats.norm(means, np.sqrt(dispersion / observed.weights))

    def with_moments(self, means: Array, variances: Array) -> Any | None:
        """scipy's nearest distribution for a new response. None where an interval would say nothing."""
        return stats.norm(means, np.sqrt(variances))


@dataclass(frozen=True)
class Gamma(Distribution):
    low: ClassVar[float] = 0.0

    def _in_statsmodels(self, link: Any) -> Any:
        return families.Gamma(link)

    def deviances(self, y: Array, means: Array) -> Array:
        return np.asarray(2 * ((y - means) / means - np.log(y / means)))

    def log_likelihood(self, observed: Observed, means: Array) -> float:
        dispersion = observed.deviances(means).sum() / observed.weights.sum()
        densities = stats.gamma.logpdf(observed.values, 1 / dispersion, scale=means * dispersion)
        return float(observed.weights @ densities)

    def of_rows(self, observed: Observed, means: Array, dispersion: float) -> Any:
        return self.with_moments(means, dispersion * means**2 / observed.weights)

    def with_moments(self, means: Array, variances: Array) -> Any:
        return stats.gamma(means**2 / variances, scale=variances / means)


@dataclass(frozen=True)
class Binomial(Distribution):
    low: ClassVar[float] = 0.0
    high: ClassVar[float] = 1.0
    is_discrete: ClassVar[bool] = True

    def _in_statsmodels(self, link: Any) -> Any:
        return families.Binomial(link)

    def deviances(self, y: Array, means: Array) -> Array:
        return np.asarray(2 * (special.rel_entr(y, means) + special.rel_entr(1 - y, 1 - means)))

    def start(self, observed: Observed) -> Array:
        return np.asarray((observed.sizes * observed.values + 0.5) / (observed.sizes + 1))

    def log_likelihood(self, observed: Observed, means: Array) -> float:
        events = np.round(observed.values * observed.sizes)
        return float(observed.weights / observed.sizes @ self.of_rows(observed, means, 1).logpmf(events))

    def of_rows(self, observed: Observed, means: Array, dispersion: float) -> Any:
        return stats.binom(np.round(observed.sizes), means)

    def with_moments(self, means: Array, variances: Array) -> None:
        return None


@dataclass(frozen=True)
class Poisson(Distribution):
    low: ClassVar[float] = 0.0
    is_discrete: ClassVar[bool] = True

    def _in_statsmodels(self, link: Any) -> Any:
        return families.Poisson(link)

    def deviances(self, y: Array, means: Array) -> Array:
        return np.asarray(2 * special.kl_div(y, means))

    def start(self, observed: Observed) -> Array:
        return np.asarray(observed.values + 0.1 * min(observed.values.mean(), 1))

    def log_likelihood(self, observed: Observed, means: Array) -> float:
        events = np.round(observed.values * observed.sizes)
        return float(observed.weights / observed.sizes @ self.of_rows(observed, means, 1).logpmf(events))

    def of_rows(self, observed: Observed, means: Array, dispersion: float) -> Any:
        return stats.poisson(means * observed.sizes)

    def with_moments(self, means: Array, variances: Array) -> Any:
        variances = np.maximum(variances, means * (1 + 1 / POISSON_THETA))
        return stats.nbinom(means**2 / (variances - means), means / variances)


@dataclass(frozen=True)
class NegativeBinomial(Poisson):
    """The variance is μ + μ²/θ. statsmodels' GLM does not estimate θ."""

    theta: float = POISSON_THETA
    is_held: bool = False

    def _in_statsmodels(self, link: Any) -> Any:
        return families.NegativeBinomial(link, alpha=1 / self.theta)

    def deviances(self, y: Array, means: Array) -> Array:
        beyond = (y + self.theta) * np.log1p((y - means) / (means + self.theta))
        return np.asarray(2 * (special.rel_entr(y, means) - beyond))

    def refitted(self, observed: Observed, means: Array) -> "NegativeBinomial":
        if self.is_held:
            return self
        y, weights = observed.values, observed.weights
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

    def of_rows(self, observed: Observed, means: Array, dispersion: float) -> Any:
        return stats.nbinom(self.theta, self.theta / (self.theta + means))
