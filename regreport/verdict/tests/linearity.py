"""Does the model lack a constant, a curve or an interaction?"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from regreport.arrays import Array, row_blocks, sums_of_squares
from regreport.fitting.design import Design
from regreport.fitting.fit import Fit
from regreport.measures.assumptions.linearity import new_directions
from regreport.measures.deletion import RIDGE
from regreport.verdict import thresholds
from regreport.verdict.change import Change, Estimates, gravest_change
from regreport.verdict.model import Model
from regreport.verdict.tests.shapes import Shape, candidate_shapes, is_plain

_FEWEST_BLOCKS = 10


@dataclass(frozen=True)
class Tested:
    shape: Shape
    p: float  # Uncorrected.
    share: float  # Of the residual variation.
    merit: float

    @property
    def corrected_p(self) -> float:
        return min(self.p / self.shape.share, 1.0)


@dataclass(frozen=True)
class Curve:
    """`best` is the shape that describes the fault, and `change` what adding it does to the conclusions."""

    tested: tuple[Tested, ...] = ()
    best: Tested | None = None
    p: float = 1.0
    change: Change = Change.HOLDS

    def p_of(self, other: "Curve") -> float:
        """Of the other's best shape alone."""
        return next((t.p for t in self.tested if other.best and t.shape.key == other.best.shape.key), 1.0)


def assess(model: Model) -> Curve | None:
    if not model.design.terms or model.fit.df_residual < 3:
        return None
    tested = tuple(result for shape in _shortlist(model) if (result := _test(model, shape)))
    if not tested:
        return Curve()
    p = min(result.corrected_p for result in tested)
    level = max(p, model.alpha * thresholds.WARN_SHARE)
    best = max((result for result in tested if result.corrected_p <= level), key=_preference)
    return Curve(tested, best, p, _change(model, best) if p < model.alpha else Change.HOLDS)


def _shortlist(model: Model) -> list[Shape]:
    """In large data, only the form of each curve that does best on the screened rows."""
    shapes = list(candidate_shapes(model))
    curves = [shape for shape in shapes if len(shape.about) == 1]
    if not curves or (sample := model.on_screened_rows()) is None:
        return shapes
    tested = sorted(filter(None, (_test(sample, shape) for shape in curves)), key=_preference)
    best = {result.shape.about: result.shape for result in tested}
    return [shape for shape in shapes if best.get(shape.about, shape) is shape]


def _preference(result: Tested) -> float:
    """A forgotten constant is the simplest account. A bend in the fitted values names no term."""
    return (
        result.merit * {"intercept": 3.0, "fitted": 0.5}.get(result.shape.form, 1.0)
        if result.merit > 0
        else result.merit
    )


def _test(model: Model, shape: Shape) -> Tested | None:
    fit = model.fit
    added = new_directions(fit, model.design.weigh(shape.columns(model.design)))
    df, df_error = added.shape[1], fit.df_residual - added.shape[1]
    if not df or df_error < 2:
        return None
    effects = added.T @ fit.weighted_residuals
    share = min(float(effects @ effects / fit.sse), 1 - 1e-12)
    f = share / df / ((1 - share) / df_error)
    p = float(special.fdtrc(df, df_error, f))
    if p < 0.05:
        left = fit.weighted_residuals - added @ effects
        p = float(special.fdtrc(df, df_error, f / _unevenness(added, left)))
        if model.design.time is not None and model.design.time.is_one_series:
            p = max(p, _serial_p(fit, added, left))
        if model.groups:
            p = max(p, *(_clustered_p(added, effects, left, groups.codes) for groups in model.groups))
        elif (blocks := _blocks(model.design)) is not None:
            p = max(p, _between_blocks_p(added, effects, left, blocks))
    merit = -fit.n * np.log1p(-share) - df * np.log(fit.n) + 2 * np.log(shape.share)
    return Tested(shape, p, 1 - (1 - share) * fit.df_residual / df_error, merit)


def _unevenness(added: Array, left: Array) -> float:
    """How much unequal variance inflates the F of these directions."""
    spread_there = sums_of_squares(added, axis=1) @ left**2 / added.shape[1]
    return max(float(spread_there / max(np.mean(left**2), 1e-300)), 1.0)


def _serial_p(fit: Fit, added: Array, left: Array) -> float:
    """A wandering series follows some curve by chance, so the test is made again on quasi-differences."""
    order = fit.design.time_order
    rho = float(left[order[1:]] @ left[order[:-1]] / max(left @ left, 1e-300))
    if rho < thresholds.AUTOCORRELATION[0] or fit.design.absorbed:
        return 0.0
    length = float(np.linalg.norm(left))
    factor_at = _quasi_differenced([fit.q, added, left / length], order)
    response = np.r_[np.zeros(fit.p), added.T @ fit.weighted_residuals, length]
    for _ in range(3):  # Least-squares residuals understate the correlation.
        r = factor_at(min(rho, 0.9999))
        effects = r @ response
        slopes = np.linalg.solve(r[:-1, :-1], effects[:-1])
        errors = (fit.weighted_residuals - fit.q @ slopes[: fit.p] - added @ slopes[fit.p :])[order]
        rho = float(np.clip(errors[1:] @ errors[:-1] / (errors[:-1] @ errors[:-1] + 1e-300), 0, 0.98))
    df, df_error = added.shape[1], fit.df_residual - added.shape[1]
    gain = effects[fit.p : -1] @ effects[fit.p : -1]
    return float(special.fdtrc(df, df_error, gain / df / max(effects[-1] ** 2 / df_error, 1e-300)))


def _quasi_differenced(parts: list[Array], order: Array) -> Callable[[float], Array]:
    """For any correlation, the triangular factor of Prais and Winsten's transform of orthonormal columns."""
    ends = np.column_stack([part[order[[0, -1]]] for part in parts])
    level, lagged = np.outer(ends[0], ends[0]), np.zeros((ends.shape[1],) * 2)
    for rows in row_blocks(len(order) - 1, len(level)):
        block = np.column_stack([part[order[rows.start : rows.stop + 1]] for part in parts])
        level += block[1:].T @ block[1:]
        lagged += block[1:].T @ block[:-1]
    level += RIDGE * np.eye(len(level))
    return lambda rho: (
        np.linalg.cholesky(level - rho * (lagged + lagged.T) + rho**2 * (level - ends.T @ ends)).T
    )


def _clustered_p(added: Array, effects: Array, left: Array, clusters: Array) -> float:
    """Rows of one cluster share their errors, and so are less evidence than their number suggests."""
    scores = np.array([np.bincount(clusters, column * left) for column in added.T])
    # A square loads on few clusters, whose residuals it then shrinks: so the jackknife, on few df.
    shares = np.array([np.bincount(clusters, column * column) for column in added.T])
    variance = float(np.sum((scores / np.maximum(1 - shares, 1e-3)) ** 2))
    df = min(len(effects) / np.sum(shares**2) * 1.5, np.count_nonzero(shares[0]) - 2)
    return float(special.fdtrc(len(effects), max(df, 1), effects @ effects / max(variance, 1e-300)))


def _blocks(design: Design) -> Array | None:
    """Groups that no column names: many runs of rows that share a predictor's value, in no order of it."""
    for variable in design.predictors.values():
        if not variable.is_vector or np.mean(np.diff(variable.numbers(slice(1000))) == 0) < 0.5:
            continue
        x = variable.numbers()
        steps = np.diff(x)
        rises, runs = np.count_nonzero(steps > 0), np.count_nonzero(steps) + 1
        if _FEWEST_BLOCKS <= runs <= 1.5 * len(np.unique(x)) and 0.2 < rises / (runs - 1) < 0.8:
            return np.cumsum(np.r_[False, steps != 0])
    return None


def _between_blocks_p(added: Array, effects: Array, left: Array, blocks: Array) -> float:
    """Where blocks still differ after the shape, they are its evidence, and not their rows. Else 0."""
    sizes = np.bincount(blocks)

    def between(values: Array) -> float:
        return float(np.sum(np.bincount(blocks, values) ** 2 / sizes))

    df, df_within, remaining = len(sizes) - len(effects) - 2, len(left) - len(sizes), between(left)
    within = max(float(left @ left) - remaining, 1e-300) / max(df_within, 1)
    if df < 2 or between(added @ effects) < 0.8 * effects @ effects:
        return 0.0
    if not special.fdtrc(df, df_within, remaining / df / within) < 0.001:
        return 0.0
    return float(special.fdtrc(len(effects), df, effects @ effects / len(effects) / (remaining / df)))


def _change(model: Model, tested: Tested) -> Change:
    """With the shape added. It is centred, so a square or a product leaves each slope at its average."""
    fit, design, shape = model.fit, model.design, tested.shape
    if shape.form == "fitted":
        return Change.HOLDS
    columns = design.weigh(shape.columns(design))
    weights = np.linalg.lstsq(fit.residualise(columns), fit.weighted_residuals, rcond=1e-7)[0]
    before, sources = model.estimates, {s for name in shape.about for s in design.sources.get(name, [name])}
    values = before.values - fit.r_inverse[model.focus] @ (fit.q.T @ (columns @ weights))
    if not all(is_plain(design, name) for name in shape.about) or (
        shape.form != "product" and shape.degrees != (2,)
    ):
        values[[bool(design.column_sources[j] & sources) for j in model.focus]] = np.nan
    after: Estimates = replace(before, values=values, errors=before.errors * np.sqrt(1 - tested.share))
    return gravest_change(before, after, model.alpha)


def share_left(model: Model, curve: Curve, means: Array) -> float:
    """How much of the best shape's gain remains, once the fitted values are replaced by these means."""
    if curve.best is None:
        return 0.0
    added = new_directions(model.fit, model.design.weigh(curve.best.shape.columns(model.design)))
    now, before = (
        added.T @ model.design.weigh(model.fit.observed - means),
        added.T @ model.fit.weighted_residuals,
    )
    return float(now @ now / max(before @ before, 1e-300))
