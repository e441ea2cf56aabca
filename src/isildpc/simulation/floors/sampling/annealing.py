"""Importance sampling from the mixture, annealed towards the true law of failures.

A shift along an event is never quite the way that the receiver fails, so plain weights would rest on a few
frames. Instead the mixture's failures become particles with the weight r / (r + bar), and the bar is lowered
in steps. The result is the error rate of the frames whose score r is above the last bar.
"""

import math
from typing import NamedTuple

import numpy as np

from isildpc.simulation.floors.sampling.events import Events
from isildpc.simulation.floors.sampling.failures import Failures, failures_of, share_below
from isildpc.simulation.floors.sampling.mixture import LOWEST_LOG_BAR, Mixture
from isildpc.simulation.floors.sampling.moves import Guide, Walker
from isildpc.simulation.floors.sampling.particles import FAILED, Particles, Rig, Rows, joined, resampled
from isildpc.simulation.floors.sampling.words import WordPool

PARTICLES = 128
_STEPS, _MOST_STAGES = 8, 40
_DROP = 1.5
"""The fall of the bar's logarithm in a stage."""
_MOST_DRAWN = 2**14
_SAFETY = 30
"""The bar stays so many times above the mean score. Then few failures of other causes pass it by chance."""
_SETTLED = 0.02


class Annealed(NamedTuple):
    log_bar: float
    failures: Failures
    wrong: np.ndarray
    growth: float
    """How fast the logarithm of the rate still rose with that of the falling bar."""
    confirmed: float
    """The rate, over that of the rig which gave up early. It is 1 if the rig did not."""


def anneal(rig: Rig, events: Events, point: float, care: int = 1) -> Annealed | None:
    """None if the mixture is of no use here: its events are too common, or make no failures.

    With more `care`, each stage takes so many times the Markov steps.
    """
    mixture, walker = Mixture(rig, events, point), Walker(rig)
    log_masses = mixture.log_masses()
    log_unit = float(np.logaddexp.reduce(log_masses))
    if (lowest_bar := max(log_unit + math.log(_SAFETY), LOWEST_LOG_BAR)) > 0:
        return None
    rows, chosen, weights = _drawn(mixture, log_masses - log_unit, log_unit, point)
    if not weights.any():
        return None
    particles, chosen, weights = _renewed(rig, rows, chosen, weights, events.kinds[chosen], 0.0)
    scores = mixture.log_scores(particles.signal.symbols, particles.noise)
    guide = Guide(mixture, max(lowest_bar, float(np.quantile(scores, 0.7))), scores, chosen)
    weights = weights * np.exp(-np.logaddexp(scores, guide.log_bar))
    for stage in range(_MOST_STAGES):
        weights = walker.balance(particles.verdict.grades, weights)
        below = share_below(guide.log_scores, guide.log_bar)
        rows, kinds = particles.rows(np.arange(PARTICLES)), events.kinds[guide.chosen]
        particles, picked, weights = _renewed(rig, rows, np.arange(PARTICLES), weights, kinds, below)
        guide.log_scores, guide.chosen = guide.log_scores[picked], guide.chosen[picked]
        walker.walk(particles, point, care * _STEPS, guide)
        guide.chosen = mixture.blamed(particles.signal.symbols, particles.noise, guide.log_scores)
        below = share_below(guide.log_scores, guide.log_bar)
        shares, growths, _ = _by_kind(events.kinds[guide.chosen], weights, below)
        is_settled = (shares * growths * _prospects(growths) ** 2).sum() < _SETTLED
        if is_settled or guide.log_bar <= lowest_bar or stage == _MOST_STAGES - 1:
            break
        log_bar = max(lowest_bar, guide.log_bar - _DROP)
        weights *= np.exp(
            np.logaddexp(guide.log_scores, guide.log_bar) - np.logaddexp(guide.log_scores, log_bar)
        )
        guide.log_bar = log_bar
    suspected = weights @ (particles.verdict.grades == FAILED)
    if rig.is_brief:
        weights, rig.is_brief = weights / walker.worth[particles.verdict.grades], False
        particles = rig.particles(particles.signal, particles.noise, point)
    failed = weights * (particles.verdict.grades == FAILED)
    failures = failures_of(rig, particles, point, weights * math.exp(log_unit), guide.log_scores)
    growth, confirmed = failed @ below / (failed.sum() or 1), failed.sum() / suspected if suspected else 1
    return Annealed(guide.log_bar, failures, particles.verdict.wrong, float(growth), float(confirmed))


def _drawn(
    mixture: Mixture, log_shares: np.ndarray, log_unit: float, point: float
) -> tuple[Rows, np.ndarray, np.ndarray]:
    """The mixture's frames that fail or waver, their events, and their weights in units of the mean score."""
    rig, pool = mixture.rig, WordPool(mixture.rig)
    # The masses are only a guess at the events' rates, so unlikely ones get more than their share.
    odds = np.exp(0.75 * np.maximum(log_shares, -200))
    totals, _, kinds = _by_kind(mixture.events.kinds, odds, 0.0)
    odds /= np.sqrt(totals[kinds])
    odds /= odds.sum()
    found, events, weights, frames = list[Rows](), list[np.ndarray](), [], 0
    while sum(map(len, events)) < 2 * PARTICLES and frames < _MOST_DRAWN:
        chosen = resampled(odds, rig.batch, rig.random)
        signal, shifts, log_weights = mixture.draw(chosen, pool)
        shifts += rig.normal(rig.batch)
        particles = rig.particles(signal, shifts, point)
        kept, frames = np.flatnonzero(particles.verdict.grades * np.isfinite(log_weights)), frames + rig.batch
        found.append(particles.rows(kept))
        events.append(chosen[kept])
        weights.append(np.exp(log_weights[kept] - log_unit) / odds[chosen[kept]])
    return joined(found), np.concatenate(events), np.concatenate(weights) / frames


def _renewed(
    rig: Rig,
    rows: Rows,
    labels: np.ndarray,
    weights: np.ndarray,
    kinds: np.ndarray,
    below: np.ndarray | float,
) -> tuple[Particles, np.ndarray, np.ndarray]:
    """Resample. A kind with little weight keeps more than its share of particles, since it may yet grow."""
    shares, growths, kinds = _by_kind(kinds, weights, below)
    favour = (_prospects(growths) ** 0.5 / np.sqrt(shares + 1e-300))[kinds]
    picked = resampled(weights * favour, PARTICLES, rig.random)
    return rig.from_rows(rows.at(picked)), labels[picked], weights @ favour / PARTICLES / favour[picked]


def _by_kind(kinds: np.ndarray, weights: np.ndarray, values: np.ndarray | float) -> tuple[np.ndarray, ...]:
    """Each kind's share of the weight and its mean value; and the kinds, numbered as in those."""
    numbers = np.unique(kinds, return_inverse=True)[1]
    totals = np.bincount(numbers, weights)
    return totals / totals.sum(), np.bincount(numbers, weights * values) / (totals + 1e-300), numbers


def _prospects(growths: np.ndarray) -> np.ndarray:
    """About how much a kind will still gain. Its log scores are taken as normal, with a deviation of 3."""
    return np.exp(5 * growths**2)
