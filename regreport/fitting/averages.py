"""The mean of each column of a design, were some variables set to other values in every row."""

from collections.abc import Mapping

import numpy as np

from regreport.arrays import Array, sample_positions
from regreport.fitting.design import Design
from regreport.fitting.problem import Problem
from regreport.formula.evaluate import Evaluator
from regreport.formula.syntax import Node, unparse, walk
from regreport.reading.columns import Values


class Averages:
    """`design` is the problem's, or part of it. Other variables are averaged over a sample of rows."""

    def __init__(self, problem: Problem, design: Design, rows: int) -> None:
        assert problem.recipe is not None
        self.problem, self.recipe, self.design = problem, problem.recipe, design
        self.rows = sample_positions(problem.design.n, rows)
        self._known = {**problem.design.predictors, **problem.design.variables}

    def values(self, name: str) -> Values:
        """Of a variable, a column of the data, or the inside of a variable, in the sampled rows."""
        if name in self._known:
            return self._known[name].at(self.rows)
        node = next(
            part for node in self.recipe.variables.values() for part in walk(node) if unparse(part) == name
        )
        return self._worked_out(
            node, {source: self.values(source) for source in self.problem.design.predictors}
        )

    def made_from(self, name: str) -> list[str]:
        return [other for other, node in self.recipe.variables.items() if name in map(unparse, walk(node))]

    def changes(self, settings: Mapping[str, Values], blocks: int = 1) -> Array:
        """For each block of the settings, a value for each sampled row: how far each column's mean moves."""
        moved = {other for name in settings for other in self.made_from(name)}
        coding, size = self.recipe.coding.involving(moved), len(self.rows)
        needed, again = (
            {part.variable for parts in coding.parts for part in parts},
            np.tile(np.arange(size), blocks),
        )
        before = {name: self.values(name) for name in needed}
        inputs = {unparse(part) for name in moved for part in walk(self.recipe.variables[name])}
        given = {name: self.values(name).take(again) for name in inputs & self._known.keys() - moved} | dict(
            settings
        )
        after = {
            name: self._worked_out(self.recipe.variables[name], given)
            if name in moved
            else values.take(again)
            for name, values in before.items()
        }
        means = coding.coded(after, size * blocks).reshape(blocks, size, -1).mean(axis=1)
        shifts = dict(
            zip(
                (c.name for c in coding.columns),
                (means - coding.coded(before, size).mean(axis=0)).T,
                strict=True,
            )
        )
        return np.column_stack([shifts.get(column.name, np.zeros(blocks)) for column in self.design.columns])

    def _worked_out(self, node: Node, given: Mapping[str, Values]) -> Values:
        return Evaluator(self.problem.table, self.recipe.states, given=given).variable(node)
