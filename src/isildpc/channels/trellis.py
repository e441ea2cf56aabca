"""The trellis of an ISI filter."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

COINCIDENCE_TOLERANCE = 1e-12
"""Outputs closer than this, at unit energy, are one level: decimals of up to 10 digits stay exact."""


@dataclass(frozen=True, eq=False)
class Trellis:
    """The branches of a shift register, each named by its window of filter inputs.

    Bit i of a branch is the filter input i steps ago, and bit 0 means +1. Branch b leaves state `b >> 1`
    and enters state `b % states`. A memoryless channel gets one idle cell, so there are always two states.
    """

    outputs: np.ndarray
    """The noiseless output of each branch, for taps of unit energy."""
    inputs: np.ndarray
    """The code bit on each branch: the newest filter input, or with the precoder its change."""
    precoder: bool

    @classmethod
    def of(cls, unit_taps: Sequence[float] | np.ndarray, precoder: bool = False) -> "Trellis":
        taps = np.append(unit_taps, ([0.0] if len(unit_taps) == 1 else []))
        window = (np.arange(2 ** len(taps))[:, None] >> np.arange(len(taps))) & 1
        inputs = window[:, 0] ^ window[:, 1] if precoder else window[:, 0]
        return cls((1 - 2 * window) @ taps, inputs, precoder)

    @property
    def states(self) -> int:
        return len(self.outputs) // 2

    @property
    def memory(self) -> int:
        return self.states.bit_length() - 1

    @cached_property
    def level_of(self) -> np.ndarray:
        """For each branch, the index of its output among the distinct levels, lowest first."""
        order = np.argsort(self.outputs)
        labels = np.empty(len(order), dtype=np.int64)
        labels[order] = np.append(0, np.cumsum(np.diff(self.outputs[order]) > COINCIDENCE_TOLERANCE))
        return labels

    @cached_property
    def level_probabilities(self) -> np.ndarray:
        return np.bincount(self.level_of) / len(self.outputs)

    @cached_property
    def levels(self) -> np.ndarray:
        """The distinct outputs, lowest first."""
        return np.bincount(self.level_of, self.outputs) / np.bincount(self.level_of)

    @cached_property
    def ternary(self) -> bool:
        """Whether, under erasures, the detector is always either certain of a bit or knows nothing of it.

        That holds when the windows that give each level form an affine set over GF(2).
        """
        for level in range(len(self.levels)):
            windows = np.flatnonzero(self.level_of == level)
            differences = windows ^ windows[0]
            if not np.isin(differences[:, None] ^ differences, differences).all():
                return False
        return True
