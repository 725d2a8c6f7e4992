"""Decodes a file's bytes to UTF-8, and guesses their encoding where none is given."""

import codecs
import contextlib
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from regreport.arrays import Array
from regreport.exceptions import DataError
from regreport.reading.cells import Fault
from regreport.reading.code_pages import guess_code_page

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
UNDECODED = "\ufffd"
_CONTROL = re.compile("[\x00-\x08\x0e-\x1a]")


@dataclass(frozen=True)
class Decoded:
    """Holds UTF-8 without a byte-order mark. If it is `lossy`, UNDECODED stands for undecodable bytes."""

    data: bytes
    encoding: str
    guessed: bool = False
    lossy: bool = False

    @property
    def description(self) -> str:
        label = self.encoding.upper().removesuffix("-SIG")
        return f"{label} (a guess: if names look wrong, set --encoding)" if self.guessed else label


def to_utf8(data: bytes, name: str, encoding: str | None) -> Decoded:
    if encoding is None and data.isascii() and b"\0" not in data:
        return Decoded(data, "utf-8")
    chosen = encoding or _utf_by_first_bytes(data)
    guessed = chosen is None and not _is_utf8(data)
    chosen = guess_encoding(data) if guessed else chosen or "utf-8"
    text, lossy = _decode(data, chosen, name)
    text = text.removeprefix("\ufeff")
    if "\0" in text:
        head = text[:4000].rstrip("\0")
        if len(_CONTROL.findall(head)) > max(len(head) / 50, 1):
            raise DataError(
                f"{name} is not a text file, or not in {chosen}. Save it as CSV, or set --encoding."
            )
        text = text.rstrip("\0")  # Padding, up to the end of a block.
        lossy = lossy or "\0" in text
        text = text.replace("\0", UNDECODED)
    return Decoded(text.encode(errors="replace"), chosen, guessed, lossy)


def undecoded(cells: pd.Series, name: str, encoding: str, lines: Array | None = None) -> Fault:
    """Returns a fault that marks the cells whose bytes could not be decoded."""
    places = np.array([isinstance(cell, str) and UNDECODED in cell for cell in cells.tolist()], dtype=bool)
    return Fault(
        places if lines is None else places * lines,
        f"{'Row {row}' if lines is None else 'Line {line}'} of {name} is not valid {encoding} in the column "
        "{column}. Correct the cell, or name the file's encoding with --encoding.",
    )


def _decode(data: bytes, encoding: str, name: str) -> tuple[str, bool]:
    with contextlib.suppress(UnicodeError):
        return data.decode(encoding), False
    try:
        return data.decode(encoding, errors="replace"), True
    except UnicodeError:
        raise DataError(f"{name} is not valid {encoding}. Name its encoding with --encoding.") from None


def _utf_by_first_bytes(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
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


def guess_encoding(data: bytes) -> str:
    """Returns the likeliest code page, or UTF-8 for bytes that are mostly UTF-8 or that fit no code page."""
    lines = [line for line in data.splitlines() if not line.isascii()][:2000]
    sample = b"\n".join(lines)[: 1 << 20]
    accented = len(re.findall("[\xc0-\u024f\u2013-\u2026]", sample.decode(errors="ignore")))
    faults = sample.decode(errors="replace").count(UNDECODED)
    sound_lines = sum(map(_is_utf8, lines))
    if not lines or accented > faults or sound_lines * 2 > len(lines):
        return "utf-8"
    return guess_code_page(sample) or "utf-8"
