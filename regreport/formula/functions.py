"""The functions, operators and constants that a formula may use. Nothing else can run."""

from collections.abc import Callable
from typing import Any

import numpy as np

from regreport import limits
from regreport.arrays import Array
from regreport.exceptions import FormulaError
from regreport.formula.bases import BASES
from regreport.formula.dialects import indicator_advice
from regreport.formula.factors import CONTRASTS
from regreport.formula.syntax import Call, Node, unparse, walk
from regreport.words import suggestion

_AS_IN_NUMPY = "log2 log10 log1p exp expm1 sqrt cbrt square abs sign floor ceil sin cos tan tanh"


def _of_one_column(function: Callable[..., Any]) -> Callable[..., Any]:
    """Limits a function to one argument, since numpy would take a second for the place to write to."""
    return lambda x: function(x)


ELEMENTWISE: dict[str, Callable[..., Any]] = {
    **{name: _of_one_column(getattr(np, name)) for name in _AS_IN_NUMPY.split()},
    "log": lambda x, base=np.e: np.log(x) / np.log(base),
    "asin": lambda x: np.arcsin(x),
    "atan": lambda x: np.arctan(x),
    "asinh": lambda x: np.arcsinh(x),
    "logit": lambda p: np.log(p / (1 - p)),
    "round": lambda x, digits=0: np.round(x, int(digits)),
    "power": lambda x, exponent: np.power(x, exponent),
    "pmin": lambda a, b: np.minimum(a, b),
    "pmax": lambda a, b: np.maximum(a, b),
    "ifelse": lambda test, yes, no: np.where(test != 0, yes, no),
    "as.numeric": lambda x: x,
}
SUMMARIES: dict[str, Callable[[Array], Any]] = {
    "mean": np.mean,
    "median": np.median,
    "sd": lambda x: np.std(x, ddof=1) if len(x) > 1 else np.nan,
    "min": np.min,
    "max": np.max,
}
SYNONYMS = {
    **{"arcsin": "asin", "arctan": "atan", "arcsinh": "asinh", "ceiling": "ceil", "where": "ifelse"},
    **{"minimum": "pmin", "maximum": "pmax", "as.factor": "factor", "C": "factor", "relevel": "factor"},
    "contr.treatment": "Treatment",
}
IN_TIME = ("lag", "diff")
FUNCTIONS = (
    *ELEMENTWISE,
    *SUMMARIES,
    *BASES,
    *SYNONYMS,
    *IN_TIME,
    "I",
    "c",
    "seq",
    "quantile",
    "cut",
    "cbind",
    "factor",
    "offset",
    "Treatment",
)
_UNSUPPORTED = {
    "interaction": "Write a:b, or a * b with the main effects.",
    "ordered": "Write C(x, Poly) for its trends, or factor(x).",
    "shift": "Write lag(x), with --order-by.",
    "l": "Write lag(x), with --order-by.",
    "d": "Write diff(x), with --order-by.",
    **dict.fromkeys(("lead", "cumsum"), "Compute that column in the data first."),
}
ARITHMETIC: dict[str, Any] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "%%": np.mod,
}
TESTS: dict[str, Any] = {
    **{"==": np.equal, "!=": np.not_equal, "<": np.less, "<=": np.less_equal, ">": np.greater},
    **{">=": np.greater_equal, "&": np.logical_and, "|": np.logical_or},
}
CONSTANTS = {
    "TRUE": True,
    "True": True,
    "T": True,
    "FALSE": False,
    "False": False,
    "F": False,
    "Inf": np.inf,
    "np.inf": np.inf,
    "pi": np.pi,
    "np.pi": np.pi,
}


def sequence(start: float, end: float, by: float = 1.0) -> list[float]:
    steps = (end - start) / by if by else -1
    if not 0 <= steps <= limits.COEFFICIENTS:
        raise ValueError(
            f"it must reach its end within {limits.COEFFICIENTS:,} steps, as seq(0, 100, by=10) does"
        )
    # Rounding must neither lose the end nor pass it.
    values = start + by * np.arange(int(steps + 1e-10) + 1)
    return [float(value) for value in np.clip(values, min(start, end), max(start, end))]


def quantile(x: Array, probs: Any = (0, 0.25, 0.5, 0.75, 1)) -> float | list[float]:
    found = np.quantile(x, np.asarray(probs, dtype=float))
    return [float(value) for value in found] if found.ndim else float(found)


def check_functions(*nodes: Node) -> None:
    for call in (part for node in nodes for part in walk(node) if isinstance(part, Call)):
        if call.function == "i":
            raise FormulaError(f"{unparse(call)} is fixest's spelling. {indicator_advice(call)}")
        if call.function in _UNSUPPORTED:
            raise FormulaError(f"{call.function}() is not supported. {_UNSUPPORTED[call.function]}")
        if call.function not in (*FUNCTIONS, *CONTRASTS):
            raise FormulaError(
                f"A formula cannot call {call.function}(). "
                f"{suggestion(call.function, FUNCTIONS, 'functions')} "
                "If the brackets belong to a column's name, put that name in backticks."
            )


def uses_time(*nodes: Node) -> bool:
    return any(isinstance(part, Call) and part.function in IN_TIME for node in nodes for part in walk(node))
