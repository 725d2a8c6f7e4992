"""The tables of what other fits and deletions change."""

import numpy as np

from regreport.analysis import Analysis
from regreport.measures.sensitivity import Overturn
from regreport.plots.model import FIT_NAMES
from regreport.verdict.checks.data import JACKKNIFE_RATIO
from regreport.words import count, listing, p_value, short_labels, shorten, without_reference
from regreport.writers.grids.fit import shown_columns
from regreport.writers.grids.grid import Cell, Grid, GridColumn, left_out, numbers, texts

_SENSITIVITY_LINES = 20


def sensitivity(analysis: Analysis) -> Grid:
    found, alpha = analysis.sensitivity, analysis.options.alpha
    shown = [
        analysis.coefficients[j]
        for j in shown_columns(analysis, _SENSITIVITY_LINES)
        if j in analysis.model.focus and not analysis.fit.infinite[j]
    ]
    columns = [texts("", short_labels((without_reference(c.label) for c in shown), 48))]
    for key, estimates in found.fits.items():
        if key == "jackknife":
            continue
        by_name = {estimate.name: estimate for estimate in estimates}
        values = [(e.estimate, e.p_value) if (e := by_name.get(c.name)) else (np.nan, np.nan) for c in shown]
        changed = [
            not np.isnan(p) and ((p < alpha) != (c.p_value < alpha) or (p < alpha and b * c.estimate < 0))
            for (b, p), c in zip(values, shown, strict=True)
        ]
        columns += [
            numbers(FIT_NAMES[key], (b for b, _ in values)),
            numbers("p", (p for _, p in values), p_value, changed),
        ]
    note = left_out(len(shown), len(analysis.model.focus), "coefficients")
    note += "Marked: the conclusion differs from that of the fit. "
    if "robust" in found.fits:
        note += "The robust fit is an MM estimate; its p-values are approximate."
    return Grid("The coefficients under other fits", columns, note)


def jackknife(analysis: Analysis) -> Grid | None:
    if "jackknife" not in analysis.sensitivity.fits:
        return None
    shown = analysis.clusters[0].columns
    usual = [analysis.coefficients[j] for j in shown]
    safer = [analysis.sensitivity.fits["jackknife"][j] for j in shown]
    differ = [e.std_error >= JACKKNIFE_RATIO * c.std_error for c, e in zip(usual, safer, strict=True)]
    columns = [
        texts("", short_labels((without_reference(c.label) for c in usual), 48)),
        numbers("Estimate", (c.estimate for c in usual)),
        numbers("Clustered error", (c.std_error for c in usual)),
        numbers("p", (c.p_value for c in usual), p_value),
        numbers("Jackknife error", (e.std_error for e in safer), None, differ),
        numbers("p", (e.p_value for e in safer), p_value),
    ]
    note = f"From leaving out each {analysis.clusters[0].name}. "
    if any(differ):
        note += "Marked: few or unequal clusters make the usual error too small."
    return Grid("Clustered and jackknife errors", columns, note)


def overturns(analysis: Analysis) -> Grid | None:
    found, design = analysis.sensitivity, analysis.design
    if not found.overturns:
        return None
    labels = {c.name: c.label for c in analysis.coefficients}

    def which(overturn: Overturn) -> str:
        names = [shorten(design.label(i), 28) for i in design.rows.searchsorted(overturn.rows)]
        return listing(names, 4) or f"None found among up to {count(found.most_rows_tried, 'row')}"

    columns = [
        texts("", short_labels((without_reference(labels[o.name]) for o in found.overturns), 48)),
        GridColumn("Rows", [Cell(f"{len(o.rows):,}" if o.rows else "–") for o in found.overturns], True),
        numbers("Then", (o.estimate for o in found.overturns)),
        numbers("p", (o.p_value for o in found.overturns), p_value),
        texts("Which", map(which, found.overturns)),
    ]
    note = (
        "Each count is confirmed by a refit, and is an upper bound: fewer rows might do. "
        "It shows how firm a result is, and is no reason to delete a row."
    )
    if found.not_searched:
        note += f" Not searched, to bound the work: {listing(found.not_searched)}."
    return Grid("The fewest rows found whose removal overturns each significant coefficient", columns, note)
