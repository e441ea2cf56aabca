"""From the suspects to the events of the mixture: those that matter most, as far as it has room."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from isildpc.simulation.floors.sampling.events import Events, merged, pool_for, ranges
from isildpc.simulation.floors.sampling.mixture import Mixture, padded
from isildpc.simulation.floors.sampling.particles import Rig, resampled
from isildpc.simulation.floors.sampling.precoding import ways_of
from isildpc.simulation.floors.sampling.scouting import (
    Suspect,
    classes_of,
    events_of_sets,
    events_of_suspects,
)
from isildpc.simulation.floors.sampling.words import WordPool

_Test = Callable[[np.ndarray], np.ndarray]
_USUAL_ENTRIES, _ENTRIES_AN_EDGE, _LEAST_SHARE = 8000, 100, 0.02
"""The mixture has room for so many entries that scoring a frame costs about as much as decoding it."""
_REACHED = -6.0
"""Annealing gets to the failures of an event at whose shift the logarithm of the score is above this."""


def assembled(rig: Rig, suspects: Sequence[Suspect], points: Sequence[float]) -> tuple[Events, float]:
    """The events that matter most at these points, and the share of the mass that had no room.

    The suspects' orbits are taken in order of mass. One whose failures the others reach is not needed.
    """
    events, own = merged([]), events_of_suspects(rig, suspects)
    if not own.entries.size:
        return events, 0.0
    ways = ways_of(rig.alphabet, np.array([len(suspect.columns) for suspect in suspects]))
    sizes = ways * [suspect.lift for suspect in suspects]  # in events
    shares, pool = shares_of_mass(rig, own, points) * sizes, WordPool(rig)
    waiting = np.argsort(-shares.max(axis=0), kind="stable")
    waiting, kept = waiting[own.lengths[waiting] > 0], np.zeros(len(points))
    usual = _USUAL_ENTRIES + 2 * rig.experiment.code.edges

    def are_needed(indices: np.ndarray) -> np.ndarray:
        if len(events.entries) <= usual / 4:
            return np.ones(len(indices), bool)
        scores = reach_of(rig, pool, events, own.at(indices), points[-1])
        return np.isnan(scores) | (scores < _REACHED)

    left_out = 0.0
    while len(waiting):
        if len(events.entries) > usual:
            needed = _needed_mass(rig, are_needed, waiting, shares[:, waiting])
            is_full = len(events.entries) >= _ENTRIES_AN_EDGE * rig.experiment.code.edges
            if is_full or (needed < _LEAST_SHARE * kept).all():
                left_out = float((needed / (needed + kept + 1e-300)).max())
                break
        taken, waiting = _next_needed(rig, are_needed, waiting, sizes, max(16, events.size // 3))
        if not len(taken):
            break
        kinds = classes_of(rig, [suspects[index].columns for index in taken])
        sets = [row for index in taken for row in suspects[index].orbit() for _ in range(ways[index])]
        new = events_of_sets(rig, sets, ranges(0 * taken, sizes[taken]))._replace(
            reaches=np.repeat(own.reaches[taken], sizes[taken]), kinds=np.repeat(kinds, sizes[taken])
        )
        events = merged([events, new.at(np.flatnonzero(new.lengths))]).distinct()
        kept += shares[:, taken].sum(axis=1)
    # Scoring is far quicker where events of one length follow each other.
    return events.at(np.argsort(events.lengths, kind="stable")).packed(), left_out


def _next_needed(
    rig: Rig, are_needed: _Test, waiting: np.ndarray, sizes: np.ndarray, room: int
) -> tuple[np.ndarray, np.ndarray]:
    """The first suspects that are needed, until their orbits pass the `room`; and those that still wait."""
    needed = waiting[:0]
    while len(waiting) and sizes[needed].sum() <= room:
        tried, waiting = np.split(waiting, [rig.batch])
        needed = np.append(needed, tried[are_needed(tried)])
    taken, spare = np.split(needed, [np.searchsorted(np.cumsum(sizes[needed]), room, side="right") + 1])
    return taken, np.append(spare, waiting)


def _needed_mass(rig: Rig, are_needed: _Test, waiting: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """For each point, the share of the mass that lies in waiting suspects which are needed. It is sampled."""
    odds = (shares / (shares.sum(axis=1, keepdims=True) + 1e-300)).mean(axis=0) + 1e-300
    sample = resampled(odds, rig.batch, rig.random)
    return (shares[:, sample] / odds[sample]) @ are_needed(waiting[sample]) * odds.sum() / rig.batch


def reach_of(rig: Rig, pool: WordPool, events: Events, others: Events, point: float) -> np.ndarray:
    """The logarithm of the events' score at the shift of each of the others; NaN where no word fitted."""
    scorer, mixture, scores = Mixture(rig, events, point), Mixture(rig, others, point), [np.zeros(0)]
    for first in range(0, others.size, rig.batch):
        chosen = padded(np.arange(first, min(first + rig.batch, others.size)))
        signal, shifts, log_weights = mixture.draw(chosen, pool)
        own = scorer.log_scores(signal.symbols, shifts, _REACHED)
        scores.append(np.where(np.isinf(log_weights), np.nan, own))
    return np.concatenate(scores)[: others.size]


def novelty(rig: Rig, known: Events, events: Events, points: Sequence[float]) -> float:
    """The mass of the events, over that of those which the `known` ones reach."""
    if not events.size or not known.size:
        return math.inf if events.size else 1.0
    shares = shares_of_mass(rig, events, points).mean(axis=0)
    sample = events.at(resampled(shares, 2 * rig.batch, rig.random))
    reaches = reach_of(rig, pool_for(rig, sample), known, sample, points[-1])
    fitted = reaches[~np.isnan(reaches)]
    return 1 / max(1e-3, float(np.mean(fitted >= _REACHED))) if len(fitted) else 1.0


def shares_of_mass(rig: Rig, events: Events, points: Sequence[float]) -> np.ndarray:
    """[point, event]: each event's share of the mass."""
    log_masses = np.array([Mixture(rig, events, point).log_masses() for point in points])
    log_masses[:, events.lengths == 0] = -1e9
    return np.exp(log_masses - np.logaddexp.reduce(log_masses, axis=1, keepdims=True))
