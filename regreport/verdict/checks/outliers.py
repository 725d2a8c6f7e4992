"""Do some rows lie far from the rest, alone or as a group that hides its members?"""

from dataclasses import dataclass, replace

from regreport.verdict.change import Change
from regreport.verdict.check import Account, Check
from regreport.verdict.model import Model
from regreport.verdict.moves.move import RESHAPING
from regreport.verdict.status import FAIL_LEVEL, Status, is_raised, reached
from regreport.verdict.survey.improbable import find_improbable
from regreport.verdict.survey.leverage import can_judge_rows
from regreport.verdict.survey.unusual import DRIVES, GROSS_T, PULLS, SIGMA_DROP, Outliers, find_outliers
from regreport.verdict.wording.phrases import sentence
from regreport.verdict.wording.rows import advise_on, in_brief, in_full, numbers_of
from regreport.words import fixed, p_clause, percent

_A_FEW = 4
_DROP_WORTH_TELLING = 0.03
_EXACT_T = 1e5  # The other rows leave only rounding.


@dataclass(frozen=True)
class FarRows:
    """`excused` counts the rows that stand out only for a reason that is not their own, the `excuse`."""

    rows: Outliers
    excused: int = 0
    excuse: str = ""
    is_tail: bool = False
    alike: tuple[int, ...] = ()  # The positions of those that are excused by what they share.


def examine(model: Model) -> FarRows:
    if not model.design.family.has_robust_fit:
        return FarRows(find_improbable(model))
    rows = find_outliers(model)
    # Trimming many rows makes any of them look far out, so a larger group must be certain.
    is_doubtful = len(rows.positions) > _A_FEW and rows.p >= model.alpha * FAIL_LEVEL
    return FarRows(replace(rows, positions=rows.positions[:0]) if is_doubtful else rows)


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
    is_certain = rows.p < model.alpha * FAIL_LEVEL
    return reached(
        moves or rows.sigma_drop >= SIGMA_DROP.warn or rows.largest_t >= GROSS_T,
        is_certain and (drives or overturns or inflates_errors),
    )


def tell(far: FarRows, model: Model, status: Status) -> Account:
    rows = far.rows
    if status == "skip":
        return Account("Too few rows to tell an outlier from the rest.")
    if not len(rows.positions):
        return Account(_tell_none(far), "the residuals have a long tail" if far.is_tail else "")
    is_single = len(rows.positions) == 1
    fault = "lies far from the rest" if is_single else "lie far from the rest"
    if not is_raised(status):
        verbs = ("is", "changes") if is_single else ("are", "change")
        return Account(
            f"{sentence(in_brief(rows))} {verbs[0]} {_distance(rows)}, but {verbs[1]} nothing that matters.",
            f"{in_brief(rows)} {fault}",
        )
    summary = f"{sentence(in_full(rows))} {fault}: {_distance(rows)} ({p_clause(rows.p)})."
    if rows.sigma_drop >= _DROP_WORTH_TELLING and rows.largest_t <= _EXACT_T:
        them = "it" if is_single else "them"
        summary += f" Without {them}, a typical residual is {percent(rows.sigma_drop)} smaller."
    plots = ("studentized_deleted",) if is_single else ("robust_distance", "studentized_deleted")
    return Account(
        summary, f"{in_brief(rows)} {fault}", advise_on(rows), numbers_of(model, rows.positions), plots=plots
    )


def _tell_none(far: FarRows) -> str:
    if far.excused == 1:
        return f"The farthest row is {far.excuse}."
    if far.excused:
        return f"The {far.excused:,} farthest rows are {far.excuse}."
    return "No row, and no group of rows, lies too far from the rest."


def _distance(rows: Outliers) -> str:
    if rows.model.design.response_labels:
        return f"{'an outcome' if len(rows.positions) == 1 else 'outcomes'} that the others all but rule out"
    if rows.largest_t > _EXACT_T:
        return "the other rows fit exactly"
    distance = f"{fixed(rows.largest_t, 1)} standard deviations from the fit of the others"
    return distance if len(rows.positions) == 1 else f"up to {distance}"


CHECK = Check(
    "outliers", "Outliers", "the unusual rows", "rows", examine, grade, tell, explained_by=RESHAPING
)
