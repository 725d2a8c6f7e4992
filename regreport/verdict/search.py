"""A short greedy search among the moves, under one score."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from regreport.arrays import Array, sample_positions
from regreport.exceptions import RegreportError
from regreport.fitting.design import Design
from regreport.fitting.problem import Problem
from regreport.verdict.assessment import Assessment
from regreport.verdict.checks import ASSUMPTIONS, ROW_CHECKS
from regreport.verdict.evidence import Evidence
from regreport.verdict.model import Model
from regreport.verdict.moments import CLEARLY_SKEWED, SKEWED, skewness
from regreport.verdict.moves import errors, families, scales, terms, time
from regreport.verdict.moves.move import Candidate, Move
from regreport.verdict.moves.position import Position
from regreport.verdict.status import worse
from regreport.verdict.survey.shapes import is_a_table, rows_per_coefficient
from regreport.verdict.survey.unusual import log_choose

Moves = tuple[Callable[[Position], Iterator[Move]], ...]
# In the order that an analyst thinks of them.
MOVES: Moves = (
    terms.intercept,
    scales.logs,
    time.trends,
    time.lags,
    families.links,
    terms.squares,
    terms.products,
    terms.free_curves,
    scales.roots,
    errors.weights,
)


class _Price(NamedTuple):
    """A change must be real, which the first asks, and large enough to be worth making."""

    fixed: float = 0.0
    per_row: float = 0.0


# The score is a deviance. It counts so many rows at most, since in more any trifle would pay.
_SCORED_ROWS = 400
_PRICE_OF_COEFFICIENT = 4.0  # A t of 2.
_PRICES = {
    "intercept": _Price(-2.0),
    "logs": _Price(3.0, 0.05),
    "trend": _Price(2.0, 0.05),
    "link": _Price(4.0),  # As much as a coefficient, since an odds ratio is easier to read.
    "square": _Price(0.0, 0.03),
    "product": _Price(0.0, 0.08),
    "spline": _Price(4.0, 0.1),
    "root": _Price(6.0, 0.1),
    "weights": _Price(6.0, 0.2),
}
# A later kind of move must gain this many times what an earlier one does, and this more.
_TIMES_BETTER, _MORE_BETTER = 1.5, 4.0
_HELPS_THE_OTHERS = 2.0  # What a step must gain among the other rows, to be the cause of the named ones.
_GRACE_FOR_LOGS = 6.0  # How much worse the logs of a clearly skewed response may do than blaming some rows.
# What anyone would adopt.
_MOST_STEPS, _MOST_COEFFICIENTS = 3, 13
_DF_PER_COEFFICIENT = 3
_MOST_LEVERAGE = 0.9
_ROWS_KEPT = 0.7
# The sample that large data is searched on.
_ROWS, _ROWS_IN_GROUPS, _ROWS_PER_COEFFICIENT, _WHOLE_GROUPS = 3_000, 12_000, 15, 50
_ROWS_PER_EVENT, _LEAST_TELLING = 3, 0.1


def search(
    assessment: Assessment, problem: Problem, start: Candidate, moves: Moves = MOVES
) -> list[Position]:
    """Every position on the way. "These rows are wrong" competes with changing the model."""
    problem = _sampled(assessment.model, problem)
    named = np.intersect1d(assessment.model.design.rows[assessment.blamed.positions], problem.table.rows)
    on_all = _Search(assessment, problem, start, named[:0], moves)
    path = on_all.run()
    if not len(named):
        return path
    on_others = _Search(assessment, problem, start, named, moves)
    if not (without := on_others.run()):
        return path
    if path:
        end = path[-1]
        are_logs_due = end.candidate.power == 0 and skewness(without[0].design.y) >= CLEARLY_SKEWED
        grace = _GRACE_FOR_LOGS if are_logs_due else 0.0
        # A curve can be bent through any remote rows. It is their cause only if the others fit better too.
        gain_of_others = on_others.score(start) - on_others.score(end.candidate)
        if is_a_table(problem.design) and np.isneginf(gain_of_others):  # Without a cell, it cannot be tried.
            gain_of_others = np.inf
        is_plainer = on_all.total(end) < on_others.total(without[-1]) + 2 * grace
        if gain_of_others + grace > _HELPS_THE_OTHERS and is_plainer:
            return path
    # The rows stay in the plan's command, so only a grave fault of the others is worth a step.
    return without if "fail" in without[0].statuses.values() else without[:1]


def _telling_share(model: Model) -> float:
    """Of the rows. Where events are rare, those without one add little beyond a few for each event."""
    given = model.design.observed
    if given is None or not model.design.family.fixes_scale:
        return 1.0
    mean = float(np.mean(given.values * given.sizes))
    rate = min(mean, 1 - mean) if given.is_binary else mean
    return float(np.clip(_ROWS_PER_EVENT * rate, _LEAST_TELLING, 1))


def _sampled(model: Model, problem: Problem) -> Problem:
    """On large data, a seeded sample that keeps groups whole, or else the end of a series."""
    design = model.design
    groups = [*model.groups, *design.fixed_effects.values()]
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


class _Search:
    def __init__(
        self, assessment: Assessment, problem: Problem, start: Candidate, left_out: Array, moves: Moves
    ) -> None:
        self.assessment = assessment
        self.problem = problem
        self.start = start
        self.left_out = left_out
        self.moves = moves
        self._scores: dict[tuple[str, str], float] = {}  # The models themselves would fill the memory.
        self.base = self.model(start)
        self.rows = 0 if self.base is None else self.base.fit.n
        telling_rows = (self.rows + len(left_out)) * _telling_share(assessment.model)
        self.scale = min(_SCORED_ROWS / max(telling_rows, 1), 1.0)

    def run(self) -> list[Position]:
        if self.base is None or self.base.fit.perfect:
            return []
        path = [self._position(self.start, ())]
        while len(path) <= _MOST_STEPS and (move := self._best_move(path[-1])):
            steps = tuple(step for step in path[-1].steps if step is not move.undoes)
            path.append(self._position(move.candidate, (*steps, move)))
        return path

    def _position(self, candidate: Candidate, steps: tuple[Move, ...]) -> Position:
        model, known = self.model(candidate) if steps else self.base, self.assessment
        assert model is not None
        evidence = Evidence(model)
        statuses = evidence.grades(ASSUMPTIONS)
        if not steps:  # A sample, or trimming the extremes, weakens any finding.
            for name in set(ASSUMPTIONS).intersection(known.raised) - known.bulk.of_rows:
                statuses[name] = worse(statuses[name], known.statuses[name])
        if not steps and not len(self.left_out) and len(known.named.positions):
            statuses |= {name: known.statuses[name] for name in ROW_CHECKS}
        statuses |= dict.fromkeys(known.of_response, "pass")
        return Position(candidate, evidence, statuses, steps, known.model, self.score)

    def _best_move(self, position: Position) -> Move | None:
        now = self.score(position.candidate)
        best, to_beat = None, 0.0
        for moves in self.moves:
            gains = {
                move: now - self.score(move.candidate) - self._price(move, is_first=not position.steps)
                for move in moves(position)
            }
            move = max(gains, key=gains.__getitem__, default=None)
            if move is not None and gains[move] > to_beat:
                best, to_beat = move, _TIMES_BETTER * gains[move] + _MORE_BETTER
        return best

    def _price(self, move: Move, is_first: bool) -> float:
        price = _PRICES.get(move.kind, _Price())
        if self._is_expected(move, is_first):
            return price.fixed
        return price.fixed + price.per_row * self.rows * self.scale

    def _is_expected(self, move: Move, is_first: bool) -> bool:
        """Such a move need only be real, and not large."""
        assert self.base is not None
        if move.kind == "logs":
            return move.candidate.power != 0 or skewness(self.base.design.y) >= SKEWED
        if move.kind == "weights":
            return self.base.predicting
        return is_first and move.kind != "root"

    def model(self, candidate: Candidate) -> Model | None:
        """Through the same code as a user's formula. None where that refuses it."""
        try:
            problem = self.problem.varied(candidate.formula(self.problem.design), candidate.options)
            design = problem.design
            if len(self.left_out):
                design = design.take_rows(np.flatnonzero(~np.isin(design.rows, self.left_out)))
            problem.require_predictable()
            if not all(np.ptp(levels.codes) for levels in design.clusters.values()):
                return None
            return Model.of(replace(problem, design=design))
        except RegreportError:
            return None

    def score(self, candidate: Candidate) -> float:
        key = candidate.formula(self.problem.design), repr(candidate.options)
        if key not in self._scores:
            self._scores[key] = self._deviance(candidate)
        return self._scores[key]

    def _deviance(self, candidate: Candidate) -> float:
        """−2 log likelihood on the scale of the user's response, and a price for each coefficient."""
        model = self.base if candidate is self.start else self.model(candidate)
        if model is None or self.base is None or not _is_adoptable(model, self.base, self.problem.design):
            return np.inf
        fit = model.fit
        per_row = model.design.family.misfit(fit, self.base.fit)
        if candidate.power != 1:  # The Jacobian, as Box and Cox have it.
            y = self.base.design.y
            y = np.maximum(y, y[y > 0].min() / 2)  # A zero stands for a little.
            per_row -= 2 * ((candidate.power - 1) * np.log(y).mean() + np.log(abs(candidate.power) or 1))
        return float(self.scale * self.rows * per_row + _PRICE_OF_COEFFICIENT * fit.p)

    def total(self, end: Position) -> float:
        """With the price of the steps, and of the rows that were left out: each as far off as it is."""
        total = self.score(end.candidate) + sum(self._price(step, step is end.steps[0]) for step in end.steps)
        if not len(self.left_out):
            return total
        design = self.assessment.model.design
        misses = design.unweigh(self.assessment.named.residuals)[np.isin(design.rows, self.left_out)]
        choices = log_choose(self.rows + len(misses), len(misses))
        return float(total + self.scale * (design.family.misfit_apart(misses) + 2 * choices))


def _is_adoptable(model: Model, base: Model, given: Design) -> bool:
    """A handful of new coefficients, none of them redundant, and no row that is fitted by its own."""
    new, old = model.fit, base.fit
    return bool(
        new.p <= max(len(given.columns) + _MOST_COEFFICIENTS, old.p)
        and new.p - old.p <= max(old.df_residual // rows_per_coefficient(old.design, _DF_PER_COEFFICIENT), 1)
        and len(new.aliases) <= len(old.aliases)
        and len(new.separated) <= len(old.separated)
        and np.sum(new.leverage > _MOST_LEVERAGE) <= np.sum(old.leverage > _MOST_LEVERAGE)
        and new.n >= _ROWS_KEPT * old.n
    )
