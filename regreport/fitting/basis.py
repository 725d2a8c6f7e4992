"""A fit's orthonormal basis, which is as large as its design, and is let go when other fits need the room.

A verdict keeps many fits, without some rows and of each model that it tries, but works on two at a time.
"""

import threading
import weakref
from collections.abc import Callable

from regreport.arrays import Array

_FEW_CELLS, _FEW_COLUMNS = 250_000, 8  # Such a basis is small beside the rest of a fit, and is always kept.
_SLIGHT = 1 / 8  # A sample of this share displaces nothing.


class _Held(threading.local):
    """The large bases in memory, the latest read last. Threads that shared them would evict each other's."""

    def __init__(self) -> None:
        self.bases: weakref.WeakKeyDictionary[Basis, int] = weakref.WeakKeyDictionary()


_held = _Held()


class Basis:
    def __init__(self, values: Array, remake: Callable[[], Array]) -> None:
        self._values: Array | None = values
        self._remake = remake
        self.hold()

    @property
    def values(self) -> Array:
        return self.hold()

    def hold(self) -> Array:
        """Makes it the last to be let go."""
        if (values := self._values) is None:
            values = self._values = self._remake()
        if _is_large(*values.shape):
            _held.bases.pop(self, None)
            _held.bases[self] = values.size
        return values

    def let_go(self) -> None:
        self._values = None
        _held.bases.pop(self, None)


def make_room(rows: int, columns: int, beside: Basis | None = None) -> None:
    """For a large new matrix, by letting go of all bases but `beside`, or else but the one last read."""
    if _is_large(rows, columns):
        if beside is not None:
            beside.hold()
        if rows * columns > _SLIGHT * max(_held.bases.values(), default=0):
            for basis in list(_held.bases)[:-1]:
                basis.let_go()


def _is_large(rows: int, columns: int) -> bool:
    return rows * columns > _FEW_CELLS and columns > _FEW_COLUMNS
