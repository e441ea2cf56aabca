"""When a frame whose checks hold has settled on its word.

With a detector in the loop, the decoder can meet the checks with a wrong word and leave it a few passes
later. Until it does, the smallest |LLR| of that word stays small, or falls. So the smallest |LLR| must pass
a bar, which drops with each pass through which the checks have held.
"""

from typing import NamedTuple

import numpy as np

from isildpc.compute.jit import routine
from isildpc.compute.lanes import negative, sorted_sizes
from isildpc.compute.simd import filled, lane_bits, load, magnitude, rows, store
from isildpc.link.beliefs import Scale
from isildpc.link.receiver import Receiver

UNDECIDED = 1e-3
"""A total below this is rounding, not knowledge: a word of such bits is never taken as decoded."""
_BARS = (16.0, 8.0, 4.0, 0.0)
_PRECODED_BARS = (18.0, 18.0, 18.0, 18.0, 0.0)
"""Behind a precoder the detector passes on the priors of other bits, so a wrong word looks surer."""
_MOST_PASSES = 8
_FALLING = 0.98
_REACHABLE = 0.7 / 16
"""For each unit of the largest message, the share of a bar that narrow numbers can still pass."""


class Stopping(NamedTuple):
    bars: np.ndarray
    """For each pass, in the units of the totals. With none, a frame stops as soon as its checks hold."""
    period: int
    """The iterations of one pass."""
    held: np.ndarray
    """For each lane, the iterations in a row after which its checks have held."""
    least: np.ndarray
    """Two rows: each lane's smallest total, and that of the iteration before."""


def stopping_of(receiver: Receiver, is_precoded: bool, period: int, scale: Scale, dtype: type) -> Stopping:
    """For a receiver whose rule is `resolved`."""
    bars = (_PRECODED_BARS if is_precoded else _BARS) if receiver.stop == "settled" else ()
    unit = receiver.scaling * min(scale.steps, _REACHABLE * scale.limit)
    least = rows(2, dtype)
    return Stopping(unit * np.array(bars), period, np.zeros(least.shape[1], np.int64), least)


@routine
def decide(totals: np.ndarray, words: np.ndarray, stopping: Stopping) -> np.uint64:
    """Write for each bit the frames in which it is 1. Returns the frames with an undecided bit."""
    least = filled(totals, 1e30 if totals.itemsize == 4 else 2.0 ** (8 * totals.itemsize - 1) - 1)
    for row in range(len(totals)):
        words[row] = lane_bits(negative(load(totals, row)))
        least = sorted_sizes(least, magnitude(load(totals, row)))[0]
    store(stopping.least, 1, load(stopping.least, 0))
    store(stopping.least, 0, least)
    return lane_bits(least < filled(totals, UNDECIDED if totals.itemsize == 4 else 1.0))


@routine
def settled_frames(stopping: Stopping, holding: np.uint64, fresh: np.uint64) -> np.uint64:
    """Those of the frames whose checks are `holding` that may stop. Call it after each `decide`."""
    bars, period, held, least = stopping
    settled = np.uint64(0) if len(bars) else holding
    for lane in range(len(held) if len(bars) else 0):
        bit = np.uint64(1) << np.uint64(lane)
        held[lane] = (1 if fresh & bit else held[lane] + 1) if holding & bit else 0
        passes, now = (held[lane] - 1) // period, least[0, lane]
        is_steady = passes > 0 and now >= _FALLING * least[1, lane]
        if held[lane] and (passes + 1 >= _MOST_PASSES or now > bars[min(passes, len(bars) - 1) * is_steady]):
            settled |= bit
    return settled
