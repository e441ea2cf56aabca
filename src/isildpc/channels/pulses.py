"""The response to one rectangular symbol, from a step response or a frequency response."""

import math
from typing import NamedTuple

import numpy as np

from isildpc.channels.spectra import MAX_TAPS, trimmed
from isildpc.errors import InputError

OVERSAMPLING = 64
_LONGEST_PERIOD = 4 * MAX_TAPS
_UNSETTLED = 1e-3
"""A response that keeps this share of its energy in the quietest eighth of its period has wrapped round."""


def pulse_of_step(step: np.ndarray, samples_per_symbol: float, has_baseline: bool = True) -> np.ndarray:
    """The step less its copy one symbol later. It starts from 0, or from its baseline if it begins flat."""
    start = step[: max(3, len(step) // 50)]
    if has_baseline and len(step) > 2 * len(start) and np.ptp(start) < 0.05 * np.ptp(step):
        step = step - start.mean()
    places = np.arange(len(step) + math.ceil(samples_per_symbol))
    known, values = np.arange(-1, len(step)), np.append(0, step)
    return np.interp(places, known, values) - np.interp(places - samples_per_symbol, known, values)


class Line(NamedTuple):
    """The pulse of a frequency response, sampled at its peak."""

    taps: np.ndarray
    """In volts for a volt sent."""
    loss_db: float
    """At half the baud rate."""
    warnings: list[str]


def line_of(frequencies: np.ndarray, response: np.ndarray, baud: float) -> Line:
    """Frequencies must rise, and may be uneven. The response is taken as 0 past the last one."""
    if frequencies[-1] < baud / 2 * (1 - 1e-9):
        raise InputError(
            f"The data ends at {_hertz(frequencies[-1])}, below half the baud rate, {_hertz(baud / 2)}. "
            f"It can serve up to --baud {2 * frequencies[-1]:.6g}."
        )
    if (in_band := frequencies <= baud / 2 * (1 + 1e-9))[frequencies > 0].sum() < 1:
        raise InputError(
            f"The data has no frequency up to half the baud rate, {_hertz(baud / 2)}. "
            "--baud counts symbols a second, as in 25G."
        )
    steps = np.diff(frequencies)
    delay, widest = _delay(frequencies, response), float(steps[in_band[:-1]].max())
    magnitudes, phases = (
        np.abs(response),
        np.unwrap(np.angle(response * np.exp(2j * np.pi * frequencies * delay))),
    )
    if frequencies[0] > 0:
        frequencies, magnitudes, phases = _with_dc(frequencies, magnitudes, phases)
    period = int(np.clip(round(baud / np.quantile(steps[in_band[:-1]], 0.25)), 8, _LONGEST_PERIOD))
    grid = np.arange(period * OVERSAMPLING // 2 + 1) * (baud / period)
    spectrum = np.interp(grid, frequencies, magnitudes, right=0) * np.exp(
        1j * np.interp(grid, frequencies, phases)
    )
    taps = _at_the_peak(spectrum * np.sinc(grid / baud), period)
    if not taps.any():
        raise InputError("Nothing passes between these ports.")
    quietest = min(float(part @ part) for part in np.array_split(taps, 8))
    warnings = []
    if delay * widest > 0.5 or quietest > _UNSETTLED * (taps @ taps) or baud < 8 * widest:
        warnings.append(
            f"The frequency step of {_hertz(widest)} is too coarse for this line: it resolves "
            f"{1e9 / widest:.3g} ns, "
            f"and the delay alone seems to be {1e9 * delay:.3g} ns. Late echoes may have wrapped round."
        )
    loss = -20 * math.log10(max(float(np.interp(baud / 2, frequencies, magnitudes)), 1e-30))
    return Line(taps[trimmed(taps, 1e-6)][:MAX_TAPS], loss, warnings)


def _delay(frequencies: np.ndarray, response: np.ndarray) -> float:
    """The bulk delay, from the finest steps. Without it the phase turns slowly enough to interpolate."""
    steps, turns = np.diff(frequencies), response[1:] * response[:-1].conj()
    delays = ((0.3 - np.angle(turns)) % (2 * np.pi) - 0.3) / (2 * np.pi * steps)
    weights = np.abs(turns) * (steps <= 1.01 * np.quantile(steps, 0.5)) * steps
    order = np.argsort(delays)
    return float(
        delays[order][np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2).clip(0, len(order) - 1)]
    )


def _with_dc(frequencies: np.ndarray, magnitudes: np.ndarray, phases: np.ndarray) -> tuple[np.ndarray, ...]:
    """The lowest octave is continued in a straight line. At 0 Hz a response is real."""
    near = slice(max(2, int(np.searchsorted(frequencies, 2 * frequencies[0], side="right"))))
    magnitude, phase = (
        np.polyfit(frequencies[near] / frequencies[0], side[near], 1)[1] for side in (magnitudes, phases)
    )
    magnitude = min(max(magnitude, 0), max(1, magnitudes[0]))
    return (
        np.append(0, frequencies),
        np.append(magnitude, magnitudes),
        np.append(np.pi * round(phase / np.pi), phases),
    )


def _at_the_peak(spectrum: np.ndarray, period: int) -> np.ndarray:
    """One period of the pulse, a sample a symbol, with its peak an eighth of the way in."""
    size = period * OVERSAMPLING
    fine = np.abs(np.fft.irfft(spectrum, size))
    peak = int(np.argmax(fine))
    before, top, after = fine[peak - 1], fine[peak], fine[(peak + 1) % size]
    shift = peak + (before - after) / min(2 * (before - 2 * top + after), -1e-300)
    moved = np.fft.irfft(spectrum * np.exp(2j * np.pi * np.arange(len(spectrum)) * shift / size), size)
    return np.roll(moved[::OVERSAMPLING] * OVERSAMPLING, min(period // 8, 64))


def _hertz(frequency: float) -> str:
    scale, prefix = next(
        (pair for pair in ((1e9, "G"), (1e6, "M"), (1e3, "k")) if frequency >= pair[0]), (1, "")
    )
    return f"{frequency / scale:.4g} {prefix}Hz"
