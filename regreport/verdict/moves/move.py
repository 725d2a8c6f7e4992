"""A candidate model, which is a formula and options, and the move that leads to it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from regreport.fitting.design import Design
from regreport.verdict.check import Status, is_raised
from regreport.verdict.findings import Evidence
from regreport.verdict.survey.response import Response


@dataclass(frozen=True)
class Candidate:
    """Each term is the names of its variables. `renamed` gives the user's variables as they now stand."""

    response: str
    terms: tuple[tuple[str, ...], ...]
    intercept: bool
    options: Mapping[str, Any] = field(default_factory=dict)
    power: float = 1.0  # Of the response; 0 is the logarithm.
    renamed: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, design: Design) -> "Candidate":
        terms = tuple(
            tuple(name for name in design.sources if name in term.variables) for term in design.terms
        )
        return cls(design.response, terms, design.intercept)

    def formula(self, design: Design) -> str:
        return design.spelt(self.response, map(":".join, self.terms), self.intercept)

    def adding(self, *terms: tuple[str, ...]) -> "Candidate":
        return replace(self, terms=self.terms + terms)

    def removing(self, *terms: tuple[str, ...]) -> "Candidate":
        return replace(self, terms=tuple(term for term in self.terms if term not in terms))

    def renaming(self, names: Mapping[str, str]) -> "Candidate":
        terms = tuple(tuple(names.get(name, name) for name in term) for term in self.terms)
        renamed = {**names, **{first: names.get(now, now) for first, now in self.renamed.items()}}
        return replace(self, terms=terms, renamed=renamed)

    def setting(self, **options: Any) -> "Candidate":
        return replace(self, options={**self.options, **options})


@dataclass(frozen=True)
class Move:
    """`about` are the variables that it concerns, and `spelling` what it puts into the command."""

    kind: str
    candidate: Candidate
    about: tuple[str, ...]
    spelling: tuple[str, ...]
    addresses: tuple[str, ...]  # The checks that it is meant for, the likeliest cause first.
    undoes: "Move | None" = None  # An earlier step that it takes the place of.


@dataclass(frozen=True)
class Position:
    """Where a search stands."""

    candidate: Candidate
    evidence: Evidence
    statuses: Mapping[str, Status]
    steps: tuple[Move, ...]
    response: Response
    score: Callable[[Candidate], float]

    @property
    def design(self) -> Design:
        return self.evidence.model.design

    def raises(self, *names: str) -> bool:
        return any(is_raised(self.statuses.get(name, "pass")) for name in names)

    def taken(self, *kinds: str) -> list[Move]:
        return [step for step in self.steps if step.kind in kinds]
