"""Running a study: only what its store lacks, on this machine or on a cluster."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from isildpc.compute.progress import Progress, silent
from isildpc.formats.files import PathLike
from isildpc.notes import warn_of
from isildpc.studies.bulk import without_collection
from isildpc.studies.planning.plan import Plan, plan_study
from isildpc.studies.running.engine import cause_of, open_runner, resume_all, run_works
from isildpc.studies.store.results import Results
from isildpc.studies.store.rows import told_apart
from isildpc.studies.store.store import Store


def sweep(
    study: PathLike | Mapping[str, Any],
    store: PathLike | None = None,
    *,
    detectors: Iterable[type | str] = (),
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> Results:
    """Run a study: a grid of thresholds, information rates, simulations, floors and margins.

    A task that fails does not stop the others. It is listed in `Results.failed`, with a warning.

    Parameters
    ----------
    study : str, path-like or mapping
        A TOML file of `threshold`, `rate`, `simulate`, `floor` and `margin` tables, or a dictionary of the
        same shape. The keys are the flags of those commands, and each list is an axis of the grid. A
        dictionary may also hold `Channel`, `Ensemble`, `Code` and `Receiver` objects, subclasses of
        `Detector`, and for a margin a `Link`.
    store : str or path-like, optional
        An SQLite file, which is made if it is absent. Only what it lacks is computed, and each result is
        saved as it arrives.
    detectors : iterable of type or str
        Detectors of your own, as classes or as `"module:Class"`, which the study may name in text. A study
        never imports code by itself.
    workers : int, optional
        The number of local cores to use; by default, all. It never changes a result.
    scheduler : str or distributed.Client, optional
        A Dask scheduler to run on, in place of `workers`.
    progress : callable, optional
        Called as `progress(stage, share_done)` while the work goes on.

    Returns
    -------
    Results
        One row for each task, or each point of a floor, in the order of the study.

    Examples
    --------
    >>> grid = {"channel": "CH-I", "noise": "erasure", "code": ["3,6", "4,8"], "only": "bp"}
    >>> [(row["code"], round(row["value"], 3)) for row in sweep({"threshold": grid}).rows]
    [('(3,6)', 0.569), ('(4,8)', 0.51)]
    """
    plan = plan_study(study, detectors)
    warn_of(plan.notes)
    with Store(store) as opened:
        results = run_plan(plan, opened, workers, scheduler, progress or silent)
    if failed := results.failed:
        warnings.warn(f"{len(failed):,} of the tasks failed. The first: {failed[0]['note']}", stacklevel=2)
    return results


def survey(plan: Plan, store: Store) -> Results:
    """Where each task stands, without running any."""
    failures = store.failures()
    resume_all(plan.works, store)
    with store.reading():
        unfinished = {work.task.key for work in plan.works if not work.finished}
        return _results(plan, {key: cause for key, cause in failures.items() if key in unfinished})


def run_plan(plan: Plan, store: Store, workers: int | None, scheduler: Any, progress: Progress) -> Results:
    with open_runner(workers, scheduler, plan.job_bytes) as runner:
        errors = run_works(plan.works, store, runner, progress)
    store.commit()
    with store.reading():
        return _results(plan, {key: cause_of(error) for key, error in errors.items()})


@without_collection()
def _results(plan: Plan, causes: Mapping[str, str]) -> Results:
    cells = [(work.task, row | vars(labels)) for work, labels in plan.cells for row in work.rows()]
    rows = told_apart([task for task, _ in cells], [row for _, row in cells])
    for row in rows:
        if row["task"] in causes:
            row.update(status="failed", note=causes[row["task"]])
    return Results(rows)
