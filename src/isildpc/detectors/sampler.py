"""The detector by Monte Carlo: random bits, noise and priors through the BCJR, counted in a histogram."""

import functools
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from isildpc.channels.channel import Channel
from isildpc.channels.noise import sigma_from_esn0
from isildpc.compute.jit import inline, kernel
from isildpc.compute.simd import (
    LANES,
    ROW_BYTES,
    Vector,
    bits_of,
    filled,
    float_with_bits,
    fma,
    load,
    maximum,
    minimum,
    rows,
    store,
    where,
)
from isildpc.compute.threads import thread_map
from isildpc.compute.vector_random import normal_pair, random_bits, seeded, uniform
from isildpc.detectors import bcjr, densities
from isildpc.detectors.bcjr import Branches, Workspace, backward, forward

_OCTAVES = 32
"""The histogram spans odds from 2^-32 to 2^32. Its bins are the floats with five bits of mantissa."""
_BIN_SHIFT = 18
_FIRST_BIN = (127 - _OCTAVES) << (23 - _BIN_SHIFT)
_BINS = (2 * _OCTAVES << (23 - _BIN_SHIFT)) + 1
_HISTORY_BYTES = 2**20
_JOB_BYTES = 2**27
_ALL_THREADS_BYTES = 2**29


class Source(NamedTuple):
    """The law of the priors, and of the noise."""

    steps: np.ndarray
    """The cumulative probabilities between neighbouring atoms."""
    odds: np.ndarray
    """For each atom, the odds on the bit that was sent."""
    sigma: float
    epsilon: float
    sharpness: float


class _Buffers(NamedTuple):
    observed: np.ndarray
    priors: np.ndarray
    states: np.ndarray
    extrinsic: np.ndarray
    causal: np.ndarray
    ends: np.ndarray
    integers: np.ndarray


@dataclass(frozen=True)
class Job:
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
        self.longest_job = max(1, _JOB_BYTES // block_bytes)
        """In blocks. Jobs are short, so that an interrupt is seen at once."""
        self._workers = max(1, min(workers, _ALL_THREADS_BYTES // block_bytes))
        self._local = threading.local()

    def source(self, prior: np.ndarray, noise: float) -> Source:
        llrs, probabilities = densities.atoms_of(prior)
        odds = np.exp(llrs).clip(bcjr.FLOOR, bcjr.CEILING).astype(np.float32)
        sigma, epsilon = (sigma_from_esn0(-noise), 0.0) if self.channel.noise == "awgn" else (0.0, noise)
        steps = np.cumsum(probabilities[:-1]).astype(np.float32)
        return Source(steps, odds, sigma, float(epsilon), bcjr.sharpness_of(sigma))

    def run(self, jobs: Sequence[Job]) -> np.ndarray:
        """features[job, 0] of the extrinsic messages, and features[job, 1] of those given the true past."""
        shares = np.array(thread_map(self._histograms, jobs, self._workers))
        return (shares.reshape(-1, _BINS) @ _bin_features()).reshape(len(jobs), 2, -1)

    def means(
        self, priors: np.ndarray, noises: Sequence[float], key: np.uint64, symbols: int, causal: bool = True
    ) -> np.ndarray:
        """As `run`, with a row for each prior and its noise, all from the same random numbers."""
        blocks = -(-symbols // self.block_symbols)
        parts = -(-blocks // self.longest_job)
        size = -(-blocks // parts)
        spans = [range(part * size, (part + 1) * size) for part in range(parts)]
        sources = [self.source(prior, noise) for prior, noise in zip(priors, noises, strict=True)]
        return np.mean(
            [self.run([Job(source, key, span, causal=causal) for source in sources]) for span in spans],
            axis=0,
        )

    def _histograms(self, job: Job) -> np.ndarray:
        if not hasattr(self._local, "scratch"):
            length = self._counted + 2 * self._guard
            observed, priors, extrinsic, causal = (rows(length) for _ in range(4))
            states, ends = rows(length, np.uint32), rows(len(self._outputs) // 2)
            buffers = _Buffers(observed, priors, states, extrinsic, causal, ends, rows(4, np.uint32))
            self._local.scratch = buffers, bcjr.workspace_for(self._branches, length - self._guard)
        counts = np.zeros((2, _BINS), dtype=np.int64)
        span, wanted = (job.blocks.start, job.blocks.stop, self._guard), (job.extrinsic, job.causal)
        _sample(
            self._branches, self._outputs, job.source, job.key, span, wanted, counts, *self._local.scratch
        )
        return counts / (len(job.blocks) * self.block_symbols)


@functools.cache
def _bin_features() -> np.ndarray:
    odds = ((np.arange(_BINS, dtype=np.uint32) + _FIRST_BIN) << _BIN_SHIFT).view(np.float32)
    llrs = np.log(odds.astype(float))
    return densities.features_of(llrs) * (np.abs(llrs) < densities.CERTAIN)[:, None]


@kernel
def _sample(
    branches: Branches,
    outputs: np.ndarray,
    source: Source,
    key: np.uint64,
    span: tuple[int, int, int],
    wanted: tuple[bool, bool],
    counts: np.ndarray,
    buffers: _Buffers,
    work: Workspace,
) -> None:
    observed, priors, states, extrinsic, causal, ends, _ = buffers
    first, last, guard = span
    counted = len(observed) - 2 * guard
    truth = states[guard:] if wanted[1] else states[:0]
    for block in range(first, last):
        _transmit(outputs, branches.precoder, source, key, block, buffers)
        ends[:] = 1
        forward(branches, source.sharpness, observed[:guard], priors[:guard], ends, work)
        forward(branches, source.sharpness, observed[guard:], priors[guard:], ends, work)
        ends[:] = 1
        backward(branches, priors[guard:], ends, work, extrinsic, truth, causal)
        if wanted[0]:
            _count(extrinsic, counted, counts[0], observed)
        if wanted[1]:
            _count(causal, counted, counts[1], observed)


@kernel
def _transmit(
    outputs: np.ndarray, precoder: bool, source: Source, key: np.uint64, block: int, buffers: _Buffers
) -> None:
    """Draw one block. Each lane alone is a fair sample, but together their luck cancels.

    The upper eight lanes repeat the lower ones with the noise and the priors mirrored. The bits are one
    random word plus a phase of an m-sequence for each lane, so any three in a row take all eight patterns.
    """
    observed, priors, states, _, causal, _, integers = buffers
    generator, shared = seeded(key, block, LANES // 2, integers), seeded(~key, block, 1, integers)
    for lane in range(LANES):
        causal[0, lane], integers[0, lane] = 1 if lane < LANES // 2 else -1, lane % 8
    mirror, phase, size = load(causal, 0), load(integers, 0), len(outputs)
    generator, register = random_bits(generator)
    spare, word = mirror, phase
    for step in range(len(observed)):
        if step % 32 == 0:
            shared, word = random_bits(shared)
        register = (register << 1) | ((word ^ phase) & 1)
        word, phase = word >> 1, (phase >> 1) | (((phase ^ (phase >> 1)) & 1) << 2)
        generator, draw = random_bits(generator)
        store(states, step, register & (size - 1))
        bit = ((register ^ (register >> 1)) if precoder else register) & 1
        store(priors, step, _prior(source, fma(uniform(draw) - 0.5, mirror, 0.5), bit, priors))
        if source.sigma == 0:
            generator, draw = random_bits(generator)
            erased = fma(uniform(draw) - 0.5, mirror * (1 - 2.0**-23), 0.5) < source.epsilon
            store(observed, step, where(erased, np.nan, filled(observed, 0.0)))
        elif step & 1:
            store(observed, step, spare * mirror * source.sigma)
        else:
            generator, noise, spare = normal_pair(generator)
            store(observed, step, noise * mirror * source.sigma)
    _add_outputs(outputs, states.reshape(-1), observed.reshape(-1))


@inline
def _add_outputs(outputs: np.ndarray, branches: np.ndarray, observed: np.ndarray) -> None:
    """Add each branch's output to its noise, and leave the state that the branch starts from."""
    for index in range(len(branches)):
        observed[index] += outputs[branches[index]]
        branches[index] >>= 1


@inline
def _prior(source: Source, quantile: Vector, bit: Vector, like: np.ndarray) -> Vector:
    odds = filled(like, source.odds[0])
    for atom in range(len(source.steps)):
        odds = where(quantile > source.steps[atom], source.odds[atom + 1], odds)
    return where(bit == 0, odds, 1.0 / odds)


@inline
def _count(odds: np.ndarray, length: int, counts: np.ndarray, scratch: np.ndarray) -> None:
    for step in range(length):
        bounded = minimum(maximum(load(odds, step), 2.0**-_OCTAVES), 2.0**_OCTAVES)
        nearest = (bits_of(bounded) + (1 << (_BIN_SHIFT - 1))) >> _BIN_SHIFT
        store(scratch, step, float_with_bits(nearest - _FIRST_BIN))
    for index in scratch.reshape(-1).view(np.uint32)[: length * LANES]:
        counts[index] += 1
