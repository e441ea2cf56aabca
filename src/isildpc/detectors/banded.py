"""The Gaussian posterior of symbols with their own variances, by a banded Cholesky factor, in each lane.

With G the channel's Gram matrix over sigma^2 and D the prior deviations, the matrix is M = I + D G D. Its
factor gives the posterior means, and Takahashi's recursion gives the diagonal of its inverse.
"""

import numpy as np

from isildpc.compute.jit import inline, kernel
from isildpc.compute.simd import Vector, filled, fma, load, maximum, sqrt, store

_SMALLEST_VARIANCE = 1e-6
"""Smaller ones change nothing, and their products would be subnormal."""


def work_rows(steps: int, band: int) -> int:
    return (steps + 2 * band) * (band + 4) + 2 * (band + 1)


@kernel
def extrinsic_gaussians(
    lags: np.ndarray,
    matched: np.ndarray,
    means: np.ndarray,
    variances: np.ndarray,
    span: tuple[int, int, int],
    work: np.ndarray,
    pulls: np.ndarray,
    precisions: np.ndarray,
) -> None:
    """For the steps from `start` to `stop` of a ring, the likelihood pull x - precision x^2 / 2 of amplitude
    x.

    `matched` is the matched filter's output, with the means cancelled. Symbols more than `reach` steps
    outside the span are taken to be at their means.
    """
    start, stop, reach = span
    band, steps = len(lags) - 1, stop - start + 2 * reach
    size = steps + 2 * band  # rows of zeros at both ends spare the loops every test of their bounds
    deviations, excesses, solution = work[:size], work[size : 2 * size], work[2 * size : 3 * size]
    factor, spare = work[3 * size : (band + 4) * size], work[(band + 4) * size :]
    deviations[:band], solution[:band], solution[band + steps :] = 0, 0, 0
    factor[: band * (band + 1)], factor[steps * (band + 1) :] = 0, 0
    place = (start - reach) % len(matched)
    for step in range(band, band + steps):
        deviation = sqrt(maximum(load(variances, place), _SMALLEST_VARIANCE))
        store(deviations, step, deviation)
        store(solution, step, deviation * load(matched, place))
        _factor_row(lags, step, deviations, factor, excesses, solution, spare)
        place = place + 1 if place + 1 < len(matched) else 0
    for step in range(band + steps - 1, band + reach - 1, -1):
        explained = _invert_row(band, step, factor, excesses, solution, spare)
        row = step - band - reach
        if row < stop - start:
            inverse, scale = 1.0 / load(deviations, step), 1.0 / load(factor, step * (band + 1))
            precision = maximum(explained, 0.0) * inverse * inverse * scale
            store(precisions, row, precision)
            store(
                pulls, row, fma(precision, load(means, start + row), load(solution, step) * inverse * scale)
            )


@inline
def _factor_row(
    lags: np.ndarray,
    step: int,
    deviations: np.ndarray,
    factor: np.ndarray,
    excesses: np.ndarray,
    solution: np.ndarray,
    sums: np.ndarray,
) -> None:
    """One row of M = L P L', and of the solve with L. Column j of `factor` is 1 / P[j], then L[j + k, j]."""
    band, deviation = len(lags) - 1, load(deviations, step)
    for back in range(1, band + 1):
        store(sums, back, deviation * load(deviations, step - back) * lags[back])
    excess, value = deviation * deviation * lags[0], load(solution, step)
    for back in range(band, 0, -1):
        column, entry = (step - back) * (band + 1), load(sums, back)
        negated, ratio = 0.0 - entry, entry * load(factor, column)
        for below in range(1, back):
            store(sums, back - below, fma(negated, load(factor, column + below), load(sums, back - below)))
        store(factor, column + back, ratio)
        excess, value = fma(negated, ratio, excess), value - ratio * load(solution, step - back)
    excess = maximum(excess, 0.0)
    store(excesses, step, excess)  # P - 1, which would be lost to rounding when a variance is small
    store(factor, step * (band + 1), 1.0 / (excess + 1.0))
    store(solution, step, value)


@inline
def _invert_row(
    band: int, step: int, factor: np.ndarray, excesses: np.ndarray, solution: np.ndarray, sums: np.ndarray
) -> Vector:
    """Put a row of the inverse of M in place of the factor's column. Returns 1 less its diagonal entry."""
    own = step * (band + 1)
    value = load(solution, step) * load(factor, own)
    for ahead in range(1, band + 1):
        store(sums, ahead, filled(sums, 0.0))
    for ahead in range(1, band + 1):
        row, ratio = own + ahead * (band + 1), load(factor, own + ahead)
        total = fma(load(factor, row), ratio, load(sums, ahead))
        for further in range(ahead + 1, band + 1):
            inverse = load(factor, row + further - ahead)
            store(sums, further, fma(inverse, ratio, load(sums, further)))
            total = fma(inverse, load(factor, own + further), total)
        store(sums, ahead, total)
        value -= ratio * load(solution, step + ahead)
    spread = filled(sums, 0.0)
    for ahead in range(1, band + 1):
        spread = fma(load(factor, own + ahead), load(sums, ahead), spread)
        store(factor, own + ahead, 0.0 - load(sums, ahead))
    explained = load(excesses, step) * load(factor, own) - spread
    store(factor, own, load(factor, own) + spread)
    store(solution, step, value)
    return explained
