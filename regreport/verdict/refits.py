"""Stage three: each remedy alone is fitted as a user's command is, and examined by the same checks."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from regreport.exceptions import OptionError, RegreportError
from regreport.fitting.fitters import fit_reported
from regreport.fitting.names import focus_columns
from regreport.fitting.problem import Problem
from regreport.formula.syntax import DOT, parse_formula, walk
from regreport.measures.sensitivity import Estimate, estimates_in
from regreport.verdict.checks.assessment import Assessment, assess
from regreport.verdict.effects import Effect, measure_effects
from regreport.verdict.model import Model
from regreport.verdict.remedies.choice import changes_of_form
from regreport.verdict.remedies.errors import right_errors
from regreport.verdict.remedies.remedy import ROWS, Candidate, Position, Remedy
from regreport.verdict.remedies.rows import fewer_rows
from regreport.verdict.remedies.score import Scorer
from regreport.verdict.status import SEVERITY, Status, is_raised, worse

_MOST_REFITS = 6
_NOT_WITH_NEW_TERMS = ("select", "keep", "reduced")  # A refit spells its terms out.


@dataclass(frozen=True, eq=False)
class Refit:
    """A refit is what a formula and options gave. It keeps no fit, since each is as large as the data."""

    steps: tuple[Remedy, ...]
    problem: Problem
    options: dict[str, Any]  # Those that differ from the user's.
    statuses: dict[str, Status]
    check: str  # The one that called for it.
    clears: tuple[str, ...]
    effects: tuple[Effect, ...]
    coefficients: tuple[Estimate, ...]
    errors_due: Remedy | None  # The right errors for it, if it lacks them.

    @property
    def candidate(self) -> Candidate:
        return self.steps[-1].candidate

    @property
    def name(self) -> str:
        return ", ".join(step.name for step in self.steps)

    @property
    def formula(self) -> str:
        return self.problem.design.formula

    @property
    def command(self) -> str | None:
        """Returns the command line, or None for fitted results that no formula and options can repeat."""
        return self.problem.invocation.command()

    @property
    def status(self) -> Status:
        return worse("pass", *self.statuses.values())

    @property
    def remaining(self) -> tuple[str, ...]:
        """Returns the checks that warn or fail, the gravest first."""
        raised = (name for name, status in self.statuses.items() if is_raised(status))
        return tuple(sorted(raised, key=lambda name: -SEVERITY[self.statuses[name]]))

    @property
    def changes_form(self) -> bool:
        return any(step.changes_form for step in self.steps)

    @property
    def leaves_rows_out(self) -> bool:
        return self.steps[0].kind == ROWS

    def effect(self, name: str) -> Effect | None:
        return next((effect for effect in self.effects if effect.name == name), None)


class Refitter:
    """Fits the user's model again. It raises a RegreportError for fitted results that no formula spells."""

    def __init__(self, given: Assessment, effects: tuple[Effect, ...]) -> None:
        self.given, self.effects = given, effects
        self.problem = given.model.problem.own
        candidate = _as_candidate(given.model)
        self.scorer = Scorer(given.model, candidate)
        self.start = Position(candidate, given, self.scorer)

    def single_refits(self) -> list[Refit]:
        forms = changes_of_form(self.start, self.scorer)
        if self.given.status == "pass":  # One is enough to show what a slight curve does.
            forms = itertools.islice(forms, 1)
        remedies = itertools.chain(fewer_rows(self.start), filter(None, [right_errors(self.start)]), forms)
        refits = []
        for remedy in itertools.islice(remedies, _MOST_REFITS):
            if (fitted := self.fit((remedy,))) is not None:
                refits.append(fitted[0])
                fitted[1].model.known.clear()  # What it knows points back to it, and would hold its memory.
                del fitted
        return refits

    def fit(self, steps: tuple[Remedy, ...]) -> tuple[Refit, Assessment] | None:
        """Takes these steps on all rows, and returns None where that command would be refused."""
        candidate = steps[-1].candidate
        try:
            options, problem = self._command(candidate)
            model = Model(problem, fit_reported(problem.design))
            outcome = assess(model)
            effects = measure_effects(model, self.effects)
        except RegreportError:
            return None
        clears = tuple(name for name in self.given.raised if name not in outcome.raised)
        refit = Refit(
            steps,
            problem,
            options,
            outcome.statuses,
            self._caller(steps[0], clears),
            clears,
            effects,
            estimates_in(model.cov, model.alpha),
            right_errors(Position(candidate, outcome, self.scorer, steps)),
        )
        return refit, outcome

    def _caller(self, remedy: Remedy, clears: tuple[str, ...]) -> str:
        """Picks, among the checks that call for a remedy, the gravest that it clears."""
        statuses = self.given.statuses
        return max(remedy.checks, key=lambda name: (name in clears, SEVERITY[statuses[name]]))

    def _command(self, candidate: Candidate) -> tuple[dict[str, Any], Problem]:
        design, given = self.problem.design, self.problem.options
        options = {name: value for name, value in candidate.options.items() if value != getattr(given, name)}
        has_dot = DOT in walk(parse_formula(design.formula)[1])
        as_given = replace(candidate, options={}) == Candidate.of(design) and not has_dot
        varied = self.problem.varied(design.formula if as_given else candidate.formula(design), options)
        try:
            focus_columns(varied.design, varied.options)
        except OptionError:  # A term in focus has changed its name.
            terms = {design.columns[j].term for j in focus_columns(design, given, strict=False)}
            renamed = Candidate.of(design.take_terms(filter(None, terms))).renaming(candidate.renamed).terms
            options["focus"] = [":".join(term) for term in renamed if term in candidate.terms] or None
            varied = self.problem.varied(varied.design.formula, options)
        return options, varied


def _as_candidate(model: Model) -> Candidate:
    """Describes the model as it was fitted: after a search, and without its redundant terms."""
    given, fitted = model.problem, {term.name for term in model.design.terms}
    dropped = [term for term in given.design.terms if term.name not in fitted]
    gone = {given.own_column(j) for term in dropped for j in term.columns}
    design = given.own.design
    kept = design.take_columns(j for j in range(len(design.columns)) if j not in gone) if gone else design
    options = {name: None for name in _NOT_WITH_NEW_TERMS if getattr(given.options, name) is not None}
    return Candidate.of(kept).setting(**options)


def left_by(statuses: Mapping[str, Status]) -> tuple[int, int]:
    """Counts the checks that fail and those that warn. Of two fits, the one with less is the better."""
    grades = list(statuses.values())
    return grades.count("fail"), grades.count("warn")
