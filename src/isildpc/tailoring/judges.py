"""How a search weighs a code: by where its waterfall begins, and by a rough or a whole floor."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from isildpc.channels.channel import Channel
from isildpc.codes.code import Code
from isildpc.compute.progress import Progress
from isildpc.link.receiver import Receiver
from isildpc.simulation.counts import Counts, Limits
from isildpc.simulation.experiment import Experiment
from isildpc.simulation.floors.answers import floor_from
from isildpc.simulation.floors.goal import HIGHEST_POINT, Goal, job_bytes
from isildpc.simulation.floors.results import Floor, FloorPoint
from isildpc.simulation.floors.sampling.particles import Rig
from isildpc.simulation.floors.steps import counts_at
from isildpc.studies.running.engine import finish_works, open_runner
from isildpc.studies.running.floors import FloorWork
from isildpc.studies.store.store import Store
from isildpc.studies.store.tasks import Labels

KNEE = 0.03
"""The frame error rate at which waterfalls are compared."""
_probit = NormalDist().inv_cdf


@dataclass(frozen=True)
class Task:
    """What a code is designed for."""

    channels: Sequence[Channel]
    receiver: Receiver
    goal: Goal
    interleave: bool = False
    """For the codes that have no order of their own."""

    def experiment(self, code: Code, channel: Channel) -> Experiment:
        return Experiment(code, channel, self.receiver, interleave=self.interleave)


class Waterfall(NamedTuple):
    """A straight line through the probits of the frame error rate."""

    knee: float
    slope: float
    """The fall of the probit in each dB."""
    burst: float = 0.1
    """The bit error rate over the frame error rate."""

    def point_for(self, fer: float) -> float:
        """The probit is straight in the amplitude, and so steepens in dB."""
        return self.knee + 20 * math.log10(
            max(0.1, 1 + (_probit(KNEE) - _probit(fer)) / self.slope * math.log(10) / 20)
        )


def waterfall_of(
    task: Task, code: Code, like: Waterfall, errors: int, seed: int, fer: float = KNEE
) -> Waterfall:
    """On the worst channel, from so many errors at about this rate.

    It takes its slope from one that is `like` it.
    """
    found = list[Waterfall]()
    for channel in task.channels:
        rig, own = Rig(task.experiment(code, channel), np.random.default_rng(seed)), like
        low, high, is_near = -math.inf, math.inf, False
        for _ in range(24):
            point, wanted = own.point_for(fer), errors if is_near else min(errors, 12)
            point = point if low < point < high else (low + high) / 2
            counts = counts_at(rig, round(min(point, HIGHEST_POINT), 3), wanted, round(1.5 * wanted / fer))
            rate = (counts.frame_errors + 0.3) / (counts.frames + 0.6)
            own = _through(own, point, rate, counts, rig)
            was_near, is_near = is_near, fer / 4 < rate < min(0.5, 5 * fer)
            if (was_near and is_near) or point >= HIGHEST_POINT:
                break
            if not is_near:
                low, high = (point, high) if rate > fer else (low, point)
            if rate > 0.9 and high == math.inf:
                own = own._replace(knee=own.knee + 0.3 * abs(own.knee - like.knee))
        found.append(own)
    return max(found)


def _through(line: Waterfall, point: float, rate: float, counts: Counts, rig: Rig) -> Waterfall:
    burst = counts.bit_errors / max(1, counts.frame_errors) / len(rig.counted) or line.burst
    return Waterfall(line.knee + point - line.point_for(rate), line.slope, burst)


def first_waterfall(task: Task, code: Code, seed: int) -> Waterfall:
    """With a slope of its own, from two rates."""
    line = Waterfall(4.0, math.sqrt(code.n) / 12)
    high = waterfall_of(task, code, line, 100, seed, 0.25)
    low = waterfall_of(task, code, high, 100, seed, 0.01)
    slope = (_probit(0.25) - _probit(0.01)) / max(
        low.point_for(0.01) - high.point_for(0.25), 0.2 / line.slope
    )
    steep = low._replace(slope=slope)
    return steep._replace(knee=low.knee + low.point_for(0.01) - steep.point_for(0.01))


def floors_of(
    task: Task,
    codes: Sequence[Code],
    seed: int,
    workers: int,
    progress: Progress,
    deadline: float = math.inf,
    rough: tuple[int, float] | None = None,
    keeps_interrupted: bool = False,
) -> list[list[Floor]]:
    """For each code, on each channel. `rough` is as for a `Goal`."""
    limits = Limits(max_time=None if deadline == math.inf else max(0, deadline - time.monotonic()))
    goal, experiments = (
        replace(task.goal, rough=rough),
        [task.experiment(code, one) for code in codes for one in task.channels],
    )
    works = [FloorWork(experiment, seed, goal, limits, Labels("")) for experiment in experiments]

    def report() -> None:
        progress("", sum(1.0 if work.finished else work.progress[1] for work in works) / len(works))

    with Store() as store, open_runner(workers, None, max(map(job_bytes, experiments))) as runner:
        is_whole = finish_works(works if limits.max_time != 0 else [], store, runner, report)
    if not is_whole and not keeps_interrupted:
        raise KeyboardInterrupt
    stopped = "max-time" if is_whole else "interrupted"
    floors = [floor_from(work.known(stopped), work.experiment, seed, limits) for work in works]
    return [floors[first : first + len(task.channels)] for first in range(0, len(floors), len(task.channels))]


def needed(floors: Sequence[Floor]) -> float:
    """The Eb/N0 that the worst channel needs; infinite if that is not known."""
    points = [floor.required.ebn0 if floor.required else None for floor in floors]
    return max(math.inf if point is None or math.isnan(point) else point for point in points)


def worst_of(floors: Sequence[Floor]) -> Floor:
    return max(floors, key=lambda floor: needed([floor]))


def point_at_target(floor: Floor) -> FloorPoint | None:
    if (target := needed([floor])) == math.inf:
        return None
    return min(floor.points, key=lambda point: abs(point.ebn0 - target), default=None)


def waterfall_share(floor: Floor) -> float:
    """The share of the failures at the target that are large, or too varied to lead."""
    point = point_at_target(floor)
    return 1 - sum(one.share for one in (point.classes if point else ()) if one.a and one.share > 0.03)
