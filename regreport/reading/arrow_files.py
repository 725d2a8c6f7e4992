"""Parquet and Feather, one column at a time."""

from collections import Counter
from collections.abc import Callable, Collection

import pyarrow as pa

from regreport.exceptions import DataError
from regreport.options import FileOptions
from regreport.reading.cells import StoredColumn, made_by, unreadable
from regreport.reading.frames import from_arrow, header_names, indexed_table
from regreport.reading.sizes import check_unpacked
from regreport.reading.table import Source, Table


def read_parquet(data: bytes, source: Source, options: FileOptions, wanted: Collection[str]) -> Table:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
    about = file.metadata
    schema = file.schema_arrow
    sizes: Counter[str] = Counter()
    for group in map(about.row_group, range(about.num_row_groups)):
        for chunk in map(group.column, range(about.num_columns)):
            sizes[chunk.path_in_schema] += chunk.total_uncompressed_size

    def read(positions: list[int]) -> pa.Table:
        names = [schema.field(position).name for position in positions]
        nested = tuple(f"{name}." for name in names)
        stored = sum(size for path, size in sizes.items() if f"{path}.".startswith(nested))
        check_unpacked(max(stored, 8 * about.num_rows * len(names)), source.name)
        return file.read(names)

    return _table(read, schema, source, options)


def read_feather(data: bytes, source: Source, options: FileOptions, wanted: Collection[str]) -> Table:
    def read(positions: list[int]) -> pa.Table:
        only_these = pa.ipc.IpcReadOptions(included_fields=positions)
        file = pa.ipc.open_file(pa.BufferReader(data), options=only_these)
        batches = []
        size = 0
        for position in range(file.num_record_batches):
            batches.append(file.get_batch(position))
            size += batches[-1].nbytes
            check_unpacked(size, source.name)
        return pa.Table.from_batches(batches, file.schema)

    return _table(read, pa.ipc.open_file(pa.BufferReader(data)).schema, source, options)


def _table(
    read: Callable[[list[int]], pa.Table], schema: pa.Schema, source: Source, options: FileOptions
) -> Table:
    """Builds a table on `read`, which gives fields by position. Those that pandas marked form the index."""
    index_names = (schema.pandas_metadata or {}).get("index_columns", [])
    in_index = [position for position, name in enumerate(schema.names) if name in index_names]
    fields = [position for position, name in enumerate(schema.names) if name not in index_names]
    index = from_arrow(read(in_index or fields[:1])).index
    size = 0

    def column(position: int) -> StoredColumn:
        nonlocal size
        try:
            check_unpacked(size + 8 * len(index), source.name)
            stored = read([fields[position]])
            size += max(stored.nbytes, 8 * len(index))
            return StoredColumn(from_arrow(stored).iloc[:, 0].reset_index(drop=True))
        except MemoryError:
            raise
        except DataError as error:
            problem = str(error)
        except (pa.ArrowException, OSError, ValueError) as error:
            problem = f"Column {{column}} of {source.name} cannot be read ({error}). Save the file again."
        return unreadable(len(index), problem)

    names = header_names(from_arrow(schema.empty_table()))
    table = indexed_table(names, made_by(column, len(fields)), index, source, options)
    table.read_frame = lambda: from_arrow(read(list(range(len(schema)))))
    return table
