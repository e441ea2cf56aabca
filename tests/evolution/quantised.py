"""Textbook density evolution on a grid of |L|, which shares nothing with the product's features."""

import numpy as np
from scipy.special import entr, expit

STEP = 0.05
GRID = STEP * np.arange(501)


def entropy_of(llrs):
    return (entr(expit(llrs)) + entr(expit(-llrs))) / np.log(2)


ENTROPIES = entropy_of(GRID)
_HALF = np.tanh(GRID / 2)
_COMBINED = 2 * np.arctanh(np.outer(_HALF, _HALF)).ravel()
_BELOW = np.minimum((_COMBINED / STEP).astype(int), len(GRID) - 2)
_UPPER_SHARE = ((ENTROPIES[_BELOW] - entropy_of(_COMBINED)) / -np.diff(ENTROPIES)[_BELOW]).clip(0, 1)


def gaussian(mean):
    masses = np.exp(-((GRID - mean) ** 2) / (4 * mean)) * (1 + np.exp(-GRID))
    masses[0] /= 2
    return masses / masses.sum()


def at_variable(first, second):
    def signed(masses):
        return np.concatenate([(masses * expit(-GRID))[:0:-1], masses[:1], (masses * expit(GRID))[1:]])

    total = np.convolve(signed(first), signed(second))
    magnitudes = np.abs(np.arange(len(total)) - len(total) // 2)
    masses = np.bincount(np.minimum(magnitudes, len(GRID) - 1), total)
    return masses / masses.sum()


def at_check(first, second):
    """Each result is split between its two neighbours on the grid so that entropy is kept."""
    pairs = np.outer(first, second).ravel()
    upper = np.bincount(_BELOW + 1, pairs * _UPPER_SHARE, len(GRID))
    return upper + np.bincount(_BELOW, pairs * (1 - _UPPER_SHARE), len(GRID))


def entropies(channel, dv, dc, iterations):
    """Of the variable-to-check message, after each iteration."""
    message, history = channel, []
    for _ in range(iterations):
        check = message
        for _ in range(dc - 2):
            check = at_check(check, message)
        message = channel
        for _ in range(dv - 1):
            message = at_variable(message, check)
        history.append(message @ ENTROPIES)
    return np.array(history)
