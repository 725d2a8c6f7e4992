"""Finds the rows that do not follow the model, singly or as a group that hides its members."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from regreport.arrays import Array, all_but, largest
from regreport.fitting.fit import Fit
from regreport.measures.deletion import Deletion
from regreport.measures.robust import RobustFit
from regreport.verdict.change import Change, Estimates, gravest_change
from regreport.verdict.evidence.leverage import can_judge_rows
from regreport.verdict.model import Model
from regreport.verdict.status import WARN_LEVEL, Limits

# In standard errors: rows pull an estimate, and drive it.
PULLS, DRIVES = 1.0, 3.0
# How much smaller a typical residual is without some rows. At the first, errors are 1.2 times too large.
SIGMA_DROP = Limits(0.17, 0.25)
GROSS_T = 8.0  # No normal errors reach so far, however many rows there are.
DOZENS = 20  # More scattered rows than this are a tail.
ROBUST_RESIDUAL = 2.5  # Rousseeuw and van Zomeren's cutoff.
_LARGEST_GROUP = 0.35  # Of the rows. A larger one is a second population, and no mistake.
_GROUP_LEVEL = 1.0  # A part of alpha. The correction for a group of rows is far stricter than it need be.
# How many sound rows would be expected beyond the cutoff that each member of a group must pass.
_EXPECTED_BY_CHANCE = (0.6, 0.1, 0.01)
_COST_OF_NAMING = np.log(4)  # A row is named only if the evidence is this much stronger with it.


@dataclass(frozen=True)
class Removal:
    """A removal is some rows, with the fit that leaves them out."""

    model: Model
    positions: Array

    def __post_init__(self) -> None:
        if self.model.problem.options.frequencies is not None:  # A row goes with all its copies.
            rows = self.model.design.rows
            object.__setattr__(self, "positions", np.flatnonzero(np.isin(rows, rows[self.positions])))

    @cached_property
    def rest(self) -> Model | None:
        return self.model.without(self.positions) if len(self.positions) else None

    @cached_property
    def residuals(self) -> Array:
        """Returns the residuals of every row against the fit without these."""
        return Deletion(self.model.fit, self.positions).all_residuals

    @property
    def sigma_drop(self) -> float:
        return 0.0 if self.rest is None else 1 - float(np.sqrt(self.rest.fit.scale / self.model.fit.scale))

    @cached_property
    def estimates(self) -> Estimates:
        return self.model.estimates if self.rest is None else self.rest.answers_to(self.model.contrasts)

    @cached_property
    def change(self) -> Change:
        return gravest_change(self.model.estimates, self.estimates, self.model.alpha)

    @cached_property
    def shifts(self) -> Array:
        """Returns how far each estimate moves, in classical standard errors of the fit without the rows."""
        model = self.model
        if self.rest is None:
            return np.zeros(len(model.directions))
        errors = self.rest.answers_to(model.contrasts, self.rest.with_errors("classical")).errors
        floor = 1e-12 * model.fit.sigma * np.linalg.norm(model.directions, axis=1)
        moves = np.abs(self.estimates.values - model.estimates.values)
        return np.asarray(np.nan_to_num(moves / np.fmax(errors, floor)))

    @property
    def largest_shift(self) -> float:
        return float(self.shifts.max())


@dataclass(frozen=True)
class Outliers(Removal):
    """`p` is corrected for every set of rows of this size that could have been picked."""

    p: float = 1.0
    largest_t: float = 0.0


@dataclass(frozen=True)
class OutlyingGroup:
    positions: Array
    log_p: float
    largest_t: float

    def is_real(self, alpha: float) -> bool:
        return bool(self.log_p < np.log(alpha * (WARN_LEVEL if len(self.positions) == 1 else _GROUP_LEVEL)))

    @property
    def cost(self) -> float:
        return float(self.log_p + _COST_OF_NAMING * min(len(self.positions), DOZENS))


def find_outliers(model: Model) -> Outliers:
    fit = model.fit
    nobody = Outliers(model, np.empty(0, dtype=int))
    if fit.perfect or not can_judge_rows(fit) or fit.design.two_valued:
        return nobody
    robust = model.robust
    most = max(min(int(_LARGEST_GROUP * fit.n), fit.df_residual - max(3, fit.p // 2)), 1)
    groups: dict[bytes, OutlyingGroup] = {}
    for positions in _starts(fit, robust, most):
        for expected in _EXPECTED_BY_CHANCE:
            positions, sizes = _shrink(fit, positions, expected)
            if not len(positions):
                break
            if positions.tobytes() not in groups:
                log_p = _log_p(fit, positions, robust)
                groups[positions.tobytes()] = OutlyingGroup(positions, log_p, sizes.max())
    real = sorted((group for group in groups.values() if group.is_real(model.alpha)), key=lambda g: g.cost)
    if not real:
        return nobody
    chosen = next((g for g in real if _is_better_rival(fit, g.positions, real[0].positions)), real[0])
    least_p = float(np.exp(min(group.log_p for group in real)))
    outliers = Outliers(model, chosen.positions, least_p, float(chosen.largest_t))
    positions, rest = outliers.positions, outliers.rest
    if rest is None or (len(positions) > max(2, fit.n / 10) and rest.fit.perfect):
        return nobody  # A pile of equal responses is a shape of the errors, not a sound majority.
    # The rows may be so gross that rounding hid any others.
    if 0 < rest.fit.sse < 1e-9 * fit.sse and len(more := find_outliers(rest).positions):
        return replace(outliers, positions=np.union1d(positions, all_but(fit.n, positions)[more]))
    return outliers


def _is_better_rival(fit: Fit, rival: Array, chosen: Array) -> bool:
    """Tells whether the rows that neither of two remote groups names fit better without the rival."""
    if 2 * len(np.intersect1d(rival, chosen)) >= min(len(rival), len(chosen)):
        return False
    losses = []
    for named, other in ((rival, chosen), (chosen, rival)):
        deletion, kept = Deletion(fit, named), np.setdiff1d(other, named)
        losses.append(deletion.sse - np.sum(deletion.all_residuals[kept] ** 2))
    return bool(losses[0] < losses[1] * (1 - 4 / fit.df_residual))


def _starts(fit: Fit, robust: RobustFit | None, most: int) -> list[Array]:
    def beyond(sizes: Array, cutoff: float) -> Array:
        return np.sort(largest(np.where(sizes > cutoff, sizes, np.nan), most))

    studentized = np.abs(fit.weighted_residuals) / (fit.sigma * np.sqrt(fit.slack))
    starts = [largest(studentized, 1), beyond(studentized, 2.0 if fit.n < 1000 else 3.0)]
    if robust is not None:
        cutoff = max(ROBUST_RESIDUAL - 0.5, -special.ndtri(5 / max(fit.n, 10)))
        for residuals in (robust.residuals, robust.start_residuals):
            starts.append(beyond(np.abs(residuals), cutoff))
        if robust.distances is not None:
            reach = 1.0 if fit.n < 2000 else 1.4
            starts += [beyond(robust.distances, factor * robust.distance_cutoff) for factor in (reach, 1.8)]
    return [start for start in starts if len(start)]


def _shrink(fit: Fit, positions: Array, expected: float) -> tuple[Array, Array]:
    """Returns rows to the fit until each one left is far from what the others predict."""
    while len(positions):
        deletion = Deletion(fit, positions)
        t = deletion.t
        far = t > -special.stdtrit(deletion.df, expected / 2 / fit.n)
        if far.all():
            return positions, t
        # The nearer half first: the rest may stand out once the sound rows are back.
        positions = positions[far | (t > np.median(t[~far]))]
    return positions, positions


def log_choose(n: int, k: int) -> float:
    return float(special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1))


def _log_p(fit: Fit, positions: Array, robust: RobustFit | None) -> float:
    k, deletion = len(positions), Deletion(fit, positions)
    a, b, kept = deletion.df / 2, k / 2, min(deletion.sse / fit.sse, 1 - 1e-12)
    if (p := special.betainc(a, b, kept)) > 1e-290:
        log_p = np.log(p)
    else:  # The leading term of the F test's tail.
        log_p = a * np.log(kept) + (b - 1) * np.log1p(-kept) - np.log(a) - special.betaln(a, b)
    choices = log_choose(fit.n, k)
    if k > 1 and robust is not None and robust.distances is not None:
        # Remoteness is known without the response, so a remote group was picked from fewer rows.
        remote = int(np.count_nonzero(robust.distances >= robust.distances[positions].min()))
        choices = min(choices, log_choose(remote, k) + np.log(remote**2 * (remote + 1.0)))
    return float(log_p + choices)
