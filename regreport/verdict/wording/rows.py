"""The findings on outliers, and on the rows and clusters that decide the fit."""

import numpy as np

from regreport.arrays import Array
from regreport.invocation import quoted
from regreport.verdict import thresholds
from regreport.verdict.change import changes
from regreport.verdict.check import Check, Status, is_raised
from regreport.verdict.findings import Unusual
from regreport.verdict.grades import grade_influential
from regreport.verdict.model import Model
from regreport.verdict.tests.influence import DecisiveCluster, cooks_distances
from regreport.verdict.tests.unusual import Removal
from regreport.verdict.wording.phrases import coefficient, name_rows, plain, sentence
from regreport.words import count, fixed, listing, number, p_clause, percent

_EXCUSES = {
    "tail": "at the far end of a long tail, which is no sign of a mistake",
    "spread": "ordinary where the spread is so wide",
    "curve": "at the end of the curve that the model misses",
    "groups": "ordinary within the group",
    "time": "ordinary for that stretch of time",
}


def outliers(unusual: Unusual, status: Status) -> Check:
    found, design = unusual.outliers, unusual.outliers.model.design
    if status == "skip":
        return Check("outliers", status, "Too few rows to tell an outlier from the rest.")
    if not len(found.positions):
        if excused := len(unusual.excused.positions):
            return Check(
                "outliers",
                status,
                f"The {'farthest row is' if excused == 1 else f'{excused:,} farthest rows are'} "
                f"{_EXCUSES[unusual.reason]}.",
            )
        return Check("outliers", status, "No row, and no group of rows, lies too far from the rest.")
    single, rows = len(found.positions) == 1, name_rows(design, _worst_first(found))
    distance = (
        "the other rows fit exactly"
        if found.largest_t > 1e5
        else f"{'up to ' * (not single)}{fixed(found.largest_t, 1)} standard deviations from the fit of the "
        "others"
    )
    if not is_raised(status):
        return Check(
            "outliers",
            status,
            f"{sentence(rows)} {'is' if single else 'are'} {distance}, but change{'s' * single} nothing that "
            "matters.",
        )
    gist = f"{rows} {'lies' if single else 'lie'} far from the rest"
    summary = f"{sentence(gist.replace(rows, _in_full(found)))}: {distance} ({p_clause(found.p)})."
    if found.sigma_drop >= 0.03 and found.largest_t <= 1e5:
        summary += (
            f" Without {'it' if single else 'them'}, a typical residual is {percent(found.sigma_drop)} "
            "smaller."
        )
    return Check("outliers", status, summary, gist, _advice(found), _numbers(found.model, found.positions))


def influence(unusual: Unusual, status: Status, outliers_status: Status) -> Check:
    found = unusual.influential
    model, design = found.model, found.model.design
    if status == "skip":
        return Check("influence", status, "With so few rows, every one of them decides the fit.")
    by_rows, cooks_d = grade_influential(unusual, outliers_status), cooks_distances(model.fit)
    if len(unusual.unchecked) and by_rows != "fail":
        return _unchecked(model, unusual.unchecked, status)
    if not is_raised(by_rows):
        if unusual.cluster is not None:
            return _cluster(unusual.cluster, status)
        top = int(cooks_d.argmax())
        return Check(
            "influence",
            status,
            f"No row decides a conclusion. The largest Cook's D is {number(cooks_d[top], 2)}, for "
            f"{design.mention(top)}.",
        )
    single = len(found.positions) == 1
    rows = name_rows(design, _worst_first(found))
    gist = f"{rows} {'drive' if status == 'fail' else 'pull'}{'s' * single} the fit"
    figures = (
        f" (Cook's D {number(cooks_d[found.positions[0]])}, leverage "
        f"{fixed(model.fit.leverage[found.positions[0]])})" * single
    )
    summary = (
        f"{sentence(gist.replace(rows, _in_full(found)))}{figures}. Without {'it' if single else 'them'}, "
        f"{_largest_move(found)}."
    )
    if unusual.cluster is not None:
        summary += f" {_cluster(unusual.cluster, status).summary}"
    moved = (
        design.columns[j].term
        for j, shift in zip(model.focus, found.shifts, strict=True)
        if shift >= thresholds.ROW_SHIFT
    )
    return Check(
        "influence",
        status,
        summary,
        gist,
        _advice(found),
        _numbers(model, found.positions),
        tuple(dict.fromkeys(filter(None, moved))),
    )


def _worst_first(found: Removal) -> Array:
    return np.asarray(found.positions[np.argsort(-np.abs(found.errors[found.positions]), kind="stable")])


def _in_full(found: Removal) -> str:
    return name_rows(found.model.design, _worst_first(found), 10 if found.model.design.labels is None else 5)


def _numbers(model: Model, positions: Array) -> tuple[int, ...]:
    return tuple(np.unique(model.design.rows[positions]).tolist())


def _advice(found: Removal) -> str:
    rows = _numbers(found.model, found.positions)
    them = "it" if len(rows) == 1 else "them"
    if len(rows) > 10:
        return (
            "Find out what these rows have in common; the report lists them. If they are right, report the "
            "fit with and without them."
        )
    how = (
        " ".join(f"--exclude {_to_exclude(found.model, row)}" for row in rows)
        if len(rows) <= 3
        else "--exclude"
    )
    return (
        f"Check {them} against the source. Correct a mistake; otherwise keep {them}, and report the fit "
        f"without {them} too ({how})."
    )


def _to_exclude(model: Model, row: int) -> str:
    """A label would also take the other rows that bear it."""
    rows, labels = model.design.rows, model.design.labels
    if labels is None or model.problem.options.id is None:
        return str(row)
    label = labels[rows == row][0]
    return quoted(str(label)) if label and (rows[labels == label] == row).all() else str(row)


def _largest_move(found: Removal) -> str:
    model = found.model
    if found.rest is None:
        return "too few rows are left to fit"
    before, after = model.estimates, model.estimates_in(found.rest.cov)
    k = int(np.lexsort((found.shifts, changes(before, after, model.alpha)))[-1])
    name = coefficient(model.design, model.focus[k])
    if number(before.values[k]) == number(after.values[k]):
        return (
            f"the standard error of {name} goes from {number(before.errors[k])} to {number(after.errors[k])}"
        )
    text = f"the coefficient of {name} goes from {number(before.values[k])} to {number(after.values[k])}"
    crosses = (before.p_values[k] < model.alpha) != (after.p_values[k] < model.alpha) and np.isfinite(
        after.p_values[k]
    )
    return text + (f", with {p_clause(after.p_values[k])}" if crosses else "")


def _cluster(found: DecisiveCluster, status: Status) -> Check:
    gist = f"one cluster, {found.name} {found.level}, decides a result"
    summary = (
        f"{sentence(gist)}. Without its {count(len(found.removal.positions), 'row')}, "
        f"{_largest_move(found.removal)}."
    )
    advice = "Report the fit without it too, which --subset gives."
    return Check("influence", status, summary, gist, advice)


def _unchecked(model: Model, positions: Array, status: Status) -> Check:
    fit, single = model.fit, len(positions) == 1
    weights = np.abs(fit.q[positions] @ fit.r_inverse.T).max(axis=0) / np.sqrt(fit.inverse_diagonal)
    terms = tuple(
        dict.fromkeys(
            c.term for c, share in zip(fit.design.columns, weights, strict=True) if c.term and share > 0.1
        )
    )
    gist = (
        f"{name_rows(fit.design, positions)} alone decide{'s' * single} "
        f"{listing(map(plain, terms), 3) or 'the fit'}"
    )
    summary = (
        f"{sentence(gist)}: at a leverage of 1 the fit passes through a row whatever its response, and no "
        "other row can check it."
    )
    advice = (
        f"Check {'it' if single else 'them'} against the source, and do not trust that coefficient without "
        f"more rows like {'it' if single else 'them'}."
    )
    return Check("influence", status, summary, gist, advice, _numbers(model, positions), terms)
