"""Which plots a fit has, by name."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from types import ModuleType

import numpy as np
from matplotlib.figure import Figure

from regreport.analysis import Analysis
from regreport.exceptions import OptionError, RegreportError
from regreport.fitting.design import Design, Term
from regreport.fitting.families import Family
from regreport.formula.syntax import parse_expression, quote_name, unparse
from regreport.measures.effects import axis_variable
from regreport.plots import (
    effects,
    generalised,
    groups,
    model,
    predictors,
    refits,
    residuals,
    selection,
    unusual,
)
from regreport.plots.marked import MarkedRows, marked_rows
from regreport.plots.panel import Drawing
from regreport.plots.style import house_style
from regreport.verdict.phrases import plain
from regreport.words import suggestion, without_reference


@dataclass(frozen=True)
class Plot:
    title: str
    draw: Callable[[Analysis, MarkedRows], Drawing]
    importance: float = 0.0  # Within a family, for when not all fit on the page. NaN keeps it off the page.


def catalogue(analysis: Analysis) -> dict[str, Plot]:
    """Returns the plots that this fit has, by name: those that can be drawn and that its family lists."""
    plots = _of_model(analysis) | {"leverage": Plot("Leverage", unusual.leverage)} | _of_predictors(analysis)
    if analysis.selection is not None:
        models = selection.main_models(analysis.selection)
        for name, title in selection.CRITERIA.items():
            if any(np.isfinite(getattr(subset, name)) for subset in models):
                plots[f"selection:{name}"] = Plot(title, partial(selection.criterion, name=name))
    if not analysis.fit.perfect:
        plots |= _of_residuals(analysis) | _of_effects(analysis) | _of_groups(analysis)
    return {name: plot for name, plot in plots.items() if name.partition(":")[0] in analysis.family.plots}


def figure(analysis: Analysis, name: str) -> Figure:
    plots = catalogue(analysis)
    if name not in plots:
        raise OptionError(f"This report has no figure {name!r}. {suggestion(str(name), plots, 'figures')}")
    with house_style():
        return plots[name].draw(analysis, marked_rows(analysis)).framed()


def _of_model(analysis: Analysis) -> dict[str, Plot]:
    design = analysis.design
    plots = {"observed_fitted": Plot("Observed against fitted", model.observed_fitted)}
    if analysis.event is not None:
        plots["observed_fitted"] = Plot("Calibration", generalised.calibration)
        plots["roc"] = Plot("ROC curve", generalised.roc)
    if any(told.lines for told in analysis.effects):
        plots["effects"] = Plot("The effects in each fit", refits.effects)
    if design.terms:
        plots["correlations"] = Plot("Correlations", model.correlations)
    if not analysis.fit.infinite[design.columns_of_interest].all():
        plots["coefficients"] = Plot("Coefficients", model.coefficients)
        if len(analysis.sensitivity.fits) > 1:
            plots["sensitivity"] = Plot("The coefficients under other fits", model.sensitivity)
    variables = list(predictors.plotted_variables(design).values())
    if (
        len(variables) == 1
        and not design.absorbed
        and design.offset is None
        and variables[0].is_vector
        and len(predictors.component_terms(design, variables[0])) == len(design.terms)
    ):
        plots["fitted_line"] = Plot("The fitted line", partial(model.fitted_line, variable=variables[0]))
    return plots


def _of_predictors(analysis: Analysis) -> dict[str, Plot]:
    named = {term for check in analysis.checks if check.raised for term in check.terms}
    plots = {}
    strength: dict[str, float] = {}
    for j, importance in enumerate(model.importances(analysis)):
        coefficient = analysis.coefficients[j]
        if coefficient.term is not None and not analysis.fit.infinite[j]:
            for name in analysis.design.term_variables[coefficient.term]:
                strength[name] = float(np.fmax(strength.get(name, 0.0), importance))
            plots[f"added_variable:{coefficient.name}"] = Plot(
                f"{without_reference(coefficient.label)}: added variable",
                partial(predictors.added_variable, j=j),
                importance,
            )
    if analysis.fit.perfect:
        return plots
    draw_residuals = predictors.residuals_against if analysis.event is None else generalised.binned_residuals
    for name, variable in predictors.plotted_variables(analysis.design).items():
        importance = strength.get(name, 0.0)
        if name in named:
            importance += 1e8
        plots[f"residuals:{name}"] = Plot(
            f"{name.strip('`')}: residuals",
            partial(draw_residuals, variable=variable),
            np.nan if variable.is_factor and analysis.event else importance,  # Its bins are fitted exactly.
        )
        if variable.is_vector and predictors.component_terms(analysis.design, variable):
            plots[f"component_residual:{name}"] = Plot(
                f"{name.strip('`')}: component + residual",
                partial(predictors.component_residual, variable=variable),
                importance,
            )
    return plots


def _residual_plots(family: Family) -> ModuleType:
    """Returns the module that draws `residuals_fitted` and `improved_residuals` for this family."""
    return generalised if family.is_generalised else residuals


def _of_residuals(analysis: Analysis) -> dict[str, Plot]:
    title = "Residuals against fitted" if analysis.event is None else "Binned residuals"
    plots = {
        "residuals_fitted": Plot(title, _residual_plots(analysis.family).residuals_fitted),
        "counts": Plot("Observed and expected counts", generalised.counts),
        "scale_location": Plot("Scale-location", residuals.scale_location),
        "qq": Plot("Normal Q-Q", residuals.qq),
        "pp": Plot("Normal P-P", residuals.pp),
        "histogram": Plot("Histogram", residuals.histogram),
        "box_plot": Plot("Box plot", residuals.box_plot),
        "residuals_order": Plot("Residuals in order", residuals.residuals_order),
        "cooks_d": Plot("Cook's distance", unusual.cooks_d),
        "residuals_leverage": Plot("Residuals against leverage", unusual.residuals_leverage),
    }
    if len(analysis.assumptions.autocorrelations):
        plots["autocorrelation"] = Plot("Autocorrelations", residuals.autocorrelation)
    if analysis.robust is not None and analysis.robust.distances is not None:
        plots["robust_distance"] = Plot("Robust residuals and distances", unusual.robust_distance)
    if analysis.fit.df_residual > 1:
        plots["studentized_deleted"] = Plot("Studentized deleted residuals", unusual.studentized_deleted)
        plots["dffits"] = Plot("DFFITS", unusual.dffits)
        pulls = analysis.observations.dfbetas.largest_by_column
        for j, column in enumerate(analysis.design.columns):
            if not np.isnan(pulls[j]) and not analysis.fit.infinite[j]:
                plots[f"dfbetas:{column.name}"] = Plot(
                    f"{without_reference(column.label)}: DFBETAS",
                    partial(unusual.dfbetas, j=j),
                    float(pulls[j]) if j in analysis.model.focus else np.nan,
                )
    return plots


def _of_effects(analysis: Analysis) -> dict[str, Plot]:
    """Lists an effect plot for each term that is in focus, or that the check of linearity names."""
    importances = model.importances(analysis)
    named = analysis.check("linearity").terms
    plots = {}
    for term in analysis.design.terms:
        if term.name in named or not set(term.columns).isdisjoint(analysis.model.focus):
            importance = float(np.nanmax([0, *importances[list(term.columns)]]))
            if plot := _effect_plot(analysis, term, importance):
                plots[f"effect:{term.name}"] = plot
    return plots


def _effect_plot(analysis: Analysis, term: Term, importance: float) -> Plot | None:
    """Describes a term's plot, with the other variable of a product that it is in or that is missing."""
    design = analysis.own_model.design
    names = [_own_name(analysis, name) for name in analysis.design.variables if name in term.variables]
    if len(names) > 2 or not set(names) <= design.variables.keys() or term.name in design.stored_squares:
        return None
    is_product = len(names) == 2
    missed = [] if is_product else _missed_product(analysis, names[0])
    partners = names if is_product else missed or _product_with(design, names[0])
    along, *others = (axis_variable(design, name) for name in dict.fromkeys([names[0], *partners]))
    moderator = next(iter(others), None)
    if along is None or (moderator is not None and moderator.sources & along.sources):
        return None
    if is_product and moderator is not None and along.is_factor and not moderator.is_factor:
        along, moderator = moderator, along
    # A power or a product is drawn by its main effect's plot, so pages show it only once.
    if is_product:
        repeats = names[0] in design.term_variables and not analysis.options.focus
    else:
        repeats = along.name != names[0] and along.name in design.term_variables
    effect = generalised.effect if analysis.family.is_generalised else effects.effect
    draw = partial(effect, along=along, moderator=moderator, missed=bool(missed))
    return Plot(f"{plain(along.name)}: effect", draw, np.nan if repeats else importance)


def _missed_product(analysis: Analysis, name: str) -> list[str]:
    """Returns the variables of the product that the model lacks, if this is one of them."""
    linearity = analysis.check("linearity")
    if not (linearity.raised and linearity.interaction):
        return []
    names = [_own_name(analysis, term) for term in linearity.terms]
    return names if name in names else []


def _product_with(design: Design, name: str) -> list[str]:
    """Returns the variables of the model's first product of two that holds this one."""
    products = (term for term in design.terms if len(term.variables) == 2 and name in term.variables)
    return next((sorted(term.variables) for term in products), [])


def _own_name(analysis: Analysis, name: str) -> str:
    """Spells a variable of fitted results as the formula of ours that stands in for them does."""
    variables = analysis.own_model.design.variables
    for spelling in (name, quote_name(name)):
        if spelling in variables:
            return spelling
    try:
        return unparse(parse_expression(name))
    except RegreportError:
        return name


def _of_groups(analysis: Analysis) -> dict[str, Plot]:
    verdict = analysis.verdict
    design = analysis.design
    plots = {}
    if analysis.response_kind != "continuous":
        plots["bounds"] = Plot("The response and its bounds", groups.bounds)
    if (grouping := verdict.grouping) is not None and not np.isnan(grouping.correlation):
        plots["residuals_group"] = Plot(
            f"Residuals by {grouping.name}", partial(groups.residuals_by_group, grouping=grouping)
        )
    plan = verdict.plan
    if plan is not None and plan.refit.changes_form and not plan.outcome.model.fit.perfect:
        draw = _residual_plots(plan.refit.problem.design.family).improved_residuals
        plots["improved_residuals"] = Plot("Residuals of the plan's model", draw)
    for clusters in analysis.clusters:
        suffix = "" if clusters is analysis.clusters[0] else f" by {clusters.name}"
        for k, j in enumerate(clusters.columns):
            move = np.nan_to_num(np.abs(clusters.without[:, k] - analysis.fit.estimates[j])).max()
            pull = float(np.nan_to_num(move / (analysis.covariance.std_errors[j] or np.inf)))
            title = f"{without_reference(design.columns[j].label)}: without each {clusters.name}"
            draw = partial(groups.cluster_pulls, clusters=clusters, k=k)
            plots[f"cluster_influence:{design.columns[j].name}{suffix}"] = Plot(title, draw, pull)
    return plots
