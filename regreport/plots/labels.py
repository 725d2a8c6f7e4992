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
    """Returns a character's width in ems, free of hinting."""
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
    text: str, point: Array, extent: Array, taken: Sequence[Box], obstacles: Array, most_hidden: float
) -> Box | None:
    """Returns the free box beside a point that hides the fewest obstacles, or None if there is none."""
    width = text_width(text)
    height = LABEL_SIZE * 1.15
    x, y = point
    above_and_below = (y + _GAP - 1, y - _GAP - height + 1)
    within_the_sides = min(max(x - width / 2, 1), extent[0] - width - 1)
    corners = [  # Among equals, the earlier one is taken.
        (x + _GAP, y - height / 2),
        (x - _GAP - width, y - height / 2),
        *((x - width / 2, bottom) for bottom in above_and_below),
        *((left, bottom) for bottom in (y + 2, y - 2 - height) for left in (x + 2.5, x - 2.5 - width)),
        *((within_the_sides, bottom) for bottom in above_and_below),
    ]
    best = None
    least = most_hidden
    for rank, (left, bottom) in enumerate(corners):
        box = (left, bottom, left + width, bottom + height)
        sticks_out = left < 0.5 or bottom < 0.5 or box[2] > extent[0] or box[3] > extent[1]
        if sticks_out or any(_overlap(box, other) for other in taken):
            continue
        is_within = (obstacles > np.array(box[:2]) - 1.5) & (obstacles < np.array(box[2:]) + 1.5)
        cost = np.count_nonzero(is_within.all(axis=1)) + rank / 20
        if cost < least:
            best, least = box, cost
    return best


def _overlap(a: Box, b: Box) -> bool:
    return a[0] < b[2] + 1 and b[0] < a[2] + 1 and a[1] < b[3] and b[1] < a[3]
