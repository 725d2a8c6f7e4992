"""Builds a design from a formula and a table."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from regreport.arrays import Array
from regreport.exceptions import FormulaError, ModelError
from regreport.fitting.coding import Coding, plan_coding
from regreport.fitting.design import Design, Variable
from regreport.fitting.rows import (
    NO_EARLIER_ROW,
    RowExtras,
    chosen_rows,
    complete_rows,
    repeated_rows,
    weights_expression,
)
from regreport.formula.bases import State
from regreport.formula.evaluate import Evaluator, require_finite
from regreport.formula.factors import FACTOR_CALLS, contrast_of
from regreport.formula.functions import check_functions, uses_time
from regreport.formula.syntax import Call, Name, Node, names_in, parse_formula, quote_name, unparse
from regreport.formula.terms import Expansion, expand
from regreport.options import ModelOptions
from regreport.reading.columns import Levels, Values
from regreport.reading.doubts import warn_of_doubts
from regreport.reading.table import Table
from regreport.words import listing, row_list


@dataclass(frozen=True)
class Recipe:
    """What it takes to code new rows exactly as the fitted ones were."""

    response: Node
    variables: Mapping[str, Node]
    coding: Coding
    states: dict[str, State]
    weights: Node | None
    offsets: tuple[Node, ...]


def wanted_names(formula: str, options: ModelOptions) -> list[str]:
    """The columns that a model asks for. Also refuses a bad formula before any file is read."""
    nodes = parse_formula(formula)
    check_functions(*nodes)
    return names_in(*nodes) + options.named_columns


def build_design(
    formula: str, table: Table, options: ModelOptions, rows: Array | None = None
) -> tuple[Design, Recipe]:
    """`rows` fixes the rows by their numbers, for a second model that must be fitted on those of a first."""
    nodes = parse_formula(formula)
    check_functions(*nodes)
    among, by_choice = chosen_rows(table, options)
    whole = table
    if by_choice and not uses_time(*nodes):  # A row that is left out can still be the one before.
        table, among = table.take(among), np.arange(len(among))
    if options.frequencies is not None:
        table = table.take(repeated_rows(table, options.frequencies, len(names_in(*nodes))))
        among = np.arange(len(table))
    design, recipe = _build(formula, table, options, among, rows)
    whole.source = table.source
    return replace(design, dropped=replace(design.dropped, by_choice=by_choice)), recipe


def _build(
    formula: str, table: Table, options: ModelOptions, among: Array, fixed: Array | None
) -> tuple[Design, Recipe]:
    response, predictors = parse_formula(formula)
    expansion = _expand(response, predictors, table, options)
    absorbed = {name: Evaluator(table).grouping(parts) for name, parts in expansion.absorbed.items()}
    extras = RowExtras.read(table, options, absorbed)
    evaluator = Evaluator(table, time=extras.time)
    y = evaluator.numbers(response, "The response")
    offsets = [evaluator.numbers(node, "The offset") for node in expansion.offsets]
    values = {name: evaluator.variable(node) for name, node in expansion.variables.items()}
    _refuse_names_as_factor(values, expansion)
    sources = {name: _sources(node, table) for name, node in expansion.variables.items()}
    behind = _columns_behind(values, expansion, sources, table)

    numeric = [name for node in (response, *expansion.offsets) for name in _sources(node, table)]
    missing = {name: table.values(name, want_numbers=True).missing for name in numeric}
    missing |= {name: column.missing for name, column in (behind | absorbed).items()} | extras.unusable
    if uses_time(response, predictors):
        lacking = np.logical_or.reduce([np.isnan(y + sum(offsets)), *(v.missing for v in values.values())])
        missing[NO_EARLIER_ROW] = lacking & ~np.logical_or.reduce(list(missing.values()))
    keep, dropped = complete_rows(missing, among)
    if fixed is not None:
        if len(lacking := np.setdiff1d(fixed, table.rows[keep])):
            raise ModelError(f"{formula} has missing values in {row_list(lacking)}, which the model uses.")
        keep = np.flatnonzero(np.isin(table.rows, fixed))
    rows = table.rows[keep]

    def variable(name: str, column: Values, made_from: Iterable[str]) -> Variable:
        cuts = () if len(keep) == len(table) else (keep,)
        return Variable(name, column, frozenset(map(quote_name, made_from)), cuts).without_unused()

    variables = {name: variable(name, column, sources[name]) for name, column in values.items()}
    for node, numbers in zip((response, *expansion.offsets), (y, *offsets), strict=True):
        require_finite(numbers[keep], unparse(node), rows)
    for name in (name for name in variables if not variables[name].is_factor):
        require_finite(variables[name].numbers(), name, rows)
    coding = plan_coding(
        expansion.terms,
        expansion.intercept,
        {name: variables[name].whole for name in variables},
        {name: _short_name(node) for name, node in expansion.variables.items()},
        {name: contrast_of(node) for name, node in expansion.variables.items()},
        len(keep),
    )
    coding = coding.without_intercept() if absorbed else coding
    warn_of_doubts(table, keep)
    offset = np.sum(offsets, axis=0)[keep] if offsets else None
    design = Design(
        formula=" ".join(formula.strip().splitlines()),
        response=unparse(response),
        y=y[keep] if offset is None else y[keep] - offset,
        matrix=coding.matrix(variables, len(keep)),
        columns=coding.columns,
        term_variables={":".join(term): frozenset(term) for term in expansion.terms},
        variables=variables,
        predictors={
            (key := quote_name(name)): variables.get(key) or variable(key, column, [name])
            for name, column in behind.items()
        },
        sources={name: variables[name].sources for name in variables},
        rows=rows,
        dropped=dropped,
        absorbed={name: levels.take(keep).without_unused() for name, levels in absorbed.items()},
        offset=offset,
        offset_terms=tuple(f"offset({unparse(node)})" for node in expansion.offsets),
    )
    weights = weights_expression(options.weights, table)
    recipe = Recipe(response, expansion.variables, coding, evaluator.states, weights, expansion.offsets)
    return extras.attach(design, keep, options), recipe


def _sources(node: Node, table: Table) -> list[str]:
    return [table.resolve(name) for name in names_in(node) if Evaluator.is_column(name, table)]


def _expand(response: Node, predictors: Node, table: Table, options: ModelOptions) -> Expansion:
    named = (table.resolve(name) for name in options.named_columns if table.has(name))
    left_out = {*table.reserved, *_sources(response, table), *named}
    expansion = expand(predictors, [name for name in table.names if name not in left_out], table.resolve)
    if isinstance(response, Name) and quote_name(table.resolve(response.name)) in expansion.variables:
        raise FormulaError(f"{unparse(response)} is on both sides of the formula. Remove it from the right.")
    if not expansion.terms and expansion.absorbed:
        raise FormulaError(
            "The formula has no predictor before the |. A model's F is already its test against the effects "
            "alone. To compare the groups, write y ~ factor(g)."
        )
    if not expansion.terms and not expansion.intercept:
        raise FormulaError("The formula has no intercept and no predictor. For the mean alone, write y ~ 1.")
    return expansion


def _columns_behind(
    values: Mapping[str, Values], expansion: Expansion, sources: Mapping[str, list[str]], table: Table
) -> dict[str, Values]:
    """The data's columns that the variables use, as factors where they are only used as such."""
    behind: dict[str, Values] = {}
    for name, node in expansion.variables.items():
        if isinstance(node, Name):
            behind[node.name] = values[name]
        elif len(sources[name]) == 1 and isinstance(node, Call) and node.function in FACTOR_CALLS:
            behind.setdefault(sources[name][0], values[name])
        else:
            behind |= {
                source: table.values(source, not isinstance(values[name], Levels)) for source in sources[name]
            }
    return behind


def _refuse_names_as_factor(values: Mapping[str, Values], expansion: Expansion) -> None:
    for name, column in values.items():
        if isinstance(column, Levels) and isinstance(node := expansion.variables[name], Name):
            distinct, known = np.count_nonzero(column.counts), column.counts.sum()
            if known > 3 and distinct > 0.9 * known:
                cure = f"If it names the rows, give --id {node.name}; or leave it out"
                cure += f" with . - {name}." if name in expansion.from_dot else "."
                if all(any(map(str.isdigit, level)) for level in column.names[:20]):
                    cure += " If it holds numbers, remove their unit; if dates, give --date-format."
                raise FormulaError(
                    f"{name} has {distinct:,} different values in {known:,} rows "
                    f"({listing(map(repr, column.names), 3)}), so it cannot be a predictor. {cure}"
                )


def _short_name(node: Node) -> str:
    match node:
        case Name(name):
            return name
        case Call("I", (inner,), ()):
            return unparse(inner)
        case Call(function, (inner, *_)) if function in FACTOR_CALLS:
            return _short_name(inner)
    return unparse(node)
