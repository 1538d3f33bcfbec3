"""Runs jobs on a Dask cluster."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from nasion.errors import InputError, require
from nasion.jobs.threads import on_one_thread
from nasion.version import __version__

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 600  # a cluster's queue may hold the workers back
_ONE_AT_A_TIME = threading.Lock()


@contextmanager
def connect(address: str) -> Iterator[Any]:
    distributed = require("distributed", "cluster", "--cluster")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{address}: no Dask scheduler answers ({error}). Start one with `dask scheduler`.") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
            versions = set(client.run(lambda: __import__("nasion").__version__).values())
        except TimeoutError:
            raise InputError(
                f"{address}: the scheduler has no worker. Start one with `dask worker {address}`."
            ) from None
        except ImportError:
            versions = set()
        if versions != {__version__}:
            raise InputError(f"{address}: its workers do not all have nasion {__version__}. Install it for them.")
        yield client


def _alone(function: Callable[[Any], Any], packed: Callable[[], Any]) -> Any:
    """Seeds and thread limits belong to a whole process, so a worker's threads take turns."""
    with _ONE_AT_A_TIME:
        try:
            return on_one_thread(function, packed())
        except FileNotFoundError as error:
            raise InputError(
                f"A worker cannot see {error.filename}. Keep the data and --out on a shared disk."
            ) from None


def run_on_cluster(client: Any, function: Callable[[Any], Any], jobs: Sequence[Any]) -> Iterator[tuple[int, Any]]:
    from distributed import as_completed

    # Dask takes dataclasses and tuples apart to look for futures; a partial passes whole.
    futures = [client.submit(_alone, function, partial(lambda job: job, job), pure=False) for job in jobs]
    indices = {future.key: index for index, future in enumerate(futures)}
    for future in as_completed(futures, loop=client.loop):
        yield indices[future.key], future.result()
