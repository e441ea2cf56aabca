"""What links ship today, by formulas: an ideal decision-feedback equaliser, alone or before Reed-Solomon."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from isildpc.channels.volts import mean
from isildpc.compute.roots import root_between

SYMBOL_BITS = 10
_FURTHEST = 1000.0
"""In dB."""


class ReedSolomon(NamedTuple):
    name: str
    label: str
    n: int
    k: int

    @property
    def rate(self) -> float:
        return self.k / self.n

    @property
    def corrects(self) -> int:
        return (self.n - self.k) // 2

    def output_ber(self, ber: float) -> float:
        """With independent errors. A word with more wrong symbols than it corrects keeps them all."""
        if not ber:
            return 0.0
        wrong, counts = -math.expm1(SYMBOL_BITS * math.log1p(-ber)), np.arange(1, self.n + 1)
        log_ways = np.cumsum(np.log((self.n + 1 - counts) / counts))
        chances = np.exp(log_ways + counts * math.log(wrong) + (self.n - counts) * math.log1p(-wrong))
        return float((counts * chances)[self.corrects :].sum()) / self.n * ber / wrong

    def input_ber(self, target: float) -> float:
        def excess(log_ber: float) -> float:
            return math.log(self.output_ber(math.exp(log_ber)) / target)

        return math.exp(root_between(excess, math.log(1e-9), math.log(0.1), 1e-10))


REED_SOLOMON = {
    code.name: code for code in (ReedSolomon("rs528", "KR4", 528, 514), ReedSolomon("rs544", "KP4", 544, 514))
}
KP4 = REED_SOLOMON["rs544"]


def slicer_snr(snr: np.ndarray, rise_db: float = 0.0) -> float:
    """That of an unbiased MMSE equaliser whose decisions are right, once all noise has risen by so much."""
    return math.expm1(mean(np.log1p(snr * 10 ** (-rise_db / 10))))


def dfe_ber(snr: np.ndarray, pam: int, rise_db: float = 0.0) -> float:
    return _neighbours(pam) * math.erfc(math.sqrt(1.5 * slicer_snr(snr, rise_db) / (pam**2 - 1))) / 2


def dfe_margin(snr: np.ndarray, pam: int, ber: float) -> float:
    """The dB by which the noise can rise before the bit error rate is `ber`."""
    needed = NormalDist().inv_cdf(ber / _neighbours(pam)) ** 2 * (pam**2 - 1) / 3
    return root_between(lambda rise: math.log(slicer_snr(snr, rise) / needed), -_FURTHEST, _FURTHEST, 1e-9)


def _neighbours(pam: int) -> float:
    """A level's neighbours, for each of its bits. With Gray labels each costs one bit."""
    return 2 * (pam - 1) / (pam * math.log2(pam))
