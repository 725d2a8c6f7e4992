"""Finds the variables of a model as its user thinks of them: exper, for exper + I(exper^2)."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from regreport.fitting.design import Design
from regreport.formula.parts import children, is_in_time, log_of, reached, smooth_leaves
from regreport.formula.syntax import Call, Node, parse_expression, quote_name, unparse


@dataclass(frozen=True)
class Input:
    name: str
    expression: str  # What is set to another value: a column, a factor, a lag, or arithmetic on columns.
    axis: str  # What a slope is along: the expression, or its log where the formula has only that.
    is_factor: bool
    variables: frozenset[str]  # The formula's variables that move with it.
    sources: frozenset[str]
    held: tuple[str, ...] = ()  # Inputs made from it, as hp/wt is from wt, which stay as they are.


def find_inputs(
    design: Design, nodes: Mapping[str, Node], squares: Mapping[str, str], offsets: Sequence[Node]
) -> list[Input]:
    """Returns the inputs in the formula's order. A column in `squares` follows the one that it squares."""
    nodes = {name: node for name, node in nodes.items() if name in design.variables}

    def is_number(name: str) -> bool:
        column = design.predictors.get(quote_name(name))
        return column is not None and not column.is_factor

    leaves = {name: smooth_leaves(node, is_number) for name, node in nodes.items()}
    alone = {leaf for own in leaves.values() if len(own) == 1 for leaf in own}
    factors = {name for name in nodes if design.variables[name].is_factor}
    expressions: dict[str, bool] = {}
    for name, node in nodes.items():
        is_product = len(leaves[name]) > 1 and leaves[name] <= alone
        follows_a_factor = any(unparse(part) in factors for part in reached(node) if part is not node)
        if name in squares or is_product or (follows_a_factor and not leaves[name]):
            continue
        if name in factors or not leaves[name]:
            expressions[name] = name in factors
        else:
            expressions[unparse(_smallest_with(node, leaves[name], is_number))] = False
    users = {steps: variables_using(nodes, through_steps=steps) for steps in (False, True)}
    inputs = []
    for expression, is_factor in expressions.items():
        held = () if is_factor else _made_from(expression, expressions)
        made = {
            name: nodes[name]
            for name in users[is_factor][expression]
            if _reaches(nodes[name], expression, apart_from=held)
        }
        plainest = min(made, key=len)
        axis = expression if is_factor else _axis(expression, [*made.values(), *offsets], design)
        its_squares = [square for square, root in squares.items() if root == expression]
        variables = frozenset([*made, *its_squares])
        inputs.append(Input(plainest, expression, axis, is_factor, variables, design.sources[plainest], held))
    in_this_row = [each for each in inputs if not any(map(is_in_time, reached(nodes[each.name])))]
    claims = Counter(each.sources for each in in_this_row)
    names = {each: _name(each, is_alone=claims[each.sources] == 1) for each in in_this_row}
    return [replace(each, name=names.get(each, each.name)) for each in inputs]


def _made_from(expression: str, others: Iterable[str]) -> tuple[str, ...]:
    """Returns the other inputs that have a slope along this one."""
    return tuple(
        other
        for other in others
        if other != expression
        and expression in map(unparse, reached(parse_expression(other), through_steps=False))
    )


def _smallest_with(node: Node, leaves: set[str], is_number: Callable[[str], bool]) -> Node:
    """Returns the smallest part of the node that has all these leaves: price/cpi, for log(price/cpi)."""
    holding = [child for child in children(node) if smooth_leaves(child, is_number) == leaves]
    return _smallest_with(holding[0], leaves, is_number) if holding else node


def variables_using(nodes: Mapping[str, Node], through_steps: bool) -> dict[str, list[str]]:
    """Maps the text of each part of any variable to the variables that change with it."""
    users: dict[str, list[str]] = {}
    for name, node in nodes.items():
        for part in dict.fromkeys([name, *map(unparse, reached(node, through_steps))]):
            users.setdefault(part, []).append(name)
    return users


def _axis(expression: str, made: list[Node], design: Design) -> str:
    """Returns what a slope is taken along: the expression, or its log where the formula has only that.

    A root serves likewise for a column that reaches zero, where it has no slope along the column.
    """
    column = design.predictors.get(expression)
    reaches_zero = column is not None and column.is_vector and column.numbers().min() <= 0
    for part in reached(made[0]):
        is_root = isinstance(part, Call) and part.function in ("sqrt", "cbrt") and reaches_zero
        if isinstance(part, Call) and part.function != "I" and (log_of(part) or is_root):
            axis = unparse(part)
            if expression in axis and not any(_reaches(node, expression, apart_from=[axis]) for node in made):
                return axis
    return expression


def _reaches(node: Node, expression: str, apart_from: Collection[str]) -> bool:
    if (text := unparse(node)) in (expression, *apart_from):
        return text == expression
    return any(_reaches(child, expression, apart_from) for child in children(node))


def _name(each: Input, is_alone: bool) -> str:
    """Returns the name of the input's column, unless it has several, or another input shares that one."""
    if len(each.sources) == 1 and (is_alone or each.expression in each.sources):
        return min(each.sources).strip("`")
    return each.name
