"""Error events that start from the channel: runs of wrong symbols, and the bits that hide them.

A run costs the channel about as much as one error, and only needs the right data. So a trapping set that
holds a run or two is too large for the search of the graph, and yet nearer than those that it lists. A beam
search grows such sets from every run, by the bits and short runs that mend the most checks.
"""

import itertools
from typing import NamedTuple

import numpy as np

from isildpc.codes.graph.large_sets import flip_checks
from isildpc.codes.graph.set_search import graph_of
from isildpc.codes.graph.set_state import Graph
from isildpc.compute.jit import inline, kernel
from isildpc.simulation.floors.sampling.beams import (
    DEAR,
    Beam,
    cheapest,
    dearest,
    meet_odd_checks,
    names_for,
    prices_of,
    squared_reach,
    weighed,
)
from isildpc.simulation.floors.sampling.particles import Rig, joined
from isildpc.simulation.floors.sampling.scouting import Sets, link_lift

STRIDES = 1, 2
"""Runs take every symbol where the channel has a null at one end of its band, and every other where it has
one at both.
"""
_LONGEST_FIRST, _LONGEST_ADDED, _MOST_ADDED, _CHILDREN = 24, 4, 5, 6
_ROOM = _LONGEST_FIRST + _LONGEST_ADDED * _MOST_ADDED
_NARROWEST, _WIDEST = 4000, 30_000


class HiddenRuns(NamedTuple):
    sets: Sets
    """One of each orbit under `link_lift`, or a few."""
    reaches: np.ndarray
    """As guessed from their odd checks."""


def hidden_runs(rig: Rig, point: float, effort: float) -> HiddenRuns:
    """The sets that are guessed to fail most often there. A run flips the last bit of each symbol's label."""
    code, bits, lift = rig.experiment.code, rig.alphabet.bits, link_lift(rig)
    graph, columns = graph_of(code), rig.layout.sent[bits - 1 :: bits].astype(np.int64)
    if len(columns) < 2:
        return HiddenRuns([], np.zeros(0))
    places, prices = np.full(code.n, -1), _prices_of_runs(rig, columns, point)
    places[columns] = range(len(columns))
    width = round(effort * min(max(_NARROWEST, 6 * len(columns) // lift), _WIDEST))
    names = names_for(code.n)
    beam, levels = _first_runs(graph, columns, lift, prices, width, names), list[Beam]()
    for _ in range(_MOST_ADDED):
        rig.check_cancelled()
        levels.append(beam)
        beam = cheapest(graph, Beam(*_children(graph, columns, places, prices, *beam)), width, names)
    found = cheapest(graph, joined([*levels, beam]), round(effort * _NARROWEST), names)
    return HiddenRuns(found.sets(), weighed(graph, *found)[1])


def _prices_of_runs(rig: Rig, columns: np.ndarray, point: float) -> np.ndarray:
    """[stride, length, 2]: as in a `Beam`. Too long a run is dear."""
    every = itertools.product(STRIDES, range(1, _LONGEST_FIRST + 1))
    shapes = [(stride, length) for stride, length in every if stride * (length - 1) < len(columns)]
    prices = np.full((max(STRIDES) + 1, _LONGEST_FIRST + 1, 2), DEAR)
    prices[*np.transpose(shapes)] = prices_of(
        rig, [columns[: stride * length : stride].tolist() for stride, length in shapes], point
    )
    return prices


def _first_runs(
    graph: Graph, columns: np.ndarray, lift: int, prices: np.ndarray, width: int, names: np.ndarray
) -> Beam:
    """Short runs need the most help, so they would lose against long ones. Each shape has its share."""
    beams = []
    for stride, length in itertools.product(STRIDES, range(2, _LONGEST_FIRST + 1)):
        starts = np.flatnonzero(columns[: max(0, len(columns) - stride * (length - 1))] % lift == 0)
        members = np.full((len(starts), _ROOM), -1, np.int32)
        members[:, :length] = columns[starts[:, None] + stride * np.arange(length)]
        own = Beam(members, np.tile(prices[stride, length], (len(starts), 1)))
        beams.append(cheapest(graph, own, 1 + width // (length * (length - 1)), names))
    return joined(beams)


@kernel
def _children(
    graph: Graph,
    columns: np.ndarray,
    places: np.ndarray,
    run_prices: np.ndarray,
    members: np.ndarray,
    prices: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """For each set its best few with one more bit, or one more run whose ends both lie on odd checks."""
    children = np.full((len(members) * _CHILDREN, _ROOM), -1, np.int32)
    their_prices, costs = np.zeros((len(children), 2)), np.empty(_CHILDREN)
    is_odd, hits = np.zeros(len(graph.variable_starts), np.int64), np.zeros(len(places), np.int64)
    met = np.empty(len(places) + 1, np.int64)
    for row in range(len(members)):
        size, odd = flip_checks(graph, members[row], is_odd)
        own, bar = members[row, :size], np.inf
        count = meet_odd_checks(graph, own, is_odd, hits, met)
        for slot in range(_CHILDREN):
            costs[slot] = np.inf
        for member in own:
            hits[member] = -1
        for index in range(count * len(STRIDES)):
            first, stride = met[index // len(STRIDES)], STRIDES[index % len(STRIDES)]
            column, left = first, odd
            for length in range(1, _LONGEST_ADDED + 1):
                if hits[column] < 0:
                    break
                left += graph.degrees[column] - 2 * hits[column]
                if hits[column] and (length > 1 or stride == 1):
                    distance = prices[row, 0] + run_prices[stride, length, 0]
                    data = prices[row, 1] + run_prices[stride, length, 1]
                    cost = distance * squared_reach(size + length, max(left, 0)) + data
                    if cost < bar:
                        slot = dearest(costs)
                        child, costs[slot] = row * _CHILDREN + slot, cost
                        their_prices[child, 0], their_prices[child, 1] = distance, data
                        _write_child(own, columns, first, places[first], stride, length, children[child])
                        bar = costs[dearest(costs)]
                if places[first] < 0 or places[first] + stride * length >= len(columns):
                    break
                column = columns[places[first] + stride * length]
        for index in range(count + size):
            hits[met[index] if index < count else own[index - count]] = 0
    return children, their_prices


@inline
def _write_child(
    parent: np.ndarray, columns: np.ndarray, first: int, place: int, stride: int, length: int, out: np.ndarray
) -> None:
    for index in range(len(parent)):
        out[index] = parent[index]
    for index in range(_LONGEST_ADDED):
        out[len(parent) + index] = columns[place + stride * index] if 0 < index < length else -1
    out[len(parent)] = first
