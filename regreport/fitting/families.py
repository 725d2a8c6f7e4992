"""The families of models, each with its distribution and with what a report on it holds.

A family only describes. `fitters.py` fits it, and `responses.py` reads its response.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from regreport.fitting.distributions import Binomial, Distribution, Gamma, NegativeBinomial, Normal, Poisson
from regreport.options import LINKS, ModelOptions

_CHECKS_OF_COUNTS = ("separation", "dispersion")
_CHECKS_OF_MEASURES = ("response", "constant_variance", "normality")
_BINOMIAL_TITLES = {"logit": "logistic", "probit": "probit", "cloglog": "complementary log-log"}
_PLOTS = (
    *("coefficients", "sensitivity", "correlations", "observed_fitted", "residuals_fitted", "scale_location"),
    *("qq", "pp", "histogram", "box_plot", "residuals_order", "autocorrelation", "residuals_group"),
    *("leverage", "cooks_d", "studentized_deleted", "dffits", "dfbetas", "residuals_leverage"),
    *("effect", "added_variable", "residuals", "component_residual"),
    *("cluster_influence", "improved_residuals", "effects", "roc"),
)


@dataclass(frozen=True, kw_only=True)
class Family:
    """A family answers what differs between kinds of models. The defaults suit a generalised linear model."""

    name: str
    title: str  # Sentences put "a" before it.
    distribution: Distribution
    response_kind: Literal["measures", "counts", "events"]
    is_generalised: bool = True  # Least squares alone is not: it is solved in one step, on its own response.
    fixes_scale: bool = False  # The mean decides the variance, so no dispersion is estimated.
    is_quasi: bool = False
    explained: str = "deviance explained"
    ratio: str = ""  # What the exponential of a coefficient is called, where it means something.
    normal_residual: str = "quantile_residual"  # The residual that is normal in a sound model.

    # What a remedy may change, beside the terms.
    can_transform: bool = False
    can_reweight: bool = False
    can_absorb: bool = False
    other_links: tuple[str, ...] = ()

    lacks_checks: tuple[str, ...] = _CHECKS_OF_MEASURES
    tests: tuple[str, ...] = ("link",)
    plots: tuple[str, ...] = _PLOTS
    tables: tuple[str, ...] = (
        *("deviance.fit_measures", "deviance.coefficients", "groups.fixed_effects", "deviance.terms"),
        *("deviance.blocks", "deviance.inflation"),
    )

    @property
    def link(self) -> str:
        return self.distribution.link

    @property
    def coefficient_table(self) -> str:
        return next(name for name in self.tables if name.endswith(".coefficients"))

    def has_check(self, name: str) -> bool:
        return name not in self.lacks_checks

    def lists_check(self, name: str) -> bool:
        """Returns whether a report lists the check. Programs look up those of least squares in any family."""
        return self.has_check(name) or LEAST_SQUARES.has_check(name)

    def reference_df(self, df: float, is_classical: bool) -> float:
        """Returns the degrees of freedom of a coefficient's t, as R's summary() and coeftest() take them."""
        return df if not self.is_generalised or (is_classical and not self.fixes_scale) else np.inf


LEAST_SQUARES = Family(
    name="gaussian",
    title="regression",
    distribution=Normal("identity"),
    response_kind="measures",
    is_generalised=False,
    explained="R²",
    normal_residual="studentized",
    can_transform=True,
    can_reweight=True,
    can_absorb=True,
    lacks_checks=_CHECKS_OF_COUNTS,
    tests=(
        *("reset", "lack_of_fit", "breusch_pagan", "cook_weisberg", "brown_forsythe", "white"),
        *("shapiro_wilk", "lilliefors", "anderson_darling", "chi_square", "jarque_bera"),
        *("durbin_watson", "breusch_godfrey", "runs", "wooldridge"),
    ),
    plots=(*_PLOTS, "fitted_line", "bounds", "robust_distance", "selection"),
    tables=(
        *("fit.fit_measures", "fit.anova", "fit.coefficients", "groups.fixed_effects", "fit.strengths"),
        *("fit.terms", "fit.type3", "fit.blocks", "fit.comparison"),
    ),
)


def family_of(options: ModelOptions) -> Family:
    name = options.family
    link = options.link or LINKS[name][0]
    families = {
        "gaussian": _of_measures(name, "Gaussian", Normal(link)),
        "gamma": _of_measures(name, "gamma", Gamma(link)),
        "binomial": _of_events(name, _BINOMIAL_TITLES.get(link, "binomial"), link),
        "quasibinomial": _quasi(_of_events(name, "quasibinomial", link)),
        "poisson": _of_counts(name, "Poisson", Poisson(link)),
        "quasipoisson": _quasi(_of_counts(name, "quasi-Poisson", Poisson(link))),
        "negative_binomial": _of_counts(name, "negative binomial", NegativeBinomial(link)),
    }
    return LEAST_SQUARES if (name, link) == ("gaussian", "identity") else families[name]


def _of_events(name: str, title: str, link: str) -> Family:
    return Family(
        name=name,
        title=f"{title} regression",
        distribution=Binomial(link),
        response_kind="events",
        fixes_scale=True,
        ratio={"logit": "odds ratio", "log": "risk ratio"}.get(link, ""),
        other_links=("cloglog",) if link in ("logit", "probit") else ("logit",),
        tests=("link", "hosmer_lemeshow", "pearson", "deviance"),
    )


def _of_counts(name: str, title: str, distribution: Distribution) -> Family:
    return Family(
        name=name,
        title=f"{title} regression",
        distribution=distribution,
        response_kind="counts",
        fixes_scale=True,
        ratio="rate ratio" if distribution.link == "log" else "",
        other_links=() if distribution.link == "log" else ("log",),
        tests=("link", "pearson", "deviance", "zeros"),
        plots=(*_PLOTS, "counts"),
    )


def _of_measures(name: str, title: str, distribution: Distribution) -> Family:
    return Family(
        name=name,
        title=f"{title} regression",
        distribution=distribution,
        response_kind="measures",
        ratio="ratio of means" if distribution.link == "log" else "",
        other_links=() if distribution.link == "log" else ("log",),
        lacks_checks=("response", "normality", *_CHECKS_OF_COUNTS),
    )


def _quasi(family: Family) -> Family:
    """Returns the quasi form, which has a mean and a variance, and no distribution to hold rows against."""
    return replace(
        family, fixes_scale=False, is_quasi=True, normal_residual="studentized", tests=("link",), plots=_PLOTS
    )
