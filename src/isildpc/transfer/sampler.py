"""A detector by Monte Carlo, in short runs on all cores."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from isildpc.channels.channel import noise_model
from isildpc.channels.transmitter import Transmitter
from isildpc.compute.scratch import scratch
from isildpc.compute.simd import LANES, ROW_BYTES
from isildpc.compute.threads import Item, Result, thread_map
from isildpc.detectors.protocol import LaneDetector
from isildpc.detectors.symbols import CEILING, FLOOR
from isildpc.transfer import densities
from isildpc.transfer.luck import FIGURES, Luck
from isildpc.transfer.sampling_kernel import (
    BINS,
    Source,
    bin_features,
    count_odds,
    count_odds_by_doubt,
    draw_blocks,
)

_RUN_BYTES = 2**27
_ALL_THREADS_BYTES = 2**29
_LEAST_DOUBT = 0.15
"""A message is weighted by its prior's belief in the wrong bit.

Where the mean of that is below this figure, too few messages would count, so every message gets the shortfall
as an extra weight.
"""
_STEPS_AT_ONCE = 2500
"""Short rings are handed to the detector several at a time, which spreads the cost of each call."""


@dataclass(frozen=True)
class BlockRun:
    """Some blocks of one stream. Runs with the same key and blocks share their random numbers."""

    source: Source
    key: np.uint64
    blocks: range
    extrinsic: bool = True
    causal: bool = True


class Rings(NamedTuple):
    """Detected blocks, as arrays [ring, bit, lane]. Messages are those of the bits from `first_bit` on."""

    bits: np.ndarray
    priors: np.ndarray
    first_bit: int
    extrinsic: np.ndarray
    causal: np.ndarray
    symbols: np.ndarray
    noise: np.ndarray


class Sampler:
    """Runs a detector on random blocks. A block is periodic, so it is called a ring.

    Messages are counted in whole numbers, so the number of threads cannot change a result.
    """

    def __init__(self, detector: LaneDetector, workers: int, turbo: bool = True) -> None:
        """Without `turbo` the detector is given no priors, whatever the decoder knows."""
        self.detector, self.channel, self.turbo = detector, detector.channel, turbo
        self._transmitter, self._length = Transmitter(self.channel), detector.ring_length
        self._counted = range(detector.guard, self._length - detector.guard)
        self.block_symbols = len(self._counted) * LANES * detector.alphabet.bits
        """The messages that one block counts."""
        block_bytes = (detector.working_rows(self._length) + 12 * self._length) * ROW_BYTES
        self.longest_run = max(1, _RUN_BYTES // block_bytes)
        """In blocks. Runs are short, so that an interrupt is seen at once."""
        self._workers = max(1, min(workers, _ALL_THREADS_BYTES // block_bytes))
        self._luck = None if detector.is_exact else Luck(detector, turbo)

    def source(self, prior: np.ndarray, noise_level: float) -> Source:
        return self.source_of(*densities.atoms_of(prior), noise_level)

    def source_of(self, llrs: np.ndarray, probabilities: np.ndarray, noise_level: float) -> Source:
        """For priors that take these rising values, as LLRs of the bit that was sent."""
        llrs, probabilities = (llrs, probabilities) if self.turbo else (np.zeros(1), np.ones(1))
        odds = np.exp(llrs).clip(FLOOR, CEILING).astype(np.float32)
        steps = np.cumsum(probabilities[:-1]).astype(np.float32)
        return Source(steps, odds, *noise_model(self.channel).disturbance(noise_level))

    def run(self, runs: Sequence[BlockRun], trusting: bool = False) -> np.ndarray:
        """features[run, 0] of the extrinsic messages, and features[run, 1] of those given the true past.

        `trusting` takes every message to be as sure as it claims. That varies far less, but flatters a
        detector that is not exact.
        """
        return self.run_with_luck(runs, trusting, lucky=slice(0))[0]

    def run_with_luck(
        self, runs: Sequence[BlockRun], trusting: bool = False, lucky: slice = slice(None)
    ) -> tuple[np.ndarray, np.ndarray]:
        """As `run`, and the figures of `Luck` for the `lucky` runs. An exact detector needs none."""
        signed, numbers = not self.detector.is_exact, range(len(runs))
        luck = np.zeros((len(runs), FIGURES if self._luck else 0))
        row_of = {number: luck[number] for number in numbers[lucky]} if self._luck else {}
        shares = self.map(lambda at: self._counts(runs[at], trusting, signed, row_of.get(at)), numbers)
        features = bin_features(noise_model(self.channel).is_additive, self.detector.is_exact or trusting)
        return (np.reshape(shares, (-1, BINS)) @ features).reshape(len(runs), 2, -1), luck[lucky]

    def signed_histograms(self, runs: Sequence[BlockRun]) -> np.ndarray:
        """[run, bin]: the shares of the extrinsic messages, as odds on the bits that were sent."""
        return np.array(self.map(lambda run: self._counts(replace(run, causal=False), False, True)[0], runs))

    def means(
        self,
        priors: np.ndarray,
        noise_levels: Sequence[float],
        key: np.uint64,
        symbols: int,
        causal: bool = True,
        trusting: bool = False,
    ) -> np.ndarray:
        """As `run`, with a row for each prior and its noise, all from the same random numbers."""
        blocks = -(-symbols // self.block_symbols)
        parts = -(-blocks // self.longest_run)
        size = -(-blocks // parts)
        spans = [range(part * size, (part + 1) * size) for part in range(parts)]
        sources = [self.source(prior, level) for prior, level in zip(priors, noise_levels, strict=True)]
        runs = [[BlockRun(source, key, span, causal=causal) for source in sources] for span in spans]
        return np.mean([self.run(some, trusting) for some in runs], axis=0)

    def map(self, function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """On as many threads as have room for their blocks."""
        return thread_map(function, items, self._workers)

    def detected(self, run: BlockRun) -> Iterator[Rings]:
        """The run's blocks, a few at a time. Each answer is written over by the next."""
        detector, alphabet, length = self.detector, self.detector.alphabet, self._length
        state = scratch("generator", 4, dtype=np.uint32)
        together = max(1, _STEPS_AT_ONCE // (length * alphabet.bits))
        for first in run.blocks[::together]:
            rings = min(together, run.blocks.stop - first)
            symbols = scratch("sampled symbols", rings, length, dtype=np.uint32)
            bits = scratch("sampled bits", rings, length * alphabet.bits, dtype=np.uint32)
            priors = scratch("sampled priors", rings, length * alphabet.bits)
            noise, samples = scratch("sampled noise", 2, rings, length)
            drawn = symbols, bits, priors, noise
            draw_blocks(alphabet.labels, alphabet.precoder_delay, run.source, run.key, first, *drawn, state)
            self._transmitter.filter(symbols, samples)
            samples += noise
            sent = symbols if run.causal and self.turbo else None
            extrinsic, causal = detector.detect(samples, priors, self._counted, run.source.sigma, sent)
            causal = extrinsic if causal is None else causal
            yield Rings(bits, priors, detector.guard * alphabet.bits, extrinsic, causal, symbols, noise)

    def _counts(
        self, run: BlockRun, trusting: bool, signed: bool, luck: np.ndarray | None = None
    ) -> np.ndarray:
        """The shares of both kinds of message in each bin. It adds the mean figures to `luck`."""
        counts = np.zeros((2, BINS), dtype=np.int64)
        leaks = self.turbo and not trusting and self.detector.leaks(run.source.sigma)
        doubt = run.source.doubt if leaks or luck is not None else 0.0
        for bits, priors, first_bit, extrinsic, causal, symbols, noise in self.detected(run):
            if self._luck and luck is not None:
                luck += self._luck.of(symbols, priors, noise, run.source.sigma, doubt) / len(run.blocks)
            if run.extrinsic and leaks:
                count_odds_by_doubt(
                    extrinsic, bits, first_bit, priors, max(0.0, _LEAST_DOUBT - doubt), counts[0]
                )
            elif run.extrinsic:
                count_odds(extrinsic, bits, first_bit, signed, counts[0])
            if run.causal:
                count_odds(causal, bits, first_bit, signed, counts[1])
        return counts / counts.sum(axis=1, keepdims=True).clip(1)
