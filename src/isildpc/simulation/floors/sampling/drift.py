"""Carrying large failures along as the noise falls.

A frame in the waterfall fails because all its noise is a little too strong, and leans against the signal.
With less noise it must do so more. Markov steps change those two sums far more slowly than anything else, so
the particles would lag behind and die out. A push does that part at once, and exact weights pay for it.
"""

import math

import numpy as np

from isildpc.channels.channel import is_plain
from isildpc.simulation.floors.sampling.particles import Particles, Rig, dots

_LAGS = (-2, -1, 0, 1, 2)
_RIDGE = 0.05
_EAGERNESS, _LONGEST = 1.3, 0.7
"""The particles always lag a little, so a push goes further than they suggest.

Longer ones scatter the weights.
"""
_MOST_SHARE = 0.7
"""Of the way to the next level.

A push that goes all the way leaves failures behind, which are counted badly.
"""


def deviations(log_rate: float) -> float:
    """About how far out in a normal law an event of this rate lies."""
    return math.sqrt(max(4.0, -2 * log_rate - 2))


class Drift:
    """The direction in which counted failures differ from other frames. Its length is one deviation."""

    def __init__(self, rig: Rig, counted: Particles) -> None:
        self._rig, self._lags = rig, (0,) if is_plain(rig.experiment.channel) else _LAGS
        signals, means = self._signals(counted), self._means(counted)
        covariance = np.eye(len(means))
        covariance[1:, 1:] = [[dots(one, other).mean() for one in signals] for other in signals]
        ridge = np.diag([0, *_RIDGE * covariance.diagonal()[1:]])
        direction = np.linalg.solve(covariance + ridge, means)
        self._direction = direction / math.sqrt(direction @ covariance @ direction)
        self.first_slope = max(0.0, means[0]) * math.sqrt(2 * rig.steps) * math.log(10) / 20
        """The fall of the rate's logarithm for each dB, as the strength of the failures' noise tells."""

    def length(self, particles: Particles, log_rate: float, fall: float) -> float:
        """Of the push that goes with this fall of the rate's logarithm."""
        along, depth = max(1e-9, float(self._means(particles) @ self._direction)), deviations(log_rate)
        eagerness = min(_EAGERNESS, _MOST_SHARE * (depth / along) ** 2)
        return min(_LONGEST, eagerness * along * (math.sqrt(1 + 2 * fall / depth**2) - 1))

    def pushed(self, particles: Particles, length: float) -> tuple[np.ndarray, np.ndarray]:
        """The new noise, and the factor on each particle's weight."""
        log_scale, noise = self._affine(particles, length)
        noise += particles.noise * np.float32(math.exp(log_scale))
        rise = dots(noise - particles.noise, noise + particles.noise) / 2
        return noise, np.exp(self._rig.steps * log_scale - rise)

    def pulled(self, particles: Particles, length: float) -> np.ndarray:
        """The noise that such a push would have made into theirs."""
        log_scale, shift = self._affine(particles, length)
        return (particles.noise - shift) * np.float32(math.exp(-log_scale))

    def _affine(self, particles: Particles, length: float) -> tuple[float, np.ndarray]:
        shift = self._rig.room(len(particles))
        for share, signal in zip(self._direction[1:], self._signals(particles), strict=True):
            shift += np.float32(length * share) * signal
        return length * self._direction[0] / math.sqrt(2 * self._rig.steps), shift

    def _signals(self, particles: Particles) -> list[np.ndarray]:
        scaled = particles.signal.clean / np.float32(math.sqrt(self._rig.steps))
        return [np.roll(scaled, lag, axis=1) for lag in self._lags]

    def _means(self, particles: Particles) -> np.ndarray:
        noise, steps = particles.noise, self._rig.steps
        strength = (dots(noise, noise).mean() - steps) / math.sqrt(2 * steps)
        return np.array([strength, *(dots(noise, signal).mean() for signal in self._signals(particles))])
