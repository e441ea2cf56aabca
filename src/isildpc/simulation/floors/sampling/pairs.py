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

_CHILDREN, _OF_EACH_SIZE, _MOST_WITH_A_LOOSE_BIT = 8, 3000, 3
_NARROWEST, _A_COLUMN, _WIDEST = 10_000, 16, 150_000
_LEAST_SHARE = 1e-3
"""Of the first beam, for pairs so far apart that only those which share checks matter."""


def hidden_pairs(rig: Rig, point: float, effort: float) -> Sets:
    """Of each number of pairs, the sets that are guessed to fail most often there."""
    code, lift, sent = rig.experiment.code, link_lift(rig), rig.layout.sent.astype(np.int64)
    graph, names, places, bits = graph_of(code), names_for(code.n), np.full(code.n, -1), rig.alphabet.bits
    places[sent] = range(len(sent))
    spans = range(min(held_for_sets(rig.alphabet) * rig.alphabet.precoder_delay, len(sent)) // bits)
    if len(spans) < 2:
        return []
    samples = [sent[[0, span * bits]].tolist() for span in spans[1:]]
    prices = np.vstack([[DEAR, DEAR], prices_of(rig, samples, point)])
    width = round(effort * min(max(_NARROWEST, _A_COLUMN * len(sent) // lift), _WIDEST))
    most = round(effort * _OF_EACH_SIZE)

    def grown(beam: Beam, loose: bool, most: int) -> Beam:
        rig.check_cancelled()
        return cheapest(graph, Beam(*_children(graph, sent, places, bits, prices, *beam, loose)), most, names)

    beam = _first_pairs(graph, sent, bits, lift, prices, width, names)
    found = cheapest(graph, beam, most, names).sets()
    for pairs in range(2, MOST_RUNS + 1):
        # A bit that shares no check only ends a run. The detector finds another once that one is mended.
        found += grown(beam, True, most // 2).sets() if pairs <= _MOST_WITH_A_LOOSE_BIT else []
        beam = grown(beam, False, 1 + width // pairs)
        found += beam.at(np.arange(len(beam.members))[:most]).sets()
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
    loose: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """For each set its best few with one more pair, which lies on two of its odd checks or more.

    With `loose`, one bit of that pair lies on none.
    """
    size = members.shape[1]
    children = np.full((len(members) * _CHILDREN, size + 2), -1, np.int32)
    their_prices, costs = np.zeros((len(children), 2)), np.empty(_CHILDREN)
    is_odd, hits = np.zeros(len(graph.variable_starts), np.int64), np.zeros(len(places), np.int64)
    met = np.empty(len(places) + 1, np.int64)
    for row in range(len(members)):
        odd, bar = flip_checks(graph, members[row], is_odd)[1], np.inf
        count = meet_odd_checks(graph, members[row], is_odd, hits, met)
        costs[:] = np.inf
        for member in members[row]:
            hits[member] = -1
        for first in met[:count]:
            if hits[first] < 1 + loose or places[first] < 0:
                continue
            left, symbol = odd + graph.degrees[first] - 2 * hits[first], places[first] // bits
            best = squared_reach(size + 2, max(0, left + graph.least_degree - 2 * hits[first] * (not loose)))
            for span in range(1, len(pair_prices)):
                distance, data = prices[row, 0] + pair_prices[span, 0], prices[row, 1] + pair_prices[span, 1]
                if pair_prices[span, 0] >= DEAR:
                    continue
                if distance * best + data >= bar:
                    break
                for other in range(2 * bits):
                    place = (symbol + (span if other < bits else -span)) * bits + other % bits
                    if not 0 <= place < len(sent):
                        continue
                    # Each pair is met once: from its bit with more hits, or else from its first.
                    second, most_hits = sent[place], 0 if loose else hits[first] - (other >= bits)
                    if not max(0, 2 - hits[first]) <= hits[second] <= most_hits:
                        continue
                    still_odd = max(0, left + graph.degrees[second] - 2 * hits[second])
                    cost = distance * squared_reach(size + 2, still_odd) + data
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
