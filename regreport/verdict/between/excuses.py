"""Why rows that stand out may be no fault of their own."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special

from regreport.arrays import Array
from regreport.reading.columns import codes_or_numbers
from regreport.verdict.checks import constant_variance, independence, linearity
from regreport.verdict.status import FAIL_LEVEL, PERSISTS, is_raised
from regreport.verdict.survey.series import earlier_rows
from regreport.verdict.survey.tails import is_tail
from regreport.verdict.survey.unusual import GROSS_T, Outliers, Removal
from regreport.verdict.wording.phrases import plain

if TYPE_CHECKING:
    from regreport.verdict.evidence import Evidence

OF_A_TAIL = "at the far end of a long tail, which is no sign of a mistake"
_MOST_OF_THEM = 0.7
_ALLOWANCE = 1.15  # On Bonferroni's limit, since what the rows are measured against is itself estimated.
# A curve that leaves so little noise, at this p, makes its own end stand out.
_MOSTLY_CURVE, _CERTAIN_CURVE = 0.75, 1e-4


def excuse_for(rows: Outliers, evidence: "Evidence") -> str:
    """Beside what they share. Completes "The farthest rows are ...", or is empty."""
    if _are_like_their_group(rows):
        return "ordinary within the group"
    if _are_like_their_time(rows, evidence):
        return "ordinary for that stretch of time"
    if are_within_their_spread(rows, evidence):
        return "ordinary where the spread is so wide"
    if _end_a_curve(rows, evidence):
        return "at the end of the curve that the model misses"
    if not evidence.model.design.family.fixes_scale and is_tail(rows):  # The others set their own tails.
        return OF_A_TAIL
    return ""


def what_they_share(rows: Removal, evidence: "Evidence") -> str:
    """Rows that make up a level, a dose, a subject or a stretch of time tell of that, not of themselves."""
    model, positions = rows.model, rows.positions
    if len(positions) < 2:
        return ""
    cells = {grouping.name: grouping.levels.codes for grouping in model.groupings[:1]}
    cells |= {
        name: levels.codes for name, levels in {**model.design.absorbed, **model.design.clusters}.items()
    }
    for name, variable in model.design.predictors.items():
        if (column := codes_or_numbers(variable.values)).ndim == 1:
            cells[plain(name)] = column
    if len(model.design.predictors) > 1:
        cells["cell of the design"] = model.fit.fitted.round(9)
    for name, column in cells.items():
        if pd.Series(column[positions]).duplicated(keep=False).mean() < _MOST_OF_THEM:
            continue
        codes = pd.factorize(column)[0]
        named = np.bincount(codes[positions], minlength=codes.max() + 1)
        is_theirs = (named >= 2) & (2 * named >= np.bincount(codes)) & _is_replicated(codes)
        if is_theirs[codes[positions]].mean() >= _MOST_OF_THEM:
            return f"alike in their {name}, which is no sign of a mistake"
    return "one stretch of the series" if _are_a_stretch(rows, evidence) else ""


def _is_replicated(codes: Array) -> bool:
    """Where values repeat only by chance, equal rows are more likely the same mistake."""
    return bool(np.mean(np.bincount(codes)[codes] > 1) >= _MOST_OF_THEM)


def _are_a_stretch(rows: Removal, evidence: "Evidence") -> bool:
    """Errors that wander stay far out for a while, though not as far as a gross mistake."""
    model, positions = rows.model, rows.positions
    if model.order.time is None or not is_raised(evidence.grade(independence.CHECK)) or rows.rest is None:
        return False
    earlier = earlier_rows(model.in_order.design)
    is_adjacent = np.isin(earlier[positions], positions) | np.isin(positions, earlier[positions])
    is_gross = np.abs(rows.residuals[positions]).max() >= 2 * GROSS_T * rows.rest.fit.sigma
    return bool(is_adjacent.mean() >= _MOST_OF_THEM and not is_gross)


def _are_ordinary(residuals: Array, rows: Removal) -> bool:
    fit, others = rows.model.fit, np.delete(residuals, rows.positions)
    limit = -special.stdtrit(fit.df_residual, rows.model.alpha * FAIL_LEVEL / 2 / fit.n)
    scale = np.sqrt(np.mean(others**2) * fit.n / fit.df_residual)
    return bool(np.abs(residuals[rows.positions]).max() < _ALLOWANCE * limit * scale)


def _are_like_their_group(rows: Removal) -> bool:
    found = (grouping.levels for grouping in rows.model.groupings if grouping.kind != "category")
    if (groups := next(iter([*rows.model.groups, *found]), None)) is None:
        return False
    residuals = rows.residuals
    sums_of_others = np.bincount(groups.codes, residuals)[groups.codes] - residuals
    return _are_ordinary(residuals - sums_of_others / np.maximum(groups.counts[groups.codes] - 1, 1), rows)


def _are_like_their_time(rows: Removal, evidence: "Evidence") -> bool:
    design, residuals = rows.model.in_order.design, rows.residuals
    correlation = evidence[independence.CHECK].serial.correlation
    if design.time is None or correlation <= independence.AUTOCORRELATION.fail:
        return False
    earlier = earlier_rows(design)
    return _are_ordinary(residuals - correlation * np.where(earlier < 0, residuals, residuals[earlier]), rows)


def are_within_their_spread(rows: Removal, evidence: "Evidence") -> bool:
    spread = evidence[constant_variance.CHECK]
    if spread is None or spread.widths is None or not _are_ordinary(rows.residuals / spread.widths, rows):
        return False
    # The other rows must show this spread too, but a small noisy level has few left to show it.
    in_noisiest = (spread.widths[rows.positions] == spread.widths.max()).all()
    if spread.direction.kind == "levels" and in_noisiest and len(rows.positions) > 1:
        return True
    if rows.rest is None or rows.rest.fit.perfect:
        return False
    return constant_variance.retest(spread, constant_variance.examine(rows.rest)) < PERSISTS


def _end_a_curve(rows: Removal, evidence: "Evidence") -> bool:
    """With little noise, the end of any missed curve stands out. The other rows then show that curve too."""

    def is_mostly_curve(curve: linearity.Curve | None) -> bool:
        return bool(curve and curve.best and curve.best.share > _MOSTLY_CURVE and curve.p < _CERTAIN_CURVE)

    if not is_mostly_curve(evidence[linearity.CHECK]) or rows.rest is None or rows.rest.fit.perfect:
        return False
    return is_mostly_curve(linearity.examine(rows.rest))
