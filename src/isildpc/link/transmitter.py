"""Bits through the filter and the noise, with a frame in each lane."""

from typing import NamedTuple

import numpy as np

from isildpc.channels.channel import Channel
from isildpc.compute.jit import inline, kernel
from isildpc.compute.simd import LANES, Vector, filled, fma, rows, store, where
from isildpc.compute.vector_random import normal_pair, random_bits, seeded
from isildpc.detectors.bcjr import branches_of
from isildpc.link.detection import has_memory
from isildpc.link.lanes import entry, lane_mask, looked_up


class Transmitter(NamedTuple):
    outputs: np.ndarray
    """What the detector observes on each branch, without noise."""
    is_filtered: bool
    precoder: bool
    sigma: float
    epsilon: float
    scratch: np.ndarray


def transmitter_for(channel: Channel, sigma: float, epsilon: float) -> Transmitter:
    branches = branches_of(channel)
    outputs = branches.levels[branches.level_of]
    return Transmitter(outputs, has_memory(channel), channel.precoder, sigma, epsilon, rows(4, np.uint32))


def sample_rows(parts: int, symbols: int) -> np.ndarray:
    """Room for observed[part, symbol, lane]."""
    return rows(parts * symbols).reshape(parts, symbols, LANES)


@inline
def _shifted_in(branch: Vector, ones: Vector, precoder: bool, branches: int) -> Vector:
    shifted = (branch << 1) | (branch & int(precoder))
    return where(ones, shifted ^ 1, shifted) & (branches - 1)


@kernel
def send(
    transmitter: Transmitter, words: np.ndarray, sent: np.ndarray, key: np.uint64, block: int, out: np.ndarray
) -> None:
    """Fill out[part, symbol, lane] from the low bits of the words. Each part draws its own block of noise.

    Rows past the last bit get the tail of the response, while the filter is fed +1.
    """
    outputs, is_filtered, precoder, sigma, epsilon, scratch = transmitter
    zero, one, erased_below = outputs[0], outputs[1], round(epsilon * 2**31)
    for part in range(len(out)):
        samples, shift = out[part], np.uint64(LANES * part)
        generator = seeded(key, block + part, LANES, scratch)
        branch, spare = filled(scratch, 0), filled(samples, 0.0)
        for step in range(len(samples)):
            is_bit = step < len(sent)
            ones = lane_mask(
                samples, words[np.uint64(entry(sent, step))] >> shift if is_bit else np.uint64(0)
            )
            if is_filtered:
                branch = _shifted_in(branch, ones, precoder and is_bit, len(outputs))
                sample = looked_up(outputs, branch)
            else:
                sample = where(ones, filled(samples, one), zero)
            if epsilon > 0:
                generator, bits = random_bits(generator)
                sample = where((bits >> 1) < erased_below, np.nan, sample)
            elif step % 2:
                sample = fma(spare, sigma, sample)
            else:
                generator, noise, spare = normal_pair(generator)
                sample = fma(noise, sigma, sample)
            store(samples, step, sample)
