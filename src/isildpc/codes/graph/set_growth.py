"""The kernel that grows leafless elementary trapping sets from their shortest cycles.

A walk first extends a path until it closes a cycle. From there each candidate in turn either joins the set or
stays out of it for good, so no set is reached twice from one cycle. The candidates that touch the set most
come first. The walk turns back as soon as those that are left cannot bring b within its limit.
"""

import numpy as np

from isildpc.codes.graph.set_identity import closes_earlier_cycle, record
from isildpc.codes.graph.set_state import (
    BARRED,
    CLOSERS_END,
    END,
    EXCESS,
    FIRST,
    HASH,
    NEXT,
    ODD,
    Goal,
    Graph,
    Tally,
    Walk,
)
from isildpc.compute.jit import borrowing_kernel, inline, routine

_LARGEST_BALL = 4096
"""A ball around the root grows no further once it holds so many variables."""


@borrowing_kernel
def advance(graph: Graph, goal: Goal, walk: Walk, tally: Tally, most_steps: int) -> int:
    """Go on with a walk until it ends or has taken `most_steps`. Returns the steps taken."""
    size, levels, total = walk.size[0], walk.levels, 0
    while size >= 0 and total < most_steps:
        slot = levels[size, NEXT]
        if slot == levels[size, END]:
            for tried in range(levels[size, CLOSERS_END], slot if size >= goal.cycle else 0):
                walk.touches[walk.candidates[tried]] -= BARRED
            size -= 1
            if size >= 0:
                _leave(graph, walk, size, True)
            continue
        levels[size, NEXT] += 1
        variable = walk.members[size] = walk.candidates[slot]
        touches = walk.touches[variable]
        # A closer stays out of later sets because they do not inherit it. Any other candidate is barred.
        if size >= goal.cycle and touches == 1:
            walk.touches[variable] += BARRED
        is_skipped, steps = walk.lost[slot] < 0, 0
        if not is_skipped and touches > 1:
            is_skipped, steps = closes_earlier_cycle(graph, walk, goal.cycle, size)
        tally.steps[size] += steps + 6
        total += steps + 6
        if is_skipped:
            continue
        tally.offered[size + 1] += 1
        levels[size + 1, HASH] = _mixed(levels[size, HASH] + variable + 1)
        draw = levels[size + 1, HASH] * 2.0**-53
        if not goal.window[size + 1, 0] <= draw < goal.window[size + 1, 1]:
            continue
        odd = levels[size + 1, ODD] = levels[size, ODD] + graph.degrees[variable] - 2 * touches
        levels[size + 1, EXCESS] = levels[size, EXCESS] + graph.degrees[variable] - 2
        is_last = size + 1 == goal.size
        steps = _join(graph, walk, size, not is_last)
        size += 1
        if is_last:
            steps += record(graph, goal, walk, tally, odd, _mixed(levels[size, HASH]) * 2.0**-53)
            _leave(graph, walk, size - 1, False)
        elif size < goal.cycle - 1:
            steps += _list_path_steps(graph, goal, walk, size)
        else:
            steps += _list_closers(graph, goal, walk, size, walk.lost[slot])
        tally.steps[size] += steps
        total, size = total + steps, size - is_last
    walk.size[0] = size
    return total


@inline
def _mixed(number: int) -> int:
    """53 bits that look random."""
    bits = np.uint64(number) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return np.int64(bits >> np.uint64(11))  # type: ignore[return-value]


@routine
def _join(graph: Graph, walk: Walk, place: int, will_grow: bool) -> int:
    """Add a member, and start the next level with the variables that now touch the set twice."""
    member, touches, candidates, variables = (
        walk.members[place],
        walk.touches,
        walk.candidates,
        graph.variables,
    )
    first = end = max(walk.levels[place, END], walk.levels[place, CLOSERS_END])
    walk.links[place] = walk.neighbours[place] = 0
    touches[member] += BARRED
    steps = 30 + 10 * graph.degrees[member]
    for slot in range(graph.check_starts[member], graph.check_starts[member + 1]):
        check = graph.checks[slot]
        start = graph.variable_starts[check]
        stop = graph.variable_starts[check + np.uint32(will_grow)]
        steps += 2 * np.int64(stop - start)
        walk.hits[check] += 1
        if walk.hits[check] == 1:
            walk.owner[check] = place
            for edge in range(start, stop):
                variable = variables[edge]
                touches[variable] += 1
                candidates[np.uint64(end)] = variable
                end += touches[variable] == 2
        else:
            other = walk.owner[check]
            walk.links[place] += 1
            walk.links[other] += 1
            walk.neighbours[place] |= 1 << other
            walk.neighbours[other] |= 1 << place
            for edge in range(start, stop):
                touches[variables[edge]] += BARRED
    walk.levels[place + 1, FIRST] = walk.levels[place + 1, NEXT] = first
    walk.levels[place + 1, CLOSERS_END] = end
    return steps


@routine
def _leave(graph: Graph, walk: Walk, place: int, has_grown: bool) -> None:
    member, touches, variables = walk.members[place], walk.touches, graph.variables
    touches[member] -= BARRED
    for slot in range(graph.check_starts[member], graph.check_starts[member + 1]):
        check, change = graph.checks[slot], 1
        walk.hits[check] -= 1
        if walk.hits[check]:
            other, change = walk.owner[check], BARRED
            walk.links[other] -= 1
            walk.neighbours[other] &= ~(1 << place)
        for edge in range(graph.variable_starts[check], graph.variable_starts[check + np.uint32(has_grown)]):
            touches[variables[edge]] -= change


@inline
def _most_degree_on_cycle(graph: Graph, goal: Goal, walk: Walk, size: int) -> int:
    later = (goal.cycle - size - 1) * (graph.least_degree - 2)
    return goal.most_cycle_excess - walk.levels[size, EXCESS] - later + 2


@routine
def _list_path_steps(graph: Graph, goal: Goal, walk: Walk, size: int) -> int:
    """List the variables that extend the path, and that are near enough to its root to close the cycle."""
    root, last, end = walk.members[0], walk.members[size - 1], walk.levels[size, FIRST]
    most_degree = _most_degree_on_cycle(graph, goal, walk, size)
    steps = _measure_ball(graph, goal, walk, most_degree) if size == 1 else 0
    walk.levels[size, CLOSERS_END] = end
    for slot in range(graph.check_starts[last], graph.check_starts[last + 1]):
        check = graph.checks[slot]
        for edge in range(graph.variable_starts[check], graph.variable_starts[check + 1]):
            variable, steps = graph.variables[edge], steps + 4
            if walk.touches[variable] == 1 and variable > root and graph.degrees[variable] <= most_degree:
                walk.candidates[end], walk.lost[end] = variable, 0
                end += (walk.distance[variable] or walk.ball_extent[1] + 1) <= goal.cycle - size
    walk.levels[size, END] = end
    return steps


@routine
def _measure_ball(graph: Graph, goal: Goal, walk: Walk, most_degree: int) -> int:
    """Find the distances from the root, so that a path of a long code is dropped once it cannot return."""
    root, ball, distance = walk.members[0], walk.ball, walk.distance
    for index in range(walk.ball_extent[0]):
        distance[ball[index]] = 0
    ball[0], head, tail, radius, steps = root, 0, 1, 0, 0
    while goal.cycle > 4 and radius < (goal.cycle - 1) // 2 and tail < min(_LARGEST_BALL, len(ball) // 8):
        radius += 1
        for index in range(head, tail):
            head += 1
            for slot in range(graph.check_starts[ball[index]], graph.check_starts[ball[index] + 1]):
                check, steps = graph.checks[slot], steps + 10
                for edge in range(graph.variable_starts[check], graph.variable_starts[check + 1]):
                    variable, steps = graph.variables[edge], steps + 4
                    if variable > root and not distance[variable] and graph.degrees[variable] <= most_degree:
                        distance[variable], ball[tail] = radius, variable
                        tail += 1
    walk.ball_extent[0], walk.ball_extent[1] = tail, radius
    return steps


@routine
def _list_closers(graph: Graph, goal: Goal, walk: Walk, size: int, lost: int) -> int:
    """List the variables that touch the set twice or more, the most first; and then the others, if needed."""
    levels, candidates, touches = walk.levels, walk.candidates, walk.touches
    first, new_end = levels[size, FIRST], levels[size, CLOSERS_END]
    # Variables that could have closed the first cycle are not excluded, since each starts its own search.
    inherited = levels[size - 1, FIRST if size == goal.cycle else NEXT]
    for slot in range(inherited, levels[size - 1, CLOSERS_END]):
        candidates[new_end] = candidates[slot]
        new_end += 1
    end, steps = first, 6 * (new_end - first)
    for slot in range(first, new_end):
        variable, place = candidates[slot], end
        if touches[variable] < BARRED:
            while place > first and touches[candidates[place - 1]] < touches[variable]:
                candidates[place] = candidates[place - 1]
                place, steps = place - 1, steps + 2
            candidates[place], end = variable, end + 1
    levels[size, CLOSERS_END] = levels[size, END] = end
    if size < goal.cycle:
        most_degree = _most_degree_on_cycle(graph, goal, walk, size)
        for slot in range(first, end):
            degree = graph.degrees[candidates[slot]]
            may_end = size + 1 < goal.size or _may_join(graph, goal, walk, size, 0, candidates[slot], 0)
            walk.lost[slot] = 0 if degree <= most_degree and may_end else -1
        return steps
    left = goal.size - size
    for slot in range(first, end):
        others = 0
        for later in range(slot + 1, slot + left):
            others += touches[candidates[later]] if later < end else 1
        if not _may_grow(graph, goal, walk, size, lost, touches[candidates[slot]] + others):
            levels[size, END] = slot
            return steps
        walk.lost[slot] = lost if _may_join(graph, goal, walk, size, lost, candidates[slot], others) else -1
        steps += 10 + left
    if left > 1 and _may_grow(graph, goal, walk, size, lost, left):
        steps += _list_single_touches(graph, goal, walk, size)
    return steps


@routine
def _list_single_touches(graph: Graph, goal: Goal, walk: Walk, size: int) -> int:
    """List the variables that touch the set once, check by check. A check whose list is used up stays odd."""
    left, lost, steps, spare = goal.size - size, 0, 0, walk.spare
    for place in range(size):
        member, spare[place] = walk.members[place], walk.links[place] - 2
        for slot in range(graph.check_starts[member], graph.check_starts[member + 1]):
            check, steps = graph.checks[slot], steps + 8
            if walk.hits[check] == 1:
                can_close = 0
                for edge in range(graph.variable_starts[check], graph.variable_starts[check + 1]):
                    steps += 1
                    if walk.touches[graph.variables[edge]] == 1:
                        can_close = 1
                        break
                spare[place] += can_close
                lost += 1 - can_close
        if spare[place] < 0:
            return steps
    # The newest member may be a leaf, and then only its own checks need to be tried.
    for place in range(size - 1, -1, -1):
        member = walk.members[place]
        for slot in range(graph.check_starts[member], graph.check_starts[member + 1]):
            check, end = graph.checks[slot], walk.levels[size, END]
            if not _may_grow(graph, goal, walk, size, lost, left):
                return steps
            for edge in range(graph.variable_starts[check], graph.variable_starts[check + 1]):
                variable, steps = graph.variables[edge], steps + 3
                if walk.touches[variable] == 1:
                    may_join = _may_join(graph, goal, walk, size, lost, variable, left - 1)
                    walk.candidates[end], walk.lost[end] = variable, lost if may_join else -1
                    end += 1
            if end > walk.levels[size, END]:
                walk.levels[size, END], lost = end, lost + 1
                spare[place] -= 1
                if spare[place] < 0:
                    return steps
    return steps


@inline
def _may_grow(graph: Graph, goal: Goal, walk: Walk, size: int, lost: int, touches: int) -> bool:
    """Whether b can end within its limit, if the variables to come touch the set so often in all."""
    left, odd = goal.size - size, walk.levels[size, ODD]
    closed = min(touches, odd - lost)
    opened = max(0, left * graph.least_degree - closed - 2 * goal.most_links[left])
    return odd - closed + opened <= goal.most_odd


@inline
def _may_join(graph: Graph, goal: Goal, walk: Walk, size: int, lost: int, variable: int, others: int) -> bool:
    """The same, if this variable is one of those to come, and the rest touch the set `others` times."""
    left, odd = goal.size - size - 1, walk.levels[size, ODD]
    degree, own = graph.degrees[variable], walk.touches[variable]
    closed = min(own + others, odd - lost)
    opened = max(
        0,
        degree + left * graph.least_degree - closed - 2 * goal.most_links[left + 1],
        degree - own - left * goal.most_links[2],
    )
    excess = walk.levels[size, EXCESS] + degree - 2 + left * (graph.least_degree - 2)
    return odd - closed + opened <= goal.most_odd and excess <= goal.most_excess
