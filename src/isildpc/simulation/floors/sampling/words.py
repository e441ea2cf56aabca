"""Random codewords with chosen bits held fixed.

On an ISI channel a failure needs certain data near it. To vary the rest, a word gets a random sum of some
random codewords added, among those sums that change the chosen bits as wanted.
"""

import numpy as np

from isildpc.channels.alphabet import Alphabet
from isildpc.codes.encoding.dense import multiply
from isildpc.compute.jit import inline, kernel
from isildpc.compute.simd import GROUP
from isildpc.link.tracing import as_groups
from isildpc.simulation.floors.sampling.particles import Rig

USUALLY_HELD, MOST_HELD = 96, 288
_SPARE = 32
"""With so many more codewords than held bits, the sums reach every pattern that the code allows on those."""
_ONE = np.uint64(1)


def held_for_sets(alphabet: Alphabet) -> int:
    """The bits that the event of a set may have. PAM's precoder joins a set's bits by long runs."""
    return MOST_HELD if alphabet.is_nonlinear else USUALLY_HELD


class WordPool:
    """Places count the bits of the symbols' labels, in the order that they enter the filter.

    PAM's precoder is not linear in the bits, so there the labels are those before it. They are followed by a
    place for each symbol: the lowest bit of the number that is sent, which is linear still.
    """

    def __init__(self, rig: Rig, most_held: int | None = None) -> None:
        self._random, alphabet, sent = rig.random, rig.alphabet, rig.layout.sent
        self.most_held = most_held or held_for_sets(alphabet)
        self._groups = -(-(self.most_held + _SPARE) // GROUP)
        self._by_column = np.ascontiguousarray(rig.random_words(GROUP * self._groups).T)
        labels = np.zeros((rig.layout.symbol_cuts[-1] * alphabet.bits, self._groups), np.uint64)
        labels[: len(sent)] = self._by_column[sent]
        self._by_place = labels
        if delay := alphabet.precoder_delay:
            lowest = np.bitwise_xor.reduce(labels.reshape(-1, alphabet.bits, self._groups), axis=1)
            for phase in range(delay):
                np.bitwise_xor.accumulate(lowest[phase::delay], out=lowest[phase::delay])
            self._by_place = np.concatenate([labels, lowest]) if alphabet.is_nonlinear else lowest

    def varied(
        self, words: np.ndarray, places: np.ndarray, flips: np.ndarray, tries: int = 1
    ) -> tuple[np.ndarray, np.ndarray]:
        """Random words that differ from these at places[frame, :] just where `flips` is 1. -1 is no place.

        They are [try, group, column]. Also gives, for each frame, how many of its demands follow from the
        others; or -1 if they clash.
        """
        sums = self._random.bit_generator.random_raw((tries, len(places), self._groups))
        implied = np.empty(len(places), np.int64)
        _solve(self._by_place, np.ascontiguousarray(places, np.int64), flips, sums, implied)
        chosen = as_groups(
            np.unpackbits(sums.reshape(-1, self._groups).view(np.uint8), axis=1, bitorder="little")
        )
        added = np.array([multiply(self._by_column, group) for group in chosen])
        return words ^ added.reshape(tries, *words.shape), implied


@inline
def _parity(bits: np.uint64) -> np.uint64:
    for shift in 32, 16, 8, 4, 2, 1:
        bits ^= bits >> np.uint64(shift)
    return bits & _ONE


@kernel
def _solve(
    by_place: np.ndarray, places: np.ndarray, flips: np.ndarray, sums: np.ndarray, implied: np.ndarray
) -> None:
    """Change each frame's random choices of codewords, `sums`, so that they meet its demands."""
    width, groups = places.shape[1], by_place.shape[1]
    # A demand is a column of these: a word for each group of the pool, and then its wanted parity.
    demands, masks = np.empty((groups + 1, width), np.uint64), np.empty(width, np.uint64)
    pivots, pivot_groups = np.empty(width, np.uint64), np.empty(width, np.int64)
    for frame in range(len(places)):
        count, follow, clashes = 0, 0, False
        for index in range(width):
            place = places[frame, index]
            if place >= 0:
                for group in range(groups):
                    demands[group, count] = by_place[place, group]
                demands[groups, count] = flips[frame, index]
                count += 1
        for row in range(count):
            first = 0
            while first < groups - 1 and demands[first, row] == 0:
                first += 1
            pivot = demands[first, row] & (~demands[first, row] + _ONE)
            pivots[row], pivot_groups[row] = pivot, first
            if pivot == 0:
                follow, clashes = follow + 1, clashes or demands[groups, row] != 0
            # Clearing the pivot from all later rows at once lets the compiler use vectors.
            for later in range(np.uint64(row + 1), np.uint64(count)):
                masks[later] = np.uint64(0) - np.uint64(demands[first, later] & pivot != 0)
            for group in range(first, groups + 1):
                own = demands[group, row]
                for later in range(np.uint64(row + 1), np.uint64(count)):
                    demands[group, later] ^= own & masks[later]
        for row in range(count - 1, -1, -1):
            for tried in range(len(sums)):
                met = demands[groups, row]
                for group in range(groups):
                    met ^= demands[group, row] & sums[tried, frame, group]
                sums[tried, frame, pivot_groups[row]] ^= pivots[row] * _parity(met)
        implied[frame] = -1 if clashes else follow
