"""`isildpc design`."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from isildpc.cli.exports import check_exports, export
from isildpc.cli.options import (
    USUAL_DETECTOR,
    USUAL_RUN,
    DetectorOptions,
    Inner,
    Iterations,
    LinkOptions,
    Precision,
    RunOptions,
    Target,
    flag,
)
from isildpc.cli.output import INTERRUPTED, progress_bar
from isildpc.errors import InputError

_PLAIN_LINK = LinkOptions()


def design(
    *,
    channel: Annotated[
        list[str] | None,
        Parameter(
            help="A name, taps or a file; may repeat.",
            allow_leading_hyphen=True,
            json_list=False,
            group="Channel",
        ),
    ] = None,
    link: LinkOptions = _PLAIN_LINK,
    rate: Annotated[float | None, flag("The design rate. Alone, it asks for a degree distribution.")] = None,
    max_degree: Annotated[
        int | None, flag("The largest degree of a variable. Default: 20; for a protograph, none.")
    ] = None,
    max_degree_two: Annotated[
        float | None, flag("The largest share of variables of degree 2. By default they need form no cycle.")
    ] = None,
    protograph: Annotated[str | None, flag("Design a base matrix of so many rows and columns: 4x8.")] = None,
    max_edges: Annotated[
        int | None, flag("The largest entry of the base matrix, or of a component. Default 3.")
    ] = None,
    puncture: Annotated[
        str | None, flag("The protograph's columns that are not sent, counted from 1: 1,2.")
    ] = None,
    memory: Annotated[
        int | None, flag("Design the components B_0 ... B_m of a chain with this memory m.")
    ] = None,
    window: Annotated[int | None, flag("The chain is decoded in a window of this many positions.")] = None,
    length: Annotated[
        int | None, flag("The chain has so many positions, and its termination counts.")
    ] = None,
    start: Annotated[str | None, flag("An ensemble to improve, in any form that --code takes.")] = None,
    detection: DetectorOptions = USUAL_DETECTOR,
    target: Target = 1e-6,
    iterations: Iterations = None,
    inner: Inner = None,
    precision: Precision = None,
    max_time: Annotated[
        float | None, flag("End the search after so many seconds, and measure the best so far.")
    ] = None,
    out: Annotated[
        list[Path] | None,
        Parameter(
            help=(
                "Write .json, which --code reads; the table (.csv, .tex); or the EXIT chart (.png, "
                ".svg, .pdf)."
            )
        ),
    ] = None,
    run: RunOptions = USUAL_RUN,
) -> int:
    """Search for the ensemble whose worst gap to the SIR, over the channels, is smallest.

    Example: isildpc design --channel EPR4 --rate 0.7 --max-degree 20 --out best.json
    """
    from isildpc.designs.designing import design as search
    from isildpc.designs.space import MAX_ENTRIES, parse_size
    from isildpc.formats.channels.sources import resolve_channel
    from isildpc.formats.codes.hints import columns_of
    from isildpc.formats.codes.sources import resolve_ensemble

    check_exports(out)
    as_protograph = protograph is not None
    first, notes = (None, []) if start is None else resolve_ensemble(start, as_protograph=as_protograph)
    unsent = None if puncture is None else columns_of("--puncture", puncture, MAX_ENTRIES, "columns").tolist()

    def design_rate() -> float:
        if protograph is not None:
            rows, columns = parse_size(protograph)
            return (columns - rows) / max(1, columns - len(unsent or ()))
        if rate is None and first is None:
            raise InputError("--bit-rate needs the code's --rate, to give a baud rate.")
        return first.rate if first is not None and rate is None else rate or 0.0

    loaded = [resolve_channel(source, **asdict(link), code_rate=design_rate) for source in channel or [""]]
    with progress_bar(run.quiet) as progress:
        result = search(
            [made for made, _ in loaded],
            rate,
            max_degree=max_degree,
            max_degree_two=max_degree_two,
            protograph=protograph,
            max_edges=max_edges,
            punctured=unsent,
            memory=memory,
            length=length,
            window=window,
            start=first,
            target=target,
            **detection.settings(),
            iterations=iterations,
            inner=inner,
            precision=precision,
            max_time=max_time,
            **run.sampling,
            progress=progress,
        )
    result = replace(result, notes=(*result.notes, *notes, *(note for _, told in loaded for note in told)))
    run.show(result)
    if out:
        from isildpc.reports.plot_design import design_figure

        export(result, out, type(result).numbers, lambda found: design_figure(found, run.workers))
    return INTERRUPTED if result.stopped == "interrupt" else 0
