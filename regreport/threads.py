"""Settings that belong to the whole process, which threads must take turns to change."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

# Of two threads that each save, change and restore a setting, the later would restore the other's change.
PROCESS_SETTINGS = threading.RLock()


@contextmanager
def ignoring_warnings(message: str = "") -> Iterator[None]:
    """In place of warnings.catch_warnings. `message` is a pattern for their start."""
    with PROCESS_SETTINGS, warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=message)
        yield
