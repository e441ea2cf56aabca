"""`isildpc threshold`."""

from dataclasses import replace
from functools import partial
from typing import Annotated

from isildpc.cli.exports import Exports, Views, check_exports, export
from isildpc.cli.options import (
    NO_CHANNEL,
    NO_CODE,
    USUAL_DETECTOR,
    ChannelOptions,
    CodeOptions,
    DetectorOptions,
    Inner,
    Iterations,
    Json,
    Quiet,
    Seed,
    Target,
    Workers,
    flag,
)
from isildpc.cli.output import print_json, print_table, progress_bar
from isildpc.cli.study_options import StorePath, open_solver
from isildpc.detectors.registry import Detection


def threshold(
    *,
    channel: ChannelOptions = NO_CHANNEL,
    code: CodeOptions = NO_CODE,
    detection: DetectorOptions = USUAL_DETECTOR,
    only: Annotated[str | None, flag("Any of bp,coupled,receiver,map,sir. Default: all that apply.")] = None,
    window: Annotated[
        int | None, flag("Decode the coupled chain in a window of this many positions.")
    ] = None,
    target: Target = 1e-6,
    iterations: Iterations = None,
    inner: Inner = None,
    precision: Annotated[
        float | None,
        flag(
            "The 95% half-width to reach. Default: 0.01 dB, or 0.001 dB without ISI; "
            "with erasures 1e-6, 1e-5 coupled, 1e-3 sampled."
        ),
    ] = None,
    out: Exports = None,
    store: StorePath = None,
    seed: Seed = 0,
    workers: Workers = None,
    json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Find the BP, coupled and MAP thresholds of an ensemble, and the information limit.

    Example: isildpc threshold --channel CH-II --code 3,6 --memory 3
    """
    from isildpc.cli.inputs import load_channel, load_ensemble

    check_exports(out)
    loaded, channel_notes = load_channel(channel)
    ensemble, code_notes = load_ensemble(code)
    chosen = Detection(**detection.settings())
    with open_solver(loaded, chosen, store, seed, workers) as solver, progress_bar(quiet) as progress:
        result = solver.thresholds(
            ensemble,
            only=only,
            precision=precision,
            window=window,
            target=target,
            iterations=iterations,
            inner=inner,
            progress=progress,
        )
    result = replace(result, notes=(*code_notes, *channel_notes, *result.notes))
    if json:
        print_json(result.to_dict())
    else:
        print_table(result.table())
    if out:
        from isildpc.reports.limits import threshold_figure, threshold_numbers

        numbers, figure = partial(threshold_numbers, result), partial(threshold_figure, result)
        export(Views(result.to_dict, numbers, lambda: [result.table()], figure), out)
