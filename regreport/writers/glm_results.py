"""A generalised model's reported fit as the results of statsmodels' GLM, in the user's units and names."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.genmod.generalized_linear_model import GLM, GLMResults, GLMResultsWrapper

from regreport.analysis import Analysis
from regreport.arrays import Array
from regreport.options import FileOptions
from regreport.reading.files import read_table
from regreport.threads import ignoring_warnings
from regreport.writers.results import (
    AnalysisData,
    CarriesAnalysis,
    as_frame,
    coded_rows,
    coefficient_covariance,
    named_data,
)


def _of_the_report(name: str) -> property:
    return property(lambda results: getattr(results._analysis.summary, name))


class _GeneralisedResults(CarriesAnalysis, GLMResults):  # type: ignore[misc]
    """These results take new rows as a frame of the user's own columns."""

    @property
    def llnull(self) -> float:
        outcomes = self._analysis.design.outcomes
        if self._analysis.family.is_quasi:
            return np.nan
        means = np.broadcast_to(self.null, len(outcomes.values))
        return outcomes.distribution.log_likelihood(outcomes, means)

    @property
    def resid(self) -> Array:
        return np.asarray(self.resid_response)

    # statsmodels would take the trials for weights, and count no θ or dispersion among the parameters.
    llf = property(lambda self: self._analysis.fit.log_likelihood)
    aic, bic_llf = _of_the_report("aic"), _of_the_report("bic")
    # A plan may change the family, so these answer to the names of least squares, from the deviance.
    rsquared, rsquared_adj = _of_the_report("r_squared"), _of_the_report("adj_r_squared")
    fvalue, f_pvalue = _of_the_report("f"), _of_the_report("f_p_value")
    ssr, ess, centered_tss = (_of_the_report(name) for name in ("ss_residual", "ss_model", "ss_total"))
    mse_resid, mse_model = _of_the_report("ms_residual"), _of_the_report("ms_model")

    def predict(self, exog: Any = None, transform: bool = True, *args: Any, **keywords: Any) -> Any:
        exog, keywords = self._new_rows(exog, transform, keywords)
        return super().predict(exog, False, *args, **keywords)

    def get_prediction(self, exog: Any = None, transform: bool = True, **keywords: Any) -> Any:
        exog, keywords = self._new_rows(exog, transform, keywords)
        return super().get_prediction(exog, transform=False, **keywords)

    def get_influence(self, observed: bool = False) -> Any:
        """Measures influence with the expected information, as the report and R do."""
        return super().get_influence(observed)

    def _new_rows(self, exog: Any, transform: bool, keywords: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
        analysis = self._analysis
        if not (transform and isinstance(exog, Mapping | pd.DataFrame)):
            return exog, keywords
        exog = as_frame(exog)
        if analysis.design.offset is not None and not {"offset", "exposure"} & keywords.keys():
            table = read_table(exog, FileOptions(), [])
            new = analysis.problem.code_rows(analysis.design, table, analysis.options)
            keywords = {**keywords, "offset": new.offset}
        return coded_rows(analysis, exog)[0], keywords


def user_results(analysis: Analysis) -> Any:
    """Builds statsmodels results from the fit on scaled columns, since a new fit could lose digits."""
    fit, design, cov, order = analysis.fit, analysis.design, analysis.covariance, analysis.listed_order
    outcomes = fit.outcomes
    endog, exog = named_data(analysis, outcomes.values, design.matrix.values())
    with ignoring_warnings(), np.errstate(all="ignore"):
        model = GLM(
            endog, exog, outcomes.distribution.for_statsmodels(), design.offset, var_weights=outcomes.weights
        )
        started = model.fit(fit.estimates[order], maxiter=0, scale=float(cov.noise))
    model.data = AnalysisData(endog, exog, analysis=analysis)
    inverse = fit.r_inverse[order]
    results = _GeneralisedResults(model, fit.estimates[order], inverse @ inverse.T, started.scale)
    for name in ("method", "fit_history", "mle_settings"):  # What fit() adds to its own results.
        setattr(results, name, getattr(started, name))
    results.cov_params_default = coefficient_covariance(analysis, cov)
    results.converged = not len(fit.separated)
    results.use_t = bool(np.isfinite(cov.df))
    if results.use_t:
        results.df_resid_inference = cov.df
    if cov.kind != "classical":
        results.cov_type = cov.kind
        results.cov_kwds["description"] = f"Standard errors: {cov.description}."
    return GLMResultsWrapper(results)
