"""The tables of near dependencies."""

import numpy as np

from regreport.analysis import Analysis
from regreport.words import listing, number, short_labels, shorten, without_reference
from regreport.writers.grids.grid import MOST_LINES, Grid, decimals, left_out, numbers, texts

_DECOMPOSITION_COLUMNS = 9
_HEADER_ROOM = 80  # In characters that cannot wrap. Beyond it, columns get numbers and a key.


def generalised_inflation(analysis: Analysis) -> Grid | None:
    if all(term.df == 1 for term in analysis.terms) or len(analysis.terms) < 2:
        return None
    few = len(analysis.terms) <= 12
    shown = [t for t in analysis.terms if few or t.df > 1][:MOST_LINES]
    high = [t.gvif_per_df**2 > analysis.cutoffs.vif for t in shown]
    columns = [
        texts("Term", (shorten(t.name, 60) for t in shown)),
        numbers("df", (t.df for t in shown), decimals(0)),
        numbers("GVIF", (t.gvif for t in shown), decimals(2)),
        numbers("GVIF^(1/(2 df))", (t.gvif_per_df for t in shown), decimals(2), high),
    ]
    note = "The last column compares with the root of a VIF."
    if not few:
        note += " For the terms of one column, see their VIF."
    return Grid("Inflation of whole terms", columns, note)


def decomposition(analysis: Analysis, centred: bool = False) -> Grid | None:
    collinearity, design = analysis.collinearity, analysis.design
    table = collinearity.centred if centred else collinearity.scaled
    if table is None or len(table.eigenvalues) < 2 or design.nuisance:  # Their levels would fill it.
        return None
    size, offset = len(table.eigenvalues), int(centred)
    lines = range(max(size - 12, 0), size)
    weights = table.variance_proportions[-3:].max(axis=0)
    shown = sorted(np.argsort(-weights, kind="stable")[:_DECOMPOSITION_COLUMNS].tolist())
    marked = set() if centred else {(d.dimension, j) for d in collinearity.dependencies for j in d.columns}
    titles = short_labels((without_reference(design.columns[j + offset].label) for j in shown), 64)
    key = ""
    if sum(max([5, *map(len, title.split())]) for title in titles) > _HEADER_ROOM:
        key = "; ".join(f"({k}) {title}" for k, title in enumerate(titles, 1)) + ". "
        titles = [f"({k})" for k in range(1, len(shown) + 1)]
    is_dependency = [any((i, j) in marked for j in range(size)) for i in lines]
    columns = [
        numbers("Eigenvalue", table.eigenvalues[lines]),
        numbers("Condition index", table.condition_indices[lines], decimals(1), is_dependency),
    ]
    for j, title in zip(shown, titles, strict=True):
        takes_part = [(i, j) in marked for i in lines]
        columns.append(numbers(title, table.variance_proportions[lines, j], decimals(2), takes_part))
    note = key + left_out(len(lines), size, "indices") + left_out(len(shown), size, "coefficients")
    if centred:
        return Grid("Variance proportions, predictors centred", columns, note)
    note += "Columns are scaled and not centred, as in SAS and SPSS."
    if marked:
        note += " Marked: a near dependency."
    return Grid("Variance proportions", columns, note)


def dependencies(analysis: Analysis) -> list[str]:
    columns, sentences = analysis.design.columns, []
    for found in analysis.collinearity.dependencies[: 0 if analysis.design.nuisance else 5]:
        names = listing(
            without_reference(columns[j].label) if columns[j].term else "the intercept" for j in found.columns
        )
        verdict = "are nearly dependent" if found.strong else "may be nearly dependent"
        sentence = f"At a condition index of {number(found.condition_index)}, {names} {verdict}."
        if len(found.columns) == 2 and columns[found.columns[0]].term is None:
            sentence += (
                " A dependency of one predictor on the intercept only says that it lies far from zero."
            )
        sentences.append(sentence)
    alpha, slopes = analysis.options.alpha, [c for c in analysis.coefficients if c.term]
    if analysis.summary.f_p_value < alpha and all(c.p_value >= alpha for c in slopes):
        sentences.append("The predictors are significant together, although no single coefficient is.")
    return sentences
