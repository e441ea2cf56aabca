"""From what the user gave (a name, typed text or numbers) to a clean impulse response."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from isildpc.channels.formulas import parse_formula
from isildpc.channels.polynomials import parse_polynomial
from isildpc.channels.spectra import MAX_TAPS
from isildpc.errors import InputError, suggest
from isildpc.numerals import parse_real, plain_minus, split_list

_CH_III = (0.227, 0.46, 0.688, 0.46, 0.227)
NAMED_TAPS: dict[str, Sequence[float]] = {
    "CH-I": (1, -1),
    "dicode": (1, -1),
    "duobinary": (1, 1),
    "PR1": (1, 1),
    "CH-II": (1, 2, 1),
    "PR2": (1, 2, 1),
    "CH-III": _CH_III,
    "PR4": (1, 0, -1),
    "EPR4": (1, 1, -1, -1),
    "E2PR4": (1, 2, 0, -2, -1),
    "EEPR4": (1, 2, 0, -2, -1),
    "E3PR4": (1, 3, 2, -2, -3, -1),
    "EEEPR4": (1, 3, 2, -2, -3, -1),
    "CH6": (0.19, 0.35, 0.46, 0.5, 0.46, 0.35, 0.19),
    "Proakis-A": (0.04, -0.05, 0.07, -0.21, -0.5, 0.72, 0.36, 0, 0.21, 0.03, 0.07),
    "Proakis-B": (0.407, 0.815, 0.407),
    "Proakis-C": _CH_III,
}


def known_name(text: str) -> str | None:
    """The named channel that `text` spells, whatever its case and hyphens."""
    return next((name for name in NAMED_TAPS if _name_key(name) == _name_key(text)), None)


def parse_taps(text: str) -> Sequence[float]:
    """The taps of a name, a formula, a typed list, or a polynomial in D."""
    if formula := parse_formula(text):
        return formula[1]
    if name := known_name(text):
        return NAMED_TAPS[name]
    text = plain_minus(text).strip()
    if terms := parse_polynomial(text):
        return terms
    if "(" in text and re.search(r"D(?![+-]?\d)", text):
        raise InputError(f"Cannot read the polynomial {text[:60]!r}. Write it as in (1-D)(1+D)^2.")
    if re.match(r"[^\W\d]", text) and not re.match(r"(nan|inf|infinity)\b", text, re.IGNORECASE):
        raise InputError(
            f"Unknown channel {text[:60]!r}. {suggest(text, NAMED_TAPS)} A channel can also be taps "
            "(1,2,1 or 1+2D+D^2), a file of samples or S-parameters, ftn:0.7,0.3 or lorentzian:2.5."
        )
    try:
        return [parse_real(item) for item in split_list(text)]
    except InputError as error:
        raise InputError(f"Cannot read the taps: {error}") from None


def clean_taps(taps: ArrayLike) -> tuple[float, ...]:
    """Real, finite taps within the limit of length, without the zeros at either end."""
    values = _real_vector(taps)
    if not values.size:
        raise InputError("The channel has no taps. Give a name such as CH-II, or taps such as 1,2,1.")
    if not np.isfinite(values).all():
        raise InputError(f"Tap {np.argmin(np.isfinite(values)) + 1} is nan or infinite; taps must be finite.")
    if not values.any():
        raise InputError("The taps are all zero, so the channel carries nothing.")
    values = np.trim_zeros(values)
    if len(values) > MAX_TAPS:
        raise InputError(
            f"The channel has {len(values):,} taps, and the limit is {MAX_TAPS:,}. Use "
            f"--samples-per-symbol if "
            "the response is oversampled, or --max-memory to keep its strongest taps."
        )
    return tuple(float(value) for value in values)


def _real_vector(taps: ArrayLike) -> np.ndarray:
    try:
        values = np.asarray(taps)
        if np.iscomplexobj(values):
            raise InputError("The taps are complex; only real taps can be used.")
        if values.dtype == np.float32:
            values = values.astype(str)  # the decimals that were meant, so that equal outputs stay equal
        values = np.atleast_1d(values.astype(float).squeeze())
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError):
        raise InputError("The taps must be a list of real numbers.") from None
    if values.ndim != 1:
        raise InputError(f"The taps must be one row or one column, not an array of shape {values.shape}.")
    return values


def _name_key(text: str) -> str:
    return re.sub(r"[\s_-]", "", plain_minus(text)).casefold()
