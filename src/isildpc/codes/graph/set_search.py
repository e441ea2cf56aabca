"""A search for the trapping sets of one size: its bounds, its parts, and an estimate of its cost."""

import functools
from collections.abc import Iterator

import numpy as np

from isildpc.codes.code import Code
from isildpc.codes.graph.set_growth import advance
from isildpc.codes.graph.set_state import BARRED, END, HASH, ORBITS, Goal, Graph, Tally, Walk
from isildpc.codes.graph.structure import find_lift

MAX_SIZE, MAX_ODD = 40, 200
STEPS_A_SECOND = 7e8
"""Kernels count their work in steps, which are weighed so that a core takes roughly this many a second."""
SLICE_STEPS = 10_000_000
_CALL_STEPS = 80_000
_MANY_ROOTS = 128
_PROBED_ROOTS, _PROBED_SETS = 40, 400


def orbit_lift(code: Code) -> int:
    """The circulant size under which sets are grouped in orbits; 1 if the code is not quasi-cyclic."""
    return code.lift or find_lift(code.matrix) or 1


def graph_of(code: Code) -> Graph:
    rows, columns = code.matrix, code.matrix.tocsc()
    degrees = np.diff(columns.indptr).astype(np.int32)
    # Unsigned indices spare the kernels a test for negative ones.
    check_starts, checks, variable_starts, variables = (
        part.astype(np.uint32) for part in (columns.indptr, columns.indices, rows.indptr, rows.indices)
    )
    least = int(degrees[degrees > 1].min(initial=max(2, degrees.max())))
    return Graph(check_starts, checks, variable_starts, variables, degrees, least, orbit_lift(code))


def is_possible(graph: Graph, size: int, odd: int) -> bool:
    """Whether parity allows the class: b is odd exactly when the sum of the degrees is."""
    parities = graph.degrees[graph.degrees > 1] & 1
    return bool(len(parities)) and (
        parities.min() < parities.max() or (size * int(parities[0]) + odd) % 2 == 0
    )


class SetSearch:
    """Finds the sets of `size` variables and up to `most_odd` odd checks, and keeps `room` of each b."""

    def __init__(self, graph: Graph, size: int, most_odd: int, room: int = 1) -> None:
        self.graph, self.size, self.most_odd = graph, size, most_odd
        self.tally = Tally(
            counts=np.zeros((most_odd + 1, 4), np.int64),
            samples=np.empty((most_odd + 1, room, size), np.int32),
            offered=np.zeros(size + 1, np.int64),
            steps=np.zeros(size + 1, np.int64),
        )
        reachable = most_odd if is_possible(graph, size, most_odd) else most_odd - 1
        self._goals = list(_goals(graph, size, reachable))
        self.split_size = 1 if len(graph.degrees) // graph.lift >= _MANY_ROOTS else min(3, size)
        """The size at which the search is cut into parts. Every part visits all smaller sets."""

    def part(self, start: float = 0.0, stop: float = 1.0, slice_steps: int = SLICE_STEPS) -> Iterator[int]:
        """Search the share from `start` to `stop`, and yield the steps of each short slice of that."""
        for goal in self._goals:
            goal.window[self.split_size] = start, stop
            yield from self._walk(goal, slice_steps)

    def sampled_costs(self) -> Iterator[float]:
        """Estimates that add up to the cost of the search. Making them spoils this object for counting.

        Each walk goes one size deeper than the last, and visits only a few hundred sets of each size.
        """
        tally = self.tally
        for goal in self._goals:
            goal.window[:, 1], weight = 0, 1.0
            for size in range(self.size + 1):
                tally.offered[:] = tally.steps[:] = 0
                sum(self._walk(goal, SLICE_STEPS))
                yield weight * int(tally.steps[size])
                if size == self.size or not (offered := int(tally.offered[size + 1])):
                    break
                goal.window[size + 1, 1] = kept = min(1, (_PROBED_SETS if size else _PROBED_ROOTS) / offered)
                weight /= kept

    def samples(self, odd: int) -> np.ndarray:
        """One set of each orbit found so far, as far as there was room, with its columns in rising order."""
        return np.sort(self.tally.samples[odd, : self.tally.counts[odd, ORBITS]], axis=1)

    def _walk(self, goal: Goal, slice_steps: int) -> Iterator[int]:
        walk = _new_walk(self.graph, goal)
        overhead = _CALL_STEPS + 4 * len(self.graph.degrees)
        while walk.size[0] >= 0:
            yield advance(self.graph, goal, walk, self.tally, slice_steps) + overhead
            overhead = 0


def estimated_steps(graph: Graph, size: int, most_odd: int, enough: float) -> float:
    """The cost of a search, roughly. The estimate ends early once it has passed `enough`."""
    total = 0.0
    for steps in SetSearch(graph, size, most_odd).sampled_costs():
        if (total := total + steps) > enough:
            break
    return total


def _goals(graph: Graph, size: int, most_odd: int) -> Iterator[Goal]:
    """A goal for each length that the shortest cycle of such a set can have."""
    least, highest = graph.least_degree - 2, int(graph.degrees.max())
    for cycle in range(2, size + 1 if most_odd >= 0 else 0):
        links = [min(_most_links(count, cycle), count * highest // 2) for count in range(size + 1)]
        most_excess = most_odd + 2 * (links[size] - size)
        cycle_excess = most_excess - (size - cycle) * least
        if cycle > 2:
            # A variable outside a shortest cycle would make a shorter one with more checks on it than this.
            cycle_excess = min(cycle_excess, most_odd + (size - cycle) * max(1, 6 - cycle))
        if cycle * least <= cycle_excess:
            window = np.tile([0.0, 1.0], (size + 1, 1))
            yield Goal(size, most_odd, cycle, cycle_excess, most_excess, np.array(links, np.int64), window)


@functools.cache
def _most_links(variables: int, cycle: int) -> int:
    """A bound on the edges of a graph with no cycle shorter than `cycle`: Moore's, at the mean degree."""
    if variables < cycle:
        return max(0, variables - 1)
    if cycle == 2:
        return BARRED

    def fewest_variables(degree: float) -> float:
        tree = sum((degree - 1) ** depth for depth in range(cycle // 2))
        return 1 + degree * tree if cycle % 2 else 2 * tree

    links = variables
    while fewest_variables(2 * (links + 1) / variables) <= variables + 1e-9:
        links += 1
    return links


def _new_walk(graph: Graph, goal: Goal) -> Walk:
    """A walk that will start its cycles from the first column of each block."""
    n, m, size = len(graph.degrees), len(graph.variable_starts) - 1, goal.size
    most_degree = goal.most_cycle_excess + 2 - (goal.cycle - 1) * (graph.least_degree - 2)
    degrees = graph.degrees[:: graph.lift]
    roots = np.flatnonzero((degrees > 1) & (degrees <= most_degree)) * graph.lift
    touching = size * int(graph.degrees.max()) * int(np.diff(graph.variable_starts).max())
    stack = len(roots) + size * (min(n, touching) + 1)
    walk = Walk(
        size=np.zeros(1, np.int64),
        members=np.zeros(size, np.int64),
        links=np.zeros(size, np.int64),
        neighbours=np.zeros(size, np.int64),
        hits=np.zeros(m, np.int8),
        owner=np.zeros(m, np.int8),
        touches=np.where(graph.degrees > 1, 0, np.int64(BARRED)),
        candidates=np.empty(stack, np.uint32),
        lost=np.empty(stack, np.int32),
        levels=np.zeros((size + 1, HASH + 1), np.int64),
        distance=np.zeros(n, np.int8),
        ball=np.empty(n, np.uint32),
        ball_extent=np.zeros(2, np.int64),
        trail=np.zeros(size, np.int64),
        untried=np.zeros(size, np.int64),
        spare=np.zeros(size, np.int64),
        odd_checks=np.zeros(n, np.int32),
    )
    walk.candidates[: len(roots)], walk.lost[: len(roots)], walk.levels[0, END] = roots, 0, len(roots)
    return walk
