"""Error floors of a finite code on a channel."""

from typing import Any

from numpy.typing import ArrayLike

from isildpc.channels.channel import Channel, channel_name
from isildpc.codes.code import Code, check_sent
from isildpc.compute.progress import Progress, portion, silent
from isildpc.errors import Interrupted, whole_number
from isildpc.formats.files import PathLike
from isildpc.link.frames.samples import require_kinds
from isildpc.link.receiver import Receiver
from isildpc.simulation.batches import prepare
from isildpc.simulation.counts import Limits
from isildpc.simulation.experiment import Experiment
from isildpc.simulation.floors.answers import floor_from
from isildpc.simulation.floors.goal import Goal, checked_goal, job_bytes
from isildpc.simulation.floors.results import Floor
from isildpc.studies.running.engine import finish_works, open_runner
from isildpc.studies.running.floors import FloorWork
from isildpc.studies.store.store import Store
from isildpc.studies.store.tasks import Labels


def floor(
    code: Code,
    channel: Channel,
    *,
    ebn0: ArrayLike | None = None,
    esn0: ArrayLike | None = None,
    sigma: ArrayLike | None = None,
    target_fer: float | None = None,
    target_ber: float | None = None,
    receiver: Receiver | None = None,
    coset: bool = False,
    interleave: bool = False,
    max_time: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Floor:
    r"""Estimate the error rates of a finite code down to 1e-20, with their causes.

    It runs the receiver of `simulate` on random codewords. Splitting follows counted failures down to lower
    noise. Importance sampling shifts the noise along the sets of bits that harm this receiver, and anneals
    those failures towards their true law. With $r$ the density of the shifted noise over that of the true,

    $$\mathrm{FER} = E\left[\frac{r}{r + c}; \mathrm{fails}\right]
    + E\left[\frac{c}{r + c}; \mathrm{fails}\right].$$

    Both methods estimate the first term, and splitting the second. A kind of failure that neither finds is
    missed, so the estimate errs low. Give the noise levels in exactly one way, or one target.

    Ctrl-C raises a `KeyboardInterrupt` whose `result` holds what was known by then.

    Parameters
    ----------
    code : Code
        The code, of up to 70,000 bits.
    channel : Channel
        A channel with Gaussian noise.
    ebn0 : float or array-like, optional
        $E_b/N_0$ in dB, at the code's true rate.
    esn0 : float or array-like, optional
        $E_s/N_0$ in dB.
    sigma : float or array-like, optional
        The standard deviation of the noise.
    target_fer : float, optional
        A frame error rate from 1e-20 to 0.1. The $E_b/N_0$ that reaches it is the result's `required`.
    target_ber : float, optional
        The same for the error rate of the message bits.
    receiver : Receiver, optional
        The detector, the decoder and their schedule; by default, `Receiver()`.
    coset : bool
        Send random words, and tell the decoder their syndromes. Errors are then counted on all bits.
    interleave : bool
        Send the bits of each position in a fixed random order.
    max_time : float, optional
        The most seconds in all. The result then depends on the speed of the machine.
    seed : int
        The seed of all sampling. One seed gives one result.
    workers : int, optional
        The number of threads; by default, one for each core. It never changes the result.
    progress : callable, optional
        Called as `progress(stage, share_done)` while the work goes on.

    Returns
    -------
    Floor
        Its `points` hold the rates, their 95% intervals, their causes, and whether each is `settled`.

    Examples
    --------
    A repetition code has the error rate of no code at all, $Q(\sqrt{2 E_b/N_0})$, which is 9.1e-16 at 15 dB.

    >>> point = floor(Code([[1, 1, 0], [0, 1, 1]]), Channel([1]), ebn0=15).points[0]
    >>> point.fer_interval[0] < 9.1e-16 < point.fer_interval[1]
    True
    """
    receiver = receiver or Receiver()
    require_kinds(code=(code, Code), channel=(channel, Channel), receiver=(receiver, Receiver))
    check_sent(code, code.n - code.m)
    experiment = Experiment(code, channel, receiver, bool(coset), bool(interleave))
    goal = checked_goal(experiment, {"ebn0": ebn0, "esn0": esn0, "sigma": sigma}, target_fer, target_ber)
    return find_floor(experiment, goal, seed, max_time, workers, progress or silent)


def find_floor(
    experiment: Experiment,
    goal: Goal,
    seed: int,
    max_time: float | None = None,
    workers: int | None = None,
    progress: Progress = silent,
    store: PathLike | None = None,
    scheduler: Any = None,
    code_name: str = "",
) -> Floor:
    seed, labels = whole_number("The seed", seed, 0), Labels(channel_name(experiment.channel), code_name)
    work = FloorWork(experiment, seed, goal, Limits(max_time=max_time), labels)
    with Store(store) as opened, open_runner(workers, scheduler, job_bytes(experiment)) as runner:
        prepare(experiment, portion(progress, 0, 0))
        if not finish_works([work], opened, runner, lambda: progress(*work.progress)):
            raise Interrupted(floor_from(work.known("interrupted"), experiment, seed, work.limits))
        with opened.reading():
            return floor_from(work.known(), experiment, seed, work.limits)
