"""Planning an encoder: one stage for a block code, and one for every few positions of a chain."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from isildpc.codes.encoding import dense
from isildpc.codes.encoding.core import Core, leftover_checks, solve_core
from isildpc.codes.encoding.triangulation import Triangle, triangulate
from isildpc.compute.progress import Progress, portion
from isildpc.errors import InputError

MAX_CORE = 65_536
"""The most checks in a dense core. The cores of a chain together may take the memory of one such."""
MAX_LEFTOVER_EDGES = 50_000_000
TRAILING_CORE = 4096
"""The largest core that is worth paying for to have the parity bits come last."""
MIN_STAGE_COLUMNS = 2048


class TooLargeToEncode(InputError):
    """The dense part of the encoder would pass its limit. The rank is then out of reach as well."""

    def __init__(self, message: str | None = None) -> None:
        super().__init__(
            message
            or "This code is too large to encode or to find the rank of: that would take dense algebra on "
            f"more than {MAX_CORE:,} checks. Use fewer bits, or in a chain fewer bits a position."
        )


@dataclass(frozen=True, eq=False)
class Stage:
    """Sets the parity bits of a run of columns, once all earlier columns are known."""

    span: slice
    """The columns that it reads. The triangle and the core count from the first of them."""
    triangle: Triangle
    core: Core

    @property
    def parity_columns(self) -> np.ndarray:
        return self.span.start + np.concatenate([self.triangle.pivots, self.core.columns])

    def fill(self, words: np.ndarray) -> None:
        words = words[self.span]
        self.triangle.substitute(words)
        if len(self.core.columns):
            words[self.core.columns] ^= dense.multiply(self.core.inverse, self.triangle.gap_syndrome(words))
            self.triangle.substitute(words)


def plan_stages(
    matrix: scipy.sparse.csr_array, positions: np.ndarray | None, progress: Progress
) -> list[Stage]:
    """The stages in the order that they run."""
    if not (filled := np.diff(matrix.indptr) > 0).all():
        matrix = matrix[np.flatnonzero(filled)]
    if not matrix.nnz:
        return []
    if positions is None:
        return [_block_stage(matrix, progress)]
    return _chain_stages(matrix, positions, progress)


def _block_stage(matrix: scipy.sparse.csr_array, progress: Progress) -> Stage:
    m, n = matrix.shape

    def with_last(count: int) -> Stage | None:
        triangle = triangulate(matrix, max(0, n - count), TRAILING_CORE)
        if triangle is None:
            return None
        return Stage(slice(0, n), triangle, solve_core(triangle, 0, True, progress))

    if stage := with_last(m):
        # Redundant checks make the parity shorter than m, which is known only now.
        rank = len(stage.parity_columns)
        return (with_last(rank) if rank < m else None) or stage
    triangle = triangulate(matrix, 0, MAX_CORE)
    if triangle is None:
        raise TooLargeToEncode
    return Stage(slice(0, n), triangle, solve_core(triangle, 0, False, progress))


def _chain_stages(matrix: scipy.sparse.csr_array, positions: np.ndarray, progress: Progress) -> list[Stage]:
    """Block elimination from the end of the chain, so that the termination costs the same at any length.

    A check belongs to the stage of its last column. What a stage cannot solve passes to the one before.
    """
    n = matrix.shape[1]
    first_columns, last_columns = matrix.indices[matrix.indptr[:-1]], matrix.indices[matrix.indptr[1:] - 1]
    memory = int((positions[last_columns] - positions[first_columns]).max())
    rows = np.argsort(last_columns, kind="stable")
    last_columns = last_columns[rows]
    cuts = _cuts(positions, last_columns, memory)
    row_cuts = np.searchsorted(last_columns, np.array(cuts, dtype=last_columns.dtype))
    stages: list[Stage] = []
    leftover: list[scipy.sparse.csr_array] = []
    room = MAX_CORE**2
    for index in reversed(range(len(cuts) - 1)):
        first, stop = cuts[index : index + 2]
        checks = scipy.sparse.vstack([matrix[rows[row_cuts[index] : row_cuts[index + 1]]], *leftover], "csr")
        start = int(checks.indices.min(initial=first))
        # The stages still to come are like this one, unless this one holds the termination.
        most_gap = math.isqrt(room // (index + 1 if stages else 1))
        triangle = triangulate(_moved(checks, -start, stop - start), first - start, most_gap)
        if triangle is None:
            raise TooLargeToEncode
        room -= triangle.gap.shape[0] ** 2
        core = solve_core(triangle, first - start, False, portion(progress, 1 - stop / n, 1 - first / n))
        stages.append(Stage(slice(start, stop), triangle, core))
        leftover, edges = [], 0
        for part in leftover_checks(triangle, core) if start < first else ():
            leftover.append(_moved(part, start, n))
            if (edges := edges + part.nnz) > MAX_LEFTOVER_EDGES:
                raise TooLargeToEncode
    return stages[::-1]


def _cuts(positions: np.ndarray, last_columns: np.ndarray, memory: int) -> list[int]:
    """The first column of each stage, then n. Each stage has clearly more columns than checks."""
    n, m = len(positions), len(last_columns)
    starts = (np.flatnonzero(np.diff(positions)) + 1).astype(last_columns.dtype)
    checks_before = np.searchsorted(last_columns, starts)
    cuts, stop_check = [n], m
    for start, check in zip(starts[::-1].tolist(), checks_before[::-1].tolist(), strict=True):
        columns = cuts[-1] - start
        wide = columns >= MIN_STAGE_COLUMNS and positions[cuts[-1] - 1] - positions[start] >= memory
        if wide and (stop_check - check) / columns <= (2 + min(1, m / n)) / 3:
            cuts.append(start)
            stop_check = check
    return [0, *cuts[::-1]]


def _moved(checks: scipy.sparse.csr_array, offset: int, width: int) -> scipy.sparse.csr_array:
    entries = checks.data, checks.indices + offset, checks.indptr
    return scipy.sparse.csr_array(entries, shape=(checks.shape[0], width))
