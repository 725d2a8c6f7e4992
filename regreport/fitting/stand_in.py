"""Spells fitted results as a formula of ours on a table, so that other models can be tried on them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from regreport.arrays import Array, sample_positions
from regreport.exceptions import RegreportError
from regreport.fitting.design import Design
from regreport.fitting.from_formula import build_design
from regreport.formula.syntax import quote_name
from regreport.options import ModelOptions
from regreport.reading.columns import Levels
from regreport.reading.frames import frame_table
from regreport.reading.table import Table


def can_build(design: Design, table: Table) -> bool:
    """The user's formula may call what ours cannot, or name what is not in the frame."""
    sample = np.unique(design.rows[sample_positions(design.n, 5_000)])
    try:
        build_design(design.formula, table.take(table.rows.searchsorted(sample)), ModelOptions())
    except RegreportError:
        return False
    return True


def stand_in(design: Design, table: Table) -> tuple[str, Table]:
    """Where our formulas cannot compute a column of the design, the table gains it."""
    if can_build(design, table):
        return design.formula, table
    response = design.response.strip("`")
    columns: dict[str, Array | pd.Categorical] = {response: design.y}
    for term in design.terms:
        variable = design.variables.get(term.name)
        if variable is not None and isinstance(variable.values, Levels):
            columns[term.name] = pd.Categorical.from_codes(variable.values.codes, variable.values.names)
        else:
            columns |= {design.columns[j].name: design.matrix.column(j) for j in term.columns}
    made = pd.DataFrame(columns, design.rows)
    made = made[~made.index.duplicated()].reindex(table.rows).reset_index(drop=True)
    others = {name: table.cells[i] for i, name in enumerate(table.names) if name not in columns}
    extended = frame_table(pd.concat([made, pd.DataFrame(others)], axis=1), table.source, table.options)
    formula = design.spelt(quote_name(response), map(quote_name, list(columns)[1:]), design.intercept)
    return formula, replace(extended, frame=table.frame, row_names=table.row_names)


def inherit(design: Design, fitted: Design, options: ModelOptions) -> Design:
    """Gives a variant the rows, labels, weights and errors of the fitted results."""
    if not (used := np.isin(design.rows, fitted.rows)).all():
        design = design.take_rows(np.flatnonzero(used))
    same = fitted.take_rows(fitted.rows.searchsorted(design.rows))
    design = replace(design, labels=same.labels, weights=design.weights if options.weights else same.weights)
    if options.cov_type is None and options.cluster is None:
        return replace(design, errors=same.errors, clusters=same.clusters)
    return design
