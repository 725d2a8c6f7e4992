"""Do the coefficients hang on a few rows?"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from regreport.arrays import Array
from regreport.fitting.fit import Fit
from regreport.reading.columns import Levels
from regreport.verdict import thresholds
from regreport.verdict.check import Case, Check, Status
from regreport.verdict.outliers import name_rows, row_advice, sentence
from regreport.verdict.unusual import Outliers, Removal
from regreport.words import fixed, listing, number, without_reference

NAME = "influence"


@dataclass(frozen=True)
class Influence:
    removal: Removal
    status: Status


def influential_rows(fit: Fit, alpha: float) -> tuple[Array, Status]:
    """Single rows that move the fit far, and by more than their leverage alone would lead one to expect."""
    if fit.perfect or fit.df_residual < 3:
        return np.empty(0, dtype=int), "pass"
    squares, reach = fit.errors**2 / (fit.sigma**2 * fit.slack), fit.leverage / fit.slack
    cooks_d = squares * reach / fit.p
    positions = np.flatnonzero(cooks_d >= min(special.fdtri(fit.p, fit.df_residual, 0.2), 1 / fit.p))
    df, cooks_d = fit.df_residual - 1, cooks_d[positions]
    t = np.sqrt(squares[positions] * df / np.maximum(fit.df_residual - squares[positions], 1e-12))
    # A Bonferroni correction that spends its error rate on the rows that could do the most harm.
    p = 2 * special.stdtr(df, -t) * np.nansum(reach) / reach[positions]
    moved = np.abs(fit.q[positions] @ fit.r_inverse.T) / np.sqrt(fit.inverse_diagonal)
    dfbetas = moved.max(axis=1, initial=0) * t / np.sqrt(fit.slack[positions])
    leverage = fit.leverage[positions]
    remote = (leverage >= max(0.5, 3 * fit.p / fit.n)) & ((leverage >= 0.8) | (t >= 2))
    major = cooks_d >= 1
    warned = ((p < alpha * thresholds.INFLUENCE_WARN_SHARE) & (dfbetas >= thresholds.OUTLIER_SHIFT)) | (
        major & remote
    )
    failed = major & (p < alpha * thresholds.WARN_SHARE * 0.6)
    return positions[warned | failed], "fail" if failed.any() else "warn" if warned.any() else "pass"


def find_influence(fit: Fit, outliers: Outliers, alpha: float) -> Influence:
    positions, status = influential_rows(fit, alpha)
    group, among = outliers.status(alpha), np.isin(positions, outliers.positions).any()
    if (
        group == "pass"
        or not (among or outliers.largest_shift >= thresholds.OUTLIER_SHIFT)
        or (status, group) == ("fail", "warn")
    ):
        return Influence(Removal(fit, positions), status)
    # Beside a masked group, single-row measures accuse the good rows that the group has pushed away.
    drives = status == "fail" or outliers.largest_shift >= thresholds.GROUP_SHIFT
    return Influence(outliers, group if drives else "warn")


def unchecked_rows(fit: Fit) -> Array:
    """Rows of leverage 1, apart from those alone in a level or an indicator, which the data check covers."""
    positions = np.flatnonzero(np.isnan(fit.slack))
    if not len(positions):
        return positions
    cells = [v.values.codes for v in fit.design.variables.values() if isinstance(v.values, Levels)]
    cells += [x for x in fit.design.matrix.T if np.isin(x, (0, 1)).all()]

    def alone(i: int) -> bool:
        in_cell = np.ones(fit.n, dtype=bool)
        for column in cells:
            in_cell &= column == column[i]
        return bool(cells) and in_cell.sum() <= thresholds.RARE_LEVEL

    return np.array([i for i in positions.tolist() if not alone(i)], dtype=int)


def describe(found: Influence, case: Case) -> Check:
    fit, removal = case.fit, found.removal
    design, cooks_d = fit.design, case.observations.cooks_d
    if len(unchecked := unchecked_rows(fit)) and fit.df_residual >= 3 and found.status != "fail":
        return _describe_unchecked(unchecked, case)
    if fit.df_residual < 3:
        return Check(NAME, "skip", "With so few rows, every one of them decides the fit.")
    if found.status == "pass":
        top = int(np.nanargmax(cooks_d))
        return Check(
            NAME,
            "pass",
            f"No row moves the fit unduly. The largest Cook's D is {number(cooks_d[top], 2)}, "
            f"for {design.mention(top)}.",
        )
    positions = removal.positions
    single = len(positions) == 1
    verb = ("drive" if found.status == "fail" else "pull") + "s" * single
    gist = f"{name_rows(design, positions)} {verb} the fit"
    summary = sentence(gist)
    summary += (
        f" (Cook's D {number(cooks_d[positions[0]])}, leverage {fixed(fit.leverage[positions[0]])})."
        if single
        else "."
    )
    moved = sorted(removal.shifts, key=lambda name: -removal.shifts[name][2])
    if moved:
        before, after, _ = removal.shifts[moved[0]]
        label = next(without_reference(column.label) for column in design.columns if column.name == moved[0])
        summary += (
            f" Without {'it' if single else 'them'}, the coefficient of {label} goes from {number(before)} "
            f"to {number(after)}."
        )
    terms = [
        c.term
        for c in design.columns
        if c.term and removal.shifts.get(c.name, (0, 0, 0))[2] >= thresholds.OUTLIER_SHIFT
    ]
    rows = tuple(design.rows[positions].tolist())
    return Check(
        NAME, found.status, summary, rows, tuple(dict.fromkeys(terms)), row_advice(len(rows)), gist=gist
    )


def _describe_unchecked(positions: Array, case: Case) -> Check:
    fit = case.fit
    weight = np.abs(fit.q[positions] @ fit.r_inverse.T).max(axis=0) / np.sqrt(fit.inverse_diagonal)
    terms = tuple(
        dict.fromkeys(
            c.term for c, share in zip(fit.design.columns, weight, strict=True) if c.term and share > 0.1
        )
    )
    single = len(positions) == 1
    gist = f"{name_rows(fit.design, positions)} alone decide{'s' * single} {listing(terms) or 'the fit'}"
    summary = (
        f"{sentence(gist)}: at a leverage of 1 the fit passes through a row whatever its response, "
        "and no other row can check it."
    )
    advice = (
        f"Check {'it' if single else 'them'} against the source, "
        "and collect more rows in that region before trusting the coefficient."
    )
    return Check(NAME, "fail", summary, tuple(fit.design.rows[positions].tolist()), terms, advice, gist=gist)
