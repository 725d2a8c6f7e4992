"""Dates in their usual spellings. A column must follow one, and day and month must not be a guess."""

import re

import numpy as np
import pandas as pd

from regreport.arrays import Array
from regreport.errors import OptionError

_YEAR_FIRST = ["%Y/%m/%d", "%Y.%m.%d", "%Y-%m-%d", "%Y-%m", "%Y/%m"]
_NAMED_MONTH = [
    spelling.replace("%b", month)
    for spelling in (
        *("%d %b %Y", "%d-%b-%Y", "%d-%b-%y", "%d %b %y", "%d%b%Y", "%d. %b %Y", "%d/%b/%Y"),
        *("%b %d, %Y", "%b %d %Y", "%b %Y", "%b-%Y", "%Y-%b-%d", "%a, %d %b %Y", "%A, %b %d, %Y"),
    )
    for month in ("%b", "%B")
]
_DAY_AND_MONTH = [
    *(
        f"{a}{mark}{b}{mark}{year}"
        for year in ("%Y", "%y")
        for mark in "/-."
        for a, b in (("%d", "%m"), ("%m", "%d"))
    ),
    "%m/%Y",
]
_TIMES = ["", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p"]
_SHAPE = re.compile(
    r"(\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{4}[-/](0[1-9]|1[0-2])|\d\d?/\d{4}|\d{4}[- ]?Q[1-4]"
    r"|(\w+, )?(\d{1,4}\.?[-/ ]?)?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
    r"([-/ ]\d\d?,?[-/ ]\d{2,4}|[-/ ]?\d{4}|(?<=\d[- ]...)[- ]\d\d))([T ]\d\d?:.*)?",
    re.IGNORECASE,
)
_QUARTER = re.compile(r"(\d{4})[- ]?Q([1-4])", re.IGNORECASE)


def looks_like_date(text: str) -> bool:
    return bool(_SHAPE.fullmatch(text))


def days_since_1970(moments: pd.Series) -> Array:
    if moments.dt.tz is not None:
        moments = moments.dt.tz_convert(None)
    return np.asarray((moments.to_numpy("datetime64[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "D"))


def read_as(texts: list[str], spelling: str) -> Array:
    """Days since 1970, NaN where a text does not follow the spelling."""
    try:
        moments = pd.to_datetime(pd.Series(texts, dtype=object), format=spelling, errors="coerce", utc=True)
    except (ValueError, re.error) as error:
        raise OptionError(f"--date-format {spelling!r} is not valid ({error}). Try '%d/%m/%Y'.") from None
    return days_since_1970(moments)


def best_readings(texts: list[str]) -> dict[str, Array]:
    """The spellings that read the most texts. More than one means that the column is ambiguous."""
    texts = [_QUARTER.sub(lambda m: f"{m[1]}-{3 * int(m[2]) - 2:02}", text) for text in texts]
    probe = [text for text in texts[:50] if looks_like_date(text)][:3]
    times = _TIMES if any(":" in text for text in probe) else [""]
    spellings = [day + time for day in _YEAR_FIRST + _NAMED_MONTH + _DAY_AND_MONTH for time in times]
    if any(re.match(r"\d{4}-", text) for text in probe):
        spellings.insert(0, "ISO8601")
    readings = {s: read_as(texts, s) for s in spellings if np.isfinite(read_as(probe, s)).any()}
    most = max((np.isfinite(days).sum() for days in readings.values()), default=0)
    best: dict[str, Array] = {}
    for spelling, days in readings.items():
        is_new = not any(np.array_equal(days, other, equal_nan=True) for other in best.values())
        if np.isfinite(days).sum() == most and is_new:
            best[spelling] = days
    return best
