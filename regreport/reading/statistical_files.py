"""SPSS, Stata and SAS, through pyreadstat."""

import contextlib
import functools
import itertools
import re
import tempfile
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from regreport.options import FileOptions
from regreport.reading.cells import StoredColumn, made_by
from regreport.reading.columns import TEXT
from regreport.reading.decoding import guess_encoding, undecoded
from regreport.reading.labelled import labelled_column, variable_labels
from regreport.reading.layout import named_table, names_found, positions_named, sample_width
from regreport.reading.parts import best_part, named_part
from regreport.reading.sizes import check_unpacked
from regreport.reading.stored_times import SAS, SPSS, STATA, Clock, Clocks, clock_for, on_clock
from regreport.reading.table import Source, Table
from regreport.threads import ignoring_warnings

_EVERY_BYTE = "ISO-8859-1"
_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(ER|V8)  HEADER RECORD!{7}")
_OBSERVATIONS = re.compile(rb"HEADER RECORD\*{7}OBS(  |V8)   HEADER RECORD!{7}")
_RECORD = 80
_LIBRARY_HEADER_BYTES = 3 * _RECORD


def read_spss(data: bytes, source: Source, options: FileOptions, wanted: Collection[str]) -> Table:
    return _table(_File(data, "read_sav", options.encoding), SPSS, source, options, wanted)


def read_stata(data: bytes, source: Source, options: FileOptions, wanted: Collection[str]) -> Table:
    return _table(_File(data, "read_dta", options.encoding), STATA, source, options, wanted)


def read_sas(data: bytes, source: Source, options: FileOptions, wanted: Collection[str]) -> Table:
    return _table(_File(data, "read_sas7bdat", options.encoding), SAS, source, options, wanted)


def read_transport(data: bytes, source: Source, options: FileOptions, wanted: Collection[str]) -> Table:
    # pyreadstat would take the header of a second data set for rows of the first.
    starts = [found.start() for found in _MEMBER.finditer(data) if found.start() % _RECORD == 0]
    parts = [
        data[:_LIBRARY_HEADER_BYTES] + data[start:end] for start, end in itertools.pairwise([*starts, None])
    ]
    files = [_File(part, "read_xport", options.encoding) for part in parts]
    members = {file.about.table_name or "": file for file in files}
    if options.sheet is None:
        found = {title: names_found(file.about.column_names, wanted) for title, file in members.items()}
        title = best_part(found, "data set", source.name)
    else:
        title = named_part(list(members), options.sheet, "data set", source.name)
    table = _table(members[title], SAS, source, options, wanted)
    if _is_cut_short(parts[-1], sum(files[-1].about.variable_storage_width.values())):
        table.warn(f"{source.name} ends in mid-row, so rows may be lost. Copy it again.")
    if len(members) > 1:
        table.note(f"Read from the data set {title!r}.")
    return table


def _is_cut_short(member: bytes, row_bytes: int) -> bool:
    """Returns whether more than blanks follow the last whole row. The format need not count its rows."""
    if len(member) % _RECORD:
        member = member.rstrip(b"\r\n\x1a")
    header = _OBSERVATIONS.search(member)
    if len(member) % _RECORD or header is None:
        return True
    left_over = (len(member) - header.start() - _RECORD) % max(row_bytes, 1)
    return left_over >= _RECORD or bool(member[len(member) - left_over :].strip(b" \0"))


def _note_on_steps(name: str, clock: Clock) -> str | None:
    """Returns a note on how to count in months or quarters, for which Stata itself would give the slope."""
    if not clock.in_a_year:
        return None
    return (
        f"{name} is stored in steps of 1/{clock.in_a_year} year, and read as dates in days; "
        f"I({name} / {365.25 / clock.in_a_year:.6g}) counts those steps."
    )


class _File:
    """Reads with pyreadstat, but decodes the text itself where one bad byte would stop the whole file."""

    def __init__(self, data: bytes, reader: str, encoding: str | None) -> None:
        self._data = data
        self._reader = reader
        self._encoding = encoding
        _, self.about, self._about_is_raw = self._read(metadataonly=True)

    def text(self, text: Any) -> Any:
        """Decodes a name or a label taken from `about`."""
        return self._decoded([text])[0][0] if self._about_is_raw else text

    def columns(self, positions: list[int], name: str) -> dict[int, StoredColumn]:
        names = [self.about.column_names[position] for position in positions]
        # Only an ASCII name is the same however the file is decoded.
        chosen = all(map(str.isascii, names))
        frame, _, raw = self._read(usecols=names if chosen else None)
        columns = {}
        for at, position in enumerate(positions):
            cells = frame.iloc[:, at if chosen else position]
            if self.about.readstat_variable_types[names[at]] != "string":
                columns[position] = StoredColumn(cells.astype(float) if cells.dtype == object else cells)
            elif raw:
                texts, encoding = self._decoded(cells.tolist())
                cells = pd.Series(texts, dtype=TEXT)
                guess = f"The text of {self.text(names[at])} is read as {encoding}, a guess: see --encoding."
                caution = None if encoding in ("utf-8", self._encoding) else guess
                fault = undecoded(cells, name, encoding)
                columns[position] = StoredColumn(cells, caution=caution, faults=(fault,))
            else:
                columns[position] = StoredColumn(cells)
        return columns

    def _read(self, **selection: Any) -> tuple[pd.DataFrame, Any, bool]:
        """Returns the frame, its description, and whether their text is still to be decoded."""
        import pyreadstat

        with tempfile.TemporaryDirectory() as folder, ignoring_warnings():
            path = Path(folder, "data")
            path.write_bytes(self._data)
            reader = getattr(pyreadstat, self._reader)
            read = functools.partial(reader, str(path), disable_datetime_conversion=True, **selection)
            with contextlib.suppress(pyreadstat.ReadstatError, UnicodeError):
                frame, description = read(encoding=self._encoding)
                return frame, description, False
            frame, description = read(encoding=_EVERY_BYTE)
            return frame, description, True

    def _decoded(self, cells: list[Any]) -> tuple[list[Any], str]:
        raw = {cell: cell.encode(_EVERY_BYTE, "replace") for cell in cells if isinstance(cell, str)}
        encoding = self._encoding or guess_encoding(b"\n".join(raw.values()))
        return [raw[cell].decode(encoding, "replace") if cell in raw else cell for cell in cells], encoding


def _table(
    file: _File, clocks: Clocks, source: Source, options: FileOptions, wanted: Collection[str]
) -> Table:
    about = file.about
    rows = about.number_rows or 0
    names = [file.text(name) for name in about.column_names]
    likely = {*range(min(sample_width(rows), len(names))), *positions_named(names, wanted)}

    # Each read passes over the whole file, so there are two at most: the likely columns, and the rest.
    @functools.cache
    def batch(first: bool) -> dict[int, StoredColumn]:
        positions = [position for position in range(len(names)) if (position in likely) == first]
        check_unpacked(8 * rows * len(positions), source.name)
        return file.columns(positions, source.name)

    def column(position: int) -> StoredColumn:
        key = about.column_names[position]
        stored = batch(position in likely)[position]
        if clock := clock_for(about.original_variable_types.get(key), stored.cells, clocks):
            dated = on_clock(stored.cells.to_numpy(dtype=float), clock, options.na)
            return replace(dated, guess=_note_on_steps(names[position], clock))
        labels = about.variable_value_labels.get(key, {})
        labels = {file.text(code): file.text(label) for code, label in labels.items()}
        if not labels:
            return stored
        labelled = labelled_column(names[position], stored.cells, labels, options.na)
        return replace(labelled, faults=stored.faults)

    described = zip(names, map(file.text, about.column_labels), strict=False)
    source = replace(source, variable_labels=variable_labels(described))
    return named_table(names, made_by(column, len(names)), source, options)
