"""One look for every plot. The hues are Okabe and Ito's, and shape always says what colour says."""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib import font_manager

from regreport.threads import PROCESS_SETTINGS, ignoring_warnings

INK = "#1d2733"
MUTED = "#5b6775"
FAINT = "#c9d0d8"
BLUE = "#0072b2"
PALE_BLUE = "#dcebf5"
VERMILION = "#c44e00"
GREEN = "#00795a"
ORANGE = "#d98c00"
PINK = "#b0568f"
LINE_COLORS = (BLUE, ORANGE, GREEN, PINK, INK)
LABEL_SIZE = 7.5
TITLE_SIZE = 8.5
AXIS_WIDTH = 0.6
TICK_LENGTH = 2.5
TICK_ROOM = 4.5

_FALLBACK_FONTS = (
    "Noto Sans CJK JP",
    "Noto Sans CJK SC",
    "Hiragino Sans",
    "PingFang SC",
    "Microsoft YaHei",
    "Arial Unicode MS",
)
_SETTINGS: dict[str, Any] = {
    "font.size": TITLE_SIZE,
    "text.color": INK,
    "text.parse_math": False,  # A $ in a name is a dollar sign.
    "axes.edgecolor": MUTED,
    "axes.labelcolor": INK,
    "axes.labelsize": TITLE_SIZE,
    "axes.linewidth": AXIS_WIDTH,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.linewidth": 1.0,
    "legend.fontsize": LABEL_SIZE,
    "legend.frameon": False,
    # Text stays text: selectable, small, and in any script that the reader has a font for.
    "svg.fonttype": "none",
    "svg.hashsalt": "regreport",
    "figure.dpi": 144,
    "axes.titley": 1.0,  # Or matplotlib measures every tick to place a title.
    **{
        f"{axis}tick.{key}": value
        for axis in "xy"
        for key, value in (("color", MUTED), ("labelsize", LABEL_SIZE), ("major.width", AXIS_WIDTH))
    },
}


@functools.cache
def _settings() -> Any:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    fonts = ["DejaVu Sans", *[name for name in _FALLBACK_FONTS if name in installed][:1]]
    settings: dict[Any, Any] = {**matplotlib.rcParamsDefault, **_SETTINGS, "font.family": fonts}
    return {key: value for key, value in settings.items() if key not in ("backend", "interactive")}


@contextmanager
def house_style() -> Iterator[None]:
    """Does not read the user's own settings, and puts them back. Within itself it costs nothing."""
    with PROCESS_SETTINGS:
        if matplotlib.rcParams["svg.hashsalt"] == _SETTINGS["svg.hashsalt"]:
            yield
            return
        with (
            matplotlib.rc_context(_settings()),
            ignoring_warnings("Glyph .* missing|Matplotlib currently does not support"),
        ):
            yield
