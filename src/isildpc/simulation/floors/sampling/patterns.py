"""The data that an error event meets, drawn so that they favour it.

An event's shift m depends on the values of its symbols. Those are drawn in proportion to exp(-m.m / 2), by a
particle filter. Symbols whose responses overlap form a cluster, and each cluster is drawn on its own.
"""

import math
from typing import NamedTuple

import numpy as np

from isildpc.compute.jit import borrowing_kernel, inline
from isildpc.simulation.floors.sampling.entries import MASK, MASK_BITS
from isildpc.simulation.floors.sampling.events import Events

_BEAM = 16
"""How many patterns are carried along a cluster. Most are copies, which are kept once, with their number."""


class _Members(NamedTuple):
    """The filter's distinct patterns. The first two are [symbol, member]."""

    values: np.ndarray
    parents: np.ndarray
    overlaps: np.ndarray
    """[turn, member, lag]: what its symbols so far add to the correlation, from the present step on."""
    copies: np.ndarray
    """[turn, member]. The two turns are those of the present symbol and the next."""
    odds: np.ndarray
    """For each value of the present symbol and each member, summed with those before."""


def drawn_patterns(
    events: Events, changes: np.ndarray, correlation: np.ndarray, key: np.uint64, width: int
) -> tuple[np.ndarray, np.ndarray]:
    """For each event the values of its symbols, unless `width` is 0; and the logarithm of their weight.

    The weights average to the mean of exp(-m.m / 2) over all data. `changes` is [mask, value].
    """
    values, parents = np.empty((2, events.lengths.max(initial=0), _BEAM), np.uint8)
    members = _Members(
        values, parents, np.zeros((2, _BEAM, len(correlation))), np.empty((2, _BEAM)),
        np.empty(_BEAM * changes.shape[1]),
    )  # fmt: skip
    patterns, log_weights = np.zeros((events.size, width), np.uint8), np.empty(events.size)
    _draw(*events[:4], changes, correlation, key, members, patterns, log_weights)
    return patterns, log_weights


@borrowing_kernel
def _draw(
    starts: np.ndarray,
    lengths: np.ndarray,
    entries: np.ndarray,
    reaches: np.ndarray,
    changes: np.ndarray,
    correlation: np.ndarray,
    key: np.uint64,
    members: _Members,
    patterns: np.ndarray,
    log_weights: np.ndarray,
) -> None:
    values, parents, overlaps, copies, odds = members
    size, span, draws = changes.shape[1], len(correlation), 0
    for event in range(len(starts)):
        own, scale = entries[starts[event] : starts[event] + lengths[event]], reaches[event] ** 2 / 2
        log_weight, weight, origin, count = 0.0, 1.0, 0, 1
        for index in range(len(own)):
            now, mask = index % 2, own[index] & MASK
            gap = (own[index + 1] >> MASK_BITS) - (own[index] >> MASK_BITS) if index + 1 < len(own) else span
            if index == origin:
                count, copies[now, 0] = 1, _BEAM
                for lag in range(span):
                    overlaps[now, 0, lag] = 0.0
            largest = _weigh(changes[mask], correlation[0], scale, overlaps[now], copies[now, :count], odds)
            total, draws = odds[count * size - 1], draws + 1
            log_weight, weight = log_weight + largest, weight * total / (_BEAM * size)
            if gap < span or patterns.shape[1]:
                drawn = _BEAM if gap < span else 1
                count = _resample(members, index, count, size, drawn, _uniform(key, draws))
            if gap < span:
                for member in range(count):
                    change, parent = 2 * changes[mask, values[index, member]], parents[index, member]
                    for lag in range(span):
                        overlaps[1 - now, member, lag] = (
                            overlaps[now, parent, lag + gap] + change * correlation[lag + gap]
                            if lag + gap < span
                            else 0.0
                        )
            else:
                member = 0
                for earlier in range(index, origin - 1 if patterns.shape[1] else index, -1):
                    patterns[event, earlier], member = values[earlier, member], parents[earlier, member]
                origin = index + 1
        log_weights[event] = log_weight + math.log(weight)


@inline
def _weigh(
    changes: np.ndarray,
    energy: float,
    scale: float,
    overlaps: np.ndarray,
    copies: np.ndarray,
    odds: np.ndarray,
) -> float:
    """Fill the `odds`. Gives the logarithm of their unit."""
    count, largest = len(copies), -np.inf
    for value in range(len(changes)):
        for member in range(count):
            power = -scale * changes[value] * (changes[value] * energy + overlaps[member, 0])
            odds[value * count + member], largest = power, max(largest, power)
    last, gain, total = largest, 1.0, 0.0
    for value in range(len(changes)):
        for member in range(count):
            power = odds[value * count + member]
            if power != last:  # neighbours are often alike
                last, gain = power, math.exp(power - largest)
            total += gain * copies[member]
            odds[value * count + member] = total
    return largest


@inline
def _resample(members: _Members, index: int, count: int, size: int, drawn: int, offset: float) -> int:
    """Extend the `count` members by this symbol, at evenly spaced marks. Gives the number of the new ones."""
    spacing, passed, found = drawn / members.odds[count * size - 1], 0, 0
    for value in range(size):
        for member in range(count):
            reached = min(drawn, int(members.odds[value * count + member] * spacing + offset))
            if reached > passed:
                members.values[index, found], members.parents[index, found] = value, member
                members.copies[1 - index % 2, found] = reached - passed
                passed, found = reached, found + 1
    return found


@inline
def _uniform(key: np.uint64, count: int) -> float:
    """Far enough from 0 and 1 that rounding cannot lose a mark."""
    mixed = key + np.uint64(count) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return ((mixed >> np.uint64(32)) + 0.5) * 2.0**-32
