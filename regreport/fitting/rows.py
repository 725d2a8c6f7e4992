"""Chooses the rows that a model uses, and reads what the options add to each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import pandas as pd

from regreport.arrays import Array
from regreport.exceptions import DataError, ModelError, OptionError, RegreportError
from regreport.fitting.design import Design, Dropped, ErrorSpec, check_size
from regreport.fitting.timeline import Timeline, read_timeline
from regreport.formula.evaluate import Evaluator, require_finite
from regreport.formula.functions import check_functions
from regreport.formula.syntax import Name, Node, parse_expression, unparse
from regreport.options import ModelOptions, listed
from regreport.reading.columns import TRUTH_LEVELS, Levels
from regreport.reading.table import Table
from regreport.words import count, listing, row_list, suggestion

NO_EARLIER_ROW = "no earlier row"


@dataclass(frozen=True)
class RowExtras:
    """Holds what the options add to each row of the table. `unusable` says by cause which rows must go."""

    labels: Array | None
    weights: Array | None
    time: Timeline | None
    clusters: dict[str, Levels]
    unusable: dict[str, Array]

    @classmethod
    def read(cls, table: Table, options: ModelOptions, factors: Mapping[str, Levels]) -> "RowExtras":
        """Reads the columns that the options name. `factors` are the absorbed ones, which may be the unit."""
        weights = None
        unusable: dict[str, Array] = {}
        if (node := weights_expression(options.weights, table)) is not None:
            weights = _amounts(table, node, "weight", "Weights are inverse variances: correct it")
            unusable[unparse(node).strip("`")] = np.isnan(weights)
        if options.frequencies is not None:
            unusable[options.frequencies] = table.values(options.frequencies, want_numbers=True).missing
        clusters = dict(_clustering(table, name) for name in listed(options.cluster))
        unusable |= {name: levels.missing for name, levels in clusters.items()}
        time = read_timeline(table, options, [*factors.items(), *clusters.items()])
        if time is not None:
            unusable[time.name] = np.isnan(time.times)
            if time.units is not None and time.unit_name is not None:
                unusable[time.unit_name] = time.units.missing
        return cls(table.labels(options.id), weights, time, clusters, unusable)

    def attach(self, design: Design, keep: Array, options: ModelOptions) -> Design:
        if self.labels is not None:
            design = replace(design, labels=self.labels[keep])
        if self.weights is not None:
            design = replace(design, weights=self.weights[keep])
        if self.time is not None:
            design = replace(design, time=self.time.take(keep))
        if self.clusters:
            clusters = {name: levels.take(keep).without_unused() for name, levels in self.clusters.items()}
            return replace(design, errors=ErrorSpec("cluster"), clusters=clusters)
        if options.cov_type:
            return replace(design, errors=ErrorSpec(options.cov_type), clusters={})
        return design


def _clustering(table: Table, text: str) -> tuple[str, Levels]:
    columns = cluster_columns(table, text)
    return ":".join(map(table.resolve, columns)), reduce(Levels.crossed, map(table.levels, columns))


def cluster_columns(table: Table, text: str) -> list[str]:
    """Returns the column that names the clusters, or those that do so together, as in block:variety."""
    return [text] if table.has(text) else crossed_columns(text)


def crossed_columns(text: str) -> list[str]:
    return [name.strip() for name in text.split(":")]


def weights_expression(text: str | None, table: Table) -> Node | None:
    """Parses --weights, which is a column, or arithmetic on columns such as 1/x^2."""
    if text is None:
        return None
    if table.has(text) or not set(text) & set("/^*("):
        return Name(table.resolve(text))
    node = parse_expression(text)
    check_functions(node)
    return node


def _amounts(table: Table, node: Node, noun: str, cure: str) -> Array:
    amounts = Evaluator(table).numbers(node, f"The {noun}")
    name = unparse(node).strip("`")
    require_finite(amounts, f"The {noun} {name}", table.rows)
    if (negative := amounts < 0).any():
        raise DataError(
            f"Column {name!r}, {row_list(table.rows[negative])} holds {amounts[negative][0]:g}, "
            f"a negative {noun}. {cure}, or set it to 0 to leave the row out."
        )
    return amounts


def repeated_rows(table: Table, name: str, columns: int) -> Array:
    """Returns each position as often as its frequency says. A missing one stays, to be counted as dropped."""
    times = np.nan_to_num(_frequencies(table, table.resolve(name)), nan=1)
    if not times.any():
        raise DataError(f"Column {name!r} is 0 in every row, so there are no cases. Check the column.")
    check_size(int(times.sum()), max(columns, 10))
    return np.repeat(np.arange(len(table)), times.astype(int))


def _frequencies(table: Table, name: str) -> Array:
    frequencies = _amounts(table, Name(name), "frequency", "Frequencies count rows: correct it")
    if (broken := frequencies % 1 > 0).any():
        raise DataError(
            f"Column {name!r}, {row_list(table.rows[broken])} holds {frequencies[broken][0]:g}, and a "
            "frequency must be a whole number. For survey weights, give --weights with --cov-type HC3."
        )
    return frequencies


def chosen_rows(table: Table, options: ModelOptions) -> tuple[Array, dict[str, int]]:
    """Returns the positions that --subset and --exclude leave, and how many rows each of them took."""
    chosen = np.ones(len(table), dtype=bool)
    left_out = {}
    for option, unwanted in unwanted_rows(table, options).items():
        left_out[option] = int(np.count_nonzero(chosen & unwanted))
        chosen &= ~unwanted
    if not chosen.any():
        raise OptionError(f"No row is left by {listing('--' + name for name in left_out)}. Widen the choice.")
    return np.flatnonzero(chosen), left_out


def unwanted_rows(table: Table, options: ModelOptions) -> dict[str, Array]:
    """Returns, for each of --subset and --exclude that is given, a mask of the rows that it leaves out."""
    settled = {option: np.isin(table.rows, rows) for option, rows in (table.unwanted or {}).items()}
    unwanted = {}
    if options.subset is not None:
        unwanted["subset"] = (
            settled["subset"] if "subset" in settled else ~_rows_meeting(table, options.subset)
        )
    if options.exclude:
        labels = [label for label in options.exclude if label not in table.excluded_labels]
        unwanted["exclude"] = _rows_named(table, labels, options.id) | settled.get("exclude", False)
    return unwanted


def _rows_meeting(table: Table, condition: str) -> Array:
    try:
        node = parse_expression(condition)
        check_functions(node)
        truth = Evaluator(table).variable(node)
    except RegreportError as error:
        raise type(error)(
            f"In --subset: {error} A condition takes ==, !=, <, &, |, ! and %in%, and text in quotes: "
            'year >= 2000 & g %in% c("a", "b").'
        ) from None
    if not isinstance(truth, Levels) or not set(truth.names) <= set(TRUTH_LEVELS):
        raise OptionError(f'--subset needs a condition, such as year >= 2000 or g == "a", not {condition!r}.')
    return np.asarray(truth.recoded(TRUTH_LEVELS).codes == 1)


def _rows_named(table: Table, wanted: Sequence[str], id_column: str | None) -> Array:
    labels = table.labels(id_column)
    known_labels = set() if labels is None else set(labels)
    by_label, by_number = [], []
    for label in wanted:
        number = label.removeprefix("row ")
        is_a_row = number.isdecimal() and _has_row(table, int(number))
        # Row names that came with a frame may be other numbers, and a report calls "row 5" the fifth.
        if label in known_labels and not (is_a_row and id_column is None and label == number):
            by_label.append(label)
        elif is_a_row:
            by_number.append(int(number))
        else:
            hint = f"Rows are numbered from 1 to {table.rows[-1]:,}; for labels, give --id."
            raise OptionError(
                f"--exclude {label} matches no row. "
                + (hint if labels is None else suggestion(label, labels[:5000], "labels"))
            )
    named = np.isin(table.rows, by_number)
    return np.asarray(named | pd.Index(labels).isin(by_label) if by_label else named)


def _has_row(table: Table, row: int) -> bool:
    return row <= table.rows[-1] and bool(table.rows[table.rows.searchsorted(row)] == row)


def usable_rows(unusable: Mapping[str, Array], among: Array, weights: Array | None) -> tuple[Array, Dropped]:
    """Returns the complete rows, and counts the rest. A row of weight zero counts as left out by choice."""
    by_choice = {}
    if weights is not None and (weightless := weights[among] == 0).any():
        if weightless.all():
            raise DataError("The weight is 0 in every row, so there is nothing to fit. Check the weights.")
        by_choice["weights"] = int(weightless.sum())
        among = among[~weightless]
    masks = {cause: mask[among] for cause, mask in unusable.items() if mask.any()}
    lost = np.logical_or.reduce([np.zeros(len(among), dtype=bool), *masks.values()])
    by_cause = {cause: int(mask.sum()) for cause, mask in masks.items() if mask.any()}
    dropped = Dropped(int(lost.sum()), by_cause, by_choice)
    if lost.all():
        raise ModelError(f"No row is complete: {describe_dropped(dropped)}. Leave out the emptiest column.")
    return among[~lost], dropped


def describe_dropped(dropped: Dropped) -> str:
    causes = [
        f"{rows:,} {'with' if cause == NO_EARLIER_ROW else 'missing'} {cause}"
        for cause, rows in sorted(dropped.by_cause.items(), key=lambda item: -item[1])
    ]
    return f"{count(dropped.total, 'row')} dropped" + (f" ({listing(causes, 12)})" if causes else "")


def describe_choice(dropped: Dropped, options: ModelOptions) -> str:
    reasons = {
        "subset": f"outside {options.subset}",
        "exclude": f"excluded ({listing(options.exclude)})",
        "weights": "of weight zero",
    }
    parts = [f"{count(rows, 'row')} {reasons[option]}" for option, rows in dropped.by_choice.items() if rows]
    return f"left out by choice: {listing(parts)}" if parts else ""


def describe_weighting(weighted: bool, design: Design, options: ModelOptions) -> str:
    sentences = []
    if options.frequencies:
        sentences.append(f"Each row counts as often as {options.frequencies} says.")
    if weighted:
        weights = f"The weights {options.weights}" if options.weights else "The weights"
        if design.outcomes.given_weights is None:
            return " ".join([*sentences, f"{weights} are taken as the numbers of trials, or as exposures."])
        sentences.append(f"{weights} are taken as inverse variances.")
        sentences.append(
            "For counts of identical rows use --frequencies; for survey weights add --cov-type HC3."
        )
    return " ".join(sentences)
