"""Tests that a prediction does not depend on a variable, or on a product, however the formula spells it."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import linalg

from regreport.arrays import Array, triangular_factor
from regreport.fitting.averages import Averages
from regreport.fitting.coding import Part
from regreport.fitting.covariance import Covariance
from regreport.fitting.fit import Fit
from regreport.fitting.inputs import Input
from regreport.measures.contrasts import Contrasts
from regreport.measures.terms import complement, orthonormal


def p_of_columns(cov: Covariance, columns: Collection[str], margins: Sequence[Array] = ()) -> float:
    """Returns the p that these columns add nothing but the `margins`, which some codings put among them.

    In g/x, the columns of g:x hold the common slope of x, and that is no part of their product.
    """
    fit = cov.fit
    chosen = [j for j, column in enumerate(fit.design.columns) if column.name in columns]
    if not chosen:
        return np.nan
    tested = orthonormal(fit.r_inverse[chosen])
    if margins:
        tested = tested @ complement(tested.T @ _within_the_model(fit, margins))
    return cov.f_test(tested, tested.shape[1])[1]


def margins_of(inputs: Sequence[Input], averages: Averages) -> list[Array]:
    """Returns what is left of each column that holds all these inputs, when one of them is taken out.

    A margin that is a column of its own is left out, since no other column then holds it.
    """
    all_parts = averages.recipe.coding.parts
    margins = {_identity(parts): parts for parts in _margins(inputs, all_parts)}
    columns = set(map(_identity, all_parts))
    return [averages.product(parts) for key, parts in margins.items() if key not in columns]


def _margins(inputs: Sequence[Input], all_parts: Sequence[Sequence[Part]]) -> Iterator[list[Part]]:
    for parts in all_parts:
        if all(any(part.variable in each.variables for part in parts) for each in inputs):
            for each in inputs:
                yield [part for part in parts if part.variable not in each.variables]


def _identity(parts: Sequence[Part]) -> frozenset[object]:
    return frozenset((part.variable, part.index, part.by_level) for part in parts)


def _within_the_model(fit: Fit, margins: Sequence[Array]) -> Array:
    """Returns the combinations of the margins that the model's columns can make, as directions of q."""
    weighted = fit.design.weigh(np.column_stack([np.broadcast_to(margin, fit.n) for margin in margins]))
    weighted = weighted / np.maximum(np.linalg.norm(weighted, axis=0), 1e-300)
    beyond = triangular_factor(fit.residualise(weighted))
    return np.asarray(fit.q.T @ weighted @ complement(beyond.T))


def p_of_contrasts(cov: Covariance, contrasts: Contrasts) -> float:
    """Returns the p that all these linear answers are zero."""
    directions = contrasts.weights @ cov.fit.r_inverse
    from_offset = linalg.lstsq(directions, contrasts.from_offset)[0]
    moved = replace(cov.fit, projections=cov.fit.projections + from_offset)
    basis = linalg.orth((directions / np.linalg.norm(directions, axis=1, keepdims=True)).T, rcond=1e-11)
    return replace(cov, fit=moved).f_test(basis, basis.shape[1])[1]
