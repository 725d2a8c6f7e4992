"""The findings that come with a kind of response, as an unequal spread does with counts."""

from collections.abc import Mapping

import numpy as np

from regreport.verdict.checks import ROW_CHECKS, response
from regreport.verdict.evidence.far_rows import far_rows_of
from regreport.verdict.evidence.response import response_of
from regreport.verdict.evidence.unusual import DOZENS, Removal
from regreport.verdict.model import Model
from regreport.verdict.status import Status, is_raised, milder, worse

# Shares of the rows: at a bound, to skew the errors and to bend the fit; and predicted beyond it.
_PILE_SKEWS, _PILE_BENDS = 0.10, 0.15
_IMPOSSIBLE_BENDS = 0.02
# A share's bounds shape the errors where this part of the fit is within so many residuals of one.
_NEAR_A_BOUND, _WITHIN_RESIDUALS = 0.1, 1.5
_WITHIN_REACH = 3  # Times the range of the nearer rows, so that a tail has no wide gap.


def with_the_response(
    suited: response.Suited, statuses: Mapping[str, Status], named: Removal
) -> frozenset[str]:
    model = named.model
    if response_of(model).kind == "count" and response_of(model).low > 0 and not suited.is_better:
        return frozenset()  # Without zeros, logs serve it as they do any measure.
    shapes_errors = _shapes_the_errors(model)
    explained = {"constant_variance", "normality"} if shapes_errors else set()
    if is_raised(statuses["linearity"]) and _bends_the_fit(suited, model):
        explained.add("linearity")
    if len(named.positions) and _explains_rows(model, named, shapes_errors):
        explained.update(ROW_CHECKS)
    return frozenset(name for name in explained if is_raised(statuses[name]))


def graded_with_the_response(
    suited: response.Suited, model: Model, statuses: Mapping[str, Status], symptoms: frozenset[str]
) -> dict[str, Status]:
    """Makes the response as grave as its symptoms, up to what its kind can do to average effects."""
    if not symptoms:
        return {}
    status = worse(statuses["response"], *(statuses[name] for name in symptoms))
    status = milder(status, response.gravest_grade(suited, model))
    return {"response": status} | {name: milder(statuses[name], status) for name in symptoms}


def _shapes_the_errors(model: Model) -> bool:
    fit = model.fit
    if response_of(model).is_piled:
        return response_of(model).pile >= _PILE_SKEWS * fit.n
    if response_of(model).kind != "share":
        return True
    room = np.minimum(fit.fitted, 1 - fit.fitted)
    return bool(np.mean(room < _WITHIN_RESIDUALS * fit.residuals.std()) > _NEAR_A_BOUND)


def _bends_the_fit(suited: response.Suited, model: Model) -> bool:
    n, kind = model.fit.n, response_of(model)
    return (
        suited.is_better
        or suited.impossible >= _IMPOSSIBLE_BENDS * n
        or (kind.is_piled and kind.pile >= _PILE_BENDS * n)
    )


def _explains_rows(model: Model, named: Removal, shapes_errors: bool) -> bool:
    y, kind = model.fit.response, response_of(model)
    if np.mean(y[named.positions] == kind.bound) > 0.5 and len(named.positions) > 2:
        return True
    if kind.kind == "count" and len(named.positions) > DOZENS:
        return True
    others = np.delete(y, named.positions)
    reaches = np.r_[np.ptp(others), np.sort(np.abs(y[named.positions] - np.median(others)))]
    is_within_reach = (reaches[1:] <= _WITHIN_REACH * np.maximum.accumulate(reaches)[:-1]).all()
    # A row that only pulls by its leverage would do so in any model.
    return bool(shapes_errors and is_within_reach and len(far_rows_of(model).rows.positions))
