"""R's .rds and .RData. rdata parses them, and nothing in them is run.

Its converter takes a file whole, and has no dates; so its tree is walked here, one column at a time.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from rdata.parser import DEFAULT_ALTREP_MAP, CharFlags, RObject, RObjectType, parse_data

from regreport.exceptions import DataError
from regreport.options import FileOptions
from regreport.reading.cells import StoredColumn, made_by, unreadable
from regreport.reading.columns import TEXT
from regreport.reading.decoding import guess_encoding, undecoded
from regreport.reading.labelled import labelled_column, variable_labels
from regreport.reading.layout import named_table, names_found
from regreport.reading.parts import best_part, named_part
from regreport.reading.sizes import check_unpacked
from regreport.reading.stored_times import Clock, on_clock
from regreport.reading.table import Source, Table
from regreport.threads import ignoring_warnings

_SECONDS = {"secs": 1, "mins": 60, "hours": 3_600, "days": 86_400, "weeks": 604_800}
_NUMERIC = (RObjectType.LGL, RObjectType.INT, RObjectType.REAL)
_VECTORS = (*_NUMERIC, RObjectType.STR)


class _Value:
    """Wraps an object of R, and gives its attributes by name."""

    def __init__(self, node: RObject, encoding: str | None) -> None:
        self.node = node.referenced_object or node
        self.encoding = encoding
        self.type = self.node.info.type

    def __len__(self) -> int:
        return len(self.node.value) if self.type in (*_VECTORS, RObjectType.VEC) else 0

    def attribute(self, name: str) -> "_Value | None":
        pairs = _Value(self.node.attributes, self.encoding).members() if self.node.attributes else ()
        return next((value for key, value in pairs if key == name), None)

    def words(self, attribute: str) -> list[str]:
        found = self.attribute(attribute)
        return [] if found is None or found.type != RObjectType.STR else [t or "" for t in found.texts()]

    def members(self) -> Iterator[tuple[str, "_Value"]]:
        """Yields each name and member of a list, or of a chain of pairs such as a workspace."""
        if self.type == RObjectType.VEC:
            names = self.words("names") or [str(number + 1) for number in range(len(self))]
            yield from zip(names, (_Value(node, self.encoding) for node in self.node.value), strict=True)
        node = self.node
        while node.info.type == RObjectType.LIST and node.tag is not None:
            symbol = (node.tag.referenced_object or node.tag).value
            yield symbol.value.decode(errors="replace"), _Value(node.value[0], self.encoding)
            node = node.value[1]

    def texts(self) -> list[str | None]:
        texts = [node for node in self.node.value if node.value and not node.value.isascii()]
        unmarked = [node.value for node in texts if not node.info.gp & (CharFlags.UTF8 | CharFlags.LATIN1)]
        native = self.encoding or (guess_encoding(b"\n".join(unmarked)) if unmarked else "utf-8")
        marked = {CharFlags.UTF8.value: "utf-8", CharFlags.LATIN1.value: "cp1252"}
        mask = CharFlags.UTF8.value | CharFlags.LATIN1.value
        encoded = ((node.value, marked.get(node.info.gp & mask, native)) for node in self.node.value)
        return [None if text is None else text.decode(encoding, "replace") for text, encoding in encoded]

    def numbers(self) -> Any:
        return np.ma.filled(np.ma.asarray(self.node.value).astype(float), np.nan)

    def column_names(self) -> list[str]:
        """Returns the columns' names of a data frame or a matrix of numbers, and none for anything else."""
        if "data.frame" in self.words("class"):
            return self.words("names")
        sides = self.attribute("dimnames") if self.type in _NUMERIC else None
        columns = [side for _, side in sides.members()] if sides else []
        named = len(columns) == 2 and columns[1].type == RObjectType.STR
        return [text or "" for text in columns[1].texts()] if named else []


def read_r(data: bytes, source: Source, options: FileOptions, wanted: Collection[str]) -> Table:
    root = _Value(_parse(data, source.name), options.encoding)
    frames = {"": root} if root.column_names() else {k: v for k, v in root.members() if v.column_names()}
    if not frames:
        raise DataError(f"{source.name} is a file of R that holds no data frame. Save one with saveRDS().")
    if options.sheet is None:
        found = {title: names_found(frame.column_names(), wanted) for title, frame in frames.items()}
        title = best_part(found, "data frame", source.name)
    else:
        title = named_part([title for title in frames if title], options.sheet, "data frame", source.name)
    frame = frames[title]
    table = (_frame_table if frame.type == RObjectType.VEC else _matrix_table)(frame, source, options)
    if title:
        table.note(f"Read from the object {title!r}.")
    return table


def _parse(data: bytes, name: str) -> RObject:
    size = len(data)

    def measured(expand: Any) -> Any:
        # R stores 1:n as three numbers, of which the first is n.
        def sequence(state: RObject) -> Any:
            nonlocal size
            size += 8 * abs(int(state.value[0]))
            check_unpacked(size, name)
            return expand(state)

        return sequence

    compact = {k: measured(v) if k.startswith(b"compact") else v for k, v in DEFAULT_ALTREP_MAP.items()}
    try:
        with ignoring_warnings():
            return parse_data(data, altrep_constructor_dict=compact).object
    # rdata knows only some of R's types, and cannot step over an object of another.
    except (ValueError, LookupError, NotImplementedError, AssertionError, RecursionError):
        raise DataError(
            f"{name} holds something that only R can read, such as a fitted model. In R, load it and save "
            "the data frame alone with saveRDS(). If R cannot load it either, copy the file again."
        ) from None


def _frame_table(frame: _Value, source: Source, options: FileOptions) -> Table:
    members = list(frame.members())
    row_names = frame.attribute("row.names")
    assert row_names is not None
    # Rows that are only counted are stored as NA and their number.
    counted = row_names.type == RObjectType.INT and len(row_names) == 2 and np.isnan(row_names.numbers()[0])
    rows = abs(int(row_names.numbers()[1])) if counted else len(row_names)
    check_unpacked(8 * rows * len(members), source.name)
    names = [name.strip() for name, _ in members]
    imported = frame.words("variable.labels") or frame.words("var.labels")  # As the package foreign has them.
    described = [(name.strip(), next(iter(value.words("label")), None)) for name, value in members]
    labels = variable_labels([*zip(names, imported, strict=False), *described])
    source = replace(source, variable_labels=labels)
    cells = made_by(lambda i: _column(names[i], members[i][1], rows, source.name, options.na), len(names))
    table = named_table(names, cells, source, options)
    if not counted:
        table.row_names = _column("", row_names, rows, source.name, ()).cells
    return table


def _matrix_table(matrix: _Value, source: Source, options: FileOptions) -> Table:
    names = matrix.column_names()
    columns = matrix.numbers().reshape(len(names), -1)
    cells = made_by(lambda i: StoredColumn(pd.Series(columns[i])), len(names))
    table = named_table(names, cells, source, options)
    sides = matrix.attribute("dimnames")
    if sides and (rows := next(sides.members())[1]).type == RObjectType.STR:
        table.row_names = pd.Series(rows.texts(), dtype=TEXT)
    return table


def _column(name: str, value: _Value, rows: int, file: str, na: Collection[str]) -> StoredColumn:
    classes = value.words("class")
    if value.type not in _VECTORS or len(value) != rows:
        return unreadable(
            rows, "Column {column} is a list, a matrix or the like. In R, make it a plain vector."
        )
    if value.type == RObjectType.STR:
        cells = pd.Series(value.texts(), dtype=TEXT)
        return replace(_labelled(name, cells, value, na), faults=(undecoded(cells, file, "text"),))
    if "integer64" in classes:
        whole = np.asarray(value.node.value, dtype=float).view(np.int64)
        return StoredColumn(pd.Series(pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min)))
    numbers = value.numbers()
    if "factor" in classes:
        levels = dict(enumerate(value.words("levels"), 1))
        categories = [level for level in dict.fromkeys(levels.values()) if level]
        texts = pd.Series(numbers).map({code: level for code, level in levels.items() if level})
        return StoredColumn(pd.Series(pd.Categorical(texts, categories, ordered="ordered" in classes)))
    if "Date" in classes or "POSIXct" in classes:
        return on_clock(numbers, Clock("1970-01-01", _SECONDS["days" if "Date" in classes else "secs"]), na)
    if "difftime" in classes:
        return on_clock(numbers, Clock(None, _SECONDS.get("".join(value.words("units")), 1)), na)
    cells = pd.Series(numbers)
    if value.type == RObjectType.LGL:
        return StoredColumn(cells.astype("boolean"))
    return _labelled(name, cells, value, na)


def _labelled(name: str, cells: pd.Series, value: _Value, na: Collection[str]) -> StoredColumn:
    """Applies SPSS's labels and codes for missing, which R's package haven keeps as attributes."""

    def codes(found: _Value) -> list[Any]:
        return found.texts() if found.type == RObjectType.STR else list(found.numbers())

    if missing := value.attribute("na_values"):
        cells = cells.mask(cells.isin(codes(missing)))
    if span := value.attribute("na_range"):
        cells = cells.mask(cells.between(*codes(span)))
    labels = value.attribute("labels")
    if not labels or labels.type not in _VECTORS:
        return StoredColumn(cells)
    return labelled_column(name, cells, dict(zip(codes(labels), labels.words("names"), strict=False)), na)
