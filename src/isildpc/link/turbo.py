"""A receiver at work on one group of frames: it slides the window, and holds all the working memory."""

import math
import threading
from concurrent.futures import CancelledError
from typing import NamedTuple

import numpy as np

from isildpc.channels.channel import Channel
from isildpc.compute.simd import LANES, ROW_BYTES, rows
from isildpc.errors import InputError
from isildpc.link.checks import BoxPlus, Checks, MinSum, SumProduct
from isildpc.link.detection import Beliefs, Scale, advance, detector_bytes, detector_for, restart
from isildpc.link.iteration import Schedule, Window, broken_frames, decide, iterate
from isildpc.link.layout import Layout
from isildpc.link.receiver import Receiver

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


def lanes_of(receiver: Receiver) -> int:
    """How many frames are decoded together."""
    return 8 * ROW_BYTES // receiver.bits


def working_bytes(layout: Layout, receiver: Receiver, channel: Channel | None) -> int:
    """The memory of a `Turbo`. With a window, it does not depend on the length of the chain."""
    columns, edges, symbols = _capacities(layout)
    copies = 2 + (receiver.schedule == "flooding")
    return ROW_BYTES * (copies * columns + edges + 3 * layout.largest_degree) + detector_bytes(
        channel, symbols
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
        layout.most(layout.symbol_cuts, layout.window),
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
        self, layout: Layout, receiver: Receiver, channel: Channel | None, sigma: float, wide: bool = False
    ) -> None:
        """`wide` gives float messages the range that very large LLRs need."""
        require_memory(working_bytes(layout, receiver, channel))
        columns, edges, symbols = _capacities(layout)
        dtype, self._scale = NUMBERS[receiver.bits]
        self._layout, self._iterations = layout, receiver.iterations
        self._totals, self._channel, self._messages = (
            rows(size, dtype) for size in (columns, columns, edges)
        )
        snapshot = rows(columns * (receiver.schedule == "flooding"), dtype)
        self._schedule = Schedule(receiver.inner, receiver.early_stop, snapshot)
        self._detector = detector_for(channel, sigma, len(layout.sent), symbols, lanes_of(receiver) // LANES)
        self._rule = _check_rule(receiver, layout.largest_degree, wide)
        if wide:
            self._scale = self._scale._replace(limit=math.inf)

    def run(
        self,
        observed: np.ndarray,
        frames: int,
        parities: np.ndarray = NO_COSET,
        llrs: np.ndarray | None = None,
        cancelled: threading.Event | None = None,
    ) -> Outcome:
        """Decode the first `frames` lanes of observed[part, symbol, lane], and fill llrs[frame, column]."""
        layout, cuts = self._layout, self._layout.column_cuts
        words = np.empty(cuts[-1], dtype=np.uint64)
        spent = np.zeros(self._totals.shape[1], dtype=np.int64)
        held_columns, held_edges, failed = range(0), range(0), 0
        restart(self._detector)
        for position in range(layout.positions):
            window = self._window_at(position, parities)
            base, starts = window.checks.base, window.checks.starts
            columns, edges = range(base, base + window.rows), range(starts[0], starts[-1])
            _slide(self._totals, held_columns, columns)
            _slide(self._channel, held_columns, columns)
            _slide(self._messages, held_edges, edges)
            held_columns, held_edges = columns, edges
            beliefs = Beliefs(self._totals, self._channel, base, self._scale)

            active, step = 2**frames - 1, max(1, SLICE_EDGES // (len(edges) + 1))
            for first in range(0, max(1, self._iterations), step):
                if cancelled is not None and cancelled.is_set():
                    raise CancelledError
                active = iterate(
                    self._rule, self._schedule, self._detector, observed, window, beliefs, self._messages,
                    first, min(first + step, self._iterations), np.uint64(active), spent,
                )  # fmt: skip
                if not active:
                    break

            target = self._totals[window.target_start : window.target_stop]
            failed |= int(decide(target, words[cuts[position] : cuts[position + 1]]))
            if llrs is not None:
                llrs[:, cuts[position] : cuts[position + 1]] = target.T[:frames] / np.float32(
                    self._scale.steps
                )
            if self._detector.has_memory and position + 1 < layout.positions:
                leaving = layout.sent[window.first_symbol : layout.symbol_cuts[position + 1]]
                advance(self._detector, observed, window.first_symbol, leaving, beliefs)
        failed |= int(broken_frames(layout.starts, layout.columns, words, parities))
        return Outcome(words, failed & (2**frames - 1), spent[:frames])

    def _window_at(self, position: int, parities: np.ndarray) -> Window:
        """The checks of the window also reach `memory` positions back, whose totals are still held."""
        layout = self._layout
        columns, checks, symbols = layout.column_cuts, layout.check_cuts, layout.symbol_cuts
        base = columns[max(0, position - layout.memory)]
        # The checks of a position can all hold round a tree of errors that spreads forward from it. So those
        # of its neighbours are tested too, short of the window's end, where checks cannot hold yet.
        tested = layout.memory + 1 + max(0, min(layout.memory, layout.window - 2 * layout.memory - 1))
        stop, reach = (min(position + span, layout.positions) for span in (layout.window, tested))
        first, last = checks[position], checks[stop]
        return Window(
            Checks(layout.starts[first : last + 1], layout.columns, parities[first:last], base),
            symbols[position],
            layout.sent[symbols[position] : symbols[stop]],
            columns[stop] - base,
            columns[position] - base,
            columns[position + 1] - base,
            checks[reach] - first,
        )


def _slide(array: np.ndarray, held: range, wanted: range) -> None:
    """Move to the front the rows that stay, and clear those that enter."""
    kept = max(0, held.stop - wanted.start)
    if kept and wanted.start > held.start:
        flat, width = array.reshape(-1), array.shape[1]  # flat, so that NumPy moves them without a copy
        flat[: kept * width] = flat[(wanted.start - held.start) * width : len(held) * width]
    array[kept : len(wanted)] = 0
