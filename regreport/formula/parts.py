"""Which parts of an expression move smoothly with its columns, which jump, and which are logs."""

import math
from collections.abc import Callable, Iterator

from regreport.exceptions import RegreportError
from regreport.formula.functions import IN_TIME, SUMMARIES, SYNONYMS, TESTS
from regreport.formula.syntax import (
    Call,
    Chain,
    Constant,
    Group,
    Name,
    Node,
    Unary,
    branches,
    parse_expression,
    unparse,
)

_STEP_CALLS = ("factor", "cut", "floor", "ceil", "round", "sign", "sin", "cos", "tan")
_STEP_OPERATORS = (*TESTS, "%%", "%in%")
_LOG_BASES = {"log": math.e, "log1p": math.e, "log2": 2.0, "log10": 10.0}


def is_step(node: Node) -> bool:
    """Returns whether the node is a test, a band or a season, which stays fixed when a slope is taken."""
    match node:
        case Call(function):
            return SYNONYMS.get(function, function) in _STEP_CALLS
        case Chain(_, rest):
            return any(operator in _STEP_OPERATORS for operator, _ in rest)
    return isinstance(node, Unary) and node.operator == "!"


def is_in_time(node: Node) -> bool:
    """Returns whether the node is lag() or diff(), which bring in other rows and so count as variables."""
    return isinstance(node, Call) and node.function in IN_TIME


def children(node: Node) -> list[Node]:
    """Returns the operands that the node changes with. A summary such as mean(x) is constant once learnt."""
    is_fixed = isinstance(node, Call) and node.function in (*IN_TIME, *SUMMARIES, "quantile")
    return [] if is_fixed else branches(node)


def reached(node: Node, through_steps: bool = True) -> Iterator[Node]:
    yield node
    if through_steps or not is_step(node):
        for child in children(node):
            yield from reached(child, through_steps)


def smooth_leaves(node: Node, is_column: Callable[[str], bool]) -> set[str]:
    """Returns the columns, lags and differences along which the node has a slope."""
    return {
        unparse(part)
        for part in reached(node, through_steps=False)
        if is_in_time(part) or (isinstance(part, Name) and is_column(part.name))
    }


def bare(node: Node) -> Node:
    """Returns the node without the brackets or the I() around it."""
    match node:
        case Group(inner) | Call("I", (inner,), ()):
            return bare(inner)
    return node


def log_of(node: Node) -> tuple[Node, float] | None:
    """Returns what the node is the log of, and to which base, or None if it is no log."""
    match bare(node):
        case Call("log1p", (inner,), ()):
            return Chain(inner, (("+", Constant(1.0)),)), math.e
        case Call(function, (inner,), ()) if function in _LOG_BASES:
            return bare(inner), _LOG_BASES[function]
        case Call("log", (inner, Constant(float() as base)), ()):
            return bare(inner), base
        case Call("log", (inner,), (("base", Constant(float() as base)),)):
            return bare(inner), base
    return None


def logged(expression: str) -> tuple[Node, float] | None:
    """Returns log_of() for a text, or None if it does not parse: fitted results may hold any Python."""
    try:
        return log_of(parse_expression(expression))
    except RegreportError:
        return None
