"""Moving the edges that lie on short cycles: by a swap of checks, or in a base graph by a new shift."""

import numpy as np

from isildpc.codes.building.sampling import Graph
from isildpc.compute.jit import kernel
from isildpc.compute.progress import Progress, silent

SLICE_WORK = 10_000_000
TRIES = 24
"""Moves tried for an edge in one round. The second half may hand the cycle on to another edge."""
PATIENCE = 200
"""Rounds without a new low in the number of edges on short cycles, before giving up."""
STALLED_WORK = 50_000_000
"""Likewise in steps of the search, which ends the attempt sooner on a large graph."""


def rewire(
    graph: Graph,
    longest: int,
    random: np.random.Generator,
    *,
    suspects: np.ndarray | None = None,
    movable: np.ndarray | None = None,
    progress: Progress = silent,
) -> bool:
    """Rid `graph` of cycles of up to `longest` edges, in place, and say whether that succeeded.

    Only cycles through `suspects` are looked for. The girth never falls.
    """
    movable = np.ones(len(graph.checks), dtype=bool) if movable is None else movable
    if suspects is None:
        suspects = np.arange(len(movable), dtype=np.int32) if movable.all() else np.flatnonzero(movable)
    pending = suspects.astype(np.int32, copy=False)
    wiring = (*_incidence(graph), graph.variables, graph.checks, graph.shifts)
    nodes = sum(graph.shape) * graph.lift
    scratch = np.zeros(nodes + 1, dtype=np.int64), np.empty((2, nodes, 2), dtype=np.int32)
    left = np.zeros(len(graph.checks), dtype=bool)
    fewest, stalled_rounds, stalled_work = len(pending) + 1, 0, 0
    while len(pending):
        done = 0
        while done < len(pending):
            count, failed, mended, work = _mend(
                wiring, scratch, graph.shape[1], graph.lift, longest,
                graph.bundles, movable, pending[done:], left, int(random.integers(2**32)),
            )  # fmt: skip
            done += count
            stalled_work += work
            if longest > 2 and work >= SLICE_WORK and failed > 50 * (mended + 1):
                return False  # far too dense, and every further slice would show the same
            progress("Removing short cycles", done / len(pending) if fewest > len(pending) else 1.0)
        pending = np.flatnonzero(left).astype(np.int32)
        left[pending] = False
        stalled_rounds += 1
        if len(pending) < 0.99 * fewest:
            fewest, stalled_rounds, stalled_work = len(pending), 0, 0
        elif stalled_rounds > PATIENCE or stalled_work > STALLED_WORK:
            return False
    return True


def _incidence(graph: Graph) -> tuple[np.ndarray, np.ndarray]:
    """The edges at each node, variables first: where each node's list starts, and the lists."""
    starts, incident = np.zeros(sum(graph.shape) + 2, np.int32), np.empty(2 * len(graph.checks), np.int32)
    _sort_by_node(graph.variables, graph.checks, graph.shape[1], starts, incident)
    return starts[:-1], incident


@kernel
def _sort_by_node(
    variables: np.ndarray, checks: np.ndarray, n: int, starts: np.ndarray, out: np.ndarray
) -> None:
    """Sort the edges by node, by counting.

    The count of node i is kept at i + 2. Placing the edges then leaves the start of its list at i.
    """
    for edge in range(len(checks)):
        starts[variables[edge] + 2] += 1
        starts[n + checks[edge] + 2] += 1
    for node in range(1, len(starts)):
        starts[node] += starts[node - 1]
    for edge in range(len(checks)):
        for slot in variables[edge] + 1, n + checks[edge] + 1:
            out[starts[slot]] = edge
            starts[slot] += 1


@kernel
def _cycle_through(
    wiring: tuple[np.ndarray, ...],
    scratch: tuple[np.ndarray, ...],
    n: int,
    lift: int,
    longest: int,
    edge: int,
) -> tuple[int, int]:
    """The length of the shortest cycle through an edge, or more than `longest`; and the steps it took.

    A search grows from each end of the edge until they meet. A node is (node of the base, copy).
    """
    starts, incident, variables, checks, shifts = wiring
    marks, queues = scratch
    marks[-1] += 2  # each search has two marks of its own, so that none need be cleared
    mark, side = marks[-1], 0
    queues[0, 0, 0], queues[0, 0, 1] = variables[edge], shifts[edge]
    queues[1, 0, 0], queues[1, 0, 1] = n + checks[edge], 0
    marks[variables[edge] * lift + shifts[edge]], marks[(n + checks[edge]) * lift] = mark, mark + 1
    head, tail, other_head, other_tail, work = 0, 1, 0, 1, 0
    for length in range(2, longest + 1):
        if other_tail - other_head < tail - head:
            side, head, tail, other_head, other_tail = 1 - side, other_head, other_tail, head, tail
        if head == tail:
            break
        level_end = tail
        for index in range(head, level_end):
            node, copy = queues[side, index, 0], queues[side, index, 1]
            work += starts[node + 1] - starts[node]
            for slot in range(starts[node], starts[node + 1]):
                step = incident[slot]
                if index == 0 and step == edge:
                    continue
                target = n + checks[step] if node < n else variables[step]
                landing = 0
                if lift > 1:
                    landing = (copy + (lift - shifts[step] if node < n else shifts[step])) % lift
                seen = marks[target * lift + landing]
                if seen == mark + 1 - side:
                    return length, work
                if seen != mark + side:
                    marks[target * lift + landing] = mark + side
                    queues[side, tail, 0], queues[side, tail, 1] = target, landing
                    tail += 1
        head = level_end
    return longest + 2, work


@kernel
def _swap_checks(wiring: tuple[np.ndarray, ...], n: int, edge: int, partner: int) -> None:
    starts, incident, _, checks, _ = wiring
    here, there = starts[n + checks[edge]], starts[n + checks[partner]]
    while incident[here] != edge:
        here += 1
    while incident[there] != partner:
        there += 1
    incident[here], incident[there] = partner, edge
    checks[edge], checks[partner] = checks[partner], checks[edge]


@kernel
def _mend(
    wiring: tuple[np.ndarray, ...],
    scratch: tuple[np.ndarray, ...],
    n: int,
    lift: int,
    longest: int,
    bundles: np.ndarray,
    movable: np.ndarray,
    pending: np.ndarray,
    left: np.ndarray,
    seed: int,
) -> tuple[int, int, int, int]:
    """One slice of a round. Sets `left` for the edges that it leaves on a short cycle.

    Returns the edges looked at, those it failed on, those it mended, and the steps taken.
    """
    shifts = wiring[4]
    state = np.uint64(seed)
    count = failed = mended = work = 0
    while count < len(pending) and work < SLICE_WORK:
        edge = pending[count]
        count += 1
        before, steps = _cycle_through(wiring, scratch, n, lift, longest, edge)
        work += steps
        if before > longest:
            continue
        low, high = 0, len(bundles) - 1
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if bundles[middle] <= edge else (low, middle)
        partner, own, theirs, shift = edge, before, longest + 2, shifts[edge]
        for attempt in range(TRIES):
            state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
            draw = np.int64(state >> np.uint64(33))
            if lift > 1:
                shifts[edge] = draw % lift
            else:
                partner = bundles[low] + draw % (bundles[high] - bundles[low])
                if partner == edge or not movable[partner]:
                    continue
                _swap_checks(wiring, n, edge, partner)
                theirs, steps = _cycle_through(wiring, scratch, n, lift, longest, partner)
                work += steps
            own, steps = _cycle_through(wiring, scratch, n, lift, longest, edge)
            work += steps
            worse, better = min(own, theirs), max(own, theirs)
            hands_on = 2 * attempt >= TRIES and worse >= before and better > longest
            # Parallel edges must go at any price, so a dead end is left by any move at all.
            if worse > longest or hands_on or (before == 2 and attempt == TRIES - 1):
                break
            if lift == 1:
                _swap_checks(wiring, n, edge, partner)
            shifts[edge], own, theirs = shift, before, longest + 2
        left[edge] |= own <= longest
        left[partner] |= theirs <= longest
        if min(own, theirs) > longest:
            mended += 1
        else:
            failed += 1
    return count, failed, mended, work
