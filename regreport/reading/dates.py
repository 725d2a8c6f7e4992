"""Dates in their usual spellings. A column must follow one, and day and month must not be a guess."""

import re

import numpy as np
import pandas as pd

from regreport.arrays import Array
from regreport.exceptions import OptionError
from regreport.reading.columns import DAY_SECONDS
from regreport.reading.numbers import mostly

_YEAR_FIRST = ["%Y/%m/%d", "%Y.%m.%d", "%Y-%m-%d", "%Y-%m", "%Y/%m"]
_NAMED_MONTH = [
    spelling.replace("%b", month)
    for spelling in (
        *("%d %b %Y", "%d-%b-%Y", "%d-%b-%y", "%d %b %y", "%d%b%Y", "%d. %b %Y", "%d/%b/%Y"),
        *("%b %d, %Y", "%b %d %Y", "%b %Y", "%b-%Y", "%b-%y", "%Y-%b-%d", "%a, %d %b %Y", "%A, %b %d, %Y"),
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
    *(f"%y{mark}%m{mark}%d" for mark in "/-."),
    "%m/%Y",
    "%m.%Y",
]
_TIMES = ["", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p"]
_DATE_SHAPE = re.compile(
    r"(\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{4}[-/](0[1-9]|1[0-2])|\d\d?/\d{4}|\d{4}[- ]?Q[1-4]"
    r"|(\w+, )?(\d{1,4}\.?[-/ ]?)?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
    r"(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?"
    r"([-/ ]\d\d?,?[-/ ]\d{2,4}|[-/ ]?\d{4}|(?<=\d[- ]...)[- ]\d\d))([T ]\d\d?:.*)?",
    re.IGNORECASE,
)
_QUARTER = re.compile(r"(\d{4})[- ]?Q([1-4])", re.IGNORECASE)

_DOTTED_MONTH = re.compile(r"(0[1-9]|1[0-2])\.(19|20)\d\d")
_SHORT_MONTH = re.compile(r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)-(\d\d)", re.IGNORECASE)
# A month's name, a quarter or a time; or a likely year in full, with a day or a month of two digits.
_UNMISTAKABLE = re.compile(
    r".*[a-z:].*|(1[5-9]|2[01])\d\d\D\d+(\D\d+)?|(\d+\D\d+|\d\d)\D(1[5-9]|2[01])\d\d", re.IGNORECASE
)
_SPAN = re.compile(r"(\d{4})[-/](\d\d)", re.ASCII)
FAR_FUTURE = 80 * 365.25  # 2050, in days.


def looks_like_date(text: str) -> bool:
    return bool(_DATE_SHAPE.fullmatch(text) or _SHORT_MONTH.fullmatch(text))


def may_be_labels(texts: list[str]) -> bool:
    """Returns whether half the texts or more could be labels: 10-10-10 a blend, or 1/2000 a dilution."""
    return not mostly(_UNMISTAKABLE.fullmatch, texts)


def are_spans_of_years(texts: list[str]) -> bool:
    """Returns whether texts such as 2008-09 or 2001-05 are spans of years. Months would overlap as spans."""
    matches = [found for text in sorted(texts) if (found := _SPAN.fullmatch(text))]
    if len(matches) < max(len(texts), 2):
        return False
    starts = np.array([int(found[1]) for found in matches])
    lengths = (np.array([int(found[2]) for found in matches]) - starts) % 100
    return bool(np.isin(lengths, range(1, 11)).all() and (np.diff(starts) >= lengths[:-1]).all())


def are_dotted_months(texts: list[str]) -> bool:
    """Returns whether the texts are months such as 01.2020, which only a leading zero tells from numbers."""
    return all(map(_DOTTED_MONTH.fullmatch, texts)) and any(text.startswith("0") for text in texts)


def may_be_month_and_day(texts: list[str]) -> bool:
    """Returns whether all texts are like Jan-20, which Excel writes for January 2020 and for January 20."""
    return all((match := _SHORT_MONTH.fullmatch(text)) and 1 <= int(match[2]) <= 31 for text in texts)


def in_likely_century(days: Array) -> Array:
    """Keeps two-digit years together where they run across 68 and 69, which strptime puts a century apart."""
    moments = pd.Series(pd.to_datetime(np.round(days * DAY_SECONDS), unit="s"))
    years = moments.dt.year.to_numpy()
    if years.max() < 2060 or years.min() > 1979:
        return days
    late = np.r_[years[years < 2000].max(), np.unique(years[years >= 2000])]
    earlier = days_since_1970(moments - pd.DateOffset(years=100))
    return np.where(years > late[np.diff(late).argmax()], earlier, days)


def days_since_1970(moments: pd.Series) -> Array:
    if moments.dt.tz is not None:
        moments = moments.dt.tz_convert(None)
    return np.asarray((moments.to_numpy("datetime64[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "D"))


def read_as(texts: list[str], spelling: str) -> Array:
    """Returns the days since 1970, with NaN where a text does not follow the spelling."""
    try:
        moments = pd.to_datetime(pd.Series(texts, dtype=object), format=spelling, errors="coerce", utc=True)
    except (ValueError, re.error) as error:
        raise OptionError(f"--date-format {spelling!r} is not valid ({error}). Try '%d/%m/%Y'.") from None
    return days_since_1970(moments)


def best_readings(texts: list[str]) -> dict[str, Array]:
    """Returns the days under each spelling that reads the most texts. Several mean that it is ambiguous."""
    texts = [_QUARTER.sub(lambda m: f"{m[1]}-{3 * int(m[2]) - 2:02}", text) for text in texts]
    probe = [text for text in texts[:50] if looks_like_date(text) or _DOTTED_MONTH.fullmatch(text)][:3]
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
