"""The exact detector of Bahl, Cocke, Jelinek and Raviv, on the trellis of the whole channel."""

import functools

import numpy as np

from isildpc.channels.channel import Channel, has_trellis, is_plain, noise_model
from isildpc.channels.trellis import MAX_STATES, Trellis
from isildpc.compute.scratch import scratch
from isildpc.compute.simd import rows
from isildpc.compute.vector_math import LOG2_E
from isildpc.detectors.forward_backward import (
    Branches,
    chunk_for,
    guard_for,
    rows_per_step,
    run_trellis,
    sharpness_of,
    stride_for,
)
from isildpc.detectors.passes.frame_pass import DirectPass, FramePass, FrameShape
from isildpc.detectors.passes.trellis import TrellisPass, trellis_bytes
from isildpc.detectors.protocol import LaneDetector, Messages
from isildpc.errors import InputError


class Bcjr(LaneDetector):
    name, is_exact = "bcjr", True

    def __init__(self, channel: Channel, memory: int | None = None) -> None:
        super().__init__(channel, memory)
        cells, delay = len(self.response) - 1, self.alphabet.precoder_delay
        if not has_trellis(channel):
            raise InputError(
                f"The BCJR would need {self.alphabet.size}^{cells} states here, and the limit is "
                f"{MAX_STATES:,}. "
                "Use --detector shortened or --detector lmmse."
            )
        trellis = Trellis.of(self.response, self.alphabet, delay + 1)
        levels = rows(len(trellis.levels))
        levels.T[:] = trellis.levels if noise_model(channel).is_additive else np.arange(len(levels))
        self.branches = Branches(
            levels, rows(len(levels)), trellis.level_of.astype(np.uint32), self.alphabet.labels, delay
        )
        self.states, self.guard = self.alphabet.size ** max(cells, delay), guard_for(cells, delay)
        self.branches_at = functools.lru_cache(maxsize=16)(self._with_stride)

    def _with_stride(self, sigma: float) -> Branches:
        return self.branches._replace(stride=stride_for(self.branches.levels[:, 0], sharpness_of(sigma)))

    def detect(
        self,
        samples: np.ndarray,
        priors: np.ndarray,
        wanted: range,
        sigma: float,
        sent: np.ndarray | None = None,
    ) -> Messages:
        extrinsic, causal = scratch("messages", 2, len(samples), len(wanted) * self.alphabet.bits)
        branches = self.branches_at(sigma)
        run_trellis(
            branches, sharpness_of(sigma), self.guard, samples, priors, wanted, sent, extrinsic, causal
        )
        return Messages(extrinsic, None if sent is None else causal)

    def perfect_prior_response(self, sigma: float) -> np.ndarray:
        return self.response

    def frame_pass(self, frames: FrameShape) -> FramePass:
        if not is_plain(self.channel):
            return TrellisPass(self.branches_at(frames.sigma), len(self.response) - 1, frames)
        zero, one = self.branches.levels[self.branches.level_of[:2], 0].tolist()
        return DirectPass(2 * (zero - one) * sharpness_of(frames.sigma) / LOG2_E, (zero + one) / 2)

    def pass_bytes(self, longest: int) -> int:
        return 0 if is_plain(self.channel) else trellis_bytes(self.branches, longest)

    @property
    def ring_length(self) -> int:
        return chunk_for(rows_per_step(self.branches), self.guard) + 2 * self.guard

    def working_rows(self, length: int) -> int:
        return (self.ring_length - self.guard) * rows_per_step(
            self.branches
        ) + 4 * length * self.alphabet.bits
