"""The main job."""

from collections.abc import Iterable

from isildpc.analysis.requests import DEFAULT_TARGET
from isildpc.analysis.results import Thresholds
from isildpc.analysis.thresholds.solver import ThresholdSolver
from isildpc.channels.channel import Channel
from isildpc.compute.progress import Progress
from isildpc.detectors.registry import Detection
from isildpc.ensembles.ensemble import Ensemble


def thresholds(
    ensemble: Ensemble,
    channel: Channel,
    *,
    only: str | Iterable[str] | None = None,
    precision: float | None = None,
    seed: int = 0,
    window: int | None = None,
    target: float = DEFAULT_TARGET,
    detector: str | type | None = None,
    detector_memory: int | None = None,
    turbo: bool = True,
    iterations: int | None = None,
    inner: int | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Thresholds:
    """The BP, coupled BP and MAP thresholds of an ensemble, and the limit set by the information rate.

    `only` picks among "bp", "coupled", "receiver", "map" and "sir". `precision` is the 95% half-width to
    reach, in dB or in erasure probability. With `window`, the coupled threshold is that of window decoding,
    where each position must reach the bit error probability `target`. `progress(stage, share_done)` is called
    as the work goes on. One seed gives one result, whatever `workers` is.

    `detector`, `detector_memory` and `turbo` are as for a `Receiver`. With `iterations`, the BP and coupled
    thresholds are where so many reach the `target`, with `inner` of them between two passes of the detector.

    >>> from isildpc import Regular
    >>> result = thresholds(Regular(3, 6).coupled(memory=3), Channel("CH-I", noise="erasure"))
    >>> round(result.bp.value, 4), round(result.coupled.value, 4), round(result.sir.value, 4)
    (0.5689, 0.6387, 0.6404)
    """
    solver = ThresholdSolver(channel, seed, workers, Detection(detector, detector_memory, turbo))
    return solver.thresholds(
        ensemble,
        only=only,
        precision=precision,
        window=window,
        target=target,
        iterations=iterations,
        inner=inner,
        progress=progress,
    )
