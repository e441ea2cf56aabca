"""The results of a study or of a whole store."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from isildpc.channels.noise import noise_name
from isildpc.errors import InputError, one_of
from isildpc.formats.files import PathLike
from isildpc.studies.store.rows import (
    COLUMNS,
    STATUSES,
    Row,
    answer_row,
    floor_rows,
    margin_row,
    simulation_row,
    task_row,
    told_apart,
)
from isildpc.studies.store.store import Store
from isildpc.studies.store.tasks import KINDS, THRESHOLD_KINDS, Task
from isildpc.tables import Table

VERSION = 1
"""The version of the JSON document."""


@dataclass(frozen=True)
class Results:
    """The results of a study or of a store, with one row for each task, or each point of a floor.

    Attributes
    ----------
    rows : sequence of dict
        Text and numbers by column, ready for `pandas.DataFrame(results.rows)`. Every row has its `kind`,
        `channel`, `noise`, `code`, `settings`, `seed` and `status`. A threshold or a rate adds its `value`,
        its `unit`, and its `error`, the half-width of a 95% interval. A simulation adds its counts, and `fer`
        and `ber` with the ends of their 95% intervals, such as `fer_low` and `fer_high`.

    Examples
    --------
    >>> from isildpc import sweep
    >>> results = sweep({"threshold": {"channel": ["CH-I", "CH-II"], "noise": "erasure", "code": "3,6"}})
    >>> [round(row["value"], 4) for row in results.where(kind="bp", channel="CH-I").rows]
    [0.5689]
    """

    rows: Sequence[Row]

    @property
    def failed(self) -> list[Row]:
        """The rows of the tasks that failed; each has its cause under "note"."""
        return [row for row in self.rows if row["status"] == "failed"]

    def where(
        self,
        *,
        kind: str | None = None,
        channel: str | None = None,
        noise: str | None = None,
        code: str | None = None,
        label: str | None = None,
        status: str | None = None,
    ) -> "Results":
        """Select the rows that meet every condition.

        A channel, a code or a label matches in any case. If no name matches in full, those that hold the
        text are taken.

        Parameters
        ----------
        kind : str, optional
            "bp", "coupled", "receiver", "map" or "sir"; "threshold" for all five; "rate";
            "simulation"; "floor"; or "margin".
        channel : str, optional
            The name of a channel.
        noise : str, optional
            "awgn" or "erasure".
        code : str, optional
            The name of a code or an ensemble.
        label : str, optional
            The label that the study gave.
        status : str, optional
            "done", "unconverged", "started", "to do", "failed" or "outdated".

        Returns
        -------
        Results
            Those rows, in their order.

        Examples
        --------
        >>> from isildpc import sweep
        >>> results = sweep({"rate": {"channel": "1", "epsilon": [0.25, 0.5]}})
        >>> len(results.where(kind="rate").rows), len(results.where(noise="awgn").rows)
        (2, 0)
        """
        rows = list(self.rows)
        if kind is not None:
            kind = one_of("kind", kind, ("threshold", *KINDS))
            kinds = THRESHOLD_KINDS if kind == "threshold" else (kind,)
            rows = [row for row in rows if row["kind"] in kinds]
        if noise is not None:
            noise = noise_name(noise)
            rows = [row for row in rows if row["noise"] == noise]
        if status is not None:
            status = one_of("status", status, (*STATUSES, "outdated"))
            rows = [
                row for row in rows if row["status"] == status or (status == "outdated" and status in row)
            ]
        for column, text in (("channel", channel), ("code", code), ("label", label)):
            if text is not None:
                text, names = str(text).casefold(), {row[column].casefold() for row in self.rows}
                wanted = {text} if text in names else {name for name in names if text in name}
                rows = [row for row in rows if row[column].casefold() in wanted]
        return Results(rows)

    def table(self) -> Table:
        """Give the rows as a table, with every column that some row fills.

        Returns
        -------
        Table
            It has `to_text`, `to_csv`, `to_latex` and `to_html`.

        Examples
        --------
        >>> from isildpc import sweep
        >>> results = sweep({"rate": {"channel": "1", "epsilon": [0.25, 0.5]}})
        >>> results.table().columns[:3]
        ['kind', 'channel', 'noise']
        """
        return table_of(self.rows, COLUMNS)

    def to_dict(self) -> dict[str, Any]:
        """Give the document that `--json` prints.

        Returns
        -------
        dict
            The `version` of the format, and the rows under `results`, each without its empty columns.

        Examples
        --------
        >>> from isildpc import sweep
        >>> results = sweep({"rate": {"channel": "1", "epsilon": [0.25, 0.5]}})
        >>> [row["epsilon"] for row in results.to_dict()["results"]]
        [0.25, 0.5]
        """
        ordered = [{name: row[name] for name in COLUMNS if _is_filled(row.get(name))} for row in self.rows]
        return {"version": VERSION, "results": ordered}

    def _repr_html_(self) -> str:
        return self.table().to_html()


def read_results(store: PathLike) -> Results:
    """Read all that a result store holds.

    Parameters
    ----------
    store : str or path-like
        The SQLite file that `sweep`, or a command with `--store`, wrote.

    Returns
    -------
    Results
        The most precise answer for each threshold and rate, and all the frames of each simulation. The rows
        are sorted by label, channel, noise, kind and code.

    Examples
    --------
    >>> import os, tempfile
    >>> from isildpc import sweep
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = sweep({"rate": {"channel": "1", "epsilon": 0.25}}, path := os.path.join(folder, "results.db"))
    ...     round(read_results(path).rows[0]["value"], 6)
    0.75
    """
    with Store(store, writable=False) as opened, opened.reading():
        tasks, failures = opened.tasks(), opened.failures()
        cells = [
            (task, row) for key, task in tasks for row in _stored_rows(opened, key, task, failures.get(key))
        ]
        return Results(sorted(told_apart([task for task, _ in cells], [row for _, row in cells]), key=_place))


def merge_stores(target: PathLike, sources: Iterable[PathLike]) -> list[dict[str, int]]:
    """Add each source to the target, which may be new. Returns how many rows each added, by table."""
    sources = list(sources)
    for source in sources:  # all are checked before the target is touched
        read_results(source)
    added = []
    with Store(target) as merged:
        for source in sources:
            with Store(source, writable=False) as other:
                added.append(merged.merge(other))
    return added


def table_of(rows: Sequence[Row], columns: Sequence[str]) -> Table:
    named = set().union(*rows)
    filled = [name for name in columns if name in named and any(_is_filled(row.get(name)) for row in rows)]
    filled = filled or ["kind"]
    return Table(filled, [[row.get(name) for name in filled] for row in rows])


def _stored_rows(store: Store, key: str, task: Task, failure: str | None) -> list[Row]:
    if key != task.key:
        raise InputError(f"{store.path}: The store is damaged: a task does not match its key.")
    row = task_row(task)
    if task.kind == "simulation":
        # A store knows no limits, so it cannot say that a simulation is unfinished.
        if checkpoints := store.checkpoints(key):
            row = simulation_row(task, checkpoints[-1], status="done")
    elif task.kind == "floor":
        for answer in store.answers(key).values():
            return floor_rows(task, answer)
        row = task_row(task, "started")
    elif task.kind == "margin":
        row = next((margin_row(task, answer["scheme"]) for answer in store.answers(key).values()), row)
    elif found := [answer_row(task, answer) for answer in store.answers(key).values()]:
        row = min(found, key=lambda row: (row["status"] != "done", row["error"]))
    return [row if failure is None else row | {"status": "failed", "note": failure}]


def _place(row: Row) -> tuple[Any, ...]:
    """Rows are sorted, since the order in which they arrived depends on the workers."""
    point = next((row[name] for name in ("ebn0", "esn0", "epsilon") if name in row), 0)
    names = (row[name] for name in ("label", "channel", "noise", "kind", "code", "settings", "seed"))
    return *names, point, row["task"]


def _is_filled(value: object) -> bool:
    return value is not None and value != ""
