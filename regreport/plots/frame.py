"""A plot's axes, ticks and lettering. Lengths are in points, from the bottom left of the figure."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FixedFormatter, FixedLocator, MaxNLocator

from regreport.arrays import Array
from regreport.plots import labels, style
from regreport.words import fixed, scientific

_TITLE_BASELINES = 3.5, 9.0  # Of x from the bottom, and of y from the left.
_TEXT_HEIGHT = 0.76 * style.LABEL_SIZE


@dataclass(frozen=True)
class Axis:
    """A `bare` one is a list of names, and has no line."""

    title: str
    limits: tuple[float, float]
    places: Sequence[float]
    texts: Sequence[str]
    bare: bool = False

    @property
    def color(self) -> str:
        return style.INK if self.bare else style.MUTED

    def ticks(self, start: float, length: float) -> list[tuple[float, str]]:
        first, last = self.limits
        shares = [(place - first) / (last - first) for place in self.places]
        return [
            (start + share * length, text)
            for share, text in zip(shares, self.texts, strict=True)
            if -1e-9 <= share <= 1 + 1e-9
        ]


@dataclass(frozen=True)
class Label:
    text: str
    x: float
    y: float  # Of its baseline.
    color: str
    size: float = style.LABEL_SIZE
    anchor: str = "start"
    is_vertical: bool = False


@dataclass(frozen=True)
class Frame:
    """Pages write it straight into the SVG: as matplotlib's ticks and texts, it is half of a plot's time."""

    origin: Array
    extent: Array
    x: Axis
    y: Axis
    tick_marks: bool
    notes: tuple[Label, ...] = ()

    def points(self, x: Array | float, y: Array | float) -> Array:
        """Returns where these values of the data lie, in points from the bottom left of the axes."""
        firsts, lasts = np.transpose([self.x.limits, self.y.limits])
        return np.asarray((np.column_stack([x, y]) - firsts) / (lasts - firsts) * self.extent)

    def lines(self) -> Iterator[tuple[float, float, float, float]]:
        left, bottom = self.origin
        width, height = self.extent
        if not self.x.bare:
            yield left, bottom, left + width, bottom
        if not self.y.bare:
            yield left, bottom, left, bottom + height
        if self.tick_marks:
            yield from ((x, bottom, x, bottom - style.TICK_LENGTH) for x, _ in self.x.ticks(left, width))
            yield from ((left, y, left - style.TICK_LENGTH, y) for y, _ in self.y.ticks(bottom, height))

    def lettering(self) -> Iterator[Label]:
        left, bottom = self.origin
        width, height = self.extent
        for x, text in self.x.ticks(left, width):
            yield Label(text, x, bottom - style.TICK_ROOM - _TEXT_HEIGHT, self.x.color, anchor="middle")
        for y, text in self.y.ticks(bottom, height):
            yield Label(text, left - style.TICK_ROOM, y - _TEXT_HEIGHT / 2, self.y.color, anchor="end")
        below, beside = _TITLE_BASELINES
        yield Label(self.x.title, left + width / 2, below, style.INK, style.TITLE_SIZE, "middle")
        yield Label(self.y.title, beside, bottom + height / 2, style.INK, style.TITLE_SIZE, "middle", True)
        yield from self.notes

    def put_on(self, axes: Axes) -> None:
        """Draws the frame with matplotlib's own artists, which a user can go on to change."""
        axes.set_axis_on()
        length = style.TICK_LENGTH * self.tick_marks
        for axis, scale, side in ((axes.xaxis, self.x, "bottom"), (axes.yaxis, self.y, "left")):
            axis.set_major_locator(FixedLocator(scale.places))
            axis.set_major_formatter(FixedFormatter(scale.texts))
            axis.set_tick_params(length=length, pad=style.TICK_ROOM - length, labelcolor=scale.color)
            axis.get_major_ticks(len(scale.places))  # Made now, they take the house style with them.
            axis.set_label_text(scale.title, verticalalignment="baseline")
            axes.spines[side].set_visible(not scale.bare)
        below, beside = _TITLE_BASELINES
        axes.xaxis.set_label_coords(0.5, (below - self.origin[1]) / self.extent[1])
        axes.yaxis.set_label_coords((beside - self.origin[0]) / self.extent[0], 0.5)
        for note in self.notes:
            x, y = ((note.x, note.y) - self.origin) / self.extent
            axes.text(x, y, note.text, transform=axes.transAxes, size=note.size, color=note.color, zorder=6)


def round_ticks(
    low: float, high: float, room: float | None = None, whole: bool = False
) -> tuple[list[float], list[str]]:
    """Returns the places and texts of round ticks, and with `room` only as many as fit in that width."""
    for bins in (5, 4, 3, 2):
        locator = MaxNLocator(bins, steps=[1, 2, 5, 10], integer=whole)
        places = [float(v) for v in locator.tick_values(low, high) if low <= v <= high]
        step = places[1] - places[0] if len(places) > 1 else high - low
        texts = _tick_texts(places, step, max(abs(low), abs(high)))
        if room is None or (max(map(labels.text_width, texts), default=0) + 6) * (high - low) / step <= room:
            break
    return places, texts


def _tick_texts(places: list[float], step: float, size: float) -> list[str]:
    if step >= 1e5 and size < 1e12:
        unit, suffix = (1e9, "bn") if step >= 1e8 else (1e6, "M")
        return [f"{v / unit:.10g}{suffix}".replace("-", "−") if v else "0" for v in places]
    if size >= 1e12 or size < 1e-3:
        digits = int(np.floor(np.log10(size)) - np.floor(np.log10(step) + 1e-9)) + 1
        return [scientific(v, max(digits, 1)) if abs(v) > step / 2 else "0" for v in places]
    decimals = max(-int(np.floor(np.log10(step) + 1e-9)), 0)
    return [fixed(v, decimals).replace(",", "" if size < 1e4 else ",") for v in places]
