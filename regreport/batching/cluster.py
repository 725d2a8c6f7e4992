"""Runs tasks on a dask.distributed cluster."""

import threading
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

from regreport.batching.task import Result, Task, run_task
from regreport.errors import OptionError

Key = TypeVar("Key")
_CONNECT_SECONDS, _WORKER_SECONDS = 15, 120
# matplotlib's settings and WeasyPrint's fonts belong to the process, and a Dask worker may run threads.
_ONE_AT_A_TIME = threading.Lock()


def _run_alone(task: Task) -> Result:
    with _ONE_AT_A_TIME:
        return run_task(task)


def run_on_cluster(
    tasks: Iterable[tuple[Key, Task]], address: str, jobs: int | None
) -> Iterator[tuple[Key, Result]]:
    """At most `jobs` tasks are in flight, or else two for each of the cluster's threads."""
    try:
        import distributed
    except ImportError:
        raise OptionError(
            "--scheduler needs the cluster extra. Install it with: pip install 'dask[distributed]'"
        ) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OptionError(
            f"No Dask scheduler answers at {address} ({error}). Start one with: dask scheduler"
        ) from None
    with client:
        waiting, done = iter(tasks), distributed.as_completed(loop=client.loop)
        running: dict[Any, Key] = {}
        while True:
            slots = jobs or 2 * max(_threads(client, address), 1)
            while len(running) < slots and (entry := next(waiting, None)):
                future = client.submit(_run_alone, entry[1], pure=False)
                running[future] = entry[0]
                done.add(future)
            if not running:
                return
            future = next(done)
            try:
                result = future.result()
            except Exception as error:  # Dask has already run it again on other workers.
                result = Result(
                    error=f"The cluster could not run it: {type(error).__name__}: {error}", fault=True
                )
            future.release()
            yield running.pop(future), result


def _threads(client: Any, address: str) -> int:
    try:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        return int(sum(client.nthreads().values()))
    except TimeoutError:
        raise OptionError(
            f"The scheduler at {address} has no workers. Start one with: dask worker {address}"
        ) from None
    except (OSError, RuntimeError) as error:
        raise OptionError(
            f"The scheduler at {address} went away ({error}). Start it, and run the batch again."
        ) from None
