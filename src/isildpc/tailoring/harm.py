"""A guess at a code's floor from its small trapping sets, with no decoding. It serves to compare like codes.

An (a, b) set fails about as often as a codeword of a + 2.4 b bits would. On an ISI channel, its distance is
that of its own bits in the order sent, over the data that allow it. Larger sets that hold runs count too:
once the small ones are mended, those are what is left.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from isildpc.channels.channel import Channel
from isildpc.codes.code import Code
from isildpc.codes.graph.harmful_sets import ODD_CHECK
from isildpc.codes.graph.set_search import SetSearch, graph_of, is_possible
from isildpc.codes.graph.set_state import ORBITS, SETS, Graph
from isildpc.compute.roots import root_between
from isildpc.link.receiver import Receiver
from isildpc.simulation.experiment import Experiment
from isildpc.simulation.floors.sampling.mixture import Mixture
from isildpc.simulation.floors.sampling.particles import Rig
from isildpc.simulation.floors.sampling.runs import hidden_runs
from isildpc.simulation.floors.sampling.scouting import events_of_sets, link_lift
from isildpc.simulation.floors.sampling.variation import can_be_varied

Horizon = dict[int, int]
"""For each size a, the largest b that is searched."""
_LARGEST, _MOST_ODD, _ROOM = 20, 6, 400
_ENOUGH_SETS, _DEEPER = 300, 4.0
"""The horizon ends once it holds so many orbits, and lies this far past the lightest, in bits of a codeword.
"""
_RUN_EFFORT = 0.1
_TAIL_FACTOR = 0.07
"""About what turns exp(-x^2 / 2) into Q(x), at the rates of a floor."""


class Sets(NamedTuple):
    members: list[list[int]]
    """One of each orbit, or a sample of those."""
    reaches: np.ndarray
    counts: np.ndarray
    """How many sets each stands for."""


def horizon_of(code: Code, work: float) -> Horizon:
    """The lightest classes, as far as one search of them all takes about this much `work`."""
    graph, horizon, costs, found = graph_of(code), Horizon(), dict[int, float](), dict[tuple[int, int], int]()
    classes = [(a, b) for a in range(2, min(_LARGEST, code.n) + 1) for b in range(_MOST_ODD + 1)]
    too_dear = list[tuple[int, int]]()
    for a, b in sorted(classes, key=lambda pair: _weight(*pair)):
        lightest = min((_weight(*pair) for pair, orbits in found.items() if orbits), default=math.inf)
        if len(too_dear) > 3 or (sum(found.values()) > _ENOUGH_SETS and _weight(a, b) > lightest + _DEEPER):
            break
        if not is_possible(graph, a, b) or any(a >= size and b >= odd for size, odd in too_dear):
            continue
        left = work - sum(costs.values()) + costs.get(a, 0)
        search, spent = _searched(graph, a, b, 0, left)
        if spent > left:
            too_dear.append((a, b))
        else:
            horizon[a], costs[a], found[a, b] = b, spent, int(search.tally.counts[b, ORBITS])
    return horizon


def sets_within(code: Code, horizon: Horizon) -> Sets:
    graph, members, reaches, counts = graph_of(code), list[list[int]](), list[float](), list[float]()
    for a, most in horizon.items():
        search = _searched(graph, a, most, _ROOM, math.inf)[0]
        for b in range(most + 1):
            members += (own := search.samples(b).tolist())
            reaches += [math.sqrt(_weight(a, b) / a) / 2] * len(own)
            counts += [search.tally.counts[b, SETS] / max(1, len(own))] * len(own)
    return Sets(members, np.array(reaches), np.array(counts))


def with_runs(sets: Sets, code: Code, channels: Sequence[Channel], point: float) -> Sets:
    """And the sets that runs of wrong symbols make harmful at about this point."""
    for channel in filter(can_be_varied, channels):
        rig = _rig(code, channel)
        runs, known = hidden_runs(rig, point, _RUN_EFFORT), set(map(tuple, sets.members))
        new = [at for at, own in enumerate(runs.sets) if tuple(own) not in known]
        sets = Sets(
            sets.members + [runs.sets[at] for at in new],
            np.append(sets.reaches, runs.reaches[new]),
            np.append(sets.counts, [link_lift(rig)] * len(new)),
        )
    return sets


class Harm:
    """The sets of one code on some channels. A point is Eb/N0 in dB at the design rate."""

    def __init__(self, code: Code, sets: Sets, channels: Sequence[Channel]) -> None:
        self.sets, self._parts = sets, []
        for channel in channels if sets.members else ():
            rig = _rig(code, channel)
            self._parts.append((rig, events_of_sets(rig, sets.members)._replace(reaches=sets.reaches)))

    def log_rates(self, point: float) -> np.ndarray:
        """Of each orbit, summed over the channels."""
        total = np.full(len(self.sets.members), -1e4)
        for rig, events in self._parts:
            rig.random = np.random.default_rng(0)
            masses = np.where(events.lengths > 0, Mixture(rig, events, point).log_masses(), -1e4)
            total = np.logaddexp(total, masses + np.log(_TAIL_FACTOR * self.sets.counts))
        return total

    def log_rate(self, point: float) -> float:
        return float(np.logaddexp.reduce(self.log_rates(point), initial=-1e4))

    def point_for(self, fer: float) -> float:
        """Where these sets alone would fail so often. Without any, that is below all noise levels."""
        lowest, highest = -10.0, 50.0
        if self.log_rate(lowest) < math.log(fer):
            return lowest
        if self.log_rate(highest) > math.log(fer):
            return highest
        return root_between(lambda point: self.log_rate(point) - math.log(fer), lowest, highest, 0.01)


def _rig(code: Code, channel: Channel) -> Rig:
    return Rig(Experiment(code, channel, Receiver(), wants_coset=True), np.random.default_rng(0))


def _weight(a: int, b: int) -> float:
    return a + ODD_CHECK * b


def _searched(graph: Graph, a: int, b: int, room: int, most: float) -> tuple[SetSearch, float]:
    search, spent = SetSearch(graph, a, b, room), 0.0
    for steps in search.part(slice_steps=int(min(most / 4 + 1, 1e7))):
        if (spent := spent + steps) > most:
            break
    return search, spent
