"""Standard streams that take any text and never raise, whoever writes: we, typer or rich."""

import errno
import io
import os
import sys
from typing import Any

from regreport.cli.plain_text import SPELL_OUT

# The reader has had enough, as with `| head`. Windows says so with EINVAL.
_READER_LEFT = (errno.EPIPE, errno.EINVAL, errno.ECONNRESET)


class _Outlet(io.RawIOBase):
    """After a failed write it discards the rest, so that the work goes on and keeps its exit code."""

    def __init__(self, stream: io.TextIOWrapper) -> None:
        self._stream = stream  # Were it collected, it would close its buffer.
        self._bytes = stream.buffer
        self.failure: OSError | None = None

    def writable(self) -> bool:
        return True

    def isatty(self) -> bool:
        return self._bytes.isatty()

    def fileno(self) -> int:
        return self._bytes.fileno()

    def write(self, content: Any) -> int:
        try:
            self._bytes.write(content)
            self._bytes.flush()
        except OSError as error:
            self.failure = error
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self.fileno())
        return len(content)


def make_safe() -> None:
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        stream = getattr(sys, name) or open(os.devnull, mode)  # noqa: SIM115 (None if started closed)
        if mode == "w" and isinstance(stream, io.TextIOWrapper) and stream.errors != SPELL_OUT:
            outlet: Any = _Outlet(stream)
            stream = io.TextIOWrapper(outlet, stream.encoding, SPELL_OUT, line_buffering=True)
        setattr(sys, name, stream)


def lost_output() -> OSError | None:
    """Returns the error that cost standard output some text that its reader wanted, as on a full disk."""
    sys.stdout.flush()
    failure: OSError | None = getattr(getattr(sys.stdout, "buffer", None), "failure", None)
    return None if failure is None or failure.errno in _READER_LEFT else failure
