"""The noise level at which a code has a given frame error rate.

A few errors at each of some points find the waterfall. Two points, one on either side of the target, then get
the user's limits. The answer is where a line through the probits of their error rates meets the target.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from isildpc.analysis.rates.finite_limit import finite_limit
from isildpc.channels.channel import noise_model
from isildpc.errors import InputError, real_number
from isildpc.simulation.counts import Limits
from isildpc.simulation.experiment import Experiment
from isildpc.simulation.results import ErrorRates, Required

LOWEST_FER, HIGHEST_FER = 1e-12, 0.9
LEAST_ERRORS = 10
_SCOUTING_ERRORS, _FEWEST_ERRORS = 16, 3
_MOST_SCOUTS, _MOST_FULL_POINTS = 24, 8
_NORMAL = NormalDist()

Measure = Callable[[float, Limits], ErrorRates]


class _Crossing(NamedTuple):
    """On the straight scale of `_Search`."""

    place: float
    error: float
    slope: float


def _checked_rate(fer: float) -> float:
    return real_number("The target frame error rate", fer, LOWEST_FER, HIGHEST_FER)


def checked_target(fer: float, limits: Limits) -> float:
    fer = _checked_rate(fer)
    if limits.max_errors < LEAST_ERRORS:
        raise InputError(f"--target-fer needs a --max-errors of at least {LEAST_ERRORS}.")
    if limits.max_frames * fer < LEAST_ERRORS:
        raise InputError(
            f"At a frame error rate of {fer:g}, {limits.max_frames:,} frames hold too few errors. "
            f"Raise --max-frames to {frames_for(fer, limits.max_errors):.0e}."
        )
    return fer


def frames_for(fer: float, errors: int) -> int:
    """A limit on frames that leaves a search free to reach its errors."""
    return max(Limits.max_frames, math.ceil(4 * errors / _checked_rate(fer)))


def find_required(
    experiment: Experiment, fer: float, limits: Limits, measure: Measure, seed: int, workers: int | None
) -> tuple[list[ErrorRates], Required]:
    """All the points that were measured, in order, and the answer."""
    point, error, note, measured = required_point(experiment, fer, limits, measure)
    levels = {"ebn0": None, "epsilon": None, noise_model(experiment.channel).quantities[0]: point}
    found = Required(
        fer=fer, ebn0=levels["ebn0"], epsilon=levels["epsilon"], error=error, converged=not note,
        limit=None, gap=None, gap_error=None, note=note,
    )  # fmt: skip
    return measured, with_limit(found, experiment, fer, seed, workers)


def required_point(
    experiment: Experiment, fer: float, limits: Limits, measure: Measure
) -> tuple[float, float, str, list[ErrorRates]]:
    """The point; its error; why it is in doubt, if it is; and all that was measured, in order."""
    search = _Search(experiment, fer, limits, measure)
    crossing, note = search.run()
    measured = [search.points[level] for level in sorted(search.points, key=experiment.point_at)]
    if crossing is None:
        return math.nan, math.inf, note, measured
    reach = crossing.error if math.isfinite(crossing.error) else 0.0
    low, high = (search.level_of(crossing.place + side * reach) for side in (-1, 1))
    return experiment.point_at((low + high) / 2), (high - low) / 2 or math.inf, note, measured


def with_limit(
    found: Required,
    experiment: Experiment,
    fer: float,
    seed: int,
    workers: int | None,
    precision: float | None = None,
) -> Required:
    """With its gap to the finite-length limit, unless the code is too short to have one."""
    channel, sent = experiment.channel, len(experiment.layout.sent)
    try:
        limit = finite_limit(
            channel, experiment.rate, sent, fer, precision=precision, seed=seed, workers=workers
        )
    except InputError:
        return found
    if not limit.converged or (point := found.epsilon if found.ebn0 is None else found.ebn0) is None:
        return found
    gap = noise_model(channel).better * (point - limit.value)
    return replace(found, limit=limit, gap=gap, gap_error=math.hypot(found.error, limit.error))


class _Search:
    """An offset is the log odds of a frame error, less those of the target."""

    def __init__(self, experiment: Experiment, fer: float, limits: Limits, measure: Measure) -> None:
        self._experiment, self._fer, self._limits, self._measure = experiment, fer, limits, measure
        self._noise = noise_model(experiment.channel)
        self.points: dict[float, ErrorRates] = {}
        self._full: list[float] = []
        # More errors resolve a smaller step, and only a smaller step is straight enough for them.
        errors = min(limits.max_errors, limits.max_frames * fer) / (1 - fer)
        if fer > 0.5:
            # Here the frames that decode are the rare ones, so a point runs until it has as many of those.
            self._limits = replace(limits, max_errors=math.ceil(limits.max_errors * fer / (1 - fer)))
            errors = min(limits.max_errors, limits.max_frames * (1 - fer)) / fer
        self._straddle = min(max(7 / math.sqrt(errors), 0.25), 1.2)

    def run(self) -> tuple[_Crossing | None, str]:
        """The crossing, and why it is in doubt, if it is."""
        self._scout(3.0 if self._fer < 0.1 else -3.0)
        if not self._scout(0.0):
            rates = [point.fer for point in self.points.values()]
            place = "above" if min(rates) > self._fer else "below" if max(rates) < self._fer else "far from"
            return None, f"The frame error rate stayed {place} the target at every noise level tried."
        for _ in range(_MOST_FULL_POINTS):
            offsets = [self._offset(level) for level in self._near()]
            self._measure_fully(
                self._straddle * (-1 if max(offsets, default=0) > 0.2 * self._straddle else 1)
            )
            offsets, found = [self._offset(level) for level in self._near()], self._fit(self._near())
            if found and math.isfinite(found.error) and min(offsets) < 0 < max(offsets):
                return found, ""
        found = self._fit(self._near()) or self._fit(list(self.points), damped=True)
        doubt = "The points near the target hold too few errors, or too little slope, to place it."
        return found and found._replace(error=math.inf), doubt

    def place_of(self, level: float) -> float:
        """On this scale the probit is nearly straight in an error floor too, which spans a wide range."""
        if self._noise.is_additive:
            return -(10 ** (-level / 20))
        return _NORMAL.inv_cdf(min(max(level, 1e-15), 1 - 1e-15))

    def level_of(self, place: float) -> float:
        return -20 * math.log10(max(-place, 1e-9)) if self._noise.is_additive else _NORMAL.cdf(place)

    def _scout(self, goal: float) -> bool:
        """Bracket this offset, and narrow in until a point is within 1 of it."""
        noise, rate = self._noise, self._rate_at(goal)
        frames = max(64, math.ceil(_SCOUTING_ERRORS / rate / (1 if goal else 2)))
        errors = _SCOUTING_ERRORS if rate < 0.25 else frames
        limits = replace(self._limits, max_errors=errors, max_frames=min(frames, self._limits.max_frames))
        step = noise.stride / 2
        for _ in range(_MOST_SCOUTS):
            if any(abs(self._offset(level) - goal) < 1 for level in self._informative(list(self.points))):
                return True
            noisy, quiet = self._bracket(goal)
            if noisy is not None and quiet is not None:
                share = 0.5
                if len(self._informative([noisy, quiet])) == 2:
                    share = (self._offset(noisy) - goal) / (self._offset(noisy) - self._offset(quiet))
                level, step = noisy + min(max(share, 0.2), 0.8) * (quiet - noisy), abs(quiet - noisy)
            elif noisy is not None:
                level, step = noisy - step, 1.5 * step
            elif quiet is not None:
                level, step = quiet + step, 1.5 * step
            else:
                level = noise.near_capacity(self._experiment.bits_a_symbol) - len(self.points) * step / 4
            before = sum(point.frames for point in self.points.values())
            self._add(level, step / 20, limits)
            if sum(point.frames for point in self.points.values()) == before:
                return False
        return False

    def _measure_fully(self, goal: float) -> None:
        """The frames are capped, so that a point which is aimed too low wastes little."""
        aim, rate, (noisy, quiet) = (
            self._fit(list(self.points), damped=True),
            self._rate_at(goal),
            self._bracket(goal),
        )
        nearest = min(self.points, key=lambda level: abs(self._offset(level) - goal))
        reach = max(self.points) - min(self.points) + self._noise.stride / 10
        low, high = nearest - reach if quiet is None else quiet, nearest + reach if noisy is None else noisy
        level, resolution = (low + high) / 2, abs(high - low) / 20
        if aim is not None:
            step = (_NORMAL.inv_cdf(rate) - _NORMAL.inv_cdf(self._fer)) / aim.slope
            if low < (aimed := self.level_of(aim.place + step)) < high:
                level, resolution = aimed, min(resolution, abs(aimed - self.level_of(aim.place)) / 10)
        frames = min(self._limits.max_frames, math.ceil(2 * self._limits.max_errors / rate))
        # The seed would give a point that is measured again the very same counts.
        while any(abs(level - earlier) < resolution for earlier in self._full):
            level += math.copysign(resolution, goal)
        self._full.append(self._add(level, resolution, replace(self._limits, max_frames=frames)))

    def _bracket(self, goal: float) -> tuple[float | None, float | None]:
        """The nearest levels at which the error rate is clearly above that of the `goal`, and below it."""
        rate, scores = self._rate_at(goal), dict[float, float]()
        for level, point in self.points.items():
            scores[level] = (point.fer - rate) * math.sqrt(point.frames / (rate * (1 - rate)))
        return (
            min((level for level in self._informative(list(scores), 0) if scores[level] > 2), default=None),
            max((level for level, score in scores.items() if score < -2), default=None),
        )

    def _add(self, level: float, resolution: float, limits: Limits) -> float:
        """Measure at a round point near this level, and return the level of that."""
        level = min(max(level, self._noise.lowest), self._noise.highest)
        point = round(self._experiment.point_at(level), math.ceil(-math.log10(max(resolution, 1e-9))))
        level, rates = self._experiment.noise_level_at(point), self._measure(point, limits)
        if level not in self.points or rates.frames > self.points[level].frames:
            self.points[level] = rates
        return level

    def _rate_at(self, offset: float) -> float:
        return 1 / (1 + (1 / self._fer - 1) * math.exp(-offset))

    def _offset(self, level: float) -> float:
        point = self.points[level]
        wrong, right = point.frame_errors, point.frames - point.frame_errors
        if not wrong or not right:
            return math.inf if wrong else -math.inf
        return math.log(wrong / right * (1 / self._fer - 1))

    def _informative(self, levels: list[float], fewest_right: int = 1) -> list[float]:
        counts = ((level, self.points[level].frame_errors, self.points[level].frames) for level in levels)
        return [level for level, wrong, frames in counts if _FEWEST_ERRORS <= wrong <= frames - fewest_right]

    def _near(self) -> list[float]:
        full = self._informative(sorted(set(self._full)))
        return [level for level in full if abs(self._offset(level)) < 2.4 * self._straddle]

    def _fit(self, levels: list[float], damped: bool = False) -> _Crossing | None:
        """By weighted least squares, with Fieller's interval. If `damped`, far points count for less."""
        if len(levels := self._informative(levels)) < 2:
            return None
        probits, variances = np.array([self._probit(level, damped) for level in levels]).T
        weights, places = 1 / variances, np.array([self.place_of(level) for level in levels])
        centre, height = np.average(places, weights=weights), np.average(probits, weights=weights)
        spread = weights @ (places - centre) ** 2
        slope = weights @ ((places - centre) * probits) / spread
        if slope <= 0:
            return None
        shift, quantile = (_NORMAL.inv_cdf(self._fer) - height) / slope, _NORMAL.inv_cdf(0.975)
        slope_doubt, error = quantile**2 / (spread * slope**2), math.inf
        if slope_doubt < 0.5:
            reach = quantile / slope * math.sqrt((1 - slope_doubt) / weights.sum() + shift**2 / spread)
            error = reach / (1 - slope_doubt)
            shift /= 1 if damped else 1 - slope_doubt
        return _Crossing(float(centre + shift), float(error), float(slope))

    def _probit(self, level: float, damped: bool) -> tuple[float, float]:
        """With its variance."""
        point = self.points[level]
        probit, rate = _NORMAL.inv_cdf(point.fer), point.fer
        bend = (0.03 * self._offset(level) ** 2 * rate * (1 - rate)) ** 2 if damped else 0.0
        return probit, (rate * (1 - rate) / point.frames + bend) / _NORMAL.pdf(probit) ** 2
