"""A floor as work: its steps go out as jobs, and their results are stored and taken in order."""

import threading
import time
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np

from isildpc.codes.code import Code
from isildpc.simulation.counts import Limits
from isildpc.simulation.experiment import Experiment, settings_without_code
from isildpc.simulation.floors.answers import answer_of
from isildpc.simulation.floors.estimation import Estimation
from isildpc.simulation.floors.goal import Goal
from isildpc.simulation.floors.sampling.particles import Rig
from isildpc.simulation.floors.stages import Stage
from isildpc.studies.running.runners import Job
from isildpc.studies.store.rows import Row, floor_rows, task_row
from isildpc.studies.store.store import Json, Store
from isildpc.studies.store.tasks import Labels, Task


class FloorWork:
    """Steps are numbered from 0 through all stages, and each draws from the seed and its number."""

    def __init__(self, experiment: Experiment, seed: int, goal: Goal, limits: Limits, labels: Labels) -> None:
        self.experiment, self.seed, self.goal, self.limits = experiment, seed, goal, limits
        self.task = Task.current("floor", experiment.identity | {"seed": seed, "goal": asdict(goal)}, labels)
        self.answer: Json | None = None
        self._estimation: Estimation | None = None
        self._stage = Stage("Starting", (0, 0), [])
        self._first = self._sent = self._taken = 0
        """The numbers of the stage's first step, of the next to send, and of the next to take."""

    @property
    def finished(self) -> bool:
        """Its time counts from its first job."""
        max_time = self.limits.max_time
        is_late = self._estimation and max_time is not None and time.monotonic() > self._started + max_time
        return self.answer is not None or bool(is_late)

    @property
    def topic(self) -> str:
        return self.task.key

    @property
    def progress(self) -> tuple[str, float]:
        name, (first, last), steps = self._stage
        return name, first + (last - first) * (self._taken - self._first) / max(1, len(steps))

    def resume(self, store: Store) -> None:
        self.answer, self._store = next(iter(store.answers(self.task.key).values()), None), store

    def known(self, stopped: str = "max-time") -> Json:
        """The answer, or else what is known so far."""
        estimation = self._estimation or Estimation(self.experiment, self.goal, self.seed)
        return self.answer or answer_of(estimation.findings, stopped)

    def rows(self) -> list[Row]:
        return (floor_rows(self.task, self.known()) if self.finished else []) or [task_row(self.task)]

    def next_job(self) -> Job | None:
        if self._estimation is None:
            self._estimation = Estimation(self.experiment, self.goal, self.seed)
            self._started = time.monotonic()
            self._stages, self._arrived = self._estimation.stages(), self._store.steps(self.task.key)
            self._take(self._store)
        while self._sent < self._taken or self._sent in self._arrived:
            self._sent += 1
        if self.answer is not None or self._sent >= self._first + len(self._stage.steps):
            return None
        (function, arguments, _), number = self._stage.steps[self._sent - self._first], self._sent
        self._sent, settings = number + 1, settings_without_code(self.experiment)
        whole = number, self.seed, settings, function, arguments
        return Job(run_step, self.experiment.code, whole, threading.Event())

    def accept(self, job: Job, result: Json, store: Store) -> None:
        self._arrived[job.arguments[0]] = result
        store.add_step(self.task, job.arguments[0], result)
        self._take(store)

    def _take(self, store: Store) -> None:
        estimation = self._estimation
        assert estimation is not None
        while self.answer is None:
            if self._taken < self._first + len(self._stage.steps):
                if (result := self._arrived.pop(self._taken, None)) is None:
                    return
                self._stage.steps[self._taken - self._first].keep(result)
                self._taken, estimation.work = self._taken + 1, estimation.work + result["work"]
            elif stage := next(self._stages, None):
                self._stage, self._first = stage, self._taken
            else:
                self.answer = answer_of(estimation.findings) | {"precision": 0}
                store.add_answer(self.task, self.answer)
                store.drop_steps(self.task)


def run_step(
    code: Code,
    number: int,
    seed: int,
    settings: dict[str, Any],
    function: Callable[..., Json],
    arguments: tuple[Any, ...],
    cancelled: threading.Event | None = None,
) -> Json:
    random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number,)))
    rig = Rig(Experiment(code, **settings), random, cancelled)
    return function(rig, *arguments) | {"work": rig.work}
