"""From the samples of a response, and the flags that say what they are, to one tap a symbol."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from isildpc.channels.pulses import OVERSAMPLING, pulse_of_step
from isildpc.channels.sampling import taps_of_response
from isildpc.errors import InputError, one_of, real_number
from isildpc.formats.channels.levels import one_step, resting_level
from isildpc.formats.channels.responses import MAX_SAMPLES, Response
from isildpc.formats.channels.times import even_step, seconds_in
from isildpc.notes import Routine
from isildpc.numerals import parse_baud, parse_bit_rate
from isildpc.options import check_options, option

KINDS = ("pulse", "impulse", "step")


@dataclass(frozen=True)
class Timing:
    """How to take the taps from a file. Any option may be absent."""

    response: str | None = option(None, "What a file's samples are: pulse (the default), impulse or step.")
    baud: Any = option(
        None, "The symbol rate, for a Touchstone file or samples with times: 25e9 or 25G.", parse_baud
    )
    samples_per_symbol: float | None = option(
        None, "The response is oversampled by this factor; take one sample a symbol."
    )
    phase: float | None = option(
        None, "The first sample to take, counted from 0. Default: the phase of the peak."
    )
    max_memory: int | None = option(None, "Keep the strongest window of this memory, and ignore the rest.")
    ports: Any = option(
        None, "Of a Touchstone file: in,out or in+,in-,out+,out-. Default: told from the data."
    )
    bit_rate: Any = option(
        None,
        "Message bits a second: 50G. With the code's rate and --pam it sets the baud rate.",
        parse_bit_rate,
    )
    is_baud_shared: bool = False
    """Whether the baud rate may be meant for another file, so that samples without times can ignore it."""

    def __post_init__(self) -> None:
        check_options(self)
        if self.baud is not None and self.bit_rate is not None:
            raise InputError("--baud and --bit-rate each set the symbol rate; use only one.")


def symbol_taps(response: Response, timing: Timing) -> tuple[np.ndarray, list[str]]:
    """The taps, and notes on all that was done."""
    kind = one_of("response", timing.response or "pulse", KINDS)
    samples, per_symbol = response.samples, timing.samples_per_symbol
    if timing.baud is not None and per_symbol is not None:
        raise InputError("--baud and --samples-per-symbol each give the length of a symbol; use only one.")
    if kind != "pulse" or timing.baud is not None:
        _require_moderate(samples)
    times, step = _times_of(response)
    if times is not None and step is None:
        if timing.baud is None or timing.phase is not None:
            raise InputError(
                "The time steps are uneven, so samples cannot be counted. Give --baud, and no --phase."
            )
        taps, notes = _from_uneven_times(times, samples, kind, timing.baud)
        taps, cuts = taps_of_response(taps, None, None, timing.max_memory, is_spaced=True)
        told = Routine(f"Took the {kind} response at its uneven times, and its pulse at the peak.")
        return taps, [told, *notes, *cuts]
    if timing.baud is not None:
        if step is None:
            raise InputError(
                "--baud needs times beside the samples. Without them, give --samples-per-symbol."
            )
        per_symbol = _samples_per_symbol(step, len(samples), timing.baud)
    samples, notes = _as_pulse(response, kind, per_symbol, step if timing.baud is not None and step else 1.0)
    taps, cuts = taps_of_response(samples, per_symbol, timing.phase, timing.max_memory)
    return taps, notes + cuts


def fine_pulse(response: Response, timing: Timing) -> tuple[np.ndarray, float, list[str]]:
    """The pulse at even steps, its samples a symbol, and notes. Times go before `samples_per_symbol`."""
    kind = one_of("response", timing.response or "pulse", KINDS)
    _require_moderate(response.samples)
    times, step = _times_of(response)
    if not response.has_times:
        per_symbol, step = real_number("--samples-per-symbol", timing.samples_per_symbol, 1, MAX_SAMPLES), 1.0
    elif step is not None:
        per_symbol = _samples_per_symbol(step, len(response.samples), timing.baud)
    else:
        assert times is not None
        places, step = _places(times, timing.baud), 1 / (OVERSAMPLING * timing.baud)
        grid, per_symbol = np.arange(0, places[-1], 1 / OVERSAMPLING), OVERSAMPLING
        response = replace(response, samples=np.interp(grid, places, response.samples))
    if per_symbol > len(response.samples):
        raise InputError(f"A symbol takes {per_symbol:g} samples, and there are {len(response.samples):,}.")
    pulse, notes = _as_pulse(response, kind, per_symbol, step)
    return pulse, per_symbol, notes


def _require_moderate(samples: np.ndarray) -> None:
    if np.abs(samples).max(initial=0) > 1e150:
        raise InputError("The samples are too large to work with.")


def _times_of(response: Response) -> tuple[np.ndarray | None, float | None]:
    """The times in seconds, and their step if it is even."""
    times = None if response.axis is None else response.axis * seconds_in(response.names[0])
    return times, response.interval or (None if times is None else even_step(times))


def _as_pulse(
    response: Response, kind: str, per_symbol: float | None, step: float
) -> tuple[np.ndarray, list[str]]:
    samples = response.samples
    if kind == "pulse" or not len(samples):
        # Only files have notes; typed taps are meant as they stand.
        return _from_rest(samples, per_symbol) if response.notes else (samples, [])
    width = real_number("--samples-per-symbol", 1 if per_symbol is None else per_symbol, 1, len(samples))
    if kind == "step":
        samples, notes = one_step(samples, width)
    else:
        samples, notes = _from_rest(samples, per_symbol)
        samples = np.cumsum(samples) * step
    what = "a step" if kind == "step" else "an impulse"
    told = Routine(f"Took the samples as {what} response, and made its pulse.")
    return pulse_of_step(samples, width), [*notes, told]


def _from_rest(samples: np.ndarray, per_symbol: float | None) -> tuple[np.ndarray, list[str]]:
    """Evenly spaced samples less their resting level. Samples that may be taps are kept, with a note."""
    width = 6 if per_symbol is None else max(2, real_number("--samples-per-symbol", per_symbol, 1))
    moved, notes = _less_rest(np.arange(len(samples)) / width, samples)
    if per_symbol is None and notes:
        return samples, [
            "The values start and end at one level that is not 0, and were taken as taps all the same. "
            "If that level is an offset, --samples-per-symbol or --baud removes it."
        ]
    return moved, notes


def _less_rest(places: np.ndarray, samples: np.ndarray) -> tuple[np.ndarray, list[str]]:
    if not (level := resting_level(places, samples)):
        return samples, []
    moved = samples - level
    moved[np.abs(moved) < 1e-12 * abs(level)] = 0
    return moved, [f"The response rests at {level:.4g}, which was subtracted."]


def _samples_per_symbol(step: float, samples: int, baud: float) -> float:
    per_symbol = 1 / max(step * baud, 1e-300)
    if not 1 - 1e-3 <= per_symbol < max(samples, 1.001):
        consequence = f"a symbol would take {per_symbol:.3g} of the {samples:,} samples"
        raise _mismatch(step * samples, baud, consequence)
    return round(per_symbol) if abs(per_symbol / round(per_symbol) - 1) < 1e-4 else max(per_symbol, 1.0)


def _from_uneven_times(
    times: np.ndarray, samples: np.ndarray, kind: str, baud: float
) -> tuple[np.ndarray, list[str]]:
    places = _places(times, baud)
    samples, notes = (samples, []) if kind == "step" else _less_rest(places, samples)
    if kind == "pulse":
        first = (places[np.argmax(np.abs(samples))] + 1e-9) % 1 - 1e-9
        return np.interp(np.arange(first, places[-1] + 1e-9), places, samples), notes
    if kind == "impulse":
        samples = np.append(0, np.cumsum((samples[1:] + samples[:-1]) / 2 * np.diff(times)))
    grid = np.arange(math.floor(places[-1] * OVERSAMPLING) + 1) / OVERSAMPLING
    step = np.interp(grid, places, samples)
    if kind == "step":
        step, notes = one_step(step, OVERSAMPLING)
    pulse = pulse_of_step(step, OVERSAMPLING)
    return pulse[int(np.argmax(np.abs(pulse))) % OVERSAMPLING :: OVERSAMPLING], notes


def _places(times: np.ndarray, baud: float) -> np.ndarray:
    """The times in symbols, from the first."""
    span = float(times[-1]) - float(times[0])
    if not 1 <= span * baud <= MAX_SAMPLES / OVERSAMPLING:
        raise _mismatch(span, baud, f"that is {span * baud:.3g} symbols")
    return (times - times[0]) * baud


def _mismatch(span: float, baud: float, consequence: str) -> InputError:
    return InputError(
        f"The times span {span:.3g} s, and at --baud {baud:g} {consequence}. If they are not in "
        "seconds, name their unit in the heading, as in `time (ns)`, or give the baud rate in their unit."
    )
