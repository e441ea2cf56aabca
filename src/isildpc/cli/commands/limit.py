"""`isildpc limit`."""

from dataclasses import replace
from typing import Annotated

from isildpc.cli.options import (
    NO_CHANNEL,
    USUAL_RUN,
    ChannelOptions,
    Precision,
    RunOptions,
    flag,
)
from isildpc.cli.output import progress_bar


def limit(
    *,
    channel: ChannelOptions = NO_CHANNEL,
    rate: Annotated[float, flag("The code's rate: information bits for each bit sent.")],
    n: Annotated[int, flag("The bits sent in a frame.")],
    fer: Annotated[float, flag("The frame error rate. Default 1e-4.")] = 1e-4,
    precision: Precision = None,
    run: RunOptions = USUAL_RUN,
) -> None:
    """Estimate the best that any code of this length and rate can do, by the normal approximation.

    Example: isildpc limit --channel CH-II --rate 0.5 --n 2048 --fer 1e-4
    """
    from isildpc.analysis.rates.finite_limit import finite_limit

    loaded, notes = channel.load(lambda: rate)
    with progress_bar(run.quiet) as progress:
        result = finite_limit(loaded, rate, n, fer, precision=precision, **run.sampling, progress=progress)
    run.show(replace(result, notes=(*result.notes, *notes)))
