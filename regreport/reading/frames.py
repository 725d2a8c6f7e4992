"""Reads data that is already in memory: frames, Arrow tables, dicts and lists of records."""

import contextlib
from collections.abc import Mapping
from typing import Any

import pandas as pd
import pyarrow as pa

from regreport.exceptions import DataError
from regreport.options import FileOptions
from regreport.reading.cells import Cells, StoredColumn, made_by
from regreport.reading.layout import named_table
from regreport.reading.table import Source, Table

_UNCONVERTIBLE = (pa.ArrowException, ValueError, TypeError, KeyError, OverflowError)


def to_frame(data: Any) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    try:
        if hasattr(data, "__arrow_c_stream__") and not isinstance(data, pd.Series):
            return from_arrow(pa.table(data))
        is_records = isinstance(data, list) and all(isinstance(row, Mapping) for row in data)
        if is_records or isinstance(data, Mapping):
            return pd.DataFrame(data)
    except (ValueError, TypeError, pa.ArrowException) as error:
        raise DataError(
            f"The data is not a table ({error}). Pass a DataFrame or the path of a file."
        ) from None
    raise DataError(f"The data must be a DataFrame or the path of a file, not {type(data).__name__}.")


def from_arrow(table: pa.Table) -> pd.DataFrame:
    for position, column in enumerate(table.schema):
        # Polars' categories have unsigned codes and string views, which pandas cannot take.
        if pa.types.is_dictionary(column.type) and pa.types.is_string_view(column.type.value_type):
            chunks = [
                pa.DictionaryArray.from_arrays(
                    chunk.indices.cast(pa.int32()), pa.array(chunk.dictionary.to_pylist(), pa.string())
                )
                for chunk in table.column(position).chunks
            ]
            plain = pa.chunked_array(chunks, pa.dictionary(pa.int32(), pa.string()))
            table = table.set_column(position, column.name, plain)
        elif pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
            try:
                table.column(position).validate(full=True)
            except pa.ArrowInvalid:
                table = table.set_column(position, column.name, _decoded(table.column(position)))
    try:
        return table.to_pandas(date_as_object=False, split_blocks=True)  # Spares a copy.
    except _UNCONVERTIBLE:
        # One column that pandas cannot hold must not stop the others.
        columns = [_as_series(column) for column in table.columns]
        return pd.concat(columns, axis=1).set_axis(table.column_names, axis=1)


def _as_series(column: pa.ChunkedArray) -> pd.Series:
    with contextlib.suppress(*_UNCONVERTIBLE):
        return column.to_pandas(date_as_object=False)
    if pa.types.is_timestamp(column.type):
        return column.cast(pa.timestamp(column.type.unit)).to_pandas()  # Its time zone is unknown.
    if pa.types.is_time(column.type):
        return column.cast(pa.time64("us"), safe=False).to_pandas()
    return pd.Series(pd.arrays.ArrowExtensionArray(column))


def _decoded(column: pa.ChunkedArray) -> pa.Array:
    raw = column.cast(pa.large_binary()).to_pylist()
    return pa.array([cell and cell.decode(errors="replace") for cell in raw], pa.large_string())


def index_labels(index: pd.Index) -> pd.Series | None:
    """Returns the rows' labels, or None for an index that only counts the rows."""
    if isinstance(index, pd.MultiIndex):
        return pd.Series([", ".join(map(str, key)) for key in index], dtype=object)
    if index.name is None and index.equals(pd.RangeIndex(len(index))):
        return None
    return index.to_series().reset_index(drop=True)


def header_names(frame: pd.DataFrame) -> list[str]:
    return [
        " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name).strip() for name in frame
    ]


def frame_table(frame: pd.DataFrame, source: Source, options: FileOptions) -> Table:
    frame = frame.copy(deep=False)
    cells = made_by(lambda i: StoredColumn(frame.iloc[:, i].reset_index(drop=True)), frame.shape[1])
    table = indexed_table(header_names(frame), cells, frame.index, source, options)
    table.frame = frame
    return table


def indexed_table(
    names: list[str], cells: Cells, index: pd.Index, source: Source, options: FileOptions
) -> Table:
    """Builds a table whose rows are labelled by the index. The index's named levels become columns too."""
    table = named_table(names, cells, source, options)
    table.frame = pd.DataFrame(index=index)
    if (labels := index_labels(index)) is not None:
        table.row_names = labels
    for level, name in enumerate(index.names):
        if name is not None and str(name) not in table.names:
            table.names.append(str(name))
            table.cells.append(pd.Series(index.get_level_values(level)))
            table.reserved |= {str(name)}
    return table
