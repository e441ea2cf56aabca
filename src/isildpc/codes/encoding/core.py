"""The dense core of an encoder: which free bits to give up to the checks of the gap, and how to set them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from isildpc.codes.encoding import dense
from isildpc.codes.encoding.triangulation import Triangle
from isildpc.compute.progress import Progress

SPARE_COLUMNS = 64
"""Tried beyond the number needed, since some will depend on the others."""
_LANES = dense.ONE << np.arange(64, dtype=np.uint64)


@dataclass(frozen=True, eq=False)
class Core:
    columns: np.ndarray
    inverse: np.ndarray
    """Takes the syndrome of the gap to the bits of `columns` that cancel it."""
    unsolved: np.ndarray
    """Sums of gap checks that no usable column affects: redundant, or binding on earlier columns alone."""


def solve_core(triangle: Triangle, first_column: int, prefer_last: bool, progress: Progress) -> Core:
    """A core of columns from `first_column` on.

    The effect of all free columns on the gap would be a matrix far too wide to hold. So each round tries
    only as many columns as are still needed, drawn from those that affect what is still unsolved.
    """
    size = triangle.gap.shape[0]
    transform = dense.identity(size)
    columns = np.zeros(0, dtype=np.int64)
    random = np.random.default_rng(0)
    while (needed := size - len(columns)) > 0:
        # A column that affects some unsolved sum escapes 64 random sums of them with probability 2^-64.
        mixture = random.integers(0, 2**64, needed, dtype=np.uint64)
        effects = triangle.without_pivots(dense.multiply_transposed(transform[len(columns) :], mixture))
        useful = first_column + np.flatnonzero(effects[first_column:])[::-1]
        if not len(useful):
            break
        count = min(len(useful), needed + SPARE_COLUMNS)
        in_order = prefer_last and not len(columns)
        tried = useful[:count] if in_order else useful[np.arange(count) * len(useful) // count]
        matrix = np.empty((size, -(-count // 64)), dtype=np.uint64)
        for word in range(matrix.shape[1]):
            syndrome = _effect_on_gap(triangle, tried[64 * word : 64 * word + 64])
            matrix[:, word] = dense.multiply(transform, syndrome) if len(columns) else syndrome
            progress("Preparing the encoder", (len(columns) + 0.3 * needed * word / matrix.shape[1]) / size)
        for word in range(matrix.shape[1]):
            found = dense.eliminate_word(matrix, transform, word, len(columns))
            columns = np.concatenate([columns, tried[found]])
            progress("Preparing the encoder", 0.3 + 0.7 * len(columns) / size)
    return Core(columns, transform[: len(columns)], transform[len(columns) :])


def leftover_checks(triangle: Triangle, core: Core) -> Iterator[scipy.sparse.csr_array]:
    """The unsolved sums as sparse checks, some at a time. Those that are redundant are left out."""
    for start in range(0, len(core.unsolved), 64):
        sums = core.unsolved[start : start + 64]
        words = triangle.without_pivots(dense.multiply_transposed(sums, _LANES[: len(sums)]))
        used = np.flatnonzero(words)
        rows = [used[(words[used] & lane) != 0] for lane in _LANES[: len(sums)]]
        if rows := [row for row in rows if len(row)]:
            starts = np.cumsum([0, *map(len, rows)])
            entries = np.ones(starts[-1], dtype=np.uint8), np.concatenate(rows), starts
            yield scipy.sparse.csr_array(entries, shape=(len(rows), len(words)))


def _effect_on_gap(triangle: Triangle, columns: np.ndarray) -> np.ndarray:
    words = np.zeros(triangle.gap.shape[1], dtype=np.uint64)
    words[columns] = _LANES[: len(columns)]
    triangle.substitute(words)
    return triangle.gap_syndrome(words)
