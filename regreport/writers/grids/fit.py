"""The tables of the fit, its coefficients and its terms."""

import numpy as np

from regreport.analysis import Analysis
from regreport.plots.model import leading_columns
from regreport.words import fixed, listing, number, p_value, percent, short_labels, shorten
from regreport.writers.grids.grid import MOST_LINES, Grid, decimals, left_out, numbers, texts

_SUMMARY_LINES = 8


def shown_columns(analysis: Analysis, most: int) -> list[int]:
    return [*range(analysis.design.intercept), *leading_columns(analysis, most)]


def coefficients(analysis: Analysis, summary: bool = False) -> Grid:
    # A note that one line is left out would take the room of that line.
    most = _SUMMARY_LINES + (analysis.fit.p <= _SUMMARY_LINES + 2) if summary else MOST_LINES
    shown = [analysis.coefficients[j] for j in shown_columns(analysis, most)]
    level = percent(1 - analysis.options.alpha)
    columns = [
        texts("", short_labels((c.label for c in shown), 64)),
        numbers("Estimate", (c.estimate for c in shown)),
        numbers("Std. error", (c.std_error for c in shown)),
        numbers(f"Lower {level}", (c.ci_low for c in shown)),
        numbers(f"Upper {level}", (c.ci_high for c in shown)),
        numbers("t" if np.isfinite(analysis.covariance.df) else "z", (c.t for c in shown), decimals(2)),
        numbers("p", (c.p_value for c in shown), p_value),
    ]
    if not summary:
        columns.append(numbers("HC3 error", (c.hc3_std_error for c in shown)))
    where = "the section on the fit" if summary and analysis.fit.p <= MOST_LINES else "the JSON report"
    note = (
        left_out(len(shown), analysis.fit.p, "coefficients", where)
        + f"Standard errors: {analysis.covariance.description}."
    )
    if any(np.isnan(c.std_error if summary else c.hc3_std_error) for c in shown):
        note += " HC2 and HC3 are undefined for a coefficient that a row of leverage 1 decides."
    if dates := [v.name for v in analysis.design.variables.values() if v.is_date]:
        note += f" The unit of {listing(dates)} is a day."
    if analysis.selection is not None:
        note += " After a search, these p-values are too small."
    return Grid("Coefficients", columns, note)


def strengths(analysis: Analysis) -> Grid | None:
    shown = [analysis.coefficients[j] for j in leading_columns(analysis, MOST_LINES)]
    high = [c.vif > analysis.cutoffs.vif for c in shown]
    columns = [
        texts("", short_labels((c.label for c in shown), 64)),
        numbers("Standardized", (c.standardized for c in shown), decimals(3)),
        numbers("Zero-order r", (c.zero_order for c in shown), decimals(3)),
        numbers("Partial r", (c.partial for c in shown), decimals(3)),
        numbers("Part r", (c.semipartial for c in shown), decimals(3)),
        numbers("VIF", (c.vif for c in shown), decimals(2), high),
        numbers("Tolerance", (c.tolerance for c in shown), p_value, high),
    ]
    note = (
        f"The mean VIF is {number(analysis.collinearity.mean_vif)}."
        + f" Marked: a VIF above {analysis.cutoffs.vif:g}." * any(high)
    )
    if not analysis.summary.about_mean:
        note += " Without a constant, all of these are about zero and not about the means."
    return Grid("Strength and inflation of each predictor", columns, note) if shown else None


def anova(analysis: Analysis) -> Grid:
    fit = analysis.summary
    columns = [
        texts("Source", ("Regression", "Residual", "Total" if fit.about_mean else "Total, about zero")),
        numbers("df", (fit.df_model, fit.df_residual, fit.df_model + fit.df_residual), decimals(0)),
        numbers(
            "Sum of squares", (fit.ss_model, fit.ss_residual, fit.ss_total), lambda value: number(value, 5)
        ),
        numbers("Mean square", (fit.ms_model, fit.ms_residual, None), lambda value: number(value, 5)),
        numbers("F", (fit.f, None, None), decimals(2)),
        numbers("p", (fit.f_p_value, None, None), p_value),
    ]
    return Grid("Analysis of variance", columns, _wald_note(analysis))


def _wald_note(analysis: Analysis) -> str:
    if analysis.covariance.kind == "classical":
        return ""
    return "F is Wald's test with the standard errors in use, and so no ratio of mean squares. "


def fit_measures(analysis: Analysis) -> Grid:
    fit = analysis.summary
    shares = {
        "Multiple R": fit.multiple_r,
        "R²": fit.r_squared,
        "Adjusted R²": fit.adj_r_squared,
        "Unbiased R²": fit.unbiased_r_squared,
        "Predicted R²": fit.predicted_r_squared,
    }
    columns = [numbers(title, [value], decimals(3)) for title, value in shares.items()]
    columns += [
        numbers("s", [fit.sigma]),
        numbers("PRESS", [fit.press]),
        numbers("AIC", [fit.aic], decimals(1)),
        numbers("BIC", [fit.bic], decimals(1)),
    ]
    note = (
        ""
        if fit.about_mean
        else (
            "Without an intercept, R² and F are about zero, and cannot be compared with a model that "
            "has one. "
        )
    )
    return Grid(
        "Measures of fit",
        columns,
        note + "PRESS is undefined, since a row has a leverage of 1." * bool(np.isnan(fit.press)),
    )


def terms(analysis: Analysis) -> Grid | None:
    shown = analysis.terms[:MOST_LINES]
    columns = [
        texts("Term", (shorten(t.name, 60) for t in shown)),
        numbers("df", (t.df for t in shown), decimals(0)),
        numbers("Sequential SS", (t.sequential_ss for t in shown)),
        numbers("F", (t.sequential_f for t in shown), decimals(2)),
        numbers("p", (t.sequential_p_value for t in shown), p_value),
        numbers("Partial SS", (t.partial_ss for t in shown)),
        numbers("F", (t.partial_f for t in shown), decimals(2)),
        numbers("p", (t.partial_p_value for t in shown), p_value),
        numbers("Partial R²", (t.partial_r_squared for t in shown), decimals(3)),
    ]
    note = (
        "Sequential (type I): after the terms above. Partial (type II): "
        "after all others that do not contain it. "
    )
    return (
        Grid(
            "Extra sums of squares",
            columns,
            left_out(len(shown), len(analysis.terms), "terms") + note + _wald_note(analysis),
        )
        if shown
        else None
    )


def comparison(analysis: Analysis) -> Grid | None:
    found = analysis.comparison
    if found is None:
        return None
    columns = [
        texts("Reduced model", [found.formula]),
        numbers("Extra SS", [found.extra_ss]),
        numbers("df", [found.df], lambda df: fixed(df, 0)),
        numbers("F", [found.f], decimals(2)),
        numbers("p", [found.p_value], p_value),
        numbers("Partial R²", [found.partial_r_squared], decimals(3)),
    ]
    verdict = "add" if found.p_value < analysis.options.alpha else "cannot be shown to add"
    return Grid(
        "Against the reduced model",
        columns,
        f"The further terms {verdict} to the fit. " * (found.f == found.f) + _wald_note(analysis),
    )
