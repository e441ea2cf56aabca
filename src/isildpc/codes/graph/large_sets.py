"""Trapping sets beyond the reach of a full search, grown from the best of the smaller ones.

In a sparse code the floor comes from sets of a dozen variables or more, with few odd checks. Such a set holds
a smaller one, and a short path between two of that one's odd checks. So the best sets of each size are joined
to all their paths (Karimi and Banihashemi, arXiv 1108.4478). No class is known to be whole.
"""

import math
from collections.abc import Sequence

import numpy as np

from isildpc.codes.code import Code
from isildpc.codes.graph.harmful_sets import ODD_CHECK, SetClass
from isildpc.codes.graph.set_search import graph_of
from isildpc.codes.graph.set_state import Graph
from isildpc.compute.distinct import first_of_each
from isildpc.compute.jit import inline, kernel
from isildpc.compute.progress import Progress, silent

_LARGEST, _LONGEST_PATH = 28, 4
_NARROWEST, _AN_EDGE, _WIDEST, _MOST_STEPS = 12_000, 8, 60_000, 1.1e6
"""How many sets of each size are grown further. With high degrees each costs more, so fewer are."""
_OF_EACH_SIZE = 300
_FURTHEST = 2.4
"""A set is of no interest once it counts for this many times the bits of the most harmful one."""
_PARENTS_AT_ONCE, _CHILDREN_EACH = 2048, 64


def large_sets(
    code: Code, known: Sequence[SetClass], effort: float = 1.0, progress: Progress = silent
) -> list[SetClass]:
    """The best few orbits of each size, in classes that are not `known` whole."""
    if not known:
        return []
    graph, whole = graph_of(code), {(kind.a, kind.b) for kind in known if kind.count is not None}
    furthest = _FURTHEST * min(kind.a + ODD_CHECK * kind.b for kind in known)
    degree = code.edges / code.n
    steps_each = degree * max(1, degree - 2) * code.edges / code.m
    width = min(max(_NARROWEST, _AN_EDGE * code.edges / graph.lift), _WIDEST, _MOST_STEPS / steps_each)
    beam = _Beam(graph, math.ceil(effort * width), furthest)
    for kind in known:
        beam.offer(kind.members, np.full(len(kind.members), kind.b))
    classes = []
    for size in range(_LARGEST + 1):
        progress("Growing trapping sets", size / _LARGEST)
        members, odd = beam.grow(size)
        is_whole = np.isin(odd, [b for a, b in whole if a == size])
        chosen = np.flatnonzero(~is_whole)[: math.ceil(effort * _OF_EACH_SIZE)]
        for own in np.unique(odd[chosen]).tolist():
            classes.append(SetClass(size, own, None, np.sort(members[chosen[odd[chosen] == own]], axis=1)))
    return classes


class _Beam:
    def __init__(self, graph: Graph, width: int, furthest: float) -> None:
        self._graph, self._width, sizes = graph, width, np.arange(_LARGEST + _LONGEST_PATH + 1)
        self._offered = [[(np.zeros((0, size), np.int32), np.zeros(0, np.int64))] for size in sizes]
        self._most_odd = np.where(sizes <= _LARGEST, (furthest - sizes) // ODD_CHECK, -1).astype(np.int64)
        """For each size, the most odd checks with which a set still gets in."""
        # A turn within the circulants only rotates the sum of these, so its size names an orbit.
        columns, random = np.arange(len(graph.degrees)), np.random.default_rng(0)
        blocks = random.normal(size=(len(columns), 2)).view(complex)[columns // graph.lift, 0]
        self._names = blocks * np.exp(2j * np.pi * columns / graph.lift)

    def offer(self, members: np.ndarray, odd: np.ndarray) -> None:
        size = members.shape[1]
        is_wanted = odd <= self._most_odd[size]
        self._offered[size].append((members[is_wanted], odd[is_wanted]))
        if sum(len(own) for _, own in self._offered[size]) > 2 * self._width:
            self._best(size)

    def grow(self, size: int) -> tuple[np.ndarray, np.ndarray]:
        """Offer the children of this size's best sets. Gives those sets, and their odd checks."""
        members, their_odd = self._best(size)
        for first in range(0, len(members), _PARENTS_AT_ONCE):
            parents = members[first : first + _PARENTS_AT_ONCE]
            rows, paths, odd = _paths(self._graph, parents, self._most_odd[size:])
            lengths = (paths >= 0).sum(axis=1)
            for length in np.flatnonzero(np.bincount(lengths)):
                own = lengths == length
                self.offer(np.hstack([parents[rows[own]], paths[own, :length]]), odd[own])
        self._offered[size] = []
        return members, their_odd

    def _best(self, size: int) -> tuple[np.ndarray, np.ndarray]:
        """Each orbit once, and those with the fewest odd checks first. The others are dropped."""
        members, odd = map(np.concatenate, zip(*self._offered[size], strict=True))
        names = abs(sum((self._names[column] for column in members.T), np.zeros(len(odd)))).round(9)
        firsts = first_of_each(names)
        kept = firsts[np.argsort(odd[firsts], kind="stable")[: self._width]]
        if len(kept) == self._width:
            self._most_odd[size] = odd[kept[-1]] - 1
        self._offered[size] = [best := (members[kept], odd[kept])]
        return best


@inline
def flip_checks(graph: Graph, members: np.ndarray, is_odd: np.ndarray) -> tuple[int, int]:
    """Gives the set's size, and the change in the number of odd checks. A second call undoes the first."""
    size = change = 0
    while size < len(members) and members[size] >= 0:
        for edge in range(graph.check_starts[members[size]], graph.check_starts[members[size] + 1]):
            is_odd[graph.checks[edge]] ^= 1
            change += 2 * is_odd[graph.checks[edge]] - 1
        size += 1
    return size, change


@kernel
def _paths(
    graph: Graph, parents: np.ndarray, most_odd: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each child: its parent's row, its path filled up with -1, and its odd checks.

    It walks two variables out from all odd checks, and a path lies wherever two walks meet at a check.
    `most_odd` is given for each length of path.
    """
    n, m, room = len(graph.degrees), len(graph.variable_starts) - 1, _CHILDREN_EACH * len(parents)
    rows, paths, odds = (
        np.empty(room, np.int64),
        np.empty((room, _LONGEST_PATH), np.int32),
        np.empty(room, np.int64),
    )
    is_odd, queue, walked = np.zeros(m, np.int64), np.empty(m, np.int64), np.empty((m, 2), np.int32)
    check_marks, variable_marks, count = np.full(m, -1), np.full(n, -1), 0
    for row in range(len(parents)):
        odd, head, tail = flip_checks(graph, parents[row], is_odd)[1], 0, 0
        for member in parents[row]:
            variable_marks[member] = row
            for check in graph.checks[graph.check_starts[member] : graph.check_starts[member + 1]]:
                if is_odd[check] and check_marks[check] != row:
                    check_marks[check], walked[check], queue[tail] = row, -1, check
                    tail += 1
        goes_on = odd + 3 * (graph.least_degree - 2) - 2 <= most_odd[3 : _LONGEST_PATH + 1].max()
        while head < tail:
            origin, head = queue[head], head + 1
            before = walked[origin, 0]
            for variable in graph.variables[
                graph.variable_starts[origin] : graph.variable_starts[origin + 1]
            ]:
                if variable_marks[variable] == row:
                    continue
                variable_marks[variable] = row
                for check in graph.checks[graph.check_starts[variable] : graph.check_starts[variable + 1]]:
                    if check_marks[check] != row:
                        check_marks[check], walked[check, 0], walked[check, 1] = row, variable, before
                        queue[tail] = check
                        tail += before < 0 and goes_on
                    elif check != origin and count < _CHILDREN_EACH * (row + 1):
                        path, length = paths[count], 0
                        path[:] = -1
                        for one in np.int32(variable), before, walked[check, 0], walked[check, 1]:
                            if one >= 0 and one != path[0] and one != path[1]:
                                path[length], length = one, length + 1
                        if (
                            odd + length * (graph.least_degree - 2) - 2 * (1 + (length == 1))
                            <= most_odd[length]
                        ):
                            rows[count], odds[count] = row, odd + flip_checks(graph, path, is_odd)[1]
                            flip_checks(graph, path, is_odd)
                            count += odds[count] <= most_odd[length]
        flip_checks(graph, parents[row], is_odd)
    return rows[:count], paths[:count], odds[:count]
