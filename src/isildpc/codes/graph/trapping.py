"""The exhaustive count of a code's small trapping sets, on all cores."""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import wait
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from isildpc.codes.code import Code
from isildpc.codes.graph.set_search import (
    MAX_ODD,
    MAX_SIZE,
    STEPS_A_SECOND,
    SetSearch,
    estimated_steps,
    graph_of,
)
from isildpc.codes.graph.set_state import ORBITS, Graph
from isildpc.compute.progress import Progress, silent
from isildpc.compute.threads import resolve_workers, thread_pool
from isildpc.errors import InputError, real_number, whole_number
from isildpc.tables import Table

_REFUSED_STEPS = 3600 * STEPS_A_SECOND
_ADVISED_STEPS = 120 * STEPS_A_SECOND
_FEWEST_PARTS, _MOST_PARTS, _STEPS_A_PART = 8, 512, 20_000_000
_CUT_SHORT = {"max-time": "ran out of time", "interrupt": "was interrupted"}


@dataclass(frozen=True)
class TrappingClass:
    """The sets of one class. `TrappingSets` describes the fields."""

    a: int
    b: int
    count: int
    orbits: int
    absorbing: int
    fully_absorbing: int
    example: tuple[int, ...]


@dataclass(frozen=True)
class TrappingSets:
    """What `trapping_sets` found.

    Attributes
    ----------
    classes : tuple
        The classes that are not empty, by rising a and b. Each has `a`, `b`, the `count` of its sets, their
        `orbits` under the cyclic shift, how many of the sets are `absorbing` and `fully_absorbing`, and the
        columns of one `example`, counted from 0. In an absorbing set, each variable has more satisfied checks
        than unsatisfied ones. It is fully absorbing if that also holds for the variables outside it.
    a, b : int
        The limits that were asked for.
    complete_to : int
        Every set of up to this many variables is counted, and no larger one. It is `a` unless the search
        was cut short.
    lift : int
        The circulant size that the orbits refer to. It is 1 if the code is not quasi-cyclic.
    stopped : str
        Why the search ended: "done", "max-time" or "interrupt".

    Examples
    --------
    >>> found = trapping_sets(Code([[1, 1, 0], [0, 1, 1], [1, 0, 1]]), 3, 2)
    >>> found.complete_to, found.classes[0].example
    (3, (0, 1, 2))
    """

    classes: tuple[TrappingClass, ...]
    a: int
    b: int
    complete_to: int
    lift: int
    stopped: str

    @property
    def notes(self) -> list[str]:
        """How far the count is complete, in words."""
        reach = f"a up to {self.complete_to} and b up to {self.b}"
        if self.stopped != "done":
            return [
                f"The search for trapping sets {_CUT_SHORT[self.stopped]}. It is complete for {reach}; "
                "larger sets are not counted."
            ]
        if not self.classes:
            return [f"There is no leafless elementary trapping set with {reach}."]
        return [f"These are all the leafless elementary trapping sets with {reach}."]

    def table(self) -> Table:
        """A row for each class."""
        orbits = [f"Orbits (Z = {self.lift})"] if self.lift > 1 else []
        columns = ["a", "b", "Sets", *orbits, "Absorbing", "Fully absorbing", "Example (columns from 0)"]
        rows = [
            [
                *(kind.a, kind.b, kind.count, *([kind.orbits] if orbits else [])),
                *(kind.absorbing, kind.fully_absorbing, " ".join(map(str, kind.example))),
            ]
            for kind in self.classes
        ]
        return Table(columns, rows, "Trapping sets", self.notes)  # type: ignore[arg-type]

    def to_dict(self) -> dict[str, Any]:
        """The keys that `isildpc inspect --trapping-sets --json` adds."""
        return {
            "trapping_sets": [asdict(kind) | {"example": list(kind.example)} for kind in self.classes],
            "trapping_search": {name: value for name, value in vars(self).items() if name != "classes"},
        }

    def _repr_html_(self) -> str:
        return self.table().to_html()


def trapping_sets(
    code: Code,
    a: int,
    b: int,
    *,
    max_time: float | None = None,
    workers: int | None = None,
    progress: Progress = silent,
) -> TrappingSets:
    """Count all the small leafless elementary trapping sets of a code, by class.

    An $(a, b)$ set has $a$ variables, and $b$ checks that meet it an odd number of times. It is counted if
    it is connected, no check meets it more than twice, and each of its variables has at least two checks
    that meet it twice. The sets with $b = 0$ are codewords.

    Parameters
    ----------
    code : Code
        The code. A quasi-cyclic one is searched faster, whether or not it has its `lift`.
    a : int
        The most variables, from 1 to 40.
    b : int
        The most odd checks, from 0 to 200.
    max_time : float, optional
        Seconds of search. After them, or after an interrupt, the sizes that are complete are returned.
        Without it, a search that would take a core more than about an hour is refused.
    workers : int, optional
        Threads to use; they never change the result. By default, every core.
    progress : callable, optional
        Called with the name of the stage and the share done.

    Returns
    -------
    TrappingSets

    Examples
    --------
    >>> shift = lambda places: np.roll(np.eye(5, dtype=int), places, axis=1)
    >>> code = Code(np.block([[shift(row * column) for column in range(5)] for row in range(3)]))
    >>> [(kind.a, kind.b, kind.count, kind.orbits) for kind in trapping_sets(code, 4, 3).classes]
    [(3, 3, 100, 20), (4, 2, 150, 30)]
    """
    if not isinstance(code, Code):
        raise InputError(f"Trapping sets are those of a Code, not of {type(code).__name__}. Use `construct`.")
    a, b = checked_depth(a, b)
    seconds = math.inf if max_time is None else real_number("--max-time", max_time, 0)
    workers, graph, largest = resolve_workers(workers), graph_of(code), min(a, code.n)
    progress("Estimating the search for trapping sets", 0.0)
    expected = _cost(graph, largest, b, _REFUSED_STEPS)
    if expected > _REFUSED_STEPS and max_time is None:
        raise InputError(_too_deep(graph, a, b))

    start, spent = time.monotonic(), 0
    classes, complete_to, stopped = tuple[TrappingClass, ...](), 1, "done"

    def goes_on(steps: int) -> bool:
        elapsed = time.monotonic() - start
        share = max((spent + steps) / max(expected, 1), elapsed / (seconds or 1))
        progress(f"Counting trapping sets of {complete_to + 1} variables", min(share, 0.99))
        return elapsed < seconds

    try:
        for size in range(2, largest + 1):
            # The parts depend on the work so far and not on the workers, and so do the examples.
            parts = min(_FEWEST_PARTS + spent // _STEPS_A_PART, _MOST_PARTS)
            if (counted := _count_size(graph, size, b, parts, workers, goes_on)) is None:
                stopped = "max-time"
                break
            classes, complete_to, spent = classes + counted[0], size, spent + counted[1]
    except KeyboardInterrupt:
        stopped = "interrupt"
    return TrappingSets(classes, a, b, a if stopped == "done" else complete_to, graph.lift, stopped)


def checked_depth(a: int, b: int) -> tuple[int, int]:
    return (
        whole_number("The size a of a trapping set", a, 1, MAX_SIZE),
        whole_number("The number b of its odd checks", b, 0, MAX_ODD),
    )


def _count_size(
    graph: Graph, size: int, most_odd: int, parts: int, workers: int, goes_on: Callable[[int], bool]
) -> tuple[tuple[TrappingClass, ...], int] | None:
    """The classes of one size and the steps they took; None if `goes_on`, given the steps so far, says no."""
    stop, steps = threading.Event(), [0] * parts

    def run(part: int) -> SetSearch:
        search = SetSearch(graph, size, most_odd)
        for taken in search.part(part / parts, (part + 1) / parts):
            steps[part] += taken
            if stop.is_set():
                break
        return search

    futures = []
    try:
        for part in range(parts):
            futures.append(thread_pool(workers).submit(run, part))
        while goes_on(sum(steps)):
            if not wait(futures, timeout=0.1).not_done:
                return _classes([future.result() for future in futures]), sum(steps)
        return None
    finally:
        stop.set()
        for future in futures:
            future.cancel()


def _classes(searches: list[SetSearch]) -> tuple[TrappingClass, ...]:
    counts, classes = np.sum([search.tally.counts for search in searches], axis=0), []
    for odd in np.flatnonzero(counts[:, ORBITS]).tolist():
        example = next(row for search in searches for row in search.samples(odd))
        sets, orbits, absorbing, fully = counts[odd].tolist()
        size = searches[0].size
        classes.append(TrappingClass(size, odd, sets, orbits, absorbing, fully, tuple(example.tolist())))
    return tuple(classes)


def _cost(graph: Graph, a: int, b: int, enough: float) -> float:
    """The steps of a search up to (a, b). Sizes are added from the top, until they no longer matter."""
    total = 0.0
    for size in range(a, 1, -1):
        own = estimated_steps(graph, size, b, enough - total)
        total += own
        # Parity can make one size far cheaper than the next below it, so the top two always count.
        if total > enough or (size < a and own < total / 4):
            break
    return total


def _too_deep(graph: Graph, a: int, b: int) -> str:
    quick, slow = 1, min(a, len(graph.degrees))
    while slow - quick > 1:
        middle = (quick + slow) // 2
        is_quick = _cost(graph, middle, b, _ADVISED_STEPS) <= _ADVISED_STEPS
        quick, slow = (middle, slow) if is_quick else (quick, middle)
    return (
        f"Counting the trapping sets to ({a},{b}) would take a core more than an hour. "
        f"{quick},{b} takes a few minutes at most, and a smaller b allows a larger a. "
        "With --max-time, the search goes as far as it can."
    )
