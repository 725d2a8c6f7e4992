"""Expands the right-hand side of a formula into terms, as R does."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from regreport import limits
from regreport.errors import FormulaError
from regreport.formula.syntax import DOT, Call, Chain, Constant, Group, Name, Node, Unary, quote_name, unparse

_Terms = list[frozenset[str]]


@dataclass(frozen=True)
class Expansion:
    """Main effects in formula order, then interactions. A term is the names of its variables."""

    intercept: bool
    terms: tuple[tuple[str, ...], ...]
    variables: dict[str, Node]
    from_dot: frozenset[str]


def expand(predictors: Node, dot: Sequence[str], resolve: Callable[[str], str]) -> Expansion:
    """`dot` lists the columns that `.` stands for; `resolve` gives a name's spelling in the data."""
    expander = _Expander(dot, resolve)
    terms = sorted(expander.terms(predictors), key=len)
    order = {name: position for position, name in enumerate(expander.variables)}
    used = set().union(*terms)
    return Expansion(
        expander.intercept,
        tuple(tuple(sorted(term, key=order.__getitem__)) for term in terms),
        {name: node for name, node in expander.variables.items() if name in used},
        frozenset(expander.from_dot),
    )


def formula_text(response: str, terms: Iterable[str], intercept: bool) -> str:
    return f"{response} ~ {' + '.join(terms) or '1'}{'' if intercept else ' - 1'}"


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
                cure = (
                    "Put a column's name in backticks"
                    if isinstance(value, str)
                    else "Put arithmetic inside I(), or a column's name in backticks"
                )
                raise FormulaError(f"{unparse(node)} cannot be a term of a formula. {cure}.")
            case Group(inner) | Unary("+", inner):
                return self.terms(inner, added)
            case Unary("-", inner):
                self.terms(inner, not added)
                return []
            case Chain(base, (("^", power),)):
                return self._crossed(base, power)
            case Chain(first, rest) if rest[0][0] in ("+", "-", "*", "/", ":", "%in%"):
                terms = self.terms(first, added)
                for operator, operand in rest:
                    other = self.terms(operand, added != (operator == "-"))
                    if operator not in "+-" and not (terms and other):
                        raise FormulaError(
                            f"{unparse(node)} is not an interaction. Write I({unparse(node)})."
                        )
                    terms = self._combine(operator, terms, other)
                return terms
            case Chain(_, (("|", _), *_)):
                raise FormulaError("Terms with | belong to mixed models. Use a factor and --cluster instead.")
        return self._variable(Call("I", (node,)))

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
