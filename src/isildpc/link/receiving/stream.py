"""The receiver at work on a stream of frames, from whatever source.

Frames come in chunks, and a chunk is handed back once its last frame has stopped. A lane whose
frame has stopped takes the next one. The lanes of a window share its place in the chain, so they take new
frames together.
"""

import math
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any, NamedTuple

import numpy as np

from isildpc.channels.channel import Channel, alphabet_of
from isildpc.compute.simd import GROUP, LANES, rows
from isildpc.detectors.passes.beliefs import Beliefs
from isildpc.detectors.passes.frame_pass import DirectPass, FrameShape
from isildpc.link.decoder.checks import parities_of
from isildpc.link.decoder.rules import check_rule, lanes_of, numbers_of
from isildpc.link.decoder.stopping import Patience, stopping_of
from isildpc.link.frames.samples import sample_rows
from isildpc.link.layout import Layout
from isildpc.link.receiver import Receiver, detection_of, resolved
from isildpc.link.receiving import loop
from isildpc.link.receiving.memory import require_memory, working_bytes
from isildpc.link.receiving.window import Place, place_of, slide

NO_COSET = np.zeros((1, 0), dtype=np.uint64)
SLICE_EDGES = 5_000_000
"""Edge updates in one kernel call, so that Ctrl-C and cancellation are heard between calls."""
_CHUNK_BITS, _MOST_GROUPS = 2**18, 8
"""Short frames come in chunks of several groups, since each chunk has a fixed cost in Python."""
_LONG_CODE = 2**19
"""A code longer than this comes in chunks that just fill the lanes, which take less memory."""
_LEDGER_BYTES = 2**28
_NO_LLRS, _NO_SAMPLES = np.zeros((0, 0), np.float32), sample_rows(1, 0)


Observer = Callable[[Place, int, np.ndarray, np.ndarray], None]
"""Sees each iteration: its place, the lanes in use before it, and the rows of inputs and of totals after it.
"""


class Chunk(NamedTuple):
    tag: Any
    """It comes back with the outcome."""
    observed: np.ndarray
    """[part, symbol, lane], as from `Stream.room`. It may be written over for the next chunk."""
    frames: int
    parities: np.ndarray = NO_COSET
    """As from `coset_of`."""
    first_row: int = 0
    """Where its frames lie in the array of LLRs, if there is one."""
    is_last: bool = False
    """A source that knows its last chunk spares the loop a call."""


class Outcome(NamedTuple):
    decisions: np.ndarray
    """[stage, group, column]: the frames in which the column was decided as 1, at each stage of `loop`."""
    failed: np.ndarray
    """For each frame, whether it breaks a check or has an undecided bit."""
    iterations: np.ndarray
    """For each frame, summed over the places of the window."""


def coset_of(layout: Layout, words: np.ndarray) -> np.ndarray:
    """[group, check]: the frames in which the check sums to 1."""
    parities = np.empty((len(words), len(layout.starts) - 1), np.uint64)
    parities_of(layout.starts, layout.columns, words, parities)
    return parities


class Stream:
    """All the working memory of a receiver, for one thread."""

    def __init__(
        self,
        layout: Layout,
        receiver: Receiver,
        channel: Channel | None,
        sigma: float,
        wide: bool = False,
        unseen: int = 0,
        watched: Sequence[int] = (),
        observer: Observer | None = None,
        patience: int = 0,
    ) -> None:
        """With no `channel` the samples are LLRs. Decisions are also kept after the `watched` iterations.

        A `patience` ends the frames that are stuck. It needs a receiver that stops early and has no window.
        """
        require_memory(working_bytes(layout, receiver, channel))
        (columns, edges, symbols), (dtype, scale) = layout.capacities, numbers_of(receiver, layout.heaviest)
        self._layout, self._width, n = layout, lanes_of(receiver, layout.heaviest), layout.column_cuts[-1]
        self._symbol_bits = alphabet_of(channel).bits if channel else 1
        frames = FrameShape(sigma, layout.symbol_cuts, symbols, self._width // LANES, unseen)
        self._pass = detection_of(receiver).on(channel).frame_pass(frames) if channel else DirectPass()
        self._is_looped, self._has_window = receiver.turbo and self._pass.uses_priors, layout.positions > 1
        groups = min(max(1, _CHUNK_BITS // (GROUP * n)), _MOST_GROUPS)
        self.chunk_frames = self._width if self._has_window or n > _LONG_CODE else GROUP * groups

        inner = receiver.inner if self._is_looped else 1
        is_precoded = bool(self._is_looped and channel and channel.precoder)
        stopping = stopping_of(resolved(receiver, channel), is_precoded, inner, scale, self._width)
        # Without the turbo loop, a window still runs the detector once at each place.
        period = receiver.iterations + 1 if self._has_window and not self._is_looped else inner
        stuck = Patience(patience, np.zeros(columns, np.uint64), np.zeros(self._width, np.int64))
        self._pacing = loop.Pacing(
            receiver.iterations, period, receiver.early_stop, stopping, stuck, np.array(watched, np.int64)
        )
        self._rule, self._messages = (
            check_rule(receiver, layout.largest_degree, layout.heaviest, wide),
            rows(edges, dtype),
        )
        scale = scale._replace(limit=math.inf) if wide else scale
        self._beliefs = Beliefs(rows(columns, dtype), rows(columns, dtype), 0, scale, receiver.turbo)
        self._lanes = loop.Lanes(
            np.zeros(4, np.uint64), np.zeros((3, self._width), np.int64), _NO_SAMPLES,
            rows(columns * (receiver.schedule == "flooding"), dtype),
            np.zeros(columns, np.uint64), np.zeros(columns, np.uint16), rows(1, dtype),
        )  # fmt: skip
        vectors = 0 if self._is_looped or self._has_window else self.chunk_frames // self._width
        self._first_llrs = rows(vectors * n, dtype).reshape(vectors, n, self._width)
        self._place: Place | None = None
        self._observer, self._steps = observer, 1 if observer else max(1, SLICE_EDGES // (edges + 1))
        shape = loop.WATCHED + len(watched), self.chunk_frames // LANES, n
        # Every chunk under way holds a lane, and one more is waiting.
        slots = 1 if self._has_window else min(self._width + 2, 2 + _LEDGER_BYTES // (2 * math.prod(shape)))
        self._ledger = loop.Ledger(
            np.zeros((slots, *shape), np.uint16), np.zeros((slots, 2, self.chunk_frames), np.int64),
            np.zeros((slots, 2), np.int64), _NO_LLRS,
        )  # fmt: skip

    def room(self, frames: int, symbols: int) -> np.ndarray:
        """An array for the samples of each chunk, when there are so many `frames` in all."""
        return sample_rows(min(self.chunk_frames, -(-frames // self._width) * self._width) // LANES, symbols)

    def decoded(
        self, chunks: Iterable[Chunk], llrs: np.ndarray = _NO_LLRS, cancelled: threading.Event | None = None
    ) -> Iterator[tuple[Any, Outcome]]:
        """Each chunk's tag and outcome, in the order that they finish. It fills llrs[frame, column] too."""
        if llrs is not self._ledger.llrs:
            self._ledger = self._ledger._replace(llrs=llrs)
        self._cancelled, self._open = cancelled, dict[int, Chunk]()
        self._lanes.state[:] = 0
        return self._in_windows(chunks) if self._has_window else self._refilled(chunks)

    def _refilled(self, chunks: Iterable[Chunk]) -> Iterator[tuple[Any, Outcome]]:
        for chunk in chunks:
            place = self._only_place(chunk)
            waiting = self._admit(chunk, place)
            yield from self._flow(place, waiting)
            if len(self._open) == len(self._ledger.signs):
                yield from self._flow(place, waiting._replace(is_last=True))
        if self._open:
            yield from self._flow(place, waiting._replace(is_last=True))

    def _only_place(self, chunk: Chunk) -> Place:
        """Without a window, it is the whole code. The frames of a stream all have one shape."""
        if self._place is None:
            self._place = place_of(self._layout, 0, np.zeros_like(chunk.parities[0]), self._symbol_bits)
            observed = self.room(1, chunk.observed.shape[1]) if self._is_looped else _NO_SAMPLES
            self._lanes = self._lanes._replace(observed=observed)
        return self._place

    def _in_windows(self, chunks: Iterable[Chunk]) -> Iterator[tuple[Any, Outcome]]:
        for chunk in chunks:
            lanes = self._lanes = self._lanes._replace(observed=chunk.observed)
            lanes.frames[1], before = range(self._width), None
            self._pass.restart()
            for position in range(self._layout.positions):
                place = place_of(self._layout, position, chunk.parities[0], self._symbol_bits)
                if before is None:
                    waiting = self._admit(chunk, place)._replace(frames=0, is_last=True)
                else:
                    leaving = before.sent[: (place.first_symbol - before.first_symbol) * self._symbol_bits]
                    self._pass.advance(chunk.observed, before.first_symbol, leaving, self._beliefs)
                slide(before, place, [self._beliefs.totals, self._beliefs.channel], self._messages)
                self._beliefs, before = self._beliefs._replace(base=place.checks.base), place
                lanes.state[:], lanes.frames[2] = 0, 0
                lanes.state[loop.ACTIVE] = lanes.state[loop.FRESH] = active = 2**chunk.frames - 1
                if not self._is_looped:  # this spares the loop a return for it
                    lanes.state[loop.UNTIL_PASS] = self._pacing.period
                    self._pass.detect(chunk.observed, place.first_symbol, place.sent, self._beliefs, active)
                yield from self._flow(place, waiting)

    def _admit(self, chunk: Chunk, place: Place) -> loop.Waiting:
        """Give it a slot. A detector that runs only once runs here, on full lanes."""
        ledger, llrs = self._ledger, self._first_llrs[: -(-chunk.frames // self._width)]
        slot = next(slot for slot in range(len(ledger.signs)) if slot not in self._open)
        self._open[slot], ledger.frames[slot] = chunk, 0
        ledger.signs[slot, :, : -(-chunk.frames // LANES)] = 0
        ledger.chunks[slot] = chunk.frames * self._layout.positions, chunk.first_row
        if len(llrs):
            self._pass.detect_afresh(chunk.observed, place.sent, self._beliefs, llrs)
            loop.keep_first(llrs, ledger.signs[slot, loop.FIRST])
        entered = np.zeros(1, np.int64)
        return loop.Waiting(slot, chunk.frames, entered, llrs, chunk.observed, chunk.parities, chunk.is_last)

    def _flow(self, place: Place, waiting: loop.Waiting) -> Iterator[tuple[Any, Outcome]]:
        """Until the lanes need more frames, or have none left."""
        lanes, beliefs, status = self._lanes, self._beliefs, loop.PAUSED
        fixed = self._rule, self._pacing, self._pass.compiled if self._is_looped else None, place
        while status in (loop.PAUSED, loop.DETECT):
            if self._cancelled is not None and self._cancelled.is_set():
                raise CancelledError
            active = int(lanes.state[loop.ACTIVE])
            status = loop.flow(*fixed, beliefs, self._messages, lanes, waiting, self._ledger, self._steps)
            if status == loop.PAUSED and self._observer:
                inputs = self._first_llrs[0] if len(self._first_llrs) else beliefs.channel
                self._observer(place, active, inputs, beliefs.totals)
            elif status == loop.DETECT:
                active = int(lanes.state[loop.ACTIVE])
                self._pass.detect(lanes.observed, place.first_symbol, place.sent, beliefs, active)
            for slot in [slot for slot in self._open if not self._ledger.chunks[slot, 0]]:
                yield self._close(slot)

    def _close(self, slot: int) -> tuple[Any, Outcome]:
        chunk, layout, signs = self._open.pop(slot), self._layout, self._ledger.signs[slot]
        decisions = np.zeros((len(signs), -(-chunk.frames // GROUP), signs.shape[2]), np.uint64)
        (iterations, undecided), failed = self._ledger.frames[slot], np.empty(chunk.frames, bool)
        loop.hand_over(signs, undecided, layout.starts, layout.columns, chunk.parities, decisions, failed)
        return chunk.tag, Outcome(decisions, failed, iterations[: chunk.frames].copy())
