"""Markov steps that mix particles inside the set of frames that fail.

Each step proposes a change that leaves the law of the words and the noise as it is, and keeps it if the frame
still has a grade.
"""

import copy
import math
from dataclasses import dataclass

import numpy as np

from isildpc.channels.channel import is_plain
from isildpc.compute.scratch import scratch
from isildpc.compute.simd import rows_like
from isildpc.simulation.floors.sampling.drift import deviations
from isildpc.simulation.floors.sampling.entries import MASK_BITS
from isildpc.simulation.floors.sampling.kernels import renew_noise, scale_frames
from isildpc.simulation.floors.sampling.ladder import FAILED, Ladder
from isildpc.simulation.floors.sampling.metropolis import accept, apply_guide, scattered
from isildpc.simulation.floors.sampling.mixture import Mixture
from isildpc.simulation.floors.sampling.particles import Particles, Rig, Signal, dots, resampled
from isildpc.simulation.floors.sampling.words import USUALLY_HELD, WordPool

_WANTED_ACCEPTANCE = 0.28
_SMOOTH, _RAGGED = 1.0, 0.7
"""The size of a nudge times the deviations of the rate. Behind a flat boundary it would be about 2."""
_ALLOWANCES, _AT_SLOPES = (1.0, 2.5), (0.5, 1.0)
"""In a waterfall the ladder is steep, and the steps smaller by such a factor, though it is not ragged."""
_STEEPER, _FLATTER = 1.2, -0.4
"""The most that the ladder is tilted at once."""
_FEW_FAILURES, _MOST_CLIMBS, _CLIMB, _CLIMBING_STEPS = 0.08, 6, 1.0, 4
"""Below this share of failures, copies climb the ladder: in so many tilts of this size, and steps after each.
"""
_HOPELESS = 0.01
"""Words whose steps have shrunk to this are seldom changed: a large failure needs too much of its data."""
_KINDS = "nudge", "redraw", "nudge", "word"


@dataclass
class Guide:
    """With it, the law of a particle is also weighted by r / (r + bar), where r is the mixture's score.

    Each particle is tied to one event, and steps around that event's shift.
    """

    mixture: Mixture
    log_bar: float
    log_scores: np.ndarray
    chosen: np.ndarray

    def follow(self, picked: np.ndarray) -> None:
        self.log_scores, self.chosen = self.log_scores[picked], self.chosen[picked]


def has_few_failures(failing: np.ndarray, weights: np.ndarray) -> bool:
    return bool(weights[failing].sum() < _FEW_FAILURES * weights.sum())


class Walker:
    """It learns the size of each kind of step from how often it is kept."""

    def __init__(self, rig: Rig, ladder: Ladder, log_rate: float, pool: WordPool | None = None) -> None:
        self._rig, self.ladder, self._taken = rig, ladder, 0
        nudge = 1.5 / deviations(log_rate)
        self._sizes = {"nudge": nudge, "redraw": 0.56 * nudge**2, "word": 0.5}
        self._pool = None if is_plain(rig.experiment.channel) else pool or WordPool(rig, USUALLY_HELD)

    def balance(self, grades: np.ndarray, weights: np.ndarray, log_rate: float) -> np.ndarray:
        """Keep slow frames from crowding out the failures. Gives the weights under the new worth.

        Where frames fail by the luck of a long oscillation, favouring them would freeze the particles. The
        steps show that by shrinking, and the ladder then stays flat.
        """
        smoothness = self._sizes["nudge"] * deviations(log_rate)
        smoothness *= np.interp(self.ladder.slope, _AT_SLOPES, _ALLOWANCES)
        most = _STEEPER if smoothness > _SMOOTH else 0.0 if smoothness > _RAGGED else _FLATTER
        return self.ladder.tilt(grades, weights, _FLATTER, most)

    def in_earnest(
        self, particles: Particles, weights: np.ndarray, point: float
    ) -> tuple["Walker", Particles, np.ndarray]:
        """For particles that were graded under a cut that has ended: a flat ladder, and new grades on it."""
        walker, weights = self._on(Ladder()), weights / self.ladder.worth[particles.verdict.grades]
        judged = self._rig.particles(particles.signal, particles.noise, point)
        return walker, judged, weights * walker.ladder.worth[judged.verdict.grades]

    def _on(self, ladder: Ladder) -> "Walker":
        walker = copy.copy(self)
        walker.ladder, walker._sizes = ladder, dict(self._sizes)
        return walker

    def climbed(
        self, particles: Particles, weights: np.ndarray, point: float, guide: Guide | None = None
    ) -> tuple[Particles, np.ndarray]:
        """Copies that have been led up the ladder until enough fail.

        The failures keep their expected weight.
        """
        rig, climber = self._rig, self._on(Ladder(self.ladder.slope))
        for _ in range(_MOST_CLIMBS):
            if not weights.any() or not has_few_failures(particles.verdict.grades == FAILED, weights):
                break
            weights = climber.ladder.tilt(particles.verdict.grades, weights, 0, _CLIMB)
            picked = resampled(weights, len(weights), rig.random)
            particles, weights = rig.from_rows(particles.rows(picked)), np.full(len(picked), weights.mean())
            if guide:
                guide.follow(picked)
            climber.walk(particles, point, _CLIMBING_STEPS, guide)
        return particles, weights

    def walk(self, particles: Particles, point: float, steps: int, guide: Guide | None = None) -> None:
        shifts = None
        for _ in range(steps):
            self._taken += 1
            kind = _KINDS[self._taken % len(_KINDS)]
            if kind == "word" and not self._tries_a_word():
                kind = "redraw"
            if guide and shifts is None:
                shifts = guide.mixture.shifts(particles.signal.symbols, guide.chosen)
            kept = self._step(kind, particles, point, guide, shifts)
            shifts = None if kind == "word" else shifts
            self._sizes[kind] = min(
                1.5, max(1e-3, self._sizes[kind] * math.exp(1.5 * (kept - _WANTED_ACCEPTANCE)))
            )

    def _tries_a_word(self) -> bool:
        return self._pool is not None and (self._sizes["word"] > _HOPELESS or self._taken % 24 < 4)

    def _step(
        self, kind: str, particles: Particles, point: float, guide: Guide | None, shifts: np.ndarray | None
    ) -> float:
        rig, signal, count = self._rig, particles.signal, len(particles)
        sizes = scattered(self._sizes[kind], rig.random.random(count))
        noise, log_odds = particles.noise, np.zeros(count)
        if kind != "word":
            noise = self._other_noise(kind, noise, shifts, sizes)
        elif guide and shifts is not None:
            signal = self._other_words(signal, noise := noise - shifts, guide, sizes)
            noise += (moved := guide.mixture.shifts(signal.symbols, guide.chosen))
            log_odds = (dots(shifts, shifts) - dots(moved, moved)) / 2
        else:
            signal = self._other_words(signal, noise, guide, sizes)
        worth, grades = self.ladder.worth, particles.verdict.grades
        hurdles = rig.random.random(count) * worth[grades]
        if guide:
            log_scores = guide.mixture.log_scores(signal.symbols, noise, guide.log_bar)
            is_open = apply_guide(hurdles, log_odds, guide.log_scores, log_scores, guide.log_bar)
            # A step that is lost already need not be decoded in earnest.
            scale_frames(noise, is_open, noise)
        proposed, kept = rig.particles(signal, noise, point), np.empty(count, bool)
        share = accept(hurdles, worth, grades, proposed.verdict.grades, kept)
        particles.adopt(proposed, kept)
        if guide:
            np.copyto(guide.log_scores, log_scores, where=kept)
        return share

    def _other_noise(
        self, kind: str, noise: np.ndarray, shifts: np.ndarray | None, sizes: np.ndarray
    ) -> np.ndarray:
        out, state = rows_like(noise), scratch("generator", 4, dtype=np.uint32)
        centres = noise[:0] if shifts is None else shifts
        renew_noise(noise, centres, sizes.astype(np.float32), kind == "redraw", self._rig.key(), state, out)
        return out

    def _other_words(
        self, signal: Signal, noise: np.ndarray, guide: Guide | None, sizes: np.ndarray
    ) -> Signal:
        """The symbols that matter most are held. Their choice ignores the word, which keeps its law."""
        rig, bits = self._rig, self._rig.alphabet.bits
        assert self._pool is not None
        symbols = rig.layout.symbol_cuts[-1]
        claims = rig.filtered(noise, matched=True)[:, :symbols] ** 2
        claims = claims.transpose(0, 2, 1).reshape(-1, symbols)
        if guide:
            own = guide.mixture.events.at(guide.chosen).packed()
            claims[np.repeat(np.arange(own.size), own.lengths), (own.entries >> MASK_BITS) % rig.steps] += 20
        claims[:, 1:] += 0.3 * claims[:, :-1]
        claims[:, :-1] += 0.3 * claims[:, 1:]
        most = min(self._pool.most_held // bits, symbols)
        best = np.argpartition(-claims, most - 1, axis=1)[:, :most]
        best = np.take_along_axis(best, np.argsort(-np.take_along_axis(claims, best, axis=1), axis=1), axis=1)
        # A larger step holds fewer symbols. Now and then one is let go, so that all data can change.
        is_held = np.arange(most) < most * (1 - np.sqrt(sizes[:, None]))
        is_held &= rig.random.random(best.shape) > 0.1 * rig.random.random((len(best), 1))
        places = np.where(is_held[..., None], best[..., None] * bits + np.arange(bits), -1).reshape(
            len(best), -1
        )
        (words,), _ = self._pool.varied(signal.words, places, np.zeros(places.shape, np.uint8))
        return rig.signal_of(words)
