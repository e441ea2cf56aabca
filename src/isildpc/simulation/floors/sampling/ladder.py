"""Grades: how long a frame kept wrong bits, and what each grade weighs in a sampler.

The failures of an oscillating decoder form a ragged set, in which no Markov step of any use is kept. So
frames that were only slow take part too. They fill the gaps, and are left out of every result.
"""

import math

import numpy as np

from isildpc.compute.jit import borrowing_kernel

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
        by_grade = np.bincount(grades, weights, len(_DEPTHS))
        wanted = np.interp(self.slope, _AT_SLOPES, _WANTED_SHARES)
        change = _least_change(by_grade, wanted, float(least), float(most), -self.slope)
        self._set(self.slope + change)
        return weights * np.exp(-change * _DEPTHS)[grades]


@borrowing_kernel
def _least_change(by_grade: np.ndarray, wanted: float, least: float, most: float, flat: float) -> float:
    """The first change of the slope that gives failures the `wanted` share. It is never below `flat`."""
    total = mean = variance = change = 0.0
    for grade, weight in enumerate(by_grade):
        total, mean = total + weight, mean + weight * grade
    for grade, weight in enumerate(by_grade):
        variance += weight * (grade - mean / total) ** 2 / total
    for tried in range(_TRIED_SLOPES):
        units = least + (most - least) * tried / (_TRIED_SLOPES - 1)
        change, tilted = max(units / max(1.0, math.sqrt(variance)), flat), 0.0
        for weight in by_grade:
            tilted = tilted * math.exp(-change) + weight
        if by_grade[FAILED] >= wanted * tilted:
            break
    return change
