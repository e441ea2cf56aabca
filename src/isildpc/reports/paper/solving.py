"""Which thresholds the paper's tables need, and finding them all through one function."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from isildpc.analysis.results import Threshold
from isildpc.analysis.study import Study
from isildpc.channels.channel import Channel, channel_label
from isildpc.compute.progress import Progress, portion
from isildpc.ensembles.ensemble import Ensemble
from isildpc.ensembles.regular import Regular
from isildpc.reports.paper.printed import MEMORIES

Solver = Callable[[Ensemble, Channel, str, Progress], Threshold]
"""Finds one threshold: "bp", "coupled", "map" or "sir". The report gets every threshold from such a call."""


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
        """The protograph: one edge to each of the farthest positions, and all that remain to the nearest."""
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
    def code(self) -> str:
        return f"({self.dv},{2 * self.dv})"


Results = dict[Case, Threshold]


def columns_of(noise: str) -> list[Column]:
    coupled = [Column("coupled", memory, uniform) for memory in MEMORIES[noise] for uniform in (True, False)]
    return [BP, *coupled, MAP, SIR]


def cases_of(channels: Sequence[Channel], degrees: Sequence[int]) -> list[Case]:
    """Channel by channel, each limit before the thresholds that start their search from it."""
    order = {"sir": 0, "map": 1, "bp": 2, "coupled": 3}
    return [
        Case(channel, dv, column)
        for channel in channels
        for dv in degrees
        for column in sorted(columns_of(channel.noise), key=lambda column: order[column.kind])
    ]


def sharing_solver(*, precision: float | None = None, seed: int = 0, workers: int | None = None) -> Solver:
    """A solver that shares samples and limits while the channel stays the same. `precision` is for AWGN."""
    studies: dict[Channel, Any] = {}

    def solve(ensemble: Ensemble, channel: Channel, kind: str, progress: Progress) -> Threshold:
        if channel not in studies:
            studies.clear()
            studies[channel] = Study(channel, seed=seed, workers=workers)
        wanted = precision if channel.noise == "awgn" else None
        return getattr(
            studies[channel].thresholds(ensemble, only=[kind], precision=wanted, progress=progress), kind
        )

    return solve


def solve_all(cases: Sequence[Case], solve: Solver, progress: Progress) -> Results:
    costs = [(20 if case.channel.noise == "awgn" else 1) * (1 + case.column.memory**0.5) for case in cases]
    results, done = {}, 0.0
    for case, cost in zip(cases, costs, strict=True):
        stage = f"{case.code} on {channel_label(case.channel)}: {case.column}"
        step = renamed(portion(progress, done / sum(costs), (done + cost) / sum(costs)), stage)
        step(stage, 0.0)
        results[case] = solve(case.ensemble, case.channel, case.column.kind, step)
        done += cost
    return results


def renamed(progress: Progress, stage: str) -> Progress:
    return lambda _, done: progress(stage, done)
