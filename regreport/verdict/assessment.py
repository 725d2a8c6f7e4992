"""One model's findings and grades: all of a verdict that does not need the plan."""

from dataclasses import dataclass

import numpy as np

from regreport.selection.search import Selection
from regreport.verdict import grades, symptoms
from regreport.verdict.check import ASSUMPTIONS, ROW_CHECKS, Status, is_raised, milder, worse
from regreport.verdict.findings import Evidence, Findings, examine, test_assumptions
from regreport.verdict.model import Model
from regreport.verdict.tests import collinearity
from regreport.verdict.tests.unusual import Removal


@dataclass(frozen=True)
class Bulk:
    """What the other rows show, once the named ones are set aside."""

    evidence: Evidence | None = None
    hidden: frozenset[str] = frozenset()  # Faults that show only there.
    of_rows: frozenset[str] = frozenset()  # Faults that do not.
    rows_suffice: bool = False  # Nothing else would fail, were it not for the named rows.
    pulls_by_spread: bool = False


@dataclass(frozen=True)
class Assessment:
    findings: Findings
    statuses: dict[str, Status]
    named: Removal  # The rows that the outlier and influence checks raise.
    bulk: Bulk
    of_response: frozenset[str]
    selection: Selection | None

    @property
    def model(self) -> Model:
        return self.findings.model

    @property
    def raised(self) -> list[str]:
        return [name for name, status in self.statuses.items() if is_raised(status)]

    @property
    def blamed(self) -> Removal:
        """The named rows, unless only the kind of response makes them stand out."""
        by_response = not self.of_response.isdisjoint(ROW_CHECKS)
        return Removal(self.model, self.named.positions[:0]) if by_response else self.named

    @property
    def status(self) -> Status:
        return worse("pass", *self.statuses.values())

    def evidence_on(self, name: str) -> Evidence:
        return (self.bulk.evidence if name in self.bulk.hidden else None) or self.findings.evidence


def assess(model: Model, selection: Selection | None = None) -> Assessment:
    findings = examine(model)
    statuses = grades.grade_assumptions(findings.evidence) | grades.grade_rows(findings.unusual)
    statuses["collinearity"] = grades.grade_collinearity(findings.collinear, model)
    statuses["data"] = worse("pass", *(fault.status for fault in grades.data_faults(findings)))
    statuses["selection"] = grades.grade_selection(selection, model.alpha)
    named = _named_rows(findings, statuses)

    of_response = symptoms.of_the_response(findings, statuses, named)
    statuses["response"] = symptoms.grade_response(findings, statuses, of_response)
    statuses |= {name: milder(statuses[name], statuses["response"]) for name in of_response}
    if findings.response.kind == "binary":  # A linear probability model is known to be only an approximation.
        statuses["linearity"] = milder(statuses["linearity"], "warn")

    bulk = Bulk()
    if named.rest is not None and of_response.isdisjoint(ROW_CHECKS):
        bulk = _examine_bulk(findings, named, statuses, of_response)
        statuses |= _regraded(bulk, statuses)
    return Assessment(findings, statuses, named, bulk, of_response, selection)


def _examine_bulk(
    findings: Findings, named: Removal, statuses: dict[str, Status], of_response: frozenset[str]
) -> Bulk:
    assert named.rest is not None
    evidence, rows_fail = test_assumptions(named.rest), _grade_of_rows(statuses) == "fail"
    grades_there = grades.grade_assumptions(evidence)
    of_rows = symptoms.of_the_rows(findings.evidence, evidence, statuses)
    of_rows = (of_rows | _made_collinear(findings, named, statuses)) - of_response
    suffice = rows_fail and symptoms.rows_suffice(named, grades_there)
    if by_spread := not suffice and symptoms.pulls_by_spread(named, findings.evidence, statuses):
        of_rows -= {"constant_variance"}
    unseen = [name for name in ASSUMPTIONS if not is_raised(statuses[name])]
    hidden = frozenset(name for name in unseen if rows_fail and grades_there[name] == "fail")
    return Bulk(evidence, hidden, of_rows, suffice, by_spread)


def _regraded(bulk: Bulk, statuses: dict[str, Status]) -> dict[str, Status]:
    """A symptom of the rows is no graver than they are, and a fault that they hide fails."""
    regraded = statuses | {name: milder(statuses[name], _grade_of_rows(statuses)) for name in bulk.of_rows}
    for name in bulk.hidden:
        regraded[name] = "fail"
    if bulk.rows_suffice:
        regraded |= {name: milder(regraded[name], "warn") for name in ASSUMPTIONS if name not in bulk.of_rows}
    return regraded


def _grade_of_rows(statuses: dict[str, Status]) -> Status:
    return worse(*(statuses[name] for name in ROW_CHECKS))


def _named_rows(findings: Findings, statuses: dict[str, Status]) -> Removal:
    unusual = findings.unusual
    influence = grades.grade_influential(unusual, statuses["outliers"])
    raised = [
        rows
        for rows, status in ((unusual.outliers, statuses["outliers"]), (unusual.influential, influence))
        if is_raised(status)
    ]
    positions = np.unique(np.concatenate([unusual.unchecked, *(rows.positions for rows in raised)]))
    same = (rows for rows in raised if len(rows.positions) == len(positions))  # Its refit is at hand.
    return next(same, None) or Removal(findings.model, positions)


def _made_collinear(findings: Findings, named: Removal, statuses: dict[str, Status]) -> frozenset[str]:
    """Rows that are remote in several predictors at once make those look dependent."""
    if not is_raised(statuses["collinearity"]) or named.rest is None or named.rest.fit.aliases:
        return frozenset()
    without = collinearity.assess(named.rest)
    return frozenset(["collinearity"] if without and without.inflation < without.cutoff / 2 else [])
