"""Collecting the batches of one point until a limit is reached.

Batches are added, and the limits tested, in the order of their numbers. So the counts do not depend on
the number of threads.
"""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from itertools import islice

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
        vars(self).update(
            max_errors=whole_number("The limit on frame errors", self.max_errors, 1),
            max_frames=whole_number("The limit on frames", self.max_frames, 1),
        )
        if self.max_time is not None:
            real_number("The time limit in seconds", self.max_time, 0, 1e9)

    def reached(self, counts: Counts) -> str | None:
        if counts.frame_errors >= self.max_errors:
            return "max-errors"
        return "max-frames" if counts.frames >= self.max_frames else None


class Threads:
    """This machine's cores, but no more threads than fit in the memory limit together."""

    def __init__(self, workers: int | None, batch_bytes: int) -> None:
        self.workers = max(1, min(resolve_workers(workers), MAX_WORKING_BYTES // batch_bytes))
        self.pool = ThreadPoolExecutor(self.workers, thread_name_prefix="isildpc")

    def __enter__(self) -> "Threads":
        return self

    def __exit__(self, *_: object) -> None:
        self.pool.shutdown(wait=False, cancel_futures=True)


def collect(
    experiment: Experiment,
    seed: int,
    point: float,
    limits: Limits,
    threads: Threads,
    on_update: Callable[[Counts], None],
) -> tuple[Counts, str]:
    """The counts of a point, and the limit that ended it. `on_update` gets the total after each batch."""
    deadline = time.monotonic() + (math.inf if limits.max_time is None else limits.max_time)
    upcoming = _batches(experiment, seed, point, limits.max_frames)
    waiting: deque[Future[Counts]] = deque()
    total, cancelled = Counts(), threading.Event()
    try:
        while not (reason := limits.reached(total)):
            for batch in islice(upcoming, 2 * threads.workers - len(waiting)):
                waiting.append(threads.pool.submit(run_batch, experiment, batch, cancelled))
            left = deadline - time.monotonic() if total.frames else math.inf
            if left <= 0 or not wait([waiting[0]], None if left == math.inf else left).done:
                return total, "max-time"
            total += waiting.popleft().result()
            on_update(total)
        return total, reason
    finally:
        for future in waiting:
            future.cancel()
        cancelled.set()


def _batches(experiment: Experiment, seed: int, point: float, max_frames: int) -> Iterator[Batch]:
    number = 0
    while max_frames > 0:
        frames = min(experiment.batch_frames(number), max_frames)
        yield Batch(seed, point, number, frames)
        number, max_frames = number + 1, max_frames - frames
