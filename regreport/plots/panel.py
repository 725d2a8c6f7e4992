"""One plot on a fixed layout, which draws twice as fast as a solved one and tells where each row lands."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedFormatter, FixedLocator, MaxNLocator

from regreport.arrays import Array, largest, sample_positions
from regreport.plots import labels, marks, style
from regreport.plots.focus import Focus
from regreport.words import fixed, number

SIZE, WIDE = (2.85, 2.2), (5.9, 2.2)
_MOST_LABELS = 3


@dataclass(frozen=True)
class Spot:
    """Where a row is drawn, as shares of the figure from its top left."""

    position: int
    x: float
    y: float


@dataclass(frozen=True)
class Drawing:
    figure: Figure
    expected: str  # What a sound model would show.
    shown: str  # What this one shows.
    spots: tuple[Spot, ...] = ()


def padded(*values: Array | Sequence[float], margin: float = 0.07) -> tuple[float, float]:
    known = [
        part[np.isfinite(part)] if not np.isfinite(part).all() else part for part in map(np.asarray, values)
    ]
    low = min((float(part.min()) for part in known if part.size), default=0.0)
    high = max((float(part.max()) for part in known if part.size), default=1.0)
    room = (high - low) * margin if high - low > 1e-12 * max(abs(low), abs(high)) else abs(high) * 0.1 or 1.0
    return low - room, high + room


def _ticks(
    low: float, high: float, room: float, across: bool, whole: bool = False
) -> tuple[list[float], list[str]]:
    for bins in (5, 4, 3, 2):
        places = [
            float(v)
            for v in MaxNLocator(bins, steps=[1, 2, 5, 10], integer=whole).tick_values(low, high)
            if low <= v <= high
        ]
        step = places[1] - places[0] if len(places) > 1 else high - low
        size, decimals = max(abs(low), abs(high)), max(-int(np.floor(np.log10(step) + 1e-9)), 0)
        if step >= 1e5 and size < 1e12:
            unit, suffix = (1e9, "bn") if step >= 1e8 else (1e6, "M")
            texts = [f"{v / unit:.10g}{suffix}".replace("-", "−") if v else "0" for v in places]
        elif size >= 1e12 or size < 1e-3:
            texts = [
                number(v if abs(v) > step / 2 else 0, max(1, int(np.log10(size / step)) + 1)) for v in places
            ]
        else:
            texts = [fixed(v, decimals).replace(",", "" if size < 1e4 else ",") for v in places]
        if not across or (max(map(labels.text_width, texts), default=0) + 6) * (high - low) / step <= room:
            break
    return places, texts


class Panel:
    def __init__(self, x_label: str, y_label: str, size: tuple[float, float] = SIZE) -> None:
        self.figure = Figure(figsize=size)
        self.axes = self.figure.add_axes((0, 0, 1, 1))
        self.axes.patch.set_visible(False)
        self.axes.set_autoscale_on(False)
        self._size = np.array(size) * 72
        self._axis_labels = x_label, y_label
        self._names: dict[str, tuple[list[float], list[str]]] = {}
        self._notes: list[tuple[str, float, float, str]] = []
        self._levels: list[float] = []
        self._rows: tuple[Array, Array, Focus, Array] | None = None
        self.whole_x = False
        self.top, self.right, self.bottom = 5.0, 7.0, 27.0

    def limits(self, x: tuple[float, float], y: tuple[float, float]) -> None:
        self.axes.set_xlim(x)
        self.axes.set_ylim(y)

    def name_ticks(self, axis: str, places: Sequence[float], names: Sequence[str]) -> None:
        self._names[axis] = list(places), list(names)

    def rows(
        self,
        x: Array,
        y: Array,
        focus: Focus,
        oddness: Array,
        *,
        also_x: Sequence[float] = (),
        also_y: Sequence[float] = (),
        fixed_limits: bool = False,
        colors: tuple[Array, Sequence[str]] | None = None,
    ) -> None:
        """Draws every row, marks those in focus, and labels the oddest. Infinity sits at the edge."""
        if not fixed_limits:
            self.limits(padded(x, also_x), padded(y, also_y, margin=0.09))
        if np.isinf(y).any():
            low, high = self.axes.get_ylim()
            y = np.clip(y, low + 0.03 * (high - low), high - 0.03 * (high - low))
        known = ~(np.isnan(x) | np.isnan(y))
        if colors is None:
            marks.draw_rows(self.axes, *((x, y) if known.all() else (x[known], y[known])))
        else:  # Densities cannot be told apart by colour, so large data shows a sample.
            shown = sample_positions(len(x), marks.MOST_POINTS)
            for group, color in enumerate(colors[1]):
                if len(own := shown[known[shown] & (colors[0][shown] == group)]):
                    self.axes.add_artist(marks.Dots(x[own], y[own], "o", 2.4, color, alpha=0.45, zorder=2))
        named, flagged = focus.named[known[focus.named]], focus.flagged[known[focus.flagged]]
        for which, marker, size, color in (
            (flagged, "o", 5.2, style.INK),
            (flagged, "o", 3.7, "white"),
            (named, "D", 4.2, style.VERMILION),
        ):
            if len(which):
                self.axes.add_artist(marks.Dots(x[which], y[which], marker, size, color, zorder=4))
        oddest = largest(np.where(known, oddness, np.nan), _MOST_LABELS)
        oddest = (
            oddest[oddness[oddest] >= 0.2 * np.minimum(oddness[oddest[:1]], 1e12)] if len(oddest) else oddest
        )
        chosen = dict.fromkeys(
            [*named[largest(oddness[named], 2 if len(named) > 3 else 3)].tolist(), *oddest.tolist()]
        )
        self._rows = x, y, focus, np.array(list(chosen)[: _MOST_LABELS + (len(named) > 1)], dtype=int)

    def smoother(self, x: Array, y: Array) -> None:
        known = np.isfinite(y)
        if curve := marks.smooth(x[known], y[known]):
            self.axes.plot(*curve, color=style.INK, linewidth=1.2, zorder=3)

    def line(
        self,
        x: Sequence[float] | Array,
        y: Sequence[float] | Array,
        pattern: str = "-",
        color: str = style.MUTED,
        width: float = 0.7,
    ) -> None:
        self.axes.plot(x, y, pattern, color=color, linewidth=width, zorder=3 if color == style.INK else 1)

    def level(self, y: float, note: str = "", pattern: str = "--") -> None:
        """A horizontal line, if it is in view."""
        low, high = self.axes.get_ylim()
        if low < y < high:
            self.line(self.axes.get_xlim(), (y, y), pattern, style.FAINT if pattern == "-" else style.MUTED)
            if pattern != "-":
                self._levels.append(y)
            if note:
                self.note(note, self.axes.get_xlim()[1], y)

    def note(self, text: str, x: float, y: float, color: str = style.MUTED) -> None:
        self._notes.append((text, x, y, color))

    def key(self, entries: Sequence[tuple[str, str]], title: str) -> None:
        """Names the colours, in a line above the plot."""
        self.top, left = 15.0, 4.0
        room = (self._size[0] - 4) / (len(entries) + 1) - 5
        for text, color in ((f"{title}:", style.MUTED), *entries):
            text = labels.fit_text(text, room * 1.3 if left == 4 else room * 0.95)
            self.figure.text(
                left / self._size[0], 1 - 9 / self._size[1], text, size=style.LABEL_SIZE, color=color
            )
            left += labels.text_width(text) + 5

    def finish(self, expected: str, shown: str) -> Drawing:
        origin, frame = self._lay_out()
        limits = np.array([self.axes.get_xlim(), self.axes.get_ylim()])

        def to_points(x: Array | float, y: Array | float) -> Array:
            return np.asarray(
                (np.column_stack([x, y]) - limits[:, 0]) / (limits[:, 1] - limits[:, 0]) * frame
            )

        taken: list[labels.Box] = []
        others, spots = np.empty((0, 2)), []
        wanted = [(text, to_points(x, y)[0], color) for text, x, y, color in self._notes]
        if self._rows is not None:
            x, y, focus, chosen = self._rows
            background = sample_positions(len(x), marks.MOST_POINTS)
            others = to_points(x[background], y[background])
            points = to_points(x[chosen], y[chosen])
            taken = [(px - 1.5, py - 1.5, px + 1.5, py + 1.5) for px, py in points]
            colors = [style.VERMILION if i in focus.named else style.INK for i in chosen]
            texts = [labels.fit_text(focus.design.label(i), 0.55 * frame[0]) for i in chosen]
            wanted = [*zip(texts, points, colors, strict=True), *wanted]
            shares = (to_points(x[focus.listed], y[focus.listed]) + origin) / self._size
            spots = [
                Spot(int(i), sx, 1 - sy)
                for i, (sx, sy) in zip(focus.listed, shares, strict=True)
                if np.isfinite(sx + sy)
            ]
        along = np.linspace(limits[0, 0], limits[0, 1], 40)
        others = np.vstack([others, *(to_points(along, np.full(40, level)) for level in self._levels)])
        for text, point, color in wanted:
            # A row's name is worth hiding some points for; a line's name is not.
            if box := labels.place(
                text, point, (frame[0], frame[1]), taken, others, 4 if color == style.MUTED else np.inf
            ):
                taken.append(box)
                where = (box[0] / frame[0], (box[1] + 1.9) / frame[1])
                self.axes.text(
                    *where, text, transform=self.axes.transAxes, size=style.LABEL_SIZE, color=color, zorder=6
                )
        return Drawing(self.figure, expected, shown, tuple(spots))

    def _lay_out(self) -> tuple[Array, Array]:
        axes, (width, height) = self.axes, self._size
        x_label, y_label = self._axis_labels
        y_ticks = self._names.get("y") or _ticks(*axes.get_ylim(), height, across=False)
        left = max(map(labels.text_width, y_ticks[1]), default=0) + (20 if y_label else 8)
        frame = np.array([width - left - self.right, height - self.bottom - self.top])
        low, high = axes.get_xlim()
        x_ticks = self._names.get("x") or _ticks(low, high, frame[0], across=True, whole=self.whole_x)
        if (
            "x" not in self._names
            and x_ticks[0]
            and (high - x_ticks[0][-1]) / (high - low) * frame[0] + self.right
            < labels.text_width(x_ticks[1][-1]) / 2
        ):
            frame[0] -= labels.text_width(x_ticks[1][-1]) / 2 - self.right
        axes.set_position((left / width, self.bottom / height, frame[0] / width, frame[1] / height))
        for axis, (places, texts) in ((axes.xaxis, x_ticks), (axes.yaxis, y_ticks)):
            axis.set_major_locator(FixedLocator(places))
            axis.set_major_formatter(FixedFormatter(texts))
            axis.get_major_ticks(len(places))  # Made now, they take the house style with them.
        if "y" not in self._names:
            self._tick_marks(x_ticks[0], y_ticks[0], frame)
        axes.set_xlabel(labels.fit_text(x_label, min(frame[0] + 8, width), 8.5), verticalalignment="baseline")
        axes.set_ylabel(labels.fit_text(y_label, frame[1] + 8, 8.5), verticalalignment="baseline")
        axes.xaxis.set_label_coords(0.5, (3.5 - self.bottom) / frame[1])
        axes.yaxis.set_label_coords((9 - left) / frame[0], 0.5)
        # With a title's place fixed, matplotlib does not measure every tick to find it.
        axes.set_title("", y=1.0)
        return np.array([left, self.bottom]), frame

    def _tick_marks(self, xs: list[float], ys: list[float], frame: Array) -> None:
        """As one path: matplotlib's own ticks are three SVG elements each."""
        (left, right), (bottom, top) = self.axes.get_xlim(), self.axes.get_ylim()
        dx, dy = 2.5 * np.array([right - left, top - bottom]) / frame
        gap = (np.nan, np.nan)
        points = [point for x in xs for point in ((x, bottom), (x, bottom - dy), gap)]
        points += [point for y in ys for point in ((left, y), (left - dx, y), gap)]
        x, y = np.reshape(points, (-1, 2)).T
        self.figure.add_artist(Line2D(x, y, color=style.MUTED, linewidth=0.6, transform=self.axes.transData))
