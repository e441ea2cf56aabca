"""What an estimate has found so far."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from isildpc.simulation.counts import Counts, frame_error_interval
from isildpc.simulation.experiment import Experiment
from isildpc.simulation.floors.evidence import LARGEST_JUMP, Estimate, Evidence, Rate
from isildpc.simulation.floors.goal import HIGHEST_POINT, Goal
from isildpc.simulation.floors.sampling.failures import Failures

_ENOUGH_ERRORS = 100


class Crossing(NamedTuple):
    point: float
    doubling: float
    """The dB over which the rate doubles there."""


class Check(NamedTuple):
    point: float
    counted: Rate
    estimated: Rate

    @property
    def is_low(self) -> bool:
        return self.estimated.high < self.counted.low

    @property
    def is_missed(self) -> bool:
        return self.is_low or self.estimated.low > self.counted.high


@dataclass
class Findings:
    experiment: Experiment
    goal: Goal
    start: float | None = None
    """The point where the samplers start. There is none if errors stay common at any noise."""
    scouted: dict[float, Counts] = field(default_factory=dict)
    counted: dict[float, Counts] = field(default_factory=dict)
    counted_failures: dict[float, Failures] = field(default_factory=dict)
    evidence: Evidence = field(default_factory=Evidence)
    is_trial: bool = True
    knots: list[float] = field(default_factory=list)
    new_mass: float = 1.0
    reached: tuple[float, float, str] | None = None
    """Of a target that was counted: its point, the error of that, and any doubt."""
    class_sizes: dict[tuple[int, int], int] = field(default_factory=dict)

    def is_counted(self, point: float) -> bool:
        """Whether the point's result is a plain count."""
        if point not in self.counted:
            return False
        is_shallow = self.start is None or point <= self.start or self.reached is not None
        return is_shallow or self.counted[point].frame_errors >= _ENOUGH_ERRORS

    def frame_work(self) -> float:
        """The work of counting one frame."""
        counts = max((self.scouted | self.counted).items())[1]
        return counts.iterations / counts.frames + self.experiment.layout.positions

    def crossing(self, fer: float | None = None) -> Crossing | None:
        """Where the estimate meets this frame error rate, or else the goal's target."""
        target, measure = (fer, "fer") if fer else (self.goal.target, self.goal.measure)
        if target is None or self.start is None or self.evidence.at(self.start) is None:
            return None

        def excess(point: float) -> float:
            return self._log_rate(point, measure) - math.log(target)

        # Before the first knot there is only splitting, which may have missed the floor.
        above = [knot for knot in self.evidence.annealings if excess(knot) > 0]
        low, stride = max(above, default=self.start - 3), 0.5
        while low < HIGHEST_POINT and excess(low + stride) > 0:
            low += stride
        for _ in range(10):
            stride /= 2
            low += stride * (excess(low + stride) > 0)
        # An estimate that jumps past the target has lost a kind of failure, which a deeper knot may show.
        if (height := excess(low)) > math.log(LARGEST_JUMP):
            deeper = [(knot, excess(knot)) for knot in self.evidence.useful_rates() if knot > low]
            if runs := [(knot - low) / (height - own) for knot, own in deeper if own < 0]:
                return Crossing(low + height * max(runs), math.log(2) * max(runs))
        return Crossing(low + stride / 2, self.doubling_at(low, measure))

    def doubling_at(self, point: float, measure: str = "fer") -> float:
        """The dB over which the estimate doubles there."""
        wide = min(0.25, max(0.02, (point - (self.start or 0)) / 10))
        # Before the first knot that found failures there is only splitting, which may have missed the floor.
        is_first = self.evidence.knots_for(point) and not self.evidence.knots_for(point - wide)
        low, high = point if is_first else point - wide, point + wide
        slope = (self._log_rate(low, measure) - self._log_rate(high, measure)) / (high - low)
        return math.log(2) / max(slope, 0.3)

    def _log_rate(self, point: float, measure: str) -> float:
        estimate = self.evidence.at(point)
        return math.log(max(self.rate(estimate, measure).value if estimate else 0, 1e-300))

    def rate(self, estimate: Estimate, measure: str) -> Rate:
        """The "fer" or the "ber"."""
        bits = self.experiment.sizes.counted_bits
        rate = estimate.fer if measure == "fer" else Rate(*(end / bits for end in estimate.bit_errors))
        return Rate(*(min(1.0, float(end)) for end in rate))

    def checks(self) -> list[Check]:
        """The counts that the estimate reaches too, shallowest first."""
        deep = sorted(point for point in self.counted if self.start is not None and point > self.start)
        return [
            Check(
                point, Rate(counts.frame_errors / counts.frames, *frame_error_interval(counts)), estimate.fer
            )
            for point in deep
            if (counts := self.counted[point]) and (estimate := self.evidence.at(point))
        ]
