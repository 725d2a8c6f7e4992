"""Settings that belong to the whole process, which threads must take turns to change."""

import functools
import threading
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from typing import Any

# Of two threads that each save, change and restore a setting, the later would restore the other's change.
PROCESS_SETTINGS = threading.RLock()
_WORK_FOR_THREADS = 1e10  # Rows × coefficients².


@contextmanager
def ignoring_warnings(message: str = "") -> Iterator[None]:
    """Ignores warnings that start with this pattern. Unlike warnings.catch_warnings, it suits threads."""
    with PROCESS_SETTINGS, warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=message)
        yield


class _OneBlasThread:
    """Holds BLAS to one thread, from when the first of our threads enters until the last one leaves."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._inside = 0
        self._restore = ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._inside:
                self._restore.enter_context(_blas_libraries().limit(limits=1))
            self._inside += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside:
                self._restore.close()


_ONE_BLAS_THREAD = _OneBlasThread()


def blas_threads_for(rows: int, columns: int) -> AbstractContextManager[None]:
    """Returns a context in which BLAS has one thread, unless the design is heavy.

    An analysis makes many short calls, in turn to numpy's BLAS and to scipy's, whose idle threads spin.
    On two busy cores, diamonds took 5.4 s with their threads and 2.1 s without.
    """
    return _ONE_BLAS_THREAD if rows * columns**2 < _WORK_FOR_THREADS else nullcontext()


@functools.cache
def _blas_libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
