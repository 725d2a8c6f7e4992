"""Refuses fitted results that cannot be diagnosed as they are, and says what to pass instead."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from statsmodels.regression.linear_model import WLS, RegressionResults, RegressionResultsWrapper

from regreport.exceptions import ModelError
from regreport.fitting.design import Design, check_size
from regreport.fitting.distributions import Outcomes
from regreport.fitting.fitted_families import GENERALISED_MODELS, FittedModel
from regreport.fitting.working import score_distances
from regreport.formula.syntax import quote_name
from regreport.formula.terms import formula_text

_OFF_THE_PEAK = 0.1  # In standard errors. statsmodels' optimisers stop far nearer than this.
_PASS = "The nearest that it fits is the formula and the data"
_ADVICE_BY_CLASS = {
    "Mixed|RandomEffects|GEE$": f"{_PASS}, with the same family and with cluster naming the groups.",
    "Ordered|MNLogit": f'{_PASS}, with one cut of the response such as I(y >= 3) and family="binomial".',
    "^IV": f"{_PASS} without instruments: diagnose the first stage and the reduced form, one at a time.",
    "ZeroInflated|Hurdle": (
        f'{_PASS} in two parts: I(y > 0) with family="binomial", and the counts with "negative_binomial".'
    ),
    "Fepois|Feglm|Felogit|Conditional": f"{_PASS}, with its family and with each group's factor written out.",
    "LogisticRegression": "It keeps no data, and is penalised by default. Pass sm.Logit(y, X).fit().",
    "^Feols$": (
        'Pass its formula and data, as in regreport.diagnose("y ~ x | firm + year", data). A vcov of '
        '{"CRV1": "firm"} is cluster="firm", "hetero" is cov_type="HC1", and weights are weights.'
    ),
    "^GLSAR$": (
        'For errors that follow one another, pass the formula and data with order_by and cov_type="HAC".'
    ),
}


def checked_model(results: Any) -> Any:
    """Returns the model behind the results, and refuses any results that cannot be diagnosed."""
    if isinstance(results, WLS) or type(results).__name__ in GENERALISED_MODELS:
        raise ModelError("This model has not been fitted. Pass model.fit().")
    model = getattr(results, "model", None)
    is_generalised = type(model).__name__ in GENERALISED_MODELS
    is_least_squares = isinstance(model, WLS)
    if is_generalised and hasattr(results, "cov_type"):
        return _with_sound_data(results)
    if is_least_squares and isinstance(results, RegressionResults | RegressionResultsWrapper):
        return _with_sound_data(results)
    # Where the model is one that we know, it is the kind of its results that we cannot read.
    kind = type(results if model is None or is_least_squares or is_generalised else model).__name__
    if advice := _advice(results, kind):
        raise ModelError(f"regreport cannot read the results of {kind}. {advice}")
    raise ModelError(
        f"regreport diagnoses least squares and generalised linear models, and was given {kind}. Pass "
        "the results of statsmodels' OLS, WLS, GLM, Logit, Probit, Poisson or NegativeBinomial, or a "
        "formula and then the data."
    )


def _with_sound_data(results: Any) -> Any:
    model = results.model
    if model.exog is None or model.endog is None:
        raise ModelError(
            "These results no longer hold their data, as after remove_data(). Fit the model again."
        )
    if model.endog.ndim != 1:
        raise ModelError("The response has several columns, or is text. Fit one numeric response at a time.")
    if not np.isfinite(model.endog).all() or not np.isfinite(model.exog).all():
        raise ModelError(
            "These results were fitted on missing or infinite values. Fit again with missing='drop'."
        )
    is_generalised = type(model).__name__ in GENERALISED_MODELS  # Its df also count frequencies and θ.
    if not is_generalised and results.df_resid < model.exog.shape[0] - model.exog.shape[1]:
        raise ModelError(
            "These results count effects that their columns lack, as after demeaning. Pass the data with "
            "a formula that absorbs them, such as y ~ x | firm."
        )
    check_size(*model.exog.shape)
    return model


def _advice(results: Any, kind: str) -> str | None:
    """Returns how to pass the same model, or the nearest that we fit, or None for an unknown kind."""
    model = getattr(results, "model", results)
    if any(base.__name__ == "LinearRegression" for base in type(results).__mro__):
        exog = "sm.add_constant(X)" if getattr(results, "fit_intercept", True) else "X"
        return (
            f"That is least squares too, but keeps no data. Pass sm.OLS(y, {exog}).fit(), "
            "or sm.WLS with the sample weights, after import statsmodels.api as sm."
        )
    if kind in ("PanelOLS", "PooledOLS"):
        return _advice_for_panel(model)
    if kind == "GLS":
        return _advice_for_gls(model)
    return next((advice for pattern, advice in _ADVICE_BY_CLASS.items() if re.search(pattern, kind)), None)


def _advice_for_panel(model: Any) -> str:
    """Spells a model of linearmodels as ours. It keeps the units and the periods in the frame's index."""
    unit, period = model.dependent.dataframe.index.names
    absorbed = []
    if getattr(model, "entity_effects", False):
        absorbed.append(quote_name(str(unit or "level_0")))
    if getattr(model, "time_effects", False):
        absorbed.append(quote_name(str(period or "level_1")))
    columns = model.exog.dataframe
    response = str(model.dependent.vars[0])
    terms = [str(name) for name in columns if columns[name].nunique() > 1]
    if model.formula:  # Its columns' names are code, with a factor's levels in brackets.
        terms = list(dict.fromkeys(re.sub(r"\[[^]]*]", "", name) for name in terms))
    else:
        response = quote_name(response)
        terms = list(map(quote_name, terms))
    formula = formula_text(response, terms, model.has_constant, absorbed)
    advice = f"The same model is regreport.diagnose({formula!r}, data.reset_index())."
    if getattr(model, "other_effects", False):
        advice += " Add the columns of other_effects after a |."
    return f"{advice} Give cluster for clustered errors, and weights for weights."


def _advice_for_gls(model: Any) -> str:
    if model.sigma is None:
        return "Without sigma it is the same model as sm.OLS(y, X).fit(), or smf.ols. Pass that."
    if model.sigma.ndim == 1:
        return "It is the same model as sm.WLS(y, X, weights=1 / sigma).fit(), or smf.wls. Pass that."
    return (
        "Its sigma is a matrix, so the rows are not judged one by one. sm.OLS(results.model.wendog, "
        "results.model.wexog).fit() has the same estimates and errors, but its rows are mixtures of yours."
    )


def require_best_fit(results: Any, fitted: FittedModel, design: Design) -> None:
    """Refuses penalised, constrained and unfinished fits, which come in the same classes as sound ones.

    `design` must have all the rows of the results, before any option takes some away.
    """
    weights = fitted.weights if fitted.frequencies is None else fitted.weights * fitted.frequencies
    if fitted.family.is_generalised:
        response = fitted.response
        outcomes = Outcomes(response.values, fitted.family.distribution, weights, response.trials)
        _require_peak(results, replace(design, stored_outcomes=outcomes).take_rows(np.flatnonzero(weights)))
    else:
        _require_least_squares(results, replace(design, weights=weights))


def _require_peak(results: Any, design: Design) -> None:
    estimates = np.asarray(results.params)[[column.position for column in design.columns]]
    if not score_distances(design, estimates).max() <= _OFF_THE_PEAK:
        raise ModelError(
            "These coefficients are not at the peak of the likelihood: the fit was penalised or constrained, "
            f"or did not converge. Pass the formula and the data, with family={design.family.name!r}."
        )


def _require_least_squares(results: Any, design: Design) -> None:
    residuals = design.weigh(design.target - np.asarray(results.model.exog) @ np.asarray(results.params))
    slack = 1e-4 * np.linalg.norm(residuals) + 1e-7 * np.linalg.norm(design.weigh(design.target))
    columns = map(design.weigh, design.matrix)
    if any(abs(residuals @ column) > slack * np.linalg.norm(column) for column in columns):
        raise ModelError(
            "These coefficients are not the least-squares ones: the fit was penalised or constrained, "
            "or lost its accuracy. Pass model.fit(), or the formula and the data."
        )
