"""Ordering checks so that nearly all of them can be solved one after another, each for one new bit."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse

from isildpc.compute.jit import borrowing_kernel

SLICE_STEPS = 100_000


@dataclass(frozen=True, eq=False)
class Triangle:
    """Checks in solving order, and the gap: the checks that found no bit of their own.

    The methods work on one word a column, which holds that bit of 64 vectors.
    """

    checks: scipy.sparse.csr_array
    pivots: np.ndarray
    """The column that each check is solved for. No earlier check holds it."""
    gap: scipy.sparse.csr_array

    def substitute(self, words: np.ndarray) -> None:
        """Set the pivot bits so that every check outside the gap holds."""
        _add_parities(self.checks.indptr, self.checks.indices, words, self.pivots, words)

    def gap_syndrome(self, words: np.ndarray) -> np.ndarray:
        rows = np.arange(self.gap.shape[0], dtype=np.int32)
        syndrome = np.zeros(len(rows), dtype=np.uint64)
        _add_parities(self.gap.indptr, self.gap.indices, words, rows, syndrome)
        return syndrome

    def without_pivots(self, weights: np.ndarray) -> np.ndarray:
        """64 sums of gap checks, as `weights` names them, with other checks added to cancel every pivot."""
        words = np.zeros(self.gap.shape[1], dtype=np.uint64)
        rows = np.arange(self.gap.shape[0], dtype=np.int32)
        _add_checks(self.gap.indptr, self.gap.indices, weights, rows, words)
        _add_checks(self.checks.indptr, self.checks.indices, words, self.pivots, words)
        return words


def triangulate(matrix: scipy.sparse.csr_array, first_pivot: int, most_gap: int) -> Triangle | None:
    """A triangle with pivots from column `first_pivot` on; None as soon as the gap passes `most_gap`.

    The column in the fewest remaining checks becomes the pivot of one, and the others join the gap.
    """
    by_row = matrix[:, first_pivot:] if first_pivot else matrix
    by_column = by_row.tocsc()
    degrees = np.diff(by_column.indptr).astype(np.int32)
    ranking = np.argsort(degrees, kind="stable").astype(np.int32)
    places = np.empty_like(ranking)
    places[ranking] = np.arange(len(ranking))
    bins = np.concatenate([[0], np.cumsum(np.bincount(degrees, minlength=1))])
    remaining = np.ones(matrix.shape[0], dtype=bool)
    rows, pivots = np.empty((2, matrix.shape[0]), dtype=np.int32)
    graph = tuple(_int32(part) for side in (by_row, by_column) for part in (side.indptr, side.indices))
    solved = gap = 0
    while bins[1] < len(ranking) and gap <= most_gap:
        solved, more = _peel(graph, degrees, ranking, places, bins, remaining, rows, pivots, solved)
        gap += more
    if matrix.shape[0] - solved > most_gap:
        return None
    in_gap = np.ones(matrix.shape[0], dtype=bool)
    in_gap[rows[:solved]] = False
    checks, gap_checks = matrix[rows[:solved][::-1]], matrix[np.flatnonzero(in_gap)]
    for part in (checks, gap_checks):
        part.indptr, part.indices = _int32(part.indptr), _int32(part.indices)
    return Triangle(checks, _int32(pivots[:solved][::-1] + first_pivot), gap_checks)


def _int32(indices: np.ndarray) -> np.ndarray:
    """One index type, so that each kernel is compiled once."""
    return np.ascontiguousarray(indices, dtype=np.int32)


@borrowing_kernel
def _peel(
    graph: tuple[np.ndarray, ...],
    degrees: np.ndarray,
    ranking: np.ndarray,
    places: np.ndarray,
    bins: np.ndarray,
    remaining: np.ndarray,
    rows: np.ndarray,
    pivots: np.ndarray,
    solved: int,
) -> tuple[int, int]:
    """One slice of the peeling. `ranking` stays sorted by remaining degree; degree d starts at `bins[d]`."""
    row_starts, row_columns, column_starts, column_rows = graph
    gap = 0
    for _ in range(SLICE_STEPS):
        if bins[1] == len(ranking):
            break
        # The column whose degree fell last: work stays in one place, and a chain unravels from there.
        pivot = ranking[bins[degrees[ranking[bins[1]]] + 1] - 1]
        gap += degrees[pivot] - 1
        for slot in range(column_starts[pivot], column_starts[pivot + 1]):
            row = column_rows[slot]
            if not remaining[row]:
                continue
            remaining[row] = False
            rows[solved] = row
            for entry in range(row_starts[row], row_starts[row + 1]):
                column = row_columns[entry]
                front = bins[degrees[column]]
                displaced = ranking[front]
                ranking[places[column]], places[displaced] = displaced, places[column]
                ranking[front], places[column] = column, front
                bins[degrees[column]] += 1
                degrees[column] -= 1
        pivots[solved] = pivot
        solved += 1
    return solved, gap


@borrowing_kernel
def _add_parities(
    starts: np.ndarray, columns: np.ndarray, words: np.ndarray, targets: np.ndarray, out: np.ndarray
) -> None:
    for row in range(len(targets)):
        parity = np.uint64(0)
        for entry in range(starts[row], starts[row + 1]):
            parity ^= words[columns[entry]]
        out[targets[row]] ^= parity


@borrowing_kernel
def _add_checks(
    starts: np.ndarray, columns: np.ndarray, weights: np.ndarray, sources: np.ndarray, out: np.ndarray
) -> None:
    """The transpose of `_add_parities`."""
    for row in range(len(sources) - 1, -1, -1):
        weight = weights[sources[row]]
        if weight:
            for entry in range(starts[row], starts[row + 1]):
                out[columns[entry]] ^= weight
