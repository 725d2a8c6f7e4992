"""One plot on a fixed layout, which draws twice as fast as a solved one and tells where each row lands."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.figure import Figure

from regreport.arrays import Array, largest, sample_positions
from regreport.plots import labels, marks, style
from regreport.plots.frame import Axis, Frame, Label, round_ticks
from regreport.plots.marked import MarkedRows

SIZE = (2.85, 2.2)
WIDE = (5.9, 2.2)
_RIGHT_MARGIN = 7.0
_MOST_LABELS = 3
_RIM = [(1.2, 0), (-1.2, 0), (0, 1.2), (0, -1.2)] * 10  # A label would rather hide many dots than one ring.
_HINTED = 1.05  # In a PNG, text is up to this much wider.


@dataclass(frozen=True)
class Spot:
    """Where a row is drawn, as shares of the figure from its top left."""

    position: int
    x: float
    y: float


@dataclass(frozen=True)
class Drawing:
    figure: Figure  # Without its frame.
    frame: Frame
    expected: str  # What a sound model would show.
    shown: str  # What this one shows.
    spots: tuple[Spot, ...] = ()

    def framed(self) -> Figure:
        self.frame.put_on(self.figure.axes[0])
        return self.figure


class _ShownFigure(Figure):
    """A notebook shows a plain Figure only once pyplot has been used."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        with style.house_style():
            self.savefig(buffer, format="png", dpi=150)
        return buffer.getvalue()


def padded(*values: Array | Sequence[float], margin: float = 0.07) -> tuple[float, float]:
    known = [
        part[np.isfinite(part)] if not np.isfinite(part).all() else part for part in map(np.asarray, values)
    ]
    low = min((float(part.min()) for part in known if part.size), default=0.0)
    high = max((float(part.max()) for part in known if part.size), default=1.0)
    is_flat = high - low <= 1e-12 * max(abs(low), abs(high))
    room = (abs(high) * 0.1 or 1.0) if is_flat else (high - low) * margin
    return low - room, high + room


def _rows_to_label(oddness: Array, named: Array) -> list[int]:
    """Returns the oddest of the named rows, then the oddest of all that reach a fifth of the most."""
    oddest_named = named[largest(oddness[named], 2 if len(named) > 3 else 3)]
    oddest = largest(oddness, _MOST_LABELS)
    oddest = oddest[oddness[oddest] >= 0.2 * np.minimum(oddness[oddest[:1]], 1e12)]
    distinct = dict.fromkeys([*oddest_named.tolist(), *oddest.tolist()])
    return list(distinct)[: _MOST_LABELS + (len(named) > 1)]


class Panel:
    def __init__(self, x_label: str, y_label: str, size: tuple[float, float] = SIZE) -> None:
        self.figure = _ShownFigure(figsize=size)
        self.axes = self.figure.add_axes((0, 0, 1, 1))
        self.axes.patch.set_visible(False)
        self.axes.set_axis_off()
        self.axes.set_autoscale_on(False)
        self._size = np.array(size) * 72
        self._axis_labels = x_label, y_label
        self._names: dict[str, tuple[list[float], list[str]]] = {}
        self._notes: list[tuple[str, float, float, str]] = []
        self._broken_lines: list[float] = []
        self._rows: tuple[Array, Array, MarkedRows, list[int]] | None = None
        self.whole_x = False
        self.bare = ""  # The axes that are only lists of names.
        self.top = 5.0
        self.bottom = 27.0

    def limits(self, x: tuple[float, float], y: tuple[float, float]) -> None:
        self.axes.set_xlim(x)
        self.axes.set_ylim(y)

    def name_ticks(self, axis: str, places: Sequence[float], names: Sequence[str]) -> None:
        self._names[axis] = list(places), list(names)

    def rows(
        self,
        x: Array,
        y: Array,
        marked: MarkedRows,
        oddness: Array | None = None,
        *,
        also_x: Sequence[float] = (),
        also_y: Sequence[float] = (),
        groups: Array | None = None,
    ) -> None:
        """Draws every row, marks the unusual, and labels the oddest. Infinity sits at the edge."""
        self.limits(padded(x, also_x), padded(y, also_y, margin=0.09))
        if np.isinf(y).any():
            low, high = self.axes.get_ylim()
            y = np.clip(y, low + 0.03 * (high - low), high - 0.03 * (high - low))
        known = ~(np.isnan(x) | np.isnan(y))
        if groups is None:
            marks.draw_rows(self.axes, *((x, y) if known.all() else (x[known], y[known])))
        else:  # Densities cannot be told apart by colour, so large data shows a sample.
            shown = sample_positions(len(x), marks.MOST_POINTS)
            for group, color in enumerate(style.LINE_COLORS):
                if len(own := shown[known[shown] & (groups[shown] == group)]):
                    self.axes.add_artist(marks.Dots(x[own], y[own], "o", 2.4, color, alpha=0.45, zorder=2))
        named = marked.named[known[marked.named]]
        flagged = marked.flagged[known[marked.flagged]]
        for which, marker, size, color in (
            (flagged, "o", 5.2, style.INK),
            (flagged, "o", 3.7, "white"),
            (named, "D", 4.2, style.VERMILION),
        ):
            if len(which):
                self.axes.add_artist(marks.Dots(x[which], y[which], marker, size, color, zorder=4))
        labelled = [] if oddness is None else _rows_to_label(np.where(known, oddness, np.nan), named)
        self._rows = x, y, marked, labelled

    def smoother(self, x: Array, y: Array) -> None:
        known = np.isfinite(y)
        if curve := marks.smooth(x[known], y[known]):
            self.axes.plot(*curve, color=style.INK, linewidth=1.2, zorder=3)

    def band(self, x: Array, low: Array, high: Array) -> None:
        self.axes.fill_between(x, low, high, color=style.PALE_BLUE, linewidth=0, zorder=0)

    def line(
        self,
        x: Sequence[float] | Array,
        y: Sequence[float] | Array,
        pattern: str = "-",
        color: str = style.MUTED,
        width: float = 0.7,
    ) -> None:
        self.axes.plot(x, y, pattern, color=color, linewidth=width, zorder=3 if color == style.INK else 1)

    def horizontal(self, y: float, note: str = "", pattern: str = "--") -> None:
        """Draws a horizontal line, if it is in view."""
        low, high = self.axes.get_ylim()
        if low < y < high:
            self.line(self.axes.get_xlim(), (y, y), pattern, style.FAINT if pattern == "-" else style.MUTED)
            if pattern != "-":
                self._broken_lines.append(y)
            if note:
                self.note(note, self.axes.get_xlim()[1], y)

    def note(self, text: str, x: float, y: float, color: str = style.MUTED) -> None:
        self._notes.append((text, x, y, color))

    def key(self, entries: Sequence[tuple[str, str]], title: str) -> None:
        """Names the colours, in a line above the plot."""
        self.top = 15.0
        left = 4.0
        room = (self._size[0] - 4) / (len(entries) + 1) - 5
        for text, color in ((f"{title}:", style.MUTED), *entries):
            text = labels.fit_text(text, room * 1.3 if left == 4 else room * 0.95)
            self.figure.text(
                left / self._size[0], 1 - 9 / self._size[1], text, size=style.LABEL_SIZE, color=color
            )
            left += labels.text_width(text) + 5

    def finish(self, expected: str, shown: str) -> Drawing:
        """Lays the plot out, with a caption of what a sound model would show and what this one shows."""
        frame = self._lay_out()
        frame = replace(frame, notes=tuple(self._place_labels(frame)))
        return Drawing(self.figure, frame, expected, shown, tuple(self._spots(frame)))

    def _place_labels(self, frame: Frame) -> Iterator[Label]:
        """Yields the labels of the rows, and then the notes, for which there is a free place."""
        wanted = [(text, frame.points(x, y)[0], color) for text, x, y, color in self._notes]
        along = np.linspace(*frame.x.limits, 40)
        obstacles = [np.empty((0, 2)), *(frame.points(along, np.full(40, y)) for y in self._broken_lines)]
        taken: list[labels.Box] = []
        if self._rows is not None:
            x, y, marked, labelled = self._rows
            sample = sample_positions(len(x), marks.MOST_POINTS)
            rings = frame.points(x[marked.listed], y[marked.listed])
            obstacles += [frame.points(x[sample], y[sample]), *(rings + step for step in _RIM)]
            points = frame.points(x[labelled], y[labelled])
            taken = [(px - 1.5, py - 1.5, px + 1.5, py + 1.5) for px, py in points]
            colors = [style.VERMILION if i in marked.named else style.INK for i in labelled]
            texts = [labels.fit_text(marked.design.label(i), 0.55 * frame.extent[0]) for i in labelled]
            wanted = [*zip(texts, points, colors, strict=True), *wanted]
        for text, point, color in wanted:
            # A row's name is worth hiding some points for; a line's name is not.
            most_hidden = 4 if color == style.MUTED else np.inf
            if box := labels.place(text, point, frame.extent, taken, np.vstack(obstacles), most_hidden):
                taken.append(box)
                yield Label(text, frame.origin[0] + box[0], frame.origin[1] + box[1] + 1.9, color)

    def _spots(self, frame: Frame) -> list[Spot]:
        if self._rows is None:
            return []
        x, y, marked, _ = self._rows
        shares = (frame.points(x[marked.listed], y[marked.listed]) + frame.origin) / self._size
        places = zip(marked.listed, shares, strict=True)
        return [Spot(int(i), across, 1 - up) for i, (across, up) in places if np.isfinite(across + up)]

    def _lay_out(self) -> Frame:
        x_limits = self.axes.get_xlim()
        y_limits = self.axes.get_ylim()
        x_title, y_title = self._axis_labels
        y_ticks = self._names.get("y") or round_ticks(*y_limits)
        left = _HINTED * max(map(labels.text_width, y_ticks[1]), default=0) + (20 if y_title else 8)
        origin = np.array([left, self.bottom])
        extent = self._size - origin - (_RIGHT_MARGIN, self.top)
        places, texts = self._names.get("x") or round_ticks(*x_limits, extent[0], self.whole_x)
        if "x" in self._names and "x" not in self.bare:
            room = min(np.diff(places) / (x_limits[1] - x_limits[0]), default=1) * extent[0]
            texts = [labels.fit_text(text, room / _HINTED - 3) for text in texts]
        elif "x" not in self._names and places:
            beyond_last = (x_limits[1] - places[-1]) / (x_limits[1] - x_limits[0]) * extent[0]
            if (overhang := labels.text_width(texts[-1]) / 2 - _RIGHT_MARGIN) > beyond_last:
                extent[0] -= overhang
        self.axes.set_position((*origin / self._size, *extent / self._size))
        x_title = labels.fit_text(x_title, min(extent[0] + 8, self._size[0]), style.TITLE_SIZE)
        y_title = labels.fit_text(y_title, extent[1] + 8, style.TITLE_SIZE)
        x = Axis(x_title, x_limits, places, texts, "x" in self.bare)
        y = Axis(y_title, y_limits, *y_ticks, "y" in self.bare)
        return Frame(origin, extent, x, y, tick_marks="y" not in self._names)
