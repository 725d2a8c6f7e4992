"""Spells a formula of ours as statsmodels' formulas do, for lines of code that a report prints."""

import keyword

from regreport.formula.syntax import Call, Chain, Constant, Group, Name, Node, Unary, unparse

_NUMPY = ("log", "log2", "log10", "log1p", "exp", "expm1", "sqrt", "cbrt", "square", "abs", "sin", "cos")
_SAME = {"I": "I", "factor": "C", "as.factor": "C", "C": "C", "center": "center"}
_OPERATORS = {"^": "**", "%%": "%"}


class _NoSpelling(Exception):
    pass


def python_formula(response: Node, predictors: Node) -> tuple[str, str] | None:
    """None where it calls what they lack."""
    try:
        if isinstance(predictors, Chain) and predictors.rest[0][0] == "|":
            factors = predictors.rest[0][1]
            listed = (
                [factors.first, *(n for _, n in factors.rest)]
                if isinstance(factors, Chain) and factors.rest[0][0] == "+"
                else [factors]
            )
            return _spelt(response), " + ".join(
                [_spelt(predictors.first), *(_spelt(Call("C", (n,))) for n in listed)]
            )
        return _spelt(response), _spelt(predictors)
    except _NoSpelling:
        return None


def _spelt(node: Node) -> str:
    match node:
        case Name(name):
            return name if name.isidentifier() and not keyword.iskeyword(name) else f'Q("{name}")'
        case Constant():
            return unparse(node)
        case Group(inner):
            return f"({_spelt(inner)})"
        case Unary("-", operand):
            return f"-{_spelt(operand)}"
        case Chain(first, rest) if rest[0][0] not in ("%in%", "&", "|"):
            return _spelt(first) + "".join(
                (op if op == ":" else f" {_OPERATORS.get(op, op)} ") + _spelt(n) for op, n in rest
            )
        case Call(function, (argument,), ()) if function in _NUMPY or (
            function in _SAME and not (_SAME[function] == "C" and isinstance(argument, Chain))
        ):
            return f"{_SAME.get(function, f'np.{function}')}({_spelt(argument)})"
    raise _NoSpelling
