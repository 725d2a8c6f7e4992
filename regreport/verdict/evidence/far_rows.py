"""The rows that lie far from the rest, and the reasons why they may be no mistakes."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from regreport.arrays import Array, largest
from regreport.measures.generalised import deleted_residuals
from regreport.reading.columns import codes_or_numbers
from regreport.verdict.evidence.curves import Curve, curve_of
from regreport.verdict.evidence.groups import groupings_of, shared_groups
from regreport.verdict.evidence.improbable import find_improbable
from regreport.verdict.evidence.order import in_order, order_of
from regreport.verdict.evidence.quasi_differences import earlier_rows
from regreport.verdict.evidence.serial import AUTOCORRELATION, serial_of
from regreport.verdict.evidence.spread import spread_of
from regreport.verdict.evidence.tails import beyond_a_gap, gross_rows, is_tail
from regreport.verdict.evidence.unusual import GROSS_T, Outliers, Removal, find_outliers
from regreport.verdict.model import Model, once
from regreport.verdict.phrases import plain
from regreport.verdict.status import FAIL_LEVEL, PERSISTS

_A_FEW = 4
_MOST_OF_THEM = 0.7
_ALLOWANCE = 1.15  # On Bonferroni's limit, since what the rows are measured against is itself estimated.
# A curve that leaves so little noise, at this p, makes its own end stand out.
_MOSTLY_CURVE, _CERTAIN_CURVE = 0.75, 1e-4


@dataclass(frozen=True)
class FarRows:
    """The `rows` are named. Where there is a `reason`, it accounts for others, or makes these less grave."""

    rows: Outliers
    reason: str = ""  # Completes "Such rows ...".
    alike: tuple[int, ...] = ()  # The positions of rows that are excused by what they share.
    are_excused: bool = False  # The named rows have that reason too, and are named for their distance alone.


@once
def far_rows_of(model: Model) -> FarRows:
    rows = _found(model)
    if not len(rows.positions):
        return FarRows(rows)
    shared = what_they_share(rows)
    if not (reason := shared or _reason_for(rows)):
        return FarRows(rows)
    alike = tuple(rows.positions) if shared else ()
    apart = beyond_a_gap(rows) if shared else gross_rows(rows)
    if len(apart):
        return FarRows(replace(rows, positions=apart), reason, alike)
    sizes = distances_of(model)[rows.positions]
    gross = np.sort(rows.positions[largest(np.where(sizes >= GROSS_T, sizes, np.nan), _A_FEW)])
    return FarRows(replace(rows, positions=gross), reason, alike, are_excused=True)


def _found(model: Model) -> Outliers:
    if model.design.family.is_generalised:
        return find_improbable(model)
    rows = find_outliers(model)
    # Trimming many rows makes any of them look far out, so a larger group must be certain.
    is_doubtful = len(rows.positions) > _A_FEW and rows.p >= model.alpha * FAIL_LEVEL
    return replace(rows, positions=rows.positions[:0]) if is_doubtful else rows


def distances_of(model: Model) -> Array:
    """Returns how many standard deviations each row lies from the fit of the others, or 0 if undefined."""
    fit = model.fit
    if fit.design.family.is_generalised:
        return np.asarray(np.nan_to_num(np.abs(deleted_residuals(fit))) / fit.spread)
    squares = np.nan_to_num(model.studentized) ** 2
    return np.asarray(np.sqrt(squares * (fit.df_residual - 1) / np.maximum(fit.df_residual - squares, 1e-12)))


def _reason_for(rows: Outliers) -> str:
    """Returns a reason, other than what they share, that completes "Such rows ...", or an empty text."""
    if _are_like_their_group(rows):
        return "lie nearer to the rest of their group"
    if _are_like_their_time(rows):
        return "lie nearer to their neighbours in time"
    if _are_within_their_spread(rows):
        return "lie where the residuals spread more widely"
    if _end_a_curve(rows):
        return "lie at the end of a curve that the model misses"
    if not rows.model.design.family.fixes_scale and is_tail(rows):  # The others set their own tails.
        return "lie at the far end of a long tail"
    return ""


def what_they_share(rows: Removal) -> str:
    """Says whether the rows make up a level, a dose, a subject or a stretch of time, or returns ""."""
    model, positions = rows.model, rows.positions
    if len(positions) < 2:
        return ""
    cells = {grouping.name: grouping.levels.codes for grouping in groupings_of(model)[:1]}
    for name, levels in {**model.design.absorbed, **model.design.clusters}.items():
        cells[name] = levels.codes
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
            return f"mostly have the same {name} as other far rows"
    return "make up stretches of the series" if _are_a_stretch(rows) else ""


def _is_replicated(codes: Array) -> bool:
    """Tells whether most values repeat. If they do so only by chance, equal rows are one mistake."""
    return bool(np.mean(np.bincount(codes)[codes] > 1) >= _MOST_OF_THEM)


def _are_a_stretch(rows: Removal) -> bool:
    """Tells whether the rows are neighbours in a series whose errors wander, and none is gross."""
    model, positions = rows.model, rows.positions
    if order_of(model).time is None or rows.rest is None:
        return False
    if serial_of(model).correlation < AUTOCORRELATION.warn:
        return False
    earlier = earlier_rows(in_order(model).design)
    is_adjacent = np.isin(earlier[positions], positions) | np.isin(positions, earlier[positions])
    is_gross = np.abs(rows.residuals[positions]).max() >= 2 * GROSS_T * rows.rest.fit.sigma
    return bool(is_adjacent.mean() >= _MOST_OF_THEM and not is_gross)


def _are_ordinary(residuals: Array, rows: Removal) -> bool:
    fit, others = rows.model.fit, np.delete(residuals, rows.positions)
    limit = -special.stdtrit(fit.df_residual, rows.model.alpha * FAIL_LEVEL / 2 / fit.n)
    scale = np.sqrt(np.mean(others**2) * fit.n / fit.df_residual)
    return bool(np.abs(residuals[rows.positions]).max() < _ALLOWANCE * limit * scale)


def _are_like_their_group(rows: Removal) -> bool:
    found = (grouping.levels for grouping in groupings_of(rows.model) if grouping.kind != "category")
    if (groups := next(iter([*shared_groups(rows.model), *found]), None)) is None:
        return False
    residuals = rows.residuals
    sums_of_others = np.bincount(groups.codes, residuals)[groups.codes] - residuals
    return _are_ordinary(residuals - sums_of_others / np.maximum(groups.counts[groups.codes] - 1, 1), rows)


def _are_like_their_time(rows: Removal) -> bool:
    design, residuals = in_order(rows.model).design, rows.residuals
    correlation = serial_of(rows.model).correlation
    if design.time is None or correlation <= AUTOCORRELATION.fail:
        return False
    earlier = earlier_rows(design)
    return _are_ordinary(residuals - correlation * np.where(earlier < 0, residuals, residuals[earlier]), rows)


def _are_within_their_spread(rows: Removal) -> bool:
    spread = spread_of(rows.model)
    if spread is None or spread.widths is None or not _are_ordinary(rows.residuals / spread.widths, rows):
        return False
    if spread.widths[rows.positions[np.abs(rows.residuals[rows.positions]).argmax()]] <= spread.widths.mean():
        return False
    # The other rows must show this spread too, but a small noisy level has few left to show it.
    in_noisiest = (spread.widths[rows.positions] == spread.widths.max()).all()
    if spread.direction.kind == "levels" and in_noisiest and len(rows.positions) > 1:
        return True
    if rows.rest is None or rows.rest.fit.perfect:
        return False
    left = spread_of(rows.rest)
    return left is not None and left.uncorrected.get(spread.direction.key, 1.0) < PERSISTS


def _end_a_curve(rows: Removal) -> bool:
    """Tells whether the rows end a missed curve that the other rows show too."""

    def is_mostly_curve(curve: Curve | None) -> bool:
        return bool(curve and curve.best and curve.best.share > _MOSTLY_CURVE and curve.p < _CERTAIN_CURVE)

    if not is_mostly_curve(curve_of(rows.model)) or rows.rest is None or rows.rest.fit.perfect:
        return False
    return is_mostly_curve(curve_of(rows.rest))
