"""`isildpc curve`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

import isildpc
from isildpc.cli.options import (
    USUAL_RUN,
    ChannelsOptions,
    CodeOptions,
    Flags,
    RunOptions,
    flag,
)
from isildpc.cli.output import note, print_json, print_table, progress_bar
from isildpc.cli.outputs import write_each
from isildpc.detectors.registry import Detection
from isildpc.ensembles.ensemble import true_rate_of
from isildpc.errors import InputError, one_of
from isildpc.formats.atomic import check_output
from isildpc.numerals import parse_integers
from isildpc.options import options_of
from isildpc.reports.figures import DATA_SUFFIXES, FIGURE_SUFFIXES

if TYPE_CHECKING:
    from isildpc.channels.channel import Channel
    from isildpc.compute.progress import Progress
    from isildpc.reports.plot import Plot

_DECODING = "ebn0", "epsilon", "passes", "inner", *options_of(Detection)
_FLAGS_OF = {"transfer": ("delta",), "exit": _DECODING, "gexit": ("lengths",), "wave": _DECODING}


class _Channels(ChannelsOptions, group="Channel"):
    channel: Annotated[
        list[str] | None,
        flag("A name, taps or a file. transfer takes the flag several times; by default, CH-I to CH-III."),
    ] = None


class _CurveOptions(Flags, of=(Detection,), group="Curve"):
    ebn0: Annotated[float | None, flag("exit, wave: Eb/N0 in dB. Default: near the threshold.")] = None
    epsilon: Annotated[float | None, flag("exit, wave: the same with erasures.")] = None
    passes: Annotated[int | None, flag("exit, wave: the most passes of the detector.")] = None
    inner: Annotated[int | None, flag("exit, wave: decoder iterations between two passes.")] = None
    lengths: Annotated[str | None, flag("gexit: the lengths of the coupled chains, such as 4,8,16.")] = None
    delta: Annotated[float | None, flag("transfer: the erasure probability of the priors. Default 1.")] = None


_NO_CHANNEL, _NO_CODE, _DEFAULTS = _Channels(), CodeOptions(), _CurveOptions()


def curve(
    kind: Annotated[str, Parameter(help="transfer, exit, gexit or wave.")],
    /,
    *,
    channel: _Channels = _NO_CHANNEL,
    code: CodeOptions = _NO_CODE,
    options: _CurveOptions = _DEFAULTS,
    out: Annotated[
        list[Path] | None, flag("The picture (.png, .svg, .pdf) or its data (.csv, .json). May be repeated.")
    ] = None,
    data: Annotated[Path | None, flag("Also write the data: .csv or .json.")] = None,
    run: RunOptions = USUAL_RUN,
) -> None:
    """Draw transfer functions, an EXIT chart, GEXIT curves or the decoding wave.

    Without --out or --data, the numbers are printed.

    Example: isildpc curve gexit --channel CH-II --code 3,6 --memory 2 --out gexit.png
    """
    kind = one_of("curve", kind, _FLAGS_OF)
    given = dict(options.settings().items() - _DEFAULTS.settings().items())
    for name in given.keys() - _FLAGS_OF[kind]:
        users = " and ".join(other for other, names in _FLAGS_OF.items() if name in names)
        raise InputError(
            f"--{'no-' * (given[name] is False)}{name.replace('_', '-')} is for {users}, not for {kind}."
        )
    paths = [check_output(path, FIGURE_SUFFIXES + DATA_SUFFIXES) for path in out or []]
    paths += [] if data is None else [check_output(data, DATA_SUFFIXES)]
    channels, notes = _channels(kind, channel, code)
    with progress_bar(run.quiet) as progress:
        if kind == "transfer":
            plot = _transfer(channels, code, given)
        else:
            plot = _of_ensemble(kind, channels[0], code, given | run.sampling, progress)
        plot = replace(plot, notes=[*notes, *plot.notes])
        written = write_each(paths, plot.save)
    if run.json:
        print_json(plot.to_dict())
    elif not written:
        print_table(plot.table())
    else:
        note(*plot.notes)
        print("Wrote", ", ".join(map(str, written)))


def _channels(kind: str, options: _Channels, code: CodeOptions) -> tuple[list["Channel"], list[str]]:
    if kind == "transfer":
        return replace(options, channel=options.channel or ["CH-I", "CH-II", "CH-III"]).load()
    if len(options.channel or ()) > 1:
        raise InputError(f"{kind} draws one channel; only transfer takes --channel more than once.")
    return options.load(lambda: true_rate_of(code.load_ensemble()[0]))


def _transfer(channels: list["Channel"], code: CodeOptions, given: dict[str, Any]) -> "Plot":
    if code != _NO_CODE:
        raise InputError("A transfer function belongs to the channel alone, so transfer takes no code.")
    from isildpc.reports.plot_transfer import plot_transfer

    return plot_transfer(channels, **given)


def _of_ensemble(
    kind: str, channel: "Channel", code: CodeOptions, given: dict[str, Any], progress: "Progress"
) -> "Plot":
    from isildpc.reports.plot import point_name

    ensemble, notes = code.load_ensemble()
    right = point_name(channel)
    for wrong in given.keys() & {"ebn0", "epsilon"} - {right}:
        raise InputError(f"With --noise {channel.noise}, give --{right}, not --{wrong}.")
    if right in given:
        given["point"] = given.pop(right)
    if "lengths" in given:
        given["lengths"] = parse_integers("--lengths", given["lengths"])
    plot = getattr(isildpc, f"plot_{kind}")(ensemble, channel, **given, progress=progress)
    return replace(plot, notes=[*notes, *plot.notes])
