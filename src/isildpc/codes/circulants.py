"""Quasi-cyclic matrices and their shift tables. Row r of a circulant of shift s has its 1 at r + s mod Z."""

import numpy as np
import scipy.sparse

from isildpc.codes.code import Code, check_size
from isildpc.errors import InputError

MAX_TABLE_ENTRIES = 25_000_000


def expand_edges(
    rows: np.ndarray, columns: np.ndarray, shifts: np.ndarray, shape: tuple[int, ...], lift: int
) -> scipy.sparse.csr_array:
    """H from the edges of a base graph of that shape, each with its shift."""
    check_size(shape[0] * lift, shape[1] * lift, len(shifts) * lift)
    rows, columns, shifts = (part.astype(np.int32, copy=False)[:, None] for part in (rows, columns, shifts))
    if lift > 1:
        within = np.arange(lift, dtype=np.int32)
        rows, columns = rows * lift + within, columns * lift + (within + shifts) % lift
    entries = rows.ravel(), columns.ravel()
    ones = np.ones(len(entries[0]), dtype=np.uint8)
    return scipy.sparse.csr_array((ones, entries), shape=(shape[0] * lift, shape[1] * lift))


def shift_table(code: Code) -> np.ndarray:
    """The right shift of each block of the code, with -1 for a block of zeros."""
    if code.lift is None:
        raise InputError("The code is not quasi-cyclic, so it has no shift table.")
    base = base_of(code, code.lift)
    if base.max() > 1:
        raise InputError("Some blocks of the code are sums of several circulants, so it has no shift table.")
    first_rows = code.matrix[:: code.lift].tocoo()
    table = np.full(base.shape, -1, dtype=np.int64)
    table[first_rows.row, first_rows.col // code.lift] = first_rows.col % code.lift
    return table


def base_of(code: Code, lift: int) -> np.ndarray:
    """How many circulants of this size each block holds."""
    shape = code.m // lift, code.n // lift
    if shape[0] * shape[1] > MAX_TABLE_ENTRIES:
        raise InputError(
            f"The base matrix of this code would be {shape[0]:,} by {shape[1]:,}; "
            f"the limit is {MAX_TABLE_ENTRIES:,} entries."
        )
    first_rows = code.matrix[::lift].tocoo()
    base = np.zeros(shape, dtype=np.int64)
    np.add.at(base, (first_rows.row, first_rows.col // lift), 1)
    return base
