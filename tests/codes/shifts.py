"""Quasi-cyclic matrices for tests."""

import numpy as np

from isildpc.codes.circulants import expand_edges


def expand_shifts(shifts, lift):
    """H from a table of right shifts, taken modulo `lift`. A shift of 0 is an edge, and -1 is none."""
    table = np.atleast_2d(shifts)
    rows, columns = np.nonzero(table >= 0)
    return expand_edges(rows, columns, table[rows, columns] % lift, table.shape, lift)
