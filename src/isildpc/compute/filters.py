"""Filtering rings: periodic signals held as arrays [ring, step, lane]."""

import numpy as np

from isildpc.compute.fourier import frequency_response
from isildpc.compute.jit import kernel
from isildpc.compute.simd import LANES, filled, fma, load, store

_LONGEST_DIRECT = 48
"""Longer filters are cheaper by FFT."""


class CyclicFilter:
    """out[t] is the sum of taps[k] * signal[t - k]; if `matched`, of taps[k] * signal[t + k]."""

    def __init__(self, taps: np.ndarray, matched: bool = False) -> None:
        self._taps, self._matched = taps, matched
        self._response: tuple[int, np.ndarray] = 0, np.empty(0)

    def apply(self, signal: np.ndarray, out: np.ndarray) -> None:
        """`out` must not be `signal`."""
        length = signal.shape[1]
        if len(self._taps) <= min(_LONGEST_DIRECT, length):
            taps = self._taps if self._matched else self._taps[::-1]
            _correlate(taps.astype(np.float32), 0 if self._matched else len(taps) - 1, signal, out)
            return
        from scipy import fft

        known, response = self._response
        if known != length:
            response = (
                frequency_response(self._taps, length).astype(np.complex64)[:, None].repeat(LANES, axis=1)
            )
            self._response = _, response = length, response.conj() if self._matched else response
        spectrum = fft.rfft(signal, axis=1)
        spectrum *= response
        out[:] = fft.irfft(spectrum, length, axis=1, overwrite_x=True)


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
