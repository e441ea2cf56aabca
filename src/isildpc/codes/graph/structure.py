"""Structure that a plain parity-check matrix has without saying so."""

import math

import numpy as np
import scipy.sparse

_FIRST_ROWS = 64
_FEWEST_BANDED_ROWS = 6
_STANDS_OUT, _MOST_PUNCTURED = 1.3, 0.25


def find_lift(matrix: scipy.sparse.csr_array) -> int | None:
    """The largest Z above 1 for which the matrix is made of Z by Z circulants."""
    common = math.gcd(*matrix.shape)
    small = [size for size in range(1, math.isqrt(common) + 1) if common % size == 0]
    degrees = np.diff(matrix.indptr)
    for lift in sorted({*small, *(common // size for size in small)} - {1}, reverse=True):
        if not _rows_turn(matrix, lift, _FIRST_ROWS) or np.ptp(degrees.reshape(-1, lift), axis=1).any():
            continue
        if matrix.nnz and _rows_turn(matrix, lift, len(degrees)):
            return lift
    return None


def _rows_turn(matrix: scipy.sparse.csr_array, lift: int, rows: int) -> bool:
    """Whether each of the first rows, turned by one place, is the next of its block. Rows compare by hash."""
    starts = matrix.indptr[: rows + 1]
    columns = matrix.indices[: starts[-1]]
    turned = columns + 1
    turned[turned % lift == 0] -= lift
    own, following = (np.diff(running_hash(side)[starts]) for side in (columns, turned))
    return bool(((following[:-1] == own[1:]) | (np.arange(1, len(own)) % lift == 0)).all())


def running_hash(columns: np.ndarray) -> np.ndarray:
    """The difference of two entries is a hash of the columns between them, in any order."""
    mixed = np.zeros(len(columns) + 1, np.uint64)
    mixed[1:] = columns
    mixed += np.uint64(1)
    for factor in 0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9:
        mixed *= np.uint64(factor)
        mixed ^= mixed >> np.uint64(31)
    return np.cumsum(mixed, out=mixed)


def is_banded(matrix: scipy.sparse.csr_array) -> bool:
    """Whether each check stays within a short run of columns that moves on with it, as in a coupled chain."""
    starts, ends = matrix.indptr[:-1], matrix.indptr[1:]
    used = np.flatnonzero(ends > starts)
    if len(used) < _FEWEST_BANDED_ROWS:
        return False
    first, last = matrix.indices[starts[used]], matrix.indices[ends[used] - 1]
    if (last - first).max() >= 0.6 * matrix.shape[1] or not np.ptp(first + last):
        return False
    return bool(abs(np.corrcoef(used, first + last)[0, 1]) > 0.9)


def punctured_by_looks(degrees: np.ndarray) -> np.ndarray:
    """The columns that are likely to be punctured, judging by their degrees.

    Standard codes with variables of degree 1 leave unsent a few columns of far higher degree than the rest.
    """
    if degrees.min() == 1:
        falling = np.unique(degrees[degrees > 2])[::-1]
        for lowest in falling[:-1][falling[:-1] >= _STANDS_OUT * falling[1:]][:1]:
            if (degrees >= lowest).mean() <= _MOST_PUNCTURED:
                return np.flatnonzero(degrees >= lowest)
    return np.zeros(0, np.int64)
