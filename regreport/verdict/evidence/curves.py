"""Tests each shape that a model might lack, and picks the one that describes the fault."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from regreport.arrays import Array, sums_of_squares
from regreport.measures.assumptions.linearity import new_directions
from regreport.measures.terms import orthonormal
from regreport.verdict.change import Change, gravest_change
from regreport.verdict.evidence.groups import shared_groups
from regreport.verdict.evidence.order import in_order, order_of
from regreport.verdict.evidence.quasi_differences import p_in_a_series
from regreport.verdict.evidence.shapes import Shape, candidate_shapes, is_plain
from regreport.verdict.evidence.suspects import MANY_GROUPS
from regreport.verdict.evidence.testable import DF_TO_TEST_THE_FIT
from regreport.verdict.model import Model, estimates_of, once
from regreport.verdict.status import WARN_LEVEL

_ROWS_OF_A_SITE = 4
# A forgotten constant is the simplest account. A bend in the fitted values names no term.
_PREFERENCE = {"intercept": 3.0, "fitted": 0.5}


@dataclass(frozen=True)
class Tested:
    shape: Shape
    p: float  # Uncorrected.
    share: float  # Of the residual variation.
    merit: float

    @property
    def corrected_p(self) -> float:
        return min(self.p / self.shape.budget, 1.0)


@dataclass(frozen=True)
class Curve:
    """`best` is the shape that describes the fault, and `change` what adding it does to the conclusions."""

    tested: tuple[Tested, ...] = ()
    best: Tested | None = None
    p: float = 1.0
    change: Change = Change.HOLDS


@once
def curve_of(model: Model) -> Curve | None:
    if not model.design.terms or model.fit.df_residual < DF_TO_TEST_THE_FIT:
        return None
    tested = tuple(result for shape in candidate_shapes(model) if (result := _test(model, shape)))
    if not tested:
        return Curve()
    p = min(result.corrected_p for result in tested)
    level = max(p, model.alpha * WARN_LEVEL)
    best = max((result for result in tested if result.corrected_p <= level), key=_preference)
    return Curve(tested, best, p, _change(model, best) if p < model.alpha else Change.HOLDS)


def _preference(result: Tested) -> float:
    if result.merit <= 0:
        return result.merit
    return result.merit * _PREFERENCE.get(result.shape.form, 1.0)


def _test(model: Model, shape: Shape) -> Tested | None:
    fit = model.fit
    added = new_directions(fit, model.design.weigh(shape.columns(model.design)))
    df = added.shape[1]
    df_error = fit.df_residual - df
    if not df or df_error < 2:
        return None
    gains = added.T @ fit.weighted_residuals
    share = min(float(gains @ gains / fit.sse), 1 - 1e-12)
    f = share / df / ((1 - share) / df_error)
    if model.design.outcomes.labels:  # The spread of 0s and 1s is known, and no term makes it smaller.
        f = float(gains @ gains / df / max(fit.spread, fit.sigma) ** 2)
    p = float(special.fdtrc(df, df_error, f))
    if p < model.alpha:  # Worth testing again, without taking the errors as even and independent.
        left = fit.weighted_residuals - added @ gains
        p = float(special.fdtrc(df, df_error, f / _unevenness(added, left)))
        if order_of(model).is_series:
            p = max(p, p_in_a_series(fit, in_order(model).design.time_order, added, left))
        for codes in _clusters(model, shape):
            p = max(p, _clustered_p(added, gains, left, codes))
    merit = -fit.n * np.log1p(-share) - df * np.log(fit.n) + 2 * np.log(shape.budget)  # As in the BIC.
    return Tested(shape, p, 1 - (1 - share) * fit.df_residual / df_error, merit)


def _clusters(model: Model, shape: Shape) -> Iterator[Array]:
    """Yields groups that may share errors. Rows with one value of a variable may be one unnamed site."""
    for groups in shared_groups(model):
        yield groups.codes
    variable = model.design.variables.get(shape.about[0]) if len(shape.about) == 1 else None
    if variable is not None and variable.is_vector:
        codes, values = pd.factorize(variable.numbers())
        if MANY_GROUPS <= len(values) <= len(codes) / _ROWS_OF_A_SITE:
            yield codes


def _unevenness(added: Array, left: Array) -> float:
    """Returns how many times unequal variance inflates the F of these directions."""
    spread_there = sums_of_squares(added, axis=1) @ left**2 / added.shape[1]
    return max(float(spread_there / max(np.mean(left**2), 1e-300)), 1.0)


def _clustered_p(added: Array, gains: Array, left: Array, clusters: Array) -> float:
    """Tests the added directions by a jackknife over clusters, whose rows share their errors."""
    scores = np.array([np.bincount(clusters, column * left) for column in added.T])
    # A square loads on few clusters, whose residuals it then shrinks: so the jackknife, on few df.
    loads = np.array([np.bincount(clusters, column * column) for column in added.T])
    variance = float(np.sum((scores / np.maximum(1 - loads, 1e-3)) ** 2))
    if variance <= 1e-12 * np.mean(left**2):  # It fits every cluster, and leaves none to test it by.
        return 1.0
    df = min(len(gains) / np.sum(loads**2) * 1.5, np.count_nonzero(loads[0]) - 2)
    return float(special.fdtrc(len(gains), max(df, 1), gains @ gains / variance))


def _change(model: Model, tested: Tested) -> Change:
    """Returns what adding a shape does to the effects. It is centred, so each slope stays an average."""
    fit, design, shape = model.fit, model.design, tested.shape
    if shape.form == "fitted":
        return Change.HOLDS
    columns = design.weigh(shape.columns(design))
    weights = np.linalg.lstsq(fit.residualise(columns), fit.weighted_residuals, rcond=1e-7)[0]
    before = estimates_of(model.contrasts.on_link, model.cov)
    directions = model.contrasts.on_link.weights @ fit.r_inverse
    values = before.values - directions @ (fit.q.T @ (columns @ weights))
    is_centred = shape.form == "product" or shape.degrees == (2,)
    keeps_averages = is_centred and all(is_plain(design, name) for name in shape.about)
    sources = design.sources_behind(shape.about)
    for k, question in enumerate(before.questions):
        if question.sources & sources and (question.where or len(question.steps) > 1 or not keeps_averages):
            values[k] = np.nan
    after = replace(before, values=values, errors=before.errors * np.sqrt(1 - tested.share))
    return gravest_change(before, after, model.alpha)


def explained_by(source: str, model: Model) -> float:
    """Returns the extra sum of squares of the model's columns that are made from this column."""
    own = {source, *(square for square, root in model.design.stored_squares.items() if root == source)}
    columns = [j for j, sources in enumerate(model.design.column_sources) if own & sources]
    basis = orthonormal(model.fit.r_inverse[columns])
    return float(np.sum((basis.T @ model.fit.projections) ** 2))
