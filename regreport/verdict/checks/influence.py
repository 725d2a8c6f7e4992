"""Do the conclusions hang on a few rows, or on a single cluster?"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from regreport.arrays import Array, largest
from regreport.verdict.change import ERRORS_OFF, SHIFT_WIDTH, Change, changes
from regreport.verdict.checks.check import Account, Check
from regreport.verdict.checks.row_words import advise_on, in_brief, in_full, numbers_of
from regreport.verdict.evidence.far_rows import distances_of, far_rows_of, what_they_share
from regreport.verdict.evidence.leverage import MAJOR_COOKS_D, can_judge_rows, is_balanced, unchecked_rows
from regreport.verdict.evidence.unusual import DRIVES, PULLS, Removal
from regreport.verdict.model import Model, once
from regreport.verdict.phrases import asked, name_rows, plain, sentence
from regreport.verdict.status import FAIL_LEVEL, Limits, Status, is_raised, reached, worse
from regreport.words import count, fixed, listing, number, p_clause

_LEVELS = Limits(1.4, 0.3)  # Multiples of alpha, for a row's miss of the others' fit.
_SUSPECT_LEVEL = 3  # The same, for a row to be worth a refit.
_LARGE_COOKS_D = 0.5
_NOTABLE_COOKS_D = 0.1
_LARGE_DFBETAS = 0.7
_FAR_OUT = 3  # Times the mean leverage.
_HIGH_LEVERAGE, _EXTREME_LEVERAGE = 0.5, 0.8  # The first is Huber's.
_LARGE_T = 2
# A decisive cluster has this share of the jackknife variance, and this many times an even share.
_CLUSTER_SHARE, _CLUSTER_EXCESS = 0.4, 4
_MOST_REFITS = 3


@dataclass(frozen=True)
class DecisiveCluster:
    name: str
    level: str
    removal: Removal


@dataclass(frozen=True)
class Influence:
    """`drivers` are those of the `rows` that have a major Cook's D and miss the others' fit."""

    rows: Removal
    drivers: Array
    cluster: DecisiveCluster | None
    are_gross: bool = False  # The rows are a group of outliers beyond doubt.
    dominant: tuple[int, ...] = ()


@once
def examine(model: Model) -> Influence:
    """Names single rows, or a masked group, beside which single measures would accuse the good rows."""
    single, far = _by_single_rows(model), far_rows_of(model)
    group, own = far.rows, single.rows.positions
    if np.isin(own, group.positions).any() or group.largest_shift >= PULLS:
        are_gross = group.p < model.alpha * FAIL_LEVEL and not far.are_excused
        drivers = np.intersect1d(single.drivers, group.positions)
        return replace(single, rows=group, drivers=drivers, are_gross=are_gross)
    if np.isin(own, far.alike).all() or what_they_share(single.rows):
        return replace(single, rows=Removal(model, own[:0]), drivers=own[:0])
    return single


def _by_single_rows(model: Model) -> Influence:
    positions = drivers = np.empty(0, dtype=int)
    if not can_judge_rows(model.fit):
        return Influence(Removal(model, positions), drivers, None)
    if not is_balanced(model.fit):  # There every row has the same say, and only an outlier has more.
        positions, drivers = _single_rows(model)
    dominant = _dominant(model)
    rows = Removal(model, np.union1d(positions, dominant))
    return Influence(rows, drivers, _decisive_cluster(model), dominant=tuple(dominant))


def _dominant(model: Model) -> Array:
    """Returns the remote rows of a major Cook's D that pull a coefficient in focus, whatever its p does."""
    fit = model.fit
    at = np.flatnonzero((fit.cooks_d >= MAJOR_COOKS_D) & (fit.leverage >= _FAR_OUT * fit.rank / fit.n))
    pulls = np.abs(fit.q[at] @ fit.r_inverse[model.focus].T) / np.sqrt(fit.inverse_diagonal[model.focus])
    dfbetas = pulls.max(axis=1, initial=0) * np.abs(model.studentized[at]) / np.sqrt(fit.slack[at])
    return np.asarray(at[dfbetas >= PULLS])


class _Pull(NamedTuple):
    """These are the measures of one row that may have a say in the fit."""

    position: int
    cooks_d: float
    t: float
    p_in_alphas: float  # The p-value of its miss of the others' fit, over alpha.
    dfbetas: float
    leverage: float
    is_far_out: bool

    @property
    def drives(self) -> bool:
        return self.cooks_d >= MAJOR_COOKS_D and self.p_in_alphas < _LEVELS.fail

    @property
    def needs_no_refit(self) -> bool:
        """Tells whether the measures alone name it: it misses the others' fit and pulls, or is remote."""
        misses_and_pulls = (
            self.p_in_alphas < _LEVELS.warn and self.dfbetas >= PULLS and self.cooks_d >= _NOTABLE_COOKS_D
        )
        high_leverage = _HIGH_LEVERAGE if self.t >= _LARGE_T else _EXTREME_LEVERAGE
        is_remote = self.is_far_out and self.leverage >= high_leverage and self.cooks_d >= MAJOR_COOKS_D
        return self.drives or misses_and_pulls or is_remote

    @property
    def is_large(self) -> bool:
        return self.dfbetas >= _LARGE_DFBETAS or self.cooks_d >= _LARGE_COOKS_D

    @property
    def is_worth_a_refit(self) -> bool:
        """Tells whether it is large and stands out too, since in few rows each has a large DFBETAS."""
        stands_out = self.is_far_out or self.cooks_d >= MAJOR_COOKS_D or self.p_in_alphas < _SUSPECT_LEVEL
        return self.is_large and stands_out and not self.needs_no_refit


def _pulls(model: Model) -> list[_Pull]:
    """Measures the rows whose Cook's D leaves room for a large DFBETAS, the largest DFBETAS first."""
    fit = model.fit
    cooks_d = fit.cooks_d * (fit.scale / fit.spread**2)  # Too wide a spread is no row's doing.
    at = np.flatnonzero(cooks_d >= _LARGE_DFBETAS**2 / 2 / fit.rank)
    t = distances_of(model)[at]
    # A Bonferroni correction that spends its error rate on the rows that could do the most harm.
    reach = fit.leverage / fit.slack
    p = 2 * special.stdtr(fit.df_residual - 1, -t) * np.nansum(reach) / reach[at]
    moved = np.abs(fit.q[at] @ model.directions.T) / np.linalg.norm(model.directions, axis=1)
    dfbetas = moved.max(axis=1, initial=0) * t / np.sqrt(fit.slack[at])
    is_far_out = fit.leverage[at] >= _FAR_OUT * fit.rank / fit.n
    pulls = list(map(_Pull, at, cooks_d[at], t, p / model.alpha, dfbetas, fit.leverage[at], is_far_out))
    return [pulls[k] for k in np.argsort(-dfbetas, kind="stable")]


def _single_rows(model: Model) -> tuple[Array, Array]:
    """Returns the rows that move the fit too much or overturn a conclusion, and those that drive the fit."""
    pulls = _pulls(model)
    named = {pull for pull in pulls if pull.needs_no_refit}
    for pull in [pull for pull in pulls if pull.is_worth_a_refit][:_MOST_REFITS]:
        enough = Change.SHIFTS if pull.is_far_out and pull.dfbetas >= PULLS else Change.OVERTURNED
        if Removal(model, _positions([pull])).change >= enough:
            named.add(pull)
    # Rows that pull the same way can each look harmless.
    together = named.union([pull for pull in pulls if pull.is_large][:_MOST_REFITS])
    looks_harmless = named and named != together and not Removal(model, _positions(named)).change
    if looks_harmless and Removal(model, _positions(together)).change:
        named = together
    return _positions(named), _positions(pull for pull in pulls if pull.drives)


def _positions(pulls: Iterable[_Pull]) -> Array:
    return np.array(sorted(pull.position for pull in pulls), dtype=int)


def _decisive_cluster(model: Model) -> DecisiveCluster | None:
    """Finds a cluster that pulls far more than the others, and without which a conclusion changes."""
    for clusters in model.clusters:
        pulls = np.nan_to_num(np.abs(model.moves_without(clusters)))
        shares = pulls**2 / np.maximum(np.sum(pulls**2, axis=0), 1e-300)
        errors = np.where(model.estimates.errors > 0, model.estimates.errors, np.inf)[model.watched]
        dominates = shares >= max(_CLUSTER_SHARE, _CLUSTER_EXCESS / len(pulls))
        sizes = np.where(dominates, pulls / errors, 0).max(axis=1)
        for group in largest(np.where(sizes >= _LARGE_DFBETAS, sizes, np.nan), _MOST_REFITS):
            removal = Removal(model, np.flatnonzero(clusters.levels.codes == group))
            if removal.change >= (Change.SHIFTS if sizes[group] >= SHIFT_WIDTH else Change.OVERTURNED):
                return DecisiveCluster(clusters.name, clusters.levels.names[group], removal)
    return None


def grade(influence: Influence, model: Model) -> Status:
    if not can_judge_rows(model.fit):
        return "skip"
    by_others = reached(warns=influence.cluster is not None, fails=bool(len(unchecked_rows(model))))
    return worse(grade_rows(influence), by_others)


def grade_rows(influence: Influence) -> Status:
    rows = influence.rows
    if not len(rows.positions):
        return "pass"
    moves = rows.change >= Change.SHIFTS
    drives = bool(len(influence.drivers)) or (influence.are_gross and rows.largest_shift >= DRIVES)
    dominates = bool(np.isin(influence.dominant, rows.positions).any())
    return reached(moves or dominates or (drives and rows.largest_shift >= DRIVES), moves and drives)


def tell(influence: Influence, model: Model, status: Status) -> Account:
    if status == "skip":
        return Account("With so few rows, every one of them decides the fit.")
    by_rows = grade_rows(influence)
    if len(unchecked_rows(model)) and by_rows != "fail":
        return _tell_unchecked(model)
    cluster = influence.cluster
    is_within_cluster = cluster and np.isin(influence.rows.positions, cluster.removal.positions).all()
    if is_raised(by_rows) and not is_within_cluster:
        return _tell_rows(influence, model, status)
    if cluster is not None:
        return _tell_cluster(cluster)
    cooks_d = np.nan_to_num(model.fit.cooks_d)
    top = int(cooks_d.argmax())
    row = model.design.mention(top)
    largest_d = f"The hardest pull on the fit is that of {row} (Cook's D {number(cooks_d[top], 2)}"
    if (excess := model.fit.spread**2 / model.fit.scale) >= ERRORS_OFF.warn**2:
        largest_d += f", or {number(cooks_d[top] / excess, 2)} with the rows' own spread"
    remark = f"{row} pulls hard on the fit" if cooks_d[top] >= MAJOR_COOKS_D else ""
    return Account(f"{largest_d}).", remark)


def _tell_rows(influence: Influence, model: Model, status: Status) -> Account:
    rows, verb = influence.rows, "drive" if status == "fail" else "pull"
    plots: tuple[str, ...] = ("fitted_line", "cooks_d")
    if len(rows.positions) == 1:
        fault, i = f"{verb}s the fit", rows.positions[0]
        cooks_d = np.nan_to_num(model.fit.cooks_d[i])
        figures = f"Cook's D {number(cooks_d)}, leverage {fixed(model.fit.leverage[i])}"
        summary = f"{sentence(in_full(rows))} {fault} ({figures}). Without it, {_largest_move(rows)}."
    else:
        fault, plots = f"{verb} the fit", ("robust_distance", *plots)
        summary = f"{sentence(in_full(rows))} {fault}. Without them, {_largest_move(rows)}."
    if influence.cluster is not None:
        summary += f" {_tell_cluster(influence.cluster).summary}"
    columns = np.flatnonzero(model.contrasts.on_link.weights[rows.shifts >= PULLS].any(axis=0))
    moved = (model.design.columns[j].term for j in columns)
    terms = tuple(dict.fromkeys(filter(None, moved)))
    gist = f"{in_brief(rows)} {fault}"
    return Account(summary, gist, advise_on(rows), numbers_of(model, rows.positions), terms, plots)


def _largest_move(rows: Removal) -> str:
    model = rows.model
    if rows.rest is None:
        return "too few rows are left to fit"
    before, after = model.estimates, rows.estimates
    k = int(np.lexsort((rows.shifts, changes(before, after, model.alpha)))[-1])
    name = asked(before.questions[k])
    if np.isnan(after.values[k]):
        return f"{name} cannot be estimated"
    if number(before.values[k]) == number(after.values[k]):
        was, now = number(before.errors[k]), number(after.errors[k])
        return f"the standard error of {name} goes from {was} to {now}"
    text = f"{name} goes from {number(before.values[k])} to {number(after.values[k])}"
    crosses = before.are_clear(model.alpha)[k] != after.are_clear(model.alpha)[k]
    if crosses and np.isfinite(after.t[k]):
        text += f", with {p_clause(after.p_values[k])}"
    return text


def _tell_cluster(cluster: DecisiveCluster) -> Account:
    gist = f"one cluster, {cluster.name} {cluster.level}, decides a result"
    summary = (
        f"{sentence(gist)}. Without its {count(len(cluster.removal.positions), 'row')}, "
        f"{_largest_move(cluster.removal)}."
    )
    advice = "Report the fit without it too, which --subset gives."
    return Account(summary, gist, advice, plots=("cluster_influence:",))


def _tell_unchecked(model: Model) -> Account:
    fit, positions = model.fit, unchecked_rows(model)
    says = np.abs(fit.q[positions] @ fit.r_inverse.T).max(axis=0) / np.sqrt(fit.inverse_diagonal)
    decided = (fit.design.columns[j].term for j in np.flatnonzero(says > 0.1))
    terms = tuple(dict.fromkeys(filter(None, decided)))
    verb, them = ("decides", "it") if len(positions) == 1 else ("decide", "them")
    gist = f"{name_rows(fit.design, positions)} alone {verb} {listing(map(plain, terms), 3) or 'the fit'}"
    summary = (
        f"{sentence(gist)}: at a leverage of 1 the fit passes through a row whatever its response, and no "
        "other row can check it."
    )
    advice = (
        f"Check {them} against the source, and do not trust that coefficient without more rows like {them}."
    )
    return Account(summary, gist, advice, numbers_of(model, positions), terms, ("fitted_line", "leverage"))


CHECK = Check("influence", "Influence", "the unusual rows", "rows", examine, grade, tell)
