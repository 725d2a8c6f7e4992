"""Records how a report was asked for, so that it can print the command that repeats or varies it."""

import os
import re
import shlex
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Invocation:
    formula: str | None  # None for results fitted on arrays, which no formula can repeat.
    path: str | None
    options: Mapping[str, Any]

    def command(self) -> str | None:
        """Returns a shell command if the data came from a file, or else a Python call."""
        if self.formula is None:
            return None
        predicts_a_frame = not isinstance(self.options.get("predict", ""), str | os.PathLike)
        if self.path is None or predicts_a_frame:
            data = "data" if self.path is None else repr(self.path)
            keywords = "".join(f", {name}={_as_python(name, value)}" for name, value in self.options.items())
            return f"regreport.diagnose({self.formula!r}, {data}{keywords})"
        return " ".join(map(quoted, ["regreport", "report", self.formula, self.path, *flags(self.options)]))


def flags(options: Mapping[str, Any]) -> list[str]:
    """Returns the words of a command line that give these options."""
    words = []
    for name, value in options.items():
        if name == "cutoffs":
            words += [word for key, limit in value.items() for word in ("--cutoff", f"{key}={limit}")]
        elif value is not None:
            for item in value if isinstance(value, tuple | list) else [value]:
                words += ["--" + name.replace("_", "-"), str(item)]
    return words


def quoted(word: str) -> str:
    """Quotes a word for a shell, in double quotes wherever all shells agree, since reports travel."""
    if re.fullmatch(r"[\w+=:./-]+", word, re.ASCII):
        return word
    if not re.search(r'[$`"\\!%]', word):
        return f'"{word}"'
    if sys.platform != "win32":
        return shlex.quote(word)
    # cmd.exe knows no \", which subprocess.list2cmdline writes, and expands a % even within quotes.
    pieces = (re.sub(r'(\\+)(?="|\Z)', r"\1\1", piece).replace('"', '""') for piece in word.split("%"))
    return "^%".join(f'"{piece}"' for piece in pieces)


def _as_python(name: str, value: Any) -> str:
    if isinstance(value, os.PathLike):
        return repr(os.fspath(value))
    if isinstance(value, tuple):
        return repr(list(value))
    return "new_rows" if name == "predict" and not isinstance(value, str) else repr(value)
