"""`isildpc margin`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from isildpc.channels.channel import Channel
from isildpc.cli.exports import export
from isildpc.cli.options import (
    NO_CHANNEL,
    USUAL_RECEIVER,
    USUAL_RUN,
    ChannelOptions,
    CodeOptions,
    Coset,
    Flags,
    Interleave,
    ReceiverOptions,
    RunOptions,
    Scheduler,
    StorePath,
    flag,
)
from isildpc.cli.output import INTERRUPTED, note, print_json, print_table, progress_bar
from isildpc.errors import InputError, Interrupted
from isildpc.formats.atomic import check_output
from isildpc.link.receiver import Receiver
from isildpc.margins.schemes import Demands, contest_of
from isildpc.notes import Routine
from isildpc.numerals import parse_range
from isildpc.reports.figures import FIGURE_SUFFIXES

if TYPE_CHECKING:
    from isildpc.margins.results import Margins


class _Codes(CodeOptions, group="Code"):
    code: Annotated[
        list[str] | None,
        Parameter(
            help="An ensemble such as 4,40, or the file of a code. Each gets a row; may repeat.",
            json_list=False,
        ),
    ] = None  # type: ignore[assignment]


class _Demands(Flags, of=(Demands,), group="Margin"):
    compare: Annotated[list[str] | None, flag("Also ask which is best: rate, pam, states or all.")] = None
    rates: Annotated[str | None, flag("The code rates to compare, as in 0.8:0.95:0.05.")] = None


_NO_CODES, _USUAL_DEMANDS = _Codes(), _Demands()


def margin(
    *,
    channel: ChannelOptions = NO_CHANNEL,
    code: _Codes = _NO_CODES,
    demands: _Demands = _USUAL_DEMANDS,
    receiver: ReceiverOptions = USUAL_RECEIVER,
    coset: Coset = False,
    interleave: Interleave = False,
    max_time: Annotated[float | None, flag("The most seconds for each finite code.")] = None,
    out: Annotated[
        list[Path] | None,
        Parameter(
            help="Write a page (.html), .csv, .json, .tex or the plots (.png, .svg, .pdf); may repeat."
        ),
    ] = None,
    store: StorePath = None,
    scheduler: Scheduler = None,
    run: RunOptions = USUAL_RUN,
) -> int:
    """Find how far a link's noise can rise: with no code, with KR4 and KP4, and with LDPC codes.

    Example: isildpc margin --channel link.toml --bit-rate 50G --pam 4 --code 4,40 --out margin.html
    """
    from isildpc.formats.channels.sources import resolve_link
    from isildpc.margins.verdicts import all_tables
    from isildpc.studies.margins import find_margins

    asked, given = demands.settings(), channel.settings()
    compare, listed = asked.pop("compare"), asked.pop("rates")
    rates = None if listed is None else parse_range("--rates", listed)
    settings = {"demands": Demands(**asked), "receiver": Receiver(**receiver.settings())}
    for path in out or ():
        check_output(path, (".html", ".csv", ".json", ".tex", *FIGURE_SUFFIXES))
    if given["baud"] is not None:
        raise InputError(
            "Each scheme has its own baud rate, so give the message's --bit-rate in place of --baud."
        )
    link, notes = resolve_link(**given)
    codes, code_notes = list[tuple[str, Any]](), list[str]()
    if code != _NO_CODES:
        from isildpc.formats.codes.sources import resolve_several

        codes, code_notes = resolve_several(**vars(code))
    alphabet = Channel("1", pam=link.pam, precoder=given["precoder"], precoder_delay=given["precoder_delay"])
    contest = contest_of(link, None, alphabet, coset=coset, interleave=interleave, **settings)
    note(*(line for line in notes + code_notes if isinstance(line, Routine) and not run.quiet))
    try:
        with progress_bar(run.quiet or not (codes or compare or rates)) as progress:
            result: Margins = find_margins(
                contest, codes, compare, rates, run.seed, max_time, run.workers, progress, store, scheduler
            )
    except Interrupted as interrupt:
        result = interrupt.result
    warnings = (line for line in notes + code_notes if not isinstance(line, Routine))
    result = replace(result, notes=(*warnings, *result.notes))
    if run.json:
        print_json(result.to_dict())
    for index, table in enumerate([] if run.json else all_tables(result)):
        print(end="\n" * bool(index))
        print_table(table)
    if out:
        from isildpc.margins.results import numbers_of
        from isildpc.reports.margins.page import margin_page
        from isildpc.reports.margins.plots import margin_figure

        export(result, out, numbers_of, margin_figure, all_tables, margin_page)
    return INTERRUPTED if result.stopped else 0
