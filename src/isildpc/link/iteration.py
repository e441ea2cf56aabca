"""The turbo loop within one window, and the decisions that leave it."""

from typing import Any, NamedTuple

import numpy as np

from isildpc.compute.jit import kernel
from isildpc.compute.lanes import negative
from isildpc.compute.simd import lane_bits, load, store
from isildpc.link import stopping
from isildpc.link.beliefs import Beliefs
from isildpc.link.checks import Checks, failing_frames, update_checks
from isildpc.link.stopping import Stopping
from isildpc.link.trellis_pass import TrellisPass, detect


class Schedule(NamedTuple):
    inner: int
    early_stop: bool
    snapshot: np.ndarray
    """Rows for the totals as a flooding iteration finds them; none for the layered schedule."""
    stopping: Stopping
    words: np.ndarray


class Window(NamedTuple):
    checks: Checks
    first_symbol: int
    sent: np.ndarray
    rows: int
    """How many rows of the totals are in use."""
    target_start: int
    target_stop: int
    """The rows of the position that is decided next."""
    watched_stop: int
    """The rows that must be decided, or have settled, before the window moves on early end here."""
    target_checks: int
    """How many of the checks must hold for the window to move on early."""
    first_decisions: np.ndarray
    """To be filled for the last rows in use, which have just entered: the frames in which the detector says
    1.
    """


@kernel
def iterate(
    rule: Any,
    schedule: Schedule,
    detector: TrellisPass,
    observed: np.ndarray,
    window: Window,
    beliefs: Beliefs,
    messages: np.ndarray,
    first: int,
    stop: int,
    active: np.uint64,
    spent: np.ndarray,
) -> np.uint64:
    """Run iterations `first` to `stop`, adding to each frame's `spent`. Returns the frames still active."""
    totals, snapshot = beliefs.totals, schedule.snapshot
    if first == 0:
        detect(detector, observed, window.first_symbol, window.sent, beliefs, active)
        entered = beliefs.channel[window.rows - len(window.first_decisions) : window.rows]
        for row in range(len(entered)):
            window.first_decisions[row] = lane_bits(negative(load(entered, row)))
    for iteration in range(first, stop):
        if beliefs.turbo and detector.has_memory and iteration > 0 and iteration % schedule.inner == 0:
            detect(detector, observed, window.first_symbol, window.sent, beliefs, active)
        for row in range(window.rows if len(snapshot) else 0):
            store(snapshot, row, load(totals, row))
        update_checks(
            rule, window.checks, snapshot if len(snapshot) else totals, totals, messages, active, np.uint64(0)
        )
        for lane in range(len(spent)):
            spent[lane] += np.int64((active >> np.uint64(lane)) & np.uint64(1))
        if schedule.early_stop:
            failing = failing_frames(window.checks, window.target_checks, totals, active)
            if failing != active:
                target = totals[window.target_start : window.watched_stop]
                failing |= stopping.decide(target, schedule.words, schedule.stopping)
            fresh = active if iteration == 0 else np.uint64(0)
            active &= ~stopping.settled_frames(schedule.stopping, active & ~failing, fresh)
            if not active:
                break
    return active


@kernel
def decide(totals: np.ndarray, words: np.ndarray, state: Stopping) -> np.uint64:
    return stopping.decide(totals, words, state)


@kernel
def parities_of(starts: np.ndarray, columns: np.ndarray, words: np.ndarray, out: np.ndarray) -> None:
    """For each check, the frames in which its bits sum to 1."""
    for check in range(len(out)):
        parity = np.uint64(0)
        for edge in range(starts[check], starts[check + 1]):
            parity ^= words[columns[edge]]
        out[check] = parity


@kernel
def broken_frames(
    starts: np.ndarray, columns: np.ndarray, words: np.ndarray, wanted: np.ndarray
) -> np.uint64:
    """The frames that break a check. `wanted` is empty, or the parities of a coset."""
    broken = np.uint64(0)
    for check in range(len(starts) - 1):
        parity = wanted[check] if len(wanted) else np.uint64(0)
        for edge in range(starts[check], starts[check + 1]):
            parity ^= words[columns[edge]]
        broken |= parity
    return broken
