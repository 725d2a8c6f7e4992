"""Gives each row its place in time: in one series, or in a series for each unit of a panel."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from regreport.arrays import Array
from regreport.exceptions import DataError
from regreport.fitting.groupings import as_grouping, complete_columns
from regreport.fitting.time_steps import count_steps
from regreport.options import ModelOptions
from regreport.reading.columns import Levels, Numbers, date_text
from regreport.reading.table import Table
from regreport.words import exact, listing, row_list

_ONE_SERIES = 0.9  # With this share of the times distinct, a tie is an accident and no sign of a panel.


@dataclass(frozen=True)
class Timeline:
    """Holds each row's time. `slots` count its steps, gaps included; −1 where a time or unit is missing."""

    name: str
    times: Array
    is_date: bool
    slots: Array
    units: Levels | None = None
    unit_name: str | None = None

    def take(self, positions: Array) -> "Timeline":
        units = None if self.units is None else self.units.take(positions)
        return replace(self, times=self.times[positions], slots=self.slots[positions], units=units)

    def in_steps_of(self, fitted: "Timeline") -> "Timeline":
        """Returns these new rows in the fitted rows' steps, as they may be too few to show a step."""
        slots = count_steps(np.r_[self.times, fitted.times], self.is_date)[: len(self.times)]
        return replace(self, slots=np.where(self.slots < 0, -1, slots))

    @cached_property
    def _keys(self) -> Array:
        """Returns a key for each row, which ascends within a unit and leaps between units."""
        series = 0 if self.units is None else self.units.codes.astype(np.int64) * 2**32
        return np.where(self.slots >= 0, series + self.slots, -(2**40) - np.arange(len(self.slots)))

    @cached_property
    def order(self) -> Array:
        """Returns the positions of the rows in order of time, unit by unit."""
        return np.argsort(self._keys, kind="stable")

    @cached_property
    def ties(self) -> Array:
        return np.asarray(self.order[1:][np.diff(self._keys[self.order]) == 0])

    @property
    def is_one_series(self) -> bool:
        return self.units is None and len(self.ties) <= (1 - _ONE_SERIES) * len(self.slots)

    def earlier(self, steps: int) -> Array:
        """Returns the position of the row so many steps before each in its series, or −1 for none."""
        keys = self._keys[self.order]
        at = np.minimum(keys.searchsorted(self._keys - steps), len(keys) - 1)
        return np.where((keys[at] == self._keys - steps) & (self.slots >= 0), self.order[at], -1)

    def grid(self, reach: int) -> Array:
        """Returns places on one line, on which no lag up to `reach` leads from one unit into another."""
        places = np.empty(len(self.slots), dtype=int)
        steps = 1 if self.is_one_series else np.minimum(np.diff(self._keys[self.order]), reach + 1)
        places[self.order] = np.r_[0, np.cumsum(np.broadcast_to(steps, len(places) - 1))]
        return places

    def require_distinct(self, rows: Array) -> None:
        if len(self.ties):
            within = f" within one {self.unit_name}" if self.unit_name else ""
            raise DataError(
                f"{self.name} repeats{within} in {row_list(rows[self.ties])}, so the row before is unknown. "
                "Give --unit the column that tells the series apart, or remove the repeated rows."
            )

    def spell(self, time: float) -> str:
        return date_text(time) if self.is_date else exact(time)


def read_timeline(
    table: Table, options: ModelOptions, known: Iterable[tuple[str, Levels]]
) -> Timeline | None:
    """Reads --order-by. If times repeat, the unit is the first of `known`, or a column, that parts them."""
    if options.order_by is None:
        return None
    values = table.values(options.order_by, want_numbers=True)
    if isinstance(values, Levels) and not table.is_ordered(options.order_by):
        raise DataError(
            f"--order-by needs numbers or dates, and {options.order_by} holds "
            f"{listing(map(repr, values.names), 3)}. If these are dates, give their spelling with "
            "--date-format."
        )
    times = values.values if isinstance(values, Numbers) else np.where(values.missing, np.nan, values.codes)
    is_date = isinstance(values, Numbers) and values.is_date
    line = Timeline(table.resolve(options.order_by), times, is_date, count_steps(times, is_date))
    if options.unit is not None:
        line = _by_unit(line, table.resolve(options.unit), table.levels(options.unit))
        line.require_distinct(table.rows)
    elif not line.is_one_series:
        panels = (_by_unit(line, *candidate) for candidate in _possible_units(table, known))
        return next((panel for panel in panels if not len(panel.ties)), line)
    return line


def _possible_units(table: Table, known: Iterable[tuple[str, Levels]]) -> Iterator[tuple[str, Levels]]:
    yield from known
    columns = complete_columns(table, np.arange(len(table)), table.names)
    groupings = [(name, levels) for name, values in columns if (levels := as_grouping(values)) is not None]
    yield from sorted(groupings, key=lambda grouping: len(grouping[1].names))


def _by_unit(line: Timeline, name: str, units: Levels) -> Timeline:
    return replace(line, slots=np.where(units.missing, -1, line.slots), units=units, unit_name=name)
