"""The mixture of mean shifts along error events, and the score that says how well it reaches a frame.

Let d be the channel's response to an event on the word sent, in units of sigma, and t its reach. The event's
shift is m = t d, and its score at the noise z is exp(m.z - m.m), which is about 1 where it starts to fail.
A frame's score r sums those of all events. The mixture draws words and noise from the true law times r.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from isildpc.channels.alphabet import Alphabet
from isildpc.channels.channel import alphabet_of, response_of
from isildpc.compute.jit import borrowing_kernel, inline, kernel
from isildpc.compute.lanes import entry, looked_up, pointer
from isildpc.compute.scratch import scratch
from isildpc.compute.simd import (
    GROUP,
    LANES,
    filled,
    fma,
    lane_bits,
    load,
    maximum,
    minimum,
    rows,
    store,
    where,
)
from isildpc.compute.vector_math import LOG2_E, exp2
from isildpc.simulation.floors.sampling.events import MASK_BITS, Events, ranges
from isildpc.simulation.floors.sampling.particles import Rig, Signal, dots
from isildpc.simulation.floors.sampling.words import WordPool

_BEAM = 16
"""How many patterns of data are carried along an event, to draw one that makes its distance small."""
_NO_CORRELATION = 1e-4
_MASK = 2**MASK_BITS - 1
_NEGLIGIBLE = 2.0**-19
"""An event's score is taken as 0 below this share of the bar."""
LOWEST_LOG_BAR, _HIGHEST_LOG_BAR = -34.0, -5.0
"""A higher bar is still to be lowered, so scores are kept as exact as for the second."""
_ENTRIES_AN_EDGE = 12
"""Scoring so many entries costs about as much as updating one edge."""


class _Terms(NamedTuple):
    """The events as the kernel reads them. A row stands for a symbol and a mask."""

    extends: np.ndarray
    """Whether an event begins with the whole of the one before. Only the rest of it is listed then."""
    starts: np.ndarray
    rows: np.ndarray
    reaches: np.ndarray
    pair_starts: np.ndarray
    pair_rows: np.ndarray
    """Two for each pair of an event's symbols whose responses overlap."""
    overlaps: np.ndarray


class Draws(NamedTuple):
    signal: Signal
    shifts: np.ndarray
    log_weights: np.ndarray
    """Their exponentials average to an event's mass, the mean of its score over all words and noise."""


class Mixture:
    def __init__(self, rig: Rig, events: Events, point: float) -> None:
        self.rig, self.events, self._alphabet = rig, events, alphabet_of(rig.experiment.channel)
        masks = int((events.entries & _MASK).max(initial=1))
        self._changes = (_changes_of(self._alphabet)[: 1 + masks] / rig.sigma_at(point)).astype(np.float32)
        self._correlation = correlation_of(response_of(rig.experiment.channel))

    def log_scores(
        self, symbols: np.ndarray, noise: np.ndarray, log_bar: float = LOWEST_LOG_BAR
    ) -> np.ndarray:
        """Events that score far below the bar are left out, which is quicker."""
        return np.log(self._summed(symbols, noise, np.zeros(LANES * len(noise)), log_bar)[0])

    def blamed(
        self, symbols: np.ndarray, noise: np.ndarray, log_scores: np.ndarray, log_bar: float
    ) -> np.ndarray:
        """For each frame an event, drawn in proportion to its score."""
        marks = np.exp(log_scores) * self.rig.random.random(len(log_scores))
        return self._summed(symbols, noise, marks, log_bar)[1].astype(np.int64)

    def shifts(self, symbols: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        """The shift of each frame's chosen event."""
        errors = self.rig.room(len(chosen))
        _errors(*self.events[:4], self._changes, symbols, chosen, errors)
        return self.rig.filtered(errors)

    def log_masses(self) -> np.ndarray:
        """Of each event, roughly, and as if the data were independent."""
        kinds, lengths = self.events.kinds, self.events.lengths
        names = np.where(kinds < 0, kinds * (1 + lengths.max(initial=0)) + lengths, np.arange(len(kinds)))
        _, firsts, numbers = np.unique(names, return_index=True, return_inverse=True)
        return self._patterns(firsts, 0)[1][numbers]

    def draw(self, chosen: np.ndarray, pool: WordPool) -> Draws:
        """A word for each chosen event, with data that favour it."""
        rig, bits = self.rig, self._alphabet.bits
        words = rig.random_words(len(chosen))
        if pool.sets_symbols and (len(self._correlation) > 1 or bits > 1):
            patterns, log_weights = self._patterns(chosen, pool.most_held // bits)
            places = np.full((len(chosen), pool.most_held), -1)
            flips = np.zeros(places.shape, np.uint8)
            _demands(*self.events[:3], bits, rig.symbols_of(words), chosen, patterns, places, flips)
            words, implied = pool.varied(words, places, flips)
            signal = rig.signal_of(words)
            log_weights = np.where(implied < 0, -np.inf, log_weights + implied * math.log(2))
            return Draws(signal, self.shifts(signal.symbols, chosen), log_weights)
        signal = rig.signal_of(words)
        shifts = self.shifts(signal.symbols, chosen)
        return Draws(signal, shifts, -dots(shifts, shifts) / 2)

    def _patterns(self, chosen: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
        patterns, log_weights = np.zeros((len(chosen), width), np.uint8), np.empty(len(chosen))
        _draw_patterns(
            *self.events[:4], self._changes, self._correlation, chosen, self.rig.key(), patterns, log_weights
        )
        return patterns, log_weights

    @cached_property
    def _terms(self) -> _Terms:
        return _terms_of(self.events, len(self._changes) - 1, self._correlation)

    def _summed(
        self, symbols: np.ndarray, noise: np.ndarray, marks: np.ndarray, log_bar: float
    ) -> np.ndarray:
        rig, terms, least = self.rig, self._terms, _NEGLIGIBLE * math.exp(min(log_bar, _HIGHEST_LOG_BAR))
        matched, out = rig.filtered(noise, matched=True), rows(2 * len(noise)).reshape(2, -1, LANES)
        out[1], tables = marks.reshape(-1, LANES), scratch("scores", 2, (len(self._changes) - 1) * rig.steps)
        _sum_scores(terms, self._changes, self._correlation[0], least, symbols, matched, tables, *out)
        rig.work += (
            len(marks)
            * (len(terms.rows) + len(terms.pair_rows))
            // (_ENTRIES_AN_EDGE * rig.experiment.code.edges)
        )
        return out.reshape(2, -1).astype(np.float64)


def _changes_of(alphabet: Alphabet) -> np.ndarray:
    """[mask, symbol]: the change of its amplitude. A move past the last level wraps round, which is far."""
    flipped = np.argsort(alphabet.labels)[np.bitwise_xor.outer(range(alphabet.size), alphabet.labels)]
    moved = np.add.outer([1, -1], range(alphabet.size)) % alphabet.size
    return alphabet.amplitudes[np.vstack([flipped, moved])] - alphabet.amplitudes


def correlation_of(response: np.ndarray) -> np.ndarray:
    """The autocorrelation, as far as it matters."""
    whole = np.correlate(response, response, "full")[len(response) - 1 :]
    return whole[: np.flatnonzero(abs(whole) > _NO_CORRELATION * whole[0])[-1] + 1].astype(np.float32)


def padded(indices: np.ndarray) -> np.ndarray:
    """Filled up to whole groups, with repeats of the last."""
    return np.pad(indices, (0, -len(indices) % GROUP), mode="edge")


def _terms_of(events: Events, masks: int, correlation: np.ndarray) -> _Terms:
    extends, shared = np.zeros(events.size, bool), np.zeros(events.size, np.int64)
    extends[1:] = (np.diff(events.starts) == 0) & (np.diff(events.lengths) > 0)
    shared[extends] = events.lengths[np.flatnonzero(extends) - 1]
    lengths, steps = events.lengths - shared, events.entries >> MASK_BITS
    listed, origins = ranges(events.starts + shared, lengths), np.repeat(events.starts, lengths)
    near, pairs = np.arange(len(listed)), [np.zeros((2, 0), np.int64)]
    for apart in range(1, len(correlation)):
        near = near[listed[near] - apart >= origins[near]]
        near = near[steps[listed[near]] - steps[listed[near] - apart] < len(correlation)]
        if not len(near):
            break
        pairs.append(np.stack([listed[near] - apart, near]))
    first, numbers = np.concatenate(pairs, axis=1)
    order, starts = np.argsort(numbers, kind="stable"), np.append(0, np.cumsum(lengths))
    first, second = first[order], listed[numbers[order]]
    own_rows = (steps * masks + (events.entries & _MASK) - 1).astype(np.int32)
    return _Terms(
        extends, starts.astype(np.int32), own_rows[listed], events.reaches.astype(np.float32),
        np.searchsorted(numbers[order], starts).astype(np.int32),
        np.stack([own_rows[first], own_rows[second]], axis=1).ravel(),
        2 * correlation[steps[second] - steps[first]],
    )  # fmt: skip


@borrowing_kernel
def _sum_scores(
    terms: _Terms,
    changes: np.ndarray,
    energy_of_taps: float,
    least: float,
    symbols: np.ndarray,
    matched: np.ndarray,
    tables: np.ndarray,
    sums: np.ndarray,
    marks: np.ndarray,
) -> None:
    """Sum the scores. Each mark is replaced by the number of the event at which the sum reaches it."""
    extends, starts, own_rows, reaches, pair_starts, pair_rows, overlaps = terms
    masks, is_binary, changed, pushed = len(changes) - 1, changes.shape[1] == 2, tables[0], tables[1]
    binary_energy, lowest = np.float32(energy_of_taps * changes[1, 0] ** 2), np.float32(math.log2(least))
    for part in range(len(symbols)):
        for step in range(symbols.shape[1]):
            for mask in range(masks):
                change = looked_up(changes[mask + 1], load(symbols[part], step))
                store(changed, step * masks + mask, change)
                store(pushed, step * masks + mask, change * load(matched[part], step))
        found = along = energy = zero = filled(sums, 0.0)
        total, mark = zero + least, load(marks, part)
        for event in range(len(reaches)):
            first, stop = entry(starts, event), entry(starts, event + 1)
            if not extends[event]:
                along = energy = zero
            for index in range(first, stop):
                along += load(pushed, entry(own_rows, index))
            energy += binary_energy * np.float32(stop - first) if is_binary else np.float32(0)
            for index in range(first, first if is_binary else stop):
                change = load(changed, entry(own_rows, index))
                energy = fma(change * energy_of_taps, change, energy)
            for pair in range(entry(pair_starts, event), entry(pair_starts, event + 1)):
                change = load(changed, entry(pair_rows, 2 * pair)) * pointer(overlaps)[pair]
                energy = fma(change, load(changed, entry(pair_rows, 2 * pair + 1)), energy)
            reach = pointer(reaches)[event]
            power = (along - energy * reach) * (reach * np.float32(LOG2_E))
            if lane_bits(power > lowest):
                found = where(total < mark, zero + event, found)
                total += where(power > lowest, exp2(minimum(maximum(power, lowest), 100.0)), zero)
        store(sums, part, total)
        store(marks, part, found)


@kernel
def _errors(
    starts: np.ndarray,
    lengths: np.ndarray,
    entries: np.ndarray,
    reaches: np.ndarray,
    changes: np.ndarray,
    symbols: np.ndarray,
    chosen: np.ndarray,
    out: np.ndarray,
) -> None:
    for frame in range(len(chosen)):
        event, part, lane = chosen[frame], frame // LANES, frame % LANES
        for index in range(starts[event], starts[event] + lengths[event]):
            step, mask = entries[index] >> MASK_BITS, entries[index] & _MASK
            out[part, step, lane] = reaches[event] * changes[mask, symbols[part, step, lane]]


@kernel
def _demands(
    starts: np.ndarray,
    lengths: np.ndarray,
    entries: np.ndarray,
    bits: int,
    symbols: np.ndarray,
    chosen: np.ndarray,
    patterns: np.ndarray,
    places: np.ndarray,
    flips: np.ndarray,
) -> None:
    """The bits of the labels that must flip, for each frame's symbols to take its pattern."""
    for frame in range(len(chosen)):
        first = starts[chosen[frame]]
        for index in range(lengths[chosen[frame]]):
            step = entries[first + index] >> MASK_BITS
            change = np.int64(symbols[frame // LANES, step, frame % LANES] ^ patterns[frame, index])
            for bit in range(bits):
                places[frame, index * bits + bit] = step * bits + bit
                flips[frame, index * bits + bit] = (change ^ change >> 1) >> (bits - 1 - bit) & 1


@inline
def _uniform(key: np.uint64, count: int) -> float:
    mixed = key + np.uint64(count) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (mixed >> np.uint64(11)) * 2.0**-53


@kernel
def _draw_patterns(
    starts: np.ndarray,
    lengths: np.ndarray,
    entries: np.ndarray,
    reaches: np.ndarray,
    changes: np.ndarray,
    correlation: np.ndarray,
    chosen: np.ndarray,
    key: np.uint64,
    patterns: np.ndarray,
    log_weights: np.ndarray,
) -> None:
    """The values of each chosen event's symbols, in proportion to exp(-m.m / 2), by a particle filter.

    Symbols whose responses overlap form a cluster, and each cluster is drawn on its own.
    """
    size, count, longest = changes.shape[1], 0, lengths[chosen].max() if len(chosen) else 0
    beams, odds = np.zeros((2, longest, _BEAM), np.uint8), np.empty(_BEAM * size)
    overlaps, parents = np.empty(_BEAM), np.empty(_BEAM, np.int64)
    for frame in range(len(chosen)):
        first, scale = starts[chosen[frame]], reaches[chosen[frame]] ** 2 / 2
        length, log_weight, origin, near = lengths[chosen[frame]], 0.0, 0, 0
        for index in range(length):
            now, step, mask = index % 2, entries[first + index] >> MASK_BITS, entries[first + index] & _MASK
            while step - (entries[first + near] >> MASK_BITS) >= len(correlation):
                near += 1
            members, largest, total = _BEAM if origin < index else 1, -np.inf, 0.0
            for member in range(members):
                overlaps[member] = 0.0
            for earlier in range(near, index):
                coded = entries[first + earlier]
                factor = 2 * correlation[step - (coded >> MASK_BITS)]
                for member in range(members):
                    overlaps[member] += factor * changes[coded & _MASK, beams[now, earlier, member]]
            for value in range(size):
                own = changes[mask, value]
                for member in range(members):
                    odds[value * members + member] = -scale * own * (own * correlation[0] + overlaps[member])
                    largest = max(largest, odds[value * members + member])
            last, gain = np.inf, 0.0
            for place in range(members * size):
                # Resampling leaves copies side by side, and these share an exponential.
                if odds[place] != last:
                    last, gain = odds[place], math.exp(odds[place] - largest)
                odds[place] = total = total + gain
            log_weight += largest + math.log(total / (members * size))
            is_last = index + 1 == length or (entries[first + index + 1] >> MASK_BITS) - step >= len(
                correlation
            )
            drawn, offset, place, count = 1 if is_last else _BEAM, _uniform(key, count), 0, count + 1
            value = 0
            for member in range(drawn):
                while odds[place] * drawn < total * (member + offset) and place + 1 < members * size:
                    place += 1
                    value += place == (value + 1) * members
                parents[member], beams[1 - now, index, member] = place - value * members, value
            for earlier in range(origin if patterns.shape[1] else near, index):
                for member in range(drawn):
                    beams[1 - now, earlier, member] = beams[now, earlier, parents[member]]
            for earlier in range(origin, index + 1 if is_last and patterns.shape[1] else 0):
                patterns[frame, earlier] = beams[1 - now, earlier, 0]
            origin = index + 1 if is_last else origin
        log_weights[frame] = log_weight
