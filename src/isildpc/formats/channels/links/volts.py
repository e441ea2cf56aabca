"""The options of a link in volts, with their units as people type them."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from isildpc.errors import InputError, real_number
from isildpc.numerals import parse_baud, parse_quantity
from isildpc.options import check_options, option

MOST_AGGRESSORS = 200
_MOST_SWING, _LEAST_SWING = 30.0, 1e-4
_LEAST_DENSITY, _MOST_DENSITY = 1e-13, 0.1
"""In V^2/GHz. A resistor of 50 ohms gives 2e-10 at room temperature."""
_MOST_JITTER = 0.3
_VOLTS = {"v": 1.0, "mv": 1e-3, "uv": 1e-6}
_SWINGS = {"": 1.0} | {unit + end: size for unit, size in _VOLTS.items() for end in ("", "pp", "ppd", "dpp")}
_DENSITIES = {"": 1.0, "v^2/ghz": 1.0, "v^2/hz": 1e9, "mv^2/ghz": 1e-6}
_AMPLITUDE_DENSITIES = {
    f"{unit}/{root}": size
    for unit, size in (_VOLTS | {"nv": 1e-9}).items()
    for root in ("sqrt(hz)", "sqrthz", "rthz", "√hz", "hz^0.5")
}


def parse_swing(flag: str, given: object) -> float:
    number, unit = parse_quantity(flag, given, _SWINGS, "volts from peak to peak, as in 0.8 or 800mV")
    if (swing := number * _SWINGS[unit]) > _MOST_SWING:
        meant = f" Did you mean {number:g}mV?" * (_SWINGS[unit] == 1 and number < 1e4)
        raise InputError(f"{flag} is in volts, and no link swings {swing:g} V.{meant}")
    return real_number(f"{flag}, in volts,", swing, _LEAST_SWING)


def _parse_density(given: object) -> float | None:
    units, how = _DENSITIES | _AMPLITUDE_DENSITIES, "a density, as in 5.2e-8 V^2/GHz or 7.2 nV/sqrt(Hz)"
    number, unit = parse_quantity("--noise-density", given, units, how)
    number = real_number("--noise-density", number, 0, 1e100)
    density = number * units[unit] if unit in _DENSITIES else (number * units[unit]) ** 2 * 1e9
    if 0 < density < _LEAST_DENSITY:
        meant = f" If that is in V^2/Hz, give {density * 1e9:.3g}, or add the unit." * (not unit)
        raise InputError(f"--noise-density is {density:.3g} V^2/GHz, far below thermal noise.{meant}")
    if density > _MOST_DENSITY:
        raise InputError(
            f"--noise-density is {density:.3g} V^2/GHz, which makes volts of noise. A typical "
            "value is 5.2e-8. "
            "Is it off by the 1e9 between Hz and GHz, or in nV/sqrt(Hz)? A unit may follow the number."
        )
    return density or None


def _parse_snr(given: object) -> float:
    number, _ = parse_quantity("--tx-snr", given, ("", "db"), "decibels, as in 27 or 27dB")
    return real_number("--tx-snr, in dB,", number, -50, 200)


def _parse_jitter(given: object) -> float | None:
    units = {"": 1.0, "ui": 1.0, "uirms": 1.0, "mui": 1e-3, "%": 0.01, "%ui": 0.01}
    how = "unit intervals, as in 0.05, 50mUI or 5%. Divide a time by the length of a symbol"
    number, unit = parse_quantity("--jitter", given, units, how)
    return real_number("--jitter, in unit intervals rms,", number * units[unit], 0, _MOST_JITTER) or None


def listed_files(flag: str, given: Any) -> list[Any]:
    """Each entry is a file's name, or a table with the key `file`."""
    files = list(given) if isinstance(given, list | tuple) else [given]
    if not all(isinstance(file, str | os.PathLike | Mapping) for file in files):
        raise InputError(f"{flag} takes the names of files, not {given!r:.80}.")
    if len(files) > MOST_AGGRESSORS:
        raise InputError(f"{flag} takes up to {MOST_AGGRESSORS} files, not {len(files):,}.")
    return files


@dataclass(frozen=True)
class Volts:
    """With any of these, the channel is a link in volts."""

    fext: list[str] | None = option(
        None,
        "A far-end aggressor: a Touchstone file or a pulse response. May repeat.",
        partial(listed_files, "--fext"),
    )
    next: list[str] | None = option(None, "A near-end aggressor, likewise.", partial(listed_files, "--next"))
    swing: Any = option(
        None,
        "The victim's volts from peak to peak: 0.8 (the default) or 800mV.",
        partial(parse_swing, "--swing"),
    )
    fext_swing: Any = option(
        None, "That of far-end aggressors. Default: --swing.", partial(parse_swing, "--fext-swing")
    )
    next_swing: Any = option(
        None, "That of near-end aggressors. Default: --swing.", partial(parse_swing, "--next-swing")
    )
    noise_density: Any = option(
        None, "The receiver's noise in V^2/GHz, one-sided: 5.2e-8, or 7.2nV/sqrt(Hz).", _parse_density
    )
    tx_snr: Any = option(None, "The transmitter's signal over its noise, in dB: 27.", _parse_snr)
    jitter: Any = option(None, "Random jitter in unit intervals, rms: 0.05.", _parse_jitter)
    pulse_baud: Any = option(
        None,
        "The symbol rate that the link's pulse responses were made for. Default: that without a code.",
        partial(parse_baud, flag="--pulse-baud"),
    )

    def __post_init__(self) -> None:
        check_options(self)
