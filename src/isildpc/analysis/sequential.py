"""Sampling a mean until its 95% interval is narrow enough."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from isildpc.compute.progress import Progress

BATCH = 32

Draw = Callable[[list[range]], np.ndarray]
"""Given some ranges of blocks, the mean over each. More columns may hold controls, whose true mean is 0."""


class Mean(NamedTuple):
    value: float
    error: float
    block_deviation: float
    """Without the help of any controls."""
    blocks: int


Allowance = Callable[[Mean], float]
"""The error that would do, given what is known so far."""


def student_quantile(freedom: int) -> float:
    """Student's t at 97.5%, by Fisher's series. From 28 degrees of freedom on it is good to 1e-7.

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
    allowance: Allowance | None = None,
) -> Mean:
    """Runs have `size` blocks at first; later batches are sized by the spread seen so far.

    If more than `max_blocks` would be needed, it gives up at once, and the error says so. It also
    stops once the mean is clearly further from zero than `largest`. An `allowance` can raise the `error`.
    """
    batches, sizes = list[np.ndarray](), np.empty(0)
    while True:
        first = int(sizes.sum())
        spans = [range(first + run * size, first + (run + 1) * size) for run in range(BATCH)]
        batches.append(draw(spans).reshape(BATCH, -1))
        mean = _mean_of(np.concatenate(batches), sizes := np.append(sizes, [size] * BATCH))
        blocks, allowed = mean.blocks, max(error, allowance(mean)) if allowance else error
        needed = blocks * min(mean.error / allowed, 1e100) ** 2
        progress("Sampling", blocks / max(needed, blocks))
        if blocks >= needed or needed > max_blocks or abs(mean.value) - mean.error > largest:
            return mean
        size = min(math.ceil(1.1 * (needed - blocks) / BATCH), longest_run, blocks // 4)


def _mean_of(rows: np.ndarray, sizes: np.ndarray) -> Mean:
    """The first column's, less what a regression on the others ascribes to their luck."""
    blocks, means = int(sizes.sum()), np.average(rows, axis=0, weights=sizes)
    centred = (rows - means) * np.sqrt(sizes)[:, None]
    own, controls = centred[:, 0], centred[:, 1:]
    inverse = np.linalg.pinv(controls)
    slopes, freedom = inverse @ own, len(rows) - rows.shape[1]
    rest, leverage = own - controls @ slopes, means[1:] @ inverse
    variance = rest @ rest / freedom * (1 / blocks + leverage @ leverage)
    deviation = math.sqrt(own @ own / (len(rows) - 1))
    error = student_quantile(freedom) * math.sqrt(variance)
    return Mean(float(means[0] - means[1:] @ slopes), error, deviation, blocks)
