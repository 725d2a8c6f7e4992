"""The way in: a path, standard input, bytes or a frame. A file's content decides its format."""

import difflib
import glob
import gzip
import hashlib
import io
import os
import re
import sys
import zlib
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from regreport.errors import DataError, RegreportError
from regreport.options import FileOptions
from regreport.reading import typed_files
from regreport.reading.delimited import read_delimited
from regreport.reading.frames import frame_table, to_frame
from regreport.reading.table import Source, Table

SUFFIXES = frozenset(
    [
        ".csv",
        ".tsv",
        ".tab",
        ".txt",
        ".dat",
        ".gz",
        ".xlsx",
        ".xlsm",
        ".xls",
        ".ods",
        ".parquet",
        ".feather",
        ".arrow",
        ".dta",
        ".sas7bdat",
        ".xpt",
        ".sav",
        ".zsav",
        ".json",
        ".jsonl",
        ".ndjson",
    ]
)
_WORKBOOK = re.compile(rb"PK\x03\x04|\xd0\xcf\x11\xe0")
_TYPED_FORMATS = (
    (rb"PAR1[\x00-\x1f]", "Parquet", typed_files.read_parquet),
    (rb"ARROW1\x00", "Feather", typed_files.read_feather),
    (rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", "Stata", typed_files.read_stata),
    (rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}", "SAS", typed_files.read_sas),
    (rb"\$FL[23]", "SPSS", typed_files.read_spss),
    (rb'(\xef\xbb\xbf)?\s*(\[\s*[{\[\]]|\{\s*")|\xff\xfe[\[{]\x00', "JSON records", typed_files.read_json),
)


@dataclass(frozen=True)
class Content:
    """A file's bytes, which can travel to a machine that does not have the file."""

    data: bytes
    name: str
    path: str | None = None


def load(location: str | os.PathLike[str]) -> Content:
    path = os.fspath(location)
    if path == "-":
        return Content(sys.stdin.buffer.read(), "standard input", "-")
    try:
        file = Path(path).expanduser()
        typed_files.check_unpacked(file.stat().st_size, path)
        return Content(file.read_bytes(), file.name, path)
    except FileNotFoundError:
        beside = glob.glob(os.path.join(glob.escape(os.path.dirname(path)), "*"))
        near = difflib.get_close_matches(path, beside[:5000], n=1, cutoff=0.8)
        hint = (
            f"Did you mean {near[0]}?"
            if near
            else "Check the path; the formula comes first, the data second."
        )
        raise DataError(f"There is no file {path}. {hint}") from None
    except (OSError, ValueError, RuntimeError) as error:
        raise DataError(
            f"Cannot read {path}: {getattr(error, 'strerror', error)}. Name a readable file."
        ) from None


def read_table(data: Any, options: FileOptions, wanted: Collection[str] = ()) -> Table:
    """`wanted` are the names that the model uses; they tell the header from a title, and pick the sheet."""
    if isinstance(data, Table):
        return data
    if isinstance(data, str | os.PathLike):
        data = load(data)
    if not isinstance(data, Content):
        return frame_table(to_frame(data), Source("the data frame"), options)
    source = Source(data.name, data.path, hashlib.sha256(data.data).hexdigest())
    raw = _unzipped(data) if data.data.startswith(b"\x1f\x8b") else data.data
    if _WORKBOOK.match(raw):
        from regreport.reading.spreadsheets import read_workbook

        return _guarded("a workbook", source, lambda: read_workbook(raw, source, options, wanted))
    if options.sheet is not None:
        raise DataError(f"{source.name} is not a workbook, so it has no sheets. Leave out --sheet.")
    for signature, kind, reader in _TYPED_FORMATS:
        if re.match(signature, raw):
            table = _guarded(kind, source, lambda read=reader: read(raw, source, options))
            table.note(f"Read as {kind}.")
            return table
    return read_delimited(raw, source, options, wanted)


def _guarded(kind: str, source: Source, read: Any) -> Table:
    try:
        table: Table = read()
    except (RegreportError, KeyboardInterrupt, SystemExit):
        raise
    except (
        BaseException
    ) as error:  # Each library has its own errors for a damaged file; Rust's are no Exception.
        raise DataError(
            f"{source.name} looks like {kind} but cannot be read ({error}). "
            "It may be damaged or protected: save it again, or as CSV."
        ) from None
    return table


def _unzipped(content: Content) -> bytes:
    try:
        # Measured first and kept only then, so that a small file cannot fill the memory.
        with gzip.GzipFile(fileobj=io.BytesIO(content.data)) as stream:
            size = 0
            while block := stream.read(1 << 24):
                size += len(block)
                typed_files.check_unpacked(size, content.name)
        return gzip.decompress(content.data)
    except (OSError, EOFError, zlib.error) as error:
        raise DataError(
            f"{content.name} is a damaged gzip file ({error}). Copy or compress it again."
        ) from None
