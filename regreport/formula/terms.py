"""Expands the right-hand side of a formula into terms, as R does."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from regreport import limits
from regreport.exceptions import FormulaError
from regreport.formula.dialects import felm_advice
from regreport.formula.functions import TESTS
from regreport.formula.syntax import (
    DOT,
    Call,
    Chain,
    Constant,
    Group,
    Name,
    Node,
    Unary,
    names_in,
    operands,
    quote_name,
    unparse,
    walk,
)

_Terms = list[frozenset[str]]
_JOINS = ("+", "-", "*", "/", ":")


@dataclass(frozen=True)
class Expansion:
    """Holds the main effects in formula order, then the interactions. A term lists its variables' names."""

    intercept: bool
    terms: tuple[tuple[str, ...], ...]
    variables: dict[str, Node]
    from_dot: frozenset[str]
    absorbed: dict[str, tuple[Node, ...]]  # The factors after a |, each with the columns that it crosses.
    offsets: tuple[Node, ...]


def expand(predictors: Node, dot: Sequence[str], resolve: Callable[[str], str]) -> Expansion:
    """Expands the predictors, with the columns `dot` for `.`, and each name as `resolve` spells it."""
    predictors, absorbed = _split_absorbed(predictors, resolve)
    _refuse_bare_test(predictors)
    offsets = tuple(dict.fromkeys(node for node in walk(predictors) if _is_offset(node)))
    taken = {resolve(name) for name in names_in(*offsets, *(n for parts in absorbed.values() for n in parts))}
    expander = _Expander([name for name in dot if name not in taken], resolve)
    terms = sorted(expander.terms(predictors), key=len)
    offset_terms = [term for term in terms if any(_is_offset(expander.variables[name]) for name in term)]
    if any(len(term) > 1 for term in offset_terms) or len(offset_terms) < len(offsets):
        raise FormulaError("An offset must be added as a term of its own, as in y ~ x + offset(z).")
    terms = [term for term in terms if term not in offset_terms]
    order = {name: position for position, name in enumerate(expander.variables)}
    used = set().union(*terms)
    return Expansion(
        expander.intercept or bool(absorbed),
        tuple(tuple(sorted(term, key=order.__getitem__)) for term in terms),
        {name: node for name, node in expander.variables.items() if name in used},
        frozenset(expander.from_dot),
        absorbed,
        tuple(node.arguments[0] for node in offsets if isinstance(node, Call)),
    )


def _refuse_bare_test(predictors: Node) -> None:
    """Refuses k + race == 2, which R takes for one term and patsy for two."""
    if not isinstance(predictors, Chain) or predictors.rest[0][0] not in TESTS:
        return
    if set(_pieces(predictors)).isdisjoint(_JOINS):
        return
    text = unparse(predictors)
    raise FormulaError(
        f"{text} could be one term or several. For several, write ~ {_as_in_patsy(predictors)}; "
        f"for one, write ~ I({text})."
    )


def _as_in_patsy(node: Node) -> str:
    """Spells a sum as patsy reads it, with each test in an I() of its own."""
    text = ""
    for is_a_join, run in itertools.groupby(_pieces(node), lambda piece: piece in _JOINS):
        pieces = list(run)
        text += f" {pieces[0]} " if is_a_join else pieces[0] if len(pieces) == 1 else f"I({' '.join(pieces)})"
    return text


def _pieces(node: Node) -> list[str]:
    """Returns the operands and operators of an expression, in the order in which they were written."""
    if not isinstance(node, Chain) or node.rest[0][0] not in (*TESTS, *_JOINS):
        return [unparse(node)]
    later = [piece for operator, each in node.rest for piece in (operator, *_pieces(each))]
    return _pieces(node.first) + later


def _is_offset(node: Node) -> bool:
    return isinstance(node, Call) and node.function == "offset" and len(node.arguments) == 1


def _split_absorbed(node: Node, resolve: Callable[[str], str]) -> tuple[Node, dict[str, tuple[Node, ...]]]:
    match node:
        case Chain(predictors, (("|", factors),)) if factors != Constant(0.0):
            crossed = (operands(factor, (":", "^")) for factor in operands(factors, ("+",)))
            found = [tuple(_absorbed_part(part, resolve) for part in parts) for parts in crossed]
            return predictors, {":".join(map(unparse, parts)): parts for parts in found}
        case Chain(predictors, (("|", _),)):
            raise FormulaError(f"A 0 after the | absorbs nothing. Write ~ {unparse(predictors)}.")
        case Chain(predictors, (("|", _), *_) as rest):
            raise FormulaError(felm_advice(predictors, [part for _, part in rest]))
    return node, {}


def _absorbed_part(node: Node, resolve: Callable[[str], str]) -> Node:
    if isinstance(node, Name) and node != DOT:
        return Name(resolve(node.name))
    if not isinstance(node, Call):
        raise FormulaError(
            f"{unparse(node)} cannot be absorbed. After the |, list factors: y ~ x | firm + year."
        )
    return node


def formula_text(response: str, terms: Iterable[str], intercept: bool, absorbed: Iterable[str] = ()) -> str:
    text = f"{response} ~ {' + '.join(terms) or '1'}"
    if factors := " + ".join(absorbed):
        return f"{text} | {factors}"
    return text if intercept else f"{text} - 1"


def _union(*parts: Iterable[frozenset[str]]) -> _Terms:
    terms = list(dict.fromkeys(term for part in parts for term in part))
    _check_count(len(terms), limits.TERMS)
    return terms


def _products(left: _Terms, right: _Terms) -> _Terms:
    _check_count(len(left) * len(right), 100 * limits.TERMS)
    return _union(a | b for a in left for b in right)


def _check_count(size: int, most: int) -> None:
    if size > most:
        raise FormulaError(
            f"The formula expands to more than {limits.TERMS:,} terms. Ask for fewer interactions."
        )


@dataclass
class _Expander:
    dot: Sequence[str]
    resolve: Callable[[str], str]
    intercept: bool = True
    variables: dict[str, Node] = field(default_factory=dict)
    from_dot: set[str] = field(default_factory=set)

    def terms(self, node: Node, added: bool = True) -> _Terms:
        match node:
            case Name() if node == DOT:
                self.from_dot.update(map(quote_name, self.dot))
                return _union(*(self._variable(Name(name)) for name in self.dot))
            case Name(name):
                return self._variable(Name(self.resolve(name)))
            case Call():
                return self._variable(node)
            case Constant(0 | 1 as value):
                self.intercept = (value == 1) == added
                return []
            case Constant(value):
                arithmetic = "" if isinstance(value, str) else "arithmetic inside I(), or "
                cure = f"Put {arithmetic}a column's name in backticks"
                raise FormulaError(f"{unparse(node)} cannot be a term of a formula. {cure}.")
            case Group(inner) | Unary("+", inner):
                return self.terms(inner, added)
            case Unary("-", inner):
                self.terms(inner, not added)
                return []
            case Chain(base, (("^", power),)):
                return self._crossed(base, power)
            case Chain(_, rest) if rest[0][0] in (*_JOINS, "%in%"):
                return self._chained(node, added)
            case Chain(_, (("|", _), *_)):
                raise FormulaError(
                    "Terms such as (1 | g) belong to mixed models. Absorb the groups, as in y ~ x | g, or "
                    "give --cluster."
                )
        return self._variable(Call("I", (node,)))

    def _chained(self, chain: Chain, added: bool) -> _Terms:
        terms = self.terms(chain.first, added)
        for operator, operand in chain.rest:
            other = self.terms(operand, added != (operator == "-"))
            if operator not in "+-" and not (terms and other):
                raise FormulaError(f"{unparse(chain)} is not an interaction. Write I({unparse(chain)}).")
            terms = self._combine(operator, terms, other)
        return terms

    def _variable(self, node: Node) -> _Terms:
        name = unparse(node)
        self.variables.setdefault(name, node)
        return [frozenset([name])]

    @staticmethod
    def _combine(operator: str, left: _Terms, right: _Terms) -> _Terms:
        if operator == "+":
            return _union(left, right)
        if operator == "-":
            removed = set(right)
            return [term for term in left if term not in removed]
        if operator == "*":
            return _union(left, right, _products(left, right))
        if operator == "/":
            return _union(left, _products([frozenset().union(*left)], right))
        return _products(left, [frozenset().union(*right)] if operator == "%in%" else right)

    def _crossed(self, base: Node, power: Node) -> _Terms:
        single = self.terms(base)
        order = power.value if isinstance(power, Constant) and isinstance(power.value, float) else 0
        if len(single) < 2 or order < 1 or order != int(order):
            text = f"{unparse(base)}^{unparse(power)}"
            raise FormulaError(
                f"In a formula, {text} is no power: ^ crosses terms, so it would be dropped. Write I({text})."
            )
        terms = single
        for _ in range(min(int(order), len(single)) - 1):
            terms = _products(terms, single)
        return terms
