"""A check's result, and what it is judged from."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from regreport.fitting.covariance import Covariance
from regreport.fitting.fit import Fit
from regreport.invocation import Invocation
from regreport.measures.cutoffs import Cutoffs
from regreport.measures.observations import Observations
from regreport.measures.robust import RobustFit, robust_fit
from regreport.selection.search import Selection
from regreport.verdict import thresholds

Status = Literal["pass", "warn", "fail", "skip"]
SEVERITY = {"skip": -1, "pass": 0, "warn": 1, "fail": 2}
TITLES = {
    "data": "Data",
    "linearity": "Linearity",
    "constant_variance": "Constant variance",
    "normality": "Normality",
    "independence": "Independence",
    "outliers": "Outliers",
    "influence": "Influence",
    "collinearity": "Collinearity",
    "selection": "Selection",
}


@dataclass(frozen=True)
class Check:
    name: str
    status: Status
    summary: str
    rows: tuple[int, ...] = ()
    terms: tuple[str, ...] = ()
    advice: str | None = None
    command: str | None = None
    follows_from: str | None = None
    gist: str = ""  # The finding in a few words, for the opening sentence.

    @property
    def raised(self) -> bool:
        return self.status in ("warn", "fail")

    @property
    def brief(self) -> str:
        """Where the cause is told in full just above, its followers need only be named."""
        if not (self.raised and self.follows_from):
            return self.summary
        return f"Follows from the above: {self.gist}."

    @property
    def title(self) -> str:
        return TITLES[self.name]


@dataclass(frozen=True)
class Case:
    fit: Fit
    cov: Covariance
    observations: Observations
    cutoffs: Cutoffs
    alpha: float
    invocation: Invocation
    warnings: tuple[str, ...] = field(default=())
    selection: Selection | None = None
    predicting: bool = False

    @cached_property
    def robust(self) -> RobustFit | None:
        return robust_fit(self.fit)


def grade(p: float, effect: float, sizes: tuple[float, float], alpha: float) -> Status:
    """`fail` needs both strong evidence and a large effect."""
    if p < alpha * thresholds.FAIL_SHARE and effect >= sizes[1]:
        return "fail"
    return "warn" if p < alpha * thresholds.WARN_SHARE and effect >= sizes[0] else "pass"


def milder(a: Status, b: Status) -> Status:
    return min(a, b, key=SEVERITY.__getitem__)


def worse(a: Status, b: Status) -> Status:
    return max(a, b, key=SEVERITY.__getitem__)
