"""When a frame whose checks hold has settled on its word, and when one whose checks fail is stuck.

With a detector in the loop, the decoder can meet the checks with a wrong word and leave it a few passes
later. Until it does, the smallest |LLR| of that word stays small, or falls. So the smallest |LLR| must pass
a bar, which drops with each pass through which the checks have held.
"""

from typing import NamedTuple

import numpy as np

from isildpc.compute.jit import routine
from isildpc.detectors.passes.beliefs import Scale
from isildpc.link.receiver import Receiver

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
    before: np.ndarray
    """For each lane, its smallest total after the iteration before."""


class Patience(NamedTuple):
    """Only the samplers of a floor give up on a frame. The real receiver never does."""

    iterations: int
    """A frame is stuck once so many in a row have changed none of its decisions. With 0 it never is."""
    words: np.ndarray
    """The decisions of the iteration before: for each row, the lanes in which it was 1."""
    unchanged: np.ndarray
    """For each lane."""


def stopping_of(receiver: Receiver, is_precoded: bool, period: int, scale: Scale, lanes: int) -> Stopping:
    """For a receiver whose rule is `resolved`."""
    bars = (_PRECODED_BARS if is_precoded else _BARS) if receiver.stop == "settled" else ()
    unit = receiver.scaling * min(scale.steps, _REACHABLE * scale.limit)
    return Stopping(unit * np.array(bars), period, np.zeros(lanes, np.int64), np.zeros(lanes))


@routine
def settled_frames(stopping: Stopping, least: np.ndarray, holding: np.uint64, fresh: np.uint64) -> np.uint64:
    """Those of the frames whose checks are `holding` that may stop, given each lane's `least` total."""
    bars, period, held, before = stopping
    settled = np.uint64(0) if len(bars) else holding
    for lane in range(len(held) if len(bars) else 0):
        bit = np.uint64(1) << np.uint64(lane)
        held[lane] = (1 if fresh & bit else held[lane] + 1) if holding & bit else 0
        passes, now = (held[lane] - 1) // period, least[0, lane]
        is_steady, before[lane] = passes > 0 and now >= _FALLING * before[lane], now
        if held[lane] and (passes + 1 >= _MOST_PASSES or now > bars[min(passes, len(bars) - 1) * is_steady]):
            settled |= bit
    return settled


@routine
def stuck_frames(patience: Patience, words: np.ndarray, fresh: np.uint64) -> np.uint64:
    """The lanes whose decisions have stood still for too long, now that they are these `words`."""
    changed, stuck = fresh, np.uint64(0)
    for row in range(len(words)):
        changed |= words[row] ^ patience.words[row]
        patience.words[row] = words[row]
    for lane in range(len(patience.unchanged)):
        bit = np.uint64(1) << np.uint64(lane)
        patience.unchanged[lane] = 0 if changed & bit else patience.unchanged[lane] + 1
        stuck |= bit if patience.unchanged[lane] >= patience.iterations else np.uint64(0)
    return stuck
