"""What a detector is. The sampler behind thresholds and the receiver of real frames both run `detect`."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from isildpc.channels.channel import Channel, alphabet_of, noise_model, response_of
from isildpc.channels.spectra import trimmed
from isildpc.compute.simd import ROW_BYTES
from isildpc.detectors.passes.frame_pass import FramePass, FrameShape
from isildpc.detectors.passes.rings import RingPass, ring_length_for
from isildpc.errors import InputError

_SHORTEST_RING = 2048
_NOMINAL_SIGMA = 0.3


class Messages(NamedTuple):
    """Odds for the wanted symbols: [ring, bit, lane]. They hold until the thread's next detection."""

    extrinsic: np.ndarray
    causal: np.ndarray | None = None
    """What the detector's metric gives once the earlier bits are known. Left out, `extrinsic` stands for it.
    """


class LaneDetector(ABC):
    """Samples and priors in, extrinsic messages out, for one channel. Several threads may use one detector.

    A message is the odds P(bit 0) / P(bit 1). Samples have white noise, on the channel's `response_of`. They
    come as rings, arrays [ring, step, lane] of float32 that stand for periodic signals.
    """

    name: str
    digest = ""
    """Of the code of a user's own detector."""
    is_exact: ClassVar[bool] = False
    """Whether its messages are true posterior odds. Only such a detector takes erasures."""
    takes_memory: ClassVar[bool] = False

    def __init__(self, channel: Channel, memory: int | None = None) -> None:
        """Raises `InputError` for what the detector cannot do, and names what could."""
        if not self.is_exact and not noise_model(channel).is_additive:
            raise InputError(f"The {self.name} detector needs Gaussian noise. Erasures need --detector bcjr.")
        self.channel, self.memory = channel, memory
        self.alphabet, self.response = alphabet_of(channel), response_of(channel)
        self.states = 1
        self.guard = 0
        """How many symbols `detect` needs on either side of the wanted ones, without wrapping round."""

    @abstractmethod
    def detect(
        self,
        samples: np.ndarray,
        priors: np.ndarray,
        wanted: range,
        sigma: float,
        sent: np.ndarray | None = None,
    ) -> Messages:
        """`priors` has a row for each bit of each symbol. Given the numbers `sent`, it may add causal
        messages.
        """

    @abstractmethod
    def perfect_prior_response(self, sigma: float) -> np.ndarray:
        """Taps whose matched filter is as good as this detector is when it knows all the other symbols."""

    def leaks(self, sigma: float) -> bool:
        """Whether some of a bit's own prior comes back in its message. The sampler then discounts that."""
        return False

    def reach(self, sigma: float) -> int:
        """How far from a symbol the samples and priors that matter to it can lie."""
        return len(self.response) + self.guard

    @property
    def ring_length(self) -> int:
        """A ring so long that it does as well as an endless stream."""
        strong = trimmed(self.response, 1e-5)
        return 1 << (max(_SHORTEST_RING, 2 * (strong.stop - strong.start), 8 * self.guard) - 1).bit_length()

    def working_rows(self, length: int) -> int:
        """About how many vectors it holds while it works on a ring of this length."""
        return 12 * length * self.alphabet.bits

    def frame_pass(self, frames: FrameShape) -> FramePass:
        """Its pass over whole frames: `detect` on rings cut from them. A detector may have a faster one."""
        return RingPass(self.detect, self.alphabet, self.response, self.reach(frames.sigma), frames)

    def pass_bytes(self, longest: int) -> int:
        """About the memory of `frame_pass`, for so many symbols at once."""
        length = ring_length_for(self.reach(_NOMINAL_SIGMA), longest)
        return ROW_BYTES * (self.working_rows(length) + 4 * length)

    def __str__(self) -> str:
        name = f"{self.name} #{self.digest[:6]}" if self.digest else self.name
        return name if self.memory is None else f"{name} (memory {self.memory})"
