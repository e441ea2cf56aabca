"""A search for codewords of low weight, after Declercq and Fossorier's improved impulse method.

The zero word is received with noise, and with one bit sure to be 1. Min-sum spreads that doubt. Gaussian
elimination then takes the columns in order of doubt, and each one that depends on earlier ones is a codeword.
"""

from dataclasses import dataclass

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from isildpc.codes.code import Code
from isildpc.compute.jit import inline, kernel
from isildpc.compute.progress import Progress, silent
from isildpc.compute.threads import resolve_workers, thread_map
from isildpc.errors import whole_number

MOST_TRIES = 10**8
_USUAL_TRIES, _USUAL_WORK = 3000, 10**8
"""The default is 3,000 tries, or fewer where tries times edges would pass the second figure."""
_MOST_COLUMNS, _PAIRED = 3000, 96
"""The columns that are eliminated, and the codewords that are also added in pairs."""
_AT_ONCE = 64
_ONE = np.uint64(1)


@dataclass(frozen=True)
class LightWords:
    """`columns` holds the ones of the lightest codeword found, if any was. Only sent bits count as weight."""

    columns: list[int] | None
    weight: int | None
    distinct: int
    """How many different codewords of that weight were met."""
    tries: int


def search_light_words(
    code: Code,
    tries: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress = silent,
    briefly: bool = False,
) -> LightWords:
    """Search for the lightest codeword.

    `briefly` runs few iterations, which is enough for a very light one.
    """
    usual = max(8, min(_USUAL_TRIES, _USUAL_WORK // max(code.edges, 1)))
    tries = usual if tries is None else whole_number("The number of tries", tries, 1, MOST_TRIES)
    search = _ImpulseSearch(code, whole_number("The seed", seed, 0), (3, 6) if briefly else (4, 30))
    weight, words = code.n + 1, set[tuple[int, ...]]()
    for first in range(0, tries, _AT_ONCE):
        progress("Searching for light codewords", first / tries)
        numbers = range(first, min(first + _AT_ONCE, tries))
        for word in thread_map(search.try_once, numbers, resolve_workers(workers)):
            own = int(search.is_sent[word].sum())
            if len(word) and own <= weight and search.is_codeword(word):
                weight, words = own, (words if own == weight else set()) | {tuple(sorted(word.tolist()))}
    if not words:
        return LightWords(None, None, 0, tries)
    return LightWords(list(min(words)), weight, len(words), tries)


def light_words(code: Code, tries: int, seed: int, progress: Progress = silent) -> list[list[int]]:
    """The lightest word of each try, whatever its weight."""
    search, words = _ImpulseSearch(code, seed, (4, 30)), set()
    for number in range(tries):
        progress("Searching for light codewords", number / tries)
        words.add(tuple(sorted(search.try_once(number).tolist())))
    return [list(word) for word in sorted(words) if word]


class _ImpulseSearch:
    def __init__(self, code: Code, seed: int, iterations: tuple[int, int]) -> None:
        self._code, self._seed, self._by_column = code, seed, code.matrix.tocsc()
        self._iterations = iterations
        self.is_sent = np.ones(code.n, np.uint8)
        self.is_sent[code.punctured] = 0
        # Each try starts from the first column of a block. Light words mostly hold variables of low degree,
        # so those come first.
        roots = np.random.default_rng(seed).permutation(np.arange(0, code.n, code.lift or 1))
        self._roots = roots[np.argsort(np.diff(self._by_column.indptr)[roots].clip(2), kind="stable")]

    def is_codeword(self, word: np.ndarray) -> bool:
        return not (np.bincount(self._by_column[:, word].indices) % 2).any()

    def try_once(self, number: int) -> np.ndarray:
        code, random, columns = self._code, np.random.default_rng([self._seed, number]), self._by_column
        llrs = (1 + random.uniform(0.1, 0.6) * random.standard_normal(code.n, np.float32)) * self.is_sent
        llrs[self._roots[number % len(self._roots)]] = -random.uniform(10, 100)
        iterations = int(random.integers(*self._iterations))
        doubts = _spread(code.matrix.indptr, code.matrix.indices, llrs, iterations)
        count = min(code.n, code.m + _PAIRED, _MOST_COLUMNS)
        order = np.argpartition(doubts, count - 1)[:count]
        order = order[np.argsort(doubts[order], kind="stable")]
        starts, rows = _submatrix(columns.indptr, columns.indices, code.m, order)
        return order[_lightest(starts, rows, self.is_sent[order])]


@kernel
def _spread(starts: np.ndarray, columns: np.ndarray, llrs: np.ndarray, iterations: int) -> np.ndarray:
    """Layered min-sum. Returns each bit's mean LLR over the iterations."""
    messages, sums = np.zeros(len(columns), np.float32), np.zeros(len(llrs), np.float32)
    for _ in range(iterations):
        for check in range(len(starts) - 1):
            least = second = np.float32(1e3)
            is_odd = False
            for edge in range(starts[check], starts[check + 1]):
                value = llrs[columns[edge]] = llrs[columns[edge]] - messages[edge]
                is_odd ^= value < 0
                second, least = min(second, max(least, abs(value))), min(least, abs(value))
            for edge in range(starts[check], starts[check + 1]):
                value = llrs[columns[edge]]
                size = np.float32(0.8) * (second if abs(value) == least else least)
                messages[edge] = -size if is_odd != (value < 0) else size
                llrs[columns[edge]] = value + messages[edge]
        for column in range(len(llrs)):
            sums[column] += llrs[column]
    return sums


@kernel
def _submatrix(
    starts: np.ndarray, checks: np.ndarray, m: int, chosen: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The starts and the rows of the `chosen` columns. Checks that none of them has get no row."""
    own_starts, numbers = np.zeros(len(chosen) + 1, np.int64), np.zeros(m + 1, np.int64)
    for index, column in enumerate(chosen):
        own_starts[index + 1] = own_starts[index] + starts[column + 1] - starts[column]
        for check in checks[starts[column] : starts[column + 1]]:
            numbers[check + 1] = 1
    for check in range(m):
        numbers[check + 1] += numbers[check]
    rows = np.empty(own_starts[-1], np.int64)
    for index, column in enumerate(chosen):
        for at, check in enumerate(checks[starts[column] : starts[column + 1]]):
            rows[own_starts[index] + at] = numbers[check]
    return own_starts, rows


@kernel
def _lightest(starts: np.ndarray, rows: np.ndarray, is_sent: np.ndarray) -> np.ndarray:
    """A mask of the columns that form the lightest dependency found. It is empty if they have none."""
    count, height = len(is_sent), 0
    for row in rows:
        height = max(height, row // 64 + 1)
    width = height + (count + 63) // 64
    # A vector holds a sum of columns, and after it the set of those columns.
    vectors, pivots = np.zeros((count + 3, width), np.uint64), np.full(64 * height, -1)
    sent, best, nothing = vectors[count, height:], vectors[count + 1, height:], vectors[count + 2, height:]
    words, found, weight = np.empty(count, np.int64), 0, count + 1
    for column in range(count):
        vector, bit = vectors[column], _ONE << np.uint64(column % 64)
        vector[height + column // 64] = bit
        sent[column // 64] |= bit * np.uint64(is_sent[column])
        for row in rows[starts[column] : starts[column + 1]]:
            vector[row // 64] |= _ONE << np.uint64(row % 64)
        if _is_dependent(vectors, column, pivots, height + column // 64 + 1):
            own = vector[height:]
            for earlier in range(-1, found if found < _PAIRED else 0):
                other = nothing if earlier < 0 else vectors[words[earlier], height:]
                ones = _weight(own, other, sent)
                for index in range(len(best) if ones < weight else 0):
                    best[index] = own[index] ^ other[index]
                weight = min(weight, ones)
            words[found], found = column, found + 1
    mask = np.zeros(count, np.bool_)
    for column in range(count):
        mask[column] = best[column // 64] >> np.uint64(column % 64) & _ONE
    return mask


@inline
def _is_dependent(vectors: np.ndarray, column: int, pivots: np.ndarray, used: int) -> bool:
    """Reduce one vector by the earlier ones. If something is left, it becomes the pivot of its first row."""
    for word in range(len(pivots) // 64):
        while vectors[column, word]:
            row = 64 * word + np.int64(trailing_zeros(vectors[column, word]))
            if pivots[row] < 0:
                pivots[row] = column
                return False
            own, other = vectors[column, word:used], vectors[pivots[row], word:used]
            for index in range(len(own)):
                own[index] ^= other[index]
    return True


@inline
def _weight(first: np.ndarray, second: np.ndarray, counted: np.ndarray) -> int:
    ones = 0
    for index in range(len(counted)):
        bits = (first[index] ^ second[index]) & counted[index]
        while bits:
            bits, ones = bits & (bits - _ONE), ones + 1
    return ones
