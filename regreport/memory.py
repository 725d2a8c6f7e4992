"""Garbage collection in the processes that are ours: the command line and batch workers."""

import atexit
import gc


def collect_rarely() -> None:
    """Imports and page layout make millions of objects that live on, which the usual pace scans in vain."""
    gc.set_threshold(200_000, 20, 20)
    atexit.register(gc.freeze)  # Nor need they be scanned at exit.
