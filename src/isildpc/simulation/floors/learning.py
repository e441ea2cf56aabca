"""Finding the error events: in the graph, and in the failures of trial runs, which give a rough curve."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from isildpc.channels.channel import is_plain
from isildpc.simulation.floors import steps
from isildpc.simulation.floors.evidence import Evidence
from isildpc.simulation.floors.findings import Findings
from isildpc.simulation.floors.goal import HIGHEST_POINT
from isildpc.simulation.floors.samplers import Samplers
from isildpc.simulation.floors.sampling.assembly import assembled, novelty
from isildpc.simulation.floors.sampling.bare_runs import Runs, events_of_runs
from isildpc.simulation.floors.sampling.events import merged
from isildpc.simulation.floors.sampling.particles import Rig
from isildpc.simulation.floors.sampling.scouting import Sets, Suspect
from isildpc.simulation.floors.sampling.variation import can_be_varied
from isildpc.simulation.floors.stages import Stage, Step
from isildpc.simulation.floors.steps import Json

_LESSONS, _LITTLE_NEW = 4, 1.2
"""Learning ends after so many rounds, or once a round raises the events' mass by less than this factor."""
_MOST_LESSONS = 1000
"""The sets that one round tries."""
_FIRST_DEPTHS = 1.5, 4.5
"""In dB beyond the start. A floor flattens, so the slope between closer ones puts a target too early."""
_RUNS_HOLD = 0.5
"""In dB: bare runs are tried anew once the deepest point has moved so far."""
_ROUGH_EFFORT = 0.05


class Learning:
    """It leaves the events with the `samplers`, and the trial runs as the evidence of the `findings`."""

    def __init__(self, findings: Findings, samplers: Samplers, seed: int) -> None:
        self._findings, self._samplers, self._seed = findings, samplers, seed
        self._experiment, self._goal, self._start = findings.experiment, findings.goal, samplers.start
        self._suspects, self._runs, self._runs_tried_at = list[Suspect](), list[Runs](), math.inf
        self._learnt = 1.0
        """The factor by which all learning has raised the events' mass."""
        self.deepest = max(self._goal.points, default=self._start + 3)
        """The deepest point that matters. For a target it is a guess, which the trials improve."""
        if self._goal.rough:
            self.deepest = min(max(self._goal.rough[1], self._start + 0.2), HIGHEST_POINT)

    @property
    def has_taught_little(self) -> bool:
        return self._learnt < _LITTLE_NEW

    def stages(self) -> Iterator[Stage]:
        findings, probed = self._findings, self._start + min(max(self.deepest - self._start, 1), 6)
        rough = self._goal.rough
        kinds = [steps.search_graph, steps.search_words]
        kinds += [] if is_plain(self._experiment.channel) else [steps.search_runs]
        searches = [Step(kind, (probed, _ROUGH_EFFORT if rough else 1.0), self.keep_sets) for kind in kinds]
        yield Stage("Searching the graph", (0.06, 0.18), searches)
        if not (rough or self._goal.points):
            yield from self._find_the_depth()
        if not rough:
            yield self._retrial(probed)
        yield self._variation((0.19, 0.2), max(probed, self.deepest))
        self._assemble()
        for lesson in range(_LESSONS):
            marks = (0.2 + 0.05 * np.array([0, 0.3, 0.7, 0.85, 1]) + 0.05 * lesson).round(3).tolist()
            trial = Evidence(self._samplers.left_out, findings.evidence.descents)
            span = self.deepest - self._start
            shares = (0.75, 1.1) if rough else (0.4, 1) if lesson or self._goal.target else (0.3, 0.65, 1)
            # Reckoned from the deepest point, so that the share 1 gives that very number.
            yield self._annealing(marks[:2], trial, [self.deepest - (1 - share) * span for share in shares])
            if not lesson:
                findings.evidence, stop = trial, max(self._goal.points, default=HIGHEST_POINT)
                descents = self._samplers.split(trial, stop, trial, rough[0] if rough else 2, learns=True)
                yield Stage("Trying to split", marks[1:3], descents)
            if rough:
                return
            findings.evidence = trial
            deepest = self.deepest
            if crossing := findings.crossing():
                self.deepest = max(crossing.point, self._start + 0.05)
            known, sets = [suspect.columns for suspect in self._suspects], self._taken_lessons()
            point = min(max(probed, self.deepest), HIGHEST_POINT)
            trying = [Step(steps.try_sets, (sets[half::2], known, point), self.keep_sets) for half in (0, 1)]
            yield Stage("Learning from the failures", marks[2:4], trying)
            yield self._variation(marks[3:], point)
            findings.new_mass = self._assemble()
            self._learnt *= findings.new_mass
            if findings.new_mass < _LITTLE_NEW and self.deepest < deepest + 0.25 * span:
                return

    def keep_sets(self, result: Json) -> None:
        self._suspects += [Suspect(*suspect) for suspect in result["suspects"]]
        self._findings.class_sizes |= {(a, b): size for a, b, size in result["sizes"]}

    def _find_the_depth(self) -> Iterator[Stage]:
        """Guess the target's point from the events alone. Those that lead there are often unlike the rest."""
        self._assemble()
        first, points = Evidence(), [self._start + depth for depth in _FIRST_DEPTHS]
        yield self._annealing((0.18, 0.19), first, points)
        for point in np.arange(points[0], HIGHEST_POINT, 0.25).tolist():
            if not (estimate := first.at(point)):
                return
            if self._findings.rate(estimate, self._goal.measure).value <= (self._goal.target or 0):
                self.deepest = point
                return

    def _annealing(self, shares: Sequence[float], trial: Evidence, points: Sequence[float]) -> Stage:
        trying = [self._samplers.anneal(trial, point, learns=True) for point in points]
        return Stage("Trying the events", shares, list(itertools.chain(*trying)))

    def _retrial(self, probed: float) -> Stage:
        """Scan the suspects halfway down or at the end, whichever is further from their first trial."""
        points = (self._start + self.deepest) / 2, min(self.deepest, HIGHEST_POINT)
        point = max(points, key=lambda point: abs(point - probed))
        trying = [Step(steps.retry_sets, (self._suspects[half::2], point), self.keep_sets) for half in (0, 1)]
        return Stage("Trying the sets again", (0.19, 0.19), trying)

    def _variation(self, shares: Sequence[float], point: float) -> Stage:
        suspects, varying = list(self._suspects), list[Step]()
        if suspects and can_be_varied(self._experiment.channel):
            varying = [Step(steps.vary_sets, (suspects, point, half), self.keep_sets) for half in (0, 1)]
            if abs(point - self._runs_tried_at) > _RUNS_HOLD:
                varying.append(Step(steps.try_bare_runs, (suspects, point), self._keep_runs))
                self._runs_tried_at = point
        return Stage("Trying runs of errors", shares, varying)

    def _taken_lessons(self) -> Sets:
        """The smallest of the sets that have gone wrong since the last time."""
        sets, self._samplers.lessons = dict.fromkeys(map(tuple, self._samplers.lessons)), []
        return list(map(list, sorted(sets, key=len)[:_MOST_LESSONS]))

    def _assemble(self) -> float:
        """Make the events anew. Gives the factor by which their mass rose, at a shallow or a deep point."""
        rig = Rig(self._experiment, np.random.default_rng([self._seed, len(self._suspects)]))
        points = [self._start + share * (self.deepest - self._start) for share in (0.3, 1)]
        before = self._samplers.events
        events, self._samplers.left_out = assembled(rig, self._suspects, points)
        self._samplers.events = merged([events, events_of_runs(rig, self._runs)])
        return novelty(rig, before, self._samplers.events, points)

    def _keep_runs(self, result: Json) -> None:
        """A trial can miss a group that failed before, which then stays."""
        found = [Runs(*runs) for runs in result["runs"]]
        renewed = [(runs.shape, runs.lengths) for runs in found]
        self._runs = found + [runs for runs in self._runs if (runs.shape, runs.lengths) not in renewed]
