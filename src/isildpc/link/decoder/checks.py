"""The checks of a Tanner graph as kernels walk them, with a frame in each lane.

Only the total LLR of each bit and the message from each check are kept. A check reads its inputs from
`source`, less its own last messages, and adds the change in its messages to `totals`. So the update is
layered when the two are one array, and flooding when `source` is a copy.
"""

from typing import Any, NamedTuple

import numpy as np

from isildpc.compute.jit import borrowing_kernel, inline, routine
from isildpc.compute.lanes import (
    byte_pointer,
    entry,
    lane_mask,
    negative,
    sign_product,
)
from isildpc.compute.simd import (
    ROW_BYTES,
    Vector,
    filled,
    lane_bits,
    load,
    where,
)

LOOKAHEAD = 32
"""How many edges ahead the totals are fetched."""
SHORT_CHECK = (0,) * 8
"""An entry for each edge of the longest check whose loops are unrolled, with its values in registers.

That is a fifth faster for 6 to 8 edges. Longer checks gain little, and each length takes time to compile.
"""
CheckRows = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]
"""The columns of the edges, and then the source, the totals and the messages, each `rebased`."""


class Checks(NamedTuple):
    """A run of checks. The rows of messages count from its first edge, and those of totals from `base`."""

    starts: np.ndarray
    columns: np.ndarray
    """Of the whole graph, with `LOOKAHEAD` spare entries at the end."""
    parities: np.ndarray
    """For each check, the frames in which it must sum to 1; empty unless a coset is decoded."""
    base: int


@inline
def kept_bits(scratch: np.ndarray, dropped: Any) -> Vector:
    """All bits set, except in the lanes `dropped`. Made in memory, it stays a plain vector."""
    lanes, width = byte_pointer(scratch), scratch.itemsize
    for byte in range(ROW_BYTES):
        lanes[byte] = ((dropped >> np.uint64(byte // width)) & np.uint64(1)) - np.uint64(1)
    return load(scratch, 0)


@inline
def wanted_sign(parities: np.ndarray, check: int, like: np.ndarray) -> Vector:
    odd = entry(parities, check) if len(parities) else 0
    return where(lane_mask(like, odd), filled(like, -1), 0)


@borrowing_kernel
def parities_of(starts: np.ndarray, columns: np.ndarray, words: np.ndarray, out: np.ndarray) -> None:
    """For each group of frames and each check, the frames in which its bits sum to 1."""
    for group in range(len(words)):
        for check in range(out.shape[1]):
            parity = np.uint64(0)
            for edge in range(starts[check], starts[check + 1]):
                parity ^= words[group, columns[edge]]
            out[group, check] = parity


@routine
def broken_frames(checks: Checks, words: np.ndarray) -> np.uint64:
    """The frames whose decided `words` break a check of the whole code."""
    starts, columns, parities, _ = checks
    broken = np.uint64(0)
    for check in range(len(starts) - 1):
        parity = parities[check] if len(parities) else np.uint64(0)
        for edge in range(starts[check], starts[check + 1]):
            parity ^= words[columns[edge]]
        broken |= parity
    return broken


@routine
def failing_frames(checks: Checks, count: int, totals: np.ndarray, among: np.uint64) -> np.uint64:
    """Those `among` the frames whose signs break one of the first `count` checks.

    A window mostly waits for a few frames that break an early check. This finds that without any words.
    """
    starts, columns, parities, base = checks
    failing = np.uint64(0)
    for check in range(count):
        sign = wanted_sign(parities, check, totals)
        for edge in range(entry(starts, check), entry(starts, check + 1)):
            sign = sign_product(sign, load(totals, entry(columns, edge) - base))
        failing |= lane_bits(negative(sign)) & among
        if failing == among:
            break
    return failing
