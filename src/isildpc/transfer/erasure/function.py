"""g(delta, epsilon): the probability that the detector's extrinsic message is not certain.

delta is the probability that a prior is erased, and epsilon that a channel output is.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from isildpc.channels.channel import Channel, deinterleaved, trellis_of, varied
from isildpc.transfer.erasure.chain import ChainTooLarge as ChainTooLarge
from isildpc.transfer.erasure.chain import ErasureChains, erasure_chains
from isildpc.transfer.erasure.laws import StationaryLaws
from isildpc.transfer.erasure.patches import Patches

_CASES_AT_ONCE = 32


class ErasureTransfer:
    """g for one channel. Each method takes an array of delta and one epsilon, all from 0 to 1.

    `exact` solves the chains. The others read Chebyshev patches of it, which lie over 1 - epsilon because the
    precoder's g jumps at delta = 0, epsilon = 1. Within 1e-9 of that point they are only approximate.
    """

    def __init__(self, chains: ErasureChains) -> None:
        self.chains = chains
        self._forward, self._backward = StationaryLaws(chains.forward), StationaryLaws(chains.backward)
        self._patches = Patches(self._solve)

    def exact(self, delta: ArrayLike, epsilon: ArrayLike) -> np.ndarray:
        """Here epsilon may be an array too."""
        delta, received = np.broadcast_arrays(np.asarray(delta, float), 1 - np.asarray(epsilon, float))
        values, inside = np.where(received == 0, 1.0, 0.0), (received > 0) & (received < 1)
        values[inside] = self._solve(delta[inside], received[inside])
        return values

    def value(self, delta: ArrayLike, epsilon: float) -> np.ndarray:
        delta = np.asarray(delta, float)
        if epsilon in (0, 1):
            return np.full_like(delta, epsilon)
        values = self._patches.value(delta.ravel(), 1.0 - epsilon)
        return np.minimum(np.maximum(values, 0.0), 1.0).reshape(delta.shape)

    def slope(self, delta: ArrayLike, epsilon: float) -> np.ndarray:
        """dg / d epsilon."""
        delta = np.asarray(delta, float)
        return -self._patches.slope(delta.ravel(), 1.0 - epsilon).reshape(delta.shape)

    def integral(self, delta: ArrayLike, epsilon: float) -> np.ndarray:
        """The integral of g from 0 to delta: with ternary messages, the entropy rate of the inputs."""
        delta = np.asarray(delta, float)
        if epsilon in (0, 1):
            return delta * epsilon
        return self._patches.integral(delta.ravel(), 1.0 - epsilon).reshape(delta.shape)

    def _solve(self, delta: np.ndarray, received: np.ndarray) -> np.ndarray:
        result = np.empty(len(delta))
        for start in range(0, len(delta), _CASES_AT_ONCE):
            part = slice(start, start + _CASES_AT_ONCE)
            priors = np.array([1 - delta[part], delta[part]])
            outputs = np.array([received[part], 1 - received[part]])
            weights = (priors[:, None] * outputs).reshape(4, -1)
            before, after = self._forward(weights), self._backward(weights)
            if_received, if_erased = self.chains.received @ after, self.chains.erased @ after
            open_bits = outputs[0] * if_received + outputs[1] * if_erased
            result[part] = self.chains.scale * (before * open_bits).sum(axis=0)
        return result


def erasure_transfer(channel: Channel) -> ErasureTransfer:
    """The transfer function of the channel's taps under erasures. Raises `ChainTooLarge` past `MAX_PAIRS`."""
    return _cached(deinterleaved(varied(channel, noise="erasure")))


@lru_cache(maxsize=32)
def _cached(channel: Channel) -> ErasureTransfer:
    return ErasureTransfer(erasure_chains(trellis_of(channel)))
