"""Do some rows lie far from the rest, alone or as a group that hides its members?"""

from scipy import stats

from regreport.measures.deletion import Deletion
from regreport.verdict.change import Change
from regreport.verdict.checks.check import Account, Check
from regreport.verdict.checks.row_words import advise_on, in_brief, in_full, numbers_of
from regreport.verdict.evidence.far_rows import FarRows, distances_of, far_rows_of
from regreport.verdict.evidence.leverage import can_judge_rows
from regreport.verdict.evidence.unusual import DRIVES, GROSS_T, PULLS, SIGMA_DROP, Outliers
from regreport.verdict.model import Model
from regreport.verdict.phrases import sentence
from regreport.verdict.status import FAIL_LEVEL, Status, is_raised, reached
from regreport.words import fixed, p_clause, percent

_DROP_WORTH_TELLING = 0.03
_LONG_TAIL = stats.t(6)  # Excused rows are gross only beyond its reach: 16 deviations in 50,000 rows.
_EXACT_T = 1e5  # The other rows leave only rounding.


def grade(far: FarRows, model: Model) -> Status:
    rows = far.rows
    if not can_judge_rows(model.fit):
        return "skip"
    if not len(rows.positions):
        return "pass"
    moves = rows.change >= Change.SHIFTS
    drives = moves and rows.largest_shift >= DRIVES
    overturns = rows.change == Change.CLEARLY_OVERTURNED and rows.largest_shift >= PULLS
    inflates_errors = model.has_classical_errors and rows.sigma_drop >= SIGMA_DROP.fail
    is_certain = rows.p < model.alpha * FAIL_LEVEL and not far.are_excused
    reach = _LONG_TAIL.isf(model.alpha / 2 / model.fit.n) / _LONG_TAIL.std() if far.are_excused else 0
    return reached(
        moves or rows.sigma_drop >= SIGMA_DROP.warn or rows.largest_t >= max(GROSS_T, reach),
        is_certain and (drives or overturns or inflates_errors),
    )


def tell(far: FarRows, model: Model, status: Status) -> Account:
    rows = far.rows
    if status == "skip":
        return Account("Too few rows to tell an outlier from the rest.")
    reason = f" Such rows {far.reason}." if far.reason else ""
    if not len(rows.positions):
        return Account(f"The {_farthest(model)}{reason}")
    is_single = len(rows.positions) == 1
    fault = "lies far from the rest" if is_single else "lie far from the rest"
    gist = f"{in_brief(rows)} {fault}"
    if not is_raised(status):
        return Account(f"The {_farthest(model)}{reason if far.are_excused else ''}", gist)
    summary = f"{sentence(in_full(rows))} {fault}: {_distance(rows)} ({p_clause(rows.p)})."
    if far.are_excused:
        summary += reason
    if distances_of(model).argmax() not in rows.positions:
        summary += f" Taken one at a time, the {_farthest(model)}"
    if rows.sigma_drop >= _DROP_WORTH_TELLING and rows.largest_t <= _EXACT_T:
        them = "it" if is_single else "them"
        summary += f" Without {them}, a typical residual is {percent(rows.sigma_drop)} smaller."
    plots = ("studentized_deleted",) if is_single else ("robust_distance", "studentized_deleted")
    return Account(summary, gist, advise_on(rows), numbers_of(model, rows.positions), plots=plots)


def _farthest(model: Model) -> str:
    distances = distances_of(model)
    row, size = model.design.mention(int(distances.argmax())), fixed(distances.max(), 1)
    return f"farthest is {row}, {size} standard deviations from the fit of the others."


def _distance(rows: Outliers) -> str:
    if rows.model.design.outcomes.labels:
        return f"{'an outcome' if len(rows.positions) == 1 else 'outcomes'} that the others all but rule out"
    fit = rows.model.fit  # `largest_t` may be from a fit without more rows than are named.
    size = Deletion(fit, rows.positions).t.max() if not fit.design.family.is_generalised else rows.largest_t
    if size > _EXACT_T:
        return "the other rows fit exactly"
    distance = f"{fixed(size, 1)} standard deviations from the fit of the others"
    return distance if len(rows.positions) == 1 else f"up to {distance}"


CHECK = Check("outliers", "Outliers", "the unusual rows", "rows", far_rows_of, grade, tell)
