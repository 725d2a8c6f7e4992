"""Places labels beside their points, so that they neither collide nor leave the frame."""

import functools
import unicodedata
from collections.abc import Sequence

import numpy as np
from matplotlib import font_manager

from regreport.arrays import Array
from regreport.plots.style import LABEL_SIZE
from regreport.words import printable, shorten

Box = tuple[float, float, float, float]  # Left, bottom, right and top, in points.
_GAP = 4.5


@functools.cache
def _advance(character: str) -> float:
    """In ems, and free of hinting."""
    font = font_manager.get_font(font_manager.findfont("DejaVu Sans"))
    if unicodedata.east_asian_width(character) in "WF" or not font.get_char_index(ord(character)):
        return 1.0
    font.set_size(100, 72)
    return float(font.load_char(ord(character)).linearHoriAdvance / 65536 / 100)


def text_width(text: str, size: float = LABEL_SIZE) -> float:
    return size * sum(map(_advance, text))


def fit_text(text: str, room: float, size: float = LABEL_SIZE) -> str:
    text = printable(text)
    length = min(len(text), int(room / (0.25 * size)))
    while length > 3 and text_width(shorten(text, length), size) > room:
        length -= 1
    return shorten(text, max(length, 3))


def place(
    text: str,
    point: Array,
    frame: tuple[float, float],
    taken: Sequence[Box],
    others: Array,
    most_hidden: float,
) -> Box | None:
    """The free spot that hides the fewest points, or None if there is none."""
    width = text_width(text)
    height = LABEL_SIZE * 1.15
    x, y = point
    corners = [
        (x + _GAP, y - height / 2),
        (x - _GAP - width, y - height / 2),
        (x - width / 2, y + _GAP - 1),
        (x - width / 2, y - _GAP - height + 1),
        *((left, bottom) for bottom in (y + 2, y - 2 - height) for left in (x + 2.5, x - 2.5 - width)),
        *(
            (min(max(x - width / 2, 1), frame[0] - width - 1), bottom)
            for bottom in (y + _GAP - 1, y - _GAP - height + 1)
        ),
    ]
    best = None
    least = most_hidden
    for rank, (left, bottom) in enumerate(corners):
        box = (left, bottom, left + width, bottom + height)
        if (
            left < 0.5
            or bottom < 0.5
            or box[2] > frame[0]
            or box[3] > frame[1]
            or any(_overlap(box, other) for other in taken)
        ):
            continue
        hidden = np.count_nonzero(
            (others > np.array(box[:2]) - 1.5).all(axis=1) & (others < np.array(box[2:]) + 1.5).all(axis=1)
        )
        if hidden + rank / 20 < least:
            best = box
            least = hidden + rank / 20
    return best


def _overlap(a: Box, b: Box) -> bool:
    return a[0] < b[2] + 1 and b[0] < a[2] + 1 and a[1] < b[3] and b[1] < a[3]
