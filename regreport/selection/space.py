"""All candidate models in a few dimensions, from one factorisation of the full design."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from regreport.arrays import Array, sums_of_squares
from regreport.fitting.design import Design
from regreport.fitting.factor import Factor
from regreport.fitting.fit import factor_of


@dataclass(frozen=True)
class Response:
    """A response's coordinates in the space, and the sum of squares that lies outside it."""

    inside: Array
    outside: float

    @property
    def total(self) -> float:
        return float(self.inside @ self.inside + self.outside)


@dataclass(frozen=True)
class Submodel:
    terms: tuple[int, ...]
    basis: Array
    triangle: Array | None  # None if some of its columns are redundant.
    left: Array  # The response's coordinates that it leaves unexplained.
    sse: float
    p: int


class Space:
    """The intercept is in every model, so it is taken out of the columns and the response."""

    def __init__(self, design: Design) -> None:
        self.design, self.n, self.base = design, design.n, int(design.intercept)
        factor = factor_of(design)
        self.q = factor.q[:, self.base :]
        coordinates = _all_columns(factor, len(design.columns))[self.base :, self.base :]
        lengths = np.sqrt(sums_of_squares(coordinates))
        self.columns = coordinates / np.where(lengths > 0, lengths, 1)
        self.names = [term.name for term in design.terms]
        self.groups = [np.array(term.columns) - self.base for term in design.terms]
        self.widths = np.array([len(group) for group in self.groups])
        self.owner = np.repeat(np.arange(len(self.groups)), self.widths)
        # needs[i, j]: term i may not stand without term j.
        self.needs = np.array([[term.contains(other) for other in design.terms] for term in design.terms])
        self.y = design.centre(design.y) if design.intercept else design.weigh(design.y)

    @property
    def rank(self) -> int:
        return self.base + len(self.columns)

    @cached_property
    def response(self) -> Response:
        inside = self.q.T @ self.y
        return Response(inside, float(np.sum((self.y - self.q @ inside) ** 2)))

    def shuffled(self, count: int) -> Iterator[Response]:
        """With weights, it is the weighted deviations that are exchangeable."""
        generator = np.random.default_rng(0)
        constant = self.design.weigh(np.ones(self.n))
        constant = self.base * constant / np.linalg.norm(constant)
        for _ in range(count):
            y = generator.permutation(self.y)
            if not self.base:
                y *= generator.choice([-1, 1], self.n)  # Without an intercept, noise has no mean either.
            inside = self.q.T @ y
            yield Response(inside, max(float(y @ y - (constant @ y) ** 2 - inside @ inside), 0.0))

    def submodel(self, terms: Sequence[int], response: Response) -> Submodel:
        chosen = np.zeros(len(self.groups), dtype=bool)
        chosen[list(terms)] = True
        columns = self.columns[:, chosen[self.owner]]
        basis, triangle = np.linalg.qr(columns)
        regular = len(triangle) == columns.shape[1] and (np.abs(np.diag(triangle)) > 1e-9).all()
        basis = basis if regular else orthonormal(columns)
        left = response.inside - basis @ (basis.T @ response.inside)
        sse = float(left @ left + response.outside)
        return Submodel(
            tuple(sorted(terms)), basis, triangle if regular else None, left, sse, self.base + basis.shape[1]
        )

    def press(self, model: Submodel) -> float:
        q = self.q @ model.basis
        constant = self.design.weigh(np.ones(self.n)) ** 2
        slack = 1 - sums_of_squares(q, axis=1) - self.base * constant / constant.sum()
        return float(np.sum(((self.y - q @ (q.T @ self.y)) / slack) ** 2)) if slack.min() > 1e-12 else np.nan


def orthonormal(columns: Array) -> Array:
    """For columns that had unit length before anything was taken out of them."""
    if not columns.size:
        return columns[:, :0]
    basis, singular, _ = linalg.svd(columns, full_matrices=False)
    return np.asarray(basis[:, singular > 1e-9])


def _all_columns(factor: Factor, width: int) -> Array:
    coordinates = np.zeros((len(factor.r), width))
    coordinates[:, factor.kept] = factor.r
    for j, combination in factor.aliases.items():
        coordinates[:, j] = factor.r @ combination
    return coordinates
