"""A line of statsmodels that fits the model which suits the response."""

from regreport.exceptions import RegreportError
from regreport.formula.python import python_formula
from regreport.formula.syntax import parse_formula
from regreport.options import listed
from regreport.reading.columns import Levels
from regreport.verdict.model import Model
from regreport.words import exact

_FAMILIES = {"logit": "Binomial", "fractional": "Binomial", "poisson": "Poisson"}


def line_for(model: Model, suited: str, shift: float, scale: float) -> str:
    """In the user's own terms where statsmodels can spell them, and else on the report's columns."""
    design, family = model.design, _FAMILIES.get(suited)
    formula, errors = _formula(model, shift, scale), _errors(model)
    y, columns = "report.observations.observed", "report.results.model.exog"
    if family is None:
        imported = "from statsmodels.miscmodels.ordinal_model import OrderedModel; "
        made = f"OrderedModel.from_formula({formula!r}, data"
        if formula is None:
            made = f"OrderedModel({y}, {columns}[:, {int(model.fit.has_constant)}:]"
        return f'{imported}{made}, distr="logit").fit(method="bfgs", maxiter=500)'
    more = ", var_weights=report.results.model.weights" * (design.weights is not None)
    more += f", offset={y} - report.results.model.endog" * (design.offset is not None)
    if formula is None:
        return f"sm.GLM({_rescaled(y, shift, scale)}, {columns}, sm.families.{family}(){more}).fit({errors})"
    if suited == "logit" and not more:
        return f"smf.logit({formula!r}, data).fit({errors * ('cluster' in errors)})"
    return f"smf.glm({formula!r}, data, family=sm.families.{family}(){more}).fit({errors})"


def _errors(model: Model) -> str:
    """Clustered as the user's errors are, or as the plan's would be."""
    design, declared = model.design, listed(model.problem.options.cluster)
    names = [*declared, *(grouping.name for grouping in model.groupings)]
    if not names or model.problem.options.frequencies:
        return 'cov_type="HC0"'
    is_whole = not (design.dropped.total or design.dropped.by_choice)
    rows = "data" if is_whole else 'report.augment().dropna(subset="leverage")'
    return f'cov_type="cluster", cov_kwds={{"groups": {rows}[{names[0]!r}].factorize()[0]}}'


def _formula(model: Model, shift: float, scale: float) -> str | None:
    design, problem = model.design, model.problem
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
    is_truth = model.response.kind == "binary" and (
        not problem.table.has(name) or isinstance(problem.table.values(name), Levels)
    )
    rescaled = _rescaled(f"1 * {left}" if is_truth else left, shift, scale)
    return f"{left if rescaled == left else f'I({rescaled})'} ~ {right}"


def _rescaled(y: str, shift: float, scale: float) -> str:
    if scale < 0:
        return f"{exact(shift)} - {y}"
    shifted = f"{y} - {exact(shift)}" if shift else y
    return shifted if scale == 1 else f"{f'({shifted})' if shift else y} / {exact(scale)}"
