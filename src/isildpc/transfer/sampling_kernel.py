"""Random symbols, priors and noise for a detector, and its answers counted in a histogram."""

import functools
from typing import NamedTuple

import numpy as np

from isildpc.compute.jit import inline, kernel
from isildpc.compute.lanes import pointer
from isildpc.compute.simd import LANES, Vector, bits_of, filled, fma, load, maximum, minimum, store, where
from isildpc.compute.vector_random import disturbed, random_bits, seeded, uniform
from isildpc.detectors.symbols import Labels, bits_a_symbol
from isildpc.transfer import densities

_OCTAVES = 32
"""The histogram spans odds from 2^-32 to 2^32. Its bins are the floats with five bits of mantissa."""
_BIN_SHIFT = 18
_FIRST_BIN = (127 - _OCTAVES) << (23 - _BIN_SHIFT)
BINS = (2 * _OCTAVES << (23 - _BIN_SHIFT)) + 1
_WHOLE_WEIGHT = 2.0**16


class Source(NamedTuple):
    """The law of the priors, and of the noise."""

    steps: np.ndarray
    """The cumulative probabilities between neighbouring atoms."""
    odds: np.ndarray
    """For each atom, the odds on the bit that was sent."""
    sigma: float
    epsilon: float

    @property
    def doubt(self) -> float:
        """The mean belief of a prior in the wrong bit."""
        beliefs = 1 / (1 + self.odds.astype(float))
        return float(beliefs[-1] + self.steps @ (beliefs[:-1] - beliefs[1:]))


@functools.cache
def bin_edges() -> np.ndarray:
    """The LLRs between neighbouring bins."""
    ends = ((np.arange(BINS - 1, dtype=np.uint32) + _FIRST_BIN) << _BIN_SHIFT) + np.uint32(
        1 << (_BIN_SHIFT - 1)
    )
    return np.log(ends.view(np.float32).astype(float))


@functools.cache
def bin_features(smooth: bool, exact: bool) -> np.ndarray:
    """The features that each bin of the histogram stands for.

    Erasures give odds that hit the centres of bins. Gaussian noise spreads them `smooth`ly over each bin,
    which Sheppard's correction allows for. Messages that are not `exact` are counted with their true signs.
    """
    centres = (np.arange(BINS, dtype=np.uint32) + _FIRST_BIN) << _BIN_SHIFT
    half = np.uint32(smooth << (_BIN_SHIFT - 1))
    low, high = (np.log(bits.view(np.float32).astype(float)) for bits in (centres - half, centres + half))
    middle, features_of = (low + high) / 2, densities.features_of if exact else densities.scores_of
    features = (8 * features_of(middle) - features_of(low) - features_of(high)) / 6
    return features * ((np.abs(middle) if exact else middle) < densities.CERTAIN)[:, None]


@kernel
def draw_blocks(
    labels: Labels,
    precoder_delay: int,
    source: Source,
    key: np.uint64,
    first: int,
    symbols: np.ndarray,
    bits: np.ndarray,
    priors: np.ndarray,
    noise: np.ndarray,
    state: np.ndarray,
) -> None:
    """Fill a ring for each block from `first` on. Each lane alone is a fair sample, but their luck cancels.

    The upper eight lanes repeat the lower ones with the noise and the priors mirrored. The symbols' digits
    are one random word plus a phase of an m-sequence for each lane, so any three in a row take all eight
    patterns.
    """
    width = bits_a_symbol(labels)
    for ring in range(len(symbols)):
        numbers, ring_bits, odds, samples = symbols[ring], bits[ring], priors[ring], noise[ring]
        generator, shared = seeded(key, first + ring, LANES // 2, state), seeded(~key, first + ring, 1, state)
        for lane in range(LANES):
            samples[0, lane], state[0, lane] = 1 if lane < LANES // 2 else -1, lane % 8
        mirror, phase = load(samples, 0), load(state, 0)
        generator, register = random_bits(generator)
        spare, word = mirror, phase
        for step in range(len(numbers)):
            for index in range(step * width, (step + 1) * width):
                if index % 32 == 0:
                    shared, word = random_bits(shared)
                register = (register << 1) | ((word ^ phase) & 1)
                word, phase = word >> 1, (phase >> 1) | (((phase ^ (phase >> 1)) & 1) << 2)
            store(numbers, step, register & (len(labels) - 1))
            picked = register + (register >> (width * precoder_delay)) if precoder_delay else register
            picked &= len(labels) - 1
            for place in range(width):
                generator, draw = random_bits(generator)
                bit = ((picked ^ (picked >> 1)) >> (width - 1 - place)) & 1
                store(ring_bits, step * width + place, bit)
                quantile = fma(uniform(draw) - 0.5, mirror, 0.5)
                store(odds, step * width + place, _prior(source, quantile, bit, odds))
            sample, generator, spare = disturbed(
                filled(samples, 0.0), source.sigma, source.epsilon, mirror, step, generator, spare
            )
            store(samples, step, sample)


@inline
def _prior(source: Source, quantile: Vector, bit: Vector, like: np.ndarray) -> Vector:
    odds = filled(like, source.odds[0])
    for atom in range(len(source.steps)):
        odds = where(quantile > source.steps[atom], source.odds[atom + 1], odds)
    return where(bit == 0, odds, 1.0 / odds)


@kernel
def count_odds(messages: np.ndarray, bits: np.ndarray, first: int, signed: bool, counts: np.ndarray) -> None:
    """Add the messages to the histogram; if `signed`, as odds on the true bits, from row `first`."""
    bins = np.empty((256, LANES), np.uint32)
    for ring in range(len(messages)):
        odds, truth = messages[ring], bits[ring]
        for start in range(0, len(odds), len(bins)):
            size = min(len(bins), len(odds) - start)
            for row in range(size):
                value = load(odds, start + row)
                if signed:
                    value = where(load(truth, first + start + row) == 0, value, 1.0 / value)
                store(bins, row, _bin_of(value))
            for index in range(size * LANES):
                counts[pointer(bins)[index]] += 1


@kernel
def count_odds_by_doubt(
    messages: np.ndarray, bits: np.ndarray, first: int, priors: np.ndarray, floor: float, counts: np.ndarray
) -> None:
    """As `count_odds` with signs, but a message counts `floor` plus its own prior's belief in the wrong bit.

    Weighted so, a prior is as often wrong as right. Whatever of it leaks into the message then cancels.
    """
    bins, weights = np.empty((256, LANES), np.uint32), np.empty((256, LANES), np.float32)
    for ring in range(len(messages)):
        odds, truth, own = messages[ring], bits[ring], priors[ring]
        for start in range(0, len(odds), len(bins)):
            size = min(len(bins), len(odds) - start)
            for row in range(size):
                is_zero = load(truth, first + start + row) == 0
                value, prior = load(odds, start + row), load(own, first + start + row)
                store(bins, row, _bin_of(where(is_zero, value, 1.0 / value)))
                store(weights, row, (where(is_zero, 1.0, prior) / (prior + 1.0) + floor) * _WHOLE_WEIGHT)
            for row in range(size):
                for lane in range(LANES):
                    counts[bins[row, lane]] += np.int32(weights[row, lane])


@inline
def _bin_of(odds: Vector) -> Vector:
    bounded = minimum(maximum(odds, 2.0**-_OCTAVES), 2.0**_OCTAVES)
    return ((bits_of(bounded) + (1 << (_BIN_SHIFT - 1))) >> _BIN_SHIFT) - _FIRST_BIN
