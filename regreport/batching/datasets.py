"""Turns paths, folders, globs and groups into the datasets of a batch."""

import glob
import hashlib
import os
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from regreport.exceptions import DataError, OptionError
from regreport.fitting.groupings import MOST_CELLS, MOST_COLUMNS
from regreport.fitting.rows import chosen_rows, unwanted_rows, weights_expression
from regreport.formula.syntax import DOT, names_in, parse_formula, walk
from regreport.options import FileOptions, ModelOptions
from regreport.reading.archives import HIDDEN_PREFIXES
from regreport.reading.files import SUFFIXES, Content, load, read_table
from regreport.reading.layout import positions_named
from regreport.reading.table import Table
from regreport.writers.names import data_stem, distinct_stems

_NO_GROUP = "(missing)"


@dataclass(frozen=True)
class Dataset:
    """Names one dataset. The client calls `load` in its turn, so that only work in flight is in memory."""

    name: str
    stem: str
    load: Callable[[], Content | Table]
    path: Path | None = None


def from_paths(locations: Iterable[Any], own_outputs: set[Path]) -> list[Dataset]:
    found: dict[str, str] = {}
    for location in locations:
        if not isinstance(location, str | os.PathLike):
            raise OptionError(
                "A batch takes paths, folders or globs. To split one frame into groups, give by."
            )
        for path in _expand(os.fspath(location), own_outputs):
            found.setdefault(os.path.realpath(path), path)
    paths = list(found.values())
    if not paths:
        raise OptionError("A batch needs data. Name at least one file, folder or glob.")
    plain = [Path(path).name or path for path in paths]
    uses = Counter(plain)
    names = [name if uses[name] == 1 else path for name, path in zip(plain, paths, strict=True)]
    stems = distinct_stems([data_stem(name) for name in plain], paths)
    return [
        Dataset(name, stem, partial(_load, path), Path(path).expanduser())
        for name, stem, path in zip(names, stems, paths, strict=True)
    ]


def _expand(location: str, own_outputs: set[Path]) -> list[str]:
    """Returns the data files at a location, or else the location itself, to become that dataset's error."""
    path = Path(location).expanduser()
    if path.is_dir():
        matches = [str(file) for file in path.iterdir() if file.suffix.lower() in SUFFIXES]
    else:
        matches = [] if path.exists() else glob.glob(str(path), recursive=True)
    visible = [file for file in map(Path, sorted(matches)) if not file.name.startswith(HIDDEN_PREFIXES)]
    data = [str(file) for file in visible if file.is_file() and file.resolve() not in own_outputs]
    return data or [location]


def _load(path: str) -> Content:
    if Path(path).is_dir():
        raise DataError(
            f"The folder {path} holds no data files. Name a folder that does, or the files themselves."
        )
    if not Path(path).exists() and any(mark in path for mark in "*?["):
        raise DataError(f"No file matches {path}. Check the pattern.")
    return load(path)


def from_groups(
    data: Any,
    by: str,
    options: ModelOptions,
    file_options: FileOptions,
    wanted: Sequence[str],
    formula: str,
) -> list[Dataset]:
    """Returns a dataset for each group that has a chosen row, with only the columns its report can use."""
    table = read_table(data, file_options, [*wanted, by])
    table.reserved |= {table.resolve(by)}
    levels = table.levels(by)
    unwanted = unwanted_rows(table, options)
    table.unwanted = {option: table.rows[mask] for option, mask in unwanted.items()}
    table.excluded_labels = tuple(options.exclude)
    chosen = chosen_rows(table, options)[0]
    is_chosen = np.bincount(chosen, minlength=len(table)) > 0
    order = np.argsort(levels.codes, kind="stable")
    sizes = np.bincount(levels.codes + 1, minlength=len(levels.names) + 1)
    missing, *members = np.split(order, np.cumsum(sizes)[:-1])
    named = zip((*levels.names, _NO_GROUP), (*members, missing), strict=True)
    groups = [(name, rows) for name, rows in named if is_chosen[rows].any()]
    # The NUL tells the missing rows from a real level called "(missing)".
    keys = [f"{name}\0" if rows is missing else name for name, rows in groups]
    stems = distinct_stems([name for name, _ in groups], keys)
    if DOT not in walk(parse_formula(formula)[1]):
        table = table.select(_columns_to_send(table, options, wanted))
    path = None if table.source.path is None else Path(table.source.path)
    return [
        Dataset(name, stem, partial(_group, table, by, name, rows), path)
        for (name, rows), stem in zip(groups, stems, strict=True)
    ]


def _columns_to_send(table: Table, options: ModelOptions, wanted: Sequence[str]) -> list[int]:
    """Returns the model's columns, and as many others as a full report searches for groups and time."""
    weights = weights_expression(options.weights, table)
    names = [*wanted] if weights is None else [*wanted, *names_in(weights)]
    used = positions_named(table.names, names)
    others = sorted(set(range(len(table.names))) - set(used))
    return sorted([*used, *others[: min(MOST_COLUMNS, MOST_CELLS // len(table))]])


def _group(table: Table, by: str, name: str, rows: np.ndarray) -> Table:
    group = table.take(rows)
    unwanted = table.unwanted or {}
    group.unwanted = {option: np.intersect1d(numbers, group.rows) for option, numbers in unwanted.items()}
    digest = hashlib.sha256(repr(group.names).encode() + group.rows.tobytes())
    digest.update(b"".join(rows.tobytes() for rows in group.unwanted.values()))
    for column in [*group.cells, *([] if group.row_names is None else [group.row_names])]:
        cells = column if column.dtype.kind in "fiub" else column.astype(str)
        digest.update(repr(column.dtype).encode())
        digest.update(pd.util.hash_pandas_object(cells, index=False).to_numpy().tobytes())
    # No command repeats one group, and the rest of the file may change without changing its report.
    notes = (*table.source.notes, "The hash is that of this group's rows.")
    group.source = replace(
        table.source,
        name=f"{table.source.name}, {by} = {name}",
        path=None,
        sha256=digest.hexdigest(),
        notes=notes,
    )
    return group
