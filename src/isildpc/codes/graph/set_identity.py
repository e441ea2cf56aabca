"""Kernels that make the search count each trapping set once, and that record it.

A set can be grown from each of its shortest cycles, and in a quasi-cyclic code from each of its shifts. Only
the first of those cycles is allowed. Cycles are ordered as lists of columns, after the shift that takes their
first variable to the start of its block.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from isildpc.codes.graph.set_state import ABSORBING, FULLY_ABSORBING, ORBITS, SETS, Goal, Graph, Tally, Walk
from isildpc.compute.jit import inline, routine


@routine
def closes_earlier_cycle(graph: Graph, walk: Walk, cycle: int, size: int) -> tuple[bool, int]:
    """Whether the member at place `size` closes a cycle that is shorter or earlier than the walk's own.

    Also gives the steps taken.
    """
    joining, trail, untried = walk.members[size], walk.trail, walk.untried
    ends = 0
    trail[0] = size
    for slot in range(graph.check_starts[joining], graph.check_starts[joining + 1]):
        if walk.hits[graph.checks[slot]]:
            trail[1] = walk.owner[graph.checks[slot]]
            if ends >> trail[1] & 1 and (cycle > 2 or _is_earlier(walk.members, trail, 2, graph.lift)):
                return True, 20
            ends |= 1 << trail[1]
    depth, steps = 1 if cycle > 2 else 0, 20
    untried[1] = ends
    while depth:
        if not untried[depth]:
            depth -= 1
            continue
        member = trail[depth] = trailing_zeros(untried[depth])
        untried[depth] &= untried[depth] - 1
        steps += 8
        if depth > 1 and ends >> member & 1:
            if depth < cycle - 1 or _is_earlier(walk.members, trail, cycle, graph.lift):
                return True, steps
        elif depth < cycle - 1:
            onward = walk.neighbours[member] & ~(1 << trail[depth - 1])
            depth += 1
            untried[depth] = onward & ends if depth == cycle - 1 else onward
    return False, steps


@inline
def _is_earlier(members: np.ndarray, trail: np.ndarray, cycle: int, lift: int) -> bool:
    """Whether the trail, read from any of its places, comes before the cycle of the first members."""
    for start in range(cycle):
        shift = members[trail[start]] - members[0]
        if shift < 0:
            return True
        for step in range(1, cycle if shift < lift else 0):
            column = _shifted(members[trail[(start + step) % cycle]], lift - shift, lift)
            if column < members[step]:
                return True
            if column > members[step]:
                break
    return False


@inline
def _shifted(column: int, shift: int, lift: int) -> int:
    return column + shift - (lift if column % lift + shift >= lift else 0)


@inline
def _holds(members: np.ndarray, column: int) -> bool:
    found = False
    for member in members:
        found |= member == column
    return found


@routine
def _orbit_size(members: np.ndarray, cycle: int, lift: int) -> int:
    """The sets in the orbit; or 0 if a shift of the set has the same first cycle and stands for the orbit."""
    symmetries = 1
    for member in members:
        shift, shared = member - members[0], 1
        if not 0 < shift < lift:
            continue
        while shared < cycle and _holds(members, _shifted(members[shared], shift, lift)):
            shared += 1
        if shared < cycle:
            continue
        # Of two sets, the one with the lowest column that the other lacks stands for both.
        only_ours = only_theirs = 1 << 62
        for column in members:
            if not _holds(members, _shifted(column, shift, lift)):
                only_ours = min(only_ours, column)
            if not _holds(members, _shifted(column, lift - shift, lift)):
                only_theirs = min(only_theirs, _shifted(column, lift - shift, lift))
        if only_theirs < only_ours:
            return 0
        symmetries += only_theirs == only_ours
    return lift // symmetries


@routine
def record(graph: Graph, goal: Goal, walk: Walk, tally: Tally, odd: int, draw: float) -> int:
    """Count the set of full size, if it has no leaf and stands for its orbit. Returns the steps taken."""
    is_absorbing, steps = True, 8 * goal.size
    for place in range(goal.size):
        if walk.links[place] < 2:
            return steps
        is_absorbing &= 2 * walk.links[place] > graph.degrees[walk.members[place]]
    sets = _orbit_size(walk.members, goal.cycle, graph.lift)
    if not sets:
        return steps
    seen, room = tally.counts[odd, ORBITS], tally.samples.shape[1]
    row = seen if seen < room else int(draw * (seen + 1))
    for place in range(goal.size if row < room else 0):
        tally.samples[odd, row, place] = walk.members[place]
    tally.counts[odd, SETS] += sets
    tally.counts[odd, ORBITS] += 1
    if is_absorbing:
        is_full, more_steps = _absorbs_fully(graph, walk)
        tally.counts[odd, ABSORBING] += sets
        tally.counts[odd, FULLY_ABSORBING] += sets * is_full
        steps += more_steps
    return steps


@routine
def _absorbs_fully(graph: Graph, walk: Walk) -> tuple[bool, int]:
    """Whether the odd checks are fewer than half the checks of each variable on them; and the steps taken."""
    is_full, steps = True, 0
    for change in 1, -1:
        for member in walk.members:
            for slot in range(graph.check_starts[member], graph.check_starts[member + 1]):
                check, steps = graph.checks[slot], steps + 4
                if walk.hits[check] == 1:
                    for edge in range(graph.variable_starts[check], graph.variable_starts[check + 1]):
                        variable, steps = graph.variables[edge], steps + 1
                        walk.odd_checks[variable] += change
                        is_full &= 2 * walk.odd_checks[variable] < graph.degrees[variable]
    return is_full, steps
