"""The tables of the fit, its terms, its tests and its predictions."""

import numpy as np

from regreport.analysis import Analysis
from regreport.measures.collinearity import Decomposition
from regreport.measures.sensitivity import Overturn
from regreport.plots.model import FIT_NAMES, leading_columns
from regreport.selection.search import Subset
from regreport.words import count, fixed, listing, number, p_value, percent, shorten
from regreport.writers.grid import Cell, Column, Grid, decimals, left_out, numbers, texts

MOST_LINES = 80
_SQUARES = 8
_COMMA = ",\u00a0"
_SUMMARY_LINES, _SENSITIVITY_LINES, _DECOMPOSITION_COLUMNS = 8, 20, 9


def _columns(analysis: Analysis, most: int) -> list[int]:
    return [*range(analysis.design.intercept), *leading_columns(analysis, most)]


def coefficients(analysis: Analysis, summary: bool = False) -> Grid:
    shown = [analysis.coefficients[j] for j in _columns(analysis, _SUMMARY_LINES if summary else MOST_LINES)]
    level = percent(1 - analysis.options.alpha)
    columns = [
        texts("", (shorten(c.label, 60) for c in shown)),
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
    if analysis.selection is not None:
        note += " After a search, these p-values are too small."
    return Grid("Coefficients", columns, note)


def strengths(analysis: Analysis) -> Grid | None:
    shown = [analysis.coefficients[j] for j in leading_columns(analysis, MOST_LINES)]
    high = [c.vif > analysis.cutoffs.vif for c in shown]
    columns = [
        texts("", (shorten(c.label, 60) for c in shown)),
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
        note += " Without an intercept, all of these are about zero and not about the means."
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


def generalised_inflation(analysis: Analysis) -> Grid | None:
    if all(term.df == 1 for term in analysis.terms) or len(analysis.terms) < 2:
        return None
    shown = analysis.terms[:MOST_LINES]
    columns = [
        texts("Term", (shorten(t.name, 60) for t in shown)),
        numbers("df", (t.df for t in shown), decimals(0)),
        numbers("GVIF", (t.gvif for t in shown), decimals(2)),
        numbers(
            "GVIF^(1/(2 df))",
            (t.gvif_per_df for t in shown),
            decimals(2),
            [t.gvif_per_df**2 > analysis.cutoffs.vif for t in shown],
        ),
    ]
    return Grid("Inflation of whole terms", columns, "The last column compares with the root of a VIF.")


def decomposition(analysis: Analysis, centred: bool = False) -> Grid | None:
    found, design = analysis.collinearity, analysis.design
    table: Decomposition | None = found.centred if centred else found.scaled
    if table is None or len(table.eigenvalues) < 2:
        return None
    size, offset = len(table.eigenvalues), int(centred)
    lines = range(max(size - 12, 0), size)
    weights = table.variance_proportions[-3:].max(axis=0)
    shown = sorted(np.argsort(-weights, kind="stable")[:_DECOMPOSITION_COLUMNS].tolist())
    marked = set() if centred else {(d.dimension, j) for d in found.dependencies for j in d.columns}
    indices = table.condition_indices[lines]
    columns = [
        numbers("Eigenvalue", table.eigenvalues[lines], number),
        numbers(
            "Condition index",
            indices,
            decimals(1),
            [any((i, j) in marked for j in range(size)) for i in lines],
        ),
        *(
            numbers(
                shorten(design.columns[j + offset].label, 24),
                table.variance_proportions[lines, j],
                decimals(2),
                [(i, j) in marked for i in lines],
            )
            for j in shown
        ),
    ]
    note = left_out(len(lines), size, "indices") + left_out(len(shown), size, "coefficients")
    if centred:
        return Grid("Variance proportions, predictors centred", columns, note)
    return Grid(
        "Variance proportions",
        columns,
        note
        + "Columns are scaled and not centred, as in SAS and SPSS."
        + " Marked: a near dependency." * bool(marked),
    )


def dependencies(analysis: Analysis) -> list[str]:
    columns, sentences = analysis.design.columns, []
    for found in analysis.collinearity.dependencies[:5]:
        names = listing(columns[j].label if columns[j].term else "the intercept" for j in found.columns)
        verdict = "are nearly dependent" if found.strong else "may be nearly dependent"
        harmless = " A dependency of one predictor on the intercept only says that it lies far from zero." * (
            len(found.columns) == 2 and columns[found.columns[0]].term is None
        )
        sentences.append(
            f"At a condition index of {number(found.condition_index)}, {names} {verdict}.{harmless}"
        )
    alpha, slopes = analysis.options.alpha, [c for c in analysis.coefficients if c.term]
    if analysis.summary.f_p_value < alpha and not any(c.p_value < alpha for c in slopes):
        sentences.append(
            "The overall F is significant although no single t is: the predictors share their effect."
        )
    return sentences


def tests(analysis: Analysis, assumption: str) -> Grid:
    found = [test for test in analysis.assumptions.tests.values() if test.assumption == assumption]
    lines = [
        (
            f"{t.title} {t.symbol}" + f"({_COMMA.join(map(str, t.outcome.df))})" * bool(t.outcome.df),
            t.outcome.statistic,
            t.outcome.p_value,
        )
        for t in found
    ]
    curvatures = analysis.assumptions.curvatures if assumption == "linearity" else ()
    strongest = sorted(curvatures, key=lambda test: test.p_value)[:_SQUARES]
    lines += [(f"Square of {shorten(c.term, 18)}, t", c.t, c.p_value) for c in curvatures if c in strongest]
    titles, statistics, p = zip(*lines, strict=True)
    notes = [
        f"{t.title}: {'skipped; ' + t.skipped if t.skipped else t.outcome.note}. "
        for t in found
        if t.skipped or t.outcome.note
    ]
    columns = [
        texts("", titles),
        numbers("Value", statistics, decimals(3 if np.nanmax(np.abs([0, *statistics])) < 100 else 1)),
        numbers("p", p, p_value),
    ]
    return Grid("Tests", columns, "".join(notes) + left_out(len(strongest), len(curvatures), "squares"))


def sensitivity(analysis: Analysis) -> Grid:
    found, alpha = analysis.sensitivity, analysis.options.alpha
    shown = [analysis.coefficients[j] for j in _columns(analysis, _SENSITIVITY_LINES)]
    columns = [texts("", (shorten(c.label, 48) for c in shown))]
    for key, estimates in found.fits.items():
        by_name = {estimate.name: estimate for estimate in estimates}
        values = [(e.estimate, e.p_value) if (e := by_name.get(c.name)) else (np.nan, np.nan) for c in shown]
        changed = [
            p == p and ((p < alpha) != (c.p_value < alpha) or (p < alpha and b * c.estimate < 0))
            for (b, p), c in zip(values, shown, strict=True)
        ]
        columns += [
            numbers(FIT_NAMES[key], (b for b, _ in values), number),
            numbers("p", (p for _, p in values), p_value, changed),
        ]
    note = (
        left_out(len(shown), analysis.fit.p, "coefficients")
        + "Marked: the conclusion differs from that of the fit. "
    )
    return Grid(
        "The coefficients under other fits",
        columns,
        note + "The robust fit is an MM estimate; its p-values are approximate." * ("robust" in found.fits),
    )


def overturns(analysis: Analysis) -> Grid | None:
    found, design = analysis.sensitivity, analysis.design
    if not found.overturns:
        return None
    labels = {c.name: c.label for c in analysis.coefficients}

    def which(overturn: Overturn) -> str:
        names = [shorten(design.label(i), 28) for i in design.rows.searchsorted(overturn.rows)]
        return listing(names, 4) or f"None found among up to {count(found.most_rows_tried, 'row')}"

    columns = [
        texts("", (shorten(labels[o.name], 48) for o in found.overturns)),
        Column("Rows", [Cell(f"{len(o.rows):,}" if o.rows else "–") for o in found.overturns], True),
        numbers("Then", (o.estimate for o in found.overturns), number),
        numbers("p", (o.p_value for o in found.overturns), p_value),
        texts("Which", map(which, found.overturns)),
    ]
    note = (
        "Each count is confirmed by a refit, and is an upper bound: fewer rows might do. "
        "It shows how firm a result is, and is no reason to delete a row."
    )
    return Grid(
        "The fewest rows found whose removal overturns each significant coefficient",
        columns,
        note + f" Not searched, to bound the work: {listing(found.not_searched)}." * bool(found.not_searched),
    )


def predictions(analysis: Analysis) -> Grid | None:
    found = analysis.predictions
    if found is None:
        return None
    shown = sorted(
        sorted(found.rows, key=lambda row: row.extrapolation is False)[:MOST_LINES], key=lambda row: row.row
    )
    remarks = [
        row.problem
        or ("Hidden extrapolation" if row.hidden else "Extrapolation" if row.extrapolation else "")
        for row in shown
    ]
    columns = [texts("New row", (shorten(row.label, 30) for row in shown))]
    if not np.isnan(found.mean_squared_error):
        columns.append(numbers("Observed", (row.observed for row in shown)))
    titles = {
        "fitted": "Predicted",
        "ci_low": "Mean, lower",
        "ci_high": "Mean, upper",
        "pi_low": "New case, lower",
        "pi_high": "New case, upper",
    }
    columns += [numbers(title, [getattr(row, key) for row in shown]) for key, title in titles.items()]
    columns += [
        numbers("Leverage", (row.leverage for row in shown), number, [row.extrapolation for row in shown]),
        texts("", remarks),
    ]
    note = left_out(len(shown), len(found.rows), "rows") + (
        f"Intervals are at {percent(1 - analysis.options.alpha)}, for {analysis.design.response}. "
        "A leverage above "
        f"{number(found.largest_leverage)}, the largest in the data, is an extrapolation; "
        "a hidden one if each value alone is in range."
    )
    if not np.isnan(found.mean_squared_error):
        note += (
            f" The mean squared prediction error is {number(found.mean_squared_error, 4)}, "
            f"against s² = {number(analysis.summary.ms_residual, 4)}."
        )
    return Grid(
        "",
        columns,
        note
        + " The new rows have no weights, so each new case is taken to have a weight of 1."
        * found.assumed_weight,
    )


def search(analysis: Analysis) -> Grid | None:
    found = analysis.selection
    if found is None or found.steps == ():
        return None
    if found.steps is None:
        return _subsets(found.best or (), found.runners_up or (), found.selected)
    steps = found.steps[-MOST_LINES:]
    shares = {"R": "multiple_r", "R²": "r_squared", "Adj. R²": "adj_r_squared"}
    columns = [
        texts("Step", (f"{step.action.capitalize()} {shorten(step.term, 40)}" for step in steps)),
        *(
            numbers(title, [getattr(step, key) for step in steps], decimals(3))
            for title, key in shares.items()
        ),
        numbers("s", (step.sigma for step in steps)),
        numbers("R² change", (step.r_squared_change for step in steps), decimals(3)),
        numbers("F change", (step.f for step in steps), decimals(2)),
        texts("df", (f"{step.df}, {step.df_residual}" for step in steps)),
        numbers("p", (step.p_value for step in steps), p_value),
    ]
    rules = [f"enters at p < {found.p_enter:g}"] * (found.method != "backward") + [
        f"leaves at p > {found.p_remove:g}"
    ] * (found.method != "forward")
    return Grid(
        "Steps",
        columns,
        left_out(len(steps), len(found.steps), "steps")
        + f"A term {listing(rules)}, by the classical partial F.",
    )


def _subsets(best: tuple[Subset, ...], runners_up: tuple[Subset, ...], selected: tuple[str, ...]) -> Grid:
    near = [m for m in runners_up if abs(len(m.terms) - len(selected)) <= 2]
    models = sorted([*best, *near], key=lambda model: (len(model.terms), model not in best))
    chosen = [model.terms == selected for model in models]
    columns = [
        texts("Size", (len(m.terms) if m in best else "" for m in models)),
        texts("Terms", (", ".join(m.terms) for m in models), chosen),
        numbers("R²", (m.r_squared for m in models), decimals(3)),
        numbers("Adj. R²", (m.adj_r_squared for m in models), decimals(3)),
        numbers("Cp", (m.cp for m in models), decimals(1)),
        numbers("AIC", (m.aic_p for m in models), decimals(1)),
        numbers("SBC", (m.sbc_p for m in models), decimals(1), chosen),
        numbers("PRESS", (m.press for m in models)),
    ]
    note = (
        "Marked: the lowest SBC, which is chosen. "
        if selected
        else "The intercept alone has a lower SBC than any of these. "
    )
    return Grid(
        "The best subset of each size, and its runners-up",
        columns,
        note + left_out(len(near), len(runners_up), "runners-up"),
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
