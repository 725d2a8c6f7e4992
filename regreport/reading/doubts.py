"""Rows and values that read well, and yet are probably no data: totals, and codes for missing."""

import itertools
import re
from collections.abc import Iterator

import numpy as np

from regreport.arrays import ALL, Array, largest
from regreport.reading.layout import sample_width
from regreport.reading.summary_rows import SUMMARY_LABEL, TOTALS
from regreport.reading.table import Table
from regreport.words import count, exact, listing, row_list

_INNER_LABEL = re.compile(rf"\W*{TOTALS}\b.{{0,40}}|.{{0,40}}\b{TOTALS}\W*", re.IGNORECASE)
_MOST_CODES = 3
_MISSING_CODE = re.compile(r"-?9{2,}|-9{2,}\.9+|9{3,}\.9+|-9")
_LARGEST_ROWS = 50


def doubts_about(table: Table, used: Array) -> tuple[str, ...]:
    """Returns warnings of totals and codes for missing, in the `used` rows of the columns read so far."""
    if len(used) < 4:
        return ()
    numbers = table.numbers_read()
    rows = ALL if len(used) == len(table) else used
    keeps_totals = table.options.summary_rows == "keep"
    totals = () if keeps_totals else _doubt_totals(table, used, (values[rows] for _, values in numbers))
    return (*totals, *_doubt_missing_codes((name, values[rows]) for name, values in numbers))


def _doubt_totals(table: Table, used: Array, numbers: Iterator[Array]) -> Iterator[str]:
    columns = list(itertools.islice(table.cells, sample_width(len(table))))
    if table.row_names is not None:
        columns.append(table.row_names)
    named = any(
        isinstance(last := column.iloc[used[-1]], str)
        and SUMMARY_LABEL.fullmatch(last)
        and (column == last).sum() == 1
        for column in columns
    )
    first = next(numbers, None)
    sums = 0 if first is None else sum(map(_ends_in_its_sum, itertools.chain([first], numbers)))
    found = {int(used[-1])} if named or sums >= 2 else set()
    if first is not None:
        # A subtotal can stand anywhere, but is among the largest rows.
        sizes = np.abs(first)
        top = largest(sizes, _LARGEST_ROWS)
        top = top[sizes[top] > 2 * np.nanmedian(sizes[:10_000])]
        for column in (c for c in columns if c.dtype.kind not in "fiubM"):
            found |= {
                int(used[at])
                for at, text in zip(top.tolist(), column.iloc[used[top]], strict=True)
                if isinstance(text, str) and _INNER_LABEL.fullmatch(text) and _sums_neighbours(first, at)
            }
    rows = table.rows[sorted(found)].tolist()
    cure = "from the data; if not, give --summary-rows keep."
    if found == {used[-1]}:
        yield f"The last row ({rows[0]}) looks like a total. If it is one, remove it {cure}"
    elif len(rows) == 1:
        yield f"The {row_list(rows)} looks like a total. If so, remove it {cure}"
    elif rows:
        yield f"The {row_list(rows)} look like totals. If so, remove them {cure}"


def _ends_in_its_sum(values: Array) -> bool:
    total = values[:-1].sum()
    total = np.nansum(values[:-1]) if np.isnan(total) else total  # nansum copies the column.
    return bool(values[-1] and abs(total / values[-1] - 1) < 1e-4)


def _sums_neighbours(values: Array, at: int) -> bool:
    sums = np.r_[np.nancumsum(values[:at][::-1])[1:], np.nancumsum(values[at + 1 :])[1:]]
    return bool((np.abs(sums / values[at] - 1) < 1e-4).any())


def _doubt_missing_codes(numbers: Iterator[tuple[str, Array]]) -> Iterator[str]:
    for name, values in numbers:
        for end in {float(np.fmin.reduce(values)), float(np.fmax.reduce(values))}:
            if np.isnan(end) or not _MISSING_CODE.fullmatch(exact(end)):
                continue
            # Surveys count their codes down, as 99 for no answer and 98 for don't know.
            is_code = np.isin(values, end - np.sign(end) * np.arange(_MOST_CODES if abs(end) >= 99 else 1))
            others = values[~is_code & ~np.isnan(values)]
            if len(others) < 4:
                continue
            gap = np.abs(others - end).min()
            if gap > np.ptp(others) > 0 or (end <= -99 and others.min() >= 0):
                codes = [exact(code) for code in np.unique(values[is_code])]
                flags = " ".join(f"--na={code}" for code in codes)
                yield (
                    f"{name} holds {listing(codes)} in {count(int(is_code.sum()), 'row')}, far from its "
                    f"other values. If that is a code for missing, give {flags}."
                )
