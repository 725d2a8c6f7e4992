"""Durations and times of day, as text. Like dates, they are counted in days."""

import re

from regreport.reading.columns import DAY_SECONDS

_CLOCK = re.compile(
    r"(?:(?P<days>-?\d{1,6}) days?,? \+?)?(?P<sign>-?)(?P<first>\d{1,6}):(?P<second>[0-5]\d)"
    r"(?::(?P<third>[0-5]\d))?(?P<fraction>[.,]\d{1,9})?(?: ?(?P<half>[ap])\.?m\.?)?",
    re.IGNORECASE | re.ASCII,
)
_ISO = re.compile(
    r"(-?)P(?:(\d{1,6})D)?T(?=\d)(?:(\d{1,6})H)?(?:(\d{1,6})M)?(?:(\d{1,9}(?:\.\d{1,9})?)S)?", re.ASCII
)
_NO_RATIO = re.compile(r"(^|:)0\d|[a-z]", re.IGNORECASE)


def looks_like_duration(text: str) -> bool:
    return bool(_CLOCK.fullmatch(text) or _ISO.fullmatch(text))


def may_be_ratios(texts: list[str]) -> bool:
    """Returns whether the times could be ratios such as 1:10, which have no letter and no leading zero."""
    return not any(_NO_RATIO.search(text) for text in texts if looks_like_duration(text))


def hours_or_minutes(text: str) -> int | None:
    """Returns the first part of a text such as 12:30, which could be hours or minutes, or else None."""
    clock = _CLOCK.fullmatch(text)
    bare = clock and not any(clock[part] for part in ("days", "third", "half", "fraction"))
    return int(clock["first"]) if clock and bare else None


def in_days(text: str, minutes_first: bool) -> float | None:
    """Returns a time in days, or None. `minutes_first` reads 12:30 as minutes and seconds, like 12:30.5."""
    if iso := _ISO.fullmatch(text):
        parts = zip(iso.groups()[1:], (DAY_SECONDS, 3600, 60, 1), strict=True)
        seconds = sum(float(part or 0) * unit for part, unit in parts)
        return (-seconds if iso[1] else seconds) / DAY_SECONDS
    if not (clock := _CLOCK.fullmatch(text)):
        return None
    first, second = map(int, clock.group("first", "second"))
    if clock["half"]:
        if first > 12:
            return None
        first = first % 12 + 12 * (clock["half"].lower() == "p")
    if clock["third"] or clock["half"] or not (minutes_first or clock["fraction"]):
        seconds = 3600 * first + 60 * second + int(clock["third"] or 0)
    else:
        seconds = 60 * first + second
    seconds += float((clock["fraction"] or "0").replace(",", "."))
    return int(clock["days"] or 0) + (-seconds if clock["sign"] else seconds) / DAY_SECONDS


def counted_in_days(name: str) -> str:
    return f"{name} holds times, counted in days: multiply by 24 for hours, or by 1440 for minutes."
