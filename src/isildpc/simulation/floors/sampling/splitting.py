"""Splitting: from counted failures, lower the noise in steps, keep the frames that still fail, and mix them.

It needs no theory of the code. But it can miss a kind of failure that is rare where it starts.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from isildpc.simulation.floors.sampling.events import Events
from isildpc.simulation.floors.sampling.failures import Failures, failures_of
from isildpc.simulation.floors.sampling.mixture import Mixture
from isildpc.simulation.floors.sampling.moves import Walker
from isildpc.simulation.floors.sampling.particles import (
    FAILED,
    Particles,
    Rig,
    Rows,
    Signal,
    Verdict,
    joined,
    resampled,
)

PARTICLES = 128
_ROUNDS, _STEPS = 3, 4
"""A level has so many rounds of so many Markov steps. After each, the next and the last level are tried."""
_SURVIVAL = 0.22
"""Smaller steps would lose more of the ragged failures, since `_gains` cannot follow them for long."""
_MOST_COUNTED, _MOST_LEVELS, _MOST_BARREN = 2**17, 200, 3
"""The last is the number of levels in a row at which frames are only slow, and none fails."""
_SMALLEST_STEP, _LARGEST_STEP, _LAST_POINT = 1e-3, 3.0, 70.0
"""In dB."""


class Level(NamedTuple):
    point: float
    failures: Failures
    wrong: np.ndarray


def descend(rig: Rig, events: Events, start: float) -> Iterator[Level]:
    """Levels from the point `start` on, for as long as any frame fails. The events only score them."""
    walker, point, before = Walker(rig), start, None
    (rows, mass), step = counted_failures(rig, start), min(1.0, 6 / math.sqrt(rig.steps))
    weights, barren = np.ones(len(rows.grades)), 0
    for _ in range(_MOST_LEVELS):
        if not weights.any() or point > _LAST_POINT or barren == _MOST_BARREN:
            return
        balanced = walker.balance(rows.grades, weights)
        mass *= balanced.sum() / weights.sum()
        particles = rig.from_rows(rows.at(resampled(balanced, PARTICLES, rig.random)))
        snapshots, failing, away = [], [], [np.full(PARTICLES, before is not None)]
        for _ in range(_ROUNDS):
            walker.walk(particles, point, _STEPS)
            failing.append(particles.verdict.grades == FAILED)
            snapshots.append(_carried(rig, walker, particles, point + step))
            returns = 1 if before is None or not away[-1].any() else _kept(rig, walker, particles, before)[1]
            away.append(away[-1] & (rig.random.random(PARTICLES) >= returns))
        own = mass / PARTICLES * _gains(np.array(away[1:]))
        whole, barren = own.sum(axis=0), barren + 1
        if failed := float(whole @ failing[-1]):
            barren = 0
            scores = _log_scores(rig, events, particles, point)
            failures = failures_of(rig, particles, point, whole * (own * failing).sum() / failed, scores)
            yield Level(point, failures, particles.verdict.wrong)
        while (survival := float(np.mean([kept for _, kept in snapshots]))) < 0.025 and step > _SMALLEST_STEP:
            step /= 2
            snapshots, own = [_carried(rig, walker, particles, point + step)], whole[None]
        rows = joined([there.rows(np.flatnonzero(kept)) for there, kept in snapshots])
        weights = np.concatenate(
            [(row * kept)[kept > 0] for row, (_, kept) in zip(own, snapshots, strict=True)]
        )
        before, point, mass = point, point + step, weights.sum()
        growth = math.log(_SURVIVAL) / math.log(min(max(survival, 1e-3), 0.99))
        step = min(_LARGEST_STEP, step * min(2, growth**0.7))


def _gains(away: np.ndarray) -> np.ndarray:
    """[round, particle]: weights that add the failures which were none at the level before.

    Less noise can make a good frame fail, since the LLRs scale too. Each particle starts as a failure of both
    levels. By Kac's lemma, its states until it is one again are a fair sample of this level. So each round
    for which it has stayed `away` adds 1, which that round and the later ones share. One factor for all the
    particles would move weight from kinds of failure that are often new to kinds that seldom are.
    """
    added = away.astype(float)
    added[0] += 1
    # Those that are still away are the slow ones. In runs of 16 rounds they returned at half the last pace.
    added[-1] *= 1 + 2 * away[-1].sum() / (away[-2].sum() - away[-1].sum() + 1)
    return np.cumsum(added / np.arange(len(away), 0, -1)[:, None], axis=0)


def counted_failures(rig: Rig, point: float) -> tuple[Rows, float]:
    """Random frames that fail or waver, and their share of all."""
    found, frames = list[Rows](), 0
    while sum(len(rows.grades) for rows in found) < PARTICLES and frames < _MOST_COUNTED:
        particles = rig.particles(rig.signal_of(rig.random_words(rig.batch)), rig.normal(rig.batch), point)
        found, frames = [*found, particles.rows(np.flatnonzero(particles.verdict.grades))], frames + rig.batch
    rows = joined(found)
    return rows, len(rows.grades) / frames


def _carried(rig: Rig, walker: Walker, particles: Particles, point: float) -> tuple[Particles, np.ndarray]:
    """Copies of the particles at another point, and the share of its weight that each keeps there."""
    verdict, kept = _kept(rig, walker, particles, point)
    return Particles(Signal(*map(np.copy, particles.signal)), particles.noise.copy(), verdict), kept


def _kept(rig: Rig, walker: Walker, particles: Particles, point: float) -> tuple[Verdict, np.ndarray]:
    verdict = rig.judge(particles.signal, particles.noise, point)
    worth, own = walker.worth[verdict.grades], walker.worth[particles.verdict.grades]
    return verdict, np.minimum(1, worth / np.maximum(own, 1e-300))


def _log_scores(rig: Rig, events: Events, particles: Particles, point: float) -> np.ndarray:
    if not events.size:
        return np.zeros(len(particles))
    return Mixture(rig, events, point).log_scores(particles.signal.symbols, particles.noise)
