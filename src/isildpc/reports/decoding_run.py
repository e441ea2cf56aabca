"""A trajectory followed for as long as it has something to show."""

from typing import NamedTuple

import numpy as np

from isildpc.analysis.curves.trajectory import Trajectory, trajectory_until
from isildpc.analysis.model import ChannelModel
from isildpc.compute.progress import Progress, silent
from isildpc.ensembles.ensemble import Ensemble

DECODED = 1e-7
"""The bit error probability that every position must be below."""
_MOST_PASSES = 4_000


class Run(NamedTuple):
    path: Trajectory
    decoded: bool | None
    """False if it came to rest with errors left; None if it was still moving at the last pass."""


def follow(
    ensemble: Ensemble,
    model: ChannelModel,
    point: float,
    *,
    passes: int | None = None,
    inner: int = 1,
    progress: Progress = silent,
) -> Run:
    """Run density evolution until it decodes or comes to rest.

    It runs for one more pass, so that the trajectory holds the detector's last answer.
    """
    passes = _MOST_PASSES if passes is None else passes

    def done(profile: np.ndarray) -> bool:
        progress("Following the decoder", len(profile) / passes)
        return _verdict(profile[:-1]) is not None

    path = trajectory_until(done, ensemble, model, point, passes, inner)
    verdict = _verdict(path.profile[:-1])
    return Run(path, _verdict(path.profile) if verdict is None else verdict)


def _verdict(profile: np.ndarray) -> bool | None:
    if len(profile) and profile[-1].max() < DECODED:
        return True
    return False if len(profile) > 1 and np.abs(profile[-1] - profile[-2]).max() < DECODED / 100 else None
