"""Rows below a table that describe it, such as Mean, SD and Total, and are no cases."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from regreport.arrays import Array
from regreport.exceptions import RegreportError
from regreport.reading.columns import Numbers
from regreport.reading.numbers import Written, read_number
from regreport.reading.table import Table, as_text
from regreport.words import listing, row_list, shorten

TOTALS = r"(grand |sub)?(totals?|sum|summe|gesamt|insgesamt|ergebnis|totale|totaal)"
SUMMARY_LABEL = re.compile(
    rf"\W*((overall|sample|column|arithmetic) )?({TOTALS}|means?|averages?|avg|median|variance"
    r"|minimum|maximum|st(d|andard)?\W{0,2}(dev(iation)?|err(or)?)|mittelwert|durchschnitt"
    r"|standardabweichung|moyenne|médiane|écart.type|somme|promedio|média|mediana"
    r"|desviación \w+|gemiddelde)\b.{0,20}",
    re.IGNORECASE,
)
# Short labels are less sure, since they name states, countries and people too.
_SHORT_LABEL = re.compile(
    r"\W*(s\.?[de]|sem|std|var|cv|iqr|min|max|range|mode|count|n|all|media|summary"
    r"|(\w+ )?statistics)\W*",
    re.IGNORECASE,
)
# A row with no label is compared only with the sum and the mean: a case may be the median or the largest.
_STATISTICS: tuple[Callable[[Array], Any], ...] = (
    np.sum,
    np.mean,
    np.median,
    np.std,
    np.min,
    np.max,
    np.ptp,
    len,
    lambda x: np.std(x, ddof=1),
    lambda x: np.var(x, ddof=1),
    lambda x: np.std(x, ddof=1) / np.sqrt(len(x)),
)
_MOST_ROWS = 12
_MOST_COLUMNS = 40
# An ordinary row often matches a statistic in a column of few values, or one that many rows are near.
_FEW_VALUES = 10
_COMMON_SHARE = 0.1
_KEEP = "--summary-rows keep"


@dataclass(frozen=True)
class _Row:
    label: str  # Empty if no cell names a statistic.
    after_gap: bool

    @property
    def surely_labelled(self) -> bool:
        return bool(SUMMARY_LABEL.fullmatch(self.label))


@dataclass(frozen=True)
class _Match:
    """Says how a row's numbers agree with the one statistic of the rows above that suits them best."""

    follows: bool
    telling: int  # The numbers that agree, and would hardly do so by chance.


def without_summaries(table: Table, lines: Array) -> Table:
    """Returns the table without its summary rows. `lines`, the rows' places in the grid, show the gaps."""
    if table.options.summary_rows == "keep":
        return table
    doubtful: list[_Row] = []
    for block in _possible_blocks(table, lines):
        above = table.take(slice(len(table) - len(block)))
        matches = _matches(table, above, block)
        if _is_summary(block, matches):
            certain = block[0].after_gap and block[0].label and all(match.follows for match in matches)
            tell = above.guess if certain else above.warn
            tell(f"Left out, as a summary of the rows above: {_named(table, block)}. {_KEEP} undoes that.")
            return above
        if not doubtful and _may_be_summary(block, matches):
            doubtful = block
    if doubtful:
        table.warn(f"The {_named(table, doubtful)} may be a summary. If so, remove it; if not, give {_KEEP}.")
    return table


def _possible_blocks(table: Table, lines: Array) -> Iterator[list[_Row]]:
    """Yields the runs of last rows that all have a label or that an empty row sets off, longest first."""
    start = max(len(table) - _MOST_ROWS, 3)
    if start >= len(table):
        return
    gaps = np.diff(lines) > 1
    if gaps.mean() > 0.5:
        gaps[:] = False  # A file that is double-spaced sets nothing off.
    tail = [
        _Row(label, bool(gap)) for label, gap in zip(_labels(table, start), gaps[start - 1 :], strict=True)
    ]
    for first in range(len(tail)):
        block = tail[first:]
        set_off = block[0].after_gap and all(row.label for row in block[1:] if row.after_gap)
        if set_off or all(row.label for row in block):
            yield block


def _is_summary(block: list[_Row], matches: list[_Match]) -> bool:
    """Decides by the block's numbers. Labels and empty rows only point to a block."""
    following = [match for match in matches if match.follows]
    telling = sum(match.telling for match in following)
    if block[0].after_gap and block[0].label and matches[0].follows:
        # Some rows may hold a statistic that is not known here, such as a quartile.
        return telling > 0 and len(following) * 2 > len(block)
    return len(following) == len(block) and matches[0].telling > 0 and telling > 1


def _may_be_summary(block: list[_Row], matches: list[_Match]) -> bool:
    if len(block) == 1 and block[0].surely_labelled:
        return False  # It gets its warning when the model's rows are known.
    if block[0].after_gap:
        return any(row.label for row in block) or any(match.telling > 1 for match in matches)
    return len(block) > 1 and any(row.surely_labelled for row in block)


def _named(table: Table, block: list[_Row]) -> str:
    rows = row_list(table.rows[-len(block) :])
    labels = [repr(shorten(row.label, 30)) for row in block if row.label]
    return f"{rows} ({listing(labels)})" if labels else rows


def _labels(table: Table, start: int) -> list[str]:
    """Returns each last row's label, such as Mean, or "". A text that its column repeats is only a level."""
    labels = [""] * (len(table) - start)
    for position in range(min(len(table.names), _MOST_COLUMNS)):
        cells = table.cells[position]
        for at, cell in enumerate(cells.iloc[start:].tolist()):
            text = cell.strip() if isinstance(cell, str) and not labels[at] else ""
            if (SUMMARY_LABEL.fullmatch(text) or _SHORT_LABEL.fullmatch(text)) and (cells == cell).sum() == 1:
                labels[at] = text
    return labels


def _matches(table: Table, above: Table, block: list[_Row]) -> list[_Match]:
    trial = above.take(slice(None))  # So that what reading a column notes is not reported.
    misses = np.zeros((len(block), len(_STATISTICS)), dtype=int)
    telling = np.zeros_like(misses)
    for position, name in enumerate(table.names[:_MOST_COLUMNS]):
        cells = as_text(table.cells[position].iloc[len(above) :]).str.strip().tolist()
        written = {row: number for row, cell in enumerate(cells) if (number := read_number(cell))}
        if not written or (values := _known_numbers(trial, name)) is None:
            continue
        with np.errstate(all="ignore"):
            statistics = np.array([statistic(values) for statistic in _STATISTICS], dtype=float)
        statistics[np.isinf(statistics)] = np.nan
        for row, number in written.items():
            agrees = _rounds_to(statistics, cells[row], number)
            misses[row] += ~agrees
            if agrees.any() and not _is_common(values, cells[row], number):
                telling[row] += agrees
    matches = []
    for last, missed, told in zip(block, misses, telling, strict=True):
        # A row of totals may also hold a rate, which is no sum.
        suits = ((missed == 0) | (told > missed))[: None if last.label else 2]
        matches.append(_Match(bool(suits.any()), int(told[: len(suits)][suits].max(initial=0))))
    return matches


def _rounds_to(values: Array, cell: str, number: Written) -> Array:
    decimals = len(re.sub(r"^[^.,]*|\D", "", cell))
    slack = 0.51 * 10.0**-decimals + 1e-9 * np.abs(values)
    return np.asarray(np.any([np.abs(values - value) <= slack for value in number.readings.values()], axis=0))


def _is_common(values: Array, cell: str, number: Written) -> bool:
    alike = _rounds_to(values, cell, number)
    return bool(alike.any() and (alike.mean() > _COMMON_SHARE or len(np.unique(values)) <= _FEW_VALUES))


def _known_numbers(table: Table, name: str) -> Array | None:
    try:
        column = table.values(name, want_numbers=True)
    except RegreportError:
        return None
    if not isinstance(column, Numbers) or (~column.missing).sum() < 3:
        return None
    return np.asarray(column.values[~column.missing])
