"""The one plan: the search's steps and the right errors, confirmed on all rows as its command would run."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import Any

from regreport.exceptions import OptionError, RegreportError
from regreport.fitting.names import focus_columns
from regreport.fitting.problem import Problem
from regreport.formula.syntax import DOT, parse_formula, walk
from regreport.verdict import thresholds
from regreport.verdict.assessment import Assessment, assess
from regreport.verdict.check import ASSUMPTIONS, ROW_CHECKS, SEVERITY, is_raised
from regreport.verdict.findings import Evidence
from regreport.verdict.model import Model
from regreport.verdict.moves.errors import right_errors
from regreport.verdict.moves.move import Candidate, Move, Position
from regreport.verdict.moves.time import differences
from regreport.verdict.search import search

ERROR_MOVES = ("cluster", "hac", "hc3")
_MOST_ROUNDS = 3
_NOT_WITH_NEW_TERMS = ("select", "keep", "reduced")  # The plan spells the terms out.


@dataclass(frozen=True)
class Step:
    move: Move
    answers: tuple[str, ...]  # Checks that no longer warn or fail.
    eases: tuple[str, ...]  # Checks whose fault it makes much smaller.


@dataclass(frozen=True)
class Plan:
    steps: tuple[Step, ...]
    candidate: Candidate
    options: dict[str, Any]
    outcome: Assessment

    @property
    def problem(self) -> Problem:
        return self.outcome.model.problem

    @property
    def reshapes(self) -> bool:
        return any(step.move.kind not in ERROR_MOVES for step in self.steps)


def make_plan(found: Assessment) -> Plan | None:
    """None where nothing is raised that a move could answer, or where no move helps."""
    if {*ASSUMPTIONS, *ROW_CHECKS, "response"}.isdisjoint(found.raised) or "selection" in found.raised:
        return None
    try:
        problem = found.model.problem.own
    except RegreportError:
        return None
    start = _as_candidate(found, problem)
    here = _position(found, start, ())

    def ending(path: list[Position]) -> Plan | None:
        plan = _confirmed(found, problem, path) if path and (path[-1].steps or path[0] is here) else None
        return plan if plan is not None and _helps(plan, found) else None

    plan = ending(search(found, problem, start))
    if plan is None or _bends_what_was_straight(plan, found):
        plan = _better(plan, ending([here]))  # The right errors alone.
    if (
        found.model.design.time is not None
        and "independence" in found.raised
        and (plan is None or plan.outcome.status == "fail")
    ):
        plan = _better(plan, ending(search(found, problem, start, (differences,))))
    return plan


def _bends_what_was_straight(plan: Plan, found: Assessment) -> bool:
    return (
        plan.candidate.power != 1 and "linearity" in plan.outcome.raised and "linearity" not in found.raised
    )


def _better(plan: Plan | None, rival: Plan | None) -> Plan | None:
    return min(filter(None, (plan, rival)), key=lambda each: SEVERITY[each.outcome.status], default=None)


def _as_candidate(found: Assessment, problem: Problem) -> Candidate:
    """The model as it was fitted: after a search, and without its redundant terms."""
    given, fitted = found.model.problem, {term.name for term in found.model.design.terms}
    gone = {
        given.own_column(j) for term in given.design.terms if term.name not in fitted for j in term.columns
    }
    own = (
        problem.design.take_columns(j for j in range(len(problem.design.columns)) if j not in gone)
        if gone
        else problem.design
    )
    options = {name: None for name in _NOT_WITH_NEW_TERMS if getattr(problem.options, name) is not None}
    return Candidate.of(own).setting(**options)


def _position(found: Assessment, candidate: Candidate, steps: tuple[Move, ...]) -> Position:
    """On all rows. What only the unusual rows cause asks for no other errors."""
    statuses = {name: status for name, status in found.statuses.items() if name not in found.bulk.of_rows}
    evidence = found.evidence_on("independence")
    return Position(candidate, evidence, statuses, steps, found.findings.response, lambda _: 0.0)


def _confirmed(found: Assessment, problem: Problem, path: list[Position]) -> Plan | None:
    end, outcome = path[-1], None
    candidate, moves = end.candidate, end.steps
    for _ in range(_MOST_ROUNDS):
        if move := right_errors(end):
            candidate, moves = move.candidate, (*(m for m in moves if m is not move.undoes), move)
        elif outcome is not None or not moves:
            break
        try:
            options, varied = _varied(problem, candidate)
            outcome = assess(Model.of(varied))
        except RegreportError:
            return None
        end = _position(outcome, candidate, moves)
    return None if outcome is None else Plan(_steps(moves, path, found, outcome), candidate, options, outcome)


def _varied(problem: Problem, candidate: Candidate) -> tuple[dict[str, Any], Problem]:
    design, given = problem.design, problem.options
    options = {name: value for name, value in candidate.options.items() if value != getattr(given, name)}
    has_dot = DOT in walk(parse_formula(design.formula)[1])
    as_given = replace(candidate, options={}) == Candidate.of(design) and not has_dot
    varied = problem.varied(design.formula if as_given else candidate.formula(design), options)
    try:
        focus_columns(varied.design, varied.options)
    except OptionError:  # A term in focus has changed its name.
        terms = {design.columns[j].term for j in focus_columns(design, given, strict=False)}
        renamed = Candidate.of(design.take_terms(filter(None, terms))).renaming(candidate.renamed).terms
        options["focus"] = [":".join(term) for term in renamed if term in candidate.terms] or None
        varied = problem.varied(varied.design.formula, options)
    return options, varied


def _steps(
    moves: tuple[Move, ...], path: list[Position], before: Assessment, after: Assessment
) -> tuple[Step, ...]:
    """Each check that got better is credited to the first step after which the search found it so."""
    reached = {id(position.steps[-1]): position for position in path if position.steps}
    lessened = {id(b.steps[-1]): _lessened(a, b, before) for a, b in itertools.pairwise(path)}
    credited: dict[str, Move] = {}
    for name in before.raised:
        if (
            name in ("data", "collinearity")
            or SEVERITY[after.statuses[name]] >= SEVERITY[before.statuses[name]]
        ):
            continue
        better = (
            move
            for move in moves
            if id(move) in reached
            and SEVERITY[reached[id(move)].statuses.get(name, "pass")]
            <= max(SEVERITY[after.statuses[name]], 0)
        )
        meant = (move for move in reversed(moves) if name in move.addresses)
        credited[name] = next(better, None) or next(meant, None) or moves[0 if name in ROW_CHECKS else -1]
    return tuple(
        Step(
            move,
            tuple(
                name for name, by in credited.items() if by is move and not is_raised(after.statuses[name])
            ),
            tuple(name for name, by in credited.items() if by is move and is_raised(after.statuses[name]))
            + lessened.get(id(move), ()),
        )
        for move in moves
    )


def _lessened(before: Position, after: Position, found: Assessment) -> tuple[str, ...]:
    def sizes(evidence: Evidence) -> dict[str, float]:
        curve, spread = evidence.curve, evidence.spread
        return {
            "linearity": curve.best.share if curve and curve.best else 0.0,
            "constant_variance": math.log(spread.ratio) if spread else 0.0,
        }

    was, now = sizes(before.evidence), sizes(after.evidence)
    return tuple(name for name in was if name in found.raised and now[name] < thresholds.LESSENED * was[name])


def _helps(plan: Plan, found: Assessment) -> bool:
    """Something gets better and the verdict no worse. Logs and a trend are offered on the score alone."""
    offered = ("trend", "hac", "cluster", *["logs"] * (plan.candidate.power == 0))
    better = any(step.answers or step.eases or step.move.kind in offered for step in plan.steps)
    return better and SEVERITY[plan.outcome.status] <= SEVERITY[found.status]
