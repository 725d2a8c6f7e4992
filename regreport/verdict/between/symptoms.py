"""Which findings come of the response's kind, or of a few rows. A symptom is never graver than its cause."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from regreport.arrays import Array
from regreport.measures.assumptions.linearity import new_directions
from regreport.verdict.between.excuses import are_within_their_spread
from regreport.verdict.checks import (
    ASSUMPTIONS,
    BY_NAME,
    ROW_CHECKS,
    collinearity,
    linearity,
    outliers,
    response,
)
from regreport.verdict.evidence import Evidence
from regreport.verdict.model import Model
from regreport.verdict.moments import CLEARLY_SKEWED, VERY_SKEWED, skewness
from regreport.verdict.status import PERSISTS, Status, is_raised, milder, worse
from regreport.verdict.survey.leverage import MAJOR_COOKS_D, cooks_distances
from regreport.verdict.survey.unusual import DOZENS, Removal

# Shares of the rows: at a bound, to skew the errors and to bend the fit; and predicted beyond it.
_PILE_SKEWS, _PILE_BENDS = 0.10, 0.15
_IMPOSSIBLE_BENDS = 0.02
# A share's bounds shape the errors where this part of the fit is within so many residuals of one.
_NEAR_A_BOUND, _WITHIN_RESIDUALS = 0.1, 1.5
_CURVE_LEFT = 0.5  # The suited model explains a curve of which it leaves less than this.
_WITHIN_REACH = 3  # Times the range of the nearer rows, so that a tail has no wide gap.


def of_the_response(evidence: Evidence, statuses: Mapping[str, Status], named: Removal) -> frozenset[str]:
    model = evidence.model
    if evidence.skips(response.CHECK) or (suited := evidence[response.CHECK]) is None:
        return frozenset()
    if model.response.kind == "count" and model.response.low > 0 and not suited.is_better:
        return frozenset()  # Without zeros, logs serve it as they do any measure.
    shapes_errors = _shapes_the_errors(model)
    explained = {"constant_variance", "normality"} if shapes_errors else set()
    if is_raised(statuses["linearity"]) and _bends_the_fit(suited, evidence):
        explained.add("linearity")
    if len(named.positions) and _explains_rows(evidence, named, shapes_errors):
        explained.update(ROW_CHECKS)
    return frozenset(name for name in explained if is_raised(statuses[name]))


def regraded_by_the_response(
    evidence: Evidence, statuses: Mapping[str, Status], symptoms: frozenset[str]
) -> dict[str, Status]:
    if not symptoms or (suited := evidence[response.CHECK]) is None:
        return {}
    status = worse(statuses["response"], *(statuses[name] for name in symptoms))
    status = milder(status, response.gravest_grade(suited, evidence.model))
    return {"response": status} | {name: milder(statuses[name], status) for name in symptoms}


def _shapes_the_errors(model: Model) -> bool:
    fit = model.fit
    if model.response.is_piled:
        return model.response.pile >= _PILE_SKEWS * fit.n
    if model.response.kind != "share":
        return True
    room = np.minimum(fit.fitted, 1 - fit.fitted)
    return bool(np.mean(room < _WITHIN_RESIDUALS * fit.residuals.std()) > _NEAR_A_BOUND)


def _bends_the_fit(suited: response.Suited, evidence: Evidence) -> bool:
    model, n = evidence.model, evidence.model.fit.n
    if model.response.is_piled or suited.means is None:
        return suited.impossible >= _IMPOSSIBLE_BENDS * n or model.response.pile >= _PILE_BENDS * n
    return _curve_left(evidence, suited.means) < _CURVE_LEFT


def _curve_left(evidence: Evidence, means: Array) -> float:
    """How much of the best shape's gain remains, once the fitted values are replaced by these means."""
    fit, design, curve = evidence.model.fit, evidence.model.design, evidence[linearity.CHECK]
    assert curve is not None and curve.best is not None
    added = new_directions(fit, design.weigh(curve.best.shape.columns(design)))
    before = added.T @ fit.weighted_residuals
    now = added.T @ design.weigh(fit.observed - means)
    return float(now @ now / max(before @ before, 1e-300))


def _explains_rows(evidence: Evidence, named: Removal, shapes_errors: bool) -> bool:
    y, kind = evidence.model.fit.observed, evidence.model.response
    if np.mean(y[named.positions] == kind.bound) > 0.5 and len(named.positions) > 2:
        return True
    if kind.kind == "count" and len(named.positions) > DOZENS:
        return True
    others = np.delete(y, named.positions)
    reaches = np.r_[np.ptp(others), np.sort(np.abs(y[named.positions] - np.median(others)))]
    is_within_reach = (reaches[1:] <= _WITHIN_REACH * np.maximum.accumulate(reaches)[:-1]).all()
    # A row that only pulls by its leverage would do so in any model.
    return bool(shapes_errors and is_within_reach and len(evidence[outliers.CHECK].rows.positions))


@dataclass(frozen=True)
class Bulk:
    """What the other rows show, once the named ones are set aside."""

    evidence: Evidence | None = None
    hidden: frozenset[str] = frozenset()  # Faults that show only there.
    of_rows: frozenset[str] = frozenset()  # Faults that do not.
    rows_suffice: bool = False  # Nothing else would fail, were it not for the named rows.
    pulls_by_spread: bool = False


def examine_bulk(
    evidence: Evidence, statuses: Mapping[str, Status], named: Removal, of_response: frozenset[str]
) -> Bulk:
    if named.rest is None or not of_response.isdisjoint(ROW_CHECKS):
        return Bulk()
    bulk = Evidence(named.rest)
    grades_there = bulk.grades(ASSUMPTIONS)
    rows_fail = _grade_of_rows(statuses) == "fail"
    gone = [name for name in ASSUMPTIONS if is_raised(statuses[name]) and grades_there[name] != "fail"]
    of_rows = {name for name in gone if not _persists(name, evidence, bulk)}
    if is_raised(statuses["collinearity"]) and _look_independent(named.rest):
        of_rows.add("collinearity")
    suffice = rows_fail and "fail" not in grades_there.values() and _are_the_simpler_account(named)
    by_spread = not suffice and _pulls_by_spread(named, evidence, statuses)
    if by_spread:
        of_rows.discard("constant_variance")
    unseen = [name for name in ASSUMPTIONS if not is_raised(statuses[name])]
    hidden = frozenset(name for name in unseen if rows_fail and grades_there[name] == "fail")
    return Bulk(bulk, hidden, frozenset(of_rows - of_response), suffice, by_spread)


def regraded_by_the_bulk(bulk: Bulk, statuses: Mapping[str, Status]) -> dict[str, Status]:
    """A symptom of the rows is no graver than they are, and a fault that they hide fails."""
    regraded = {name: milder(statuses[name], _grade_of_rows(statuses)) for name in bulk.of_rows}
    if bulk.rows_suffice:
        regraded |= {name: milder(statuses[name], "warn") for name in ASSUMPTIONS if name not in bulk.of_rows}
    for name in bulk.hidden:
        regraded[name] = "fail"
    return regraded


def _grade_of_rows(statuses: Mapping[str, Status]) -> Status:
    return worse(*(statuses[name] for name in ROW_CHECKS))


def _persists(name: str, evidence: Evidence, bulk: Evidence) -> bool:
    """Whether the other rows show the fault, if only by the one test that it rests on."""
    check = BY_NAME[name]
    assert check.retest is not None
    return not bulk.skips(check) and check.retest(evidence[check], bulk[check]) < PERSISTS


def _look_independent(rest: Model) -> bool:
    """Rows that are remote in several predictors at once make those look dependent."""
    overlap = None if rest.fit.aliases else collinearity.examine(rest)
    return overlap is not None and overlap.inflation < overlap.cutoff / 2


def _are_the_simpler_account(named: Removal) -> bool:
    """A row or two, one of them with a Cook's D of 1, among others that ask for no logs."""
    if named.rest is None or len(named.positions) > 2:
        return False
    design = named.rest.design
    positive = (x for v in design.variables.values() if (x := v.vector) is not None and x.min() > 0)
    is_skewed = "response" in design.family.moves and skewness(design.y) >= CLEARLY_SKEWED
    wants_logs = is_skewed or any(skewness(x) >= VERY_SKEWED for x in positive)
    return not wants_logs and cooks_distances(named.model.fit)[named.positions].max() >= MAJOR_COOKS_D


def _pulls_by_spread(named: Removal, evidence: Evidence, statuses: Mapping[str, Status]) -> bool:
    """Where the errors are wide, ordinary rows pull hard."""
    if not is_raised(statuses["constant_variance"]) or is_raised(statuses["outliers"]):
        return False
    return are_within_their_spread(named, evidence)
