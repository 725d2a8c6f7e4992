"""Dates and durations that a statistics package stores as numbers, with a format that says what they are.

pyreadstat's own conversion stops a whole file at one date past the year 9999, and leaves the formats of
months, quarters and weeks as numbers.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from regreport.arrays import Array
from regreport.reading.cells import Fault, StoredColumn
from regreport.reading.columns import DAY_SECONDS
from regreport.reading.numbers import missing_codes

_FIRST, _LAST = -62_135_596_800, 253_402_300_800  # The years 1 to 9999, in seconds since 1970.


@dataclass(frozen=True)
class Clock:
    epoch: str | None  # None for a duration or a time of day.
    seconds: float = 1  # In one unit.
    in_a_year: int = 0  # For units of the calendar, which differ in length.


Clocks = Mapping[str, Clock]  # By a pattern for the format. The first that fits counts.

SPSS: Clocks = {
    r"[DM]?TIME[\d.]*": Clock(None),
    r"([AEJS]?DATE|DATETIME|YMDHMS|QYR|MOYR|WKYR)[\d.]*": Clock("1582-10-14"),
}
SAS: Clocks = {
    r"(TIME|TIMEAMPM|HHMM|MMSS|HOUR|TOD|NLTIME?|(IS|[BE])8601(TM|TZ|LZ))[\d.]*": Clock(None),
    r"(DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)"
    r"|NLDATM\w*|EURDFDT|(IS|[BE])8601D[TNZX])[\d.]*": Clock("1960-01-01"),
    r"(DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|MONYY|YYMON|YEAR|JULIAN|W(EEK|ORD)DAT[EX]"
    r"|NLDATE\w*|EURDF(DD|DE|MY|WDX|WKX)|(IS|[BE])8601DA)[\d.]*": Clock("1960-01-01", DAY_SECONDS),
}
# The yearly format, %ty, holds the year itself, and so needs no clock.
STATA: Clocks = {
    r"%-?tc.*": Clock("1960-01-01", 0.001),
    r"%-?t?d.*": Clock("1960-01-01", DAY_SECONDS),
    r"%-?tw.*": Clock("1960", in_a_year=52),
    r"%-?tm.*": Clock("1960", in_a_year=12),
    r"%-?tq.*": Clock("1960", in_a_year=4),
    r"%-?th.*": Clock("1960", in_a_year=2),
}


def clock_for(spelling: str | None, cells: pd.Series, clocks: Clocks) -> Clock | None:
    fitting = (clock for form, clock in clocks.items() if re.fullmatch(form, spelling or "", re.IGNORECASE))
    return next(fitting, None) if cells.dtype.kind in "fiu" else None


def on_clock(counts: Array, clock: Clock, na: Collection[str]) -> StoredColumn:
    known = ~np.isnan(counts) & ~np.isin(counts, missing_codes(na))
    counts = np.clip(np.where(known, counts, 0), -1e15, 1e15)
    seconds = _calendar_seconds(counts, clock) if clock.in_a_year else counts * clock.seconds
    if clock.epoch and not clock.in_a_year:
        seconds = seconds + np.datetime64(clock.epoch, "s").astype(float)
    remote = known & ((seconds < _FIRST) | (seconds >= _LAST))
    ticks = np.round(np.clip(seconds, _FIRST, _LAST) * 1e6).astype(np.int64)
    times = ticks.astype("datetime64[us]" if clock.epoch else "timedelta64[us]")
    message = "Column {column}, row {row} holds a time outside the years 1 to 9999. Correct it in the file."
    cells = pd.Series(times).where(known & ~remote)
    if not clock.epoch and ((seconds >= 0) & (seconds < DAY_SECONDS)).all():
        cells = (cells + pd.Timestamp(0)).dt.time  # As a level, it then reads 08:30:00.
    return StoredColumn(cells, faults=(Fault(remote, message),))


def _calendar_seconds(counts: Array, clock: Clock) -> Array:
    years, part = np.divmod(np.floor(np.clip(counts, -1e7, 1e7)).astype(np.int64), clock.in_a_year)
    start = np.datetime64(clock.epoch, "Y") + years
    if clock.in_a_year > 12:
        moments = start.astype("datetime64[D]") + 7 * part
    else:
        moments = start.astype("datetime64[M]") + part * (12 // clock.in_a_year)
    return np.asarray(moments.astype("datetime64[s]").astype(float))
