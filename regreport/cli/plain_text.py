"""Spells out what an output's encoding lacks. A ? would turn −2.96 into a positive number."""

import codecs
import re
import unicodedata
from collections.abc import Iterable

SPELL_OUT = "regreport.spell_out"  # The name to give as a stream's `errors`.

_SIGNS = {
    **dict.fromkeys("‘’′", "'"),
    **dict.fromkeys("“”„″", '"'),
    **dict.fromkeys("×·⋅∗•", "*"),
    **dict.fromkeys("÷⁄∕", "/"),
    **dict.fromkeys("≈≃∼", "~"),
    **dict.fromkeys("−⁻₋", "-"),
    "±": "+/-",
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "→": "->",
    "←": "<-",
    "↔": "<->",
    "⇒": "=>",
    "√": "sqrt ",
    "∞": "inf",
    "∑": "sum ",
    "λ": "lambda",  # Unicode spells it lamda.
    "\N{COMBINING CIRCUMFLEX ACCENT}": "-hat",
    "\N{COMBINING MACRON}": "-bar",
}
_RAISED = re.compile("[⁰¹²³⁴-ⁿ]+")
_GREEK_WORD = re.compile("[Ά-ώ]{3}")


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    text = error.object
    at = error.start
    if power := _RAISED.match(text, at):
        return "^" + _plain(power[0]), power.end()
    in_word = _GREEK_WORD.search(text, max(at - 2, 0), at + 3)
    return (_escaped if in_word else _plain)(text[at]), at + 1


def _plain(text: Iterable[str]) -> str:
    return "".join(map(_spelling, text))


def _spelling(character: str) -> str:
    if character.isascii() or character in _SIGNS:
        return _SIGNS.get(character, character)
    kind = unicodedata.category(character)
    name = unicodedata.name(character, "")
    if kind == "Pd":
        return "-"
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", name):
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].capitalize()
    parts = unicodedata.normalize("NFKD", character)
    if kind.startswith("S") and name and not parts.isascii():
        return f"[{name.lower()}]"  # Not by its parts: a struck-out sign means the opposite.
    if parts != character and (letters := _plain(c for c in parts if not unicodedata.combining(c))):
        spelt = _escaped(character) if "\\" in letters else letters
        return f" {spelt}" if "FRACTION" in name else spelt  # The space keeps 1½ from reading as 11/2.
    return _escaped(character)


def _escaped(character: str) -> str:
    """Keeps labels in other scripts apart."""
    return character.encode("ascii", "backslashreplace").decode()


codecs.register_error(SPELL_OUT, _spell_out)
