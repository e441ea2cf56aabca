"""Importance sampling from the mixture, annealed towards the true law of failures.

A shift along an event is never quite the way that the receiver fails, so plain weights would rest on a few
frames. Instead the mixture's failures become particles with the weight r / (r + bar), and the bar is lowered
in steps. The result is the error rate of the frames whose score r is above the last bar.
"""

import math
from typing import NamedTuple

import numpy as np

from isildpc.compute.simd import GROUP
from isildpc.simulation.floors.sampling.events import EASE, Events
from isildpc.simulation.floors.sampling.failures import Failures, failures_of, share_below
from isildpc.simulation.floors.sampling.harvest import Harvest
from isildpc.simulation.floors.sampling.ladder import FAILED, Ladder
from isildpc.simulation.floors.sampling.mixture import LOWEST_LOG_BAR, Mixture, padded
from isildpc.simulation.floors.sampling.moves import Guide, Walker
from isildpc.simulation.floors.sampling.particles import (
    Cut,
    Particles,
    Rig,
    Rows,
    largest_crowd,
    resampled,
)

PARTICLES = 128
_STEPS, _MOST_STAGES = 8, 40
_DROP = 1.5
"""The fall of the bar's logarithm in a stage."""
_MOST_DRAWN = 2**14
_SAFETY = 30
"""The bar stays so many times above the mean score. Then few failures of other causes pass it by chance."""
_SETTLED, _USUAL_HELP = 0.02, 10.0
"""Failures with help score up to so many nats below a frame at an event's full reach. Above that, a kind
that is still to come would weigh too little to be seen.
"""
_FIRST_EFFECTIVE, _FIRST_EVENNESS = 50, 0.3
"""The first bar is the lowest that leaves this effective number of drawn frames, or this share of it."""
_TRIED_BARS = 64
_BRIEF = {"flooding": 20, "layered": 10}
"""A frame that a small set still holds after so many iterations mostly stays there."""
_CONFIRMED_A_SHARE = 1.2
"""The brief receiver serves if the share of its failures that are real is this many times its share of the
iterations.
"""
_CONFIRMED_AT_LAST = 0.5
"""If fewer of the annealed failures are real, the real receiver anneals anew."""


class Annealed(NamedTuple):
    log_bar: float
    failures: Failures
    wrong: np.ndarray
    growth: float
    """How fast the logarithm of the rate still rose with that of the falling bar."""
    is_brief: bool
    """Whether a brief receiver served, with most of its failures confirmed."""


class _Bars(NamedTuple):
    """The logarithms between which the last bar lies, unless the second is the lower."""

    lowest: float
    highest_last: float


class _Drawn(NamedTuple):
    """The mixture's frames that have a grade, each kept as often as it is worth on the ladder."""

    rows: Rows
    chosen: np.ndarray
    log_scores: np.ndarray
    weights: np.ndarray
    """In units of the mean score."""
    ladder: Ladder


def anneal(
    rig: Rig, events: Events, point: float, care: int = 1, is_trial: bool = False, may_be_brief: bool = True
) -> Annealed | None:
    """None if the mixture is of no use here: its events are too common, or make no failures.

    With more `care`, each stage takes so many times the Markov steps, and where few frames fail it draws so
    many times more. A trial draws fewer, and never anneals anew.
    """
    mixture = Mixture(rig, events.eased(), point)
    log_masses = mixture.log_masses()
    log_unit = float(np.logaddexp.reduce(log_masses))
    at_the_reach = -2 * (1 / EASE - 1) * float(np.exp(log_masses - log_unit) @ log_masses)
    bars = _Bars(_lowest_bar(log_unit), at_the_reach - _USUAL_HELP)
    if bars.lowest > at_the_reach:
        return None
    wanted = PARTICLES * (2 if is_trial else 2 + largest_crowd(rig.experiment.code.n))
    brief = rig.cut_after(_BRIEF[rig.experiment.receiver.schedule]) if may_be_brief else None
    is_brief = False
    for cut in dict.fromkeys([brief, None]):
        with rig.briefly(cut):
            drawn = _drawn(mixture, log_masses, point, wanted, care)
        if not drawn.weights.any():
            return None
        if cut and not _pays(rig, cut, _confirmed_share(rig, drawn.rows, point)):
            continue
        walker = Walker(rig, drawn.ladder, log_unit, mixture.pool)
        with rig.briefly(cut):
            particles, weights, guide = _lowered(mixture, walker, drawn, point, log_unit, bars, care)
        if cut:
            suspected = particles.failing_weight(weights)
            walker, particles, weights = walker.in_earnest(particles, weights, point)
            # Sets that only slow the decoder can crowd out its failures, and the rate then lies low.
            is_brief = suspected > 0 and particles.failing_weight(weights) / suspected > _CONFIRMED_AT_LAST
            if is_brief or is_trial:
                break
    particles, weights = walker.climbed(particles, weights, point, guide)
    failed = weights * (particles.verdict.grades == FAILED)
    failures = failures_of(rig, particles, point, weights * math.exp(log_unit), guide.log_scores)
    growth = failed @ share_below(guide.log_scores, guide.log_bar) / (failed.sum() or 1)
    return Annealed(guide.log_bar, failures, particles.verdict.wrong, float(growth), is_brief)


def lowest_bar(rig: Rig, events: Events, point: float) -> float:
    """The logarithm below which no annealing at this point would lower its bar."""
    return _lowest_bar(float(np.logaddexp.reduce(Mixture(rig, events.eased(), point).log_masses())))


def _lowest_bar(log_unit: float) -> float:
    return max(log_unit + math.log(_SAFETY), LOWEST_LOG_BAR)


def _confirmed_share(rig: Rig, rows: Rows, point: float) -> float:
    """Of the frames that failed under a cut, by a sample."""
    if not len(suspected := np.flatnonzero(rows.grades == FAILED)):
        return 0.0
    sample = rig.from_rows(rows.at(np.resize(rig.random.permutation(suspected), GROUP)))
    return float(np.mean(rig.judge(sample.signal, sample.noise, point).grades == FAILED))


def _pays(rig: Rig, cut: Cut, confirmed: float) -> bool:
    return confirmed >= _CONFIRMED_A_SHARE * cut.iterations / rig.experiment.receiver.iterations


def _lowered(
    mixture: Mixture,
    walker: Walker,
    drawn: _Drawn,
    point: float,
    log_unit: float,
    bars: _Bars,
    care: int,
) -> tuple[Particles, np.ndarray, Guide]:
    """Lower the bar until the rate levels off."""
    rig, rows = mixture.rig, drawn.rows
    guide = Guide(mixture, max(bars.lowest, _first_bar(drawn)), drawn.log_scores, drawn.chosen)
    weights = drawn.weights * np.exp(-np.logaddexp(drawn.log_scores, guide.log_bar))
    for stage in range(_MOST_STAGES):
        weights = walker.balance(rows.grades, weights, math.log(weights.sum()) + log_unit)
        picked, weights = _renewed(rig, weights, guide, rows.grades == FAILED)
        particles = rig.from_rows(rows.at(picked))
        guide.follow(picked)
        walker.walk(particles, point, care * _STEPS, guide)
        guide.chosen = mixture.blamed(
            particles.signal.symbols, particles.noise, guide.log_scores, guide.log_bar
        )
        shares, growths, _ = _growth_by_kind(weights, guide)
        is_settled = (shares * growths * _prospects(growths) ** 2).sum() < _SETTLED
        is_settled &= guide.log_bar < bars.highest_last
        if is_settled or guide.log_bar <= bars.lowest or stage == _MOST_STAGES - 1:
            break
        log_bar, rows = max(bars.lowest, guide.log_bar - _DROP), particles.rows(np.arange(PARTICLES))
        weights *= np.exp(
            np.logaddexp(guide.log_scores, guide.log_bar) - np.logaddexp(guide.log_scores, log_bar)
        )
        guide.log_bar = log_bar
    return particles, weights, guide


def _first_bar(drawn: _Drawn) -> float:
    """The failures often score above the slow frames, and a bar that suits only those rests on one or two."""
    parts = drawn.weights > 0, (drawn.weights > 0) & (drawn.rows.grades == FAILED)
    return max(_lowest_even_bar(drawn.log_scores[part], drawn.weights[part]) for part in parts if part.any())


def _lowest_even_bar(log_scores: np.ndarray, weights: np.ndarray) -> float:
    count = len(log_scores)
    stride = 1 + count // _TRIED_BARS
    bars = np.sort(log_scores)[(count - 1) % stride :: stride]  # the highest is always among them
    weights = weights * share_below(log_scores, bars[:, None])
    effective = weights.sum(axis=1) ** 2 / ((weights**2).sum(axis=1) + 1e-300)
    return float(bars[np.flatnonzero(effective >= min(_FIRST_EFFECTIVE, _FIRST_EVENNESS * effective[-1]))[0]])


def _drawn(mixture: Mixture, log_masses: np.ndarray, point: float, wanted: int, care: int) -> _Drawn:
    rig, log_unit = mixture.rig, np.logaddexp.reduce(log_masses)
    # The masses are only a guess at the events' rates, so unlikely ones get more than their share.
    odds = np.exp(0.75 * np.maximum(log_masses - log_unit, -200))
    totals, _, kinds = _by_kind(mixture.events.kinds, odds, 0.0)
    odds /= np.sqrt(totals[kinds])
    odds /= odds.sum()
    harvest = Harvest(rig, wanted, care * _MOST_DRAWN)
    events, weights = list[np.ndarray](), list[np.ndarray]()
    while not harvest.is_over:
        events.append(chosen := resampled(odds, rig.batch, rig.random))
        signal, shifts, log_weights = mixture.draw(chosen, mixture.pool)
        shifts += rig.normal(rig.batch)
        particles = rig.particles(signal, shifts, point)
        particles.verdict.grades[~np.isfinite(log_weights)] = 0
        harvest.add(particles)
        weights.append(np.exp(log_weights - log_unit) / odds[chosen])
    rows, scores = harvest.rows(), np.zeros(0)
    if count := len(rows.grades):
        graded = rig.from_rows(rows.at(padded(np.arange(count))))
        scores = mixture.log_scores(graded.signal.symbols, graded.noise)[:count]
    chosen, own = (np.concatenate(values)[harvest.numbers] for values in (events, weights))
    return _Drawn(rows, chosen, scores, own / harvest.frames, harvest.ladder)


def _renewed(
    rig: Rig, weights: np.ndarray, guide: Guide, failing: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Resample. A kind with little weight keeps more than its share of particles, since it may yet grow."""
    shares, growths, kinds = _growth_by_kind(weights, guide)
    favour = (_prospects(growths) ** 0.5 / np.sqrt(shares + 1e-300))[kinds]
    # Kinds that are only slow must not crowd out the failures.
    if weights @ failing and weights @ ~failing:
        own, others = (np.average(favour, weights=weights * part) for part in (failing, ~failing))
        favour[~failing] *= min(1.0, own / others)
    picked = resampled(weights * favour, PARTICLES, rig.random)
    return picked, weights @ favour / PARTICLES / favour[picked]


def _growth_by_kind(weights: np.ndarray, guide: Guide) -> tuple[np.ndarray, ...]:
    kinds = guide.mixture.events.kinds[guide.chosen]
    return _by_kind(kinds, weights, share_below(guide.log_scores, guide.log_bar))


def _by_kind(kinds: np.ndarray, weights: np.ndarray, values: np.ndarray | float) -> tuple[np.ndarray, ...]:
    """Each kind's share of the weight and its mean value; and the kinds, numbered as in those."""
    numbers = np.unique(kinds, return_inverse=True)[1]
    totals = np.bincount(numbers, weights)
    return totals / totals.sum(), np.bincount(numbers, weights * values) / (totals + 1e-300), numbers


def _prospects(growths: np.ndarray) -> np.ndarray:
    """About how much a kind will still gain. Its log scores are taken as normal, with a deviation of 3."""
    return np.exp(5 * growths**2)
