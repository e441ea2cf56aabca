"""The BCJR algorithm in the probability domain, on 16 independent blocks at once.

Priors and results are odds, P(bit 0) / P(bit 1). Forward, backward and branch weights each stay within
2^-36 and 2^36, so no product of three leaves float32, and no subnormal number slows the CPU.
"""

from typing import NamedTuple

import numpy as np

from isildpc.channels.channel import Channel, noise_model, unit_taps
from isildpc.channels.trellis import Trellis
from isildpc.compute.jit import inline, kernel
from isildpc.compute.simd import Vector, filled, fma, load, maximum, minimum, rows, store, where
from isildpc.compute.vector_math import LOG2_E, exp2

RANGE_BITS = 36
CEILING = 2.0**RANGE_BITS
FLOOR = 1 / CEILING
_SHARPEST = 1e24


class Branches(NamedTuple):
    """A trellis as the kernel reads it."""

    levels: np.ndarray
    """The distinct noiseless observations. With erasures only identity matters, so they are 0, 1, ..."""
    level_of: np.ndarray
    precoder: bool


class Workspace(NamedTuple):
    """Scratch rows for blocks of up to a given length."""

    history: np.ndarray
    """For each step, the weight of every state and then of every level."""
    current: np.ndarray


def kernel_trellis(channel: Channel) -> Trellis:
    """The channel's trellis. With the precoder it has at least four states, as the butterflies need."""
    taps = unit_taps(channel)
    return Trellis.of(np.pad(taps, (0, max(0, 3 * channel.precoder - len(taps)))), channel.precoder)


def branches_of(channel: Channel) -> Branches:
    trellis = kernel_trellis(channel)
    levels = trellis.levels if noise_model(channel).is_additive else np.arange(len(trellis.levels))
    return Branches(levels.astype(np.float32), trellis.level_of.astype(np.uint32), channel.precoder)


def sharpness_of(sigma: float) -> float:
    """The factor on squared distances that gives log2 likelihoods. Erasures have sigma 0."""
    return LOG2_E / max(2 * sigma * sigma, 1 / _SHARPEST)


def rows_per_step(branches: Branches) -> int:
    return len(branches.level_of) // 2 + len(branches.levels)


def workspace_for(branches: Branches, length: int) -> Workspace:
    return Workspace(rows(length * rows_per_step(branches)), rows(len(branches.level_of)))


@inline
def _weigh_levels(observed: Vector, levels: np.ndarray, sharpness: float, out: np.ndarray, row: int) -> None:
    """The likelihood of each level, relative to the nearest. An erasure is NaN, and makes them all equal."""
    nearest = filled(out, np.inf)
    for level in range(len(levels)):
        offset = observed - levels[level]
        nearest = minimum(offset * offset, nearest)
    for level in range(len(levels)):
        offset = observed - levels[level]
        penalty = maximum((offset * offset - nearest) * sharpness, 0.0)
        store(out, row + level, exp2(RANGE_BITS - minimum(penalty, 2 * RANGE_BITS)))


@inline
def _copy_states(source: np.ndarray, start: int, target: np.ndarray, to: int, states: int) -> Vector:
    total = filled(source, 0.0)
    for state in range(states):
        weight = load(source, start + state)
        store(target, to + state, weight)
        total += weight
    return total


@kernel
def forward(
    branches: Branches,
    sharpness: float,
    observed: np.ndarray,
    priors: np.ndarray,
    alpha: np.ndarray,
    work: Workspace,
) -> None:
    """Carry the state weights `alpha` through a block, recording what `backward` needs."""
    levels, level_of, precoder = branches
    history, current = work
    states = len(level_of) // 2
    half, now = states // 2, 0
    total = _copy_states(alpha, 0, current, now, states)
    for step in range(len(observed)):
        alphas = step * (states + len(levels))
        gammas = alphas + states
        _weigh_levels(load(observed, step), levels, sharpness, history, gammas)
        even, odd = load(priors, step), filled(priors, 1.0)
        scale, total, following = CEILING / total, filled(priors, 0.0), states - now
        for j in range(half):
            low, high = (
                fma(load(current, now + j), scale, FLOOR),
                fma(load(current, now + j + half), scale, FLOOR),
            )
            store(history, alphas + j, low)
            store(history, alphas + j + half, high)
            near, far = np.uint64(2 * j), np.uint64(2 * j + states)
            to_even = high * load(history, gammas + level_of[far])
            to_even = fma(low, load(history, gammas + level_of[near]), to_even) * even
            to_odd = high * load(history, gammas + level_of[far + np.uint64(1)])
            to_odd = fma(low, load(history, gammas + level_of[near + np.uint64(1)]), to_odd) * odd
            store(current, following + 2 * j, to_even)
            store(current, following + 2 * j + 1, to_odd)
            total += to_even + to_odd
            if precoder:
                even, odd = odd, even
        now = following
    _copy_states(current, now, alpha, 0, states)


@kernel
def backward(
    branches: Branches,
    priors: np.ndarray,
    beta: np.ndarray,
    work: Workspace,
    extrinsic: np.ndarray,
    true_states: np.ndarray,
    causal: np.ndarray,
) -> None:
    """Carry `beta` from the end of the block that `forward` saw to its start, and write the extrinsic odds.

    If `true_states` has rows, `causal` gets the odds that a detector would give if it were told the past.
    """
    levels, level_of, precoder = branches
    history, current = work
    states = len(level_of) // 2
    half, now, told = states // 2, 0, len(true_states) > 0
    total = _copy_states(beta, 0, current, now, states)
    for step in range(len(priors) - 1, -1, -1):
        alphas = step * (states + len(levels))
        gammas = alphas + states
        even, odd = load(priors, step), filled(priors, 1.0)
        scale, total, earlier = CEILING / total, filled(priors, 0.0), states - now
        all_even = all_odd = true_even = true_odd = total
        truth = load(true_states, step) if told else filled(true_states, 0)
        for j in range(half):
            after_even = fma(load(current, now + 2 * j), scale, FLOOR)
            after_odd = fma(load(current, now + 2 * j + 1), scale, FLOOR)
            for side in range(2):
                state = j + side * half
                via_even = after_even * load(history, gammas + level_of[np.uint64(2 * state)])
                via_odd = after_odd * load(history, gammas + level_of[np.uint64(2 * state + 1)])
                before = load(history, alphas + state)
                all_even, all_odd = fma(before, via_even, all_even), fma(before, via_odd, all_odd)
                weight = fma(via_even, even, via_odd * odd)
                store(current, earlier + state, weight)
                total += weight
                if told:
                    true_even = where(truth == state, via_even, true_even)
                    true_odd = where(truth == state, via_odd, true_odd)
            if precoder:
                even, odd, all_even, all_odd = odd, even, all_odd, all_even
                true_even, true_odd = true_odd, true_even
        store(extrinsic, step, _odds(all_even, all_odd))
        if told:
            store(causal, step, _odds(true_even, true_odd))
        now = earlier
    _copy_states(current, now, beta, 0, states)


@inline
def _odds(zero: Vector, one: Vector) -> Vector:
    return minimum(maximum(zero / one, FLOOR * FLOOR), CEILING * CEILING)
