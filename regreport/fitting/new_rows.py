"""Codes rows to be predicted exactly as the fitted rows were."""

from dataclasses import dataclass, replace

import numpy as np

from regreport.arrays import Array, in_any_column
from regreport.exceptions import FormulaError
from regreport.fitting.design import Design
from regreport.fitting.from_formula import Recipe
from regreport.fitting.responses import read_response
from regreport.fitting.timeline import read_timeline
from regreport.formula.evaluate import Evaluator
from regreport.formula.functions import uses_time
from regreport.formula.syntax import Call, Name, Node, names_in
from regreport.options import ModelOptions
from regreport.reading.columns import Levels, Values
from regreport.reading.table import Table


@dataclass(frozen=True)
class NewRows:
    """Holds the coded rows to predict. `problems` says, by position, why a row cannot be predicted."""

    n: int
    columns: dict[str, Array]
    problems: dict[int, str]
    labels: Array | None
    observed: Array | None = None
    weights: Array | None = None
    offset: Array | float = 0.0


def code_new_rows(recipe: Recipe, design: Design, table: Table, options: ModelOptions) -> NewRows:
    """Codes the rows of a table. It needs only the design's variables: a search may drop others."""
    time = None
    if design.time is not None and uses_time(recipe.response, *recipe.variables.values()):
        time = read_timeline(table, replace(options, unit=design.time.unit_name), ())
        time = time and time.in_steps_of(design.time)
    evaluator = Evaluator(table, recipe.states, time)
    problems: dict[int, str] = {}
    needed = set(design.variables)
    values = {}
    for name, node in recipe.variables.items():
        if name in needed or _available(node, table):
            found = problems if name in needed else {}
            values[name] = _new_values(name, node, recipe.coding.levels.get(name), evaluator, found)
    coding = recipe.coding.narrowed(set(values))
    matrix = coding.coded(values, len(table))
    observed = None
    if _available(recipe.response, table):
        response = read_response(design.family, recipe.response, evaluator, "A new row's value")
        observed = response.as_events(design.outcomes)
    offset = sum((evaluator.numbers(node, "The offset") for node in recipe.offsets), np.zeros(len(table)))
    record_problem(problems, ~np.isfinite(offset), "the offset is missing")
    columns = {column.name: matrix[:, j] for j, column in enumerate(coding.columns)}
    labels = new_labels(table, options)
    return NewRows(len(table), columns, problems, labels, observed, new_weights(recipe, table), offset)


def new_weights(recipe: Recipe | None, table: Table) -> Array | None:
    """Returns the new rows' weights, with NaN for one that is not positive, or None if they have none."""
    if recipe is None or recipe.weights is None or not _available(recipe.weights, table):
        return None
    weights = Evaluator(table, recipe.states).numbers(recipe.weights, "A new row's weight")
    return np.where(np.isfinite(weights) & (weights > 0), weights, np.nan)


def new_labels(table: Table, options: ModelOptions) -> Array | None:
    return table.labels(options.id if options.id and table.has(options.id) else None)


def named_new_rows(design: Design, table: Table) -> NewRows:
    """Codes new rows for results fitted on arrays. The rows must hold the design's columns by name."""
    problems: dict[int, str] = {}
    evaluator = Evaluator(table)
    columns = {}
    for column in design.columns:
        if column.term is None and not table.has(column.name):
            columns[column.name] = np.full(len(table), design.constant)
            continue
        columns[column.name] = evaluator.numbers(Name(column.name), "A new row's value")
        record_problem(problems, np.isnan(columns[column.name]), f"{column.name} is missing")
    return NewRows(len(table), columns, problems, table.labels(None))


def _available(node: Node, table: Table) -> bool:
    return all(table.has(name) or not Evaluator.is_column(name, table) for name in names_in(node))


def _new_values(
    name: str, node: Node, levels: tuple[str, ...] | None, evaluator: Evaluator, problems: dict[int, str]
) -> Values:
    if levels is not None and isinstance(node, Name):
        node = Call("factor", (node,))
    values = evaluator.variable(node, want_numbers=True)
    record_problem(problems, values.missing, f"{name} is missing")
    if isinstance(values, Levels):
        if levels is None:
            raise FormulaError(
                f"{name} holds text in the new rows, and numbers in the data. Correct the new rows."
            )
        known = values.recoded(levels)
        for position in np.flatnonzero(known.missing & ~values.missing):
            level = values.names[values.codes[position]]
            problems.setdefault(int(position), f"{name} is {level!r}, a level that was not fitted")
        return known
    record_problem(problems, in_any_column(np.isinf(values.values)), f"{name} has no finite value")
    return values


def record_problem(problems: dict[int, str], rows: Array, problem: str) -> None:
    for position in np.flatnonzero(rows):
        problems.setdefault(int(position), problem)
