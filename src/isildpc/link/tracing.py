"""Frames whose words and samples the caller chose, and what the receiver got wrong in them along the way."""

import threading
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from isildpc.channels.channel import Channel
from isildpc.codes.code import Code
from isildpc.compute.jit import borrowing_kernel
from isildpc.compute.simd import GROUP, LANES
from isildpc.link.layout import Layout
from isildpc.link.receiver import Receiver
from isildpc.link.receiving.loop import FIRST, LAST, WATCHED
from isildpc.link.receiving.stream import NO_COSET, Chunk, Stream, coset_of


class Trace(NamedTuple):
    wrong: np.ndarray
    """[stage, group, column]. The stages are the watched iterations, in their order, and then the end.

    With a window, a column's iterations are those at the place that decides it.
    """
    iterations: np.ndarray
    detected: np.ndarray
    """[group, column]: the bits that the detector's first pass got wrong."""
    failed: np.ndarray
    """For each frame, whether it ended with a broken check or an undecided bit."""


class Tracer:
    """The receiver at one noise level. With `coset`, any word may be sent, and its syndrome is known."""

    def __init__(
        self,
        layout: Layout,
        receiver: Receiver,
        channel: Channel,
        sigma: float,
        watched: Sequence[int] = (),
        coset: bool = False,
        patience: int = 0,
    ) -> None:
        self._stream = Stream(layout, receiver, channel, sigma, watched=watched, patience=patience)
        self._layout, self._coset = layout, coset
        self._stages = np.array([FIRST, *range(WATCHED, WATCHED + len(watched)), LAST])

    def trace(
        self, words: np.ndarray, observed: np.ndarray, cancelled: threading.Event | None = None
    ) -> Trace:
        """Decode observed[part, symbol, lane], the whitened samples of whole groups of frames."""
        wrong = np.empty((len(self._stages), *words.shape), np.uint64)
        iterations, failed = np.empty(GROUP * len(words), np.int64), np.empty(GROUP * len(words), bool)
        for first, outcome in self._stream.decoded(self._chunks(words, observed), cancelled=cancelled):
            own = slice(first, first + len(outcome.iterations))
            _compare(outcome.decisions, self._stages, own.start, own.stop, words, wrong)
            iterations[own], failed[own] = outcome.iterations, outcome.failed
        return Trace(wrong[1:], iterations, wrong[0], failed)

    def _chunks(self, words: np.ndarray, observed: np.ndarray) -> Iterator[Chunk]:
        for first in range(0, GROUP * len(words), self._stream.chunk_frames):
            stop, parities = min(first + self._stream.chunk_frames, GROUP * len(words)), NO_COSET
            if self._coset:
                own = words[first // GROUP : -(-stop // GROUP)] >> np.uint64(first % GROUP)
                parities = coset_of(self._layout, own)
            own, is_last = observed[first // LANES : stop // LANES], stop == GROUP * len(words)
            yield Chunk(first, own, stop - first, parities, is_last=is_last)


@borrowing_kernel
def _compare(
    decisions: np.ndarray, stages: np.ndarray, first: int, stop: int, words: np.ndarray, wrong: np.ndarray
) -> None:
    """Write the `wrong` bits of the frames from `first` to `stop`, which fill groups or lie within one."""
    lane = np.uint64(first % GROUP)
    frames = ~np.uint64(0) >> np.uint64(max(0, GROUP - (stop - first))) << lane
    for index, stage in enumerate(stages):
        for group in range(decisions.shape[1]):
            decided, sent = decisions[stage, group], words[first // GROUP + group]
            own = wrong[index, first // GROUP + group]
            for column in range(len(own)):
                own[column] = own[column] & ~frames | (decided[column] << lane ^ sent[column]) & frames


def as_rows(groups: np.ndarray, frames: np.ndarray | None = None) -> np.ndarray:
    """From [group, column] to bits [frame, column], of all the frames or of these."""
    frames = np.arange(GROUP * len(groups)) if frames is None else frames
    bits = np.empty((len(frames), groups.shape[1]), np.uint8)
    _unpack(np.ascontiguousarray(groups), np.ascontiguousarray(frames, np.int64), bits)
    return bits


def as_groups(bits: np.ndarray) -> np.ndarray:
    """From bits [frame, column], of whole groups of frames, to [group, column]."""
    groups = np.zeros((len(bits) // GROUP, bits.shape[1]), np.uint64)
    _pack(np.ascontiguousarray(bits, np.uint8), groups)
    return groups


@borrowing_kernel
def _unpack(groups: np.ndarray, frames: np.ndarray, bits: np.ndarray) -> None:
    for row, frame in enumerate(frames):
        words, own, lane = groups[frame // GROUP], bits[row], np.uint64(frame % GROUP)
        for column in range(len(own)):
            own[column] = words[column] >> lane & np.uint64(1)


@borrowing_kernel
def _pack(bits: np.ndarray, groups: np.ndarray) -> None:
    for frame in range(GROUP * len(groups)):
        words, own, lane = groups[frame // GROUP], bits[frame], np.uint64(frame % GROUP)
        for column in range(len(own)):
            words[column] |= np.uint64(own[column]) << lane


def unsatisfied_checks(code: Code, wrong_bits: np.ndarray) -> np.ndarray:
    """From [frame, column] to [frame, check]."""
    return (code.matrix @ wrong_bits.T).T & 1
