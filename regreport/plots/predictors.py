"""A plot for each predictor."""

import numpy as np

from regreport.analysis import Analysis
from regreport.fitting.design import Design, Term, Variable
from regreport.measures.observations import added_variable as partial_residuals
from regreport.plots import style
from regreport.plots.marked import MarkedRows
from regreport.plots.panel import Drawing, Panel
from regreport.plots.residuals import (
    date_ticks,
    departure,
    draw_boxes,
    finding,
    jitter,
    level_ticks,
    residual_label,
)
from regreport.reading.columns import Levels
from regreport.words import number, p_clause, without_reference


def plotted_variables(design: Design) -> dict[str, Variable]:
    """Returns the formula's variables, with the data's own column in place of a basis or a second power."""
    chosen: dict[str, Variable] = {}
    for variable in design.variables.values():
        sources = variable.sources
        is_derived = len(sources) == 1 and variable.name not in sources
        if _is_basis(variable):
            chosen |= {name: design.predictors[name] for name in sorted(sources) if name in design.predictors}
        elif variable.is_factor or not (is_derived and sources <= design.variables.keys()):
            chosen[variable.name] = variable
    return {name: variable for name, variable in chosen.items() if not _is_basis(variable)}


def _is_basis(variable: Variable) -> bool:
    return not (variable.is_factor or variable.is_vector)


def component_terms(design: Design, variable: Variable) -> list[Term]:
    """Returns the main effects that are functions of this variable alone, and none if it is in a product."""
    kin = {
        name
        for name, other in design.variables.items()
        if name == variable.name or other.sources == {variable.name}
    }
    terms = [term for term in design.terms if term.variables & kin]
    return [] if any(len(term.variables) > 1 for term in terms) else terms


def added_variable(analysis: Analysis, marked: MarkedRows, j: int) -> Drawing:
    coefficient = analysis.coefficients[j]
    x, y = partial_residuals(analysis.fit, j)
    response = analysis.design.response if not analysis.design.family.is_generalised else "Working response"
    panel = Panel(f"{without_reference(coefficient.label)} | others", f"{response} | others")
    pull = np.abs(analysis.observations.dfbetas.of(j))
    # A row of leverage 1 has no DFBETAS. It comes first if it bears on this slope at all.
    bearing = np.where(np.abs(x) > 1e-9 * np.abs(x).max(), np.abs(x) * 1e9, 0)
    panel.rows(x, y, marked, np.where(np.isnan(pull), bearing, pull))
    ends = np.array(panel.axes.get_xlim())
    panel.horizontal(0, pattern="-")
    panel.line(ends, coefficient.estimate * ends, color=style.INK, width=1.2)
    shown = f"slope {number(coefficient.estimate)}"
    if np.isfinite(pull).any():
        shown += f"; one row moves it by up to {number(np.nanmax(pull), 2)} standard errors"
    return panel.finish("a line that many rows support.", shown + ".")


def residuals_against(analysis: Analysis, marked: MarkedRows, variable: Variable) -> Drawing:
    residuals, values = analysis.fit.weighted_residuals, variable.values
    panel = Panel(variable.name.strip("`"), residual_label(analysis.design))
    calm = "no pattern that a check raises."
    if isinstance(values, Levels):
        size = len(values.names)
        oddness = np.abs(residuals - np.median(residuals))
        x = values.codes + jitter(len(residuals))
        panel.rows(x, residuals, marked, oddness, also_x=[-0.4, size - 0.6])
        draw_boxes(panel, values.codes, residuals, size)
        level_ticks(panel, values)
        expected = "boxes of one height around zero."
    else:
        panel.rows(values.values, residuals, marked, np.abs(residuals))
        panel.smoother(values.values, residuals)
        if variable.is_date:
            date_ticks(panel, values.values)
        expected = "a flat, even band."
        if squares := [test for test in analysis.assumptions.curvatures if test.term == variable.name]:
            calm = f"no pattern that matters (its square: {p_clause(squares[0].p_value)}, uncorrected)."
    panel.horizontal(0, pattern="-")
    return panel.finish(expected, finding(analysis, ("linearity", "constant_variance"), calm, variable.name))


def component_residual(analysis: Analysis, marked: MarkedRows, variable: Variable) -> Drawing:
    fit = analysis.fit
    x = variable.vector
    assert x is not None
    columns = [j for term in component_terms(fit.design, variable) for j in term.columns]
    component = fit.design.matrix.take_columns(columns).values() @ fit.estimates[columns]
    component -= component.mean()
    panel = Panel(variable.name.strip("`"), "Component + residual")
    panel.rows(x, component + fit.residuals, marked, np.abs(fit.weighted_residuals))
    along = np.array([x.argmin(), x.argmax()])
    if len(columns) > 1:  # A curve also needs points between its ends.
        along = np.r_[along, np.arange(0, fit.n, max(fit.n // 300, 1))]
    along = along[np.argsort(x[along], kind="stable")]
    panel.line(x[along], component[along], "--", width=1.1)
    panel.smoother(x, component + fit.residuals)
    if variable.is_date:
        date_ticks(panel, x)
    return panel.finish("the smoother follows the dashed fit.", departure(analysis, variable))
