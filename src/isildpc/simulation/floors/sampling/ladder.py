"""Grades: how long a frame kept wrong bits, and what each grade weighs in a sampler.

The failures of an oscillating decoder form a ragged set, in which no Markov step of any use is kept. So
frames that were only slow take part too. They fill the gaps, and are left out of every result.
"""

import math

import numpy as np

SLOW, WAVERING, FAILED = 1, 9, 10
"""A slow frame had a wrong message bit well into its iterations, and has a higher grade the later that was.
A wavering one had it in one of the last few. Both end right.
"""
_LAST_ITERATIONS, _FIRST_WATCHED, _RUNG = 4, 6, 1.25
_WANTED_SHARES, _AT_SLOPES = (0.3, 0.8), (1.0, 2.0)
"""Of the failures. On a steep ladder no step leads from slow frames to them, so those are of little use."""
_TRIED_SLOPES = 48
_DEPTHS = FAILED - np.arange(FAILED + 1)


def watched_iterations(most: int) -> tuple[list[int], list[int]]:
    """The iterations that grade a slow frame, and then the last few before the end."""
    late = range(max(most - _LAST_ITERATIONS, (most + 1) // 2) + 1, most)
    rungs = max(_FIRST_WATCHED, most // 5) * _RUNG ** np.arange(WAVERING - SLOW)
    return sorted({int(rung) for rung in rungs if rung < late.start}), list(late)


class Ladder:
    """Each grade is worth a fixed share of the next."""

    def __init__(self, slope: float = 0.0) -> None:
        self._set(slope)

    def _set(self, slope: float) -> None:
        self.slope, self.worth = slope, np.exp(-slope * _DEPTHS) * (_DEPTHS < FAILED)

    def tilt(self, grades: np.ndarray, weights: np.ndarray, least: float, most: float) -> np.ndarray:
        """Change the slope until failures have their share of the weight. Gives the new weights.

        The change lies between `least` and `most`, in units that scatter the logarithms of the weights by 1.
        """
        depths = _DEPTHS[grades]
        mean = weights @ depths / weights.sum()
        spread = max(1.0, math.sqrt(weights @ (depths - mean) ** 2 / weights.sum()))
        changes = np.maximum(np.linspace(least, most, _TRIED_SLOPES) / spread, -self.slope)
        factors, by_grade = np.exp(-changes[:, None] * _DEPTHS), np.bincount(grades, weights, len(_DEPTHS))
        shares = by_grade[FAILED] / (factors @ by_grade)
        wanted = np.interp(self.slope, _AT_SLOPES, _WANTED_SHARES)
        chosen = min(int(np.searchsorted(shares, wanted)), len(changes) - 1)
        self._set(self.slope + float(changes[chosen]))
        return weights * factors[chosen, grades]
