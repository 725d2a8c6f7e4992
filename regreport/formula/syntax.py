"""Text to a syntax tree and back, with R's grammar and patsy's usual spellings."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NoReturn

from regreport import limits
from regreport.exceptions import FormulaError
from regreport.words import exact, shorten


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Constant:
    value: float | str


@dataclass(frozen=True)
class Call:
    function: str
    arguments: tuple["Node", ...]
    keywords: tuple[tuple[str, "Node"], ...] = ()


@dataclass(frozen=True)
class Unary:
    operator: str
    operand: "Node"


@dataclass(frozen=True)
class Chain:
    """Holds operands of one precedence, kept flat so that a long sum needs no deep recursion."""

    first: "Node"
    rest: tuple[tuple[str, "Node"], ...]


@dataclass(frozen=True)
class Group:
    inner: "Node"


Node = Name | Constant | Call | Unary | Chain | Group
DOT = Name("\0")

_LEVELS = (("|",), ("&",), ("==", "!=", "<=", ">=", "<", ">"), ("+", "-"), ("*", "/"), ("%in%", "%%"), (":",))
_PRECEDENCE = {operator: level for level, operators in enumerate(_LEVELS) for operator in operators}
_WORD = r"[^\s!-\-/:-@\[-^`{-~\x00-\x1f]+"
_TOKEN = re.compile(
    rf"""\s*(?:(?:splines|stats|base)::)?(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?(?!{_WORD}))|(?P<word>{_WORD})
    |`(?P<quoted>(?:[^`\x00]|``)+)`|"(?P<double>[^"]*)"|'(?P<single>[^']*)'
    |(?P<operator>\*\*|%in%|%%|[=!<>]=|[-+*/^:~(),=<>&|!\[\]{{}}]))""",
    re.VERBOSE,
)
_MODULES = ("np.", "numpy.")


def quote_name(name: str) -> str:
    token = _TOKEN.fullmatch(name)
    return name if token and token["word"] == name != "." else "`" + name.replace("`", "``") + "`"


def parse_formula(text: str) -> tuple[Node, Node]:
    """Returns the response and the right-hand side."""
    if not isinstance(text, str) or "~" not in text or text.lstrip().startswith("~"):
        raise FormulaError(
            f"{shorten(str(text), 80)!r} is not a formula. Write the response, a ~ and the predictors, "
            'such as "y ~ x1 + x2". The formula comes first, the data second.'
        )
    parser = _Parser(text)
    response = parser.expression()
    parser.expect("~")
    predictors = parser.expression()
    parser.expect("")
    return response, predictors


def parse_expression(text: str) -> Node:
    parser = _Parser(text)
    node = parser.expression()
    parser.expect("")
    return node


def unparse(node: Node) -> str:
    match node:
        case Name(name):
            return "." if node == DOT else quote_name(name)
        case Constant(str() as text):
            return f"'{text}'" if '"' in text else f'"{text}"'
        case Constant(value):
            return exact(float(value))
        case Call(function, arguments, keywords):
            parts = [*map(unparse, arguments), *(f"{key}={unparse(value)}" for key, value in keywords)]
            return f"{function}({', '.join(parts)})"
        case Unary(operator, operand):
            return operator + unparse(operand)
        case Group(inner):
            return f"({unparse(inner)})"
        case Chain(first, rest):
            tight = ("^", "/", ":")
            return unparse(first) + "".join((op if op in tight else f" {op} ") + unparse(n) for op, n in rest)


def branches(node: Node) -> list[Node]:
    match node:
        case Call(_, arguments, keywords):
            return [*arguments, *(value for _, value in keywords)]
        case Unary(_, child) | Group(child):
            return [child]
        case Chain(first, rest):
            return [first, *(operand for _, operand in rest)]
    return []


def walk(node: Node) -> Iterator[Node]:
    yield node
    for branch in branches(node):
        yield from walk(branch)


def operands(node: Node, operators: tuple[str, ...]) -> list[Node]:
    """Returns what these operators join: a, b and c for a + b + c."""
    if not isinstance(node, Chain) or any(operator not in operators for operator, _ in node.rest):
        return [node]
    return [part for operand in branches(node) for part in operands(operand, operators)]


def names_in(*nodes: Node) -> list[str]:
    found = (part.name for node in nodes for part in walk(node) if isinstance(part, Name) and part != DOT)
    return list(dict.fromkeys(found))


class _Parser:
    def __init__(self, text: str) -> None:
        if len(text) > limits.FORMULA_CHARACTERS:
            raise FormulaError(
                f"The formula is over {limits.FORMULA_CHARACTERS:,} characters long. Use y ~ . instead."
            )
        self.text = text.rstrip()
        self.end = 0
        self.depth = 0
        self.kind = self.value = ""
        self._advance()

    def expression(self, lowest: int = 0) -> Node:
        node = self._signed()
        while (level := self._level()) >= lowest:
            rest: list[tuple[str, Node]] = []
            while self._level() == level:
                if rest and level == _PRECEDENCE["<"]:  # It would compare a truth value with the number.
                    self._refuse("comparisons cannot be chained. Join two with &, as in 1 < x & x < 5")
                rest.append((self._advance(), self.expression(level + 1)))
            node = Chain(node, tuple(rest))
        return node

    def expect(self, operator: str) -> None:
        if self._at(operator):
            self._advance()
        elif self.kind in ("word", "number"):
            self._refuse("an operator is missing. Put a name that has spaces in backticks, as in `body mass`")
        elif self._at("~") and ("|" in self.text or "[" in self.text):
            self._refuse("a second ~ names instruments, which are not fitted. Use a package for that model")
        elif operator:
            self._refuse(f"{operator!r} should come here")
        else:
            self._refuse(f"{self.value!r} does not belong here")

    def _level(self) -> int:
        return _PRECEDENCE.get(self.value, -1) if self.kind == "operator" else -1

    def _at(self, *operators: str) -> bool:
        return self.kind == "operator" and self.value in operators

    def _advance(self) -> str:
        passed = self.value
        self.start = self.end
        if self.end == len(self.text):
            self.kind = "operator"
            self.value = ""
        elif token := _TOKEN.match(self.text, self.end):
            self.kind = token.lastgroup or ""
            self.value = token[self.kind]
            self.end = token.end()
        else:
            self._refuse(
                "this is an unclosed quote or no part of a formula. Put an unusual name in backticks"
            )
        return passed

    def _signed(self) -> Node:
        self.depth += 1
        if self.depth > limits.FORMULA_DEPTH:
            self._refuse(f"it nests more than {limits.FORMULA_DEPTH} deep. Compute that column beforehand")
        if self._at("!"):
            node: Node = Unary(self._advance(), self.expression(_PRECEDENCE["=="]))
        elif self._at("-", "+"):
            node = Unary(self._advance(), self._signed())
        else:
            node = self._atom()
            if self._at("^", "**"):
                self._advance()
                node = Chain(node, (("^", self._signed()),))
        self.depth -= 1
        return node

    def _atom(self) -> Node:
        if self._at("(", "{"):
            bracket = self._advance()
            inner = self.expression()
            self.expect(")" if bracket == "(" else "}")
            return Group(inner) if bracket == "(" else Call("I", (inner,))
        if self._at("["):
            return self._call("c", "]")
        if self.kind == "operator":
            self._refuse("a name or a number should come here")
        if self.kind == "number" and float(self.value) == float("inf"):
            self._refuse("this number is too large")
        kind = self.kind
        value = self._advance()
        if kind == "number":
            return Constant(float(value))
        if kind in ("double", "single"):
            return Constant(value)
        if kind == "quoted":
            return Name(value.replace("``", "`"))
        if self._at("("):
            return self._call(value.split(".", 1)[1] if value.startswith(_MODULES) else value, ")")
        if self._at("["):
            self._refuse_slopes(value)
        return DOT if value == "." else Name(value)

    def _call(self, function: str, closing: str) -> Node:
        self._advance()
        arguments = []
        keywords = []
        while not self._at(closing):
            argument = self.expression()
            if isinstance(argument, Name) and self._at("="):
                self._advance()
                keywords.append((argument.name, self.expression()))
            else:
                arguments.append(argument)
            if not self._at(","):
                break
            self._advance()
        self.expect(closing)
        match function, arguments:
            case "Q", [Constant(str() as name)] if name:
                return Name(name)
        return Call(function, tuple(arguments), tuple(keywords))

    def _refuse_slopes(self, group: str) -> NoReturn:
        """Refuses firm[x], which in fixest asks for a slope in each firm."""
        inside = re.match(r"\s*\[+([^\],]*)", self.text[self.start :])
        slope = inside[1].strip() if inside else "x"
        self._refuse(
            f"slopes cannot be absorbed. For one in each group, write factor({group}):{slope} before the |, "
            f"and {group} after it. If the brackets belong to a column's name, put that name in backticks"
        )

    def _refuse(self, problem: str) -> NoReturn:
        rest = self.text[self.start :].strip()
        place = f"at {shorten(rest, 40)!r}" if rest else "at its end"
        raise FormulaError(f"Cannot read the formula {shorten(self.text, 80)!r} {place}: {problem}.")
