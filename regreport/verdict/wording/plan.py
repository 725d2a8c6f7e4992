"""The plan in words: its steps, its command, and what that command gives."""

from dataclasses import dataclass
from typing import Any

from regreport.verdict.assessment import Assessment
from regreport.verdict.check import SEVERITY, TITLES, Status
from regreport.verdict.moves.move import Move
from regreport.verdict.plan import Plan
from regreport.verdict.wording.phrases import plain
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
    command: str | None  # None for fitted results that no formula and options can repeat.
    status: Status
    remaining: tuple[str, ...]
    summary: str


def command_of(plan: Plan) -> str | None:
    return plan.problem.invocation.command()


def tell_move(move: Move, found: Assessment) -> str:
    names, spelling = [plain(name) for name in move.about], listing(move.spelling)
    first, last = (names[0], names[-1]) if names else ("", "")
    of_response = found.model.design.response in move.about
    return {
        "intercept": "Give the model a constant.",
        "logs": f"Use the log{'s' * (len(names) > 1)} of {listing(names)}"
        + (", so that effects read as percentages." if of_response else "."),
        "root": "Use the "
        f"{'square root' if move.candidate.power > 0 else 'reciprocal'} of {first}: {spelling}.",
        "square": f"Let the effect of {first} bend, with {spelling}.",
        "product": f"Let the effect of {first} depend on {last}, with {spelling}.",
        "spline": f"Fit a smooth curve in {first}, with {spelling}.",
        "trend": f"Add {first}, so that a common trend is not taken for an effect.",
        "shift": f"Let the level change after {first} {last}, with {spelling}.",
        "season": f"Give each of the {last} seasons its own level, with {spelling}.",
        "lags": f"Add earlier values: {spelling}.",
        "differences": f"Model the changes from one {first} to the next, with diff().",
        "weights": f"Give the noisier rows less weight: {spelling}.",
        "cluster": f"Cluster the standard errors by {listing(names)}.",
        "hac": "Use HAC standard errors, which allow for correlation in time.",
        "hc3": "Use robust (HC3) standard errors, which allow for unequal spread.",
    }[move.kind]


def tell_plan(plan: Plan, found: Assessment) -> ToldPlan:
    outcome = plan.outcome
    remaining = sorted(
        outcome.raised, key=lambda name: (-SEVERITY[outcome.statuses[name]], list(TITLES).index(name))
    )
    titles = listing(TITLES[name].lower() for name in remaining)
    summary = {
        "pass": "Every check then passes.",
        "warn": f"No check then fails; {titles} {'warns' if len(remaining) == 1 else 'warn'}.",
        "fail": f"That helps, but the model still fails; {titles} "
        f"{'remains' if len(remaining) == 1 else 'remain'}.",
    }[outcome.status]
    if plan.reshapes:
        summary += " As the data chose these steps, the new p-values are somewhat too small."
    steps = tuple(ToldStep(tell_move(step.move, found), step.answers) for step in plan.steps)
    return ToldPlan(
        plan.problem.design.formula,
        plan.options,
        steps,
        command_of(plan),
        outcome.status,
        tuple(remaining),
        summary,
    )
