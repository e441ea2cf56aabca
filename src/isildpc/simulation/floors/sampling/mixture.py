"""The mixture of mean shifts along error events, and the score that says how well it reaches a frame.

Let d be the channel's response to an event on the word sent, in units of sigma, and t its reach. The event's
shift is m = t d, and its score at the noise z is exp(m.z - m.m), which is about 1 where it starts to fail.
A frame's score r sums those of all events. The mixture draws words and noise from the true law times r.
"""

import math
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from isildpc.channels.alphabet import Alphabet
from isildpc.channels.channel import response_of
from isildpc.compute.jit import borrowing_kernel, inline, kernel
from isildpc.compute.lanes import entry, looked_up, pointer, registers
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
from isildpc.simulation.floors.sampling.entries import MASK, MASK_BITS
from isildpc.simulation.floors.sampling.events import Events, pool_for, ranges
from isildpc.simulation.floors.sampling.particles import Rig, Signal, dots, scaled
from isildpc.simulation.floors.sampling.patterns import drawn_patterns
from isildpc.simulation.floors.sampling.precoding import conditions_met, numbers_of
from isildpc.simulation.floors.sampling.steering import steered
from isildpc.simulation.floors.sampling.words import WordPool

_NO_CORRELATION = 1e-4
_OUT_OF_REACH = 1e3
"""The change of a symbol at which a condition is not met. It makes the event's score 0."""
_NEGLIGIBLE = 2.0**-19
"""An event's score is taken as 0 below this share of the bar."""
LOWEST_LOG_BAR, _HIGHEST_LOG_BAR = -34.0, -5.0
"""A higher bar is still to be lowered, so scores are kept as exact as for the second."""
_ENTRIES_AN_EDGE = 12
"""Scoring so many entries costs about as much as updating one edge."""
_PARTS = GROUP // LANES
"""The parts of a group are scored together, so that an event is read once for all of them."""
_TOGETHER = (0,) * _PARTS


class _Terms(NamedTuple):
    """The events as the kernel reads them. A row stands for a symbol and a mask, in the first part."""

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
        self.rig, self.events = rig, events
        masks = int((events.entries & MASK).max(initial=1))
        self._changes = (_changes_of(rig.alphabet)[: 1 + masks] / rig.sigma_at(point)).astype(np.float32)
        self._correlation = correlation_of(response_of(rig.experiment.channel))

    @cached_property
    def pool(self) -> WordPool:
        return pool_for(self.rig, self.events)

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
        _errors(*self.events[:4], self._changes, self._with_numbers(symbols), chosen, errors)
        return self.rig.filtered(errors)

    def log_masses(self) -> np.ndarray:
        """Of each event, roughly, and as if the data were independent."""
        kinds, lengths = self.events.kinds, self.events.lengths
        names = np.where(kinds < 0, kinds * (1 + lengths.max(initial=0)) + lengths, np.arange(len(kinds)))
        _, firsts, numbers = np.unique(names, return_index=True, return_inverse=True)
        return self._patterns(firsts, 0)[1][numbers]

    def draw(self, chosen: np.ndarray, pool: WordPool) -> Draws:
        """A word for each chosen event, with data that favour it."""
        rig, bits = self.rig, self.rig.alphabet.bits
        if len(self._correlation) == 1 and bits == 1:
            signal = rig.signal_of(rig.random_words(len(chosen)))
            shifts = self.shifts(signal.symbols, chosen)
            return Draws(signal, shifts, -dots(shifts, shifts) / 2)
        patterns, log_weights = self._patterns(chosen, pool.most_held // bits)
        words, log_chances = steered(rig, pool, self.events.at(chosen), patterns)
        signal = rig.signal_of(words)
        shifts = self.shifts(signal.symbols, chosen)
        if rig.alphabet.is_nonlinear:  # a word that does not fit would be shifted far
            shifts = scaled(shifts, np.isfinite(log_chances))
        return Draws(signal, shifts, log_weights + log_chances)

    def _patterns(self, chosen: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
        return drawn_patterns(self.events.at(chosen), self._changes, self._correlation, self.rig.key(), width)

    def _with_numbers(self, symbols: np.ndarray) -> np.ndarray:
        """All that entries refer to."""
        if not self.rig.alphabet.is_nonlinear:
            return symbols
        return np.concatenate([symbols, numbers_of(self.rig, symbols)], axis=1)

    @cached_property
    def _terms(self) -> _Terms:
        return _terms_of(self.events, len(self._changes) - 1, self._correlation)

    def _summed(
        self, symbols: np.ndarray, noise: np.ndarray, marks: np.ndarray, log_bar: float
    ) -> np.ndarray:
        rig, terms, least = self.rig, self._terms, _NEGLIGIBLE * math.exp(min(log_bar, _HIGHEST_LOG_BAR))
        matched, out = rig.filtered(noise, matched=True), rows(2 * len(noise)).reshape(2, -1, LANES)
        out[1], symbols = marks.reshape(-1, LANES), self._with_numbers(symbols)
        tables = scratch("scores", 2, _PARTS * (len(self._changes) - 1) * symbols.shape[1])
        _sum_scores(terms, self._changes, self._correlation[0], least, symbols, matched, tables, *out)
        rig.work += (
            len(marks)
            * (len(terms.rows) + len(terms.pair_rows))
            // (_ENTRIES_AN_EDGE * rig.experiment.code.edges)
        )
        return out.reshape(2, -1).astype(np.float64)


@cache
def _changes_of(alphabet: Alphabet) -> np.ndarray:
    """[mask, symbol]: the change of its amplitude. A move past the last level wraps round, which is far."""
    flipped = np.argsort(alphabet.labels)[np.bitwise_xor.outer(range(alphabet.size), alphabet.labels)]
    moved = np.add.outer([1, -1], range(alphabet.size)) % alphabet.size
    changes = alphabet.amplitudes[np.vstack([flipped, moved])] - alphabet.amplitudes
    return np.vstack([changes, _OUT_OF_REACH * ~conditions_met(alphabet)])


def correlation_of(response: np.ndarray) -> np.ndarray:
    """The autocorrelation, as far as it matters."""
    whole = np.correlate(response, response, "full")[len(response) - 1 :]
    return whole[: np.flatnonzero(abs(whole) > _NO_CORRELATION * whole[0])[-1] + 1].astype(np.float32)


def padded(indices: np.ndarray) -> np.ndarray:
    """Filled up to whole groups, with repeats of the last."""
    return np.concatenate([indices, indices[-1:].repeat(-len(indices) % GROUP)])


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
    own_rows = (_PARTS * (steps * masks + (events.entries & MASK) - 1)).astype(np.int32)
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
    """Sum the scores. Each mark is replaced by the number of the event at which the sum reaches it.

    The frames must fill whole groups, since no bounds are checked.
    """
    extends, starts, own_rows, reaches, pair_starts, pair_rows, overlaps = terms
    is_binary, changed, pushed, zero = changes.shape[1] == 2, tables[0], tables[1], filled(sums, 0.0)
    binary_energy, lowest = np.float32(energy_of_taps * changes[1, 0] ** 2), np.float32(math.log2(least))
    along, energy = registers(_TOGETHER, sums), registers(_TOGETHER, sums)
    total, found = registers(_TOGETHER, sums), registers(_TOGETHER, sums)
    for base in range(0, len(symbols), _PARTS):
        _tabulate(changes, symbols, matched, base, changed, pushed)
        for part in range(_PARTS):
            total[part], found[part], along[part], energy[part] = zero + least, zero, zero, zero
        for event in range(len(reaches)):
            first, stop = entry(starts, event), entry(starts, event + 1)
            if not extends[event]:
                for part in range(_PARTS):
                    along[part] = energy[part] = zero
            for index in range(first, stop):
                for part in range(_PARTS):
                    along[part] += load(pushed, entry(own_rows, index) + part)
            for part in range(_PARTS):
                energy[part] += binary_energy * np.float32(stop - first) if is_binary else np.float32(0)
            for index in range(first, first if is_binary else stop):
                for part in range(_PARTS):
                    change = load(changed, entry(own_rows, index) + part)
                    energy[part] = fma(change * energy_of_taps, change, energy[part])
            for pair in range(entry(pair_starts, event), entry(pair_starts, event + 1)):
                one, other = entry(pair_rows, 2 * pair), entry(pair_rows, 2 * pair + 1)
                for part in range(_PARTS):
                    change = load(changed, one + part) * pointer(overlaps)[pair]
                    energy[part] = fma(change, load(changed, other + part), energy[part])
            reach = pointer(reaches)[event]
            for part in range(_PARTS):
                power = (along[part] - energy[part] * reach) * (reach * np.float32(LOG2_E))
                if lane_bits(power > lowest):
                    found[part] = where(total[part] < load(marks, base + part), zero + event, found[part])
                    total[part] += where(power > lowest, exp2(minimum(maximum(power, lowest), 100.0)), zero)
        for part in range(_PARTS):
            store(sums, base + part, total[part])
            store(marks, base + part, found[part])


@inline
def _tabulate(
    changes: np.ndarray,
    symbols: np.ndarray,
    matched: np.ndarray,
    base: int,
    changed: np.ndarray,
    pushed: np.ndarray,
) -> None:
    """For the parts from `base` on: the change that each row stands for, and that times the noise."""
    masks = len(changes) - 1
    for step in range(symbols.shape[1]):
        for part in range(_PARTS):
            noise = load(matched[base + part], step if step < matched.shape[1] else 0)
            for mask in range(masks):
                change = looked_up(changes[mask + 1], load(symbols[base + part], step))
                store(changed, (step * masks + mask) * _PARTS + part, change)
                store(pushed, (step * masks + mask) * _PARTS + part, change * noise)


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
            step, mask = entries[index] >> MASK_BITS, entries[index] & MASK
            out[part, step % out.shape[1], lane] += reaches[event] * changes[mask, symbols[part, step, lane]]
