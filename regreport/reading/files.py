"""The way in: a path, standard input, bytes or a frame. A file's content decides its format."""

import difflib
import glob
import hashlib
import os
import re
import sys
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from regreport import memory
from regreport.exceptions import DataError, RegreportError
from regreport.options import FileOptions
from regreport.reading.archives import unpack
from regreport.reading.arrow_files import read_feather, read_parquet
from regreport.reading.delimited import read_delimited
from regreport.reading.foreign import refuse_foreign
from regreport.reading.frames import frame_table, to_frame
from regreport.reading.json_files import read_json
from regreport.reading.layout import proven_marks
from regreport.reading.sizes import check_unpacked
from regreport.reading.spreadsheets import read_workbook
from regreport.reading.statistical_files import read_sas, read_spss, read_stata, read_transport
from regreport.reading.table import Source, Table

SUFFIXES = frozenset(
    {
        *(".csv", ".tsv", ".tab", ".txt", ".dat", ".json", ".jsonl", ".ndjson"),
        *(".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".feather", ".arrow"),
        *(".dta", ".sas7bdat", ".xpt", ".sav", ".zsav", ".rds", ".rda", ".rdata"),
        *(".gz", ".bz2", ".xz", ".zip"),
    }
)


@dataclass(frozen=True)
class _Format:
    name: str
    signature: bytes
    read: Callable[[bytes, Source, FileOptions, Collection[str]], Table]
    has_parts: bool = False  # Whether --sheet has something to choose from.


def _read_r(data: bytes, source: Source, options: FileOptions, wanted: Collection[str]) -> Table:
    from regreport.reading.r_files import read_r  # Late, since rdata imports xarray.

    return read_r(data, source, options, wanted)


_FORMATS = (
    _Format("a workbook", rb"PK\x03\x04|\xd0\xcf\x11\xe0", read_workbook, has_parts=True),
    _Format("Parquet", rb"PAR1[\x00-\x1f]", read_parquet),
    _Format("Feather", rb"ARROW1\x00", read_feather),
    _Format("Stata", rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", read_stata),
    _Format("SAS", rb"\x00{12}\xc2\xea\x81\x60", read_sas),
    _Format("a SAS transport file", rb"HEADER RECORD\*{7}", read_transport, has_parts=True),
    _Format("SPSS", rb"\$FL[23]", read_spss),
    _Format(
        "a file of R",
        rb"RD[XAB][23]\n[XAB]\r?\n|X\n\x00{3}[\x02\x03]|B\n[\x02\x03]\x00{3}|A\r?\n[23]\r?\n(\d{6}\r?\n){2}",
        _read_r,
        has_parts=True,
    ),
    _Format("JSON", rb'(\xef\xbb\xbf)?\s*(\[\s*[{\[\]]|\{\s*")|\xff\xfe[\[{]\x00', read_json),
)


@dataclass(frozen=True)
class Content:
    """Holds a file's bytes, so that they can travel to a machine that does not have the file."""

    data: bytes
    name: str
    path: str | None = None


def load(location: str | os.PathLike[str]) -> Content:
    path = os.fspath(location)
    if path == "-":
        return Content(sys.stdin.buffer.read(), "standard input", "-")
    try:
        file = Path(path).expanduser()
        check_unpacked(file.stat().st_size, path)
        return Content(file.read_bytes(), file.name, path)
    except FileNotFoundError:
        beside = glob.glob(os.path.join(glob.escape(os.path.dirname(path)), "*"))
        near = difflib.get_close_matches(path, beside[:5000], n=1, cutoff=0.8)
        usual = "Check the path; the formula comes first, the data second."
        hint = f"Did you mean {near[0]}?" if near else usual
        raise DataError(f"There is no file {path}. {hint}") from None
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", error)
        raise DataError(f"Cannot read {path}: {reason}. Name a readable file.") from None


def read_table(data: Any, options: FileOptions, wanted: Collection[str] = ()) -> Table:
    """Reads any source as a Table. The model's names, `wanted`, find the header and pick the sheet."""
    if isinstance(data, Table):
        return data
    if isinstance(data, str | os.PathLike):
        data = load(data)
    if isinstance(data, Content):
        table = _read_file(data, options, wanted)
    else:
        table = frame_table(to_frame(data), Source("the data frame"), options)
    if table.typed:  # A grid of text has its marks already: it needs them to find its summary rows.
        table.proven_marks = proven_marks(table, wanted)
    return table


def _read_file(data: Content, options: FileOptions, wanted: Collection[str]) -> Table:
    source = Source(data.name, data.path, hashlib.sha256(data.data).hexdigest())
    unpacked = unpack(data.data, data.name, options.sheet, SUFFIXES)
    raw = unpacked.data
    options = replace(options, sheet=unpacked.sheet)
    if unpacked.member:
        source = replace(source, notes=(f"Unpacked from the zip's file {unpacked.member!r}.",))
    form = next((form for form in _FORMATS if re.match(form.signature, raw)), None)
    if form is None:
        refuse_foreign(raw, source.name)
    if options.sheet is not None and not (form and form.has_parts):
        raise DataError(f"{source.name} is not a workbook, so it has no sheets. Leave out --sheet.")
    if form is None:
        return read_delimited(raw, source, options, wanted)
    try:
        table = form.read(raw, source, options, wanted)
    except (RegreportError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    # Each library has its own errors for a damaged file, and Rust's are no Exception.
    except BaseException as error:
        raise memory.shortage_behind(error) or DataError(
            f"{source.name} looks like {form.name} but cannot be read ({error}). "
            "It may be damaged or protected: save it again, or as CSV."
        ) from None
    if form.read is not read_workbook:
        table.note(f"Read as {form.name}.")
    return table
