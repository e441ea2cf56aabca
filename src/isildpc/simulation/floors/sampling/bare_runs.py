"""Runs of wrong symbols that stop the decoder with no help from the graph.

A run that the detector takes for the signal hands the decoder many errors, all with large LLRs. Whether it
recovers turns on the other noise and on the data, so one trial of a run says little. But runs are so near
that they can make the floor if one in a hundred fails. So all runs of about one length are tried together.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from isildpc.simulation.floors.sampling.entries import MASK_BITS
from isildpc.simulation.floors.sampling.events import Events, merged, pool_for
from isildpc.simulation.floors.sampling.ladder import FAILED
from isildpc.simulation.floors.sampling.mixture import Mixture
from isildpc.simulation.floors.sampling.particles import Rig
from isildpc.simulation.floors.sampling.runs import STRIDES
from isildpc.simulation.floors.sampling.scouting import Suspect, ranked
from isildpc.simulation.floors.sampling.words import MOST_HELD

_RAREST_DATA = 1e-15
"""The longest run has as many bits as a word can hold, or needs data that are so rare."""
_SHORTEST, _GROWTH = 3, 1.15
"""Lengths are tried together if they differ by less than this factor, or by 1."""
_BEYOND_HALFWAY = 5.0
"""In nats: runs are tried so far beyond the point at which the detector takes them, where enough fail."""
_MOST_TRIALS, _ENOUGH_FAILURES = 2048, 16
_OF_THE_SUSPECTS, _OF_THE_RUNS = 1e-3, 3e-3
"""Runs with less than such a share of the mass are left out. That of the suspects is mostly far too high."""
_MOST_EVENTS = 300_000


class Runs(NamedTuple):
    """The runs of one shape, at every place. With PAM, each symbol moves to a neighbouring level."""

    stride: int
    alternates: bool
    """Whether the symbols of PAM move up and down in turn."""
    lengths: list[int]
    reach: float
    """That at which an event that always fails would be as harmful."""

    @property
    def shape(self) -> tuple[int, bool]:
        return self.stride, self.alternates


def bare_runs(rig: Rig, suspects: Sequence[Suspect], point: float) -> list[Runs]:
    """Those that fail often enough to matter beside the suspects."""
    bar = np.logaddexp.reduce(ranked(rig, suspects, point)[1], initial=-1e4) + math.log(_OF_THE_SUSPECTS)
    ways = (False, True) if rig.alphabet.size > 2 else (False,)
    found = [one for shape in itertools.product(STRIDES, ways) for one in _failing(rig, *shape, point, bar)]
    found.sort(key=lambda one: -one[1])
    bar = max(bar, np.logaddexp.reduce([mass for _, mass in found], initial=-1e4) + math.log(_OF_THE_RUNS))
    counts = np.cumsum([len(ways) * rig.steps * len(runs.lengths) for runs, _ in found])
    return [runs for runs, mass in found[: np.searchsorted(counts, _MOST_EVENTS)] if mass > bar]


def events_of_runs(rig: Rig, found: Sequence[Runs]) -> Events:
    """Each of the `found` is a kind. Runs from one place follow each other, which makes scoring quick."""
    size, lists = rig.alphabet.size, list[Events]()
    for stride, alternates in sorted({runs.shape for runs in found}):
        own = [(runs, -1 - number) for number, runs in enumerate(found) if runs.shape == (stride, alternates)]
        by_length = sorted((length, runs.reach, kind) for runs, kind in own for length in runs.lengths)
        lengths, reaches, kinds = map(np.array, zip(*by_length, strict=True))
        for phase, way in itertools.product(range(stride), (0, 1) if size > 2 else (0,)):
            # Each run is a slice of one that goes through the whole frame.
            symbols = np.arange(phase, rig.layout.symbol_cuts[-1], stride)
            masks = size + (way + alternates * np.arange(len(symbols))) % 2 if size > 2 else 1
            starts, at = np.nonzero(np.arange(len(symbols))[:, None] + lengths <= len(symbols))
            lists.append(Events(starts, lengths[at], symbols << MASK_BITS | masks, reaches[at], kinds[at]))
    return merged(lists)


def _failing(
    rig: Rig, stride: int, alternates: bool, point: float, bar: float
) -> Iterator[tuple[Runs, float]]:
    """With the logarithms of their masses: from the longest that could matter, until none fails.

    The first group without a failure is given too, since it has the more mass, and annealing reaches further.
    """
    has_failed = False
    for lengths in reversed(_lengths(rig, stride)):
        events = events_of_runs(rig, [Runs(stride, alternates, lengths, 0.5)])
        halfway, twice_as_dear = (_log_mass(rig, events, point, reach) for reach in (0.5, 0.5**0.5))
        if (log_mass := halfway - _BEYOND_HALFWAY) < bar:
            continue
        energy = max(halfway - twice_as_dear, 1)
        failures, trials = _tried(rig, events, point, math.sqrt(1 + _BEYOND_HALFWAY / energy) / 2)
        if has_failed := has_failed or failures > 0:
            log_share = math.log(max(failures, 0.5) / trials)
            reach = math.sqrt(1 + (_BEYOND_HALFWAY - log_share) / energy) / 2
            yield Runs(stride, alternates, lengths, round(reach, 4)), log_mass + log_share
        if not failures:
            return


def _lengths(rig: Rig, stride: int) -> list[list[int]]:
    """In the groups that are tried together. A symbol can move unless it is at the last level."""
    alphabet, groups, first = rig.alphabet, [], _SHORTEST
    allowed = math.log(_RAREST_DATA) / math.log(1 - 1 / alphabet.size)
    longest = int(min(allowed, MOST_HELD / alphabet.bits, rig.layout.symbol_cuts[-1] / stride))
    while first <= longest:
        groups.append(list(range(first, min(longest, max(first + 1, int(_GROWTH * first))) + 1)))
        first = groups[-1][-1] + 1
    return groups


def _log_mass(rig: Rig, events: Events, point: float, reach: float) -> float:
    return float(np.logaddexp.reduce(Mixture(rig, events.reaching(reach), point).log_masses()))


def _tried(rig: Rig, events: Events, point: float, reach: float) -> tuple[int, int]:
    """How many of these events fail amid other noise, in how many trials."""
    mixture, pool, failures, trials = Mixture(rig, events.reaching(reach), point), pool_for(rig, events), 0, 0
    while trials < _MOST_TRIALS and failures < _ENOUGH_FAILURES:
        signal, shifts, _ = mixture.draw(rig.random.integers(events.size, size=rig.batch), pool)
        failures += int((rig.judge(signal, shifts + rig.normal(rig.batch), point).grades == FAILED).sum())
        trials += rig.batch
    return failures, trials
