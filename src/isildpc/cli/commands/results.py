"""`isildpc results`."""

from functools import partial
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from isildpc.cli.exports import Exports, check_exports, export_results, print_results
from isildpc.cli.options import Json, flag
from isildpc.cli.output import note, print_json


def results(
    store: Annotated[Path, Parameter(help="The result store.")],
    /,
    *,
    merge: Annotated[
        list[Path] | None,
        Parameter(help="First add these stores to it; nothing counts twice.", consume_multiple=True),
    ] = None,
    kind: Annotated[
        str | None, flag("threshold, or one of bp, coupled, receiver, map, sir; rate; simulation.")
    ] = None,
    channel: Annotated[
        str | None, flag("Only the channel of this name, or else those with it in theirs.")
    ] = None,
    noise: Annotated[str | None, flag("awgn or erasure.")] = None,
    code: Annotated[str | None, flag("Only the code of this name, or else those with it in theirs.")] = None,
    label: Annotated[str | None, flag("Only this label, or else those that hold this text.")] = None,
    status: Annotated[
        str | None, flag("done, unconverged, failed, or outdated (by a corrected method).")
    ] = None,
    out: Exports = None,
    json: Json = False,
) -> None:
    """List, filter, export, plot or merge what result stores hold.

    Example: isildpc results study.db --kind simulation --out waterfall.png
    """
    from isildpc.studies.store.results import Results, merge_stores, read_results

    check_exports(out)
    select = partial(
        Results.where, kind=kind, channel=channel, noise=noise, code=code, label=label, status=status
    )
    select(Results([]))  # a misspelt filter is refused before anything is merged
    if merge:
        for source, added in zip(merge, merge_stores(store, merge), strict=True):
            note(
                f"From {source}: {added['tasks']:,} new tasks, {added['answers']:,} thresholds or rates, "
                f"{added['checkpoints']:,} totals of simulations."
            )
    found = select(read_results(store))
    if not found.rows:
        note("There are no such results.")
    if json:
        print_json(found.to_dict())
    elif not out:
        print_results(found)
    export_results(found, out)
