"""Writes files whole or not at all, and never over an input."""

import os
import secrets
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

from regreport.errors import OutputError
from regreport.words import listing

SUFFIXES = (".html", ".pdf", ".json", ".md", ".csv", ".parquet")
PARTIAL_SUFFIX = ".regreport-partial"


def check_outputs(
    outputs: Iterable[Path], inputs: Collection[Path], suffixes: Collection[str] | None = SUFFIXES
) -> None:
    """Called before the work starts, so that a slip of the keyboard costs no time."""
    for path in outputs:
        if suffixes is not None and path.suffix.lower() not in suffixes:
            raise OutputError(
                f"Cannot tell a format from the name {path}. End it in {listing(suffixes, last='or')}."
            )
        try:
            if path.is_dir():
                raise OutputError(f"{path} is a folder. Name a file.")
            if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
                raise OutputError(
                    f"{path} is an input, and would be overwritten. Choose another name for the output."
                )
        except (OSError, ValueError) as error:
            raise _cannot_write(path, error) from None


def write_whole(contents: Mapping[Path, bytes]) -> None:
    """Every file is complete on the disk before any replaces what was there."""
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
        raise _cannot_write(path, error) from None
    finally:
        for partial in staged:
            partial.unlink(missing_ok=True)


def _cannot_write(path: Path, error: Exception) -> OutputError:
    return OutputError(
        f"Cannot write {path}: {getattr(error, 'strerror', None) or error}. "
        "Choose a place that can be written to."
    )
