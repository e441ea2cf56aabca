"""Where `simulate` gets the counts of its points: from this machine, a store or a cluster."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from isildpc.cli.output import note
from isildpc.link.collection import Limits, Threads, collect
from isildpc.link.counts import Counts
from isildpc.link.experiment import Experiment

Measure = Callable[[float, Callable[[Counts], None]], tuple[Counts, str]]
"""From a point and a callback for running totals, to the counts and the limit that ended them."""


@dataclass(frozen=True)
class Request:
    experiment: Experiment
    limits: Limits
    seed: int
    coset: bool
    """As it was asked for, which is how a study names the same task."""
    code_name: str


@contextmanager
def point_source(
    request: Request, workers: int | None, store: Path | None, scheduler: str | None
) -> Iterator[tuple[Measure, int]]:
    """The function that measures a point, and how many workers it has."""
    experiment, limits, seed = request.experiment, request.limits, request.seed
    with Threads(workers, experiment.batch_bytes) as threads:
        if store is None and scheduler is None:
            yield (
                lambda point, update: collect(experiment, seed, point, limits, threads, on_update=update),
                threads.workers,
            )
            return
    from isildpc.studies.running.frames import FrameWork, Link
    from isildpc.studies.running.opening import open_runner
    from isildpc.studies.running.points import finish_point
    from isildpc.studies.store.store import Store
    from isildpc.studies.store.tasks import Labels, channel_name

    link = Link(
        experiment.code, experiment.channel, experiment.receiver, request.coset, experiment.interleave
    )
    labels = Labels(channel_name(experiment.channel), request.code_name)
    with Store(store) as opened, open_runner(workers if scheduler else threads.workers, scheduler) as runner:
        if not runner.slots():
            note("The cluster has no worker yet; waiting for one.")
        yield (
            lambda point, update: finish_point(
                FrameWork(link, seed, point, limits, labels), opened, runner, update
            ),
            runner.slots(),
        )
