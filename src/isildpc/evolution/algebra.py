"""Two ways to hold a true LLR so that nodes act on it feature by feature.

At a variable, features multiply. At a check, one minus each feature multiplies. With erasures both are the
erasure probability. For densities the check's features are the means of 1 - tanh(L/2)^s for 43 even powers s,
and two fitted linear maps go between them and the variable's features.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from isildpc.evolution.nodes import clip, clip_falls
from isildpc.transfer import densities

_LARGEST_FALL = 0.1
"""A check's true features rise with the power, but the high powers magnify any error.

Among nearly useless messages a gross one grows with each iteration, so it is cut off. Small ones do no harm.
"""


@dataclass(frozen=True, eq=False)
class Algebra:
    """The linear maps between the two kinds of features, and from each kind to figures.

    All act on the last axis.
    """

    to_variable: np.ndarray
    to_check: np.ndarray
    entropy: np.ndarray
    """A variable's features times this vector give the entropy in bits."""
    bit_error: np.ndarray
    """The same for the error probability. An erased bit is guessed, and so is wrong half the time."""
    check_entropy: np.ndarray
    """A check's features times this vector give the entropy in bits."""
    saturates = False
    """Whether messages have a largest size, so that no error probability reaches 0."""

    @property
    def nothing(self) -> np.ndarray:
        """A variable's features of a useless message."""
        return np.ones(len(self.entropy))

    def heard(self, messages: np.ndarray) -> np.ndarray:
        """From a check's features to a variable's."""
        features = messages.reshape(-1, len(self.to_variable)) @ self.to_variable
        clip(features.ravel(), -1.0)
        return features.reshape(*messages.shape[:-1], -1)

    def said(self, messages: np.ndarray) -> np.ndarray:
        """From a variable's features to a check's."""
        features = messages.reshape(-1, len(self.to_check)) @ self.to_check
        clip_falls(features, _LARGEST_FALL)
        return features.reshape(*messages.shape[:-1], -1)

    def numbers(self, features: np.ndarray) -> np.ndarray:
        """What multiplies at a variable."""
        return features

    def times(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """The sum of two messages at a variable."""
        return left * right


ERASURES = Algebra(np.ones((1, 1)), np.ones((1, 1)), np.ones(1), np.full(1, 0.5), np.ones(1))


@functools.cache
def density_algebra() -> Algebra:
    near = np.arange(0, 30, 0.05)
    far = np.arange(0, math.pi / densities.FREQUENCY_STEP, 0.05)
    weight = np.cosh(np.minimum(near, densities.CERTAIN) / 2) ** 0.5
    to_variable = _fit(_check_features(near), densities.features_of(near), weight, 1e-8)
    to_check = _fit(densities.features_of(far), _check_features(far), np.cosh(far / 2) ** 0.5, 1e-11)
    entropy = densities.ENTROPY
    return Algebra(to_variable, to_check, entropy, densities.BIT_ERROR, to_variable @ entropy)


def _check_features(llrs: np.ndarray) -> np.ndarray:
    powers = [2]
    while powers[-1] < math.exp(densities.CERTAIN) / 2:
        powers.append(max(powers[-1] + 2, 2 * round(powers[-1] * math.exp(0.5) / 2)))
    doubt = np.minimum(2 / (1 + np.exp(llrs)), 1 - 1e-16)
    return -np.expm1(np.outer(np.log1p(-doubt), powers))


def _fit(given: np.ndarray, wanted: np.ndarray, weight: np.ndarray, ridge: float) -> np.ndarray:
    """The map from `given` to `wanted` features of single LLRs, and so of every mixture of them."""
    # Erased and punctured bits put mass at L = 0, where no channel message damps an error of the fit.
    weight = np.append(300 * weight[0], weight[1:])
    design = given * weight[:, None]
    norms = np.linalg.norm(design, axis=0)
    left, values, right = np.linalg.svd(design / norms, full_matrices=False)
    damped = values / (values**2 + (ridge * values[0]) ** 2)
    return (right.T * damped / norms[:, None]) @ (left.T @ (wanted * weight[:, None]))
