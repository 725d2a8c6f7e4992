"""Writes numbers, lists and labels as a reader wants to see them."""

import difflib
import math
import re
from collections.abc import Iterable
from typing import SupportsIndex

UNDEFINED = "–"
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def number(value: float | None, digits: int = 3) -> str:
    """Writes a number with `digits` significant digits, but never fewer than its whole part has."""
    if value is None or not math.isfinite(value):
        return fixed(value)
    if value == 0:
        return "0"
    exponent = int(f"{value:.{digits - 1}e}".partition("e")[2])
    return fixed(value, max(digits - 1 - exponent, 0)) if -4 <= exponent < 9 else scientific(value, digits)


def near_one(value: float, digits: int = 3) -> str:
    """Writes a ratio with enough decimals to show how far it is from 1."""
    distance = abs(value - 1)
    if not 0 < distance < 1:
        return number(value, digits)
    decimals = max(digits - 2 - math.floor(math.log10(distance)), digits if value < 1 else 2)
    return number(value, digits) if value < 0.1 else fixed(value, min(decimals, 8))


def scientific(value: float, digits: int) -> str:
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa}e{int(exponent)}".replace("-", "−")


def fixed(value: float | None, decimals: int = 2) -> str:
    if value is None or math.isnan(value):
        return UNDEFINED
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if abs(value) >= 1e10:
        return number(value)
    return f"{value:z,.{decimals}f}".replace("-", "−")


def exact(value: float) -> str:
    """Writes a data value as it would be typed: 4, not 4.0."""
    return str(int(value)) if abs(value) < 1e16 and value == int(value) else repr(float(value))


def p_value(value: float | None) -> str:
    return "< 0.001" if value is not None and value < 0.001 else fixed(value, 3)


def p_clause(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


def percent(share: float) -> str:
    if math.isnan(share):
        return UNDEFINED
    if 0 < share < 0.0005:
        return "under 0.1%"
    return fixed(100 * share, 1 if 0 < abs(share) < 0.0295 else 0) + "%"


def count(amount: SupportsIndex, noun: str, plural: str = "") -> str:
    return f"{amount:,} {noun if amount == 1 else plural or noun + 's'}"


def listing(items: Iterable[object], most: int = 6, last: str = "and") -> str:
    """Joins items as in 'a, b and c', or 'a, b and 7 more'."""
    texts = [str(item) for item in items]
    if len(texts) > most + 1:
        texts = [*texts[:most], f"{len(texts) - most:,} more"]
    return f"{', '.join(texts[:-1])} {last} {texts[-1]}" if len(texts) > 1 else "".join(texts)


def row_list(rows: Iterable[int], most: int = 6) -> str:
    numbers = list(rows)
    return ("row " if len(numbers) == 1 else "rows ") + listing(numbers, most)


def suggestion(name: str, known: Iterable[str], noun: str) -> str:
    """Returns a sentence with the known names nearest to a mistaken one, or else with the first few."""
    by_lower = {option.lower(): option for option in known}
    near = difflib.get_close_matches(name.lower()[:200], by_lower, n=3, cutoff=0.6)
    if near:
        return f"Did you mean {listing([repr(by_lower[option]) for option in near], last='or')}?"
    return f"The {noun} are {listing([repr(option) for option in by_lower.values()], 20)}."


def printable(text: str) -> str:
    """Returns the text as one line without control characters, which terminals obey and XML forbids."""
    return _CONTROL.sub(" ", text)


def without_reference(label: str) -> str:
    """Shortens 'type: prof, against bc' to 'type: prof'."""
    return re.sub(r", against .*?(?= × |$)", "", label)


def short_labels(labels: Iterable[str], width: int) -> list[str]:
    """Cuts coefficients' labels to this width, or to the least beyond it that keeps them apart."""
    whole = list(labels)
    while width < max(map(len, whole), default=0):
        short = [_short_label(label, width) for label in whole]
        if len(set(short)) == len(set(whole)):
            return short
        width += max(width // 4, 8)
    return whole


def _short_label(label: str, width: int) -> str:
    """Cuts a label so that each of its variables and levels keeps a share of the width."""
    if len(label) > width:
        label = without_reference(label)
    pieces = re.split("( × |: )", label)
    names, room = pieces[::2], width - sum(map(len, pieces[1::2]))
    longest = max(map(len, names))
    while longest > 8 and sum(min(len(name), longest) for name in names) > room:
        longest -= 1
    return "".join(shorten(piece, longest) for piece in pieces)


def shorten(text: str, width: int) -> str:
    """Cuts the middle out of a text, since long names tend to differ at either end."""
    if len(text) <= width:
        return text
    tail = (width - 1) // 3
    return text[: width - 1 - tail] + "…" + text[len(text) - tail :]
