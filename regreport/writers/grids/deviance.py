"""The tables of a generalised model's fit, its coefficients and its terms."""

import numpy as np

from regreport.analysis import Analysis
from regreport.plots.model import leading_columns
from regreport.words import near_one, number, p_value, percent, short_labels, shorten
from regreport.writers.grids import fit as least_squares
from regreport.writers.grids.grid import MOST_LINES, Grid, GridColumn, decimals, left_out, numbers, texts


def fit_measures(analysis: Analysis) -> Grid:
    fit = analysis.summary
    is_binary = analysis.event is not None
    measures = [
        ("Deviance", fit.deviance, lambda value: number(value, 4)),
        ("df", fit.df_residual, decimals(0)),
        ("Null deviance", fit.null_deviance, lambda value: number(value, 4)),
        ("Explained", fit.r_squared, decimals(3)),
        ("Dispersion", np.nan if is_binary else fit.dispersion, number),
        ("θ", fit.theta, number),
        ("AUC", fit.auc, decimals(3)),
        ("Brier score", fit.brier, decimals(3)),
        ("AIC", fit.aic, decimals(1)),
        ("BIC", fit.bic, decimals(1)),
    ]
    notes = ["“Explained” is the share of the null deviance."]
    if is_binary:
        notes.append(
            "AUC is how often an event gets a higher chance than another row, and the Brier score is the "
            "mean squared error. Both are of the fitted rows, and so a little flattering."
        )
    else:
        notes.append("The dispersion is Pearson's χ² over its df.")
    if np.isfinite(fit.theta):
        notes.append("The variance is μ + μ²/θ, and the standard errors take θ as known.")
    columns = [numbers(title, [value], spell) for title, value, spell in measures if np.isfinite(value)]
    return Grid("Measures of fit", columns, " ".join(notes))


def coefficients(analysis: Analysis, most: int = MOST_LINES) -> Grid:
    plain, ratio = least_squares.coefficients(analysis, most), analysis.family.ratio
    shown = [analysis.coefficients[j] for j in least_squares.shown_columns(analysis, most)]
    note = f"Estimates are on the scale of the {analysis.family.link} link, and intervals are Wald's. "
    if not ratio:
        return Grid(plain.caption, plain.columns, note + plain.note)
    level = percent(1 - analysis.options.alpha)
    titles = {"ratio": ratio.capitalize(), "ratio_low": f"Lower {level}", "ratio_high": f"Upper {level}"}
    ratios = [
        numbers(title, (getattr(c, key) if c.term else None for c in shown), near_one)
        for key, title in titles.items()
    ]
    label, estimate, error, _, _, *tests = plain.columns
    note += f"The last two columns are of the {ratio}. "
    return Grid(plain.caption, [label, estimate, error, *tests, *ratios], note + plain.note)


def _f_test(analysis: Analysis, f: list[float], p_values: list[float]) -> tuple[list[GridColumn], str]:
    """Returns the columns of F and their note, where F is another test than the likelihood ratio's."""
    cov = analysis.covariance
    columns = [numbers("F", f, decimals(2)), numbers("p", p_values, p_value)]
    if cov.kind != "classical":
        remark = "F is Wald's test with the standard errors in use, which the likelihood ratio ignores. "
        return columns, remark
    if np.isfinite(cov.df):
        return columns, "F allows for the dispersion being estimated. "
    return [], ""


def terms(analysis: Analysis) -> Grid | None:
    shown = analysis.terms[:MOST_LINES]
    if not shown:
        return None
    columns = [
        texts("Term", (shorten(t.name, 60) for t in shown)),
        numbers("df", (t.partial_df for t in shown), decimals(0)),
    ]
    note = left_out(len(shown), len(analysis.terms), "terms")
    note += "Each term is tested after all others that do not contain it (type II). "
    f, p_values = [t.partial_f for t in shown], [t.partial_p_value for t in shown]
    if all(np.isnan(t.lr_chi2) for t in shown):
        columns += [numbers("Wald's F", f, decimals(2)), numbers("p", p_values, p_value)]
        return Grid("Tests of the terms", columns, f"{note}For a likelihood ratio, give --reduced.")
    others, remark = _f_test(analysis, f, p_values)
    columns += [
        numbers("Sequential deviance", (t.sequential_ss for t in shown), decimals(2)),
        numbers("Likelihood ratio χ²", (t.lr_chi2 for t in shown), decimals(2)),
        numbers("p", (t.lr_p_value for t in shown), p_value),
        *others,
    ]
    return Grid("Analysis of deviance", columns, f"{note}The sequential one is after those above. {remark}")


def blocks(analysis: Analysis) -> Grid | None:
    models = analysis.blocks
    if models is None:
        return None
    p_values = [block.p_value for block in models]
    tests, remark = _f_test(analysis, [block.f for block in models], p_values)
    columns = [
        texts("Model", (shorten(block.formula, 120) for block in models)),
        numbers("Explained", (block.r_squared for block in models), decimals(3)),
        numbers("df", (block.df for block in models), decimals(0)),
        numbers("Likelihood ratio χ²", (block.lr_chi2 for block in models), decimals(2)),
        *(tests or [numbers("p", p_values, p_value)]),
    ]
    note = "Each model against the one above, and the first against none, all on the same rows. "
    return Grid("Against the reduced models", columns, note + remark)


def inflation(analysis: Analysis) -> Grid | None:
    shown = [analysis.coefficients[j] for j in leading_columns(analysis, MOST_LINES)]
    high = [c.vif > analysis.cutoffs.vif for c in shown]
    columns = [
        texts("", short_labels((c.label for c in shown), 64)),
        numbers("VIF", (c.vif for c in shown), decimals(2), high),
        numbers("Tolerance", (c.tolerance for c in shown), p_value, high),
    ]
    note = "Each row counts by its weight in the fit, as in car."
    return Grid("Inflation of each predictor", columns, note) if len(shown) > 1 else None
