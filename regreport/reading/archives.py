"""Takes off gzip, bzip2, xz and zip, within the size limit."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from pathlib import PurePosixPath
from typing import Any

from regreport.exceptions import DataError
from regreport.reading.parts import best_part, named_part
from regreport.reading.sizes import check_unpacked

_STREAMS: dict[str, tuple[bytes, Callable[[io.BytesIO], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
}
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_DOCUMENT_PARTS = {"[Content_Types].xml", "mimetype", "xl/workbook.xml"}
_ABOUT_THE_DATA = re.compile(r"read[ _-]?me|licen[cs]e|code[ _-]?book|citation|dictionary|metadata", re.I)
_MOST_LAYERS = 3
HIDDEN_PREFIXES = (".", "~$")  # Office names its lock files with ~$.


@dataclass(frozen=True)
class Unpacked:
    data: bytes
    sheet: str | int | None  # None once it has served to choose a zip's member.
    member: str | None = None


def unpack(data: bytes, name: str, sheet: str | int | None, suffixes: Collection[str]) -> Unpacked:
    """Returns the file inside all layers of packing. `suffixes` tell a zip's table from its other files."""
    found = Unpacked(data, sheet)
    for _ in range(_MOST_LAYERS + 1):
        kind = next((kind for kind, (start, _) in _STREAMS.items() if re.match(start, found.data)), "zip")
        try:
            if kind in _STREAMS:
                found = replace(found, data=_inflated(_STREAMS[kind][1], io.BytesIO(found.data), name))
            elif _is_archive(found.data):
                found = _member(found, name, suffixes)
            else:
                return found
        except _DAMAGE as error:
            raise DataError(
                f"{name} is a damaged or protected {kind} file, and cannot be read ({error}). "
                "Copy or compress it again, or unpack it."
            ) from None
    raise DataError(f"{name} is packed more than {_MOST_LAYERS} times over. Unpack it first.")


def _inflated(opener: Callable[[io.BytesIO], Any], packed: io.BytesIO, name: str) -> bytes:
    # Measured first and kept only then, so that a small file cannot fill the memory.
    with opener(packed) as stream:
        size = 0
        while block := stream.read(1 << 24):
            size += len(block)
            check_unpacked(size, name)
        stream.seek(0)
        return bytes(stream.read())


def _is_archive(data: bytes) -> bool:
    """Returns whether the bytes are a zip of files, and not a workbook, which is a zip too."""
    if not data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return _DOCUMENT_PARTS.isdisjoint(archive.namelist())


def _member(outer: Unpacked, name: str, suffixes: Collection[str]) -> Unpacked:
    with zipfile.ZipFile(io.BytesIO(outer.data)) as archive:
        paths = {title: PurePosixPath(title) for title in archive.namelist() if not title.endswith("/")}
        files = [title for title, path in paths.items() if not path.name.startswith(HIDDEN_PREFIXES)]
        if not files:
            raise DataError(f"{name} is a zip with no file in it. Name a file that holds a table.")
        likely = [title for title in files if paths[title].suffix.lower() in suffixes] or files
        likely = [title for title in likely if not _ABOUT_THE_DATA.search(paths[title].name)] or likely
        sheet = outer.sheet
        if sheet is not None and (len(likely) > 1 or sheet in files):
            title = named_part(files if sheet in files else likely, sheet, "file", name)
            sheet = None
        else:
            title = best_part(dict.fromkeys(likely, 0), "file", name)
        check_unpacked(archive.getinfo(title).file_size, name)
        return Unpacked(archive.read(title), sheet, title)
