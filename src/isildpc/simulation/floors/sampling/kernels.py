"""The passes over whole frames that each Markov step makes. Samples are laid out as [part, step, lane]."""

import numpy as np

from isildpc.compute.jit import borrowing_kernel
from isildpc.compute.lanes import lane_mask
from isildpc.compute.simd import GROUP, LANES, filled, fma, load, sqrt, store, where
from isildpc.compute.vector_random import disturbed, random_bits, seeded, uniform
from isildpc.simulation.floors.sampling.ladder import WAVERING


@borrowing_kernel
def add_scaled(samples: np.ndarray, factor: float, others: np.ndarray, out: np.ndarray) -> None:
    for row in range(out.size // LANES):
        store(out, row, fma(load(others, row), factor, load(samples, row)))


@borrowing_kernel
def copy_lanes(source: np.ndarray, chosen: np.ndarray, target: np.ndarray) -> None:
    """`chosen` has a set of frames for each part."""
    for part in range(len(target)):
        theirs, own, mask = source[part], target[part], lane_mask(target, np.uint64(chosen[part]))
        for step in range(len(own) if chosen[part] else 0):
            store(own, step, where(mask, load(theirs, step), load(own, step)))


@borrowing_kernel
def renew_noise(
    noise: np.ndarray,
    centres: np.ndarray,
    sizes: np.ndarray,
    redraws: bool,
    key: np.uint64,
    state: np.ndarray,
    out: np.ndarray,
) -> None:
    """A step that keeps the normal law around the `centres`, or around 0 if there are none.

    It `redraws` each sample with the chance sizes[part, lane], or else is Crank and Nicolson's of that size.
    """
    for part in range(len(noise)):
        generator, size = seeded(key, part, LANES, state), load(sizes, part)
        spare = zero = filled(noise, 0.0)
        rest = sqrt(1.0 - size * size)
        for step in range(noise.shape[1]):
            centre = load(centres[part], step) if len(centres) else zero
            fresh, generator, spare = disturbed(zero, 1.0, 0.0, zero + 1.0, step, generator, spare)
            value = load(noise[part], step) - centre
            if redraws:
                generator, bits = random_bits(generator)
                value = where(uniform(bits) > size, value, fresh)
            else:
                value = fma(value, rest, fresh * size)
            store(out[part], step, value + centre)


@borrowing_kernel
def grade(
    traced: np.ndarray, by_stage: np.ndarray, is_counted: np.ndarray, wrong: np.ndarray, grades: np.ndarray
) -> None:
    """From the wrong bits at each stage to the first three of a verdict's sets, and each frame's grade."""
    for group in range(traced.shape[1]):
        last, ever, always = wrong[0, group], wrong[1, group], wrong[2, group]
        for column in range(len(last)):
            last[column] = ever[column] = always[column] = traced[len(traced) - 1, group, column]
        for stage in range(len(traced)):
            own, failing = traced[stage, group], np.uint64(0)
            for column in range(len(own)):
                failing |= own[column] & is_counted[column]
            for column in range(len(own) if by_stage[stage] >= WAVERING else 0):
                ever[column] |= own[column]
                always[column] &= own[column]
            for lane in range(GROUP):
                if failing >> np.uint64(lane) & np.uint64(1):
                    grades[GROUP * group + lane] = by_stage[stage]
