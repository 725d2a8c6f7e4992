"""Does each error depend on the one before it?"""

from collections.abc import Iterator

import numpy as np

from regreport.arrays import Array
from regreport.fitting.covariance import covariance
from regreport.fitting.design import Design, ErrorSpec, take_matrix_rows
from regreport.measures.assumptions.independence import durbin_watson_of
from regreport.verdict import thresholds
from regreport.verdict.check import Case, Check, grade
from regreport.verdict.trial import Evidence, Remedy, Trial
from regreport.words import fixed, p_clause

NAME = "independence"
_FEWEST_ROWS = 8


def _sorted_by_response(design: Design) -> bool:
    """Also within groups: nearly every step then goes one way."""
    steps = np.diff(design.y)
    return bool(max(np.mean(steps >= 0), np.mean(steps <= 0)) >= thresholds.SORTED_SHARE)


def _order(design: Design) -> Array:
    if design.order is None:
        return design.time_order
    # Among equal times the file's order means nothing, and may even follow the response.
    return np.lexsort((np.random.default_rng(0).random(design.n), design.order))


def assess(trial: Trial, case: Case) -> Evidence:
    design, fit = trial.design, trial.fit
    if fit.n < _FEWEST_ROWS or fit.df_residual < 4 or (design.order is None and _sorted_by_response(design)):
        return Evidence("skip")
    order = _order(design)
    errors = fit.errors[order]
    rho = float(errors[1:] @ errors[:-1] / fit.sse)
    if abs(rho) * np.sqrt(fit.n) < 1 and fit.n > 200 * fit.p:
        return Evidence("pass", 1.0, abs(rho), NAME, {NAME: 1.0}, rho)
    p = durbin_watson_of(errors, fit.q if design.order is None else take_matrix_rows(fit.q, order)).p_value
    status = grade(p, abs(rho), thresholds.AUTOCORRELATION, case.alpha)
    if design.order is None:
        clear = p < case.alpha * thresholds.FAIL_SHARE and abs(rho) >= thresholds.FILE_ORDER_AUTOCORRELATION
        status = "warn" if clear else "pass"
    return Evidence(status, p, abs(rho), NAME, {NAME: p}, rho)


def remedies(trial: Trial, evidence: Evidence, case: Case) -> Iterator[Remedy]:
    design = trial.design
    if design.order is None:
        return
    order, rho = design.time_order, evidence.detail
    for _ in range(2):  # Least-squares residuals understate the correlation.
        tried = Trial.fitting(design, float(np.clip(rho, -0.98, 0.98)))
        if tried.fit.aliases:
            return
        errors = design.weigh(design.y - tried.fitted)[order]
        rho = errors[1:] @ errors[:-1] / (errors[:-1] @ errors[:-1])
    yield Remedy((NAME,), tried, 1, "the autocorrelation is allowed for")


def describe(trial: Trial, evidence: Evidence, case: Case) -> Check:
    design = trial.design
    if evidence.status == "skip":
        if design.order is None and design.n >= _FEWEST_ROWS and _sorted_by_response(design):
            return Check(
                NAME,
                "skip",
                "The rows are sorted by the response, so their order says nothing. "
                "Give --order-by if they have a time order.",
            )
        return Check(NAME, "skip", "Too few rows to judge their order.")
    order = (
        "file order"
        if design.order is None
        else f"the order of {case.invocation.options.get('order_by', 'time')}"
    )
    figures = f"lag-1 correlation {fixed(evidence.detail)}"
    if not evidence.raised:
        return Check(NAME, "pass", f"No serial pattern that matters in {order} ({figures}).")
    gist = f"neighbouring residuals {'go together' if evidence.detail > 0 else 'alternate'} in {order}"
    summary = f"N{gist[1:]} ({figures}, {p_clause(evidence.p)})."
    if case.cov.kind.lower().startswith(("hac", "cluster")):
        return Check(NAME, "pass", f"{summary} The standard errors in use allow for it.")
    if design.order is None:
        advice = (
            "If the order is time, give --order-by. If the rows come in groups, "
            "add the group to the model or give --cluster."
        )
        return Check(NAME, evidence.status, summary, advice=advice, gist=gist)
    usual, robust = (covariance(trial.fit, ErrorSpec(kind)).std_errors for kind in ("classical", "HAC"))
    factor = float(max(robust / usual, key=lambda change: abs(np.log(change))))
    advice = (
        f"Use HAC standard errors, which allow for it; they reach {fixed(factor, 1)} times the "
        "classical ones."
    )
    command = case.invocation.command(cov_type="HAC")
    if abs(np.log(factor)) < 0.1:
        advice, command = (
            "HAC standard errors are within 10% of the classical ones. A lag or a trend may be missing.",
            None,
        )
    return Check(NAME, evidence.status, summary, advice=advice, command=command, gist=gist)
