"""One model's grades: all of a verdict that does not need the plan.

No grade depends on the plan. So the grades of the plan's model are exactly those that its command gives.
"""

from dataclasses import dataclass

import numpy as np

from regreport.verdict.between import symptoms
from regreport.verdict.checks import BY_NAME, ROW_CHECKS, influence, outliers
from regreport.verdict.evidence import Evidence
from regreport.verdict.model import Model
from regreport.verdict.status import Status, is_raised, worse
from regreport.verdict.survey.unusual import Removal


@dataclass(frozen=True)
class Assessment:
    evidence: Evidence
    statuses: dict[str, Status]
    named: Removal  # The rows that the outlier and influence checks raise.
    of_response: frozenset[str]  # The faults that the kind of response explains.
    bulk: symptoms.Bulk

    @property
    def model(self) -> Model:
        return self.evidence.model

    @property
    def raised(self) -> list[str]:
        return [name for name, status in self.statuses.items() if is_raised(status)]

    @property
    def minor(self) -> list[str]:
        looked_at = ((BY_NAME[name], self.evidence_on(name)) for name in self.raised)
        return [c.name for c, evidence in looked_at if c.is_minor and c.is_minor(evidence[c], evidence.model)]

    @property
    def blamed(self) -> Removal:
        """The named rows, unless only the kind of response makes them stand out."""
        by_response = not self.of_response.isdisjoint(ROW_CHECKS)
        return Removal(self.model, self.named.positions[:0]) if by_response else self.named

    @property
    def status(self) -> Status:
        return worse("pass", *self.statuses.values())

    def evidence_on(self, name: str) -> Evidence:
        """That of the other rows, for a fault that the named ones hide."""
        if self.bulk.evidence is not None and name in self.bulk.hidden:
            return self.bulk.evidence
        return self.evidence


def assess(model: Model) -> Assessment:
    evidence = Evidence(model)
    statuses = evidence.grades(BY_NAME)
    named = _named_rows(evidence, statuses)
    of_response = symptoms.of_the_response(evidence, statuses, named)
    statuses |= symptoms.regraded_by_the_response(evidence, statuses, of_response)
    bulk = symptoms.examine_bulk(evidence, statuses, named, of_response)
    statuses |= symptoms.regraded_by_the_bulk(bulk, statuses)
    return Assessment(evidence, statuses, named, of_response, bulk)


def _named_rows(evidence: Evidence, statuses: dict[str, Status]) -> Removal:
    model = evidence.model
    raised: list[Removal] = []
    if is_raised(statuses["outliers"]):
        raised.append(evidence[outliers.CHECK].rows)
    if is_raised(statuses["influence"]) and is_raised(influence.grade_rows(evidence[influence.CHECK])):
        raised.append(evidence[influence.CHECK].rows)
    positions = np.unique(np.concatenate([model.unchecked, *(rows.positions for rows in raised)]))
    with_refit_at_hand = (rows for rows in raised if len(rows.positions) == len(positions))
    return next(with_refit_at_hand, None) or Removal(model, positions)
