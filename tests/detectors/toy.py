"""Detectors as a user would write them, in plain NumPy."""

import numpy as np
from scipy.special import ndtri

import isildpc as il


class Deaf(il.Detector):
    """A bare matched filter on a channel without ISI, with 6 dB more noise."""

    def equalise(self, samples, priors, sigma):
        # Each sample's hiss is a hash of that sample, so it stays the same from one pass to the next.
        hashed = samples.astype(np.float32).view(np.uint32) * np.uint32(2654435761)
        return 2 * (samples + 3**0.5 * sigma * ndtri((hashed + 0.5) / 2**32)) / (4 * sigma**2)


class MaxLog(il.Detector):
    """For any alphabet and precoder. A branch holds the numbers in the filter, the newest one lowest."""

    add = staticmethod(np.maximum)

    def __init__(self, channel, memory=None):
        super().__init__(channel, memory)
        size, cells = len(self.levels), max(len(self.taps) - 1, self.precoder_delay, 1)
        window = np.arange(size ** (cells + 1))[:, None] // size ** np.arange(cells + 1) % size
        picked = (window[:, 0] + window[:, self.precoder_delay] * bool(self.precoder_delay)) % size
        self.outputs, self.bits = self.levels[window[:, : len(self.taps)]] @ self.taps, self.labels[picked]
        self.states = size**cells

    def equalise(self, samples, priors, sigma):
        (frames, steps), size, total = samples.shape, len(self.levels), self.add.reduce
        known = priors.T.reshape(steps, -1, frames)
        gammas = -((samples.T[:, None] - self.outputs[:, None]) ** 2) / (2 * sigma**2) - self.bits @ known
        alphas, beta = np.zeros((steps + 1, self.states, frames)), np.zeros((self.states, frames))
        for step in range(steps):
            gammas[step] += np.repeat(alphas[step], size, axis=0)
            alphas[step + 1] = total(gammas[step].reshape(size, -1, frames))
        for step in reversed(range(steps)):
            gammas[step] += np.tile(beta, (size, 1))
            beta = total(gammas[step].reshape(-1, size, frames), axis=1) - alphas[step]
        llrs = [
            total(gammas[:, bit == 0], axis=1) - total(gammas[:, bit == 1], axis=1) for bit in self.bits.T
        ]
        return np.stack(llrs, axis=1).reshape(-1, frames).T - priors


class LogMap(MaxLog):
    """The BCJR."""

    add = staticmethod(np.logaddexp)
