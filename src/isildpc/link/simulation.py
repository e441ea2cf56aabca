"""Error rates of a finite code on a channel."""

from numpy.typing import ArrayLike

from isildpc.channels.channel import Channel
from isildpc.codes.code import Code
from isildpc.compute.progress import Progress, portion, silent
from isildpc.errors import whole_number
from isildpc.link.collection import Limits, Threads, collect
from isildpc.link.counts import Counts
from isildpc.link.experiment import prepare, simulated_rate
from isildpc.link.points import checked_points
from isildpc.link.receiver import Receiver
from isildpc.link.results import Simulation, error_rates, simulation_of
from isildpc.link.samples import require_kinds


def simulate(
    code: Code,
    channel: Channel,
    *,
    ebn0: ArrayLike | None = None,
    esn0: ArrayLike | None = None,
    sigma: ArrayLike | None = None,
    epsilon: ArrayLike | None = None,
    receiver: Receiver | None = None,
    max_errors: int = Limits.max_errors,
    max_frames: int = Limits.max_frames,
    max_time: float | None = None,
    coset: bool = False,
    interleave: bool = False,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Simulation:
    """Encode random messages, send them and decode them, at each noise level.

    Give the levels as `ebn0` or `esn0` in dB or as `sigma`; with erasures, as their probability `epsilon`.
    A point stops after `max_errors` frame errors, `max_frames` frames or `max_time` seconds. `coset` sends
    random words and tells the decoder their syndromes; a code too large to encode always does.
    `interleave` sends the bits of each position in a fixed random order. `workers` never changes the counts.

    >>> from isildpc import Regular, construct
    >>> code = construct(Regular(3, 6), 500)
    >>> result = simulate(code, Channel("CH-II"), ebn0=[0, 6], max_frames=50)
    >>> [(point.frames, point.frame_errors) for point in result.points]
    [(50, 50), (50, 0)]
    """
    receiver, progress = receiver or Receiver(), progress or silent
    require_kinds(code=(code, Code), channel=(channel, Channel), receiver=(receiver, Receiver))
    limits, seed = Limits(max_errors, max_frames, max_time), whole_number("The seed", seed, 0)
    levels = {"ebn0": ebn0, "esn0": esn0, "sigma": sigma, "epsilon": epsilon}
    points = checked_points(channel, levels, lambda: simulated_rate(code, coset))
    experiment = prepare(
        code, channel, receiver, coset=coset, interleave=interleave, progress=portion(progress, 0, 0)
    )
    measured = []
    with Threads(workers, experiment.batch_bytes) as runner:
        for index, point in enumerate(points):

            def report(counts: Counts, index: int = index) -> None:
                done = min(1, max(counts.frame_errors / max_errors, counts.frames / max_frames))
                progress(f"Simulating at {points[index]:g}", (index + done) / len(points))

            counts, stopped = collect(experiment, seed, point, limits, runner, on_update=report)
            measured.append(error_rates(experiment, point, counts, stopped))
    return simulation_of(experiment, seed, measured)
