"""Symmetric LLR densities as 64 numbers: the means of cos(w L) / cosh(L / 2) on a grid of frequencies w.

Adding independent LLRs multiplies these features, and mixing densities mixes them. A perfect message has all
features 0 and a useless one all 1, like an erasure probability. Feature 0 is the Bhattacharyya parameter.
"""

import functools
import math

import numpy as np

from isildpc.channels.noise import NoiseModel
from isildpc.compute.least_squares import nonnegative_fit
from isildpc.compute.roots import root_between

FREQUENCY_STEP = 0.1
FREQUENCIES = FREQUENCY_STEP * np.arange(64)
CERTAIN = 22.0
"""An LLR from which a sampled message counts as perfect; its entropy is below 1e-8."""

_TRAPEZOID = FREQUENCY_STEP * np.where(FREQUENCIES == 0, 0.5, 1.0)
ENTROPY = _TRAPEZOID * 2 / (math.log(2) * (1 + 4 * FREQUENCIES**2) * np.cosh(math.pi * FREQUENCIES))
"""The entropy in bits is features @ ENTROPY: this is the cosine transform of h(L) cosh(L / 2)."""
BIT_ERROR = _TRAPEZOID * 2 / (math.pi * (1 + 4 * FREQUENCIES**2))
"""The same for the probability of a wrong decision."""
BIT_ERROR[-16:] += (0.5 - BIT_ERROR.sum()) / 16  # past the grid, only the mass at L = 0 is left

_MATCHED_MOMENTS = 7
_ATOM_GRID = np.append(np.arange(0, 8, 0.125), np.arange(8, 16, 0.5))


def features_of(llrs: np.ndarray) -> np.ndarray:
    """One row of features for each LLR."""
    return np.cos(np.outer(llrs, FREQUENCIES)) / np.cosh(llrs / 2)[:, None]


def scores_of(llrs: np.ndarray) -> np.ndarray:
    """The features of LLRs that may be over- or underconfident. Here a positive LLR is a right one.

    Each is the tangent of `features_of`, as a function of the probability that the LLR claims, taken to the
    truth. Exact LLRs get their own features on average. For others the entropy is the cross-entropy, which is
    what a decoder that believes them has to work with.
    """
    phases, damping = np.outer(llrs, FREQUENCIES), 1 / np.cosh(llrs / 2)[:, None]
    slopes = -(FREQUENCIES * np.sin(phases) + np.cos(phases) * np.tanh(llrs / 2)[:, None] / 2) * damping
    return np.cos(phases) * damping + slopes * (1 + np.exp(-llrs))[:, None]


@functools.cache
def typical_prior(noise: NoiseModel, entropy: float) -> np.ndarray:
    """The message of this entropy that a channel without ISI gives under this noise."""
    if not 0 < entropy < 1:
        return np.full(len(FREQUENCIES), entropy)

    def message(noise_level: float) -> np.ndarray:
        return noise.evidence(noise_level, np.ones(1), FREQUENCIES)[0]

    return message(
        root_between(lambda level: message(level) @ ENTROPY - entropy, noise.lowest, noise.highest, 1e-12)
    )


def atoms_of(features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A few LLRs, lowest first, and their probabilities, that a detector cannot tell from the density.

    A detector feels a prior through the entropy of its sum with other messages. The atoms keep the leading
    moments of that form, so few are needed.
    """
    projection, design = _moment_problem()
    weights = nonnegative_fit(design, np.append(projection @ features, 1.0))
    used = np.flatnonzero(weights[:-1])
    magnitudes, masses = _ATOM_GRID[used], weights[used] / weights.sum()
    wrong = masses / (1 + np.exp(magnitudes))
    llrs = np.concatenate([-magnitudes[::-1], magnitudes, [np.inf]])
    return llrs, np.concatenate([wrong[::-1], masses - wrong, [weights[-1] / weights.sum()]])


@functools.cache
def _moment_problem() -> tuple[np.ndarray, np.ndarray]:
    columns = np.column_stack([features_of(_ATOM_GRID).T, np.zeros(len(FREQUENCIES))])
    weight = np.sqrt(ENTROPY)
    directions = np.linalg.svd(weight[:, None] * columns, full_matrices=False)[0][:, :_MATCHED_MOMENTS]
    projection = directions.T * weight
    return projection, np.vstack([projection @ columns, np.ones(columns.shape[1])])
