"""Formats that store their own types: Parquet, Feather, Stata, SAS, SPSS and JSON records."""

import io
import json
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from regreport import limits
from regreport.errors import DataError
from regreport.options import FileOptions
from regreport.reading.cells import Column, made_by
from regreport.reading.decoding import to_utf8
from regreport.reading.frames import frame_table, from_arrow
from regreport.reading.labelled import labelled_column
from regreport.reading.layout import named_table
from regreport.reading.table import Source, Table


def read_parquet(data: bytes, source: Source, options: FileOptions) -> Table:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
    about = file.metadata
    stored = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    check_unpacked(max(stored, 8 * about.num_rows * about.num_columns), source.name)
    return frame_table(from_arrow(file.read()), source, options)


def read_feather(data: bytes, source: Source, options: FileOptions) -> Table:
    file = pa.ipc.open_file(pa.BufferReader(data))
    batches, size = [], 0
    for position in range(file.num_record_batches):
        batches.append(file.get_batch(position))
        size += batches[-1].nbytes
        check_unpacked(size, source.name)
    return frame_table(from_arrow(pa.Table.from_batches(batches, file.schema)), source, options)


def read_stata(data: bytes, source: Source, options: FileOptions) -> Table:
    with warnings.catch_warnings(action="ignore"), pd.read_stata(io.BytesIO(data), iterator=True) as reader:
        frame = reader.read(convert_categoricals=False)
        sets = reader.value_labels()
        # pandas has no public way from a column to its set of labels, and its own conversion refuses repeats.
        labels = {name: sets[key] for name, key in zip(frame, reader._lbllist, strict=True) if key in sets}
    return _labelled_table(frame, labels, source, options)


def read_sas(data: bytes, source: Source, options: FileOptions) -> Table:
    transport = data.startswith(b"HEADER RECORD")
    encoding = options.encoding or ("cp1252" if transport else "infer")
    with warnings.catch_warnings(action="ignore"):
        frame = pd.read_sas(io.BytesIO(data), format="xport" if transport else "sas7bdat", encoding=encoding)
    if transport:
        # pandas turns the transport format's zero into 16 ** -65.
        frame = frame.replace(16.0**-65, 0.0)
    return frame_table(frame, source, options)


def read_spss(data: bytes, source: Source, options: FileOptions) -> Table:
    try:
        import pyreadstat
    except ImportError:
        raise DataError(
            f"{source.name} is an SPSS file. Install the spss extra: pip install pyreadstat"
        ) from None
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.sav")
        path.write_bytes(data)
        _, about = pyreadstat.read_sav(str(path), metadataonly=True, encoding=options.encoding)
        check_unpacked(8 * (about.number_rows or 0) * about.number_columns, source.name)
        frame, about = pyreadstat.read_sav(str(path), encoding=options.encoding)
    return _labelled_table(frame, about.variable_value_labels, source, options)


def read_json(data: bytes, source: Source, options: FileOptions) -> Table:
    text = to_utf8(data, source.name, options.encoding).data.decode().strip()
    one_a_line = text.startswith("{") and "\n" in text and text.split("\n", 1)[0].rstrip().endswith("}")
    records = (
        [json.loads(line) for line in text.split("\n") if line.strip()] if one_a_line else json.loads(text)
    )
    if isinstance(records, dict) and isinstance(records.get("data"), list):
        records = records["data"]
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        raise DataError(f'{source.name} must hold a list of records, such as [{{"x": 1, "y": 2}}].')
    return frame_table(pd.DataFrame(records), source, options)


def check_unpacked(size: int, name: str) -> None:
    if size > limits.UNPACKED_BYTES:
        raise DataError(
            f"{name} unpacks to more than the limit of {limits.UNPACKED_BYTES / 2**30:g} GiB. "
            "Save only the columns that the model needs."
        )


def _labelled_table(
    frame: pd.DataFrame, labels: Mapping[str, Mapping[Any, str]], source: Source, options: FileOptions
) -> Table:
    def column(position: int) -> Column:
        name = frame.columns[position]
        return (
            labelled_column(name, frame[name], labels[name], options.na)
            if name in labels
            else Column(frame[name])
        )

    return named_table(list(frame), made_by(column, frame.shape[1]), source, options)
