"""The tables of the fit, its coefficients and its terms."""

from itertools import zip_longest

import numpy as np

from regreport.analysis import Analysis
from regreport.plots.model import leading_columns
from regreport.words import listing, number, p_value, percent, short_labels, shorten
from regreport.writers.grids.grid import MOST_LINES, Grid, decimals, even_digits, left_out, numbers, texts
from regreport.writers.tables import anova_lines


def shown_columns(analysis: Analysis, most: int) -> list[int]:
    return [*range(analysis.design.intercept), *leading_columns(analysis, most)]


def coefficients(analysis: Analysis, most: int = MOST_LINES) -> Grid:
    shown = [analysis.shown_coefficient(j) for j in shown_columns(analysis, most)]
    digits = even_digits(value for c in shown for value in (c.estimate, c.std_error))
    level = percent(1 - analysis.options.alpha)
    columns = [
        texts("", short_labels((c.label for c in shown), 64)),
        numbers("Estimate", (c.estimate for c in shown), digits),
        numbers("Std. error", (c.std_error for c in shown), digits),
        numbers(f"Lower {level}", (c.ci_low for c in shown), digits),
        numbers(f"Upper {level}", (c.ci_high for c in shown), digits),
        numbers("t" if np.isfinite(analysis.covariance.df) else "z", (c.t for c in shown), decimals(2)),
        numbers("p", (c.p_value for c in shown), p_value),
        numbers("HC3 error", (c.hc3_std_error for c in shown), digits),
    ]
    design = analysis.design
    note = left_out(len(shown), design.intercept + len(design.columns_of_interest), "coefficients")
    if design.nuisance:
        note += f"The levels of {listing(design.nuisance)} are in the JSON report. "
    note += f"Standard errors: {analysis.covariance.description}."
    if analysis.fit.infinite.any():
        note += " An infinite estimate predicts some rows perfectly."
    elif any(np.isnan(c.hc3_std_error) for c in shown):
        note += " HC2 and HC3 are undefined for a coefficient that a row of leverage 1 decides."
    if dates := [v.name for v in design.variables.values() if v.is_date]:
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
    note = f"The mean VIF is {number(analysis.collinearity.mean_vif)}."
    if any(high):
        note += f" Marked: a VIF above {analysis.cutoffs.vif:g}."
    if not analysis.summary.about_mean:
        note += " Without a constant, all of these are about zero and not about the means."
    return Grid("Strength and inflation of each predictor", columns, note) if shown else None


def anova(analysis: Analysis) -> Grid:
    lines = anova_lines(analysis)
    if not analysis.summary.about_mean:
        lines["Total, about zero"] = lines.pop("Total")
    df, squares, means, f, p = zip_longest(*lines.values())
    columns = [
        texts("Source", lines),
        numbers("df", df, decimals(0)),
        numbers("Sum of squares", squares),
        numbers("Mean square", means),
        numbers("F", f, decimals(2)),
        numbers("p", p, p_value),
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
        **({"Within R²": fit.within_r_squared} if analysis.design.absorbed else {}),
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
    note = ""
    if not fit.about_mean:
        note += (
            "Without an intercept, R² and F are about zero, and cannot be compared with a model that "
            "has one. "
        )
    if np.isnan(fit.press):
        note += "PRESS is undefined, since a row has a leverage of 1."
    return Grid("Measures of fit", columns, note)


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
    note = left_out(len(shown), len(analysis.terms), "terms")
    note += "Sequential (type I): after the terms above. "
    note += "Partial (type II): after all others that do not contain it. "
    if fewer := [f"{t.name} has {t.partial_df}" for t in shown if t.partial_df != t.df]:
        note += f"Some terms share a column, which leaves fewer partial df: {'; '.join(fewer)}. "
    return Grid("Extra sums of squares", columns, note + _wald_note(analysis)) if shown else None


def type3(analysis: Analysis) -> Grid | None:
    """Returns the table of type III tests, but only where they differ from type II."""
    shown = analysis.terms[:MOST_LINES]
    rounding = 1e-12 * analysis.summary.ss_total
    if all(np.isclose(t.type3_ss, t.partial_ss, rtol=1e-7, atol=rounding) for t in shown):
        return None
    if np.isnan(shown[0].type3_ss):
        note = (
            "There are none: a combination of levels has no rows, or a term lacks a lower one, so a mean "
            "over all cells is undefined. Use type II."
        )
        return Grid("Type III sums of squares", [], note)
    columns = [
        texts("Term", (shorten(t.name, 60) for t in shown)),
        numbers("df", (t.type3_df or 0 for t in shown), decimals(0)),
        numbers("Sum of squares", (t.type3_ss for t in shown)),
        numbers("F", (t.type3_f for t in shown), decimals(2)),
        numbers("p", (t.type3_p_value for t in shown), p_value),
    ]
    note = "As in SPSS and SAS: after all other terms, with the levels weighted equally and numbers at zero. "
    return Grid("Type III sums of squares", columns, note + _wald_note(analysis))


def blocks(analysis: Analysis) -> Grid | None:
    models = analysis.blocks
    if models is None:
        return None
    columns = [
        texts("Model", (shorten(block.formula, 120) for block in models)),
        numbers("R²", (block.r_squared for block in models), decimals(3)),
        numbers("R² change", (block.r_squared_change for block in models), decimals(3)),
        numbers("F change", (block.f for block in models), decimals(2)),
        texts("df", (f"{block.df},\u00a0{block.df_residual}" for block in models)),
        numbers("p", (block.p_value for block in models), p_value),
    ]
    note = "Each model against the one above, all on the same rows. "
    return Grid("Blocks", columns, note + _wald_note(analysis))


def variable_labels(analysis: Analysis) -> Grid | None:
    labels = dict(list(analysis.variable_labels.items())[:MOST_LINES])
    return Grid("Variables", [texts("Name", labels), texts("Label", labels.values())]) if labels else None


def comparison(analysis: Analysis) -> Grid | None:
    test = analysis.comparison
    if test is None:
        return None
    columns = [
        texts("Reduced model", [test.formula]),
        numbers("Extra SS", [test.extra_ss]),
        numbers("df", [test.df], decimals(0)),
        numbers("F", [test.f], decimals(2)),
        numbers("p", [test.p_value], p_value),
        numbers("Partial R²", [test.partial_r_squared], decimals(3)),
    ]
    verdict = "add" if test.p_value < analysis.options.alpha else "cannot be shown to add"
    note = f"The further terms {verdict} to the fit. " if np.isfinite(test.f) else ""
    return Grid("Against the reduced model", columns, note + _wald_note(analysis))
