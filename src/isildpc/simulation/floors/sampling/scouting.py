"""Finding the error events that matter: sets of bits from the graph, tried on the real receiver."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from isildpc.channels.channel import alphabet_of, is_plain
from isildpc.link.tracing import as_rows, unsatisfied_checks
from isildpc.simulation.floors.sampling.events import Events, events_of, flips_of, merged
from isildpc.simulation.floors.sampling.failures import wrong_sets
from isildpc.simulation.floors.sampling.ladder import WAVERING
from isildpc.simulation.floors.sampling.mixture import Mixture, padded
from isildpc.simulation.floors.sampling.particles import Rig, Verdict, by_lane, dots, resampled
from isildpc.simulation.floors.sampling.words import WordPool

Sets = list[list[int]]
_NEAREST, _FURTHEST, _HALVINGS = 0.2, 1.3, 6
"""The range of reaches that is searched, and in how many steps."""
_MOST_MEASURED, _SAMPLE, _MOST_FOLLOWED = 1500, 256, 500
_MANY, _PATIENCE = 10_000, 1024
"""Among so many sets, a class is given up after so many in a row have not failed."""
_USUAL_ENTRIES, _ENTRIES_AN_EDGE, _LEAST_SHARE = 8000, 100, 0.02
"""The mixture has room for so many entries that scoring a frame costs about as much as decoding it."""
_REACHED = -6.0
"""Annealing gets to the failures of an event at whose shift the logarithm of the score is above this."""
_HELP = 0.6
"""Other noise helps a set that is no codeword to fail. So only this share of a reach past a half counts."""


class Suspect(NamedTuple):
    """A set of columns that stands for its orbit, and the reach at which it fails without other noise."""

    columns: list[int]
    reach: float


class _Probe:
    """Some sets, each on a word that favours it, and with no noise but its own shift."""

    def __init__(self, rig: Rig, pool: WordPool, sets: Sequence[Sequence[int]], point: float) -> None:
        events = events_of_sets(rig, sets)
        self.indices = padded(
            np.flatnonzero(np.diff(events.starts)) if events.entries.size else np.zeros(1, int)
        )
        self._rig, self._point = rig, point
        self._signal, self._shifts, log_weights = Mixture(rig, events, point).draw(self.indices, pool)
        self._energies = np.maximum(dots(self._shifts, self._shifts) / 2, 1e-9)
        self._log_chances = np.maximum(log_weights + self._energies, -100)

    def log_masses(self, reaches: np.ndarray) -> np.ndarray:
        return self._log_chances - self._energies * (2 * _helped(reaches)) ** 2

    def reaches_for(self, log_mass: float) -> np.ndarray:
        helped = np.sqrt(np.maximum(self._log_chances - log_mass, 0) / self._energies) / 2
        return np.minimum(_FURTHEST, np.maximum(helped, 0.5 + (helped - 0.5) / _HELP))

    def fails(self, reaches: np.ndarray) -> np.ndarray:
        return self._judged(reaches).grades >= WAVERING

    def _judged(self, reaches: np.ndarray) -> Verdict:
        with self._rig.briefly():
            return self._rig.judge(self._signal, self._shifts * by_lane(2 * reaches), self._point)

    def reaches(self) -> np.ndarray:
        """By bisection; infinite where a set does not fail."""
        low, high = (np.full(len(self.indices), end) for end in (_NEAREST, _FURTHEST))
        has_failed = np.zeros(len(low), bool)
        for _ in range(_HALVINGS):
            fails = self.fails(middle := (low + high) / 2)
            low, high, has_failed = (
                np.where(fails, low, middle),
                np.where(fails, middle, high),
                has_failed | fails,
            )
        self._failing_at = np.where(has_failed, high, 0)
        return np.where(has_failed, (low + high) / 2, np.inf)

    def outcomes(self) -> Sets:
        """The sets that the receiver is left with, just beyond the `reaches`."""
        return wrong_sets(self._judged(self._failing_at).wrong)


def harmful(
    rig: Rig, sets: Sets, point: float, lift: int, known: Sequence[Sequence[int]] = ()
) -> list[Suspect]:
    """The worst of these sets, and of the sets that they lead the receiver to."""
    pool, seen, suspects = WordPool(rig), {orbit_name(columns, lift) for columns in known}, []
    sets = sets if known else _with_partners(rig, sets, lift)
    for turn in range(2):
        names = dict.fromkeys(orbit_name(columns, lift) for columns in _screened(rig, pool, sets, point))
        candidates, sets = [list(name) for name in names if name not in seen], []
        seen |= names.keys()
        for first in range(0, len(candidates), rig.batch):
            probe = _Probe(rig, pool, candidates[first : first + rig.batch], point)
            found = dict(
                zip((first + probe.indices).tolist(), probe.reaches().round(4).tolist(), strict=True)
            )
            suspects += [
                Suspect(candidates[index], reach) for index, reach in found.items() if reach < math.inf
            ]
            sets += probe.outcomes() if turn == 0 and (first < _MOST_FOLLOWED or lift > 1) else []
    return suspects


def _with_partners(rig: Rig, sets: Sets, lift: int) -> Sets:
    """Behind a precoder, a set flips all later symbols unless its bits pair up. So each gets partners."""
    alphabet = alphabet_of(rig.experiment.channel)
    if not (turn := alphabet.precoder_delay * alphabet.bits) or lift == 1 or rig.experiment.is_shuffled:
        return sets
    paired = (set(columns) ^ set(_turned(columns, turn, lift).tolist()) for columns in sets)
    return sets + [sorted(columns) for columns in paired if columns]


def _screened(rig: Rig, pool: WordPool, sets: Sets, point: float) -> Sets:
    """Of many sets, those that fail at the one mass which a sample says that few enough reach."""
    if len(sets) <= _MOST_MEASURED:
        return sets
    sample = _Probe(rig, pool, [sets[index] for index in rig.random.permutation(len(sets))[:_SAMPLE]], point)
    log_masses = np.sort(sample.log_masses(np.minimum(sample.reaches(), 10)))[::-1]
    log_mass = log_masses[min(len(log_masses) - 1, 1 + _SAMPLE * _MOST_MEASURED // len(sets))] - 1
    kept, classes = list[int](), _classes(rig, sets)
    order = np.argsort(-Mixture(rig, events_of_sets(rig, sets), point).log_masses().round(1), kind="stable")
    for kind in np.unique(classes) if len(sets) > _MANY else [None]:
        # Those of a class that the channel favours come first. Once none fails for long, the rest will not.
        own, misses = order if kind is None else order[classes[order] == kind], 0
        for first in range(0, len(own), rig.batch):
            probe = _Probe(rig, pool, [sets[index] for index in own[first : first + rig.batch]], point)
            failed = np.unique(probe.indices[probe.fails(probe.reaches_for(log_mass))])
            kept += own[first + failed].tolist()
            if (misses := 0 if len(failed) else misses + rig.batch) >= _PATIENCE:
                break
    return [sets[index] for index in sorted(kept, key=lambda index: len(sets[index]))[: 3 * _MOST_MEASURED]]


def harmful_runs(rig: Rig, suspects: Sequence[Suspect], point: float, lift: int) -> list[Suspect]:
    """Among the sums of each set and its next turns. A run of wrong symbols can cost the channel little."""
    experiment, alphabet, runs = rig.experiment, alphabet_of(rig.experiment.channel), []
    if lift == 1 or experiment.is_shuffled or is_plain(experiment.channel):
        return []
    worst = sorted(suspects, key=lambda suspect: len(suspect.columns) * suspect.reach**2)[
        : _MOST_MEASURED // 3
    ]
    for (columns, _), turns in itertools.product(worst, [(1,), (2,), (1, 2)]):
        summed = set(columns)
        for turn in turns:
            summed ^= set(_turned(columns, turn * alphabet.bits, lift).tolist())
        runs += [sorted(summed)] if summed else []
    return harmful(rig, runs, point, lift, [suspect.columns for suspect in suspects])


def _turned(columns: Sequence[int], turns: int | np.ndarray, lift: int) -> np.ndarray:
    return np.subtract(columns, np.mod(columns, lift)) + np.add(columns, turns) % lift


def orbit_name(columns: Sequence[int], lift: int) -> tuple[int, ...]:
    """The same for all the turns of a set within the circulants."""
    if lift == 1:
        return tuple(sorted(columns))
    block = min(columns) // lift
    origins = (column % lift for column in columns if column // lift == block)
    return min(tuple(sorted(at - at % lift + (at - origin) % lift for at in columns)) for origin in origins)


def assembled(
    rig: Rig, suspects: Sequence[Suspect], lift: int, points: Sequence[float]
) -> tuple[Events, float]:
    """The events that matter most at these points, and the share of the mass that had no room.

    The suspects' orbits are taken in order of mass. One whose failures the others reach is not needed.
    """
    events, sets = merged([]), [suspect.columns for suspect in suspects]
    own = events_of_sets(rig, sets)._replace(
        reaches=_helped(np.array([suspect.reach for suspect in suspects]))
    )
    if not own.entries.size:
        return events, 0.0
    shares, pool = shares_of_mass(rig, own, points), WordPool(rig)
    waiting = np.argsort(-shares.max(axis=0), kind="stable")
    waiting, kept = waiting[np.diff(own.starts)[waiting] > 0], np.zeros(len(points))
    usual = _USUAL_ENTRIES + 2 * rig.experiment.code.edges
    while len(waiting) and len(events.entries) < max(usual, _ENTRIES_AN_EDGE * rig.experiment.code.edges):
        if len(events.entries) > usual and (shares[:, waiting].sum(axis=1) < _LEAST_SHARE * kept).all():
            break
        taken, waiting = np.split(waiting, [max(16, events.size // 3) // lift + 1])
        orbits = [row for index in taken for row in _turned(sets[index], np.arange(lift)[:, None], lift)]
        reaches, kinds = own.reaches[taken], _classes(rig, [sets[index] for index in taken])
        new = events_of_sets(rig, orbits)._replace(
            reaches=np.repeat(reaches, lift), kinds=np.repeat(kinds, lift)
        )
        events, kept = (
            merged([events, new.at(np.flatnonzero(np.diff(new.starts)))]).distinct(),
            kept + shares[:, taken].sum(axis=1),
        )
        if len(events.entries) > usual / 4:
            waiting = waiting[reach_of(rig, pool, events, own.at(waiting), points[-1]) < _REACHED]
    left_out = shares[:, waiting].sum(axis=1)
    return events, float((left_out / (left_out + kept + 1e-300)).max())


def reach_of(rig: Rig, pool: WordPool, events: Events, others: Events, point: float) -> np.ndarray:
    """The logarithm of the events' score at the shift of each of the others."""
    scorer, mixture, scores = Mixture(rig, events, point), Mixture(rig, others, point), [np.zeros(0)]
    for first in range(0, others.size, rig.batch):
        signal, shifts, _ = mixture.draw(padded(np.arange(first, min(first + rig.batch, others.size))), pool)
        scores.append(scorer.log_scores(signal.symbols, shifts))
    return np.concatenate(scores)[: others.size]


def novelty(rig: Rig, known: Events, events: Events, points: Sequence[float]) -> float:
    """The mass of the events, over that of those which the `known` ones reach."""
    if not events.size or not known.size:
        return math.inf if events.size else 1.0
    shares = shares_of_mass(rig, events, points).mean(axis=0)
    sample = events.at(resampled(shares, 2 * rig.batch, rig.random))
    return 1 / max(1e-3, float((reach_of(rig, WordPool(rig), known, sample, points[-1]) >= _REACHED).mean()))


def shares_of_mass(rig: Rig, events: Events, points: Sequence[float]) -> np.ndarray:
    """[point, event]: each event's share of the mass."""
    log_masses = np.array([Mixture(rig, events, point).log_masses() for point in points])
    log_masses[:, np.diff(events.starts) == 0] = -1e9
    return np.exp(log_masses - np.logaddexp.reduce(log_masses, axis=1, keepdims=True))


def events_of_sets(rig: Rig, sets: Sequence[Sequence[int]]) -> Events:
    """One for each set, on random words."""
    words, lists = rig.random_words(rig.batch), []
    for first in range(0, len(sets), rig.batch):
        flips = flips_of(sets[first : first + rig.batch], rig.experiment.code.n)
        lists.append(events_of(rig, words[: len(flips)], flips))
    return merged(lists).at(np.arange(len(sets)))


def _classes(rig: Rig, sets: Sets) -> np.ndarray:
    """A number for each set's class (a, b)."""
    code, numbers = rig.experiment.code, []
    for first in range(0, len(sets), rig.batch):
        bits = as_rows(flips_of(sets[first : first + rig.batch], code.n))
        numbers.append(
            bits.sum(axis=1, dtype=int) * (code.m + 1) + unsatisfied_checks(code, bits).sum(axis=1, dtype=int)
        )
    return np.concatenate(numbers)[: len(sets)]


def _helped(reaches: np.ndarray) -> np.ndarray:
    return np.minimum(reaches, 0.5 + _HELP * (reaches - 0.5))
