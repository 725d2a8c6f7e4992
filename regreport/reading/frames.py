"""Data that is already in memory."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import pyarrow as pa

from regreport.errors import DataError
from regreport.options import FileOptions
from regreport.reading.cells import Column, made_by
from regreport.reading.layout import named_table
from regreport.reading.table import Source, Table


def to_frame(data: Any) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    try:
        if hasattr(data, "__arrow_c_stream__") and not isinstance(data, pd.Series):
            return from_arrow(pa.table(data))
        if isinstance(data, Mapping) or (
            isinstance(data, list) and all(isinstance(r, Mapping) for r in data)
        ):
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
    return table.to_pandas(date_as_object=False)


def index_labels(index: pd.Index) -> pd.Series | None:
    """None for an index that only counts the rows."""
    if isinstance(index, pd.MultiIndex):
        return pd.Series([", ".join(map(str, key)) for key in index], dtype=object)
    if index.name is None and index.equals(pd.RangeIndex(len(index))):
        return None
    return index.to_series().reset_index(drop=True)


def frame_table(frame: pd.DataFrame, source: Source, options: FileOptions) -> Table:
    names = [
        " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name).strip() for name in frame
    ]
    frame = frame.copy(deep=False)
    cells = made_by(lambda position: Column(frame.iloc[:, position].reset_index(drop=True)), len(names))
    table = named_table(names, cells, source, options)
    table.frame = frame
    if (labels := index_labels(frame.index)) is not None:
        table.row_names = labels
    for level, name in enumerate(frame.index.names):
        if name is not None and str(name) not in table.names:
            table.names.append(str(name))
            table.cells.append(pd.Series(frame.index.get_level_values(level)))
            table.reserved |= {str(name)}
    return table
