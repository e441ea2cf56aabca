"""Quasi-cyclic matrices for tests."""

import numpy as np

from isildpc.codes.circulants import expand_edges


def expand_shifts(shifts, lift):
    """H from a table of right shifts, taken modulo `lift`. A shift of 0 is an edge, and -1 is none."""
    table = np.atleast_2d(shifts)
    rows, columns = np.nonzero(table >= 0)
    return expand_edges(rows, columns, table[rows, columns] % lift, table.shape, lift)


def array_matrix(rows, lift, columns):
    """The array code's H: the shift of each circulant is its row times its column."""
    return expand_shifts(np.outer(np.arange(rows), np.arange(columns)), lift)


def tanner_matrix():
    """H of Tanner's (155,64) code."""
    return expand_shifts(np.outer(5 ** np.arange(3), 2 ** np.arange(5)), 31)
