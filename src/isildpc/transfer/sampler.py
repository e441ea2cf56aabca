"""The detector by Monte Carlo, in short jobs on all cores."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from isildpc.channels.channel import Channel, noise_model
from isildpc.compute.simd import (
    LANES,
    ROW_BYTES,
    rows,
)
from isildpc.compute.threads import thread_map
from isildpc.detectors import bcjr
from isildpc.transfer import densities
from isildpc.transfer.sampling_kernel import BINS, Buffers, Source, bin_features, sample_blocks

_HISTORY_BYTES = 2**20
_RUN_BYTES = 2**27
_ALL_THREADS_BYTES = 2**29


@dataclass(frozen=True)
class BlockRun:
    """Some blocks of one stream. Jobs with the same key and blocks share their random numbers."""

    source: Source
    key: np.uint64
    blocks: range
    extrinsic: bool = True
    causal: bool = True


class Sampler:
    """Runs jobs for one channel. Counts are whole numbers, so threads cannot change a result."""

    def __init__(self, channel: Channel, workers: int) -> None:
        self.channel = channel
        self._branches = bcjr.branches_of(channel)
        self._outputs = self._branches.levels[self._branches.level_of]
        # Steps at either end that are not counted, since the BCJR has yet to find its bearings there.
        self._guard = (24 + 6 * channel.memory) * (6 if channel.precoder else 1)
        step_bytes = bcjr.rows_per_step(self._branches) * ROW_BYTES
        self._counted = 2 * max(3 * self._guard // 2, min(512, _HISTORY_BYTES // step_bytes // 2))
        self.block_symbols = self._counted * LANES
        block_bytes = (self._counted + self._guard) * (step_bytes + 16 * ROW_BYTES)
        self.longest_run = max(1, _RUN_BYTES // block_bytes)
        """In blocks. Jobs are short, so that an interrupt is seen at once."""
        self._workers = max(1, min(workers, _ALL_THREADS_BYTES // block_bytes))
        self._local = threading.local()

    def source(self, prior: np.ndarray, noise_level: float) -> Source:
        llrs, probabilities = densities.atoms_of(prior)
        odds = np.exp(llrs).clip(bcjr.FLOOR, bcjr.CEILING).astype(np.float32)
        sigma, epsilon = noise_model(self.channel).disturbance(noise_level)
        steps = np.cumsum(probabilities[:-1]).astype(np.float32)
        return Source(steps, odds, sigma, float(epsilon), bcjr.sharpness_of(sigma))

    def run(self, runs: Sequence[BlockRun]) -> np.ndarray:
        """features[job, 0] of the extrinsic messages, and features[job, 1] of those given the true past."""
        shares = np.array(thread_map(self._histograms, runs, self._workers))
        features = bin_features(smooth=noise_model(self.channel).is_additive)
        return (shares.reshape(-1, BINS) @ features).reshape(len(runs), 2, -1)

    def means(
        self,
        priors: np.ndarray,
        noise_levels: Sequence[float],
        key: np.uint64,
        symbols: int,
        causal: bool = True,
    ) -> np.ndarray:
        """As `run`, with a row for each prior and its noise, all from the same random numbers."""
        blocks = -(-symbols // self.block_symbols)
        parts = -(-blocks // self.longest_run)
        size = -(-blocks // parts)
        spans = [range(part * size, (part + 1) * size) for part in range(parts)]
        sources = [
            self.source(prior, noise_level) for prior, noise_level in zip(priors, noise_levels, strict=True)
        ]
        return np.mean(
            [self.run([BlockRun(source, key, span, causal=causal) for source in sources]) for span in spans],
            axis=0,
        )

    def _histograms(self, run: BlockRun) -> np.ndarray:
        if not hasattr(self._local, "scratch"):
            length = self._counted + 2 * self._guard
            observed, priors, extrinsic, causal = (rows(length) for _ in range(4))
            states, ends = rows(length, np.uint32), rows(len(self._outputs) // 2)
            buffers = Buffers(observed, priors, states, extrinsic, causal, ends, rows(4, np.uint32))
            self._local.scratch = buffers, bcjr.workspace_for(self._branches, length - self._guard)
        counts = np.zeros((2, BINS), dtype=np.int64)
        span, wanted = (run.blocks.start, run.blocks.stop, self._guard), (run.extrinsic, run.causal)
        sample_blocks(
            self._branches, self._outputs, run.source, run.key, span, wanted, counts, *self._local.scratch
        )
        return counts / (len(run.blocks) * self.block_symbols)
