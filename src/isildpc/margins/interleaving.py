"""How many Reed-Solomon words must share the frames of an LDPC code, so that its failures can be mended.

With a depth of D words, each word takes every D-th symbol of a frame. A failed frame then gives each word
only a few of its wrong symbols. How many is drawn from real failures.
"""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from isildpc.margins.baselines import SYMBOL_BITS, ReedSolomon
from isildpc.simulation.floors.sampling.ladder import FAILED
from isildpc.simulation.floors.sampling.particles import Rig
from isildpc.simulation.floors.sampling.splitting import counted_failures

_FAILURES, _MOST_TRIES = 200, 12
_SLACK = 2.0
"""The factor by which the output may miss its target. That is a few per cent at the input, or 0.005 dB."""


class Bursts(NamedTuple):
    """Some failed frames."""

    frame_bits: int
    symbols: list[int]
    """The wrong Reed-Solomon symbols of each."""
    bits: int
    """The wrong bits of all."""

    @property
    def frame_symbols(self) -> int:
        return -(-self.frame_bits // SYMBOL_BITS)


def sampled_bursts(rig: Rig, point: float) -> Bursts:
    symbols, bits, starts = list[int](), 0, np.arange(0, len(rig.counted), SYMBOL_BITS)
    for _ in range(_MOST_TRIES):
        rows = counted_failures(rig, point)[0]
        wrong = rows.bits[rows.grades == FAILED, 1][:, rig.counted]
        symbols += np.maximum.reduceat(wrong, starts, axis=1).sum(axis=1).tolist()
        bits += int(wrong.sum())
        if len(symbols) >= _FAILURES:
            break
    return Bursts(len(rig.counted), symbols, bits)


def least_depth(bursts: Bursts, outer: ReedSolomon, ber: float, target: float) -> int:
    """In words, where the frames have this bit error rate. At the most, a word takes one symbol of each."""
    taken, size = 1, bursts.frame_symbols
    while bursts.bits and taken < min(size, outer.n):
        if output_ber(bursts, outer, ber, taken + 1) > _SLACK * target:
            break
        taken += 1
    return 1 if taken == outer.n else math.ceil(size / taken)


def output_ber(bursts: Bursts, outer: ReedSolomon, ber: float, taken: int) -> float:
    """After the outer decoder, if each word takes so many symbols from each frame."""
    fer = min(1.0, ber * bursts.frame_bits * len(bursts.symbols) / bursts.bits)
    frames, rest = divmod(outer.n, taken)
    chances, power = _wrong_among(bursts, fer, rest), _wrong_among(bursts, fer, taken)
    while frames:
        chances = np.convolve(chances, power) if frames % 2 else chances
        frames //= 2
        power = np.convolve(power, power) if frames else power
    kept = (np.arange(len(chances)) * chances)[outer.corrects + 1 :].sum()
    return float(kept / outer.n * bursts.bits / (SYMBOL_BITS * sum(bursts.symbols)))


def _wrong_among(bursts: Bursts, fer: float, taken: int) -> np.ndarray:
    """The chances of 0, 1, 2, ... wrong ones among so many symbols of a frame."""
    size, chances = bursts.frame_symbols, np.zeros(taken + 1)
    for wrong, frames in Counter(bursts.symbols).items():
        met = np.arange(max(0, taken + wrong - size), min(taken, wrong) + 1)
        ways = _log_ways(wrong, met) + _log_ways(size - wrong, taken - met) - _log_ways(size, taken)
        chances[met] += fer * frames / len(bursts.symbols) * np.exp(ways)
    chances[0] += 1 - fer
    return chances


def _log_ways(among: int, chosen: np.ndarray | int) -> np.ndarray:
    return gammaln(among + 1) - gammaln(chosen + 1) - gammaln(among - chosen + 1)
