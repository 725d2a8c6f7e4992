"""One coefficient across the datasets of a batch."""

from collections.abc import Sequence

import numpy as np

from regreport.arrays import Array, largest
from regreport.plots import labels, style
from regreport.plots.panel import SIZE, Drawing, Panel, padded
from regreport.words import listing, number, shorten

_MOST_NAMED = 30
_ODD_DISTANCE = 3.5


def coefficient_across(name: str, datasets: Sequence[str], values: Array) -> Drawing:
    """Draws a coefficient over datasets. `values` has each one's estimate and the ends of its interval."""
    estimates, lows, highs = values.T
    n = len(estimates)
    middle = float(np.median(estimates))
    # Odd against both the spread between the datasets and its own uncertainty.
    scales = np.hypot(1.4826 * np.median(np.abs(estimates - middle)), np.nan_to_num(highs - lows) / 4)
    distances = np.abs(estimates - middle) / np.maximum(scales, 1e-12 * abs(middle) + 1e-300)
    odd = distances > _ODD_DISTANCE
    places = np.arange(n)
    panel = Panel(name, "", (SIZE[0], 0.6 + 0.15 * min(n, _MOST_NAMED)))
    panel.limits(padded(estimates, lows, highs), (n - 0.3, -0.7))
    panel.line((middle, middle), panel.axes.get_ylim(), "--")
    is_crowded = n > _MOST_NAMED
    width, dot = (0.4, 1.6) if is_crowded else (1, 4)
    for which, marker, size, color in ((~odd, "o", dot, style.BLUE), (odd, "D", 4, style.VERMILION)):
        panel.axes.hlines(places[which], lows[which], highs[which], color=color, linewidth=width)
        panel.axes.plot(estimates[which], places[which], marker, markersize=size, color=color)
    named: list[int] = []
    for i in largest(distances, 8) if is_crowded else places:
        if all(abs(i - other) >= n / _MOST_NAMED for other in named):
            named.append(int(i))
    panel.name_ticks("y", named, [labels.fit_text(datasets[i], 80) for i in named])
    standing_out = listing(shorten(datasets[i], 30) for i in largest(np.where(odd, distances, np.nan), n))
    remark = f"Standing out (◆): {standing_out}." if odd.any() else "None stands out."
    return panel.finish("", f"The median is {number(middle)} (dashed). {remark}")
