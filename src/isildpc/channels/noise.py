"""The two noise models and the SNR conventions.

Taps have unit energy, so sigma^2 = 1 / (2 Es/N0), and Es/N0 = R Eb/N0.
"""

import math

import numpy as np

from isildpc.channels.trellis import Trellis
from isildpc.errors import one_of

NOISES = ("awgn", "erasure")
_OTHER_NAMES = {"bec": "erasure", "erasures": "erasure", "gaussian": "awgn"}


def noise_name(word: str) -> str:
    """The kind of noise that users mean by `word`."""
    return _OTHER_NAMES.get(str(word).strip().casefold()) or one_of("noise", word, NOISES)


def esn0_from_ebn0(ebn0: float, rate: float) -> float:
    return ebn0 + 10 * math.log10(rate)


def ebn0_from_esn0(esn0: float, rate: float) -> float:
    return esn0 - 10 * math.log10(rate)


def sigma_from_esn0(esn0: float) -> float:
    return math.sqrt(0.5) * 10 ** (-esn0 / 20)


def esn0_from_sigma(sigma: float) -> float:
    return -20 * math.log10(sigma * math.sqrt(2))


def output_entropy(trellis: Trellis) -> float:
    """h_max = H(Z), the entropy of one noiseless output in bits."""
    return float(-trellis.level_probabilities @ np.log2(trellis.level_probabilities))


def awgn_entropy(trellis: Trellis, sigma: float) -> float:
    """h = H(Z|Y) of one symbol in bits: H(Z) less the differential entropies h(Y) - h(Y|Z).

    The density of Y is smooth on the scale of sigma, so the trapezoid rule is exact to rounding.
    """
    step, reach = 0.125, 10.0
    # Levels too far apart to be confused are moved together, which bounds the grid at any SNR.
    centres = np.append(0.0, np.cumsum(np.minimum(np.diff(trellis.levels) / sigma, 2 * reach)))
    points = np.rint(centres / step).astype(int)[:, None] + np.arange(int(2 * reach / step) + 1)
    gaussians = np.exp(-0.5 * (points * step - reach - centres[:, None]) ** 2) / math.sqrt(2 * math.pi)
    density = np.bincount(points.ravel(), (gaussians * trellis.level_probabilities[:, None]).ravel())
    density = density[density > 0]
    information = -step * density @ np.log2(density) - 0.5 * math.log2(2 * math.pi * math.e)
    return max(0.0, output_entropy(trellis) - float(information))
