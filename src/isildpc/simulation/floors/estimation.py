"""The course of an estimate, as stages whose steps can run side by side.

It counts down to a rate of a few in a thousand, and learns the error events. Then it repeats the samplers
afresh, where they matter, until the intervals are narrow. All that it decides follows from the steps'
results, so a seed gives one answer, and stored steps resume it.
"""

import math
from collections.abc import Iterator

import numpy as np

from isildpc.simulation.counts import Counts
from isildpc.simulation.experiment import Experiment
from isildpc.simulation.floors import steps
from isildpc.simulation.floors.answers import leading_classes
from isildpc.simulation.floors.evidence import Evidence
from isildpc.simulation.floors.findings import Crossing, Findings
from isildpc.simulation.floors.goal import HIGHEST_POINT, LOWEST_RATE, Goal
from isildpc.simulation.floors.learning import Learning
from isildpc.simulation.floors.narrowing import first_care, further, needs_of
from isildpc.simulation.floors.samplers import Samplers
from isildpc.simulation.floors.sampling.annealing import lowest_bar
from isildpc.simulation.floors.sampling.failures import failures_from, pooled
from isildpc.simulation.floors.sampling.particles import Rig
from isildpc.simulation.floors.stages import Stage, Step
from isildpc.simulation.floors.steps import Json

_FIRST_DESCENTS, _FEW_DESCENTS, _FIRST_ANNEALINGS, _MOST_WAVES = 6, 4, 3, 30
_AT_THE_TARGET, _ON_THE_WAY = 4, 2
"""The first annealings at a target's knots."""
_ERRORS = 200
"""A count ends at so many frame errors."""
_COUNTED_TARGET = 1e-3
_HARDLY_REACHED, _WORTH_CHECKING, _MOSTLY_REACHED = 0.05, 0.3, 0.9
"""Shares of the failures that the events account for. Below the second, a count could not show them wrong."""
_KNOT_GAP, _MOST_KNOTS = 0.3, 16
_NEAR = 1.5
"""A knot stands for a target that lies within so many doublings of the rate."""


class Estimation:
    def __init__(self, experiment: Experiment, goal: Goal, seed: int) -> None:
        self.findings, self.work = Findings(experiment, goal), 0
        self._experiment, self._goal, self._seed = experiment, goal, seed

    def stages(self) -> Iterator[Stage]:
        findings, goal = self.findings, self._goal
        is_deep = goal.checks_by_counting and (goal.target or 0) < _COUNTED_TARGET
        rates = steps.DEEP_START if is_deep else steps.SHALLOW_START
        yield Stage("Finding the waterfall", (0, 0.03), [Step(steps.find_start, rates, self._keep_start)])
        start = findings.start
        easy = sorted({point for point in goal.points if start is None or point <= start})
        counting = [self._count(point, round(2 * _ERRORS / rates[0]), with_causes=True) for point in easy]
        yield Stage("Counting errors", (0.03, 0.06), counting)
        if start is None or (goal.points and max(goal.points) <= start):
            return
        if (counting := self._counted_target(start)) and goal.checks_by_counting:
            yield Stage("Counting errors", (0.06, 0.8), counting)
            if findings.reached and math.isfinite(point := round(findings.reached[0], 3)):
                yield Stage("Finding the causes", (0.8, 1), [self._count(point, 200_000, with_causes=True)])
            return
        self._samplers = Samplers(start, goal.target)
        self._learning = Learning(findings, self._samplers, self._seed)
        yield from self._learning.stages()
        if goal.rough:
            return
        yield from self._repeat()
        unknown = [kind for kind in leading_classes(findings) if kind not in findings.class_sizes]
        counting = [Step(steps.count_class, kind, self._learning.keep_sets) for kind in unknown[:2]]
        yield Stage("Counting the leading sets", (0.97, 1), counting)

    def _counted_target(self, start: float) -> list[Step]:
        """The step that finds a target by counting, if errors are common enough there."""
        goal, counts, burst = self._goal, self.findings.scouted[start], None
        if (fer := goal.target) and goal.measure == "ber":
            bit_errors = fer * self._experiment.sizes.counted_bits
            # Bursts of this size would scatter as the real ones do.
            burst = max(counts.squared_bit_errors / counts.bit_errors, 3 * bit_errors)
            fer = bit_errors / burst

        def keep(result: Json) -> None:
            self.findings.reached = tuple(result["reached"])
            self.findings.scouted |= {point: Counts(**counts) for point, counts in result["counted"]}

        return [Step(steps.count_to_target, (fer, burst), keep)] if fer and fer >= _COUNTED_TARGET else []

    def _repeat(self) -> Iterator[Stage]:
        """Fresh repeats of both samplers, with the counts that check them."""
        findings, goal, trial = self.findings, self._goal, self.findings.evidence
        checks, final = self._checks(), Evidence(self._samplers.left_out, has_target=bool(goal.target))
        crossing = findings.crossing()
        knots = self._first_knots([step.arguments[0] for step in checks[-1:]], crossing)
        is_a_check = bool(goal.target) and _only_checks(trial, knots[-1])
        stop = max(knots + list(goal.points)) + (_NEAR * crossing.doubling if crossing else 0)
        # A failure that the trial runs taught to the mixture would count twice. Those that only check
        # leave next to nothing at the target to count.
        if self._learning.has_taught_little or is_a_check:
            final.descents = [one._replace(stop=min(one.stop, stop)) for one in trial.descents]
        # A check that never came to the events' floor is made again.
        missed = sum(not one.is_covered for one in trial.descents)
        descents = missed if is_a_check else _FIRST_DESCENTS - len(final.descents)
        wave = self._samplers.split(final, stop, trial, descents, care=first_care(trial, goal.points, stop))
        for knot in knots if self._samplers.events.size else ():
            wave += self._samplers.anneal(final, knot, self._first_annealings(trial, knot, knots))
        findings.knots = knots
        yield Stage("Estimating", (0.4, 0.75), checks + wave)
        final.add_higher_trials(trial)
        findings.evidence, findings.is_trial = final, False
        for number in range(_MOST_WAVES):
            if not (wave := self._next_wave(final, trial)):
                return
            shares = 0.97 - 0.22 / (1 + number), 0.97 - 0.22 / (2 + number)
            yield Stage("Narrowing the intervals", shares, wave)

    def _first_annealings(self, trial: Evidence, knot: float, knots: list[float]) -> int:
        """A target rests on its last two knots. An earlier one is only there to be compared with a count."""
        is_a_target = bool(self._goal.target)
        if is_a_target and knot not in knots[-2:]:
            return 0 if self._most_reached(trial, knot) < _WORTH_CHECKING else _ON_THE_WAY
        if (estimate := trial.at(knot)) and estimate.reached < _HARDLY_REACHED:
            return 1
        return _FIRST_ANNEALINGS if not is_a_target else _AT_THE_TARGET if knot == knots[-1] else _ON_THE_WAY

    def _most_reached(self, trial: Evidence, point: float) -> float:
        """The share of splitting's failures there that annealing could account for."""
        rig = Rig(self._experiment, np.random.default_rng(self._seed))
        failures = pooled([descent.at(point) for descent in trial.descents])
        return 1 - failures.unreached(lowest_bar(rig, self._samplers.events, point))

    def _next_wave(self, final: Evidence, trial: Evidence) -> list[Step]:
        if (crossing := self.findings.crossing()) and (catching_up := self._new_knot(final, trial, crossing)):
            return catching_up
        (stop, knots), wave = needs_of(self.findings, crossing, self.work), list[Step]()
        # Annealing is the cheaper, so it goes first in case time runs out.
        for knot in knots:
            rates = [(one.care, one.failures.weights.sum()) for one in final.annealings[knot]]
            care, repeats = further(rates, growth=2)
            wave += self._samplers.anneal(final, knot, repeats, care=care)
        if stop is not None:
            rates = final.unreached_rates(stop)
            rates = rates or [(first_care(final, self._goal.points, stop), 1.0)]
            # A target has the smaller budget, which one wave of the longest repeats would overrun.
            care, repeats = further(rates, growth=2 if crossing else 4)
            stop += 2 * crossing.doubling if crossing else 0
            wave += self._samplers.split(final, stop, final, repeats, care=care)
        return wave

    def _new_knot(self, final: Evidence, trial: Evidence, crossing: Crossing) -> list[Step]:
        """The steps that catch up with a target which has moved away from all knots."""
        knots, knot = self.findings.knots, round(min(crossing.point, HIGHEST_POINT), 3)
        if min(abs(own - knot) for own in knots) <= _NEAR * crossing.doubling:
            return []
        knots.append(knot)
        wave = self._samplers.anneal(final, knot, _FIRST_ANNEALINGS)
        if knot > max(descent.stop for descent in final.descents) and not _is_reached(final, knot):
            stop, care = knot + 2 * crossing.doubling, first_care(final, (), knot)
            wave += self._samplers.split(final, stop, trial, _FEW_DESCENTS, care=care)
        return wave

    def _first_knots(self, checked: list[float], crossing: Crossing | None) -> list[float]:
        """The points to anneal at. The others are interpolated."""
        start = self._samplers.start
        if crossing:
            point = min(max(crossing.point, start), HIGHEST_POINT)
            wanted = [(point + max(checked, default=start)) / 2, *checked, point]
            return sorted({round(max(knot, start), 3) for knot in wanted})
        points = sorted({point for point in (*self._goal.points, *checked) if point > start})
        estimates = [self.findings.evidence.at(point) for point in points]
        # One knot beyond the lowest rate is enough to extrapolate from.
        useful = sum(estimate is None or estimate.fer.value > LOWEST_RATE * 1e-4 for estimate in estimates)
        points = points[: useful + 1]
        gap, knots = max(_KNOT_GAP, (points[-1] - points[0]) / _MOST_KNOTS), points[:1]
        for point in points[1:]:
            knots += [point] if point >= knots[-1] + gap or point == points[-1] else []
        return knots

    def _checks(self) -> list[Step]:
        """Counts at the points that counting reaches, and at one as deep as it can go."""
        if not self._goal.checks_by_counting:
            return []
        frames = min(max(2e9 / self._experiment.code.edges, 1e5), 2e5 if self._goal.target else 8e5)
        start, deepest = self._samplers.start, self.findings.crossing(30 / (frames / 2))
        checks, left = dict[float, float](), frames / 2
        for point in sorted({point for point in self._goal.points if point > start}):
            estimate = self.findings.evidence.at(point)
            if estimate and (left := left - _ERRORS / max(estimate.fer.value, 1e-30)) > 0:
                checks[point] = 2 * _ERRORS / estimate.fer.value
        if deepest and start < deepest.point:
            point = round(min(deepest.point, self._learning.deepest), 3)
            point = next((own for own in self._goal.points if abs(own - point) < deepest.doubling), point)
            if point > start:
                checks.setdefault(point, frames / 2)
        return [self._count(point, round(frames)) for point, frames in sorted(checks.items())]

    def _count(self, point: float, frames: int, with_causes: bool = False) -> Step:
        def keep(result: Json) -> None:
            self.findings.counted[point] = Counts(**result["counts"])
            if "failures" in result:
                self.findings.counted_failures[point] = failures_from(result["failures"])

        return Step(steps.count, (point, _ERRORS, frames, with_causes), keep)

    def _keep_start(self, result: Json) -> None:
        self.findings.start = result["start"]
        self.findings.scouted = {point: Counts(**counts) for point, counts in result["counted"]}


def _only_checks(trial: Evidence, point: float) -> bool:
    """Whether splitting only checks the way to this point: it ended before, or the events outweigh it."""
    last = max(max(descent.points, default=0) for descent in trial.descents)
    return last < point - 1 or _is_reached(trial, point)


def _is_reached(evidence: Evidence, point: float) -> bool:
    """Whether the events account for nearly all failures there."""
    estimate = evidence.at(point)
    return estimate is not None and estimate.reached > _MOSTLY_REACHED and not estimate.doubt
