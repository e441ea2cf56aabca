"""The flags of the commands that can keep their results, or run on a cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from isildpc.cli.options import flag
from isildpc.detectors.registry import Detection

if TYPE_CHECKING:
    from isildpc.analysis.thresholds.solver import ThresholdSolver
    from isildpc.channels.channel import Channel

StorePath = Annotated[
    Path | None, flag("Keep results in this SQLite file, and compute only what it lacks. Made if absent.")
]
Scheduler = Annotated[
    str | None, flag("Run on the Dask scheduler at this address, such as tcp://127.0.0.1:8786.")
]


@contextmanager
def open_solver(
    channel: "Channel", detection: Detection, store: Path | None, seed: int, workers: int | None
) -> Iterator["ThresholdSolver"]:
    """It goes through the store if there is one."""
    if store is None:
        from isildpc.analysis.thresholds.solver import ThresholdSolver

        yield ThresholdSolver(channel, seed=seed, workers=workers, detection=detection)
        return
    from isildpc.studies.store.answers import StoredSolver
    from isildpc.studies.store.store import Store

    with Store(store) as opened:
        yield StoredSolver(channel, opened, seed=seed, workers=workers, detection=detection)
