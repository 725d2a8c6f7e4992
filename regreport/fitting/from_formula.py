"""Builds a design from a formula and a table: which rows are used, and what they hold."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from regreport.arrays import Array
from regreport.errors import DataError, FormulaError, ModelError
from regreport.fitting.coding import Coding, plan_coding
from regreport.fitting.design import Design, Dropped, ErrorSpec, Variable
from regreport.formula.bases import State
from regreport.formula.evaluate import Evaluator, check_functions, require_finite
from regreport.formula.syntax import (
    Call,
    Name,
    Node,
    names_in,
    parse_expression,
    parse_formula,
    quote_name,
    unparse,
)
from regreport.formula.terms import Expansion, expand
from regreport.options import ModelOptions
from regreport.reading.columns import Levels, Numbers, Values
from regreport.reading.doubts import warn_of_doubts
from regreport.reading.table import Table
from regreport.words import count, listing, row_list

_FACTOR_CALLS = ("factor", "as.factor", "C", "relevel")
ZERO_WEIGHT = "weight of zero"


@dataclass(frozen=True)
class Recipe:
    """What it takes to code new rows exactly as the fitted ones were."""

    response: Node
    variables: Mapping[str, Node]
    coding: Coding
    states: dict[str, State]
    weights: Node | None


def wanted_names(formula: str, options: ModelOptions) -> list[str]:
    """The columns that a model asks for. Also refuses a bad formula before any file is read."""
    nodes = parse_formula(formula)
    check_functions(*nodes)
    return names_in(*nodes) + [
        n for n in (options.id, options.weights, options.order_by, options.cluster) if n
    ]


def build_design(
    formula: str, table: Table, options: ModelOptions, positions: Array | None = None
) -> tuple[Design, Recipe]:
    """`positions` fixes the rows, for a second model that must be fitted on those of a first."""
    response, predictors = parse_formula(formula)
    check_functions(response, predictors)
    weights_node = weights_expression(options.weights, table)
    expansion = _expand(response, predictors, weights_node, table, options)
    evaluator = Evaluator(table)
    y = evaluator.numbers(response, "The response")
    values = {name: evaluator.variable(node) for name, node in expansion.variables.items()}
    _refuse_names_as_factor(values, expansion)
    sources = {name: _sources(node, table) for name, node in expansion.variables.items()}
    behind = _columns_behind(values, expansion, sources, table)
    extras = RowExtras.read(evaluator, options, weights_node)

    missing = {name: table.values(name, want_numbers=True).missing for name in _sources(response, table)}
    missing |= {name: column.missing for name, column in behind.items()}
    keep, dropped = _rows_to_keep({**missing, **extras.unusable}, len(table))
    if positions is not None:
        if len(lacking := np.setdiff1d(positions, keep)):
            raise ModelError(
                f"{formula} has missing values in {row_list(table.rows[lacking])}, which the model uses."
            )
        keep = positions
    whole, rows = len(keep) == len(table), table.rows[keep]

    def cut(column: Values) -> Values:
        column = column if whole else column.take(keep)
        return column.without_unused() if isinstance(column, Levels) else column

    values = {name: cut(column) for name, column in values.items()}
    require_finite(y[keep], unparse(response), rows)
    for name, column in values.items():
        if isinstance(column, Numbers):
            require_finite(column.values, name, rows)
    short_names = {name: _short_name(node) for name, node in expansion.variables.items()}
    coding = plan_coding(expansion.terms, expansion.intercept, values, short_names, len(keep))
    warn_of_doubts(table, keep)
    quoted = {name: frozenset(map(quote_name, found)) for name, found in sources.items()}
    design = Design(
        formula=" ".join(formula.strip().splitlines()),
        response=unparse(response),
        y=y[keep],
        matrix=coding.matrix(values, len(keep)),
        columns=coding.columns,
        term_variables={":".join(term): frozenset(term) for term in expansion.terms},
        variables={name: Variable(name, column, quoted[name]) for name, column in values.items()},
        predictors={
            (key := quote_name(name)): Variable(key, values.get(key) or cut(column), frozenset([key]))
            for name, column in behind.items()
        },
        sources=quoted,
        rows=rows,
        dropped=dropped,
    )
    recipe = Recipe(response, expansion.variables, coding, evaluator.states, weights_node)
    return extras.attach(design, keep, options), recipe


@dataclass(frozen=True)
class RowExtras:
    """What the options add to each row."""

    labels: Array | None
    weights: Array | None
    order: Array | None
    clusters: dict[str, Levels]
    unusable: dict[str, Array]
    order_is_date: bool

    @classmethod
    def read(cls, evaluator: Evaluator, options: ModelOptions, weights_node: Node | None) -> "RowExtras":
        table = evaluator.table
        weights = order = None
        unusable, order_is_date = {}, False
        if weights_node is not None:
            weights = evaluator.numbers(weights_node, "The weight")
            require_finite(weights, f"The weight {options.weights}", table.rows)
            if (negative := weights < 0).any():
                raise DataError(
                    f"Column {options.weights!r}, {row_list(table.rows[negative])} holds "
                    f"{weights[negative][0]:g}, "
                    "a negative weight. Weights are inverse variances: correct it, "
                    "or set it to 0 to drop the row."
                )
            unusable = {_short_name(weights_node): np.isnan(weights), ZERO_WEIGHT: weights == 0}
        if options.order_by is not None:
            times = table.values(options.order_by, want_numbers=True)
            if isinstance(times, Levels) and not table.is_ordered(options.order_by):
                raise DataError(
                    f"--order-by needs numbers or dates, and {options.order_by} holds "
                    f"{listing(map(repr, times.names), 3)}. "
                    "If these are dates, give their spelling with --date-format."
                )
            order = times.values if isinstance(times, Numbers) else times.codes.astype(float)
            order_is_date = isinstance(times, Numbers) and times.is_date
            unusable[table.resolve(options.order_by)] = times.missing
        clusters = {table.resolve(name): table.levels(name) for name in [options.cluster] if name}
        unusable |= {name: levels.missing for name, levels in clusters.items()}
        return cls(table.labels(options.id), weights, order, clusters, unusable, order_is_date)

    def attach(self, design: Design, keep: Array, options: ModelOptions) -> Design:
        design = replace(design, order_is_date=self.order_is_date)
        for name in ("labels", "weights", "order"):
            if (values := getattr(self, name)) is not None:
                design = replace(design, **{name: values[keep]})
        kind = "cluster" if self.clusters else options.cov_type
        clusters = {name: levels.take(keep).without_unused() for name, levels in self.clusters.items()}
        return design if kind is None else replace(design, errors=ErrorSpec(kind), clusters=clusters)


def weights_expression(text: str | None, table: Table) -> Node | None:
    """A column, or arithmetic on columns such as 1/x^2."""
    if text is None:
        return None
    if table.has(text) or not set(text) & set("/^*("):
        return Name(table.resolve(text))
    node = parse_expression(text)
    check_functions(node)
    return node


def _sources(node: Node, table: Table) -> list[str]:
    return [table.resolve(name) for name in names_in(node) if Evaluator.is_column(name, table)]


def _expand(
    response: Node, predictors: Node, weights: Node | None, table: Table, options: ModelOptions
) -> Expansion:
    named = [
        options.id,
        options.order_by,
        options.cluster,
        weights.name if isinstance(weights, Name) else None,
    ]
    left_out = {*table.reserved, *_sources(response, table), *(table.resolve(name) for name in named if name)}
    expansion = expand(predictors, [name for name in table.names if name not in left_out], table.resolve)
    if isinstance(response, Name) and quote_name(table.resolve(response.name)) in expansion.variables:
        raise FormulaError(f"{unparse(response)} is on both sides of the formula. Remove it from the right.")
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
        elif len(sources[name]) == 1 and isinstance(node, Call) and node.function in _FACTOR_CALLS:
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


def _rows_to_keep(unusable: Mapping[str, Array], n: int) -> tuple[Array, Dropped]:
    lost = np.zeros(n, dtype=bool)
    for mask in unusable.values():
        lost |= mask
    by_cause = {cause: int(mask.sum()) for cause, mask in unusable.items() if mask.any()}
    dropped = Dropped(int(lost.sum()), by_cause)
    if lost.all():
        raise ModelError(f"No row is complete: {describe_dropped(dropped)}. Leave out the emptiest column.")
    return np.flatnonzero(~lost), dropped


def describe_dropped(dropped: Dropped) -> str:
    causes = [
        f"{rows:,} with a {cause}" if cause == ZERO_WEIGHT else f"{rows:,} missing {cause}"
        for cause, rows in sorted(dropped.by_cause.items(), key=lambda item: -item[1])
    ]
    return f"{count(dropped.total, 'row')} dropped" + (f" ({listing(causes, 12)})" if causes else "")


def _short_name(node: Node) -> str:
    match node:
        case Name(name):
            return name
        case Call("I", (inner,), ()):
            return unparse(inner)
        case Call(function, (inner, *_)) if function in _FACTOR_CALLS:
            return _short_name(inner)
    return unparse(node)
