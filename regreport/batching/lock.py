"""Allows one batch at a time in a folder, or its summary would describe one run and link another's files."""

import errno
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import filelock

from regreport.exceptions import OutputError
from regreport.writers.files import cannot_write

_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)


@contextmanager
def sole_writer(out_dir: Path, lock_file: Path) -> Iterator[None]:
    """Locks the folder. The operating system lets go of the lock however the process ends."""
    with ExitStack() as held:
        try:
            lock_file.parent.mkdir(parents=True, exist_ok=True)
            held.enter_context(filelock.FileLock(lock_file, timeout=0))
        except filelock.Timeout:
            raise OutputError(
                f"Another batch is writing to {out_dir}. Wait for it to end, or choose another --out-dir."
            ) from None
        except NotImplementedError:
            pass  # Some network file systems have no locks, and a batch must still run there.
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise cannot_write(out_dir, error) from None
        yield
