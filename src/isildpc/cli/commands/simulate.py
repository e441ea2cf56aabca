"""`isildpc simulate`."""

import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from isildpc.cli.exports import export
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
    Flags,
    Interleave,
    ReceiverOptions,
    RunOptions,
    Scheduler,
    SigmaPoints,
    StorePath,
    flag,
)
from isildpc.cli.output import note, print_json, progress_bar
from isildpc.errors import whole_number
from isildpc.formats.atomic import check_output
from isildpc.link.receiver import Receiver, detection_of
from isildpc.options import options_of
from isildpc.reports.figures import FIGURE_SUFFIXES
from isildpc.simulation.counts import Limits

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from isildpc.codes.code import Code
    from isildpc.simulation.results import Simulation


class _Limits(Flags, of=(Limits,), group="Limits"):
    max_frames: Annotated[int | None, flag(options_of(Limits)["max_frames"].metadata["help"])] = None


_USUAL_LIMITS = _Limits()


def simulate(
    *,
    code: CodeOptions = NO_CODE,
    channel: ChannelOptions = NO_CHANNEL,
    receiver: ReceiverOptions = USUAL_RECEIVER,
    ebn0: Ebn0Points = None,
    esn0: Esn0Points = None,
    sigma: SigmaPoints = None,
    epsilon: Annotated[str | None, flag("Erasure probabilities, spelled the same way.")] = None,
    target_fer: Annotated[
        float | None, flag("In place of points: find the noise at which the frame error rate is this.")
    ] = None,
    stop_at: _Limits = _USUAL_LIMITS,
    coset: Coset = False,
    interleave: Interleave = False,
    out: Annotated[
        list[Path] | None,
        Parameter(help="Write .csv, .json or the waterfall (.png, .svg, .pdf); may repeat."),
    ] = None,
    store: StorePath = None,
    scheduler: Scheduler = None,
    run: RunOptions = USUAL_RUN,
) -> None:
    """Measure the error rates of a finite code, with real frames through the channel.

    Example: isildpc simulate --code code.npz --channel CH-II --ebn0 2.5:4:0.5 --out waterfall.png
    """
    settings = Receiver(**receiver.settings())
    whole_number("The seed", run.seed, 0)
    for path in out or ():
        check_output(path, (".csv", ".json", *FIGURE_SUFFIXES))
    from isildpc.cli.simulation_rows import LiveTable
    from isildpc.simulation.batches import prepare
    from isildpc.simulation.experiment import Experiment
    from isildpc.simulation.target_fer import frames_for
    from isildpc.studies.simulation import open_simulator, points_or_target

    limits = Limits(**{name: value for name, value in stop_at.settings().items() if value is not None})
    if target_fer is not None and stop_at.max_frames is None:
        limits = replace(limits, max_frames=frames_for(target_fer, limits.max_errors))
    finite, code_notes = code.load_code()
    loaded, channel_notes, _ = described = load_channel(channel, finite)
    texts = {"ebn0": ebn0, "esn0": esn0, "sigma": sigma, "epsilon": epsilon}
    levels = load_levels(described, target_fer is not None, **texts)
    experiment = Experiment(finite, loaded, settings, coset, interleave)
    points = points_or_target(experiment, levels, target_fer, limits)
    with progress_bar(run.quiet) as progress:
        prepare(experiment, progress)
    note(*code_notes, *channel_notes, *detection_of(settings).notes(loaded))

    beside_json = None if run.quiet else sys.stderr
    rows = LiveTable(experiment, beside_json if run.json else sys.stdout, live=not run.quiet)
    name = str(code.code)
    with open_simulator(experiment, run.seed, limits, run.workers, store, scheduler, name) as simulator:
        if not simulator.runner.slots():
            note("The cluster has no worker yet; waiting for one.")
        rows.header(limits, run.seed, simulator.runner.slots())
        result = simulator.run(points, rows.update, rows.finish, run.workers)
    rows.footer(result)
    if run.json:
        print_json(result.to_dict())
    if out:
        from isildpc.simulation.results import table_of

        export(result, out, table_of, partial(_figure, finite, run))


def _figure(code: "Code", run: RunOptions, result: "Simulation") -> "Figure":
    from isildpc.reports.waterfall import best_code_curve, limits_of, waterfall_figure

    with progress_bar(run.quiet) as progress:
        marks, notes = limits_of(result, code, run.workers, progress)
        curve = best_code_curve(result, run.workers)
    note(*notes)
    return waterfall_figure(result, marks, curve)
