"""The passes over whole frames that the samplers make. Samples are laid out as [part, step, lane]."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from isildpc.compute.jit import borrowing_kernel
from isildpc.compute.lanes import lane_mask, pointer
from isildpc.compute.simd import GROUP, LANES, filled, fma, load, sqrt, store, where
from isildpc.compute.vector_random import disturbed, random_bits, seeded, uniform
from isildpc.link.tracing import Trace
from isildpc.simulation.floors.sampling.ladder import SLOW, WAVERING


@borrowing_kernel
def add_scaled(samples: np.ndarray, factor: float, others: np.ndarray, out: np.ndarray) -> None:
    for row in range(out.size // LANES):
        store(out, row, fma(load(others, row), factor, load(samples, row)))


@borrowing_kernel
def scale_frames(samples: np.ndarray, factors: np.ndarray, out: np.ndarray) -> None:
    """There is a factor for each frame. `out` may be `samples`."""
    for part in range(len(samples)):
        own, target, factor = samples[part], out[part], load(factors, part)
        for step in range(len(own)):
            store(target, step, load(own, step) * factor)


@borrowing_kernel
def inner_products(left: np.ndarray, right: np.ndarray, out: np.ndarray) -> None:
    for part in range(len(left)):
        one, other, total = left[part], right[part], filled(left, 0.0)
        for step in range(len(one)):
            total += load(one, step) * load(other, step)
        store(out, part, total)


@borrowing_kernel
def take_frames(samples: np.ndarray, frames: np.ndarray, out: np.ndarray) -> None:
    """Each of these `frames` becomes a row of `out`."""
    for row, frame in enumerate(frames):
        own, target = samples[frame // LANES], out[row]
        for step in range(len(target)):
            target[step] = own[step, frame % LANES]


@borrowing_kernel
def copy_bits(source: np.ndarray, chosen: np.ndarray, target: np.ndarray) -> None:
    """For arrays [..., group, column]. `chosen` has a set of frames for each group."""
    theirs, own, columns = pointer(source), pointer(target), target.shape[-1]
    for row in range(target.size // columns):
        frames = chosen[row % len(chosen)]
        for at in range(row * columns, (row + 1) * columns):
            own[at] ^= (own[at] ^ theirs[at]) & frames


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

    It `redraws` each sample, with its frame's size as the chance; or it is Crank and Nicolson's of that size.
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
    trace: Trace,
    by_stage: np.ndarray,
    is_counted: np.ndarray,
    cut: int,
    wrong: np.ndarray,
    grades: np.ndarray,
) -> int:
    """Fill a verdict's `wrong` bits and its `grades`. Gives the iterations of all the frames.

    With a `cut` after so many iterations, a frame that was given up on is at least slow.
    """
    traced, iterations = trace.wrong, 0
    for frame, own_iterations in enumerate(trace.iterations):
        grades[frame] = SLOW if cut and (trace.failed[frame] or own_iterations >= cut) else 0
        iterations += own_iterations
    for group in range(traced.shape[1]):
        last, ever, always, first = wrong[0, group], wrong[1, group], wrong[2, group], wrong[3, group]
        for column in range(len(last)):
            last[column] = ever[column] = always[column] = traced[len(traced) - 1, group, column]
            first[column] = trace.detected[group, column]
        for stage in range(len(traced)):
            own, failing = traced[stage, group], np.uint64(0)
            for column in range(len(own)):
                failing |= own[column] & is_counted[column]
            for column in range(len(own) if by_stage[stage] >= WAVERING else 0):
                ever[column] |= own[column]
                always[column] &= own[column]
            while failing:
                grades[GROUP * group + np.int64(trailing_zeros(failing))] = by_stage[stage]
                failing &= failing - np.uint64(1)
    return iterations
