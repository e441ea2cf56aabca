"""Where jobs run. A job is a pure function of a shared value, such as a code, and a few small arguments."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Protocol

from isildpc.compute.threads import resolve_workers
from isildpc.errors import InputError


@dataclass(frozen=True)
class Job:
    """Stands for `function(shared, *arguments)`. A cluster sends each shared object to a worker once."""

    function: Callable[..., Any]
    shared: Any
    arguments: tuple[Any, ...]
    cancelled: threading.Event | None = None
    """Set once the result is not needed. On this machine, it is the function's last argument."""


def require_method(wanted: int, installed: int) -> None:
    """For a job to call first: a result must never be stored under the name of another method."""
    if wanted != installed:
        raise InputError(
            f"A worker has version {installed} of the method, and the client version {wanted}. "
            "Install the same isildpc everywhere."
        )


class Runner(Protocol):
    def slots(self) -> int:
        """How many jobs can run at once just now."""

    def submit(self, job: Job) -> Future[Any]: ...

    def close(self) -> None:
        """Drop the jobs that have not begun, and wait for none."""


class ThreadRunner:
    """This machine's cores. It opens no port."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._pool = ThreadPoolExecutor(workers, thread_name_prefix="isildpc-study")

    def slots(self) -> int:
        return self._workers

    def submit(self, job: Job) -> Future[Any]:
        signal = () if job.cancelled is None else (job.cancelled,)
        return self._pool.submit(job.function, job.shared, *job.arguments, *signal)

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def open_runner(workers: int | None, scheduler: Any = None) -> Iterator[Runner]:
    """Local cores, or the Dask cluster that `scheduler` names: an address or a `distributed.Client`."""
    runner: Runner
    if scheduler is None:
        runner = ThreadRunner(resolve_workers(workers))
    elif workers is not None:
        raise InputError("--workers counts local cores, so it does not go with --scheduler.")
    else:
        try:
            from isildpc.studies.cluster import DaskRunner
        except ModuleNotFoundError:
            raise InputError(
                '--scheduler needs Dask. Install it with: pip install "isildpc[cluster]"'
            ) from None
        runner = DaskRunner(scheduler)
    try:
        yield runner
    finally:
        runner.close()
