"""A remedy, the candidate model that it leads to, and the position from which it is proposed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from regreport.fitting.design import Design
from regreport.formula.terms import formula_text
from regreport.verdict.checks.assessment import Assessment
from regreport.verdict.model import Model

# The kinds of remedy that leave the form of a model as it is.
ERRORS = ("cluster", "hac", "hc3")
ROWS = "rows"


@dataclass(frozen=True)
class Candidate:
    """A candidate is a formula and options. `renamed` gives the user's variables as they now stand."""

    response: str
    terms: tuple[tuple[str, ...], ...]
    intercept: bool
    options: Mapping[str, Any] = field(default_factory=dict)
    power: float = 1.0  # Of the response; 0 is the logarithm.
    renamed: Mapping[str, str] = field(default_factory=dict)
    keeps_units: bool = True  # Another family may need a percentage as a share.
    absorbed: tuple[str, ...] = ()  # Beside the design's own.

    @classmethod
    def of(cls, design: Design) -> "Candidate":
        terms = tuple(
            tuple(name for name in design.sources if name in term.variables) for term in design.terms
        )
        return cls(design.response, terms, design.intercept)

    def formula(self, design: Design) -> str:
        terms = (*map(":".join, self.terms), *design.offset_terms)
        return formula_text(self.response, terms, self.intercept, (*design.absorbed, *self.absorbed))

    def adding(self, term: tuple[str, ...]) -> "Candidate":
        return replace(self, terms=(*self.terms, term))

    def renaming(self, names: Mapping[str, str]) -> "Candidate":
        """Replaces variables in every term, as x by log(x)."""
        terms = tuple(tuple(names.get(name, name) for name in term) for term in self.terms)
        renamed = {**names, **{first: names.get(now, now) for first, now in self.renamed.items()}}
        return replace(self, terms=terms, renamed=renamed)

    def setting(self, **options: Any) -> "Candidate":
        return replace(self, options={**self.options, **options})


@dataclass(frozen=True, eq=False)
class Remedy:
    kind: str  # The key of its price, and what `Position.has_taken` asks for.
    checks: tuple[str, ...]  # Those that call for it.
    candidate: Candidate
    name: str  # A few words, which follow "with the" unless they begin with "without".
    text: str = ""  # The step, as a plan tells it. A remedy without one is only shown.
    about: tuple[str, ...] = ()  # The variables that it concerns.

    @property
    def changes_form(self) -> bool:
        return self.kind not in (*ERRORS, ROWS)


@dataclass(frozen=True)
class Position:
    """A position is a model that has been examined, with the steps that led to it from the user's."""

    candidate: Candidate
    assessment: Assessment
    score: Callable[[Candidate], float]  # The lower, the better a candidate fits.
    steps: tuple[Remedy, ...] = ()

    @property
    def model(self) -> Model:
        return self.assessment.model

    @property
    def design(self) -> Design:
        return self.model.design

    def raises(self, *names: str) -> bool:
        """Tells whether one of these checks warns or fails, and not just for the kind of response."""
        raised = set(self.assessment.raised) - self.assessment.of_response
        return not raised.isdisjoint(names)

    def has_taken(self, *kinds: str) -> bool:
        return any(step.kind in kinds for step in self.steps)
