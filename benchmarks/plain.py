"""The textbook way to a threshold, for comparison: bisect, and iterate until decoding succeeds or stalls."""

from dataclasses import dataclass

import numpy as np

from isildpc.analysis.model import ChannelModel
from isildpc.evolution.recursion import Recursion

BRACKET = 1.28
"""In dB. Seven halvings leave 0.01 dB."""


@dataclass(frozen=True)
class DirectTransfer:
    """The BCJR run afresh for every question, always on the same random numbers."""

    model: ChannelModel
    symbols: int

    def respond(self, priors: np.ndarray, noise_level: float) -> tuple[np.ndarray, None]:
        noise_levels = [noise_level] * len(priors)
        return self.model.sampler.means(
            priors, noise_levels, self.model.key("bp"), self.symbols, causal=False
        )[:, 0], None


def plain_threshold(model: ChannelModel, recursion: Recursion, near: float) -> float:
    """Eb/N0, from a bracket around `near`."""
    rate = recursion.types.rate()
    low, high = near - 0.4 * BRACKET, near + 0.6 * BRACKET
    for _ in range(7):
        middle = (low + high) / 2
        low, high = (
            (low, middle) if _decodes(recursion, model.noise_level_of(middle, rate)) else (middle, high)
        )
    return (low + high) / 2


def _decodes(recursion: Recursion, noise_level: float) -> bool:
    state, entropy = recursion.ignorance(), np.inf
    while True:
        state, before = recursion.step(state, noise_level), entropy
        entropy = (state @ recursion.algebra.check_entropy).sum()
        # Any sooner, and a run 0.005 dB inside the threshold would be taken for stalled.
        if entropy < 1e-3 or before - entropy < 1e-4:
            return bool(entropy < 1e-3)
