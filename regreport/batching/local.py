"""Runs tasks in worker processes on this machine."""

import contextlib
import multiprocessing
import os
import signal
import tempfile
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from multiprocessing.connection import Connection
from typing import Any

from joblib import cpu_count
from joblib.externals.loky import ProcessPoolExecutor

from regreport.batching.task import DIED, Key, Result, Task, run_task
from regreport.memory import collect_rarely

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def _start_worker(lifeline: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the client's to handle.
    collect_rarely()

    def follow_parent() -> None:
        # Nothing is sent: the pipe ends when the parent does. os.getppid() would not change on Windows.
        with contextlib.suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()


def _new_worker(scratch: str, lifeline: Connection) -> Any:
    environment = {**_ONE_THREAD, "TMPDIR": scratch}
    return ProcessPoolExecutor(1, initializer=_start_worker, initargs=(lifeline,), env=environment)


def run_locally(tasks: Iterable[tuple[Key, Task]], jobs: int | None) -> Iterator[tuple[Key, Result]]:
    """Yields each task's result. Each worker is its own pool, since a death fails every task of a pool."""
    waiting = iter(tasks)
    slots = jobs or cpu_count()
    # Workers end by a kill, so their temporary files are ours to remove.
    scratch = tempfile.TemporaryDirectory(prefix="regreport-", ignore_cleanup_errors=True)
    lifeline, held_end = multiprocessing.Pipe(duplex=False)
    idle: list[Any] = []
    running: dict[Future[Result], tuple[Any, Key, Task, bool]] = {}

    def start(key: Key, task: Task, retried: bool) -> None:
        worker = idle.pop() if idle and not retried else _new_worker(scratch.name, lifeline)
        try:
            running[worker.submit(run_task, task)] = worker, key, task, retried
        except BrokenExecutor:  # It died while idle.
            worker.shutdown(wait=False)
            start(key, task, retried)

    try:
        while True:
            while len(running) < slots and (entry := next(waiting, None)):
                start(*entry, retried=False)
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                worker, key, task, retried = running.pop(future)
                if not isinstance(error := future.exception(), BrokenExecutor):
                    idle.append(worker)
                    yield key, future.result() if error is None else Result.failed(error)
                    continue
                worker.shutdown(wait=False)
                if retried:
                    yield key, DIED
                else:
                    start(key, task, retried=True)
    finally:
        for worker in [*idle, *(entry[0] for entry in running.values())]:
            worker.shutdown(kill_workers=True)
        held_end.close()
        lifeline.close()
        scratch.cleanup()
