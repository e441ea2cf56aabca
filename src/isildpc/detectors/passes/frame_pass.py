"""What the receiver asks of a detector, and the pass of one that has nothing to equalise."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from isildpc.compute.jit import borrowing_kernel, inline
from isildpc.compute.lanes import entry, lane_mask, row_lanes
from isildpc.compute.simd import LANES, Vector, load, where
from isildpc.detectors.passes.beliefs import Beliefs, Scale, frames_of_part, replace_share, set_total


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

    def detect_afresh(
        self, observed: np.ndarray, sent: np.ndarray, beliefs: Beliefs, llrs: np.ndarray
    ) -> None:
        """Fill llrs[vector, column, lane] for whole frames, with no priors. Those of unsent bits stay 0."""
        parts = llrs.shape[2] // LANES
        for vector, totals in enumerate(llrs):
            totals[:], beliefs.channel[:] = 0, 0
            own = observed[vector * parts : (vector + 1) * parts]
            self.detect(own, 0, sent, beliefs._replace(totals=totals), 2 ** (LANES * parts) - 1)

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
        _renew_shares(
            self.gain, self.centre, observed, start + skipped, sent[skipped:], beliefs, np.uint64(active)
        )

    def detect_afresh(
        self, observed: np.ndarray, sent: np.ndarray, beliefs: Beliefs, llrs: np.ndarray
    ) -> None:
        _set_totals(self.gain, self.centre, observed, sent, beliefs.scale, llrs)

    def advance(self, observed: np.ndarray, start: int, sent: np.ndarray, beliefs: Beliefs) -> None:
        """No sample depends on an earlier bit."""

    def restart(self) -> None:
        self._given = 0


@inline
def _llr(sample: Vector, gain: float, centre: float) -> Vector:
    return where(sample == sample, (sample - centre) * gain, 0.0)


@borrowing_kernel
def _set_totals(
    gain: float, centre: float, observed: np.ndarray, sent: np.ndarray, scale: Scale, llrs: np.ndarray
) -> None:
    parts = row_lanes(llrs) // LANES
    for part in range(len(llrs) * parts):
        samples, totals = observed[part], llrs[part // parts]
        for step in range(len(sent)):
            llr = _llr(load(samples, step), gain, centre)
            set_total(totals, entry(sent, step) * parts + part % parts, llr, scale)


@borrowing_kernel
def _renew_shares(
    gain: float,
    centre: float,
    observed: np.ndarray,
    start: int,
    sent: np.ndarray,
    beliefs: Beliefs,
    active: Any,
) -> None:
    totals, channel, base, scale, _ = beliefs
    for part in range(len(observed)):
        samples, live = observed[part], lane_mask(observed, frames_of_part(active, part))
        for step in range(len(sent)):
            at = (entry(sent, step) - base) * len(observed) + part
            replace_share(totals, channel, at, _llr(load(samples, start + step), gain, centre), scale, live)
