"""Runs every test, and keeps the reason where one does not apply."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from regreport.arrays import Array
from regreport.fitting.families import LEAST_SQUARES
from regreport.fitting.fit import Fit
from regreport.measures.assumptions import distribution, independence, linearity, normality, variance
from regreport.measures.assumptions.result import NotApplicable, Outcome

_TESTS: dict[str, tuple[tuple[Callable[[Fit], Outcome], str, str], ...]] = {
    "linearity": (
        (linearity.reset, "Ramsey RESET", "F"),
        (linearity.lack_of_fit, "Lack of fit", "F"),
        (distribution.link, "Link", "χ²"),
        (distribution.hosmer_lemeshow, "Hosmer-Lemeshow", "χ²"),
    ),
    "dispersion": (
        (distribution.pearson, "Pearson", "χ²"),
        (distribution.deviance, "Deviance", "χ²"),
        (distribution.zeros, "Excess of zeros", "z"),
    ),
    "constant_variance": (
        (variance.breusch_pagan, "Breusch-Pagan", "χ²"),
        (variance.cook_weisberg, "Cook-Weisberg", "χ²"),
        (variance.brown_forsythe, "Brown-Forsythe", "F"),
        (variance.white, "White", "χ²"),
    ),
    "normality": (
        (normality.shapiro_wilk, "Shapiro-Wilk", "W"),
        (normality.lilliefors, "Lilliefors", "D"),
        (normality.anderson_darling, "Anderson-Darling", "A²"),
        (normality.chi_square, "Pearson", "χ²"),
        (normality.jarque_bera, "Jarque-Bera", "χ²"),
    ),
    "independence": (
        (independence.durbin_watson, "Durbin-Watson", "d"),
        (independence.breusch_godfrey, "Breusch-Godfrey", "χ²"),
        (independence.runs, "Runs", "z"),
        (independence.wooldridge, "Wooldridge", "F"),
    ),
}


@dataclass(frozen=True)
class AssumptionTest:
    name: str
    title: str
    symbol: str
    assumption: str
    outcome: Outcome
    skipped: str | None


@dataclass(frozen=True)
class Assumptions:
    tests: dict[str, AssumptionTest]
    curvatures: tuple[linearity.Curvature, ...]
    skewness: float
    excess_kurtosis: float
    autocorrelations: Array


def run_tests(fit: Fit) -> Assumptions:
    """Those of least squares are listed in every family, since programs look them up."""
    tests, own = {}, fit.design.family.tests
    for assumption, entries in _TESTS.items():
        for test, title, symbol in entries:
            name = test.__name__
            if name in own or name in LEAST_SQUARES.tests:
                tests[name] = AssumptionTest(name, title, symbol, assumption, *_run(test, fit))
    skewness, kurtosis = (math.nan, math.nan) if fit.perfect else normality.shape(fit.deviance_residuals)
    correlations = independence.residual_autocorrelations(fit)
    return Assumptions(tests, linearity.curvatures(fit), skewness, kurtosis, correlations)


def _run(test: Callable[[Fit], Outcome], fit: Fit) -> tuple[Outcome, str | None]:
    """Returns the outcome of a test, and the reason if it was skipped."""
    if test.__name__ not in fit.design.family.tests:
        return Outcome(), "it is a test of least squares"
    if fit.perfect:
        return Outcome(), "the fit is perfect, so there are no residuals"
    try:
        return test(fit), None
    except NotApplicable as reason:
        return Outcome(), str(reason)
