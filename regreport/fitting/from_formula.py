"""Builds a design from a formula and a table."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from regreport.arrays import Array
from regreport.exceptions import FormulaError, ModelError
from regreport.fitting.coding import Coding, plan_coding
from regreport.fitting.design import Design, Dropped, Variable
from regreport.fitting.families import family_of
from regreport.fitting.fitters import prepared
from regreport.fitting.instruments import refuse_instruments
from regreport.fitting.offsets import require_exposure
from regreport.fitting.responses import read_response
from regreport.fitting.rows import (
    NO_EARLIER_ROW,
    RowExtras,
    chosen_rows,
    crossed_columns,
    repeated_rows,
    usable_rows,
    weights_expression,
)
from regreport.formula.bases import State
from regreport.formula.dialects import refuse_panel_effects
from regreport.formula.evaluate import Evaluator, require_finite
from regreport.formula.factors import FACTOR_CALLS, contrast_of
from regreport.formula.functions import check_functions, uses_time
from regreport.formula.syntax import Call, Name, Node, names_in, parse_formula, quote_name, unparse
from regreport.formula.terms import Expansion, expand
from regreport.options import ModelOptions, listed
from regreport.reading.columns import Levels, Values
from regreport.reading.doubts import doubts_about
from regreport.reading.table import Table
from regreport.words import listing, row_list


@dataclass(frozen=True)
class Recipe:
    """A recipe holds what it takes to code new rows exactly as the fitted ones were."""

    response: Node
    variables: Mapping[str, Node]
    coding: Coding
    states: dict[str, State]
    weights: Node | None
    offsets: tuple[Node, ...]


def wanted_names(formula: str, options: ModelOptions) -> list[str]:
    """Returns the columns that a model asks for, and refuses a bad formula before any file is read."""
    nodes = parse_formula(formula)
    check_functions(*nodes)
    crossed = [name for text in listed(options.cluster) if ":" in text for name in crossed_columns(text)]
    return names_in(*nodes) + options.named_columns + crossed


def build_design(
    formula: str, table: Table, options: ModelOptions, rows: Array | None = None
) -> tuple[Design, Recipe]:
    """Returns the design and its recipe. `rows` fixes the row numbers, for a model to set beside another."""
    response, predictors = parse_formula(formula)
    check_functions(response, predictors)
    among, by_choice = chosen_rows(table, options)
    whole = table
    # For lag() and diff(), a row that is left out can still be the one before.
    if by_choice and not uses_time(response, predictors):
        table = table.take(among)
        among = np.arange(len(table))
    if options.frequencies is not None:
        table = table.take(repeated_rows(table, options.frequencies, len(names_in(response, predictors))))
        among = np.arange(len(table))
    evaluated = _Evaluated(response, predictors, table, options)
    keep, dropped = usable_rows(_unusable(evaluated, table), among, _amounts_of_rows(evaluated))
    if rows is not None:
        if len(lacking := np.setdiff1d(rows, table.rows[keep])):
            raise ModelError(f"{formula} has missing values in {row_list(lacking)}, which the model uses.")
        keep = np.flatnonzero(np.isin(table.rows, rows))
    dropped = replace(dropped, by_choice={**by_choice, **dropped.by_choice})
    design, coding = _design(formula, evaluated, table, keep, dropped)
    weights = weights_expression(options.weights, table)
    expansion = evaluated.expansion
    recipe = Recipe(response, expansion.variables, coding, evaluated.states, weights, expansion.offsets)
    whole.source = table.source  # The caller's table gains the notes made while these rows were read.
    design = evaluated.extras.attach(design, keep, options)
    return prepared(design, evaluated.y.take(keep)), recipe


class _Evaluated:
    """Holds a formula's parts in every row of the table, before any row is dropped."""

    def __init__(self, response: Node, predictors: Node, table: Table, options: ModelOptions) -> None:
        self.family = family_of(options)
        self.response = response
        self.expansion = expansion = _expand(response, predictors, table, options)
        refuse_instruments(expansion, table)
        self.absorbed = {name: Evaluator(table).grouping(parts) for name, parts in expansion.absorbed.items()}
        self.extras = RowExtras.read(table, options, self.absorbed)
        evaluator = Evaluator(table, time=self.extras.time)
        self.y = read_response(self.family, response, evaluator, "The response")
        self.offsets = [evaluator.numbers(node, "The offset") for node in expansion.offsets]
        self.values = {name: evaluator.variable(node) for name, node in expansion.variables.items()}
        self.states = evaluator.states
        _refuse_names_as_factor(self.values, expansion)
        # The names of the data's columns that each variable uses, and the values of those columns.
        self.sources = {name: _sources(node, table) for name, node in expansion.variables.items()}
        self.behind = _columns_behind(self.values, expansion, self.sources, table)


def _amounts_of_rows(evaluated: _Evaluated) -> Array | None:
    """Returns each row's weight times its trials, since a row with none of either counts for nothing."""
    weights, trials = evaluated.extras.weights, evaluated.y.trials
    if weights is None or trials is None:
        return trials if weights is None else weights
    return weights * trials


def _unusable(evaluated: _Evaluated, table: Table) -> dict[str, Array]:
    """Returns, for each cause, a mask of the rows that it rules out."""
    expansion = evaluated.expansion
    numeric = [name for node in (evaluated.response, *expansion.offsets) for name in _sources(node, table)]
    missing = {name: table.values(name, want_numbers=not evaluated.y.codes).missing for name in numeric}
    missing |= {name: column.missing for name, column in (evaluated.behind | evaluated.absorbed).items()}
    missing |= evaluated.extras.unusable
    complete = ~np.logical_or.reduce(list(missing.values()))
    for name, node in expansion.variables.items():
        if not uses_time(node) and not isinstance(node, Name):
            missing[name] = complete & evaluated.values[name].missing  # Outside the breaks of cut().
    if uses_time(evaluated.response, *expansion.offsets, *expansion.variables.values()):
        unknown = np.isnan(evaluated.y.values + sum(evaluated.offsets))
        for column in evaluated.values.values():
            unknown |= column.missing
        missing[NO_EARLIER_ROW] = unknown & ~np.logical_or.reduce(list(missing.values()))
    return missing


def _design(
    formula: str, evaluated: _Evaluated, table: Table, keep: Array, dropped: Dropped
) -> tuple[Design, Coding]:
    expansion = evaluated.expansion
    rows = table.rows[keep]
    cuts = () if len(keep) == len(table) else (keep,)
    variables = {
        name: _variable(name, column, evaluated.sources[name], cuts)
        for name, column in evaluated.values.items()
    }
    predictors = {}
    for name, column in evaluated.behind.items():
        key = quote_name(name)
        predictors[key] = variables.get(key) or _variable(key, column, [name], cuts)
    y = evaluated.y.values[keep]
    require_finite(y, unparse(evaluated.response), rows)
    for node, numbers in zip(expansion.offsets, evaluated.offsets, strict=True):
        require_exposure(node, numbers[keep], rows)
    for name, variable in variables.items():
        if not variable.is_factor:
            require_finite(variable.numbers(), name, rows)
    coding = _coding(expansion, variables, len(keep))
    offset = np.sum(evaluated.offsets, axis=0)[keep] if evaluated.offsets else None
    design = Design(
        family=evaluated.family,
        formula=" ".join(formula.strip().splitlines()),
        response=unparse(evaluated.response),
        target=y if offset is None else y - offset,
        matrix=coding.matrix(variables, len(keep)),
        columns=coding.columns,
        term_variables={":".join(term): frozenset(term) for term in expansion.terms},
        variables=variables,
        predictors=predictors,
        sources={name: variable.sources for name, variable in variables.items()},
        rows=rows,
        dropped=dropped,
        absorbed={name: levels.take(keep).without_unused() for name, levels in evaluated.absorbed.items()},
        offset=offset,
        doubts=doubts_about(table, keep),
        offset_terms=tuple(f"offset({unparse(node)})" for node in expansion.offsets),
    )
    return design, coding


def _variable(name: str, column: Values, sources: Iterable[str], cuts: tuple[Array, ...]) -> Variable:
    return Variable(name, column, frozenset(map(quote_name, sources)), cuts).without_unused()


def _coding(expansion: Expansion, variables: Mapping[str, Variable], n: int) -> Coding:
    coding = plan_coding(
        expansion.terms,
        expansion.intercept,
        {name: variable.whole for name, variable in variables.items()},
        {name: _short_name(node) for name, node in expansion.variables.items()},
        {name: contrast_of(node) for name, node in expansion.variables.items()},
        n,
    )
    return coding.without_intercept() if expansion.absorbed else coding


def _sources(node: Node, table: Table) -> list[str]:
    return [table.resolve(name) for name in names_in(node) if Evaluator.is_column(name, table)]


def _expand(response: Node, predictors: Node, table: Table, options: ModelOptions) -> Expansion:
    refuse_panel_effects(predictors, table.names)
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
    """Returns the data's columns that the variables use, as factors where they are only used as such."""
    behind: dict[str, Values] = {}
    for name, node in expansion.variables.items():
        if isinstance(node, Name):
            behind[node.name] = values[name]
        elif len(sources[name]) == 1 and isinstance(node, Call) and node.function in FACTOR_CALLS:
            behind.setdefault(sources[name][0], values[name])
        else:
            want_numbers = not isinstance(values[name], Levels)
            behind |= {source: table.values(source, want_numbers) for source in sources[name]}
    return behind


def _refuse_names_as_factor(values: Mapping[str, Values], expansion: Expansion) -> None:
    for name, column in values.items():
        if isinstance(column, Levels) and isinstance(node := expansion.variables[name], Name):
            distinct = np.count_nonzero(column.counts)
            known = column.counts.sum()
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
