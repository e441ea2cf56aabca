"""Progressive edge growth (Hu, Eleftheriou and Arnold), within the sockets that an ensemble gives.

Variables get their edges in order of rising degree. Each edge goes to the check that is furthest from its
variable, and among those to the one whose shortest paths have the most edges leading away (their ACE, after
Tian and others). In a lifted graph it chooses a shift in the same way.

The plain method also fills the checks evenly, which lowers the error floor. But it gives all checks the same
mix of neighbours, where the ensemble has a random mix, and that can cost 0.3 dB of threshold. So the longer
the code, the fewer of its variables are spread evenly.
"""

import math
from typing import NamedTuple

import numpy as np

from isildpc.codes.building.sampling import Graph
from isildpc.compute.jit import inline, kernel
from isildpc.compute.lanes import pointer
from isildpc.compute.progress import Progress, portion, silent

_TOTAL_WORK, _LEAST_WORK, _MOST_WORK = 1.5e8, 12, 40_000
"""In steps of the search: over the whole graph, and the bounds for one edge."""
_SLICE_WORK = 10_000_000
NO_CYCLE = 120
_LONGEST_PLAIN, _LONGEST_EVEN = 4000, 8000
"""Up to 4,000 bits, all variables are spread evenly over the checks; up to 8,000, all those of degree 2."""
_GOLDEN = (math.sqrt(5) - 1) / 2
_ALIKE = 1.3
"""Checks whose degrees are within this factor may stand in for each other."""


class _Growing(NamedTuple):
    """Nodes count variables first. Each has a run of slots, of which those before `ends` are in use."""

    starts: np.ndarray
    ends: np.ndarray
    neighbours: np.ndarray
    turns: np.ndarray
    """What each slot adds to the number of the copy, in a lifted graph."""
    scores: np.ndarray
    """For each copy of each node: 0 unless the search has reached it."""
    queue: np.ndarray
    n: int
    lift: int
    work: int


def grow(graph: Graph, bits: int, progress: Progress = silent) -> np.ndarray:
    """Match the edges of each bundle afresh, in place; if the graph is lifted, choose its shifts instead.

    `bits` is the length of the finished code, or of one position of it. Returns for each edge a lower bound
    on the shortest cycle that it closed.
    """
    (m, n), edges, lift = graph.shape, len(graph.checks), graph.lift
    degrees = np.zeros(n + m, np.int32)
    np.add.at(degrees, graph.variables, np.int32(1))
    np.add.at(degrees[n:], graph.checks, np.int32(1))
    starts = np.append(np.int32(0), np.cumsum(degrees, dtype=np.int32))
    work = int(np.clip(_TOTAL_WORK / edges, _LEAST_WORK, _MOST_WORK))
    state = _Growing(
        starts,
        starts[:-1].copy(),
        np.empty(2 * edges, np.int32),
        np.zeros(2 * edges if lift > 1 else 1, np.int32),
        np.zeros((n + m) * lift, np.int32),
        np.empty(2 * (work + int(degrees.max()) + 2), np.int32),
        n,
        lift,
        work,
    )
    own, lengths = degrees[graph.variables], np.empty(edges, np.int8)
    order = np.argsort(own.astype(np.int64) * n + graph.variables, kind="stable")
    # An even spread costs some threshold. A waterfall narrows as the root of the length, so the share of the
    # variables that are spread evenly shrinks at that rate.
    is_even = (own <= 2) & (graph.variables * _GOLDEN % 1 < math.sqrt(_LONGEST_EVEN / bits))
    is_even |= bits <= _LONGEST_PLAIN
    kinds = np.repeat(np.arange(len(graph.bundles) - 1, dtype=np.int32), np.diff(graph.bundles))
    kinds = _split(kinds, _weight_classes(degrees[n:])[graph.checks])
    spread, others = order[is_even[order]], order[~is_even[order]]
    if len(spread):
        _match(graph, state, _pool(np.arange(edges), kinds), spread, True, lengths, portion(progress, 0, 0.3))
    if len(others):
        pool = _pool(np.sort(others), _split(kinds, own))
        _match(graph, state, pool, others, False, lengths, portion(progress, 0.3, 1))
    return lengths


class _Pool(NamedTuple):
    """Edges that may take each other's checks if they are of one kind."""

    edges: np.ndarray
    """Sorted by kind."""
    starts: np.ndarray
    kinds: np.ndarray
    """Of every edge of the graph."""


def _pool(edges: np.ndarray, kinds: np.ndarray) -> _Pool:
    starts = np.append(0, np.cumsum(np.bincount(kinds[edges])))
    return _Pool(edges[np.argsort(kinds[edges], kind="stable")], starts, kinds)


def _split(kinds: np.ndarray, labels: np.ndarray) -> np.ndarray:
    if labels.min() == labels.max():
        return kinds
    pairs = kinds.astype(np.int64) * (labels.max() + 1) + labels
    return np.unique(pairs, return_inverse=True)[1].astype(np.int32)


def _weight_classes(degrees: np.ndarray) -> np.ndarray:
    """Sort the checks into classes of like degree, within which they may be exchanged.

    Checks of low degree are further from every variable, so without classes the first variables would take
    them all.
    """
    lightest: list[int] = []
    for degree in np.unique(degrees).tolist():
        if not lightest or degree > _ALIKE * lightest[-1]:
            lightest.append(degree)
    return np.searchsorted(lightest, degrees, side="right")


def _match(
    graph: Graph,
    state: _Growing,
    pool: _Pool,
    edges: np.ndarray,
    evenly: bool,
    lengths: np.ndarray,
    progress: Progress,
) -> None:
    """Grow these edges in turn. The pool's other edges get the checks that are left."""
    sockets, taken = graph.checks[pool.edges], pool.starts[:-1].copy()
    wiring, step = (graph.variables, graph.checks, graph.shifts), _SLICE_WORK // (state.work + 50)
    for first in range(0, len(edges), step):
        progress("Growing the edges", first / len(edges))
        some = edges[first : first + step]
        _grow(state, wiring, some, pool.kinds[some], pool.starts, sockets, taken, evenly, lengths)
    if graph.lift == 1 and len(edges) < len(pool.edges):
        waiting = pool.edges[np.isin(pool.edges, edges, invert=True, kind="table")]
        graph.checks[waiting] = sockets[np.arange(len(sockets)) >= taken[pool.kinds[pool.edges]]]


_DEPTH_SHIFT = 20
"""A score is the depth of a node, shifted so far, plus the least ACE of the shortest paths to it."""
_UNREACHED = NO_CYCLE << _DEPTH_SHIFT


@kernel
def _grow(
    state: _Growing,
    wiring: tuple[np.ndarray, np.ndarray, np.ndarray],
    edges: np.ndarray,
    bundles: np.ndarray,
    bundle_starts: np.ndarray,
    sockets: np.ndarray,
    taken: np.ndarray,
    evenly: bool,
    lengths: np.ndarray,
) -> None:
    """Give each of the edges its check, or in a lifted graph its shift.

    The free sockets of a bundle lie in random order, from `taken` to the bundle's end.
    """
    (variables, checks, shifts), (starts, ends, _, _, scores, queue, n, lift, work) = wiring, state
    for index in range(len(edges)):
        edge, bundle = edges[index], bundles[index]
        reached, horizon = _search(state, variables[edge])
        free = bundle_starts[bundle + 1] - taken[bundle] if lift == 1 else lift
        choice = taken[bundle] + edge * 7919 % free if lift == 1 else shifts[edge]
        best, best_score, best_room = choice, -1, 0.0
        for _ in range(min(free, 4 + work // 16)):
            node = n + (sockets[choice] if lift == 1 else checks[edge])
            score = scores[node * lift + (lift - choice if lift > 1 and choice else 0)] or _UNREACHED
            room = (starts[node + 1] - ends[node]) / (starts[node + 1] - starts[node])
            if score > best_score or (evenly and score == best_score and room > best_room):
                best, best_score, best_room = choice, score, room
            choice += 1
            if choice == (bundle_starts[bundle + 1] if lift == 1 else lift):
                choice -= free
        for place in range(reached):
            scores[queue[2 * place] * lift + queue[2 * place + 1]] = 0
        if lift == 1:
            checks[edge], sockets[best] = sockets[best], sockets[taken[bundle]]
            taken[bundle] += 1
        else:
            shifts[edge] = best
        lengths[edge] = min(best_score >> _DEPTH_SHIFT, horizon)
        _join(state, variables[edge], n + checks[edge], shifts[edge])


@inline
def _join(state: _Growing, variable: int, check: int, shift: int) -> None:
    for node, other, turn in (
        (variable + 0, check + 0, state.lift - shift),
        (check + 0, variable + 0, shift + 0),
    ):
        state.neighbours[state.ends[node]] = other
        if state.lift > 1:
            state.turns[state.ends[node]] = turn
        state.ends[node] += 1


@inline
def _search(state: _Growing, root: int) -> tuple[int, int]:
    """Breadth first from copy 0 of a variable, which has depth 1, for as long as the work lasts.

    Returns how many nodes it reached, and the least depth that any other check can have.
    """
    starts, ends, neighbours = pointer(state.starts), pointer(state.ends), pointer(state.neighbours)
    turns, scores, queue = pointer(state.turns), pointer(state.scores), pointer(state.queue)
    lift, work, head, tail = state.lift, state.work, 0, 1
    queue[0], queue[1], scores[root * lift] = root, 0, 1 << _DEPTH_SHIFT
    while head < tail:
        node, copy = queue[2 * head], queue[2 * head + 1]
        score = scores[node * lift + copy] + (1 << _DEPTH_SHIFT)
        if work < 0 or score >= _UNREACHED - (2 << _DEPTH_SHIFT):
            return tail, ((score >> _DEPTH_SHIFT) + 1) // 2 * 2
        if node < state.n:
            score += max(starts[node + 1] - starts[node] - 2, 0)
        head, work = head + 1, work - (ends[node] - starts[node])
        for slot in range(starts[node], ends[node]):
            other, landing = neighbours[slot], 0
            if lift > 1:
                landing = copy + turns[slot]
                landing -= lift if landing >= lift else 0
            known = scores[other * lift + landing]
            queue[2 * tail], queue[2 * tail + 1] = other, landing
            scores[other * lift + landing] = score if known == 0 or score < known else known
            tail += known == 0
    return tail, NO_CYCLE
