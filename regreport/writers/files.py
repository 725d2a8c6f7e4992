"""Writes files whole or not at all, and never over an input."""

import contextlib
import os
import secrets
import sys
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

from regreport.exceptions import OutputError
from regreport.words import listing

SUFFIXES = (".html", ".pdf", ".json", ".md", ".csv", ".parquet")
PARTIAL_SUFFIX = ".regreport-partial"


def check_outputs(
    outputs: Iterable[Path], inputs: Collection[Path], suffixes: Collection[str] | None = SUFFIXES
) -> None:
    """Refuses outputs that cannot be written, before the work starts, so that a slip costs no time."""
    sources = {_identity(source) for source in inputs} - {None}
    for path in outputs:
        if suffixes is not None and path.suffix.lower() not in suffixes:
            raise OutputError(
                f"Cannot tell a format from the name {path}. End it in {listing(suffixes, last='or')}."
            )
        if os.path.isdir(path):
            raise OutputError(f"{path} is a folder. Name a file.")
        if _identity(path) in sources:
            raise OutputError(
                f"{path} is an input, and would be overwritten. Choose another name for the output."
            )


def _identity(path: Path) -> tuple[int, int] | None:
    """Returns what is the same for every link to a file, and for every spelling of its name."""
    try:
        about = path.stat()
    except (OSError, ValueError):
        return None
    return about.st_dev, about.st_ino


def cannot_write(path: Path, error: OSError) -> OutputError:
    # Windows will not replace a file that a viewer or a spreadsheet has open.
    held = sys.platform == "win32" and isinstance(error, PermissionError)
    cure = "Close any program that has it open, or choose" if held else "Choose"
    return OutputError(f"Cannot write {path}: {error.strerror}. {cure} a place that can be written to.")


def write_whole(contents: Mapping[Path, bytes]) -> None:
    """Writes the files, all of which are complete on the disk before any replaces what was there."""
    staged: dict[Path, Path] = {}
    path = Path()
    try:
        for path, content in contents.items():
            target = Path(os.path.realpath(path))
            if target.exists() and not target.is_file():  # A device or a pipe must not be replaced.
                target.write_bytes(content)
                continue
            target.parent.mkdir(parents=True, exist_ok=True)
            partial = target.with_name(f".{secrets.token_hex(6)}{PARTIAL_SUFFIX}")
            staged[partial] = target
            partial.write_bytes(content)
            if target.exists():
                partial.chmod(target.stat().st_mode)
        for partial, path in staged.items():
            partial.replace(path)
    except OSError as error:
        raise cannot_write(path, error) from None
    finally:
        for partial in staged:
            with contextlib.suppress(OSError):
                partial.unlink()
