"""The plan in words: its steps, its command, and what that command gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from regreport.verdict.checks import TITLES
from regreport.verdict.refits import Refit
from regreport.verdict.status import Status
from regreport.words import listing


@dataclass(frozen=True)
class ToldStep:
    text: str
    answers: tuple[str, ...]  # The checks that call for this step, and that the plan clears.


@dataclass(frozen=True)
class ToldPlan:
    formula: str
    options: dict[str, Any]
    steps: tuple[ToldStep, ...]
    command: str | None
    status: Status
    remaining: tuple[str, ...]
    summary: str


def tell_plan(plan: Refit) -> ToldPlan:
    summary = f"That leaves {_what_is_left(plan.statuses)}." if plan.remaining else "Every check then passes."
    if plan.changes_form:
        summary += " As the data chose this change, the new p-values are somewhat too small."
    steps = tuple(
        ToldStep(step.text, tuple(name for name in plan.clears if name in step.checks)) for step in plan.steps
    )
    return ToldPlan(plan.formula, plan.options, steps, plan.command, plan.status, plan.remaining, summary)


def _what_is_left(statuses: Mapping[str, Status]) -> str:
    """Lists the raised checks, as in "a failure on linearity, and a warning on outliers"."""
    parts = []
    for status, noun in (("fail", "failure"), ("warn", "warning")):
        if titles := [TITLES[name].lower() for name in statuses if statuses[name] == status]:
            parts.append(f"{f'a {noun}' if len(titles) == 1 else f'{noun}s'} on {listing(titles)}")
    return ", and ".join(parts)
