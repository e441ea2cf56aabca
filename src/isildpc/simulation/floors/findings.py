"""What an estimate has found so far, and the result that follows from it."""

import math
from collections import Counter
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np

from isildpc.channels.channel import noise_model
from isildpc.simulation.counts import Counts, Limits, frame_error_interval, rate_text, rates_of
from isildpc.simulation.experiment import Experiment
from isildpc.simulation.floors.evidence import Estimate, Evidence
from isildpc.simulation.floors.goal import HIGHEST_POINT, LOWEST_RATE, Goal
from isildpc.simulation.floors.results import FailureClass, Floor, FloorPoint, point_from
from isildpc.simulation.floors.sampling.failures import Failures, failures_from
from isildpc.simulation.results import Required, error_rates, simulation_of

_ENOUGH_ERRORS = 100
_WIDEST, _MOST_NEW = 3.0, 2.0
"""The factors by which an interval may reach up, and the last lesson may raise the events' mass."""
_MOST_CLASSES, _LEAST_SHARE = 8, 0.005


class Crossing(NamedTuple):
    point: float
    doubling: float
    """The dB over which the rate doubles there."""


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
    class_sizes: dict[tuple[int, int], int] = field(default_factory=dict)

    def is_counted(self, point: float) -> bool:
        counts = self.counted.get(point)
        return counts is not None and (
            counts.frame_errors >= _ENOUGH_ERRORS or point <= (self.start or math.inf)
        )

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
            estimate = self.evidence.at(point)
            return math.log(max(self._rate(estimate, measure)[0] if estimate else 0, 1e-300) / target)

        low, stride = self.start - 3, 0.5
        while low < HIGHEST_POINT and excess(low + stride) > 0:
            low += stride
        for _ in range(10):
            stride /= 2
            low += stride * (excess(low + stride) > 0)
        wide = min(0.25, max(0.02, (low - self.start) / 10))
        slope = (excess(low - wide) - excess(low + wide)) / (2 * wide)
        return Crossing(low + stride / 2, math.log(2) / max(slope, 0.3))

    def answer(self, stopped: str | None = None) -> dict[str, Any]:
        """The result as plain JSON, which a store keeps."""
        wanted, crossing = list(self.goal.points), self.crossing()
        if self.goal.target:
            wanted = sorted({*(self.knots if not self.is_trial else self.evidence.annealings), *self.counted})
            wanted = sorted({*wanted, *([round(crossing.point, 3)] if crossing else [])})
        missed = self._missed()
        points = [found for point in wanted if (found := self._point(point, stopped, missed))]
        required = self._required(crossing, points) if self.goal.target else None
        return {
            "points": list(map(asdict, points)),
            "required": required and asdict(required),
            "counts": [
                [point, asdict(counts)] for point, counts in sorted((self.scouted | self.counted).items())
            ],
            "sizes": asdict(self.experiment.sizes),
            "notes": self._notes(points, stopped, missed),
            "stopped": stopped,
        }

    def _rate(self, estimate: Estimate, measure: str) -> tuple[float, ...]:
        bits = self.experiment.sizes.counted_bits
        return tuple(
            min(1.0, end)
            for end in (estimate.fer if measure == "fer" else np.divide(estimate.bit_errors, bits).tolist())
        )

    def _missed(self) -> dict[float, bool]:
        """The counted points whose intervals the estimate misses, each with whether it lies below."""
        missed = {}
        for point, counts in self.counted.items():
            if self.start is not None and point > self.start and (estimate := self.evidence.at(point)):
                low, high = frame_error_interval(counts)
                if estimate.fer.high < low or estimate.fer.low > high:
                    missed[point] = estimate.fer.high < low
        return missed

    def _point(self, point: float, stopped: str | None, missed: dict[float, bool]) -> FloorPoint | None:
        levels = noise_model(self.experiment.channel).spellings(self.experiment.noise_level_at(point))
        is_deep = self.start is not None and (point > self.start or point not in self.goal.points)
        estimate, doubt = self.evidence.at(point) if is_deep else None, ""
        if self.is_counted(point):
            rates = rates_of(self.counted[point], self.experiment.sizes)
            fer, ber = ((rates[name], *rates[f"{name}_interval"]) for name in ("fer", "ber"))
        elif estimate is None:
            return None
        else:
            fer, ber = (self._rate(estimate, measure) for measure in ("fer", "ber"))
            if fer[0] and fer[2] < LOWEST_RATE / 100:
                fer, ber = (fer[0], 0.0, LOWEST_RATE), (ber[0], 0.0, LOWEST_RATE)
            doubt = self._doubt(estimate, stopped, any(below for at, below in missed.items() if at <= point))
        failures = self.counted_failures.get(point, estimate.failures if estimate else failures_from())
        total = failures.weights.sum()
        return FloorPoint(
            point, levels["esn0"], levels["sigma"], fer[0], (fer[1], fer[2]), ber[0], (ber[1], ber[2]),
            "counted" if self.is_counted(point) else "estimated", not doubt, doubt, self._classes(failures),
            float(failures.weights @ failures.is_likelier / total) if total else None,
        )  # fmt: skip

    def _doubt(self, estimate: Estimate, stopped: str | None, is_missed: bool) -> str:
        fer = estimate.fer
        reasons = {
            "it rests on trial runs alone": self.is_trial,
            "the estimate lies below a count": is_missed,
            estimate.doubt: bool(estimate.doubt) and (not fer.value or fer.high > LOWEST_RATE / 100),
            "new kinds of failure were still turning up": self.new_mass > _MOST_NEW,
            "the repeats differ widely": fer.high > max(_WIDEST * fer.value, LOWEST_RATE),
        }
        return next((reason for reason, holds in reasons.items() if holds), "")

    def _classes(self, failures: Failures) -> tuple[FailureClass, ...]:
        shares: Counter[Any] = Counter()
        for a, b, weight in zip(
            failures.a.tolist(), failures.b.tolist(), failures.weights.tolist(), strict=True
        ):
            shares[(int(a), int(b)) if a else (None, None)] += weight
        total = failures.weights.sum()
        return tuple(
            FailureClass(kind[0], kind[1], self.class_sizes.get(kind), round(float(weight / total), 4))
            for kind, weight in shares.most_common(_MOST_CLASSES)
            if weight > _LEAST_SHARE * total
        )

    def _required(self, crossing: Crossing | None, points: list[FloorPoint]) -> Required:
        goal, ebn0, error = self.goal, math.nan, math.inf
        note = (
            "The work ended too soon."
            if self.start is not None or not self.scouted
            else "Errors stay common at any noise."
        )
        if crossing and crossing.point >= HIGHEST_POINT:
            note = f"The error rate is still above it at {HIGHEST_POINT:g} dB."
        elif crossing and (estimate := self.evidence.at(crossing.point)):
            value, low, high = self._rate(estimate, goal.measure)
            ebn0, error = (
                crossing.point,
                crossing.doubling * math.log2(max(high / value, value / max(low, 1e-300))),
            )
            doubt = min(points, key=lambda point: abs(point.ebn0 - ebn0)).doubt
            note = doubt and f"It is unsettled: {doubt}."
        targets: dict[str, Any] = {"fer": None, goal.measure: goal.target}
        targets |= dict.fromkeys(("epsilon", "limit", "gap", "gap_error"))
        return Required(**targets, ebn0=ebn0, error=error, converged=not note, note=note)

    def _notes(self, points: list[FloorPoint], stopped: str | None, missed: dict[float, bool]) -> list[str]:
        notes = [f"The work was cut short ({stopped}). This is what was known by then."] if stopped else []
        for point, counts in sorted(self.counted.items()):
            if self.start is not None and point > self.start and (estimate := self.evidence.at(point)):
                counted = rate_text(counts.frame_errors / counts.frames, frame_error_interval(counts))
                verdict = "THE ESTIMATE MISSES IT" if point in missed else "They agree"
                estimated = rate_text(estimate.fer.value, estimate.fer[1:])
                if point in missed or point == max(self.counted):
                    notes.append(
                        f"At {point:g} dB counting gives {counted}, and the estimate {estimated}. {verdict}."
                    )
        for doubt in dict.fromkeys(point.doubt for point in points if point.doubt):
            where = ", ".join(f"{point.ebn0:g}" for point in points if point.doubt == doubt)
            notes.append(f"Unsettled at {where} dB: {doubt}. The true rate may lie above the interval.")
        deepest = max(points, key=lambda point: point.ebn0, default=None)
        last = self.evidence.at(deepest.ebn0) if deepest and deepest.classes and deepest.fer < 1e-9 else None
        if (
            deepest
            and last
            and last.reached < 0.1
            and deepest.classes[0].a is None
            and deepest.classes[0].share > 0.6
        ):
            notes.append(
                "Large failures still lead at the last point, so no floor was found above it. A floor from "
                "sets that the search of the graph did not reach would be missed."
            )
        return notes


def leading_classes(findings: Findings) -> list[tuple[int, int]]:
    """Those that cause a good share of the errors at some point, deepest first."""
    points = sorted(findings.answer()["points"], key=lambda point: -point["ebn0"])
    classes = (one for point in points for one in point["classes"] if one["a"] and one["share"] > 0.2)
    return list(dict.fromkeys((one["a"], one["b"]) for one in classes))


def floor_from(answer: dict[str, Any], experiment: Experiment, seed: int) -> Floor:
    counts = [error_rates(experiment, point, Counts(**saved), "") for point, saved in answer["counts"]]
    return Floor(
        tuple(map(point_from, answer["points"])),
        answer["required"] and Required(**answer["required"]),
        simulation_of(experiment, seed, Limits(), counts),
        tuple(answer["notes"]),
        answer["stopped"],
    )
