"""`isildpc rate`."""

from dataclasses import replace
from functools import partial
from typing import Annotated, Any

from isildpc.cli.exports import Exports, Views, check_exports, export
from isildpc.cli.options import ChannelOptions, Json, Quiet, Seed, Workers, flag
from isildpc.cli.output import print_json, print_table, progress_bar
from isildpc.cli.study_options import StorePath
from isildpc.errors import InputError
from isildpc.numerals import parse_range

_NO_CHANNEL = ChannelOptions()


def rate(
    *,
    channel: ChannelOptions = _NO_CHANNEL,
    esn0: Annotated[str | None, flag("Es/N0 in dB, with AWGN: a value, a list or start:stop:step.")] = None,
    epsilon: Annotated[
        str | None, flag("Erasure probabilities, with --noise erasure, written alike.")
    ] = None,
    precision: Annotated[float | None, flag("The 95% half-width to reach, in bits. Default 0.0005.")] = None,
    out: Exports = None,
    store: StorePath = None,
    seed: Seed = 0,
    workers: Workers = None,
    json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Find the symmetric information rate of a channel.

    Example: isildpc rate --channel EPR4 --esn0 0:8:2
    """
    from isildpc.cli.inputs import load_channel

    check_exports(out, [channel.channel, store])
    loaded, notes = load_channel(channel)
    points = _points(loaded.noise, esn0=esn0, epsilon=epsilon)
    from isildpc.analysis.rates import information_rates

    with progress_bar(quiet) as progress:
        options: dict[str, Any] = {
            "precision": precision,
            "seed": seed,
            "workers": workers,
            "progress": progress,
        }
        if store is None:
            result = information_rates(loaded, points, **options)
        else:
            from isildpc.studies.store.answers import stored_rates
            from isildpc.studies.store.store import Store

            with Store(store) as opened:
                result = stored_rates(loaded, points, opened, **options)
    result = replace(result, notes=(*notes, *result.notes))
    if json:
        print_json(result.to_dict())
    else:
        print_table(result.table())
    if out:
        from isildpc.reports.limits import rate_figure, rate_numbers

        numbers, figure = partial(rate_numbers, result), partial(rate_figure, result)
        export(Views(result.to_dict, numbers, lambda: [result.table()], figure), out)


def _points(kind: str, **texts: str | None) -> list[float]:
    from isildpc.channels.noise import NOISES, wrong_quantity

    noise = NOISES[kind]
    given, name = {name: text for name, text in texts.items() if text is not None}, noise.channel_quantity
    if list(given) != [name]:
        raise InputError(wrong_quantity(noise, [name]))
    return parse_range(f"--{name}", given[name])
