"""`isildpc limit`."""

from dataclasses import replace
from typing import Annotated

from isildpc.cli.options import (
    NO_CHANNEL,
    ChannelOptions,
    Json,
    Precision,
    Quiet,
    Seed,
    Workers,
    flag,
)
from isildpc.cli.output import print_json, print_table, progress_bar


def limit(
    *,
    channel: ChannelOptions = NO_CHANNEL,
    rate: Annotated[float, flag("The code's rate: information bits for each bit sent.")],
    n: Annotated[int, flag("The bits sent in a frame.")],
    fer: Annotated[float, flag("The frame error rate. Default 1e-4.")] = 1e-4,
    precision: Precision = None,
    seed: Seed = 0,
    workers: Workers = None,
    json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Estimate the best that any code of this length and rate can do, by the normal approximation.

    Example: isildpc limit --channel CH-II --rate 0.5 --n 2048 --fer 1e-4
    """
    from isildpc.analysis.rates.finite_limit import finite_limit
    from isildpc.cli.inputs import load_channel

    loaded, notes = load_channel(channel)
    with progress_bar(quiet) as progress:
        result = finite_limit(
            loaded, rate, n, fer, precision=precision, seed=seed, workers=workers, progress=progress
        )
    result = replace(result, notes=(*result.notes, *notes))
    if json:
        print_json(result.to_dict())
    else:
        print_table(result.table())
