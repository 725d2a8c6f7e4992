"""Gathers what is to be analysed, from a formula and data or from fitted results."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from regreport.arrays import sample_positions
from regreport.errors import OptionError, RegreportError
from regreport.fitting.design import Design
from regreport.fitting.fit import check_fittable
from regreport.fitting.from_formula import build_design, wanted_names
from regreport.fitting.from_results import adopt
from regreport.fitting.new_rows import NewRows, code_new_rows
from regreport.formula.syntax import names_in, parse_formula
from regreport.invocation import Invocation
from regreport.options import FileOptions, ModelOptions, changed_options
from regreport.progress import announce
from regreport.reading.files import read_table
from regreport.reading.table import Source, Table


@dataclass(frozen=True)
class Problem:
    design: Design
    table: Table
    source: Source
    options: ModelOptions
    invocation: Invocation
    reduced: Design | None
    new_table: Table | None  # The rows to predict.
    code_rows: Callable[[Design, Table, str | None], NewRows]  # Given the design that a search has left.


def from_formula(formula: str, data: Any, options: ModelOptions, file_options: FileOptions) -> Problem:
    wanted = wanted_names(formula, options)
    if data is None:
        raise OptionError("A formula needs data: pass a DataFrame or the path of a file after it.")
    announce("Reading the data")
    table = read_table(data, file_options, wanted)
    design, recipe = build_design(formula, table, options)
    check_fittable(design)
    new_table = _new_table(options, file_options, names_in(parse_formula(formula)[1]))
    reduced = _reduced(design, table, options)
    invocation = Invocation(design.formula, table.source.path, _repeatable(options, file_options))
    return Problem(
        design, table, table.source, options, invocation, reduced, new_table, partial(code_new_rows, recipe)
    )


def from_results(results: Any, data: Any, options: ModelOptions, file_options: FileOptions) -> Problem:
    if data is not None:
        raise OptionError("The formula comes first and the data second. Fitted results bring their own data.")
    adopted = adopt(results, options)
    design = adopted.design
    check_fittable(design)
    new_table = _new_table(options, file_options, list(design.predictors))
    # Weights and errors that came with the results have no spelling as options, so no command could repeat
    # them.
    repeatable = adopted.spec is not None and design.weights is None and not design.errors.keywords
    repeatable = repeatable and _can_build(design, adopted.table)
    kept = {"cov_type": design.errors.kind} if design.errors.kind.startswith("HC") else {}
    invocation = Invocation(
        design.formula if repeatable else None, None, kept | _repeatable(options, file_options)
    )
    table = adopted.table
    reduced = _reduced(design, table, options)
    return Problem(design, table, table.source, options, invocation, reduced, new_table, adopted.new_rows)


def _can_build(design: Design, table: Table) -> bool:
    """The user's formula may call what ours cannot."""
    try:
        build_design(design.formula, table.take(sample_positions(len(table), 5_000)), ModelOptions())
    except RegreportError:
        return False
    return True


def _repeatable(options: ModelOptions, file_options: FileOptions) -> dict[str, Any]:
    changed = changed_options(options, file_options)
    if path := getattr(options.predict, "path", None):
        changed["predict"] = path
    return changed


def _new_table(options: ModelOptions, file_options: FileOptions, wanted: list[str]) -> Table | None:
    if options.predict is None:
        return None
    return read_table(options.predict, replace(file_options, sheet=None), wanted)


def _reduced(design: Design, table: Table, options: ModelOptions) -> Design | None:
    if options.reduced is None:
        return None
    formula = options.reduced.strip()
    if "~" not in formula or formula.startswith(("~", ". ~", ".~")):
        formula = f"{design.response} ~ {formula.rpartition('~')[2].strip()}"
    return build_design(formula, table, options, table.rows.searchsorted(design.rows))[0]
