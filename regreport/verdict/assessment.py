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
class Assessment:
    findings: Findings
    statuses: dict[str, Status]
    named: Removal  # The rows that the outlier and influence checks raise.
    bulk: Evidence | None  # On the other rows.
    hidden: frozenset[str]  # Faults that show only there.
    of_response: frozenset[str]
    of_rows: frozenset[str]
    rows_suffice: bool  # Nothing else would fail, were it not for them.
    pulls_by_spread: bool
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
        return self.bulk if self.bulk is not None and name in self.hidden else self.findings.evidence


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

    bulk, hidden, of_rows, suffice = None, frozenset[str](), frozenset[str](), False
    by_spread = False
    if named.rest is not None and of_response.isdisjoint(ROW_CHECKS):
        bulk, gravest = test_assumptions(named.rest), worse(*(statuses[name] for name in ROW_CHECKS))
        of_rows = (
            symptoms.of_the_rows(findings.evidence, bulk, statuses)
            | _made_collinear(findings, named, statuses)
        ) - of_response
        in_bulk = grades.grade_assumptions(bulk)
        suffice = gravest == "fail" and symptoms.rows_suffice(named, in_bulk)
        if by_spread := not suffice and symptoms.pulls_by_spread(named, findings.evidence, statuses):
            of_rows -= {"constant_variance"}
        hidden = frozenset(
            n for n in ASSUMPTIONS if in_bulk[n] == gravest == "fail" and not is_raised(statuses[n])
        )
        statuses |= {name: milder(statuses[name], gravest) for name in of_rows}
        statuses |= {name: in_bulk[name] for name in hidden}
        if suffice:
            statuses |= {name: milder(statuses[name], "warn") for name in ASSUMPTIONS if name not in of_rows}
    return Assessment(
        findings, statuses, named, bulk, hidden, of_response, of_rows, suffice, by_spread, selection
    )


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
