"""Collecting the batches of one point until a limit is reached.

Batches are added, and the limits tested, in the order of their numbers. So the counts depend neither on
where the batches ran nor on which of them were already known.
"""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Protocol

from isildpc.compute.threads import resolve_workers
from isildpc.errors import real_number, whole_number
from isildpc.link.counts import Counts
from isildpc.link.experiment import Batch, Experiment, run_batch
from isildpc.link.turbo import MAX_WORKING_BYTES


@dataclass(frozen=True)
class Limits:
    """A point stops at the first of these that it reaches."""

    max_errors: int = 100
    max_frames: int = 1_000_000
    max_time: float | None = None
    """Seconds of this run. At least one batch is always finished."""

    def __post_init__(self) -> None:
        whole_number("The limit on frame errors", self.max_errors, 1)
        whole_number("The limit on frames", self.max_frames, 1)
        if self.max_time is not None:
            real_number("The time limit in seconds", self.max_time, 0, 1e9)

    def reached(self, counts: Counts) -> str | None:
        if counts.frame_errors >= self.max_errors:
            return "max-errors"
        return "max-frames" if counts.frames >= self.max_frames else None


class Runner(Protocol):
    """Runs `run_batch` somewhere."""

    ahead: int
    """How many batches to keep under way."""

    def submit(self, experiment: Experiment, batch: Batch) -> Any:
        """A future of the counts, with `result(timeout)`."""

    def cancel(self, futures: list[Any]) -> None:
        """Drop these, which are all that are still under way."""


class Threads:
    """A runner on this machine's cores, with no more threads than fit in the memory limit together."""

    def __init__(self, workers: int | None, batch_bytes: int = 1) -> None:
        self.workers = max(1, min(resolve_workers(workers), MAX_WORKING_BYTES // max(1, batch_bytes)))
        self.ahead = 2 * self.workers
        self._pool = ThreadPoolExecutor(self.workers, thread_name_prefix="isildpc")
        self._cancelled = threading.Event()

    def submit(self, experiment: Experiment, batch: Batch) -> Any:
        return self._pool.submit(run_batch, experiment, batch, self._cancelled)

    def cancel(self, futures: list[Any]) -> None:
        for future in futures:
            future.cancel()
        self._cancelled.set()
        self._cancelled = threading.Event()

    def __enter__(self) -> "Threads":
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)


def batches_of(experiment: Experiment, seed: int, point: float, max_frames: int) -> Iterator[Batch]:
    number = 0
    while max_frames > 0:
        frames = min(experiment.batch_frames(number), max_frames)
        yield Batch(seed, point, number, frames)
        number, max_frames = number + 1, max_frames - frames


def collect(
    experiment: Experiment,
    seed: int,
    point: float,
    limits: Limits,
    runner: Runner,
    *,
    known: Mapping[int, Counts] | None = None,
    on_batch: Callable[[Batch, Counts], None] | None = None,
    on_update: Callable[[Counts], None] | None = None,
) -> tuple[Counts, str]:
    """The counts of a point, and the limit that ended it.

    `known` holds finished batches by number; one is used if it has just the frames that are wanted.
    `on_batch` receives each new batch and `on_update` the running total, in order and in this thread.
    A batch that a frame limit cut short comes again in full under a higher limit: keep the longer one.
    """
    deadline = time.monotonic() + (math.inf if limits.max_time is None else limits.max_time)
    waiting: deque[tuple[Batch, Any]] = deque()
    total, known = Counts(), known or {}

    def is_known(batch: Batch) -> bool:
        return batch.number in known and known[batch.number].frames == batch.frames

    upcoming = batches_of(experiment, seed, point, limits.max_frames)
    try:
        while not (reason := limits.reached(total)):
            # Nothing is started while the next batch is known, since that one may end the point.
            while len(waiting) < runner.ahead and not (waiting and waiting[0][1] is None):
                if (batch := next(upcoming, None)) is None:
                    break
                waiting.append((batch, None if is_known(batch) else runner.submit(experiment, batch)))
            batch, future = waiting[0]
            if future is None:
                counts = known[batch.number]
            else:
                left = deadline - time.monotonic() if total.frames else math.inf
                if left <= 0:
                    return total, "max-time"
                try:
                    counts = future.result(None if left == math.inf else left)
                except TimeoutError:
                    return total, "max-time"
                if on_batch is not None:
                    on_batch(batch, counts)
            waiting.popleft()
            total += counts
            if on_update is not None and future is not None:
                on_update(total)
        return total, reason
    finally:
        runner.cancel([future for _, future in waiting if future is not None])
