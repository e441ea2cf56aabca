"""The trapping sets that are most likely to make an error floor, as far as a budget of work reaches.

Work is counted in the steps of `set_search`, of which a core takes roughly 1e9 a second. Nothing here reads
a clock or starts a thread, so one budget gives one result.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from isildpc.codes.code import Code
from isildpc.codes.graph.set_search import MAX_ODD, MAX_SIZE, SetSearch, graph_of, is_possible
from isildpc.codes.graph.set_search import orbit_lift as orbit_lift
from isildpc.codes.graph.set_state import ORBITS, SETS, Graph

_LARGEST = 24
_PARTS = (0, 1 / 128, 1 / 16, 1 / 4, 1)
"""A search is run in these growing parts, so that its cost is known before much is spent on it."""
_SHARE_FOR_CYCLES = 0.25


class SetClass(NamedTuple):
    """The leafless elementary sets of `a` variables and `b` odd checks."""

    a: int
    b: int
    count: int | None  # type: ignore[assignment]
    """All the sets of the class, or None if its search was not finished."""
    members: np.ndarray
    """A row of rising columns for each orbit under `orbit_lift`, or for a sample of the orbits."""


def small_sets(code: Code, work: float, most: int = 100_000) -> list[SetClass]:
    """The classes that are not empty, the most harmful first, with at most `most` members in all.

    Each size has one search under way, which is followed by one for a larger b. The search that promises to
    be the cheapest always runs next.
    """
    graph = graph_of(code)
    found: dict[tuple[int, int], SetClass] = {}
    left = work - _find_shortest_cycles(graph, work * _SHARE_FOR_CYCLES, most, found)
    limits = {size: _rising_limits(graph, size) for size in range(2, min(_LARGEST, code.n) + 1)}
    running = [
        _Attempt(graph, size, odd, most, 0)
        for size in limits
        if (odd := next(limits[size], None)) is not None
    ]
    while left > 0 and (affordable := [one for one in running if one.expected - one.spent <= left]):
        attempt = min(affordable, key=lambda one: one.expected * _reluctance(one.search))
        left -= attempt.step()
        if attempt.is_finished:
            running.remove(attempt)
            _collect(attempt, found)
            if (odd := next(limits[attempt.search.size], None)) is not None:
                running.append(_Attempt(graph, attempt.search.size, odd, most, attempt.spent))
    for attempt in running:
        _collect(attempt, found)
    return _thinned(sorted(found.values(), key=_harmlessness), most)


def class_count(code: Code, a: int, b: int, work: float) -> int | None:
    """The number of leafless elementary (a, b) sets, or None if counting them would take more than `work`."""
    graph = graph_of(code)
    if a > code.n or b < 0 or not is_possible(graph, a, b):
        return 0
    if a > MAX_SIZE or b > MAX_ODD:
        return None
    attempt = _Attempt(graph, a, b, 0, 0)
    # The forecast from a small part is rough, so only one far beyond the budget ends the search early.
    while not attempt.is_finished and attempt.spent <= work and attempt.expected <= 4 * work:
        attempt.step()
    return int(attempt.search.tally.counts[b, SETS]) if attempt.is_finished else None


class _Attempt:
    """A search that runs a slice at a time, and forecasts its whole cost in `expected`."""

    def __init__(self, graph: Graph, size: int, most_odd: int, room: int, expected: float) -> None:
        self.search = SetSearch(graph, size, most_odd, room)
        self.spent, self.expected, self.is_finished = 0, expected, False
        self._slices = self._run()

    def step(self) -> int:
        steps = next(self._slices, None)
        self.is_finished = steps is None
        return steps or 0

    def _run(self) -> Iterator[int]:
        search = self.search
        for start, stop in zip(_PARTS, _PARTS[1:], strict=False):
            for steps in search.part(start, stop):
                self.spent += steps
                divided = int(search.tally.steps[search.split_size :].sum())
                at_least = self.spent + divided * (1 / stop - 1)
                self.expected = max(self.expected, at_least)
                yield steps
            self.expected = at_least if self.spent else 0


def _reluctance(search: SetSearch) -> float:
    """A weight on the cost of a search. Of two that cost the same, the one for smaller sets is worth more."""
    return float(search.size**2)


def _harmlessness(kind: SetClass) -> tuple[float, int]:
    """A set needs more noise to form the larger it is, and holds the decoder less the more odd checks it has."""
    return kind.a + 2 * kind.b, kind.b


def _rising_limits(graph: Graph, size: int) -> Iterator[int]:
    """The values of b that are worth a search: those at which variables of a usual degree could be absorbing."""
    usual = int(np.median(graph.degrees))
    highest = min(size * max(1, (usual - 1) // 2), max(6, 2 * usual - 2), MAX_ODD)
    return (odd for odd in range(highest + 1) if is_possible(graph, size, odd))


def _find_shortest_cycles(
    graph: Graph, work: float, room: int, found: dict[tuple[int, int], SetClass]
) -> int:
    """Add the shortest cycles whatever their b, so that a code with no harmful set still gives something."""
    spent = 0
    for size in range(2, _LARGEST + 1):
        attempt = _Attempt(graph, size, min(size * max(0, int(graph.degrees.max()) - 2), MAX_ODD), room, 0)
        while not attempt.is_finished and spent <= (work if attempt.search.tally.counts.any() else 4 * work):
            spent += attempt.step()
        _collect(attempt, found)
        if found or not attempt.is_finished:
            break
    return spent


def _collect(attempt: _Attempt, found: dict[tuple[int, int], SetClass]) -> None:
    """Keep what the attempt adds: a whole class, or more of one that is known only in part."""
    search = attempt.search
    for odd in np.flatnonzero(search.tally.counts[:, ORBITS]).tolist():
        known = found.get((search.size, odd))
        if known is None or known.count is None:
            count = int(search.tally.counts[odd, SETS]) if attempt.is_finished else None
            members = search.samples(odd)
            if known is None or attempt.is_finished or len(members) > len(known.members):
                found[search.size, odd] = SetClass(search.size, odd, count, members)


def _thinned(classes: list[SetClass], most: int) -> list[SetClass]:
    """A tenth of the room is shared evenly. The rest goes to the classes in their order."""
    classes, random = classes[:most], np.random.default_rng(0)
    assured = [min(len(kind.members), max(1, most // (10 * len(classes)))) for kind in classes]
    spare, thinned = most - sum(assured), []
    for kind, own in zip(classes, assured, strict=True):
        kept = min(len(kind.members), own + spare)
        spare -= kept - own
        rows = np.sort(random.choice(len(kind.members), kept, replace=False))
        thinned.append(kind._replace(members=kind.members[rows]))
    return thinned
