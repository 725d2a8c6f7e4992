"""Refuses fitted results that are not least squares, and says what to pass instead."""

from typing import Any

import numpy as np

from regreport.exceptions import ModelError
from regreport.fitting.design import Design, check_size


def checked_model(results: Any) -> Any:
    from statsmodels.regression.linear_model import WLS, RegressionResults

    if isinstance(results, WLS):
        raise ModelError("This model has not been fitted. Pass model.fit().")
    model = getattr(results, "model", None)
    if not isinstance(model, WLS) or not isinstance(getattr(results, "_results", results), RegressionResults):
        kind = type(results if model is None or isinstance(model, WLS) else model).__name__
        raise ModelError(
            f"regreport diagnoses least squares only, and was given {kind}. {_handover(results)}"
        )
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
    check_size(*model.exog.shape)
    return model


def _handover(results: Any) -> str:
    """How to pass the same model, where what was given is least squares under another name."""
    if any(kind.__name__ == "LinearRegression" for kind in type(results).__mro__):
        exog = "sm.add_constant(X)" if getattr(results, "fit_intercept", True) else "X"
        return (
            f"That is least squares too, but keeps no data. Pass sm.OLS(y, {exog}).fit(), "
            "or sm.WLS with the sample weights, after import statsmodels.api as sm."
        )
    model = getattr(results, "model", results)
    family = getattr(model, "family", None)
    if (
        type(family).__name__ == "Gaussian"
        and type(getattr(family, "link", None)).__name__.lower() == "identity"
    ):
        formula = getattr(model, "formula", None)
        same = f"regreport.diagnose({formula!r}, data)" if formula else "sm.OLS(y, X).fit()"
        return (
            f"A Gaussian GLM with the identity link is the same model as {same}. Its var_weights are "
            "weights there, and its freq_weights are frequencies."
        )
    return "Pass the results of statsmodels' OLS or WLS, or a formula and then the data."


def require_least_squares(results: Any, design: Design) -> None:
    """Penalised and constrained fits come in the same class, and would be described wrongly."""
    errors = design.weigh(design.y - np.asarray(results.model.exog) @ np.asarray(results.params))
    slack = 1e-4 * np.linalg.norm(errors) + 1e-7 * np.linalg.norm(design.weigh(design.y))
    if any(
        abs(errors @ column) > slack * np.linalg.norm(column) for column in map(design.weigh, design.matrix)
    ):
        raise ModelError(
            "These coefficients are not the least-squares ones: the fit was penalised or constrained, "
            "or lost its accuracy. Pass model.fit(), or the formula and the data."
        )
