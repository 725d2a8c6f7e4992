"""Which findings come of the response's kind, or of a few rows. A symptom is never graver than its cause."""

from collections.abc import Mapping

import numpy as np

from regreport.verdict import thresholds
from regreport.verdict.change import Change, gravest_change
from regreport.verdict.check import ASSUMPTIONS, ROW_CHECKS, Status, is_raised, milder, worse
from regreport.verdict.findings import Evidence, Findings, are_within_their_spread
from regreport.verdict.grades import grade_assumptions
from regreport.verdict.model import skewness
from regreport.verdict.tests.influence import cooks_distances
from regreport.verdict.tests.linearity import share_left
from regreport.verdict.tests.unusual import Removal
from regreport.verdict.tests.variance import is_classical


def of_the_response(findings: Findings, statuses: Mapping[str, Status], named: Removal) -> frozenset[str]:
    response, suited, n = findings.response, findings.suited, findings.model.fit.n
    if suited is None:
        return frozenset()
    piled, out_of_range = response.kind in ("floor", "ceiling"), suited.impossible >= 0.02 * n
    if piled:
        shapes_errors = response.pile >= thresholds.PILE[1] * n
    else:
        shapes_errors = response.kind != "share" or _nears_a_bound(findings)
    explained = {"constant_variance", "normality"} if shapes_errors else set()
    if (curve := findings.evidence.curve) is not None and is_raised(statuses["linearity"]):
        if piled or suited.means is None:
            bends = out_of_range or response.pile >= thresholds.PILE[2] * n
        else:
            bends = share_left(findings.model, curve, suited.means) < 0.5
        explained |= {"linearity"} if bends else set()
    if len(named.positions) and _explains_rows(findings, named, shapes_errors):
        explained |= set(ROW_CHECKS)
    return frozenset(name for name in explained if is_raised(statuses[name]))


def _nears_a_bound(findings: Findings) -> bool:
    fit = findings.model.fit
    return bool(np.mean(np.minimum(fit.fitted, 1 - fit.fitted) < 1.5 * fit.residuals.std()) > 0.1)


def _explains_rows(findings: Findings, named: Removal, shapes_errors: bool) -> bool:
    y, response = findings.model.fit.observed, findings.response
    if np.mean(y[named.positions] == response.bound) > 0.5 and len(named.positions) > 2:
        return True
    if response.kind == "count" and len(named.positions) > thresholds.DOZENS:
        return True
    others = np.delete(y, named.positions)
    within_reach = np.abs(y[named.positions] - np.median(others)).max() <= 3 * np.ptp(others)
    # A row that only pulls by its leverage would do so in any model.
    return bool(shapes_errors and within_reach and len(findings.unusual.outliers.positions))


def grade_response(findings: Findings, statuses: Mapping[str, Status], symptoms: frozenset[str]) -> Status:
    model, kind, suited = findings.model, findings.response.kind, findings.suited
    if suited is None:
        return "skip" if model.fit.perfect else "pass"
    change = (
        Change.HOLDS
        if suited.estimates is None
        else gravest_change(model.estimates, suited.estimates, model.alpha)
    )
    disputed = change == Change.CLEARLY_OVERTURNED
    out_of_range = kind != "binary" and suited.impossible >= thresholds.IMPOSSIBLE_SHARE * model.fit.n
    status = worse(
        "warn" if disputed or out_of_range or (kind == "binary" and is_classical(model)) else "pass",
        *(statuses[s] for s in symptoms),
    )
    # On average effects, least squares with robust errors is a sound and common choice.
    may_fail = kind in ("floor", "ceiling") or (
        is_classical(model) and (disputed or kind in ("count", "share"))
    )
    return status if may_fail else milder(status, "warn")


def of_the_rows(evidence: Evidence, bulk: Evidence, statuses: Mapping[str, Status]) -> frozenset[str]:
    """Findings that the other rows do not show, even by the one test that each rests on."""
    in_bulk = grade_assumptions(bulk)
    single_tests = {
        "linearity": bulk.curve.p_of(evidence.curve) if bulk.curve and evidence.curve else 1.0,
        "constant_variance": bulk.spread.uncorrected.get(evidence.spread.direction.key, 1.0)
        if bulk.spread and evidence.spread
        else 1.0,
        "independence": bulk.serial.p,
    }
    return frozenset(
        name
        for name in ASSUMPTIONS
        if is_raised(statuses[name])
        and not is_raised(in_bulk[name])
        and single_tests.get(name, 1.0) >= thresholds.PERSISTS
    )


def rows_suffice(named: Removal, in_bulk: Mapping[str, Status]) -> bool:
    """A row or two, one with a Cook's D of 1, are the simpler account if nothing fails without them."""
    if named.rest is None or len(named.positions) > 2 or "fail" in in_bulk.values():
        return False
    design = named.rest.design
    positive = (x for v in design.variables.values() if (x := v.vector) is not None and x.min() > 0)
    wants_logs = skewness(design.y) >= thresholds.CLEARLY_SKEWED or any(
        skewness(x) >= thresholds.VERY_SKEWED for x in positive
    )
    return not wants_logs and cooks_distances(named.model.fit)[named.positions].max() >= 1


def pulls_by_spread(named: Removal, evidence: Evidence, statuses: Mapping[str, Status]) -> bool:
    """Where the errors are wide, ordinary rows pull hard."""
    return (
        is_raised(statuses["constant_variance"])
        and not is_raised(statuses["outliers"])
        and are_within_their_spread(named, evidence)
    )
