"""A plot for each predictor."""

import numpy as np

from regreport.analysis import Analysis
from regreport.arrays import Array
from regreport.fitting.design import Design, Term, Variable
from regreport.measures.observations import added_variable as partial_residuals
from regreport.plots import style
from regreport.plots.marked import MarkedRows
from regreport.plots.panel import Drawing, Panel
from regreport.plots.residuals import date_ticks, draw_boxes, finding, jitter, level_ticks, residual_label
from regreport.reading.columns import Levels
from regreport.words import number, p_clause, without_reference


def plotted_variables(design: Design) -> dict[str, Variable]:
    """The formula's variables, with the data's own column in place of a basis or of a second power."""
    chosen: dict[str, Variable] = {}
    for variable in design.variables.values():
        if variable.is_factor or variable.vector is not None:
            if not (
                len(variable.sources) == 1
                and variable.name not in variable.sources
                and variable.sources <= design.variables.keys()
                and not variable.is_factor
            ):
                chosen[variable.name] = variable
        else:
            chosen |= {
                name: design.predictors[name]
                for name in sorted(variable.sources)
                if name in design.predictors
            }
    return {
        name: variable
        for name, variable in chosen.items()
        if variable.is_factor or variable.vector is not None
    }


def component_terms(design: Design, variable: Variable) -> list[Term]:
    """The main effects that are functions of this variable alone; none if it is in an interaction."""
    family = {
        name
        for name, other in design.variables.items()
        if name == variable.name or other.sources == {variable.name}
    }
    terms = [term for term in design.terms if term.variables & family]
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


def _against_levels(panel: Panel, levels: Levels, values: Array, marked: MarkedRows) -> None:
    size = len(levels.names)
    panel.rows(
        levels.codes + jitter(len(values)),
        values,
        marked,
        np.abs(values - np.median(values)),
        also_x=[-0.4, size - 0.6],
    )
    draw_boxes(panel, levels.codes, values, size)
    level_ticks(panel, levels)


def residuals_against(analysis: Analysis, marked: MarkedRows, variable: Variable) -> Drawing:
    residuals = analysis.fit.weighted_residuals
    panel = Panel(variable.name.strip("`"), residual_label(analysis))
    calm = "no pattern that a check raises."
    if isinstance(variable.values, Levels):
        _against_levels(panel, variable.values, residuals, marked)
        expected = "boxes of one height around zero."
    else:
        panel.rows(variable.values.values, residuals, marked, np.abs(residuals))
        panel.smoother(variable.values.values, residuals)
        if variable.is_date:
            date_ticks(panel, variable.values.values)
        expected = "a flat, even band."
        if test := next(
            (test for test in analysis.assumptions.curvatures if test.term == variable.name), None
        ):
            calm = f"no pattern that matters (its square: {p_clause(test.p_value)}, uncorrected)."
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
    along = np.r_[
        x.argmin(), x.argmax(), np.arange(0, fit.n, max(fit.n // 300, 1)) if len(columns) > 1 else []
    ].astype(int)
    along = along[np.argsort(x[along], kind="stable")]
    panel.line(x[along], component[along], "--", width=1.1)
    panel.smoother(x, component + fit.residuals)
    if variable.is_date:
        date_ticks(panel, x)
    return panel.finish(
        "the smoother follows the dashed fit.",
        finding(analysis, ("linearity",), "no departure that a check raises.", variable.name),
    )
