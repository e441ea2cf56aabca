"""The mean and the variance of the information density, for uniform and independent symbols.

By the chain rule the density of a frame is a sum over its bits of 1 + log2 P(bit | earlier bits, all
samples). Its variance for each symbol, the dispersion, is the sum of the autocovariances of those terms.
"""

import math
from typing import NamedTuple

import numpy as np

from isildpc.analysis.model import ChannelModel
from isildpc.channels.spectra import trimmed
from isildpc.compute.simd import LANES
from isildpc.transfer import densities
from isildpc.transfer.sampler import BlockRun

_LEAST_LAGS = 12
_UNSEEN_ENERGY = 1e-3
"""The covariance at a lag goes with the energy of the taps beyond it."""


class Moments(NamedTuple):
    rate: float
    """In bits a symbol."""
    dispersion: float
    """In bits squared a symbol."""


def exact_moments(model: ChannelModel, noise_level: float) -> Moments:
    """Of a channel without ISI. The integrand is smooth, so the trapezoid rule is exact to rounding."""
    sigma, epsilon = model.noise.disturbance(noise_level)
    if not model.noise.is_additive:
        return Moments(1 - epsilon, epsilon * (1 - epsilon))
    noise = np.linspace(-12, 12, 2401)
    weights = np.exp(-(noise**2) / 2)
    levels = model.detector.alphabet.amplitudes * abs(model.detector.response[0]) / sigma
    apart = (levels[:, None] - levels)[..., None]
    density = model.symbol_bits - np.logaddexp.reduce(-apart * (noise + apart / 2), axis=1) / math.log(2)
    rate = float((density @ weights).mean() / weights.sum())
    return Moments(rate, float(((density - rate) ** 2 @ weights).mean() / weights.sum()))


def sampled_moments(
    model: ChannelModel, noise_level: float, key: np.uint64, spans: list[range]
) -> np.ndarray:
    """A row of `Moments` for each span of blocks."""
    sampler, detector = model.sampler, model.detector
    source = sampler.source(np.ones(len(densities.FREQUENCIES)), noise_level)
    strong = trimmed(detector.response, _UNSEEN_ENERGY)
    length = sampler.block_symbols // LANES // model.symbol_bits
    lags = min(max(_LEAST_LAGS + detector.guard // 2, strong.stop - strong.start), length // 4)

    def sums(span: range) -> np.ndarray:
        """The means of a term, of its neighbours' sum, and of their product."""
        total = np.zeros(3)
        for rings in sampler.detected(BlockRun(source, key, span, extrinsic=False)):
            odds = rings.causal
            is_zero = rings.bits[:, rings.first_bit :][:, : odds.shape[1]] == 0
            doubts = np.log2(1 + np.where(is_zero, 1 / odds, odds))
            terms = doubts.reshape(len(odds), length, -1, LANES).sum(axis=2, dtype=float)
            running = np.cumsum(terms, axis=1)
            own, around = terms[:, lags + 1 : -lags], running[:, 2 * lags + 1 :] - running[:, : -2 * lags - 1]
            total += len(odds) * np.array([own.mean(), around.mean(), np.vdot(own, around) / own.size])
        return total / len(span)

    own, around, product = np.array(sampler.map(sums, spans)).T
    # Each span is centred on the mean of all, since its own mean would take away some of its variance.
    centre = own.mean()
    variances = product - centre * around - (2 * lags + 1) * centre * (own - centre)
    return np.column_stack([model.symbol_bits - around / (2 * lags + 1), variances])
