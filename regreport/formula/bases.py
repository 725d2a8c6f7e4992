"""Polynomials, splines and scaling. Each learns from the data once, and applies the same to new rows."""

from functools import partial
from typing import Any

import numpy as np

from regreport import limits
from regreport.arrays import Array

State = dict[str, Any]


def whole_number(value: object, name: str, least: int = 1) -> int:
    if isinstance(value, int | float) and value == int(value) and least <= value <= limits.BASIS_COLUMNS:
        return int(value)
    raise ValueError(f"{name} must be a whole number from {least} to {limits.BASIS_COLUMNS}")


def flag(value: object, name: str) -> bool:
    if value not in (True, False):
        raise ValueError(f"{name} must be TRUE or FALSE")
    return bool(value)


def _boundary(x: Array, given: Any) -> tuple[float, float]:
    if given is None:
        return x.min(), x.max()
    ends = np.sort(np.ravel(np.asarray(given, dtype=float)))
    if len(ends) != 2 or not np.isfinite(ends).all():
        raise ValueError("Boundary.knots must be two numbers, as in c(0, 100)")
    return ends[0], ends[1]


def _spline_knots(x: Array, knots: Any, boundary: Any, count: int, degree: int) -> Array:
    """Places knots as R does: those given, or else `count` at quantiles, between the repeated ends."""
    low, high = _boundary(x, boundary)
    inner = _given_knots(knots)
    if inner is None:
        inner = list(np.quantile(x[(x >= low) & (x <= high)], np.linspace(0, 1, count + 2)[1:-1]))
    elif not low < inner[0] <= inner[-1] < high:
        raise ValueError(f"its knots must lie between {low:g} and {high:g}")
    return np.asarray(np.r_[[low] * (degree + 1), inner, [high] * (degree + 1)])


def _given_knots(knots: Any) -> list[float] | None:
    if knots is None:
        return None
    whole_number(np.size(knots), "the number of knots")
    return sorted(float(knot) for knot in np.ravel(knots))


def _stacked(basis: Any) -> Array:
    return np.column_stack([np.asarray(column, dtype=float) for column in basis.values()])


def _with_state(transform: Any, state: State) -> Any:
    # Outside its own formulas, which we do not use, formulaic keeps what a transform learns only in `_state`.
    return partial(transform, _state=state)


def poly(x: Array, state: State, degree: float = 1, raw: bool = False) -> Array:
    from formulaic.transforms import poly as orthogonal

    degree = whole_number(degree, "the degree")
    raw = flag(raw, "raw")
    if not state and not raw and len(np.unique(x)) <= degree:
        raise ValueError("the degree must be less than the number of distinct values")
    return np.asarray(_with_state(orthogonal, state)(x, degree, raw=raw), dtype=float)


def bs(
    x: Array,
    state: State,
    df: float | None = None,
    knots: Any = None,
    degree: float = 3,
    *,
    boundary_knots: Any = None,
) -> Array:
    from formulaic.transforms import basis_spline

    degree = whole_number(degree, "the degree")
    if "placed" not in state:
        count = 0 if df is None else whole_number(df, "df", degree) - degree
        state["placed"] = _spline_knots(x, knots, boundary_knots, count, degree)
    placed = state["placed"]
    basis = basis_spline(
        x,
        knots=list(placed[degree + 1 : -degree - 1]),
        degree=degree,
        lower_bound=placed[0],
        upper_bound=placed[-1],
        extrapolation="extend",
    )
    return _stacked(basis)


def ns(
    x: Array, state: State, df: float | None = None, knots: Any = None, *, boundary_knots: Any = None
) -> Array:
    """Returns R's natural spline. formulaic's cr spans the same curves with other coefficients and knots."""
    from scipy.interpolate import BSpline

    if not state:
        count = 0 if df is None else whole_number(df, "df") - 1
        state["knots"] = _spline_knots(x, knots, boundary_knots, count, degree=3)
        if (np.diff(state["knots"][3:-3]) <= 0).any():
            raise ValueError("its knots must be distinct and inside the range of the data; lower df")
    ends = state["knots"][[0, -1]]
    cubics = np.eye(len(state["knots"]) - 4)[:, 1:]
    straight_at_ends = np.linalg.qr(BSpline(state["knots"], cubics, 3)(ends, 2).T, mode="complete")[0][:, 2:]
    spline = BSpline(state["knots"], cubics @ straight_at_ends, 3)
    inside = np.clip(x, *ends)
    values = spline(inside)
    beyond = x != inside
    values[beyond] += (x - inside)[beyond, None] * spline(inside[beyond], 1)
    return np.asarray(values)


def _cubic(
    cyclic: bool,
    x: Array,
    state: State,
    df: float | None = None,
    knots: Any = None,
    constraints: str = "center",
) -> Array:
    from formulaic.transforms.cubic_spline import cubic_spline

    if constraints != "center":
        raise ValueError('these splines are always centred, so constraints can only be "center"')
    size = None if df is None else whole_number(df, "df", 2)
    spline = _with_state(cubic_spline, state)
    return _stacked(spline(x, size, _given_knots(knots), constraints="center", cyclic=cyclic))


def scale(x: Array, state: State, center: bool | float = True, scale: bool | float = True) -> Array:
    from formulaic.transforms import scale as scaled

    if not isinstance(center, bool | float) or not isinstance(scale, bool | float):
        raise ValueError("center and scale must each be TRUE, FALSE or a number")
    return np.asarray(_with_state(scaled, state)(x, center, scale), dtype=float)


def center(x: Array, state: State) -> Array:
    return scale(x, state, scale=False)


def standardize(x: Array, state: State) -> Array:
    """Scales as patsy does, with a standard deviation that divides by n."""
    return np.asarray((x - state.setdefault("mean", x.mean())) / state.setdefault("sd", x.std()))


BASES: dict[str, Any] = {
    "poly": poly,
    "bs": bs,
    "ns": ns,
    "cr": partial(_cubic, False),
    "cc": partial(_cubic, True),
    "scale": scale,
    "center": center,
    "standardize": standardize,
}
