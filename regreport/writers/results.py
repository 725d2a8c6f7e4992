"""The reported fit as statsmodels results, in the user's units and names.

The model holds the response less any offset, and with absorbed effects the variation within the groups.
What statsmodels would derive wrongly from that is corrected here, or refused.
"""

from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from statsmodels.base.data import PandasData
from statsmodels.regression.linear_model import (
    OLS,
    WLS,
    OLSResults,
    PredictionResults,
    RegressionResultsWrapper,
)

from regreport.analysis import Analysis
from regreport.arrays import Array
from regreport.exceptions import ModelError
from regreport.fitting.covariance import HC_KINDS, Covariance, covariance
from regreport.fitting.design import ErrorSpec
from regreport.fitting.new_rows import new_weights
from regreport.measures.observations import ClosedFormInfluence
from regreport.measures.prediction import estimable_rows
from regreport.options import FileOptions
from regreport.reading.files import read_table
from regreport.writers.tables import used_index

_WRITE_OUT = "Write the absorbed factors out, as in y ~ x + factor(g)."


class _NoFormulaError(ModelError, AttributeError):
    """Also an AttributeError, since statsmodels often only asks whether there is a formula."""


class AnalysisData(PandasData):  # type: ignore[misc]
    """It carries the analysis, so that results which statsmodels derives from ours have it too."""

    analysis: Analysis

    @property
    def model_spec(self) -> NoReturn:
        raise _NoFormulaError(
            "This needs a formula that statsmodels has parsed itself, and regreport parsed this one. "
            'report.table("terms") has the tests of types I, II and III.'
        )

    design_info = model_spec  # Its name in statsmodels 0.14.


class CarriesAnalysis:
    """Results with this base reach the analysis through their model's data."""

    model: Any

    @property
    def _analysis(self) -> Analysis:
        analysis: Analysis = self.model.data.analysis
        return analysis


class _UserInfluence(ClosedFormInfluence):
    def __init__(self, analysis: Analysis, results: Any) -> None:
        super().__init__(analysis.fit, results)
        self.endog = analysis.fit.response
        self._order = analysis.listed_order

    @property
    def params_not_obsi(self) -> Array:
        fit = self.fit
        pulls = (fit.q @ fit.r_inverse.T) * (fit.weighted_residuals / fit.slack)[:, None]
        return np.asarray((fit.estimates - pulls)[:, self._order])

    @property
    def det_cov_params_not_obsi(self) -> Array:
        if self.fit.design.absorbed:
            raise ModelError(f"These determinants need the absorbed effects. {_WRITE_OUT}")
        return np.asarray(self.cov_ratio * np.linalg.det(self.scale * self.results.normalized_cov_params))


class _Results(CarriesAnalysis, OLSResults):  # type: ignore[misc]
    @property
    def fittedvalues(self) -> Array:
        return self._analysis.fit.fitted.copy()

    @property
    def bse(self) -> Array:
        analysis = self._analysis
        if self.cov_type == analysis.covariance.kind:  # The report knows which of them are undefined.
            return np.asarray(analysis.covariance.std_errors[analysis.listed_order])
        return np.asarray(super().bse)

    def get_influence(self) -> _UserInfluence:
        return _UserInfluence(self._analysis, self)

    def predict(self, exog: Any = None, transform: bool = True, *args: Any, **keywords: Any) -> Any:
        if exog is None:
            return self.fittedvalues
        return super().predict(self._new_rows(exog, transform)[0], False, *args, **keywords)

    def get_prediction(
        self, exog: Any = None, transform: bool = True, weights: Any = None, row_labels: Any = None
    ) -> Any:
        """Predicts with the clusters' df and the new rows' weights, which statsmodels' own method lacks."""
        exog, own_weights = self._new_rows(exog, transform)
        plain = super().get_prediction(exog, False, row_labels=row_labels)
        weights = own_weights if weights is None else np.asarray(weights)
        return PredictionResults(
            plain.predicted_mean,
            plain.var_pred_mean,
            self.scale if weights is None else self.scale / weights,
            df=getattr(self, "df_resid_inference", self.df_resid),
            dist="t" if self.use_t else "norm",
            row_labels=plain.row_labels,
        )

    def t_test_pairwise(self, *args: Any, **keywords: Any) -> NoReturn:
        raise ModelError(
            "t_test_pairwise needs a formula that statsmodels has parsed itself, and regreport parsed this "
            'one. Test one pair with t_test("g[T.b] = g[T.c]"), or fit the model with smf.ols.'
        )

    def el_test(self, *args: Any, **keywords: Any) -> Any:
        if self._analysis.weighted or self._analysis.design.absorbed:
            raise ModelError(
                "Empirical likelihood would ignore the weights and absorbed effects. Use t_test."
            )
        return super().el_test(*args, **keywords)

    def _new_rows(self, exog: Any, transform: bool) -> tuple[Any, Array | None]:
        """Returns the design's columns for these rows, and their weights."""
        design = self._analysis.design
        if design.absorbed or design.offset is not None:
            raise ModelError(
                "statsmodels' results have no place for absorbed effects or an offset, so these cannot "
                f"predict. {_WRITE_OUT} With an offset, give predict to diagnose()."
            )
        if exog is None:
            return None, design.weights
        if transform and isinstance(exog, Mapping | pd.DataFrame):
            return coded_rows(self._analysis, as_frame(exog))
        return exog, None


class _AbsorbedResults(_Results):
    """As in the report, R² includes the absorbed effects, and F tests the other terms."""

    def initialize(self, *args: Any, **keywords: Any) -> None:
        super().initialize(*args, **keywords)
        self.k_constant = 1  # It is among the effects.

    @property
    def rsquared(self) -> float:
        return self._analysis.summary.r_squared

    @property
    def rsquared_adj(self) -> float:
        return self._analysis.summary.adj_r_squared

    @property
    def cov_HC2(self) -> Array:
        return coefficient_covariance(self._analysis, covariance(self._analysis.fit, ErrorSpec("HC2")))

    @property
    def cov_HC3(self) -> Array:
        return coefficient_covariance(self._analysis, covariance(self._analysis.fit, ErrorSpec("HC3")))

    def info_criteria(self, crit: str, dk_params: int = 0) -> float:
        return float(super().info_criteria(crit, dk_params + self._analysis.summary.df_absorbed))

    def get_robustcov_results(self, cov_type: str = "HC1", *args: Any, **keywords: Any) -> Any:
        if cov_type.upper() not in HC_KINDS:
            raise ModelError(
                f"statsmodels' {cov_type} errors would not count the absorbed effects. "
                "Give cluster or cov_type to diagnose()."
            )
        return super().get_robustcov_results(cov_type, *args, **keywords)

    def compare_lm_test(self, *args: Any, **keywords: Any) -> NoReturn:
        raise ModelError("This test would ignore the absorbed effects. Give reduced to diagnose().")


def as_frame(rows: Mapping[str, Any] | pd.DataFrame) -> pd.DataFrame:
    if isinstance(rows, pd.DataFrame):
        return rows
    return pd.DataFrame({name: np.ravel(values) for name, values in rows.items()})


def coded_rows(analysis: Analysis, frame: pd.DataFrame) -> tuple[pd.DataFrame, Array | None]:
    """Codes new rows, since statsmodels can apply only its own formulas. A row that fails is missing."""
    names = [analysis.design.columns[j].name for j in analysis.listed_order]
    table = read_table(frame, FileOptions(), [])
    weights = new_weights(analysis.problem.recipe, table)
    if set(names) <= set(frame) and not any(alias.column.name in frame for alias in analysis.fit.aliases):
        return frame[names], weights
    new = analysis.problem.code_rows(analysis.design, table, analysis.options)
    matrix = estimable_rows(analysis.fit, new)[0]
    return pd.DataFrame(matrix[:, analysis.listed_order], frame.index, names), weights


def coefficient_covariance(analysis: Analysis, cov: Covariance) -> Array:
    inverse = analysis.fit.r_inverse[analysis.listed_order]
    return np.asarray(inverse @ cov.matrix @ inverse.T)


def named_data(analysis: Analysis, y: Array, matrix: Array) -> tuple[pd.Series, pd.DataFrame]:
    """Returns a model's endog and exog, under the user's index and in the user's order of columns."""
    design, order, index = analysis.design, analysis.listed_order, used_index(analysis)
    endog = pd.Series(y, index, name=design.response.strip("`"))
    return endog, pd.DataFrame(matrix[:, order], index, [design.columns[j].name for j in order])


def _model(analysis: Analysis) -> Any:
    fit = analysis.fit
    design = fit.design
    y = design.target
    matrix = design.matrix.values()
    if design.absorbed:
        y = design.unweigh(design.centre(y))
        matrix = design.unweigh(design.centre(matrix))
    endog, exog = named_data(analysis, y, matrix)
    constant = fit.constant_direction is not None
    if design.weights is None:
        model = OLS(endog, exog, hasconst=constant)
    else:
        model = WLS(endog, exog, design.weights, hasconst=constant)
    model.data = AnalysisData(endog, exog, hasconst=constant, analysis=analysis)
    inverse = fit.r_inverse[analysis.listed_order]
    model.rank = fit.p
    model.df_resid = fit.df_residual
    model.pinv_wexog = inverse @ fit.q.T
    model.normalized_cov_params = inverse @ inverse.T
    return model


def user_results(analysis: Analysis) -> Any:
    """Builds statsmodels results from the fit on scaled columns, since a new fit could lose digits."""
    cov = analysis.covariance
    design = analysis.design
    model = _model(analysis)
    kind = _AbsorbedResults if design.absorbed else _Results
    estimates = analysis.fit.estimates[analysis.listed_order]
    results = kind(model, estimates, model.normalized_cov_params, use_t=design.errors.use_t is not False)
    if "scale" in design.errors.keywords:
        results.scale = results.cov_kwds["scale"] = cov.noise
    if cov.kind != "classical":
        results.cov_type = cov.kind
        results.cov_params_default = coefficient_covariance(analysis, cov)
        results.cov_kwds["description"] = f"Standard errors: {cov.description}."
        if np.isfinite(cov.df):
            results.df_resid_inference = cov.df
    return RegressionResultsWrapper(results)
