"""Forward, backward and stepwise searches."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from regreport.arrays import Array, sums_of_squares
from regreport.selection.space import ProjectedResponse, Space, Submodel, orthonormal


@dataclass(frozen=True)
class Move:
    action: str
    term: int
    f: float
    df: tuple[int, int]
    p_value: float
    model: Submodel


def step_search(
    space: Space, response: ProjectedResponse, method: str, p_enter: float, p_remove: float
) -> tuple[Submodel, list[Move]]:
    model = space.submodel(range(len(space.groups)) if method == "backward" else (), response)
    moves: list[Move] = []
    seen = {model.terms}
    while True:
        move = None if method == "forward" else _removal(space, response, model, p_remove)
        if move is None and method != "backward":
            move = _addition(space, response, model, p_enter)
        # Terms of unequal df can cycle even where p_enter is at most p_remove.
        if move is None or (move.action == "add" and move.model.terms in seen):
            return model, moves
        model = move.model
        moves.append(move)
        seen.add(model.terms)


def _addition(space: Space, response: ProjectedResponse, model: Submodel, limit: float) -> Move | None:
    inside = np.isin(np.arange(len(space.groups)), model.terms)
    terms = np.flatnonzero(~inside & ~space.needs[:, ~inside].any(axis=1))
    if not len(terms) or model.sse <= 1e-24 * response.total:
        return None
    new = space.columns - model.basis @ (model.basis.T @ space.columns)
    lengths = sums_of_squares(new)
    usable = lengths > 1e-18
    first = np.cumsum(space.widths)[terms] - 1
    extra = ((model.left @ new) ** 2 / np.where(usable, lengths, np.inf))[first]
    df = usable[first].astype(int)
    for i in np.flatnonzero(space.widths[terms] > 1):
        basis = orthonormal(new[:, space.groups[terms[i]]])
        extra[i] = np.sum((model.left @ basis) ** 2)
        df[i] = basis.shape[1]
    df_error = space.n - model.p - df
    f, p = _f_tests(extra, df, np.maximum(model.sse - extra, 1e-30 * response.total), df_error)
    best = np.lexsort((-f, p))[0]  # F decides among p-values that underflow to 0.
    if not p[best] < limit:
        return None
    larger = space.submodel([*model.terms, terms[best]], response)
    f_best = extra[best] / df[best] / (larger.sse / df_error[best]) if larger.sse else np.inf
    dfs = int(df[best]), int(df_error[best])
    return Move("add", int(terms[best]), float(f_best), dfs, float(p[best]), larger)


def _removal(space: Space, response: ProjectedResponse, model: Submodel, limit: float) -> Move | None:
    present = np.array(model.terms, dtype=int)
    free = np.flatnonzero(~space.needs[present].any(axis=0)[present])
    if not len(free):
        return None
    extra, df = _losses(space, response, model, free)
    df_error = space.n - model.p
    f, p = _f_tests(extra, df, max(model.sse, 1e-24 * response.total), df_error)
    # A redundant term goes first, and of several the last, as in the fit.
    worst = int(np.flatnonzero(df == 0)[-1] if (df == 0).any() else np.argmax(p))
    if df[worst] and not p[worst] > limit:
        return None
    term = int(present[free[worst]])
    smaller = space.submodel([other for other in model.terms if other != term], response)
    return Move("remove", term, float(f[worst]), (int(df[worst]), df_error), float(p[worst]), smaller)


def _losses(space: Space, response: ProjectedResponse, model: Submodel, free: Array) -> tuple[Array, Array]:
    if model.triangle is None:
        smaller = [space.submodel(np.delete(model.terms, i).tolist(), response) for i in free]
        extra = np.array([max(each.sse - model.sse, 0) for each in smaller])
        return extra, np.array([model.p - each.p for each in smaller])
    inverse = linalg.lapack.dtrtri(model.triangle)[0]
    projections = model.basis.T @ response.inside
    widths = space.widths[list(model.terms)]
    ends = np.cumsum(widths)
    extra = ((inverse @ projections) ** 2 / sums_of_squares(inverse, axis=1))[ends - 1]
    for i in np.flatnonzero(widths > 1):
        extra[i] = np.sum((projections @ np.linalg.qr(inverse[ends[i] - widths[i] : ends[i]].T)[0]) ** 2)
    return extra[free], widths[free]


def _f_tests(extra: Array, df: Array, sse: Array | float, df_error: Array | int) -> tuple[Array, Array]:
    testable = (df > 0) & (df_error > 0)
    f = np.where(testable, extra / np.maximum(df, 1) / sse * df_error, np.nan)
    return f, special.fdtrc(np.maximum(df, 1), np.maximum(df_error, 1), f)
