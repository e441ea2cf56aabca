"""`isildpc sweep`."""

from collections import Counter
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from isildpc.cli.exports import Exports, check_exports, export_results, print_results
from isildpc.cli.options import Json, Quiet, Scheduler, Workers, flag
from isildpc.cli.output import note, print_json, progress_bar

SOME_FAILED = 1


def sweep(
    study: Annotated[
        Path, Parameter(help="A TOML file of [[threshold]], [[rate]], [[simulate]] and [[floor]] grids.")
    ],
    /,
    *,
    store: Annotated[Path | None, flag("The result store. Default: the study's name, ending in .db.")] = None,
    dry_run: Annotated[bool, Parameter(help="List the tasks and what is done; change nothing.")] = False,
    detector: Annotated[
        list[str] | None, flag("A class of your own that the study may use, as module:Class; may repeat.")
    ] = None,
    out: Exports = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    json: Json = False,
    quiet: Quiet = False,
) -> int:
    """Run a grid of thresholds, rates, simulations and floors. Run it again to resume or to extend it.

    Example: isildpc sweep study.toml --dry-run
    """
    from isildpc.studies.planning.plan import plan_study
    from isildpc.studies.store.store import Store
    from isildpc.studies.sweeping import run_plan, survey

    plan = plan_study(study, detector or ())
    store = (store or study.with_suffix(".db")).expanduser()
    check_exports(out)
    note(*plan.notes)
    if dry_run:
        with Store(store if store.exists() else None, writable=False) as opened:
            results = survey(plan, opened)
    else:
        with Store(store) as opened, progress_bar(quiet) as progress:
            results = run_plan(plan, opened, workers, scheduler, progress)
    if json:
        print_json(results.to_dict())
    else:
        print_results(results)
    statuses = Counter({row["task"]: row["status"] for row in results.rows}.values())
    if not quiet or statuses["failed"]:
        note(f"{store}: " + ", ".join(f"{count:,} {status}" for status, count in statuses.items()) + ".")
    export_results(results, out)
    return SOME_FAILED if statuses["failed"] and not dry_run else 0
