"""The exact best subsets: every one is scored, by eliminating one term at a time from all partial models."""

import numpy as np

from regreport import limits
from regreport.arrays import Array, largest
from regreport.exceptions import ModelError
from regreport.selection.space import ProjectedResponse, Space

_MOST_CELLS = 60_000_000
_REDUNDANT = 1e-13


class Subsets:
    """Bit i of a subset's number stands for the i-th widest term."""

    def __init__(self, space: Space) -> None:
        self.space = space
        self.order = np.argsort(-space.widths, kind="stable")
        widths = space.widths[self.order]
        remaining = np.cumsum(widths[::-1])[::-1]
        cells = sum(int(width) ** 2 * 2**i for i, width in enumerate(remaining))
        if cells > _MOST_CELLS:
            raise too_many_subsets(len(widths))
        self.columns = space.columns[:, np.concatenate([space.groups[term] for term in self.order])]
        self._plan(widths)
        numbers = np.arange(len(self.p))
        self.size = sum((numbers >> bit & 1).astype(np.int8) for bit in range(len(widths)))
        self.allowed = np.ones(len(numbers), dtype=bool)
        for bit, term in enumerate(self.order):
            if needed := sum(1 << int(other) for other in np.flatnonzero(space.needs[term][self.order])):
                self.allowed &= (numbers >> bit & 1 == 0) | (numbers & needed == needed)
        # The lowest SBC is the lowest SSE times this.
        self.penalty = np.where(self.allowed, np.exp(self.p * np.log(space.n) / space.n), np.inf)

    def _plan(self, widths: Array) -> None:
        """Works out the eliminations among the predictors, which are the same for every response."""
        gram = (self.columns.T @ self.columns)[:, :, None]
        self.p = np.array([self.space.base], dtype=np.int16)
        self.pivots: list[list[tuple[Array, Array]]] = []
        for width in widths:
            taken = gram
            p = self.p
            pivots = []
            for _ in range(width):
                usable = taken[0, 0] > _REDUNDANT
                inverse = usable / np.where(usable, taken[0, 0], 1)
                multipliers = taken[1:, 0] * inverse
                taken = taken[1:, 1:] - multipliers[:, None] * taken[None, 0, 1:]
                p = p + usable
                pivots.append((inverse, multipliers))
            gram = np.concatenate([gram[width:, width:], taken], axis=2)
            self.p = np.concatenate([self.p, p])
            self.pivots.append(pivots)

    def sse(self, response: ProjectedResponse) -> Array:
        products = (self.columns.T @ response.inside)[:, None]
        sse = np.array([response.total])
        for pivots in self.pivots:
            taken = products
            left = sse
            for inverse, multipliers in pivots:
                left = left - taken[0] ** 2 * inverse
                taken = taken[1:] - multipliers * taken[0]
            products = np.concatenate([products[len(pivots) :], taken], axis=1)
            sse = np.concatenate([sse, left])
        return np.asarray(np.maximum(sse, 1e-14 * response.total))

    def terms(self, number: int) -> list[int]:
        return sorted(int(term) for bit, term in enumerate(self.order) if number >> bit & 1)

    def chosen_sse(self, response: ProjectedResponse) -> float:
        sse = self.sse(response)
        return float(sse[np.argmin(sse * self.penalty)])

    def shortlist(self, response: ProjectedResponse, each: int) -> list[list[int]]:
        """Returns the best subsets of each size, and those of the lowest SBC, for an exact second look."""
        sse = self.sse(response)
        numbers = set(largest(-sse * self.penalty, each).tolist())
        for size in range(len(self.order) + 1):
            among = np.flatnonzero((self.size == size) & self.allowed)
            numbers.update(among[largest(-sse[among], each)].tolist())
        return [self.terms(number) for number in sorted(numbers) if self.allowed[number]]


def too_many_subsets(terms: int) -> ModelError:
    return ModelError(
        f"An exact search of all subsets of these {terms} terms is too large: "
        f"the limit is {limits.SUBSET_TERMS} "
        "terms, fewer with wide factors. Use --select stepwise, forward or backward, or offer fewer terms."
    )
