"""The loop of a study: keep every slot busy, store each result as it arrives, and go on past failures."""

import itertools
import queue
from collections import Counter, OrderedDict, deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any, Protocol

from isildpc.compute.progress import Progress, silent
from isildpc.compute.threads import resolve_workers
from isildpc.errors import InputError, refusing
from isildpc.link.receiving.memory import MAX_WORKING_BYTES
from isildpc.studies.bulk import without_collection
from isildpc.studies.running.runners import Job, LocalRunner, Runner
from isildpc.studies.store.database import StoreError
from isildpc.studies.store.store import Store
from isildpc.studies.store.tasks import Task

JOBS_PER_SLOT = 2
"""Each slot has one job running and one waiting, so that no worker idles while a result travels."""
WAKE_SECONDS = 0.25
READS_PER_LOCK = 1000
_NEEDS_DASK = '--scheduler needs Dask. Install it with: pip install "dask[distributed]"'


class Work(Protocol):
    """The jobs that a task still needs."""

    @property
    def task(self) -> Task: ...

    @property
    def finished(self) -> bool: ...

    @property
    def topic(self) -> Hashable:
        """A key that is equal for works which can share samples, if one worker runs them in turn."""

    def resume(self, store: Store) -> None:
        """Take up what the store has, which another process may have added a moment ago."""

    def next_job(self) -> Job | None:
        """The next job to run, or None if no more can start until a result has come in."""

    def accept(self, job: Job, result: Any, store: Store) -> None: ...


def run_works(
    works: Sequence[Work], store: Store, runner: Runner, progress: Progress = silent
) -> dict[str, Exception]:
    """Finish every work that can be finished. Returns the errors of the others, by their tasks' keys."""
    resume_all(works, store)
    dispatcher = _Dispatcher(works, store, runner)
    try:
        return dispatcher.to_the_end(progress)
    finally:
        dispatcher.cancel(list(dispatcher.in_flight))


def finish_works(works: Sequence[Work], store: Store, runner: Runner, report: Callable[[], None]) -> bool:
    """For works that make one answer, so the first error is raised. False if Ctrl-C came first."""
    try:
        for error in run_works(works, store, runner, lambda *_: report()).values():
            raise error
    except KeyboardInterrupt:
        return False
    return True


@without_collection()
def resume_all(works: Sequence[Work], store: Store) -> None:
    for start in range(0, len(works), READS_PER_LOCK):
        with store.snapshot():
            for work in works[start : start + READS_PER_LOCK]:
                work.resume(store)


def cause_of(error: BaseException) -> str:
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


class _Dispatcher:
    """The state of one run: the works that wait, those that are open, and their jobs in flight."""

    def __init__(self, works: Sequence[Work], store: Store, runner: Runner) -> None:
        self.store, self.runner, self.total = store, runner, len(works)
        self.unopened: OrderedDict[Hashable, deque[Work]] = OrderedDict()
        for work in works:
            if not work.finished:
                self.unopened.setdefault(work.topic, deque()).append(work)
        self.waiting = sum(map(len, self.unopened.values()))
        self.open: dict[Work, set[Future[Any]]] = {}
        self.in_flight: dict[Future[Any], tuple[Work, Job]] = {}
        self.arrivals: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        self.errors: dict[str, Exception] = {}

    def to_the_end(self, progress: Progress) -> dict[str, Exception]:
        while self.open or self.unopened:
            slots = self.runner.slots()
            while len(self.in_flight) < JOBS_PER_SLOT * max(1, slots) and self._start_one():
                pass
            done = self.total - self.waiting - len(self.open)
            stage = f"{done:,} of {self.total:,} tasks" if slots else "Waiting for a worker"
            progress(stage, done / self.total)
            if self.open:
                try:
                    self._take(self.arrivals.get(timeout=WAKE_SECONDS))
                except queue.Empty:
                    self._close([work for work in self.open if work.finished])  # their time is up
        return self.errors

    def cancel(self, futures: list[Future[Any]]) -> None:
        for future in futures:
            future.cancel()
            if (signal := self.in_flight[future][1].cancelled) is not None:
                signal.set()

    def _start_one(self) -> bool:
        """Start a job, and say whether there was one.

        A new task goes before a second job of an open task, since that job may turn out not to be needed.
        """
        idle = [work for work, futures in self.open.items() if not futures]
        while not idle and self.unopened:
            work = self._next_unopened()
            with self.store.reading():
                work.resume(self.store)
            if not work.finished:
                self.open[work] = set()
                idle = [work]
        for work in idle or sorted(self.open, key=lambda work: len(self.open[work])):
            if (job := work.next_job()) is not None:
                future = self.runner.submit(job)
                self.in_flight[future] = work, job
                self.open[work].add(future)
                future.add_done_callback(self.arrivals.put)
                return True
        return False

    def _next_unopened(self) -> Work:
        """The work to open next.

        Each slot keeps to one topic, and slots share one only when no new one is left.
        """
        busy = Counter(work.topic for work in self.open)
        going_on = sorted((topic for topic in busy if topic in self.unopened), key=busy.__getitem__)
        short = (topic for topic in going_on if busy[topic] < JOBS_PER_SLOT)
        new = (topic for topic in self.unopened if topic not in busy)
        topic = next(itertools.chain(short, new, going_on))
        work, self.waiting = self.unopened[topic].popleft(), self.waiting - 1
        if not self.unopened[topic]:
            del self.unopened[topic]
        return work

    def _take(self, future: Future[Any]) -> None:
        work, job = self.in_flight.pop(future)
        if work not in self.open:
            return
        self.open[work].discard(future)
        if future.cancelled():
            raise InputError("The cluster dropped a job, or went away. With a store, running again resumes.")
        try:
            work.accept(job, future.result(), self.store)
        except StoreError:
            raise
        except Exception as error:
            self.errors[work.task.key] = error
            self.store.add_failure(work.task, cause_of(error))
        if work.finished or work.task.key in self.errors:
            self._close([work])

    def _close(self, works: list[Work]) -> None:
        for work in works:
            self.cancel(list(self.open.pop(work)))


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
        with refusing(_NEEDS_DASK, ModuleNotFoundError):
            from isildpc.studies.running.cluster import DaskRunner
        runner = DaskRunner(scheduler)
    try:
        yield runner
    finally:
        runner.close()
