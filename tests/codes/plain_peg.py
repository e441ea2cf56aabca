"""Progressive edge growth as Hu, Eleftheriou and Arnold give it: a whole search for every edge."""

import numba
import numpy as np

import isildpc as il


@numba.njit
def _grown(degrees, checks, ties):
    matrix = np.zeros((checks, len(degrees)), np.uint8)
    of_check, of_column = np.zeros((checks, 200), np.int64), np.zeros((len(degrees), degrees.max()), np.int64)
    filled, placed = np.zeros(checks, np.int64), np.zeros(len(degrees), np.int64)
    for column in range(len(degrees)):
        for _ in range(degrees[column]):
            depth, queue = np.full(checks, 10**6), list(of_column[column, : placed[column]])
            depth[of_column[column, : placed[column]]] = 0
            for check in queue:
                for other in of_check[check, : filled[check]]:
                    for reached in of_column[other, : placed[other]]:
                        if depth[reached] == 10**6:
                            depth[reached] = depth[check] + 1
                            queue.append(reached)
            best = np.argmax(depth * 1000.0 - filled + ties.random(checks))
            matrix[best, column], of_check[best, filled[best]], of_column[column, placed[column]] = (
                1,
                column,
                best,
            )
            filled[best] += 1
            placed[column] += 1
    return matrix


def plain_peg(like, seed=0):
    """A code with the size and the variable degrees of `like`, with its columns in random order."""
    random = np.random.default_rng(seed)
    matrix = _grown(np.sort(np.bincount(like.matrix.indices)), like.m, random)
    return il.Code(matrix[:, random.permutation(like.n)])
