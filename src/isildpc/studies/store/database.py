"""The SQLite file under a store: its schema, opening it safely, and its faults in plain words.

It keeps the rollback journal, since write-ahead logging fails on the network file systems of clusters.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath

from isildpc.errors import InputError
from isildpc.formats.atomic import check_output

VERSION = 1
APPLICATION_ID = int.from_bytes(b"ISLD")
LOCK_SECONDS = 60.0
"""How long to wait for another process to finish its transaction."""

TABLES = {
    "tasks": "(key TEXT PRIMARY KEY, kind TEXT NOT NULL, sampled TEXT NOT NULL, "
    "channel TEXT NOT NULL, code TEXT NOT NULL, label TEXT NOT NULL)",
    "answers": "(task TEXT, precision REAL, answer TEXT NOT NULL, PRIMARY KEY (task, precision))",
    "checkpoints": "(task TEXT, frames INTEGER, totals TEXT NOT NULL, PRIMARY KEY (task, frames))",
    "failures": "(task TEXT PRIMARY KEY, cause TEXT NOT NULL)",
}

_SMALLEST_PAGE = 512
_NOT_A_STORE = "This is not an isildpc result store. It was left as it is."
_FAULTS = {
    sqlite3.SQLITE_NOTADB: _NOT_A_STORE,
    sqlite3.SQLITE_CORRUPT: "The store is damaged or cut short. It was left as it is.",
    sqlite3.SQLITE_FULL: "The disk is full. What was stored before is intact; free some space and run again.",
    sqlite3.SQLITE_IOERR: "The disk refused a read or a write; it may be full, or a quota used up. "
    "What was stored before is intact.",
    sqlite3.SQLITE_READONLY: "The store is read-only.",
    sqlite3.SQLITE_CANTOPEN: "The store cannot be opened; check its permissions and those of its folder.",
    sqlite3.SQLITE_BUSY: "Another process keeps the store locked. Run again when it has finished.",
}


class StoreError(InputError):
    """A fault of the store. It ends a study, where a task's own fault does not."""


@contextmanager
def explained(path: Path | None) -> Iterator[None]:
    """Turn SQLite's errors into ones that name the file and the cause."""
    try:
        yield
    except sqlite3.Error as error:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        cause = _FAULTS.get(code, f"The store cannot be used: {error}.")
        raise StoreError(f"{path}: {cause}") from None


@contextmanager
def transaction(connection: sqlite3.Connection) -> Iterator[None]:
    """Commit all that the block writes, or none of it. The write lock is taken first, to avoid deadlock."""
    try:
        connection.execute("BEGIN IMMEDIATE")
        yield
        connection.execute("COMMIT")
    finally:
        if connection.in_transaction:
            connection.execute("ROLLBACK")


def connect(path: Path | None, writable: bool) -> sqlite3.Connection:
    """The store at `path`, made if it is to be written and is not there. With no path, one in memory."""
    address = ":memory:" if path is None else _address(path, writable)
    with explained(path):
        connection = sqlite3.connect(
            address, LOCK_SECONDS, isolation_level=None, uri=True, check_same_thread=False
        )
        try:
            connection.execute("PRAGMA trusted_schema = OFF")
            if _is_blank(connection):
                if path is not None and not writable:  # a run was killed as it began
                    connection.close()
                    return connect(None, writable)
                _create(connection)
            _check_schema(connection, path)
        except BaseException:
            connection.close()
            raise
    return connection


def _address(path: Path, writable: bool) -> str:
    if writable:
        check_output(path)
    elif not path.exists():
        raise StoreError(f"{path}: There is no such store.")
    # SQLite would take a file of one byte for an empty database, and write over it.
    if path.exists() and (not path.is_file() or 0 < path.stat().st_size < _SMALLEST_PAGE):
        raise StoreError(f"{path}: {_NOT_A_STORE}")
    # A reader too asks to write where it may, since it must undo the last transaction of a killed run.
    return sqlite_uri(path.resolve()) + ("?mode=rwc" if writable else "?mode=rw")


def sqlite_uri(path: PurePath) -> str:
    """SQLite refuses a host name in a URI, so the server of a Windows share goes into the path."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)


def _is_blank(connection: sqlite3.Connection) -> bool:
    marks = "SELECT (SELECT count(*) FROM sqlite_master), * FROM pragma_application_id, pragma_user_version"
    return not any(connection.execute(marks).fetchone())


def _create(connection: sqlite3.Connection) -> None:
    with transaction(connection):
        if _is_blank(connection):  # unless another process was quicker
            for name, columns in TABLES.items():
                connection.execute(f"CREATE TABLE {name} {columns}")
            connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
            connection.execute(f"PRAGMA user_version = {VERSION}")


def _check_schema(connection: sqlite3.Connection, path: Path | None) -> None:
    if connection.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise StoreError(f"{path}: {_NOT_A_STORE}")
    if (version := connection.execute("PRAGMA user_version").fetchone()[0]) > VERSION:
        raise StoreError(
            f"{path}: The store has version {version}, and this isildpc reads up to version {VERSION}. "
            "Upgrade isildpc; the store was left as it is."
        )
    tables = {name for (name,) in connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
    if missing := sorted(TABLES.keys() - tables):
        raise StoreError(f"{path}: The store is damaged: it lacks its table {missing[0]}.")
