"""The response to one rectangular symbol, from a step response or a frequency response."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from isildpc.channels.spectra import MAX_TAPS, trimmed
from isildpc.errors import InputError

OVERSAMPLING = 64
_LONGEST_PERIOD = 4 * MAX_TAPS
_UNSETTLED = 1e-3
"""A response that keeps this share of its energy in the quietest eighth of its period has wrapped round."""
_HIGHEST_START = 1 / 32
"""Data that starts above this share of the baud rate leaves much of the pulse to a guess."""
_PASSIVE = 1.05
"""The most that a passive line seems to pass, with the errors of a measurement."""

Filter = Callable[[np.ndarray], np.ndarray]
"""From frequencies in cycles a symbol to a response."""


def pulse_of_step(step: np.ndarray, samples_per_symbol: float) -> np.ndarray:
    """A step that starts from 0, less its copy one symbol later."""
    places = np.arange(len(step) + math.ceil(samples_per_symbol))
    known, values = np.arange(-1, len(step)), np.append(0, step)
    return np.interp(places, known, values) - np.interp(places - samples_per_symbol, known, values)


class Line(NamedTuple):
    """The pulse of a frequency response, sampled at its peak."""

    taps: np.ndarray
    """In volts for a volt sent."""
    slopes: np.ndarray
    """The pulse's slope at each tap, in volts for a symbol's time."""
    loss_db: float
    """At half the baud rate."""
    warnings: list[str]


def response_of_pulse(pulse: np.ndarray, samples_per_symbol: float) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies in cycles a symbol, and the line's response there.

    A symbol has no energy at the multiples of its rate, so the frequencies around those are left out.
    """
    size = max(4 * len(pulse), round(256 * samples_per_symbol))
    frequencies = np.fft.rfftfreq(size, 1 / samples_per_symbol)
    kept = (np.abs(frequencies - np.rint(frequencies).clip(1)) > 0.03) & (frequencies < 4)
    return frequencies[kept], np.fft.rfft(pulse, size)[kept] / (
        samples_per_symbol * np.sinc(frequencies[kept])
    )


def require_band(frequencies: np.ndarray, baud: float) -> None:
    if frequencies[-1] < baud / 2 * (1 - 1e-9):
        raise InputError(
            f"The data ends at {_hertz(frequencies[-1])}, below half the baud rate, {_hertz(baud / 2)}. "
            f"It can serve up to --baud {2 * frequencies[-1]:.6g}."
        )
    if not (frequencies[frequencies > 0] <= baud / 2 * (1 + 1e-9)).any():
        raise InputError(
            f"The data has no frequency up to half the baud rate, {_hertz(baud / 2)}. "
            "--baud counts symbols a second, and --bit-rate bits, as in 25G."
        )


def line_of(
    frequencies: np.ndarray, response: np.ndarray, baud: float, receiver: Filter | None = None
) -> Line:
    """Frequencies must rise, and may be uneven. The `receiver`'s filter follows the line."""
    require_band(frequencies, baud)
    in_band = frequencies <= baud / 2 * (1 + 1e-9)
    steps = np.diff(frequencies)
    delay, widest = bulk_delay(frequencies, response), float(steps[in_band[:-1]].max())
    period = int(np.clip(round(baud / np.quantile(steps[in_band[:-1]], 0.25)), 8, _LONGEST_PERIOD))
    magnitudes, phases, warnings = np.abs(response), _phases(frequencies, response, delay), []
    if frequencies[0] > _HIGHEST_START * baud:
        warnings.append(
            f"The file starts at {_hertz(frequencies[0])}, and the response below that is a guess. The taps "
            "and their energy may be far off; use data that starts near 0 Hz."
        )
    if frequencies[0] > 0:
        frequencies, magnitudes, phases, is_real = _with_dc(frequencies, magnitudes, phases)
        if not (is_real or warnings) and magnitudes[1] > max(0.25, magnitudes[2]):
            warnings.append(
                "The phase does not lead to a real response at 0 Hz, so the taps may be far off. The delay "
                f"may be longer than the {1e9 / steps[0]:.3g} ns that the frequency step resolves."
            )
    (taps, slopes), past_the_end = _taps(frequencies, magnitudes, phases, baud, period, receiver)
    if taps @ taps < 1e-200:
        raise InputError("Nothing passes between these ports.")
    quietest = min(float(part @ part) for part in np.array_split(taps, 8))
    if delay * widest > 0.5 or quietest > _UNSETTLED * (taps @ taps) or baud < 8 * widest:
        warnings.append(
            f"The frequency step of {_hertz(widest)} is too coarse for this line: it resolves "
            f"{1e9 / widest:.3g} ns, "
            f"and the delay alone seems to be {1e9 * delay:.3g} ns. Late echoes may have wrapped round."
        )
    loss = 0.0 - 20 * math.log10(max(float(np.interp(baud / 2, frequencies, magnitudes)), 1e-30))
    kept = trimmed(taps, 1e-6)
    return Line(taps[kept][:MAX_TAPS], slopes[kept][:MAX_TAPS], loss, warnings + past_the_end)


def _taps(
    frequencies: np.ndarray,
    magnitudes: np.ndarray,
    phases: np.ndarray,
    baud: float,
    period: int,
    receiver: Filter | None,
) -> tuple[np.ndarray, list[str]]:
    """One period of the pulse and of its slope, and notes.

    The response is 0 past the last frequency, unless so sudden an end would ring more than the line allows.
    """
    grid = np.arange(period * OVERSAMPLING // 2 + 1) * (baud / period)
    symbol, peak, last = np.sinc(grid / baud), magnitudes.max(), magnitudes[-1]
    sizes, angles = np.interp(grid, frequencies, magnitudes, right=0), np.interp(grid, frequencies, phases)
    spectrum, notes = sizes * np.exp(1j * angles), []
    samples = _at_the_peak(spectrum * symbol, period)
    ending = f"The data ends where the line still passes {last:.2g} of its input, so"
    # Crosstalk is weak and grows with frequency, so nothing can be said of how it goes on.
    is_line = peak > 0.25 or magnitudes[0] > peak / 2
    if is_line and last > 0.1 * peak and (samples[0] @ samples[0] > peak**2 or magnitudes.min() > 0.8 * peak):
        middle, beyond = frequencies[-1] / 2, (grid - frequencies[-1]).clip(0)
        decay = math.log(max(float(np.interp(middle, frequencies, magnitudes)) / last, 1)) / middle
        slope = (phases[-1] - np.interp(middle, frequencies, phases)) / middle
        spectrum = np.interp(grid, frequencies, magnitudes) * np.exp(
            1j * angles + (1j * slope - decay) * beyond
        )
        # Gaussian edges, a fortieth of a symbol long, keep the end of the grid from ringing in its turn.
        samples = _at_the_peak(
            spectrum * symbol * np.exp(-((grid / baud / 6) ** 2) / 2), period, is_flat=True
        )
        notes.append(f"{ending} its loss and delay were continued from there.")
    elif last > 0.5 and frequencies[-1] < 4 * baud:
        notes.append(f"{ending} the taps hold some ringing that the line does not have.")
    if receiver is not None:
        return _at_the_peak(spectrum * symbol * receiver(grid / baud), period), notes
    if peak <= _PASSIVE and (energy := float(samples[0] @ samples[0])) > 1 - 1e-12:
        samples = samples * math.sqrt((1 - 1e-12) / energy)
        if energy > 1.001:
            notes.append(
                f"The pulse overshoots, and its samples have {energy:.3g} of a symbol's energy. A passive "
                "line gains none, so they were scaled to 1."
            )
    return samples, notes


def bulk_delay(frequencies: np.ndarray, response: np.ndarray) -> float:
    """The delay of a line. Without it the phase turns slowly enough to interpolate."""
    delay = _shortest_delay(frequencies, response)
    return delay + _hidden_delay(frequencies, response, delay)


def _phases(frequencies: np.ndarray, response: np.ndarray, delay: float) -> np.ndarray:
    return np.unwrap(np.angle(response * np.exp(2j * np.pi * frequencies * delay)))


def _hidden_delay(frequencies: np.ndarray, response: np.ndarray, delay: float) -> float:
    """Even steps tell a delay only up to a multiple of 1 / step. The right one makes 0 Hz real."""
    steps, sizes = np.diff(frequencies), np.abs(response[:3])
    is_even = len(steps) > 1 and np.ptp(steps) < 0.01 * steps.mean()
    if not is_even or not 0 < frequencies[0] < 3 * steps[0] or not 0 < 0.98 * sizes[1] < sizes[0]:
        return 0.0
    phases, start = _phases(frequencies[:3], response[:3], delay), frequencies[0] / steps.mean()
    at_dc, by_the_next = phases[:2] - np.diff(phases) * (start + np.arange(2))
    # Loss that grows with frequency bends the phase too, by about a radian for a neper.
    doubt = 0.1 + abs(math.log(sizes[0]) - math.log(sizes[1])) * max(1, 2 * start)
    if abs(math.sin(at_dc)) < doubt:
        return 0.0
    turns = 2 * np.pi * start * np.arange(200)
    misses = np.abs(np.angle(np.exp(1j * (at_dc + turns))))
    fits = np.flatnonzero((misses[:-1] < doubt) & (misses[:-1] <= misses[1:]))
    if not len(fits) or math.cos(by_the_next + turns[fits[0]]) < math.cos(by_the_next):
        return 0.0
    return float(fits[0] / steps.mean())


def _shortest_delay(frequencies: np.ndarray, response: np.ndarray) -> float:
    """By the turns of the phase over the finer half of the steps."""
    steps, turns = np.diff(frequencies), response[1:] * response[:-1].conj()
    delays = ((0.3 - np.angle(turns)) % (2 * np.pi) - 0.3) / (2 * np.pi * steps)

    def median(values: np.ndarray, share: float) -> float:
        order = np.argsort(values)
        held = np.cumsum((np.abs(turns) * (steps <= 1.01 * np.quantile(steps, share)) * steps)[order])
        return float(values[order[np.searchsorted(held, held[-1] / 2)]])

    def agreement(delay: float) -> float:
        return float((turns * np.exp(2j * np.pi * steps * delay)).real.sum())

    # A sweep's finest segment may show whole turns that its other steps miss.
    plain, unwound = (
        median(delays, 0.5),
        median(delays + np.rint((median(delays, 0.03) - delays) * steps) / steps, 0.5),
    )
    return unwound if agreement(unwound) > agreement(plain) + 0.01 * np.abs(turns).sum() else plain


def _with_dc(
    frequencies: np.ndarray, magnitudes: np.ndarray, phases: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, bool]:
    """The data with a real response at 0 Hz, and whether a line through the lowest octave leads to one."""
    near = slice(max(2, int(np.searchsorted(frequencies, 2 * frequencies[0], side="right"))))
    magnitude, phase = (
        np.polyfit(frequencies[near] / frequencies[0], side[near], 1)[1] for side in (magnitudes, phases)
    )
    magnitude = min(max(magnitude, 0), max(1, magnitudes[0]))
    return (
        np.append(0, frequencies),
        np.append(magnitude, magnitudes),
        np.append(np.pi * round(phase / np.pi), phases),
        abs(math.sin(phase)) < 0.5,
    )


def _at_the_peak(spectrum: np.ndarray, period: int, is_flat: bool = False) -> np.ndarray:
    """One period of the pulse and of its slope, a sample a symbol, with the peak an eighth of the way in.

    The peak of a pulse that `is_flat` is the middle of its top.
    """
    size = period * OVERSAMPLING
    fine = np.abs(np.fft.irfft(spectrum, size))
    peak = int(np.argmax(fine))
    before, top, after = fine[peak - 1], fine[peak], fine[(peak + 1) % size]
    shift = peak + (before - after) / min(2 * (before - 2 * top + after), -1e-300)
    if is_flat:
        near = peak + np.arange(-OVERSAMPLING, OVERSAMPLING + 1)
        shift = np.median(near[fine[near % size] >= 0.98 * top])
    turns = 2j * np.pi * np.arange(len(spectrum))
    moved = spectrum * np.exp(turns * shift / size)
    samples = [np.fft.irfft(own, size)[::OVERSAMPLING] for own in (moved, moved * turns / period)]
    return np.roll(np.multiply(samples, OVERSAMPLING), min(period // 8, 64), axis=1)


def _hertz(frequency: float) -> str:
    scale, prefix = next(
        (pair for pair in ((1e9, "G"), (1e6, "M"), (1e3, "k")) if frequency >= pair[0]), (1, "")
    )
    return f"{frequency / scale:.4g} {prefix}Hz"
