"""A rough threshold by Chung's reciprocal channel approximation, at about a hundredth of the cost.

A message is one number, its strength: the mean of a Gaussian LLR, or minus the logarithm of an erasure
probability. Strengths add at a variable, and their reciprocals add at a check. With erasures that is exact.

The iteration here is a second one on purpose: annealing calls it within a kernel, where `Recursion` cannot
run, and needs its speed.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from isildpc.compute.jit import inline, kernel
from isildpc.compute.lanes import pointer
from isildpc.designs.goal import Goal
from isildpc.designs.space import ProtographSpace
from isildpc.transfer import densities

_SHIFT, _LOWEST_OCTAVE, _OCTAVES = 47, -70, 78
"""Tables are indexed by the bits of a float, with 32 entries an octave."""
_FIRST = (1023 + _LOWEST_OCTAVE) << (52 - _SHIFT)
_SIZE = 32 * _OCTAVES + 1
_RECIPROCAL, _ENTROPY, _ERROR, _STRENGTH = range(4)
_ROOTS = 64
_GAPS = np.append(np.arange(-0.5, 3, 0.125), np.arange(3, 20.1, 0.5))
"""In strides."""
_MOST_ITERATIONS = 1000
_STALL = 3e-5


class Rough(NamedTuple):
    tables: np.ndarray
    gaps: np.ndarray
    detectors: np.ndarray
    """The entropy of each detector's messages: [channel, gap, root of the priors' entropy]."""
    sent: np.ndarray
    positions: int
    window: int
    """The positions of the window, or 0 if there is none."""
    places: int
    iterations: int
    inner: int
    target: float
    credit: float
    """What the gap gains for each check of the termination that has no edge."""


def rough_of(goal: Goal, space: ProtographSpace, widest_gap: float) -> Rough:
    noise, decoding = goal.aims[0].model.noise, goal.decoding
    gaps = _GAPS[: np.searchsorted(_GAPS, widest_gap / goal.stride) + 2] * goal.stride
    typical = np.array([densities.typical_prior(noise, root**2) for root in np.linspace(0, 1, _ROOTS + 1)])
    detectors = [
        [aim.transfer.respond(priors, aim.noise_level(gap))[0] @ aim.model.algebra.entropy for gap in gaps]
        for aim in goal.aims
        for priors in [np.ascontiguousarray(typical[:, : len(aim.model.algebra.entropy)])]
    ]
    positions, window = window_for(goal, space)
    places = min(window + 2, (space.length or math.inf) - window + 1) if decoding.budget and window else 1
    first = goal.aims[0]
    return Rough(
        _tables(noise.is_additive),
        gaps,
        np.clip(detectors, 0, 1),
        ~np.isin(np.arange(space.columns), space.punctured),
        positions + int(places) - 1,
        window,
        int(places),
        *(decoding.budget or (_MOST_ITERATIONS, 1)),
        decoding.target if decoding.budget or window else 1e-8,
        first.sir - first.sir_at(space.true_rate + space.rate_of_a_check),
    )


def window_for(goal: Goal, space: ProtographSpace) -> tuple[int, int]:
    """The positions to iterate on for a quick look at a candidate, and the window, or 0 for none.

    A wide window stands for BP on a long chain.
    """
    if space.memory is None:
        return 1, 0
    window, length = goal.decoding.window, space.length or math.inf
    if window is None and not goal.decoding.budget:
        window = 3 * (space.memory + 2)
    return (window, window) if window is not None and window < length else (int(length), 0)


def _tables(is_gaussian: bool) -> np.ndarray:
    grid = ((np.arange(_SIZE) + _FIRST) << _SHIFT).view(np.float64)
    if is_gaussian:
        exponents = -np.outer(grid, 0.25 + densities.FREQUENCIES**2)
        weights = densities.ENTROPY / densities.ENTROPY.sum()
        entropy, information = np.exp(exponents) @ weights, -np.expm1(exponents) @ weights
        error = ndtr(-((grid / 2) ** 0.5))
    else:
        entropy, information, error = np.exp(-grid), -np.expm1(-grid), np.exp(-grid) / 2
    odds = np.log(information / entropy)
    wanted = np.log(np.maximum(1 - grid, 1e-30) / grid)
    reciprocal, strength = (np.exp(np.interp(side, odds, np.log(grid))) for side in (-odds, wanted))
    return np.array([reciprocal, entropy, error, strength])


@inline
def _look_up(tables: Any, which: int, value: float) -> float:
    lowest, highest = _FIRST << _SHIFT, ((_FIRST + _SIZE - 1) << _SHIFT) - 1
    bits: Any = min(max(np.float64(value).view(np.int64), lowest), highest)
    index, share = which * _SIZE + (bits >> _SHIFT) - _FIRST, (bits & (2**_SHIFT - 1)) * 2.0**-_SHIFT
    return tables[index] + share * (tables[index + 1] - tables[index])


@kernel
def rough_gap(components: np.ndarray, rough: Rough, ceiling: float, guess: float) -> tuple[float, int]:
    """The worst gap, or infinity if it is above `ceiling`; and the work, in messages."""
    offsets, rows, columns = components.shape
    edges, count, spare = np.empty((components.size, 3), np.int64), 0, 0
    for row in range(rows):
        first, last = offsets, 0
        for offset in range(offsets):
            for column in range(columns):
                if components[offset, row, column]:
                    edges[count, 0], edges[count, 1] = offset * rows + row, column
                    edges[count, 2], count = components[offset, row, column], count + 1
                    first, last = min(first, offset), offset
        spare += offsets - 1 - (last - first)
    credit, finest = spare * rough.credit, (rough.gaps[1] - rough.gaps[0]) / 40
    low, high, work = rough.gaps[0], min(ceiling + credit, rough.gaps[-1]), 0
    memory = np.empty((4, max(rough.positions * count, (rough.positions + offsets) * rows)))
    trial, drop = high, max(high - credit - guess, 4 * finest)
    while high - low > finest:
        decodes = True
        for channel in range(len(rough.detectors)):
            if decodes:
                detector = _detector_at(rough, channel, trial)
                decodes, iterations = _decodes(edges[:count], components.shape, rough, detector, memory)
                work += iterations * (count + 2 * columns) * (rough.window or rough.positions)
        if not decodes and trial == high:
            return math.inf, work
        low, high = (low, trial) if decodes else (trial, high)
        trial, drop = max(high - drop, (low + high) / 2), 3 * drop
    return high - credit, work


@kernel
def _decodes(
    edges: np.ndarray, shape: tuple[int, int, int], rough: Rough, detector: np.ndarray, work: np.ndarray
) -> tuple[bool, int]:
    """Whether iteration reaches the target, and how many iterations that took to tell."""
    (offsets, rows, columns), positions, count = shape, rough.positions, len(edges)
    work[:] = 0
    priors, extrinsic, spent = np.ones(positions), np.zeros(positions), 0
    tables, sent, links = pointer(rough.tables), pointer(rough.sent), pointer(edges)
    said, heard, checks, totals = pointer(work[0]), pointer(work[1]), pointer(work[2]), pointer(work[3])
    sent_share = 1 / rough.sent.sum()
    for place in range(rough.places):
        stop = place + rough.window if rough.window else positions
        active, watched = (stop * rows, place + 1) if rough.window else ((positions + offsets) * rows, stop)
        entropy = error = math.inf
        for iteration in range(rough.iterations):
            detects = rough.inner == 1 or iteration % rough.inner == 0
            for check in range((positions + offsets) * rows):
                checks[check] = 0
            for position in range(max(0, place - offsets + 1), stop):
                if position >= place and detects:
                    at = math.sqrt(priors[position]) * _ROOTS
                    told = detector[int(at)] + (at - int(at)) * (detector[int(at) + 1] - detector[int(at)])
                    extrinsic[position] = _look_up(tables, _STRENGTH, told)
                own, first = extrinsic[position], position * count
                for edge in range(count):
                    check, column, parallel = links[3 * edge], links[3 * edge + 1], links[3 * edge + 2]
                    if position >= place:
                        total = totals[position * columns + column]
                        strength = total - heard[first + edge] + own * sent[column]
                        said[first + edge] = _look_up(tables, _RECIPROCAL, strength)
                    checks[position * rows + check] += parallel * said[first + edge]
            entropy_before, error_before, entropy, error = entropy, error, 0.0, 0.0
            for position in range(place, stop):
                own, first, prior = extrinsic[position], position * count, 0.0
                for column in range(columns):
                    totals[position * columns + column] = 0
                for edge in range(count):
                    check = position * rows + links[3 * edge]
                    column, parallel = links[3 * edge + 1], links[3 * edge + 2]
                    if check < active:
                        others = checks[check] - said[first + edge]
                        heard[first + edge] = _look_up(tables, _RECIPROCAL, others)
                        totals[position * columns + column] += parallel * heard[first + edge]
                for column in range(columns):
                    total = totals[position * columns + column]
                    prior += _look_up(tables, _ENTROPY, total) * sent[column]
                    if position < watched:
                        error += _look_up(tables, _ERROR, total + own * sent[column])
                priors[position] = min(prior * sent_share, 1.0)
                entropy += priors[position]
            error, spent = error / (columns * (watched - place)), spent + 1
            if error < rough.target and place == rough.places - 1:
                return True, spent
            is_stalled = entropy_before - entropy < _STALL and error > error_before * (1 - 10 * _STALL)
            if is_stalled and detects and iteration > 4:
                break
        if error > 0.01:
            break
    return False, spent


@inline
def _detector_at(rough: Rough, channel: int, gap: float) -> np.ndarray:
    cell = 0
    while cell < len(rough.gaps) - 2 and rough.gaps[cell + 1] < gap:
        cell += 1
    share = (gap - rough.gaps[cell]) / (rough.gaps[cell + 1] - rough.gaps[cell])
    detector = np.empty(_ROOTS + 2)
    for root in range(_ROOTS + 2):
        low = rough.detectors[channel, cell, min(root, _ROOTS)]
        detector[root] = low + share * (rough.detectors[channel, cell + 1, min(root, _ROOTS)] - low)
    return detector
