"""Works out what the columns of a design would hold, were some variables set to other values in every row."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from regreport.arrays import Array
from regreport.fitting.coding import Part
from regreport.fitting.inputs import Input, variables_using
from regreport.fitting.problem import Problem
from regreport.fitting.timeline import read_timeline
from regreport.formula.evaluate import Evaluator
from regreport.formula.parts import is_in_time, is_step, reached
from regreport.formula.syntax import Name, Node, parse_expression, quote_name, unparse
from regreport.reading.columns import Levels, Numbers, Values, codes_or_numbers

Settings = Mapping[str, Values]  # By an expression's text: one value for all rows, or one for each.


class Averages:
    """Gives the columns of a problem's own design, and their means, at other values of its variables."""

    def __init__(self, problem: Problem) -> None:
        assert problem.recipe is not None
        self.problem = problem
        self.design = problem.design
        self.recipe = problem.recipe
        self.nodes = self.recipe.variables
        self.squares = {} if problem.by_columns else self.design.stored_squares
        self._users = {steps: variables_using(self.nodes, steps) for steps in (False, True)}
        self._in_offsets = {unparse(part) for node in self.recipe.offsets for part in reached(node)}
        self._columns_of: dict[str, list[int]] = {}
        for j, parts in enumerate(self.recipe.coding.parts):
            for part in parts:
                self._columns_of.setdefault(part.variable, []).append(j)

    def values(self, expression: str) -> Values:
        """Returns the observed values of a variable, or of any part of one."""
        known = self.design.variables.get(expression) or self.design.predictors.get(expression)
        return self._worked_out(parse_expression(expression), {}) if known is None else known.values

    def can_set(self, what: Input) -> bool:
        """Returns whether the input can be moved. A number that enters only in steps has no slope."""
        return what.axis in self._users[what.is_factor]

    def has_slope_along(self, expression: str) -> bool:
        return expression in self._users[False]

    def is_straight_in(self, expression: str) -> bool:
        is_alone = self._users[True][expression] == [expression] and not self.is_in_an_offset(expression)
        return is_alone and expression not in self.squares.values()

    def is_in_an_offset(self, expression: str) -> bool:
        return expression in self._in_offsets

    def mean(self, values: Array) -> float:
        """Returns the mean over the cases, given one value for all rows or one for each."""
        return float(values[0] if len(values) == 1 else values @ self.shares)

    @cached_property
    def shares(self) -> Array:
        """Returns each row's share in an average."""
        return np.asarray(self.design.cases / self.design.cases.sum())

    def offset_moves(self, settings: Settings) -> Array:
        """Returns how far the settings move the offset, in each row or in all alike."""
        if self.design.offset is None or not any(map(self.is_in_an_offset, settings)):
            return np.zeros(1)
        offsets = (codes_or_numbers(self._worked_out(node, settings)) for node in self.recipe.offsets)
        return np.asarray(sum(offsets) - self.design.offset)

    def means_by_level(self, factor: str) -> Array:
        """Returns, for each level, the means of the factor's columns with every row at that level."""
        names = self.recipe.coding.levels[factor]
        every_level = Levels(np.arange(len(names)), names)
        means = np.zeros((len(names), len(self.design.columns)))
        for j in self._columns_of[factor]:
            parts = self.recipe.coding.parts[j]
            own = next(part for part in parts if part.variable == factor)
            others = self.product(part for part in parts if part is not own)
            means[:, j] = own.of(every_level) * self.mean(others)
        return means

    def columns_at(self, settings: Settings, hold_steps: bool = True) -> Iterator[tuple[int, Array]]:
        """Yields the place and values of each column that the settings touch: one value if all agree."""
        given = self._with_squares(settings)
        moved: dict[str, Values] = {}
        for expression, values in given.items():
            through_steps = isinstance(values, Levels) or not hold_steps
            for name in self._users[through_steps].get(expression, ()):
                moved[name] = self._variable_at(name, given, hold_steps)
        touched = sorted({j for name in moved for j in self._columns_of.get(name, ())})
        others = {part.variable for j in touched for part in self.recipe.coding.parts[j]} - moved.keys()
        values_of = moved | {name: self.values(name) for name in others}
        for j in touched:
            first, *more = (part.of(values_of[part.variable]) for part in self.recipe.coding.parts[j])
            yield j, math.prod(more, start=first)

    def column(self, j: int) -> Array:
        return self.product(self.recipe.coding.parts[j])

    def product(self, parts: Iterable[Part]) -> Array:
        return math.prod((part.of(self.values(part.variable)) for part in parts), start=np.ones(1))

    def means_at(self, settings: Settings) -> Array:
        """Returns the mean of every column, with steps and seasons following the settings."""
        means = self._means.copy()
        for j, column in self.columns_at(settings, hold_steps=False):
            means[j] = self.mean(column)
        return means

    @cached_property
    def _means(self) -> Array:
        return np.array([self.mean(column) for column in self.design.matrix])

    def _with_squares(self, settings: Settings) -> dict[str, Values]:
        given = dict(settings)
        for square, root in self.squares.items():
            if isinstance(values := settings.get(root), Numbers):
                stored, own = (self.design.variables[name].numbers() for name in (square, root))
                given[square] = Numbers(values.values**2 * (stored.sum() / (own @ own)))
        return given

    def _variable_at(self, name: str, given: Settings, hold_steps: bool) -> Values:
        if name in given:
            return given[name]
        node, held = self.nodes[name], {}
        if hold_steps:
            factors = {text for text, values in given.items() if isinstance(values, Levels)}
            for step in filter(is_step, reached(node, through_steps=False)):
                if factors.isdisjoint(map(unparse, reached(step))):
                    held[unparse(step)] = self.values(unparse(step))
        values = self._worked_out(node, {**held, **given})
        return values.recoded(self.recipe.coding.levels[name]) if isinstance(values, Levels) else values

    def _worked_out(self, node: Node, given: Settings) -> Values:
        table, leaves = self.problem.table, {}
        for part in reached(node):
            if is_in_time(part):
                leaves[unparse(part)] = self._from_other_rows(part)
            elif isinstance(part, Name) and Evaluator.is_column(part.name, table):
                leaves[unparse(part)] = self._column_named(part.name)
        return Evaluator(table, self.recipe.states, given={**leaves, **given}).variable(node)

    def _column_named(self, name: str) -> Values:
        """Returns a column of the data in the rows of the fit, also one that only an offset uses."""
        table = self.problem.table
        if (predictor := self.design.predictors.get(quote_name(table.resolve(name)))) is not None:
            return predictor.values
        return table.values(name, want_numbers=True).take(table.rows.searchsorted(self.design.rows))

    def _from_other_rows(self, node: Node) -> Values:
        """Returns the values of a lag() or diff(), which may reach rows that the fit leaves out."""
        if (variable := self.design.variables.get(unparse(node))) is not None:
            return variable.values
        table, time = self.problem.table, self.design.time
        assert time is not None
        whole = read_timeline(table, replace(self.problem.options, unit=time.unit_name), ())
        values = Evaluator(table, self.recipe.states, whole).variable(node)
        return values.take(table.rows.searchsorted(self.design.rows))
