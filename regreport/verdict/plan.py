"""The one plan: the search's steps and the right errors, confirmed on all rows as its command would run."""

import itertools
from dataclasses import dataclass, replace
from typing import Any

from regreport.exceptions import OptionError, RegreportError
from regreport.fitting.names import focus_columns
from regreport.fitting.problem import Problem
from regreport.formula.syntax import DOT, parse_formula, walk
from regreport.verdict.assessment import Assessment, assess
from regreport.verdict.check import Check
from regreport.verdict.checks import BY_NAME, linearity
from regreport.verdict.model import Model
from regreport.verdict.moments import VERY_SKEWED, skewness
from regreport.verdict.moves.errors import right_errors
from regreport.verdict.moves.families import suited_family
from regreport.verdict.moves.move import RESHAPING, SHAPES, Candidate, Move
from regreport.verdict.moves.position import Position
from regreport.verdict.moves.scales import logs
from regreport.verdict.moves.structure import missing_structure
from regreport.verdict.moves.time import differences
from regreport.verdict.search import search
from regreport.verdict.status import SEVERITY, Status, worse

_LESSENED = 0.6  # A step eases a fault that it brings down to this share.
_MOST_ROUNDS = 3
_MOST_STRUCTURE = 2  # As the rows and columns of a Latin square are.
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
    def command(self) -> str | None:
        """None for fitted results that no formula and options can repeat."""
        return self.problem.invocation.command()

    def has(self, kind: str) -> bool:
        return any(step.move.kind == kind for step in self.steps)

    @property
    def reshapes(self) -> bool:
        return any(step.move.kind in RESHAPING for step in self.steps)


def make_plan(assessment: Assessment) -> Plan | None:
    """None where nothing is raised that a move could answer, or where no move helps."""
    is_curable = any(BY_NAME[name].cured_by or BY_NAME[name].explained_by for name in assessment.raised)
    if not is_curable or "selection" in assessment.raised:
        return None
    try:
        problem = assessment.model.problem.own
    except RegreportError:
        return None
    start = _as_candidate(assessment, problem)
    path, settled = _with_structure(assessment, problem, start)
    here = path[-1]

    def ending(onward: list[Position]) -> Plan | None:
        """`onward` starts from here, and knows nothing of the steps before."""
        if not onward:
            return None
        further = [replace(position, steps=(*here.steps, *position.steps)) for position in onward[1:]]
        plan = _confirmed(assessment, problem, [*path, *further])
        return plan if plan is not None and _helps(plan, assessment.status) else None

    plan = ending(search(settled, problem, here.candidate))
    if plan is None or _bends_what_was_straight(plan, settled):
        plan = _better(ending([here]), plan)  # The right errors alone.
    elif plan.outcome.status == "fail":
        plan = _better(plan, ending([here]))
    # Differences change the question, so they come only where the levels cannot be mended.
    is_unmended = plan is None or plan.outcome.status != "pass"
    if settled.model.design.time is not None and "independence" in settled.raised and is_unmended:
        differenced = ending(search(settled, problem, here.candidate, (logs, differences)))
        if differenced is not None and differenced.has("differences"):
            plan = min(filter(None, (plan, differenced)), key=_what_is_left)
    return plan


def _with_structure(
    assessment: Assessment, problem: Problem, start: Candidate
) -> tuple[list[Position], Assessment]:
    """The way to a model that has the data's family, groups and time, and its assessment."""
    path = [_position(assessment, start, ())]
    while len(path) <= _MOST_STRUCTURE and (move := suited_family(path[-1]) or missing_structure(path[-1])):
        try:
            assessment = assess(Model.of(_varied(problem, move.candidate)[1]))
        except RegreportError:
            break
        path.append(_position(assessment, move.candidate, (*path[-1].steps, move)))
    return path, assessment


def _bends_what_was_straight(plan: Plan, before: Assessment) -> bool:
    curve = before.evidence[linearity.CHECK]
    if skewness(before.model.fit.response) >= VERY_SKEWED:  # Its mean is then ruled by a few rows.
        return False
    if plan.candidate.power == 1 or (curve is not None and curve.p < before.model.alpha):
        return False
    return "linearity" in plan.outcome.raised or any(map(plan.has, SHAPES))


def _what_is_left(plan: Plan) -> tuple[bool, int]:
    """Of a series' faults, dependence is the one that makes effects out of nothing."""
    return "independence" in plan.outcome.raised, SEVERITY[plan.outcome.status]


def _better(plan: Plan | None, rival: Plan | None) -> Plan | None:
    return min(filter(None, (plan, rival)), key=lambda each: SEVERITY[each.outcome.status], default=None)


def _as_candidate(assessment: Assessment, problem: Problem) -> Candidate:
    """The model as it was fitted: after a search, and without its redundant terms."""
    given, fitted = assessment.model.problem, {term.name for term in assessment.model.design.terms}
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


def _position(assessment: Assessment, candidate: Candidate, steps: tuple[Move, ...]) -> Position:
    """On all rows. What only the unusual rows cause asks for no other errors."""
    statuses = {
        name: status for name, status in assessment.statuses.items() if name not in assessment.bulk.of_rows
    }
    evidence = assessment.evidence_on("independence")
    return Position(candidate, evidence, statuses, steps, assessment.model, lambda _: 0.0)


def _confirmed(assessment: Assessment, problem: Problem, path: list[Position]) -> Plan | None:
    end, outcome = path[-1], None
    candidate, moves = end.candidate, end.steps
    for _ in range(_MOST_ROUNDS):
        if move := right_errors(end):
            candidate, moves = move.candidate, (*(m for m in moves if m is not move.undoes), move)
            if move.kind == "family" and move.undoes is not None:  # It takes the first one's place too.
                moves = (move, *moves[:-1])
        elif outcome is not None or not moves:
            break
        try:
            options, varied = _varied(problem, candidate)
            outcome = assess(Model.of(varied))
        except RegreportError:
            return None
        end = _position(outcome, candidate, moves)
    return (
        None
        if outcome is None
        else Plan(_steps(moves, path, assessment, outcome), candidate, options, outcome)
    )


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
    improved = [
        name for name in before.raised if SEVERITY[after.statuses[name]] < SEVERITY[before.statuses[name]]
    ]
    credited = {name: _credited(BY_NAME[name], after.statuses[name], moves, path) for name in improved}
    steps = []
    for move in moves:
        own = [name for name in improved if credited[name] is move]
        answers = tuple(name for name in own if name not in after.raised)
        eases = [name for name in own if name in after.raised]
        eases += [name for name in before.raised if _lessens(move, BY_NAME[name], path)]
        steps.append(Step(move, answers, tuple(eases)))
    return tuple(steps)


def _credited(
    check: Check[Any], status: Status, moves: tuple[Move, ...], path: list[Position]
) -> Move | None:
    """Of the steps that the check names, the first after which the search found it as good as it ends."""
    able = [move for move in moves if move.kind in (*check.cured_by, *check.explained_by)]
    for position in path[1:]:
        status_there = position.statuses.get(check.name, "pass")
        if position.steps[-1] in able and SEVERITY[status_there] <= SEVERITY[worse(status, "pass")]:
            return position.steps[-1]
    meant = [move for move in able if move.kind in check.cured_by]
    return next(reversed(meant or able), None)


def _lessens(move: Move, check: Check[Any], path: list[Position]) -> bool:
    if check.size is None or move.kind not in (*check.cured_by, *check.explained_by):
        return False
    for before, after in itertools.pairwise(path):
        if after.steps[-1] is move:
            left = 0.0 if after.evidence.skips(check) else check.size(after.evidence[check])
            return left < _LESSENED * check.size(before.evidence[check])
    return False


def _helps(plan: Plan, before: Status) -> bool:
    """Something gets better and the verdict no worse. Logs and a trend are offered on the score alone."""
    offered = ["groups", "trend", "season", "hac", "cluster"]
    if plan.candidate.power == 0:
        offered.append("logs")
    better = any(step.answers or step.eases or step.move.kind in offered for step in plan.steps)
    return better and SEVERITY[plan.outcome.status] <= SEVERITY[before]
