"""Error events behind PAM's precoder, which is not linear in the bits.

The bits pick the numbers u, and x[t] = u[t] - x[t - d] is sent. So moving one u to its neighbour moves every
later x, down and up in turn, until a second wrong bit ends that run. A set of bits is near only where they
pair up so. Its event is those runs, and a condition on u at each of their ends: the move must flip that bit.
"""

import numpy as np

from isildpc.channels.alphabet import Alphabet
from isildpc.compute.jit import inline, kernel
from isildpc.simulation.floors.sampling.entries import MASK, MASK_BITS
from isildpc.simulation.floors.sampling.particles import Rig

MOST_RUNS = 6
"""Each run doubles the events of a set, and at least halves the words that fit one."""


def numbers_of(rig: Rig, symbols: np.ndarray) -> np.ndarray:
    """From x to u. Both are [part, step, lane]."""
    numbers, delay, count = symbols.copy(), rig.alphabet.precoder_delay, rig.layout.symbol_cuts[-1]
    numbers[:, delay:count] += symbols[:, : max(0, count - delay)]
    return numbers & np.uint32(rig.alphabet.size - 1)


def conditions_met(alphabet: Alphabet) -> np.ndarray:
    """[condition, u]. A condition is twice a bit of the label, and 1 more if it is to flip as u falls."""
    labels = np.array(alphabet.labels)
    flipped = np.array([labels ^ np.roll(labels, -1), labels ^ np.roll(labels, 1)])
    return np.concatenate([flipped == 1 << bit for bit in range(alphabet.bits)])


def ways_of(alphabet: Alphabet, bits: np.ndarray) -> np.ndarray:
    """The events of a set of so many `bits`: each of its runs can start in either direction."""
    runs = (bits + alphabet.precoder_delay) // 2 if alphabet.is_nonlinear else 0 * bits
    return 2 ** np.minimum(runs, MOST_RUNS)


def paired(rig: Rig, lengths: np.ndarray, flipped: np.ndarray, ways: np.ndarray) -> None:
    """Turn flipped[frame, :length], entries on u, into the runs that they make and the conditions on those.

    Bit r of a frame's way is the direction of run r. An event that does not fit gets the length 0.
    """
    alphabet, symbols = rig.alphabet, rig.layout.symbol_cuts[-1]
    _pair(alphabet.size, alphabet.precoder_delay, symbols, rig.steps, ways, lengths, flipped)


@kernel
def _pair(
    size: int,
    delay: int,
    symbols: int,
    steps: int,
    ways: np.ndarray,
    lengths: np.ndarray,
    entries: np.ndarray,
) -> None:
    room = entries.shape[1]
    found = np.empty(2 * room + 1, np.int64)
    for frame in range(len(lengths)):
        count, runs, fits = 0, 0, lengths[frame] <= 2 * MOST_RUNS
        for phase in range(delay):
            first = way = -1
            for index in range(lengths[frame] if fits else 0):
                step, mask = entries[frame, index] >> MASK_BITS, entries[frame, index] & MASK
                if step % delay != phase:
                    continue
                if first < 0:
                    first, way, runs = step, ways[frame] >> runs & 1, runs + 1
                else:
                    count, way = _run(first, step, delay, size, way, found[:room], count)
                    first = -1
                # Two bits of one label would move the symbols by two levels.
                fits &= mask & (mask - 1) == 0
                condition = size + 2 + 2 * (mask >> 1) + way
                found[count], count = (steps + step) << MASK_BITS | condition, count + 1
            if first >= 0:  # the frame's end closes a run too
                count = _run(first, symbols, delay, size, way, found[:room], count)[0]
        lengths[frame] = count if fits and count < room and runs <= MOST_RUNS else 0
        entries[frame, : lengths[frame]] = np.sort(found[: lengths[frame]])


@inline
def _run(
    first: int, stop: int, delay: int, size: int, way: int, out: np.ndarray, count: int
) -> tuple[int, int]:
    """Append its entries while there is room. Gives their new count, and the direction of the last."""
    for step in range(first, stop, delay):
        if count >= len(out):
            break
        out[count], count, way = step << MASK_BITS | size + way, count + 1, 1 - way
    return count, 1 - way
