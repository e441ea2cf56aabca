"""Fourier transforms of filters. Importing this module loads no kernel."""

import numpy as np


def frequency_response(taps: np.ndarray, length: int) -> np.ndarray:
    """At the frequencies of a real FFT of that length, which may be shorter than the filter."""
    return np.fft.rfft(np.bincount(np.arange(len(taps)) % length, taps, length))


def fast_length(length: int) -> int:
    from scipy.fft import next_fast_len

    return int(next_fast_len(length, real=True))
