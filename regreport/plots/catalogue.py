"""Which plots a fit has, by name."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from regreport.analysis import Analysis
from regreport.errors import OptionError
from regreport.plots import model, predictors, residuals, selection, unusual
from regreport.plots.focus import Focus, focus_of
from regreport.plots.panel import Drawing
from regreport.plots.style import house_style
from regreport.words import suggestion, without_reference


@dataclass(frozen=True)
class Plot:
    title: str
    draw: Callable[[Analysis, Focus], Drawing]
    importance: float = 0.0  # Within a family, for when not all fit on the page.


def catalogue(analysis: Analysis) -> dict[str, Plot]:
    plots = _of_model(analysis) | {"leverage": Plot("Leverage", unusual.leverage)} | _of_predictors(analysis)
    if analysis.selection is not None:
        for name, title in selection.CRITERIA.items():
            if any(
                np.isfinite(getattr(subset, name)) for subset in selection.main_models(analysis.selection)
            ):
                plots[f"selection:{name}"] = Plot(title, partial(selection.criterion, name=name))
    return plots if analysis.fit.perfect else plots | _of_residuals(analysis)


def figure(analysis: Analysis, name: str) -> Figure:
    plots = catalogue(analysis)
    if name not in plots:
        raise OptionError(f"This report has no figure {name!r}. {suggestion(str(name), plots, 'figures')}")
    with house_style():
        return plots[name].draw(analysis, focus_of(analysis)).figure


def _of_model(analysis: Analysis) -> dict[str, Plot]:
    design = analysis.design
    plots = {"observed_fitted": Plot("Observed against fitted", model.observed_fitted)}
    if design.terms:
        plots["coefficients"] = Plot("Coefficients", model.coefficients)
        plots["correlations"] = Plot("Correlations", model.correlations)
        if len(analysis.sensitivity.fits) > 1:
            plots["sensitivity"] = Plot("The coefficients under other fits", model.sensitivity)
    variables = list(predictors.plotted_variables(design).values())
    if (
        len(variables) == 1
        and variables[0].vector is not None
        and len(predictors.component_terms(design, variables[0])) == len(design.terms)
    ):
        plots["fitted_line"] = Plot("The fitted line", partial(model.fitted_line, variable=variables[0]))
    return plots


def _of_predictors(analysis: Analysis) -> dict[str, Plot]:
    named = {term for check in analysis.checks if check.raised for term in check.terms}
    plots = {}
    strength: dict[str, float] = {}
    for j, (coefficient, importance) in enumerate(
        zip(analysis.coefficients, model.importances(analysis), strict=True)
    ):
        if coefficient.term is not None:
            for name in analysis.design.term_variables[coefficient.term]:
                strength[name] = max(strength.get(name, 0.0), importance)
            plots[f"added_variable:{coefficient.name}"] = Plot(
                f"{without_reference(coefficient.label)}: added variable",
                partial(predictors.added_variable, j=j),
                importance,
            )
    for name, variable in (
        predictors.plotted_variables(analysis.design).items() if not analysis.fit.perfect else ()
    ):
        importance = strength.get(name, 1e5) + 1e7 * (name in named)
        plots[f"residuals:{name}"] = Plot(
            f"{name.strip('`')}: residuals",
            partial(predictors.residuals_against, variable=variable),
            importance,
        )
        if variable.vector is not None and predictors.component_terms(analysis.design, variable):
            plots[f"component_residual:{name}"] = Plot(
                f"{name.strip('`')}: component + residual",
                partial(predictors.component_residual, variable=variable),
                importance,
            )
    return plots


def _of_residuals(analysis: Analysis) -> dict[str, Plot]:
    plots = {
        "residuals_fitted": Plot("Residuals against fitted", residuals.residuals_fitted),
        "scale_location": Plot("Scale-location", residuals.scale_location),
        "qq": Plot("Normal Q-Q", residuals.qq),
        "pp": Plot("Normal P-P", residuals.pp),
        "histogram": Plot("Histogram", residuals.histogram),
        "box_plot": Plot("Box plot", residuals.box_plot),
        "residuals_order": Plot("Residuals in order", residuals.residuals_order),
        "autocorrelation": Plot("Autocorrelations", residuals.autocorrelation),
        "cooks_d": Plot("Cook's distance", unusual.cooks_d),
        "residuals_leverage": Plot("Residuals against leverage", unusual.residuals_leverage),
    }
    if analysis.robust is not None and analysis.robust.distances is not None:
        plots["robust_distance"] = Plot("Robust residuals and distances", unusual.robust_distance)
    if analysis.fit.df_residual > 1:
        plots["studentized_deleted"] = Plot("Studentized deleted residuals", unusual.studentized_deleted)
        plots["dffits"] = Plot("DFFITS", unusual.dffits)
        dfbetas = analysis.observations.dfbetas
        pulls = np.fmax(np.fmax.reduce(dfbetas, axis=0), -np.fmin.reduce(dfbetas, axis=0))
        for j, column in enumerate(analysis.design.columns):
            if not np.isnan(pulls[j]):
                plots[f"dfbetas:{column.name}"] = Plot(
                    f"{without_reference(column.label)}: DFBETAS",
                    partial(unusual.dfbetas, j=j),
                    float(pulls[j]),
                )
    return plots
