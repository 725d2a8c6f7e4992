"""Scores a candidate model on a sample of the rows, so that only the likeliest remedies are refitted."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from regreport.arrays import sample_positions
from regreport.exceptions import RegreportError
from regreport.fitting.fit import Fit
from regreport.fitting.problem import Problem
from regreport.verdict.evidence.groups import shared_groups
from regreport.verdict.evidence.order import in_order
from regreport.verdict.evidence.shapes import rows_per_coefficient
from regreport.verdict.model import Model
from regreport.verdict.remedies.remedy import Candidate

# The score is a deviance. It counts so many rows at most, since in more any trifle would pay.
_SCORED_ROWS = 400
_PRICE_OF_COEFFICIENT = 4.0  # A t of 2.
# What anyone would adopt.
_MOST_COEFFICIENTS = 13
_DF_PER_COEFFICIENT = 3
_MOST_LEVERAGE = 0.9
_ROWS_KEPT = 0.7
# The sample that stands in for large data.
_ROWS, _ROWS_IN_GROUPS, _ROWS_PER_COEFFICIENT, _WHOLE_GROUPS = 3_000, 12_000, 15, 50
_ROWS_PER_EVENT, _LEAST_TELLING = 3, 0.1


class Scorer:
    """Scores candidates against `start`, which is the user's model. Rows in `left_out` have no say."""

    def __init__(self, model: Model, start: Candidate, left_out: Sequence[int] = ()) -> None:
        self.given, self.start, self.left_out = model, start, left_out
        self._scores: dict[tuple[str, str], float] = {}  # The models themselves would fill the memory.

    @cached_property
    def sample(self) -> Problem:
        return _sampled(self.given)

    @cached_property
    def base(self) -> Model | None:
        return self.model(self.start)

    @property
    def rows(self) -> float:
        """Returns how many rows the score counts."""
        return 0 if self.base is None else min(self.base.fit.n, _SCORED_ROWS / _telling_share(self.given))

    def model(self, candidate: Candidate) -> Model | None:
        """Fits a candidate to the sample as a user's formula is fitted, and returns None if refused."""
        try:
            problem = self.sample.varied(candidate.formula(self.sample.design), candidate.options)
            problem.require_predictable()
            design = problem.design.take_rows(np.flatnonzero(~np.isin(problem.design.rows, self.left_out)))
            has_clusters = all(np.ptp(levels.codes) for levels in design.clusters.values())
            return Model.of(replace(problem, design=design)) if has_clusters else None
        except RegreportError:
            return None

    def __call__(self, candidate: Candidate) -> float:
        key = candidate.formula(self.sample.design), repr(candidate.options)
        if key not in self._scores:
            self._scores[key] = self._deviance(candidate)
        return self._scores[key]

    def _deviance(self, candidate: Candidate) -> float:
        """Returns −2 log likelihood on the scale of the user's response, plus a price for coefficients."""
        model, base = self.model(candidate), self.base
        if model is None or base is None or not _is_adoptable(model.fit, base.fit):
            return np.inf
        per_row = model.fit.misfit(base.fit)
        if candidate.power != 1:  # The Jacobian, as Box and Cox have it.
            y = base.design.outcomes.values
            y = np.maximum(y, y[y > 0].min() / 2)  # A zero stands for a little.
            per_row -= 2 * ((candidate.power - 1) * np.log(y).mean() + np.log(abs(candidate.power) or 1))
        return float(self.rows * per_row + _PRICE_OF_COEFFICIENT * model.fit.p)


def _is_adoptable(new: Fit, old: Fit) -> bool:
    """Tells whether a fit adds only a few coefficients, none redundant and none for a single row."""
    affordable = max(old.df_residual // rows_per_coefficient(old.design, _DF_PER_COEFFICIENT), 1)
    return bool(
        new.p - old.p <= min(affordable, _MOST_COEFFICIENTS)
        and len(new.aliases) <= len(old.aliases)
        and len(new.separated) <= len(old.separated)
        and np.sum(new.leverage > _MOST_LEVERAGE) <= np.sum(old.leverage > _MOST_LEVERAGE)
        and new.n >= _ROWS_KEPT * old.n
    )


def _telling_share(model: Model) -> float:
    """Returns the share of the rows that tell much. Where events are rare, that is a few for each."""
    outcomes = model.design.outcomes
    if not model.design.family.fixes_scale:
        return 1.0
    mean = float(np.mean(outcomes.events))
    rate = min(mean, 1 - mean) if outcomes.is_binary else mean
    return float(np.clip(_ROWS_PER_EVENT * rate, _LEAST_TELLING, 1))


def _sampled(model: Model) -> Problem:
    """Cuts large data down to a seeded sample that keeps groups whole, or to the end of a series."""
    problem, design = model.problem.own, in_order(model).design
    groups = [*shared_groups(model), *design.fixed_effects.values()]
    size = max(_ROWS_IN_GROUPS if groups or design.time else _ROWS, _ROWS_PER_COEFFICIENT * model.fit.p)
    size = int(size / _telling_share(model))
    if design.n <= size:
        return problem
    positions = sample_positions(design.n, size) if design.time is None else design.time_order[-size:]
    finest = max(groups, key=lambda levels: len(levels.names), default=None)
    if finest is not None and (kept := len(finest.names) * size // design.n) >= _WHOLE_GROUPS:
        positions = np.flatnonzero(np.isin(finest.codes, sample_positions(len(finest.names), kept)))
    table = problem.table.take(problem.table.rows.searchsorted(np.unique(design.rows[positions])))
    return replace(problem, table=table, options=replace(problem.options, subset=None, exclude=()))
