"""For each frame, the size of its Markov step and whether the step is kept.

A step is kept if its new grade is worth more than its hurdle, which is a random share of the old worth.
"""

import math

import numpy as np

from isildpc.compute.jit import borrowing_kernel, kernel

_LARGEST_LOG_ODDS = 50.0


@kernel
def scattered(size: float, draws: np.ndarray) -> np.ndarray:
    """From half to twice the `size`, by uniform `draws`. Failures of several kinds want several sizes."""
    sizes = np.empty(len(draws))
    for frame, draw in enumerate(draws):
        sizes[frame] = min(1.0, size * math.exp2(2 * draw - 1))
    return sizes


@kernel
def apply_guide(
    hurdles: np.ndarray,
    log_odds: np.ndarray,
    log_scores: np.ndarray,
    new_log_scores: np.ndarray,
    log_bar: float,
) -> np.ndarray:
    """Divide the `hurdles` by the steps' odds. Gives 1 where a failure would still pass, and else 0."""
    is_open = np.empty(len(hurdles), np.float32)
    for frame in range(len(hurdles)):
        old, new = np.logaddexp(log_scores[frame], log_bar), np.logaddexp(new_log_scores[frame], log_bar)
        gain = log_odds[frame] + old - new
        hurdles[frame] *= math.exp(-min(_LARGEST_LOG_ODDS, max(-_LARGEST_LOG_ODDS, gain)))
        is_open[frame] = hurdles[frame] < 1
    return is_open


@borrowing_kernel
def accept(
    hurdles: np.ndarray, worth: np.ndarray, grades: np.ndarray, new_grades: np.ndarray, kept: np.ndarray
) -> float:
    """Mark the steps that are `kept`, and give their share. Each frame counts for its worth in that.

    On a steep ladder, slow frames keep steps so large that no failure would move.
    """
    moved = whole = 0.0
    for frame in range(len(kept)):
        kept[frame], own = hurdles[frame] < worth[new_grades[frame]], worth[grades[frame]]
        moved, whole = moved + own * kept[frame], whole + own
    return moved / whole
