"""Dense algebra over GF(2) by the method of four Russians. Column j is bit j % 64 of word j // 64."""

from collections.abc import Iterator

import numpy as np

from isildpc.compute.jit import borrowing_kernel

ONE = np.uint64(1)
BYTE = np.uint64(255)
TILE = 32
"""Words of a row that are updated together, so that the eight tables stay in the cache."""
SLICE_WORDS = 1 << 22
"""Words of a matrix that one kernel call reads, so that Ctrl-C is heard between calls."""


def identity(size: int) -> np.ndarray:
    matrix = np.zeros((size, -(-size // 64)), dtype=np.uint64)
    rows = np.arange(size, dtype=np.uint64)
    matrix[rows, rows // 64] = ONE << rows % 64
    return matrix


def multiply(matrix: np.ndarray, words: np.ndarray) -> np.ndarray:
    """`matrix` times 64 vectors: entry j of vector v is bit v of words[j]."""
    padded = np.zeros(64 * matrix.shape[1], dtype=np.uint64)
    padded[: len(words)] = words
    product = np.zeros(len(matrix), dtype=np.uint64)
    sums = np.zeros((8 * min(8, matrix.shape[1]), 256), dtype=np.uint64)
    for rows in _row_slices(matrix):
        _multiply(matrix[rows], padded, product[rows], sums)
    return product


def multiply_transposed(matrix: np.ndarray, words: np.ndarray) -> np.ndarray:
    """64 sums of rows: sum v holds row i if bit v of words[i] is set."""
    product = np.zeros(64 * matrix.shape[1], dtype=np.uint64)
    for rows in _row_slices(matrix):
        _multiply_transposed(matrix[rows], words[rows], product)
    return product


def eliminate_word(matrix: np.ndarray, companion: np.ndarray, word: int, rank: int) -> np.ndarray:
    """Gauss-Jordan elimination of the 64 columns in one word, with the same row operations on `companion`.

    The first `rank` rows have pivots already. Returns the columns, leftmost first, that get the next ones.
    """
    selectors = np.zeros(len(matrix), dtype=np.uint64)
    bits, rows = np.zeros((2, 64), dtype=np.int64)
    spare = np.zeros((2, 64), dtype=np.uint64)
    found = _choose_pivots(np.ascontiguousarray(matrix[:, word]), rank, bits, rows, selectors, spare)
    if not found:
        return bits[:0]
    # Rows that stand where the pivots belong take the places that the pivots leave.
    chosen, places = rows[:found], np.arange(rank, rank + found)
    source = np.concatenate([chosen, np.setdiff1d(places, chosen)])
    target = np.concatenate([places, np.setdiff1d(chosen, places)])
    for part, first_word in ((matrix, word), (companion, 0)):
        _add_rows(part, first_word, selectors, part[chosen], np.zeros((8, 256, TILE), dtype=np.uint64))
        part[target] = part[source]
    return 64 * word + bits[:found]


def _row_slices(matrix: np.ndarray) -> Iterator[slice]:
    step = max(1, SLICE_WORDS // max(1, matrix.shape[1]))
    return (slice(start, start + step) for start in range(0, len(matrix), step))


@borrowing_kernel
def _multiply(matrix: np.ndarray, words: np.ndarray, product: np.ndarray, sums: np.ndarray) -> None:
    for first in range(0, matrix.shape[1], 8):  # one cache line of every row
        count = min(8, matrix.shape[1] - first)
        for table in range(8 * count):
            for bit in range(8):
                for lower in range(1 << bit):
                    sums[table, (1 << bit) + lower] = sums[table, lower] ^ words[64 * first + 8 * table + bit]
        for row in range(len(matrix)):
            total = product[row]
            for word in range(count):
                entries = matrix[row, first + word]
                for byte in range(8):
                    total ^= sums[8 * word + byte, (entries >> np.uint64(8 * byte)) & BYTE]
            product[row] = total


@borrowing_kernel
def _multiply_transposed(matrix: np.ndarray, words: np.ndarray, product: np.ndarray) -> None:
    for row in range(len(matrix)):
        for word in range(matrix.shape[1]):
            entries = matrix[row, word]
            if entries:
                for bit in range(64):
                    product[64 * word + bit] ^= words[row] * ((entries >> np.uint64(bit)) & ONE)


@borrowing_kernel
def _choose_pivots(
    panel: np.ndarray, rank: int, bits: np.ndarray, rows: np.ndarray, selectors: np.ndarray, spare: np.ndarray
) -> int:
    """Pivot `i` is bit `bits[i]` of row `rows[i]`; `selectors` says which of those rows each row must add."""
    basis = spare[0]  # in reduced echelon form, by lowest bit
    recipes = spare[1]  # the chosen rows that each word of the basis is the sum of
    found = 0
    for row in range(rank, len(panel)):
        if found == 64:
            break
        rest, recipe = panel[row], ONE << np.uint64(found)
        for bit in range(64):
            if (panel[row] >> np.uint64(bit)) & ONE:
                rest ^= basis[bit]
                recipe ^= recipes[bit]
        if rest:
            lowest = 0
            while not (rest >> np.uint64(lowest)) & ONE:
                lowest += 1
            for bit in range(64):
                if (basis[bit] >> np.uint64(lowest)) & ONE:
                    basis[bit] ^= rest
                    recipes[bit] ^= recipe
            basis[lowest], recipes[lowest], rows[found] = rest, recipe, row
            found += 1
    for row in range(len(panel)):
        selector = np.uint64(0)
        for bit in range(64):
            selector ^= recipes[bit] * ((panel[row] >> np.uint64(bit)) & ONE)
        selectors[row] = selector
    index = 0
    for bit in range(64):
        if basis[bit]:
            bits[index] = bit
            selectors[rows[index]] = recipes[bit] ^ (ONE << np.uint64(index))
            index += 1
    return found


@borrowing_kernel
def _add_rows(
    matrix: np.ndarray, first_word: int, selectors: np.ndarray, sources: np.ndarray, sums: np.ndarray
) -> None:
    """Add to each row, from `first_word` on, the rows of `sources` that its selector's bits name."""
    for first in range(first_word, matrix.shape[1], TILE):
        start, width = np.uint64(first), np.uint64(min(TILE, matrix.shape[1] - first))
        for source in range(len(sources)):
            table, half = source // 8, 1 << source % 8
            for lower in range(half):
                for word in range(width):
                    sums[table, half + lower, word] = sums[table, lower, word] ^ sources[source, start + word]
        for row in range(len(matrix)):
            selector = selectors[row]
            if selector:
                for word in range(width):
                    total = matrix[row, start + word]
                    for table in range(8):
                        total ^= sums[table, (selector >> np.uint64(8 * table)) & BYTE, word]
                    matrix[row, start + word] = total
