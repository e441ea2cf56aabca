"""A user's detector in the protocol of ours: rings and lanes become rows, and odds become LLRs."""

import functools
import math
import threading
import warnings

import numpy as np

from isildpc.channels.channel import Channel, channel_name
from isildpc.detectors.own.checking import SURE, faults_of, instance_of, llrs_of, trial_of
from isildpc.detectors.own.loading import OwnClass
from isildpc.detectors.protocol import LaneDetector, Messages
from isildpc.errors import whole_number

_LONGEST_REACH = 100_000
_SMALLEST_SIGMA = 1e-3
_GRID = 4
"""The response to perfect priors is measured at so many noise levels for each factor of e."""


class Adapted(LaneDetector):
    def __init__(self, own: OwnClass, channel: Channel, memory: int | None) -> None:
        self.name, self.digest, self._own, self._thread = str(own), own.digest, own, threading.local()
        made = self._thread.made = instance_of(own, channel, memory)
        super().__init__(channel, memory)
        self.guard = whole_number("The reach of a detector", made.reach, 0, _LONGEST_REACH)
        self.states = whole_number("The states of a detector", made.states, 1)
        self._share = functools.cache(self._measured_share)
        if faults := " ".join(faults_of(own, made)):
            warnings.warn(f"The detector {own} on {channel_name(channel)}: {faults}", stacklevel=1)

    def detect(
        self,
        samples: np.ndarray,
        priors: np.ndarray,
        wanted: range,
        sigma: float,
        sent: np.ndarray | None = None,
    ) -> Messages:
        # Many short rows suit NumPy, which loops over time in Python. Each has its own guards.
        (rings, length, lanes), bits, guard = samples.shape, self.alphabet.bits, self.guard
        pieces = math.ceil(len(wanted) / max(128, 4 * guard))
        size = math.ceil(len(wanted) / pieces)
        steps = (wanted.start + size * np.arange(pieces)[:, None] + np.arange(-guard, size + guard)) % length
        places = (steps[..., None] * bits + np.arange(bits)).reshape(pieces, -1)
        rows, odds = (
            np.array(values[:, at].swapaxes(2, 3), float, order="C").reshape(-1, at.shape[1])
            for values, at in ((samples, steps), (priors, places))
        )
        llrs = self._llrs(rows, np.log(odds), sigma)[:, guard * bits : (guard + size) * bits]
        llrs = llrs.reshape(rings, pieces, lanes, -1).swapaxes(2, 3).reshape(rings, -1, lanes)
        return Messages(
            np.exp(llrs[:, : len(wanted) * bits].clip(-2 * SURE, 2 * SURE), dtype=np.float32, order="C")
        )

    def perfect_prior_response(self, sigma: float) -> np.ndarray:
        below, rest = divmod(_GRID * math.log(max(sigma, _SMALLEST_SIGMA)), 1)
        return self.response * math.sqrt((1 - rest) * self._share(below) + rest * self._share(below + 1))

    @property
    def ring_length(self) -> int:
        return max(8192, super().ring_length)

    def _llrs(self, samples: np.ndarray, priors: np.ndarray, sigma: float) -> np.ndarray:
        if not hasattr(self._thread, "made"):
            self._thread.made = instance_of(self._own, self.channel, self.memory)
        return llrs_of(self._own, self._thread.made, samples, priors, max(sigma, _SMALLEST_SIGMA))

    def _measured_share(self, step: float) -> float:
        """Its signal-to-noise ratio under perfect priors, over the matched filter's on the same noise."""
        taps, bits, amplitudes = self.response, self.alphabet.bits, self.alphabet.amplitudes
        # Surer LLRs than those at this noise would pass the priors, which then are no longer perfect.
        sigma, edge = max(math.exp(step / _GRID), (amplitudes[0] - amplitudes[1]) / 4), self.guard + len(taps)
        numbers, signs, noise, samples = trial_of(self.channel, sigma, 256, 2 * edge + 256)
        own = self._llrs(samples, SURE * signs, sigma) * signs
        flipped = np.argsort(self.alphabet.labels)[
            np.array(self.alphabet.labels)[:, None] ^ 1 << np.arange(bits)[::-1]
        ]
        gaps = (amplitudes[:, None] - amplitudes[flipped])[numbers]
        matched = np.array([np.correlate(row, taps, "full")[len(taps) - 1 :] for row in noise])
        # The nearest rival is the one that matters, and the only one that the priors surely outweigh.
        is_nearest = np.abs(gaps) < 1.5 * (amplitudes[0] - amplitudes[1])
        is_nearest[:, :edge] = is_nearest[:, -edge:] = False
        ideal = gaps * (matched[..., None] + gaps * (taps @ taps) / 2)
        sides = own.reshape(gaps.shape)[is_nearest], ideal[is_nearest]
        ratios = [max(side.mean(), 0) ** 2 / (side.var() + 1e-300) for side in sides]
        return float(min(1, ratios[0] / ratios[1]))
