"""Small least-squares fits without negative weights. Importing SciPy's takes longer than a threshold does."""

import math

import numpy as np

from isildpc.compute.jit import kernel, routine

_NO_GAIN = 1e-16
_DEPENDENT = 1e-13


def nonnegative_fit(design: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Lawson and Hanson's active sets. At most as many weights are positive as `design` has rows.

    >>> nonnegative_fit(np.array([[1.0, 0.0], [0.0, 2.0]]), np.array([-1.0, 3.0])).tolist()
    [0.0, 1.5]
    """
    size, weights = len(target), np.zeros(design.shape[1])
    work = np.zeros((size + 1, size)), np.zeros((size + 1, size + 1)), np.zeros(size + 1, np.int64)
    _fit(np.vstack([design.T, target]).copy(), weights, *work, np.zeros(size + 1))
    return weights


@kernel
def _fit(
    columns: np.ndarray,
    weights: np.ndarray,
    basis: np.ndarray,
    upper: np.ndarray,
    chosen: np.ndarray,
    trial: np.ndarray,
) -> None:
    """The last of the `columns` is the target. A weight of -1 marks a column that cannot enter for now."""
    size, count = columns.shape[1], int(chosen[0])
    for _ in range(50 * len(weights)):
        _solve(columns, chosen, count, basis, upper, trial)
        share, leaving = 1.0, -1
        for place in range(count):
            weight = weights[chosen[place]]
            if trial[place] <= 0 and weight <= share * (weight - trial[place]):
                share, leaving = weight / (weight - trial[place]) if weight else 0.0, place
        for place in range(count):
            weights[chosen[place]] += share * (trial[place] - weights[chosen[place]])
        for column in range(len(weights) if share and count else 0):
            weights[column] = weights[column] if weights[column] > 0 else 0.0
        if leaving >= 0:
            weights[chosen[leaving]], count = 0.0 if share else -1.0, count - 1
            chosen[leaving] = chosen[count]
            continue
        best, entering = _NO_GAIN, -1
        for column in range(len(weights) if count < size else 0):
            gain = 0.0
            for row in range(size):
                gain += columns[column, row] * basis[count, row]
            if weights[column] == 0 and gain > best:
                best, entering = gain, column
        if entering < 0:
            break
        chosen[count], count = entering, count + 1
    for column in range(len(weights)):
        weights[column] = weights[column] if weights[column] > 0 else 0.0


@routine
def _solve(
    columns: np.ndarray, chosen: np.ndarray, count: int, basis: np.ndarray, upper: np.ndarray, out: np.ndarray
) -> None:
    """On the chosen columns, by Gram and Schmidt done twice. It leaves the residual in basis[count]."""
    size = columns.shape[1]
    for place in range(count + 1):
        for row in range(size):
            basis[place, row] = columns[chosen[place] if place < count else len(columns) - 1, row]
            upper[row, place] = 0
        for step in range(2 * place):
            overlap = 0.0
            for row in range(size):
                overlap += basis[step % place, row] * basis[place, row]
            for row in range(size):
                basis[place, row] -= overlap * basis[step % place, row]
            upper[step % place, place] += overlap
        energy = 0.0
        for row in range(size):
            energy += basis[place, row] * basis[place, row]
        upper[place, place] = math.sqrt(energy) if energy > _DEPENDENT**2 else math.inf
        for row in range(size if place < count else 0):
            basis[place, row] /= upper[place, place]
    for place in range(count - 1, -1, -1):
        out[place] = upper[place, count]
        for later in range(place + 1, count):
            out[place] -= upper[place, later] * out[later]
        out[place] /= upper[place, place]
