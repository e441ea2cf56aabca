"""What runs on a Dask worker. Local functions and classes travel as code, so any worker can load those."""

import functools
import hashlib
import importlib.util
import pickle
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import distributed


@dataclass(frozen=True)
class _Stop:
    """Stands in for a job's `cancelled` event. Dask cannot stop a thread, but it marks the thread's task."""

    worker: Any
    key: Any

    def is_set(self) -> bool:
        task = self.worker.state.tasks.get(self.key)
        return task is None or task.state == "cancelled"


class Call:
    """A job as a plain object. Dask would search a tuple or a dataclass for its own keys and tasks."""

    def __init__(
        self, function: Callable[..., Any], arguments: tuple[Any, ...], shared: str | None, can_stop: bool
    ) -> None:
        self.function, self.arguments, self.shared, self.can_stop = function, arguments, shared, can_stop


def run(call: Call) -> Any:
    worker = distributed.get_worker()
    value = None if call.shared is None else worker.plugins[call.shared].value()
    stop = [_Stop(worker, worker.get_current_task())] if call.can_stop else []
    return call.function(value, *call.arguments, *stop)


def shared_value(value: Any) -> Any:
    """A Dask plugin that holds the value. The scheduler hands it to each worker once, also to late ones.

    Scattered data would not serve, since it is lost with the worker that holds it.
    """
    packed = pickle.dumps(value)

    class SharedValue(distributed.WorkerPlugin):
        unpacked: Any = None

        def value(self) -> Any:
            """It is unpacked by a job, and so never by a worker of another version."""
            if self.unpacked is None:
                self.unpacked = pickle.loads(packed)
            return self.unpacked

    return SharedValue()


@functools.cache
def resource_name() -> str:
    return _version_reader()()


def admission() -> Callable[..., Awaitable[bool]]:
    """A function for a worker to run.

    If its isildpc is the client's, it gains the resource that jobs need.
    """
    wanted, installed = resource_name(), _version_reader()

    async def admit(dask_worker: Any) -> bool:
        # The first reading is kept, since a worker goes on with the code that it has loaded.
        if vars(dask_worker).setdefault("isildpc_version", installed()) != wanted:
            return False
        await dask_worker.set_resources(**{wanted: 10**6})
        return True

    return admit


def waking() -> Callable[..., None]:
    """A function for the scheduler to run, which starts the jobs that waited for a worker's resource.

    Dask does not look at those jobs again by itself when a worker gains a resource.
    """

    def wake(dask_scheduler: Any) -> None:
        for worker in list(dask_scheduler.running):
            ready = dask_scheduler.bulk_schedule_unrunnable_after_adding_worker(worker)
            dask_scheduler.transitions(ready, "isildpc-admission")

    return wake


def _version_reader() -> Callable[[], str]:
    def installed() -> str:
        """A digest of the source, since many commits share one version number."""
        spec, digest = importlib.util.find_spec("isildpc"), hashlib.sha256()
        sources = Path(spec.origin).parent.rglob("*.py") if spec and spec.origin else ()
        for text in sorted(path.read_text(encoding="utf-8") for path in sources):
            digest.update(text.encode())
        return f"isildpc-{digest.hexdigest()[:16]}"

    return installed
