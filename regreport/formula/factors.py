"""How a factor's levels become columns: against a reference, the mean, the earlier levels, or as trends."""

import numpy as np

from regreport.arrays import Array
from regreport.formula.syntax import Call, Constant, Name, Node

FACTOR_CALLS = ("factor", "as.factor", "C", "relevel")
TREATMENT = "Treatment"
CONTRASTS = {
    spelling: kind for kind in ("Sum", "Helmert", "Poly") for spelling in (kind, f"contr.{kind.lower()}")
}
_TRENDS = ("Linear", "Quadratic", "Cubic")


def named_contrast(argument: Node) -> str | None:
    """Returns the coding that an argument of C() names, as patsy or R spells it."""
    match argument:
        case Name(name) | Call(name, (), ()):
            return CONTRASTS.get(name)
        case Constant(str() as name) if name.startswith("contr."):
            return CONTRASTS.get(name)
    return None


def contrast_of(node: Node) -> str:
    if not isinstance(node, Call) or node.function not in FACTOR_CALLS:
        return TREATMENT
    arguments = [*node.arguments[1:], *(value for key, value in node.keywords if key.startswith("contr"))]
    return next(filter(None, map(named_contrast, arguments)), TREATMENT)


def contrast_columns(kind: str, levels: tuple[str, ...]) -> list[tuple[str, str, Array]]:
    """Returns for each column the suffix of its name, what it compares, and its value at each level."""
    size = len(levels)
    indicators = np.eye(size)
    if kind == "Sum":
        return [
            (f"[S.{level}]", f"{level}, against the mean of the levels", indicators[i] - indicators[-1])
            for i, level in enumerate(levels[:-1])
        ]
    if kind == "Helmert":
        earlier = np.tri(size, k=-1)
        return [
            (f"[H.{level}]", f"{level}, against the earlier levels", i * indicators[i] - earlier[i])
            for i, level in enumerate(levels[1:], 1)
        ]
    from formulaic.transforms import poly

    trends = np.asarray(poly(np.arange(size, dtype=float), size - 1), dtype=float)
    names = [*_TRENDS, *(f"Degree{degree}" for degree in range(4, size))]
    return [
        (f".{name}", f"{name.lower()} trend", trend) for name, trend in zip(names, trends.T, strict=False)
    ]
