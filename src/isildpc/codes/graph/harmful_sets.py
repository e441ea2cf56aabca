"""The trapping sets that are most likely to make an error floor, as far as a budget of work reaches.

Work is counted in the steps of `set_search`, of which 1e9 take a core one or two seconds. Nothing here reads
a clock or starts a thread, so one budget gives one result.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from isildpc.codes.code import Code
from isildpc.codes.graph.set_search import MAX_ODD, MAX_SIZE, SLICE_STEPS, SetSearch, graph_of, is_possible
from isildpc.codes.graph.set_search import orbit_lift as orbit_lift
from isildpc.codes.graph.set_state import ORBITS, SETS, Graph
from isildpc.compute.progress import Progress, silent

ODD_CHECK = 2.4
"""An (a, b) set fails about as often as a codeword of a + 2.4 b bits would."""
_LARGEST = 24
_PARTS = (0, 1 / 128, 1 / 16, 1 / 4, 1)
"""A search is run in these growing parts, so that its cost is known before much is spent on it."""
_SLICES = 400
"""A budget is spent in at least so many slices, so that the last one overshoots it by little."""


class SetClass(NamedTuple):
    """The leafless elementary sets of `a` variables and `b` odd checks."""

    a: int
    b: int
    count: int | None  # type: ignore[assignment]
    """All the sets of the class, or None if its search was not finished."""
    members: np.ndarray
    """A row of rising columns for each orbit under `orbit_lift`, or for a sample of the orbits."""


def small_sets(code: Code, work: float, most: int = 100_000, progress: Progress = silent) -> list[SetClass]:
    """The classes that are not empty, the most harmful first, with at most `most` members in all."""
    survey = _Survey(graph_of(code), work, most, progress)
    survey.find_shortest_cycles()
    survey.find_smallest_dense_sets()
    survey.spend_the_rest()
    # A set forms more rarely the larger it is, and holds the decoder less the more odd checks it has.
    return _thinned(sorted(survey.found.values(), key=lambda kind: (kind.a + 2 * kind.b, kind.b)), most)


def class_count(code: Code, a: int, b: int, work: float, progress: Progress = silent) -> int | None:
    """The number of leafless elementary (a, b) sets, or None if counting them would take more than `work`."""
    graph = graph_of(code)
    if not 2 <= a <= code.n or b < 0 or not is_possible(graph, a, b):
        return 0
    if a > MAX_SIZE or b > MAX_ODD:
        return None
    attempt = _Attempt(SetSearch(graph, a, b, room=0), work)
    # The forecast from a small part is rough, so only one far beyond the budget ends the search early.
    while not attempt.is_finished and attempt.spent <= work and attempt.expected <= 3 * work:
        progress("Counting trapping sets", attempt.spent / max(work, 1))
        attempt.step()
    return int(attempt.search.tally.counts[b, SETS]) if attempt.is_finished else None


class _Attempt:
    """A search that runs a slice at a time, and forecasts its whole cost in `expected`."""

    def __init__(self, search: SetSearch, budget: float, at_least: float = 0) -> None:
        self.search, self.spent, self.expected, self.is_finished = search, 0, at_least, False
        self._slices = self._run(int(min(1 + budget / _SLICES, SLICE_STEPS)), at_least)

    def step(self) -> int:
        steps = next(self._slices, None)
        self.is_finished = steps is None
        return steps or 0

    def _run(self, slice_steps: int, at_least: float) -> Iterator[int]:
        for start, stop in pairwise(_PARTS):
            for steps in self.search.part(start, stop, slice_steps):
                self.spent += steps
                divided = int(self.search.tally.steps[self.search.split_size :].sum())
                self.expected = max(at_least, self.spent + divided * (1 / stop - 1))
                yield steps


class _Survey:
    """The searches of one code, which share a budget."""

    def __init__(self, graph: Graph, work: float, room: int, progress: Progress) -> None:
        self._progress = progress
        self.found: dict[tuple[int, int], SetClass] = {}
        self._graph, self._work, self._left, self._room = graph, work, work, room
        self._sizes = range(2, min(_LARGEST, len(graph.degrees)) + 1)
        self._complete_to = dict.fromkeys(self._sizes, -1)
        """For each size, the largest b that has been searched to the end."""
        self._usual_degree = int(np.median(graph.degrees))

    def find_shortest_cycles(self) -> None:
        """These are taken whatever their b, so that a code with no harmful set still gives something."""
        for size in self._sizes:
            attempt = self._attempt(size, min(size * max(0, int(self._graph.degrees.max()) - 2), MAX_ODD))
            while not attempt.is_finished and attempt.spent < min(self._work / 10, self._left):
                self._advance(attempt)
            self._collect(attempt)
            if self.found or self._left <= 0:
                return

    def find_smallest_dense_sets(self) -> None:
        """With high degrees, the first sets with b up to a are costly to reach, and they make the floor."""
        for size in self._sizes:
            if self._left <= 0 or any(b <= a for a, b in self.found):
                return
            if (most_odd := min(size, self._most_odd(size))) > self._complete_to[size]:
                attempt = self._attempt(size, most_odd)
                while not attempt.is_finished and self._affords(attempt):
                    self._advance(attempt)
                self._collect(attempt)
                if not attempt.is_finished:
                    return

    def spend_the_rest(self) -> None:
        """Each size has a search under way, which is followed by one for the next b.

        The one that promises to be the cheapest runs next, with a preference for small sets.
        """
        running = [attempt for size in self._sizes for attempt in self._next_attempt(size, 0)]
        while affordable := list(filter(self._affords, running)):
            attempt = min(affordable, key=lambda one: one.expected * one.search.size**3)
            self._advance(attempt)
            if attempt.is_finished:
                self._collect(attempt)
                running.remove(attempt)
                running += self._next_attempt(attempt.search.size, attempt.spent)
        for attempt in running:
            self._collect(attempt)

    def _most_odd(self, size: int) -> int:
        """The largest b worth a search. Variables of the usual degree must be able to absorb that many."""
        degree = self._usual_degree
        return min(size * max(1, (degree - 1) // 2), max(6, 2 * degree - 2), MAX_ODD)

    def _advance(self, attempt: _Attempt) -> None:
        self._progress("Searching for trapping sets", 1 - self._left / max(self._work, 1))
        self._left -= attempt.step()

    def _affords(self, attempt: _Attempt) -> bool:
        return max(0, attempt.expected - attempt.spent) < self._left

    def _attempt(self, size: int, most_odd: int, at_least: float = 0) -> _Attempt:
        return _Attempt(SetSearch(self._graph, size, most_odd, self._room), self._work, at_least)

    def _next_attempt(self, size: int, at_least: float) -> list[_Attempt]:
        for odd in range(self._complete_to[size] + 1, self._most_odd(size) + 1):
            if is_possible(self._graph, size, odd):
                return [self._attempt(size, odd, at_least)]
        return []

    def _collect(self, attempt: _Attempt) -> None:
        """Keep what the attempt adds: a whole class, or more of one that is known only in part."""
        search, is_whole = attempt.search, attempt.is_finished
        if is_whole:
            self._complete_to[search.size] = search.most_odd
        for odd in np.flatnonzero(search.tally.counts[:, ORBITS]).tolist():
            known, members = self.found.get((search.size, odd)), search.samples(odd)
            if known is None or (known.count is None and (is_whole or len(members) > len(known.members))):
                count = int(search.tally.counts[odd, SETS]) if is_whole else None
                self.found[search.size, odd] = SetClass(search.size, odd, count, members)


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
