"""What a verdict hands to the report."""

from dataclasses import dataclass
from typing import Literal

Status = Literal["pass", "warn", "fail", "skip"]
SEVERITY = {"skip": -1, "pass": 0, "warn": 1, "fail": 2}
TITLES = {
    "data": "Data",
    "response": "Response",
    "linearity": "Linearity",
    "constant_variance": "Constant variance",
    "normality": "Normality",
    "independence": "Independence",
    "outliers": "Outliers",
    "influence": "Influence",
    "collinearity": "Collinearity",
    "selection": "Selection",
}
ROW_CHECKS = ("influence", "outliers")
ASSUMPTIONS = ("linearity", "constant_variance", "normality", "independence")


@dataclass(frozen=True)
class Check:
    name: str
    status: Status
    summary: str
    gist: str = ""  # The finding in a few words, for the opening sentence.
    advice: str | None = None
    rows: tuple[int, ...] = ()
    terms: tuple[str, ...] = ()
    command: str | None = None  # The plan's, if a step of it addresses this check.
    follows_from: str | None = None
    planned: bool = False  # The advice is a step of the plan.
    interaction: bool = False  # The finding is that its two terms interact.
    code: str | None = None  # A line of Python that the advice leads up to.

    @property
    def raised(self) -> bool:
        return is_raised(self.status)

    @property
    def title(self) -> str:
        return TITLES[self.name]


def is_raised(status: Status) -> bool:
    return status in ("warn", "fail")


def milder(*statuses: Status) -> Status:
    return min(statuses, key=SEVERITY.__getitem__)


def worse(*statuses: Status) -> Status:
    return max(statuses, key=SEVERITY.__getitem__)
