"""A store that cannot be used gets a clear error, and stays as it was."""

import shutil
import sqlite3
import sys
from pathlib import Path

import pytest

import isildpc as il
from isildpc.studies.store import database
from isildpc.studies.store.store import Store
from isildpc.studies.store.tasks import Labels, Task
from tests.studies.helpers import running, sql

RATE = ("rate", "--channel", "1", "--noise", "erasure", "--store", "r.db", "--epsilon")
VERSION_1 = Path(__file__).with_name("version_1.db")


def sound(path):
    shutil.copy(VERSION_1, path)


SPOILERS = {
    "text": (lambda path: path.write_text("my notes\n" * 100), "not an isildpc result store"),
    "one byte": (lambda path: path.write_text("x"), "not an isildpc result store"),
    "another database": (lambda path: sql(path, "CREATE TABLE mine (x)"), "not an isildpc result store"),
    "newer": (lambda path: sound(path) or sql(path, "PRAGMA user_version = 2"), "has version 2"),
    "cut short": (lambda path: path.write_bytes(VERSION_1.read_bytes()[:5000]), "damaged"),
    "no table": (lambda path: sound(path) or sql(path, "DROP TABLE answers"), "lacks its table answers"),
}


@pytest.mark.parametrize(
    "command", [(*RATE, 0.5), ("results", "r.db"), ("results", "new.db", "--merge", "r.db")]
)
@pytest.mark.parametrize("spoiler", SPOILERS)
def test_what_is_not_a_sound_store_is_refused_untouched(cli, folder, spoiler, command):
    spoil, message = SPOILERS[spoiler]
    spoil(folder / "r.db")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    outcome = cli(*command)
    assert outcome.status == 2 and message in outcome.err and "r.db" in outcome.err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.parametrize(
    "edit",
    [
        "UPDATE answers SET answer = '{}'",
        "UPDATE checkpoints SET totals = 'oops'",
        "UPDATE checkpoints SET totals = json_set(totals, '$.counts.frames', 'many')",
        "UPDATE tasks SET sampled = json_set(sampled, '$.seed', 9)",
    ],
)
def test_an_edited_row_is_reported(cli, folder, edit):
    sound("r.db")
    sql("r.db", edit)
    outcome = cli("results", "r.db")
    assert outcome.status == 2 and "damaged" in outcome.err


def test_a_read_only_store_is_listed_but_not_written(cli, folder):
    sound(path := folder / "r.db")
    path.chmod(0o444)
    outcome = cli(*RATE, 0.5)
    assert outcome.status == 2 and "read-only" in outcome.err
    assert cli("results", path).status == 0
    assert path.read_bytes() == VERSION_1.read_bytes()


def test_listing_never_makes_a_store(cli, folder):
    assert "no such store" in cli("results", "r.db").err
    assert not (folder / "r.db").exists()


def test_a_full_disk_loses_nothing_that_was_stored(folder):
    sound("r.db")
    with pytest.raises(il.InputError, match="disk is full"), Store("r.db") as store:
        store._connection.execute("PRAGMA max_page_count = 1")  # no more pages than it has
        store.add_failure(Task("rate", {}, Labels("")), "x" * 100_000)
    assert (folder / "r.db").read_bytes() == VERSION_1.read_bytes()


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file sizes")
def test_a_write_that_the_system_refuses_loses_nothing(folder):
    import resource

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (VERSION_1.stat().st_size,) * 2)

    sound("r.db")
    before = il.read_results("r.db").rows
    with running(*RATE, "0:1:0.002", preexec_fn=limit_files) as process:
        error = process.communicate()[1]
    assert process.returncode == 2 and "may be full" in error and "Traceback" not in error
    assert sql("r.db", "PRAGMA integrity_check") == [("ok",)]
    assert il.read_results("r.db").rows[: len(before)] == before


def test_a_store_that_stays_locked_is_reported(cli, folder, monkeypatch):
    monkeypatch.setattr(database, "LOCK_SECONDS", 0.05)
    sound("r.db")
    other = sqlite3.connect("r.db", isolation_level=None)
    other.execute("BEGIN EXCLUSIVE")
    assert "keeps the store locked" in cli(*RATE, 0.5).err
    other.close()


def test_a_store_of_version_1_stays_readable(cli, folder):
    """The fixture is never made again: it stands for the stores that users have."""
    sound("r.db")
    rows = {row["kind"]: row for row in cli("results", "new.db", "--merge", "r.db", "--json").json["results"]}
    assert sql("r.db", "PRAGMA user_version") == [(1,)]
    assert rows.keys() == {"bp", "coupled", "map", "sir", "rate", "simulation"}
    assert rows["bp"]["value"] == pytest.approx(0.5689, abs=1e-4)
    assert rows["rate"]["value"] == pytest.approx(2 / 3)
    assert (rows["simulation"]["frames"], rows["simulation"]["k"], rows["simulation"]["label"]) == (
        100,
        100,
        "kept",
    )
