"""The families of models. Each gives its fit and its score, and names what a report on it holds."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from regreport.arrays import Array
from regreport.exceptions import ModelError
from regreport.fitting import responses
from regreport.fitting.design import Design
from regreport.fitting.distributions import Binomial, Distribution, Gamma, NegativeBinomial, Observed, Poisson
from regreport.fitting.fit import Fit, least_squares
from regreport.fitting.reported import fit_by_glm, fit_by_least_squares
from regreport.fitting.responses import Response
from regreport.fitting.working import fit_working, started
from regreport.formula.evaluate import Evaluator
from regreport.formula.syntax import Node
from regreport.options import LINKS, ModelOptions
from regreport.words import listing

_OF_LEAST_SQUARES, _OF_COUNTS = ("response", "constant_variance", "normality"), ("separation", "dispersion")
_PLOTS = (
    *("coefficients", "sensitivity", "correlations", "observed_fitted", "residuals_fitted", "scale_location"),
    *("qq", "pp", "histogram", "box_plot", "residuals_order", "autocorrelation", "residuals_group"),
    *("leverage", "cooks_d", "studentized_deleted", "dffits", "dfbetas", "residuals_leverage"),
    *("effect", "added_variable", "residuals", "component_residual"),
    *("cluster_influence", "improved_residuals", "effects", "roc"),
)


@dataclass(frozen=True)
class Family:
    """This one is least squares. A stage that works in another way for the others looks up its `kind`."""

    kind: ClassVar[str] = "least_squares"
    explained: ClassVar[str] = "R²"
    has_robust_fit: ClassVar[bool] = True

    name: str = "gaussian"
    link: str = "identity"
    title: str = "regression"
    ratio: str = ""  # What the exponential of a coefficient is.
    fixes_scale: bool = False
    is_quasi: bool = False
    read: Callable[[Node, Evaluator, str], Response] = responses.read_numbers
    normal_residual: str = "studentized"  # The measure of rows that is normal in a sound model.

    lacks_checks: tuple[str, ...] = _OF_COUNTS
    moves: tuple[str, ...] = ("response", "weights", "absorbing")  # What a plan may change beside the terms.
    other_links: tuple[str, ...] = ()  # Those that it may try.
    tests: tuple[str, ...] = (
        *("reset", "lack_of_fit", "breusch_pagan", "cook_weisberg", "brown_forsythe", "white"),
        *("shapiro_wilk", "lilliefors", "anderson_darling", "chi_square", "jarque_bera"),
        *("durbin_watson", "breusch_godfrey", "runs", "wooldridge"),
    )
    plots: tuple[str, ...] = (*_PLOTS, "fitted_line", "bounds", "robust_distance", "selection")
    tables: tuple[str, ...] = (
        *("fit.fit_measures", "fit.anova", "fit.coefficients", "groups.fixed_effects", "fit.strengths"),
        *("fit.terms", "fit.type3", "fit.blocks", "fit.comparison"),
    )

    @property
    def coefficient_table(self) -> str:
        return next(name for name in self.tables if name.endswith(".coefficients"))

    def has_check(self, name: str) -> bool:
        return name not in self.lacks_checks

    def lists_check(self, name: str) -> bool:
        """Programs look up those of least squares, so every family lists them, if only as skipped."""
        return self.has_check(name) or LEAST_SQUARES.has_check(name)

    def prepared(self, design: Design, response: Response) -> Design:
        """For its fit, from a design that holds the user's weights."""
        return design

    def weighted(self, design: Design, weights: Array | None) -> Design:
        return replace(design, weights=weights)

    def fit(self, design: Design) -> Fit:
        return least_squares(design)

    def fit_reported(self, design: Design) -> Fit:
        return fit_by_least_squares(design)

    def reference_df(self, df: float, is_classical: bool) -> float:
        """Of the t that a coefficient is held against."""
        return df

    def misfit(self, fit: Fit, base: Fit) -> float:
        """The plan's score: −2 log likelihood for each row, up to what `base` shares with it."""
        per_row = np.log(max(fit.sse, 1e-20 * fit.total_ss) / fit.n)
        weights = fit.design.weights
        return float(per_row if weights is None else per_row - np.log(weights).mean())

    def misfit_apart(self, misses: Array) -> float:
        """The same in all for rows that are set apart, each with a spread as wide as it is far off."""
        return float(np.log(misses**2 + 1e-300).sum())


@dataclass(frozen=True, kw_only=True)
class Generalised(Family):
    kind: ClassVar[str] = "generalised"
    explained: ClassVar[str] = "deviance explained"
    has_robust_fit: ClassVar[bool] = False

    distribution: Distribution
    observe: Callable[[Design, Response, Distribution], Observed]
    normal_residual: str = "quantile_residual"

    lacks_checks: tuple[str, ...] = _OF_LEAST_SQUARES
    moves: tuple[str, ...] = ()
    tests: tuple[str, ...] = ("link",)
    plots: tuple[str, ...] = _PLOTS
    tables: tuple[str, ...] = (
        *("deviance.fit_measures", "deviance.coefficients", "groups.fixed_effects", "deviance.terms"),
        *("deviance.blocks", "deviance.inflation"),
    )

    def prepared(self, design: Design, response: Response) -> Design:
        if design.absorbed:
            written = " + ".join(f"factor({name})" for name in design.absorbed)
            raise ModelError(
                f"Only least squares can absorb {listing(design.absorbed)} behind a |. Write + {written} "
                "among the terms, or leave it out and give --cluster."
            )
        return started(replace(design, observed=self.observe(design, response, self.distribution)))

    def weighted(self, design: Design, weights: Array | None) -> Design:
        assert design.observed is not None
        return started(replace(design, observed=replace(design.observed, given_weights=weights)))

    def fit(self, design: Design) -> Fit:
        return fit_working(design)

    def fit_reported(self, design: Design) -> Fit:
        return fit_by_glm(design)

    def reference_df(self, df: float, is_classical: bool) -> float:
        """As in R's summary() and coeftest()."""
        return df if is_classical and not self.fixes_scale else np.inf

    def misfit(self, fit: Fit, base: Fit) -> float:
        """The deviance over the dispersion, or any spread that the family lacks would buy terms.

        As in least squares, it takes a log, since a large gain lowers the dispersion too.
        """
        given, same = base.design.observed, np.isin(base.design.rows, fit.design.rows)
        assert given is not None
        if same.sum() != fit.n:
            return np.inf
        deviance = given.take(np.flatnonzero(same)).deviances(fit.means).mean()
        before = base.deviance / base.n
        return float(before / base.spread**2 * np.log(max(deviance / before, 1e-20)))

    def misfit_apart(self, misses: Array) -> float:
        return 0.0


LEAST_SQUARES = Family()


def _binomial(name: str, link: str) -> Generalised:
    titles = {"logit": "logistic", "probit": "probit", "cloglog": "complementary log-log"}
    title = titles.get(link, "binomial")
    return Generalised(
        name=name,
        link=link,
        title=f"{title if name == 'binomial' else name} regression",
        ratio={"logit": "odds ratio", "log": "risk ratio"}.get(link, ""),
        fixes_scale=True,
        read=responses.read_events,
        distribution=Binomial(link),
        observe=responses.as_events,
        other_links=("cloglog",) if link in ("logit", "probit") else ("logit",),
        tests=("link", "hosmer_lemeshow", "pearson", "deviance"),
    )


def _counts(name: str, link: str) -> Generalised:
    titles = {"poisson": "Poisson", "quasipoisson": "quasi-Poisson", "negative_binomial": "negative binomial"}
    return Generalised(
        name=name,
        link=link,
        title=f"{titles[name]} regression",
        ratio="rate ratio" if link == "log" else "",
        fixes_scale=True,
        distribution=NegativeBinomial(link) if name == "negative_binomial" else Poisson(link),
        observe=responses.as_counts,
        other_links=() if link == "log" else ("log",),
        tests=("link", "pearson", "deviance", "zeros"),
        plots=(*_PLOTS, "counts"),
    )


def _measures(name: str, link: str) -> Generalised:
    return Generalised(
        name=name,
        link=link,
        title="gamma regression" if name == "gamma" else "Gaussian regression",
        ratio="ratio of means" if link == "log" else "",
        distribution=Gamma(link) if name == "gamma" else Distribution(link),
        observe=responses.as_measures,
        lacks_checks=("response", "normality", *_OF_COUNTS),
        other_links=() if link == "log" else ("log",),
    )


def _quasi(family: Generalised) -> Generalised:
    """It has a mean and a variance, and no distribution to hold the rows against."""
    return replace(
        family,
        fixes_scale=False,
        is_quasi=True,
        normal_residual="studentized",
        tests=("link",),
        plots=_PLOTS,
    )


def family_of(options: ModelOptions) -> Family:
    name = options.family
    link = options.link or LINKS[name][0]
    if (name, link) == (LEAST_SQUARES.name, LEAST_SQUARES.link):
        return LEAST_SQUARES
    if name in ("gaussian", "gamma"):
        return _measures(name, link)
    family = _binomial(name, link) if name in ("binomial", "quasibinomial") else _counts(name, link)
    return _quasi(family) if name.startswith("quasi") else family
