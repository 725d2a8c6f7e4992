"""Polynomials, splines and scaling. Each learns from the data once, and applies the same to new rows."""

from typing import Any

import numpy as np

from regreport import limits
from regreport.arrays import Array

State = dict[str, Any]


def _whole(value: object, name: str, least: int = 1) -> int:
    if (
        not isinstance(value, int | float)
        or value != int(value)
        or not least <= value <= limits.BASIS_COLUMNS
    ):
        raise ValueError(f"{name} must be a whole number from {least} to {limits.BASIS_COLUMNS}")
    return int(value)


def _knots(knots: Any) -> list[float] | None:
    if knots is None:
        return None
    _whole(np.size(knots), "the number of knots")
    return sorted(float(knot) for knot in np.ravel(knots))


def _stacked(basis: Any) -> Array:
    return np.column_stack([np.asarray(column, dtype=float) for column in basis.values()])


def poly(x: Array, state: State, degree: float = 1, raw: bool = False) -> Array:
    from formulaic.transforms import poly as orthogonal

    degree = _whole(degree, "the degree")
    if not state and not raw and len(np.unique(x)) <= degree:
        raise ValueError("the degree must be less than the number of distinct values")
    return np.asarray(orthogonal(x, degree, raw=bool(raw), _state=state), dtype=float)


def bs(x: Array, state: State, df: float | None = None, knots: Any = None, degree: float = 3) -> Array:
    from formulaic.transforms import basis_spline

    degree = _whole(degree, "the degree")
    size = None if df is None else _whole(df, "df", degree)
    return _stacked(basis_spline(x, size, _knots(knots), degree, extrapolation="extend", _state=state))


def ns(x: Array, state: State, df: float | None = None, knots: Any = None) -> Array:
    """R's natural spline. formulaic's cr spans the same curves with other coefficients and other knots."""
    from scipy.interpolate import BSpline

    if not state:
        inner = _knots(knots) or np.quantile(x, np.linspace(0, 1, _whole(df or 1, "df") + 1)[1:-1])
        state["knots"] = np.r_[[x.min()] * 4, inner, [x.max()] * 4]
        if (np.diff(state["knots"][3:-3]) <= 0).any():
            raise ValueError("its knots must be distinct and inside the range of the data; lower df")
    ends = state["knots"][[0, -1]]
    cubics = np.eye(len(state["knots"]) - 4)[:, 1:]
    straight_at_ends = np.linalg.qr(BSpline(state["knots"], cubics, 3)(ends, 2).T, mode="complete")[0][:, 2:]
    spline, inside = BSpline(state["knots"], cubics @ straight_at_ends, 3), np.clip(x, *ends)
    values, beyond = spline(inside), x != inside
    values[beyond] += (x - inside)[beyond, None] * spline(inside[beyond], 1)
    return np.asarray(values)


def _cubic(x: Array, state: State, df: float | None, knots: Any, cyclic: bool) -> Array:
    from formulaic.transforms.cubic_spline import cubic_spline

    size = None if df is None else _whole(df, "df", 2)
    return _stacked(cubic_spline(x, size, _knots(knots), constraints="center", cyclic=cyclic, _state=state))


def cr(
    x: Array, state: State, df: float | None = None, knots: Any = None, constraints: str = "center"
) -> Array:
    return _cubic(x, state, df, knots, cyclic=False)


def cc(
    x: Array, state: State, df: float | None = None, knots: Any = None, constraints: str = "center"
) -> Array:
    return _cubic(x, state, df, knots, cyclic=True)


def scale(x: Array, state: State, center: bool | float = True, scale: bool | float = True) -> Array:
    from formulaic.transforms import scale as scaled

    return np.asarray(scaled(x, center, scale, _state=state), dtype=float)


def center(x: Array, state: State) -> Array:
    return scale(x, state, scale=False)


def standardize(x: Array, state: State) -> Array:
    """patsy's spelling, which divides by n."""
    return np.asarray((x - state.setdefault("mean", x.mean())) / state.setdefault("sd", x.std()))


BASES: dict[str, Any] = {
    basis.__name__: basis for basis in (poly, bs, ns, cr, cc, scale, center, standardize)
}
