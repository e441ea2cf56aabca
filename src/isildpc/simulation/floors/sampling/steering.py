"""Random codewords on which the symbols of an event take a given pattern."""

import math

import numpy as np

from isildpc.compute.jit import inline, kernel
from isildpc.compute.simd import LANES
from isildpc.link.tracing import as_groups
from isildpc.simulation.floors.sampling.entries import MASK_BITS
from isildpc.simulation.floors.sampling.events import Events
from isildpc.simulation.floors.sampling.particles import Rig
from isildpc.simulation.floors.sampling.precoding import MOST_RUNS, numbers_of
from isildpc.simulation.floors.sampling.words import WordPool

_TRIES_EACH, _MOST_TRIES = 3, 32
"""Words are tried until about so many should fit."""


def steered(rig: Rig, pool: WordPool, events: Events, patterns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A word for each event; and the logarithm of its pattern's chance, over that with independent values."""
    alphabet, words = rig.alphabet, rig.random_words(events.size)
    symbols, places = rig.symbols_of(words), np.full((events.size, pool.most_held), -1)
    flips = np.zeros(places.shape, np.uint8)
    if not alphabet.is_nonlinear:
        _demands(*events[:3], alphabet.bits, symbols, patterns, places, flips)
        (words,), implied = pool.varied(words, places, flips)
        return words, _log_chances(implied)

    # The pool holds a run's numbers and the lowest bit of its first symbol. The rest is left to chance.
    firsts, numbers = np.full((2, events.size, MOST_RUNS), -1), numbers_of(rig, symbols)
    frame = alphabet.bits, alphabet.precoder_delay, rig.layout.symbol_cuts[-1]
    _precoded_demands(*events[:3], *frame, symbols, numbers, patterns, places, flips, firsts)
    odds = (alphabet.size / 2) ** (firsts[0] >= 0).sum(axis=1)
    tries, implied = pool.varied(words, places, flips, min(_MOST_TRIES, round(_TRIES_EACH * odds.max())))
    words, shares = _fitting(rig, tries, *firsts)
    with np.errstate(divide="ignore"):
        return words, _log_chances(implied) + np.log(shares * odds)


def _log_chances(implied: np.ndarray) -> np.ndarray:
    return np.where(implied < 0, -np.inf, implied * math.log(2))


def _fitting(
    rig: Rig, tries: np.ndarray, steps: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each frame a try whose symbols have these values at these steps, and the share of such tries."""
    words, counts = tries[0].copy(), np.zeros(len(steps))
    parts, lanes = np.divmod(np.arange(len(steps))[:, None], LANES)
    for tried in tries:
        fits = (rig.symbols_of(tried)[parts, steps, lanes] == values).all(axis=1, where=steps >= 0)
        words ^= (words ^ tried) & as_groups(fits[:, None])
        counts += fits
    return words, counts / len(tries)


@inline
def _demand_label(
    step: int, change: np.int64, bits: int, places: np.ndarray, flips: np.ndarray, held: int
) -> int:
    """Add the bits of a label to those that are `held`. `change` has the bits of its number that flip."""
    for bit in range(bits):
        places[held + bit], flips[held + bit] = (
            step * bits + bit,
            (change ^ change >> 1) >> (bits - 1 - bit) & 1,
        )
    return held + bits


@kernel
def _demands(
    starts: np.ndarray,
    lengths: np.ndarray,
    entries: np.ndarray,
    bits: int,
    symbols: np.ndarray,
    patterns: np.ndarray,
    places: np.ndarray,
    flips: np.ndarray,
) -> None:
    """The places that each frame's word must flip or keep."""
    for frame in range(len(starts)):
        own_places, own_flips, held = places[frame], flips[frame], 0
        for index in range(lengths[frame]):
            step = entries[starts[frame] + index] >> MASK_BITS
            change = np.int64(symbols[frame // LANES, step, frame % LANES] ^ patterns[frame, index])
            held = _demand_label(step, change, bits, own_places, own_flips, held)


@kernel
def _precoded_demands(
    starts: np.ndarray,
    lengths: np.ndarray,
    entries: np.ndarray,
    bits: int,
    delay: int,
    count: int,
    symbols: np.ndarray,
    numbers: np.ndarray,
    patterns: np.ndarray,
    places: np.ndarray,
    flips: np.ndarray,
    firsts: np.ndarray,
) -> None:
    """As `_demands`, for a frame of `count` symbols. `firsts` gets each run's first step and value."""
    steps, wanted = symbols.shape[1], np.full(delay + symbols.shape[1], -1)
    for frame in range(len(starts)):
        own, own_places, own_flips = entries[starts[frame] :][: lengths[frame]], places[frame], flips[frame]
        part, lane, held, runs = frame // LANES, frame % LANES, 0, 0
        for index in range(len(own)):
            step, value = own[index] >> MASK_BITS, np.int64(patterns[frame, index])
            if step >= steps:  # a condition, whose value is a number already
                step, number = step - steps, value
            else:
                wanted[delay + step], number = value, (value + wanted[step]) % 2**bits
                if wanted[step] < 0:
                    firsts[0, frame, runs], firsts[1, frame, runs] = step, value
                    own_places[held] = count * bits + step
                    own_flips[held] = (np.int64(symbols[part, step, lane]) ^ value) & 1
                    held, runs = held + 1, runs + 1
                    continue
            held = _demand_label(
                step, np.int64(numbers[part, step, lane]) ^ number, bits, own_places, own_flips, held
            )
        for coded in own:
            wanted[delay + (coded >> MASK_BITS) % steps] = -1
