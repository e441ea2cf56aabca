"""The result store. Each row has a natural key, so nothing is counted twice."""

import json
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, astuple, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

from isildpc.channels.channel import scale_free
from isildpc.errors import InputError
from isildpc.formats.files import PathLike
from isildpc.studies.store.checkpoints import Checkpoint
from isildpc.studies.store.database import TABLES, StoreError, connect, explained, transaction
from isildpc.studies.store.tasks import KINDS, Labels, Task, canonical

COMMIT_SECONDS = 1.0
"""Results wait at most this long to be committed together, which bounds what a kill can lose."""

Json = dict[str, Any]

_ADD_TASK = (
    "INSERT INTO tasks VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (key) "
    "DO UPDATE SET channel = excluded.channel, code = excluded.code, "
    "label = coalesce(nullif(excluded.label, ''), label)"  # a command without labels keeps a study's
)
_CLEAR_FAILURE = "DELETE FROM failures WHERE task = ?"
_scale_free = lru_cache(maxsize=64)(lambda taps: scale_free(taps) if taps else ())


class Store:
    """Use it in a `with` block, whose end commits what is waiting. With no path, it lives in memory."""

    def __init__(self, path: PathLike | None = None, *, writable: bool = True) -> None:
        self.path = None if path is None else Path(path).expanduser()
        self._connection = connect(self.path, writable)
        self._waiting: list[tuple[str, tuple[Any, ...]]] = []
        self._written: dict[str, Labels] = {}
        self._taps: dict[tuple[float, ...], list[list[float]]] | None = None
        self._lock = threading.RLock()
        self._timer: threading.Timer | None = None
        self._fault: StoreError | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            try:
                self.commit()
            finally:
                self._waiting.clear()
                self._connection.close()

    def tasks(self) -> list[tuple[str, Task]]:
        """Every task with its key, in the order of arrival."""
        rows = self._select("SELECT key, kind, sampled, channel, code, label FROM tasks ORDER BY rowid")
        if any(row[1] not in KINDS for row in rows):
            raise StoreError(f"{self.path}: The store holds an unknown kind of task. Upgrade isildpc.")
        return [
            (key, Task(kind, self._parsed(text), Labels(*map(str, names))))
            for key, kind, text, *names in rows
        ]

    def answers(self, key: str) -> dict[float, Json]:
        """The results of a threshold, a rate or a floor, by the precision that was asked of each."""
        rows = self._select("SELECT precision, answer FROM answers WHERE task = ?", key)
        return {precision: self._parsed(text) for precision, text in rows}

    def look_up(self, task: Task) -> tuple[Task, dict[float, Json]]:
        """The task as this store spells it, and its answers under every scaling of its taps."""
        own, known, answers = task.sampled["taps"], [], dict[float, Json]()
        others = [taps for taps in self._spellings(own) if taps != own]
        for spelled in task, *(replace(task, sampled=task.sampled | {"taps": taps}) for taps in others):
            if found := self.answers(spelled.key):
                known.append(spelled)
                answers = found | answers
        return known[0] if known else task, answers

    def checkpoints(self, key: str) -> list[Checkpoint]:
        """The running totals of a simulation, in order of frames."""
        rows = self._select("SELECT totals FROM checkpoints WHERE task = ? ORDER BY frames", key)
        with self.reading():
            return [Checkpoint.from_dict(self._parsed(text)) for (text,) in rows]

    def steps(self, key: str) -> dict[int, Json]:
        """The results of an unfinished floor's steps, by their numbers. They share the checkpoints' table."""
        rows = self._select("SELECT frames, totals FROM checkpoints WHERE task = ?", key)
        return {number: self._parsed(text) for number, text in rows}

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Report a row that the block cannot interpret as damage. Rows may have been edited by hand."""
        try:
            yield
        except InputError:
            raise
        except (LookupError, TypeError, ValueError, ArithmeticError, AttributeError) as error:
            raise StoreError(
                f"{self.path}: The store is damaged: a row cannot be read ({error!r})."
            ) from None

    def failures(self) -> dict[str, str]:
        return {key: str(cause) for key, cause in self._select("SELECT task, cause FROM failures")}

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        """Hold one lock for many reads, since a lock is slow to take on a network. Writers wait meanwhile."""
        with self._lock, self.reading(), explained(self.path):
            self.commit()
            self._connection.execute("BEGIN")
            try:
                yield
            finally:
                self._connection.rollback()

    def add_answer(self, task: Task, answer: Json) -> None:
        if (taps := task.sampled["taps"]) not in (spellings := self._spellings(taps)):
            spellings.append(taps)
        precision, text = answer["precision"], canonical(answer)
        self._add(task, "INSERT OR IGNORE INTO answers VALUES (?, ?, ?)", precision, text)

    def add_checkpoint(self, task: Task, checkpoint: Checkpoint, replacing: Checkpoint | None = None) -> None:
        frames, totals = checkpoint.counts.frames, canonical(asdict(checkpoint))
        self._add(task, "INSERT OR IGNORE INTO checkpoints VALUES (?, ?, ?)", frames, totals)
        if replacing is not None and replacing.counts.frames < frames:
            self._add(task, "DELETE FROM checkpoints WHERE task = ? AND frames = ?", replacing.counts.frames)

    def add_step(self, task: Task, number: int, result: Json) -> None:
        if self.path is not None:  # they are large, and of use only to a later run
            self._add(task, "INSERT OR IGNORE INTO checkpoints VALUES (?, ?, ?)", number, canonical(result))

    def drop_steps(self, task: Task) -> None:
        self._add(task, "DELETE FROM checkpoints WHERE task = ?")

    def add_failure(self, task: Task, cause: str) -> None:
        self._add(task, "INSERT OR REPLACE INTO failures VALUES (?, ?)", _storable(cause))

    def commit(self) -> None:
        """Write all that is waiting, in one transaction. Writing it twice would do no harm."""
        with self._lock:
            if self._timer is not None:
                self._timer.cancel()
            self._timer = self._fault = None
            if self._waiting:
                with explained(self.path), transaction(self._connection):
                    for statement, values in self._waiting:
                        self._connection.execute(statement, values)
                self._waiting.clear()

    def merge(self, other: "Store") -> dict[str, int]:
        """Add, all or nothing, what the other store has and this one lacks. Returns the new rows by table."""
        self.commit()
        added, self._taps = {}, None
        if self.path is not None and other.path is not None and self.path.samefile(other.path):
            return dict.fromkeys(TABLES, 0)
        with self._lock, explained(self.path), transaction(self._connection):
            for table in TABLES:
                width = len(self._connection.execute(f"SELECT * FROM {table} LIMIT 0").description)
                statement = f"INSERT OR IGNORE INTO {table} VALUES ({', '.join('?' * width)})"
                added[table] = max(0, self._connection.executemany(statement, other._rows(table)).rowcount)
            succeeded = "SELECT task FROM answers UNION SELECT task FROM checkpoints"
            self._connection.execute(f"DELETE FROM failures WHERE task IN ({succeeded})")
        return added

    def _spellings(self, taps: list[float]) -> list[list[float]]:
        """The multiples of these taps that stored thresholds and rates are named by. A caller may add one."""
        if self._taps is None:
            self._taps = {}
            query = "SELECT DISTINCT json_extract(sampled, '$.taps') FROM tasks WHERE kind != 'simulation'"
            for stored in (json.loads(text) for (text,) in self._select(query)):
                self._taps.setdefault(_scale_free(tuple(stored)), []).append(stored)
        return self._taps.setdefault(_scale_free(tuple(taps)), [])

    def _rows(self, table: str) -> Iterator[tuple[Any, ...]]:
        with explained(self.path):
            for row in self._connection.execute(f"SELECT * FROM {table}"):
                if table != "failures":
                    self._parsed(row[2])  # damage must not spread to a sound store
                yield row

    def _add(self, task: Task, statement: str, *values: Any) -> None:
        with self._lock:
            if self._fault is not None:
                self.commit()  # fails again, now in the caller's thread, unless the fault has passed
            if self._written.get(task.key) != task.labels:
                names = map(_storable, astuple(task.labels))
                self._waiting.append((_ADD_TASK, (task.key, task.kind, canonical(task.sampled), *names)))
                self._waiting.append((_CLEAR_FAILURE, (task.key,)))
                self._written[task.key] = task.labels
            self._waiting.append((statement, (task.key, *values)))
            if self._timer is None:
                self._timer = threading.Timer(COMMIT_SECONDS, self._commit_in_background)
                self._timer.daemon = True
                self._timer.start()

    def _commit_in_background(self) -> None:
        """Commit from a timer's thread, since the caller may be inside one computation for minutes."""
        with self._lock:
            try:
                self.commit()
            except StoreError as fault:
                self._fault = fault

    def _select(self, query: str, *values: Any) -> list[Any]:
        with self._lock, explained(self.path):
            if self._waiting and (not values or values[0] in self._written):
                self.commit()
            return self._connection.execute(query, values).fetchall()

    def _parsed(self, text: Any) -> Json:
        try:
            if isinstance(value := json.loads(text), dict):
                return value
        except (ValueError, TypeError, RecursionError):
            pass
        raise StoreError(f"{self.path}: The store is damaged: a row cannot be read.")


def _storable(text: str) -> str:
    """File names can hold bytes that are not Unicode, which SQLite refuses."""
    return text.encode(errors="backslashreplace").decode()
