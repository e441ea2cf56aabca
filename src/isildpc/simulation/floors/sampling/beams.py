"""What the searches that start from the channel share: sets of columns, each with a guess at its rate."""

from typing import NamedTuple

import numpy as np

from isildpc.codes.graph.harmful_sets import ODD_CHECK
from isildpc.codes.graph.large_sets import flip_checks
from isildpc.codes.graph.set_state import Graph
from isildpc.compute.distinct import first_of_each
from isildpc.compute.jit import inline, kernel
from isildpc.simulation.floors.sampling.mixture import Mixture
from isildpc.simulation.floors.sampling.particles import Rig
from isildpc.simulation.floors.sampling.scouting import Sets, events_of_sets

DEAR = 1e6
_REACHES = np.array([0.55, 0.8])


class Beam(NamedTuple):
    members: np.ndarray
    """A row for each set, filled up with -1."""
    prices: np.ndarray
    """For each set, in nats: that of its distance if it were a codeword, and that of its data."""

    def at(self, indices: np.ndarray) -> "Beam":
        return Beam(self.members[indices], self.prices[indices])

    def sets(self) -> Sets:
        rows, gaps = np.sort(self.members, axis=1).tolist(), (self.members < 0).sum(axis=1).tolist()
        return [row[gap:] for row, gap in zip(rows, gaps, strict=True)]


def prices_of(rig: Rig, sets: Sets, point: float) -> np.ndarray:
    """As in a `Beam`, from the masses at two reaches. A set that makes no event is dear."""
    events = events_of_sets(rig, sets)
    near, far = (Mixture(rig, events.reaching(reach), point).log_masses() for reach in _REACHES)
    distances = np.maximum((near - far) / np.diff(4 * _REACHES**2), 1e-3)
    prices = np.column_stack([distances, -near - 4 * _REACHES[0] ** 2 * distances])
    return np.where(events.lengths[:, None] > 0, prices, DEAR)


def names_for(columns: int) -> np.ndarray:
    """A random number for each column, and then 0. Their sum names a set."""
    return np.append(np.random.default_rng(0).integers(2**57, size=columns), 0)


def cheapest(graph: Graph, beam: Beam, most: int, names: np.ndarray) -> Beam:
    """Each set once."""
    costs = weighed(graph, *beam)[0]
    order = np.argsort(costs, kind="stable")[: min(4 * most, np.isfinite(costs).sum())]
    firsts = first_of_each(names[beam.members[order]].sum(axis=1))
    return beam.at(order[firsts[:most]])


@inline
def squared_reach(size: int, odd: int) -> float:
    """The guess for an (a, b) set, over a codeword's. With many odd checks it must outvote them all."""
    return max(1 + ODD_CHECK * odd / size, (1 + odd / size) ** 2)


@kernel
def weighed(graph: Graph, members: np.ndarray, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cost of each set, which is infinite for an empty one, and its reach."""
    costs, reaches = np.empty(len(members)), np.empty(len(members))
    is_odd = np.zeros(len(graph.variable_starts), np.int64)
    for row in range(len(members)):
        size, odd = flip_checks(graph, members[row], is_odd)
        flip_checks(graph, members[row], is_odd)
        squared = squared_reach(max(1, size), odd)
        costs[row], reaches[row] = (
            prices[row, 0] * squared + prices[row, 1] if size else np.inf,
            squared**0.5 / 2,
        )
    return costs, reaches


@inline
def meet_odd_checks(
    graph: Graph, members: np.ndarray, is_odd: np.ndarray, hits: np.ndarray, met: np.ndarray
) -> int:
    """List the columns on odd checks in `met`, and count their `hits`. It clears `is_odd`."""
    count = 0
    for member in members:
        for edge in range(graph.check_starts[member], graph.check_starts[member + 1]):
            check = np.int64(graph.checks[edge])
            for at in range(graph.variable_starts[check], graph.variable_starts[check + is_odd[check]]):
                met[count] = graph.variables[at]
                count += hits[graph.variables[at]] == 0
                hits[graph.variables[at]] += 1
            is_odd[check] = 0
    return count


@inline
def dearest(costs: np.ndarray) -> int:
    found = 0
    for slot in range(1, len(costs)):
        if costs[slot] > costs[found]:
            found = slot
    return found
