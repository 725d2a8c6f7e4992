"""The rows, columns and terms of a model, whether they came from a formula or from fitted results."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from regreport import limits
from regreport.arrays import ALL, Array, Rows, has_three_values, sample_positions, take_if_any
from regreport.exceptions import ModelError
from regreport.fitting.absorb import Absorber
from regreport.fitting.distributions import Outcomes
from regreport.fitting.families import Family
from regreport.fitting.matrix import Matrix, before_cuts
from regreport.fitting.timeline import Timeline
from regreport.formula.terms import formula_text
from regreport.reading.columns import Levels, Numbers, Values

INTERCEPT = "Intercept"
MANY_LEVELS = 10


@dataclass(frozen=True)
class Variable:
    """A variable is a name or a call in the formula. `sources` are the data's columns behind it."""

    name: str
    whole: Values
    sources: frozenset[str]
    cuts: tuple[Array, ...] = ()  # Rows are chosen only when they are read, so that a refit copies no data.

    @property
    def values(self) -> Values:
        return self.at(ALL) if self.cuts else self.whole

    def at(self, rows: Rows) -> Values:
        return self.whole.take(before_cuts(self.cuts, rows))

    def take(self, positions: Array) -> "Variable":
        return replace(self, cuts=(*self.cuts, positions))

    def without_unused(self) -> "Variable":
        return Variable(self.name, self.levels().without_unused(), self.sources) if self.is_factor else self

    @property
    def is_factor(self) -> bool:
        return isinstance(self.whole, Levels)

    @property
    def is_date(self) -> bool:
        return isinstance(self.whole, Numbers) and self.whole.is_date

    @property
    def is_vector(self) -> bool:
        """Returns whether it is one column of numbers, and so neither a factor nor a basis."""
        return isinstance(self.whole, Numbers) and self.whole.values.ndim == 1

    @property
    def vector(self) -> Array | None:
        return self.numbers() if self.is_vector else None

    def numbers(self, rows: Rows = ALL) -> Array:
        values = self.at(rows)
        assert isinstance(values, Numbers)
        return values.values

    def levels(self) -> Levels:
        values = self.values
        assert isinstance(values, Levels)
        return values


@dataclass(frozen=True)
class Column:
    name: str
    label: str  # For readers: "type: prof, against bc".
    term: str | None  # None for the intercept.
    position: int  # Where results list it; a user's own design may have its constant anywhere.


@dataclass(frozen=True)
class Term:
    name: str
    variables: frozenset[str]
    columns: tuple[int, ...]

    def contains(self, other: "Term") -> bool:
        return other.variables < self.variables


@dataclass(frozen=True)
class Dropped:
    """Counts the rows that a model leaves out.

    `total` is the rows with missing values. A row can lack several, so `by_cause` can add up to more.
    `by_choice` is the rows that an option or a weight of zero took, which are not in the total.
    """

    total: int = 0
    by_cause: Mapping[str, int] = field(default_factory=dict)
    by_choice: Mapping[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class ErrorSpec:
    """Says how standard errors are computed. Fitted results bring statsmodels' own keywords for that."""

    kind: str = "classical"
    use_t: bool | None = None  # None leaves it to the family.
    keywords: Mapping[str, Any] = field(default_factory=dict)
    row_keywords: Mapping[str, Array] = field(default_factory=dict)  # Keywords with a value for each row.
    observed_information: bool = False  # statsmodels uses it in places, where R uses the expected one.

    def take(self, positions: Array) -> "ErrorSpec":
        return replace(self, row_keywords={key: rows[positions] for key, rows in self.row_keywords.items()})


@dataclass(frozen=True)
class Design:
    """A design is a model that is ready to be fitted.

    `target` and `weights` are what least squares is given. In a generalised model they are the working
    response and the working weights, so read the user's response and weights from `outcomes`.
    """

    family: Family
    formula: str
    response: str
    target: Array
    matrix: Matrix  # The intercept, if any, is the first column.
    columns: tuple[Column, ...]
    term_variables: Mapping[str, frozenset[str]]
    variables: Mapping[str, Variable]  # The names and calls in the formula.
    predictors: Mapping[str, Variable]  # The data's columns behind the variables.
    sources: Mapping[str, frozenset[str]]  # For each variable, the names of its predictors.
    rows: Array  # Each row's number in the data, from 1.
    labels: Array | None = None
    weights: Array | None = None
    time: Timeline | None = None
    clusters: Mapping[str, Levels] = field(default_factory=dict)  # By the column's name; at most two.
    errors: ErrorSpec = ErrorSpec()
    dropped: Dropped = Dropped()
    absorbed: Mapping[str, Levels] = field(default_factory=dict)  # Fixed effects, which have no columns.
    offset: Array | None = None  # It has been taken off the target.
    offset_terms: tuple[str, ...] = ()
    stored_outcomes: Outcomes | None = None  # Only a generalised model needs to store them.
    doubts: tuple[str, ...] = ()  # About rows that look like totals, and values that look like codes.

    @property
    def n(self) -> int:
        return len(self.target)

    @cached_property
    def outcomes(self) -> Outcomes:
        """Returns the user's response and weights. In least squares, any offset has been taken off."""
        return self.stored_outcomes or Outcomes(self.target, self.family.distribution, self.weights)

    @property
    def cases(self) -> Array:
        """Returns how much each row counts in an average: its weight, times its number of trials."""
        return self.outcomes.weights

    @property
    def names_its_event(self) -> bool:
        """Returns whether the response is a condition on the event, as I(y == "no") and I(y > 0) are."""
        event = self.outcomes.labels[1] if self.outcomes.is_binary else None
        return self.response.startswith("I(") and (event == "True" or self.response.endswith(f'"{event}")'))

    @property
    def intercept(self) -> bool:
        return bool(self.columns) and self.columns[0].term is None

    @property
    def constant(self) -> float:
        """Returns what the intercept's column holds: 1, unless fitted results brought another value."""
        return float(self.matrix.column(0, slice(1))[0])

    @cached_property
    def two_valued(self) -> bool:
        return not has_three_values(self.target)

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        positions: dict[str, list[int]] = {}
        for position, column in enumerate(self.columns):
            if column.term is not None:
                positions.setdefault(column.term, []).append(position)
        return tuple(Term(name, self.term_variables[name], tuple(found)) for name, found in positions.items())

    @cached_property
    def absorber(self) -> Absorber | None:
        return Absorber(self.absorbed, self.weights) if self.absorbed else None

    @cached_property
    def nuisance(self) -> dict[str, Levels]:
        """Returns the factors of many levels that stand beside other terms, as subjects or states do."""
        wide = (self.variables.get(term.name) for term in self.terms if len(term.columns) >= MANY_LEVELS - 1)
        found = {v.name: v.levels() for v in wide if v is not None and v.is_factor}
        return found if any(not term.variables & found.keys() for term in self.terms) else {}

    @cached_property
    def stored_squares(self) -> dict[str, str]:
        """Maps each column of the data that holds the square of another, as expersq does, to that other."""
        plain = [t for t in self.terms if t.name in self.predictors and len(t.columns) == 1][:200]
        x = self.matrix.take_columns(term.columns[0] for term in plain).values(sample_positions(self.n, 60))
        x, squares = (v / np.maximum(np.linalg.norm(v, axis=0), 1e-300) for v in (x, x * x))
        pairs = np.argwhere((x.T @ squares > 1 - 1e-9) & (x.T @ x < 1 - 1e-7))
        return {plain[i].name: plain[j].name for i, j in pairs}

    @property
    def fixed_effects(self) -> dict[str, Levels]:
        return {**self.absorbed, **self.nuisance}

    @cached_property
    def columns_of_interest(self) -> list[int]:
        """Returns the positions of all columns but the intercept and the levels of fixed effects."""
        return [j for term in self.terms if not term.variables & self.nuisance.keys() for j in term.columns]

    @cached_property
    def column_sources(self) -> list[frozenset[str]]:
        """Returns, for each column, the data's columns that it is made from."""
        made_from = {None: frozenset[str]()} | {term.name: self.sources_of(term) for term in self.terms}
        return [made_from[column.term] for column in self.columns]

    def sources_of(self, term: Term) -> frozenset[str]:
        return self.sources_behind(term.variables)

    def sources_behind(self, variables: Iterable[str]) -> frozenset[str]:
        return frozenset(source for name in variables for source in self.sources.get(name, [name]))

    @cached_property
    def root_weights(self) -> Array | None:
        return None if self.weights is None else np.sqrt(self.weights)

    @cached_property
    def time_order(self) -> Array:
        return np.arange(self.n) if self.time is None else self.time.order

    def weigh(self, values: Array) -> Array:
        """Multiplies each row by √w, which turns weighted least squares into ordinary."""
        return values if self.root_weights is None else (values.T * self.root_weights).T

    def unweigh(self, values: Array) -> Array:
        return values if self.root_weights is None else (values.T / self.root_weights).T

    def centre(self, values: Array) -> Array:
        """Returns the weighted deviations from the weighted mean, and from the absorbed effects."""
        return self.within(self.weigh(values - np.average(values, axis=0, weights=self.weights)))

    def within(self, weighted: Array) -> Array:
        return weighted if self.absorber is None else self.absorber.within(weighted)

    def spelt(self, response: str, terms: Iterable[str], intercept: bool) -> str:
        """Returns a formula of this response and these terms, with the offsets and absorbed factors."""
        return formula_text(response, (*terms, *self.offset_terms), intercept, self.absorbed)

    def label(self, position: int) -> str:
        label = "" if self.labels is None else str(self.labels[position])
        return label or str(self.rows[position])

    def mention(self, position: int) -> str:
        """Returns a row's name for a sentence, such as 'row 5' or 'Alaska (row 2)'."""
        row = str(self.rows[position])
        label = self.label(position)
        return f"row {row}" if label == row else f"{label} (row {row})"

    def take_rows(self, positions: Array) -> "Design":
        return replace(
            self,
            target=self.target[positions],
            rows=self.rows[positions],
            labels=take_if_any(self.labels, positions),
            weights=take_if_any(self.weights, positions),
            offset=take_if_any(self.offset, positions),
            matrix=self.matrix.take_rows(positions),
            variables={name: variable.take(positions) for name, variable in self.variables.items()},
            predictors={name: variable.take(positions) for name, variable in self.predictors.items()},
            clusters={name: levels.take(positions) for name, levels in self.clusters.items()},
            errors=self.errors.take(positions),
            stored_outcomes=self.stored_outcomes and self.stored_outcomes.take(positions),
            time=None if self.time is None else self.time.take(positions),
            absorbed={name: levels.take(positions) for name, levels in self.absorbed.items()},
        )

    def take_columns(self, positions: Iterable[int]) -> "Design":
        kept = list(positions)
        columns = tuple(self.columns[position] for position in kept)
        names = {name for column in columns if column.term for name in self.term_variables[column.term]}
        variables = {name: variable for name, variable in self.variables.items() if name in names}
        sources = {source for variable in variables.values() for source in variable.sources}
        predictors = {name: variable for name, variable in self.predictors.items() if name in sources}
        return replace(
            self,
            matrix=self.matrix.take_columns(kept),
            columns=columns,
            variables=variables,
            predictors=predictors,
        )

    def take_terms(self, names: Iterable[str]) -> "Design":
        wanted = {None, *names}
        chosen = self.take_columns(i for i, column in enumerate(self.columns) if column.term in wanted)
        formula = self.spelt(self.response, (term.name for term in chosen.terms), self.intercept)
        return replace(chosen, formula=formula)


def check_size(rows: int, columns: int, widest: str | None = None) -> None:
    """Refuses a design that is over the limits. `widest` names a factor that could be absorbed."""
    cure = ""
    if widest:
        cure = f"Merge levels of {widest}; or, in least squares, absorb it behind a bar: y ~ x | {widest}."
    if columns > limits.COEFFICIENTS:
        amount = f"at least {columns:,}" if cure else f"{columns:,}"
        raise ModelError(
            f"The model has {amount} coefficients, over the limit of {limits.COEFFICIENTS:,}. "
            + (cure or "Use fewer interactions; or, in least squares, absorb a factor, as in y ~ x | firm.")
        )
    if rows * columns > limits.DESIGN_CELLS:
        raise ModelError(
            f"{rows:,} rows by {columns:,} coefficients is over the limit of {limits.DESIGN_CELLS:,} cells. "
            + (cure or "Use fewer terms, or a sample of the rows.")
        )
