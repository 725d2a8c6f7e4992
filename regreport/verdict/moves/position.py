"""Where a search for a plan stands."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from regreport.fitting.design import Design
from regreport.verdict.evidence import Evidence
from regreport.verdict.model import Model
from regreport.verdict.moves.move import Candidate, Move
from regreport.verdict.status import Status, is_raised
from regreport.verdict.survey.response import Response


@dataclass(frozen=True)
class Position:
    candidate: Candidate
    evidence: Evidence
    statuses: Mapping[str, Status]
    steps: tuple[Move, ...]
    given: Model  # The user's own, on all rows.
    score: Callable[[Candidate], float]

    @property
    def model(self) -> Model:
        return self.evidence.model

    @property
    def design(self) -> Design:
        return self.model.design

    @property
    def response(self) -> Response:
        return self.given.response

    def raises(self, *names: str) -> bool:
        return any(is_raised(self.statuses.get(name, "pass")) for name in names)

    def taken(self, *kinds: str) -> Move | None:
        """The first step of one of these kinds."""
        return next((step for step in self.steps if step.kind in kinds), None)
