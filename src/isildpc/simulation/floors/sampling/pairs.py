"""Error events behind a precoder: sets whose bits pair up.

One wrong bit would flip all later symbols, so the detector's errors come in pairs. It ties the bits of a pair
together as a check would. Cycles close through those ties, so no search of the code's graph lists these sets.
A beam search starts from the pairs that lie close, and adds the pairs that mend the most checks.
"""

import numpy as np

from isildpc.codes.graph.large_sets import flip_checks
from isildpc.codes.graph.set_search import graph_of
from isildpc.codes.graph.set_state import Graph
from isildpc.compute.jit import kernel
from isildpc.simulation.floors.sampling.beams import (
    DEAR,
    Beam,
    cheapest,
    dearest,
    meet_odd_checks,
    names_for,
    prices_of,
    squared_reach,
)
from isildpc.simulation.floors.sampling.particles import Rig, joined
from isildpc.simulation.floors.sampling.precoding import MOST_RUNS
from isildpc.simulation.floors.sampling.scouting import Sets, link_lift
from isildpc.simulation.floors.sampling.words import held_for_sets

_CHILDREN, _OF_EACH_SIZE = 8, 3000
_NARROWEST, _A_COLUMN, _WIDEST = 10_000, 16, 150_000
_LEAST_SHARE = 1e-3
"""Of the first beam, for pairs so far apart that only those which share checks matter."""


def hidden_pairs(rig: Rig, point: float, effort: float) -> Sets:
    """For each number of pairs, the sets that are guessed to fail most often there."""
    code, lift, sent = rig.experiment.code, link_lift(rig), rig.layout.sent.astype(np.int64)
    graph, names, places, bits = graph_of(code), names_for(code.n), np.full(code.n, -1), rig.alphabet.bits
    places[sent] = range(len(sent))
    spans = range(min(held_for_sets(rig.alphabet) * rig.alphabet.precoder_delay, len(sent)) // bits)
    if len(spans) < 2:
        return []
    prices = np.vstack(
        [[DEAR, DEAR], prices_of(rig, [sent[[0, span * bits]].tolist() for span in spans[1:]], point)]
    )
    width = round(effort * min(max(_NARROWEST, _A_COLUMN * len(sent) // lift), _WIDEST))
    beam, found = _first_pairs(graph, sent, bits, lift, prices, width, names), Sets()
    for pairs in range(1, MOST_RUNS + 1):
        rig.check_cancelled()
        found += cheapest(graph, beam, round(effort * _OF_EACH_SIZE), names).sets()
        if pairs < MOST_RUNS:
            children = Beam(*_children(graph, sent, places, bits, prices, *beam))
            beam = cheapest(graph, children, 1 + width // (pairs + 1), names)
    return found


def _first_pairs(
    graph: Graph, sent: np.ndarray, bits: int, lift: int, prices: np.ndarray, width: int, names: np.ndarray
) -> Beam:
    """Each span has its share, which falls as its price rises."""
    costs, beams = prices.sum(axis=1), list[Beam]()
    shares = np.exp((costs.min() - costs) / 2)
    firsts, others = np.flatnonzero(sent % lift == 0).repeat(bits), np.arange(bits)
    for span in np.flatnonzero(costs < DEAR).tolist() or [0]:
        seconds = (firsts // bits + span) * bits + np.resize(others, len(firsts))
        members = sent[np.column_stack([firsts, seconds])[seconds < len(sent)]].astype(np.int32)
        most = 1 + int(width * max(shares[span] / shares.sum(), _LEAST_SHARE))
        beams.append(cheapest(graph, Beam(members, np.tile(prices[span], (len(members), 1))), most, names))
    return joined(beams)


@kernel
def _children(
    graph: Graph,
    sent: np.ndarray,
    places: np.ndarray,
    bits: int,
    pair_prices: np.ndarray,
    members: np.ndarray,
    prices: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """For each set its best few with one more pair, which lies on two of its odd checks or more."""
    size = members.shape[1]
    children = np.full((len(members) * _CHILDREN, size + 2), -1, np.int32)
    their_prices, costs = np.zeros((len(children), 2)), np.empty(_CHILDREN)
    is_odd, hits = np.zeros(len(graph.variable_starts), np.int64), np.zeros(len(places), np.int64)
    met = np.empty(len(places) + 1, np.int64)
    for row in range(len(members)):
        odd, bar, most_hits = flip_checks(graph, members[row], is_odd)[1], np.inf, 0
        count = meet_odd_checks(graph, members[row], is_odd, hits, met)
        costs[:] = np.inf
        for member in members[row]:
            hits[member] = -1
        for first in met[:count]:
            most_hits = max(most_hits, hits[first])
        for first in met[:count]:
            if hits[first] < 0 or places[first] < 0:
                continue
            left, symbol = odd + graph.degrees[first] - 2 * hits[first], places[first] // bits
            best = squared_reach(
                size + 2, max(0, left + graph.least_degree - 2 * min(most_hits, hits[first]))
            )
            for span in range(1, len(pair_prices)):
                distance, data = prices[row, 0] + pair_prices[span, 0], prices[row, 1] + pair_prices[span, 1]
                if pair_prices[span, 0] >= DEAR:
                    continue
                if distance * best + data >= bar:
                    break
                for other in range(2 * bits):
                    place = (symbol + (span if other < bits else -span)) * bits + other % bits
                    second = sent[place] if 0 <= place < len(sent) else members[row, 0]
                    # Each pair is met once: from its bit with more hits, or else from its first.
                    if not 0 <= hits[second] < hits[first] + (other < bits) or hits[first] + hits[second] < 2:
                        continue
                    cost = (
                        distance
                        * squared_reach(size + 2, max(0, left + graph.degrees[second] - 2 * hits[second]))
                        + data
                    )
                    if cost < bar:
                        slot = dearest(costs)
                        child, costs[slot] = row * _CHILDREN + slot, cost
                        their_prices[child, 0], their_prices[child, 1] = distance, data
                        for index in range(size):
                            children[child, index] = members[row, index]
                        children[child, size], children[child, size + 1] = first, second
                        bar = costs[dearest(costs)]
        for index in range(count + size):
            hits[met[index] if index < count else members[row, index - count]] = 0
    return children, their_prices
