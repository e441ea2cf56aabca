"""Error events behind PAM's precoder, which is not linear in the bits.

The bits pick the numbers u, and x[t] = u[t] - x[t - d] is sent. So moving one u to its neighbour moves every
later x, down and up in turn, until a second wrong bit ends that run. A set of bits is near only where they
pair up so. Its event is those runs, and a condition on u at each of their ends: the move must flip that bit.
"""

import numpy as np

from isildpc.channels.alphabet import Alphabet
from isildpc.compute.jit import inline, kernel
from isildpc.compute.simd import LANES
from isildpc.link.tracing import as_groups
from isildpc.simulation.floors.sampling.entries import MASK, MASK_BITS
from isildpc.simulation.floors.sampling.particles import Rig
from isildpc.simulation.floors.sampling.words import WordPool

MOST_RUNS = 6
_TRIES_EACH, _MOST_TRIES = 3, 32
"""Words are tried until about so many should fit."""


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


def steered(
    rig: Rig, pool: WordPool, lengths: np.ndarray, entries: np.ndarray, patterns: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Random words that give each frame's entries, which lie end to end, the values of its pattern.

    Also gives the logarithm of each pattern's chance, over that with independent values.
    The pool can hold a run's numbers and the lowest bit of its first x. The rest of that x is left to chance,
    so several words are tried.
    """
    alphabet, words = rig.alphabet, rig.random_words(len(lengths))
    places, flips = (
        np.full((len(lengths), pool.most_held), -1),
        np.zeros((len(lengths), pool.most_held), np.uint8),
    )
    firsts, symbols = np.full((len(lengths), MOST_RUNS, 2), -1), rig.symbols_of(words)
    _demands(
        alphabet.bits, alphabet.precoder_delay, rig.layout.symbol_cuts[-1], symbols,
        numbers_of(rig, symbols), lengths, entries, patterns, places, flips, firsts,
    )  # fmt: skip
    odds = (alphabet.size / 2) ** (firsts[..., 0] >= 0).sum(axis=1)
    tries, implied = pool.varied(words, places, flips, min(_MOST_TRIES, round(_TRIES_EACH * odds.max())))
    fitting, (parts, lanes) = np.zeros(len(lengths)), np.divmod(np.arange(len(lengths))[:, None], LANES)
    for tried in tries:
        fits = (
            (rig.symbols_of(tried)[parts, firsts[..., 0], lanes] == firsts[..., 1]) | (firsts[..., 0] < 0)
        ).all(axis=1)
        words ^= (words ^ tried) & as_groups(fits[:, None])
        fitting += fits
    with np.errstate(divide="ignore"):
        return words, np.log(fitting / len(tries) * odds * 2.0**implied * (implied >= 0))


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
                found[count], count = (
                    (steps + step) << MASK_BITS | size + 2 + 2 * (mask >> 1) + way,
                    count + 1,
                )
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


@kernel
def _demands(
    bits: int,
    delay: int,
    count: int,
    symbols: np.ndarray,
    numbers: np.ndarray,
    lengths: np.ndarray,
    entries: np.ndarray,
    patterns: np.ndarray,
    places: np.ndarray,
    flips: np.ndarray,
    firsts: np.ndarray,
) -> None:
    """The places that each word must flip or keep, and the step and the x at which each run starts."""
    steps, end = symbols.shape[1], 0
    wanted = np.full(delay + steps, -1)
    for frame in range(len(lengths)):
        own, end = entries[end : end + lengths[frame]], end + lengths[frame]
        part, lane, held, runs = frame // LANES, frame % LANES, 0, 0
        for index in range(len(own)):
            step, number = own[index] >> MASK_BITS, np.int64(patterns[frame, index])
            if step < steps:
                wanted[delay + step] = number
                if wanted[step] < 0:
                    firsts[frame, runs, 0], firsts[frame, runs, 1] = step, number
                    places[frame, held] = count * bits + step
                    flips[frame, held] = (np.int64(symbols[part, step, lane]) ^ number) & 1
                    held, runs = held + 1, runs + 1
                    continue
                number = (number + wanted[step]) % 2**bits
            change = np.int64(numbers[part, step % steps, lane]) ^ number
            for bit in range(bits):
                places[frame, held] = step % steps * bits + bit
                flips[frame, held], held = (change ^ change >> 1) >> (bits - 1 - bit) & 1, held + 1
        for coded in own:
            wanted[delay + (coded >> MASK_BITS) % steps] = -1
