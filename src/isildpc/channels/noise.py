"""The kinds of noise, and the SNR conventions.

Symbols and taps have unit energy, so sigma^2 = 1 / (2 Es/N0). At `rate` information bits a symbol,
Es/N0 = rate Eb/N0. A *noise level* grows as the channel gets worse: it is minus Es/N0 in dB, or the erasure
probability. A *point* is the same in the user's unit: Eb/N0 in dB, or the erasure probability.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from isildpc.channels.trellis import COINCIDENCE_TOLERANCE, Trellis
from isildpc.errors import one_of


class Disturbance(NamedTuple):
    """What kernels do to each sample: add Gaussian noise, or erase it."""

    sigma: float
    epsilon: float


class Quantity(NamedTuple):
    """A number that users give: its name in errors, its limits, and its label in a plot."""

    what: str
    lowest: float
    highest: float
    axis: str


QUANTITIES = {
    "ebn0": Quantity("Eb/N0 in dB", -100, 1000, "$E_b/N_0$ (dB)"),
    "esn0": Quantity("Es/N0 in dB", -100, 1000, "$E_s/N_0$ (dB)"),
    "sigma": Quantity("The noise level sigma", 1e-50, 1e5, "sigma"),
    "epsilon": Quantity("The erasure probability", 0, 1, "Erasure probability"),
}


class NoiseModel(ABC):
    """All that depends on the kind of noise."""

    name: str
    label: str
    unit: str
    suffix: str
    """What follows a point in a sentence."""
    quantities: tuple[str, ...]
    """The ways to give its strength, as in `QUANTITIES`. The first is the point."""
    channel_quantity: str
    """The one of those that needs no code."""
    better: int
    """1 if a higher point is a better channel, and -1 if it is a worse one."""
    lowest: float
    highest: float
    """The noise levels that a search may reach."""
    stride: float
    """The change of noise level over which a detector is roughly linear."""
    table_step: float
    is_additive: bool
    """Whether a sample is its noiseless output plus noise. If not, it is exact or lost."""

    @abstractmethod
    def point_of(self, noise_level: float, rate: float = 1.0) -> float:
        """At the default rate, this is the `channel_quantity`."""

    @abstractmethod
    def noise_level_of(self, point: float, rate: float = 1.0) -> float: ...

    @abstractmethod
    def point_text(self, point: float) -> str: ...

    @abstractmethod
    def spellings(self, noise_level: float) -> dict[str, float]:
        """The level as each of its quantities that needs no code."""

    @abstractmethod
    def disturbance(self, noise_level: float) -> Disturbance: ...

    @abstractmethod
    def quality(self, noise_level: np.ndarray) -> np.ndarray:
        """A scale that is 0 for a useless channel, and on which information grows smoothly from there."""

    @abstractmethod
    def from_quality(self, quality: float) -> tuple[float, float]:
        """The noise level, and how fast it falls as the quality rises."""

    @abstractmethod
    def entropy(self, trellis: Trellis, noise_level: float) -> float:
        """h = H(Z|Y) of one output in bits."""

    @abstractmethod
    def near_capacity(self, rate: float) -> float:
        """A noise level near which a channel can carry `rate` bits a symbol."""

    @abstractmethod
    def evidence(
        self, noise_level: float, distances: np.ndarray, frequencies: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The LLR between two signals that differ by twice `distances`, along the last axis.

        Returns its features (see `transfer.densities`) on a new last axis, and their slopes in the noise
        level.
        """


class Gaussian(NoiseModel):
    name, label, unit, suffix = "awgn", "AWGN", "Eb/N0 dB", " dB"
    quantities, channel_quantity, better = ("ebn0", "esn0", "sigma"), "esn0", 1
    lowest, highest, stride, table_step = -60.0, 60.0, 1.0, 1.25
    is_additive = True

    def point_of(self, noise_level: float, rate: float = 1.0) -> float:
        return ebn0_from_esn0(-noise_level, rate)

    def noise_level_of(self, point: float, rate: float = 1.0) -> float:
        return -esn0_from_ebn0(point, rate)

    def point_text(self, point: float) -> str:
        return f"Eb/N0 = {point:g} dB"

    def spellings(self, noise_level: float) -> dict[str, float]:
        return {"esn0": round(-noise_level, 12) + 0.0, "sigma": sigma_from_esn0(-noise_level)}

    def disturbance(self, noise_level: float) -> Disturbance:
        return Disturbance(sigma_from_esn0(-noise_level), 0.0)

    def quality(self, noise_level: np.ndarray) -> np.ndarray:
        return 10 ** (-noise_level / 10)

    def from_quality(self, quality: float) -> tuple[float, float]:
        return -10 * math.log10(quality), 10 / (math.log(10) * quality)

    def entropy(self, trellis: Trellis, noise_level: float) -> float:
        return awgn_entropy(trellis, sigma_from_esn0(-noise_level))

    def near_capacity(self, rate: float) -> float:
        """1 dB short of the limit of a Gaussian input without ISI."""
        return -10 * math.log10((4**rate - 1) / 2) - 1

    def evidence(
        self, noise_level: float, distances: np.ndarray, frequencies: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        means = 4 * 10 ** (-noise_level / 10) * (distances**2).sum(axis=-1)
        exponents = np.multiply.outer(means, 0.25 + frequencies**2)
        features = np.exp(-exponents)
        return features, features * exponents * (math.log(10) / 10)


class Erasures(NoiseModel):
    name, label, unit, suffix = "erasure", "erasures", "erasure probability", ""
    quantities, channel_quantity, better = ("epsilon",), "epsilon", -1
    lowest, highest, stride, table_step = 0.0, 1.0, 0.1, 1 / 14
    is_additive = False

    def point_of(self, noise_level: float, rate: float = 1.0) -> float:
        return noise_level

    def noise_level_of(self, point: float, rate: float = 1.0) -> float:
        return point

    def point_text(self, point: float) -> str:
        return f"ε = {point:g}"

    def spellings(self, noise_level: float) -> dict[str, float]:
        return {"epsilon": noise_level}

    def disturbance(self, noise_level: float) -> Disturbance:
        return Disturbance(0.0, float(noise_level))

    def quality(self, noise_level: np.ndarray) -> np.ndarray:
        return 1 - noise_level

    def from_quality(self, quality: float) -> tuple[float, float]:
        return 1 - quality, 1.0

    def entropy(self, trellis: Trellis, noise_level: float) -> float:
        return noise_level * output_entropy(trellis)

    def near_capacity(self, rate: float) -> float:
        return 1 - rate

    def evidence(
        self, noise_level: float, distances: np.ndarray, frequencies: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        differing = (np.abs(distances) > COINCIDENCE_TOLERANCE).sum(axis=-1)[..., None]
        ones = np.ones(len(frequencies))
        return ones * noise_level**differing, ones * differing * noise_level ** np.maximum(differing - 1, 0)


GAUSSIAN, ERASURES = Gaussian(), Erasures()
NOISES: dict[str, NoiseModel] = {model.name: model for model in (GAUSSIAN, ERASURES)}
_OTHER_NAMES = {"bec": "erasure", "erasures": "erasure", "gaussian": "awgn"}


def noise_name(word: str) -> str:
    """The kind of noise that users mean by `word`."""
    return _OTHER_NAMES.get(str(word).strip().casefold()) or one_of("noise", word, NOISES)


def wrong_quantity(noise: NoiseModel, allowed: Sequence[str]) -> str:
    """The message for a noise level that is missing, doubled, or of the other kind of noise."""
    [other] = [model for model in NOISES.values() if model is not noise]
    others = " or ".join(f"--{name}" for name in other.quantities[:2])
    return (
        f"With {noise.label}, give {' or '.join(f'--{name}' for name in allowed)}; {others} needs "
        f"--noise {other.name}."
    )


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
