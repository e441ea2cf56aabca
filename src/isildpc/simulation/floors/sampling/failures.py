"""What the samplers hand back: failed frames, each with its probability and its cause."""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from isildpc.link.tracing import as_rows, unsatisfied_checks
from isildpc.simulation.floors.sampling.ladder import FAILED
from isildpc.simulation.floors.sampling.particles import Particles, Rig, dots, joined

MOST_WRONG = 48
"""A failure of more bits has no class, unless it is a codeword. The waterfall is made of those."""


class Failures(NamedTuple):
    """Each array has an entry for each frame."""

    weights: np.ndarray
    """They add up to a frame error rate."""
    log_scores: np.ndarray
    bit_errors: np.ndarray
    a: np.ndarray
    """The bits that were wrong after any of the last iterations; or 0 if they have no class."""
    b: np.ndarray
    is_likelier: np.ndarray
    """Whether it ended on a codeword that is at least as likely as the one sent."""

    def scaled(self, factors: float | np.ndarray) -> "Failures":
        return Failures(self.weights * factors, *self[1:])

    def below(self, log_bar: float) -> np.ndarray:
        return share_below(self.log_scores, log_bar)

    def unreached(self, log_bar: float) -> float:
        """The share of all their weight that annealing to this bar leaves out."""
        return float(self.weights @ self.below(log_bar) / total) if (total := self.weights.sum()) else 0.0

    def to_json(self) -> list[list[Any]]:
        return [part.tolist() for part in self]


def share_below(log_scores: np.ndarray, log_bar: float | np.ndarray) -> np.ndarray:
    """For each frame, the share bar / (r + bar) of its weight that annealing to this bar leaves out."""
    return expit(log_bar - log_scores)


def failures_from(parts: Sequence[Any] = ([],) * len(Failures._fields)) -> Failures:
    return Failures(*(np.array(part, float) for part in parts))


def pooled(tables: Sequence[Failures]) -> Failures:
    return joined(list(tables) or [failures_from()])


def failures_of(
    rig: Rig, particles: Particles, point: float, weights: np.ndarray, log_scores: np.ndarray
) -> Failures:
    code, signal, (last, lately, *_) = rig.experiment.code, particles.signal, particles.verdict.wrong
    ended, wavered = as_rows(last), as_rows(lately)
    a, b = wavered.sum(axis=1, dtype=int), unsatisfied_checks(code, wavered).sum(axis=1, dtype=int)
    has_class = (a <= MOST_WRONG) | (b == 0)
    change = rig.signal_of(signal.words ^ last).clean - signal.clean
    is_likelier = 2 * rig.sigma_at(point) * dots(particles.noise, change) >= dots(change, change)
    is_likelier &= ~unsatisfied_checks(code, ended).any(axis=1)
    bit_errors = ended[:, rig.counted].sum(axis=1, dtype=int)
    columns = weights, log_scores.round(2), bit_errors, a * has_class, b * has_class, is_likelier.astype(int)
    return Failures(*(column[particles.verdict.grades == FAILED] for column in columns))


def wrong_sets(wrong: np.ndarray) -> list[list[int]]:
    """The small sets among the wrong bits of a `Verdict`, each once.

    The detector's errors often need those that follow to make a failure, so they are joined to them too.
    """
    rows = as_rows(np.concatenate([*wrong, wrong[2] | wrong[3]])).view(bool)
    sizes = np.bitwise_count(np.packbits(rows, axis=1)).sum(axis=1)
    is_small = (sizes > 0) & (sizes <= 2 * MOST_WRONG)
    columns = (np.flatnonzero(rows[is_small]) % rows.shape[1]).tolist()
    ends = sizes[is_small].cumsum().tolist()
    found = {tuple(columns[first:stop]) for first, stop in itertools.pairwise([0, *ends])}
    return list(map(list, sorted(found)))
