"""Channels given by a formula: `ftn:0.7,0.3` and `lorentzian:2.5`."""

import functools
from collections.abc import Callable

import numpy as np

from isildpc.channels.spectra import taps_of_spectrum, trimmed
from isildpc.errors import InputError, real_number
from isildpc.numerals import parse_real, split_list

_FREQUENCIES = 2**15 + 1
_LORENTZIAN_REACH = 4000


def faster_than_nyquist(tau: float, beta: float) -> np.ndarray:
    """Root-raised-cosine pulses of roll-off `beta`, sent every `tau` of their Nyquist interval."""
    tau, beta = real_number("tau of ftn", tau, 0.1, 1), real_number("The roll-off of ftn", beta, 0, 1)
    aliases = np.abs(np.linspace(0, 0.5, _FREQUENCIES) - np.arange(2)[:, None]) / tau
    into_the_slope = ((aliases - 0.5) / max(beta, 1e-9)).clip(-0.5, 0.5)
    taps = taps_of_spectrum((1 - np.sin(np.pi * into_the_slope)).sum(axis=0))
    return taps / np.linalg.norm(taps)


def lorentzian(density: float) -> np.ndarray:
    """The dibit response of magnetic recording, whose transitions are `density` wide at half height."""
    density = real_number("The density of lorentzian", density, 0.1, 10)
    taps = np.diff(1 / (1 + (2 * np.arange(-_LORENTZIAN_REACH, _LORENTZIAN_REACH + 1) / density) ** 2))
    return taps[trimmed(taps, 1e-10)]


_FORMULAS: dict[str, tuple[Callable[..., np.ndarray], str]] = {
    "ftn": (faster_than_nyquist, "ftn:0.7,0.3"),
    "lorentzian": (lorentzian, "lorentzian:2.5"),
}


@functools.lru_cache(maxsize=64)
def parse_formula(text: str) -> tuple[str, tuple[float, ...]] | None:
    """The name and the taps of a formula; None if the text is no formula."""
    kind, _, rest = text.strip().lower().partition(":")
    if kind.strip() not in _FORMULAS:
        return None
    function, example = _FORMULAS[kind.strip()]
    items = split_list(rest)
    if len(items) != example.count(",") + 1:
        raise InputError(f"Write this channel as in {example}, not as {text[:60]!r}.")
    numbers = [parse_real(item) for item in items]
    name = f"{kind.strip()}:{','.join(f'{number:g}' for number in numbers)}"
    return name, tuple(function(*numbers).tolist())
