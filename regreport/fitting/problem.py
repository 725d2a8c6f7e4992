"""Gathers what is to be analysed, from a formula and data or from fitted results."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from regreport.arrays import Array, sample_positions
from regreport.exceptions import FormulaError, ModelError, OptionError
from regreport.fitting.design import Design
from regreport.fitting.fit import check_fittable
from regreport.fitting.from_formula import Recipe, build_design, wanted_names
from regreport.fitting.from_results import adopt
from regreport.fitting.new_rows import NewRows, code_new_rows
from regreport.fitting.offsets import refuse_offset_without_its_log
from regreport.fitting.refusals import checked_model
from regreport.fitting.rows import chosen_rows
from regreport.fitting.stand_in import can_build, inherit, stand_in
from regreport.formula.functions import uses_time
from regreport.formula.syntax import names_in, parse_formula
from regreport.invocation import Invocation
from regreport.options import FileOptions, ModelOptions, changed_options, listed
from regreport.progress import announce
from regreport.reading.files import read_table
from regreport.reading.table import Source, Table
from regreport.words import listing


@dataclass(frozen=True)
class Problem:
    """A problem is a design with the data and options that it came from, so that it can be varied."""

    design: Design
    table: Table
    source: Source
    options: ModelOptions
    invocation: Invocation
    new_table: Table | None  # The rows to predict.
    code_rows: Callable[[Design, Table, ModelOptions], NewRows]  # Codes new rows for a given design.
    recipe: Recipe | None  # None for fitted results.
    fitted: Design | None = None  # The design of fitted results whose weights or errors no option can spell.
    by_columns: bool = False  # True for results fitted on arrays, whose columns say nothing of one another.

    @property
    def warnings(self) -> tuple[str, ...]:
        """Returns the doubts about how the file was read, and about the rows that the model uses."""
        return (*self.source.warnings, *self.design.doubts)

    @cached_property
    def own(self) -> "Problem":
        """Returns the same model as a formula of ours, which can be varied. Fitted results need one made."""
        if self.recipe is not None:
            return self
        formula, table = stand_in(self.design, self.table, self.options)
        new_table = self.new_table if table is self.table else None
        return replace(self, table=table, new_table=new_table).varied(formula, {})

    def own_column(self, j: int) -> int | None:
        """Returns the column of `own` that holds the same values as column j, or None if none does."""
        if self.own is self:
            return j
        if not np.array_equal(self.own.design.rows, self.design.rows):
            return None
        rows = sample_positions(self.design.n, 5_000)
        own_columns = self.own.design.matrix.values(rows).T
        same = np.isclose(own_columns, self.design.matrix.column(j, rows)).all(axis=1)
        return int(same.argmax()) if same.any() else None

    def without(self, rows: Array) -> "Problem":
        """Returns the problem as --exclude would give it, with any spline or scaling learnt again."""
        design = self.design.take_rows(np.flatnonzero(~np.isin(self.design.rows, rows)))
        if self.recipe is None:
            return replace(self, design=design, fitted=design)
        nodes = (self.recipe.response, *self.recipe.variables.values())
        if not any(self.recipe.states.values()) or uses_time(*nodes):
            return replace(self, design=design)
        chosen = chosen_rows(self.table, self.options)[0]
        table = self.table.take(chosen[~np.isin(self.table.rows[chosen], rows)])
        return replace(self, table=table).varied(design.formula, {"subset": None, "exclude": ()})

    def require_predictable(self) -> None:
        """Refuses a variant that needs a column which the new rows lack."""
        if self.new_table is not None:
            self.code_rows(self.design, self.new_table, self.options)

    def varied(self, formula: str, changes: Mapping[str, Any]) -> "Problem":
        """Returns the problem that the same command gives with another formula and these options."""
        options, table = replace(self.options, **changes), self.table.copy()
        design, recipe = build_design(formula, table, options)
        design = design if self.fitted is None else inherit(design, self.fitted, options)
        check_fittable(design)
        merged = {**self.invocation.options, **changes}
        spelt = {name: value for name, value in merged.items() if value is not None}
        invocation = Invocation(self.invocation.formula and formula, self.invocation.path, spelt)
        return replace(
            self,
            design=design,
            table=table,
            source=replace(self.source, warnings=table.source.warnings),
            options=options,
            invocation=invocation,
            code_rows=partial(code_new_rows, recipe),
            recipe=recipe,
        )

    def reduced_designs(self) -> list[Design]:
        design = self.design
        found = []
        for text in listed(self.options.reduced):
            formula = text.strip()
            if "~" not in formula or formula.startswith(("~", ". ~", ".~")):
                formula = f"{design.response} ~ {formula.rpartition('~')[2].strip()}"
                if "offset" not in formula:
                    formula = " + ".join([formula, *design.offset_terms])
            if design.absorbed and "|" not in formula:
                formula += f" | {' + '.join(design.absorbed)}"
            try:
                found.append(build_design(formula, self.table, self.options, design.rows)[0])
            except FormulaError as error:
                raise FormulaError(f"In --reduced {text!r}: {error}") from None
        return found


def from_formula(formula: str, data: Any, options: ModelOptions, file_options: FileOptions) -> Problem:
    wanted = wanted_names(formula, options)
    if data is None:
        raise OptionError("A formula needs data: pass a DataFrame or the path of a file after it.")
    announce("Reading the data")
    table = read_table(data, file_options, wanted)
    design, recipe = build_design(formula, table, options)
    check_fittable(design)
    refuse_offset_without_its_log(design, recipe.offsets)
    if design.absorbed and (options.predict is not None or options.select is not None):
        option = "predict" if options.select is None else "select"
        ending = "." if options.select is None else ", and hold them with --keep."
        raise ModelError(
            f"--{option} needs the effects of {listing(design.absorbed)}, which the | leaves unestimated. "
            f"Write them out, as in y ~ x + factor(firm){ending}"
        )
    new_table = _new_table(options, file_options, names_in(parse_formula(formula)[1]))
    invocation = Invocation(design.formula, table.source.path, _options_to_repeat(options, file_options))
    coder = partial(code_new_rows, recipe)
    return Problem(design, table, table.source, options, invocation, new_table, coder, recipe)


def from_results(results: Any, data: Any, options: ModelOptions, file_options: FileOptions) -> Problem:
    if data is not None:
        if hasattr(results, "fit_intercept"):
            checked_model(results)  # It refuses scikit-learn's models, and says what to pass.
        raise OptionError("The formula comes first and the data second. Fitted results bring their own data.")
    adopted = adopt(results, options)
    design, table, options = adopted.design, adopted.table, adopted.options
    check_fittable(design)
    if design.errors.kind.startswith("HC"):
        options = replace(options, cov_type=design.errors.kind)
    # Weights and errors that came with the results have no spelling as options, so no command repeats them.
    repeatable = adopted.spec is not None and adopted.is_spelt and not design.errors.keywords
    repeatable = repeatable and can_build(design, table, options)
    invocation = Invocation(
        design.formula if repeatable else None, None, _options_to_repeat(options, file_options)
    )
    new_table = _new_table(options, file_options, list(design.predictors))
    return Problem(
        design,
        table,
        table.source,
        options,
        invocation,
        new_table,
        adopted.new_rows,
        recipe=None,
        fitted=None if repeatable else design,
        by_columns=adopted.spec is None,
    )


def _options_to_repeat(options: ModelOptions, file_options: FileOptions) -> dict[str, Any]:
    changed = changed_options(options, file_options)
    if path := getattr(options.predict, "path", None):
        changed["predict"] = path
    return changed


def _new_table(options: ModelOptions, file_options: FileOptions, wanted: list[str]) -> Table | None:
    if options.predict is None:
        return None
    # A scenario may well be called Average, and hold the averages of the others.
    return read_table(options.predict, replace(file_options, sheet=None, summary_rows="keep"), wanted)
