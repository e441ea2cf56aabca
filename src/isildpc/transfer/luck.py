"""The luck of a block: figures of its noise and its priors whose means are exactly 0.

They go up and down with a detector's errors, so they serve as control variates. Two of them are those of a
linear equaliser with soft cancellation, whose error is much like that of any good detector.
"""

import functools

import numpy as np

from isildpc.compute.filters import CyclicFilter
from isildpc.compute.fourier import frequency_response
from isildpc.compute.jit import kernel
from isildpc.compute.lanes import looked_up
from isildpc.compute.scratch import scratch
from isildpc.compute.simd import filled, fma, load, store
from isildpc.detectors.protocol import LaneDetector
from isildpc.detectors.symbols import moments

FIGURES = 3
_LEAST_VARIANCE = 0.01


class Luck:
    """The figures are the noise's power, the equaliser's squared error, and that error times the symbol."""

    def __init__(self, detector: LaneDetector, turbo: bool) -> None:
        self._labels, self._amplitudes = detector.alphabet.labels, detector.alphabet.amplitudes.astype("f4")
        self._length, self._guard = detector.ring_length, detector.guard
        self._response = frequency_response(detector.response, self._length)
        self._cancels = turbo and not detector.channel.precoder
        self._equaliser = functools.lru_cache(maxsize=16)(self._design)

    def of(
        self, symbols: np.ndarray, priors: np.ndarray, noise: np.ndarray, sigma: float, doubt: float
    ) -> np.ndarray:
        """Summed over these rings. `doubt` is the mean belief of a prior in the wrong bit."""
        filters, powers = self._equaliser(sigma, max(2 * doubt if self._cancels else 1, _LEAST_VARIANCE))
        misses, from_noise, from_misses = scratch("luck", 3, *noise.shape[:2])
        if self._cancels:
            moments(self._labels, self._amplitudes, priors, misses, from_misses)
        else:
            misses[:] = 0
        _take_from_symbols(self._amplitudes, symbols, misses)
        filters[0].apply(noise, from_noise)
        filters[1].apply(misses, from_misses)
        sums = scratch("sums of luck", 4)
        _add_up(self._amplitudes, symbols, noise, misses, from_noise, from_misses, self._guard, sums)
        noisy, missed, squared, leaning = sums.mean(axis=1, dtype=float) / (self._length - 2 * self._guard)
        expected = len(noise) * sigma**2
        return np.array([noisy - expected, squared - powers @ [expected, missed], leaning])

    def _design(self, sigma: float, variance: float) -> tuple[list[CyclicFilter], np.ndarray]:
        """The filters from the noise and from the other symbols' misses to the error, and their energies."""
        equaliser = self._response.conj() / (sigma**2 + variance * np.abs(self._response) ** 2 + 1e-12)
        taps = np.fft.irfft([equaliser, equaliser * self._response], self._length)
        taps[1, 0] = 0
        return list(map(CyclicFilter, taps)), (taps**2).sum(axis=1)


@kernel
def _take_from_symbols(amplitudes: np.ndarray, symbols: np.ndarray, means: np.ndarray) -> None:
    for ring in range(len(symbols)):
        for step in range(symbols.shape[1]):
            store(
                means[ring], step, looked_up(amplitudes, load(symbols[ring], step)) - load(means[ring], step)
            )


@kernel
def _add_up(
    amplitudes: np.ndarray,
    symbols: np.ndarray,
    noise: np.ndarray,
    misses: np.ndarray,
    from_noise: np.ndarray,
    from_misses: np.ndarray,
    guard: int,
    sums: np.ndarray,
) -> None:
    noisy = missed = squared = leaning = filled(sums, 0.0)
    for ring in range(len(symbols)):
        for step in range(guard, symbols.shape[1] - guard):
            sample, miss = load(noise[ring], step), load(misses[ring], step)
            error = load(from_noise[ring], step) + load(from_misses[ring], step)
            noisy, missed, squared = (
                fma(sample, sample, noisy),
                fma(miss, miss, missed),
                fma(error, error, squared),
            )
            leaning = fma(error, looked_up(amplitudes, load(symbols[ring], step)), leaning)
    store(sums, 0, noisy)
    store(sums, 1, missed)
    store(sums, 2, squared)
    store(sums, 3, leaning)
