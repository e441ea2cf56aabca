"""The forward-backward recursions in the probability domain, over any alphabet, on 16 blocks at once.

Forward, backward and branch weights each stay within the range of `symbols`.
"""

from typing import NamedTuple

import numpy as np

from isildpc.compute.jit import inline, kernel
from isildpc.compute.lanes import Registers, registers
from isildpc.compute.scratch import scratch
from isildpc.compute.simd import ROW_BYTES, Vector, filled, fma, load, maximum, minimum, store, where
from isildpc.compute.vector_math import LOG2_E, exp2_of_line
from isildpc.detectors.symbols import (
    CEILING,
    FLOOR,
    RANGE_BITS,
    Labels,
    bits_a_symbol,
    weigh_symbols,
    write_odds,
)

_SHARPEST = 1e24
_HISTORY_BYTES = 2**20
_OVERSHOOT_BITS = 1.0


class Branches(NamedTuple):
    """A trellis as the kernels read it. Branches are numbered as in `Trellis`."""

    levels: np.ndarray
    """A row for each distinct noiseless observation; lanes may differ. With erasures they are 0, 1, ..."""
    credits: np.ndarray
    """For each level, what is taken off its squared distance. Binary symbols have none."""
    level_of: np.ndarray
    labels: Labels
    precoder_delay: int
    """The trellis must have more cells than this."""
    stride: int = 1
    """The nearest level is sought among every so many, and the last. See `stride_for`."""


def sharpness_of(sigma: float) -> float:
    """The factor on squared distances that gives log2 likelihoods. Erasures have sigma 0."""
    return LOG2_E / max(2 * sigma * sigma, 1 / _SHARPEST)


def stride_for(levels: np.ndarray, sharpness: float) -> int:
    """For rising levels. Some of them do to scale the likelihoods, if none between those is much likelier."""
    stride = 1
    while stride < len(levels):
        widest = np.diff(np.append(levels[:: 2 * stride], levels[-1])).max(initial=0)
        if sharpness * (widest / 2) ** 2 > _OVERSHOOT_BITS:
            break
        stride *= 2
    return stride


@inline
def states_of(branches: Branches) -> int:
    return len(branches.level_of) // len(branches.labels)


def rows_per_step(branches: Branches) -> int:
    """The history holds the weight of every state, and then of every level."""
    return len(branches.level_of) // len(branches.labels) + len(branches.levels)


def guard_for(memory: int, precoder_delay: int) -> int:
    """The steps after which the recursions have forgotten how they began."""
    return (24 + 6 * memory) * (6 if precoder_delay else 1)


def chunk_for(rows_a_step: int, guard: int) -> int:
    """So many steps that their history stays in the cache, unless the guards would then cost too much."""
    return 2 * max(3 * guard // 2, min(512, _HISTORY_BYTES // (rows_a_step * ROW_BYTES) // 2))


def run_trellis(
    branches: Branches,
    sharpness: float,
    guard: int,
    observed: np.ndarray,
    priors: np.ndarray,
    wanted: range,
    sent: np.ndarray | None,
    extrinsic: np.ndarray,
    causal: np.ndarray,
) -> None:
    """Write the messages of the `wanted` steps of some rings, in chunks that each have their own guards."""
    size = rows_per_step(branches)
    chunk = -(-len(wanted) // -(-len(wanted) // chunk_for(size, guard)))
    states = len(branches.level_of) // len(branches.labels)
    work = scratch("history", (chunk + guard) * size + 3 * states + (chunk + guard) * 6)
    truth = scratch("truth", 0 if sent is None else chunk + guard, dtype=np.uint32)
    sent = scratch("nothing", len(observed), 0, dtype=np.uint32) if sent is None else sent
    span = wanted.start, wanted.stop, chunk, guard
    _in_chunks(branches, sharpness, span, observed, priors, sent, extrinsic, causal, work, truth)


@kernel
def _in_chunks(
    branches: Branches,
    sharpness: float,
    span: tuple[int, int, int, int],
    observed: np.ndarray,
    priors: np.ndarray,
    sent: np.ndarray,
    extrinsic: np.ndarray,
    causal: np.ndarray,
    work: np.ndarray,
    truth: np.ndarray,
) -> None:
    start, stop, chunk, guard = span
    bits, states, longest = bits_a_symbol(branches.labels), states_of(branches), 3 * (chunk + guard)
    odds, told, rest = work[:longest], work[longest : 2 * longest], work[2 * longest :]
    ends, work = rest[:states], rest[states:]
    for ring in range(len(observed)):
        samples, known = observed[ring], priors[ring]
        for first in range(start, stop, chunk):
            last = min(first + chunk, stop)
            before, own = (
                known[(first - guard) * bits : first * bits],
                known[first * bits : (last + guard) * bits],
            )
            if len(truth):
                _true_branches(branches, sent[ring], first, truth[: last + guard - first])
            ends[:] = 1
            forward(branches, sharpness, samples[first - guard : first], before, ends, work)
            forward(branches, sharpness, samples[first : last + guard], own, ends, work)
            ends[:] = 1
            backward(branches, own, ends, work, odds, truth, told)
            for row in range((last - first) * bits):
                store(extrinsic[ring], (first - start) * bits + row, load(odds, row))
            for row in range((last - first) * bits if len(truth) else 0):
                store(causal[ring], (first - start) * bits + row, load(told, row))


@inline
def _true_branches(branches: Branches, sent: np.ndarray, first: int, out: np.ndarray) -> None:
    """For each step from `first` on: the true state, followed by the number that the bits picked."""
    size, bits, delay = len(branches.labels), bits_a_symbol(branches.labels), branches.precoder_delay
    state, mask = filled(sent, 0), states_of(branches) - 1
    for step in range(first - 10, first):  # no trellis has more cells
        state = ((state << bits) | load(sent, step)) & mask
    for step in range(len(out)):
        number = load(sent, first + step)
        picked = (number + load(sent, first + step - delay)) & (size - 1) if delay else number
        store(out, step, (state << bits) | picked)
        state = ((state << bits) | number) & mask


@inline
def _distance(branches: Branches, observed: Vector, level: int) -> Vector:
    offset = observed - load(branches.levels, level)
    return offset * offset if len(branches.labels) == 2 else offset * offset - load(branches.credits, level)


@inline
def _weigh_levels(branches: Branches, observed: Vector, sharpness: float, out: np.ndarray, row: int) -> None:
    """The likelihood of each level, relative to the nearest. An erasure is NaN, and makes them all equal."""
    last = len(branches.levels) - 1
    level, nearest = 0, minimum(_distance(branches, observed, last), filled(out, np.inf))
    while level < last:
        level, nearest = level + branches.stride, minimum(_distance(branches, observed, level), nearest)
    furthest = where(observed == observed, filled(out, -2 * RANGE_BITS / sharpness), 0.0)
    for level in range(last + 1):
        lead = maximum(nearest - _distance(branches, observed, level), furthest)
        store(out, row + level, exp2_of_line(lead, sharpness, RANGE_BITS))


@inline
def _copy_states(source: np.ndarray, start: int, target: np.ndarray, to: int, states: int) -> Vector:
    total = filled(source, 0.0)
    for state in range(states):
        weight = load(source, start + state)
        store(target, to + state, weight)
        total += weight
    return total


@inline
def _rotate(labels: Labels, values: Registers) -> None:
    """With a precoder, each step of an earlier symbol's number shifts what the new symbol's number stands
    for.
    """
    first = values[0]
    for number in range(len(labels) - 1):
        values[number] = values[number + 1]
    values[len(labels) - 1] = first


@kernel
def forward(
    branches: Branches,
    sharpness: float,
    observed: np.ndarray,
    priors: np.ndarray,
    alpha: np.ndarray,
    work: np.ndarray,
) -> None:
    """Carry the state weights `alpha` through a block.

    `work` holds two rows for each state, and then the history that `backward` needs.
    """
    levels, _, level_of, labels, delay, _ = branches
    size, states = len(labels), states_of(branches)
    group, now, period = states // size, 0, (size - 1 if delay == 2 else 0)
    weights, sources = registers(labels, work), registers(labels, work)
    total = _copy_states(alpha, 0, work, now, states)
    for step in range(len(observed)):
        alphas = 2 * states + step * (states + len(levels))
        gammas = alphas + states
        _weigh_levels(branches, load(observed, step), sharpness, work, gammas)
        weigh_symbols(labels, priors, step, weights)
        scale, total, following = CEILING / total, filled(priors, 0.0), states - now
        # The states that differ only in their oldest symbol lead to those that differ only in their newest.
        for j in range(group):
            for oldest in range(size):
                sources[oldest] = fma(load(work, now + j + oldest * group), scale, FLOOR)
            for oldest in range(size):
                store(work, alphas + j + oldest * group, sources[oldest])
            arrived = total
            for newest in range(size):
                branch = np.uint64(size * j + newest + (size - 1) * states)
                weight = sources[size - 1] * load(work, gammas + level_of[branch])
                for oldest in range(size - 2, -1, -1):
                    branch = np.uint64(size * j + newest + oldest * states)
                    weight = fma(sources[oldest], load(work, gammas + level_of[branch]), weight)
                weight *= weights[newest]
                store(work, following + size * j + newest, weight)
                arrived = arrived + weight if newest else weight
            total += arrived
            if delay and j & period == period:
                _rotate(labels, weights)
        now = following
    _copy_states(work, now, alpha, 0, states)


@kernel
def backward(
    branches: Branches,
    priors: np.ndarray,
    beta: np.ndarray,
    work: np.ndarray,
    extrinsic: np.ndarray,
    truth: np.ndarray,
    causal: np.ndarray,
) -> None:
    """Carry `beta` from the end of the block that `forward` saw to its start, and write the extrinsic odds.

    If `truth` has rows, `causal` gets the odds that a detector would give if it were told the past.
    """
    # Each call is compiled on its own, so that the first keeps all its sums in registers.
    if len(truth):
        _backward(branches, priors, beta, work, extrinsic, truth, causal, True)
    else:
        _backward(branches, priors, beta, work, extrinsic, truth, causal, False)


@inline
def _backward(
    branches: Branches,
    priors: np.ndarray,
    beta: np.ndarray,
    work: np.ndarray,
    extrinsic: np.ndarray,
    truth: np.ndarray,
    causal: np.ndarray,
    told: bool,
) -> None:
    levels, _, level_of, labels, delay, _ = branches
    size, bits, states = len(labels), bits_a_symbol(labels), states_of(branches)
    group, now, period = states // size, 0, (size - 1 if delay == 2 else 0)
    weights, targets = registers(labels, work), registers(labels, work)
    sums, trues = registers(labels, work), registers(labels, work)
    total = _copy_states(beta, 0, work, now, states)
    for step in range(len(priors) // bits - 1, -1, -1):
        alphas = 2 * states + step * (states + len(levels))
        gammas = alphas + states
        weigh_symbols(labels, priors, step, weights)
        scale, total, earlier = CEILING / total, filled(priors, 0.0), states - now
        for number in range(size):
            sums[number] = trues[number] = total
        true_branch = load(truth, step) if told else filled(truth, 0)
        true_state = true_branch >> bits
        for j in range(group):
            for newest in range(size):
                targets[newest] = fma(load(work, now + size * j + newest), scale, FLOOR)
            for oldest in range(size):
                state = j + oldest * group
                before = weight = load(work, alphas + state)
                for newest in range(size - 1, -1, -1):
                    via = targets[newest] * load(work, gammas + level_of[np.uint64(size * state + newest)])
                    sums[newest] = fma(before, via, sums[newest])
                    weight = (
                        via * weights[newest] if newest == size - 1 else fma(via, weights[newest], weight)
                    )
                    if told:
                        trues[newest] = where(true_state == state, via, trues[newest])
                store(work, earlier + state, weight)
                total += weight
            if delay and j & period == period:
                _rotate(labels, weights)
                _rotate(labels, sums)
                _rotate(labels, trues)
        write_odds(labels, sums, priors, step, true_branch, False, extrinsic)
        if told:
            write_odds(labels, trues, priors, step, true_branch & (size - 1), True, causal)
        now = earlier
    _copy_states(work, now, beta, 0, states)
