"""Spells fitted results as a formula of ours on a table, so that other models can be tried on them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from regreport.arrays import Array, sample_positions
from regreport.exceptions import RegreportError
from regreport.fitting.design import Design
from regreport.fitting.fitted_frame import with_columns
from regreport.fitting.fitters import reweighted
from regreport.fitting.from_formula import build_design
from regreport.formula.syntax import quote_name
from regreport.options import ModelOptions
from regreport.reading.columns import Levels
from regreport.reading.table import Table


def can_build(design: Design, table: Table, options: ModelOptions) -> bool:
    """Returns whether we can build the user's formula, which may call other code or name other data."""
    sample = design.rows[sample_positions(design.n, 5_000)]
    if design.family.is_generalised:  # A sample may lack a rare event.
        y = design.outcomes.values
        sample = np.append(sample, design.rows[[y.argmin(), y.argmax()]])
    plain = ModelOptions(family=options.family, link=options.link, weights=options.weights)
    try:
        build_design(design.formula, table.take(table.rows.searchsorted(np.unique(sample))), plain)
    except RegreportError:
        return False
    return True


def stand_in(design: Design, table: Table, options: ModelOptions) -> tuple[str, Table]:
    """Returns a formula of ours for the design, and a table that has gained any column we cannot compute."""
    if can_build(design, table, options):
        return design.formula, table
    response, of_response = _response(design, options)
    columns: dict[str, Array | pd.Categorical] = {}
    for term in design.terms:
        variable = design.variables.get(term.name)
        if variable is not None and isinstance(variable.values, Levels):
            columns[term.name] = pd.Categorical.from_codes(variable.values.codes, variable.values.names)
        else:
            columns |= {design.columns[j].name: design.matrix.column(j) for j in term.columns}
    formula = design.spelt(response, map(quote_name, columns), design.intercept)
    return formula, with_columns(table, of_response | columns, design.rows)


def _response(design: Design, options: ModelOptions) -> tuple[str, dict[str, Array]]:
    """Returns how the formula spells the response, and the columns that it needs."""
    name, outcomes = design.response.strip("`"), design.outcomes
    if not design.family.is_generalised:
        y = design.target if design.offset is None else design.target + design.offset
        return quote_name(name), {name: y}
    if outcomes.trials is None or (options.weights and outcomes.given_weights is None):
        return quote_name(name), {name: outcomes.values}
    events = outcomes.events
    return "cbind(`the events`, `the others`)", {"the events": events, "the others": outcomes.trials - events}


def inherit(design: Design, fitted: Design, options: ModelOptions) -> Design:
    """Gives a variant the rows, labels, weights and errors of the fitted results."""
    if not (used := np.isin(design.rows, fitted.rows)).all():
        design = design.take_rows(np.flatnonzero(used))
    same = fitted.take_rows(fitted.rows.searchsorted(design.rows))
    design = replace(design, labels=same.labels)
    if not options.weights:
        design = reweighted(design, same.outcomes.given_weights)
    if design.family.name == same.family.name:  # The outcomes bring any θ that the results fixed.
        design = replace(design, stored_outcomes=same.stored_outcomes)
    if options.cov_type is None and options.cluster is None:
        return replace(design, errors=same.errors, clusters=same.clusters)
    return design
