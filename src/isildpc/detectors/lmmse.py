"""The exact LMMSE turbo equaliser of Tuechler and Singer, in which each symbol has its own variance."""

import functools
import math

import numpy as np

from isildpc.channels.channel import Channel
from isildpc.channels.spectra import autocorrelation
from isildpc.compute.filters import CyclicFilter
from isildpc.compute.fourier import frequency_response
from isildpc.compute.scratch import scratch
from isildpc.detectors.banded import extrinsic_gaussians, work_rows
from isildpc.detectors.protocol import LaneDetector, Messages
from isildpc.detectors.shortened import Shortened
from isildpc.detectors.shortening import SMALLEST_SIGMA
from isildpc.detectors.symbols import demap, moments
from isildpc.errors import InputError

MAX_BAND = 256
"""The most lags of the channel's autocorrelation. The cost of a symbol grows with their square."""
_NEGLECTED = 0.01
"""Lags are left out only while they change the spectrum by less than this share of the noise."""
_LARGEST_NEGLECT = 2e-3
_UNSEEN_ENERGY = 1e-7
_CHUNK = 1024


class Lmmse(LaneDetector):
    name = "lmmse"

    def __init__(self, channel: Channel, memory: int | None = None) -> None:
        super().__init__(channel, memory)
        # A precoder leaves every symbol the same variance, and then the fixed filter is the exact one.
        self._fixed = Shortened(channel, 0) if channel.precoder else None
        if self._fixed is not None:
            self.guard, self.states = self._fixed.guard, self._fixed.states
            return
        lags = autocorrelation(self.response)
        self._lags = np.where(np.abs(lags) > 1e-9, lags, 0)[: MAX_BAND + 1]
        self._neglect = np.array([_largest_effect(lags, band) for band in range(len(self._lags))])
        if self._neglect.min() > _LARGEST_NEGLECT * lags[0]:
            raise InputError(
                f"The lmmse detector takes responses whose autocorrelation dies away within "
                f"{MAX_BAND} symbols, and "
                f"that of these {len(lags):,} taps does not. --detector-memory 0 is the same with a "
                f"fixed filter."
            )
        self._smallest_sigma = max(SMALLEST_SIGMA, 2 * math.sqrt(self._neglect.min()))
        self._filter, self._matched = CyclicFilter(self.response), CyclicFilter(self.response, matched=True)
        self._amplitudes = self.alphabet.amplitudes.astype(np.float32)
        self._plan = functools.lru_cache(maxsize=64)(self._make_plan)

    def detect(
        self,
        samples: np.ndarray,
        priors: np.ndarray,
        wanted: range,
        sigma: float,
        sent: np.ndarray | None = None,
    ) -> Messages:
        if self._fixed is not None:
            return self._fixed.detect(samples, priors, wanted, sigma, sent)
        labels, bits, sigma = self.alphabet.labels, self.alphabet.bits, max(sigma, self._smallest_sigma)
        (lags, reach), (rings, length, _) = self._plan(sigma), samples.shape
        extrinsic, causal = scratch("messages", 2, rings, len(wanted) * bits)
        means, variances, residual, matched = scratch("moments", 4, rings, length)
        moments(labels, self._amplitudes, priors, means, variances)
        self._filter.apply(means, residual)
        np.subtract(samples, residual, out=residual)
        self._matched.apply(residual, matched)
        matched *= np.float32(sigma**-2)
        chunk = min(len(wanted), max(_CHUNK, 4 * reach))
        work, (pulls, precisions) = (
            scratch("factor", work_rows(chunk + 2 * reach, len(lags) - 1)),
            scratch("pulls", 2, chunk),
        )
        for ring in range(rings):
            for start in wanted[::chunk]:
                stop = min(start + chunk, wanted.stop)
                span, count = (start, stop, reach), stop - start
                extrinsic_gaussians(
                    lags, matched[ring], means[ring], variances[ring], span, work, pulls, precisions
                )
                known, out = (
                    priors[ring, start * bits : stop * bits],
                    slice((start - wanted.start) * bits, None),
                )
                truth = scratch("nothing", 0, dtype=np.uint32) if sent is None else sent[ring, start:stop]
                demap(
                    labels,
                    self._amplitudes,
                    pulls[:count],
                    precisions[:count],
                    known,
                    truth,
                    extrinsic[ring, out],
                    causal[ring, out],
                )
        return Messages(extrinsic, None if sent is None else causal)

    def perfect_prior_response(self, sigma: float) -> np.ndarray:
        return self.response if self._fixed is None else self._fixed.perfect_prior_response(sigma)

    def reach(self, sigma: float) -> int:
        if self._fixed is not None:
            return self._fixed.reach(sigma)
        return self._plan(max(sigma, self._smallest_sigma))[1] + 2 * len(self.response)

    def working_rows(self, length: int) -> int:
        return super().working_rows(length) + (0 if self._fixed else work_rows(2 * _CHUNK, len(self._lags)))

    def _make_plan(self, sigma: float) -> tuple[np.ndarray, int]:
        """The lags of G that matter at this noise, and how far a symbol's posterior depends on others."""
        enough = max(
            self._neglect.min(), _NEGLECTED * sigma**2 if self._neglect[-1] or len(self._lags) > 32 else 0
        )
        band = int(np.argmax(self._neglect <= enough))
        lags, length = self._lags[: band + 1] / sigma**2, 2**13
        spectrum = 2 * frequency_response(lags, length).real - lags[0]
        dependence = np.fft.irfft(1 / (1 + spectrum))[: length // 2]
        reach = int((np.cumsum(dependence[::-1] ** 2) > _UNSEEN_ENERGY * dependence[0] ** 2).sum())
        return lags.astype(np.float32), max(reach, band)


def _largest_effect(lags: np.ndarray, band: int) -> float:
    """The most that the lags past `band` add to the spectrum."""
    beyond = np.where(np.arange(len(lags)) > band, lags, 0)
    return 2 * float(np.abs(frequency_response(beyond, 2048).real).max()) if beyond.any() else 0.0
