"""The root of a function of one variable. Importing SciPy's would take longer than a threshold does."""

import math
from collections.abc import Callable

_ROUNDING = 4e-16
_MOST_STEPS = 200


def root_between(function: Callable[[float], float], first: float, second: float, tolerance: float) -> float:
    """Chandrupatla's method: inverse quadratic interpolation where that is safe, and else bisection.

    The function must not have the same sign at both ends.

    >>> round(root_between(math.cos, 0, 3, 1e-12), 11)
    1.57079632679
    """
    new, other, at_new, at_other = first, second, float(function(first)), float(function(second))
    if not (at_new <= 0 <= at_other or at_other <= 0 <= at_new):
        raise ValueError("The function has the same sign at both ends.")
    share = at_new / (at_new - at_other) if math.isfinite(at_new - at_other) and at_new else 0.5
    for _ in range(_MOST_STEPS):
        best = new if abs(at_new) < abs(at_other) else other
        near = tolerance / 2 + _ROUNDING * abs(best)
        if at_new == 0 or at_other == 0 or abs(other - new) <= 2 * near:
            break
        least = near / abs(other - new)
        trial = new + min(max(share, least), 1 - least) * (other - new)
        at_trial = float(function(trial))
        if (at_trial > 0) != (at_new > 0):
            new, other, at_new, at_other = other, new, at_other, at_new
        old, at_old, new, at_new = new, at_new, trial, at_trial
        place, height = (new - other) / (old - other), (at_new - at_other) / (at_old - at_other)
        share = 0.5
        if 0 < height < 1 and height**2 < place and (1 - height) ** 2 < 1 - place:
            share = at_new / (at_other - at_new) * at_old / (at_other - at_old)
            share += (old - new) / (other - new) * at_new / (at_old - at_new) * at_other / (at_old - at_other)
    return float(best)
