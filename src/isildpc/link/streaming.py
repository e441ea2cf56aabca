"""Decoding a stream of frames without idle lanes: a lane whose frame has stopped takes the next one.

Each frame has the result that `Turbo.run` would give it. Frames come in chunks of up to 64, and a chunk is
handed back once its last frame has stopped.
"""

import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from isildpc.compute.simd import LANES, rows
from isildpc.link.beliefs import Beliefs
from isildpc.link.lane_kernels import (
    CHUNK,
    DETECT,
    DRAINED,
    STARVED,
    Lanes,
    Results,
    Waiting,
    first_pass,
    flow,
    new_lanes,
    words_of,
)
from isildpc.link.layout import Layout
from isildpc.link.receiver import Receiver
from isildpc.link.turbo import NO_COSET, SLICE_EDGES, Outcome, Turbo, lanes_of

_LONGEST_CODE = 2**19
"""The frames of a longer code stop at nearly the same iteration, and a chunk of them takes much memory."""
_NO_LLRS = np.zeros((0, 0), np.float32)
Tag = TypeVar("Tag")


class Chunk(NamedTuple, Generic[Tag]):
    tag: Tag
    observed: np.ndarray
    """[part, symbol, lane]. It may be written over once the next chunk is asked for."""
    frames: int
    parities: np.ndarray = NO_COSET
    first_row: int = 0
    """Where its frames lie in the array of LLRs, if there is one."""


def chunk_frames(layout: Layout, receiver: Receiver) -> int:
    """How many frames `decoded` takes in one chunk."""
    return CHUNK if can_stream(layout, receiver) else lanes_of(receiver)


def decoded(
    turbo: Turbo,
    chunks: Iterable[Chunk[Tag]],
    llrs: np.ndarray | None = None,
    cancelled: threading.Event | None = None,
) -> Iterator[tuple[Tag, Outcome]]:
    """The outcome of each chunk, in the order that they finish. It fills llrs[frame, column] too."""
    if can_stream(turbo.layout, turbo.receiver):
        yield from _Stream[Tag](turbo, _NO_LLRS if llrs is None else llrs, cancelled).run(chunks)
        return
    for tag, observed, frames, parities, row in chunks:
        yield (
            tag,
            turbo.run(
                observed, frames, parities, None if llrs is None else llrs[row : row + frames], cancelled
            ),
        )


def can_stream(layout: Layout, receiver: Receiver) -> bool:
    """The lanes of a window move on together, so they cannot take new frames one by one."""
    stops_early = receiver.early_stop and receiver.iterations > 1
    return stops_early and layout.positions == 1 and layout.column_cuts[-1] <= _LONGEST_CODE


class _Stream(Generic[Tag]):
    def __init__(self, turbo: Turbo, llrs: np.ndarray, cancelled: threading.Event | None) -> None:
        self._turbo, self._cancelled, layout = turbo, cancelled, turbo.layout
        self._n, self._width = layout.column_cuts[-1], lanes_of(turbo.receiver)
        self._is_looped = turbo.receiver.turbo and (turbo.trellis.has_memory or turbo.rings is not None)
        groups = 0 if self._is_looped else CHUNK // self._width
        self._first_llrs = rows(groups * self._n, turbo.beliefs.totals.dtype).reshape(
            groups, self._n, self._width
        )
        # Every chunk under way holds a lane, and one more is waiting.
        slots = self._width + 2
        signs = np.zeros((slots, 2, CHUNK // LANES, self._n), np.uint16)
        self._results = Results(
            signs, np.zeros((slots, 2, CHUNK), np.int64), np.zeros((slots, 2), np.int64), llrs
        )
        self._free, self._open = list(range(slots))[::-1], dict[int, tuple[Tag, int, np.ndarray]]()
        self._steps = max(1, SLICE_EDGES // (int(layout.starts[-1]) + 1))

    def run(self, chunks: Iterable[Chunk[Tag]]) -> Iterator[tuple[Tag, Outcome]]:
        lanes = None
        for chunk in chunks:
            if lanes is None:
                symbols = chunk.observed.shape[1] if self._is_looped else 0
                lanes = new_lanes(self._turbo, symbols, len(chunk.parities))
            waiting = self._admit(chunk)
            yield from self._flow(lanes, waiting)
        if lanes is not None:
            yield from self._flow(lanes, waiting._replace(is_last=True))

    def _admit(self, chunk: Chunk[Tag]) -> Waiting:
        """A detector that runs only once runs here, on full lanes."""
        turbo, slot, parts = self._turbo, self._free.pop(), self._width // LANES
        first_words = np.zeros(0 if self._is_looped else self._n, np.uint64)
        for group in range(0 if self._is_looped else -(-chunk.frames // self._width)):
            beliefs = turbo.beliefs._replace(totals=self._first_llrs[group])
            observed, sent = chunk.observed[group * parts : (group + 1) * parts], turbo.layout.sent
            beliefs.totals[:] = beliefs.channel[:] = 0
            if turbo.rings:
                self._detect_on_rings(observed, beliefs, 2**self._width - 1)
            first_pass(
                turbo.trellis, observed, sent[:0] if turbo.rings else sent, beliefs, first_words, group
            )
        self._results.signs[slot, : 1 + self._is_looped] = 0
        self._results.chunks[slot] = chunk.frames, chunk.first_row
        self._open[slot] = chunk.tag, chunk.frames, first_words
        return Waiting(
            slot, chunk.frames, np.zeros(1, np.int64), self._first_llrs, chunk.observed, chunk.parities, False
        )

    def _flow(self, lanes: Lanes, waiting: Waiting) -> Iterator[tuple[Tag, Outcome]]:
        turbo, status = self._turbo, None
        sent = turbo.layout.sent[:0] if turbo.rings else turbo.layout.sent
        fixed = (
            turbo.rule,
            turbo.schedule,
            turbo.trellis,
            sent,
            turbo.beliefs,
            turbo.messages,
            turbo.receiver.iterations,
        )
        while status not in (STARVED, DRAINED):
            if self._cancelled is not None and self._cancelled.is_set():
                raise CancelledError
            status = flow(*fixed, lanes, waiting, self._results, self._steps)
            if status == DETECT:
                self._detect_on_rings(lanes.observed, turbo.beliefs, int(lanes.sets[0]))
            for slot in [slot for slot in self._open if not self._results.chunks[slot, 0]]:
                yield self._close(slot)

    def _detect_on_rings(self, observed: np.ndarray, beliefs: Beliefs, active: int) -> None:
        assert self._turbo.rings is not None
        self._turbo.rings.detect(observed, 0, self._turbo.layout.sent, beliefs, active)

    def _close(self, slot: int) -> tuple[Tag, Outcome]:
        tag, frames, first_words = self._open.pop(slot)
        self._free.append(slot)
        signs, (iterations, failures) = self._results.signs[slot], self._results.frames[slot, :, :frames]
        failed = sum(1 << frame for frame in np.flatnonzero(failures).tolist())
        first_words = words_of(signs[1]) if self._is_looped else first_words
        return tag, Outcome(words_of(signs[0]), failed, iterations.copy(), first_words)
