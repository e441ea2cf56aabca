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

from isildpc.channels.channel import alphabet_of
from isildpc.simulation.floors.sampling.events import MASK_BITS, Events, merged
from isildpc.simulation.floors.sampling.ladder import FAILED
from isildpc.simulation.floors.sampling.mixture import Mixture
from isildpc.simulation.floors.sampling.particles import Rig, dots
from isildpc.simulation.floors.sampling.runs import STRIDES
from isildpc.simulation.floors.sampling.scouting import Suspect, ranked
from isildpc.simulation.floors.sampling.words import MOST_HELD, WordPool

_LONGEST, _LENGTHS_TOGETHER = 48, 2
_REACH = 0.55
"""Here the detector has mostly taken the run. Further out the decoder fails little more often."""
_MOST_TRIALS, _ENOUGH_FAILURES = 1024, 16
_OF_THE_SUSPECTS, _OF_THE_RUNS = 1e-3, 3e-3
"""Runs with less than such a share of the mass are left out. That of the suspects is mostly far too high."""
_MOST_ENTRIES = 4_000_000


class Runs(NamedTuple):
    """The runs of one shape, at every place. With PAM, each symbol moves to a neighbouring level."""

    stride: int
    alternates: bool
    """Whether the symbols of PAM move up and down in turn."""
    lengths: list[int]
    reach: float
    """That at which an event that always fails would be as harmful."""


def bare_runs(rig: Rig, suspects: Sequence[Suspect], point: float) -> list[Runs]:
    """Those that fail often enough to matter beside the suspects."""
    bar = np.logaddexp.reduce(ranked(rig, suspects, point)[1], initial=-1e4) + math.log(_OF_THE_SUSPECTS)
    ways = (False, True) if alphabet_of(rig.experiment.channel).size > 2 else (False,)
    found = [one for shape in itertools.product(STRIDES, ways) for one in _failing(rig, *shape, point, bar)]
    found.sort(key=lambda one: -one[1])
    bar = max(bar, np.logaddexp.reduce([mass for _, mass in found], initial=-1e4) + math.log(_OF_THE_RUNS))
    entries = np.cumsum([len(ways) * rig.steps * sum(runs.lengths) for runs, _ in found])
    return [runs for runs, mass in found[: np.searchsorted(entries, _MOST_ENTRIES)] if mass > bar]


def events_of_runs(rig: Rig, found: Sequence[Runs]) -> Events:
    """Each of the `found` is a kind. Runs from one place follow each other, which makes scoring quick."""
    lists, keys = list[Events](), [np.zeros((3, 0), int)]
    for number, runs in enumerate(found):
        for length in runs.lengths:
            events = _of_length(rig, runs, length, rig.layout.symbol_cuts[-1] - runs.stride * (length - 1))
            lists.append(events._replace(kinds=events.kinds - 1 - number))
            firsts, shape = events.entries[events.starts[:-1]], 2 * runs.stride + runs.alternates
            keys.append(np.stack(np.broadcast_arrays(length, firsts, shape)))
    return merged(lists).at(np.lexsort(np.concatenate(keys, axis=1)))


def _of_length(rig: Rig, runs: Runs, length: int, places: int) -> Events:
    """From the first so many places."""
    size, members = alphabet_of(rig.experiment.channel).size, np.arange(length)
    symbols = np.arange(places)[:, None] + runs.stride * members
    masks = [size + (first + runs.alternates * members) % 2 for first in (0, 1)] if size > 2 else [1]
    entries = np.concatenate([symbols << MASK_BITS | mask for mask in masks])
    starts = np.arange(0, entries.size + 1, length)
    return Events(starts, entries.ravel(), np.full(len(entries), runs.reach), np.zeros(len(entries), int))


def _failing(
    rig: Rig, stride: int, alternates: bool, point: float, bar: float
) -> Iterator[tuple[Runs, float]]:
    """With the logarithms of their masses: from the longest that could matter, until none fails."""
    bits, symbols, pool = alphabet_of(rig.experiment.channel).bits, rig.layout.symbol_cuts[-1], WordPool(rig)
    longest = min(_LONGEST, MOST_HELD // bits, 1 + (symbols - 1) // stride)
    for last in range(longest, _LENGTHS_TOGETHER, -_LENGTHS_TOGETHER):
        runs = Runs(stride, alternates, list(range(last - _LENGTHS_TOGETHER + 1, last + 1)), _REACH)
        at_one_place = merged([_of_length(rig, runs, length, 1) for length in runs.lengths])
        log_mass = np.logaddexp.reduce(Mixture(rig, at_one_place, point).log_masses()) + math.log(symbols)
        if log_mass < bar:
            continue
        share, energy = _tried(Mixture(rig, events_of_runs(rig, [runs]), point), pool, point)
        if not share:
            return
        reach = round(_REACH * math.sqrt(1 - math.log(share) / energy), 4)
        yield runs._replace(reach=reach), log_mass + math.log(share)


def _tried(mixture: Mixture, pool: WordPool, point: float) -> tuple[float, float]:
    """The share of the runs that fail amid other noise, and the nats that a shift along one costs."""
    rig, trials, failures = mixture.rig, 0, 0
    while trials < _MOST_TRIALS and failures < _ENOUGH_FAILURES:
        signal, shifts, _ = mixture.draw(rig.random.integers(mixture.events.size, size=rig.batch), pool)
        failures += int((rig.judge(signal, shifts + rig.normal(rig.batch), point).grades == FAILED).sum())
        trials += rig.batch
    return failures / trials, float(np.median(dots(shifts, shifts))) / 2
