"""Batches of a simulation's frames. The counts of each are a pure function of the experiment and a seed."""

import contextlib
import functools
import struct
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from isildpc.channels.channel import (
    Channel,
    noise_model,
)
from isildpc.channels.noise import Disturbance
from isildpc.codes.code import Code
from isildpc.codes.encoder import TooLargeToEncode, encoder_of, fill_parity
from isildpc.compute.jit import borrowing_kernel
from isildpc.compute.lanes import entry, lane_mask
from isildpc.compute.progress import Progress, silent
from isildpc.compute.simd import LANES, filled, rows, store, where
from isildpc.link.decoder.checks import parities_of
from isildpc.link.receiver import Receiver
from isildpc.link.receiving.loop import FIRST, LAST
from isildpc.link.receiving.memory import require_memory
from isildpc.link.receiving.stream import NO_COSET, Chunk, Stream
from isildpc.simulation.counts import Counts, Sizes
from isildpc.simulation.experiment import Experiment

_TALLIED = (
    "frame_errors",
    "bit_errors",
    "squared_bit_errors",
    "undetected",
    "iterations",
    "raw_errors",
    "squared_raw_errors",
    "frames",
)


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
    sizes = experiment.sizes
    _load_kernels(experiment.channel, replace(experiment.receiver, window=None, iterations=1))
    return sizes


def batch_counts(
    experiment: Experiment, batches: Sequence[Batch], cancelled: threading.Event | None = None
) -> Iterator[Counts]:
    """The counts of some batches of one point, in order. Each is the same whatever it runs with, and
    wherever.
    """
    layout, counted, started = experiment.layout, experiment.counted_columns, time.thread_time()
    noise = noise_model(experiment.channel).disturbance(experiment.noise_level_at(batches[0].point))
    stream = Stream(layout, experiment.receiver, experiment.channel, noise.sigma)
    chunks = (chunk for batch in batches for chunk in chunks_of(experiment, batch, noise, stream))
    tallies, done = {batch: np.zeros(len(_TALLIED), np.int64) for batch in batches}, 0
    by_lane = rows(1, np.uint32)
    for (batch, words), outcome in stream.decoded(chunks, cancelled=cancelled):
        tally = tallies[batch]
        _tally_raw(words, outcome.decisions[FIRST], layout.sent, len(outcome.iterations), by_lane, tally[5:])
        decided, failed = outcome.decisions[LAST], np.uint64(outcome.failed)
        _tally(words, decided, counted, failed, outcome.iterations, np.zeros(64, np.int64), tally)
        tally[-1] += len(outcome.iterations)
        while done < len(batches) and tallies[batches[done]][-1] == batches[done].frames:
            counts, now = (
                dict(zip(_TALLIED, tallies[batches[done]].tolist(), strict=True)),
                time.thread_time(),
            )
            yield Counts(raw_frames=counts["frames"], seconds=now - started, **counts)
            done, started = done + 1, now


def chunks_of(experiment: Experiment, batch: Batch, noise: Disturbance, stream: Stream) -> Iterator[Chunk]:
    """The random frames of a batch. Each chunk is tagged with the batch and the words that were sent."""
    layout, transmitter = experiment.layout, experiment.transmitter
    place = (*struct.unpack("<II", struct.pack("<d", batch.point + 0.0)), batch.number)
    random = np.random.PCG64(np.random.SeedSequence(batch.seed, spawn_key=place))
    noise_key, size = np.uint64(random.random_raw()), stream.chunk_frames
    observed = stream.room(batch.frames, transmitter.ring_length(layout.symbol_cuts[-1]))
    parities = np.empty(len(layout.starts) - 1, dtype=np.uint64) if experiment.coset else NO_COSET
    for first in range(0, batch.frames, size):
        if first % 64 == 0:
            words = random.random_raw(experiment.code.n)
            if not experiment.coset:
                fill_parity(encoder_of(experiment.code), words)
        else:
            words = words >> np.uint64(size)
        if experiment.coset:
            parities_of(layout.starts, layout.columns, words, parities)
        transmitter.send(words, layout.sent, noise, noise_key, first // LANES, observed)
        yield Chunk((batch, words), observed, min(size, batch.frames - first), parities)


@functools.lru_cache(maxsize=256)
def _load_kernels(channel: Channel, receiver: Receiver) -> None:
    """Decode one tiny frame, so that compiling is never counted as the time of a batch."""
    list(batch_counts(Experiment(Code([[1, 1]]), channel, receiver), [Batch(0, 0.5, 0, 1)]))


@borrowing_kernel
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


@borrowing_kernel
def _tally(
    truth: np.ndarray,
    decided: np.ndarray,
    counted: np.ndarray,
    failed: np.uint64,
    iterations: np.ndarray,
    errors: np.ndarray,
    tally: np.ndarray,
) -> None:
    """Add a group of frames to the entries of `Counts`, from the frame errors on. `errors` starts at 0."""
    one = np.uint64(1)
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
