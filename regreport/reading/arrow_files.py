"""Parquet and Feather."""

from collections.abc import Collection

import pyarrow as pa

from regreport.options import FileOptions
from regreport.reading.frames import frame_table, from_arrow
from regreport.reading.sizes import check_unpacked
from regreport.reading.table import Source, Table


def read_parquet(data: bytes, source: Source, options: FileOptions, wanted: Collection[str]) -> Table:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
    about = file.metadata
    stored = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    check_unpacked(max(stored, 8 * about.num_rows * about.num_columns), source.name)
    return frame_table(from_arrow(file.read()), source, options)


def read_feather(data: bytes, source: Source, options: FileOptions, wanted: Collection[str]) -> Table:
    file = pa.ipc.open_file(pa.BufferReader(data))
    batches, size = [], 0
    for position in range(file.num_record_batches):
        batches.append(file.get_batch(position))
        size += batches[-1].nbytes
        check_unpacked(size, source.name)
    return frame_table(from_arrow(pa.Table.from_batches(batches, file.schema)), source, options)
