"""Codes terms as columns of numbers, as R does."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from regreport.arrays import Array, Rows
from regreport.fitting.design import INTERCEPT, MANY_LEVELS, Column, Variable, check_size
from regreport.fitting.matrix import Matrix
from regreport.formula.factors import TREATMENT, contrast_columns
from regreport.reading.columns import Levels, Numbers, Values


@dataclass(frozen=True)
class Part:
    """A part is one variable's share of a column: a level's indicator, or one column of numbers."""

    variable: str
    index: int
    name: str
    label: str
    by_level: tuple[float, ...] = ()  # Each level's value, in a contrast that is no indicator.

    def of(self, values: Values) -> Array:
        if isinstance(values, Numbers):
            return values.values if values.values.ndim == 1 else values.values[:, self.index]
        if self.by_level:
            return np.asarray(np.array(self.by_level, dtype=float)[values.codes])
        return np.asarray(values.codes == self.index, dtype=float)


@dataclass(frozen=True)
class Coding:
    """A coding says how variables become columns: each column is the product of its parts."""

    columns: tuple[Column, ...]
    parts: tuple[tuple[Part, ...], ...]
    levels: Mapping[str, tuple[str, ...]]

    def narrowed(self, variables: set[str]) -> "Coding":
        """Returns the coding of only those columns that these variables suffice for."""
        kept = [j for j, parts in enumerate(self.parts) if all(part.variable in variables for part in parts)]
        return Coding(tuple(self.columns[j] for j in kept), tuple(self.parts[j] for j in kept), self.levels)

    def without_intercept(self) -> "Coding":
        columns = tuple(replace(column, position=column.position - 1) for column in self.columns[1:])
        return Coding(columns, self.parts[1:], self.levels)

    def matrix(self, variables: Mapping[str, Variable], n: int) -> Matrix:
        return Matrix(n, tuple(partial(_product, parts, variables, n) for parts in self.parts))

    def coded(self, values: Mapping[str, Values], n: int) -> Array:
        return self.matrix({name: Variable(name, v, frozenset()) for name, v in values.items()}, n).values()


def _product(parts: tuple[Part, ...], variables: Mapping[str, Variable], n: int, rows: Rows) -> Array:
    if not parts:
        return np.broadcast_to(1.0, n)[rows]
    first, *others = (part.of(variables[part.variable].at(rows)) for part in parts)
    if not others:
        return first
    with np.errstate(all="ignore"):  # An overflow is refused later, by the column's name.
        return math.prod(others, start=first)


def plan_coding(
    terms: Sequence[tuple[str, ...]],
    intercept: bool,
    values: Mapping[str, Values],
    short_names: Mapping[str, str],
    contrasts: Mapping[str, str],
    n: int,
) -> Coding:
    levels = {name: value.names for name, value in values.items() if isinstance(value, Levels)}
    widest = max(levels, key=lambda name: len(levels[name]), default=None)
    absorbable = widest if widest and (widest,) in terms and len(levels[widest]) >= MANY_LEVELS else None
    if absorbable:
        check_size(n, len(levels[absorbable]), short_names[absorbable])  # Before naming a column for each.
    earlier: list[frozenset[str]] = [frozenset()] if intercept else []
    choices = []
    for term in terms:
        choice = []
        for name in term:
            # A factor loses its first level where the term without it is already in the model's span.
            margin = frozenset(term) - {name}
            loses_a_level = name in levels and any(
                margin <= other and other - margin <= levels.keys() for other in earlier
            )
            contrast = contrasts[name] if loses_a_level else None
            choice.append(_parts(name, short_names[name], values[name], contrast))
        choices.append(choice)
        earlier.append(frozenset(term))
    width = intercept + sum(math.prod(map(len, choice)) for choice in choices)
    check_size(n, width, short_names[absorbable] if absorbable else None)
    columns = [Column(INTERCEPT, INTERCEPT, None, 0)] if intercept else []
    coded: list[tuple[Part, ...]] = [()] if intercept else []
    for term, choice in zip(terms, choices, strict=True):
        for backwards in itertools.product(*reversed(choice)):
            product = backwards[::-1]
            name = ":".join(part.name for part in product)
            name = f"`{name}`" if intercept and name == INTERCEPT else name
            label = " × ".join(part.label for part in product)
            columns.append(Column(name, label, ":".join(term), len(columns)))
            coded.append(product)
    return Coding(tuple(columns), tuple(coded), levels)


def _parts(name: str, short: str, values: Values, contrast: str | None) -> list[Part]:
    """Returns the columns of one variable. Without a contrast, a factor has one for every level."""
    if isinstance(values, Numbers):
        if values.values.ndim == 1:
            return [Part(name, 0, name, short)]
        width = values.values.shape[1]
        return [Part(name, i, f"{name}[{i + 1}]", f"{short} [{i + 1}]") for i in range(width)]
    levels = list(enumerate(values.names))
    # A factor of one level keeps its column, which is then reported as redundant.
    if not contrast or len(levels) <= 1:
        return [Part(name, i, f"{name}[{level}]", f"{short}: {level}") for i, level in levels]
    if contrast == TREATMENT:
        return [
            Part(name, i, f"{name}[T.{level}]", f"{short}: {level}, against {values.names[0]}")
            for i, level in levels[1:]
        ]
    return [
        Part(name, i, name + suffix, f"{short}: {meaning}", tuple(by_level))
        for i, (suffix, meaning, by_level) in enumerate(contrast_columns(contrast, values.names))
    ]
