"""The plan in words: its steps, its command, and what that command gives."""

from dataclasses import dataclass
from typing import Any

from regreport.verdict.checks import TITLES
from regreport.verdict.plan import Plan
from regreport.verdict.status import SEVERITY, Status
from regreport.words import listing


@dataclass(frozen=True)
class ToldStep:
    text: str
    answers: tuple[str, ...]


@dataclass(frozen=True)
class ToldPlan:
    formula: str
    options: dict[str, Any]
    steps: tuple[ToldStep, ...]
    command: str | None
    status: Status
    remaining: tuple[str, ...]
    summary: str


def tell_plan(plan: Plan) -> ToldPlan:
    outcome = plan.outcome
    remaining = tuple(sorted(outcome.raised, key=lambda name: -SEVERITY[outcome.statuses[name]]))
    summary = _outcome(outcome.status, remaining)
    if plan.reshapes:
        summary += " As the data chose these steps, the new p-values are somewhat too small."
    steps = tuple(ToldStep(step.move.text, step.answers) for step in plan.steps)
    formula = plan.problem.design.formula
    return ToldPlan(formula, plan.options, steps, plan.command, outcome.status, remaining, summary)


def _outcome(status: Status, remaining: tuple[str, ...]) -> str:
    titles = listing(TITLES[name].lower() for name in remaining)
    is_one = len(remaining) == 1
    if status == "fail":
        return f"That helps, but the model still fails; {titles} {'remains' if is_one else 'remain'}."
    if status == "warn":
        return f"No check then fails; {titles} {'warns' if is_one else 'warn'}."
    return "Every check then passes."
