"""A column of times: its unit, and whether its steps are uneven or only rounded."""

import re

import numpy as np

_UNITS = {"fs": 1e-15, "ps": 1e-12, "ns": 1e-9, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ms": 1e-3}
_FEWEST_DIGITS = 3


def seconds_in(heading: str) -> float:
    """The unit that a heading such as `Time (ns)` names; by default, the second."""
    named = re.search(r"(?<![^\W_])([fpnuµμm]s)(?:ec)?(?![^\W_])", heading.lower())
    return _UNITS[named[1]] if named else 1.0


def rises(values: np.ndarray) -> bool:
    return bool(values[-1] > values[0] and (values[1:] >= values[:-1]).all())


def even_step(times: np.ndarray) -> float | None:
    """The step of rising times, if one even step, rounded as the times were printed, gives them all."""
    size = float(np.abs(times).max())
    scaled, counts = times / size, np.arange(1, len(times))
    mean = float(scaled[-1] - scaled[0]) / len(counts)
    if np.abs(scaled - np.linspace(scaled[0], scaled[-1], len(times))).max() <= 1e-3 * mean:
        return mean * size
    if size < 1000 and (times == np.rint(times)).all() and np.diff(times).all():  # indices, with one missing
        return None
    slack = 1.001 * _rounding(times, mean * size) / size
    spans, doubts = scaled[1:] - scaled[0], slack[1:] + slack[0]
    low, high = ((spans - doubts) / counts).max(), ((spans + doubts) / counts).min()
    return float(low + high) / 2 * size if 0 < low <= high else None


def _rounding(times: np.ndarray, step: float) -> np.ndarray:
    """The most that printing may have moved each time: half a unit in its last place.

    The times may have been printed with a fixed number of digits, or with a fixed number of decimals.
    """
    leading = 10 ** np.floor(np.log10(np.maximum(np.abs(times), 1e-290)) + 1e-12)

    def is_multiple(unit: np.ndarray | float) -> bool:
        return bool(np.abs(times / unit - np.rint(times / unit)).max() < 1e-5)

    exact = (count for count in range(_FEWEST_DIGITS, 10) if is_multiple(leading / 10 ** (count - 1)))
    digits = next(exact, 10)
    units = (float(leading.max()) / 10**decimals for decimals in range(10))
    fixed = next((unit for unit in units if is_multiple(unit)), 0.0)
    # Times that move by a unit or two of their last decimal were typed so, unless some of them repeat.
    is_rounded = fixed < step / 2.5 or (fixed > step and not np.diff(times).all())
    return np.maximum(leading / 10 ** (digits - 1), fixed if is_rounded else 0.0) / 2
