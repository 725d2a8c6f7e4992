"""Ways to draw many rows cheaply."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.transforms import IdentityTransform

from regreport.arrays import Array, sample_positions
from regreport.plots import style

MOST_POINTS = 1_200
SMOOTHER_ROWS = 1_200
_GRID = (120, 90)


class Dots(Line2D):
    """Points as the caps of tiny strokes in a few paths. As markers, WeasyPrint takes seconds over them."""

    def __init__(self, x: Array, y: Array, marker: str, size: float, color: str, **others: Any) -> None:
        super().__init__(x, y, marker=marker, markersize=size, color=color, linestyle="none", **others)

    def draw(self, renderer: Any) -> None:
        points = self.get_transform().transform(self.get_xydata())
        diamond = self.get_marker() == "D"
        alpha = self.get_alpha() or 1
        context = renderer.new_gc()
        context.set_foreground(self.get_color())
        context.set_alpha(alpha)
        context.set_linewidth(self.get_markersize())
        context.set_capstyle("projecting" if diamond else "round")
        context.set_snap(False)
        layers = min(3 if alpha < 1 else 1, len(points))  # Layers let overlapping points darken.
        for layer in range(layers):
            vertices = np.repeat(points[layer::layers], 2, axis=0)
            vertices[1::2] += (0.25, 0.25) if diamond else (0.02, 0)
            path = Path(vertices, np.tile([Path.MOVETO, Path.LINETO], len(vertices) // 2))
            path.should_simplify = False
            renderer.draw_path(context, path, IdentityTransform())
        context.restore()


def _dot_size(rows: int) -> float:
    if rows <= 60:
        return 4.0
    return 3.2 if rows <= 300 else 2.4


def draw_rows(axes: Axes, x: Array, y: Array) -> None:
    """Draws every row as a point, or in large data as part of a density. The limits must be set."""
    if len(x) <= MOST_POINTS:
        axes.add_artist(Dots(x, y, "o", _dot_size(len(x)), style.BLUE, alpha=0.6, zorder=2))
        return
    left, right = axes.get_xlim()
    bottom, top = axes.get_ylim()
    columns = np.clip((x - left) * (_GRID[0] / (right - left)), 0, _GRID[0] - 1).astype(np.intp)
    rows = np.clip((y - bottom) * (_GRID[1] / (top - bottom)), 0, _GRID[1] - 1).astype(np.intp)
    counts = np.bincount(rows * _GRID[0] + columns, minlength=_GRID[0] * _GRID[1]).reshape(_GRID[::-1])
    depth = np.round(8 * np.log(np.maximum(counts, 1)) / np.log(max(counts.max(), 2))) / 8
    image = np.zeros((*counts.shape, 4))
    image[..., :3] = to_rgb(style.BLUE)
    image[..., 3] = np.where(counts > 0, 0.35 + 0.6 * depth, 0)
    extent = (left, right, bottom, top)
    axes.imshow(image, extent=extent, origin="lower", aspect="auto", interpolation="none", zorder=2)


def smooth(x: Array, y: Array) -> tuple[Array, Array] | None:
    """Returns a lowess curve through a sample, or None where there are too few distinct values."""
    from statsmodels.nonparametric.smoothers_lowess import lowess

    sample = sample_positions(len(x), SMOOTHER_ROWS)
    sample = sample[np.argsort(x[sample], kind="stable")]
    # A lone far row would draw a long line that no data supports.
    low, high = np.quantile(x[sample], [0.25, 0.75]) if len(sample) else (0, 0)
    near = np.abs(x[sample] - (low + high) / 2) <= 2.5 * (high - low)
    near[3:-3] = True
    x = x[sample[near]]
    y = y[sample[near]]
    distinct, groups = np.unique(x, return_inverse=True)
    if len(x) < 8 or len(distinct) < 3:
        return None
    if len(distinct) < 6:
        return distinct, np.bincount(groups, y) / np.bincount(groups)
    with np.errstate(all="ignore"):
        curve = lowess(y, x, frac=2 / 3 if len(x) < 500 else 0.4, it=1, delta=np.ptp(x) / 40)
    curve = curve[np.isfinite(curve).all(axis=1)]
    return curve[:, 0], curve[:, 1]
