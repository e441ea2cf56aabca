"""Error rates of a finite code on a channel."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

from numpy.typing import ArrayLike

from isildpc.channels.channel import Channel, channel_name
from isildpc.codes.code import Code, check_sent
from isildpc.compute.progress import Progress, portion, silent
from isildpc.errors import InputError, whole_number
from isildpc.formats.files import PathLike
from isildpc.link.frames.samples import require_kinds
from isildpc.link.receiver import Receiver
from isildpc.simulation.batches import prepare
from isildpc.simulation.counts import Counts, Limits
from isildpc.simulation.experiment import Experiment
from isildpc.simulation.points import checked_points
from isildpc.simulation.results import ErrorRates, Simulation, error_rates, simulation_of
from isildpc.simulation.target_fer import checked_target, find_required
from isildpc.studies.running.engine import open_runner, run_works
from isildpc.studies.running.frames import FrameWork
from isildpc.studies.running.runners import Runner
from isildpc.studies.store.store import Store
from isildpc.studies.store.tasks import Labels


def simulate(
    code: Code,
    channel: Channel,
    *,
    ebn0: ArrayLike | None = None,
    esn0: ArrayLike | None = None,
    sigma: ArrayLike | None = None,
    epsilon: ArrayLike | None = None,
    target_fer: float | None = None,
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
    r"""Measure the error rates of a finite code: encode random messages, send them, and decode them.

    Give the noise levels in exactly one way, or give `target_fer` to have them chosen. The taps have unit
    energy, so with $R$ information bits a symbol

    $$E_s/N_0 = \frac{1}{2\sigma^2}, \qquad E_b/N_0 = \frac{E_s/N_0}{R}.$$

    $R$ follows from the code's true rate. A point stops at the first of its three limits that it reaches.

    Parameters
    ----------
    code : Code
        The code.
    channel : Channel
        The channel.
    ebn0 : float or array-like, optional
        $E_b/N_0$ in dB.
    esn0 : float or array-like, optional
        $E_s/N_0$ in dB.
    sigma : float or array-like, optional
        The standard deviation $\sigma$ of the Gaussian noise.
    epsilon : float or array-like, optional
        The erasure probability, on an erasure channel.
    target_fer : float, optional
        A frame error rate. The noise level that gives it is searched for, and is the result's `required`.
    receiver : Receiver, optional
        The detector, the decoder and their schedule; by default, `Receiver()`. Its `detector` may be a name,
        a subclass of `Detector`, or `"module:Class"`.
    max_errors : int
        The most frame errors at each point.
    max_frames : int
        The most frames at each point.
    max_time : float, optional
        The most seconds at each point. Counts then depend on the speed of the machine.
    coset : bool
        Send random words, and tell the decoder their syndromes. Errors are then counted on all $n$ bits. A
        code that is too large to encode is always simulated so.
    interleave : bool
        Send the bits of each position in a fixed random order.
    seed : int
        The seed of all sampling. One seed gives one result.
    workers : int, optional
        The number of threads; by default, one for each core. It never changes the result.
    progress : callable, optional
        Called as `progress(stage, share_done)` while the work goes on.

    Returns
    -------
    Simulation
        Its `points` hold the counts, the error rates and their 95% intervals.

    Examples
    --------
    >>> from isildpc import Regular, construct
    >>> code = construct(Regular(3, 6), 500)
    >>> result = simulate(code, Channel("CH-II"), ebn0=[0, 6], max_frames=50)
    >>> [(point.frames, point.frame_errors) for point in result.points]
    [(50, 50), (50, 0)]
    """
    receiver, report = receiver or Receiver(), progress or silent
    require_kinds(code=(code, Code), channel=(channel, Channel), receiver=(receiver, Receiver))
    check_sent(code, code.n - code.m)
    limits, seed = Limits(max_errors, max_frames, max_time), whole_number("The seed", seed, 0)
    experiment = Experiment(code, channel, receiver, bool(coset), bool(interleave))
    levels = {"ebn0": ebn0, "esn0": esn0, "sigma": sigma, "epsilon": epsilon}
    points = points_or_target(experiment, levels, target_fer, limits)
    prepare(experiment, portion(report, 0, 0))
    finished: list[ErrorRates] = []

    def on_update(point: float, counts: Counts) -> None:
        done = min(1, max(counts.frame_errors / limits.max_errors, counts.frames / limits.max_frames))
        share = (len(finished) + done) / len(points) if isinstance(points, list) else done
        report(f"Simulating at {point:g}", share)

    with open_simulator(experiment, seed, limits, workers) as simulator:
        return simulator.run(points, on_update, finished.append, workers)


Points = list[float] | float
"""The points to measure, or the frame error rate to find."""


def points_or_target(
    experiment: Experiment, levels: Mapping[str, ArrayLike | None], target_fer: float | None, limits: Limits
) -> Points:
    if target_fer is None:
        return checked_points(experiment, levels)
    for name in (name for name, values in levels.items() if values is not None):
        raise InputError(f"--target-fer chooses its own points, so leave out --{name}.")
    return checked_target(target_fer, limits)


@dataclass(frozen=True)
class Simulator:
    """Measures one point after another, in the loop that studies use."""

    experiment: Experiment
    seed: int
    limits: Limits
    labels: Labels
    store: Store
    runner: Runner

    def run(
        self,
        points: Points,
        on_update: Callable[[float, Counts], None],
        on_finish: Callable[[ErrorRates], None],
        workers: int | None,
    ) -> Simulation:
        def measure(point: float, limits: Limits) -> ErrorRates:
            on_finish(rates := self.measure(point, limits, on_update))
            return rates

        experiment, seed, limits = self.experiment, self.seed, self.limits
        if isinstance(points, list):
            return simulation_of(experiment, seed, limits, [measure(point, limits) for point in points])
        found = find_required(experiment, points, limits, measure, seed, workers)
        return simulation_of(experiment, seed, limits, *found)

    def measure(self, point: float, limits: Limits, on_update: Callable[[float, Counts], None]) -> ErrorRates:
        work = FrameWork(self.experiment, self.seed, point, limits, self.labels)

        def report(*_: object) -> None:
            if work.reached.counts.frames:
                on_update(point, work.reached.counts)

        for error in run_works([work], self.store, self.runner, report).values():
            raise error
        self.store.commit()  # what has been shown as finished must be safe
        report()
        return error_rates(self.experiment, point, work.reached.counts, str(work.stopped))


@contextmanager
def open_simulator(
    experiment: Experiment,
    seed: int,
    limits: Limits,
    workers: int | None,
    store: PathLike | None = None,
    scheduler: str | None = None,
    code_name: str = "",
) -> Iterator[Simulator]:
    labels = Labels(channel_name(experiment.channel), code_name)
    with Store(store) as opened, open_runner(workers, scheduler, experiment.batch_bytes) as runner:
        yield Simulator(experiment, seed, limits, labels, opened, runner)
