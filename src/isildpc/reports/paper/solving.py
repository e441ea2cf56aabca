"""Which thresholds the paper's tables need, and finding them all through one function."""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from isildpc.analysis.model import ChannelModel, checked_precision
from isildpc.analysis.requests import request_for
from isildpc.analysis.results import Threshold
from isildpc.channels.channel import Channel, channel_name, noise_model
from isildpc.compute.progress import Progress
from isildpc.detectors.registry import Detection
from isildpc.ensembles.ensemble import Ensemble
from isildpc.ensembles.regular import Regular
from isildpc.reports.paper.printed import MEMORIES
from isildpc.studies.running.engine import open_runner, run_works
from isildpc.studies.running.questions import Question, find_threshold
from isildpc.studies.running.runners import Runner
from isildpc.studies.store.answers import threshold_task
from isildpc.studies.store.store import Store
from isildpc.studies.store.tasks import Labels, code_name


class Column(NamedTuple):
    """A column of Table V. Each coupled one of the paper's is two here, one for each way of coupling."""

    kind: str
    memory: int = 0
    uniform: bool = True

    def __str__(self) -> str:
        if self.kind != "coupled":
            return self.kind.upper()
        return f"m = {self.memory}, {'uniform' if self.uniform else 'protograph'}"


BP, MAP, SIR = Column("bp"), Column("map"), Column("sir")


@dataclass(frozen=True)
class Case:
    """One cell of Table V."""

    channel: Channel
    dv: int
    column: Column

    @property
    def spread(self) -> tuple[int, ...] | None:
        """The edges that a variable sends to each position, or None for uniform coupling.

        One edge goes to each of the farthest positions, and all that remain go to the nearest.
        """
        if self.column.uniform:
            return None
        single = min(self.column.memory, self.dv - 1)
        return (self.dv - single, *[0] * (self.column.memory - single), *[1] * single)

    @property
    def ensemble(self) -> Ensemble:
        base = Regular(self.dv, 2 * self.dv)
        if self.column.kind != "coupled":
            return base
        return base.coupled(self.column.memory) if self.column.uniform else base.coupled(spread=self.spread)

    @property
    def is_sampled(self) -> bool:
        """Whether the cell is one with AWGN, which the paper samples.

        It computes those with erasures exactly.
        """
        return noise_model(self.channel).is_additive

    @property
    def code(self) -> str:
        return f"({self.dv},{2 * self.dv})"


Solved = dict[Case, Threshold]
"""Our threshold for each cell."""


def columns_of(noise: str) -> list[Column]:
    coupled = [Column("coupled", memory, uniform) for memory in MEMORIES[noise] for uniform in (True, False)]
    return [BP, *coupled, MAP, SIR]


def cases_of(channels: Sequence[Channel], degrees: Sequence[int]) -> list[Case]:
    """Every cell, in the order of the channels, since a worker keeps the samples of its latest channel."""
    rows = itertools.product(channels, degrees)
    return [Case(channel, dv, column) for channel, dv in rows for column in columns_of(channel.noise)]


@dataclass(frozen=True)
class Solver:
    """Every threshold of the report comes from here: out of the store, or else from a worker."""

    store: Store
    runner: Runner
    precision: float | None
    """With AWGN. The paper's erasure channels are exact, and keep their defaults."""

    def __call__(self, cases: Sequence[Case], seed: int, progress: Progress) -> Solved:
        by_key: dict[str, Question] = {}
        asked = {}
        for case in cases:
            question = self._question(case, seed)
            asked[case] = by_key.setdefault(question.task.key, question)  # all codes share one SIR
        for error in run_works(list(by_key.values()), self.store, self.runner, progress).values():
            raise error
        with self.store.reading():
            return {case: Threshold(**(question.answer or {})["result"]) for case, question in asked.items()}

    def _question(self, case: Case, seed: int) -> Question:
        request = request_for(case.column.kind, case.ensemble)
        arguments = request, case.channel, Detection(), seed
        labels = Labels(channel_name(case.channel), code_name(request.ensemble) if request.ensemble else "")
        task = threshold_task(*arguments, labels)
        return Question(task, self.precision if case.is_sampled else None, find_threshold, arguments)


@contextmanager
def open_solver(
    store: Path | None = None, precision: float | None = None, workers: int | None = None
) -> Iterator[Solver]:
    checked_precision(ChannelModel(Channel("CH-I")), "bp", precision)
    with open_runner(workers) as runner, Store(store) as opened:
        yield Solver(opened, runner, precision)
