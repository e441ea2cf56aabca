"""Files that hold something other than a pulse, and must not be taken for taps."""

import re
from collections.abc import Sequence

import numpy as np

from isildpc.errors import InputError

_SPECTRAL = re.compile(
    r"(?<![a-z])(freq\w*|[kmg]?hz|dbm?|s(dd|cc)?[1-4][1-4]|insertion loss)(?![a-z])", re.IGNORECASE
)
_TEMPORAL = re.compile(r"^t\b|(?<![a-z])(times?|(im)?pulse|step|td[rt]|[pn]s)(?![a-z])", re.IGNORECASE)
_FREQUENCY = re.compile(r"freq\w*|(?<![a-z])[kmg]?hz(?![a-z])", re.IGNORECASE)
_IN_DECIBELS = re.compile(r"(?<![a-z\d])(?<!\d )dbm?(?![a-z])", re.IGNORECASE)
_OVERRIDE = "If these really are the samples of a pulse, give --response pulse."


def require_time_domain(headings: Sequence[str]) -> None:
    """Refuse headings that speak of frequency. The first heading is that of the axis.

    A response in time may be named after its S-parameter, so such a name is let pass beside a word for time.
    """
    whole = " ".join(headings)
    if _TEMPORAL.search(whole):
        found = _FREQUENCY.search(headings[0]) or _IN_DECIBELS.search(whole)
    else:
        found = _SPECTRAL.search(whole)
    if found:
        raise _spectral(f"its heading says {found[0]!r}")


def require_a_pulse(samples: np.ndarray, axis: np.ndarray | None, names: tuple[str, str]) -> None:
    """Refuse samples that look like a spectrum or a step. This is for when --response was not given."""
    require_time_domain(names)
    if axis is not None and axis[0] >= 0 and axis[-1] >= 1e6 and axis[-1] - axis[0] >= 1e4 * len(axis):
        raise _spectral(f"its first column runs to {axis[-1]:.3g}, as hertz would")
    if _falls_like_decibels(samples):
        raise _spectral("its values fall from near 0 as a loss in decibels does")
    if re.search(r"(?<![a-z])(step|tdt)(?![a-z])", names[1], re.IGNORECASE) or _settles_like_a_step(samples):
        raise InputError(
            f"This looks like a step response. To turn it into the pulse, give --response step. {_OVERRIDE}"
        )


def doubts_of_a_pulse(taps: np.ndarray, names: str) -> list[str]:
    """A note if oversampled values, taken as a pulse by default, may be an impulse or a step response.

    `names` holds the names of the file and of the column.
    """
    if "impulse" in names.lower():
        return [
            "The samples were taken as a pulse. If they are an impulse response, give --response impulse."
        ]
    if (np.abs(taps) > 0.97 * np.abs(taps).max()).sum() >= 3 and len(taps) > 6:
        return [
            "The pulse is flat for several symbols. If it is a step with both edges, give --response step."
        ]
    return []


def _spectral(reason: str) -> InputError:
    return InputError(
        f"This looks like a frequency response: {reason}. A channel needs its phase too, so give a "
        f"Touchstone file; or from Python, Channel.from_spectrum takes powers alone. {_OVERRIDE}"
    )


def _falls_like_decibels(samples: np.ndarray) -> bool:
    if len(samples) < 4 or samples.max() > 0.5 or samples.min() > -3:
        return False
    quarters = [float(part.mean()) for part in np.array_split(samples / -samples.min(), 4)]
    return quarters == sorted(quarters, reverse=True) and quarters[3] < quarters[2] - 0.02


def _settles_like_a_step(samples: np.ndarray) -> bool:
    """Whether the samples settle away from where they began, which a pulse never does."""
    if len(samples) < 6 or not samples.any():
        return False
    scaled = samples / np.abs(samples).max()
    third = max(3, len(scaled) // 3)
    swing, end = np.ptp(scaled), scaled[-third:]
    has_moved = abs(end.mean() - scaled[0]) > 0.5 * swing > 0.05 and np.ptp(end) < 0.3 * swing
    # One that ends near 0 is a falling step only if it began with a long flat stretch.
    began_flat = len(scaled) >= 30 and np.ptp(scaled[: len(scaled) // 10]) < 0.02 * swing
    return bool(has_moved and (abs(end.mean()) > 0.4 or began_flat))
