"""The linear front end that shortens a channel to a given memory (Rusek and Prlja), with soft cancellation.

Take the symbols as Gaussian, with prior means m and variance v, and let S be the channel's spectrum over
sigma^2. Their posterior has the spectrum B = 1 / (S + 1/v). Let P be the precision of the Markov chain of
that memory which shares the first lags of B. With the Gaussian prior taken out again, the metric of a
sequence x is

    x z - x G x / 2,    where z = P B (matched filter's output) + (P B - 1) m / v,  and G = P - 1/v.

G need not be positive. With a constant c added it is |W|^2, and the metric becomes the distance
-|W x - z / W*|^2 / 2 + c |x|^2 / 2, which keeps the true branch near the best one of its step.

Where G is negative, the metric rewards a run of symbols that stray from their means. A Gaussian prior would
outweigh that, but the real one need not: a single bit flips a symbol from one end of the alphabet to the
other. So v is taken as larger than it is, until that reward is small.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from isildpc.channels.spectra import autocorrelation, minimum_phase
from isildpc.compute.fourier import frequency_response
from isildpc.compute.lane_fourier import as_pairs

SMALLEST_SIGMA = 0.005
"""Filters grow longer as the noise fades, so a front end never counts on less than this: Es/N0 = 43 dB."""
_STEPS_AN_OCTAVE = 4
_LARGEST_REWARD = 12.5
"""In nats, for each symbol: half the range of a prior."""


class FrontEnd(NamedTuple):
    filters: np.ndarray
    """The frequency responses for the samples and the means. Their outputs add up to the trellis's
    observations; without a trellis, to z itself.
    """
    target: np.ndarray
    """The taps of W."""
    loading: float
    """c."""
    precision: float
    """Lag 0 of G."""
    energy: float
    """Of the response whose matched filter would do as well, once all other symbols are known."""
    leak: float
    """The scale of the share of a symbol's prior mean that returns to it by way of its neighbours."""


class Bank(NamedTuple):
    """Some front ends side by side, as kernels read them."""

    filters: np.ndarray
    targets: np.ndarray
    loadings: np.ndarray
    precisions: np.ndarray


class Shortener:
    """The front ends of one response and memory, by the noise, the prior variance and the FFT's length."""

    def __init__(self, response: np.ndarray, memory: int, has_trellis: bool, span: float) -> None:
        """`span` is the distance between the outer amplitudes."""
        self._memory, self._has_trellis = memory, has_trellis
        self._largest_shortfall = 2 * _LARGEST_REWARD / span**2
        self._peak = float(np.abs(frequency_response(response, 4096)).max() ** 2)
        self.response_at = functools.lru_cache(maxsize=4)(functools.partial(frequency_response, response))
        self.pairs_at = functools.lru_cache(maxsize=4)(lambda length: as_pairs(self.response_at(length)))
        self.front_end = functools.lru_cache(maxsize=96)(self._design)
        self.bank = functools.lru_cache(maxsize=16)(self._stacked)

    def grade_of(self, variance: np.ndarray, sigma: float) -> np.ndarray:
        """Variances are rounded to a few grades, from 0 for no knowledge, so that front ends can be kept."""
        knee = self._knee(sigma)
        return np.rint(_STEPS_AN_OCTAVE * np.log2((1 + knee) / (np.minimum(variance, 1) + knee))).astype(int)

    def _stacked(self, sigma: float, grades: tuple[int, ...], length: int) -> Bank:
        ends = [self.front_end(sigma, grade, length)[:4] for grade in grades]
        filters, targets, loadings, precisions = map(np.array, zip(*ends, strict=True))
        return Bank(as_pairs(filters), targets, loadings, precisions.astype(np.float32))

    def _knee(self, sigma: float) -> float:
        """The variance below which the interference that is left hardly matters beside the noise."""
        return min(0.1, 0.1 * sigma**2 / self._peak)

    def _design(self, sigma: float, grade: int, length: int) -> FrontEnd:
        knee, response = self._knee(sigma), self.response_at(length)
        variance = max((1 + knee) * 2 ** (-grade / _STEPS_AN_OCTAVE) - knee, knee / 16)
        snr = np.abs(response) ** 2 / sigma**2
        posterior = 1 / (snr + 1 / variance)
        lags, steps = np.fft.irfft(posterior, length), np.arange(self._memory + 1)
        whitener = np.linalg.solve(lags[np.abs(steps[:, None] - steps)], steps == 0)
        whitener /= math.sqrt(whitener[0])
        markov = np.abs(frequency_response(whitener, length)) ** 2
        shortfall = 1 / variance - markov.min()
        if self._has_trellis and shortfall > self._largest_shortfall and grade:
            return self.front_end(sigma, grade - 1, length)
        target, loading, gain = whitener, 1 / variance, markov * posterior
        precision = float(whitener @ whitener) - 1 / variance
        if self._has_trellis and (least := max(shortfall, 0) + 1) < loading:
            target, loading = (
                minimum_phase(autocorrelation(whitener) + (least - loading) * (steps == 0)),
                least,
            )
        divisor = frequency_response(target, length).conj() if self._has_trellis else 1
        noise = max(float(np.fft.irfft(gain**2 * snr, length)[0]), 1e-300)
        feedback, correlation = np.fft.irfft([(gain - 1) / variance, 1 / markov], length)
        return FrontEnd(
            (np.array([gain * response.conj() / sigma**2, (gain - 1) / variance]) / divisor).astype(
                np.complex64
            ),
            target,
            loading,
            precision,
            (precision * sigma) ** 2 / noise,
            float(np.abs(feedback * correlation).sum() / correlation[0]),
        )
