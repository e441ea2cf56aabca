"""The points of one simulation, one after another, through a store and perhaps a cluster."""

from collections.abc import Callable

from isildpc.link.counts import Counts
from isildpc.studies.running.engine import run_works
from isildpc.studies.running.frames import FrameWork
from isildpc.studies.running.runners import Runner
from isildpc.studies.store.store import Store


def finish_point(
    work: FrameWork, store: Store, runner: Runner, on_update: Callable[[Counts], None]
) -> tuple[Counts, str]:
    """The counts of the point, and the limit that ended it."""

    def report(stage: str, done: float) -> None:
        if work.reached.counts.frames:
            on_update(work.reached.counts)

    for error in run_works([work], store, runner, report).values():
        raise error
    store.commit()  # what has been shown as finished must be safe
    return work.reached.counts, str(work.stopped)
