"""The two kinds of value that a column can hold: numbers, and the levels of a factor."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from regreport.arrays import Array, Rows, in_any_column
from regreport.words import exact

DAY_SECONDS = 86_400
# What pandas 3 calls "str": Arrow text with NaN for missing. Earlier releases take "str" to mean object.
try:
    TEXT = pd.StringDtype("pyarrow", na_value=np.nan)
except TypeError:  # pandas 2.2
    TEXT = pd.StringDtype("pyarrow_numpy")


@dataclass(frozen=True)
class Numbers:
    """Holds a column of floats, NaN where missing. Dates are days since 1970-01-01, as in R."""

    values: Array
    is_date: bool = False
    is_percent: bool = False  # The cells were written with a %, so 0.3 is no share of 30%.

    @property
    def missing(self) -> Array:
        return in_any_column(np.isnan(self.values))

    def take(self, positions: Rows) -> "Numbers":
        return replace(self, values=self.values[positions])

    def as_levels(self) -> "Levels":
        codes, distinct = pd.factorize(self.values, sort=True)
        return Levels(codes, tuple(map(date_text if self.is_date else exact, distinct)))


@dataclass(frozen=True)
class Levels:
    """Holds a factor as positions in `names`, −1 where missing. The first name is the reference level."""

    codes: Array
    names: tuple[str, ...]

    @property
    def missing(self) -> Array:
        return self.codes < 0

    @property
    def counts(self) -> Array:
        return np.bincount(self.codes[self.codes >= 0], minlength=len(self.names))

    def take(self, positions: Rows) -> "Levels":
        return Levels(self.codes[positions], self.names)

    def recoded(self, names: tuple[str, ...]) -> "Levels":
        """Returns the same values coded against `names`. A value that is not among them goes missing."""
        position = {name: index for index, name in enumerate(names)}
        lookup = np.array([*(position.get(name, -1) for name in self.names), -1])
        return Levels(lookup[self.codes], names)

    def without_unused(self) -> "Levels":
        return self.recoded(tuple(name for name, used in zip(self.names, self.counts, strict=True) if used))

    def crossed(self, other: "Levels") -> "Levels":
        """Returns a factor with a level for each pair of values that some row has."""
        known = ~(self.missing | other.missing)
        paired = self.codes * len(other.names) + other.codes
        codes = np.full(len(self.codes), -1)
        cells, codes[known] = np.unique(paired[known], return_inverse=True)
        pairs = (divmod(cell, len(other.names)) for cell in cells.tolist())
        return Levels(codes, tuple(f"{self.names[i]}:{other.names[j]}" for i, j in pairs))

    def value_in_each(self, x: Array) -> Array | None:
        """Returns each level's value of x, or None if x varies within a level."""
        of_levels = np.empty((len(self.names), *x.shape[1:]))
        of_levels[self.codes] = x
        return of_levels if (of_levels[self.codes] == x).all() else None

    def texts(self) -> Array:
        return np.asarray(np.array([*self.names, ""], dtype=object)[self.codes])


Values = Numbers | Levels
TRUTH_LEVELS = ("False", "True")


def codes_or_numbers(values: Values) -> Array:
    return values.codes if isinstance(values, Levels) else values.values


def date_text(days: float) -> str:
    return str(np.datetime64(round(days * DAY_SECONDS), "s")).removesuffix("T00:00:00").replace("T", " ")
