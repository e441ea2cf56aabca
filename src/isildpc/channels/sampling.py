"""From a long or oversampled pulse response to symbol-spaced taps."""

import numpy as np

from isildpc.channels.spectra import MAX_TAPS
from isildpc.errors import InputError, real_number, whole_number
from isildpc.notes import Routine


def symbol_spaced(
    response: np.ndarray, samples_per_symbol: float, phase: float | None = None
) -> tuple[np.ndarray, float]:
    """One sample a symbol, and the phase used: the place of the first one, counted from 0.

    The default phase passes through the peak. Between two samples, the response is taken as a line.
    """
    step = real_number("--samples-per-symbol", samples_per_symbol, 1)
    if step >= len(response) and step > 1:
        raise InputError(f"--samples-per-symbol is {step:g}, but the response has {len(response):,} samples.")
    phase = int(np.argmax(np.abs(response))) % step if phase is None else real_number("--phase", phase, 0)
    if phase >= step:
        raise InputError(f"--phase counts samples from 0, so it must be less than {step:g}, not {phase:g}.")
    places = phase + step * np.arange(int((len(response) - 1 - phase) / step + 1e-9) + 1)
    taps = np.interp(places, np.arange(len(response)), response)
    if not taps.any():
        raise InputError(f"At phase {phase:g} every sample is zero. Choose another --phase.")
    return taps, phase


def strongest_window(taps: np.ndarray, memory: int) -> tuple[slice, float]:
    """The memory + 1 neighbouring taps of most energy, and the share of the energy that lies outside."""
    width = min(whole_number("--max-memory", memory, 0, MAX_TAPS - 1) + 1, len(taps))
    energy = (taps / np.abs(taps).max()) ** 2
    if width * len(taps) <= 10**9:  # sums of equal windows are then equal, and the first one wins
        held = np.convolve(energy, np.ones(width), mode="valid")
    else:
        held = np.cumsum(energy)[width - 1 :] - np.append(0, np.cumsum(energy)[:-width])
    start = int(np.argmax(held))
    outside = energy[:start].sum() + energy[start + width :].sum()
    return slice(start, start + width), float(outside / energy.sum())


def taps_of_response(
    response: np.ndarray,
    samples_per_symbol: float | None,
    phase: float | None,
    max_memory: int | None,
    is_spaced: bool = False,
) -> tuple[np.ndarray, list[str]]:
    """The taps that the options ask for, and notes. `is_spaced` says that there is surely one sample a
    symbol.
    """
    if phase is not None and samples_per_symbol is None:
        raise InputError("--phase needs --samples-per-symbol.")
    if not (response.any() and np.isfinite(response).all()):
        return response, []  # Channel says what is wrong with these
    taps, notes = response, list[str]()
    if samples_per_symbol is not None:
        taps, used = symbol_spaced(response, samples_per_symbol, phase)
        notes.append(
            Routine(
                f"Took one sample in {samples_per_symbol:g} from sample {used:g} (counted from 0"
                f"{'; this phase meets the peak' if phase is None else ''}): {len(taps):,} taps."
            )
        )
    elif not is_spaced and len(taps) > 11 and _is_smooth(taps):
        notes.append(
            f"The {len(taps):,} values are taken as taps, one a symbol, but they are so smooth that "
            f"they look "
            "oversampled. If they are, give --samples-per-symbol or --baud."
        )
    if max_memory is not None:
        window, lost = strongest_window(taps, max_memory)
        if taps[: window.start].any() or taps[window.stop :].any():
            notes.append(
                f"Kept taps {window.start + 1} to {window.stop} of {len(taps):,}, the strongest "
                f"{max_memory + 1}; {100 * lost:.3g}% of the energy is left out. The result ignores what was "
                "cut, though on a real link it still interferes; --detector-memory keeps it."
            )
        taps = taps[window]
    return taps, notes


def _is_smooth(taps: np.ndarray) -> bool:
    scaled = taps / np.abs(taps).max()
    return bool(scaled[1:] @ scaled[:-1] > 0.95 * (scaled @ scaled))
