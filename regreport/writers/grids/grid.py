"""A table as the templates receive it: text in cells, with decimal points lined up."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from regreport import words

MOST_LINES = 80


@dataclass(frozen=True)
class Cell:
    text: str
    value: float | None = None  # What a column sorts by.
    pad: float = 0.0  # In digit widths, to the right.
    marked: bool = False


@dataclass(frozen=True)
class GridColumn:
    title: str
    cells: list[Cell]
    numeric: bool


@dataclass(frozen=True)
class Grid:
    caption: str
    columns: list[GridColumn]
    note: str = ""
    rows: Sequence[int] = ()  # The data's row that each line stands for, if any.

    @property
    def lines(self) -> list[tuple[Cell, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))


def texts(title: str, values: Iterable[object], marked: Iterable[Any] = ()) -> GridColumn:
    cells = [Cell(words.shorten(words.printable(str(value)), 400)) for value in values]
    return GridColumn(title, _marked(cells, marked), numeric=False)


def numbers(
    title: str, values: Iterable[Any], spell: Callable[[Any], str] | None = None, marked: Iterable[Any] = ()
) -> GridColumn:
    """Makes a column of numbers, by default with even decimals. None is an empty cell, and NaN a dash."""
    listed = list(values)
    spell = spell or even_digits(listed)
    spelt = ["" if value is None else spell(value) for value in listed]
    # A tail runs from the decimal point, which is half a digit wide. An exponent has none to line up.
    tails = [len(text) - text.index(".") - 0.5 if "." in text and "e" not in text else 0 for text in spelt]
    widest = max(tails, default=0)
    cells = []
    for value, text, tail in zip(listed, spelt, tails, strict=True):
        is_undefined = value is None or math.isnan(value)
        cells.append(Cell(text, None if is_undefined else float(value), 0 if "e" in text else widest - tail))
    return GridColumn(title, _marked(cells, marked), numeric=True)


def even_digits(values: Iterable[Any]) -> Callable[[float], str]:
    """Returns a speller with four digits for the largest value and two for the smallest, in at most eight."""
    sizes = [abs(value) for value in values if value is not None and math.isfinite(value) and value]
    high, low = (math.floor(math.log10(pick(sizes, default=1))) for pick in (max, min))
    places = max(min(max(3 - high, 1 - low), 7 - max(high, 0), 6), 0)

    def spell(value: float) -> str:
        if high < -4 or high > 9:
            return words.scientific(value, 4) if value and math.isfinite(value) else words.number(value)
        is_tiny = 0 < abs(value) < 0.95 * 10.0 ** (1 - places)
        return words.scientific(value, 2) if is_tiny else words.fixed(value, places)

    return spell


def decimals(places: int) -> Callable[[float], str]:
    return lambda value: words.number(value) if abs(value) >= 1e6 else words.fixed(value, places)


def _marked(cells: list[Cell], marked: Iterable[Any]) -> list[Cell]:
    flags = list(marked) or [False] * len(cells)
    return [replace(cell, marked=bool(flag)) for cell, flag in zip(cells, flags, strict=True)]


def left_out(shown: int, total: int, noun: str, where: str = "the JSON report") -> str:
    return f"Only {shown:,} of {total:,} {noun} are shown; {where} has all. " if total > shown else ""
