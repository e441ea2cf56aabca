"""The turbo loop: frames enter free lanes, iterate beside older ones, and leave as they stop.

A set of frames is an integer, with lane i in bit i. No frame's result depends on the other lanes.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from isildpc.compute.jit import borrowing_kernel, routine
from isildpc.compute.lanes import lane_mask, negative, pointer, row_lanes, sorted_sizes
from isildpc.compute.simd import GROUP, LANES, filled, lane_bits, load, magnitude, store, where
from isildpc.detectors.passes.beliefs import Beliefs, frames_of_part
from isildpc.detectors.passes.trellis import Recursions, detect
from isildpc.link.decoder.checks import Checks, broken_frames, failing_frames
from isildpc.link.decoder.rules import update_checks
from isildpc.link.decoder.stopping import Patience, Stopping, settled_frames, stuck_frames
from isildpc.link.receiving.window import Place

PAUSED, STARVED, DETECT, DRAINED = range(4)
"""Why `flow` returns: its steps are spent, it needs more frames, a detector must run, or all have stopped."""
ACTIVE, FRESH, _UNCLEARED, UNTIL_PASS = range(4)
"""The entries of `Lanes.state`: the lanes in use; those that have not iterated at this place; those whose
messages are still an earlier frame's; and the iterations left before the detector runs again.
"""
LAST, FIRST, WATCHED = range(3)
"""The stages at which decisions are kept: the end, the detector's first pass, then those asked for."""
UNDECIDED = 1e-3
"""A total below this is rounding, not knowledge: a word of such bits is never taken as decoded."""
_TILE = 128
"""Rows that stay in the first cache while several frames are copied across them."""
_ONE = np.uint64(1)


class Pacing(NamedTuple):
    iterations: int
    period: int
    """The iterations from one pass of the detector to the next. New frames enter only at a pass."""
    stops_early: bool
    stopping: Stopping
    patience: Patience
    watched: np.ndarray
    """The iterations, counted from 1, after which decisions are kept too."""


class Lanes(NamedTuple):
    state: np.ndarray
    frames: np.ndarray
    """For each lane: the slot of its chunk, its frame in that chunk, and its iterations at this place."""
    observed: np.ndarray
    """The samples. There are none if frames enter as LLRs."""
    snapshot: np.ndarray
    """The totals as a flooding iteration finds them. The layered schedule has no rows here."""
    words: np.ndarray
    """For each row of the totals, the lanes in which it is decided as 1."""
    part_words: np.ndarray
    least: np.ndarray
    """One row, with each lane's smallest total."""


class Waiting(NamedTuple):
    """The chunk whose frames enter next."""

    slot: int
    frames: int
    entered: np.ndarray
    llrs: np.ndarray
    """[vector, column, lane], from a detector that runs once."""
    observed: np.ndarray
    parities: np.ndarray
    """[group, check], or no columns unless a coset is decoded."""
    is_last: bool


class Ledger(NamedTuple):
    """What the frames have come to. Each chunk under way has a slot."""

    signs: np.ndarray
    """[slot, stage, part, column], with a bit for each frame of the part.

    A watched stage holds its difference from the last. So the many frames that stop before it write nothing.
    """
    frames: np.ndarray
    """[slot, 0, frame] counts iterations, and [slot, 1, frame] the places at which a bit stayed undecided."""
    chunks: np.ndarray
    """For each slot: the stops that its frames still have to make, and its first row of `llrs`."""
    llrs: np.ndarray


@borrowing_kernel
def flow(
    rule: Any,
    pacing: Pacing,
    trellis: Recursions | None,
    place: Place,
    beliefs: Beliefs,
    messages: np.ndarray,
    lanes: Lanes,
    waiting: Waiting,
    ledger: Ledger,
    steps: int,
) -> int:
    """Run up to so many iterations. Without a `trellis`, the caller runs the detector whenever it is due."""
    totals, snapshot, state, width = beliefs.totals, lanes.snapshot, lanes.state, beliefs.totals.shape[1]
    has_samples, everyone = lanes.observed.shape[1] > 0, ~np.uint64(0) >> np.uint64(64 - width)
    for _ in range(steps):
        if not (state[ACTIVE] and state[UNTIL_PASS]):
            state[UNTIL_PASS] = 0
            _enter(lanes, waiting, beliefs, place.checks.parities, everyone & ~state[ACTIVE])
            if state[ACTIVE] != everyone and not waiting.is_last:
                return STARVED
            if not state[ACTIVE]:
                return DRAINED
            state[UNTIL_PASS] = pacing.period
            if trellis is not None:
                detect(trellis, lanes.observed, place.first_symbol, place.sent, beliefs, state[ACTIVE])
            elif has_samples:
                return DETECT
        active, fresh = state[ACTIVE], state[FRESH]
        if fresh and has_samples:
            decide(totals, place.first_new_row, place.rows, lanes.words, lanes.least)
            _keep(lanes, ledger, fresh, np.int64(FIRST), beliefs.base, place.first_new_row, place.rows)
        if pacing.iterations:
            for row in range(place.rows if len(snapshot) else 0):
                store(snapshot, row, load(totals, row))
            source = snapshot if len(snapshot) else totals
            update_checks(rule, place.checks, source, totals, messages, active, state[_UNCLEARED])
            for lane in range(width):
                lanes.frames[2, lane] += 1
        stopping = active & _having_run(lanes.frames, pacing.iterations)
        if stopping or pacing.stops_early or len(pacing.watched):
            stopping = _review(pacing, place, beliefs, lanes, ledger, stopping)
        state[ACTIVE], state[FRESH], state[_UNCLEARED] = active & ~stopping, 0, 0
        state[UNTIL_PASS] -= _ONE
    return PAUSED


@routine
def decide(totals: np.ndarray, first: int, stop: int, words: np.ndarray, least: np.ndarray) -> np.uint64:
    """Write the `words` and the `least` total of these rows. Returns the lanes with an undecided bit."""
    is_real, out = totals.itemsize == 4, pointer(words)
    smallest = filled(totals, 1e30 if is_real else 2.0 ** (8 * totals.itemsize - 1) - 1)
    for row in range(first, stop):
        out[row] = lane_bits(negative(load(totals, row)))
        smallest = sorted_sizes(smallest, magnitude(load(totals, row)))[0]
    store(least, 0, smallest)
    return lane_bits(smallest < filled(totals, UNDECIDED if is_real else 1.0))


@routine
def _review(
    pacing: Pacing, place: Place, beliefs: Beliefs, lanes: Lanes, ledger: Ledger, stopping: np.uint64
) -> np.uint64:
    """After an iteration: add to `stopping` the frames that may stop early, and keep what was asked for."""
    totals, base, active = beliefs.totals, beliefs.base, lanes.state[ACTIVE]
    first, stop, words, least = place.target_start, place.target_stop, lanes.words, lanes.least
    holding = active if pacing.stops_early else np.uint64(0)
    has_window = base > 0 or stop - first < len(totals)
    if holding and has_window:
        holding &= ~failing_frames(place.checks, place.tested_checks, totals, active)
    undecided = np.uint64(0)
    if holding or stopping or len(pacing.watched):
        undecided = decide(totals, first, stop, words, least)
    if holding and not has_window:
        holding &= ~broken_frames(place.checks, words)
    elif holding and len(pacing.stopping.bars):
        # A wrong word that reaches into the position can show its doubt further on.
        holding &= ~decide(totals, first, place.tested_rows, words, least)
    stopping |= settled_frames(pacing.stopping, least, holding & ~undecided, lanes.state[FRESH])
    if pacing.patience.iterations:
        stopping |= stuck_frames(pacing.patience, words, lanes.state[FRESH]) & active & ~holding
    for index, iteration in enumerate(pacing.watched):
        reached = active & _having_run(lanes.frames, iteration)
        arriving = reached & ~_having_run(lanes.frames, iteration + 1)
        # A frame adds its word, modulo 2, as it arrives at the stage and again as it stops.
        adding = arriving ^ (reached & stopping)
        if adding:
            _keep(lanes, ledger, adding, WATCHED + index, base, first, stop)
    _keep(lanes, ledger, stopping, np.int64(LAST), base, first, stop)
    left, steps = stopping, np.float32(beliefs.scale.steps)
    while left:
        lane = trailing_zeros(left)
        slot, frame = lanes.frames[0, lane], lanes.frames[1, lane]
        ledger.frames[slot, 0, frame] += lanes.frames[2, lane]
        ledger.frames[slot, 1, frame] += np.int64((undecided >> lane) & _ONE)
        ledger.chunks[slot, 0] -= 1
        if len(ledger.llrs):
            llrs = pointer(ledger.llrs[ledger.chunks[slot, 1] + frame])
            for row in range(first, stop):
                llrs[base + row] = (
                    np.float32(pointer(totals)[row * row_lanes(totals) + np.int64(lane)]) / steps
                )
        left &= left - _ONE
    return stopping


@routine
def _having_run(frames: np.ndarray, iterations: int) -> np.uint64:
    """The lanes that have run at least so many iterations at this place."""
    found = np.uint64(0)
    for lane in range(frames.shape[1]):
        found |= np.uint64(frames[2, lane] >= iterations) << np.uint64(lane)
    return found


@routine
def _enter(lanes: Lanes, waiting: Waiting, beliefs: Beliefs, parities: np.ndarray, free: np.uint64) -> None:
    """Messages are not cleared here: the checks take those of a new frame as zero."""
    first, entering, totals = waiting.entered[0], np.uint64(0), beliefs.totals
    while free and waiting.entered[0] < waiting.frames:
        lane, frame = trailing_zeros(free), waiting.entered[0]
        lanes.frames[0, lane], lanes.frames[1, lane], lanes.frames[2, lane] = waiting.slot, frame, 0
        for check in range(len(parities)):
            wanted = (waiting.parities[frame // GROUP, check] >> np.uint64(frame % GROUP)) & _ONE
            parities[check] = parities[check] & ~(_ONE << lane) | wanted << lane
        entering, free = entering | _ONE << lane, free & (free - _ONE)
        waiting.entered[0] += 1
    for entry in range(UNTIL_PASS):
        lanes.state[entry] |= entering
    if entering and lanes.observed.shape[1]:
        _copy_frames(waiting.observed, first, lanes.observed, entering)
        cleared = lane_mask(totals, entering)
        for row in range(len(totals)):
            store(totals, row, where(cleared, 0, load(totals, row)))
            store(beliefs.channel, row, where(cleared, 0, load(beliefs.channel, row)))
    elif entering:
        _copy_frames(waiting.llrs, first, totals, entering)


@routine
def _copy_frames(source: np.ndarray, first: int, target: np.ndarray, lanes: np.uint64) -> None:
    """Frames from `first` on, into these lanes. Both arrays are laid out as [vector, row, lane]."""
    length, width = source.shape[1], row_lanes(target)
    if first % width == 0 and lanes == ~np.uint64(0) >> np.uint64(64 - target.size // length):
        for row in range(target.size // width):
            store(target, row, load(source, first // width * length + row))
        return
    origin, goal = pointer(source), pointer(target)
    for tile in range(0, length, _TILE):
        left, frame = lanes, first
        while left:
            lane = np.int64(trailing_zeros(left))
            at = (frame // width * length + tile) * width + frame % width
            to = (lane // width * length + tile) * width + lane % width
            for row in range(min(_TILE, length - tile)):
                goal[to + row * width] = origin[at + row * width]
            left, frame = left & (left - _ONE), frame + 1


@routine
def _keep(lanes: Lanes, ledger: Ledger, chosen: Any, stage: Any, base: int, first: int, stop: int) -> None:
    """Flip the kept bits of the `chosen` lanes' frames where these rows are decided as 1."""
    words, own = lanes.words[first:stop], lanes.part_words
    for part in range(lanes.frames.shape[1] // LANES):
        left = frames_of_part(chosen, part)
        for row in range(len(words) if left else 0):
            own[row] = words[row] >> np.uint64(LANES * part)
        while left:
            bit = trailing_zeros(left)
            lane = LANES * part + np.int64(bit)
            slot, frame = lanes.frames[0, lane], lanes.frames[1, lane]
            kept = ledger.signs[slot, stage, frame // LANES, base + first : base + stop]
            mine, theirs = np.uint16(_ONE << bit), np.uint16(1 << frame % LANES)
            for row in range(len(kept)):
                kept[row] ^= theirs if own[row] & mine else np.uint16(0)
            left &= left - _ONE


@borrowing_kernel
def keep_first(llrs: np.ndarray, signs: np.ndarray) -> None:
    """The decisions on llrs[vector, column, lane], into one stage of a slot of `Ledger.signs`."""
    vectors, columns, width = llrs.shape
    for vector in range(vectors):
        for column in range(columns):
            word = lane_bits(negative(load(llrs, vector * columns + column)))
            for part in range(row_lanes(llrs) // LANES):
                signs[vector * (width // LANES) + part, column] = word >> np.uint64(LANES * part)


@borrowing_kernel
def hand_over(
    signs: np.ndarray,
    undecided: np.ndarray,
    starts: np.ndarray,
    columns: np.ndarray,
    parities: np.ndarray,
    words: np.ndarray,
    failed: np.ndarray,
) -> None:
    """From one slot of `Ledger.signs` to words[stage, group, column], and tell which frames have failed."""
    for stage in range(len(signs)):
        for part in range(-(-len(failed) // LANES)):
            own, word = pointer(signs[stage, part]), pointer(words[stage, part * LANES // GROUP])
            for column in range(signs.shape[2]):
                word[column] |= np.uint64(own[column]) << np.uint64(part * LANES % GROUP)
    for stage in range(WATCHED, len(signs)):
        watched, last = pointer(words[stage]), pointer(words[LAST])
        for at in range(words[LAST].size):
            watched[at] ^= last[at]
    broken = np.uint64(0)
    for frame in range(len(failed)):
        group, lane = frame // GROUP, np.uint64(frame % GROUP)
        if not lane:
            checks = Checks(starts, columns, parities[group if parities.size else 0], 0)
            broken = broken_frames(checks, words[LAST, group])
        failed[frame] = (broken >> lane) & _ONE or undecided[frame]
