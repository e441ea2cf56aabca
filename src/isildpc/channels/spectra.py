"""From a power spectrum to taps. In Gaussian noise, all responses with one spectrum are the same channel."""

import numpy as np
from numpy.typing import ArrayLike

from isildpc.errors import InputError

MAX_TAPS = 10_000
SHORT_MEMORY = 10
"""A spectrum is searched for a filter of up to this memory, which an exact trellis can hold."""
MAX_SPECTRUM_POINTS = 2**20 + 1
_NEGLIGIBLE_LAG = 1e-9
_NEGLIGIBLE_ENERGY = 1e-8


def trimmed(taps: np.ndarray, share: float) -> slice:
    """The taps that remain once each end has lost at most this share of the energy."""
    energy = taps**2 / (taps**2).sum()
    first, after = (int(np.searchsorted(np.cumsum(way), share)) for way in (energy, energy[::-1]))
    return slice(first, len(taps) - after)


def minimum_phase(lags: np.ndarray) -> np.ndarray:
    """The taps with this autocorrelation, given from lag 0, that have no zero outside the unit circle.

    >>> minimum_phase(np.array([5.0, 2.0])).round(6).tolist()
    [2.0, 1.0]
    """
    used = lags[: np.flatnonzero(np.abs(lags) > 1e-13 * lags[0])[-1] + 1]
    roots = np.roots(np.concatenate([used[:0:-1], used]))
    taps = np.atleast_1d(np.poly(roots[np.argsort(np.abs(roots))[: len(used) - 1]]).real)
    return np.pad(taps * np.sqrt(lags[0] / (taps @ taps)), (0, len(lags) - len(taps)))


def causal_root(power: np.ndarray) -> np.ndarray:
    """The long filter of minimum phase with this positive spectrum, from 0 to half the symbol rate.

    >>> causal_root(abs(np.fft.rfft([1, 2], 128)) ** 2)[:3].round(6).tolist()
    [2.0, 1.0, 0.0]
    """
    cepstrum = np.fft.irfft(np.log(power))[: len(power)]
    cepstrum[[0, -1]] /= 2
    return np.fft.irfft(np.exp(np.fft.rfft(cepstrum, 2 * len(power) - 2)))[: len(power) - 1]


def autocorrelation(taps: np.ndarray) -> np.ndarray:
    """From lag 0 on."""
    return np.correlate(taps, taps, "full")[len(taps) - 1 :]


def taps_of_spectrum(spectrum: ArrayLike) -> np.ndarray:
    """A short filter with this power spectrum, if there is one; or else its symmetric square root."""
    power = _checked_spectrum(spectrum)
    lags = np.fft.irfft(power)[: len(power)]
    memory = int(np.flatnonzero(np.abs(lags) > _NEGLIGIBLE_LAG * lags[0])[-1])
    if memory <= SHORT_MEMORY and memory < len(power) - 1:
        # A trace of white noise moves double zeros off the unit circle, where they could not be told apart.
        taps = minimum_phase(lags[: memory + 1] * np.append(1 + 1e-10, np.ones(memory)))
        if np.abs(autocorrelation(taps) - lags[: memory + 1]).max() < 1e-6 * lags[0]:
            return taps
    half = np.fft.irfft(np.sqrt(power))[: len(power)]
    half[-1] /= 2  # the last lag of the FFT stands for both ends
    reach = min(len(half), MAX_TAPS // 2)
    root = np.concatenate([half[reach - 1 : 0 : -1], half[:reach]])
    if root @ root < (1 - 1e-3) * (2 * half @ half - half[0] ** 2):
        raise InputError(
            f"This spectrum is so rough that its response would need more than {MAX_TAPS:,} taps."
        )
    return root[trimmed(root, _NEGLIGIBLE_ENERGY)]


def _checked_spectrum(spectrum: ArrayLike) -> np.ndarray:
    try:
        power = np.asarray(spectrum)
    except ValueError:
        power = np.empty(0)
    if power.ndim != 1 or power.dtype.kind not in "iuf" or not 2 <= len(power) <= MAX_SPECTRUM_POINTS:
        raise InputError(
            f"A spectrum must be 2 to {MAX_SPECTRUM_POINTS:,} real powers, from frequency 0 to half "
            f"the symbol rate."
        )
    if not np.isfinite(power).all() or power.min() < -1e-12 * power.max() or power.max() <= 0:
        raise InputError(
            "A spectrum holds powers, not decibels: they must be finite, not negative, and not all 0."
        )
    return np.maximum(power.astype(float) / power.max(), 0)
