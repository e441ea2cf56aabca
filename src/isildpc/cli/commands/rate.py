"""`isildpc rate`."""

from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Annotated

from isildpc.cli.exports import Exports, check_exports, export
from isildpc.cli.noise_options import load_levels
from isildpc.cli.options import (
    NO_CHANNEL,
    USUAL_RUN,
    ChannelOptions,
    Flags,
    RunOptions,
    StorePath,
    flag,
)
from isildpc.cli.output import progress_bar
from isildpc.detectors.registry import Detection
from isildpc.errors import InputError
from isildpc.numerals import parse_range


class _Detectors(Flags, of=(Detection,), group="Detector"):
    detector_memory: Annotated[
        str | None,
        flag("The memory of the shortened detector, or several, as in 0:6, to see what each buys."),
    ] = None


_USUAL = _Detectors()


def rate(
    *,
    channel: ChannelOptions = NO_CHANNEL,
    esn0: Annotated[str | None, flag("Es/N0 in dB, with AWGN: a value, a list or start:stop:step.")] = None,
    epsilon: Annotated[
        str | None, flag("Erasure probabilities, with --noise erasure, written alike.")
    ] = None,
    detection: _Detectors = _USUAL,
    precision: Annotated[float | None, flag("The 95% half-width to reach, in bits. Default 0.0005.")] = None,
    out: Exports = None,
    store: StorePath = None,
    run: RunOptions = USUAL_RUN,
) -> None:
    """Find the symmetric information rate of a channel, and the rate that a detector achieves.

    Example: isildpc rate --channel EPR4 --esn0 0:8:2
    """

    check_exports(out)
    loaded, notes, _ = described = channel.describe()
    points = _points(loaded.noise, load_levels(described, esn0=esn0, epsilon=epsilon))
    from isildpc.analysis.rates.information import Measure, achieved_rate, detections_of, measure_rates

    chosen = detection.settings()
    if detection.detector_memory is not None:
        chosen["detector_memory"] = parse_range("--detector-memory", detection.detector_memory)
    detections = detections_of(**chosen)
    with ExitStack() as stack:
        measure: Measure = achieved_rate
        if store is not None:
            from isildpc.studies.store.answers import stored_rate
            from isildpc.studies.store.store import Store

            measure = partial(stored_rate, stack.enter_context(Store(store)))
        progress = stack.enter_context(progress_bar(run.quiet))
        result = measure_rates(
            measure, loaded, points, detections, precision, run.seed, run.workers, progress
        )
    result = replace(result, notes=(*notes, *result.notes))
    run.show(result)
    if out:
        from isildpc.reports.limits import rate_figure, rate_numbers

        export(result, out, rate_numbers, rate_figure)


def _points(kind: str, levels: dict[str, list[float]]) -> list[float]:
    from isildpc.channels.noise import NOISES, wrong_quantity

    if list(levels) != [name := NOISES[kind].channel_quantity]:
        raise InputError(wrong_quantity(NOISES[kind], [name]))
    return levels[name]
