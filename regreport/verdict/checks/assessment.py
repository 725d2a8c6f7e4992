"""Stage one: every check measures a model, and grades what it found.

No grade depends on a refit. So a refit's grades are exactly those that its command gives.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from regreport.verdict.checks import BY_NAME, CHECKS, ROW_CHECKS, influence
from regreport.verdict.checks.by_response import graded_with_the_response, with_the_response
from regreport.verdict.checks.check import Check
from regreport.verdict.evidence.far_rows import far_rows_of
from regreport.verdict.evidence.leverage import unchecked_rows
from regreport.verdict.evidence.testable import why_no_tests
from regreport.verdict.evidence.unusual import Removal
from regreport.verdict.model import Model
from regreport.verdict.status import Status, is_raised, worse


@dataclass(frozen=True)
class Assessment:
    model: Model
    evidence: dict[str, Any]  # Of each check that was not skipped.
    statuses: dict[str, Status]
    of_response: frozenset[str]  # The findings that come with this kind of response.
    named: Removal  # The rows that the outlier and influence checks raise.

    @property
    def raised(self) -> list[str]:
        return [name for name, status in self.statuses.items() if is_raised(status)]

    @property
    def status(self) -> Status:
        return worse("pass", *self.statuses.values())

    @property
    def blamed(self) -> Removal:
        """Returns the named rows, unless only the kind of response makes them stand out."""
        by_response = not self.of_response.isdisjoint(ROW_CHECKS)
        return Removal(self.model, self.named.positions[:0]) if by_response else self.named

    def is_minor(self, name: str) -> bool:
        rule = BY_NAME[name].is_minor
        return name in self.raised and rule is not None and rule(self.evidence[name], self.model)


def assess(model: Model) -> Assessment:
    evidence = {check.name: check.examine(model) for check in CHECKS if not why_skipped(check, model)}
    statuses: dict[str, Status] = {
        check.name: check.grade(evidence[check.name], model) if check.name in evidence else "skip"
        for check in CHECKS
    }
    named = _named_rows(model, statuses)
    of_response: frozenset[str] = frozenset()
    if (suited := evidence.get("response")) is not None:
        of_response = with_the_response(suited, statuses, named)
        statuses |= graded_with_the_response(suited, model, statuses, of_response)
    return Assessment(model, evidence, statuses, of_response, named)


def why_skipped(check: Check[Any], model: Model) -> str:
    family = model.design.family
    if not family.has_check(check.name):
        return f"It does not apply to a {family.title}."
    return why_no_tests(model) if check.needs_residuals else ""


def _named_rows(model: Model, statuses: dict[str, Status]) -> Removal:
    raised: list[Removal] = []
    if is_raised(statuses["outliers"]):
        raised.append(far_rows_of(model).rows)
    if is_raised(statuses["influence"]) and is_raised(influence.grade_rows(influence.examine(model))):
        raised.append(influence.examine(model).rows)
    positions = np.unique(np.concatenate([unchecked_rows(model), *(rows.positions for rows in raised)]))
    with_refit_at_hand = (rows for rows in raised if len(rows.positions) == len(positions))
    return next(with_refit_at_hand, None) or Removal(model, positions)
