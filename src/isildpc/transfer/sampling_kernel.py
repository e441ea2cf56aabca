"""Random bits, noise and priors through the BCJR, with its answers counted in a histogram."""

import functools
from typing import NamedTuple

import numpy as np

from isildpc.compute.jit import inline, kernel
from isildpc.compute.simd import (
    LANES,
    Vector,
    bits_of,
    filled,
    float_with_bits,
    fma,
    load,
    maximum,
    minimum,
    store,
    where,
)
from isildpc.compute.vector_random import normal_pair, random_bits, seeded, uniform
from isildpc.detectors.bcjr import Branches, Workspace, backward, forward
from isildpc.transfer import densities

_OCTAVES = 32
"""The histogram spans odds from 2^-32 to 2^32. Its bins are the floats with five bits of mantissa."""
_BIN_SHIFT = 18
_FIRST_BIN = (127 - _OCTAVES) << (23 - _BIN_SHIFT)
BINS = (2 * _OCTAVES << (23 - _BIN_SHIFT)) + 1


class Source(NamedTuple):
    """The law of the priors, and of the noise."""

    steps: np.ndarray
    """The cumulative probabilities between neighbouring atoms."""
    odds: np.ndarray
    """For each atom, the odds on the bit that was sent."""
    sigma: float
    epsilon: float
    sharpness: float


class Buffers(NamedTuple):
    observed: np.ndarray
    priors: np.ndarray
    states: np.ndarray
    extrinsic: np.ndarray
    causal: np.ndarray
    ends: np.ndarray
    integers: np.ndarray


@functools.cache
def bin_features(smooth: bool) -> np.ndarray:
    """The features that each bin stands for: its centre's, which erasures hit exactly; or Sheppard's."""
    centres = (np.arange(BINS, dtype=np.uint32) + _FIRST_BIN) << _BIN_SHIFT
    half = np.uint32(smooth << (_BIN_SHIFT - 1))
    low, high = (np.log(bits.view(np.float32).astype(float)) for bits in (centres - half, centres + half))
    middle = (low + high) / 2
    features = (
        8 * densities.features_of(middle) - densities.features_of(low) - densities.features_of(high)
    ) / 6
    return features * (np.abs(middle) < densities.CERTAIN)[:, None]


@kernel
def sample_blocks(
    branches: Branches,
    outputs: np.ndarray,
    source: Source,
    key: np.uint64,
    span: tuple[int, int, int],
    wanted: tuple[bool, bool],
    counts: np.ndarray,
    buffers: Buffers,
    work: Workspace,
) -> None:
    observed, priors, states, extrinsic, causal, ends, _ = buffers
    first, last, guard = span
    counted = len(observed) - 2 * guard
    truth = states[guard:] if wanted[1] else states[:0]
    for block in range(first, last):
        _transmit(outputs, branches.precoder, source, key, block, buffers)
        ends[:] = 1
        forward(branches, source.sharpness, observed[:guard], priors[:guard], ends, work)
        forward(branches, source.sharpness, observed[guard:], priors[guard:], ends, work)
        ends[:] = 1
        backward(branches, priors[guard:], ends, work, extrinsic, truth, causal)
        if wanted[0]:
            _count(extrinsic, counted, counts[0], observed)
        if wanted[1]:
            _count(causal, counted, counts[1], observed)


@kernel
def _transmit(
    outputs: np.ndarray, precoder: bool, source: Source, key: np.uint64, block: int, buffers: Buffers
) -> None:
    """Draw one block. Each lane alone is a fair sample, but together their luck cancels.

    The upper eight lanes repeat the lower ones with the noise and the priors mirrored. The bits are one
    random word plus a phase of an m-sequence for each lane, so any three in a row take all eight patterns.
    """
    observed, priors, states, _, causal, _, integers = buffers
    generator, shared = seeded(key, block, LANES // 2, integers), seeded(~key, block, 1, integers)
    for lane in range(LANES):
        causal[0, lane], integers[0, lane] = 1 if lane < LANES // 2 else -1, lane % 8
    mirror, phase, size = load(causal, 0), load(integers, 0), len(outputs)
    generator, register = random_bits(generator)
    spare, word = mirror, phase
    for step in range(len(observed)):
        if step % 32 == 0:
            shared, word = random_bits(shared)
        register = (register << 1) | ((word ^ phase) & 1)
        word, phase = word >> 1, (phase >> 1) | (((phase ^ (phase >> 1)) & 1) << 2)
        generator, draw = random_bits(generator)
        store(states, step, register & (size - 1))
        bit = ((register ^ (register >> 1)) if precoder else register) & 1
        store(priors, step, _prior(source, fma(uniform(draw) - 0.5, mirror, 0.5), bit, priors))
        if source.sigma == 0:
            generator, draw = random_bits(generator)
            erased = fma(uniform(draw) - 0.5, mirror * (1 - 2.0**-23), 0.5) < source.epsilon
            store(observed, step, where(erased, np.nan, filled(observed, 0.0)))
        elif step & 1:
            store(observed, step, spare * mirror * source.sigma)
        else:
            generator, noise_level, spare = normal_pair(generator)
            store(observed, step, noise_level * mirror * source.sigma)
    _add_outputs(outputs, states.reshape(-1), observed.reshape(-1))


@inline
def _add_outputs(outputs: np.ndarray, branches: np.ndarray, observed: np.ndarray) -> None:
    """Add each branch's output to its noise, and leave the state that the branch starts from."""
    for index in range(len(branches)):
        observed[index] += outputs[branches[index]]
        branches[index] >>= 1


@inline
def _prior(source: Source, quantile: Vector, bit: Vector, like: np.ndarray) -> Vector:
    odds = filled(like, source.odds[0])
    for atom in range(len(source.steps)):
        odds = where(quantile > source.steps[atom], source.odds[atom + 1], odds)
    return where(bit == 0, odds, 1.0 / odds)


@inline
def _count(odds: np.ndarray, length: int, counts: np.ndarray, scratch: np.ndarray) -> None:
    for step in range(length):
        bounded = minimum(maximum(load(odds, step), 2.0**-_OCTAVES), 2.0**_OCTAVES)
        nearest = (bits_of(bounded) + (1 << (_BIN_SHIFT - 1))) >> _BIN_SHIFT
        store(scratch, step, float_with_bits(nearest - _FIRST_BIN))
    for index in scratch.reshape(-1).view(np.uint32)[: length * LANES]:
        counts[index] += 1
