"""Filtering rings: periodic signals held as arrays [ring, step, lane]."""

import numpy as np

from isildpc.compute.fourier import frequency_response
from isildpc.compute.jit import kernel
from isildpc.compute.lane_fourier import as_pairs, load_complex, restore, spectrum_of, store_complex, times
from isildpc.compute.simd import filled, fma, load, store

_LONGEST_DIRECT = 48
"""Longer filters are cheaper by FFT."""


class CyclicFilter:
    """out[t] is the sum of taps[k] * signal[t - k]; if `matched`, of taps[k] * signal[t + k]."""

    def __init__(self, taps: np.ndarray, matched: bool = False) -> None:
        self._taps, self._matched = taps, matched
        self._direct = (taps if matched else taps[::-1]).astype(np.float32)
        self._response: tuple[int, np.ndarray] = 0, np.empty(0)

    def apply(self, signal: np.ndarray, out: np.ndarray) -> None:
        """`out` must not be `signal`."""
        length = signal.shape[1]
        if len(self._taps) <= min(_LONGEST_DIRECT, length):
            _correlate(self._direct, 0 if self._matched else len(self._taps) - 1, signal, out)
            return
        known, response = self._response
        if known != length:
            plain = frequency_response(self._taps, length)
            self._response = _, response = length, as_pairs(plain.conj() if self._matched else plain)
        for ring, target in zip(signal, out, strict=True):
            _multiply(spectrum := spectrum_of(ring, "filtered"), response)
            restore(spectrum, target)


@kernel
def _multiply(spectrum: np.ndarray, response: np.ndarray) -> None:
    for at in range(len(response)):
        real, imaginary = load_complex(spectrum, at)
        store_complex(spectrum, at, times(real, imaginary, response[at, 0], response[at, 1]))


@kernel
def _correlate(taps: np.ndarray, back: int, signals: np.ndarray, out: np.ndarray) -> None:
    length = signals.shape[1]
    for ring in range(len(signals)):
        signal, target = signals[ring], out[ring]
        for step in range(length):
            total, first = filled(signal, 0.0), step - back
            if 0 <= first <= length - len(taps):
                for tap in range(len(taps)):
                    total = fma(load(signal, first + tap), taps[tap], total)
            else:
                for tap in range(len(taps)):
                    total = fma(load(signal, (first + tap) % length), taps[tap], total)
            store(target, step, total)
