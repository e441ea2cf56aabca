"""Finding the error events that matter: sets of bits from the graph, tried on the real receiver."""

import itertools
import math
from collections.abc import Container, Sequence
from typing import NamedTuple

import numpy as np

from isildpc.channels.channel import is_plain
from isildpc.codes.graph.harmful_sets import orbit_lift
from isildpc.compute.simd import LANES
from isildpc.link.tracing import as_groups, as_rows, unsatisfied_checks
from isildpc.simulation.floors.sampling.events import Events, events_of, flips_of, merged
from isildpc.simulation.floors.sampling.failures import wrong_sets
from isildpc.simulation.floors.sampling.ladder import WAVERING
from isildpc.simulation.floors.sampling.mixture import Draws, Mixture, padded
from isildpc.simulation.floors.sampling.particles import Rig, Verdict, dots, scaled
from isildpc.simulation.floors.sampling.words import WordPool

Sets = list[list[int]]
_NEAREST, _FURTHEST, _HALVINGS = 0.2, 1.3, 6
"""The range of reaches that is searched, and in how many steps."""
_MOST_MEASURED, _SAMPLE, _MOST_FOLLOWED = 1500, 256, 500
_MANY, _PATIENCE = 10_000, 1024
"""Among so many sets, a class is given up after so many in a row have not failed."""
_BRIEF = 20
"""The iterations after which a probe gives up. Sooner, large sets that are only slow would seem the worst."""
_REDRAWS = 3
_WINDOW = 0.04
_SCANNED = np.arange(0.5, 0.9, _WINDOW)
"""Failures in a narrower window, or further out, weigh little."""
_MOVED_ALIKE = 0.96
"""A turn breaks a run at the end of each circulant, and in small ones most harmful runs span such an end."""
_HELP = 0.6
"""Other noise helps a set that is no codeword to fail. So only this share of a reach past a half counts."""


class Suspect(NamedTuple):
    """A set of columns, and the reach at which it fails without other noise."""

    columns: list[int]
    reach: float
    lift: int
    """It stands for all its turns within circulants of this size."""

    def orbit(self) -> Sets:
        if self.lift == 1:
            return [self.columns]
        return turned(self.columns, np.arange(self.lift)[:, None], self.lift).tolist()


class Probe:
    """Some sets, each on a word that favours it, and with no noise but its own shift."""

    def __init__(self, rig: Rig, pool: WordPool, sets: Sequence[Sequence[int]], point: float) -> None:
        events = events_of_sets(rig, sets)
        self.indices = padded(np.flatnonzero(events.lengths) if events.entries.size else np.zeros(1, int))
        self._rig, self._point = rig, point
        self._signal, self._shifts, log_weights = _fitted(Mixture(rig, events, point), self.indices, pool)
        self._energies = np.maximum(dots(self._shifts, self._shifts) / 2, 1e-9)
        self._log_chances = np.maximum(log_weights + self._energies, -100)

    def log_masses(self, reaches: np.ndarray) -> np.ndarray:
        return self._log_chances - self._energies * (2 * helped(reaches)) ** 2

    def _reaches_for(self, log_mass: float) -> np.ndarray:
        eased = np.sqrt(np.maximum(self._log_chances - log_mass, 0) / self._energies) / 2
        return np.minimum(_FURTHEST, np.maximum(eased, 0.5 + (eased - 0.5) / _HELP))

    def passing(self, log_mass: float) -> np.ndarray:
        """The numbers of the sets that fail at this mass."""
        return np.unique(self.indices[self._fails(self._reaches_for(log_mass))])

    def first_windows(self, reaches: np.ndarray) -> np.ndarray:
        """For each set, the lowest scanned reach at which it fails, if that is clearly below its own."""
        found = reaches.copy()
        for reach in _SCANNED[: np.searchsorted(_SCANNED, reaches.max() - _WINDOW)]:
            is_open = found[self.indices] > reach + _WINDOW
            found[self.indices[is_open & self._fails(reach * is_open)]] = reach - _WINDOW / 2
        return found

    def _fails(self, reaches: np.ndarray) -> np.ndarray:
        return self._judged(reaches).grades >= WAVERING

    def _judged(self, reaches: np.ndarray) -> Verdict:
        with self._rig.briefly(self._rig.cut_after(_BRIEF)):
            return self._rig.judge(self._signal, scaled(self._shifts, 2 * reaches), self._point)

    def reaches(self) -> np.ndarray:
        """By bisection; infinite where a set does not fail."""
        low, high = (np.full(len(self.indices), end) for end in (_NEAREST, _FURTHEST))
        has_failed = np.zeros(len(low), bool)
        for _ in range(_HALVINGS):
            fails = self._fails(middle := (low + high) / 2)
            low, high, has_failed = (
                np.where(fails, low, middle),
                np.where(fails, middle, high),
                has_failed | fails,
            )
        self._failing_at = np.where(has_failed, high, 0)
        return np.where(has_failed, (low + high) / 2, np.inf)

    def suspects(self, sets: Sets, lift: int) -> list[Suspect]:
        """Those of its `sets` that fail."""
        found = dict(zip(self.indices.tolist(), self.reaches().round(4).tolist(), strict=True))
        return [Suspect(sets[index], reach, lift) for index, reach in found.items() if reach < math.inf]

    def outcomes(self) -> Sets:
        """The sets that the receiver is left with, just beyond the `reaches`."""
        return wrong_sets(self._judged(self._failing_at).wrong)


def _fitted(mixture: Mixture, chosen: np.ndarray, pool: WordPool) -> Draws:
    """A set has one trial, so it is drawn again if no word took its pattern."""
    draws = mixture.draw(chosen, pool)
    for _ in range(_REDRAWS):
        if not len(unfit := np.flatnonzero(np.isinf(draws.log_weights))):
            break
        again, words = mixture.draw(chosen[padded(unfit)], pool), as_rows(draws.signal.words)
        words[unfit] = as_rows(again.signal.words)[: len(unfit)]
        draws.log_weights[unfit], own = again.log_weights[: len(unfit)], np.arange(len(unfit))
        draws.shifts[unfit // LANES, :, unfit % LANES] = again.shifts[own // LANES, :, own % LANES]
        draws = draws._replace(signal=mixture.rig.signal_of(as_groups(words)))
    return draws


def harmful(
    rig: Rig, sets: Sets, point: float, lift: int, known: Sequence[Sequence[int]] = ()
) -> list[Suspect]:
    """The worst of these sets, and of the sets that they lead the receiver to."""
    pool, seen, suspects = WordPool(rig), {orbit_name(columns, lift) for columns in known}, []
    sets = sets if known else _with_partners(rig, sets, lift)
    for turn in range(2):
        screened = _screened(rig, pool, sets, point, seen)
        names = dict.fromkeys(orbit_name(columns, lift) for columns in screened)
        candidates, sets = [list(name) for name in names if name not in seen], []
        seen |= names.keys()
        for first in range(0, len(candidates), rig.batch):
            probe = Probe(rig, pool, some := candidates[first : first + rig.batch], point)
            suspects += probe.suspects(some, lift)
            sets += probe.outcomes() if turn == 0 and (first < _MOST_FOLLOWED or lift > 1) else []
    return suspects


def worsened(rig: Rig, suspects: Sequence[Suspect], point: float) -> list[Suspect]:
    """Those that fail clearly sooner than was found, each with its new reach.

    An oscillating decoder can fail on a set in a window of reaches and recover beyond it. Bisection steps
    over such a window, which can hold most of the set's failures.
    """
    pool, suspects, found = WordPool(rig), sorted(suspects, key=lambda one: one.reach), list[Suspect]()
    for first in range(0, len(suspects), rig.batch):
        some = suspects[first : first + rig.batch]
        probe = Probe(rig, pool, [one.columns for one in some], point)
        reaches = probe.first_windows(np.array([one.reach for one in some])).round(4).tolist()
        found += [one._replace(reach=new) for one, new in zip(some, reaches, strict=True) if new < one.reach]
    return found


def link_lift(rig: Rig) -> int:
    """The size of the code's circulants, if a set and its turns are alike on the channel too; or else 1."""
    experiment, sent = rig.experiment, rig.layout.sent.astype(np.int64)
    if (lift := orbit_lift(experiment.code)) == 1 or is_plain(experiment.channel):
        return lift
    places = np.zeros(experiment.code.n, np.int64)
    places[sent] = range(len(sent))
    moves = places[turned(sent, 1, lift)] - places[sent]
    usual = int(np.median(moves))
    is_alike = np.mean(moves == usual) > _MOVED_ALIKE and not usual % rig.alphabet.bits
    return lift if is_alike else 1


def _with_partners(rig: Rig, sets: Sets, lift: int) -> Sets:
    """Behind a precoder, a set flips all later symbols unless its bits pair up. So each gets partners."""
    alphabet = rig.alphabet
    if not (turn := alphabet.precoder_delay * alphabet.bits) or lift == 1 or rig.experiment.is_shuffled:
        return sets
    paired = (set(columns) ^ set(turned(columns, turn, lift).tolist()) for columns in sets)
    return sets + [sorted(columns) for columns in paired if columns]


def _screened(rig: Rig, pool: WordPool, sets: Sets, point: float, seen: Container[tuple[int, ...]]) -> Sets:
    """Of many sets, those that fail at the one mass which a sample says that few enough reach.

    The `seen` ones have their say in that mass, and are not tried again.
    """
    if len(sets) <= _MOST_MEASURED:
        return sets
    sample = Probe(rig, pool, [sets[index] for index in rig.random.permutation(len(sets))[:_SAMPLE]], point)
    log_masses = np.sort(sample.log_masses(np.minimum(sample.reaches(), 10)))[::-1]
    log_mass = log_masses[min(len(log_masses) - 1, 1 + _SAMPLE * _MOST_MEASURED // len(sets))] - 1
    if not (sets := [columns for columns in sets if tuple(columns) not in seen]):
        return []
    kept, classes, patience = list[int](), np.zeros(len(sets)), math.inf
    if len(sets) > _MANY:
        classes, patience = classes_of(rig, sets), _PATIENCE
    order = np.argsort(-Mixture(rig, events_of_sets(rig, sets), point).log_masses().round(1), kind="stable")
    for kind in np.unique(classes):
        # Those of a class that the channel favours come first. Once none fails for long, the rest will not.
        own, misses = order[classes[order] == kind], 0
        for first in range(0, len(own), rig.batch):
            probe = Probe(rig, pool, [sets[index] for index in own[first : first + rig.batch]], point)
            failed = probe.passing(log_mass)
            kept += own[first + failed].tolist()
            if (misses := 0 if len(failed) else misses + rig.batch) >= patience:
                break
    return [sets[index] for index in sorted(kept, key=lambda index: len(sets[index]))[: 3 * _MOST_MEASURED]]


def harmful_runs(rig: Rig, suspects: Sequence[Suspect], point: float, lift: int) -> list[Suspect]:
    """Among the sums of each set and its next turns. A run of wrong symbols can cost the channel little."""
    experiment, alphabet, runs = rig.experiment, rig.alphabet, []
    if lift == 1 or experiment.is_shuffled or is_plain(experiment.channel):
        return []
    worst = sorted(suspects, key=lambda suspect: len(suspect.columns) * suspect.reach**2)[
        : _MOST_MEASURED // 3
    ]
    for (columns, _, _), turns in itertools.product(worst, [(1,), (2,), (1, 2)]):
        summed = set(columns)
        for turn in turns:
            summed ^= set(turned(columns, turn * alphabet.bits, lift).tolist())
        runs += [sorted(summed)] if summed else []
    return harmful(rig, runs, point, lift, [suspect.columns for suspect in suspects])


def turned(columns: Sequence[int] | np.ndarray, turns: int | np.ndarray, lift: int) -> np.ndarray:
    return np.subtract(columns, np.mod(columns, lift)) + np.add(columns, turns) % lift


def orbit_name(columns: Sequence[int], lift: int) -> tuple[int, ...]:
    """The same for all the turns of a set within the circulants."""
    if lift == 1:
        return tuple(sorted(columns))
    block = min(columns) // lift
    origins = (column % lift for column in columns if column // lift == block)
    return min(tuple(sorted(at - at % lift + (at - origin) % lift for at in columns)) for origin in origins)


def events_of_sets(rig: Rig, sets: Sequence[Sequence[int]], ways: np.ndarray | None = None) -> Events:
    """One for each set, on random words. The `ways` are as for `events_of`."""
    words, lists = rig.random_words(rig.batch), []
    for first in range(0, len(sets), rig.batch):
        flips = flips_of(sets[first : first + rig.batch], rig.experiment.code.n)
        own = None if ways is None else ways[first : first + rig.batch]
        lists.append(events_of(rig, words[: len(flips)], flips, own))
    return merged(lists).at(np.arange(len(sets)))


def events_of_suspects(rig: Rig, suspects: Sequence[Suspect]) -> Events:
    """One for each, with the reach at which it fails amid other noise."""
    events = events_of_sets(rig, [suspect.columns for suspect in suspects])
    return events._replace(reaches=helped(np.array([suspect.reach for suspect in suspects])))


def ranked(rig: Rig, suspects: Sequence[Suspect], point: float) -> tuple[list[Suspect], np.ndarray]:
    """The most harmful first, with the logarithms of their orbits' masses."""
    if not suspects:
        return [], np.zeros(0)
    events = events_of_suspects(rig, suspects)
    log_masses = Mixture(rig, events, point).log_masses() + np.log([one.lift for one in suspects])
    order = np.argsort(-log_masses, kind="stable")
    order = order[events.lengths[order] > 0]
    return [suspects[index] for index in order], log_masses[order]


def classes_of(rig: Rig, sets: Sets) -> np.ndarray:
    """A number for each set's class (a, b)."""
    code, numbers = rig.experiment.code, []
    for first in range(0, len(sets), rig.batch):
        bits = as_rows(flips_of(sets[first : first + rig.batch], code.n))
        numbers.append(
            bits.sum(axis=1, dtype=int) * (code.m + 1) + unsatisfied_checks(code, bits).sum(axis=1, dtype=int)
        )
    return np.concatenate(numbers)[: len(sets)]


def helped(reaches: np.ndarray) -> np.ndarray:
    return np.minimum(reaches, 0.5 + _HELP * (reaches - 0.5))
