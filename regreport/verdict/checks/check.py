"""What a check is, and what it hands to the report."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Literal, TypeVar

from regreport.verdict.model import Model
from regreport.verdict.status import Status, is_raised

E = TypeVar("E")


@dataclass(frozen=True)
class Account:
    """An account is what a check says of its evidence."""

    summary: str
    gist: str = ""  # The fault in a few words, for the opening. Under a pass, it is a remark.
    advice: str | None = None
    rows: tuple[int, ...] = ()
    terms: tuple[str, ...] = ()
    plots: tuple[str, ...] = ()  # Page one shows the first of these that the fit has.
    interaction: bool = False  # The fault is that its two terms interact.


@dataclass(frozen=True, kw_only=True)
class Finding(Account):
    """A finding is a check's account, with its place among the others and in the plan."""

    name: str
    title: str
    section: str
    status: Status
    command: str | None = None  # The plan's, if a step of it addresses this check.
    follows_from: str | None = None  # The check whose refit clears this one, or the response.
    cleared_by: str = ""  # That refit, in words such as "without row 8".
    is_minor: bool = False
    planned: bool = False  # The advice is a step of the plan.

    @property
    def raised(self) -> bool:
        return is_raised(self.status)


@dataclass(frozen=True, eq=False)
class Check(Generic[E]):
    """Each file of checks/ ends with this record. E is the type of its evidence."""

    name: str
    title: str
    fault: str  # Completes "No check warns of ...".
    section: Literal["fit", "assumptions", "rows", "collinearity", "selection"]  # Where the report shows it.
    examine: Callable[[Model], E]
    grade: Callable[[E, Model], Status]
    tell: Callable[[E, Model, Status], Account]
    plots: tuple[str, ...] = ()  # Those that stand beside it in its section.
    needs_residuals: bool = True  # It is skipped in a perfect fit, and in rows that are copies.
    # A minor finding stands behind the others, and is left out of the headline.
    is_minor: Callable[[E, Model], bool] | None = None
