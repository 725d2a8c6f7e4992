"""Runs tasks on a dask.distributed cluster."""

import asyncio
import logging
import pickle
import threading
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import closing
from typing import Any

from regreport.batching.task import DIED, Key, Result, Task, run_task
from regreport.exceptions import OptionError
from regreport.progress import announce
from regreport.version import code_version

_CONNECT_SECONDS = 15
_WORKER_SECONDS = 120
_POLL_SECONDS = 0.5
_RESTART_SECONDS = 5  # A worker that is back by then is not worth a word.
# The number of BLAS threads belongs to the process, and a Dask worker may run threads.
_ONE_AT_A_TIME = threading.Lock()


class _Parcel:
    """Wraps a task so that it runs as it is unpickled, which the worker does as its work.

    If Dask unpickled our classes itself, a scheduler or worker with other code would drop the connection.
    """

    def __init__(self, task: Task) -> None:
        self._task = task

    def __reduce__(self) -> tuple[Any, ...]:
        return run_if_same_code, (code_version(), pickle.dumps(self._task))


def run_if_same_code(client_version: str, pickled_task: bytes) -> Result:
    """Runs a pickled task. Clients of other releases call this, so keep its name, place and arguments."""
    if client_version != code_version():
        raise ImportError(f"it has {code_version()}")
    with _ONE_AT_A_TIME:
        return run_task(pickle.loads(pickled_task))


def run_on_cluster(
    tasks: Iterable[tuple[Key, Task]], address: str, jobs: int | None
) -> Iterator[tuple[Key, Result]]:
    """Yields each task's result. At most `jobs` are in flight, or else two for each thread of the cluster."""
    with closing(_Cluster(address)) as cluster:
        # Dask blames a death on every task that the worker had, also those that were only queued.
        suspects = []
        for key, task, result in cluster.run(tasks, jobs):
            if result is DIED and jobs != 1:
                suspects.append((key, task))
            else:
                yield key, result
        for key, _, result in cluster.run(suspects, 1):
            yield key, result


class _Cluster:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise OptionError(
                '--scheduler needs the cluster extra. Install it with: pip install "dask[distributed]"'
            ) from None
        try:
            self._client: Any = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise OptionError(
                f"No Dask scheduler answers at {address} ({error}). Start one with: dask scheduler"
            ) from None
        self._address = address
        self._workers_seen_at = time.monotonic()
        self._warned = False

    def run(self, tasks: Iterable[tuple[Key, Task]], jobs: int | None) -> Iterator[tuple[Key, Task, Result]]:
        waiting = iter(tasks)
        running: dict[Future[Result], tuple[Key, Task]] = {}
        while True:
            threads = self._threads()
            while len(running) < (jobs or 2 * max(threads, 1)) and (entry := next(waiting, None)):
                running[self._start(entry[1])] = entry
            if not running:
                return
            done = wait(running, _POLL_SECONDS, FIRST_COMPLETED).done
            for future in done:
                yield *running.pop(future), future.result()
            self._check_for_workers(present=bool(threads or done))

    def close(self) -> None:
        log = logging.getLogger("distributed.client")
        lost = self._client.status != "running"

        def worth_showing(record: logging.LogRecord) -> bool:
            return not lost  # Dask logs a traceback for the reconnection that closing cuts short.

        log.addFilter(worth_showing)
        try:
            self._client.close()
        finally:
            log.removeFilter(worth_showing)

    def _start(self, task: Task) -> Future[Result]:
        """Submits a task. Dask's result() would block for ever if the result left with the last worker."""
        from distributed import KilledWorker

        submitted = self._client.submit(pickle.loads, pickle.dumps(_Parcel(task)), pure=False)

        async def fetch() -> Any:
            try:
                return await self._client.gather(submitted, asynchronous=True)
            except KilledWorker:
                return DIED
            except CancelledError:  # No fault of this dataset's.
                raise self._went_away("it dropped the work") from None
            except (ImportError, AttributeError) as error:  # An earlier release lacks run_if_same_code.
                return Result(
                    error=f"The worker does not have the client's regreport, {code_version()} ({error}). "
                    "Install the same on both, and restart the worker."
                )
            except Exception as error:
                problem = f"{type(error).__name__}: {error}"
                return Result(error=f"The cluster could not run it: {problem}", fault=True)
            finally:
                submitted.release()

        return asyncio.run_coroutine_threadsafe(fetch(), self._client.loop.asyncio_loop)

    def _threads(self) -> int:
        if self._client.status != "running":
            raise self._went_away("the connection was lost")
        try:
            return int(sum(self._client.nthreads().values()))
        except (OSError, RuntimeError) as error:
            raise self._went_away(str(error)) from None

    def _went_away(self, sign: str) -> OptionError:
        return OptionError(
            f"The scheduler at {self._address} went away ({sign}). Start it, and run the batch again."
        )

    def _check_for_workers(self, present: bool) -> None:
        if present:
            self._workers_seen_at = time.monotonic()
            self._warned = False
            return
        absence = time.monotonic() - self._workers_seen_at
        if absence > _WORKER_SECONDS:
            raise OptionError(
                f"The scheduler at {self._address} has had no workers for {_WORKER_SECONDS} seconds. Start "
                f"one with 'dask worker {self._address}', and run the batch again. Finished reports are kept."
            )
        if absence > _RESTART_SECONDS and not self._warned:
            announce(f"The cluster has no workers. Waiting up to {_WORKER_SECONDS} seconds for one.")
            self._warned = True
