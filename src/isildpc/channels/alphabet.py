"""What enters the filter: the amplitudes of the symbols, their labels, and the precoder."""

import functools
import math
from dataclasses import dataclass

import numpy as np

SIZES = (2, 4, 8)
PRECODER_DELAYS = (1, 2)


@dataclass(frozen=True)
class Alphabet:
    """Evenly spaced amplitudes of unit energy, numbered from the highest and Gray labelled.

    Bits pick a number u. With a precoder of delay d, the number sent is x[t] = u[t] - x[t - d] modulo `size`.

    >>> Alphabet(4).labels, (Alphabet(4).amplitudes * 5**0.5).round().tolist()
    ((0, 1, 3, 2), [3.0, 1.0, -1.0, -3.0])
    """

    size: int = 2
    precoder_delay: int = 0
    """0 without a precoder."""

    @functools.cached_property
    def bits(self) -> int:
        return self.size.bit_length() - 1

    @property
    def is_nonlinear(self) -> bool:
        """Whether the labels of the symbols sent are no sums of the bits, as behind PAM's precoder."""
        return self.size > 2 and self.precoder_delay > 0

    @functools.cached_property
    def amplitudes(self) -> np.ndarray:
        return np.arange(self.size - 1, -self.size, -2) / math.sqrt((self.size**2 - 1) / 3)

    @functools.cached_property
    def labels(self) -> tuple[int, ...]:
        """The bits of each number, the first one highest. Kernels are compiled for its length."""
        return tuple(number ^ (number >> 1) for number in range(self.size))

    @functools.cached_property
    def one_bit_distances(self) -> np.ndarray:
        """For each symbol and each of its bits, half the distance to the symbol that differs in just that
        bit.
        """
        by_label = self.amplitudes[np.argsort(self.labels)]
        others = np.arange(self.size)[:, None] ^ (1 << np.arange(self.bits))
        return np.abs(by_label[:, None] - by_label[others]).ravel() / 2

    def surrounding_response(self, taps: np.ndarray, symbols: int) -> np.ndarray:
        """What the symbols of number 0 before and after a frame add to its samples, the tail included."""
        reached = np.append(0, np.cumsum(taps))
        steps = np.arange(symbols + len(taps) - 1)
        inside = reached[np.minimum(steps + 1, len(taps))] - reached[np.maximum(steps + 1 - symbols, 0)]
        return self.amplitudes[0] * (reached[-1] - inside)


BINARY = Alphabet()
