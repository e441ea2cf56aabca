"""Coloured noise as white noise on another response.

Noise through a filter g is undone by 1/g, which turns the taps h into h/g. That loses nothing, and the result
is not rescaled: colour can be a gain.
"""

from typing import NamedTuple

import numpy as np

from isildpc.channels.spectra import MAX_TAPS, autocorrelation, minimum_phase, trimmed
from isildpc.errors import InputError

_NEGLIGIBLE = 1e-12
"""The share of the energy that each end of a quotient may lose."""
_LONGEST_FACTORED = 32


class Quotient(NamedTuple):
    taps: np.ndarray
    lead: int
    """How many of the taps come before time 0."""


class Whitened(NamedTuple):
    response: Quotient
    colour: np.ndarray
    """The filter that was divided out. It has the spectrum of the noise."""


def whiten(taps: np.ndarray, noise_filter: np.ndarray) -> Whitened:
    """Filters of one spectrum give the same noise, so the one that leaves the shortest response is taken."""
    colours = [noise_filter, noise_filter[::-1]]
    if len(noise_filter) <= _LONGEST_FACTORED:
        lags, factor = autocorrelation(noise_filter), minimum_phase(autocorrelation(noise_filter))
        colours += [factor] if np.abs(autocorrelation(factor) - lags).max() < 1e-12 else []
    found = [Whitened(response, colour) for colour in colours if (response := quotient(taps, colour))]
    if not found:
        raise InputError(
            "The noise filter has a null, or nearly one, that the channel does not share. That "
            "frequency would be "
            "free of noise. Move the zero off the unit circle, as from 1,1 to 1,0.95."
        )
    return min(found, key=lambda whitened: (len(whitened.response.taps), whitened.response.lead))


def quotient(top: np.ndarray, bottom: np.ndarray) -> Quotient | None:
    """The stable filter top / bottom; None if it does not die away within twice `MAX_TAPS`."""
    size = max(64, 4 << (max(len(top), len(bottom)) - 1).bit_length())
    while size <= 16 * MAX_TAPS:
        # The frequencies lie between the usual ones, so that none falls on a null that both filters share.
        twist = np.exp(-1j * np.pi * (np.arange(size) / size))
        above, below = (np.fft.fft(side * twist[: len(side)], size) for side in (top, bottom))
        if np.abs(below).min() > 1e-13:
            wrapped = (np.fft.ifft(above / below) / twist).real
            taps = np.concatenate([-wrapped[size // 2 :], wrapped[: size // 2]])
            kept = trimmed(taps, _NEGLIGIBLE)
            if size // 8 < kept.start and kept.stop < 7 * size // 8:
                return (
                    Quotient(taps[kept], size // 2 - kept.start)
                    if kept.stop - kept.start <= 2 * MAX_TAPS
                    else None
                )
        size *= 2
    return None
