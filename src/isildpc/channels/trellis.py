"""The trellis of an ISI filter."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from isildpc.channels.alphabet import BINARY, Alphabet

MAX_STATES = 1024
COINCIDENCE_TOLERANCE = 1e-12
"""Outputs closer than this, at unit energy, are one level: decimals of up to 10 digits stay exact."""


@dataclass(frozen=True, eq=False)
class Trellis:
    """The branches of a shift register, each named by its window of filter inputs.

    In base M, the size of the alphabet, digit i of a branch is the number of the symbol i steps ago. Branch b
    leaves state `b // M` and enters state `b % states`. A memoryless channel gets one idle cell.
    """

    outputs: np.ndarray
    """The noiseless output of each branch."""
    inputs: np.ndarray
    """The number that the code bits picked on each branch, before the precoder."""
    alphabet: Alphabet

    @classmethod
    def of(cls, taps: Sequence[float] | np.ndarray, alphabet: Alphabet = BINARY, cells: int = 1) -> "Trellis":
        """With at least so many `cells`, and as many as the precoder needs."""
        size, delay = alphabet.size, alphabet.precoder_delay
        taps = np.pad(taps, (0, max(0, max(cells, delay) + 1 - len(taps))))
        window = np.arange(size ** len(taps))[:, None] // size ** np.arange(len(taps)) % size
        inputs = (window[:, 0] + window[:, delay]) % size if delay else window[:, 0]
        return cls(alphabet.amplitudes[window] @ taps, inputs, alphabet)

    @property
    def states(self) -> int:
        return len(self.outputs) // self.alphabet.size

    @property
    def memory(self) -> int:
        return (self.states.bit_length() - 1) // self.alphabet.bits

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
