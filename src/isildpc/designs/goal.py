"""What a search minimises: the worst gap to the SIR, on a stand-in for each channel's detector."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from isildpc.analysis.model import STREAMS, checked_precision
from isildpc.analysis.requests import Request, request_for
from isildpc.analysis.thresholds.solver import ThresholdSolver
from isildpc.channels.channel import Channel
from isildpc.compute.progress import silent
from isildpc.compute.vector_random import stream_key
from isildpc.detectors.registry import Detection
from isildpc.ensembles.ensemble import Coupled, Ensemble, true_rate_of
from isildpc.transfer import densities

_KNOTS = 12
_SIGNED_SAMPLES = 3
"""A detector that is not exact needs so many times the samples."""


@dataclass(frozen=True)
class Decoding:
    """How the receiver decodes."""

    window: int | None
    target: float
    budget: tuple[int, int] | None

    def request(self, ensemble: Ensemble, precision: float = 0.0) -> Request:
        kind = "coupled" if isinstance(ensemble, Coupled) else "bp"
        return request_for(kind, ensemble, precision, self.window, self.target, self.budget)


class Step(NamedTuple):
    """What a search yields, often: the best that it has, and the share of its work that is done."""

    ensemble: Ensemble | None
    gap: float
    done: float
    notes: tuple[str, ...] = ()


class Aim:
    """One channel of a design, with its surrogate detector.

    Its samples come from a seed of their own, so the final measurement never meets them.
    """

    def __init__(
        self, channel: Channel, detection: Detection, rate: float, seed: int, workers: int | None
    ) -> None:
        own_seed = int(stream_key(seed, len(STREAMS)))
        self.solver = ThresholdSolver(channel, own_seed, workers, detection)
        self.model, self._rate, self._corrections = self.solver.model, rate, 0
        self.transfer = self.model.transfer
        self.sir = self._rough_sir(rate)
        """The noise level at which the gap is 0."""

    def sample_the_sir(self) -> None:
        """Replace the surrogate's SIR by a sampled one.

        That matters only when gaps on several channels compete.
        """
        precision = checked_precision(self.model.best, "sir", None)
        self.sir = self.solver.limit(Request("sir", self._rate, precision), silent).noise_level

    def noise_level(self, gap: float) -> float:
        return self.model.clipped(self.sir - gap)

    def sir_at(self, rate: float) -> float:
        shift = 0.0 if abs(rate - self._rate) < 1e-6 else self._rough_sir(rate) - self._rough_sir(self._rate)
        return self.sir + shift

    def correct(self, priors: np.ndarray, gap: float, symbols: int) -> None:
        """Make the stand-in agree with new samples, at a spread of the priors that decoding really meets."""
        model = self.model
        if model.method != "sampled":
            return
        roots = np.sqrt((priors @ densities.ENTROPY).clip(0))
        spaced = np.linspace(max(roots.min(), 0.08), roots.max(), _KNOTS if model.detection.turbo else 1)
        rows = np.unique(np.abs(roots - spaced[:, None]).argmin(axis=1))
        symbols *= _KNOTS // len(rows) * (1 if model.detector.is_exact else _SIGNED_SAMPLES)
        self._corrections += 1
        key, levels = model.key("curve", self._corrections), [self.noise_level(gap)] * len(rows)
        self.transfer = model.surrogate.corrected(priors[rows], levels, key, symbols)

    def _rough_sir(self, rate: float) -> float:
        return self.model.best.information_limit(rate).noise_level


@dataclass(frozen=True)
class Goal:
    aims: Sequence[Aim]
    decoding: Decoding
    seed: int
    workers: int

    @property
    def stride(self) -> float:
        return self.aims[0].model.stride

    def gap(self, ensemble: Ensemble) -> float:
        """The worst gap by the threshold search itself. One that does not converge counts as infinite."""
        request, worst = self.decoding.request(ensemble), -math.inf
        for aim in self.aims:
            tolerance = (1e-4 if aim.model.method == "exact" else 1e-3) * self.stride
            limit = aim.solver.search(request, aim.transfer, tolerance)
            if not limit.converged:
                return math.inf
            worst = max(worst, aim.sir_at(true_rate_of(ensemble)) - limit.noise_level)
        return worst

    def gap_text(self, gap: float) -> str:
        noise = self.aims[0].model.noise
        return f"{gap:z.{3 - round(math.log10(noise.stride))}f}{noise.suffix}"

    def cost_note(self, limit: str, remedy: str, gain: float) -> tuple[str, ...]:
        """A note on what lifting a limit would gain, unless the gain is too small to matter."""
        if not 0.005 * self.stride < gain < math.inf:
            return ()
        return (f"{limit} binds: the search gains about {self.gap_text(gain)} with {remedy}.",)
