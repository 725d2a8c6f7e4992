"""Loads WeasyPrint on a second core, while the first imports statsmodels and analyses.

It only saves time. Whatever goes wrong there is done again here, where the error can be told.
"""

import atexit
import functools
import gc
import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from regreport import memory

_pipes: tuple[IO[bytes], IO[bytes]] | None = None
_WARM_UP = "<svg><text>WeasyPrint imports much of itself on first use.</text></svg>"


@contextmanager
def started_for(outputs: Iterable[Path]) -> Iterator[None]:
    global _pipes
    process = _start() if any(path.suffix.lower() == ".pdf" for path in outputs) and _would_help() else None
    if process is None:
        yield
        return
    assert process.stdin and process.stdout
    _pipes = process.stdin, process.stdout
    try:
        yield
    except BaseException:
        process.terminate()
        raise
    finally:
        _pipes = None
        process.communicate()


def typeset(
    html: str, plots: Callable[[], Mapping[str, bytes]] = dict, on_first_page: str | None = None
) -> bytes | None:
    if _pipes is not None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            _send((html, on_first_page), _pipes[0])
            _send(plots(), _pipes[0])  # Made here, while the HTML is parsed there.
            pdf: bytes | None = pickle.load(_pipes[1])
            return pdf
    from regreport.writers import typesetting

    files = plots()  # Now: WeasyPrint would swallow an error in drawing them.
    return typesetting.typeset(html, lambda: files, on_first_page)


def _would_help() -> bool:
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return cores > 1 and "numpy" not in sys.modules and not memory.is_limited()


def _start() -> subprocess.Popen[bytes] | None:
    command = [sys.executable, "-P", "-m", __name__]  # -P: nothing is imported from the user's folder.
    try:
        return subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        )
    except OSError:
        return None


def _send(message: object, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def _serve() -> None:
    """Until the first process closes its pipe, or dies."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # So that the copies of the fonts are removed.
    gc.disable()  # It lays out one report, and ends.
    atexit.register(gc.freeze)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a library prints must not get among them.
    from regreport.writers import typesetting

    typesetting.typeset(_WARM_UP)
    with suppress(EOFError):
        while True:
            html, on_first_page = pickle.load(sys.stdin.buffer)
            plots = functools.cache(lambda: pickle.load(sys.stdin.buffer))
            pdf = typesetting.typeset(html, plots, on_first_page)
            plots()  # Taken from the pipe, also where the page has none.
            _send(pdf, answers)


if __name__ == "__main__":
    _serve()
