"""A sampler's first particles: of fresh frames, the failures and a fitting share of the slow ones."""

import math

import numpy as np

from isildpc.simulation.floors.sampling.ladder import FAILED, Ladder
from isildpc.simulation.floors.sampling.particles import Particles, Rig, Rows, joined

_STEEPEST_TILT = 3.0
"""How far one batch of frames may tilt the ladder."""
_LEAST_HOPED = 0.25
"""The share of the wanted frames that is taken to fail. If none does, enough slow ones are left to climb."""


class Harvest:
    """It keeps each frame as often as it is worth on a ladder, which it tilts until enough of those fail."""

    def __init__(self, rig: Rig, wanted: float, most_frames: float) -> None:
        self.ladder, self.frames, self._wanted, self._most_frames = Ladder(), 0, wanted, most_frames
        self.numbers = np.zeros(0, int)
        """Of the frames that are kept, among all that were added."""
        self._random, self._counts = rig.random, np.zeros(FAILED + 1)
        self._kept, self._marks = list[Rows](), np.zeros(0)

    @property
    def is_over(self) -> bool:
        return len(self.numbers) >= self._wanted or self.frames >= self._most_frames

    def add(self, particles: Particles) -> None:
        grades, graded = np.arange(FAILED + 1), np.flatnonzero(particles.verdict.grades)
        self._counts += np.bincount(particles.verdict.grades, minlength=len(grades))
        # The ladder may only get steeper, so it waits for failures that chance has held back.
        hoped, failures = self._counts.copy(), self._counts[FAILED]
        hoped[FAILED] = max(failures + 3 + 2 * math.sqrt(failures), _LEAST_HOPED * self._wanted)
        before = self.ladder.slope
        self.ladder.tilt(grades, hoped * self.ladder.worth, 0, _STEEPEST_TILT)
        if self.ladder.slope > before and self._kept:
            self._thin_out()
        marks = self._random.random(len(graded))
        is_kept = marks < self.ladder.worth[particles.verdict.grades[graded]]
        self._kept.append(particles.rows(graded[is_kept]))
        self._marks = np.concatenate([self._marks, marks[is_kept]])
        self.numbers = np.concatenate([self.numbers, self.frames + graded[is_kept]])
        self.frames += len(particles)

    def rows(self) -> Rows:
        return joined(self._kept)

    def _thin_out(self) -> None:
        """Drop the frames that a steeper ladder no longer keeps."""
        rows = self.rows()
        kept = np.flatnonzero(self._marks < self.ladder.worth[rows.grades])
        self._kept, self._marks, self.numbers = [rows.at(kept)], self._marks[kept], self.numbers[kept]
