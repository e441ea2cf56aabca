"""The runner that a command asks for."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from isildpc.compute.threads import resolve_workers
from isildpc.errors import InputError
from isildpc.studies.running.runners import LocalRunner, Runner


@contextmanager
def open_runner(workers: int | None, scheduler: Any = None) -> Iterator[Runner]:
    """Local cores, or the Dask cluster that `scheduler` names: an address or a `distributed.Client`."""
    runner: Runner
    if scheduler is None:
        runner = LocalRunner(resolve_workers(workers))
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
