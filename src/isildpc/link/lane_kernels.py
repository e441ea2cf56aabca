"""The loop of a stream: frames enter free lanes, iterate beside older ones, and leave as they stop."""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from isildpc.compute.jit import kernel, routine
from isildpc.compute.lanes import lane_mask, negative, row_lanes
from isildpc.compute.pointers import pointer
from isildpc.compute.simd import LANES, lane_bits, load, rows, store, where
from isildpc.link.beliefs import Beliefs
from isildpc.link.checks import Checks, update_checks
from isildpc.link.iteration import Schedule, broken_frames
from isildpc.link.stopping import decide, settled_frames
from isildpc.link.trellis_pass import TrellisPass, detect
from isildpc.link.turbo import Turbo

CHUNK = 64
PAUSED, STARVED, DETECT, DRAINED = range(4)
"""Why `flow` returns: its steps are spent, it needs a chunk, it needs a detector that it cannot run, or all
is done.
"""
_ACTIVE, _FRESH, _PHASE, _IS_DETECTED = range(4)
_TILE = 128
"""Rows that stay in the first cache while several frames are copied across them."""
_ONE = np.uint64(1)


class Lanes(NamedTuple):
    checks: Checks
    sets: np.ndarray
    """The lanes in use, those that have not iterated yet, the iterations since the detector ran, and a flag.
    """
    frames: np.ndarray
    """For each lane: the slot of its chunk, its frame in that chunk, and its iterations."""
    observed: np.ndarray
    """It has no symbols unless the detector is in the loop."""
    signs: np.ndarray
    words: np.ndarray
    """The present decisions: for each part of 16 lanes, and for all together."""


class Waiting(NamedTuple):
    """The chunk whose frames enter next."""

    slot: int
    frames: int
    entered: np.ndarray
    llrs: np.ndarray
    """[group, column, lane], from a detector that runs once."""
    observed: np.ndarray
    parities: np.ndarray
    is_last: bool


class Results(NamedTuple):
    signs: np.ndarray
    """[slot, last or first decisions, part, column], with a bit for each frame of the part."""
    frames: np.ndarray
    """[slot, iterations or failure, frame]."""
    chunks: np.ndarray
    """For each slot: its frames that have not stopped, and its first row of `llrs`."""
    llrs: np.ndarray


def new_lanes(turbo: Turbo, symbols: int, coset_checks: int) -> Lanes:
    (n, width), layout = turbo.beliefs.totals.shape, turbo.layout
    parts = width // LANES
    return Lanes(
        Checks(layout.starts, layout.columns, np.zeros(coset_checks, np.uint64), 0),
        np.zeros(4, np.uint64),
        np.zeros((3, width), np.int64),
        rows(parts * symbols).reshape(parts, symbols, LANES),
        np.zeros((parts, n), np.uint16),
        np.zeros(n, np.uint64),
    )


@kernel
def first_pass(
    detector: TrellisPass,
    observed: np.ndarray,
    sent: np.ndarray,
    beliefs: Beliefs,
    words: np.ndarray,
    group: int,
) -> None:
    """Detect one group of a chunk, and add its decisions to the chunk's `words`."""
    totals, shift = beliefs.totals, np.uint64(group * beliefs.totals.shape[1])
    detect(detector, observed, beliefs.base, sent, beliefs, ~np.uint64(0))
    for column in range(len(words)):
        words[column] |= lane_bits(negative(load(totals, column))) << shift


@kernel
def flow(
    rule: Any,
    schedule: Schedule,
    detector: TrellisPass,
    sent: np.ndarray,
    beliefs: Beliefs,
    messages: np.ndarray,
    iterations: int,
    lanes: Lanes,
    waiting: Waiting,
    results: Results,
    steps: int,
) -> int:
    """New frames enter only where the detector is due, so that all lanes share its passes."""
    totals, snapshot, sets, checks = beliefs.totals, schedule.snapshot, lanes.sets, lanes.checks
    is_looped, everyone = lanes.observed.shape[1] > 0, ~np.uint64(0) >> np.uint64(64 - totals.shape[1])
    for _ in range(steps):
        if not (is_looped and sets[_ACTIVE] and sets[_PHASE] < schedule.inner) and not sets[_IS_DETECTED]:
            _enter(lanes, waiting, beliefs, everyone & ~sets[_ACTIVE])
            sets[_PHASE] = schedule.inner
            if sets[_ACTIVE] != everyone and not waiting.is_last:
                return STARVED
            if not sets[_ACTIVE]:
                return DRAINED
            if is_looped and not len(sent):
                sets[_IS_DETECTED] = 1
                return DETECT
        active, fresh = sets[_ACTIVE], sets[_FRESH]
        if is_looped and sets[_PHASE] >= schedule.inner:
            detect(detector, lanes.observed, beliefs.base, sent, beliefs, active)
            sets[_PHASE], sets[_IS_DETECTED] = 0, 0
            if fresh:
                for row in range(len(totals)):
                    lanes.words[row] = lane_bits(negative(load(totals, row)))
                _keep_signs(lanes, results, fresh, np.int64(1))
        for row in range(len(snapshot)):
            store(snapshot, row, load(totals, row))
        update_checks(rule, checks, snapshot if len(snapshot) else totals, totals, messages, active, fresh)
        failing = decide(totals, lanes.words, schedule.stopping) | broken_frames(
            checks.starts, checks.columns, lanes.words, checks.parities
        )
        stopping = settled_frames(schedule.stopping, active & ~failing, fresh)
        for lane in range(totals.shape[1]):
            lanes.frames[2, lane] += 1
            stopping |= active & (np.uint64(lanes.frames[2, lane] >= iterations) << np.uint64(lane))
        if stopping:
            _leave(lanes, results, beliefs, stopping, failing)
        sets[_ACTIVE], sets[_FRESH], sets[_PHASE] = active & ~stopping, 0, sets[_PHASE] + _ONE
    return PAUSED


@routine
def _enter(lanes: Lanes, waiting: Waiting, beliefs: Beliefs, free: np.uint64) -> None:
    """Messages are not cleared here: the checks take those of a fresh lane as zero."""
    first, entering, totals, parities = (
        waiting.entered[0],
        np.uint64(0),
        beliefs.totals,
        lanes.checks.parities,
    )
    while free and waiting.entered[0] < waiting.frames:
        lane, frame = trailing_zeros(free), waiting.entered[0]
        lanes.frames[0, lane], lanes.frames[1, lane], lanes.frames[2, lane] = waiting.slot, frame, 0
        for check in range(len(parities)):
            wanted = (waiting.parities[check] >> np.uint64(frame)) & _ONE
            parities[check] = parities[check] & ~(_ONE << lane) | wanted << lane
        entering, free = entering | _ONE << lane, free & (free - _ONE)
        waiting.entered[0] += 1
    lanes.sets[_ACTIVE] |= entering
    lanes.sets[_FRESH] |= entering
    if entering and lanes.observed.shape[1]:
        _copy_frames(waiting.observed, first, lanes.observed, entering)
        cleared = lane_mask(totals, entering)
        for row in range(len(totals)):
            store(totals, row, where(cleared, 0, load(totals, row)))
            store(beliefs.channel, row, where(cleared, 0, load(beliefs.channel, row)))
    elif entering:
        _copy_frames(waiting.llrs, first, totals.reshape(1, len(totals), totals.shape[1]), entering)


@routine
def _copy_frames(source: np.ndarray, first: int, target: np.ndarray, lanes: np.uint64) -> None:
    """Frames from `first` on, into these lanes. Both arrays are [group, row, lane]."""
    length, width = source.shape[1], source.shape[2]
    origin, goal, shift = pointer(source), pointer(target), trailing_zeros(width)
    for tile in range(0, length, _TILE):
        left, frame = lanes, first
        while left:
            lane = np.int64(trailing_zeros(left))
            at = ((frame >> shift) * length + tile) * width + (frame & (width - 1))
            to = ((lane >> shift) * length + tile) * width + (lane & (width - 1))
            for row in range(min(_TILE, length - tile)):
                goal[to + row * row_lanes(target)] = origin[at + row * row_lanes(target)]
            left, frame = left & (left - _ONE), frame + 1


@routine
def _keep_signs(lanes: Lanes, results: Results, chosen: np.uint64, which: Any) -> None:
    words, signs = lanes.words, lanes.signs
    for part in range(len(signs)):
        left, own = (chosen >> np.uint64(LANES * part)) & np.uint64(2**LANES - 1), signs[part]
        for column in range(len(words) if left else 0):
            own[column] = words[column] >> np.uint64(LANES * part)
        while left:
            place = trailing_zeros(left)
            slot, frame = (
                lanes.frames[0, LANES * part + np.int64(place)],
                lanes.frames[1, LANES * part + np.int64(place)],
            )
            kept, mine, theirs = (
                results.signs[slot, which, frame // LANES],
                np.uint16(_ONE << place),
                np.uint16(1 << frame % LANES),
            )
            for column in range(len(kept)):
                kept[column] |= theirs if own[column] & mine else np.uint16(0)
            left &= left - _ONE


@routine
def _leave(lanes: Lanes, results: Results, beliefs: Beliefs, stopping: np.uint64, failing: np.uint64) -> None:
    _keep_signs(lanes, results, stopping, np.int64(0))
    while stopping:
        lane = trailing_zeros(stopping)
        slot, frame = lanes.frames[0, lane], lanes.frames[1, lane]
        results.frames[slot, 0, frame], results.frames[slot, 1, frame] = (
            lanes.frames[2, lane],
            (failing >> lane) & _ONE,
        )
        results.chunks[slot, 0] -= 1
        if len(results.llrs):
            llrs, steps = results.llrs[results.chunks[slot, 1] + frame], np.float32(beliefs.scale.steps)
            for column in range(len(llrs)):
                llrs[column] = np.float32(beliefs.totals[column, lane]) / steps
        stopping &= stopping - _ONE


@kernel
def words_of(signs: np.ndarray) -> np.ndarray:
    words = np.zeros(signs.shape[1], np.uint64)
    for part in range(len(signs)):
        for column in range(len(words)):
            words[column] |= np.uint64(signs[part, column]) << np.uint64(LANES * part)
    return words
