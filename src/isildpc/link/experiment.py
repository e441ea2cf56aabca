"""What a simulation samples, and one batch of its frames: a pure function of the description and a seed."""

import contextlib
import functools
import struct
import threading
import time
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from isildpc.channels.channel import Channel, channel_identity, noise_model, scale_free
from isildpc.codes.code import Code, fingerprint
from isildpc.codes.encoder import TooLargeToEncode, encoder_of, fill_parity
from isildpc.compute.jit import kernel
from isildpc.compute.progress import Progress, silent
from isildpc.compute.simd import LANES, ROW_BYTES
from isildpc.errors import InputError
from isildpc.identity import changed_settings
from isildpc.link.counts import Counts, Sizes
from isildpc.link.iteration import parities_of
from isildpc.link.layout import Layout, layout_of
from isildpc.link.receiver import ALWAYS_NAMED, Receiver
from isildpc.link.transmitter import sample_rows, send, transmitter_for
from isildpc.link.turbo import NO_COSET, Turbo, lanes_of, require_memory, working_bytes

BATCH_EDGES = 2**23
"""Frames times edges in a full batch: some tens of milliseconds."""
BATCHES_PER_DOUBLING = 4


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
        return layout_of(self.code, self.receiver.window, self.interleave)

    @property
    def rate(self) -> float:
        return self.k / (self.code.n - len(self.code.punctured))

    @property
    def counted_bits(self) -> int:
        """The bits of a frame that can be in error: the message, or of a coset all."""
        return self.code.n if self.coset else self.k

    @property
    def batch_bytes(self) -> int:
        samples = ROW_BYTES * len(self.layout.sent) * lanes_of(self.receiver) // LANES
        return working_bytes(self.layout, self.receiver, self.channel) + samples

    def noise_level_at(self, point: float) -> float:
        return noise_model(self.channel).noise_level_of(point, self.rate)

    def point_at(self, noise_level: float) -> float:
        return noise_model(self.channel).point_of(noise_level, self.rate)

    def batch_frames(self, index: int) -> int:
        """Batches start small and grow, so that a point with many errors does not overshoot by much."""
        lanes = lanes_of(self.receiver)
        most = max(1, BATCH_EDGES // (lanes * (self.code.edges + self.code.n + 256)))
        return lanes * min(most, 2 ** min(index // BATCHES_PER_DOUBLING, 30))

    @cached_property
    def identity(self) -> dict[str, Any]:
        """Plain JSON values, equal for two experiments exactly when their batches are the same."""
        return {
            **channel_identity(self.channel, scale_free(self.channel.taps)),
            "code": fingerprint(self.code),
            "receiver": changed_settings(self.receiver, ALWAYS_NAMED),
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
    )
    _load_kernels(experiment.receiver.decoder, experiment.receiver.bits)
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
    sigma, epsilon = noise_model(channel).disturbance(experiment.noise_level_at(batch.point))
    transmitter = transmitter_for(channel, sigma, epsilon)
    turbo = Turbo(layout, experiment.receiver, channel, sigma)
    observed = sample_rows(lanes // LANES, len(layout.sent) + channel.memory)
    parities = np.empty(len(layout.starts) - 1, dtype=np.uint64) if encoder is None else NO_COSET
    tally = np.zeros(5, dtype=np.int64)

    for first in range(0, batch.frames, lanes):
        if first % 64 == 0:
            words = random.random_raw(code.n)
            if encoder is not None:
                fill_parity(encoder, words)
        else:
            words >>= np.uint64(lanes)
        if encoder is None:
            parities_of(layout.starts, layout.columns, words, parities)
        send(transmitter, words, layout.sent, noise_key, first // LANES, observed)
        outcome = turbo.run(observed, min(lanes, batch.frames - first), parities, cancelled=cancelled)
        _tally(words, outcome.words, counted, np.uint64(outcome.failed), outcome.iterations, tally)
    frame_errors, bit_errors, squares, undetected, iterations = tally.tolist()
    seconds = time.thread_time() - started
    return Counts(batch.frames, frame_errors, bit_errors, squares, undetected, iterations, seconds)


@functools.cache
def _load_kernels(decoder: str, bits: int) -> None:
    """Decode one tiny frame, so that compiling is never counted as the time of a batch."""
    tiny = Experiment(Code([[1, 1]]), Channel([1]), Receiver(decoder=decoder, bits=bits))
    run_batch(tiny, Batch(0, 0.0, 0, 1))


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
