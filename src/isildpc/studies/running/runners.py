"""Where jobs run. A job is a pure function of a shared value, such as a code, and a few small arguments."""

import itertools
import threading
import time
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any, Protocol

from isildpc.compute.threads import thread_pool
from isildpc.studies.running.child import Child

CHILD_SECONDS = 1.0
"""A thread works this long before it starts a process, which costs about as much."""


@dataclass(frozen=True)
class Job:
    """Stands for `function(shared, *arguments)`. A cluster sends each shared object to a worker once."""

    function: Callable[..., Any]
    shared: Any
    arguments: tuple[Any, ...]
    cancelled: threading.Event | None = None
    """Set once the result is not needed. In a thread, it is the function's last argument."""
    topic: Hashable = None
    """A local worker prefers jobs of the topic that it had last."""


class Runner(Protocol):
    def slots(self) -> int:
        """How many jobs can run at once just now."""

    def submit(self, job: Job) -> Future[Any]: ...

    def close(self) -> None:
        """Drop the jobs that have not begun, and wait for none."""


class LocalRunner:
    """This machine's cores. It opens no port.

    Jobs on a shared code run in threads: their kernels release the GIL, and the code is held once. The others
    are mostly Python, so a thread that has been busy with them for a while hands them to a process.
    """

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._pool = thread_pool(workers)
        self._thread, self._lock = threading.local(), threading.Lock()
        self._queued: dict[Future[Any], Job] = {}
        self._topics: dict[int, Hashable] = {}
        self._children: list[Child] | None = []

    def slots(self) -> int:
        return self._workers

    def submit(self, job: Job) -> Future[Any]:
        future: Future[Any] = Future()
        with self._lock:
            self._queued[future] = job
        self._pool.submit(self._run_one)
        return future

    def close(self) -> None:
        with self._lock:
            self._queued.clear()
            children, self._children = self._children or [], None
        for child in children:
            child.close()

    def _run_one(self) -> None:
        """Run a job of this thread's topic; or else of a topic that no thread has; or else the oldest."""
        with self._lock:
            if not self._queued:  # the runner has been closed
                return
            own = self._topics.pop(threading.get_ident(), None)
            taken = set(self._topics.values()) - {None}
            mine = (future for future, job in self._queued.items() if own is not None and job.topic == own)
            untaken = (future for future, job in self._queued.items() if job.topic not in taken)
            job = self._queued.pop(future := next(itertools.chain(mine, untaken, self._queued)))
            self._topics[threading.get_ident()] = job.topic
        if future.set_running_or_notify_cancel():
            run = self._python_job if job.shared is None and self._workers > 1 else _call
            try:
                future.set_result(run(job))
            except BaseException as error:
                future.set_exception(error)

    def _python_job(self, job: Job) -> Any:
        spent, started = getattr(self._thread, "spent", 0.0), time.monotonic()
        if spent >= CHILD_SECONDS:
            return self._child().call(job.function, None, *job.arguments)
        try:
            return _call(job)
        finally:
            self._thread.spent = spent + time.monotonic() - started

    def _child(self) -> Child:
        if not (hasattr(self._thread, "child") and self._thread.child.is_alive):
            with self._lock:
                if self._children is None:
                    raise InterruptedError
                self._thread.child = Child()
                self._children.append(self._thread.child)
        return self._thread.child


def _call(job: Job) -> Any:
    return job.function(job.shared, *job.arguments, *(() if job.cancelled is None else (job.cancelled,)))
