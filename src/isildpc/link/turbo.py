"""A receiver at work on one group of frames: it slides the window, and holds all the working memory."""

import math
import threading
from concurrent.futures import CancelledError
from typing import NamedTuple

import numpy as np

from isildpc.channels.channel import Channel, alphabet_of
from isildpc.compute.simd import LANES, ROW_BYTES, rows
from isildpc.detectors.bcjr import Bcjr
from isildpc.errors import InputError
from isildpc.link.beliefs import Beliefs, Scale
from isildpc.link.checks import BoxPlus, Checks, MinSum, SumProduct
from isildpc.link.iteration import Schedule, Window, broken_frames, decide, iterate
from isildpc.link.layout import Layout
from isildpc.link.receiver import Receiver, detection_of, resolved
from isildpc.link.ring_pass import RingPass, ring_bytes
from isildpc.link.stopping import stopping_of
from isildpc.link.trellis_pass import advance, restart, trellis_bytes, trellis_pass

MAX_WORKING_BYTES = 8_000_000_000
SLICE_EDGES = 5_000_000
"""Edge updates in one kernel call, so that Ctrl-C and cancellation are heard between calls."""
WIDE_LIMIT = 2.0**16
"""The largest message of a wide decoder. Float32 totals of such messages still resolve 0.01."""
NO_COSET = np.zeros(0, dtype=np.uint64)

# A message takes at most half the range of a total, so a saturated total still sends the largest one.
NUMBERS = {
    8: (np.int8, Scale(4.0, 63.0, 127.0)),
    16: (np.int16, Scale(128.0, 16383.0, 32767.0)),
    32: (np.float32, Scale(math.log2(math.e), 1024.0, math.inf)),
}


class Outcome(NamedTuple):
    """Sets of frames are integers, with lane i in bit i."""

    words: np.ndarray
    """For each column, the frames in which it was decided as 1."""
    failed: int
    """The frames that break a check or have an undecided bit."""
    iterations: np.ndarray
    """For each lane, summed over the places of the window."""
    first_decisions: np.ndarray
    """As `words`, from the detector's first pass."""


def lanes_of(receiver: Receiver) -> int:
    """How many frames are decoded together."""
    return 8 * ROW_BYTES // receiver.bits


def working_bytes(layout: Layout, receiver: Receiver, channel: Channel | None) -> int:
    """The memory of a `Turbo`. With a window, it does not depend on the length of the chain."""
    columns, edges, symbols = _capacities(layout)
    copies = 2 + (receiver.schedule == "flooding")
    size = ROW_BYTES * (copies * columns + edges + 3 * layout.largest_degree)
    if channel is None:
        return size
    detector = detection_of(receiver).on(channel)
    return size + (
        trellis_bytes(detector, symbols) if type(detector) is Bcjr else ring_bytes(detector, symbols)
    )


def require_memory(size: int) -> None:
    if size > MAX_WORKING_BYTES:
        raise InputError(
            f"Decoding this would take {size / 1e9:.1f} GB; the limit is {MAX_WORKING_BYTES / 1e9:g} GB. "
            "Use a shorter code, or for a coupled code a window."
        )


def _capacities(layout: Layout) -> tuple[int, int, int]:
    return (
        layout.most(layout.column_cuts, layout.window + layout.memory),
        layout.most(layout.starts[layout.check_cuts], layout.window),
        layout.most(layout.sent_cuts, layout.window),
    )


def _check_rule(receiver: Receiver, degree: int, wide: bool) -> SumProduct | BoxPlus | MinSum:
    dtype, scale = NUMBERS[receiver.bits]
    if receiver.decoder == "sum-product":
        return BoxPlus(WIDE_LIMIT, rows(2 * degree)) if wide else SumProduct(rows(3 * degree))
    offset = receiver.offset * scale.steps
    offset = offset if receiver.bits == 32 else float(round(offset))
    return MinSum(WIDE_LIMIT if wide else scale.limit, receiver.scaling, offset, rows(1 + degree, dtype))


class Turbo:
    """For one thread at a time. No frame's result depends on the frames in the other lanes."""

    def __init__(
        self,
        layout: Layout,
        receiver: Receiver,
        channel: Channel | None,
        sigma: float,
        wide: bool = False,
        unseen: int = 0,
    ) -> None:
        """`wide` gives float messages the range that very large LLRs need. `unseen` is as for `RingPass`."""
        require_memory(working_bytes(layout, receiver, channel))
        columns, edges, symbols = _capacities(layout)
        dtype, self._scale = NUMBERS[receiver.bits]
        self.layout, self.receiver, self._iterations = layout, receiver, receiver.iterations
        self._totals, self._channel, self.messages = (rows(size, dtype) for size in (columns, columns, edges))
        snapshot = rows(columns * (receiver.schedule == "flooding"), dtype)
        period = receiver.inner if resolved(Receiver(turbo=receiver.turbo), channel).stop == "settled" else 1
        is_precoded = bool(channel and channel.precoder and receiver.turbo)
        stopping = stopping_of(resolved(receiver, channel), is_precoded, period, self._scale, dtype)
        words = np.empty(columns, np.uint64)
        self.schedule = Schedule(receiver.inner, receiver.early_stop, snapshot, stopping, words)
        self._turbo, self._symbol_bits = receiver.turbo, alphabet_of(channel).bits if channel else 1
        detector, parts = channel and detection_of(receiver).on(channel), lanes_of(receiver) // LANES
        compiled = detector if type(detector) is Bcjr else None
        self.trellis = trellis_pass(compiled, sigma, layout.symbol_cuts[-1], symbols, parts)
        self.rings = (
            RingPass(detector, sigma, layout.symbol_cuts, parts, unseen)
            if detector and not compiled
            else None
        )
        self.rule = _check_rule(receiver, layout.largest_degree, wide)
        if wide:
            self._scale = self._scale._replace(limit=math.inf)
        self.beliefs = Beliefs(self._totals, self._channel, 0, self._scale, self._turbo)
        self._restart()

    def _restart(self) -> None:
        restart(self.trellis)
        if self.rings:
            self.rings.restart()

    def run(
        self,
        observed: np.ndarray,
        frames: int,
        parities: np.ndarray = NO_COSET,
        llrs: np.ndarray | None = None,
        cancelled: threading.Event | None = None,
    ) -> Outcome:
        """Decode the first `frames` lanes of observed[part, symbol, lane], and fill llrs[frame, column]."""
        layout, cuts = self.layout, self.layout.column_cuts
        words = np.empty(cuts[-1], dtype=np.uint64)
        spent = np.zeros(self._totals.shape[1], dtype=np.int64)
        held_columns, held_edges, failed = range(0), range(0), 0
        first_decisions = np.empty(cuts[-1], dtype=np.uint64)
        self._restart()
        for position in range(layout.positions):
            window = self._window_at(position, parities, first_decisions[held_columns.stop :])
            base, starts = window.checks.base, window.checks.starts
            columns, edges = range(base, base + window.rows), range(starts[0], starts[-1])
            _slide(self._totals, held_columns, columns)
            _slide(self._channel, held_columns, columns)
            _slide(self.messages, held_edges, edges)
            held_columns, held_edges = columns, edges
            beliefs = self.beliefs._replace(base=base)
            self._iterate(observed, window, beliefs, 2**frames - 1, spent, cancelled)
            target = self._totals[window.target_start : window.target_stop]
            failed |= int(decide(target, words[cuts[position] : cuts[position + 1]], self.schedule.stopping))
            if llrs is not None:
                llrs[:, cuts[position] : cuts[position + 1]] = target.T[:frames] / np.float32(
                    self._scale.steps
                )
            if position + 1 < layout.positions:
                leaving = layout.sent[layout.sent_cuts[position] : layout.sent_cuts[position + 1]]
                if self.rings:
                    self.rings.advance(leaving, beliefs)
                elif self.trellis.has_memory:
                    advance(self.trellis, observed, window.first_symbol, leaving, beliefs)
        failed |= int(broken_frames(layout.starts, layout.columns, words, parities))
        return Outcome(words, failed & (2**frames - 1), spent[:frames], first_decisions)

    def _iterate(
        self,
        observed: np.ndarray,
        window: Window,
        beliefs: Beliefs,
        active: int,
        spent: np.ndarray,
        cancelled: threading.Event | None,
    ) -> None:
        """Iterate at one place of the window. The kernel runs the BCJR; other detectors run here."""
        starts, inner = window.checks.starts, self.schedule.inner
        first, step = 0, max(1, SLICE_EDGES // (int(starts[-1] - starts[0]) + 1))
        in_kernel = window._replace(sent=window.sent[:0]) if self.rings else window
        while active and (first == 0 or first < self._iterations):
            if cancelled is not None and cancelled.is_set():
                raise CancelledError
            stop = min(first + step, self._iterations)
            if self.rings and (first == 0 or (self._turbo and first % inner == 0)):
                self.rings.detect(observed, window.first_symbol, window.sent, beliefs, active)
            if self.rings and self._turbo:
                stop = min(stop, first - first % inner + inner)
            state = self.rule, self.schedule, self.trellis, observed, in_kernel, beliefs, self.messages
            active = int(iterate(*state, first, stop, np.uint64(active), spent))
            first = max(stop, 1)

    def _window_at(self, position: int, parities: np.ndarray, undetected: np.ndarray) -> Window:
        """The checks of the window also reach `memory` positions back, whose totals are still held."""
        layout = self.layout
        columns, checks, sent = layout.column_cuts, layout.check_cuts, layout.sent_cuts
        base = columns[max(0, position - layout.memory)]
        # The checks of a position can all hold round a tree of errors that spreads forward from it. So those
        # of its neighbours are tested too, short of the window's end, where checks cannot hold yet.
        tested = layout.memory + 1 + max(0, min(layout.memory, layout.window - 2 * layout.memory - 1))
        stop, reach = (min(position + span, layout.positions) for span in (layout.window, tested))
        first, last = checks[position], checks[stop]
        # A wrong word that reaches into the position can show its doubt further on.
        watched = reach if len(self.schedule.stopping.bars) else position + 1
        return Window(
            Checks(layout.starts[first : last + 1], layout.columns, parities[first:last], base),
            sent[position] // self._symbol_bits,
            layout.sent[sent[position] : sent[stop]],
            columns[stop] - base,
            columns[position] - base,
            columns[position + 1] - base,
            columns[watched] - base,
            checks[reach] - first,
            undetected[
                : columns[stop] - (columns[min(position - 1 + layout.window, stop)] if position else 0)
            ],
        )


def _slide(array: np.ndarray, held: range, wanted: range) -> None:
    """Move to the front the rows that stay, and clear those that enter."""
    kept = max(0, held.stop - wanted.start)
    if kept and wanted.start > held.start:
        flat, width = array.reshape(-1), array.shape[1]  # flat, so that NumPy moves them without a copy
        flat[: kept * width] = flat[(wanted.start - held.start) * width : len(held) * width]
    array[kept : len(wanted)] = 0
