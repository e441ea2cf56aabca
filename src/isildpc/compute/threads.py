"""Running kernels on several cores. Kernels release the GIL, so threads are enough."""

import functools
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from isildpc.errors import whole_number

MAX_WORKERS = 1024

Item = TypeVar("Item")
Result = TypeVar("Result")


def resolve_workers(workers: int | None) -> int:
    """The number of threads to use: every core that this process may run on, unless the caller says."""
    if workers is not None:
        return whole_number("The number of workers", workers, 1, MAX_WORKERS)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_map(function: Callable[[Item], Result], items: Iterable[Item], workers: int) -> list[Result]:
    """`function` of each item, in order. An interrupt drops the items that have not begun."""
    items = list(items)
    if workers == 1 or len(items) <= 1:
        return [function(item) for item in items]
    return list(thread_pool(workers).map(function, items))


def thread_pool(workers: int) -> ThreadPoolExecutor:
    """The threads that all our work runs on. Work that runs on them must not wait for them."""
    return _pool(workers, os.getpid())


@functools.cache
def _pool(workers: int, process: int) -> ThreadPoolExecutor:
    """One pool for each process, since threads do not survive a fork."""
    return ThreadPoolExecutor(workers, thread_name_prefix="isildpc")
