"""What a simulation samples, and one batch of its frames: a pure function of the description and a seed."""

import contextlib
import functools
import struct
import threading
import time
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from isildpc.channels.channel import (
    Channel,
    alphabet_of,
    channel_identity,
    noise_model,
    response_of,
)
from isildpc.channels.transmitter import Transmitter
from isildpc.codes.code import Code, fingerprint
from isildpc.codes.encoder import TooLargeToEncode, encoder_of, fill_parity
from isildpc.compute.jit import kernel
from isildpc.compute.lanes import entry, lane_mask
from isildpc.compute.progress import Progress, silent
from isildpc.compute.scratch import scratch
from isildpc.compute.simd import LANES, ROW_BYTES, filled, store, where
from isildpc.detectors.registry import Detection
from isildpc.errors import InputError
from isildpc.identity import changed_settings
from isildpc.link.counts import Counts, Sizes
from isildpc.link.iteration import parities_of
from isildpc.link.layout import Layout, layout_of
from isildpc.link.receiver import ALWAYS_NAMED, Receiver, detection_of
from isildpc.link.samples import sample_rows
from isildpc.link.turbo import NO_COSET, Turbo, lanes_of, require_memory, working_bytes

BATCH_EDGES = 2**23
"""Frames times edges in a full batch: some tens of milliseconds."""
BATCHES_PER_DOUBLING = 4
_TALLIED = (
    "frame_errors",
    "bit_errors",
    "squared_bit_errors",
    "undetected",
    "iterations",
    "raw_errors",
    "squared_raw_errors",
)


@dataclass(frozen=True, eq=False)
class Experiment:
    """All that decides what is sampled, apart from the seed and the point. Making one builds no encoder."""

    code: Code
    channel: Channel
    receiver: Receiver
    wants_coset: bool = False
    interleave: bool = False

    @cached_property
    def coset(self) -> bool:
        """Whether random words and their syndromes stand in for messages, as for a very large code."""
        try:
            return self.wants_coset or encoder_of(self.code) is None
        except TooLargeToEncode:
            return True

    @cached_property
    def k(self) -> int:
        """With a coset the rank is not known, and this is n - m."""
        code = self.code
        if (k := code.n - code.m if self.coset else encoder_of(code).k) <= 0:
            raise InputError(f"The code carries no information: it has {code.m:,} checks on {code.n:,} bits.")
        return k

    @property
    def layout(self) -> Layout:
        return layout_of(self.code, self.receiver.window, self.interleave, alphabet_of(self.channel).bits)

    @property
    def rate(self) -> float:
        return self.k / (self.code.n - len(self.code.punctured))

    @property
    def bits_a_symbol(self) -> float:
        """The information bits of each symbol sent, which turn Eb/N0 into Es/N0."""
        return self.k / self.layout.symbol_cuts[-1]

    @property
    def counted_bits(self) -> int:
        """The bits of a frame that can be in error: the message, or of a coset all."""
        return self.code.n if self.coset else self.k

    @property
    def batch_bytes(self) -> int:
        samples = (
            ROW_BYTES
            * (self.layout.symbol_cuts[-1] + len(response_of(self.channel)))
            * lanes_of(self.receiver)
            // LANES
        )
        return working_bytes(self.layout, self.receiver, self.channel) + samples

    def noise_level_at(self, point: float) -> float:
        return noise_model(self.channel).noise_level_of(point, self.bits_a_symbol)

    def point_at(self, noise_level: float) -> float:
        return noise_model(self.channel).point_of(noise_level, self.bits_a_symbol)

    def batch_frames(self, index: int) -> int:
        """Batches start small and grow, so that a point with many errors does not overshoot by much."""
        lanes = lanes_of(self.receiver)
        most = max(1, BATCH_EDGES // (lanes * (self.code.edges + self.code.n + 256)))
        return lanes * min(most, 2 ** min(index // BATCHES_PER_DOUBLING, 30))

    @cached_property
    def identity(self) -> dict[str, Any]:
        """Plain JSON values, equal for two experiments exactly when their batches are the same."""
        return {
            **channel_identity(self.channel),
            **detection_of(self.receiver).identity(self.channel),
            "code": fingerprint(self.code),
            "receiver": changed_settings(replace(self.receiver, **vars(Detection())), ALWAYS_NAMED),
            "coset": self.wants_coset,
            "interleave": self.interleave,
        }


class Batch(NamedTuple):
    seed: int
    point: float
    """Eb/N0 in dB, or the erasure probability."""
    number: int
    frames: int
    """`batch_frames(number)`; or fewer at a frame limit, which gives the first frames of the same batch."""


def prepare(experiment: Experiment, progress: Progress = silent) -> Sizes:
    """Check that the parts fit together, build the encoder and load the kernels."""
    require_memory(experiment.batch_bytes)
    with contextlib.suppress(TooLargeToEncode):
        if not experiment.wants_coset:
            encoder_of(experiment.code, progress)
    sizes = Sizes(
        experiment.code.n,
        experiment.k,
        experiment.counted_bits,
        experiment.layout.positions,
        experiment.coset,
        len(experiment.layout.sent),
    )
    receiver, channel = experiment.receiver, experiment.channel
    _load_kernels(receiver.decoder, receiver.bits, detection_of(receiver).on(channel).name, channel.pam)
    return sizes


def run_batch(experiment: Experiment, batch: Batch, cancelled: threading.Event | None = None) -> Counts:
    """Send and receive the frames of one batch. Any thread or process gets the same counts."""
    code, channel, layout = experiment.code, experiment.channel, experiment.layout
    encoder = None if experiment.coset else encoder_of(code)
    started = time.thread_time()
    counted = np.arange(code.n) if encoder is None else encoder.information_positions
    stream = (*struct.unpack("<II", struct.pack("<d", batch.point + 0.0)), batch.number)
    random = np.random.PCG64(np.random.SeedSequence(batch.seed, spawn_key=stream))
    noise_key, lanes = np.uint64(random.random_raw()), lanes_of(experiment.receiver)
    noise, transmitter = (
        noise_model(channel).disturbance(experiment.noise_level_at(batch.point)),
        Transmitter(channel),
    )
    turbo = Turbo(layout, experiment.receiver, channel, noise.sigma)
    observed = sample_rows(lanes // LANES, transmitter.ring_length(layout.symbol_cuts[-1]))
    parities = np.empty(len(layout.starts) - 1, dtype=np.uint64) if encoder is None else NO_COSET
    tally = np.zeros(7, dtype=np.int64)

    by_lane = scratch("raw errors", 1, dtype=np.uint32)
    for first in range(0, batch.frames, lanes):
        if first % 64 == 0:
            words = random.random_raw(code.n)
            if encoder is not None:
                fill_parity(encoder, words)
        else:
            words >>= np.uint64(lanes)
        if encoder is None:
            parities_of(layout.starts, layout.columns, words, parities)
        transmitter.send(words, layout.sent, noise, noise_key, first // LANES, observed)
        outcome = turbo.run(
            observed,
            min(lanes, batch.frames - first),
            parities,
            cancelled=cancelled,
            with_first_decisions=True,
        )
        _tally_raw(words, outcome.first_decisions, layout.sent, len(outcome.iterations), by_lane, tally[5:])
        _tally(words, outcome.words, counted, np.uint64(outcome.failed), outcome.iterations, tally)
    counts = dict(zip(_TALLIED, tally.tolist(), strict=True))
    return Counts(
        frames=batch.frames, raw_frames=batch.frames, seconds=time.thread_time() - started, **counts
    )


@functools.cache
def _load_kernels(decoder: str, bits: int, detector: str, pam: int) -> None:
    """Decode one tiny frame, so that compiling is never counted as the time of a batch."""
    receiver = Receiver(decoder=decoder, bits=bits, detector=detector)
    run_batch(Experiment(Code([[1, 1]]), Channel([1, 0.5], pam=pam), receiver), Batch(0, 0.0, 0, 1))


@kernel
def _tally_raw(
    truth: np.ndarray,
    decided: np.ndarray,
    sent: np.ndarray,
    frames: int,
    by_lane: np.ndarray,
    tally: np.ndarray,
) -> None:
    """Add the wrong bits among those sent, and the squares of each frame's. They are too many to visit
    singly.
    """
    for first in range(0, frames, LANES):
        errors = filled(by_lane, 0)
        for index in range(len(sent)):
            column = np.uint64(entry(sent, index))
            errors = where(
                lane_mask(by_lane, (truth[column] ^ decided[column]) >> np.uint64(first)), errors + 1, errors
            )
        store(by_lane, 0, errors)
        for lane in range(min(LANES, frames - first)):
            tally[0] += by_lane[0, lane]
            tally[1] += np.int64(by_lane[0, lane]) ** 2


@kernel
def _tally(
    truth: np.ndarray,
    decided: np.ndarray,
    counted: np.ndarray,
    failed: np.uint64,
    iterations: np.ndarray,
    tally: np.ndarray,
) -> None:
    """Add a group of frames to the entries of `Counts`, from the frame errors on."""
    errors, one = np.zeros(64, dtype=np.int64), np.uint64(1)
    frames = ~np.uint64(0) >> np.uint64(64 - len(iterations))
    for column in counted:
        wrong = (truth[column] ^ decided[column]) & frames
        while wrong:
            errors[trailing_zeros(wrong)] += 1
            wrong &= wrong - one
    for lane in range(len(iterations)):
        tally[0] += errors[lane] > 0
        tally[1] += errors[lane]
        tally[2] += errors[lane] ** 2
        tally[3] += errors[lane] > 0 and not (failed >> np.uint64(lane)) & one
        tally[4] += iterations[lane]
