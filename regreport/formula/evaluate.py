"""Works out a variable from the data."""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any, Protocol

import numpy as np

from regreport.arrays import Array, in_any_column
from regreport.exceptions import DataError, FormulaError
from regreport.formula.bases import BASES, State
from regreport.formula.factors import CONTRASTS, named_contrast
from regreport.formula.functions import (
    ARITHMETIC,
    CONSTANTS,
    ELEMENTWISE,
    IN_TIME,
    SUMMARIES,
    SYNONYMS,
    TESTS,
    quantile,
    sequence,
)
from regreport.formula.intervals import cut
from regreport.formula.syntax import DOT, Call, Chain, Constant, Group, Name, Node, Unary, unparse
from regreport.reading.columns import TRUTH_LEVELS, Levels, Numbers, Values
from regreport.reading.dates import read_as
from regreport.reading.numbers import read_number
from regreport.reading.table import Table, cell_text
from regreport.words import listing, row_list, suggestion

_R_KEYWORDS = {
    "Boundary.knots": "boundary_knots",
    "include.lowest": "include_lowest",
    "dig.lab": "dig_lab",
    "from": "start",
    "to": "end",
}


class Time(Protocol):
    def earlier(self, steps: int) -> Array: ...

    def require_distinct(self, rows: Array) -> None: ...


class Evaluator:
    """Works out expressions on the columns of a table.

    `states` keeps what poly, scale and the like learned. Passing it on applies the same to new rows.
    `given` holds values to use for some expressions, by their text, in place of the table's.
    Where a function has no finite value the result is infinite, so that it is not mistaken for missing.
    """

    def __init__(
        self,
        table: Table,
        states: dict[str, State] | None = None,
        time: Time | None = None,
        given: Mapping[str, Values] | None = None,
    ) -> None:
        self.table = table
        self.time = time
        self.given = given
        self.states = {} if states is None else states

    @staticmethod
    def is_column(name: str, table: Table) -> bool:
        return name in table.names or name not in (*CONSTANTS, *CONTRASTS, "Treatment", "contr.treatment")

    def variable(self, node: Node, want_numbers: bool = False) -> Values:
        with np.errstate(all="ignore"):
            value = self._value(node, want_numbers)
        if not isinstance(value, Numbers | Levels):
            raise FormulaError(f"{unparse(node)} uses no column of the data. Leave it out.")
        return value

    def numbers(self, node: Node, role: str) -> Array:
        value = self._numeric(self.variable(node, want_numbers=True), node, role)
        if value.ndim != 1:
            raise FormulaError(f"{role} must be one column, and {unparse(node)} has several.")
        return np.asarray(value)

    def grouping(self, parts: Sequence[Node]) -> Levels:
        """Returns a factor with a level for each combination of these columns' values."""
        return reduce(Levels.crossed, (self._factor(Call("factor", (part,))) for part in parts))

    def _value(self, node: Node, want_numbers: bool = True) -> Any:
        if self.given and unparse(node) in self.given:
            return self.given[unparse(node)]
        match node:
            case Name() if node == DOT:
                raise FormulaError("A . can only stand among the terms, as in y ~ . - x.")
            case Name(name):
                if not self.is_column(name, self.table):
                    return CONSTANTS.get(name)
                return self.table.values(name, want_numbers)
            case Constant(value):
                return value
            case Group(inner) | Call("I", (inner,), ()):
                return self._value(inner, want_numbers)
            case Unary("!", operand):
                return self._operate("==", self._value(operand), 0.0, node)
            case Unary(operator, operand):
                return self._operate(operator, 0.0, self._value(operand), node)
            case Chain():
                return self._chained(node)
            case Call():
                try:
                    return self._call(node)
                except (ValueError, TypeError, OverflowError, IndexError, np.linalg.LinAlgError) as error:
                    reason = str(error).rstrip(".")
                    raise FormulaError(f"Cannot work out {unparse(node)}: {reason}.") from None

    def _chained(self, chain: Chain) -> Any:
        value = self._beside_text(chain.first) if _is_text(chain.rest[0][1]) else self._value(chain.first)
        for operator, operand in chain.rest:
            other = self._beside_text(operand) if isinstance(value, str) else self._value(operand)
            if operator in TESTS:
                _refuse_bare_year(value, operand, chain)
                _refuse_bare_year(other, chain.first, chain)
            value = self._operate(operator, value, other, chain)
        return value

    def _beside_text(self, node: Node) -> Any:
        """Evaluates a column that is compared with text as codes, even if most of them look like numbers."""
        try:
            return self._value(node, want_numbers=False)
        except DataError:
            if isinstance(node, Name):
                return self.table.levels(node.name)
            raise

    def _numeric(self, value: Any, node: Node, role: str = "") -> Any:
        if isinstance(value, Numbers):
            return value.values
        if isinstance(value, Levels) and value.names == TRUTH_LEVELS:
            return np.where(value.missing, np.nan, value.codes)
        if isinstance(value, float | bool):
            return np.float64(value)
        shown = repr(value)[:40]
        if isinstance(value, Levels):
            words = [name for name in value.names if not read_number(name)]
            shown = listing(map(repr, words or value.names), 3)
        subject = f"{role}, {unparse(node)}," if role else unparse(node)
        raise FormulaError(f"{subject} needs numbers, and is given {shown}. Use a column of numbers.")

    def _apply(self, function: Callable[..., Any], node: Node, *arguments: Any, **keywords: Any) -> Any:
        positional = [self._numeric(value, node) for value in arguments]
        named = {key: self._numeric(value, node) for key, value in keywords.items()}
        inputs = [*positional, *named.values()]
        if any(value.ndim > 1 for value in inputs):
            raise FormulaError(
                f"{unparse(node)} does arithmetic on a basis of several columns. Let it stand alone."
            )
        result = np.asarray(function(*positional, **named), dtype=float)
        if result.ndim == 0:
            return float(result)
        if any(value.ndim == 0 and np.isinf(value) for value in inputs):
            raise FormulaError(f"{unparse(node)} holds an infinite number. Only the breaks of cut() can.")
        if function is not ELEMENTWISE["ifelse"]:
            for value in inputs:
                result = np.where(np.isinf(value), np.inf, result)
        result = np.where(np.isfinite(result), result, np.inf)
        for value in inputs:
            result = np.where(np.isnan(value), np.nan, result)
        return Numbers(result)

    def _operate(self, operator: str, left: Any, right: Any, node: Node) -> Any:
        if operator in ARITHMETIC:
            return self._apply(ARITHMETIC[operator], node, left, right)
        if isinstance(right, Levels) and isinstance(left, str):
            left, right = right, left
        left = _as_date(left, right)
        right = _as_date(right, left)
        if operator == "%in%" or (isinstance(right, str) and operator in ("==", "!=")):
            return self._membership(left, _as_list(right), operator == "!=", node)
        if operator not in TESTS:
            raise FormulaError(f"{operator} has no meaning inside {unparse(node)}. Use * for a product.")
        truth = self._apply(TESTS[operator], node, left, right)
        if not isinstance(truth, Numbers):
            return bool(truth)
        require_finite(truth.values, unparse(node), self.table.rows)
        return Levels(np.nan_to_num(truth.values, nan=-1).astype(int), TRUTH_LEVELS)

    def _membership(self, column: Any, wanted: list[Any], negated: bool, node: Node) -> Levels:
        if not isinstance(column, Numbers | Levels) or not all(isinstance(w, str | float) for w in wanted):
            raise FormulaError(f'{unparse(node)} must compare a column with values, as in I(g == "a").')
        levels = _as_levels(column, node)
        names = [cell_text(value) for value in wanted]
        # The levels are checked only when fitting, since new rows need not hold every level.
        if unparse(node) not in self.states:
            for name in names:
                _require_level(name, levels, node)
            self.states[unparse(node)] = {}
        found = np.array([*((name in names) != negated for name in levels.names), -1], dtype=int)
        return Levels(found[levels.codes], TRUTH_LEVELS)

    def _call(self, call: Call) -> Any:
        name = SYNONYMS.get(call.function, call.function)
        if name == "factor":
            return self._factor(call)
        if name in IN_TIME:
            return self._in_time(call)
        if name == "offset" or name in CONTRASTS:
            raise ValueError("it does not belong here. Write y ~ x + offset(z), or C(g, Sum)")
        if name == "cbind":
            raise ValueError("successes and failures stand alone before the ~, with --family binomial")
        arguments = [self._value(argument) for argument in call.arguments]
        keywords = {key: self._value(value) for key, value in call.keywords}
        if name == "c":
            return [item for value in arguments for item in _as_list(value)]
        if name == "seq":
            if not all(isinstance(value, float) for value in (*arguments, *keywords.values())):
                raise ValueError("it takes numbers, as in seq(0, 100, by=10)")
            return _call_as_in_r(sequence, arguments, keywords)
        if name == "Treatment":
            return next(iter([*arguments, *keywords.values()]), None)
        if name == "ifelse" and any(isinstance(value, str) for value in arguments):
            raise ValueError(
                'it can give only numbers. For two groups write the test alone, as in I(g == "a")'
            )
        if name in ELEMENTWISE:
            inspect.signature(ELEMENTWISE[name]).bind(*arguments, **keywords)
            return self._apply(ELEMENTWISE[name], call, *arguments, **keywords)
        return self._call_learning(name, call, arguments, keywords)

    def _call_learning(self, name: str, call: Call, arguments: list[Any], keywords: dict[str, Any]) -> Any:
        """Calls a function that learns from a whole column, and applies the same to new rows."""
        if name == "I" or not arguments or np.ndim(x := self._numeric(arguments[0], call)) != 1:
            raise ValueError("it takes one column as its first argument")
        known = np.isfinite(x)
        state = self.states.setdefault(unparse(call), {})
        if not known.any() and not state:
            raise ValueError("the column has no values")
        column, *rest = arguments
        if name in SUMMARIES and (rest or set(keywords) - {"na.rm"}):
            raise ValueError("it takes one column; pmin and pmax compare two")
        if name in SUMMARIES or name == "quantile":
            if not state:
                keywords.pop("na.rm", None)
                value = _call_as_in_r(SUMMARIES.get(name, quantile), [x[known], *rest], keywords)
                state["value"] = value if isinstance(value, list) else float(value)
            return state["value"]
        if name == "cut":
            if isinstance(column, Numbers) and column.is_date:
                raise ValueError("it takes no dates. Write a step, as in I(day >= '2024-01-01')")
            require_finite(x, unparse(call.arguments[0]), self.table.rows)
            return _call_as_in_r(cut, [x, state, *rest], keywords)
        return _basis(BASES[name], x, state, rest, keywords)

    def _in_time(self, call: Call) -> Values:
        if self.time is None:
            raise ValueError("it needs the order in time. Give --order-by, and in new rows that column")
        further = [*call.arguments[1:], *(value for _, value in call.keywords)]
        steps = self._value(further[0]) if further else 1.0
        is_count = isinstance(steps, float) and 1 <= steps <= 1e6 and not steps % 1
        if not call.arguments or len(further) > 1 or not is_count:
            raise ValueError(f"it takes a column and a whole number of steps, as in {call.function}(x, 2)")
        self.time.require_distinct(self.table.rows)
        now = self.variable(call.arguments[0], want_numbers=call.function == "diff")
        earlier = self.time.earlier(int(steps))
        if isinstance(now, Levels):
            before: Values = Levels(np.where(earlier < 0, -1, now.codes[earlier]), now.names)
        else:
            before = Numbers(np.where(earlier < 0, np.nan, now.values[earlier].T).T, now.is_date)
        return before if call.function == "lag" else self._apply(np.subtract, call, now, before)

    def _factor(self, call: Call) -> Levels:
        if not 1 <= len(call.arguments) <= 2:
            raise ValueError('it takes a column and a reference level, as in factor(x, ref="a")')
        first, *rest = call.arguments
        if isinstance(first, Name) and not (self.given and unparse(first) in self.given):
            levels = self.table.levels(first.name)
        else:
            levels = _as_levels(self.variable(first), call)
        fitting = unparse(call) not in self.states
        self.states[unparse(call)] = {}
        for key, node in [*(("ref", node) for node in rest), *call.keywords]:
            if key not in ("reference", "base", "levels") and named_contrast(node):
                continue
            other_coding = isinstance(node, Name) and self.is_column(node.name, self.table)
            if other_coding or key not in ("ref", "reference", "base", "contrasts", "levels"):
                raise ValueError(
                    'the codings are Treatment, Sum, Helmert and Poly; choose a reference with ref="level"'
                )
            chosen = self._value(node)
            names = [cell_text(value) for value in _as_list(chosen)]
            if fitting and chosen is not None:
                for name in names:
                    _require_level(name, levels, call)
                levels = levels.recoded(tuple(dict.fromkeys([*names, *levels.names])))
        return levels


def _call_as_in_r(function: Callable[..., Any], arguments: list[Any], keywords: dict[str, Any]) -> Any:
    """Calls the function with R's keywords, such as Boundary.knots, in Python's spelling."""
    if any(isinstance(value, Numbers | Levels) for value in (*arguments, *keywords.values())):
        raise ValueError("only its first argument can be a column")
    spelt = {_R_KEYWORDS.get(key, key): value for key, value in keywords.items()}
    inspect.signature(function).bind(*arguments, **spelt)  # Its message names no function of ours.
    return function(*arguments, **spelt)


def _basis(basis: Any, x: Array, state: State, rest: list[Any], keywords: dict[str, Any]) -> Numbers:
    known = np.isfinite(x)
    columns = _call_as_in_r(basis, [x[known] if known.any() else np.zeros(1), state, *rest], keywords)
    result = np.empty((len(x), *columns.shape[1:]))
    result.T[...] = np.where(np.isnan(x), np.nan, np.inf)
    result[known] = np.where(np.isfinite(columns), columns, np.inf)[: known.sum()]
    return Numbers(result[:, 0] if result.shape[1:] == (1,) else result)


def require_finite(values: Array, name: str, rows: Array) -> None:
    infinite = in_any_column(np.isinf(values))
    if infinite.any():
        other_causes = "a root of a negative number, a division by zero or an overflow"
        cause = "the log of zero or less" if "log" in name else other_causes
        raise DataError(
            f"{name} has no finite value in {row_list(rows[infinite])}: {cause}. "
            "Correct those rows, leave them out with --subset, declare the value missing with --na, "
            "or use another transform."
        )


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _as_date(value: Any, other: Any) -> Any:
    """Returns text that is compared with dates as a day, and any other value as it is."""
    if not (isinstance(value, str) and isinstance(other, Numbers) and other.is_date):
        return value
    if np.isnan(days := read_as([value], "ISO8601")[0]):
        raise FormulaError(
            f"{value!r} is compared with dates. Write it as year, month and day: '2024-12-31'."
        )
    return float(days)


def _refuse_bare_year(dates: Any, other: Node, comparison: Node) -> None:
    """Refuses to compare dates with 1995 or 19950101: as days since 1970, those are 1975 and far ahead."""
    if not (isinstance(dates, Numbers) and dates.is_date):
        return
    while isinstance(other, Group):
        other = other.inner
    if isinstance(other, Constant) and isinstance(other.value, float):
        digits = f"{other.value:.0f}"
        if re.fullmatch(r"[12]\d{3}(\d\d){0,2}", digits):
            day = f"{digits[:4]}-{digits[4:6] or '01'}-{digits[6:] or '01'}"
            raise FormulaError(
                f"{unparse(comparison)} compares dates with the number {unparse(other)}. "
                f"Write the day in quotes, such as '{day}'."
            )


def _is_text(node: Node) -> bool:
    if isinstance(node, Call) and node.function == "c":
        return any(map(_is_text, node.arguments))
    return isinstance(node, Constant) and isinstance(node.value, str)


def _as_levels(values: Values, node: Node) -> Levels:
    if isinstance(values, Levels):
        return values
    if values.values.ndim > 1 or np.isinf(values.values).any():
        raise FormulaError(f"{unparse(node)} needs one column of finite values.")
    return values.as_levels()


def _require_level(name: str, levels: Levels, node: Node) -> None:
    if name not in levels.names:
        raise FormulaError(
            f"{unparse(node)} names {name!r}, which no row has. {suggestion(name, levels.names, 'levels')}"
        )
