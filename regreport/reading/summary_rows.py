"""Rows below a table that describe it, such as Mean, SD and Total, and are no cases."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from regreport.arrays import Array
from regreport.exceptions import RegreportError
from regreport.reading.columns import Numbers
from regreport.reading.numbers import read_number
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
# These name states, countries and people too.
_SHORT_LABEL = re.compile(
    r"\W*(s\.?[de]|sem|std|var|cv|iqr|min|max|range|mode|count|n|all|media|summary"
    r"|(\w+ )?statistics)\W*",
    re.IGNORECASE,
)
# A row with no label is held against the first two alone: a real case may well be the median or the largest.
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
_COLUMNS = 40


@dataclass(frozen=True)
class _Row:
    label: str  # Empty if no cell names a statistic.
    after_gap: bool

    @property
    def plain(self) -> bool:
        return bool(SUMMARY_LABEL.fullmatch(self.label))


def without_summaries(table: Table, lines: Array) -> Table:
    """`lines` are the rows' places in the grid, which show where empty rows stood."""
    start = max(len(table) - _MOST_ROWS, 3)
    if start >= len(table):
        return table
    gaps = np.diff(lines) > 1
    if gaps.mean() > 0.5:
        gaps[:] = False  # A file that is double-spaced sets nothing off.
    tail = [
        _Row(label, bool(gap)) for label, gap in zip(_labels(table, start), gaps[start - 1 :], strict=True)
    ]
    for size in range(len(tail), 0, -1):
        block = tail[-size:]
        labelled = sum(bool(row.label) for row in block)
        set_off = block[0].after_gap and all(row.label for row in block[1:] if row.after_gap)
        if not (labelled == size or set_off):
            continue
        above = table.take(slice(len(table) - size))
        named = listing(repr(shorten(row.label, 30)) for row in block if row.label)
        rows = row_list(table.rows[-size:]) + (f" ({named})" if named else "")
        if set_off and block[0].label and labelled * 2 > size and any(row.plain for row in block):
            above.note(f"Set off below the table as a summary, and left out: {rows}.")
            return above
        computed = _computed(table, above, block)
        if all(computed):
            above.warn(f"Left out, as a summary or a total whose numbers follow from the rows above: {rows}.")
            return above
        # One last row with a plain label gets its warning when the model's rows are known.
        if (set_off and (labelled or any(computed))) or (size > 1 and block[0].plain):
            table.warn(f"The {rows} may be a summary of the table. If so, remove it from the data.")
            return table
    return table


def _labels(table: Table, start: int) -> list[str]:
    """A label counts only if its column does not have it further up, as a level."""
    labels = [""] * (len(table) - start)
    for position in range(min(len(table.names), _COLUMNS)):
        cells = table.cells[position]
        for at, cell in enumerate(cells.iloc[start:].tolist()):
            text = cell.strip() if isinstance(cell, str) and not labels[at] else ""
            if (SUMMARY_LABEL.fullmatch(text) or _SHORT_LABEL.fullmatch(text)) and (cells == cell).sum() == 1:
                labels[at] = text
    return labels


def _computed(table: Table, above: Table, block: list[_Row]) -> list[bool]:
    """For each row, whether one statistic of the rows above gives its numbers, as they are rounded."""
    trial = above.take(slice(None))  # So that what reading a column notes is not reported.
    matches: list[list[Array]] = [[] for _ in block]
    for position, name in enumerate(table.names[:_COLUMNS]):
        cells = as_text(table.cells[position].iloc[len(above) :]).tolist()
        written = [read_number(cell.strip()) for cell in cells]
        statistics = _statistics(trial, name) if any(written) else None
        for found, cell, number in zip(matches, cells, written, strict=True):
            if number and statistics is not None:
                decimals = len(re.sub(r"^[^.,]*|\D", "", cell))
                slack = 0.51 * 10.0**-decimals + 1e-9 * np.abs(statistics)
                found.append(
                    np.any([np.abs(statistics - v) <= slack for v in number.readings.values()], axis=0)
                )
    return [
        len(found) > 1 and bool(np.all(found, axis=0)[: None if row.label else 2].any())
        for row, found in zip(block, matches, strict=True)
    ]


def _statistics(table: Table, name: str) -> Array | None:
    try:
        column = table.values(name, want_numbers=True)
    except RegreportError:
        return None
    if not isinstance(column, Numbers) or (~column.missing).sum() < 3:
        return None
    with np.errstate(all="ignore"):
        values = np.array(
            [statistic(column.values[~column.missing]) for statistic in _STATISTICS], dtype=float
        )
    return np.where(np.isfinite(values), values, np.nan)
