"""Between the odds of bits and the weights of symbols. `labels` is the alphabet's, and fixes its size.

Odds and weights stay within 2^-36 and 2^36, so that no product of three leaves float32, and no subnormal
number slows the CPU.
"""

import numpy as np

from isildpc.compute.jit import inline, kernel
from isildpc.compute.lanes import Registers, registers
from isildpc.compute.simd import Vector, filled, fma, load, maximum, minimum, store, where
from isildpc.compute.vector_math import LOG2_E, exp2

RANGE_BITS = 36
CEILING = 2.0**RANGE_BITS
FLOOR = 1 / CEILING
Labels = tuple[int, ...]


@inline
def bits_a_symbol(labels: Labels) -> int:
    return 1 if len(labels) == 2 else 2 if len(labels) == 4 else 3


@inline
def _is_zero(number: int, bit: int, bits: int) -> bool:
    """Whether that bit of the number's Gray label is 0. Bits count from the first, which is the highest."""
    return ((number ^ (number >> 1)) >> (bits - 1 - bit)) & 1 == 0


@inline
def weigh_symbols(labels: Labels, priors: np.ndarray, step: int, weights: Registers) -> None:
    """The prior weight of each number, up to a common factor."""
    if len(labels) == 2:
        weights[0], weights[1] = load(priors, step), filled(priors, 1.0)
        return
    bits, largest = bits_a_symbol(labels), filled(priors, 1.0)
    for bit in range(bits):
        largest *= maximum(load(priors, step * bits + bit), 1.0)
    scale = CEILING / largest
    for number in range(len(labels)):
        weight = scale
        for bit in range(bits):
            if _is_zero(number, bit, bits):
                weight *= load(priors, step * bits + bit)
        weights[number] = maximum(weight, FLOOR)


@inline
def write_odds(
    labels: Labels,
    likelihoods: Registers,
    priors: np.ndarray,
    step: int,
    truth: Vector,
    told: bool,
    out: np.ndarray,
) -> None:
    """Each bit's odds, given the priors of its symbol's other bits; if `told`, the `truth` of the earlier
    ones.
    """
    if len(labels) == 2:
        store(out, step, _odds(likelihoods[0], likelihoods[1]))
        return
    bits, total, label = bits_a_symbol(labels), likelihoods[0], truth ^ (truth >> 1)
    for number in range(1, len(labels)):
        total += likelihoods[number]
    scale = CEILING / total
    for bit in range(bits):
        zero = one = filled(priors, 0.0)
        for number in range(len(labels)):
            weight = maximum(likelihoods[number] * scale, FLOOR)
            for other in range(bits):
                if other != bit and _is_zero(number, other, bits):
                    odds = load(priors, step * bits + other)
                    if told and other < bit:
                        odds = where((label >> (bits - 1 - other)) & 1 == 0, filled(priors, CEILING), FLOOR)
                    weight *= odds
            if _is_zero(number, bit, bits):
                zero += weight
            else:
                one += weight
        store(out, step * bits + bit, _odds(zero, one))


@inline
def _odds(zero: Vector, one: Vector) -> Vector:
    return minimum(maximum(zero / one, FLOOR * FLOOR), CEILING * CEILING)


@kernel
def moments(
    labels: Labels, amplitudes: np.ndarray, priors: np.ndarray, means: np.ndarray, variances: np.ndarray
) -> None:
    """The prior mean and variance of each symbol of some rings."""
    weights = registers(labels, priors)
    for ring in range(len(priors)):
        odds, ring_means, ring_variances = priors[ring], means[ring], variances[ring]
        for step in range(len(ring_means)):
            weigh_symbols(labels, odds, step, weights)
            total = mean = variance = filled(odds, 0.0)
            for number in range(len(labels)):
                total, mean = total + weights[number], fma(weights[number], amplitudes[number], mean)
            scale = 1.0 / total
            mean *= scale
            for number in range(len(labels)):
                variance = fma(
                    (mean - amplitudes[number]) * (mean - amplitudes[number]), weights[number], variance
                )
            store(ring_means, step, mean)
            store(ring_variances, step, variance * scale)


@kernel
def demap(
    labels: Labels,
    amplitudes: np.ndarray,
    pulls: np.ndarray,
    precisions: np.ndarray,
    priors: np.ndarray,
    sent: np.ndarray,
    extrinsic: np.ndarray,
    causal: np.ndarray,
) -> None:
    """The odds of bits, when amplitude x has the log likelihood pull x - precision x^2 / 2.

    One row of `precisions` may serve every step. If `sent` has rows, `causal` is written too.
    """
    likelihoods, stride, told = registers(labels, priors), len(precisions) > 1, len(sent) > 0
    for step in range(len(pulls)):
        pull, precision, best = load(pulls, step), load(precisions, step * stride), filled(pulls, -np.inf)
        for number in range(len(labels)):
            amplitude = amplitudes[number]
            likelihoods[number] = fma(precision, -0.5 * amplitude, pull) * (amplitude * LOG2_E)
            best = maximum(likelihoods[number], best)
        for number in range(len(labels)):
            likelihoods[number] = exp2(maximum(likelihoods[number] - best + RANGE_BITS, -RANGE_BITS))
        truth = load(sent, step) if told else filled(sent, 0)
        write_odds(labels, likelihoods, priors, step, truth, False, extrinsic)
        if told:
            write_odds(labels, likelihoods, priors, step, truth, True, causal)
