"""What the recursion asks of a detector, and the detectors that have closed forms.

A message is a row of features: one erasure probability, or a density as in `densities`. `noise_level` grows
as the channel gets worse: it is the erasure probability, or minus Es/N0 in dB.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from isildpc.channels.channel import Channel, noise_model, unit_taps
from isildpc.transfer import densities
from isildpc.transfer.precoder_gain import precoder_gain


class Transfer(Protocol):
    """Priors in, extrinsic messages out. Each row of `priors` is a separate question."""

    def respond(self, priors: np.ndarray, noise_level: float) -> tuple[np.ndarray, np.ndarray]:
        """The extrinsic messages, and their derivatives with respect to the noise."""

    def entropy(self, priors: np.ndarray, noise_level: float) -> np.ndarray:
        """The entropy rate of the inputs, given the outputs and the priors."""


class ErasureFunction(Protocol):
    """g(delta, epsilon), for an array of delta."""

    def value(self, delta: np.ndarray, epsilon: float) -> np.ndarray: ...
    def slope(self, delta: np.ndarray, epsilon: float) -> np.ndarray: ...
    def integral(self, delta: np.ndarray, epsilon: float) -> np.ndarray: ...


@dataclass(frozen=True)
class TernaryTransfer:
    """The exact detector of an erasure channel whose messages are 0, 1 or unknown."""

    transfer: ErasureFunction

    def respond(self, priors: np.ndarray, noise_level: float) -> tuple[np.ndarray, np.ndarray]:
        delta = priors[:, 0].clip(0, 1)
        return self.transfer.value(delta, noise_level)[:, None], self.transfer.slope(delta, noise_level)[
            :, None
        ]

    def entropy(self, priors: np.ndarray, noise_level: float) -> np.ndarray:
        return self.transfer.integral(priors[:, 0].clip(0, 1), noise_level)


@dataclass(frozen=True)
class GenieTransfer:
    """A detector that is told every other bit: exact without ISI, and under perfect priors with it."""

    channel: Channel

    def respond(self, priors: np.ndarray, noise_level: float) -> tuple[np.ndarray, np.ndarray]:
        frequencies = densities.FREQUENCIES[: priors.shape[1]]
        value, slope = noise_model(self.channel).evidence(noise_level, unit_taps(self.channel), frequencies)
        if self.channel.precoder:  # one wrong bit would turn every later output
            value = slope = np.zeros(1)
        ones = np.ones(priors.shape)
        return ones * value, ones * slope

    def gain(self, noise_level: float) -> float:
        """Where the messages vanish with the priors: the ratio of their small Bhattacharyya parameters."""
        return float(precoder_gain(self.channel, noise_level)[0]) if self.channel.precoder else 0.0

    def entropy(self, priors: np.ndarray, noise_level: float) -> np.ndarray:
        posteriors = self.respond(priors, noise_level)[0] * priors
        return posteriors @ densities.ENTROPY if posteriors.shape[1] > 1 else posteriors[:, 0]
