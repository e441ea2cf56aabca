"""The runner that a command asks for."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from isildpc.compute.threads import resolve_workers
from isildpc.errors import InputError
from isildpc.link.receiving.memory import MAX_WORKING_BYTES
from isildpc.studies.running.runners import LocalRunner, Runner


@contextmanager
def open_runner(workers: int | None, scheduler: Any = None, job_bytes: int = 1) -> Iterator[Runner]:
    """Local cores, or the Dask cluster that `scheduler` names: an address or a `distributed.Client`.

    No more cores are used than have room for their `job_bytes` together.
    """
    runner: Runner
    if scheduler is None:
        runner = LocalRunner(max(1, min(resolve_workers(workers), MAX_WORKING_BYTES // job_bytes)))
    elif workers is not None:
        raise InputError("--workers counts local cores, so it does not go with --scheduler.")
    else:
        try:
            from isildpc.studies.running.cluster import DaskRunner
        except ModuleNotFoundError:
            raise InputError(
                '--scheduler needs Dask. Install it with: pip install "dask[distributed]"'
            ) from None
        runner = DaskRunner(scheduler)
    try:
        yield runner
    finally:
        runner.close()
