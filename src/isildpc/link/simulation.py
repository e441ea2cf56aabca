"""Error rates of a finite code on a channel."""

import numpy as np
from numpy.typing import ArrayLike

from isildpc.channels.channel import Channel
from isildpc.codes.code import Code
from isildpc.compute.progress import Progress, portion, silent
from isildpc.errors import InputError, real_number, whole_number
from isildpc.link.collection import Limits, Threads, collect
from isildpc.link.counts import Counts
from isildpc.link.experiment import prepare
from isildpc.link.receiver import Receiver
from isildpc.link.results import Simulation, error_rates, simulation_of
from isildpc.link.samples import require_kinds

EBN0_RANGE = (-100.0, 1000.0)


def simulate(
    code: Code,
    channel: Channel,
    *,
    ebn0: ArrayLike | None = None,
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
    """Encode random messages, send them and decode them, at each Eb/N0 in dB or erasure probability.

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
    points, limits = checked_points(channel, ebn0, epsilon), Limits(max_errors, max_frames, max_time)
    seed = whole_number("The seed", seed, 0)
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


def checked_points(channel: Channel, ebn0: ArrayLike | None, epsilon: ArrayLike | None) -> list[float]:
    """The values of whichever of the two belongs to the channel's noise."""
    if channel.noise == "awgn":
        if ebn0 is None or epsilon is not None:
            raise InputError("With AWGN, give --ebn0 in dB; --epsilon goes with --noise erasure.")
        what, values, (lowest, highest) = "Eb/N0 in dB", ebn0, EBN0_RANGE
    else:
        if epsilon is None or ebn0 is not None:
            raise InputError("With erasures, give --epsilon; --ebn0 goes with --noise awgn.")
        what, values, (lowest, highest) = "The erasure probability", epsilon, (0.0, 1.0)
    points = [real_number(what, value, lowest, highest) for value in np.ravel(np.array(values, dtype=object))]
    if not points:
        raise InputError(f"{what} needs at least one value.")
    return points
