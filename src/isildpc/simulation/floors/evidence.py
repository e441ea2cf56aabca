"""From the samplers' repeats to one estimate with its interval.

The failures fall into two parts by their score: those above the annealing's bar, and the rest. Splitting
estimates both parts, and annealing the first. So the two check each other there, and the rest is added.
"""

import bisect
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from isildpc.simulation.counts import TAIL
from isildpc.simulation.floors.sampling.failures import Failures, failures_from, pooled

_UNSEEN, _UNSEEN_ABOVE = 0.08, 0.2
"""Errors that repeats cannot show, which every interval holds. Ragged failures mix slowly, which errs low."""
_MOST_GROWTH = 0.35
_SPLITTING_SPREADS, _AT_FALLS = (0.25, 0.45), (10, 100)
"""Splitting starts from a count, so its repeats scatter less until the rate has fallen by such factors."""
_ANNEALING_SPREADS, _AT_LOG_RATES = (0.35, 0.2), (math.log(1e-12), math.log(1e-6))
"""Annealing takes more stages to reach a deep rate, so its repeats scatter more there."""
_NEAR_NIL = 0.05
"""Repeats far below this share of the mean count as alike."""
_LARGEST_ERROR = 1.4
"""An interval then reaches 30 times as high as its mean. One repeat among nil ones would give hundreds."""
_TINY = 1e-300
_MOST_KNOWN = 100
"""Estimates that are kept, since the search for a target comes back to the same points."""
LARGEST_JUMP = 3.0
"""Rates that should agree and differ by more than this factor show a sampler that lost a kind of failure."""


class Rate(NamedTuple):
    value: float
    low: float
    high: float


class Estimate(NamedTuple):
    failures: Failures
    fer: Rate
    bit_errors: Rate
    """The mean for a frame."""
    spreads: tuple[float, float, float]
    """What splitting, annealing and both add to the upper end of the frame error rate, as shares of it."""
    reached: float
    """The share that the error events account for."""
    doubt: str
    """Why it is unsettled, or nothing."""


class Descent(NamedTuple):
    """One repeat of splitting."""

    stop: float
    """The point down to which it was asked to go. It ends sooner once it no longer matters."""
    points: list[float]
    levels: list[Failures]
    care: int = 1
    is_covered: bool = False
    """Whether it ended because the events reach nearly all of its failures."""

    def at(self, point: float) -> Failures:
        if len(self.points) < 2:
            return pooled(self.levels).scaled(float(self.points[:1] == [point]))
        # Beyond its end it goes on at the slope of its last few levels.
        last = min(max(1, bisect.bisect(self.points, point)), len(self.points) - 1)
        back = min(last - 4, bisect.bisect(self.points, 0.85 * self.points[-1] + 0.15 * self.points[0]) - 1)
        pair = max(0, back) if point > self.points[-1] else last - 1, last
        factors = _factors(
            point, [self.points[at] for at in pair], [self.levels[at].weights.sum() for at in pair]
        )
        return pooled([self.levels[at].scaled(factor) for at, factor in zip(pair, factors, strict=True)])


class Annealing(NamedTuple):
    log_bar: float
    failures: Failures
    growth: float
    care: int = 1


class _Moments(NamedTuple):
    mean: float
    error: float
    """The standard error, as a share of the mean."""
    freedom: float


@dataclass(frozen=True)
class _Part:
    """Independent repeats whose mean is a part of the estimate."""

    repeats: list[Failures]
    shares: np.ndarray
    usual: float
    """The usual deviation of a repeat, as a share of the mean."""

    def scaled(self, factors: Callable[[Failures], np.ndarray | float]) -> "_Part":
        return replace(self, repeats=[repeat.scaled(factors(repeat)) for repeat in self.repeats])

    @cached_property
    def frame_errors(self) -> _Moments:
        return self._moments(np.array([one.weights.sum() for one in self.repeats]))

    @property
    def bit_errors(self) -> _Moments:
        return self._moments(np.array([one.weights @ one.bit_errors for one in self.repeats]))

    def _moments(self, values: np.ndarray) -> _Moments:
        if not values.any():
            return _Moments(0.0, 0.0, 1)
        mean, count = float(self.shares @ values), 1 / float(self.shares @ self.shares)
        # A few repeats can agree by luck, and the work would then stop. So two usual ones are counted in.
        squares = float(((count * self.shares * (values / mean - 1)) ** 2).sum())
        variance = max(squares / max(1, count - 1), (squares + 2 * self.usual**2) / (count + 1))
        # Repeats are close to log-normal, and the spread of their logarithms shows a tail that none has met.
        if count > 2:
            logs = np.log(values / mean + _NEAR_NIL)
            spread = float(self.shares @ (logs - self.shares @ logs) ** 2) * count / (count - 1)
            variance = max(variance, math.expm1(spread))
        return _Moments(mean, min(math.sqrt(variance / count), _LARGEST_ERROR), count + 1)

    def rate(self) -> Rate:
        return _total([self])


@dataclass
class Evidence:
    left_out: float = 0.0
    """The share of the known events' mass that the mixture had no room for."""
    descents: list[Descent] = field(default_factory=list)
    annealings: dict[float, list[Annealing]] = field(default_factory=dict)
    has_target: bool = False
    _known: dict[float, Estimate | None] = field(default_factory=dict, init=False, compare=False)
    _known_from: int = field(default=0, init=False, compare=False)
    """The number of repeats on which the known estimates rest. Repeats are only ever added."""

    def at(self, point: float) -> Estimate | None:
        repeats = len(self.descents) + sum(map(len, self.annealings.values()))
        if repeats != self._known_from or len(self._known) > _MOST_KNOWN:
            self._known, self._known_from = {}, repeats
        if point not in self._known:
            self._known[point] = self._estimate(point)
        return self._known[point]

    def _estimate(self, point: float) -> Estimate | None:
        useful = self.useful_rates()
        descents, knots = self._descents_to(point), _knots_for(point, useful)
        if not descents and not knots:
            return None
        split = _split_part(descents, point, useful)
        annealed, runs = list[_Part](), self._runs_for(knots)
        for knot, _, factor in knots:
            repeats = self.annealings[knot]
            usual = float(np.interp(math.log(useful[knot]), _AT_LOG_RATES, _ANNEALING_SPREADS))
            annealed.append(_Part([one.failures.scaled(factor) for one in repeats], _shares(repeats), usual))

        unreached = partial(_unreached, runs)
        seen, found = split.scaled(lambda failures: 1 - unreached(failures)).rate(), _total(annealed)
        has_ended = len(descents) < 2 or any(max(one.points, default=-math.inf) < point for one in descents)
        trust = _trust(found, seen, has_ended)
        is_clash = trust == 0 and seen.value - found.value > _UNSEEN_ABOVE * split.rate().value
        doubt = "splitting finds more failures than importance sampling" if is_clash else ""
        parts = [split.scaled(lambda failures: 1 - trust + trust * unreached(failures))]
        parts += [part.scaled(lambda _: trust) for part in annealed]
        failures = pooled(
            [
                one.scaled(share)
                for part in parts
                for one, share in zip(part.repeats, part.shares, strict=True)
            ]
        )
        if failures.weights.sum() < _TINY:
            # Levels that fell to the end of the range go on to less than a float can hold.
            is_nil = any(len(one.points) > 1 for one in descents)
            nil = Rate(0.0, 0.0, 0.0 if is_nil else 1.0)
            return Estimate(failures, nil, nil, (0, 0, 0), 0, "" if is_nil else "no failure was found")

        # Splitting estimates what annealing left open, but only if it has found this floor at all.
        growth = sum(share * one.growth for share, one in runs)
        rest, own = parts[0].rate().value, trust * found.value
        if has_ended or seen.value < found.value / 3:
            growth += self.left_out / (1 - min(self.left_out, 0.9))
        missing = max(0, own * growth - rest) / (own + rest)
        if missing > _MOST_GROWTH:
            doubt = doubt or "there are more kinds of failure than were sampled"
        if (last := max(useful, default=math.inf)) < min(point, max(self.annealings, default=0)):
            doubt = doubt or f"importance sampling found no failure beyond {last:.3g} dB"
        fer, bit_errors = (_widened(_total(parts, of_bits), missing) for of_bits in (False, True))
        splits, anneals, both = (
            (rate.high - rate.value) / fer.value for rate in map(_total, (parts[:1], parts[1:], parts))
        )
        return Estimate(failures, fer, bit_errors, (splits, anneals, both), found.value / fer.value, doubt)

    def add_higher_trials(self, trial: "Evidence") -> None:
        """A few repeats can agree by luck and lie low. A trial above their interval shows that."""
        for knot, repeats in self.annealings.items():
            if (tried := trial.annealings.get(knot)) and (estimate := self.at(knot)):
                repeats += [one for one in tried if one.failures.weights.sum() > estimate.fer.high]

    def unreached_rates(self, point: float) -> list[tuple[int, float]]:
        """For each descent that was sent this far: its care, and the rate of what annealing leaves to it."""
        runs = self._runs_for(self.knots_for(point))
        found = [(one.care, one.at(point)) for one in self.descents if one.stop >= point]
        return [(care, float((own.weights * _unreached(runs, own)).sum())) for care, own in found]

    def _runs_for(self, knots: list[tuple[float, float, float]]) -> list[tuple[float, Annealing]]:
        """The repeats at these knots, each with its share."""
        return [
            run
            for knot, share, _ in knots
            for run in zip(share * _shares(self.annealings[knot]), self.annealings[knot], strict=True)
        ]

    def _descents_to(self, point: float) -> list[Descent]:
        """A target must not slip past a high repeat just because that was stopped.

        So those go on counting.
        """
        if not (within := [one for one in self.descents if one.stop >= point]):
            return self.descents
        if not self.has_target or len(within) == len(self.descents):
            return within
        mean = _shares(within) @ [one.at(point).weights.sum() for one in within]
        return [one for one in self.descents if one.stop >= point or one.at(point).weights.sum() > mean]

    def knots_for(self, point: float) -> list[tuple[float, float, float]]:
        """The annealed points that stand for this one, each with its share, and a factor for its weights."""
        return _knots_for(point, self.useful_rates())

    def useful_rates(self) -> dict[float, float]:
        """Annealing errs low. So a knot has failed if it found nothing, or far less than a deeper one did.

        The first knot with failures stays, since nothing could be interpolated in its place.
        """
        found = [(knot, rate) for knot in sorted(self.annealings) if (rate := _mean(self.annealings[knot]))]
        return {
            knot: rate
            for at, (knot, rate) in enumerate(found)
            if not at or LARGEST_JUMP * rate > max(deeper for _, deeper in found[at:])
        }

    def annealed_curve(self) -> list[list[float]]:
        """Rows of a point, the logarithm of the mixture's rate there, and that of its bar."""
        return [
            [knot, math.log(_mean(repeats)), float(np.median([one.log_bar for one in repeats]))]
            for knot, repeats in sorted(self.annealings.items())
            if _mean(repeats)
        ]


def descent_from(result: dict[str, Any], stop: float, care: int) -> Descent:
    points, levels = ([level[index] for level in result["levels"]] for index in (0, 1))
    return Descent(stop, points, list(map(failures_from, levels)), care, result["is_covered"])


def _unreached(runs: list[tuple[float, Annealing]], failures: Failures) -> np.ndarray | float:
    return sum((share * failures.below(one.log_bar) for share, one in runs), 0.0) if runs else 1.0


def _split_part(descents: list[Descent], point: float, rates: dict[float, float]) -> _Part:
    repeats = [_carried_on(descent, point, rates) for descent in descents]
    first = sum(level.weights.sum() for descent in descents for level in descent.levels[:1])
    fall = first / max(sum(repeat.weights.sum() for repeat in repeats), _TINY)
    return _Part(repeats, _shares(descents), float(np.interp(fall, _AT_FALLS, _SPLITTING_SPREADS)))


def _carried_on(descent: Descent, point: float, rates: dict[float, float]) -> Failures:
    """Failures that the events reach fall as the events' own do.

    The last levels of a descent that has just found a floor fall more slowly, as they are still catching up.
    """
    failures = descent.at(point)
    if not descent.is_covered or point <= (last := max(descent.points[-1], min(rates, default=0))):
        return failures
    then, now = (
        sum(factor * rates[knot] for knot, _, factor in _knots_for(at, rates)) for at in (last, point)
    )
    if not then or not now:
        return failures
    most = descent.at(last).weights.sum() * now / then
    return failures.scaled(min(1.0, most / max(failures.weights.sum(), _TINY)))


def _knots_for(point: float, rates: dict[float, float]) -> list[tuple[float, float, float]]:
    knots = list(rates)
    if point in rates:
        return [(point, 1.0, 1.0)]
    if (last := min(bisect.bisect(knots, point), len(knots) - 1)) < 1:
        return []
    pair = knots[last - 1 : last + 1]
    if point > knots[-1]:  # two close knots would give a slope that is mostly chance
        higher = [knot for knot in knots if rates[knot] > LARGEST_JUMP * rates[knots[-1]]]
        pair[0] = max(higher, default=pair[0])
    factors = _factors(point, pair, [rates[knot] for knot in pair])
    shares = np.multiply(factors, [rates[knot] for knot in pair]) + _TINY
    return list(zip(pair, shares / shares.sum(), factors, strict=True))


def _shares(repeats: Sequence[Annealing] | Sequence[Descent]) -> np.ndarray:
    """Longer repeats count for much more. None is dropped, since a high one may have found a new failure."""
    weights = np.array([one.care**2 for one in repeats], float)
    return weights / weights.sum()


def _mean(repeats: Sequence[Annealing]) -> float:
    return float(_shares(repeats) @ [one.failures.weights.sum() for one in repeats])


def _factors(point: float, ends: Sequence[float], rates: Sequence[float]) -> tuple[float, float]:
    """For the weights at two points, so that the logarithm of their sum is straight in the linear SNR."""
    here, first, last = (10 ** (value / 10) for value in (point, *ends))
    along, fall = (here - first) / (last - first), math.log(rates[1]) - math.log(rates[0])
    fall = min(fall, 0) if along > 1 else fall
    share, log_rate = min(max(along, 0), 1), math.log(rates[1]) + (along - 1) * fall
    return (1 - share) * math.exp(log_rate) / rates[0], share * math.exp(log_rate) / rates[1]


def _total(parts: Sequence[_Part], of_bits: bool = False) -> Rate:
    """By Welch's t.

    The repeats are skewed, and their mean mostly too low. So the interval reaches further up.
    """
    moments = [part.bit_errors if of_bits else part.frame_errors for part in parts]
    if not (value := sum(one.mean for one in moments)):
        return Rate(0.0, 0.0, 0.0)
    variances = [(one.error * (one.mean / value)) ** 2 for one in moments]
    shared = [(own / sum(variances), one) for own, one in zip(variances, moments, strict=True)]
    factor = float(stdtrit(1 / sum(share**2 / one.freedom for share, one in shared), 1 - TAIL))
    error = factor * math.sqrt(sum(variances))
    skew = 2 * factor**2 * sum(share * one.error**2 * (one.mean / value) for share, one in shared)
    return Rate(value, value * math.exp(-error), value * (1 + error + skew))


def _trust(annealed: Rate, split: Rate, has_ended: bool) -> float:
    """Annealing's weight in the part that both estimate. Both err low, so in a clash the higher wins."""
    if split.low > annealed.high * (1 + _UNSEEN + _UNSEEN_ABOVE):
        return 0.0
    if has_ended or annealed.value > split.value or not annealed.value:
        return 1.0
    own, other = ((rate.high / rate.value - 1) ** 2 + _UNSEEN**2 for rate in (annealed, split))
    return other / (own + other)


def _widened(rate: Rate, missing: float) -> Rate:
    down = math.hypot(math.log(max(rate.low / rate.value, 1e-3)), _UNSEEN)
    up = math.hypot(math.log(rate.high / rate.value), _UNSEEN_ABOVE, math.log1p(3 * missing))
    return Rate(rate.value, rate.value * math.exp(-down), rate.value * math.exp(up))
