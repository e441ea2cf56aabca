"""What the receiver asks of a detector, and the pass of one that has nothing to equalise."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from isildpc.compute.jit import kernel
from isildpc.compute.lanes import entry, lane_mask
from isildpc.compute.simd import LANES, load, where
from isildpc.detectors.passes.beliefs import Beliefs, frames_of_part, replace_share, set_total


class FrameShape(NamedTuple):
    """The frames that a pass will meet."""

    sigma: float
    cuts: Sequence[int]
    """The first symbol of each position, and then the number of symbols."""
    longest: int
    """The most symbols that are detected at once."""
    parts: int
    """The groups of 16 frames that are decoded together."""
    unseen: int = 0
    """The samples at the start that were not received, and only hold what is expected there."""


class FramePass(ABC):
    """A detector's half of the turbo loop, for one thread. Samples come as observed[part, symbol, lane]."""

    uses_priors = True
    compiled: Any = None
    """If there is one: the state with which kernels can run `passes.trellis.detect` in place of `detect`."""

    @abstractmethod
    def detect(
        self, observed: np.ndarray, start: int, sent: np.ndarray, beliefs: Beliefs, active: int
    ) -> None:
        """Renew the channel's share of the columns `sent`, whose first symbol is `start`."""

    def detect_afresh(self, observed: np.ndarray, sent: np.ndarray, beliefs: Beliefs) -> None:
        """Make the totals the LLRs of whole frames, with no priors. Those of unsent bits stay 0."""
        beliefs.totals[:], beliefs.channel[:] = 0, 0
        self.detect(observed, 0, sent, beliefs, 2 ** (LANES * len(observed)) - 1)

    @abstractmethod
    def advance(self, observed: np.ndarray, start: int, sent: np.ndarray, beliefs: Beliefs) -> None:
        """Keep what later passes need of the columns `sent`, which leave the window."""

    @abstractmethod
    def restart(self) -> None:
        """Go back to the start of a frame, before which every symbol has the number 0."""


@dataclass
class DirectPass(FramePass):
    """The LLR of a sample y is gain * (y - centre). By default the samples are LLRs already."""

    gain: float = 1.0
    centre: float = 0.0
    uses_priors = False
    _given: int = 0
    """The symbols whose LLRs the totals hold."""

    def detect(
        self, observed: np.ndarray, start: int, sent: np.ndarray, beliefs: Beliefs, active: int
    ) -> None:
        # In integers, renewing a share changes nothing. In floats it rounds the total anew.
        skipped = max(0, self._given - start) if beliefs.totals.itemsize < 4 else 0
        self._given = start + len(sent)
        _scale_samples(
            self.gain,
            self.centre,
            observed,
            start + skipped,
            sent[skipped:],
            beliefs,
            np.uint64(active),
            False,
        )

    def detect_afresh(self, observed: np.ndarray, sent: np.ndarray, beliefs: Beliefs) -> None:
        _scale_samples(self.gain, self.centre, observed, 0, sent, beliefs, np.uint64(0), True)

    def advance(self, observed: np.ndarray, start: int, sent: np.ndarray, beliefs: Beliefs) -> None:
        """No sample depends on an earlier bit."""

    def restart(self) -> None:
        self._given = 0


@kernel
def _scale_samples(
    gain: float,
    centre: float,
    observed: np.ndarray,
    start: int,
    sent: np.ndarray,
    beliefs: Beliefs,
    active: Any,
    is_afresh: bool,
) -> None:
    totals, channel, base, scale, _ = beliefs
    for part in range(len(observed)):
        samples, live = observed[part], lane_mask(observed, frames_of_part(active, part))
        for step in range(len(sent)):
            sample = load(samples, start + step)
            llr = where(sample == sample, (sample - centre) * gain, 0.0)
            at = (entry(sent, step) - base) * len(observed) + part
            if is_afresh:
                set_total(totals, at, llr, scale)
            else:
                replace_share(totals, channel, at, llr, scale, live)
