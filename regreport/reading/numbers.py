"""Numbers as people write them: decimal commas, thousands separators, units and other minus signs."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

MISSING = frozenset(
    {
        "",
        "na",
        "n/a",
        "n.a.",
        "nan",
        "-nan",
        ".",
        "..",
        "#n/a",
        "#na",
        "<na>",
        "null",
        "none",
        "-",
        "--",
        "–",
        "—",
    }
)

_CURRENCY = r"(?:US|[RCA])?[$€£¥₹₩₽₺₪¢]|USD|EUR|GBP|CHF|JPY|kr\.?|zł|Kč"
_WRITTEN = re.compile(
    rf"(?P<sign>[+-]?)\s?(?P<before>{_CURRENCY})?\s?(?P<inner_sign>[+-]?)"
    rf"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?\.?)(?P<exponent>[eE][+-]?[0-9]+)?"
    rf"\s?(?P<after>%|{_CURRENCY})?(?P<last_sign>-?)"
)
_PLAIN_SIGNS = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF3F)}
_INFINITY = re.compile(r"[+-]?(inf|infinity|∞)", re.IGNORECASE)
_LIST = re.compile(r"[1-9]\d?(,[1-9]\d?)*", re.ASCII)


def _grammar(decimal: str, grouping: str) -> re.Pattern[str]:
    western = rf"[1-9]\d{{0,2}}(?P<mark>[{grouping}' ])\d{{3}}(?:(?P=mark)\d{{3}})*"
    or_indian = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if grouping == "," else ""
    return re.compile(rf"(?:\d*|{western}{or_indian})(?:[{decimal}]\d*)?")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


@dataclass(frozen=True)
class Written:
    """Holds a cell's value under each decimal mark that can read it, and the unit written beside it."""

    readings: dict[str, float]
    unit: str = ""
    odd_minus: bool = False  # Negative by brackets or a trailing dash, which labels have too.

    @property
    def only_mark(self) -> str | None:
        return next(iter(self.readings)) if len(self.readings) == 1 else None

    @property
    def ambiguous(self) -> bool:
        return len(set(self.readings.values())) > 1


def read_number(text: str) -> Written | None:
    text = text.translate(_PLAIN_SIGNS).translate(_FULL_WIDTH)
    if _INFINITY.fullmatch(text):
        return Written(dict.fromkeys(_GRAMMARS, float("-inf" if text[0] == "-" else "inf")))
    in_brackets = text.startswith("(") and text.endswith(")")
    match = _WRITTEN.fullmatch(text[1:-1] if in_brackets else text) if len(text) < 400 else None
    if not match:
        return None
    signs = match["sign"] + match["inner_sign"] + match["last_sign"]
    if in_brackets:
        signs += "-"
    if len(signs) > 1:
        return None
    readings = {}
    for mark, grammar in _GRAMMARS.items():
        if grammar.fullmatch(match["digits"]):
            digits = re.sub(rf"[^0-9{mark}]", "", match["digits"]).replace(",", ".")
            readings[mark] = float(signs + digits + (match["exponent"] or ""))
    if not readings:
        return None
    return Written(readings, match["before"] or match["after"] or "", in_brackets or bool(match["last_sign"]))


def mostly(holds: Callable[[str], object], texts: Sequence[str]) -> bool:
    return sum(bool(holds(text)) for text in texts) * 2 > len(texts)


def missing_codes(na: Iterable[str]) -> list[float]:
    """Returns the numbers among the texts that --na names."""
    return [next(iter(number.readings.values())) for text in na if (number := read_number(text))]


def marks_shown(texts: Iterable[str]) -> set[str]:
    """Returns the decimal marks that these cells prove: 1,5 proves a comma, and 1,234 proves nothing."""
    numbers = (read_number(text) for text in texts if not text.isdigit())
    return {number.only_mark for number in numbers if number and number.only_mark}


def may_be_lists(texts: Sequence[str]) -> bool:
    """Returns whether cells such as 1,3 and 2 could be the boxes that were ticked on a form."""
    given = [text for text in texts if text.lower() not in MISSING]
    if not all(map(_LIST.fullmatch, given)):
        return False
    lists = [[int(item) for item in text.split(",")] for text in given if "," in text]
    rising = all(items == sorted(set(items)) for items in lists)
    return bool(lists) and rising and len(set(given)) < len(given)
