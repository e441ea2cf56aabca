"""Counting the shortest cycles of a Tanner graph.

Two paths of one length that leave a variable by different edges, and arrive at one node by different edges,
close a walk. Below twice the girth, every such walk is a cycle.
"""

import numpy as np

from isildpc.codes.code import Code
from isildpc.codes.girth import adjacency
from isildpc.compute.jit import kernel

MOST_WORK = 400_000_000
"""Steps for one length of cycle: a few seconds."""
_MOST_PATHS, _SLICE_WORK = 4_000_000, 10_000_000


def short_cycles(code: Code) -> dict[int, int | None]:
    """{length: how many}, for the girth and the next length. A count that would take too long is None."""
    if code.girth is None:
        return {}
    graph = adjacency(code.matrix)
    shortest = _count(code, graph, code.girth)
    return {code.girth: shortest, code.girth + 2: shortest and _count(code, graph, code.girth + 2)}


def _count(code: Code, graph: tuple[np.ndarray, np.ndarray], length: int) -> int | None:
    """Each cycle is counted from its first variable; or in a lifted graph, from one in every block."""
    lift, paths, last_at = code.lift or 1, np.empty((_MOST_PATHS, 4), np.int32), np.full(code.n + code.m, -1)
    root = total = work = 0
    while root < code.n:
        root, found, spent = _from_roots(*graph, root, code.n, lift, length // 2, paths, last_at)
        total, work = total + found, work + spent
        if found < 0 or work > MOST_WORK * min(1, 4 * root / code.n):
            return None
    return total if lift == 1 else total * lift // (length // 2)


@kernel
def _from_roots(
    starts: np.ndarray,
    neighbours: np.ndarray,
    root: int,
    n: int,
    lift: int,
    depth: int,
    paths: np.ndarray,
    last_at: np.ndarray,
) -> tuple[int, int, int]:
    """One slice: the next root, the cycles or -1, and the work.

    A path is its end, the node before that, its first node, and the last earlier path with the same end.
    """
    found = work = 0
    while root < n and work < _SLICE_WORK:
        paths[0, 0], paths[0, 1], head, tail = root, -1, 0, 1
        for step in range(depth):
            for path in range(head, tail):
                end = paths[path, 0]
                if tail + starts[end + 1] - starts[end] > len(paths):
                    return root, -1, work
                for slot in range(starts[end], starts[end + 1]):
                    node = neighbours[slot]
                    if node != paths[path, 1] and (node > root or lift > 1):
                        paths[tail, 0], paths[tail, 1] = node, end
                        paths[tail, 2] = paths[path, 2] if step else node
                        tail += 1
                head = path + 1
        work += tail
        for path in range(head, tail):
            other = paths[path, 3] = last_at[paths[path, 0]]
            last_at[paths[path, 0]] = path
            while other >= 0:
                found += paths[other, 1] != paths[path, 1] and paths[other, 2] != paths[path, 2]
                other, work = paths[other, 3], work + 1
            if work > MOST_WORK:
                return root, -1, work
        for path in range(head, tail):
            last_at[paths[path, 0]] = -1
        root += lift
    return root, found, work
