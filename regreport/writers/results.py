"""The reported fit as statsmodels results, in the user's units and names."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import (
    OLS,
    WLS,
    OLSResults,
    RegressionResults,
    RegressionResultsWrapper,
)

from regreport.analysis import Analysis
from regreport.exceptions import ModelError
from regreport.options import FileOptions
from regreport.reading.files import read_table
from regreport.writers.tables import used_index


class _CodesNewRows:
    """statsmodels can apply only a formula that it has parsed itself, so ours codes the new rows."""

    coder: Callable[[pd.DataFrame], pd.DataFrame]
    model: Any

    def _coded(self, exog: Any, transform: bool) -> Any:
        if not (transform and isinstance(exog, pd.DataFrame | Mapping)):
            return exog
        frame = (
            exog
            if isinstance(exog, pd.DataFrame)
            else pd.DataFrame({k: np.ravel(v) for k, v in exog.items()})
        )
        return self.coder(frame)

    def predict(self, exog: Any = None, transform: bool = True, *args: Any, **keywords: Any) -> Any:
        return RegressionResults.predict(self, self._coded(exog, transform), False, *args, **keywords)

    def get_prediction(self, exog: Any = None, transform: bool = True, *args: Any, **keywords: Any) -> Any:
        return RegressionResults.get_prediction(self, self._coded(exog, transform), False, *args, **keywords)


class _Unweighted(_CodesNewRows, OLSResults):  # type: ignore[misc]
    pass


class _Weighted(_CodesNewRows, RegressionResults):  # type: ignore[misc]
    pass


def _coded_frame(analysis: Analysis, frame: pd.DataFrame) -> pd.DataFrame:
    """The design's columns for new rows, missing where a row cannot be coded."""
    if analysis.design.absorbed or analysis.design.offset is not None:
        raise ModelError(
            "statsmodels' results have no place for absorbed effects or an offset, so these cannot predict. "
            "Write absorbed factors out, as in y ~ x + factor(g); with an offset, give predict to diagnose()."
        )
    names = [analysis.design.columns[j].name for j in analysis.listed_order]
    if set(names) <= set(frame):
        return frame[names]
    new = analysis.problem.code_rows(analysis.design, read_table(frame, FileOptions(), []), analysis.options)
    coded = pd.DataFrame({name: new.columns[name] for name in names}, frame.index)
    coded.iloc[list(new.problems)] = np.nan
    return coded


def user_results(analysis: Analysis) -> Any:
    """The solution is carried over from the scaled columns, since a new fit could lose digits."""
    cov, fit, design = analysis.covariance, analysis.fit, analysis.design
    order, index = analysis.listed_order, used_index(analysis)
    y, matrix = (
        design.unweigh(design.centre(v)) if design.absorbed else v for v in (design.y, design.matrix.values())
    )
    endog = pd.Series(y, index, name=design.response.strip("`"))
    exog = pd.DataFrame(matrix[:, order], index, [design.columns[j].name for j in order])
    constant, inverse = fit.constant_effects is not None, fit.r_inverse[order]
    if design.weights is None:
        model, kind = OLS(endog, exog, hasconst=constant), _Unweighted
    else:
        model, kind = WLS(endog, exog, design.weights, hasconst=constant), _Weighted
    model.rank, model.pinv_wexog, model.normalized_cov_params = fit.p, inverse @ fit.q.T, inverse @ inverse.T
    model.df_resid = fit.df_residual
    results = kind(model, fit.estimates[order], model.normalized_cov_params, use_t=design.errors.use_t)
    results.coder = partial(_coded_frame, analysis)
    if "scale" in design.errors.keywords:
        results.scale = results.cov_kwds["scale"] = cov.noise
    if cov.kind != "classical":
        results.cov_type, results.cov_params_default = cov.kind, inverse @ cov.of_effects @ inverse.T
        results.cov_kwds["description"] = f"Standard errors: {cov.description}."
        if np.isfinite(cov.df):
            results.df_resid_inference = cov.df
    return RegressionResultsWrapper(results)
