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
from isildpc.compute.simd import GROUP, LANES, filled, rows, store, where
from isildpc.link.receiver import Receiver
from isildpc.link.receiving.loop import FIRST, LAST
from isildpc.link.receiving.memory import require_memory
from isildpc.link.receiving.stream import NO_COSET, Chunk, Stream, coset_of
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
        errors = np.zeros(GROUP * len(words), np.int64)
        _tally(words, outcome.decisions[LAST], counted, outcome.failed, outcome.iterations, errors, tally)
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
    for first in range(0, batch.frames, size):
        frames = min(size, batch.frames - first)
        if first % GROUP == 0:
            words = random.random_raw((-(-frames // GROUP), experiment.code.n))
            for group in () if experiment.coset else words:
                fill_parity(encoder_of(experiment.code), group)
        else:
            words = words >> np.uint64(size)
        own = observed[: -(-frames // experiment.lanes) * experiment.lanes // LANES]
        transmitter.send(words, layout.sent, noise, noise_key, first // LANES, own)
        yield Chunk((batch, words), own, frames, coset_of(layout, words) if experiment.coset else NO_COSET)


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
        errors, shift = filled(by_lane, 0), np.uint64(first % GROUP)
        true, own = truth[first // GROUP], decided[first // GROUP]
        for index in range(len(sent)):
            column = np.uint64(entry(sent, index))
            errors = where(lane_mask(by_lane, (true[column] ^ own[column]) >> shift), errors + 1, errors)
        store(by_lane, 0, errors)
        for lane in range(min(LANES, frames - first)):
            tally[0] += by_lane[0, lane]
            tally[1] += np.int64(by_lane[0, lane]) ** 2


@borrowing_kernel
def _tally(
    truth: np.ndarray,
    decided: np.ndarray,
    counted: np.ndarray,
    failed: np.ndarray,
    iterations: np.ndarray,
    errors: np.ndarray,
    tally: np.ndarray,
) -> None:
    """Add a chunk to the entries of `Counts`, from the frame errors on. `errors` starts at 0."""
    for group in range(len(truth)):
        frames = ~np.uint64(0) >> np.uint64(max(0, GROUP * (group + 1) - len(failed)))
        for index in range(len(counted)):
            column = np.uint64(entry(counted, index))
            wrong = (truth[group, column] ^ decided[group, column]) & frames
            while wrong:
                errors[GROUP * group + np.int64(trailing_zeros(wrong))] += 1
                wrong &= wrong - np.uint64(1)
    for frame in range(len(failed)):
        tally[0] += errors[frame] > 0
        tally[1] += errors[frame]
        tally[2] += errors[frame] ** 2
        tally[3] += errors[frame] > 0 and not failed[frame]
        tally[4] += iterations[frame]
