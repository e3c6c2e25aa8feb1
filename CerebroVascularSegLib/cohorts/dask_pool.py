"""Running cases on the workers of a Dask scheduler, which share the user's file system."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from ..core.errors import InputError
from ..core.version import VERSION
from ..io.folders.lock import LOCK
from ..io.memory import free_bytes
from .case_run import Task
from .cases import CaseStatus, failed
from .local_pool import Outcomes, Pool

_CONNECT_SECONDS = 10  # A wrong address should fail soon.
_pools: dict[str, Pool] = {}  # By worker. Its children stay warm between cases.
_pools_lock = threading.Lock()


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A client of the scheduler."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask; run pip install ".[cluster]" in the project\'s folder.'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}); dask scheduler prints its address."
        ) from None
    try:
        yield client
    finally:
        client.close()


def run_on_cluster(
    client: Any,
    tasks: Sequence[Task],
    output: Path,
    timeout: float | None,
    say: Callable[[str], None],
) -> Outcomes:
    """The scheduler hands the cases of a lost worker to another."""
    from distributed import KilledWorker, as_completed

    if not client.nthreads():
        say("Waiting for Dask workers")
    run = partial(_on_worker, output=output, timeout=timeout, version=VERSION)
    futures = client.map(run, tasks, key="cvseg", pure=False)
    numbers = {future: number for number, future in enumerate(futures)}
    for future in as_completed(futures, loop=client.loop):
        try:
            outcome = future.result()
        except KilledWorker:
            outcome = failed("Every Dask worker that took it died.")
        except Exception as error:
            outcome = failed(f"Dask could not run it: {type(error).__name__}: {error}")
        future.release()  # Or it would be run again if the worker that holds it dies.
        yield numbers[future], outcome


def _on_worker(task: Task, output: Path, timeout: float | None, version: str) -> CaseStatus:
    """Each of a worker's threads runs one single-threaded child."""
    from distributed import get_worker

    worker = get_worker()
    if version != VERSION:
        return failed(f"The worker {worker.address} has release {VERSION}, not {version}.")
    if not (output / LOCK).exists():
        return failed(
            f"The worker {worker.address} does not see {output}; "
            "workers need the same paths on a shared file system."
        )
    with _pools_lock:
        if worker.id not in _pools:
            memory = min(free_bytes(), worker.memory_manager.memory_limit or float("inf"))
            _pools[worker.id] = Pool(worker.state.nthreads, 1, memory)
    return _pools[worker.id].run(task, timeout)
