"""The finding on the kind of response, with the model that suits it."""

import numpy as np

from regreport.arrays import Array
from regreport.exceptions import RegreportError
from regreport.formula.python import python_formula
from regreport.formula.syntax import parse_formula
from regreport.options import listed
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
    at_bound_share = percent(kind.pile / model.fit.n)
    at_bound = f"{at_bound_share} of the rows"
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
    harm = f" The fit predicts an impossible value for {count(suited.impossible, 'row')}." * bool(
        suited.impossible
    )
    if not is_raised(status):
        copes = ", but least squares copes with that here" * ("disagrees" not in agreement)
        return Check("response", status, f"{gist}{copes}.{harm}{agreement}")
    advice = f"Fit {SUITED_MODELS[suited.family]}"
    if kind.kind in ("floor", "ceiling") and suited.family == "poisson":
        advice += ", or outside statsmodels a Tobit model if values beyond the bound were cut off"
        # Greene's (1981) approximation: the slopes shrink by the share of rows at the bound.
        harm += f" If values beyond the bound were cut off, the slopes are roughly {at_bound_share} too flat."
    return Check(
        "response",
        status,
        f"{gist}.{harm}{agreement}",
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

    def names(chosen: Array) -> str:
        return listing((coefficient(model.design, model.focus[k]) for k in np.flatnonzero(chosen)), 3)

    differ = names(changes(model.estimates, suited.estimates, model.alpha) >= Change.OVERTURNED)
    infinite = np.isnan(suited.estimates.values)
    lacks = f"has no finite estimate for {names(infinite)}, since some rows are predicted perfectly."
    if infinite.all():
        return f" A{title[1:]} {lacks}"
    verdict = f"disagrees on {differ}." if differ else "agrees on the signs and on what is significant."
    return f" A{title[1:]} {verdict}" + f" It {lacks}" * bool(infinite.any())


def _line(findings: Findings, suited: Suited) -> str:
    """In the user's own terms where statsmodels can spell them, and else on the report's columns."""
    design, family = findings.model.design, _FAMILIES.get(suited.family)
    formula, errors = _formula(findings, suited), _errors(findings)
    y, columns = "report.observations.observed", "report.results.model.exog"
    if family is None:
        imported = "from statsmodels.miscmodels.ordinal_model import OrderedModel; "
        made = f"OrderedModel.from_formula({formula!r}, data"
        if formula is None:
            made = f"OrderedModel({y}, {columns}[:, {int(findings.model.fit.has_constant)}:]"
        return f'{imported}{made}, distr="logit").fit(method="bfgs", maxiter=500)'
    more = ", var_weights=report.results.model.weights" * (design.weights is not None)
    more += f", offset={y} - report.results.model.endog" * (design.offset is not None)
    if formula is None:
        return f"sm.GLM({_rescaled(y, suited)}, {columns}, sm.families.{family}(){more}).fit({errors})"
    if suited.family == "logit" and not more:
        return f"smf.logit({formula!r}, data).fit({errors * ('cluster' in errors)})"
    return f"smf.glm({formula!r}, data, family=sm.families.{family}(){more}).fit({errors})"


def _errors(findings: Findings) -> str:
    """Clustered as the user's errors are, or as the plan's would be."""
    design, declared = findings.model.design, listed(findings.model.problem.options.cluster)
    names = [*declared, *(grouping.name for grouping in findings.evidence.groupings)]
    if not names or findings.model.problem.options.frequencies:
        return 'cov_type="HC0"'
    is_whole = not (design.dropped.total or design.dropped.by_choice)
    rows = "data" if is_whole else 'report.augment().dropna(subset="leverage")'
    return f'cov_type="cluster", cov_kwds={{"groups": {rows}[{names[0]!r}].factorize()[0]}}'


def _formula(findings: Findings, suited: Suited) -> str | None:
    design, problem = findings.model.design, findings.model.problem
    loses_rows = design.dropped.by_choice or (design.weights is not None and design.dropped.total)
    if loses_rows or problem.options.frequencies or design.offset is not None:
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
