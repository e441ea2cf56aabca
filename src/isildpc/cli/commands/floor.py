"""`isildpc floor`."""

from functools import partial
from typing import TYPE_CHECKING, Annotated

from isildpc.cli.exports import Exports, check_exports, export
from isildpc.cli.noise_options import load_channel, load_levels
from isildpc.cli.options import (
    NO_CHANNEL,
    NO_CODE,
    USUAL_RECEIVER,
    USUAL_RUN,
    ChannelOptions,
    CodeOptions,
    Coset,
    Ebn0Points,
    Esn0Points,
    Interleave,
    ReceiverOptions,
    RunOptions,
    Scheduler,
    SigmaPoints,
    StorePath,
    flag,
)
from isildpc.cli.output import INTERRUPTED, note, print_json, print_table, progress_bar
from isildpc.errors import Interrupted
from isildpc.link.receiver import Receiver, detection_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from isildpc.simulation.floors.results import Floor


def floor(
    *,
    code: CodeOptions = NO_CODE,
    channel: ChannelOptions = NO_CHANNEL,
    receiver: ReceiverOptions = USUAL_RECEIVER,
    ebn0: Ebn0Points = None,
    esn0: Esn0Points = None,
    sigma: SigmaPoints = None,
    target_fer: Annotated[
        float | None, flag("In place of points: find the Eb/N0 for this frame error rate.")
    ] = None,
    target_ber: Annotated[float | None, flag("The same for a bit error rate, such as 1e-15.")] = None,
    max_time: Annotated[float | None, flag("Stop after this many seconds, with what is known.")] = None,
    coset: Coset = False,
    interleave: Interleave = False,
    out: Exports = None,
    store: StorePath = None,
    scheduler: Scheduler = None,
    epsilon: Annotated[str | None, flag("", show=False)] = None,
    run: RunOptions = USUAL_RUN,
) -> int:
    """Estimate the error rates of a finite code down to 1e-20, and their causes.

    Example: isildpc floor --code code.npz --channel EPR4 --ebn0 5:10:0.5 --out floor.png
    """
    settings = Receiver(**receiver.settings())
    check_exports(out)
    from isildpc.simulation.experiment import Experiment
    from isildpc.simulation.floors.goal import checked_goal
    from isildpc.simulation.floors.results import numbers_of
    from isildpc.studies.floors import find_floor

    finite, code_notes = code.load_code()
    loaded, channel_notes, _ = described = load_channel(channel, finite)
    texts = {"ebn0": ebn0, "esn0": esn0, "sigma": sigma, "epsilon": epsilon}
    levels = load_levels(described, target_fer is not None or target_ber is not None, **texts)
    experiment = Experiment(finite, loaded, settings, coset, interleave)
    goal = checked_goal(experiment, levels, target_fer, target_ber)
    note(*code_notes, *channel_notes, *detection_of(settings).notes(loaded))
    try:
        with progress_bar(run.quiet) as progress:
            result = find_floor(
                experiment, goal, run.seed, max_time, run.workers, progress, store, scheduler, str(code.code)
            )
    except Interrupted as interrupt:
        result = interrupt.result
    if run.json:
        print_json(result.to_dict())
    else:
        print_table(result.table())
    export(result, out, numbers_of, partial(_figure, run))
    return INTERRUPTED if result.stopped == "interrupted" else 0


def _figure(run: RunOptions, result: "Floor") -> "Figure":
    from isildpc.reports.plot_floor import floor_figure

    return floor_figure(result, run.workers)
