"""Sampling a mean until its 95% interval is narrow enough."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from isildpc.compute.progress import Progress

BATCH = 32

Draw = Callable[[list[range]], np.ndarray]
"""Given some ranges of blocks, the mean over each of them."""


class Mean(NamedTuple):
    value: float
    error: float
    block_deviation: float
    blocks: int


def student_quantile(freedom: int) -> float:
    """Student's t at 97.5%, by Fisher's series. From 31 degrees of freedom on it is good to 1e-7.

    >>> round(student_quantile(31), 6)
    2.039513
    """
    z = 1.959963984540054
    terms = [(1, 1), (5, 16, 3), (3, 19, 17, -15), (79, 776, 1482, -1920, -945)]
    scales = 4 * freedom, 96 * freedom**2, 384 * freedom**3, 92160 * freedom**4
    return z + sum(
        z * float(np.polyval(term, z * z)) / scale for term, scale in zip(terms, scales, strict=True)
    )


def sample_mean(
    draw: Draw,
    error: float,
    longest_run: int,
    max_blocks: float,
    progress: Progress,
    size: int = 1,
    largest: float = math.inf,
) -> Mean:
    """Runs have `size` blocks at first; later batches are sized by the spread seen so far.

    If more than `max_blocks` would be needed, it gives up at once, and the error says so. It also
    stops once the mean is clearly further from zero than `largest`.
    """
    values, sizes = np.empty(0), np.empty(0)
    while True:
        first = int(sizes.sum())
        spans = [range(first + run * size, first + (run + 1) * size) for run in range(BATCH)]
        values, sizes = np.append(values, draw(spans)), np.append(sizes, [size] * BATCH)
        blocks, value = int(sizes.sum()), float(np.average(values, weights=sizes))
        deviation = math.sqrt(sizes @ (values - value) ** 2 / (len(values) - 1))
        spread = student_quantile(len(values) - 1) * deviation
        needed = min(spread / error, 1e100) ** 2
        progress("Sampling", blocks / max(needed, blocks))
        if blocks >= needed or needed > max_blocks or abs(value) - spread / math.sqrt(blocks) > largest:
            return Mean(value, spread / math.sqrt(blocks), deviation, blocks)
        size = min(math.ceil(1.1 * (needed - blocks) / BATCH), longest_run, blocks // 4)
