"""Turns paths, folders, globs and groups into the datasets of a batch."""

import glob
import hashlib
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from regreport.exceptions import DataError, OptionError
from regreport.fitting.rows import chosen_rows, unwanted_rows
from regreport.options import FileOptions, ModelOptions
from regreport.reading.files import SUFFIXES, Content, load, read_table
from regreport.reading.table import Table
from regreport.writers.names import data_stem, distinct_stems

_NO_GROUP = "(missing)"


@dataclass(frozen=True)
class Dataset:
    """`load` runs on the client in the dataset's turn, so that only the work in flight is in memory."""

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
    names = [name if plain.count(name) == 1 else path for name, path in zip(plain, paths, strict=True)]
    stems = distinct_stems([data_stem(name) for name in plain], paths)
    return [
        Dataset(name, stem, partial(_load, path), Path(path))
        for name, stem, path in zip(names, stems, paths, strict=True)
    ]


def _expand(location: str, own_outputs: set[Path]) -> Iterator[str]:
    """What matches nothing is passed on as it is, to become that dataset's error."""
    path = Path(location).expanduser()
    if path.is_dir():
        matches = [str(file) for file in path.iterdir() if file.suffix.lower() in SUFFIXES]
    else:
        matches = [] if path.exists() else glob.glob(str(path), recursive=True)
    files = [Path(match) for match in sorted(matches)]
    data = [
        f
        for f in files
        if f.is_file() and not f.name.startswith((".", "~$")) and f.resolve() not in own_outputs
    ]
    yield from map(str, data) if data else [location]


def _load(path: str) -> Content:
    if Path(path).is_dir():
        raise DataError(
            f"The folder {path} holds no data files. Name a folder that does, or the files themselves."
        )
    if not Path(path).exists() and any(mark in path for mark in "*?["):
        raise DataError(f"No file matches {path}. Check the pattern.")
    return load(path)


def from_groups(
    data: Any, by: str, options: ModelOptions, file_options: FileOptions, wanted: Sequence[str]
) -> list[Dataset]:
    """A group whose rows are all left out by choice gets no report."""
    table = read_table(data, file_options, [*wanted, by])
    table.reserved |= {table.resolve(by)}
    levels, unwanted = table.levels(by), unwanted_rows(table, options)
    table.unwanted = {option: table.rows[mask] for option, mask in unwanted.items()}
    chosen = chosen_rows(table, options)[0]
    is_chosen = np.bincount(chosen, minlength=len(table)) > 0
    order = np.argsort(levels.codes, kind="stable")
    missing, *members = np.split(
        order, np.cumsum(np.bincount(levels.codes + 1, minlength=len(levels.names) + 1))[:-1]
    )
    groups = [
        (name, rows)
        for name, rows in zip((*levels.names, _NO_GROUP), (*members, missing), strict=True)
        if is_chosen[rows].any()
    ]
    stems = distinct_stems(
        [name for name, _ in groups], [name + "\0" * (rows is missing) for name, rows in groups]
    )
    path = None if table.source.path is None else Path(table.source.path)
    return [
        Dataset(name, stem, partial(_group, table, by, name, rows), path)
        for (name, rows), stem in zip(groups, stems, strict=True)
    ]


def _group(table: Table, by: str, name: str, rows: np.ndarray) -> Table:
    group = table.take(rows)
    group.unwanted = {
        option: np.intersect1d(rows, group.rows) for option, rows in (table.unwanted or {}).items()
    }
    digest = hashlib.sha256(repr(group.names).encode() + group.rows.tobytes())
    digest.update(b"".join(rows.tobytes() for rows in group.unwanted.values()))
    for column in [*group.cells, *([] if group.row_names is None else [group.row_names])]:
        digest.update(
            repr(column.dtype).encode()
            + pd.util.hash_pandas_object(column.astype(str), index=False).to_numpy().tobytes()
        )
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
