"""A smooth function on the unit square as Chebyshev patches, each built when it is first needed."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from isildpc.compute.jit import kernel

ORDER = 24
NARROWEST = 2.0**-30
"""Patches shrink towards a singular point until they are this wide."""
_NEGLIGIBLE = 1e-14

_NODES = chebyshev.chebpts1(ORDER)
_FIT = np.linalg.inv(chebyshev.chebvander(_NODES, ORDER - 1))
_DERIVATIVE = np.vstack([chebyshev.chebder(np.eye(ORDER)), np.zeros(ORDER)])
_RUNNING_MEAN = _FIT @ (chebyshev.chebval(_NODES, chebyshev.chebint(np.eye(ORDER), lbnd=-1)) / (_NODES + 1)).T

Span = tuple[float, float]


class Strip(NamedTuple):
    """The patches that a line of constant y crosses, for any y from `low` to `high`."""

    low: float
    high: float
    boxes: np.ndarray
    """For each patch from left to right: its span of x, then of y."""
    values: np.ndarray
    slopes: np.ndarray
    means: np.ndarray


class Patches:
    """f(x, y), its slope in y and its integral over x, each for an array of x and one y."""

    def __init__(self, function: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> None:
        self._function = function
        self._strips: list[Strip] = []
        self._fit = cache(self._coefficients)

    def value(self, x: np.ndarray, y: float) -> np.ndarray:
        strip = self._strip(y)
        return _evaluate(strip.boxes, strip.values, x, y, False)

    def slope(self, x: np.ndarray, y: float) -> np.ndarray:
        strip = self._strip(y)
        return _evaluate(strip.boxes, strip.slopes, x, y, False)

    def integral(self, x: np.ndarray, y: float) -> np.ndarray:
        strip = self._strip(y)
        return _evaluate(strip.boxes, strip.means, x, y, True)

    def _strip(self, y: float) -> Strip:
        for strip in self._strips:
            if strip.low <= y < strip.high or y == strip.high == 1:
                return strip
        spans = self._cover((0.0, 1.0), (0.0, 1.0), y)
        boxes = np.array(spans).reshape(-1, 4)
        values = np.array([self._fit(*span) for span in spans])
        slopes = _DERIVATIVE @ values * (2 / (boxes[:, 3] - boxes[:, 2]))[:, None, None]
        strip = Strip(boxes[:, 2].max(), boxes[:, 3].min(), boxes, values, slopes, values @ _RUNNING_MEAN.T)
        self._strips.append(strip)
        return strip

    def _cover(self, across: Span, up: Span, y: float) -> list[tuple[Span, Span]]:
        """Halve a box, in the direction where its series is worse, until the last terms are negligible."""
        size = np.abs(self._fit(across, up))
        tail_across = size[:, -2:].max() * (across[1] - across[0] > NARROWEST)
        tail_up = size[-2:].max() * (up[1] - up[0] > NARROWEST)
        if max(tail_across, tail_up) < _NEGLIGIBLE:
            return [(across, up)]
        if tail_across > tail_up:
            middle = sum(across) / 2
            return self._cover((across[0], middle), up, y) + self._cover((middle, across[1]), up, y)
        middle = sum(up) / 2
        return self._cover(across, (up[0], middle) if y < middle else (middle, up[1]), y)

    def _coefficients(self, across: Span, up: Span) -> np.ndarray:
        x, y = np.meshgrid(*(low + (high - low) * (_NODES + 1) / 2 for low, high in (across, up)))
        return _FIT @ self._function(x.ravel(), y.ravel()).reshape(x.shape) @ _FIT.T


@kernel
def _evaluate(boxes: np.ndarray, tables: np.ndarray, x: np.ndarray, y: float, integrate: bool) -> np.ndarray:
    """Sum the series. To integrate, `tables` holds the mean of f from the left edge of each patch."""
    series, before = np.zeros((len(boxes), ORDER)), np.zeros(len(boxes) + 1)
    for patch in range(len(boxes)):
        t = 2 * (y - boxes[patch, 2]) / (boxes[patch, 3] - boxes[patch, 2]) - 1
        term, previous = 1.0, t
        for row in range(ORDER):
            for column in range(ORDER):
                series[patch, column] += term * tables[patch, row, column]
            term, previous = 2 * t * term - previous, term
        before[patch + 1] = before[patch] + (boxes[patch, 1] - boxes[patch, 0]) * series[patch].sum()
    result = np.empty(len(x))
    for index in range(len(x)):
        patch = len(boxes) - 1
        while patch > 0 and x[index] < boxes[patch, 0]:
            patch -= 1
        offset = x[index] - boxes[patch, 0]
        t = 2 * offset / (boxes[patch, 1] - boxes[patch, 0]) - 1
        near = far = 0.0
        for column in range(ORDER - 1, 0, -1):
            near, far = 2 * t * near + (series[patch, column] - far), near
        total = t * near + (series[patch, 0] - far)
        result[index] = before[patch] + offset * total if integrate else total
    return result
