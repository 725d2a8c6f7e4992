"""A short greedy search among the moves, under one score."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from regreport.arrays import Array, sample_positions
from regreport.exceptions import RegreportError
from regreport.fitting.fit import fit_design
from regreport.fitting.problem import Problem
from regreport.verdict import thresholds
from regreport.verdict.assessment import Assessment
from regreport.verdict.check import ROW_CHECKS, Status, worse
from regreport.verdict.findings import test_assumptions
from regreport.verdict.grades import grade_assumptions
from regreport.verdict.model import Model, skewness
from regreport.verdict.moves import errors, scales, terms, time
from regreport.verdict.moves.move import Candidate, Move, Position
from regreport.verdict.tests.unusual import log_choose

Moves = tuple[Callable[[Position], Iterator[Move]], ...]
# In the order that an analyst thinks of them. A later one must do clearly better than an earlier one.
MOVES: Moves = (
    terms.intercept,
    scales.logs,
    time.trends,
    time.lags,
    time.differences,
    terms.squares,
    terms.products,
    terms.splines,
    scales.roots,
    errors.weights,
)


def search(found: Assessment, problem: Problem, start: Candidate, moves: Moves = MOVES) -> list[Position]:
    """Every position on the way. "These rows are wrong" competes with changing the model."""
    problem = _sampled(found, problem)
    named = np.intersect1d(found.model.design.rows[found.blamed.positions], problem.table.rows)
    on_all = _Search(found, problem, start, named[:0], moves)
    path = on_all.run()
    if not len(named):
        return path
    on_others = _Search(found, problem, start, named, moves)
    if not (without := on_others.run()):
        return path
    # A curve can be bent through any remote rows. It is their cause only if the other rows fit better too.
    logs_are_due = (
        bool(path)
        and path[-1].candidate.power == 0
        and skewness(without[0].design.y) >= thresholds.CLEARLY_SKEWED
    )
    grace = thresholds.GRACE_FOR_LOGS * logs_are_due
    helps_the_others = bool(path) and on_others.score(path[-1].candidate) < on_others.score(start) - 2 + grace
    if helps_the_others and on_all.total(path[-1]) < on_others.total(without[-1]) + 2 * grace:
        return path
    # The rows stay in the plan's command, so only a grave fault of the others is worth a step.
    return without if "fail" in without[0].statuses.values() else without[:1]


def _sampled(found: Assessment, problem: Problem) -> Problem:
    """On large data, a seeded sample that keeps groups whole, or else the end of a series."""
    design, groups = found.model.design, [*found.model.groups, *found.model.design.fixed_effects.values()]
    size = max(
        thresholds.SEARCH_ROWS_IN_GROUPS if groups or design.time else thresholds.SEARCH_ROWS,
        15 * found.model.fit.p,
    )
    if design.n <= size:
        return problem
    positions = sample_positions(design.n, size) if design.time is None else design.time_order[-size:]
    if (
        groups
        and len((levels := max(groups, key=lambda levels: len(levels.names))).names) * size >= 50 * design.n
    ):
        chosen = sample_positions(len(levels.names), len(levels.names) * size // design.n)
        positions = np.flatnonzero(np.isin(levels.codes, chosen))
    table = problem.table.take(problem.table.rows.searchsorted(np.unique(design.rows[positions])))
    return replace(problem, table=table, options=replace(problem.options, subset=None, exclude=()))


class _Search:
    def __init__(
        self, found: Assessment, problem: Problem, start: Candidate, left_out: Array, moves: Moves
    ) -> None:
        self.found, self.problem, self.start, self.left_out = found, problem, start, left_out
        self.moves = moves
        self._scores: dict[tuple[str, str], float] = {}  # The models themselves would fill the memory.
        self.base = self.model(start)
        self.rows = 0 if self.base is None else self.base.fit.n
        self.scale = min(thresholds.SCORED_ROWS / max(self.rows + len(left_out), 1), 1.0)

    def run(self) -> list[Position]:
        if self.base is None or self.base.fit.perfect:
            return []
        path = [self._position(self.start, ())]
        while len(path) <= thresholds.MOST_STEPS and (move := self._best_move(path[-1])):
            steps = tuple(step for step in path[-1].steps if step is not move.undoes)
            path.append(self._position(move.candidate, (*steps, move)))
        return path

    def _position(self, candidate: Candidate, steps: tuple[Move, ...]) -> Position:
        model = self.model(candidate) if steps else self.base
        assert model is not None
        evidence, found = test_assumptions(model), self.found
        statuses: dict[str, Status] = grade_assumptions(evidence)
        if not steps and not len(self.left_out) and len(found.named.positions):
            statuses |= {name: found.statuses[name] for name in ROW_CHECKS}
        if not steps and len(self.left_out):  # Trimming the extremes weakens any finding.
            statuses |= {
                name: worse(statuses[name], found.statuses[name])
                for name in statuses
                if name in found.raised and name not in found.bulk.of_rows
            }
        statuses |= dict.fromkeys(found.of_response, "pass")
        return Position(candidate, evidence, statuses, steps, found.findings.response, self.score)

    def _best_move(self, position: Position) -> Move | None:
        now, best, best_gain = self.score(position.candidate), None, 0.0
        times, more = thresholds.CLEARLY_BETTER
        for moves in self.moves:
            gains = [
                (now - self.score(move.candidate) - self._price(move, not position.steps), move)
                for move in moves(position)
            ]
            gain, move = max(gains, key=lambda pair: pair[0], default=(0.0, None))
            if gain > (times * best_gain + more if best else 0):
                best, best_gain = move, gain
        return best

    def _price(self, move: Move, first: bool) -> float:
        """A fixed price, and one for each row: a change must be real, and large enough to be worth making."""
        fixed, per_row = thresholds.PRICES.get(move.kind, (0.0, 0.0))
        free = {
            "logs": move.candidate.power != 0
            or (self.base and skewness(self.base.design.y) >= thresholds.SKEWED),
            "weights": self.found.model.predicting,
        }.get(move.kind, first and move.kind != "root")
        return fixed + (0.0 if free else per_row * self.rows * self.scale)

    def model(self, candidate: Candidate) -> Model | None:
        """Through the same code as a user's formula. None where that refuses it."""
        try:
            problem = self.problem.varied(candidate.formula(self.problem.design), candidate.options)
            design = problem.design
            if len(self.left_out):
                design = design.take_rows(np.flatnonzero(~np.isin(design.rows, self.left_out)))
            problem.require_predictable()
            return (
                Model(problem, fit_design(design))
                if all(np.ptp(c.codes) for c in design.clusters.values())
                else None
            )
        except RegreportError:
            return None

    def score(self, candidate: Candidate) -> float:
        key = candidate.formula(self.problem.design), repr(candidate.options)
        if key not in self._scores:
            self._scores[key] = self._deviance(candidate)
        return self._scores[key]

    def _deviance(self, candidate: Candidate) -> float:
        """−2 log likelihood on the scale of the user's response, and a price for each coefficient."""
        model, base = self.base if candidate is self.start else self.model(candidate), self.base
        if model is None or base is None or not _is_adoptable(model, base):
            return np.inf
        fit, weights = model.fit, model.design.weights
        per_row = np.log(max(fit.sse, 1e-20 * fit.total_ss) / fit.n) - (
            0 if weights is None else np.log(weights).mean()
        )
        if candidate.power != 1:
            y = np.maximum(
                base.design.y, base.design.y[base.design.y > 0].min() / 2
            )  # A zero stands for a little.
            per_row -= 2 * ((candidate.power - 1) * np.log(y).mean() + np.log(abs(candidate.power) or 1))
        return float(self.scale * self.rows * per_row + thresholds.PRICE_OF_COEFFICIENT * fit.p)

    def total(self, end: Position) -> float:
        """With the price of the steps, and of the rows that were left out: each as far off as it is."""
        total = self.score(end.candidate) + sum(self._price(step, step is end.steps[0]) for step in end.steps)
        if not len(self.left_out):
            return total
        design, named = self.found.model.design, self.found.named
        misses = design.unweigh(named.errors)[np.isin(design.rows, self.left_out)]
        choices = log_choose(self.rows + len(misses), len(misses))
        return float(total + self.scale * (np.log(misses**2 + 1e-300).sum() + 2 * choices))


def _is_adoptable(model: Model, base: Model) -> bool:
    """A handful of new coefficients, none of them redundant, and no row that is fitted by its own."""
    fit = model.fit
    alone = [int(np.sum(each.leverage > thresholds.MOST_LEVERAGE)) for each in (fit, base.fit)]
    few = fit.p - base.fit.p <= min(thresholds.MOST_COEFFICIENTS, max(base.fit.df_residual // 4, 1))
    return (
        few
        and len(fit.aliases) <= len(base.fit.aliases)
        and alone[0] <= alone[1]
        and fit.n >= 0.7 * base.fit.n
    )
