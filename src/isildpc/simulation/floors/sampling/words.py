"""Random codewords with chosen bits held fixed.

On an ISI channel a failure needs certain data near it. To vary the rest, a word gets a random sum of some
random codewords added, among those sums that change the chosen bits as wanted.
"""

import numpy as np

from isildpc.channels.channel import alphabet_of
from isildpc.compute.jit import inline, kernel
from isildpc.compute.simd import GROUP
from isildpc.simulation.floors.sampling.particles import Rig

USUALLY_HELD, _SPARE = 96, 32
"""With so many more codewords than held bits, the sums reach every pattern that the code allows on those."""
_ONE = np.uint64(1)


class WordPool:
    """Places count the bits of the symbols' labels, in the order that they enter the filter."""

    def __init__(self, rig: Rig, most_held: int = USUALLY_HELD) -> None:
        self._random, alphabet, sent = rig.random, alphabet_of(rig.experiment.channel), rig.layout.sent
        self.most_held, self._groups = most_held, -(-(most_held + _SPARE) // GROUP)
        self._words = rig.random_words(GROUP * self._groups)
        self._by_place = np.zeros((rig.layout.symbol_cuts[-1] * alphabet.bits, self._groups), np.uint64)
        self._by_place[: len(sent)] = self._words.T[sent]
        self.sets_symbols = alphabet.size == 2 or not alphabet.precoder_delay
        """PAM's precoder is not linear in the bits, so there the places are those before it."""
        for phase in range(alphabet.precoder_delay if self.sets_symbols else 0):
            places = self._by_place[phase :: alphabet.precoder_delay]
            np.bitwise_xor.accumulate(places, out=places)

    def varied(
        self, words: np.ndarray, places: np.ndarray, flips: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Random words that differ from these at places[frame, :] just where `flips` is 1. -1 is no place.

        Also gives, for each frame, how many of its demands follow from the others; or -1 if they clash.
        """
        sums = self._random.bit_generator.random_raw((len(places), self._groups))
        implied, changed = np.empty(len(places), np.int64), words.copy()
        _solve(self._by_place, np.ascontiguousarray(places, np.int64), flips, sums, implied)
        _add(self._words, sums, changed)
        return changed, implied


@inline
def _parity(bits: np.uint64) -> np.uint64:
    for shift in 32, 16, 8, 4, 2, 1:
        bits ^= bits >> np.uint64(shift)
    return bits & _ONE


@kernel
def _solve(
    by_place: np.ndarray, places: np.ndarray, flips: np.ndarray, sums: np.ndarray, implied: np.ndarray
) -> None:
    """Change each frame's random choice of codewords, `sums`, so that it meets its demands."""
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
            met = np.uint64(0)
            for group in range(groups):
                met ^= demands[group, row] & sums[frame, group]
            if _parity(met) != demands[groups, row]:
                sums[frame, pivot_groups[row]] ^= pivots[row]
        implied[frame] = -1 if clashes else follow


@kernel
def _add(pool: np.ndarray, sums: np.ndarray, words: np.ndarray) -> None:
    met = np.empty(pool.shape[1], np.uint64)
    for frame in range(len(sums)):
        met[:] = 0
        for group in range(len(pool)):
            chosen = sums[frame, group]
            for column in range(len(met)):
                met[column] ^= pool[group, column] & chosen
        own, lane = words[frame // GROUP], np.uint64(frame % GROUP)
        for column in range(len(own)):
            own[column] ^= _parity(met[column]) << lane
