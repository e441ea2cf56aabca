"""The length of the shortest cycle of a Tanner graph."""

import numpy as np
import scipy.sparse

from isildpc.compute.jit import kernel

SLICE_WORK = 10_000_000
NO_CYCLE = 1 << 40


def adjacency(matrix: scipy.sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """Where the neighbours of each node start, and those neighbours. Nodes count variables first."""
    by_column = matrix.tocsc()
    starts = np.concatenate([by_column.indptr[:-1], matrix.indptr + matrix.nnz])
    neighbours = np.concatenate([by_column.indices + matrix.shape[1], matrix.indices])
    return starts.astype(np.int32, copy=False), neighbours.astype(np.int32, copy=False)


def girth_of(matrix: scipy.sparse.csr_array, lift: int = 1) -> int | None:
    """Breadth-first search from each variable in turn, and from only one in each block of circulants.

    A variable that has been searched is removed, with all that then hangs by one edge, so that trees and
    long cycles cost linear time.
    """
    n, (starts, neighbours) = matrix.shape[1], adjacency(matrix)
    degrees = np.diff(starts)
    depths = np.full(len(degrees), -1, dtype=np.int32)
    queue = np.empty(len(degrees), dtype=np.int32)
    for leaves in np.array_split(np.flatnonzero(degrees == 1), 1 + len(degrees) // 1_000_000):
        _remove_all(starts, neighbours, degrees, queue, leaves)
    root, best = 0, NO_CYCLE
    while root < n and best > 4:
        root, best = _search(starts, neighbours, degrees, depths, queue, root, n, lift, best)
    return None if best == NO_CYCLE else best


@kernel
def _remove_all(
    starts: np.ndarray, neighbours: np.ndarray, degrees: np.ndarray, stack: np.ndarray, nodes: np.ndarray
) -> None:
    """Remove these nodes and every node that is left with one edge. A removed node has degree 0."""
    for first in nodes:
        if not degrees[first]:
            continue
        degrees[first], stack[0], height = 0, first, 1
        while height:
            height -= 1
            node = stack[height]
            for slot in range(starts[node], starts[node + 1]):
                other = neighbours[slot]
                if degrees[other] > 2:
                    degrees[other] -= 1
                elif degrees[other]:
                    degrees[other], stack[height] = 0, other
                    height += 1


@kernel
def _search(
    starts: np.ndarray,
    neighbours: np.ndarray,
    degrees: np.ndarray,
    depths: np.ndarray,
    queue: np.ndarray,
    root: int,
    n: int,
    lift: int,
    best: int,
) -> tuple[int, int]:
    """One slice of the search. Returns the next root and the shortest cycle so far."""
    block = np.empty(lift, dtype=np.int64)
    work = 0
    while root < n and work < SLICE_WORK:
        if degrees[root]:
            queue[0], depths[root] = root, 0
            head, tail = 0, 1
            while head < tail and 2 * depths[queue[head]] + 2 < best:
                node = queue[head]
                head += 1
                work += starts[node + 1] - starts[node]
                for slot in range(starts[node], starts[node + 1]):
                    other = neighbours[slot]
                    if depths[other] > depths[node]:  # reached by two paths
                        best = 2 * depths[other]
                    elif depths[other] < 0 and degrees[other]:
                        depths[other], queue[tail] = depths[node] + 1, other
                        tail += 1
            for index in range(tail):
                depths[queue[index]] = -1
            for index in range(lift):
                block[index] = root + index
            _remove_all(starts, neighbours, degrees, queue, block)
        root += lift
    return root, best
