"""The transfers that need no sampling."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from isildpc.channels.channel import noise_model
from isildpc.detectors.protocol import LaneDetector
from isildpc.transfer import densities
from isildpc.transfer.protocol import Transfer

if TYPE_CHECKING:
    from isildpc.transfer.erasure.function import ErasureTransfer


@dataclass(frozen=True)
class TernaryTransfer:
    """The exact detector of an erasure channel whose messages are 0, 1 or unknown."""

    g: "ErasureTransfer"

    def respond(self, priors: np.ndarray, noise_level: float) -> tuple[np.ndarray, np.ndarray]:
        delta = priors[:, 0].clip(0, 1)
        return self.g.value(delta, noise_level)[:, None], self.g.slope(delta, noise_level)[:, None]

    def entropy(self, priors: np.ndarray, noise_level: float) -> np.ndarray:
        return self.g.integral(priors[:, 0].clip(0, 1), noise_level)

    potential = entropy


class _Memoryless(ABC):
    """A transfer whose messages do not depend on the priors, so that it acts as a channel without memory."""

    @abstractmethod
    def respond(self, priors: np.ndarray, noise_level: float) -> tuple[np.ndarray, np.ndarray]: ...

    def entropy(self, priors: np.ndarray, noise_level: float) -> np.ndarray:
        posteriors = self.respond(priors, noise_level)[0] * priors
        return posteriors @ densities.ENTROPY if posteriors.shape[1] > 1 else posteriors[:, 0]

    potential = entropy


@dataclass(frozen=True)
class GenieTransfer(_Memoryless):
    """A detector that is told every other bit. Without ISI, it is the true detector."""

    detector: LaneDetector

    def respond(self, priors: np.ndarray, noise_level: float) -> tuple[np.ndarray, np.ndarray]:
        if self.detector.channel.precoder:  # one wrong bit would change every later output
            return np.zeros(priors.shape), np.zeros(priors.shape)
        noise, ones = noise_model(self.detector.channel), np.ones(priors.shape)
        response = self.detector.perfect_prior_response(noise.disturbance(noise_level).sigma)
        distances = np.outer(self.detector.alphabet.one_bit_distances, response)
        values, slopes = noise.evidence(noise_level, distances, densities.FREQUENCIES[: priors.shape[1]])
        return ones * values.mean(axis=0), ones * slopes.mean(axis=0)


@dataclass(frozen=True)
class FirstPassTransfer(_Memoryless):
    """A detector that runs once, before the decoder has anything to tell it."""

    iterated: Transfer

    def respond(self, priors: np.ndarray, noise_level: float) -> tuple[np.ndarray, np.ndarray]:
        return self.iterated.respond(np.ones(priors.shape), noise_level)
