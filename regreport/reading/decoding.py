"""Bytes to UTF-8."""

import codecs
import re

from regreport.errors import DataError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [
    "cp1250",
    "cp1251",
    "cp1252",
    "cp1253",
    "cp1254",
    "cp1255",
    "cp1256",
    "cp1257",
    "cp932",
    "gbk",
    "cp949",
    "cp950",
]
# Western text has few accents in a row, and no symbol in the middle of a word.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{4}|[A-Za-z][³¹¿¥£¯¾][a-z]")


def to_utf8(data: bytes, name: str, encoding: str | None) -> tuple[bytes, str]:
    """The text as UTF-8 without a byte-order mark, and how it was decoded."""
    if encoding is None and data.isascii() and b"\0" not in data:
        return data, "UTF-8"
    chosen = encoding or _marked(data)
    guessed = chosen is None and not _is_utf8(data)
    chosen = _code_page(data, name) if guessed else chosen or "utf-8"
    try:
        text = data.decode(chosen).removeprefix("\ufeff")
        utf8 = text.encode()
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise DataError(
            f"Line {line} of {name} is not valid {chosen}. Name its encoding with --encoding."
        ) from None
    if "\0" in text:
        raise DataError(f"{name} is not a text file, or not in {chosen}. Save it as CSV, or set --encoding.")
    label = chosen.upper().removesuffix("-SIG")
    return utf8, f"{label} (a guess: if names look wrong, set --encoding)" if guessed else label


def _marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 5 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _code_page(data: bytes, name: str) -> str:
    sample = b"\n".join([line for line in data.splitlines() if not line.isascii()][:2000])
    accented = len(re.findall("[\xc0-\u024f]", sample.decode(errors="ignore")))
    if accented > sample.decode(errors="replace").count("\ufffd"):
        return "utf-8"  # Mostly UTF-8, so the stray bytes are an error to point at.
    western = sample.decode("cp1252", errors="replace")
    # On a few accented names, charset-normalizer picks among the Latin code pages almost at random.
    if "\ufffd" not in western and not _NOT_WESTERN.search(western):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[A-Za-z@-~]*[\x80-\xff][@-\xff]*", sample))
    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    if best is None:
        raise DataError(f"{name} is not text in a known encoding. Save it as UTF-8 CSV, or set --encoding.")
    return best.encoding
