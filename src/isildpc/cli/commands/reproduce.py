"""`isildpc reproduce`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from isildpc.cli.options import USUAL_RUN, RunOptions, StorePath, flag
from isildpc.cli.output import print_json, print_table, progress_bar
from isildpc.formats.atomic import reserving


def reproduce(
    *,
    out: Annotated[Path, flag("The folder for the page and its tables. Default: report.")] = Path("report"),
    only: Annotated[str | None, flag("erasure or awgn, for half of the report.")] = None,
    channel: Annotated[
        str | None, flag("A channel of your own, shown beside the paper's: a name, taps or a file.")
    ] = None,
    precision: Annotated[float | None, flag("The 95% half-width with AWGN, in dB. Default 0.01.")] = None,
    store: StorePath = None,
    run: RunOptions = USUAL_RUN,
) -> None:
    """Compute the paper's tables and figure afresh, and compare them with the printed ones in a page.

    Example: isildpc reproduce --out report
    """
    from isildpc.formats.channels.sources import resolve_channel
    from isildpc.reports.paper.files import check_folder, report_files, write_report

    check_folder(out)
    with reserving(("--out", path) for path in report_files(out, store)):
        own, notes = (None, []) if channel is None else resolve_channel(channel)
    from isildpc.reports.paper.report import compute_report
    from isildpc.reports.paper.solving import open_solver

    with open_solver(store, precision, run.workers) as solve, progress_bar(run.quiet) as progress:
        report = compute_report(solve, only=only, own=own, **run.sampling, progress=progress)
        report = replace(report, notes=[*report.notes, *notes])
        page = write_report(report, out)
    if run.json:
        print_json({"page": str(page), **report.to_dict()})
    else:
        summary = report.table()
        print_table(replace(summary, notes=[*summary.notes, "", f"Open {page}; the tables lie beside it."]))
