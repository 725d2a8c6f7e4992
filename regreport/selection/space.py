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
class ProjectedResponse:
    """This is a response's coordinates in the space, and the sum of squares that lies outside it."""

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
    """The intercept and the kept terms are in every model, so they are taken out of the rest."""

    def __init__(self, design: Design, kept: Sequence[str] = ()) -> None:
        fixed = [j for j, column in enumerate(design.columns) if column.term in (None, *kept)]
        offered = [j for j in range(len(design.columns)) if j not in fixed]
        factor = factor_of(design.take_columns(fixed + offered) if kept else design)
        self.design = design
        self.n = design.n
        self.kept = tuple(kept)
        self.base = sum(j < len(fixed) for j in factor.kept)
        self.base_q = factor.q[:, : self.base]
        self.q = factor.q[:, self.base :]
        coordinates = _all_columns(factor, len(design.columns))[self.base :, len(fixed) :]
        terms = [term for term in design.terms if term.name not in kept]
        lengths = np.sqrt(sums_of_squares(coordinates))
        self.columns = coordinates / np.where(lengths > 0, lengths, 1)
        self.names = [term.name for term in terms]
        self.groups = [np.searchsorted(offered, term.columns) for term in terms]
        self.widths = np.array([len(group) for group in self.groups])
        self.owner = np.repeat(np.arange(len(self.groups)), self.widths)
        # needs[i, j]: term i may not stand without term j.
        self.needs = np.array([[term.contains(other) for other in terms] for term in terms])
        y = design.centre(design.target) if design.intercept else design.weigh(design.target)
        self.total = float(y @ y)  # What R² is a share of.
        self.y = y - self.base_q @ (self.base_q.T @ y)

    @property
    def rank(self) -> int:
        return self.base + len(self.columns)

    @cached_property
    def response(self) -> ProjectedResponse:
        inside = self.q.T @ self.y
        return ProjectedResponse(inside, float(np.sum((self.y - self.q @ inside) ** 2)))

    def shuffled(self, count: int) -> Iterator[ProjectedResponse]:
        """Shuffles the weighted residuals that the kept terms leave."""
        generator = np.random.default_rng(0)
        for _ in range(count):
            y = generator.permutation(self.y)
            if not self.design.intercept:
                y *= generator.choice([-1, 1], self.n)  # Without an intercept, noise has no mean either.
            y -= self.base_q @ (self.base_q.T @ y)
            y *= np.sqrt(self.response.total / (y @ y or 1))
            inside = self.q.T @ y
            yield ProjectedResponse(inside, max(float(y @ y - inside @ inside), 0.0))

    def submodel(self, terms: Sequence[int], response: ProjectedResponse) -> Submodel:
        chosen = np.zeros(len(self.groups), dtype=bool)
        chosen[list(terms)] = True
        columns = self.columns[:, chosen[self.owner]]
        basis, triangle = np.linalg.qr(columns)
        is_regular = len(triangle) == columns.shape[1] and (np.abs(np.diag(triangle)) > 1e-9).all()
        basis = basis if is_regular else orthonormal(columns)
        left = response.inside - basis @ (basis.T @ response.inside)
        sse = float(left @ left + response.outside)
        p = self.base + basis.shape[1]
        return Submodel(tuple(sorted(terms)), basis, triangle if is_regular else None, left, sse, p)

    def press(self, model: Submodel) -> float:
        q = self.q @ model.basis
        slack = 1 - sums_of_squares(q, axis=1) - sums_of_squares(self.base_q, axis=1)
        return float(np.sum(((self.y - q @ (q.T @ self.y)) / slack) ** 2)) if slack.min() > 1e-12 else np.nan


def orthonormal(columns: Array) -> Array:
    """Returns an orthonormal basis of columns that had unit length before anything was taken out."""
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
