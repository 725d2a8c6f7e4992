"""A candidate model, which is a formula and options, and the move that leads to it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from regreport.fitting.design import Design
from regreport.formula.terms import formula_text

# The kinds of move. A check names those that can cure it.
SCALES = ("logs", "root")
SHAPES = ("intercept", "square", "product", "spline")
STRUCTURE = ("groups", "order")
IN_TIME = ("trend", "shift", "season", "lags", "differences")
ERRORS = ("cluster", "hac", "hc3")
# All that change the estimates.
RESHAPING = ("groups", *SCALES, *SHAPES, *IN_TIME, "weights", "family", "link")


@dataclass(frozen=True)
class Candidate:
    """Each term is the names of its variables. `renamed` gives the user's variables as they now stand."""

    response: str
    terms: tuple[tuple[str, ...], ...]
    intercept: bool
    options: Mapping[str, Any] = field(default_factory=dict)
    power: float = 1.0  # Of the response; 0 is the logarithm.
    renamed: Mapping[str, str] = field(default_factory=dict)
    unit: float = 1.0  # What 1 of its response is in the user's, where another family needs another scale.
    absorbed: tuple[str, ...] = ()  # Beside the design's own.
    blocks: tuple[str, ...] = ()  # The columns of groups that the plan has added.

    @classmethod
    def of(cls, design: Design) -> "Candidate":
        terms = tuple(
            tuple(name for name in design.sources if name in term.variables) for term in design.terms
        )
        return cls(design.response, terms, design.intercept)

    def formula(self, design: Design) -> str:
        terms = (*map(":".join, self.terms), *design.offset_terms)
        return formula_text(self.response, terms, self.intercept, (*design.absorbed, *self.absorbed))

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


@dataclass(frozen=True, eq=False)
class Move:
    kind: str
    candidate: Candidate
    text: str  # The step, as the plan tells it.
    about: tuple[str, ...] = ()  # The variables that it concerns.
    undoes: "Move | None" = None  # An earlier step that it takes the place of.
