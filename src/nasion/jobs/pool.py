"""Runs independent jobs in this process, in loky's worker processes, or on a cluster. Each job has one thread."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import as_completed
from contextlib import closing, contextmanager
from functools import partial
from importlib import import_module
from pickle import PicklingError
from typing import Any

import loky

from nasion.errors import InputError, warn
from nasion.jobs.cluster import connect, run_on_cluster
from nasion.jobs.threads import on_one_thread

Finished = Iterator[tuple[int, Any]]  # each job's index and result, in the order in which they finish
Pool = Callable[[Callable[[Any], Any], Sequence[Any]], Finished]  # calls a function on each job

_FIRST_WORKERS = 4  # each costs memory, so more start only when there are jobs for them
_ENVIRONMENT = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_ENVIRONMENT["LOKY_MAX_MEMORY_LEAK_SIZE"] = "1e12"  # else loky takes a late import for a leak, and restarts the worker


@contextmanager
def open_pool(n_processes: int | None, cluster: str | None = None, preload: str = __name__) -> Iterator[Pool]:
    """By default a process per core. Workers start at once, and import the module ``preload`` while they wait."""
    if n_processes is not None and n_processes < 1:
        raise InputError(f"jobs = {n_processes} is not allowed. Give 1 or more, or leave it out for all cores.")
    if cluster:
        with connect(cluster) as client:
            yield partial(run_on_cluster, client)
    else:
        with closing(_LocalPool(n_processes or loky.cpu_count(), preload)) as pool:
            yield pool.run


class _LocalPool:
    def __init__(self, most: int, preload: str) -> None:
        self._most, self._preload = most, preload
        self._executor: Any = None
        self._size = 0
        self._restart(min(most, _FIRST_WORKERS))
        self._started = self._executor.submit(int) if self._executor else None  # the first job starts the processes

    def run(self, function: Callable[[Any], Any], jobs: Sequence[Any]) -> Finished:
        """A job's exception is raised here, with the worker's traceback as its cause."""
        waiting = dict(enumerate(jobs))
        while waiting and self._started and not self._started.done():  # a small study never waits for a worker
            index = next(iter(waiting))
            yield index, on_one_thread(function, waiting.pop(index))
        while (wanted := min(self._most, len(waiting))) > 1:
            if wanted > self._size:
                self._restart(wanted)
            try:
                futures = {self._executor.submit(on_one_thread, function, job): at for at, job in waiting.items()}
                for future in as_completed(futures):
                    if not isinstance(future.exception(), PicklingError):  # what cannot be sent runs here, below
                        yield futures[future], future.result()
                        del waiting[futures[future]]
                break
            except loky.BrokenProcessPool:
                # Mostly the system has ended a worker for want of memory, so half as many go on.
                self._most, self._size = self._size // 2, 0
                warn("worker-died", f"A worker died, perhaps for want of memory. Going on with jobs = {self._most}.")
        for index, job in waiting.items():
            yield index, on_one_thread(function, job)

    def close(self) -> None:
        if self._executor:
            self._executor.shutdown(kill_workers=True)

    def _restart(self, size: int) -> None:
        self.close()
        self._size = size
        if size > 1:
            # loky's workers do not run the user's script again, so it needs no `if __name__ == "__main__"`.
            self._executor = loky.ProcessPoolExecutor(
                size, initializer=_start_worker, initargs=(os.getpid(), self._preload), env=_ENVIRONMENT
            )


def _start_worker(parent: int, preload: str) -> None:
    """A worker leaves Ctrl-C to its parent, and ends when that is killed, which loky does not see to."""

    def end_with_parent() -> None:
        if os.name == "nt" and (process := multiprocessing.parent_process()):
            process.join()  # on Windows, an orphan keeps its parent's number
        else:
            while os.getppid() == parent:
                time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()
    import_module(preload)
