"""Do some rows lie far from what the others predict?"""

import numpy as np

from regreport.arrays import Array
from regreport.fitting.design import Design
from regreport.verdict.check import Case, Check
from regreport.verdict.unusual import Outliers
from regreport.words import count, fixed, listing, number, p_clause, row_list

NAME = "outliers"
ADVICE = (
    "Check {them} against the source. Correct an error; if the values are right, keep {them}, "
    "and report the fit both with and without."
)


def name_rows(design: Design, positions: Array) -> str:
    if design.labels is None:
        return row_list(design.rows[positions], 10)
    return listing(
        [design.mention(i) for i in positions[:6]] + [""] * (len(positions) - 6),
        4 if len(positions) > 5 else 5,
    )


def row_advice(rows: int) -> str:
    return ADVICE.format(them="it" if rows == 1 else "them")


def sentence(text: str) -> str:
    """Capitalises our own words, and leaves a row's label as it is."""
    return "R" + text[1:] if text.startswith(("row ", "rows ")) else text


def describe(found: Outliers, case: Case) -> Check:
    fit, positions, observations = case.fit, found.positions, case.observations
    if fit.df_residual < 3:
        return Check(NAME, "skip", "Too few rows to tell an outlier from the rest.")
    status = found.status(case.alpha)
    if status == "pass" and len(positions):
        return Check(
            NAME,
            "pass",
            f"{count(len(positions), 'row')} of {fit.n:,} lie beyond a normal tail, "
            "too few to change the fit.",
        )
    if status == "pass":
        return Check(NAME, "pass", "No row, and no group of rows, lies too far from the rest.")
    single = len(positions) == 1
    worst_first = positions[
        np.argsort(-np.nan_to_num(np.abs(observations.studentized[positions])), kind="stable")
    ]
    gist = (
        f"{name_rows(fit.design, positions if len(positions) <= 11 else worst_first)} "
        f"{'lies' if single else 'lie'} far from the rest"
    )
    distance = (
        "the other rows fit exactly"
        if found.largest_t > 1e5
        else f"{'' if single else 'up to '}{fixed(found.largest_t, 1)} standard deviations off"
    )
    summary = f"{sentence(gist)}: {distance} (corrected {p_clause(found.p)})."
    if found.clean is not None and found.sigma_drop >= 0.01:
        summary += (
            f" Without {'it' if single else 'them'}, s falls from {number(fit.sigma)} to "
            f"{number(found.clean.sigma)}."
        )
    missed = np.count_nonzero(~(observations.bonferroni_p[positions] < case.alpha))
    if not single and missed > len(positions) / 2:
        which = "them" if missed == len(positions) else f"{missed:,} of them"
        summary += f" They mask one another, so the tests of single rows miss {which}."
    rows = tuple(fit.design.rows[positions].tolist())
    return Check(NAME, status, summary, rows, advice=row_advice(len(rows)), gist=gist)
