"""`isildpc simulate`."""

import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from isildpc.cli.exports import Views, export
from isildpc.cli.options import (
    NO_CHANNEL,
    NO_CODE,
    USUAL_RECEIVER,
    ChannelOptions,
    CodeOptions,
    Flags,
    Interleave,
    Json,
    Quiet,
    ReceiverOptions,
    Seed,
    Workers,
    flag,
)
from isildpc.cli.output import note, print_json, progress_bar
from isildpc.cli.study_options import Scheduler, StorePath
from isildpc.errors import whole_number
from isildpc.formats.atomic import check_output
from isildpc.link.receiver import Receiver, detection_of
from isildpc.numerals import parse_range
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
    ebn0: Annotated[str | None, flag("Eb/N0 in dB at the code's true rate: 2, 1,1.5,2 or 1:3:0.25.")] = None,
    esn0: Annotated[str | None, flag("Es/N0 in dB, in place of --ebn0.")] = None,
    sigma: Annotated[str | None, flag("The noise's standard deviation, in place of --ebn0.")] = None,
    epsilon: Annotated[str | None, flag("Erasure probabilities, spelled the same way.")] = None,
    target_fer: Annotated[
        float | None, flag("In place of points: find the noise at which the frame error rate is this.")
    ] = None,
    stop_at: _Limits = _USUAL_LIMITS,
    coset: Annotated[bool, Parameter(help="Send a random coset in place of encoded messages.")] = False,
    interleave: Interleave = False,
    out: Annotated[
        list[Path] | None,
        Parameter(help="Write .csv, .json or the waterfall (.png, .svg, .pdf); may repeat."),
    ] = None,
    store: StorePath = None,
    scheduler: Scheduler = None,
    seed: Seed = 0,
    workers: Workers = None,
    json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Measure the error rates of a finite code, with real frames through the channel.

    Example: isildpc simulate --code code.npz --channel CH-II --ebn0 2.5:4:0.5 --out waterfall.png
    """
    settings = Receiver(**receiver.settings())
    whole_number("The seed", seed, 0)
    for path in out or ():
        check_output(path, (".csv", ".json", *FIGURE_SUFFIXES))
    from isildpc.cli.inputs import load_channel, load_code
    from isildpc.cli.simulation_rows import LiveTable
    from isildpc.simulation.batches import prepare
    from isildpc.simulation.experiment import Experiment
    from isildpc.simulation.target_fer import frames_for
    from isildpc.studies.simulation import open_simulator, points_or_target

    limits = Limits(**{name: value for name, value in stop_at.settings().items() if value is not None})
    if target_fer is not None and stop_at.max_frames is None:
        limits = replace(limits, max_frames=frames_for(target_fer, limits.max_errors))
    (finite, code_notes), (loaded, channel_notes) = load_code(code), load_channel(channel)
    texts = {"ebn0": ebn0, "esn0": esn0, "sigma": sigma, "epsilon": epsilon}
    levels = {name: parse_range(f"--{name}", text) for name, text in texts.items() if text is not None}
    experiment = Experiment(finite, loaded, settings, coset, interleave)
    points = points_or_target(experiment, levels, target_fer, limits)
    with progress_bar(quiet) as progress:
        prepare(experiment, progress)
    for line in code_notes + channel_notes + detection_of(settings).notes(loaded):
        note(line)

    rows = LiveTable(experiment, (None if quiet else sys.stderr) if json else sys.stdout, live=not quiet)
    with open_simulator(experiment, seed, limits, workers, store, scheduler, str(code.code)) as simulator:
        if not simulator.runner.slots():
            note("The cluster has no worker yet; waiting for one.")
        rows.header(limits, seed, simulator.runner.slots())
        result = simulator.run(points, rows.update, rows.finish, workers)
    rows.footer(result)
    if json:
        print_json(result.to_dict())
    if out:
        from isildpc.simulation.results import table_of

        figure = partial(_figure, result, finite, workers, quiet)
        export(Views(result.to_dict, partial(table_of, result), list, figure), out)


def _figure(result: "Simulation", code: "Code", workers: int | None, quiet: bool) -> "Figure":
    from isildpc.reports.waterfall import best_code_curve, limits_of, waterfall_figure

    with progress_bar(quiet) as progress:
        marks, notes = limits_of(result, code, workers, progress)
        curve = best_code_curve(result, workers)
    for line in notes:
        note(line)
    return waterfall_figure(result, marks, curve)
