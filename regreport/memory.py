"""Turns a lack of memory into a message, also where a C library would abort or hang."""

import atexit
import errno
import functools
import gc
import math
import mmap
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from regreport.exceptions import OutOfMemoryError, RegreportError

# The analysis of a faulty model at its peak: copies of the design, and bytes for the measures of each row.
_PEAK_IN_DESIGNS = 5
_FOR_EACH_ROW = 800

_MIB, _GIB = 2**20, 2**30
# Measured with one thread on Linux, and rounded up.
_TO_START = {"RLIMIT_AS": 700 * _MIB, "RLIMIT_DATA": 400 * _MIB}
_BLAS_BUFFERS = 72 * _MIB
_LATE_IMPORTS = 32 * _MIB
_TO_LOAD = {"matplotlib": 40 * _MIB, "weasyprint": 72 * _MIB}
_LIBRARIES_TO_WRITE = {".html": ["matplotlib"], ".pdf": ["matplotlib", "weasyprint"]}
_TO_DRAW = 32 * _MIB
_FOR_EACH_THREAD = 2 * _GIB
_STATM_FIELDS = {"RLIMIT_AS": 0, "": 1, "RLIMIT_DATA": 5}  # "" is for no limit: the resident pages.
# glibc's settings: the variable, the number in malloc.h, and our value. With a fixed threshold, large blocks
# go back to the system. Arrow asks for one for each column of a CSV, which would else leave a hole each.
_MALLOC_SETTINGS = (("MALLOC_ARENA_MAX", -8, 1), ("MALLOC_MMAP_THRESHOLD_", -3, 128 * 1024))


def collect_rarely() -> None:
    """Slows the garbage collector, since imports and page layout make millions of objects that live on."""
    gc.set_threshold(200_000, 20, 20)
    atexit.register(gc.freeze)  # Nor need they be scanned at exit.


def start_within_limits() -> None:
    """Fits our own process to its memory limit.

    Call it before numpy is imported, since OpenBLAS takes memory as it loads, or never returns.
    """
    limits = _limits()
    if not limits or "numpy" in sys.modules:
        return
    for name, limit in limits.items():
        if limit < _TO_START[name]:
            needed = _TO_START[name] + sum(_TO_LOAD.values()) + _TO_DRAW
            raise OutOfMemoryError(
                f"Not enough memory to start: even a small report needs about {_size(needed)}, "
                f"and the limit is {_size(limit)}. Raise the limit."
            )
    # Threads and allocators reserve far more than they use, and the limit counts all of it.
    threads = min(1 + min(limits.values()) // _FOR_EACH_THREAD, os.cpu_count() or 1)
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        asked = os.environ.get(name, "")
        threads = min(threads, int(asked) or threads) if asked.isdecimal() else threads
        os.environ[name] = str(threads)
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    _tune_malloc()


def _tune_malloc() -> None:
    import ctypes

    tune = getattr(ctypes.CDLL(None), "mallopt", None)
    for variable, parameter, value in _MALLOC_SETTINGS:
        if variable not in os.environ:
            os.environ[variable] = str(value)  # glibc reads it only in workers yet to start.
            if tune:
                tune(parameter, value)


@contextmanager
def room_for(rows: int, columns: int) -> Iterator[None]:
    """Turns a lack of memory in the analysis into a message that says how much it needs."""
    design = 8 * rows * columns
    needed = _in_use() + _PEAK_IN_DESIGNS * design + _FOR_EACH_ROW * rows + _BLAS_BUFFERS + _LATE_IMPORTS
    try:
        # The estimate refuses nothing: only what every fit takes is asked for in advance.
        _claim_blas_buffers()
        _probe(design + _LATE_IMPORTS)
        yield
    except Exception as error:
        if _memory_error_behind(error) is None:
            raise
        raise _shortage(f" for {rows:,} rows by {columns:,} coefficients", needed) from None


def check_room_to_write(suffix: str) -> None:
    """Refuses to start on an HTML or PDF without room, since Pango and FreeType abort when it runs out."""
    if libraries := _LIBRARIES_TO_WRITE.get(suffix):
        room = _TO_DRAW + sum(_TO_LOAD[name] for name in libraries if name not in sys.modules)
        try:
            _probe(room)
        except MemoryError:
            raise _shortage(f" to write the {suffix[1:].upper()}", _in_use() + room, "") from None


def shortage_behind(error: BaseException) -> OutOfMemoryError | None:
    """Returns the message for an error that a lack of memory caused, whatever it was reported as."""
    if isinstance(error, OutOfMemoryError):
        return error
    if (cause := _memory_error_behind(error)) is None:
        return None
    # numpy tells which array it could not make, and that is likely to be the design.
    wanted = 8 * math.prod(getattr(cause, "shape", (0,)))
    return _shortage("", _in_use() + _PEAK_IN_DESIGNS * wanted + _BLAS_BUFFERS + _LATE_IMPORTS)


@functools.cache
def _claim_blas_buffers() -> None:
    """Has OpenBLAS take its buffers while there is room. If it gets none, it exits or tries for ever."""
    if _limits():
        import numpy as np
        from scipy.linalg.blas import dgemm

        square = np.ones((256, 256))
        _probe(_BLAS_BUFFERS)
        dgemm(1.0, square @ square, square)  # numpy and scipy each have an OpenBLAS.


def _memory_error_behind(error: BaseException) -> BaseException | None:
    link: BaseException | None = error
    while link is not None:
        if isinstance(link, MemoryError) or (isinstance(link, OSError) and link.errno == errno.ENOMEM):
            return link
        link = link.__context__
    if isinstance(error, RegreportError) or not _limits():
        return None
    try:  # At the limit, a library that cannot be mapped or a thread that cannot start may raise anything.
        _probe(_LATE_IMPORTS)
    except MemoryError:
        return error
    return None


def _probe(size: int) -> None:
    """Raises MemoryError unless so many bytes can be mapped. Pages that are never touched cost no time."""
    try:
        mmap.mmap(-1, size, access=mmap.ACCESS_COPY).close()
    except OSError as error:
        raise MemoryError from error


def _shortage(purpose: str, needed: float, cure: str = ", or use fewer rows or terms") -> OutOfMemoryError:
    limit = min(_limits().values(), default=None)
    # It ran out, so an estimate within the limit is too low.
    amount = f"about {_size(max(needed, 1.2 * (limit or 0)))} or more"
    state = ". Free some memory" if limit is None else f", and the limit is {_size(limit)}. Raise the limit"
    return OutOfMemoryError(f"Not enough memory{purpose}: the run needs {amount}{state}{cure}.")


def _limits() -> dict[str, int]:
    """Returns the limits that ulimit -v and ulimit -d have set, in bytes."""
    if sys.platform != "linux":
        return {}
    import resource

    limits = {name: resource.getrlimit(getattr(resource, name))[0] for name in _TO_START}
    return {name: limit for name, limit in limits.items() if limit != resource.RLIM_INFINITY}


def _in_use() -> int:
    """Returns the bytes in use, as the tightest limit counts them, or 0 where the system does not say."""
    limits = _limits()
    tightest = min(limits, key=limits.__getitem__, default="")
    field = _STATM_FIELDS[tightest]
    try:
        return int(Path("/proc/self/statm").read_bytes().split()[field]) * mmap.PAGESIZE
    except (OSError, MemoryError):
        return 0


def _size(amount: float) -> str:
    return f"{amount / _GIB:,.1f} GiB" if amount >= _GIB else f"{round(amount / _MIB, -1):,.0f} MiB"
