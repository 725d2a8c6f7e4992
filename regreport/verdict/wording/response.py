"""The finding on the kind of response, with the model that suits it."""

import numpy as np

from regreport.errors import RegreportError
from regreport.formula.python import python_formula
from regreport.formula.syntax import parse_formula
from regreport.reading.columns import Levels
from regreport.verdict.change import Change, changes
from regreport.verdict.check import Check, Status, is_raised
from regreport.verdict.findings import Findings
from regreport.verdict.tests.response import Suited
from regreport.verdict.wording.phrases import coefficient, plain
from regreport.words import count, exact, listing, number, percent

SUITED_MODELS = {
    "logit": "a logistic regression",
    "fractional": "a fractional logit",
    "poisson": "a Poisson regression",
    "ordered": "an ordered logit",
}
_FAMILIES = {"logit": "Binomial", "fractional": "Binomial", "poisson": "Poisson"}


def response(findings: Findings, status: Status) -> Check:
    kind, suited, model = findings.response, findings.suited, findings.model
    name = plain(model.design.response)
    if suited is None:
        return Check("response", status, f"{name} is a measure on a scale, as least squares assumes.")
    at_bound = f"{percent(kind.pile / model.fit.n)} of the rows"
    gist = {
        "binary": f"{name} takes only two values",
        "count": f"{name} is a count"
        + f", and is 0 in {at_bound}" * (kind.low == 0 and kind.pile >= 0.1 * model.fit.n),
        "share": f"{name} is a share, which cannot leave 0 to 1",
        "ordinal": f"{name} is a grade from {number(kind.low, 1)} to {number(kind.high, 1)}",
        "floor": f"{name} stops at a floor of {_bound(kind.bound)}, where {at_bound} lie",
        "ceiling": f"{name} stops at a ceiling of {_bound(kind.bound)}, where {at_bound} lie",
    }[kind.kind]
    agreement = _agreement(findings, suited)
    if not is_raised(status):
        return Check("response", status, f"{gist}, but least squares copes with that here.{agreement}")
    impossible = f" The fit predicts an impossible value for {count(suited.impossible, 'row')}." * bool(
        suited.impossible
    )
    advice = f"Fit {SUITED_MODELS[suited.family]}"
    if kind.kind in ("floor", "ceiling"):
        advice += ", or outside statsmodels a Tobit model if values beyond the bound were cut off"
    return Check(
        "response",
        status,
        f"{gist}.{impossible}{agreement}",
        gist,
        advice + ":",
        code=_line(findings, suited),
    )


def _bound(value: float) -> str:
    return min(exact(value), number(value, 4), key=len)


def _agreement(findings: Findings, suited: Suited) -> str:
    if suited.estimates is None:
        return ""
    model, title = findings.model, SUITED_MODELS[suited.family]
    differ = np.flatnonzero(changes(model.estimates, suited.estimates, model.alpha) >= Change.OVERTURNED)
    names = listing((coefficient(model.design, model.focus[k]) for k in differ), 3)
    return f" A{title[1:]} " + (
        f"disagrees on {names}." if names else "agrees on the signs and on what is significant."
    )


def _line(findings: Findings, suited: Suited) -> str:
    """In the user's own terms where statsmodels can spell them, and else on the report's columns."""
    design, family = findings.model.design, _FAMILIES.get(suited.family)
    formula = _formula(findings, suited)
    errors = 'cov_type="HC0"'
    if design.clusters and not design.dropped.total and findings.model.problem.options.cluster:
        errors = (
            f'cov_type="cluster", cov_kwds={{"groups": data[{next(iter(design.clusters))!r}].factorize()[0]}}'
        )
    if family is None:
        imported = "from statsmodels.miscmodels.ordinal_model import OrderedModel; "
        on_columns = (
            "OrderedModel(report.results.model.endog, report.results.model.exog[:, "
            f"{int(findings.model.fit.has_constant)}:], "
        )
        made = f"OrderedModel.from_formula({formula!r}, data, " if formula else on_columns
        return f'{imported}{made}distr="logit").fit(method="bfgs", maxiter=500)'
    if formula is None:
        return (
            f"sm.GLM({_rescaled('report.results.model.endog', suited)}, report.results.model.exog, "
            f"sm.families.{family}()).fit({errors})"
        )
    if suited.family == "logit":
        return f"smf.logit({formula!r}, data).fit({errors * ('cluster' in errors)})"
    return f"smf.glm({formula!r}, data, family=sm.families.{family}()).fit({errors})"


def _formula(findings: Findings, suited: Suited) -> str | None:
    design, problem = findings.model.design, findings.model.problem
    by_options = design.dropped.by_choice or problem.options.frequencies
    if by_options:
        return None
    try:
        terms = design.spelt(design.response, (term.name for term in design.terms), design.intercept)
        spelt = python_formula(*parse_formula(terms))
    except RegreportError:
        return None
    if spelt is None:
        return None
    left, right = spelt
    name = design.response.strip("`")
    is_truth = findings.response.kind == "binary" and (
        not problem.table.has(name) or isinstance(problem.table.values(name), Levels)
    )
    rescaled = _rescaled(f"1 * {left}" if is_truth else left, suited)
    return f"{left if rescaled == left else f'I({rescaled})'} ~ {right}"


def _rescaled(y: str, suited: Suited) -> str:
    if suited.scale < 0:
        return f"{exact(suited.shift)} - {y}"
    shifted = f"{y} - {exact(suited.shift)}" if suited.shift else y
    return (
        shifted if suited.scale == 1 else f"{f'({shifted})' if suited.shift else y} / {exact(suited.scale)}"
    )
