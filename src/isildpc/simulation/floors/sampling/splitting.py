"""Splitting: from counted failures, lower the noise in steps, keep the frames that still fail, and mix them.

It needs no theory of the code. But it can miss a kind of failure that is rare where it starts.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from isildpc.simulation.floors.sampling.drift import Drift, deviations
from isildpc.simulation.floors.sampling.events import Events
from isildpc.simulation.floors.sampling.failures import Failures, failures_of
from isildpc.simulation.floors.sampling.harvest import Harvest
from isildpc.simulation.floors.sampling.ladder import FAILED, Ladder
from isildpc.simulation.floors.sampling.mixture import Mixture
from isildpc.simulation.floors.sampling.moves import Walker, has_few_failures
from isildpc.simulation.floors.sampling.particles import (
    Particles,
    Rig,
    Rows,
    joined,
    largest_crowd,
    resampled,
    scaled,
)

_PARTICLES = 128
_ROUNDS, _STEPS = 3, 4
"""A level has so many rounds of so many Markov steps. After each, the next and the last level are tried."""
_SURVIVAL, _FEWEST_SURVIVORS, _MOST_GROWTH = 0.35, 0.025, 1.4
"""Smaller steps would lose more of the ragged failures, since `_gains` cannot follow them for long."""
_MOST_COUNTED, _MOST_LEVELS, _MOST_BARREN = 2**10, 200, 3
"""The frames for each one that is wanted; the levels; and those in a row at which frames are only slow."""
_LARGEST_STEP, _LAST_POINT = 3.0, 70.0
"""In dB."""
_SHORTEST = 0.2
"""As a share of the longest step so far. Frames that fail by luck are lost in shorter ones just the same."""
_BRIEFEST = 50
"""The walk gives up on a frame after half of the receiver's iterations, if those are at least so many.

Sooner, frames that are only slow would crowd out the failures. The real receiver judges each level.
"""


class Level(NamedTuple):
    point: float
    failures: Failures
    wrong: np.ndarray


class _Arrival(NamedTuple):
    kept: np.ndarray
    """The share of each particle that still has its grade's worth."""
    rows: Rows
    factors: np.ndarray
    """On the weights of those that are kept at all."""
    survival: float
    """The share of their worth that arrives. Slow frames outlast a step that leaves too few failures."""


class _Passage(NamedTuple):
    """The way to a neighbouring level. The noise is pushed on the way down, and pulled on the way back."""

    rig: Rig
    worth: np.ndarray
    """Of each grade when the particles passed. The way back must undo just that, however the ladder tilts."""
    drift: Drift
    point: float
    push: float

    def forward(self, particles: Particles) -> _Arrival:
        noise, factors = self.drift.pushed(particles, self.push)
        there, kept = self._tried(particles, noise)
        survival = kept @ self.worth[there.verdict.grades] / self.worth[particles.verdict.grades].sum()
        return _Arrival(kept, there.rows(np.flatnonzero(kept)), (kept * factors)[kept > 0], survival)

    def still_away(self, particles: Particles, away: np.ndarray) -> np.ndarray:
        """Those of the particles that are `away` which could not have come from there."""
        kept = self._tried(particles, scaled(self.drift.pulled(particles, self.push), away))[1]
        return away & (self.rig.random.random(len(away)) >= kept)

    def _tried(self, particles: Particles, noise: np.ndarray) -> tuple[Particles, np.ndarray]:
        there, worth = self.rig.particles(particles.signal, noise, self.point), self.worth
        return there, np.minimum(1, worth[there.verdict.grades] / worth[particles.verdict.grades])


def descend(rig: Rig, events: Events, start: float, care: int = 1) -> Iterator[Level]:
    """Levels from the point `start` on, for as long as any frame fails. The events only score them.

    It takes about `care` times the work. Markov steps at the deep levels free the particles of a waterfall,
    and more particles catch the few lines that come to outweigh all others. So the two share it.
    """
    with rig.briefly(rig.cut_after(max(_BRIEFEST, rig.experiment.receiver.iterations // 2))):
        yield from _levels(rig, events, start, care)


def _levels(rig: Rig, events: Events, start: float, care: int) -> Iterator[Level]:
    crowd = min(math.isqrt(care), largest_crowd(rig.experiment.code.n))
    count, mixing = crowd * _PARTICLES, care / crowd
    rows, mass, ladder = counted_failures(rig, start, math.sqrt(crowd) * _PARTICLES)
    if not mass:
        return
    weights = np.full(len(rows.grades), mass / len(rows.grades))
    point, step = start, min(1.0, 8 / rig.steps**0.5)
    walker = Walker(rig, ladder, math.log(mass))
    drift = Drift(rig, rig.from_rows(rows.at(resampled(weights, count, rig.random))))
    slope, before, barren, longest = drift.first_slope, None, 0, 0.0
    for _ in range(_MOST_LEVELS):
        if not weights.any() or point > _LAST_POINT or barren == _MOST_BARREN:
            return
        weights = walker.balance(rows.grades, weights, math.log(weights.sum()))
        particles, mass = rig.from_rows(rows.at(resampled(weights, count, rig.random))), weights.sum()
        push = drift.length(particles, math.log(mass), slope * step)
        ahead = _Passage(rig, ladder.worth, drift, point + step, push)
        arrivals, failing, away = [], [], [np.full(count, before is not None)]
        steps = round(_STEPS * mixing ** min(1.0, (deviations(math.log(mass)) - 2) / 2.5))
        for _ in range(_ROUNDS):
            walker.walk(particles, point, steps)
            failing.append(particles.verdict.grades == FAILED)
            arrivals.append(ahead.forward(particles))
            away.append(before.still_away(particles, away[-1]) if before and away[-1].any() else away[-1])
        own = mass / count * _gains(np.array(away[1:]))
        level = _level(rig, events, walker, particles, point, own, np.array(failing))
        barren = 0 if level else barren + 1
        yield from [level] if level else []
        shortest = max(1e-3, _SHORTEST * longest)
        while (survival := _survival(arrivals)) < _FEWEST_SURVIVORS and step > shortest:
            step /= 2
            ahead = ahead._replace(point=point + step, push=ahead.push / 2)
            arrivals, own = [ahead.forward(particles)], own.sum(axis=0, keepdims=True)
        rows = joined([one.rows for one in arrivals])
        weights = np.concatenate(
            [row[one.kept > 0] * one.factors for row, one in zip(own, arrivals, strict=True)]
        )
        slope = max(0.0, math.log(mass / max(weights.sum(), 1e-300))) / step
        before, point = ahead._replace(point=point), ahead.point
        # Ragged failures are lost in any step, however small, and as many new ones then turn up.
        survival = np.clip(survival / max(0.3, 1 - away[1].mean()), 1e-3, 0.99)
        longest, growth = max(longest, step), (math.log(_SURVIVAL) / math.log(survival)) ** 0.7
        step = min(_LARGEST_STEP, max(step * min(_MOST_GROWTH, growth), _SHORTEST * longest))


def _survival(arrivals: list[_Arrival]) -> float:
    return float(np.mean([one.survival for one in arrivals]))


def _level(
    rig: Rig,
    events: Events,
    walker: Walker,
    particles: Particles,
    point: float,
    weights: np.ndarray,
    failing: np.ndarray,
) -> Level | None:
    """The weights, and which particles fail, are given for each round. None if no failure is reached."""
    whole = weights.sum(axis=0)
    # A choice by the last round alone would keep that round just where it is low.
    if has_few_failures(failing, weights) or not particles.failing_weight(whole):
        particles, whole = walker.climbed(particles, whole, point)
    else:
        whole[failing[-1]] *= (weights * failing).sum() / particles.failing_weight(whole)
    if rig.cut:
        with rig.briefly(None):
            walker, particles, whole = walker.in_earnest(particles, whole, point)
            particles, whole = walker.climbed(particles, whole, point)
    if not particles.failing_weight(whole):
        return None
    scores = np.zeros(len(particles))
    if events.size:
        scores = Mixture(rig, events.eased(), point).log_scores(particles.signal.symbols, particles.noise)
    return Level(point, failures_of(rig, particles, point, whole, scores), particles.verdict.wrong)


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


def counted_failures(rig: Rig, point: float, wanted: float = _PARTICLES) -> tuple[Rows, float, Ladder]:
    """Random frames with a grade, each kept as often as it is worth on the ladder; and their share of all."""
    harvest = Harvest(rig, wanted, _MOST_COUNTED * wanted)
    while not harvest.is_over:
        harvest.add(rig.particles(rig.signal_of(rig.random_words(rig.batch)), rig.normal(rig.batch), point))
    return harvest.rows(), len(harvest.numbers) / harvest.frames, harvest.ladder
