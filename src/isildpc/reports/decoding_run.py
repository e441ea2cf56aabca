"""A trajectory followed for as long as it has something to show."""

from typing import NamedTuple

import numpy as np

from isildpc.analysis.trajectory import Trajectory, trajectory
from isildpc.channels.channel import Channel
from isildpc.compute.progress import Progress, silent
from isildpc.ensembles.ensemble import Ensemble

DECODED = 1e-7
"""The bit error probability that every position must be below."""
_TRIES = (60, 500, 4_000)


class Run(NamedTuple):
    path: Trajectory
    decoded: bool | None
    """False if it came to rest with errors left; None if it was still moving at the last pass."""


def follow(
    ensemble: Ensemble,
    channel: Channel,
    point: float,
    *,
    passes: int | None = None,
    inner: int = 1,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress = silent,
) -> Run:
    """Up to one pass after decoding or coming to rest, so that the detector's last answer is in it."""
    tries = _TRIES if passes is None else (passes,)
    for number, count in enumerate(tries):
        progress("Following the decoder", number / len(tries))
        path = trajectory(ensemble, channel, point, passes=count, inner=inner, seed=seed, workers=workers)
        decoded = path.profile.max(axis=1) < DECODED
        resting = np.append(False, np.abs(np.diff(path.profile, axis=0)).max(axis=1) < DECODED / 100)
        if (decoded | resting).any():
            last = int(np.argmax(decoded | resting))
            parts = path.prior_entropy, path.extrinsic_entropy, path.bit_error, path.profile
            prior, extrinsic, bit_error, profile = (part[: last + 2] for part in parts)
            return Run(Trajectory(prior, extrinsic, bit_error, profile, path.error), bool(decoded[last]))
    return Run(path, None)
